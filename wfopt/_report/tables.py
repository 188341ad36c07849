"""Lists a model's inputs for a page."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.words import amount
from wfopt._model.column import Column
from wfopt._model.columns import COLUMNS, COLUMNS_AND_LIMITS, ENDS, NAMES, PATH_COLUMNS, SETTINGS
from wfopt._model.levels import Levels
from wfopt._model.moves import PROMOTION
from wfopt._model.naming import end_name, short_end
from wfopt._model.organization import Organization
from wfopt._report.tree import MOST_ROWS, Block, Grid, by_level, people

# Lists the moves that are not steps of a ladder, and a model's own paths.

_MOST_PATHS_LISTED = 3000


def move_grid(
    levels: Levels, columns: Mapping[str, Array], show: Callable[[float], str], most: int = MOST_ROWS
) -> list[Block]:
    """Tabulate the paths beside the ladders that anyone takes. `columns` have the people on each, by heading."""
    paths, people = levels.paths, np.max(list(columns.values()), axis=0)
    beside = np.flatnonzero(~paths.is_step[: len(people)])
    used = np.array([at for at in beside.tolist() if people[at] and show(people[at]) != show(0)], dtype=int)
    if not len(used):
        return ["Nobody takes a path beside the ladders."] if len(beside) else []
    largest, kinds = np.sort(used[np.argsort(-people[used], kind="stable")[:most]]), paths.kinds
    rows = [
        [
            *(short_end(end_name(*levels.keys[end[at]])) for end in (paths.source, paths.target)),
            kinds[at],
            *(show(column[at]) for column in columns.values()),
        ]
        for at in largest.tolist()
    ]
    others = [f"These are the largest of {len(used):,}. A saved result has them all."] if len(used) > most else []
    return [Grid(["From", "To", "Kind", *columns], rows, 3), *others]


def path_grid(org: Organization, text: Callable[[str, float | None], str]) -> Grid | None:
    """Tabulate the model's paths, if it has any. `text` writes the value of a key."""
    keys = [key for key, column in PATH_COLUMNS.items() if column.is_number and any(key in row for row in org._paths)]
    rows = [
        [
            *(short_end(end_name(*row[end])) for end in ENDS),
            row.get("kind", PROMOTION),
            *(text(key, row.get(key)) for key in keys),
        ]
        for row in org._paths[:_MOST_PATHS_LISTED]
    ]
    return Grid(["From", "To", "Kind", *(key.replace("_", " ") for key in keys)], rows, 3) if rows else None


# Turns arrays with an entry for each level or path into the tables that users get.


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


_MOST_LEVELS_LISTED = 3000


def inputs_of(org: Organization) -> dict[str, Any]:
    """Sort the inputs into those that all levels share, which are said once, and a table of the others."""

    def text(key: str, value: Any) -> str:
        return input_text(COLUMNS_AND_LIMITS[key], value)

    keys = [key for key in COLUMNS if key not in (*NAMES, "guessed")]
    columns = {key: [row.get(key) for row in org._rows] for key in keys}
    values = {key: column for key, column in columns.items() if any(value is not None for value in column)}
    shared = {key: text(key, column[0]) for key, column in values.items() if len(set(column)) == 1}
    varying = {key: column for key, column in values.items() if key not in shared}
    shared |= {key: text(key, value) for key, value in org.limits.items()}
    if "pay_award" in org._settings:
        shared["pay_award"] = input_text(SETTINGS["pay_award"], org._settings["pay_award"])
    if "max_promotion_rate" not in values:
        shared["max_promotion_rate"] = f"{COLUMNS['max_promotion_rate'].default:g} (the default)"
    names = pd.DataFrame({"unit": org._levels.units, "level": org._levels.names})
    grid = by_level(
        names,
        [key.replace("_", " ") for key in varying],
        lambda row: [text(key, column[row.Index]) for key, column in varying.items()],
        _MOST_LEVELS_LISTED,
    )
    paths = path_grid(org, lambda key, value: input_text(PATH_COLUMNS[key], value))
    return {"shared_inputs": shared, "inputs": grid if varying else None, "paths": paths}


def input_text(column: Column, value: Any) -> str:
    """Write one input briefly. A list is summed up rather than spelled out."""
    if value is None:
        return "-"
    if column.kind == "counts":
        return f"{people(sum(value))} people"
    if column.kind == "scale":
        return f"{amount(value[0])} to {amount(value[-1])} over {len(value)} steps"
    return f"{100 * value:.4g}%" if column.takes_percent else f"{value:,.8g}"
