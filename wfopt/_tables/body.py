"""Tells the entries below a header from blank rows, totals and footnotes."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from wfopt._errors import InputError
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import is_blank, looks_numeric
from wfopt._tables.table import Table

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
        for number in long_rows:
            if self._too_long[number] or len(long_rows) < len(table):
                table.problems.append(
                    f"{table.source}, row {number}: it has more cells than the header. "
                    f"Put quotes around a value that contains {self._delimiter!r}."
                )

    def _is_footnote(self, first: str, filled: list[Any]) -> bool:
        """Tell whether a row begins like a footnote, is mostly empty and has no figures."""
        if not _FOOTNOTE.match(first) or len(filled) > max(1, self.width // 2):
            return False
        # An entry may be named "1. Junior staff", so a row with figures is an entry; a clear footnote may hold a year.
        is_clear = ":" in first or first.startswith(("*", "†", "‡"))
        most_figures = 1 if is_clear else 0
        return sum(map(looks_numeric, filled)) <= most_figures

    def _note_skipped(self, number: int, text: Any) -> None:
        self._table.notes.append(
            f"{self._table.source}, row {number}: skipped as a total or a note ('{str(text)[:_QUOTED_CHARACTERS]}')."
        )


def without_repeated_headings(table: Table, layout: Layout) -> Table:
    """Drop rows that repeat the headings, as a report's later pages do, and refuse a table left without rows."""
    anchor = layout.anchor(table.columns)
    cells = table.columns[anchor]
    repeated = cells == table.headings[anchor] if cells.dtype == object else np.zeros(len(cells), dtype=bool)
    if repeated.any():
        table.notes.append(f"{table.place(repeated.argmax())}: skipped as a repeat of the headings.")
        table.keep(~repeated)
    if not len(table):
        raise InputError([*table.problems, f"{table.source}: there are no rows below the headings. Add some."])
    return table


def sounds_like_a_total(name: Any) -> bool:
    """Tell whether a name may be a total's, as "All pay bands" is.

    It may also be a job's, as "Total Rewards Lead" is.
    """
    return isinstance(name, str) and bool(_TOTAL.fullmatch(name.strip()))


def is_plainly_a_total(name: Any) -> bool:
    """Tell whether a name says "total" and little else, so that it is hardly a job's."""
    return isinstance(name, str) and bool(_PLAIN_TOTAL.fullmatch(name.strip()))
