"""Reads a table's cells as names, numbers and lists of numbers."""

from __future__ import annotations

import re
from itertools import islice
from typing import Any

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import warning
from wfopt._core.words import Unreadable, as_percent
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import Ambiguous, Numbers, is_blank, looks_numeric, read_columns
from wfopt._tables.table import ERROR_TEXT, FAILED, Table

_ROUND_THOUSANDS = re.compile(r"\D*[1-9]\d{0,2}[.,]\d00[^\d%]*")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def read_rows(table: Table, layout: Layout) -> list[dict[str, Any]]:
    """Read each row into a mapping without its blank cells. A cell that cannot be read becomes an `Unreadable`."""
    numeric = {key: cells for key, cells in table.columns.items() if key not in (*layout.names, *layout.texts)}
    lists = {key: [_items(cell, noun) for cell in numeric[key]] for key, noun in layout.lists.items() if key in numeric}
    for key, cells in lists.items():
        numeric[key] = np.array([item for cell in cells for item in cell], dtype=object)

    columns = {
        key: [FAILED if _is_broken_name(cell) else name_in(cell) for cell in table.columns[key]]
        for key in (*layout.names, *layout.texts)
        if key in table.columns
    }
    for key, numbers in read_columns(numeric).items():
        if key in layout.rates and "%" in table.headings[key]:
            numbers = _under_percent_heading(numbers, table.headings[key])
        columns[key] = _values(numbers, numeric[key])
        if key not in lists:
            _warn_of_lost_thousands(table, key, numbers.values)
    for key, cells in lists.items():
        columns[key] = _regrouped(columns[key], cells)
    return [
        {key: value for key, value in zip(columns, row, strict=True) if value is not None}
        for row in zip(*columns.values(), strict=True)
    ]


def _warn_of_lost_thousands(table: Table, key: str, values: Array) -> None:
    """Warn where the file's decimal mark makes 15 of 15.000, in a column that otherwise runs to thousands."""
    for at in np.flatnonzero((values < 1000) & (values >= 1000).any()):
        if isinstance(cell := table.columns[key][at], str) and _ROUND_THOUSANDS.fullmatch(cell):
            message = f"'{cell}' is read as {values[at]:g}, because that is the decimal mark of other cells."
            remedy = f"If {1000 * values[at]:.0f} is meant, write that."
            table.notes.append(warning("may_be_thousands", message, remedy, table.place(at, key)))


def number_in(text: str) -> Any:
    """Read one cell alone: as a number, a percentage as text, "none", an `Unreadable`, or None if it is blank."""
    cells = np.array([text], dtype=object)
    if np.isinf((numbers := read_columns({"": cells})[""]).values[0]):
        return Unreadable("not_finite", f"is '{text}', which is too large.", "Give a smaller number.")
    return _values(numbers, cells)[0]


def name_in(cell: Any) -> Any:
    """Read a cell as a name, or as None if it is blank. A code such as 7.0 or 1E+02 loses its number format."""
    if is_blank(cell):
        return None
    if not isinstance(cell, str):
        return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    if cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_STARTS):
        return cell[1:]  # `defused` added this apostrophe when wfopt wrote the file.
    name = cell.strip()
    if "E+" in name and re.fullmatch(r"\d(\.\d+)?E\+0\d", name) and float(name).is_integer():
        return str(int(float(name)))
    if name.endswith(".0") and name[:-2].isdecimal():
        return name[:-2]
    return name


def defused(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip("'").startswith(_FORMULA_STARTS) else cell


def _is_broken_name(cell: Any) -> bool:
    """Tell an error such as #REF! from a name. One that says "not available", as #N/A does, may label a real group."""
    return isinstance(cell, str) and cell.endswith(("!", "?")) and bool(ERROR_TEXT.fullmatch(cell))


def _values(numbers: Numbers, cells: Array) -> list[Any]:
    """Give each cell's value: a number, a percentage as text, "none", an `Unreadable`, or None for a blank."""
    values: list[Any] = numbers.values.tolist()
    for index in np.flatnonzero(np.isnan(numbers.values)).tolist():
        values[index] = "none" if str(cells[index]).strip().lower() == "none" else numbers.faults.get(index)
    for index in np.flatnonzero(numbers.in_percent & np.isfinite(numbers.values)).tolist():
        values[index] = as_percent(values[index])
    return values


def _under_percent_heading(numbers: Numbers, heading: str) -> Numbers:
    """Read bare numbers under a heading such as "Attrition (%)" as percentages.

    If none of them is above 1, they could as well be fractions, and so they are marked as ambiguous.
    """
    bare = ~numbers.in_percent & ~np.isnan(numbers.values)
    if (numbers.values[bare] > 1).any():
        return Numbers(np.where(bare, numbers.values / 100, numbers.values), numbers.in_percent | bare, numbers.faults)
    doubts = {
        index: Ambiguous(
            "ambiguous_percent",
            f"is {value:g} under the heading '{heading}': {value:g}% or {value * 100:g}%?",
            "Write the % in the cells, or take it out of the heading.",
        )
        for index, value in enumerate(numbers.values.tolist())
        if bare[index] and value
    }
    return Numbers(
        np.where(bare & (numbers.values != 0), np.nan, numbers.values),
        numbers.in_percent,
        numbers.faults | doubts,
    )


def _items(cell: Any, noun: str) -> list[Any]:
    """Split a cell that lists several figures. `noun` says what one of them is, for the message."""
    if not isinstance(cell, str):
        return list(cell) if isinstance(cell, list | tuple | np.ndarray) else [cell]
    text = cell.strip("[]() ")
    items = re.split(r"[;|/\n]|,\s", text)
    if len(items) > 1:
        return [item for item in items if item.strip()]
    if re.search(r"\d[ ,]\d", text) and looks_numeric(text):
        remedy = f"Separate {noun}s with semicolons; use no thousands mark."
        return [Ambiguous("ambiguous_list", f"is '{cell}': one {noun} or several?", remedy)]
    return text.split() if " " in text else text.split(",")


def _regrouped(values: list[Any], lists: list[list[Any]]) -> list[Any]:
    """Gather the values of a column's items back into one list for each cell, or the cell's first fault."""
    regrouped: list[Any] = []
    remaining = iter(values)
    for cell in lists:
        items = list(islice(remaining, len(cell)))
        faults = [item for item in items if isinstance(item, Unreadable)]
        if faults:
            regrouped.append(faults[0])
        elif items in ([None], ["none"]):
            regrouped.append(items[0])
        else:
            regrouped.append(items or None)
    return regrouped
