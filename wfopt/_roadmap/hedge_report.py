"""Lays out a hedge's report, and the sheets of its workbook: what to do, what it costs, and what hedging is worth."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from wfopt._core.issues import note
from wfopt._model.columns import BUDGET
from wfopt._model.naming import end_name, short_end, year_name
from wfopt._report.sections import assumptions, converged, proof, proof_sentence
from wfopt._report.tables import move_grid, stacked
from wfopt._report.tree import (
    MOST_ROWS,
    Block,
    Chart,
    Detail,
    Fold,
    Front,
    Grid,
    Headline,
    Remark,
    Section,
    money,
    of_staff,
    people,
    share,
    thinned,
)
from wfopt._report.wording import counted_in, staff_count, total_money
from wfopt._report.workbook import Sheets
from wfopt._roadmap import charts
from wfopt._roadmap import front_page as front
from wfopt._roadmap.advice import MONEY_BASIS, TODAYS_STAFF, cost_error_text, cost_of_fix, in_words, span_of
from wfopt._roadmap.figures import AS_GOOD, DECIDED, SHOWN_AS_ZERO, STOCKS
from wfopt._roadmap.report import (
    ABOUT_CASH,
    ABOUT_OVERRUNS,
    FLOW_HEADINGS,
    MOST_LEVELS_LISTED,
    PEOPLE_HEADINGS,
    WHAT_IS_COUNTED,
    about_the_proof,
    forecast_rows,
    level_grid,
    overrun_risk,
    ranges_sentences,
    risk_grid,
)
from wfopt._roadmap.whole_people import HALF_A_PERSON

if TYPE_CHECKING:
    from wfopt._roadmap.hedge_result import Hedge, ScenarioPlan

_OWN_HEADINGS = {
    "hires": "Hire",
    "promotions": "Promote",
    "redeployed": "Redeploy",
    "layoffs": "Lay off",
    "voluntary_exits": "Paid exits",
    "cut": "Posts cut",
}
NOT_PROVED = "This is the best hedge found, not proved to be the cheapest."
_AS_MUCH = 1e-6  # A difference below this share of a cost is within the solver's tolerance.
_MOST_YEARS = 10  # of each scenario's budget
_BY_SCENARIO = (
    "probability",
    "discounted_cost",
    "own_discounted_cost",
    "discounted_cost_with_lookahead",
    "own_discounted_cost_with_lookahead",
)


def summarise(hedge: Hedge) -> list[Block]:
    """List the report's blocks: what to do, what it costs in each future, and what other first years would cost."""
    org, first_year = hedge.organization, int(hedge.scenarios[0].years.year[1])
    status, check = _proof_sentences(hedge)
    when, most_likely = "that year" if hedge.commit_years == 1 else "those years", hedge._deciding
    return [
        Front(
            Remark(_cash_and_staff(hedge), "lead"),
            _against_usual(hedge),
            *_what_to_do(hedge),
            None
            if hedge.status == "optimal"
            else Remark(NOT_PROVED, "alert" if hedge.status == "feasible" else "quiet"),
            Detail(_outcomes(hedge)),
            *_overrun_sentences(hedge),
            *_worth(hedge),
            cost_of_fix(hedge, hedge.expected_discounted_cost, hedge.scenarios[0].years),
            front.what_is_counted(org),
            *(note("caveat", caveat) for caveat in hedge.caveats),
            front.about_usual(),
            front.could_change(most_likely, "These are for the likeliest future."),
        ),
        Headline(f"{org.name or 'Hedge'}: what to do in {year_name(first_year)}"),
        Detail(Remark(TODAYS_STAFF[hedge.starts_from], "quiet")),
        Detail(lambda: _decision_grids(hedge, MOST_LEVELS_LISTED), brief=_decision_grids(hedge, MOST_ROWS)),
        f"At the end of {when}, each future then has these posts and staff. Surplus staff are paid but have no post.",
        _staff_grid(hedge),
        _pools(hedge),
        _costs(hedge),
        _budgets(hedge),
        _regrets(hedge),
        _ranges(hedge),
        assumptions(org, assumed(hedge), forecast_rows(org, hedge.settings, first_year)),
        proof([status, *about_the_proof(hedge), check], hedge.wfopt_version, hedge.solver),
    ]


