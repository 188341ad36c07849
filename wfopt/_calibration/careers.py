"""Defines what every kind of roster is reduced to: today's staff, and spells of time at risk of leaving."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._errors import InputError, some, suggest
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.status import Statuses, read_statuses
from wfopt._inputs.roster.times import day_of, moment, numbers_in, read_times
from wfopt._tables.layout import squeezed
from wfopt._tables.numbers import is_blank

# A clock is a count of years on which attrition may depend. Its key is the column that says when the count began.
CLOCKS = {"hired": "length of service", "born": "age"}
HIRED = -1  # in place of the level that someone came from
ROUNDING = 1e-9  # Two times that differ by fewer years than this are the same.
_CENTURY = 100
_LONGEST_MEDIAN_DURATION = 50  # Where years have two digits, a column with a higher median holds calendar years.
_YOUNGEST_AGE = 10  # Anyone who seems younger was born a century earlier.
_STATUSES_TO_SUGGEST = 40  # A misspelt status is compared with this many of the column's own.
# A date is a placeholder only if it is in at least this many rows, and in at least one row out of this many.
_FEWEST_PLACEHOLDERS, _ROWS_PER_PLACEHOLDER = 3, 10


class Window(NamedTuple):
    """Holds the time over which leaving was observed.

    `start` is the start of the first day and `end` the end of the last, both in years. `years` is how long a leaving
    flag covers.
    """

    start: float | None
    end: float | None
    years: float


class Reading(NamedTuple):
    """Says how a roster's dates and statuses are to be read."""

    window: Window
    date_order: str | None
    left_words: Sequence[str] | None


class Employees(NamedTuple):
    """Lists today's staff, with each one's `row` in the roster and seniority, which is NaN where unknown.

    `is_bound` marks the seniorities that are only a lower bound.
    """

    row: Array
    seniority: Array
    is_bound: Array | bool = False


class Arrivals(NamedTuple):
    """Lists each `time` that someone came into a `level` of the roster, and the `source` level, or HIRED."""

    time: Array
    level: Array
    source: Array


class Listings(NamedTuple):
    """Lists everyone who is employed at each snapshot, with their `row` in the roster and seniority at its `time`.

    `person` is the same number in all of someone's rows. A seniority is only a lower bound unless it `is_known`.
    """

    row: Array
    person: Array
    time: Array
    seniority: Array
    is_known: Array

    def select(self, chosen: Array) -> Listings:
        return Listings(*(part[chosen] for part in self))

    def at(self, snapshot: float) -> Listings:
        return self.select(self.time == snapshot)


class Spells(NamedTuple):
    """Lists stretches of time that people spent in a level, each described by a `row` of the roster.

    `left` and `promoted` say how a spell ended. `waited` is the seniority at a promotion, where that is known.
    """

    row: Array
    start: Array
    stop: Array
    left: Array
    promoted: Array
    waited: Array

    def select(self, chosen: Array) -> Spells:
        return Spells(*(part[chosen] for part in self))

    def between(self, start: float, end: float) -> Spells:
        """Cut the spells to the time from `start` to `end`. Leaving or promotion after `end` does not count."""
        overlaps = (self.stop > start) & (self.start < end)
        leaves_within = self.left & (self.stop > start) & (self.stop <= end)
        inside = self.select(overlaps | leaves_within)
        ends = inside.stop <= end
        return inside._replace(
            start=np.maximum(inside.start, start),
            stop=np.minimum(inside.stop, end),
            left=inside.left & ends,
            promoted=inside.promoted & ends,
        )


class Careers(NamedTuple):
    """Holds what a roster says about who is employed `now`, and about who has left or been promoted.

    `is_today` marks the roster's rows that list someone as employed now, even those that were dropped.
    `origins` holds, for each of CLOCKS that was given, the moment from which it counts in each row. `method` tells the
    user how attrition is estimated. With `flag_years`, only who left is known, not when. `snapshots` are the times of a
    history's snapshots, and `listings` the staff in them. `last_seniority` is each row's seniority, a leaver's too,
    where the roster has one row for each person. `arrivals` are those of a history's window.
    """

    staff: Employees
    spells: Spells
    now: float
    origins: dict[str, Array]
    method: str
    flag_years: float | None = None
    is_history: bool = False
    snapshots: Array | None = None
    listings: Listings | None = None
    last_seniority: Array | None = None
    arrivals: Arrivals | None = None
    shows_leavers: bool = True
    is_today: Array | bool = False


