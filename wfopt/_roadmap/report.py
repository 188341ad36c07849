"""Lays out a roadmap's report, and the sheets of its workbook.

`summarise` lists every block in order. A block that is added there is shown on the terminal, on the page and in a
notebook. A workbook takes the sentences from there, and its tables, with their exact figures, from `sheets`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, note
from wfopt._core.words import counted, shortened, some
from wfopt._model.columns import BUDGET, COLUMNS
from wfopt._model.forecast_rows import written
from wfopt._model.levels import column_of
from wfopt._model.naming import end_name, level_name, under, year_name
from wfopt._model.organization import Organization
from wfopt._model.overrides import WHY_ATTRITION_SAVES
from wfopt._model.rows import Row
from wfopt._report.flow_diagram import YearsFlows, flow_diagram
from wfopt._report.output import Output
from wfopt._report.sections import MOST_PRICES, assumptions, price_list, proof
from wfopt._report.tables import move_grid
from wfopt._report.tree import (
    MOST_ROWS,
    MOST_YEARS,
    Block,
    Chart,
    Detail,
    Fold,
    Front,
    Grid,
    Headline,
    KeyFigures,
    Remark,
    Section,
    by_level,
    money,
    of_staff,
    people,
    share,
    thinned,
)
from wfopt._report.wording import counted_in, money_unit, total_money
from wfopt._report.workbook import Sheets
from wfopt._roadmap import advice as words
from wfopt._roadmap import charts
from wfopt._roadmap import front_page as front
from wfopt._roadmap.advice import Advice
from wfopt._roadmap.figures import FLOWS, STOCKS
from wfopt._roadmap.ranges import ENOUGH_RUNS, PERCENTILES, Risk
from wfopt._roadmap.solution import YearlyPrice

if TYPE_CHECKING:
    from wfopt._roadmap.result import Roadmap

MOST_LEVELS_LISTED = 700  # on a page
_MOST_LEVELS_BY_YEAR = 100
_MOST_LEVELS_NAMED = 5
_FEWEST_VACANCIES = 0.5  # Vacancies get a chart if their high range reaches this many posts.
_NOTABLE_CHANCE = 0.05  # A level is named from this chance that too few are ready for promotion.
_ROUNDING = 1e-7  # Cash this little above the budget, as a share, is within it.
ABOUT_CASH = "Cash is the money spent in a year. It leaves out the cost of empty posts, which nobody is paid."
ABOUT_OVERRUNS = (
    "The runs aim at the plan's staff, and make no cuts when money runs short. For a margin, plan with a lower budget."
)
WHAT_IS_COUNTED = (
    "Only wages, temporary staff, vacancies, hiring, layoffs, paid exits and the paths' costs are counted. All staff "
    "do a post equally well; experience, morale and employment law count only through the limits."
)
FLOW_HEADINGS = {
    "leavers": "Leave",
    "external_hires": "Hire",
    "floater_hires": "Hire\nfloaters",
    "promotions": "Promote\nout",
    "redeployed": "Redeploy\nout",
    "layoffs": "Lay\noff",
    "voluntary_exits": "Paid\nexits",
    "cut": "Posts\ncut",
    "floaters_in": "Floaters\nin",
    "floaters_out": "Floaters\nout",
}
PEOPLE_HEADINGS = (
    FLOW_HEADINGS
    | {"headcount": "Posts"}
    | {kind: kind.capitalize().replace("_", "\n") for kind in STOCKS}
    | {"trainees": "Of whom\ntrainees"}
)
_AS_USUAL = {
    "external_hires": "Hire\nas usual",
    "promotions": "Promote\nas usual",
    "temporary": "Temporary\nas usual",
    "vacant": "Vacant\nas usual",
    "surplus": "Surplus\nas usual",
}
_ALWAYS_SHOWN = ("leavers", "external_hires", "promotions", "headcount", "permanent")


def summarise(roadmap: Roadmap) -> list[Block]:
    """List the report's blocks, starting with the verdict and what to do in the coming year."""
    advice = words.advise(roadmap)
    shown, status = advice.shown, words.status_sentence(roadmap)
    forecast = forecast_rows(roadmap.organization, roadmap.settings, roadmap.years.year[1])
    return [
        _front(roadmap, advice),
        Headline(words.title(roadmap)),
        _posts_cut(advice),
        _next_year(advice),
        _year_by_year(advice),
        _pools(advice),
        _costs(shown),
        _budget(shown, with_prices=not advice.sets_plan_aside),
        _ranges(shown),
        _plan_set_aside(roadmap) if advice.sets_plan_aside else None,
        _prices(roadmap, advice),
        assumptions(roadmap.organization, list(assumed(roadmap)), forecast),
        proof(
            [status, *about_the_proof(roadmap), words.check_sentence(roadmap)], roadmap.wfopt_version, roadmap.solver
        ),
    ]


