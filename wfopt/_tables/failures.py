"""Finds the rows that a spreadsheet's formulas have wiped out, which would otherwise pass for blank rows or notes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

from wfopt._errors import InputError
from wfopt._tables.body import sounds_like_a_total
from wfopt._tables.numbers import is_blank
from wfopt._tables.table import Table
from wfopt._values import Unreadable

_REMEDY = "Mend the formulas, or open the workbook in a spreadsheet program and save it, so that it has their values."
FAILED = Unreadable(f"holds a formula that failed or was never calculated. {_REMEDY}")

# An error as a spreadsheet exports it, in any language: #REF!, #¿NOMBRE?, #DIV/0!, #N/A, #NV, Err:502 or ####.
ERROR_TEXT = re.compile(r"#[¡¿]?[^\W\d][\w/ .]{1,20}[!?]|#[^\W\d]/[^\W\d]{1,2}|#NV|####+|Err:\d{3}")
# A program that cannot calculate a formula exports the formula itself.
_FAILURE_TEXT = re.compile(rf"({ERROR_TEXT.pattern}) *|=[^\W\d].*|=['$(].+")


class FailedRows(InputError):
    """Reports rows of failed formulas in a table whose headings were found."""


def has_failed(cell: Any) -> bool:
    """Tell whether a cell holds a failed formula, or an error or a formula as text."""
    if isinstance(cell, str):
        return bool(_FAILURE_TEXT.fullmatch(cell))
    return cell is FAILED


def may_hold_failures(text: str) -> bool:
    """Tell quickly whether delimited text is worth searching row by row."""
    return any(mark in text for mark in ("#", "=", "Err:")) and bool(_FAILURE_TEXT.search(text))


def refuse_failed_rows(table: Table, rows: Iterable[tuple[int, Sequence[Any]]], anchor: int) -> None:
    """Refuse the entries that are lost to failed formulas.

    `rows` have their numbers and the known columns' cells. Every entry fills the cell at `anchor`.
    """
    kept = set(table.row_numbers.tolist())
    problems = [
        f"{table.source}, row {number}: its cells are errors, such as #REF!, or formulas that were never calculated. "
        f"{_REMEDY} Delete the row if it is no entry."
        for number, cells in rows
        # Two sound cells clear a row, and nearly every row of a long roster.
        if not (_is_sound(cells[anchor]) and _is_sound(cells[anchor - 1]))
        and _is_lost(cells, cells[anchor], is_kept=number in kept)
    ]
    if problems:
        raise FailedRows(problems)


def _is_sound(cell: Any) -> bool:
    return not (is_blank(cell) or has_failed(cell))


def _is_lost(cells: Sequence[Any], anchor: Any, *, is_kept: bool) -> bool:
    """Tell whether a row is mostly failures. The few in an entry that was kept are reported cell by cell instead."""
    failed, sound = sum(map(has_failed, cells)), sum(map(_is_sound, cells))
    if has_failed(anchor):
        return not is_kept or failed > sound
    if not failed or any(map(sounds_like_a_total, cells)):
        return False
    # A few errors beside empty cells are only a side column that was filled down too far.
    return 2 * failed > len(cells) if is_blank(anchor) else failed > sound == 1
