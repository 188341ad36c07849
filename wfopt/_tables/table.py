"""Holds a table as it was found in a file, and tells its entries from totals, footnotes and failed rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Issue, Place, note, warning
from wfopt._core.words import Unreadable, some
from wfopt._tables.dates import DAY_ZERO
from wfopt._tables.layout import Layout, ignored_column
from wfopt._tables.numbers import is_blank, looks_numeric

_MOST_LISTED = 10  # A note lists this many skipped rows.


_PLAIN_TOTAL = re.compile(
    r"((grand|sub|.* )[ -]?)?tota(ls?|le|al)( (staff|headcount|all.*|\(.*\)))?:?|all( (levels|grades|staff|employees))?"
    r"|sum(me|ma)?|(ins)?gesamt|alle|razem|celkem|итого|всего|[合総总小][計计]|합계",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    rf"{_PLAIN_TOTAL.pattern}|((grand|sub|.* )[ -]?)?tota(ls?|le|al) .*|all .*|(ins)?gesamt\w*|ensemble", re.IGNORECASE
)
_FOOTNOTE = re.compile(r"[*†‡#¹²³]|\[\w+( \d+)?\]|\(\w\)|\d+[.)] +\D|(foot)?notes?\b|sources?\b", re.IGNORECASE)
_MOST_WORDS_IN_A_NAME = 3  # A longer text that is alone in its row reads as a remark.
_QUOTED_CHARACTERS = 40  # A note quotes this much of a skipped row.


_MEND = "Mend the formulas, or open the workbook in a spreadsheet program and save it, so that it has their values."
FAILED = Unreadable("failed_formula", "holds a formula that failed or was never calculated.", _MEND)

# An error as a spreadsheet exports it, in any language: #REF!, #¿NOMBRE?, #DIV/0!, #N/A, #NV, Err:502 or ####.
ERROR_TEXT = re.compile(r"#[¡¿]?[^\W\d][\w/ .]{1,20}[!?]|#[^\W\d]/[^\W\d]{1,2}|#NV|####+|Err:\d{3}")
# A program that cannot calculate a formula exports the formula itself.
_FAILURE_TEXT = re.compile(rf"({ERROR_TEXT.pattern}) *|=[^\W\d].*|=['$(].+")


@dataclass
class Table:
    """Holds the known columns' cells as they were typed. The caller raises `problems` together with its own."""

    source: Place  # its file and sheet
    entries: str = "rows"  # what a message calls them
    headings: dict[str, str] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)
    others: dict[str, Array] = field(default_factory=dict)  # the unknown columns that are kept, by heading
    aliased: dict[str, str] = field(default_factory=dict)  # headings that stand in for a key's own
    row_numbers: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    notes: list[Issue] = field(default_factory=list)
    decimal: str | None = None  # the mark of columns that are numbers already, if it was a comma
    problems: list[Issue] = field(default_factory=list)
    day_zero: date = DAY_ZERO  # from which the file counts its serial dates

    def __len__(self) -> int:
        return len(self.row_numbers)

    def file_of(self, index: Any) -> Place:
        return self.source

    def place(self, index: Any, column: str | None = None) -> Place:
        """Give the place of an entry's row or, with a column's key, of its cell."""
        return self.file_of(index).at(row=int(self.row_numbers[index]), column=column)

    def refusal(self, code: str, message: str, remedy: str, column: str | None = None) -> InputError:
        """Make the error for a fault that ends the reading. It has the problems found so far too."""
        return InputError([*self.problems, Issue(code, message, remedy, self.source.at(column=column))])

    def note(self, code: str, message: str, remedy: str = "", heading: str | None = None) -> None:
        self.notes.append(note(code, message, remedy, self.source.at(column=heading)))

    def warn(self, code: str, message: str, remedy: str = "", heading: str | None = None) -> None:
        self.notes.append(warning(code, message, remedy, self.source.at(column=heading)))

    def ignore(self, heading: Any, why: str, remedy: str) -> None:
        """Warn that a column is not read."""
        self.notes.append(ignored_column(heading, why, remedy, self.source))

    def keep(self, rows: Array | slice) -> None:
        """Drop all rows but these."""
        self.columns = {key: cells[rows] for key, cells in self.columns.items()}
        self.others = {heading: cells[rows] for heading, cells in self.others.items()}
        self.row_numbers = self.row_numbers[rows]

    def note_aliases(self) -> None:
        """Say which headings were taken for columns of another name."""
        if self.aliased:
            readings = ", ".join(f"'{heading}' as {key}" for key, heading in self.aliased.items())
            self.note("read_as", f"read {readings}.")

    def skip_totals(self, rows: Sequence[int] | Array, names: Sequence[str]) -> None:
        """Drop these rows, and say so."""
        if len(rows):
            numbers = some(self.row_numbers[rows].tolist(), _MOST_LISTED)
            named = some([f"'{name}'" for name in dict.fromkeys(names)], _MOST_LISTED)
            if len(rows) > 1:
                kind, place = "totals", self.source.at(label=f"rows {numbers}")
            else:
                kind, place = "a total", self.place(rows[0])
            self.notes.append(note("skipped_total", f"skipped as {kind} ({named}).", place=place))
            self.keep(~np.isin(np.arange(len(self)), rows))


