"""Defines what every kind of roster is reduced to: today's staff, and spells of time at risk of leaving."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from wfopt._calibrate.roster.ids import is_a_description, refuse_a_history
from wfopt._calibrate.roster.leaving import (
    Statuses,
    Times,
    day_of,
    in_years,
    moment,
    numbers_in,
    read_statuses,
    read_times,
)
from wfopt._calibrate.roster.rows import LARGEST_FTE, Roster
from wfopt._calibrate.roster.suspicions import refuse_a_contradicted_flag
from wfopt._core.arrays import Array, sums
from wfopt._core.issues import InputError, suggest
from wfopt._core.words import some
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


# Settles rows with the same id and date: they are one person's part posts, or several people who share a key.

_MOST_SHARING = 1000  # More people than this under one key are too many to pair off.
_MOST_COPIED_SHARE = 0.9  # If a larger share of the repeats have one level and one pay, they are copies of rows.
_NEARLY_ALL = 0.8  # If this share of the repeats are part posts by their pay, the rest are those of well paid people.
# In pairing people off, a step up or down the ladder is as unlikely as this change in the logarithm of pay.
_STEP_UP, _STEP_DOWN = 0.05, 0.5


def part_posts(roster: Roster, person: Array, occasion: Array) -> pd.DataFrame:
    """List the rows that a person has several of on one occasion, and tell whether each `is_part` of one job.

    Parts add up to about one post. A part-timer's two rows would do so by chance, so most repeats must.
    """
    rows = _repeats(roster, person, occasion)
    has_shares = "fte" in roster.table.columns
    if has_shares:
        rows["share"] = roster.fte[rows.index]
    else:
        # Pay stands in for the share of a post, against that of the people who have one row.
        single = roster.row_filter.kept.copy()
        single[rows.index] = False
        usual = pd.Series(roster.wage[single]).groupby(roster.level_index[single]).median()
        rows["share"] = roster.wage[rows.index] / usual.reindex(roster.level_index[rows.index]).to_numpy()
    own = rows.assign(share=rows.share.fillna(np.inf)).groupby("group")
    fits = own.share.transform("sum") <= LARGEST_FTE
    # Repeats across levels are judged apart, because a promotion within the period causes them too.
    fitting = fits.groupby(own["rank"].transform("nunique") > 1).transform("mean")
    are_well_paid = (fitting > _NEARLY_ALL) & (own.share.transform("max") < np.inf) & (not has_shares)
    return rows.assign(is_part=(fits & (fitting > 0.5)) | are_well_paid)


def _repeats(roster: Roster, person: Array, occasion: Array) -> pd.DataFrame:
    """List the kept rows that share their person and occasion with another, by their position and with a `group`."""
    rows = pd.DataFrame({"person": person, "occasion": occasion, "rank": roster.rank, "wage": roster.wage})
    rows = rows[roster.row_filter.kept & (person >= 0) & ~np.isnan(occasion)]
    rows = rows[rows.duplicated(["person", "occasion"], keep=False)]
    return rows.assign(group=rows.groupby(["person", "occasion"]).ngroup())


def merge_part_posts(roster: Roster, occasion: Array) -> None:
    """Add each person's part posts into the row of the highest level. A row whose `occasion` is NaN stays apart."""
    posts = part_posts(roster, roster.person, occasion).query("is_part").sort_values(["rank", "share"])
    if posts.empty:
        return
    row, group = posts.index.to_numpy(), pd.factorize(posts.group)[0]
    main = pd.Series(row).groupby(group).last().to_numpy()

    def total(values: Array) -> Array:
        return sums(group, values[row], len(main))

    pay, has_shares = total(roster.pay), "fte" in roster.table.columns
    paid_share = total(roster.fte * (roster.pay > 0)) if has_shares else 1
    with np.errstate(invalid="ignore"):
        roster.wage[main] = pay / paid_share
    roster.pay[row] = 0
    roster.pay[main] = pay
    if has_shares:
        fte = total(roster.fte)
        roster.fte[row] = 0
        roster.fte[main] = fte
    roster.row_filter.drop(
        np.isin(np.arange(len(roster.table)), np.setdiff1d(row, main)),
        "a person's part posts are added up",
        faulty=False,
        remedy="Their FTE and pay are kept, in the highest of their levels. To keep the posts apart, name a column "
        "that tells them apart with a further --id",
    )


