"""Reads the people a year whom a steady plan moves along each path."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._inputs.json_file import read_json
from wfopt._inputs.plan_file import without_rounding
from wfopt._organization.column import Column
from wfopt._organization.columns import ENDS, MOST_LEVELS, MOST_PATHS, PATH_COLUMNS
from wfopt._organization.levels import Levels
from wfopt._organization.path_rows import EndNames, written_end
from wfopt._organization.rows import INVALID, read_values
from wfopt._tables.cells import read_rows
from wfopt._tables.layout import Layout
from wfopt._tables.reading import read_table, sheet_names
from wfopt._tables.text import as_path

_SHEET = "Moves"
_COLUMNS = {end: PATH_COLUMNS[end] for end in ENDS} | {"people": Column("number", "people a year")}
_LAYOUT = Layout(
    columns={key: key for key in _COLUMNS},
    needed=[("from",), ("to",), ("people",)],
    most_rows=MOST_LEVELS + MOST_PATHS,
    names=ENDS,
    anchors=ENDS,
    sheet=_SHEET,
    passed_over=("kind",),
)


def moves_beside(plan: Any) -> Any:
    """Find the table of moves in the file that holds a plan, if it is a result or a workbook that has one."""
    if isinstance(plan, pd.DataFrame):
        return None
    if as_path(plan).suffix.lower() == ".json":
        document = read_json(as_path(plan))
        rows = document.get("moves") if isinstance(document, dict) else None
        return pd.DataFrame(rows) if isinstance(rows, list) and all(isinstance(row, dict) for row in rows) else None
    return plan if _SHEET in sheet_names(plan) else None


def read_moves(given: Any, levels: Levels, notes: list[str]) -> Array:
    """Read a table of from, to and people. A promotion without a row moves nobody."""
    people = np.zeros(len(levels.moves))
    if isinstance(given, pd.DataFrame) and given.empty:
        return people
    table, names = read_table(given, _LAYOUT, entries="paths"), EndNames(levels.keys)
    first_given: dict[int, int] = {}
    for index, raw in enumerate(read_rows(table, _LAYOUT)):
        faults: list[str] = []
        row = names.resolved(read_values(without_rounding(raw, levels), _COLUMNS, faults), faults)
        if row.get("people") is None:
            faults.append("people is missing. Give the people a year, or 0.")
        elif INVALID not in row.values():
            path = levels.path_between(row["from"], row["to"])
            if path is None or path >= len(people):
                ends = f"from '{written_end(row['from'])}' to '{written_end(row['to'])}'"
                faults += [f"the model has no promotion {ends}. Add that path, or make people 0."] * bool(row["people"])
            elif first_given.setdefault(path, index) != index:
                faults.append(f"this path is given twice, first at {table.place(first_given[path])}. Keep one.")
            else:
                people[path] = row["people"]
        table.problems += [f"{table.place(index)}: {fault}" for fault in faults]
    if table.problems:
        raise InputError(table.problems)
    notes += table.notes
    return people
