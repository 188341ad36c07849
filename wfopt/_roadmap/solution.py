"""Holds what the solver gives: the request, the plan as arrays, and the verdict. All that is shown follows from it.

A solution has no Pyomo model in it, so it can come from another process and outlive the program.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue
from wfopt._model.organization import Organization
from wfopt._report.output import Start
from wfopt._roadmap.cost import CostParts, Costs
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.request import Request
from wfopt._simulation.check import Verification, combined


@dataclass(frozen=True)
class YearlyPrice:
    """Describes a limit that binds in a `year`. `price` is the objective's change per unit rise of `limit` that year.

    If `tied`, it binds together with another, and `price` is the slope on the side that loosens it. A limit on a
    path is at its source, and `to` names its destination.
    """

    constraint: str
    unit: str | None
    level: str | None
    year: int | None  # None for the cap on all the layoffs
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


class CostedPlan(NamedTuple):
    """Holds one block's plan and its business as usual, with the program's costs by year and level, and today's.

    `name` tells it from a model's other blocks. `budget` is the one that still holds in each year, or NaN.
    `verification` is None if the check was waived.
    """

    name: str | None
    horizon: Horizon
    organization: Organization
    plan: YearlyPlan
    baseline: YearlyPlan
    cost: CostParts
    baseline_cost: CostParts
    cost_today: CostParts
    budget: Array
    verification: Verification | None = None

    @staticmethod
    def of(
        horizon: Horizon, org: Organization, plan: YearlyPlan, baseline: YearlyPlan, costs: Costs | None = None
    ) -> CostedPlan:
        """Cost a plan and its business as usual in the horizon's steps."""
        costs = costs or Costs(horizon)
        figures = costs.in_numbers(plan), costs.in_numbers(baseline), costs.today()
        return CostedPlan(None, horizon, org, plan, baseline, *figures, horizon.forecast.budget)

    def in_steps(self, steps: int) -> CostedPlan:
        """Cost the same plans in so many steps a year. Numbers can afford finer steps than a program."""
        if steps == self.horizon.steps:
            return self
        finer = CostedPlan.of(replace(self.horizon, steps=steps), self.organization, self.plan, self.baseline)
        return finer._replace(name=self.name, budget=self.budget)

    @property
    def discounted_costs(self) -> tuple[float, float]:
        """Give the plan's discounted cost over the years shown, and with the look-ahead."""
        by_year = self.horizon.weights * self.cost.total.sum(axis=1)
        return float(by_year[: self.horizon.forecast.shown].sum()), float(by_year.sum())


def budget_of(blocks: Sequence[CostedPlan]) -> Array:
    """Add up the blocks' budgets, from today to the last year shown. It is NaN where any of them has none."""
    return np.append(np.nan, np.sum([block.budget for block in blocks], axis=0)[: blocks[0].horizon.forecast.shown])


@dataclass(frozen=True, eq=False)
class Solution:
    """Holds the plan of each of a program's `blocks`, which in a hedge are its scenarios, and the verdict on them.

    The other names are those of the result. `issues` are what was noted in solving.
    """

    request: Request
    blocks: list[CostedPlan]
    steps_a_year: int  # of the program. The blocks may have been costed in finer steps.
    status: Literal["optimal", "feasible", "local"]
    objective: float
    usual_objective: float  # the cost with the terms that are no costs, whatever was minimised
    lower_bound: float | None
    gap: float | None
    starts: tuple[Start, ...]
    is_baseline: bool
    baseline_breaks: tuple[str, ...]
    rules_given_way: tuple[RuleGivenWay, ...]
    issues: tuple[Issue, ...]
    duals: dict[str, float]
    multipliers: dict[Any, Array]  # for a warm start, by the shape of each program that was solved
    shadow_prices: tuple[YearlyPrice, ...] = ()
    saving_if_guesses_hold: float | None = None

    @property
    def horizon(self) -> Horizon:
        """Give the first block's horizon. All blocks have the same years and weights."""
        return self.blocks[0].horizon

    @property
    def money_basis(self) -> Literal["today", "each year"]:
        return "each year" if any((block.horizon.forecast.price_index != 1).any() for block in self.blocks) else "today"

    @property
    def verification(self) -> Verification | None:
        checks = [block.verification for block in self.blocks if block.verification]
        return combined(checks) if checks else None
