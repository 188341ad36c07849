"""Matches the rows of a table about a model's levels, such as a plan or today's staff, to those levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue
from wfopt._model.column import Column, fault_in
from wfopt._model.columns import COLUMNS, NAMES
from wfopt._model.levels import Levels
from wfopt._model.rows import INVALID, missing, read_values
from wfopt._tables.table import Table, sounds_like_a_total

NAME_COLUMNS = {key: COLUMNS[key] for key in NAMES}
UNMATCHED = -1
_MOST_EXPLAINED = 200  # After this many problems, the slow search for the name that was meant is left out.


def read_keyed(
    table: Table, raw_rows: Sequence[Mapping[str, Any]], columns: Mapping[str, Column], levels: Levels
) -> tuple[Array, dict[str, Array]]:
    """Find each row's position among the levels, and read each column's values, with NaN for a blank."""
    position_of = {key: position for position, key in enumerate(levels.keys)}
    positions = np.full(len(raw_rows), UNMATCHED)
    values = {key: np.full(len(raw_rows), np.nan) for key in columns}
    known = {**NAME_COLUMNS, **columns}
    for index, raw in enumerate(raw_rows):
        faults: list[Issue] = []
        row = read_values(raw, known, faults)
        unit = row.pop("unit", None if levels.has_units else levels.units[0])
        level = row.pop("level", None)
        positions[index] = position = position_of.get((unit, level), UNMATCHED)
        if position != UNMATCHED:
            faults = [fault.at(levels.place(position)) for fault in faults]
        elif INVALID not in (unit, level):
            faults += _mismatch(unit, level, levels, len(table.problems))
        for key, value in row.items():
            values[key][index] = np.nan if value is INVALID or value is None else value
        table.problems += [fault.at(table.place(index)) for fault in faults]
    return positions, values


def _mismatch(unit: str | None, level: str | None, levels: Levels, problems_so_far: int) -> list[Issue]:
    """Say why a row matches no level."""
    if problems_so_far >= _MOST_EXPLAINED:
        return [fault_in("level", "unknown_level", "it matches no level.")]
    if unit is None or level is None:
        return [missing("level" if level is None else "unit")]
    return levels.mismatch(unit, level)


def settle_names(table: Table, levels: Levels) -> None:
    """Skip the totals, ignore a column such as Department where the model has one unit, and note the aliases used."""
    without_named_totals(table, levels)
    if "unit" in table.aliased and not levels.has_units:
        del table.columns["unit"]
        heading = table.aliased.pop("unit")
        table.note("ignored_column", f"ignored column '{heading}', as the model has one unit.", heading=heading)
    table.note_aliases()


def without_named_totals(table: Table, levels: Levels) -> None:
    """Drop the rows that are called totals and match no level or unit."""
    known = {*levels.names, *levels.units}
    totals: dict[int, str] = {}
    for cells in (table.columns[key] for key in (*NAMES, "year") if key in table.columns):
        codes, names = pd.factorize(cells)
        total_codes = [
            code for code, name in enumerate(names) if sounds_like_a_total(name) and name.strip() not in known
        ]
        totals |= {at: cells[at] for at in np.flatnonzero(np.isin(codes, total_codes)).tolist()}
    table.skip_totals(sorted(totals), list(totals.values()))
