"""A roadmap and business as usual, costed by the program and replayed by the simulator."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.outlook import Outlook
from wfopt._simulation.replay import Orders
from wfopt._simulation.verification import Verification
from wfopt._simulation.yearly_check import COST_TOLERANCE, Claims, YearlyCheck
from wfopt._yearly.cost import Costs
from wfopt._yearly.scenario import Course, Scenario

# A cost this far from the simulator's still passes, but is worth finer steps.
_COARSE = COST_TOLERANCE / 2


class Checked(NamedTuple):
    """Costs are the program's, by year and level."""

    course: Course
    cost: Array
    usual_cost: Array
    check: YearlyCheck
    usual_check: YearlyCheck

    @property
    def is_coarse(self) -> bool:
        return any(
            each.cost_errors.max() > _COARSE or any(each.wrong_costs()) for each in (self.check, self.usual_check)
        )

    def verdict(self, scenario: Scenario, *, embedded: bool) -> Verification:
        """Raises SolverError unless both are confirmed. Business as usual may break limits; the roadmap may not."""
        check, usual, shown = self.check, self.usual_check, slice(scenario.outlook.shown)
        failures = [*check.wrong_costs(), *check.wrong_staff(), *check.broken_limits()]
        failures += [f"business as usual, {failure}" for failure in (*usual.wrong_costs(), *usual.wrong_staff())]
        cost = float(scenario.weights[shown] @ check.cost[shown])
        verification = Verification(not failures, cost, float(check.cost_errors.max()), tuple(failures))
        if embedded:
            verification._require(
                f"If only costs differ, build the model with steps_a_year={2 * scenario.steps}. "
                "Otherwise look for a removed constraint that the dynamics need."
            )
        verification._require("Look for extreme values in these years and levels.")
        return verification


def check(costs: Costs, scenario: Scenario, standing: Outlook, course: Course, usual: Course) -> Checked:
    """The simulator gets the decisions alone, and holds them against the `standing` limits."""

    def replayed(course: Course, outlook: Outlook) -> tuple[Array, YearlyCheck]:
        figures = course._asdict() | {"cost": costs.in_numbers(course)}
        orders = Orders(*(figures[name] for name in Orders._fields))
        claims = Claims(*(figures[name] for name in Claims._fields))
        return figures["cost"], YearlyCheck(outlook, scenario.today, orders, claims)

    course = _netted(course)
    cost, own_check = replayed(course, standing)
    usual_cost, usual_check = replayed(usual, scenario.outlook)
    return Checked(course, cost, usual_cost, own_check, usual_check)


def _netted(course: Course) -> Course:
    """Where vacancies cost nothing, IPOPT leaves as many of them as it likes beside as many surplus staff."""
    both = np.minimum(course.vacant, course.surplus)
    return course._replace(vacant=course.vacant - both, surplus=course.surplus - both)
