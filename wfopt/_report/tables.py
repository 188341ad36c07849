"""Turns arrays with an entry for each level or path into the tables that users get, and into grids."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._model.levels import Levels
from wfopt._model.naming import end_name, short_end
from wfopt._report.tree import MOST_ROWS, Block, Grid, Remark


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


def stacked(name: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack tables of one kind, with a first column `name` that tells them apart."""
    if not tables:
        return pd.DataFrame(columns=[name])
    return pd.concat(tables, names=[name, None]).reset_index(level=name).reset_index(drop=True)


def move_table(levels: Levels, columns: dict[str, Array]) -> pd.DataFrame:
    """Tabulate figures that have an entry for each path, or for each promotion alone."""
    paths, count = levels.paths, len(next(iter(columns.values())))
    names = np.array([end_name(*key) for key in levels.keys], dtype=object)
    ends = {"from": names[paths.source[:count]], "to": names[paths.target[:count]], "kind": paths.kinds[:count]}
    return pd.DataFrame(ends | columns)


def move_grid(
    levels: Levels, columns: Mapping[str, Array], show: Callable[[float], str], most: int = MOST_ROWS
) -> list[Block]:
    """Tabulate the paths beside the ladders that anyone takes. `columns` have the people on each, by heading."""
    paths, people = levels.paths, np.max(list(columns.values()), axis=0)
    beside = np.flatnonzero(~paths.is_step[: len(people)])
    used = np.array([at for at in beside.tolist() if people[at] and show(people[at]) != show(0)], dtype=int)
    if not len(used):
        return [Remark("Nobody takes a path beside the ladders.", "quiet")] if len(beside) else []
    largest, kinds = np.sort(used[np.argsort(-people[used], kind="stable")[:most]]), paths.kinds
    rows = [
        [
            *(short_end(end_name(*levels.keys[end[at]])) for end in (paths.source, paths.target)),
            kinds[at],
            *(show(column[at]) for column in columns.values()),
        ]
        for at in largest.tolist()
    ]
    others = Remark(f"These are the largest of {len(used):,}. A saved result has them all.", "quiet")
    return [Grid(["From", "To", "Kind", *columns], rows, 3), others if len(used) > most else None]
