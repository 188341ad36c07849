"""Defines what every kind of roster is reduced to: today's staff, and spells of time at risk of leaving.

A list of people is reduced here, and a history in `histories`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.roster.cells import ROUNDING, Statuses, Times, day_of, in_years, moment, numbers_in, read_statuses
from wfopt._calibrate.roster.ids import merge_part_posts, settle_a_list
from wfopt._calibrate.roster.table import Roster, StaffTable
from wfopt._calibrate.roster.unused import refuse_a_contradicted_flag
from wfopt._core.arrays import Array
from wfopt._core.issues import Place, refusal, suggest
from wfopt._core.words import some
from wfopt._tables.layout import squeezed
from wfopt._tables.numbers import is_blank

# A clock is a count of years on which attrition may depend. Its key is the column that says when the count began.
CLOCKS = {"hired": "length of service", "born": "age"}
HIRED = -1  # in place of the level that someone came from
_CENTURY = 100
_LONGEST_MEDIAN_DURATION = 50  # Where years have two digits, a column with a higher median holds calendar years.
_YOUNGEST_AGE = 10  # Anyone who seems younger was born a century earlier.
_STATUSES_TO_SUGGEST = 40  # A misspelt status is compared with this many of the column's own.
# A date is a placeholder only if it is in at least this many rows, and in at least one row out of this many.
_FEWEST_PLACEHOLDERS, _ROWS_PER_PLACEHOLDER = 3, 10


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


def from_statistics(roster: Roster) -> Careers:
    """Describe statistics, which list today's staff in groups and show nobody's career."""
    headings, rows = roster.table.headings, np.flatnonzero(roster.kept)
    method = f"Each row stands for its '{headings['count']}', by which wages and rates are weighted."
    if "leavers" in headings:
        method += f" Attrition is '{headings['leavers']}' over that, taken to cover {in_years(roster.request.years)}."
    no_spells = Spells(*np.zeros((len(Spells._fields), 0), dtype=int))
    return Careers(Employees(rows, roster.years[rows]), no_spells, 0.0, {}, method, shows_leavers=False, is_today=True)


def from_single_list(roster: Roster) -> Careers:
    """Give each person one spell. The leaving column holds dates if the window has a start, and otherwise a flag."""
    table, first, years = roster.table, roster.request.start, roster.request.years
    shows_leavers, end = "left" in table.columns, roster.request.end or 0.0
    times = table.times([role for role in ("entered", "left") if role in table.columns and (first or role != "left")])
    entered = times["entered"].years if "entered" in times else None
    settle_a_list(roster, entered)
    if entered is not None:
        roster.set_aside(entered >= end, "the level was entered after the window")

    seniority = last_seniority = roster.years if entered is None else end - entered
    origins = origins_of(roster, end)
    if entered is None and "hired" in origins and (origins["hired"] > end).any():
        hired = table.times(["hired"], may_be_years=["hired"])["hired"]
        first_day = hired.years - hired.in_whole_years  # A calendar year stands for its end.
        roster.set_aside(first_day >= end, "the person was hired after the window")
    start = stop = np.full(len(table), end)
    left = nobody = np.zeros(len(table), dtype=bool)
    method = "The roster lists only current staff, so attrition is as given."
    if shows_leavers and first is None:
        left = _read_flag(roster)
        # A flag says who left but not when, so leavers are taken to have left half way through the window.
        start, stop = start - years, stop - left * years / 2
        method = f"Attrition is -ln(1 - share who left) / years, taking the leaving flag to cover {in_years(years)}."
    elif shows_leavers and first is not None:
        entry, stop, left = _read_leaving_dates(roster, times["left"], entered, first, end)
        start, last_seniority, method = np.fmax(entry, first), stop - entry, over_person_years(first, end)
        if not states_seniority(roster) and "hired" in origins:
            # Without a seniority, the date of hiring still shows that someone was not there all along.
            start = np.fmin(np.fmax(start, origins["hired"]), stop)
    merge_part_posts(roster, left.astype(float))
    staff = np.flatnonzero(roster.kept & ~left)
    spells = Spells(np.arange(len(table)), start, stop, left, promoted=nobody, waited=np.full(len(table), np.nan))
    return Careers(
        staff=Employees(row=staff, seniority=seniority[staff]),
        spells=spells.select(roster.kept),
        now=end,
        is_today=~left,
        origins=origins,
        method=method,
        flag_years=years if first is None else None,
        last_seniority=last_seniority,
        shows_leavers=shows_leavers,
    )


def _read_flag(roster: Roster) -> Array:
    """Read who has left, from a column that must say so of nearly everyone."""
    statuses = read_left(roster.table)
    remedy = "Name the statuses that mean leaving with --left-words; for dates, give --from and --to."
    roster.drop_unknown_leaving(statuses.unknown, statuses.left, "yes or no", remedy)
    refuse_a_contradicted_flag(roster.table, statuses.left)
    return statuses.left


def _read_leaving_dates(
    roster: Roster, exits: Times, entered: Array | None, start: float, end: float
) -> tuple[Array, ...]:
    """Find when each person entered the level, when they were last seen in it, and whether they left then.

    Those who were not in their level between `start` and `end` are dropped.
    """
    began = end - np.nan_to_num(roster.years) if entered is None else entered
    leaving = without_placeholders(roster.table, exits.years, np.minimum(began, start)) + moment(1)
    left = leaving <= end + ROUNDING
    roster.drop_unknown_leaving(exits.unreadable, left, "a date", "Use dates; for a flag, leave out --from.")
    stop = np.where(left, leaving, end)
    entry = stop - roster.years if entered is None else entered
    roster.set_aside(leaving <= start + ROUNDING, "the person left before the window")
    roster.drop(entry > stop, "the person left before entering the level")
    # Dropping those without an entry, who are often leavers, would understate attrition.
    reason = "a leaver has no time of entering the level (counted from the window's start)"
    roster.report(np.isnan(entry) & left & states_seniority(roster), reason)
    return entry, stop, left


def states_seniority(roster: Roster) -> bool:
    return not roster.table.columns.keys().isdisjoint({"years", "entered"})


def origins_of(roster: Roster, time: Array | float, *, short_years: bool = False) -> dict[str, Array]:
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
        elif np.ndim(time) or roster.request.end is not None:
            origins[key] = table.times([key], may_be_years=[key])[key].midpoints
        else:
            message = f"The dates in '{table.headings[key]}' need the roster's own date."
            raise refusal("bad_option", message, "Give it with --to.", Place(column="window_end"))
        if key == "born":
            # A two-digit year of birth may have been taken for one of this century.
            origins[key] = np.where(origins[key] > time - _YOUNGEST_AGE, origins[key] - _CENTURY, origins[key])
        roster.report(np.isnan(origins[key]), f"'{table.headings[key]}' is unknown (counted, but not by {CLOCKS[key]})")
    return origins


def _durations(cells: Array, short_years: bool) -> Array | None:
    """Read a column as years of service or of age, or return None if it holds dates or calendar years."""
    figures = numbers_in(cells)
    if figures is None or np.nanmax(figures, initial=0) >= _CENTURY:
        return None
    if short_years and np.nanmedian(figures) > _LONGEST_MEDIAN_DURATION:
        return None
    return figures


def read_left(table: StaffTable) -> Statuses:
    """Read the statuses in the leaving column, and note how any phrases were understood."""
    heading, left_words = table.headings["left"], table.request.left_words
    statuses = read_statuses(table.columns["left"], left_words)
    if left_words is not None and not statuses.left.any():
        present = [str(cell) for cell in pd.unique(table.columns["left"])[:_STATUSES_TO_SUGGEST] if not is_blank(cell)]
        message = f"no '{heading}' is one of --left-words."
        raise table.refusal("no_such_value", message, suggest(left_words[0], present), heading)
    is_yes_or_no = not statuses.leaving_phrases and not statuses.staying_phrases
    asks_who_stays = squeezed(heading).removeprefix("is") in ("active", "employed", "current")
    if left_words is None and is_yes_or_no and asks_who_stays:
        message = f"in '{heading}', a yes seems to mean staying."
        raise table.refusal("yes_means_staying", message, "If so, add --left-words no,0,false.", heading)
    if statuses.leaving_phrases:
        left = some([f"'{phrase}'" for phrase in statuses.leaving_phrases], 8)
        stayed = some([f"'{phrase}'" for phrase in statuses.staying_phrases], 8)
        staying = f", and {stayed} as still employed" if stayed else ""
        message = f"read {left} as having left{staying}."
        table.note("statuses_read", message, "To change that, give --left-words.", heading)
    return statuses


def without_placeholders(table: StaffTable, exits: Array, started: Array) -> Array:
    """Blank out each leaving date that stands for "none": many rows share it, and it lies before they `started`."""
    values, counts = np.unique(exits[exits < started], return_counts=True)
    shared = values[counts >= max(_FEWEST_PLACEHOLDERS, len(exits) / _ROWS_PER_PLACEHOLDER)]
    heading = table.headings["left"]
    for value in shared:
        table.note("placeholder_date", f"{day_of(value + moment(1))} in '{heading}' is read as no date.", "", heading)
    return np.where(np.isin(exits, shared), np.nan, exits)


def over_person_years(start: float, end: float) -> str:
    return f"Attrition is leavers over person-years from {day_of(start + moment(1))} to {day_of(end)}."
