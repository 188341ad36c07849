"""Matches the rows of a plan or a population to a model's levels."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.column import Column
from wfopt._organization.columns import COLUMNS
from wfopt._organization.levels import Levels
from wfopt._organization.rows import INVALID, read_values
from wfopt._tables.table import Table

NAME_COLUMNS = {"unit": COLUMNS["unit"], "level": COLUMNS["level"]}
UNMATCHED = -1
_MOST_EXPLAINED = 200  # After this many problems, the slow search for the name that was meant is left out.


def read_keyed(
    raw_rows: Sequence[Mapping[str, Any]],
    columns: Mapping[str, Column],
    levels: Levels,
    place: Callable[[int], str],
    problems: list[str],
) -> tuple[Array, dict[str, Array]]:
    """Find each row's position among the levels, and read each column's values, with NaN for a blank."""
    position_of = {key: position for position, key in enumerate(levels.keys)}
    positions = np.full(len(raw_rows), UNMATCHED)
    values = {key: np.full(len(raw_rows), np.nan) for key in columns}
    known = {**NAME_COLUMNS, **columns}
    for index, raw in enumerate(raw_rows):
        faults: list[str] = []
        row = read_values(raw, known, faults)
        unit = row.pop("unit", None if levels.has_units else levels.units[0])
        level = row.pop("level", None)
        positions[index] = position_of.get((unit, level), UNMATCHED)
        if positions[index] == UNMATCHED and INVALID not in (unit, level):
            faults.append(_mismatch(unit, level, levels) if len(problems) < _MOST_EXPLAINED else "it matches no level.")
        for key, value in row.items():
            values[key][index] = np.nan if value is INVALID or value is None else value
        problems += [f"{place(index)}: {fault}" for fault in faults]
    return positions, values


def _mismatch(unit: str | None, level: str | None, levels: Levels) -> str:
    """Say why a row matches no level."""
    if unit is None or level is None:
        return f"{'level' if level is None else 'unit'} is missing. Fill it in."
    return levels.mismatch(unit, level) or ""


def settle_unit_alias(table: Table, levels: Levels) -> None:
    """Ignore a column such as Department where the model has one unit, and note the aliases that are used."""
    if "unit" in table.aliased and not levels.has_units:
        del table.columns["unit"]
        table.notes.append(f"{table.source}: ignored column '{table.aliased.pop('unit')}', as the model has one unit.")
    table.note_aliases()