def sheets(hedge: Hedge) -> Sheets:
    """Give the workbook's tables and figures. The scenarios' tables of one kind share a sheet."""
    scenarios = [
        {"scenario": each.name} | {key: getattr(each, key) for key in _BY_SCENARIO} for each in hedge.scenarios
    ]
    tables = {"decisions": hedge.decisions, "scenarios": pd.DataFrame(scenarios), "regrets": hedge.regrets}
    for name in ("years", "levels", "moves"):
        tables[name] = stacked("scenario", {each.name: getattr(each, name) for each in hedge.scenarios})
    if risks := {each.name: each.risk.years for each in hedge.scenarios if each.risk}:
        tables["risk_by_year"] = stacked("scenario", risks)
    others = {key: value for key, value in vars(hedge).items() if key not in tables}
    values = tables | {"expected_discounted_cost": hedge.expected_discounted_cost} | others
    return Sheets.of("decisions", values, hedge._whole_forecast())._replace(opens_at_summary=True)


def _cash_and_staff(hedge: Hedge) -> str:
    """Give the range of the cash and the staff over the futures, from today to the last year shown."""
    first, *others = plans = hedge._shown
    if not others:
        return front.cash_and_staff(first, "This plan")
    cash, staff = (
        sorted(plan.years.cash.iloc[-1] for plan in plans),
        sorted(plan.totals.staff.iloc[-1] for plan in plans),
    )
    return (
        f"Depending on the future, this plan takes cash from {first.money(first.years.cash[0])} a year "
        "today to between "
        f"{first.money(cash[0])} and {first.money(cash[-1])} in {first.last_year}, and the staff from "
        f"{first.totals.staff.iloc[0]:,} to between {staff[0]:,} and {staff_count(hedge.organization, staff[-1])}."
    )


def _against_usual(hedge: Hedge) -> str:
    """Give the expected cash, against business as usual in each future."""
    chances, first = [each.probability for each in hedge.scenarios], hedge._shown[0]
    mean = {
        name: sum(chance * plan.years[name] for chance, plan in zip(chances, hedge._shown, strict=True))
        for name in ("cash", "baseline_cash")
    }
    sentence = front.against_usual(replace(first, years=first.years.assign(**mean)))
    return (
        sentence
        if len(chances) == 1
        else f"{sentence} That is the average, and business as usual is taken to know the future."
    )


def _outcomes(hedge: Hedge) -> Block:
    """Show each future's cash and layoffs, with its lost work apart."""
    first, has_lost_work = hedge._shown[0], any(round(plan.lost_work) for plan in hedge._shown)
    headers = [
        "Future",
        f"Cash in\n{first.last_year}",
        f"Cash over\n{first.span}",
        f"Staff in\n{first.last_year}",
        "Laid\noff",
    ]
    rows = [
        [
            each.name,
            *map(money, (plan.years.cash.iloc[-1], plan.cash)),
            *(f"{count:,}" for count in (plan.totals.staff.iloc[-1], plan.totals.layoffs.sum())),
            *[money(plan.lost_work)] * has_lost_work,
        ]
        for each, plan in zip(hedge.scenarios, hedge._shown, strict=True)
    ]
    return Grid([*headers, *["Lost work\n(not cash)"] * has_lost_work], rows)


def _what_to_do(hedge: Hedge) -> list[Block]:
    """Say what to do in each of the shared years."""
    totals = hedge.decisions.groupby("year")[list(DECIDED)].sum()
    return [
        f"In {year_name(int(str(year)))}, whichever future comes, {in_words(dict(people))}."
        for year, people in totals.iterrows()
    ]


