"""Declares the figures that a roadmap reports."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._model.levels import Levels
from wfopt._report.tables import move_table, stacked_table
from wfopt._roadmap.cost import CostParts
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import YearlyPlan, at_start

DECIDED = ("external_hires", "floater_hires", "promotions", "redeployed", "layoffs")
AS_GOOD = 1e-3  # A saving below this share is within what the simulator confirms.
SHOWN_AS_ZERO = 5e-5  # A share below this prints as 0.00%.
FEWEST_USED = 0.01  # Fewer temporary staff than this are the solver's residue.


@dataclass(frozen=True)
class YearlyPrice:
    """Describes a limit that binds in a `year`. `price` is the objective's change per unit rise of `limit` that year.

    If `tied`, it binds together with another, and `price` is the slope on the side that loosens it. A limit on a
    path is at its source, and `to` names its destination.
    """

    constraint: str
    unit: str | None
    level: str | None
    year: int
    limit: float
    price: float | None
    tied: bool
    sentence: str
    to: str | None = None


@dataclass(frozen=True)
class RuleGivenWay:
    """Describes a `rule` that gave way by so many `people`, because these `limits` left no plan within it."""

    rule: str
    unit: str
    level: str
    year: int
    people: float
    limits: tuple[str, ...]
    sentence: str


# Makes a roadmap's tables of levels and of years, which start with today, and its table of moves.

STOCKS = ("permanent", "floaters", "temporary", "vacant", "surplus")
FLOWS = ("external_hires", "floater_hires", "promotions", "layoffs", "leavers", "redeployed")
_MONEY = (*(f"cost_{part}" for part in CostParts._fields), "cash")

Figures = dict[int, dict[str, Array]]  # by year and column, with an entry for each level


def yearly_level_table(levels: Levels, blocks: Sequence[Figures]) -> pd.DataFrame:
    """Make the table of all `levels`, from the figures of the blocks that they are in."""
    slices = {
        year: {name: np.concatenate([block[year][name] for block in blocks]) for name in columns}
        for year, columns in blocks[0].items()
    }
    return stacked_table(levels, "year", slices)


def figures_by_year(horizon: Horizon, plan: YearlyPlan, cost: CostParts, cost_today: CostParts) -> Figures:
    """Collect today and the years shown.

    `leavers` are the permanent staff and floaters who go of their own accord, with the hires who leave at once.
    """
    forecast, nobody = horizon.forecast, np.zeros(len(horizon.levels))
    employees = plan.permanent + plan.floaters
    early_leavers = plan.external_hires * horizon.levels.early_leavers
    joined = plan.arrivals + early_leavers + plan.floater_hires - plan.exits
    leavers = np.maximum(at_start(employees, horizon.permanent_today) + joined - employees, 0)
    ahead = plan._asdict() | {"headcount": forecast.posts[1:], "leavers": leavers} | _money(horizon, cost)
    ahead["ready"] = np.maximum(plan.ready, 0)  # a pool that layoffs have overdrawn is empty
    today = horizon.mismatch_today._asdict()
    today |= {
        "headcount": forecast.posts[0],
        "permanent": horizon.permanent_today,
        "ready": horizon.ready_today,
    }
    today |= _money(horizon, cost_today)

    names = ("headcount", *STOCKS, *FLOWS, "ready", "cost", *_MONEY)
    slices = {int(forecast.years[0]): {name: today.get(name, nobody) for name in names}}
    for year in range(forecast.shown):
        slices[int(forecast.years[year + 1])] = {name: ahead[name][year] for name in names}
    return slices


def _money(horizon: Horizon, cost: CostParts) -> dict[str, Array]:
    cash = cost.cash(horizon.levels.paid_periods_per_year)
    return {"cost": cost.total} | dict(zip(_MONEY, (*cost, cash), strict=True))


def yearly_move_table(
    levels: Levels, years: Array, plans: Sequence[YearlyPlan], usual: Sequence[YearlyPlan]
) -> pd.DataFrame:
    """Make the table of the people on each path in these coming `years`, from each block's plan and its usual one."""

    def on_paths(blocks: Sequence[YearlyPlan]) -> Array:
        by_kind = [*(plan.moves for plan in blocks), *(plan.redeployments for plan in blocks)]
        return np.hstack(by_kind)[: len(years)].ravel()

    paths = move_table(levels, {"people": np.zeros(len(levels.paths))})
    table = pd.concat([paths] * len(years), ignore_index=True)
    table.insert(0, "year", np.repeat(years, len(paths)))
    return table.assign(people=on_paths(plans), baseline_people=on_paths(usual))


def year_table(levels: pd.DataFrame, baseline_levels: pd.DataFrame) -> pd.DataFrame:
    """Sum the levels by year, and add the cost and the cash of business as usual."""
    table = levels.groupby("year", as_index=False)[["cost", "headcount", *STOCKS, *FLOWS, *_MONEY]].sum()
    baseline = baseline_levels.groupby("year")[["cost", "cash"]].sum()
    table.insert(2, "baseline_cost", baseline.cost.to_numpy())
    return table.assign(baseline_cash=baseline.cash.to_numpy())
