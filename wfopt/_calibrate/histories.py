"""Reads careers from a history: snapshots, each of which lists all the staff at one date, or a log of job actions."""

from __future__ import annotations

from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.careers import (
    HIRED,
    Arrivals,
    Careers,
    Employees,
    Listings,
    Spells,
    origins_of,
    over_person_years,
    read_left,
    without_placeholders,
)
from wfopt._calibrate.roster.cells import DAYS_A_YEAR, ROUNDING, Times, day_of, moment, numbers_in, tomorrow
from wfopt._calibrate.roster.ids import WITHHELD, merge_part_posts, settle_snapshots, warn_of_ids
from wfopt._calibrate.roster.table import Roster, StaffTable
from wfopt._core.arrays import Array
from wfopt._core.issues import note
from wfopt._tables.dates import is_date

_LEAST_SNAPSHOT_SHARE = 0.25  # A date with less than this share of a usual snapshot's rows is not a snapshot...
_YEARS_APART = 0.9  # ...unless it lies more than this many years from every other date.
_LONG_AGO = 2  # A leaving date more than this many years before the first snapshot may be a placeholder.
_FEWEST_LEAVERS = 10  # With fewer, a lack of promotions is no sign of anything.
_CELLS_TRIED = 20  # This many distinct cells are searched for a date, to tell a column of dates from one of statuses.
_SHORT_GAP = 31 / DAYS_A_YEAR  # In a log, someone whose next row starts within this many years of an exit has not left.


class _OrderedRows(NamedTuple):
    """Lists the kept rows, person by person and in order of time."""

    row: Array
    time: Array
    is_first: Array
    is_last: Array
    level_changes: Array  # The level differs from that of the person's previous row.
    rises: Array  # The person's next row is in a higher level.


def from_snapshots(roster: Roster) -> Careers:
    """Follow each person from one snapshot to the next."""
    table = roster.table
    date_columns = [key for key in ("as_of", "entered") if key in table.columns]
    times = table.times(date_columns, may_be_years=date_columns)
    time = times["as_of"].ends
    roster.drop(np.isnan(time), f"'{table.headings['as_of']}' is not a date or a year")
    roster.set_aside(time > (roster.request.end or np.inf) + ROUNDING, "the snapshot is after the window")
    long_ago = np.nanmin(time[roster.kept], initial=np.inf) - _LONG_AGO
    flagged, exits = _read_leaving(roster, np.full(len(time), long_ago))
    flagged |= exits < time
    snapshots = _snapshots(roster, time, flagged)
    start, now = max(roster.request.start or 0.0, snapshots[0]), snapshots[-1]
    remedy = f"Complete the later snapshot, or end the window with --to {day_of(now)}."
    roster.drop(time > now, "the row is dated after the last whole snapshot", remedy, faulty=False)

    unnamed = settle_snapshots(roster, time, snapshots, flagged)
    rows = _in_order(roster, time, flagged, keep_last_of_a_time=True)
    gone = flagged[rows.row]
    # A row that says that the person has gone, or that stands on a date of its own, only ends the one before.
    is_present = ~gone & np.isin(rows.time, snapshots)
    stop, left = _spell_ends(rows, snapshots, exits[rows.row], gone=gone, is_present=is_present)
    origins = origins_of(roster, time, short_years=times["as_of"].in_whole_years and _has_short_years(table))
    is_unnamed = unnamed[rows.row]
    since, is_known = _entries(roster, rows, times, origins, snapshots, is_unnamed)
    # Someone who is promoted and leaves before the next snapshot is seen as leaving the old level. So the whole
    # time between two snapshots counts there too.
    waited = _seniority_at_promotion(rows, since, is_known)
    spells = Spells(row=rows.row, start=rows.time, stop=stop, left=left, promoted=rows.rises & ~left, waited=waited)
    at_risk = ~gone & ~(rows.is_last & ~is_present) & (rows.time < now)

    current = rows.is_last & is_present & (rows.time == now)
    _warn_of_a_lack_of_promotions(roster, spells.select(at_risk))
    listings = Listings(
        row=rows.row, person=np.cumsum(rows.is_first), time=rows.time, seniority=rows.time - since, is_known=is_known
    )
    _note_absences(roster, rows, snapshots, is_present)
    return Careers(
        staff=Employees(row=rows.row[current], seniority=now - since[current], is_bound=~is_known[current]),
        spells=spells.select(at_risk).between(start, now),
        now=now,
        is_today=~flagged & ~(time < now),  # A row without a date may be of today.
        origins=origins,
        method=f"{over_person_years(start, now)} A leaver is someone who is in none of the later snapshots.",
        is_history=True,
        snapshots=snapshots[snapshots >= start],
        listings=listings.select(is_present & ~is_unnamed),
        arrivals=_arrivals_in(
            roster, rows, rows.is_first | np.roll(gone, 1), is_present & ~is_unnamed & (rows.time > start)
        ),
    )