def _worth(hedge: Hedge) -> list[str]:
    """Compare the hedge with the best first year that was planned for one scenario alone."""
    if len(hedge.scenarios) == 1:
        return ["There is only one scenario, so hedging is worth nothing, and this is its roadmap."]
    in_the_end = hedge._expected_following("discounted_cost_with_lookahead")
    complete = {name: cost for name, cost in in_the_end.items() if not math.isnan(cost)}
    outcomes = hedge.regrets.groupby("follow", sort=False).outcome.agg(set)
    unknown = [f"'{name}'" for name, own in outcomes.items() if "not found" in own and "breaks a limit" not in own]
    if not complete:
        risk = "leaves no plan that was found" if unknown else "would break a limit"
        return [f"Hedging matters here: each scenario's own {_first(hedge)} {risk} in some other future."]
    best = min(complete, key=complete.__getitem__)
    sentences = [_against(hedge, best, complete[best])]
    if unknown:
        sentences.append(
            f"Planning for {' or '.join(unknown)} alone is not safe: for some other future, no plan was then found."
        )
    return sentences


def _against(hedge: Hedge, best: str, cost_in_the_end: float) -> str:
    """Word the difference from planning for the `best` scenario, which has a plan in every future."""
    cost, org, horizon = hedge._expected_following()[best], hedge.organization, span_of(hedge.scenarios[0].years)
    saving = cost - hedge.expected_discounted_cost
    later_saving = cost_in_the_end - hedge.expected_discounted_cost_with_lookahead
    share, later_share = saving / (cost or math.inf), later_saving / (cost_in_the_end or math.inf)
    rival = f"planning for '{best}' alone"

    def change(amount: float, part: float) -> str:
        if abs(part) < SHOWN_AS_ZERO:
            return "the same"
        return f"{total_money(org, abs(amount))} ({abs(part):.2%}) {'more' if amount > 0 else 'less'}"

    costs = f"on average, {rival} costs {change(saving, share)} over {horizon}"
    if hedge.lookahead and change(later_saving, later_share) != change(saving, share):
        costs += f", and {change(later_saving, later_share)} with the look-ahead"
    if hedge.settings.get("minimise") == "layoffs":
        return f"This hedge has the fewest expected layoffs that were found. Against it, {costs}."
    if not hedge.minimises_cost:
        return f"This hedge is the best found for the objective that was set in Pyomo. Against it, {costs}."
    if later_share <= -SHOWN_AS_ZERO:
        verdict = "Hedging is worth next to nothing here" if later_share > -AS_GOOD else "Hedging does not pay here"
        return f"{verdict}: {costs}. {_why_it_is_cheaper(hedge, best)}"
    if later_share < AS_GOOD:
        return f"Hedging is worth next to nothing here: {costs}."
    when = "" if share >= AS_GOOD else ", but only after the years shown"
    return f"Hedging pays{when}: {costs}. That is the best of the scenarios to plan for."


def _why_it_is_cheaper(hedge: Hedge, best: str) -> str:
    if any(scenario.name == best and scenario.sheds_more_alone for scenario in hedge.scenarios):
        return (
            "That plan is cheaper because it lays off or redeploys staff at once. The hedge keeps them until the "
            "future is known, since another scenario has posts for them."
        )
    if hedge.embedded:
        return "That plan does not follow any edits that were made in Pyomo."
    if _has_guessed_premium(hedge):
        return "That plan may rest on temporary staff at a guessed premium, which the hedge avoids where it can."
    return "The hedge also weighs steady hiring, keeps its rules in every future, and may not be the cheapest there is."


def _has_guessed_premium(hedge: Hedge) -> bool:
    return any("temp_premium" in dict(row.get("guessed", ())) for row in hedge.organization._rows)