def split_shared_keys(roster: Roster, occasion: Array) -> None:
    """Tell apart the people in snapshots who share a key, such as a name or a date of birth, by their level and pay.

    A key is shared if its repeats recur in the next snapshot, and are neither copies nor as many for most people.
    """
    rows = _repeats(roster, roster.person, occasion)
    if rows.empty or not is_a_description(roster.table):
        return
    listed = roster.row_filter.kept & (roster.person >= 0) & ~np.isnan(occasion)
    own = rows.groupby("group")
    groups = own[["person", "occasion"]].first().assign(people=own.size())
    dates = np.unique(occasion[listed])
    groups["snapshot"] = np.searchsorted(dates, groups.occasion)
    recurring = (groups.groupby("person").snapshot.diff() == 1).sum()
    copied = ((own["rank"].nunique() == 1) & (own.wage.nunique() == 1)).mean()
    keys = listed.sum() - len(rows) + len(groups)
    if (
        recurring <= (groups.snapshot < len(dates) - 1).sum() / 2
        or copied > _MOST_COPIED_SHARE
        or groups.people.value_counts().max() > keys / 2
        or groups.people.max() > _MOST_SHARING
    ):
        return

    key, next_person = roster.person.copy(), roster.person.max() + 1
    shared = np.flatnonzero(listed & np.isin(key, groups.person))
    shared = shared[np.lexsort((occasion[shared], key[shared]))]
    starts = np.flatnonzero((np.diff(key[shared]) != 0) | (np.diff(occasion[shared]) != 0)) + 1
    roster.person[shared] = next_person + np.arange(len(shared))
    log_pay = _without_usual_rises(np.log(roster.wage), key, np.where(listed, occasion, np.nan))
    for before, after in pairwise(np.split(shared, starts)):
        if key[before[0]] == key[after[0]]:
            earlier, later = _paired(roster.rank, log_pay, before, after)
            roster.person[after[later]] = roster.person[before[earlier]]
    # A row that reports a leaving is not listed, and would otherwise belong to nobody.
    last_person = pd.Series(roster.person[shared]).groupby(key[shared]).last()
    others = ~listed & np.isin(key, last_person.index)
    roster.person[others] = last_person[key[others]].to_numpy()
    roster.warnings.append(
        f"Several people share one --id in {len(rows):,} rows. Each is counted, and is followed from one snapshot to "
        "the next by level and pay, so attrition and promotions are less sure than staff and payroll. Name a column "
        "that tells them apart with a further --id."
    )


def _without_usual_rises(log_pay: Array, key: Array, occasion: Array) -> Array:
    """Take out of the logarithm of pay the median rise, from each snapshot to the next, under the same key."""
    by_key = pd.Series(log_pay).groupby([key, occasion]).mean()
    usual = by_key.groupby(level=0).diff().groupby(level=1).median().fillna(0).cumsum()
    return log_pay - usual.reindex(occasion).to_numpy()


def _paired(rank: Array, log_pay: Array, before: Array, after: Array) -> tuple[Array, Array]:
    """Pair off the rows of two snapshots so that levels and pay change least."""
    steps = rank[after] - rank[before, None]
    pay_change = np.nan_to_num(log_pay[after] - log_pay[before, None])
    change = np.select([steps > 0, steps < 0], [_STEP_UP * steps, _STEP_DOWN * steps], pay_change)
    return linear_sum_assignment(np.abs(change))


# Reads careers from a roster with one row for each person, with or without the leavers.


class _Observed(NamedTuple):
    """Holds, for every row, when the person was at risk of leaving, whether they left, and their seniority then."""

    start: Array
    stop: Array
    left: Array
    last_seniority: Array
    method: str


