"""Declares the figures that a roadmap reports."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._model.levels import Levels
from wfopt._model.organization import Organization
from wfopt._report.files import PICTURE_FILES, TABLE_FILES
from wfopt._report.output import Output, Start
from wfopt._report.tables import move_table, stacked_table
from wfopt._roadmap.cost import CostParts
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import YearlyPlan, at_start
from wfopt._roadmap.ranges import Risk, RiskInputs
from wfopt._simulation.check import Verification
from wfopt._version import __version__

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


@dataclass(frozen=True, eq=False, repr=False)
class RoadmapFigures(Output):
    """Holds a plan for each year from today to the last shown: `years` for the company, and `levels` for each level.

    Staff are counted at a year's end, flows are people a year, and their `cost` is the year's mean per wage period.
    Discounted costs are sums of money. The baseline is business as usual; `is_baseline` says that it is also the
    roadmap, and `baseline_breaks` lists the limits that it breaks. `status` is "local" if nothing proves it cheapest.
    `objective`, `lower_bound` and `gap` are of the program's objective, which includes the steadiness term.
    `minimises_cost` is false if that objective was replaced or edited in Pyomo.
    `risk` is None unless runs were asked for, and `verification` is None if the check was waived.

    `moves` has the people on each path in each coming year, the steps of the ladders included.
    `baseline_levels` is business as usual in the layout of `levels`. `saving_parts` add up to `saving`.
    `saving_if_guesses_hold` is what temporary staff would save besides, if their guessed premium were true.
    `caveats` are those of the `notes` that must be read beside the advice.

    `money_basis` is "each year" if a pay award raises prices, and otherwise "today". A year's `cash` is the money
    spent in it: its `cost` without `cost_vacancies`, times the wage periods in a year.
    """

    _kind = "roadmap"
    _main_table = "levels"
    _suffixes = (*TABLE_FILES, ".html", *PICTURE_FILES)

    status: Literal["optimal", "feasible", "local"]
    discounted_cost: float
    baseline_discounted_cost: float
    discounted_cost_with_lookahead: float
    baseline_discounted_cost_with_lookahead: float
    is_baseline: bool
    baseline_breaks: tuple[str, ...]
    discount_rate: float
    lookahead: int
    starts_from: Literal["initial", "today", "steady state"]
    objective: float
    lower_bound: float | None
    gap: float | None
    starts: tuple[Start, ...]
    verification: Verification | None
    shadow_prices: tuple[YearlyPrice, ...]
    duals: dict[str, float]
    embedded: bool
    solver: str
    settings: dict[str, Any]
    notes: tuple[str, ...]
    years: pd.DataFrame
    levels: pd.DataFrame
    risk: Risk | None
    organization: Organization
    _risk_inputs: RiskInputs  # None in a roadmap that was read from a file
    wfopt_version: str = __version__
    minimises_cost: bool = True
    baseline_levels: pd.DataFrame | None = None
    saving_parts: dict[str, float] | None = None
    saving_if_guesses_hold: float | None = None
    rules_given_way: tuple[RuleGivenWay, ...] = ()
    caveats: tuple[str, ...] = ()
    money_basis: Literal["today", "each year"] = "today"
    moves: pd.DataFrame | None = None

    @property
    def scenario(self) -> str | None:
        """Name the forecast's scenario that was planned. It is None if there is none, or if several were mixed."""
        return self.settings.get("scenario")

    @property
    def recommended(self) -> Literal["roadmap", "baseline"]:
        """Name the plan to follow. It is business as usual if that keeps the limits and next to nothing is saved."""
        is_as_good = self.minimises_cost and not self.baseline_breaks and min(self._shares_saved) < AS_GOOD
        return "baseline" if is_as_good else "roadmap"

    def _on_paths(self, *, as_usual: bool = False) -> Array:
        """Give the people on each path by year, from today. A roadmap that was stored without them has only ladders."""
        paths, years = self.organization._levels.paths, len(self.years)
        if self.moves is None:
            return self.levels.promotions.to_numpy(float).reshape(years, -1)[:, paths.source]
        people = self.moves["baseline_people" if as_usual else "people"].to_numpy(float)
        return np.append(np.zeros(len(paths)), people).reshape(years, len(paths))

    @property
    def _shares_saved(self) -> tuple[float, float]:
        """Give the share of the baseline cost that is saved over the years shown, and with the look-ahead."""
        shown, in_all = self.baseline_discounted_cost, self.baseline_discounted_cost_with_lookahead
        return self.saving / (shown or math.inf), self.saving_with_lookahead / (in_all or math.inf)

    @property
    def saving(self) -> float:
        """Give the discounted saving against business as usual over the years shown."""
        return self.baseline_discounted_cost - self.discounted_cost

    @property
    def saving_with_lookahead(self) -> float:
        return self.baseline_discounted_cost_with_lookahead - self.discounted_cost_with_lookahead

    @property
    def start_spread(self) -> float:
        """Measure how far the worst start that converged ended from the best, as a share of the objective."""
        objectives = [start.objective for start in self.starts if start.objective is not None]
        return (max(objectives) - min(objectives)) / (max(map(abs, objectives)) or 1.0)

    def to_dict(self) -> dict[str, Any]:
        derived = ("scenario", "saving", "saving_with_lookahead", "start_spread", "recommended")
        return super().to_dict() | {key: getattr(self, key) for key in derived}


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