def _front(roadmap: Roadmap, advice: Advice) -> Front:
    """Give the answer: the cash and the staff, the people affected, what to do, and how far that can be trusted."""
    shown, plans, why = advice.shown, roadmap._shown, words.recommendation(roadmap)
    # A roadmap of an early release has only its discounted cost.
    cash: list[Block] = [Remark(why or words.cost_sentences(roadmap)[0], "lead")]
    if plans:
        [plan] = plans
        subject = "Business as usual" if plan.is_baseline else "This plan"
        cash = [
            Remark(front.cash_and_staff(plan, subject + under(roadmap.scenario)), "lead"),
            " ".join(filter(None, [front.against_usual(plan), why, front.one_off_cash(plan)])),
            front.key_figures(plan),
            " ".join(filter(None, [words.the_cut(advice), front.people_affected(plan)])),
            front.lost_work(plan),
        ]
    return Front(
        *cash,
        Detail(brief=[f"This is for scenario '{roadmap.scenario}'."]) if roadmap.scenario and not plans else None,
        *words.advice_sentences(advice),
        _usual_overrun(roadmap),
        _own_overrun(shown),
        words.cost_of_fix(roadmap, roadmap.discounted_cost, roadmap.years),
        words.discounted(shown),
        *(Remark(doubt, "alert" if roadmap.status == "feasible" else "quiet") for doubt in words.not_proved(shown)),
        front.what_is_counted(roadmap.organization),
        *(note("caveat", caveat) for caveat in roadmap.caveats),
        front.about_usual(),
        front.could_change(plans),
    )


def about_the_proof(result: Output) -> list[Issue]:
    """Pick out the notes that name a solver. They belong in the last section."""
    return [issue for issue in result.issues if issue.code == "not_proved"]


def sheets(roadmap: Roadmap) -> Sheets:
    """Give the workbook's tables and figures: the roadmap's own, its ranges, and the years of what it recommends."""
    values = {"scenario": roadmap.scenario} | vars(roadmap) | {"recommended": roadmap.recommended}
    if roadmap.risk:
        values |= {"risk_by_year": roadmap.risk.years, "risk_by_level": roadmap.risk.levels}
    if (shown := words.recommended_plan(roadmap)) is not roadmap:
        values["baseline_years"] = shown.years
        if shown.risk:
            values |= {"baseline_risk_by_year": shown.risk.years, "baseline_risk_by_level": shown.risk.levels}
    found = Sheets.of("levels", values, roadmap._whole_forecast())
    # The prices keep their sheet even if there are none.
    no_prices = pd.DataFrame(columns=[field.name for field in fields(YearlyPrice)])
    tables = {"levels": roadmap.levels, "shadow_prices": no_prices} | found.tables
    tables |= {name: roadmap._labelled(tables[name]) for name in ("levels", "years", "moves") if name in tables}
    return found._replace(tables=tables, opens_at_summary=True)


