"""Sets each scenario's cash against its budget, in sentences and a grid."""

from __future__ import annotations

from wfopt._organization.columns import BUDGET
from wfopt._presentation.blocks import Grid, money, share, thinned
from wfopt._studies.hedge.figures import HedgeFigures, ScenarioPlan
from wfopt._studies.roadmap.budget_summary import ABOUT_CASH, ABOUT_OVERRUNS, overrun_risk

_MOST_YEARS = 10  # for each scenario


def overrun_sentences(hedge: HedgeFigures) -> list[str]:
    """Say, for each scenario in which some run overran its budget, how likely that is."""
    return [
        sentence
        for scenario in _with_a_budget(hedge)
        if scenario.risk
        for sentence in overrun_risk(
            hedge.organization, scenario.years, scenario.risk, f"If '{scenario.name}' comes, the"
        )
    ]


def budget_blocks(hedge: HedgeFigures) -> list[str | Grid]:
    """Show the budget and the cash of each scenario and year, with the chance of an overrun if there are runs."""
    scenarios = _with_a_budget(hedge)
    if not scenarios:
        return []
    headers = ["Future", "Year", f"Budget\n{hedge.organization.currency}".strip(), "Cash"]
    if scenarios[0].risk:
        headers.append("Chance of\noverrun")
        remark = ABOUT_OVERRUNS if overrun_sentences(hedge) else "No run overran a budget."
    else:
        remark = "For the chance of an overrun, add --runs 1000."
    return [Grid(headers, [row for scenario in scenarios for row in _rows(scenario)]), ABOUT_CASH, remark]


def _with_a_budget(hedge: HedgeFigures) -> list[ScenarioPlan]:
    return [each for each in hedge.scenarios if BUDGET in each.years and each.years[BUDGET].notna().any()]


def _rows(scenario: ScenarioPlan) -> list[list[str]]:
    years = scenario.years.dropna(subset=BUDGET)
    columns = [years.year.astype(str), years.budget.map(money), years.cash.map(money)]
    if scenario.risk:
        columns.append(scenario.risk.years.chance_over_budget[years.index].map(share))
    return thinned([[scenario.name, *row] for row in zip(*columns, strict=True)], _MOST_YEARS)