def _decision_grids(hedge: Hedge, most: int) -> list[Block]:
    """Show each level's hires, moves and layoffs in the shared years, and the moves beside the ladders."""
    decisions, blocks = hedge.decisions, list[Block]()
    columns = {name: FLOW_HEADINGS[name] for name in DECIDED if name == "external_hires" or decisions[name].any()}
    for number, (year, levels) in enumerate(decisions.groupby("year"), 1):
        blocks += [f"In {year_name(int(str(year)))}:"] * (hedge.commit_years > 1)
        blocks.append(level_grid(levels, columns, most, hedge.organization))
        blocks += move_grid(
            hedge.organization._levels,
            {counted_in(hedge.organization): hedge._whole.on_paths[number]},
            "{:,.0f}".format,
            most,
        )
    return blocks


def _staff_grid(hedge: Hedge) -> Grid:
    """Show who holds the posts at the end of the shared years, and the layoffs that follow, in each future."""
    ends = [scenario.years.iloc[hedge.commit_years] for scenario in hedge.scenarios]
    kinds = [kind for kind in STOCKS if kind == "permanent" or any(end[kind] >= HALF_A_PERSON for end in ends)]
    later = [scenario.years.layoffs[hedge.commit_years + 1 :].sum() for scenario in hedge.scenarios]
    has_layoffs = bool(max(later) >= HALF_A_PERSON)
    rows = [
        [scenario.name, *(f"{count:,.0f}" for count in (*end[["headcount", *kinds]], *[laid_off] * has_layoffs))]
        for scenario, end, laid_off in zip(hedge.scenarios, ends, map(abs, later), strict=True)
    ]
    headers = ["Future", "Posts", *(PEOPLE_HEADINGS[kind] for kind in kinds), *["Laid off\nlater"] * has_layoffs]
    return of_staff(Grid(headers, rows), hedge.organization.counts)


def _pools(hedge: Hedge) -> Block:
    """Show where each future sends the floaters who are shared, by the end of the shared years."""
    levels = hedge.organization._levels
    ends = [each.levels.floaters.to_numpy().reshape(-1, len(levels))[hedge.commit_years] for each in hedge.scenarios]
    rows = [
        [short_end(end_name(*levels.keys[at])), *(f"{abs(floaters[at]):,.0f}" for floaters in ends)]
        for pool in levels.pools
        for at in pool
    ]
    return Grid(["Floaters at", *(f"If {each.name}\ncomes" for each in hedge.scenarios)], rows) if rows else None


def _costs(hedge: Hedge) -> Section:
    by_year = Detail(lambda: [Section(scenario.name, _year_grid(scenario)) for scenario in hedge.scenarios])
    return Section(
        "What it costs in each future",
        Detail(brief=[_outcomes(hedge)]),
        _cost_grid(hedge),
        *(Remark(sentence, "quiet") for sentence in _cost_sentences(hedge)),
        Detail(brief=[TODAYS_STAFF[hedge.starts_from]]),
        Chart(charts.draw_cost_by_scenario, hedge, "Each scenario's cash, year by year"),
        Chart(charts.draw_staff_by_scenario, hedge, "Each scenario's employees and posts, year by year"),
        Chart(charts.draw_hires_by_scenario, hedge, "Each scenario's hires, year by year"),
        Fold("Each future, year by year", by_year),
    )


def _cost_grid(hedge: Hedge) -> Grid:
    """Show each future's cost beside that of having known it."""

    def row(name: str, chance: str, cost: float, own: float) -> list[str]:
        return [name, chance, money(cost), money(own), _above(cost, own)]

    rows = [
        row(each.name, f"{100 * each.probability:.3g}%", each.discounted_cost, each.own_discounted_cost)
        for each in hedge.scenarios
    ]
    rows.append(row("On average", "", hedge.expected_discounted_cost, hedge._expected("own_discounted_cost")))
    cost = f"Cost\n{hedge.organization.currency}".strip()
    return Grid(["Future", "Chance", cost, "If known", "Cost of\nnot knowing"], rows)


