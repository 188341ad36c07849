"""Lists the moves that are not steps of a ladder, and a model's own paths."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.columns import ENDS, PATH_COLUMNS
from wfopt._organization.levels import Levels
from wfopt._organization.naming import end_name, short_end
from wfopt._organization.organization import Organization
from wfopt._organization.paths import PROMOTION
from wfopt._presentation.blocks import MOST_ROWS, Block, Grid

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
