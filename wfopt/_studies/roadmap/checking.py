"""Checks the program's costs of a plan and of business as usual against the simulator's."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.forecast import Forecast
from wfopt._organization.organization import Organization
from wfopt._programs.roadmap.parts import Part
from wfopt._simulation.replay import YearlyDecisions
from wfopt._simulation.verification import Verification
from wfopt._simulation.yearly_check import COST_TOLERANCE, Claims, Leeway, YearlyCheck
from wfopt._studies.roadmap.request import MOST_STEPS
from wfopt._yearly.cost import CostParts, Costs
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.plan import YearlyPlan

# A cost this far from the simulator's still passes, but is worth finer steps.
_COARSE = COST_TOLERANCE / 2
_FINEST_STEPS = 96  # a year


class Costed(NamedTuple):
    """Holds one block's plan and its business as usual, with the program's costs by year and level, and today's.

    `name` tells it from a model's other blocks. `budget` is the one that still holds in each year, or NaN.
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


def costed(part: Part, x: Array) -> Costed:
    """Cost a point. Where even the program's finest steps were needed, numbers can afford finer ones still."""
    plan, costs = _netted(part.plan(x)), part.record.costs
    if part.horizon.steps >= MOST_STEPS:
        costs = Costs(replace(part.horizon, steps=_FINEST_STEPS))
    return Costed(
        name=part.name,
        horizon=part.horizon,
        organization=part.record.request.organization,
        plan=plan,
        baseline=part.baseline,
        cost=costs.in_numbers(plan),
        baseline_cost=costs.in_numbers(part.baseline),
        cost_today=costs.today(),
        budget=part.enforced_forecast().budget,
    )


class Check:
    """Replays the decisions alone of one block's plan and of its business as usual.

    The plan is held against the limits that the user left standing, and against the rules with their `leeway`.
    """

    def __init__(self, part: Part, figures: Costed, leeway: Leeway) -> None:
        self._horizon, self._leeway = part.horizon, leeway
        self._own = _replayed(part.enforced_forecast(), part.horizon, figures.plan, figures.cost)
        self._baseline = _replayed(part.horizon.forecast, part.horizon, part.baseline, figures.baseline_cost)

    @property
    def is_coarse(self) -> bool:
        """Tell whether a cost is far enough from the simulator's to be worth finer steps."""
        return any(each.cost_errors.max() > _COARSE or any(each.wrong_costs()) for each in (self._own, self._baseline))

    def verdict(self, *, embedded: bool) -> Verification:
        """Confirm both plans, or raise SolverError. Business as usual may break limits; the roadmap may not."""
        own, baseline, horizon = self._own, self._baseline, self._horizon
        shown = slice(horizon.forecast.shown)
        failures = [*own.wrong_costs(), *own.wrong_staff(), *own.broken_limits(self._leeway)]
        failures += [f"business as usual, {failure}" for failure in (*baseline.wrong_costs(), *baseline.wrong_staff())]
        cost = float(horizon.weights[shown] @ own.cost[shown])
        verification = Verification(not failures, cost, float(own.cost_errors.max()), tuple(failures))
        if embedded:
            verification._require(
                f"If only costs differ, build the model with steps_a_year={2 * horizon.steps}. "
                "Otherwise look for a removed constraint that the dynamics need."
            )
        verification._require("Look for extreme values in these years and levels.")
        return verification


def _replayed(forecast: Forecast, horizon: Horizon, plan: YearlyPlan, cost: CostParts) -> YearlyCheck:
    figures = plan._asdict() | {"cost": cost.total}
    decisions = YearlyDecisions(**{name: figures[name] for name in YearlyDecisions._fields})
    claims = Claims(**{name: figures[name] for name in Claims._fields})
    return YearlyCheck(forecast, horizon.today, decisions, claims, horizon.shared)


def _netted(plan: YearlyPlan) -> YearlyPlan:
    """Cancel vacancies against surplus staff, because IPOPT leaves any number of both where vacancies are free."""
    both = np.minimum(plan.vacant, plan.surplus)
    return plan._replace(vacant=plan.vacant - both, surplus=plan.surplus - both)