def _snapshots(roster: Roster, time: Array, gone: Array) -> Array:
    """Find the dates at which all the staff are listed."""
    table = roster.table
    dates, sizes = np.unique(time[roster.kept & ~gone], return_counts=True)
    # The usual size is that of the snapshot in which the median row lies.
    usual = np.sort(sizes)[np.searchsorted(np.cumsum(np.sort(sizes)), sizes.sum() / 2)] if len(sizes) else 0
    # A small snapshot of a firm that has grown since is told from a one-off date by its distance from the others.
    is_apart = np.minimum(np.diff(dates, prepend=-np.inf), np.diff(dates, append=-np.inf)) > _YEARS_APART
    whole = (sizes >= _LEAST_SNAPSHOT_SHARE * usual) | is_apart
    dates = dates[whole]
    if len(dates) < 2:
        heading = table.headings["as_of"]
        message = f"'{heading}' shows fewer than two snapshots."
        raise table.refusal("too_few_snapshots", message, "Leave out --as-of and --id.", heading)
    return dates


def _spell_ends(
    rows: _OrderedRows, snapshots: Array, exits: Array, *, gone: Array, is_present: Array
) -> tuple[Array, Array]:
    """Find when each row's spell stops, and whether the person left then.

    Someone who has no later row left half way to the next snapshot, unless the rows say when.
    """
    now = snapshots[-1]
    preceding = _preceding_snapshot(snapshots, rows.time)
    following = np.append(snapshots, np.inf)[np.searchsorted(snapshots, rows.time, side="right")]

    # In the first case, the person's next row reports that they have left.
    reported_exit = np.where(gone & np.isin(rows.time, snapshots), (rows.time + preceding) / 2, rows.time)
    reported_exit = np.where(exits <= rows.time, np.maximum(exits, preceding), reported_exit)
    next_row_reports_exit = _in_next_row(~is_present & (gone | rows.is_last), rows.is_last, False)
    # In the second case, the person has no further row.
    unreported_exit = np.where(exits <= following, exits, (rows.time + following) / 2)

    stop = np.select(
        [next_row_reports_exit, rows.is_last],
        [_in_next_row(reported_exit, rows.is_last), np.minimum(unreported_exit, now)],
        default=_in_next_row(rows.time, rows.is_last),
    )
    return stop, next_row_reports_exit | (rows.is_last & (rows.time < now))


def _preceding_snapshot(snapshots: Array, time: Array) -> Array:
    """Find the snapshot before each time. One is assumed before the first, as far from it as the second is."""
    return np.append(2 * snapshots[0] - snapshots[1], snapshots)[np.searchsorted(snapshots, time)]


def _entries(
    roster: Roster,
    rows: _OrderedRows,
    times: dict[str, Times],
    origins: dict[str, Array],
    snapshots: Array,
    is_unnamed: Array,
) -> tuple[Array, Array]:
    """Find when each row's level was entered, and whether that is known.

    Where the roster does not say, it is half way between the first row in the level and the snapshot before.
    """
    earlier = np.where(rows.is_first, _preceding_snapshot(snapshots, rows.time), np.roll(rows.time, 1))
    entry_row = _latest_where(rows.is_first | rows.level_changes)
    since = ((rows.time + earlier) / 2)[entry_row]
    since[is_unnamed] = np.nan
    is_known = (rows.time > snapshots[0])[entry_row]
    if "hired" in origins:
        # Someone first seen in the lowest level, or soon after being hired, entered the level on being hired.
        hired = origins["hired"][rows.row]
        in_lowest_level = roster.rank[rows.row] == roster.rank[rows.row].min()
        from_hiring = (rows.is_first & (hired <= rows.time) & ((hired > earlier) | in_lowest_level))[entry_row]
        since = np.where(from_hiring, hired[entry_row], since)
        is_known = is_known | from_hiring
    stated = times["entered"].midpoints[rows.row] if "entered" in times else rows.time - roster.years[rows.row]
    return np.where(np.isnan(stated), since, stated), is_known | ~np.isnan(stated)