def from_single_list(roster: Roster, reading: Reading) -> Careers:
    """Give each person one spell. The leaving column holds dates if the window has a start, and otherwise a flag."""
    table, row_filter, window = roster.table, roster.row_filter, reading.window
    date_columns = ["entered"] if "entered" in table.columns else []
    shows_leavers = "left" in table.columns
    if window.start is not None and shows_leavers:
        date_columns.append("left")
    times = read_times(table, date_columns, reading.date_order, may_be_years=())
    end = window.end or 0.0
    entered = times["entered"].years if "entered" in times else None
    _require_a_list(roster, entered)
    if entered is not None:
        row_filter.set_aside(entered >= end, "the level was entered after the window")

    seniority = _stated_seniority(roster) if entered is None else end - entered
    origins = origins_of(roster, end, reading)
    if entered is None and "hired" in origins and (origins["hired"] > end).any():
        hired = read_times(table, ["hired"], reading.date_order, may_be_years=["hired"])["hired"]
        first_day = hired.years - hired.in_whole_years  # A calendar year stands for its end.
        row_filter.set_aside(first_day >= end, "the person was hired after the window")
    if not shows_leavers:
        now, nobody = np.full(len(table), end), np.zeros(len(table), dtype=bool)
        observed = _Observed(
            now, now, nobody, seniority, "The roster lists only current staff, so attrition is as given."
        )
    elif window.start is None:
        observed = _from_flag(roster, reading, seniority, end)
    else:
        observed = _from_dates(roster, times["left"], entered, window.start, end)
        if entered is None and roster.years is None and "hired" in origins:
            # Without a seniority, the date of hiring still shows that someone was not there all along.
            observed = observed._replace(start=np.fmin(np.fmax(observed.start, origins["hired"]), observed.stop))
    merge_part_posts(roster, observed.left.astype(float))
    staff, rows = np.flatnonzero(row_filter.kept & ~observed.left), np.flatnonzero(row_filter.kept)
    return Careers(
        staff=Employees(row=staff, seniority=seniority[staff]),
        spells=Spells(
            row=rows,
            start=observed.start[rows],
            stop=observed.stop[rows],
            left=observed.left[rows],
            promoted=np.zeros(len(rows), dtype=bool),
            waited=np.full(len(rows), np.nan),
        ),
        now=end,
        is_today=~observed.left,
        origins=origins if shows_leavers else {},
        method=observed.method,
        flag_years=window.years if window.start is None else None,
        last_seniority=observed.last_seniority,
        shows_leavers=shows_leavers,
    )


def _require_a_list(roster: Roster, entered: Array | None) -> None:
    """Refuse a roster in which people have several rows, unless those are their part posts."""
    table = roster.table

    def are_posts(person: Array) -> bool:
        return bool(part_posts(roster, person, np.zeros(len(table))).is_part.mean() > 0.5)

    if "id" not in table.columns:
        roster.person = refuse_a_history(table, roster.wage, entered, roster.warnings, are_posts)
    elif np.bincount(roster.person[roster.person >= 0]).max(initial=0) > 1 and not are_posts(roster.person):
        raise InputError(
            f"{table.source}: people have several rows, so it is a history. Name the column that dates its "
            "snapshots with --as-of, or its job actions with --entered. If each row is another person, leave out --id."
        )
    repeats = part_posts(roster, roster.person, np.zeros(len(table)))
    if len(others := repeats.index[~repeats.is_part]):
        roster.person[others] = -1
        roster.warnings.append(
            f"{len(others):,} rows, starting with row {table.row_numbers[others[0]]}, share an id but add up to more "
            "than one post, so each counts as a person. Remove any that are copies."
        )


def _from_flag(roster: Roster, reading: Reading, seniority: Array, end: float) -> _Observed:
    """Read a flag that says who left but not when. Leavers are taken to have left half way through the window."""
    years = reading.window.years
    statuses = read_left(roster, reading)
    remedy = "Name the statuses that mean leaving with --left-words; for dates, give --from and --to."
    roster.row_filter.drop_unknown_leaving(statuses.unknown, statuses.left, "yes or no", remedy)
    refuse_a_contradicted_flag(roster.table, statuses.left, years, roster.warnings)
    return _Observed(
        start=np.full(len(roster.table), end - years),
        stop=np.where(statuses.left, end - years / 2, end),
        left=statuses.left,
        last_seniority=seniority,
        method=f"Attrition is -ln(1 - share who left) / years, taking the leaving flag to cover {in_years(years)}.",
    )


def _from_dates(roster: Roster, exits: Times, entered: Array | None, start: float, end: float) -> _Observed:
    """Read dates of leaving, and drop the people who were not in their level between `start` and `end`."""
    row_filter = roster.row_filter
    began = end - np.nan_to_num(_stated_seniority(roster)) if entered is None else entered
    leaving = without_placeholders(roster, exits.years, np.minimum(began, start)) + moment(1)
    left = leaving <= end + ROUNDING
    row_filter.drop_unknown_leaving(exits.unreadable, left, "a date", "Use dates; for a flag, leave out --from.")
    stop = np.where(left, leaving, end)
    entry = stop - _stated_seniority(roster) if entered is None else entered
    row_filter.set_aside(leaving <= start + ROUNDING, "the person left before the window")
    row_filter.drop(entry > stop, "the person left before entering the level")
    # Dropping those without an entry, who are often leavers, would understate attrition.
    row_filter.report(
        np.isnan(entry) & left & (entered is not None or roster.years is not None),
        "a leaver has no time of entering the level (counted from the window's start)",
    )
    return _Observed(
        start=np.fmax(entry, start),
        stop=stop,
        left=left,
        last_seniority=stop - entry,
        method=over_person_years(start, end),
    )


def _stated_seniority(roster: Roster) -> Array:
    return np.full(len(roster.table), np.nan) if roster.years is None else roster.years
