"""Declares the figures of a sweep."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wfopt._organization.columns import OVERRIDABLE
from wfopt._organization.organization import Organization
from wfopt._organization.what_if import what_if
from wfopt._presentation.output import Output


@dataclass(frozen=True, eq=False, repr=False)
class SweepFigures(Output):
    """Holds the optimum at each point of a grid of values.

    `points` has a row per finished point: the `varied` keys, then status, cost and mix. Those `multiplied` hold
    factors.

    `interrupted` is true if Ctrl-C ended the sweep early. `break_even_premium`, for a sweep of temp_premium alone, is
    the premium above which the optimum has no temporary staff.
    """

    _kind = "sweep"
    _main_table = "points"

    varied: tuple[str, ...]
    interrupted: bool
    break_even_premium: float | None
    points: pd.DataFrame
    organization: Organization
    multiplied: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def _as_text(self, key: str, value: float) -> str:
        if key in self.multiplied:
            return f"×{value:.4g}"
        return f"{100 * value:.4g}%" if OVERRIDABLE[what_if(key, None).key].takes_percent else f"{value:,.6g}"

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        document["points"] = [
            {"values": {key: row.pop(key) for key in self.varied}, **row} for row in document["points"]
        ]
        return document
