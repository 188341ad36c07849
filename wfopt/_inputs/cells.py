"""A table's cells as the values that a model file would hold."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from wfopt._inputs.numbers import Ambiguous, Numbers, is_blank, looks_numeric, read_columns
from wfopt._inputs.table import Table
from wfopt._organization.columns import Unreadable, as_percent
from wfopt._organization.levels import Array

NAMES = ("unit", "level")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def read_rows(table: Table, rates: Collection[str]) -> list[dict[str, Any]]:
    """One mapping per row, without its blank cells. A cell that cannot be read is an `Unreadable`."""
    numeric = {key: cells for key, cells in table.columns.items() if key not in NAMES}
    scales = [_steps(cell) for cell in numeric.get("pay_scale", ())]
    if scales:
        numeric["pay_scale"] = np.array([step for scale in scales for step in scale], dtype=object)

    columns = {key: [name_in(cell) for cell in table.columns[key]] for key in NAMES if key in table.columns}
    for key, numbers in read_columns(numeric).items():
        if key in rates and "%" in table.headings[key]:
            numbers = _under_percent_heading(numbers, table.headings[key])
        columns[key] = _values(numbers, numeric[key])
    if scales:
        columns["pay_scale"] = _regrouped(columns["pay_scale"], scales)
    return [
        {key: value for key, value in zip(columns, row, strict=True) if value is not None}
        for row in zip(*columns.values(), strict=True)
    ]


def name_in(cell: Any) -> Any:
    """Without the apostrophe that keeps a name like =1+1 from running as a formula in our own CSV files."""
    if is_blank(cell):
        return None
    if isinstance(cell, str):
        if cell.startswith("'") and cell.lstrip("'").startswith(FORMULA_STARTS):
            return cell[1:]
        return cell.strip().removesuffix(".0") if re.fullmatch(r"\s*\d+\.0\s*", cell) else cell.strip()
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _values(numbers: Numbers, cells: Array) -> list[Any]:
    values: list[Any] = numbers.values.tolist()
    for index in np.flatnonzero(np.isnan(numbers.values)).tolist():
        values[index] = "none" if str(cells[index]).strip().lower() == "none" else numbers.faults.get(index)
    for index in np.flatnonzero(numbers.in_percent & np.isfinite(numbers.values)).tolist():
        values[index] = as_percent(values[index])
    return values


def _under_percent_heading(numbers: Numbers, heading: str) -> Numbers:
    """Under "Attrition (%)", 8 is 8%. If no bare number is above 1, they could as well be fractions."""
    bare = ~numbers.in_percent & ~np.isnan(numbers.values)
    if (numbers.values[bare] > 1).any():
        return Numbers(np.where(bare, numbers.values / 100, numbers.values), numbers.in_percent | bare, numbers.faults)
    doubts = {
        index: Ambiguous(
            f"is {value:g} under the heading '{heading}': {value:g}% or {value * 100:g}%? "
            "Write the % in the cells, or take it out of the heading."
        )
        for index, value in enumerate(numbers.values.tolist())
        if bare[index] and value
    }
    return Numbers(
        np.where(bare & (numbers.values != 0), np.nan, numbers.values),
        numbers.in_percent,
        numbers.faults | doubts,
    )


def _steps(cell: Any) -> list[Any]:
    if not isinstance(cell, str):
        return list(cell) if isinstance(cell, list | tuple | np.ndarray) else [cell]
    text = cell.strip("[]() ")
    if len(steps := re.split(r"[;|/\n]|,\s", text)) > 1:
        return [step for step in steps if step.strip()]
    if re.search(r"\d[ ,]\d", text) and looks_numeric(text):
        return [Ambiguous(f"is '{cell}': one wage or several? Separate wages with semicolons, or use the wage column.")]
    return text.split() if " " in text else text.split(",")


def _regrouped(values: list[Any], scales: list[list[Any]]) -> list[Any]:
    regrouped, remaining = [], iter(values)
    for scale in scales:
        steps = [next(remaining) for _ in scale]
        fault = next((step for step in steps if isinstance(step, Unreadable)), None)
        regrouped.append(fault or (steps[0] if steps in ([None], ["none"]) else steps or None))
    return regrouped
