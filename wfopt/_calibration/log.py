"""Reads careers from a log of job actions, such as hires, promotions and exits."""

from __future__ import annotations

from datetime import date

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._calibration.careers import ROUNDING, Careers, Employees, Reading, Spells, origins_of, over_person_years
from wfopt._calibration.history import (
    arrivals_in,
    in_next_row,
    in_order,
    latest_where,
    read_leaving,
    seniority_at_promotion,
)
from wfopt._calibration.repeats import merge_part_posts
from wfopt._errors import InputError
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.times import DAYS_A_YEAR, day_of, moment, read_times

_SHORT_GAP = 31 / DAYS_A_YEAR  # Someone whose next row starts within this many years of an exit has not left.


def from_log(roster: Roster, reading: Reading) -> Careers:
    """Follow each person through a log. A row holds from its date until the person's next row, or their leaving."""
    time, exits = _action_times(roster, reading)
    kept = roster.row_filter.kept
    seen = np.concatenate([time[kept] + moment(1), exits[kept]])
    end_of_today = moment(date.today().toordinal() + 1)
    now = reading.window.end or float(np.nanmax(seen[seen <= end_of_today], initial=0))
    roster.row_filter.set_aside(time >= now, "the action is after the window")
    is_open = (time < now) & ~(exits <= now + ROUNDING)
    merge_part_posts(roster, np.where(is_open, time, np.nan))

    rows = in_order(roster, time, ~np.isnan(exits), keep_last_of_a_time=False)
    own_exit = np.maximum(exits[rows.row], rows.time)
    next_action = in_next_row(rows.time, rows.is_last, np.inf)
    left = (own_exit <= now + ROUNDING) & (own_exit < next_action - _SHORT_GAP)
    stop = np.minimum(np.where(left, own_exit, next_action), now)
    enters_level = rows.is_first | rows.level_changes | np.roll(left, 1)
    since = rows.time[latest_where(enters_level)]
    spells = Spells(
        row=rows.row,
        start=rows.time,
        stop=stop,
        left=left,
        promoted=rows.rises & ~left,
        waited=seniority_at_promotion(rows, since, is_known=np.ones(len(left), dtype=bool)),
    )
    # A log may reach back further for today's staff than for leavers, so it counts from the first leaver's year.
    first_day = day_of(stop[left].min()) if left.any() else day_of(rows.time.min() + moment(1))
    start = reading.window.start or moment(date(first_day.year, 1, 1).toordinal())
    current = rows.is_last & ~left
    # A row that was dropped would have been one of today's if it is its person's last.
    latest = pd.Series(np.where(time < now, time, np.nan)).groupby(roster.person).transform("max").to_numpy()
    is_today = ~roster.row_filter.kept & is_open & ((time == latest) | (roster.person < 0))
    is_today |= np.isnan(time)
    is_today[rows.row[current]] = True
    return Careers(
        staff=Employees(row=rows.row[current], seniority=now - since[current]),
        spells=spells.between(start, now),
        now=now,
        is_today=is_today,
        origins=origins_of(roster, time, reading),
        method=over_person_years(start, now),
        is_history=True,
        arrivals=arrivals_in(
            roster, rows, rows.is_first | np.roll(left, 1), (rows.time >= start) & (stop > rows.time + moment(1) * left)
        ),
    )


def _action_times(roster: Roster, reading: Reading) -> tuple[Array, Array]:
    """Read when each row's action took effect, and when the person left, which is NaN if the row does not say."""
    table = roster.table
    time = read_times(table, ["entered"], reading.date_order, may_be_years=())["entered"].years
    flagged, exits = read_leaving(roster, reading, time)
    exits = np.where(flagged, time + moment(1), exits)
    roster.row_filter.drop(np.isnan(time) & np.isnan(exits), f"'{table.headings['entered']}' is not a date")
    if "left" not in table.columns:
        raise InputError(
            f"{table.source}: a log does not show who has left. Name the column of leaving dates, "
            "or of actions, with --left."
        )
    # A leaver whose action has no date counts from the start of the window, or else for their last day only.
    assumed_time = np.minimum(exits, reading.window.start or np.inf) - moment(1)
    return np.where(np.isnan(time), assumed_time, time), exits
