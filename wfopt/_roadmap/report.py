"""Puts a roadmap's sentences and grids in the order in which the terminal shows them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.words import counted, shortened, some
from wfopt._model.columns import BUDGET, COLUMNS, ENDS, NAMES
from wfopt._model.forecast_rows import FORECAST_COLUMNS, LONGEST_ROADMAP, SCENARIO_COLUMNS, written
from wfopt._model.levels import column_of
from wfopt._model.naming import level_name, year_name
from wfopt._model.organization import Organization
from wfopt._model.overrides import WHY_ATTRITION_SAVES
from wfopt._report.charts import inline_chart
from wfopt._report.flow_diagram import Diagram, YearsFlows, flow_diagram
from wfopt._report.page import render
from wfopt._report.tables import input_text, inputs_of, move_grid
from wfopt._report.tree import (
    MOST_ROWS,
    MOST_YEARS,
    PROOF,
    Block,
    Grid,
    Heading,
    by_level,
    money,
    people,
    share,
    thinned,
)
from wfopt._report.wording import money_unit, total_money
from wfopt._roadmap.advice import (
    Advice,
    advice_sentences,
    advise,
    check_sentence,
    coming_year,
    cost_sentences,
    not_proved,
    paths_worth_opening,
    plan_set_aside,
    price_caveat,
    status_sentence,
    title,
    today_sentence,
    verdict,
)
from wfopt._roadmap.charts import draw_cash, draw_cost, draw_moves, draw_range, draw_saving, draw_staff
from wfopt._roadmap.figures import FLOWS
from wfopt._roadmap.ranges import ENOUGH_RUNS, PERCENTILES, Risk

if TYPE_CHECKING:
    from wfopt._roadmap.result import Roadmap

# Sets a roadmap's cash against its budget, in sentences and a grid.

_ROUNDING = 1e-7  # Cash this little above the budget, as a share, is within it.
ABOUT_CASH = "Cash is the money spent in a year. It leaves out the cost of empty posts, which nobody is paid."
ABOUT_OVERRUNS = (
    "The runs aim at the plan's staff, and make no cuts when money runs short. For a margin, plan with a lower budget."
)


def has_budget(roadmap: Roadmap) -> bool:
    return BUDGET in roadmap.years


def usual_overrun(roadmap: Roadmap) -> list[str]:
    """Say by how much business as usual would overrun the budget, if it would."""
    if not has_budget(roadmap):
        return []
    years = _budget_years(roadmap)
    over = years[years.overrun > 0]
    if over.empty:
        return []
    worst = over.loc[over.overrun.idxmax()]
    most = f"{total_money(roadmap.organization, worst.overrun)} in {year_name(int(worst.year))}"
    if len(over) == 1:
        return [f"Business as usual would overrun the budget by {most}."]
    total = total_money(roadmap.organization, over.overrun.sum())
    return [
        f"Business as usual would overrun the budget in {len(over)} years, by {total} in all. "
        f"The worst overrun is {most}."
    ]


def own_overrun(roadmap: Roadmap) -> list[str]:
    """Say how likely the plan itself is to overrun its budget, if some run did."""
    if not (has_budget(roadmap) and roadmap.risk):
        return []
    return overrun_risk(roadmap.organization, roadmap.years, roadmap.risk, "This plan's")


def overrun_risk(org: Organization, years: pd.DataFrame, risk: Risk, subject: str) -> list[str]:
    """Name the year that is likeliest to overrun its budget, and say how large an overrun may be."""
    chances = risk.years.dropna(subset="chance_over_budget")
    worst = chances.loc[chances.chance_over_budget.idxmax()]
    if not worst.chance_over_budget:
        return []
    high = (chances.cash_p90 - years.budget).max()
    size = f" In any year, at most one run in ten overruns by more than {total_money(org, high)}." if high > 0 else ""
    when, chance = year_name(int(worst.year)), share(worst.chance_over_budget)
    return [f"{subject} chance of an overrun is highest in {when}, at {chance}.{size}"]


def budget_sentences(roadmap: Roadmap) -> list[str]:
    """Explain the budget's grid."""
    sentences = [ABOUT_CASH]
    if not usual_overrun(roadmap):
        sentences.append("Business as usual stays within the budget in every year.")
    if roadmap.risk:
        sentences.append(ABOUT_OVERRUNS if own_overrun(roadmap) else "No run overran the budget.")
    if roadmap.lookahead and roadmap.years.vacant.iloc[-1] >= 1 and _binds_at_the_end(roadmap):
        sentences.append(
            f"No budget holds after {year_name(int(roadmap.years.year.iloc[-1]))}, so the plan counts on refilling "
            "its empty posts then. If money stays short, give more --years."
        )
    return sentences