def _has_short_years(table: StaffTable) -> bool:
    """Tell whether the snapshots are dated by years of two digits."""
    years = numbers_in(table.columns["as_of"])
    return years is not None and bool(np.nanmax(years) < 100)


def _warn_of_a_lack_of_promotions(roster: Roster, spells: Spells) -> None:
    """Warn if many leave the lower levels and nobody is ever promoted, as happens where ids change on promotion."""
    rank = roster.rank[spells.row]
    if not spells.promoted.any() and (spells.left & (rank < rank.max(initial=0))).sum() >= _FEWEST_LEAVERS:
        message = f"Nobody is ever promoted under the same '{roster.table.headings['id']}'."
        remedy = (
            "If it changes on promotion, attrition is too high: name columns that stay the same, with --id for each."
        )
        warn_of_ids(roster, "ids_may_change", message, remedy)


def _note_absences(roster: Roster, rows: _OrderedRows, snapshots: Array, is_present: Array) -> None:
    """Say how often someone misses a snapshot and comes back, which is read as leave and not as leaving."""
    skips = np.diff(np.searchsorted(snapshots, rows.time)) > 1
    absences = (skips & is_present[:-1] & is_present[1:] & ~rows.is_first[1:]).sum()
    if absences > 1:
        message = f"People who miss snapshots and then come back count as staying, which happens {absences:,} times."
        remedy = "If they left and were hired again, attrition is higher than is shown."
        roster.table.notes.append(note("absences", message, remedy))


def from_log(roster: Roster) -> Careers:
    """Follow each person through a log. A row holds from its date until the person's next row, or their leaving."""
    time, exits = _action_times(roster)
    kept = roster.kept
    seen = np.concatenate([time[kept] + moment(1), exits[kept]])
    now = roster.request.end or float(np.nanmax(seen[seen <= tomorrow()], initial=0))
    roster.set_aside(time >= now, "the action is after the window")
    is_open = (time < now) & ~(exits <= now + ROUNDING)
    merge_part_posts(roster, np.where(is_open, time, np.nan))

    rows = _in_order(roster, time, ~np.isnan(exits), keep_last_of_a_time=False)
    own_exit = np.maximum(exits[rows.row], rows.time)
    next_action = _in_next_row(rows.time, rows.is_last, np.inf)
    left = (own_exit <= now + ROUNDING) & (own_exit < next_action - _SHORT_GAP)
    stop = np.minimum(np.where(left, own_exit, next_action), now)
    enters_level = rows.is_first | rows.level_changes | np.roll(left, 1)
    since = rows.time[_latest_where(enters_level)]
    waited = _seniority_at_promotion(rows, since, is_known=np.ones(len(left), dtype=bool))
    spells = Spells(row=rows.row, start=rows.time, stop=stop, left=left, promoted=rows.rises & ~left, waited=waited)
    # A log may reach back further for today's staff than for leavers, so it counts from the first leaver's year.
    first_day = day_of(stop[left].min()) if left.any() else day_of(rows.time.min() + moment(1))
    start = roster.request.start or moment(date(first_day.year, 1, 1).toordinal())
    current = rows.is_last & ~left
    # A row that was dropped would have been one of today's if it is its person's last.
    latest = pd.Series(np.where(time < now, time, np.nan)).groupby(roster.person).transform("max").to_numpy()
    is_today = ~roster.kept & is_open & ((time == latest) | (roster.person < 0))
    is_today |= np.isnan(time)
    is_today[rows.row[current]] = True
    return Careers(
        staff=Employees(row=rows.row[current], seniority=now - since[current]),
        spells=spells.between(start, now),
        now=now,
        is_today=is_today,
        origins=origins_of(roster, time),
        method=over_person_years(start, now),
        is_history=True,
        arrivals=_arrivals_in(
            roster, rows, rows.is_first | np.roll(left, 1), (rows.time >= start) & (stop > rows.time + moment(1) * left)
        ),
    )


