"""Gathers levels into a few groups, so that a chart of many units stays readable."""

from __future__ import annotations

import math

import pandas as pd

_MOST_GROUPS = 12


def grades(table: pd.DataFrame) -> pd.Categorical:
    """Group the rows by level name if names are few, and otherwise by rank in the unit. The lowest comes first."""
    rank = table.groupby("unit", sort=False).cumcount()
    by_name = rank.groupby(table.level.to_numpy(), sort=False).mean().sort_values(kind="stable")
    if len(by_name) <= _MOST_GROUPS:
        return pd.Categorical(table.level, categories=by_name.index, ordered=True)
    depth = int(rank.max()) + 1
    span = math.ceil(depth / _MOST_GROUPS)
    names = [f"Rank {low + 1}" + (f" to {min(low + span, depth)}" if span > 1 else "") for low in range(0, depth, span)]
    return pd.Categorical.from_codes(rank // span, categories=names, ordered=True)
