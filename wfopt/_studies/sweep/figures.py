"""The figures of a sweep."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wfopt._organization.organization import Organization
from wfopt._presentation.output import Output


@dataclass(frozen=True, eq=False, repr=False)
class SweepFigures(Output):
    """`points` has a row per finished point: the `varied` keys, then status, cost and mix.

    `interrupted` is true if Ctrl-C ended the sweep early. `break_even_premium`, for a sweep of temp_premium
    alone, is the premium above which the optimum has no temporary staff.
    """

    _kind = "sweep"
    _main_table = "points"

    varied: tuple[str, ...]
    interrupted: bool
    break_even_premium: float | None
    points: pd.DataFrame
    organization: Organization

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        document["points"] = [
            {"values": {key: row.pop(key) for key in self.varied}, **row} for row in document["points"]
        ]
        return document