def _actions(advice: Advice) -> KeyFigures:
    """List what to do in the coming year, each as a verb, a number of people and a remark."""
    roadmap, whole = advice.shown, advice.whole
    today, year = (whole[whole.year == label].sum(numeric_only=True) for label in roadmap.years.year[:2])
    about_hires = f"from outside; about {year.leavers:,.0f} will leave"
    if roadmap.risk and (hires := roadmap.risk.years.iloc[1]).external_hires_p10 < hires.external_hires_p90:
        about_hires += f". Likely range: {hires.external_hires_p10:,.0f} to {hires.external_hires_p90:,.0f}"
    actions = [("Hire", year.external_hires, about_hires)]
    if year.floater_hires:
        actions.append(("Hire floaters", year.floater_hires, "besides the permanent staff"))
    if len(roadmap.organization._levels.moves):
        way = "along the paths" if roadmap.organization._paths else "to the next level"
        actions.append(("Promote", year.promotions, way))
    if year.temporary or today.temporary:
        actions.append(("Contract", year.temporary, f"temporary staff by the year's end; {today.temporary:,.0f} today"))
    for verb, name, remark in (
        ("Redeploy", "redeployed", "whose posts are gone, to other levels"),
        ("Lay off", "layoffs", "whose posts are gone"),
        ("Pay to leave", "voluntary_exits", "volunteers whose posts are gone"),
        ("Short time", "short_time", "posts' worth of hours at the year's end"),
        ("Cut", "cut", "posts by the year's end"),
        ("Leave empty", "vacant", "posts at the year's end"),
        ("Keep on", "surplus", "staff without a post"),
    ):
        if year[name]:
            actions.append((verb, year[name], remark))
    return KeyFigures([(verb, f"{count:,.0f}", remark) for verb, count, remark in actions])


def _posts_cut(advice: Advice) -> Block:
    """Show which posts the plan abolishes, and how their holders go."""
    table = words.posts_lost(advice)
    if not table.cut.any():
        return None
    ways = {
        "attrition": "By\nattrition",
        "redeployed": "Redeployed",
        "voluntary_exits": "Paid\nexits",
        "layoffs": "Laid\noff",
    }
    by_forecast = {"added": "Added in the\nforecast", "planned": "Lost in the\nforecast"}
    columns = {"today": "Posts\ntoday", "cut": "Cut"} | {
        key: by_forecast[key] for key in by_forecast if table[key].any()
    }
    columns |= ways | ({"idle": "Still\nunplaced"} if table.idle.any() else {})
    title = f"Which posts go by {year_name(int(advice.shown.years.year.iloc[-1]))}"
    grids = [level_grid(table, columns, most, advice.shown.organization) for most in (MOST_LEVELS_LISTED, MOST_ROWS)]
    return Detail(Section(title, grids[0]), brief=[f"{title}:", grids[1], f"In {words.coming_year(advice.shown)}:"])


def _next_year(advice: Advice) -> Block:
    """Show each level's coming year, and the moves that are not steps of a ladder, beside business as usual."""
    levels, when = advice.shown.organization._levels, words.coming_year(advice.shown)
    moved = {counted_in(advice.shown.organization): advice.moved} | (
        {} if advice.usually_moved is None else {"As usual": advice.usually_moved}
    )
    moves = partial(move_grid, levels, moved, "{:,.0f}".format)

    def in_full() -> list[Block]:
        grids = _next_year_grids(advice, MOST_LEVELS_LISTED)
        about = (
            "The tables show who joins, moves and goes during the year, and the posts and staff at its end. “Leave” "
            "counts those who are expected to go of their own accord, including new hires who do not stay."
        )
        if "Surplus" in grids[-1].headers:
            about += " Surplus staff are paid but have no post."
        year = advice.whole[advice.whole.year == advice.shown.years.year[1]]
        flows = (year.headcount, year.external_hires + year.floater_hires, year.leavers, year.layoffs, advice.moved)
        diagram = flow_diagram(levels, YearsFlows(*(np.asarray(each, float) for each in flows)))
        return [
            _actions(advice),
            Remark(words.TODAYS_STAFF[advice.shown.starts_from], "quiet"),
            *(grids if len(grids[0].rows) <= MOST_ROWS else [Fold(f"Every level in {when}", *grids)]),
            Remark(about, "quiet"),
            Section(f"Who goes where in {when}", diagram, *moves(MOST_LEVELS_LISTED)),
        ]

    return Detail(
        Section(f"What to do in {when}", Detail(in_full)),
        brief=[*_next_year_grids(advice, MOST_ROWS), *moves(MOST_ROWS)],
    )