def has_pay(roster: Roster, rows: Array) -> Array:
    """Tell which of the rows have a wage and hold some share of a post."""
    return ~np.isnan(roster.wage[rows]) & (roster.fte[rows] > 0)


def origins_of(roster: Roster, time: Array | float, reading: Reading, *, short_years: bool = False) -> dict[str, Array]:
    """Find when each row's person was hired and born, as far as the roster has those columns.

    A column may hold dates, calendar years, or years of service or of age at `time`. `short_years` says that the roster
    writes calendar years with two digits.
    """
    table, origins = roster.table, {}
    for key in CLOCKS:
        if key not in table.columns:
            continue
        durations = _durations(table.columns[key], short_years)
        if durations is not None:
            origins[key] = time - durations
            if not (durations % 1 > 0).any():
                origins[key] -= 0.5  # Whole years are completed ones, so on average half a year more has passed.
        elif np.ndim(time) or reading.window.end is not None:
            found = read_times(table, [key], reading.date_order, may_be_years=[key])[key]
            origins[key] = found.midpoints
        else:
            raise InputError(f"The dates in '{table.headings[key]}' need the roster's own date. Give it with --to.")
        if key == "born":
            # A two-digit year of birth may have been taken for one of this century.
            origins[key] = np.where(origins[key] > time - _YOUNGEST_AGE, origins[key] - _CENTURY, origins[key])
        roster.row_filter.report(
            np.isnan(origins[key]), f"'{table.headings[key]}' is unknown (counted, but not by {CLOCKS[key]})"
        )
    return origins


def _durations(cells: Array, short_years: bool) -> Array | None:
    """Read a column as years of service or of age, or return None if it holds dates or calendar years."""
    figures = numbers_in(cells)
    if figures is None or np.nanmax(figures, initial=0) >= _CENTURY:
        return None
    if short_years and np.nanmedian(figures) > _LONGEST_MEDIAN_DURATION:
        return None
    return figures


def read_left(roster: Roster, reading: Reading) -> Statuses:
    """Read the statuses in the leaving column, and note how any phrases were understood."""
    table, heading = roster.table, roster.table.headings["left"]
    statuses = read_statuses(table.columns["left"], reading.left_words)
    if reading.left_words is not None and not statuses.left.any():
        present = [str(cell) for cell in pd.unique(table.columns["left"])[:_STATUSES_TO_SUGGEST] if not is_blank(cell)]
        raise InputError(
            f"{table.source}: no '{heading}' is one of --left-words. {suggest(reading.left_words[0], present)}"
        )
    is_yes_or_no = not statuses.leaving_phrases and not statuses.staying_phrases
    asks_who_stays = squeezed(heading).removeprefix("is") in ("active", "employed", "current")
    if reading.left_words is None and is_yes_or_no and asks_who_stays:
        raise InputError(
            f"{table.source}: in '{heading}', a yes seems to mean staying. If so, add --left-words no,0,false."
        )
    if statuses.leaving_phrases:
        left = some([f"'{phrase}'" for phrase in statuses.leaving_phrases], 8)
        stayed = some([f"'{phrase}'" for phrase in statuses.staying_phrases], 8)
        staying = f", and {stayed} as still employed" if stayed else ""
        table.notes.append(f"{table.source}: read {left} as having left{staying}. To change that, give --left-words.")
    return statuses


def without_placeholders(roster: Roster, exits: Array, started: Array) -> Array:
    """Blank out each leaving date that stands for "none": many rows share it, and it lies before they `started`."""
    values, counts = np.unique(exits[exits < started], return_counts=True)
    shared = values[counts >= max(_FEWEST_PLACEHOLDERS, len(exits) / _ROWS_PER_PLACEHOLDER)]
    for value in shared:
        roster.table.notes.append(
            f"{roster.table.source}: {day_of(value + moment(1))} in "
            f"'{roster.table.headings['left']}' is read as no date."
        )
    return np.where(np.isin(exits, shared), np.nan, exits)


def over_person_years(start: float, end: float) -> str:
    return f"Attrition is leavers over person-years from {day_of(start + moment(1))} to {day_of(end)}."
