"""Reads careers from snapshots, each of which lists all the staff at one date."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._calibration.careers import (
    ROUNDING,
    Careers,
    Employees,
    Listings,
    Reading,
    Spells,
    origins_of,
    over_person_years,
)
from wfopt._calibration.changed_ids import link_changed_ids, warn_of_a_lack_of_promotions
from wfopt._calibration.history import (
    OrderedRows,
    arrivals_in,
    in_next_row,
    in_order,
    in_previous_row,
    latest_where,
    read_leaving,
    seniority_at_promotion,
)
from wfopt._calibration.repeats import merge_part_posts, split_shared_keys
from wfopt._errors import InputError
from wfopt._inputs.roster.ids import WITHHELD
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.times import Times, day_of, moment, numbers_in, read_times
from wfopt._tables.table import Table

_LEAST_SNAPSHOT_SHARE = 0.25  # A date with less than this share of a usual snapshot's rows is not a snapshot...
_YEARS_APART = 0.9  # ...unless it lies more than this many years from every other date.
_LONG_AGO = 2  # A leaving date more than this many years before the first snapshot may be a placeholder.


def from_snapshots(roster: Roster, reading: Reading) -> Careers:
    """Follow each person from one snapshot to the next."""
    table = roster.table
    date_columns = [key for key in ("as_of", "entered") if key in table.columns]
    times = read_times(table, date_columns, reading.date_order, may_be_years=date_columns)
    time = _row_times(roster, times["as_of"], reading)
    long_ago = np.nanmin(time[roster.row_filter.kept], initial=np.inf) - _LONG_AGO
    flagged, exits = read_leaving(roster, reading, np.full(len(time), long_ago))
    flagged |= exits < time
    snapshots = _snapshots(roster, time, flagged)
    start, now = max(reading.window.start or 0.0, snapshots[0]), snapshots[-1]
    roster.row_filter.drop(
        time > now,
        "the row is dated after the last whole snapshot",
        faulty=False,
        remedy=f"Complete the later snapshot, or end the window with --to {day_of(now)}",
    )

    listed_at = np.where(flagged | ~np.isin(time, snapshots), np.nan, time)
    merge_part_posts(roster, listed_at)
    split_shared_keys(roster, listed_at)
    unnamed = _number_the_withheld(roster, listed_at == now)
    link_changed_ids(roster, time, snapshots, flagged)
    rows = in_order(roster, time, flagged, keep_last_of_a_time=True)
    gone = flagged[rows.row]
    # A row that says that the person has gone, or that stands on a date of its own, only ends the one before.
    is_present = ~gone & np.isin(rows.time, snapshots)
    stop, left = _spell_ends(rows, snapshots, exits[rows.row], gone=gone, is_present=is_present)
    origins = origins_of(roster, time, reading, short_years=times["as_of"].in_whole_years and _has_short_years(table))
    is_unnamed = unnamed[rows.row]
    since, is_known = _entries(roster, rows, times, origins, snapshots, is_unnamed)
    # Someone who is promoted and leaves before the next snapshot is seen as leaving the old level. So the whole
    # time between two snapshots counts there too.
    waited = seniority_at_promotion(rows, since, is_known)
    spells = Spells(row=rows.row, start=rows.time, stop=stop, left=left, promoted=rows.rises & ~left, waited=waited)
    at_risk = ~gone & ~(rows.is_last & ~is_present) & (rows.time < now)

    current = rows.is_last & is_present & (rows.time == now)
    warn_of_a_lack_of_promotions(roster, spells.select(at_risk))
    listings = Listings(
        row=rows.row, person=np.cumsum(rows.is_first), time=rows.time, seniority=rows.time - since, is_known=is_known
    )
    method = f"{over_person_years(start, now)} A leaver is someone who is in none of the later snapshots."
    _note_absences(roster, rows, snapshots, is_present)
    return Careers(
        staff=Employees(row=rows.row[current], seniority=now - since[current], is_bound=~is_known[current]),
        spells=spells.select(at_risk).between(start, now),
        now=now,
        is_today=~flagged & ~(time < now),  # A row without a date may be of today.
        origins=origins,
        method=method,
        is_history=True,
        snapshots=snapshots[snapshots >= start],
        listings=listings.select(is_present & ~is_unnamed),
        arrivals=arrivals_in(
            roster, rows, rows.is_first | np.roll(gone, 1), is_present & ~is_unnamed & (rows.time > start)
        ),
    )


def _number_the_withheld(roster: Roster, is_today: Array) -> Array:
    """Make a person of each of today's rows whose id is a placeholder, and mark those rows. Their past is unknown."""
    unnamed = is_today & roster.row_filter.kept & (roster.person == WITHHELD)
    if unnamed.any():
        roster.person[unnamed] = roster.person.max() + 1 + np.arange(unnamed.sum())
        roster.warnings.append(
            f"In {unnamed.sum():,} rows of the last snapshot, '{roster.table.headings['id']}' is a placeholder. They "
            "count as staff, but cannot be followed, so any of them who had an id before also count as leavers. If "
            "they are empty posts, remove them; if not, name another column with --id."
        )
    return unnamed