def _next_year_grids(advice: Advice, most: int) -> list[Grid]:
    """Show each level's flows in the coming year and its staff at that year's end, beside business as usual.

    With that beside them, the flows and the staff have a grid each, so that both fit a terminal.
    """
    is_next = advice.whole.year == advice.shown.years.year[1]
    year = advice.whole[is_next]
    if advice.usual is None:
        return [level_grid(year, _people_columns(year), most, advice.shown.organization)]
    usual = advice.usual[is_next]
    flows: dict[str, str] = {}
    staff: dict[str, str] = {}
    for name, heading in _people_columns(pd.concat([year, usual])).items():
        columns = flows if name in FLOWS else staff
        columns[name] = heading
        if name in _AS_USUAL:
            columns[f"usual_{name}"] = _AS_USUAL[name]
    both = year.join(usual.add_prefix("usual_"))
    return [level_grid(both, columns, most, advice.shown.organization) for columns in (flows, staff)]


def level_grid(year: pd.DataFrame, columns: dict[str, str], most: int, org: Organization) -> Grid:
    grid = by_level(year, list(columns.values()), lambda row: [f"{getattr(row, name):,}" for name in columns], most)
    total = ["Total", *(f"{year[name].sum():,}" for name in columns)]
    return of_staff(grid._replace(rows=[*grid.rows, total]), org.counts)


def _year_by_year(advice: Advice) -> Section:
    """Show the staff and the flows of every year, for the company and, on a page, for each level."""
    levels = advice.shown.organization._levels

    def each_level() -> Iterator[Block]:
        for at in range(len(levels)):
            name = levels.label(at)
            yield Section(name[0].upper() + name[1:], _staff_grid(advice.whole[at :: len(levels)], levels.counts))

    return Section(
        "Year by year",
        Chart(charts.draw_staff, advice.shown, "Posts, and the staff who hold them, year by year"),
        Chart(charts.draw_moves, advice.shown, "Hires, promotions, leavers and layoffs, year by year"),
        _staff_grid(advice.whole, levels.counts),
        Fold("Each level, year by year", Detail(each_level)) if 1 < len(levels) <= _MOST_LEVELS_BY_YEAR else None,
    )


def _pools(advice: Advice) -> Block:
    """Show where the floaters of each pool work, year by year."""
    org, whole = advice.shown.organization, advice.whole
    levels, blocks = org._levels, list[Block]()
    floaters = whole.floaters.to_numpy().reshape(-1, len(levels))
    for pool in (pool for pool in levels.pools if floaters[:, pool].any()):
        names = [end_name(*levels.keys[at]) if levels.has_units else levels.names[at] for at in pool]
        rows = [
            [str(year), *(f"{count:,}" for count in (*row, row.sum()))]
            for year, row in zip(advice.shown.years.year, floaters[:, pool], strict=True)
        ]
        blocks += [
            f"Pool '{org._rows[pool[0]]['floater_pool']}', in {org.counts} at each year's end:",
            _yearly_grid(["Year", *names, "In all"], rows, since=1),
        ]
    return Section("Where the floaters work", *blocks)


def _staff_grid(whole: pd.DataFrame, counts: str) -> Block:
    """Show the totals by year of `whole`, a table of levels in whole people."""
    columns = _people_columns(whole)
    totals = whole.groupby("year")[list(columns)].sum()
    rows = [[str(year), *(f"{people:,}" for people in row)] for year, *row in totals.itertuples()]
    rows[0] = ["Today", *("-" if name in FLOWS else cell for name, cell in zip(columns, rows[0][1:], strict=True))]
    return _yearly_grid(list(of_staff(Grid(["Year", *columns.values()], []), counts).headers), rows)


def _people_columns(table: pd.DataFrame) -> dict[str, str]:
    """Give the headings of the flows, posts and staff, leaving out optional columns that have nobody in them."""
    return {name: heading for name, heading in PEOPLE_HEADINGS.items() if name in _ALWAYS_SHOWN or table[name].any()}


def _yearly_grid(headers: list[str], rows: list[list[str]], since: int = 0) -> Block:
    """Show the rows from the one numbered `since`. In brief, those of a long roadmap are thinned out."""
    return Detail(Grid(headers, rows[since:]), brief=[Grid(headers, thinned(rows, MOST_YEARS)[since:])])


