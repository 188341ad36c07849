"""An employee list as arrays with one entry per person."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._organization.columns import NAMES, BadValue, read_name
from wfopt._tables.cells import name_in
from wfopt._tables.dates import read_dates
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import Ambiguous, read_columns
from wfopt._tables.reading import read_table
from wfopt._tables.table import Table
from wfopt._values import folded

MOST_PEOPLE = 5_000_000
DAYS_A_YEAR = 365.25
_LONGEST_CAREER = 80
_MOST_FAULTY_SHARE = 0.5
_LEFT = (
    "yes",
    "y",
    "true",
    "t",
    "1",
    "1.0",
    "x",
    "left",
    "leaver",
    "terminated",
    "resigned",
    "retired",
    "ja",
    "oui",
)
_STAYED = ("no", "n", "false", "f", "0", "0.0", "active", "employed", "current", "stayed", "nein", "non")


class Window(NamedTuple):
    """Day numbers. With a `first_day`, leaving is a date; without, a flag that covers `years`."""

    first_day: int | None
    last_day: int | None
    years: float


@dataclass(frozen=True)
class LeftOut:
    """Rows left out for one reason, and the first few of their numbers."""

    reason: str
    count: int
    rows: tuple[int, ...]


@dataclass
class Roster:
    """`unit` and `level` index the name lists. `wage` and `seniority` are NaN where unusable."""

    source: str
    unit_names: list[str]
    level_names: list[str]
    unit: Array
    level: Array
    left: Array
    person_years: Array | None
    wage: Array
    seniority: Array
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Sieve:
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


def read_roster(
    given: Any,
    headings: dict[str, str],
    window: Window,
    sheet: str | None,
    decimal: str | None,
    date_order: str | None,
) -> Roster:
    """`headings` names the columns for level, wage, left, years or entered, and perhaps unit."""
    if len(set(headings.values())) < len(headings):
        raise InputError("One column was named for two purposes. Name a different column for each.")
    layout = Layout(
        {name: key for key, name in headings.items()},
        [(key,) for key in headings],
        MOST_PEOPLE,
        names=NAMES,
        bulk_numbers=("wage", "years"),
        named_by_user=True,
    )
    table = read_table(given, layout, sheet)
    cells, sieve = table.columns, _Sieve(table)
    numbers = read_columns({key: cells[key] for key in ("wage", "years") if key in cells}, decimal)
    for key, column in numbers.items():
        if doubts := [(row, fault) for row, fault in column.faults.items() if isinstance(fault, Ambiguous)]:
            hint = " Or name the file's decimal mark with --decimal." if "mark" in doubts[0][1].reason else ""
            table.problems.append(f"{table.place(doubts[0][0])}: {headings[key]} {doubts[0][1].reason}{hint}")
    if table.problems:
        raise InputError(table.problems)

    level, level_names = _names(cells["level"])
    unit, unit_names = _names(cells["unit"]) if "unit" in cells else (np.zeros(len(table), dtype=int), [])
    sieve.drop(level < 0, f"'{headings['level']}' is empty")
    sieve.drop(unit < 0, f"'{headings.get('unit')}' is empty")
    left, person_years, seniority = _careers(
        table, numbers["years"].values if "years" in numbers else None, window, date_order, sieve
    )

    # Someone whose wage is unknown still holds a post.
    wage = numbers["wage"].values
    no_wage = ~((wage > 0) & (wage < 1e15)) | numbers["wage"].in_percent
    no_seniority = ~((seniority >= 0) & (seniority <= _LONGEST_CAREER))
    only_counted = "(counted, but left out of the wage curve)"
    sieve.report(no_wage, f"'{headings['wage']}' is not a positive number {only_counted}")
    sieve.report(
        no_seniority & ~no_wage,
        f"the time in the level is not 0 to {_LONGEST_CAREER} years {only_counted}",
    )

    kept = sieve.kept
    return Roster(
        table.source,
        unit_names,
        level_names,
        unit[kept],
        level[kept],
        left[kept],
        None if person_years is None else person_years[kept],
        np.where(no_wage | no_seniority, np.nan, wage)[kept],
        seniority[kept],
        sieve.left_out,
        table.notes,
    )


def _names(cells: Array) -> tuple[Array, list[str]]:
    """Codes, −1 for none. Spellings that differ only in case or spacing are one name."""
    codes, distinct = pd.factorize(cells)
    first_spelling: dict[str, tuple[int, str]] = {}
    recoded = np.full(len(distinct) + 1, -1)
    for code, cell in enumerate(distinct):
        try:
            name = read_name(name_in(cell))
        except BadValue:
            continue
        recoded[code] = first_spelling.setdefault(folded(name), (len(first_spelling), name))[0]
    return recoded[codes], [name for _, name in first_spelling.values()]


def _careers(
    table: Table, years: Array | None, window: Window, date_order: str | None, sieve: _Sieve
) -> tuple[Array, Array | None, Array]:
    """Who left, their years at risk within the window, and their seniority on leaving or at its end."""
    dated = [key for key, is_date in (("entered", years is None), ("left", window.first_day is not None)) if is_date]
    dates = read_dates({key: table.columns[key] for key in dated}, date_order, table.source)
    end = (window.last_day or 0) + 1  # the window includes its last day
    if years is None:
        sieve.drop(dates["entered"].days >= end, "the level was entered after the window", faulty=False)
        years = (end - dates["entered"].days) / DAYS_A_YEAR
    if window.first_day is None:
        left, unknown = _flags(table.columns["left"])
        sieve.drop_unknown_leaving(
            unknown, left, "yes or no", "Use yes and no, or 1 and 0; for dates, give --from and --to."
        )
        return left, None, years

    leaving = dates["left"].days + 1
    left = leaving <= end
    sieve.drop_unknown_leaving(dates["left"].unreadable, left, "a date", "Use dates; for a flag, leave out --from.")
    until = np.where(left, leaving, end)
    entered = dates["entered"].days if "entered" in dates else until - years * DAYS_A_YEAR
    years = (until - entered) / DAYS_A_YEAR if "entered" in dates else years
    sieve.drop(leaving <= window.first_day, "the person left before the window", faulty=False)
    sieve.drop(np.isnan(entered), "the time of entering the level is missing or unreadable")
    sieve.drop(entered > until, "the person left before entering the level")
    return left, (until - np.maximum(entered, window.first_day)) / DAYS_A_YEAR, years


def _flags(cells: Array) -> tuple[Array, Array]:
    """Who left, and whose flag is unknown. A blank means "stayed" only where no row says so outright."""
    codes, distinct = pd.factorize(cells)
    words = [str(cell).strip().casefold() for cell in distinct] + [""]
    left, stayed = np.isin(words, _LEFT), np.isin(words, _STAYED)
    if not stayed.any():
        stayed = np.equal(words, "")
    return left[codes], ~(left | stayed)[codes]
