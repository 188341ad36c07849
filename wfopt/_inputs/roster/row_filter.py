"""The rows of a roster that are left out, and why."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._tables.table import Table

_MOST_FAULTY_SHARE = 0.5


@dataclass(frozen=True)
class LeftOut:
    """Rows left out for one reason, and the first few of their numbers."""

    reason: str
    count: int
    rows: tuple[int, ...]


class RowFilter:
    """Keeps count of the rows that are dropped, each under its first reason."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.kept = np.ones(len(table), dtype=bool)
        self.left_out: list[LeftOut] = []

    def drop(self, rows: Array, reason: str, *, faulty: bool = True) -> None:
        self.report(rows, reason, faulty=faulty)
        self.kept &= ~rows

    def drop_unknown_leaving(self, unknown: Array, left: Array, expected: str, remedy: str) -> None:
        """These are most likely leavers, so dropping more than a few would understate attrition."""
        table, rows = self._table, np.flatnonzero(unknown & self.kept)
        reason = f"'{table.headings['left']}' is not {expected}"
        if len(rows) > (max(5, left.sum() / 4) if left.any() else 0):
            cell = table.columns["left"][rows[0]]
            raise InputError(f"{table.place(rows[0])}: {reason} but '{cell}', as in {len(rows):,} rows. {remedy}")
        self.drop(unknown, reason)

    def report(self, rows: Array, reason: str, *, faulty: bool = True) -> None:
        numbers = self._table.row_numbers[rows & self.kept]
        if faulty and len(numbers) > _MOST_FAULTY_SHARE * self.kept.sum():
            raise InputError(
                f"{self._table.source}: in {len(numbers):,} of {self.kept.sum():,} rows, "
                f"starting with row {numbers[0]}, {reason}. Check that it is the right column."
            )
        if len(numbers):
            self.left_out.append(LeftOut(reason, len(numbers), tuple(numbers[:5].tolist())))