def _costs(roadmap: Roadmap) -> Section:
    """Show each year's cash beside that of business as usual, with lost work apart, and then the discounted cost."""
    org, years = roadmap.organization, roadmap.years
    own, usual = charts.spending(roadmap)
    # The saving is that of the figures as shown, so that the row adds up.
    as_shown = [each.map(lambda value: float(money(value).replace(",", ""))) for each in (own, usual)]
    name = f"Cash\n{org.currency} a year".replace("\n ", "\n") if "cash" in years else f"Cost\n{money_unit(org)}"
    columns = {name: own}
    if not roadmap.is_baseline:
        columns |= {
            "Business\nas usual": usual,
            "Lower\nby" if roadmap.baseline_breaks else "Saving": as_shown[1] - as_shown[0],
        }
    if "cash" in years and years.cost_vacancies.round().any():
        columns["Lost work\n(not cash)"] = years.cost_vacancies * org.paid_periods_per_year
    rows = [[str(year), *map(money, row)] for year, *row in zip(years.year, *columns.values(), strict=True)]
    rows[0][0] = "Today"
    return Section(
        "What it costs",
        Chart(charts.draw_cost, roadmap, "Cash year by year"),
        None if roadmap.is_baseline else Chart(charts.draw_saving, roadmap, "Each year's cash below business as usual"),
        _yearly_grid(["Year", *columns], rows),
        *words.cash_parts(roadmap),
        *words.cost_sentences(roadmap),
        Detail(brief=[words.TODAYS_STAFF[roadmap.starts_from]]),
    )


def _budget(roadmap: Roadmap, *, with_prices: bool) -> Block:
    """Set the cash against the budget, if there is one. A page also says here what more budget would be worth."""
    if BUDGET not in roadmap.years:
        return None
    prices = [price for price in roadmap.shadow_prices if price.constraint == BUDGET]
    blocks = [
        Chart(charts.draw_cash, roadmap, "Cash against the budget, year by year"),
        _budget_grid(roadmap),
        ABOUT_CASH,
    ]
    if not _usual_overrun(roadmap):
        blocks.append("Business as usual stays within the budget in every year.")
    if roadmap.risk:
        blocks.append(ABOUT_OVERRUNS if _own_overrun(roadmap) else "No run overran the budget.")
    last = roadmap.years.iloc[-1]
    if roadmap.lookahead and last.vacant >= 1 and any(price.year == last.year for price in prices):
        blocks.append(
            f"No budget holds after {year_name(int(last.year))}, so the plan counts on refilling "
            "its empty posts then. If money stays short, give more --years."
        )
    if prices and with_prices:
        blocks.append(Detail(*price_list([price.sentence for price in prices], words.about_prices(roadmap)[1])))
    return Section("Cash and budget", *blocks)