def _action_times(roster: Roster) -> tuple[Array, Array]:
    """Read when each row's action took effect, and when the person left, which is NaN if the row does not say."""
    table = roster.table
    time = table.times(["entered"])["entered"].years
    flagged, exits = _read_leaving(roster, time)
    exits = np.where(flagged, time + moment(1), exits)
    roster.drop(np.isnan(time) & np.isnan(exits), f"'{table.headings['entered']}' is not a date")
    if "left" not in table.columns:
        remedy = "Name the column of leaving dates, or of actions, with --left."
        raise table.refusal("missing_column", "a log does not show who has left.", remedy, "left")
    # A leaver whose action has no date counts from the start of the window, or else for their last day only.
    assumed_time = np.minimum(exits, roster.request.start or np.inf) - moment(1)
    return np.where(np.isnan(time), assumed_time, time), exits


def _read_leaving(roster: Roster, started: Array) -> tuple[Array, Array]:
    """Find which rows say that the person has left, and each row's moment of leaving if the column has dates."""
    table, nobody = roster.table, np.zeros(len(roster.table), dtype=bool)
    if "left" not in table.columns:
        return nobody, np.full(len(table), np.nan)
    if roster.request.left_words is None and any(map(is_date, pd.unique(table.columns["left"])[:_CELLS_TRIED])):
        dates = table.times(["left"])["left"]
        roster.drop_unknown_leaving(dates.unreadable, ~np.isnan(dates.years), "a date", "Use dates throughout.")
        return nobody, without_placeholders(table, dates.years, started) + moment(1)
    # Here, only leaving need be recognised: being listed says the rest.
    return read_left(table).left, np.full(len(table), np.nan)


def _in_order(roster: Roster, time: Array, leaves: Array, *, keep_last_of_a_time: bool) -> _OrderedRows:
    """Sort the kept rows by person and time.

    Of a person's rows at one time, one that says that they left comes last. With `keep_last_of_a_time`, only one is
    kept: that of the highest level, then one that says that they left, and then that of the largest share of a post.
    """
    table, person = roster.table, roster.person
    remedy = "Fill those cells, or name another column with --id."
    roster.drop(person == WITHHELD, f"'{table.headings['id']}' is a placeholder", remedy, faulty=False)
    roster.drop(person < 0, f"'{table.headings['id']}' is empty", remedy)
    row = np.flatnonzero(roster.kept)
    if not len(row):
        raise table.refusal("empty_window", "no row lies within the window.", "Check --from and --to.")
    tie_breakers = (roster.fte[row], leaves[row], roster.rank[row]) if keep_last_of_a_time else (leaves[row],)
    row = row[np.lexsort((*tie_breakers, time[row], person[row]))]
    if keep_last_of_a_time:
        repeated = np.append((np.diff(person[row]) == 0) & (np.diff(time[row]) == 0), False)
        twice = np.zeros(len(table), dtype=bool)
        twice[row[repeated]] = True
        remedy = (
            "If those are other people, name a column that tells them apart with a further --id. If they are part "
            "posts, name their shares with --fte."
        )
        roster.drop(twice, "the person has another row in the same snapshot", remedy)
        row = row[~repeated]
    new_person = np.diff(person[row]) != 0
    rank_change = np.where(new_person, 0, np.diff(roster.rank[row]))
    return _OrderedRows(
        row=row,
        time=time[row],
        is_first=np.append(True, new_person),
        is_last=np.append(new_person, True),
        level_changes=np.append(False, rank_change != 0),
        rises=np.append(rank_change > 0, False),
    )


def _arrivals_in(roster: Roster, rows: _OrderedRows, is_hired: Array, counts: Array) -> Arrivals:
    """List the hires and the changes of level, among the rows for which an arrival `counts`."""
    level = roster.level_index[rows.row]
    source = np.where(is_hired, HIRED, np.roll(level, 1))
    arrives = counts & (source != level)
    return Arrivals(rows.time[arrives], level[arrives], source[arrives])


def _seniority_at_promotion(rows: _OrderedRows, since: Array, is_known: Array) -> Array:
    """Find how long the person had been in the level, for each row that a promotion follows. Other rows get NaN."""
    return np.where(rows.rises & is_known, _in_next_row(since, rows.is_last) - since, np.nan)


def _latest_where(condition: Array) -> Array:
    """Find, for each row, the latest row up to it for which the condition holds."""
    return np.maximum.accumulate(np.where(condition, np.arange(len(condition)), 0))


def _in_next_row(values: Array, is_last: Array, otherwise: Any = np.nan) -> Array:
    return np.where(is_last, otherwise, np.roll(values, -1))
