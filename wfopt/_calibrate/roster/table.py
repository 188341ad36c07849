"""Holds a roster while it is read: first as a table of cells, and then as figures by row, with each row's fate."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np

from wfopt._calibrate.request import Request
from wfopt._calibrate.roster.cells import Times, read_times
from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Issue, Place, refusal
from wfopt._tables.numbers import Ambiguous, Numbers, read_columns
from wfopt._tables.table import Table

if TYPE_CHECKING:
    from wfopt._calibrate.roster.ladder import LadderLevel


_MOST_FAULTY_SHARE = 0.5  # If a larger share of rows has the same fault, the wrong column was probably named.
# Rows with an unreadable status are dropped if they are at most this many, or at most this share of the leavers.
_MOST_UNKNOWN, _MOST_UNKNOWN_SHARE = 5, 0.25
_ROWS_SHOWN = 5  # A report gives this many row numbers.


@dataclass(kw_only=True)
class StaffTable(Table):
    """Holds the cells of one file or of several, and the `request` that says how to read them.

    Its `notes` gather every note and warning of the calibration. `skipped` counts, by reason, the rows that were set
    aside before any was read as staff.
    """

    request: Request
    skipped: dict[str, int] = field(default_factory=dict)
    file_of_row: Array | None = None  # if there are several

    def file_of(self, index: Any) -> Place:
        return self.source if self.file_of_row is None else self.file_of_row[index]

    def keep(self, rows: Array | slice) -> None:
        super().keep(rows)
        self.file_of_row = None if self.file_of_row is None else self.file_of_row[rows]

    def copy(self, rows: Array | slice = slice(None)) -> Self:
        """Give a table of these rows, which can be read without changing this one."""
        table = replace(self, notes=list(self.notes), problems=list(self.problems), skipped=dict(self.skipped))
        table.keep(rows)
        return table

    def refusal(self, code: str, message: str, remedy: str = "", heading: str | None = None) -> InputError:
        return refusal(code, message, remedy, self.source.at(column=heading))

    def times(self, roles: Sequence[str], may_be_years: Collection[str] = ()) -> dict[str, Times]:
        """Read the columns of these roles as moments. Those in `may_be_years` may also hold years or other periods."""
        columns = {role: self.columns[role] for role in roles}
        return read_times(columns, self.request.date_order, self.day_zero, self.source, may_be_years)

    def numbers(self, roles: Collection[str] = ("wage", "years", "fte")) -> dict[str, Numbers]:
        """Read those of these columns that the table has, and refuse a number that could be read in two ways."""
        columns = {role: self.columns[role] for role in roles if role in self.columns}
        numbers = read_columns(columns, self.request.decimal or self.decimal)
        for role, column in numbers.items():
            ambiguous = [(row, fault) for row, fault in column.faults.items() if isinstance(fault, Ambiguous)]
            if ambiguous:
                (row, fault), heading = ambiguous[0], self.headings[role]
                hint = " Or name the file's decimal mark with --decimal." if fault.code == "ambiguous_number" else ""
                message, place = f"{heading} {fault.message}", self.place(row, heading)
                self.problems.append(Issue(fault.code, message, fault.remedy + hint, place))
        if self.problems:
            raise InputError(self.problems)
        return numbers


@dataclass(frozen=True)
class LeftOut:
    """Counts the rows that were left out for one reason, and gives the first few of their numbers."""

    reason: str
    count: int
    rows: tuple[int, ...]


class Mark(NamedTuple):
    """Marks the `rows` to which a `reason` applies, and those of them that were `still_kept` until then.

    Their `fate` is to be "counted" all the same, to be "lost", or to lie "outside" what is asked about, which is no
    loss. The `remedy` says how a user can keep lost rows.
    """

    reason: str
    fate: Literal["counted", "lost", "outside"]
    remedy: str
    rows: Array
    still_kept: Array


class Roster:
    """Holds a roster's table, and arrays with an entry for each of its rows, which its readers fill in.

    `levels` run unit by unit, lowest first, and `level_index` points into them. `rank` is the position of a row's level
    in the ladder. Both are −1 for a row without a level. A row stands for so many `people`, who hold `fte` posts and
    together earn `pay`, which is 0 if unknown. `wage` is the pay of a full post and `years` the seniority, or NaN.
    `person` is the same number in all of someone's rows, and negative where the id is missing.
    """

    def __init__(self, table: StaffTable) -> None:
        size = len(table)
        self.table, self.request = table, table.request
        self.levels: list[LadderLevel] = []
        self.has_one_ladder = True  # whether ranks mean the same in every unit
        self.level_index: Array = np.full(size, -1)
        self.rank: Array = np.full(size, -1)
        self.people, self.fte = np.ones((2, size))
        self.wage, self.years = np.full((2, size), np.nan)
        self.pay: Array = np.zeros(size)
        self.person: Array = np.arange(size)
        self.kept: Array = np.ones(size, dtype=bool)
        self.marks: list[Mark] = []

    def has_pay(self, rows: Array) -> Array:
        """Tell which of the rows have a wage and hold some share of a post."""
        return ~np.isnan(self.wage[rows]) & (self.fte[rows] > 0)

    def report(self, rows: Array, reason: str, *, faulty: bool = True) -> None:
        """Record a reason against rows that still count. If they are `faulty` and most of the roster, refuse it."""
        self._mark(Mark(reason, "counted", "", rows, rows & self.kept), faulty=faulty)

    def drop(self, rows: Array, reason: str, remedy: str = "Correct those cells.", *, faulty: bool = True) -> None:
        """Report the rows, and leave them out from now on."""
        self._mark(Mark(reason, "lost", remedy, rows, rows & self.kept), faulty=faulty)

    def set_aside(self, rows: Array, reason: str) -> None:
        """Leave out rows that are not asked about, such as those outside the window."""
        self._mark(Mark(reason, "outside", "", rows, rows & self.kept), faulty=False)

    def drop_unknown_leaving(self, unknown: Array, left: Array, expected: str, remedy: str) -> None:
        """Drop the rows whose leaving cell cannot be read, or refuse the roster if there are more than a few.

        Such rows are most likely leavers, so dropping many would understate attrition.
        """
        rows, heading = np.flatnonzero(unknown & self.kept), self.table.headings["left"]
        reason = f"'{heading}' is not {expected}"
        if len(rows) > (max(_MOST_UNKNOWN, _MOST_UNKNOWN_SHARE * left.sum()) if left.any() else 0):
            message = f"{reason} but '{self.table.columns['left'][rows[0]]}', as in {len(rows):,} rows."
            raise refusal("unreadable_leaving", message, remedy, self.table.place(rows[0], heading))
        self.drop(unknown, reason, remedy)

    def left_out(self) -> Iterator[LeftOut]:
        """Sum up the marks for the user, each row under the first reason that dropped it."""
        for mark in self.marks:
            if len(rows := np.flatnonzero(mark.still_kept)):
                files = dict.fromkeys(map(self.table.file_of, rows[:_ROWS_SHOWN]))
                reason = mark.reason + ("" if self.table.source in files else f" (in {', '.join(map(str, files))})")
                yield LeftOut(reason, len(rows), tuple(self.table.row_numbers[rows[:_ROWS_SHOWN]].tolist()))

    def _mark(self, mark: Mark, *, faulty: bool) -> None:
        numbers = self.table.row_numbers[mark.still_kept]
        if faulty and len(numbers) > _MOST_FAULTY_SHARE * self.kept.sum():
            message = f"in {len(numbers):,} of {self.kept.sum():,} rows, starting with row {numbers[0]}, {mark.reason}."
            raise self.table.refusal("wrong_column", message, "Check that it is the right column.")
        self.marks.append(mark)
        if mark.fate != "counted":
            self.kept &= ~mark.rows
