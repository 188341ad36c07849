"""Careers from a log of job actions."""

from __future__ import annotations

from datetime import date

import numpy as np

from wfopt._calibration.careers import Careers, Employees, Reading, Spells, origins_of, over_person_years
from wfopt._calibration.history import in_next_row, in_order, latest, leavings, waits
from wfopt._errors import InputError
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.times import DAYS_A_YEAR, day_of, moment, read_times

_SHORT_GAP = 31 / DAYS_A_YEAR  # between the end of one row and the start of the next, this is no leaving
_ROUNDING = 1e-9


def from_log(roster: Roster, reading: Reading) -> Careers:
    """Each row holds from its date until the person's next row, or their leaving."""
    table, row_filter, window = roster.table, roster.row_filter, reading.window
    time = read_times(table, ["entered"], reading.date_order, may_be_years=())["entered"].years
    flagged, exits = leavings(roster, reading, time)
    exits = np.where(flagged, time + moment(1), exits)
    row_filter.drop(np.isnan(time) & np.isnan(exits), f"'{table.headings['entered']}' is not a date")
    if "left" not in table.columns:
        raise InputError(
            f"{table.source}: a log does not show who has left. Name the column of leaving dates, "
            "or of actions, with --left."
        )
    time = np.where(np.isnan(time), np.minimum(exits, window.start or np.inf) - moment(1), time)
    seen = np.concatenate([time[row_filter.kept] + moment(1), exits[row_filter.kept]])
    now = window.end or float(np.nanmax(seen[seen <= moment(date.today().toordinal() + 1)], initial=0))
    row_filter.drop(time >= now, "the action is after the window", faulty=False)

    rows = in_order(roster, time, ~np.isnan(exits), keep_last_of_a_time=False)
    own_exit, following = np.maximum(exits[rows.row], rows.time), in_next_row(rows.time, rows.is_last, np.inf)
    left = (own_exit <= now + _ROUNDING) & (own_exit < following - _SHORT_GAP)
    stop = np.where(left, np.minimum(own_exit, now), np.minimum(following, now))
    restarts = rows.is_first | rows.level_changes | np.roll(left, 1)
    since = rows.time[latest(restarts)]
    first_year = day_of(stop[left].min()).year if left.any() else day_of(rows.time.min() + moment(1)).year
    start = window.start or moment(date(first_year, 1, 1).toordinal())
    spells = Spells(
        rows.row, rows.time, stop, left, rows.rises & ~left, waits(rows, since, np.ones(len(left), dtype=bool))
    )
    current = rows.is_last & ~left
    staff = Employees(rows.row[current], now - since[current])
    return Careers(
        staff,
        spells.between(start, now),
        now,
        origins_of(roster, time, reading),
        over_person_years(start, now),
        None,
        True,
    )