def budget_prices(roadmap: Roadmap) -> list[str]:
    """Say what more budget would be worth, in each year in which it binds."""
    return [price.sentence for price in roadmap.shadow_prices if price.constraint == BUDGET]


def budget_grid(roadmap: Roadmap, most: int = MOST_YEARS) -> Grid:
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
    return Grid(list(columns), thinned([list(row) for row in zip(*columns.values(), strict=True)], most))


def _budget_years(roadmap: Roadmap) -> pd.DataFrame:
    """Take the years that have a budget, and add the `overrun` of business as usual."""
    years = roadmap.years.dropna(subset=BUDGET)
    excess = years.baseline_cash - years.budget
    return years.assign(overrun=np.where(excess > _ROUNDING * years.budget, excess, 0.0))


def _binds_at_the_end(roadmap: Roadmap) -> bool:
    last = roadmap.years.year.iloc[-1]
    return any(price.constraint == BUDGET and price.year == last for price in roadmap.shadow_prices)


# Lays out a roadmap's staff, flows and costs as grids of text.

_STAFF = {
    "permanent": "Permanent",
    "floaters": "Floaters",
    "temporary": "Temporary",
    "vacant": "Vacant",
    "surplus": "Surplus",
}
FLOW_HEADINGS = {
    "leavers": "Leave",
    "external_hires": "Hire",
    "floater_hires": "Hire\nfloaters",
    "promotions": "Promote\nout",
    "redeployed": "Redeploy\nout",
    "layoffs": "Lay\noff",
}
_AS_USUAL = {
    "external_hires": "Hire\nas usual",
    "promotions": "Promote\nas usual",
    "temporary": "Temporary\nas usual",
    "vacant": "Vacant\nas usual",
    "surplus": "Surplus\nas usual",
}
_ALWAYS_SHOWN = ("leavers", "external_hires", "promotions", "headcount", "permanent")


def next_year_grids(advice: Advice, most: int = MOST_ROWS) -> list[Grid]:
    """Show each level's flows in the coming year and its staff at that year's end, beside business as usual.

    With that beside them, the flows and the staff have a grid each, so that both fit a terminal.
    """
    is_next = advice.whole.year == advice.shown.years.year[1]
    year = advice.whole[is_next]
    if advice.usual is None:
        return [level_grid(year, _people_columns(year), most)]
    usual = advice.usual[is_next]
    flows: dict[str, str] = {}
    staff: dict[str, str] = {}
    for name, heading in _people_columns(pd.concat([year, usual])).items():
        columns = flows if name in FLOWS else staff
        columns[name] = heading
        if name in _AS_USUAL:
            columns[f"usual_{name}"] = _AS_USUAL[name]
    both = year.join(usual.add_prefix("usual_"))
    return [level_grid(both, columns, most) for columns in (flows, staff)]


def next_year_moves(advice: Advice, most: int = MOST_ROWS) -> list[Block]:
    """List the coming year's moves that are not steps of a ladder, beside business as usual."""
    columns = {"People": advice.moved} | ({} if advice.usually_moved is None else {"As usual": advice.usually_moved})
    return move_grid(advice.shown.organization._levels, columns, "{:,.0f}".format, most)


def level_grid(year: pd.DataFrame, columns: dict[str, str], most: int) -> Grid:
    grid = by_level(year, list(columns.values()), lambda row: [f"{getattr(row, name):,}" for name in columns], most)
    return grid._replace(rows=[*grid.rows, ["Total", *(f"{year[name].sum():,}" for name in columns)]])


def staff_grid(whole: pd.DataFrame, most: int = MOST_YEARS) -> Grid:
    """Show the totals by year of `whole`, a table of levels in whole people."""
    columns = _people_columns(whole)
    totals = whole.groupby("year")[list(columns)].sum()
    rows = [[str(year), *(f"{people:,}" for people in row)] for year, *row in totals.itertuples()]
    rows[0] = ["Today", *("-" if name in FLOWS else cell for name, cell in zip(columns, rows[0][1:], strict=True))]
    return Grid(["Year", *columns.values()], thinned(rows, most))


