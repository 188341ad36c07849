"""Holds the result of a solve that users get. Its fields are the keys of its JSON."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from wfopt._core.issues import Issue, note
from wfopt._model.organization import Organization
from wfopt._report.files import PICTURE_FILES, TABLE_FILES
from wfopt._report.output import Start
from wfopt._report.tree import Block
from wfopt._simulation.check import Verification
from wfopt._steady.charts import draw_flows, draw_mix
from wfopt._steady.plan import ShadowPrice, SolvedPlan
from wfopt._steady.report import quick_transition, summarise
from wfopt._steady.sensitivity import what_if_wrong
from wfopt._steady.transition import transition


@dataclass(frozen=True, eq=False, repr=False)
class Result(SolvedPlan):
    """The cheapest plan. Money is per wage period.

    `status` is "optimal" if `gap` is at most 1e-6, "feasible" if it is wider, and "local" if the user's
    additions leave convexity unknown. `objective`, `lower_bound`, `gap` and `local_optima` are of the
    model's objective, which is `cost` unless the user changed it. `notes` says what stood in the way of a proof.
    """

    _kind = "result"
    _charts = (draw_mix, draw_flows)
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
    _issues: tuple[Issue, ...] = ()

    def __post_init__(self) -> None:
        """Join the `notes` that a caller may give, as text, to those of the study and of the model."""
        noted = super().notes
        given = [note("other", text) for text in self.notes if text not in noted]
        object.__setattr__(self, "_issues", (*given, *self._issues))  # The result is frozen.
        object.__setattr__(self, "notes", super().notes)

    @property
    def saving(self) -> float:
        """Give the saving against `baseline_cost`, where all posts are permanent and promotion is from within."""
        return self.baseline_cost - self.cost

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"saving": self.saving}

    def _summary(self) -> list[Block]:
        return summarise(self, quick_transition(self))

    def _page_summary(self) -> list[Block]:
        return summarise(self, transition(self), what_if_wrong(self))
