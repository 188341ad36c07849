"""Decides what a table's columns mean where their headings do not: HR's own headings, and those of newer columns.

An older table may use the name of a column that came after the first release for something else, and must not fail for
that. So its cells decide: if none of them can be that column, it is ignored with a warning. A bad cell among good ones
is still refused.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wfopt._core.arrays import Array
from wfopt._core.words import Unreadable, plural, some
from wfopt._model.column import BadValue, Column
from wfopt._tables.cells import read_rows
from wfopt._tables.dates import is_date
from wfopt._tables.layout import Layout, misspelt, squeezed
from wfopt._tables.numbers import Ambiguous, is_blank, looks_numeric
from wfopt._tables.table import Table

# These are the headings that HR gives to a model's columns, each with the column that it means.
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
        column = columns.get(meant or "")
        if meant and column and column.choices and _why_it_cannot_be(meant, heading, cells, table, layout, column):
            meant = None  # "Country" is no misspelling of "counts", unless it has one of that column's few words.
        if meant is None or all(map(is_blank, cells)):
            ignored = with_figures if any(map(looks_numeric, cells)) else with_text
            ignored.append(f"'{heading}'")
        elif meant not in layout.newer:
            continue  # The layout has refused it as a misspelling.
        elif why := _why_it_cannot_be(meant, heading, cells, table, layout, columns[meant]):
            table.ignore(heading, f", which is not {meant}: {why.message}", why.remedy)
        elif columns[meant].since > _LAST_TO_REFUSE_NEAR_MISSES:
            table.ignore(heading, ".", f"Did you mean '{meant}'? If so, name it that.")
        else:
            table.problems.append(misspelt(heading, meant, table.source))
    if with_figures:
        table.warn("unused_columns", f"{_ignored(with_figures)} No figure there counts in this result.")
    if with_text:
        table.note("unused_columns", _ignored(with_text))


def _ignored(headings: list[str]) -> str:
    return f"ignored {plural('column', headings)} {some(headings, _MOST_LISTED)}."


def drop_other_uses(table: Table, layout: Layout, columns: Mapping[str, Column]) -> None:
    """Drop each column that has a newer column's name and holds something else."""
    for key in [key for key in table.columns if key in layout.newer]:
        if why := _why_it_cannot_be(key, table.headings[key], table.columns[key], table, layout, columns[key]):
            drop_column(table, key, why.message, why.remedy)


def drop_column(table: Table, key: str, reason: str, remedy: str = "") -> None:
    del table.columns[key]
    table.ignore(table.headings[key], f": {reason}", remedy)


def _why_it_cannot_be(
    key: str, heading: str, cells: Array, table: Table, layout: Layout, column: Column
) -> Unreadable | None:
    """Give the first cell's fault if every filled cell has one; None if some cell could be the column `key`."""
    posts = {name: own for name, own in table.columns.items() if name == "headcount"}
    alone = replace(table, columns=posts | {key: cells}, headings=table.headings | {key: heading})
    filled = [(cell, row) for cell, row in zip(cells, read_rows(alone, layout), strict=True) if key in row]
    if not filled:
        return None
    # A date such as 31/03/26 also reads as a list of staff, but not as one that fits every level's posts.
    if column.kind == "counts" and all(_is_date(cell) for cell, _ in filled):
        if all(_fits_the_posts(row[key], row.get("headcount")) for _, row in filled):
            return None
        first_cell, _ = filled[0]
        remedy = "Give the staff by seniority, like 120; 95; 80."
        faults = [Unreadable("bad_list", f"is '{first_cell}', which is a date.", remedy)] * len(filled)
    else:
        faults = [fault for _, row in filled if (fault := _fault(row[key], column))]
        # Among counts or sums of money, such as 3, 0 and 1, a few would pass for rates.
        if column.takes_percent and faults and all(_is_whole_number(row[key]) for _, row in filled):
            return replace(faults[0], message=f"it holds whole numbers, and {key} is a rate. One {faults[0].message}")
    if len(faults) < len(filled):
        return None
    return replace(faults[0], message=f"none of its cells can be {key}. The first {faults[0].message}")


def _fault(value: Any, column: Column) -> Unreadable | None:
    """Say why a value cannot stand in a column, or give None if it can."""
    if isinstance(value, Ambiguous) and not column.is_list:
        return None  # Either reading would do, so the user must say which.
    try:
        column.read(value)
    except BadValue as bad:
        return bad.fault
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
