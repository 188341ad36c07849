"""Judges the columns that came after the first release, whose headings an older table may use for something else.

A new column's name must never make an old file fail. So its cells decide: if none of them can be that column, it is
ignored with a warning. A bad cell among good ones is still refused.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.values import Caution
from wfopt._core.words import plural, some
from wfopt._model.column import BadValue, Column
from wfopt._model.columns import COLUMNS
from wfopt._model.levels import Levels
from wfopt._model.rows import INVALID, read_values
from wfopt._tables.cells import read_rows
from wfopt._tables.dates import is_date
from wfopt._tables.layout import Layout, misspelt, squeezed
from wfopt._tables.numbers import Ambiguous, is_blank, looks_numeric
from wfopt._tables.table import Table

_FAR_FROM_THE_POSTS = 2  # Staff do not fit the posts if there are more than this many times as many, or as few.
# Near misses of this release's columns have always been refused. Those of later ones were once ignored, and still are.
_LAST_TO_REFUSE_NEAR_MISSES = 2
_MOST_LISTED = 100  # A note lists this many ignored columns.


def settle_newer_columns(table: Table, layout: Layout, columns: Mapping[str, Column]) -> None:
    """Drop the newer columns that hold something else, and say which other columns are ignored."""
    drop_other_uses(table, layout, columns)
    with_figures: list[str] = []
    with_text: list[str] = []
    for heading, cells in table.others.items():
        if layout.key(heading) or squeezed(heading) in map(squeezed, layout.passed_over):
            continue  # The layout has dealt with it.
        meant = layout.near_miss(heading)
        if meant is None or all(map(is_blank, cells)):
            ignored = with_figures if any(map(looks_numeric, cells)) else with_text
            ignored.append(f"'{heading}'")
        elif meant not in layout.newer:
            continue  # The layout has refused it as a misspelling.
        elif reason := _why_it_cannot_be(meant, heading, cells, table, layout, columns[meant]):
            table.notes.append(Caution(f"{table.source}: ignored column '{heading}', which is not {meant}: {reason}"))
        elif columns[meant].since > _LAST_TO_REFUSE_NEAR_MISSES:
            question = f"Did you mean '{meant}'? If so, name it that."
            table.notes.append(Caution(f"{table.source}: ignored column '{heading}'. {question}"))
        else:
            table.problems.append(f"{table.source}: {misspelt(heading, meant)}")
    if with_figures:
        table.notes.append(Caution(f"{_ignored(table, with_figures)} No figure there counts in this result."))
    if with_text:
        table.notes.append(_ignored(table, with_text))


def drop_other_uses(table: Table, layout: Layout, columns: Mapping[str, Column]) -> None:
    """Drop each column that has a newer column's name and holds something else."""
    for key in [key for key in table.columns if key in layout.newer]:
        if reason := _why_it_cannot_be(key, table.headings[key], table.columns[key], table, layout, columns[key]):
            drop_column(table, key, reason)


def drop_column(table: Table, key: str, reason: str) -> None:
    del table.columns[key]
    table.notes.append(Caution(f"{table.source}: ignored column '{table.headings[key]}': {reason}"))


def _ignored(table: Table, headings: list[str]) -> str:
    return f"{table.source}: ignored {plural('column', headings)} {some(headings, _MOST_LISTED)}."


def _why_it_cannot_be(key: str, heading: str, cells: Array, table: Table, layout: Layout, column: Column) -> str | None:
    """Give the first cell's fault if every filled cell has one; None if some cell could be the column `key`."""
    posts = {name: own for name, own in table.columns.items() if name == "headcount"}
    alone = replace(table, columns=posts | {key: cells}, headings=table.headings | {key: heading})
    filled = [(cell, row) for cell, row in zip(cells, read_rows(alone, layout), strict=True) if key in row]
    if not filled:
        return None
    faults: list[str | None]
    # A date such as 31/03/26 also reads as a list of staff, but not as one that fits every level's posts.
    if column.kind == "counts" and all(_is_date(cell) for cell, _ in filled):
        if all(_fits_the_posts(row[key], row.get("headcount")) for _, row in filled):
            return None
        first_cell, _ = filled[0]
        faults = [f"is '{first_cell}', which is a date. Give the staff by seniority, like 120; 95; 80."]
    else:
        faults = [_fault(row[key], column) for _, row in filled]
        # Among counts or sums of money, such as 3, 0 and 1, a few would pass for rates.
        if column.takes_percent and any(faults) and all(_is_whole_number(row[key]) for _, row in filled):
            return f"it holds whole numbers, and {key} is a rate. One {next(filter(None, faults))}"
    return f"none of its cells can be {key}. The first {faults[0]}" if all(faults) else None


def _fault(value: Any, column: Column) -> str | None:
    """Say why a value cannot stand in a column, or give None if it can."""
    if isinstance(value, Ambiguous) and not column.is_list:
        return None  # Either reading would do, so the user must say which.
    try:
        column.read(value)
    except BadValue as fault:
        return str(fault)
    return None


def _is_whole_number(value: Any) -> bool:
    return isinstance(value, int | float) and float(value).is_integer()


def _is_date(cell: Any) -> bool:
    """Tell whether a cell is a date or a year. Semicolons make it a list."""
    return ";" not in str(cell) and (is_date(cell) or bool(re.fullmatch(r"20\d\d(\.0)?", str(cell).strip())))


def _fits_the_posts(counts: Any, posts: Any) -> bool:
    """Tell whether a list of staff by seniority adds up to anywhere near the level's posts."""
    if not isinstance(counts, list) or not all(isinstance(count, float) for count in counts):
        return False
    return not isinstance(posts, float) or posts / _FAR_FROM_THE_POSTS <= sum(counts) <= posts * _FAR_FROM_THE_POSTS


# Lists the headings that HR gives to a model's columns, each with the column that it means.

NAME_HEADINGS = {
    **dict.fromkeys(("grade", "band", "rank", "job level", "job grade", "pay band", "pay grade"), "level"),
    **dict.fromkeys(("department", "dept", "division", "business unit"), "unit"),
}
FIGURE_HEADINGS = {
    **dict.fromkeys(("FTE", "FTEs", "posts", "positions", "staff", "employees", "staff in post"), "headcount"),
    **dict.fromkeys(
        ("turnover", "turnover rate", "staff turnover", "annual turnover", "attrition rate", "leaving rate"),
        "attrition",
    ),
}
PAY_HEADINGS = dict.fromkeys(
    ("salary", "pay", "annual salary", "base salary", "starting salary", "entry salary", "entry wage"), "wage"
)


# Matches the rows of a plan or a population to a model's levels.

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