def _above(cost: float, least: float) -> str:
    return "0" if abs(cost - least) <= _AS_MUCH * abs(least) else money(cost - least)


def _cost_sentences(hedge: Hedge) -> list[str]:
    """Explain the table of each future's cost."""
    sentences = [
        f"Costs count any lost work. They are summed over {span_of(hedge.scenarios[0].years)} and discounted at "
        f"{100 * hedge.discount_rate:.3g}% a year. 'If known' is the cost of the roadmap that knew that future from "
        "the start.",
        MONEY_BASIS[hedge.money_basis],
    ]
    if hedge.lookahead and any(
        each.discounted_cost < each.own_discounted_cost * (1 - 1e-6) for each in hedge.scenarios
    ):
        sentences.insert(1, "Both plans also look beyond these years, so within them the hedge can cost less.")
    if hedge.embedded:
        sentences.append("The costs if known, and the regrets, leave out any edits that were made in Pyomo.")
    return sentences


def _year_grid(scenario: ScenarioPlan) -> Grid:
    """Show one scenario's totals by coming year."""
    years = scenario.years[1:]
    names = [name for name in PEOPLE_HEADINGS if years[name].max() >= HALF_A_PERSON]
    rows = [
        [str(row["year"]), *(people(row[name]) for name in names), money(row["cash"])]
        for row in years.to_dict("records")
    ]
    return Grid(["Year", *(PEOPLE_HEADINGS[name] for name in names), "Cash"], rows)


def _budgets(hedge: Hedge) -> Block:
    """Show the budget and the cash of each scenario and year, with the chance of an overrun if there are runs."""
    scenarios = _with_a_budget(hedge)
    if not scenarios:
        return None
    headers = ["Future", "Year", f"Budget\n{hedge.organization.currency}".strip(), "Cash"]
    if scenarios[0].risk:
        headers.append("Chance of\noverrun")
        remark = ABOUT_OVERRUNS if _overrun_sentences(hedge) else "No run overran a budget."
    else:
        remark = "For the chance of an overrun, add --runs 1000."
    grid = Grid(headers, [row for scenario in scenarios for row in _budget_rows(scenario)])
    return Section("Cash and budget", grid, Remark(ABOUT_CASH, "quiet"), Remark(remark, "quiet"))


def _with_a_budget(hedge: Hedge) -> list[ScenarioPlan]:
    return [each for each in hedge.scenarios if BUDGET in each.years and each.years[BUDGET].notna().any()]


def _budget_rows(scenario: ScenarioPlan) -> list[list[str]]:
    years = scenario.years.dropna(subset=BUDGET)
    columns = [years.year.astype(str), years.budget.map(money), years.cash.map(money)]
    if scenario.risk:
        columns.append(scenario.risk.years.chance_over_budget[years.index].map(share))
    return thinned([[scenario.name, *row] for row in zip(*columns, strict=True)], _MOST_YEARS)


def _overrun_sentences(hedge: Hedge) -> list[str]:
    """Say, for each scenario in which some run overran its budget, how likely that is."""
    sentences = (
        overrun_risk(hedge.organization, each.years, each.risk, f"If '{each.name}' comes, the")
        for each in _with_a_budget(hedge)
        if each.risk
    )
    return [sentence for sentence in sentences if sentence]


def _regrets(hedge: Hedge) -> Section:
    """Show what each scenario's own first years would cost in the other futures, and say why any has no plan."""
    about = (
        f"Each row below fixes the {_first(hedge)}, and plans the rest once the future is known. The figures are its "
        "cost above having known that future from the start."
    )
    gaps = []
    for row in hedge.regrets[hedge.regrets.outcome != "planned"].itertuples():
        what = "that breaks a limit" if row.outcome == "breaks a limit" else "no plan was found"
        gaps.append(f"If you plan for '{row.follow}' and '{row.happens}' comes, {what}: {row.reason}.")
    return Section("If you planned for one future alone", _first_year_grid(hedge), about, _regret_grid(hedge), *gaps)


