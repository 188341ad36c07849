"""Checks the program's costs of a plan and of business as usual against the simulator's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.forecast import Forecast
from wfopt._simulation.replay import YearlyDecisions
from wfopt._simulation.verification import Verification
from wfopt._simulation.yearly_check import COST_TOLERANCE, Claims, YearlyCheck
from wfopt._yearly.cost import Costs
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.plan import YearlyPlan

# A cost this far from the simulator's still passes, but is worth finer steps.
_COARSE = COST_TOLERANCE / 2


class Checked(NamedTuple):
    """Holds a plan, the program's costs by year and level, and the simulator's checks of them."""

    plan: YearlyPlan
    cost: Array
    baseline_cost: Array
    check: YearlyCheck
    baseline_check: YearlyCheck

    @property
    def is_coarse(self) -> bool:
        """Tell whether a cost is far enough from the simulator's to be worth finer steps."""
        return any(
            each.cost_errors.max() > _COARSE or any(each.wrong_costs()) for each in (self.check, self.baseline_check)
        )

    def verdict(self, horizon: Horizon, *, embedded: bool) -> Verification:
        """Confirm both plans, or raise SolverError. Business as usual may break limits; the roadmap may not."""
        check, baseline, shown = self.check, self.baseline_check, slice(horizon.forecast.shown)
        failures = [*check.wrong_costs(), *check.wrong_staff(), *check.broken_limits()]
        failures += [f"business as usual, {failure}" for failure in (*baseline.wrong_costs(), *baseline.wrong_staff())]
        cost = float(horizon.weights[shown] @ check.cost[shown])
        verification = Verification(not failures, cost, float(check.cost_errors.max()), tuple(failures))
        if embedded:
            verification._require(
                f"If only costs differ, build the model with steps_a_year={2 * horizon.steps}. "
                "Otherwise look for a removed constraint that the dynamics need."
            )
        verification._require("Look for extreme values in these years and levels.")
        return verification


def check(costs: Costs, horizon: Horizon, standing: Forecast, plan: YearlyPlan, baseline: YearlyPlan) -> Checked:
    """Cost both plans and replay their decisions alone, holding `plan` against the `standing` limits."""

    def replayed(plan: YearlyPlan, forecast: Forecast) -> tuple[Array, YearlyCheck]:
        figures = plan._asdict() | {"cost": costs.in_numbers(plan)}
        decisions = YearlyDecisions(*(figures[name] for name in YearlyDecisions._fields))
        claims = Claims(*(figures[name] for name in Claims._fields))
        return figures["cost"], YearlyCheck(forecast, horizon.today, decisions, claims)

    plan = _netted(plan)
    cost, own_check = replayed(plan, standing)
    baseline_cost, baseline_check = replayed(baseline, horizon.forecast)
    return Checked(plan, cost, baseline_cost, own_check, baseline_check)


def _netted(plan: YearlyPlan) -> YearlyPlan:
    """Cancel vacancies against surplus staff, because IPOPT leaves any number of both where vacancies are free."""
    both = np.minimum(plan.vacant, plan.surplus)
    return plan._replace(vacant=plan.vacant - both, surplus=plan.surplus - both)
