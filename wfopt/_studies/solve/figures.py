"""Declares the figures of a solve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from wfopt._organization.organization import Organization
from wfopt._presentation.files import PICTURE_FILES, TABLE_FILES
from wfopt._simulation.verification import Verification
from wfopt._studies.starts import Start
from wfopt._studies.steady.plan import SolvedPlan


@dataclass(frozen=True)
class ShadowPrice:
    """A limit that binds. `price` is the change in cost per unit rise of `limit`.

    If `tied`, it binds together with another, and `price` is the slope on the side that loosens it. A limit on a
    path is at its source, and `to` names its destination.
    """

    constraint: str
    unit: str | None
    level: str | None
    limit: float
    price: float | None
    tied: bool
    sentence: str
    to: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class ResultFigures(SolvedPlan):
    """The cheapest plan. Money is per wage period.

    `status` is "optimal" if `gap` is at most 1e-6, "feasible" if it is wider, and "local" if the user's
    additions leave convexity unknown. `objective`, `lower_bound`, `gap` and `local_optima` are of the
    model's objective, which is `cost` unless the user changed it. `notes` says what stood in the way of a proof.
    """

    _kind = "result"
    _suffixes = (*TABLE_FILES, ".html", *PICTURE_FILES)

    status: Literal["optimal", "feasible", "local"]
    cost: float
    baseline_cost: float
    objective: float
    lower_bound: float | None
    gap: float | None
    verification: Verification | None
    starts: tuple[Start, ...]
    local_optima: tuple[float, ...]
    shadow_prices: tuple[ShadowPrice, ...]
    duals: dict[str, float]
    embedded: bool
    solver: str
    wfopt_version: str
    settings: dict[str, Any]
    plan: pd.DataFrame
    organization: Organization
    notes: tuple[str, ...] = ()
    moves: pd.DataFrame | None = None

    @property
    def saving(self) -> float:
        """Give the saving against `baseline_cost`, where all posts are permanent and promotion is from within."""
        return self.baseline_cost - self.cost

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"saving": self.saving}
