"""The trend of a pay scale is a `wage` and a `wage_growth` that stand beside the scale and only describe it.

Calibrated models have one, for programs that read those two columns. A row does not store the two figures. It stores,
under TREND, how far into its first year the trend meets the scale, so the figures follow every change to the scale.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

TREND = "trend_meets_scale"
# Where seniority is counted in whole years, a step is the pay at a year's start. Otherwise it is the pay at its middle.
YEAR_START, MID_YEAR = 0.0, 0.5
TREND_COLUMNS = ("wage", "wage_growth")
_ROUNDING = 1e-5  # A figure written to six digits may be off by this share.


def trend_of(scale: Sequence[float], meets_at: float) -> dict[str, float]:
    """Give the wage and wage_growth of a pay scale, to six digits."""
    # The last step is passed over where it can be, because the seniorities seen may end partway through its year.
    years = len(scale) - 2 if len(scale) > 2 else len(scale) - 1
    growth = math.log(scale[years] / scale[0]) / years if years else 0.0
    wage = scale[0] * math.exp(-growth * meets_at)
    return {"wage": float(f"{wage:.6g}"), "wage_growth": float(f"{growth:.6g}")}


def meeting_point(scale: Sequence[float], stated: Mapping[str, float]) -> float | None:
    """Find where the trend with the `stated` figures meets the scale. It is None if they are not the scale's trend."""
    for meets_at in (YEAR_START, MID_YEAR):
        trend = trend_of(scale, meets_at)
        if all(math.isclose(value, trend[key], rel_tol=_ROUNDING) for key, value in stated.items()):
            return meets_at
    return None


def with_trend(row: Mapping[str, Any]) -> dict[str, Any]:
    """Give a row's columns as users see them, with the figures of its trend before its pay scale."""
    columns: dict[str, Any] = {}
    for key, value in row.items():
        if key == "pay_scale" and TREND in row:
            columns |= trend_of(value, row[TREND])
        if key != TREND:
            columns[key] = value
    return columns
