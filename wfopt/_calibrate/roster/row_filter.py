"""Records which rows of a roster are left out, and why."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError
from wfopt._tables.table import Table

_MOST_FAULTY_SHARE = 0.5  # If a larger share of rows has the same fault, the wrong column was probably named.
# Rows with an unreadable status are dropped if they are at most this many, or at most this share of the leavers.
_MOST_UNKNOWN, _MOST_UNKNOWN_SHARE = 5, 0.25
_ROWS_SHOWN = 5  # A report gives this many row numbers.


@dataclass(frozen=True)
class LeftOut:
    """Counts the rows that were left out for one reason, and gives the first few of their numbers."""

    reason: str
    count: int
    rows: tuple[int, ...]


class Loss(NamedTuple):
    """Marks the `rows` that were dropped for one reason, and says how a user can keep them."""

    reason: str
    remedy: str
    rows: Array


class RowFilter:
    """Keeps count of the rows that are dropped, each under its first reason."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.kept = np.ones(len(table), dtype=bool)
        self.left_out: list[LeftOut] = []
        self.losses: list[Loss] = []
        self.outside: dict[str, Array] = {}  # the rows that lie outside the window, by reason

    def drop(self, rows: Array, reason: str, *, faulty: bool = True, remedy: str = "Correct those cells") -> None:
        """Report the rows and leave them out from now on."""
        self.report(rows, reason, faulty=faulty)
        if (lost := rows & self.kept).any():
            self.losses.append(Loss(reason, remedy, lost))
        self.kept &= ~rows

    def set_aside(self, rows: Array, reason: str) -> None:
        """Leave out rows that lie outside the window. Unlike those that are dropped, they are no loss."""
        self.report(rows, reason, faulty=False)
        self.outside[reason] = rows
        self.kept &= ~rows

    def drop_unknown_leaving(self, unknown: Array, left: Array, expected: str, remedy: str) -> None:
        """Drop the rows whose leaving cell cannot be read, or refuse the roster if there are more than a few.

        Such rows are most likely leavers, so dropping many would understate attrition.
        """
        table, rows = self._table, np.flatnonzero(unknown & self.kept)
        reason = f"'{table.headings['left']}' is not {expected}"
        allowed = max(_MOST_UNKNOWN, _MOST_UNKNOWN_SHARE * left.sum()) if left.any() else 0
        if len(rows) > allowed:
            cell = table.columns["left"][rows[0]]
            raise InputError(f"{table.place(rows[0])}: {reason} but '{cell}', as in {len(rows):,} rows. {remedy}")
        self.drop(unknown, reason, remedy=remedy.rstrip("."))

    def report(self, rows: Array, reason: str, *, faulty: bool = True) -> None:
        """Record a reason against those of the rows that are still kept, without dropping them.

        If the rows are `faulty` and make up most of the roster, refuse it instead.
        """
        numbers = self._table.row_numbers[rows & self.kept]
        if faulty and len(numbers) > _MOST_FAULTY_SHARE * self.kept.sum():
            raise InputError(
                f"{self._table.source}: in {len(numbers):,} of {self.kept.sum():,} rows, "
                f"starting with row {numbers[0]}, {reason}. Check that it is the right column."
            )
        if len(numbers):
            files = dict.fromkeys(map(self._table.file_of, np.flatnonzero(rows & self.kept)[:_ROWS_SHOWN]))
            reason += "" if self._table.source in files else f" (in {', '.join(map(str, files))})"
            self.left_out.append(LeftOut(reason, len(numbers), tuple(numbers[:_ROWS_SHOWN].tolist())))