def _budget_grid(roadmap: Roadmap) -> Block:
    """Show each year's budget and cash, with the overrun of business as usual and the chance of one."""
    years = _budget_years(roadmap)
    columns = {
        "Year": years.year.astype(str),
        f"Budget\n{roadmap.organization.currency}".strip(): years.budget.map(money),
        "Cash": years.cash.map(money),
    }
    if not roadmap.is_baseline:
        columns["Cash\nas usual"] = years.baseline_cash.map(money)
    if years.overrun.any():
        columns["As usual\nover by"] = years.overrun.map(lambda overrun: money(overrun) if overrun else "-")
    if roadmap.risk:
        columns["Chance of\noverrun"] = roadmap.risk.years.chance_over_budget[years.index].map(share)
    return _yearly_grid(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _budget_years(roadmap: Roadmap) -> pd.DataFrame:
    """Take the years that have a budget, and add the `overrun` of business as usual."""
    years = roadmap.years.dropna(subset=BUDGET)
    excess = years.baseline_cash - years.budget
    return years.assign(overrun=np.where(excess > _ROUNDING * years.budget, excess, 0.0))


def _usual_overrun(roadmap: Roadmap) -> str | None:
    """Say by how much business as usual would overrun the budget, if it would."""
    if BUDGET not in roadmap.years:
        return None
    years = _budget_years(roadmap)
    over = years[years.overrun > 0]
    if over.empty:
        return None
    worst = over.loc[over.overrun.idxmax()]
    most = f"{total_money(roadmap.organization, worst.overrun)} in {year_name(int(worst.year))}"
    if len(over) == 1:
        return f"Business as usual would overrun the budget by {most}."
    total = total_money(roadmap.organization, over.overrun.sum())
    return (
        f"Business as usual would overrun the budget in {len(over)} of the years, by {total} in all. "
        f"The worst overrun is {most}."
    )


def _own_overrun(roadmap: Roadmap) -> str | None:
    """Say how likely the plan itself is to overrun its budget, if some run did."""
    if BUDGET not in roadmap.years or not roadmap.risk:
        return None
    return overrun_risk(roadmap.organization, roadmap.years, roadmap.risk, "This plan's")


def overrun_risk(org: Organization, years: pd.DataFrame, risk: Risk, subject: str) -> str | None:
    """Name the year that is likeliest to overrun its budget, and say how large an overrun may be."""
    chances = risk.years.dropna(subset="chance_over_budget")
    worst = chances.loc[chances.chance_over_budget.idxmax()]
    if not worst.chance_over_budget:
        return None
    high = (chances.cash_p90 - years.budget).max()
    size = (
        f" An overrun of more than {total_money(org, high)} has at most a 1 in 10 chance in any year."
        if high > 0
        else ""
    )
    when, chance = year_name(int(worst.year)), share(worst.chance_over_budget)
    return f"{subject} chance of an overrun is highest in {when}, at {chance}.{size}"


def _ranges(roadmap: Roadmap) -> Block:
    """Show the ranges, if there are runs, with the chance of a saving and where too few may be ready for promotion."""
    org, risk = roadmap.organization, roadmap.risk
    if risk is None:
        return None
    hires = partial(charts.draw_range, "external_hires", "Hires a year")
    unfilled = partial(charts.draw_range, "unfilled", "Empty posts")
    has_vacancies = risk.years.unfilled_p90.max() >= _FEWEST_VACANCIES
    wages_rise = org._levels.wages.growth.any() or len(org._levels.wages.rise)
    return Section(
        "How sure it is",
        Chart(hires, roadmap, "The range of outside hires, year by year"),
        Chart(unfilled, roadmap, "The range of empty posts, year by year") if has_vacancies else None,
        Fold("The ranges year by year", risk_grid(risk)),
        *ranges_sentences(org, risk),
        _chance_of_saving(roadmap),
        _chance_of_too_few(risk),
        WHY_ATTRITION_SAVES if _spread_of(org).any() and wages_rise else None,
    )


def risk_grid(risk: Risk) -> Block:
    """Show the low, middle and high cost, hires and vacancies of each coming year."""
    rows = [
        [
            str(row["year"]),
            *(money(row[f"cost_p{at}"]) for at in PERCENTILES),
            *("/".join(people(row[f"{name}_p{at}"]) for at in PERCENTILES) for name in ("external_hires", "unfilled")),
        ]
        for row in risk.years.to_dict("records")
    ]
    headers = ["Year", "Cost\nlow", "Cost\nmiddle", "Cost\nhigh", "Hires\nlow/mid/high", "Empty posts\nlow/mid/high"]
    return _yearly_grid(headers, rows, since=1)


def ranges_sentences(org: Organization, risk: Risk) -> list[str]:
    """Say what the ranges hold, and what they leave out."""
    spread = _spread_of(org)
    low, high = f"{spread.min():.0%}", f"{spread.max():.0%}"
    size = low if low == high else f"{low} to {high}"
    source = (
        "an assumption; set attrition_spread to change it" if risk.spread_is_assumed else "the model's attrition_spread"
    )
    sentences = [
        f"The ranges hold the middle 80% of {counted(risk.runs, 'run')} in whole numbers. In each run, attrition is "
        f"higher or lower than expected in all years, typically by {size} of its rate ({source}). Nothing else is "
        "uncertain in them."
    ]
    if risk.runs < ENOUGH_RUNS:
        sentences.append(f"With under {ENOUGH_RUNS} runs, the ranges are too narrow and the chances rough.")
    return sentences


def _spread_of(org: Organization) -> Array:
    return column_of(org._rows, "attrition_spread", COLUMNS["attrition_spread"].default)


def _chance_of_saving(roadmap: Roadmap) -> str | None:
    """Say how often the roadmap costs less than business as usual and by how much, if they differ and were played."""
    risk = roadmap.risk
    if risk is None or risk.chance_of_saving is None:
        return None
    low, high = (
        f"{total_money(roadmap.organization, abs(saved))} {'more' if saved < 0 else 'less'}"
        for saved in sorted((risk.saving_p10, risk.saving_p90), key=abs)
    )
    return (
        f"The plan and business as usual were simulated with the same attrition, {counted(risk.runs, 'time')}. "
        f"With any lost work counted, the plan costs less over {words.span_of(roadmap.years)} "
        f"in {share(risk.chance_of_saving)} of the runs. "
        f"In the middle 80%, it costs from {low} to {high}."
    )


def _chance_of_too_few(risk: Risk) -> str | None:
    """Name the levels at which too few may be ready for promotion."""
    if risk.levels.empty:
        return None
    short = risk.levels[risk.levels.chance_short >= _NOTABLE_CHANCE].sort_values("chance_short", ascending=False)
    if short.empty:
        return f"At every level, the chance that too few are ready for promotion is under {_NOTABLE_CHANCE:.0%}."
    places = [f"{level_name(row.unit, row.level)} ({share(row.chance_short)})" for row in short.itertuples()]
    return f"The chance that in some year too few are ready for promotion: {some(places, _MOST_LEVELS_NAMED)}."


def _plan_set_aside(roadmap: Roadmap) -> Section:
    chart = Chart(charts.draw_saving, roadmap, "Each year's saving of the plan found, as a share of business as usual")
    return Section("The plan that was found", *words.plan_set_aside(roadmap), _chance_of_saving(roadmap), chart)


def _prices(roadmap: Roadmap, advice: Advice) -> Section:
    """Say what loosening each limit would gain. A page leaves out the prices that it has beside the budget."""
    paths, caveat = words.about_prices(roadmap)
    prices = [price.sentence for price in roadmap.shadow_prices]
    brief = [*shortened(paths, MOST_PRICES), *shortened(prices, MOST_PRICES), caveat] if prices else []
    others = [price.sentence for price in roadmap.shadow_prices if price.constraint != BUDGET or advice.sets_plan_aside]
    if others:
        in_full = price_list(paths + others, caveat)
    elif roadmap.status == "feasible":
        in_full = ["There are no prices, because the solve did not finish."]
    else:
        in_full = [f"No {'other ' if prices else ''}limit of the model has a price in these years."]
    title = "What the limits cost" + (" in the plan that was found" if advice.sets_plan_aside else "")
    return Section(title, Detail(*in_full, brief=brief))


def assumed(roadmap: Roadmap) -> Iterator[str]:
    """Say what the roadmap takes for granted."""
    yield words.TODAYS_STAFF[roadmap.starts_from]
    if "paid_periods_per_year" not in roadmap.organization._settings:
        yield "Wages are taken to be yearly."
    pay = "Wages are in today's money." if roadmap.money_basis == "today" else "The pay award raises every price alike."
    yield (
        f"Posts, attrition and prices follow the forecast, and are otherwise as today. {pay} "
        "Attrition does not respond to the plan."
    )
    yield WHAT_IS_COUNTED
    yield "Everyone who has served a level's least time has the same chance of promotion."
    if not roadmap.settings.get("rules", True):
        yield "The rules on layoffs are left out."
    elif roadmap.baseline_levels is None:
        yield (
            "Layoffs are at most the posts lost so far. This roadmap was stored by a release that let a level lay "
            "people off while it took others in."
        )
    else:
        yield (
            "Layoffs never exceed the staff whose posts are gone. They fall first on those who have served the "
            "level's least time, and then on the longest-serving of the others."
        )
        exception = ", except where a warning above says so" if roadmap.rules_given_way else ""
        yield f"A level with staff to spare takes nobody in{exception}. The lowest level may hire ahead of need."
    if roadmap.years.redeployed.any():
        yield (
            "Only staff without a post are redeployed, and all are taken to accept. They start with no seniority, "
            "and their pay is topped up for as long as the new scale is lower."
        )
    if roadmap.years[["cut", "voluntary_exits", "short_time"]].any(axis=None):
        yield "Volunteers are like those who would be laid off. Notice periods and the law are left out."
    if roadmap.embedded:
        yield (
            "The roadmap was solved from Pyomo, where it may have been given constraints or an objective that are "
            "not shown here."
        )


def forecast_rows(org: Organization, settings: dict[str, Any], first_year: int) -> list[Row]:
    """List the model's own forecast, and then the growth and the rows that the study was given."""
    overall = [] if settings["growth"] is None else [{"year": first_year, "growth": settings["growth"]}]
    return [*written(org._forecast), *overall, *settings["forecast"]]