def cost_grid(roadmap: Roadmap, most: int = MOST_YEARS) -> Grid:
    """Show each year's cost beside that of business as usual, unless the two are one."""
    rows: list[list[str]] = []
    for row in roadmap.years.itertuples():
        # The saving is that of the figures as shown, so that the row adds up.
        cost, baseline = (float(money(value).replace(",", "")) for value in (row.cost, row.baseline_cost))
        rows.append([str(row.year) if rows else "Today", money(cost), money(baseline), money(baseline - cost)])
    difference = "Lower\nby" if roadmap.baseline_breaks else "Saving"
    headers = ["Year", f"Cost\n{money_unit(roadmap.organization)}", "Business\nas usual", difference]
    width = 2 if roadmap.is_baseline else len(headers)
    return Grid(headers[:width], [row[:width] for row in thinned(rows, most)])


def _people_columns(table: pd.DataFrame) -> dict[str, str]:
    """Give the headings of the flows, posts and staff, leaving out optional columns that have nobody in them."""
    columns = FLOW_HEADINGS | {"headcount": "Posts"} | _STAFF
    return {name: heading for name, heading in columns.items() if name in _ALWAYS_SHOWN or table[name].any()}


# Describes a roadmap's ranges in sentences and a grid.

_NOTABLE_CHANCE = 0.05  # A level is named from this chance that too few are ready for promotion.
_MOST_LEVELS = 5


def _spread_of(org: Organization) -> Array:
    return column_of(org._rows, "attrition_spread", COLUMNS["attrition_spread"].default)


def ranges_sentences(org: Organization, risk: Risk) -> list[str]:
    """Say what the ranges hold, and what they leave out."""
    spread = _spread_of(org)
    low, high = f"{spread.min():.0%}", f"{spread.max():.0%}"
    size = low if low == high else f"{low} to {high}"
    source = (
        "an assumption; set attrition_spread to change it" if risk.spread_is_assumed else "the model's attrition_spread"
    )
    sentences = [
        f"The ranges hold the middle 80% of {counted(risk.runs, 'run')} with whole people. In each run, attrition is "
        f"higher or lower than expected in all years, typically by {size} of its rate ({source}). Nothing else is "
        "uncertain in them."
    ]
    if risk.runs < ENOUGH_RUNS:
        sentences.append(f"With under {ENOUGH_RUNS} runs, the ranges are too narrow and the chances rough.")
    return sentences


def risk_sentences(roadmap: Roadmap, risk: Risk) -> list[str]:
    """Explain the ranges, the chance of a saving, and where too few may be ready for promotion."""
    org = roadmap.organization
    spread, sentences = _spread_of(org), [*ranges_sentences(org, risk), *chance_sentences(roadmap)]
    short = risk.levels[risk.levels.chance_short >= _NOTABLE_CHANCE].sort_values("chance_short", ascending=False)
    if len(short):
        places = [f"{level_name(row.unit, row.level)} ({share(row.chance_short)})" for row in short.itertuples()]
        sentences.append(f"The chance that in some year too few are ready for promotion: {some(places, _MOST_LEVELS)}.")
    elif len(risk.levels):
        sentences.append(
            f"At every level, the chance that too few are ready for promotion is under {_NOTABLE_CHANCE:.0%}."
        )
    if spread.any() and (org._levels.wages.growth.any() or len(org._levels.wages.rise)):
        sentences.append(WHY_ATTRITION_SAVES)
    return sentences


def chance_sentences(roadmap: Roadmap) -> list[str]:
    """Say how often the roadmap costs less than business as usual and by how much, if they differ and were played."""
    risk = roadmap.risk
    if risk is None or risk.chance_of_saving is None:
        return []
    horizon = counted(len(roadmap.years) - 1, "year")
    low, high = (
        f"{total_money(roadmap.organization, abs(saved))} {'more' if saved < 0 else 'less'}"
        for saved in sorted((risk.saving_p10, risk.saving_p90), key=abs)
    )
    return [
        f"The plan and business as usual were simulated with the same attrition, {counted(risk.runs, 'time')}. "
        f"The plan costs less over {horizon} in {share(risk.chance_of_saving)} of the runs. "
        f"In the middle 80%, it costs from {low} to {high}."
    ]


