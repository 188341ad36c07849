"""Finds the rows of totals in a roster, which would otherwise be taken for very well paid people."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.roster.cells import as_years
from wfopt._calibrate.roster.table import StaffTable
from wfopt._core.arrays import Array
from wfopt._core.issues import warning
from wfopt._tables.numbers import Numbers, is_blank
from wfopt._tables.table import is_plainly_a_total, sounds_like_a_total

_TIMES = ("years", "entered", "as_of")
_END_ROWS = 3  # This many rows at each end of a roster are always examined.
_HIGH_PAY = 3  # So is a row with more than this many times the median pay.
_ROUNDING = 1e-4  # A total may differ from the exact sum by this share.
_MOST_UNDATED_SHARE = 0.25  # If a larger share of rows lacks a date, that is no sign of a total.
# One person may well earn what a few others do together, and a grade's number may well equal a small count.
_SEVERAL = 5  # A sum of pay is a sign of a total if it covers at least this many rows.
_MANY = 10  # A count is a sign of a total if it is at least this.
_BEYOND_CHANCE = 30  # The sum of all other rows' pay needs no second sign if there are at least this many.


def skip_totals(table: StaffTable) -> None:
    """Skip one file's rows of totals, and put numbers in place of the cells that hold them."""
    for role in table.columns.keys() & {"years", "hired", "born"}:
        table.columns[role] = as_years(table.columns[role])
    _skip_totals_named_as_levels(table)
    while _skip_totals_by_figures(table, numbers := table.numbers()):
        pass
    # Each file has its own decimal mark, so its numbers are settled before it is joined to others.
    table.columns |= {
        role: np.where(column.in_percent & (role == "wage"), np.nan, column.values) for role, column in numbers.items()
    }


def warn_of_possible_totals(table: StaffTable, numbers: Mapping[str, Numbers]) -> None:
    """Warn of a first or last row that is paid about as much as all the others together."""
    if "wage" not in numbers or len(table) <= _SEVERAL:
        return
    pay = np.nan_to_num(numbers["wage"].values)
    for at in (0, len(table) - 1):
        others = pay.sum() - pay[at]
        if others > 0 and (_equal(pay[at], others) or (len(table) > _MANY and pay[at] > others / 2)):
            message = (
                f"it is counted as a person, though its pay is {pay[at]:,.10g} and that of all "
                f"other rows together is {others:,.10g}."
            )
            table.notes.append(warning("possible_total", message, "If it is a total, remove it.", table.place(at)))


def _skip_totals_named_as_levels(table: StaffTable) -> None:
    """Skip the rows whose level is called a total, unless they have a person's dates.

    The last row needs to lack only one of those, if no other row has its level.
    """
    codes, names = pd.factorize(table.columns["level"])
    called_so = np.flatnonzero(np.isin(codes, [code for code, name in enumerate(names) if sounds_like_a_total(name)]))
    personal = [table.columns[key] for key in (*_TIMES, "id", "left") if key in table.columns]

    def is_total(at: int) -> bool:
        blank = [is_blank(cells[at]) for cells in personal]
        return all(blank) or (any(blank) and at == len(table) - 1 and (codes == codes[at]).sum() == 1)

    totals = [at for at in called_so.tolist() if is_total(at)]
    table.skip_totals(totals, table.columns["level"][totals].tolist())


def _skip_totals_by_figures(table: StaffTable, numbers: Mapping[str, Numbers]) -> bool:
    """Skip the rows that count or sum up others, and return whether there were any.

    A grand total may add up only once the subtotals are gone, so this is worth repeating.
    """
    if len(table) < 2:
        return False
    rows = _Rows(table, numbers)
    totals: list[int] = []
    for at in rows.suspects:
        after_last_total = totals[-1] + 1 if totals else 0
        if any(rows.is_total(at, group) for group in rows.groups(at, after_last_total)):
            totals.append(at)
    table.skip_totals(totals, [rows.label(at) for at in totals])
    return bool(totals)


class _Group(NamedTuple):
    """Describes the rows that a total may be about, by their number and the sums of their pay and years."""

    size: int
    pay: float
    years: float


