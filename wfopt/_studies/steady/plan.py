"""Declares what the results that hold a steady plan have in common."""

from __future__ import annotations

import pandas as pd

from wfopt._organization.plan import Plan
from wfopt._presentation.output import Output
from wfopt._studies.steady.plan_table import plan_of


class SteadyPlan(Output):
    """`plan` has a row per level of `organization`, and `moves` one per promotion path."""

    _main_table = "plan"

    plan: pd.DataFrame
    moves: pd.DataFrame | None

    @property
    def _steady(self) -> Plan:
        """Give the plan as arrays. A result that was stored without its moves has only ladders."""
        on_ladders = self.plan.promotions.to_numpy(float)[self.organization._levels.moves.source]
        return plan_of(self.plan, on_ladders if self.moves is None else self.moves.people.to_numpy(float))


class SolvedPlan(SteadyPlan):
    """A plan that meets the limits, at this `cost`."""

    cost: float
