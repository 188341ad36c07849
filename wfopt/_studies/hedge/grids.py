"""Lays out a hedge's decisions, costs and regrets as grids of text."""

from __future__ import annotations

import math

from wfopt._organization.naming import year_name
from wfopt._presentation.blocks import MOST_ROWS, Block, Grid, money, people
from wfopt._presentation.moves import move_grid
from wfopt._studies.hedge.figures import DECIDED, HedgeFigures, ScenarioPlan
from wfopt._studies.roadmap.grids import FLOW_HEADINGS, level_grid
from wfopt._studies.roadmap.tables import STOCKS

_OWN_HEADINGS = {"hires": "Hire", "promotions": "Promote", "redeployed": "Redeploy", "layoffs": "Lay off"}
_HALF_A_PERSON = 0.5
_AS_MUCH = 1e-6  # A difference below this share of a cost is within the solver's tolerance.


def decision_grids(hedge: HedgeFigures, most: int = MOST_ROWS) -> list[Block]:
    """Show each level's hires, moves and layoffs in the shared years, and the moves beside the ladders."""
    decisions, blocks = hedge.decisions, list[Block]()
    columns = {name: FLOW_HEADINGS[name] for name in DECIDED if name == "external_hires" or decisions[name].any()}
    for number, (year, levels) in enumerate(decisions.groupby("year"), 1):
        blocks += [f"In {year_name(int(str(year)))}:"] * (hedge.commit_years > 1)
        blocks.append(level_grid(levels, columns, most))
        blocks += move_grid(
            hedge.organization._levels, {"People": hedge._whole.on_paths[number]}, "{:,.0f}".format, most
        )
    return blocks


def staff_grid(hedge: HedgeFigures) -> Grid:
    """Show who holds the posts at the end of the shared years, and the layoffs that follow, in each future."""
    ends = [scenario.years.iloc[hedge.commit_years] for scenario in hedge.scenarios]
    kinds = [kind for kind in STOCKS if kind == "permanent" or any(end[kind] >= _HALF_A_PERSON for end in ends)]
    later = [scenario.years.layoffs[hedge.commit_years + 1 :].sum() for scenario in hedge.scenarios]
    has_layoffs = bool(max(later) >= _HALF_A_PERSON)
    rows = [
        [scenario.name, *(f"{count:,.0f}" for count in (*end[["headcount", *kinds]], *[laid_off] * has_layoffs))]
        for scenario, end, laid_off in zip(hedge.scenarios, ends, map(abs, later), strict=True)
    ]
    return Grid(["Future", "Posts", *map(str.title, kinds), *["Laid off\nlater"] * has_layoffs], rows)


def cost_grid(hedge: HedgeFigures) -> Grid:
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


def regret_grid(hedge: HedgeFigures) -> Grid:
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


def first_year_grid(hedge: HedgeFigures) -> Grid:
    """Set the hedge's coming year beside each scenario's own."""
    year = hedge.decisions.groupby("year")[list(DECIDED)].sum().iloc[0]
    hedged = dict(year) | {"hires": year.external_hires + year.floater_hires}
    plans = [("The hedge", hedged), *((f"{each.name} alone", each.own_next_year) for each in hedge.scenarios)]
    names = [name for name in _OWN_HEADINGS if name == "hires" or any(own[name] >= _HALF_A_PERSON for _, own in plans)]
    rows = [[label, *(f"{abs(own[name]):,.0f}" for name in names)] for label, own in plans]
    return Grid(["Plan for", *(_OWN_HEADINGS[name] for name in names)], rows)


def year_grid(scenario: ScenarioPlan) -> Grid:
    """Show one scenario's totals by coming year."""
    years, headings = (
        scenario.years[1:],
        FLOW_HEADINGS | {"headcount": "Posts"} | {kind: kind.title() for kind in STOCKS},
    )
    names = [name for name in headings if years[name].max() >= _HALF_A_PERSON]
    rows = [
        [str(row["year"]), *(people(row[name]) for name in names), money(row["cost"])]
        for row in years.to_dict("records")
    ]
    return Grid(["Year", *(headings[name] for name in names), "Cost"], rows)


def _above(cost: float, least: float) -> str:
    return "0" if abs(cost - least) <= _AS_MUCH * abs(least) else money(cost - least)