class _Rows:
    """Tests a roster's rows for being totals. Running sums make any stretch of rows quick to add up."""

    def __init__(self, table: StaffTable, numbers: Mapping[str, Numbers]) -> None:
        self._table, self._size = table, len(table)
        self._columns = [*table.columns.values(), *table.others.values()]
        self._pay, self._years = (
            np.nan_to_num(numbers[key].values, posinf=0, neginf=0) if key in numbers else np.zeros(len(table))
            for key in ("wage", "years")
        )
        self._pay_above, self._years_above = (np.append(0, np.cumsum(each)) for each in (self._pay, self._years))
        levels = table.columns["level"]
        self._level_starts = np.flatnonzero(np.concatenate([[True], levels[1:] != levels[:-1], [True]]))
        self._is_undated = _undated(table)
        self._stands_out = self._pay > _HIGH_PAY * np.median(self._pay)
        self._stands_out[:_END_ROWS] = self._stands_out[-_END_ROWS:] = True
        self._names = self._total_names(np.flatnonzero(self._stands_out | self._is_undated))
        self.suspects: list[int] = sorted({*np.flatnonzero(self._stands_out).tolist(), *self._names})

    def _total_names(self, rows: Array) -> dict[int, str]:
        """Find those of `rows` that have a cell which sounds like a total, and give that cell for each."""
        found: dict[int, str] = {}
        for cells in (cells for cells in self._columns if cells.dtype == object):
            texts = [cell if isinstance(cell, str) else "" for cell in cells[rows]]
            names = set(filter(sounds_like_a_total, set(texts)))
            found |= {at: text for at, text in zip(rows.tolist(), texts, strict=True) if text in names}
        return found

    def label(self, at: int) -> str:
        """Choose what a note calls a row: its name as a total, or else its first cell that is not blank."""
        if at in self._names:
            return self._names[at]
        for cells in (*self._table.others.values(), *self._columns):
            if not is_blank(cells[at]):
                return str(cells[at])
        return ""

    def groups(self, at: int, after_last_total: int) -> Iterator[_Group]:
        """Yield what a row may sum up: all others, those since the last total, or those of one level beside it."""
        everyone = self._group_between(0, self._size)
        yield _Group(everyone.size - 1, everyone.pay - self._pay[at], everyone.years - self._years[at])
        above, below = self._level_starts.searchsorted([at - 1, at + 1], side="right").tolist()
        if at > after_last_total:
            yield self._group_between(after_last_total, at)
            yield self._group_between(max(int(self._level_starts[above - 1]), after_last_total), at)
        if at + 1 < self._size:
            yield self._group_between(at + 1, int(self._level_starts[below]))

    def _group_between(self, start: int, end: int) -> _Group:
        pay, years = self._pay_above, self._years_above
        return _Group(end - start, pay[end] - pay[start], years[end] - years[start])

    def is_total(self, at: int, group: _Group) -> bool:
        """Tell whether a row has two signs of being the group's total, or one that cannot be chance."""
        pay, is_undated, name = self._pay[at], bool(self._is_undated[at]), self._names.get(at)
        if _equal(pay, group.pay):
            if name and (is_undated or group.size >= _SEVERAL or self._sums_years(at, group)):
                return True
            if group.size >= _SEVERAL and (
                is_undated
                or self._sums_years(at, group)
                or self._holds_count(at, group)
                or self._is_beyond_chance(group)
            ):
                return True
        has_mean_pay = _equal(pay, group.pay / group.size)
        is_plainly_named = name is not None and is_plainly_a_total(name)
        if (has_mean_pay or is_plainly_named) and _is_count(self._table.columns["level"][at], group):
            return True
        if not is_plainly_named:
            return False
        # The figures are stale, or are about some of the rows only, such as the people who are still employed.
        is_far_too_high = group.size == self._size - 1 >= _MANY and pay > group.pay / 2 > 0
        return is_far_too_high or (is_undated and (has_mean_pay or bool(self._stands_out[at])))

    def _is_beyond_chance(self, group: _Group) -> bool:
        return group.size == self._size - 1 >= _BEYOND_CHANCE

    def _sums_years(self, at: int, group: _Group) -> bool:
        return group.size > 1 and _equal(self._years[at], group.years)

    def _holds_count(self, at: int, group: _Group) -> bool:
        return any(_is_count(cells[at], group) for cells in self._columns)


def _undated(table: StaffTable) -> Array:
    """Mark the rows that lack a seniority or a date, unless so many do that it is no sign of a total."""
    blank = [table.columns[key] == "" for key in _TIMES if key in table.columns]
    undated = np.any(blank, axis=0) if blank else np.zeros(len(table), dtype=bool)
    return undated & (undated.sum() <= max(_MOST_UNDATED_SHARE * len(table), _END_ROWS))


def _equal(figure: float, other: float) -> bool:
    return figure > 0 and math.isclose(figure, other, rel_tol=_ROUNDING)


def _is_count(cell: object, group: _Group) -> bool:
    """Tell whether a cell holds the number of rows in a group that is too large for that to be chance."""
    spellings = (str(group.size), f"{group.size:,}", f"{group.size}.0")
    return group.size >= _MANY and str(cell).strip() in spellings