class Body:
    """Tells entries from blank rows, totals and footnotes among the rows that have gaps."""

    def __init__(self, table: Table, header: list[Any], anchor: int, delimiter: str | None) -> None:
        self._table = table
        self._delimiter = delimiter
        self.width = len(header)
        self.anchor = anchor  # the position of the column that every entry fills
        self.skipped: list[int] = []
        self._remarks: set[int] = set()
        self._too_long: dict[int, bool] = {}  # by row number, whether the cells past the header hold anything

    def is_entry(self, row: list[Any], number: int) -> bool:
        """Tell whether a row is an entry, and record it as skipped if not. A short row is padded in place."""
        if len(row) > self.width:
            self._too_long[number] = not all(map(is_blank, row[self.width :]))
        row += [""] * (self.width - len(row))
        filled = [cell for cell in row if not is_blank(cell)]
        first = filled[0].strip() if filled and isinstance(filled[0], str) else ""
        is_total = is_blank(row[self.anchor]) and any(map(sounds_like_a_total, filled[:2]))
        if not filled or is_total or self._is_footnote(first, filled):
            self.skipped.append(number)
            if filled:
                self._note_skipped(number, filled[0])
            return False
        set_apart = self.skipped[-1:] == [number - 1] or number - 1 in self._remarks
        if first and len(filled) == 1 and (set_apart or len(first.split()) > _MOST_WORDS_IN_A_NAME or ":" in first):
            self._remarks.add(number)
        return True

    def finish(self) -> None:
        """Drop the remarks at the foot of the table, and report rows that are longer than the header.

        A lone text is a footnote only below the table. Inside it, it may be an entry that lacks its figures.
        """
        table = self._table
        end = len(table)
        while end and table.row_numbers[end - 1] in self._remarks:
            end -= 1
        for index in range(end, len(table)):
            self._note_skipped(table.row_numbers[index], "".join(str(cells[index]) for cells in table.columns.values()))
        table.keep(slice(end))
        # A delimiter after every row is a habit of some exports; after a few, it has split a value.
        long_rows = table.row_numbers[np.isin(table.row_numbers, list(self._too_long))].tolist()
        remedy = f"Put quotes around a value that contains {self._delimiter!r}."
        for number in long_rows:
            if self._too_long[number] or len(long_rows) < len(table):
                message, place = "it has more cells than the header.", table.source.at(row=number)
                table.problems.append(Issue("long_row", message, remedy, place))

    def _is_footnote(self, first: str, filled: list[Any]) -> bool:
        """Tell whether a row begins like a footnote, is mostly empty and has no figures."""
        if not _FOOTNOTE.match(first) or len(filled) > max(1, self.width // 2):
            return False
        # An entry may be named "1. Junior staff", so a row with figures is an entry; a clear footnote may hold a year.
        is_clear = ":" in first or first.startswith(("*", "†", "‡"))
        most_figures = 1 if is_clear else 0
        return sum(map(looks_numeric, filled)) <= most_figures

    def _note_skipped(self, number: int, text: Any) -> None:
        message = f"skipped as a total or a note ('{str(text)[:_QUOTED_CHARACTERS]}')."
        self._table.notes.append(note("skipped_row", message, place=self._table.source.at(row=int(number))))


def without_repeated_headings(table: Table, layout: Layout) -> Table:
    """Drop rows that repeat the headings, as a report's later pages do, and refuse a table left without rows."""
    anchor = layout.anchor(table.columns)
    cells = table.columns[anchor]
    repeated = cells == table.headings[anchor] if cells.dtype == object else np.zeros(len(cells), dtype=bool)
    if repeated.any():
        table.notes.append(
            note("skipped_row", "skipped as a repeat of the headings.", place=table.place(repeated.argmax()))
        )
        table.keep(~repeated)
    if not len(table):
        raise table.refusal("empty_table", "there are no rows below the headings.", "Add some.")
    return table


def sounds_like_a_total(name: Any) -> bool:
    """Tell whether a name may be a total's, as "All pay bands" is.

    It may also be a job's, as "Total Rewards Lead" is.
    """
    return isinstance(name, str) and bool(_TOTAL.fullmatch(name.strip()))


def is_plainly_a_total(name: Any) -> bool:
    """Tell whether a name says "total" and little else, so that it is hardly a job's."""
    return isinstance(name, str) and bool(_PLAIN_TOTAL.fullmatch(name.strip()))


def may_hold_failures(text: str) -> bool:
    """Tell quickly whether delimited text is worth searching row by row."""
    return any(mark in text for mark in ("#", "=", "Err:")) and bool(_FAILURE_TEXT.search(text))


def refuse_failed_rows(table: Table, rows: Iterable[tuple[int, Sequence[Any]]], anchor: int) -> None:
    """Refuse the entries that are lost to failed formulas, which would otherwise pass for blank rows or notes.

    `rows` have their numbers and the known columns' cells. Every entry fills the cell at `anchor`.
    """
    kept = set(table.row_numbers.tolist())
    message = "its cells are errors, such as #REF!, or formulas that were never calculated."
    problems = [
        Issue("failed_row", message, f"{_MEND} Delete the row if it is no entry.", table.source.at(row=number))
        for number, cells in rows
        # Two sound cells clear a row, and nearly every row of a long roster.
        if not (_is_sound(cells[anchor]) and _is_sound(cells[anchor - 1]))
        and _is_lost(cells, cells[anchor], is_kept=number in kept)
    ]
    if problems:
        raise InputError(problems)


def _has_failed(cell: Any) -> bool:
    """Tell whether a cell holds a failed formula, or an error or a formula as text."""
    if isinstance(cell, str):
        return bool(_FAILURE_TEXT.fullmatch(cell))
    return cell is FAILED


def _is_sound(cell: Any) -> bool:
    return not (is_blank(cell) or _has_failed(cell))


def _is_lost(cells: Sequence[Any], anchor: Any, *, is_kept: bool) -> bool:
    """Tell whether a row is mostly failures. The few in an entry that was kept are reported cell by cell instead."""
    failed, sound = sum(map(_has_failed, cells)), sum(map(_is_sound, cells))
    if _has_failed(anchor):
        return not is_kept or failed > sound
    if not failed or any(map(sounds_like_a_total, cells)):
        return False
    # A few errors beside empty cells are only a side column that was filled down too far.
    return 2 * failed > len(cells) if is_blank(anchor) else failed > sound == 1
