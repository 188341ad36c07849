"""Sets a roadmap's cash against its budget, in sentences and a grid."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wfopt._organization.columns import BUDGET
from wfopt._organization.naming import year_name
from wfopt._organization.organization import Organization
from wfopt._presentation.blocks import MOST_YEARS, Grid, money, share, thinned
from wfopt._presentation.wording import total_money
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.roadmap.risk import Risk

_ROUNDING = 1e-7  # Cash this little above the budget, as a share, is within it.
ABOUT_CASH = "Cash is the money spent in a year. It leaves out the cost of empty posts, which nobody is paid."
ABOUT_OVERRUNS = (
    "The runs aim at the plan's staff, and make no cuts when money runs short. For a margin, plan with a lower budget."
)


def has_budget(roadmap: RoadmapFigures) -> bool:
    return BUDGET in roadmap.years


def usual_overrun(roadmap: RoadmapFigures) -> list[str]:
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


def own_overrun(roadmap: RoadmapFigures) -> list[str]:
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


def budget_sentences(roadmap: RoadmapFigures) -> list[str]:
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


def budget_prices(roadmap: RoadmapFigures) -> list[str]:
    """Say what more budget would be worth, in each year in which it binds."""
    return [price.sentence for price in roadmap.shadow_prices if price.constraint == BUDGET]


def budget_grid(roadmap: RoadmapFigures, most: int = MOST_YEARS) -> Grid:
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


def _budget_years(roadmap: RoadmapFigures) -> pd.DataFrame:
    """Take the years that have a budget, and add the `overrun` of business as usual."""
    years = roadmap.years.dropna(subset=BUDGET)
    excess = years.baseline_cash - years.budget
    return years.assign(overrun=np.where(excess > _ROUNDING * years.budget, excess, 0.0))


def _binds_at_the_end(roadmap: RoadmapFigures) -> bool:
    last = roadmap.years.year.iloc[-1]
    return any(price.constraint == BUDGET and price.year == last for price in roadmap.shadow_prices)
