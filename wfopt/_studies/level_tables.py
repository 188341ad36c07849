"""Turns arrays with an entry for each level or path into the tables that users get."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._organization.levels import Levels
from wfopt._organization.naming import end_name


def level_table(levels: Levels, columns: dict[str, Array]) -> pd.DataFrame:
    return pd.DataFrame({"unit": levels.units, "level": levels.names, **columns})


def stacked_table(levels: Levels, name: str, slices: Mapping[Any, dict[str, Array]]) -> pd.DataFrame:
    """Stack per-level columns into a long table, with one slice for each value of `name`."""
    first = next(iter(slices.values()))
    return pd.DataFrame(
        {
            name: np.repeat(list(slices), len(levels)),
            "unit": levels.units * len(slices),
            "level": levels.names * len(slices),
            **{column: np.concatenate([part[column] for part in slices.values()]) for column in first},
        }
    )


def move_table(levels: Levels, columns: dict[str, Array]) -> pd.DataFrame:
    """Tabulate figures that have an entry for each path, or for each promotion alone."""
    paths, count = levels.paths, len(next(iter(columns.values())))
    names = np.array([end_name(*key) for key in levels.keys], dtype=object)
    ends = {"from": names[paths.source[:count]], "to": names[paths.target[:count]], "kind": paths.kinds[:count]}
    return pd.DataFrame(ends | columns)
