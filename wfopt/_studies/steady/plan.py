"""Declares what the results that hold a steady plan have in common."""

from __future__ import annotations

import pandas as pd

from wfopt._presentation.output import Output


class SteadyPlan(Output):
    """`plan` has a row per level of `organization`."""

    _main_table = "plan"

    plan: pd.DataFrame


class SolvedPlan(SteadyPlan):
    """A plan that meets the limits, at this `cost`."""

    cost: float