def _note_absences(roster: Roster, rows: OrderedRows, snapshots: Array, is_present: Array) -> None:
    """Say how often someone misses a snapshot and comes back, which is read as leave and not as leaving."""
    skips = np.diff(np.searchsorted(snapshots, rows.time)) > 1
    absences = (skips & is_present[:-1] & is_present[1:] & ~rows.is_first[1:]).sum()
    if absences > 1:
        roster.table.notes.append(
            f"People who miss snapshots and then come back count as staying, which happens {absences:,} times. "
            "If they left and were hired again, attrition is higher than is shown."
        )


def _row_times(roster: Roster, as_of: Times, reading: Reading) -> Array:
    """Date each row at the end of its day or year, and drop the rows that have no date or lie after the window."""
    time = as_of.years if as_of.in_whole_years else as_of.years + moment(1)
    end = reading.window.end or np.inf
    roster.row_filter.drop(np.isnan(time), f"'{roster.table.headings['as_of']}' is not a date or a year")
    roster.row_filter.set_aside(time > end + ROUNDING, "the snapshot is after the window")
    return time


def _spell_ends(
    rows: OrderedRows, snapshots: Array, exits: Array, *, gone: Array, is_present: Array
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
    next_row_reports_exit = in_next_row(~is_present & (gone | rows.is_last), rows.is_last, False)
    # In the second case, the person has no further row.
    unreported_exit = np.where(exits <= following, exits, (rows.time + following) / 2)

    stop = np.select(
        [next_row_reports_exit, rows.is_last],
        [in_next_row(reported_exit, rows.is_last), np.minimum(unreported_exit, now)],
        default=in_next_row(rows.time, rows.is_last),
    )
    return stop, next_row_reports_exit | (rows.is_last & (rows.time < now))


def _preceding_snapshot(snapshots: Array, time: Array) -> Array:
    """Find the snapshot before each time. One is assumed before the first, as far from it as the second is."""
    return np.append(2 * snapshots[0] - snapshots[1], snapshots)[np.searchsorted(snapshots, time)]


def _snapshots(roster: Roster, time: Array, gone: Array) -> Array:
    """Find the dates at which all the staff are listed."""
    table = roster.table
    dates, sizes = np.unique(time[roster.row_filter.kept & ~gone], return_counts=True)
    # The usual size is that of the snapshot in which the median row lies.
    usual = np.sort(sizes)[np.searchsorted(np.cumsum(np.sort(sizes)), sizes.sum() / 2)] if len(sizes) else 0
    # A small snapshot of a firm that has grown since is told from a one-off date by its distance from the others.
    is_apart = np.minimum(np.diff(dates, prepend=-np.inf), np.diff(dates, append=-np.inf)) > _YEARS_APART
    whole = (sizes >= _LEAST_SNAPSHOT_SHARE * usual) | is_apart
    dates = dates[whole]
    if len(dates) < 2:
        raise InputError(
            f"{table.source}: '{table.headings['as_of']}' shows fewer than two snapshots. Leave out --as-of and --id."
        )
    return dates


def _entries(
    roster: Roster,
    rows: OrderedRows,
    times: dict[str, Times],
    origins: dict[str, Array],
    snapshots: Array,
    is_unnamed: Array,
) -> tuple[Array, Array]:
    """Find when each row's level was entered, and whether that is known.

    Where the roster does not say, it is half way between the first row in the level and the snapshot before.
    """
    earlier = np.where(
        rows.is_first, _preceding_snapshot(snapshots, rows.time), in_previous_row(rows.time, rows.is_first)
    )
    entry_row = latest_where(rows.is_first | rows.level_changes)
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
    stated = np.full(len(since), np.nan)
    if "entered" in times:
        stated = times["entered"].midpoints[rows.row]
    elif roster.years is not None:
        stated = rows.time - roster.years[rows.row]
    return np.where(np.isnan(stated), since, stated), is_known | ~np.isnan(stated)


def _has_short_years(table: Table) -> bool:
    """Tell whether the snapshots are dated by years of two digits."""
    years = numbers_in(table.columns["as_of"])
    return years is not None and bool(np.nanmax(years) < 100)
