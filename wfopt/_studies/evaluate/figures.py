"""Declares the figures of an evaluation."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from wfopt._organization.organization import Organization
from wfopt._studies.steady.plan import SteadyPlan


@dataclass(frozen=True)
class Violation:
    """A broken constraint. `actual` is None where the plan's figure is a ratio to nobody.

    A limit on a path is at its source, and `to` names its destination.
    """

    constraint: str
    unit: str | None
    level: str | None
    limit: float
    actual: float | None
    sentence: str
    to: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class EvaluationFigures(SteadyPlan):
    """Holds the cost of a given plan and the constraints that it breaks.

    `excess` is cost / optimum − 1. The cost of an infeasible plan is the formula's, and cannot be had.

    `cost` is None if the plan uses staff that have no wage; `optimum` is None if the model is infeasible.
    """

    _kind = "evaluation"

    cost: float | None
    feasible: bool
    violations: tuple[Violation, ...]
    optimum: float | None
    excess: float | None
    notes: tuple[str, ...]
    plan: pd.DataFrame
    moves: pd.DataFrame | None
    organization: Organization