def risk_grid(risk: Risk, most: int = MOST_YEARS) -> Grid:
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
    return Grid(headers, thinned(rows, most)[1:])


_MOST_PRICES = 6


def summarise(roadmap: Roadmap) -> list[Block]:
    """List the summary's blocks, starting with the verdict and what to do in the coming year."""
    advice = advise(roadmap)
    shown = advice.shown
    blocks: list[Block] = [
        *([f"This is for scenario '{roadmap.scenario}'."] if roadmap.scenario else []),
        verdict(roadmap),
        *usual_overrun(roadmap),
        *advice_sentences(advice),
        *own_overrun(shown),
        *not_proved(shown),
        *(f"Note: {caveat}" for caveat in roadmap.caveats),
        Heading(title(roadmap)),
        *next_year_grids(advice),
        *next_year_moves(advice),
        Heading("Year by year"),
        staff_grid(advice.whole),
        Heading("What it costs"),
        cost_grid(shown),
        *cost_sentences(shown),
        today_sentence(roadmap),
    ]
    if has_budget(shown):
        blocks += [Heading("Cash and budget"), budget_grid(shown), *budget_sentences(shown)]
    if shown.risk:
        blocks += [Heading("How sure it is"), risk_grid(shown.risk), *risk_sentences(shown, shown.risk)]
    if advice.sets_plan_aside:
        blocks += [Heading("The plan that was found"), *plan_set_aside(roadmap), *chance_sentences(roadmap)]
    prices = [price.sentence for price in roadmap.shadow_prices]
    if prices:
        heading = "What the limits cost" + (" in the plan that was found" if advice.sets_plan_aside else "")
        paths = shortened(paths_worth_opening(roadmap), _MOST_PRICES)
        blocks += [Heading(heading), *paths, *shortened(prices, _MOST_PRICES), price_caveat(roadmap)]
    return [*blocks, PROOF, status_sentence(roadmap), check_sentence(roadmap)]


# Writes a roadmap for a board, as one self-contained HTML page that starts with what to do next year.

MOST_LEVELS_LISTED = 700
_MOST_LEVELS_BY_YEAR = 100
_MOST_PRICES_ON_A_PAGE = 10
_FEWEST_VACANCIES = 0.5  # Vacancies get a chart if their high range reaches this many posts.


def page(roadmap: Roadmap) -> str:
    """Fill the page's template with the roadmap's sentences, grids and charts."""
    org, levels = roadmap.organization, roadmap.organization._levels
    advice = advise(roadmap)
    shown, whole = advice.shown, advice.whole
    beside_budget = budget_prices(roadmap) if has_budget(shown) and not advice.sets_plan_aside else []
    prices = paths_worth_opening(roadmap)
    prices += [price.sentence for price in roadmap.shadow_prices if price.sentence not in beside_budget]
    by_level = []
    if len(levels) <= _MOST_LEVELS_BY_YEAR:
        by_level = [(levels.label(at), staff_grid(whole[at :: len(levels)])) for at in range(len(levels))]
    risk = shown.risk
    return render(
        __package__,
        "page.html",
        roadmap=roadmap,
        result=roadmap,  # base.html lists the warnings of `result`
        org=org,
        version=roadmap.wfopt_version,
        solver=roadmap.solver,
        coming_year=coming_year(roadmap),
        heading=title(roadmap),
        actions=_actions(whole, shown),
        next_year=next_year_grids(advice, MOST_LEVELS_LISTED),
        organisation=_diagram(advice),
        moves=next_year_moves(advice, MOST_LEVELS_LISTED),
        verdict=verdict(roadmap),
        advice=[*usual_overrun(roadmap), *advice_sentences(advice), *own_overrun(shown)],
        budget=has_budget(shown) and budget_sentences(shown),
        budget_grid=has_budget(shown) and budget_grid(shown, LONGEST_ROADMAP),
        budget_prices=beside_budget,
        cost_sentences=cost_sentences(shown),
        set_aside=[*plan_set_aside(roadmap), *chance_sentences(roadmap)] if advice.sets_plan_aside else [],
        chance=chance_sentences(shown),
        risk=risk and risk_sentences(shown, risk),
        risk_grid=risk and risk_grid(risk, LONGEST_ROADMAP),
        not_proved=not_proved(shown),
        status=status_sentence(roadmap),
        check=check_sentence(roadmap),
        today=today_sentence(roadmap),
        charts=_charts(shown) | ({"set_aside": inline_chart(draw_saving, roadmap)} if advice.sets_plan_aside else {}),
        staff=staff_grid(whole, LONGEST_ROADMAP),
        costs=cost_grid(shown, LONGEST_ROADMAP),
        by_level=by_level,
        price_caveat=price_caveat(roadmap),
        prices=prices[:_MOST_PRICES_ON_A_PAGE],
        more_prices=shortened(prices[_MOST_PRICES_ON_A_PAGE:], MOST_LEVELS_LISTED),
        forecast=forecast_grid(org, roadmap.settings, roadmap.years.year[1]),
        **inputs_of(org),
    )