def _first_year_grid(hedge: Hedge) -> Grid:
    """Set the hedge's coming year beside each scenario's own."""
    year = hedge.decisions.groupby("year")[list(DECIDED)].sum().iloc[0]
    hedged = dict(year) | {"hires": year.external_hires + year.floater_hires}
    plans = [("The hedge", hedged), *((f"{each.name} alone", each.own_next_year) for each in hedge.scenarios)]
    names = [
        name for name in _OWN_HEADINGS if name == "hires" or any(own.get(name, 0) >= HALF_A_PERSON for _, own in plans)
    ]
    rows = [[label, *(f"{abs(own[name]):,.0f}" for name in names)] for label, own in plans]
    return Grid(["Plan for", *(_OWN_HEADINGS[name] for name in names)], rows)


def _regret_grid(hedge: Hedge) -> Grid:
    """Show, for the hedge and for each scenario's own first years, the cost above having known each future."""
    scenarios = hedge.scenarios
    known = [*(scenario.own_discounted_cost for scenario in scenarios), hedge._expected("own_discounted_cost")]
    hedged = [*(scenario.discounted_cost for scenario in scenarios), hedge.expected_discounted_cost]
    rows = [["The hedge", *map(_above, hedged, known)]]
    for name, expected in hedge._expected_following().items():
        own = hedge.regrets[hedge.regrets.follow == name]
        gaps = [*own.outcome.replace("not found", "none found"), "-"]
        cells = zip([*own.discounted_cost, expected], known, gaps, strict=True)
        rows.append(
            [f"{name} alone", *(gap if math.isnan(cost) else _above(cost, least) for cost, least, gap in cells)]
        )
    return Grid(["Plan for", *(f"If {scenario.name}\ncomes" for scenario in scenarios), "On\naverage"], rows)


def _ranges(hedge: Hedge) -> Block:
    """Give each scenario's ranges, if runs were asked for."""
    risks = {scenario.name: scenario.risk for scenario in hedge.scenarios if scenario.risk}
    if not risks:
        return None
    return Section(
        "How sure it is",
        *(block for name, risk in risks.items() for block in (f"If '{name}' comes:", risk_grid(risk))),
        *ranges_sentences(hedge.organization, next(iter(risks.values()))),
        "In the runs, hiring makes up for chance leavers in every year, the shared ones too.",
    )


def assumed(hedge: Hedge) -> list[str]:
    shared = "year" if hedge.commit_years == 1 else "years"
    return [
        f"One of these futures comes true, with the chance given, and you know which after the shared {shared}.",
        "Until then, hires, moves and layoffs are the same in all. Temporary staff, empty posts and surplus staff "
        "take up the difference.",
        "Until then, only staff who have no post in any future are laid off or redeployed. Afterwards, those who "
        "were hired for a future that did not come may be.",
        WHAT_IS_COUNTED,
    ]


def _proof_sentences(hedge: Hedge) -> list[str]:
    """Say what is proved about the hedge, and what the simulator confirms."""
    starts = converged(hedge.starts)
    status = f"Status: local. No proof rules out a cheaper hedge; {starts}."
    errors = [scenario.verification.cost_error for scenario in hedge.scenarios if scenario.verification]
    check = "Check: skipped. The simulator has not confirmed this hedge."
    if errors:
        check = (
            "Check: passed. In every scenario, an independent simulation confirms the staff, the limits, and each "
            f"year's cost to {cost_error_text(max(errors))}. The shared decisions are equal."
        )
    return [status if hedge.status == "local" else proof_sentence(hedge.status, hedge.gap, starts), check]


def _first(hedge: Hedge) -> str:
    return "first year" if hedge.commit_years == 1 else f"first {hedge.commit_years} years"
