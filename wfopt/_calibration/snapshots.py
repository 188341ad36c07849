"""Careers from snapshots of all the staff."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._calibration.careers import Careers, Employees, Reading, Spells, origins_of, over_person_years
from wfopt._calibration.history import OrderedRows, in_last_row, in_next_row, in_order, latest, leavings, waits
from wfopt._errors import InputError
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.times import Times, moment, numbers_in, read_times
from wfopt._tables.table import Table

_STRAY = 0.25  # a date with less than this share of a usual snapshot's rows is none

_LONG_AGO = 2  # years before the first snapshot, when nobody in it can have left

_ROUNDING = 1e-9


def from_snapshots(roster: Roster, reading: Reading) -> Careers:
    """Someone who is missing from the next snapshot left half way to it, unless the rows say when."""
    table, row_filter = roster.table, roster.row_filter
    times = read_times(
        table,
        [key for key in ("as_of", "entered") if key in table.columns],
        reading.date_order,
        may_be_years=("as_of", "entered"),
    )
    as_of = times["as_of"]
    time = as_of.years + moment(1) * (not as_of.in_whole_years)
    row_filter.drop(np.isnan(time), f"'{table.headings['as_of']}' is not a date or a year")
    row_filter.drop(time > (reading.window.end or np.inf) + _ROUNDING, "the snapshot is after the window", faulty=False)
    flagged, exits = leavings(
        roster, reading, np.full(len(time), np.nanmin(time[row_filter.kept], initial=np.inf) - _LONG_AGO)
    )
    flagged |= exits < time
    snapshots = _snapshots(roster, time, flagged)
    now = snapshots[-1]
    row_filter.drop(time > now, "the row is dated after the last whole snapshot", faulty=False)

    rows = in_order(roster, time, flagged, keep_last_of_a_time=True)
    gone, previous = flagged[rows.row], in_last_row(rows.time, rows.is_first)
    following = np.append(snapshots, np.inf)[np.searchsorted(snapshots, rows.time, side="right")]
    preceding = np.append(2 * snapshots[0] - snapshots[1], snapshots)[np.searchsorted(snapshots, rows.time)]
    # A row that says that the person has gone, or that stands on a date of its own, only ends the one before.
    is_present = ~gone & np.isin(rows.time, snapshots)
    ended = np.where(gone & np.isin(rows.time, snapshots), (rows.time + preceding) / 2, rows.time)
    ended = np.where(exits[rows.row] <= rows.time, np.maximum(exits[rows.row], preceding), ended)
    ends_next = in_next_row(~is_present & (gone | rows.is_last), rows.is_last, False)
    left = ends_next | (rows.is_last & (rows.time < now))
    unseen = np.where(exits[rows.row] <= following, exits[rows.row], (rows.time + following) / 2)
    stop = np.where(
        ends_next,
        in_next_row(ended, rows.is_last),
        np.where(rows.is_last, np.minimum(unseen, now), in_next_row(rows.time, rows.is_last)),
    )

    origins = origins_of(roster, time, reading, short_years=as_of.in_whole_years and _has_short_years(table))
    since, is_known = _entries(roster, rows, times, origins, np.where(rows.is_first, preceding, previous), snapshots[0])
    at_risk = ~gone & ~(rows.is_last & ~is_present) & (rows.time < now)
    start = max(reading.window.start or 0.0, snapshots[0])
    # Someone who is promoted and leaves before the next snapshot is seen as leaving the old level. So the whole
    # time between two snapshots counts there too.
    spells = Spells(rows.row, rows.time, stop, left, rows.rises & ~left, waits(rows, since, is_known))
    spells = spells.select(at_risk).between(start, now)

    current = rows.is_last & is_present & (rows.time == now)
    if unsure := int((current & ~is_known).sum()):
        table.notes.append(
            f"{unsure:,} of today's staff have been in their level since the first snapshot, so perhaps for longer."
        )
    method = f"{over_person_years(start, now)} A leaver is someone missing from the next of {len(snapshots)} snapshots."
    return Careers(
        Employees(rows.row[current], now - since[current]),
        spells,
        now,
        origins,
        method,
        None,
        True,
        snapshots[snapshots >= start],
    )


def _snapshots(roster: Roster, time: Array, gone: Array) -> Array:
    table = roster.table
    dates, sizes = np.unique(time[roster.row_filter.kept & ~gone], return_counts=True)
    usual = np.sort(sizes)[np.searchsorted(np.cumsum(np.sort(sizes)), sizes.sum() / 2)] if len(sizes) else 0
    # A small snapshot of a firm that has grown since is told from a stray date by its distance from the others.
    is_apart = np.minimum(np.diff(dates, prepend=-np.inf), np.diff(dates, append=-np.inf)) > 0.9
    whole = (sizes >= _STRAY * usual) | is_apart
    dates, sizes = dates[whole], sizes[whole]
    if len(dates) < 2:
        raise InputError(
            f"{table.source}: '{table.headings['as_of']}' shows fewer than two snapshots. Leave out --as-of and --id."
        )
    if sizes[-1] < 0.7 * sizes[-2]:
        roster.warnings.append(
            f"The last snapshot has {sizes[-1]:,} people, against {sizes[-2]:,} in the one before. If it is "
            "incomplete, headcount is too low and attrition too high: end the window earlier with --to."
        )
    return dates


def _entries(
    roster: Roster, rows: OrderedRows, times: dict[str, Times], origins: dict[str, Array], earlier: Array, first: float
) -> tuple[Array, Array]:
    """When each row's level was entered, and whether that is known. If not stated, half way from the snapshot
    before.
    """
    run = latest(rows.is_first | rows.level_changes)
    since, is_known = ((rows.time + earlier) / 2)[run], (rows.time > first)[run]
    if "hired" in origins:
        # Someone first seen in the lowest level, or soon after being hired, entered the level on being hired.
        hired = origins["hired"][rows.row]
        from_hiring = (
            rows.is_first
            & (hired <= rows.time)
            & ((hired > earlier) | (roster.rank[rows.row] == roster.rank[rows.row].min()))
        )[run]
        since, is_known = np.where(from_hiring, hired[run], since), is_known | from_hiring
    stated = np.full(len(since), np.nan)
    if "entered" in times:
        stated = times["entered"].years[rows.row] - 0.5 * times["entered"].in_whole_years
    elif roster.years is not None:
        stated = rows.time - roster.years[rows.row]
    return np.where(np.isnan(stated), since, stated), is_known | ~np.isnan(stated)


def _has_short_years(table: Table) -> bool:
    years = numbers_in(table.columns["as_of"])
    return years is not None and bool(np.nanmax(years) < 100)