def _charts(roadmap: Roadmap) -> dict[str, str]:
    """Draw the charts that have something to show, under the names that the template uses."""
    draws: dict[str, Callable[..., None]] = {"staff": draw_staff, "moves": draw_moves, "cost": draw_cost}
    if not roadmap.is_baseline:
        draws["saving"] = draw_saving
    if has_budget(roadmap):
        draws["cash"] = draw_cash
    if roadmap.risk:
        draws["hires"] = partial(draw_range, "external_hires", "Hires a year")
        if roadmap.risk.years.unfilled_p90.max() >= _FEWEST_VACANCIES:
            draws["unfilled"] = partial(draw_range, "unfilled", "Empty posts")
    return {name: inline_chart(draw, roadmap) for name, draw in draws.items()}


def _diagram(advice: Advice) -> Diagram:
    """Draw the coming year in whole people."""
    year = advice.whole[advice.whole.year == advice.shown.years.year[1]]
    figures = (year.headcount, year.external_hires + year.floater_hires, year.leavers, year.layoffs, advice.moved)
    return flow_diagram(advice.shown.organization._levels, YearsFlows(*(np.asarray(each, float) for each in figures)))


def _actions(whole: pd.DataFrame, roadmap: Roadmap) -> list[tuple[str, str, str]]:
    """List what to do in the coming year, each as a verb, a number of people and a remark."""
    today, year = (whole[whole.year == label].sum(numeric_only=True) for label in roadmap.years.year[:2])
    about_hires = f"from outside; about {year.leavers:,.0f} will leave"
    if roadmap.risk and (hires := roadmap.risk.years.iloc[1]).external_hires_p10 < hires.external_hires_p90:
        about_hires += f". Likely range: {hires.external_hires_p10:,.0f} to {hires.external_hires_p90:,.0f}"
        if year.floater_hires:
            about_hires += " and the floaters"
    actions = [
        ("Hire", year.external_hires + year.floater_hires, about_hires),
        ("Promote", year.promotions, "along the paths" if roadmap.organization._paths else "to the next level"),
    ]
    if year.temporary or today.temporary:
        actions.append(("Contract", year.temporary, f"temporary staff by the year's end; {today.temporary:,.0f} today"))
    for verb, name, remark in (
        ("Redeploy", "redeployed", "whose posts are gone, to other levels"),
        ("Lay off", "layoffs", "whose posts are gone"),
        ("Leave empty", "vacant", "posts at the year's end"),
        ("Keep on", "surplus", "people without a post"),
    ):
        if year[name]:
            actions.append((verb, year[name], remark))
    return [(verb, f"{count:,.0f}", remark) for verb, count, remark in actions]


def forecast_grid(org: Organization, settings: Mapping[str, Any], first_year: int) -> Grid | None:
    """Show the rows of the forecast, or return None if there are none."""
    overall = [] if settings["growth"] is None else [{"year": first_year, "growth": settings["growth"]}]
    rows = [*written(org._forecast), *overall, *settings["forecast"]][:MOST_LEVELS_LISTED]
    keys = [key for key in FORECAST_COLUMNS if any(key in row for row in rows)]

    def cell(key: str, value: Any) -> str:
        return str(value) if isinstance(value, str) or key == "year" else input_text(FORECAST_COLUMNS[key], value)

    cells = [
        [
            cell(key, row.get(key, "all" if key == "scenario" or (key in NAMES and "from" not in row) else ""))
            for key in keys
        ]
        for row in rows
    ]
    headers = [key.removeprefix("limits.").replace("_", " ").capitalize() for key in keys]
    return (
        Grid(headers, cells, len({"year", *SCENARIO_COLUMNS, *NAMES, *ENDS}.intersection(keys)))
        if len(keys) > 1
        else None
    )
