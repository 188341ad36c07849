"""Puts a history's rows in the order of each person's career, for both snapshots and logs."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._calibration.careers import HIRED, Arrivals, Reading, read_left, without_placeholders
from wfopt._errors import InputError
from wfopt._inputs.roster.ids import WITHHELD
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.suspicions import status_column
from wfopt._inputs.roster.times import moment, read_times
from wfopt._tables.dates import is_date

_CELLS_TRIED = 20  # This many distinct cells are searched for a date, to tell a column of dates from one of statuses.


class OrderedRows(NamedTuple):
    """Lists the kept rows, person by person and in order of time."""

    row: Array
    time: Array
    is_first: Array
    is_last: Array
    level_changes: Array  # The level differs from that of the person's previous row.
    rises: Array  # The person's next row is in a higher level.


def read_leaving(roster: Roster, reading: Reading, started: Array) -> tuple[Array, Array]:
    """Find which rows say that the person has left, and each row's moment of leaving if the column has dates."""
    table, nobody = roster.table, np.zeros(len(roster.table), dtype=bool)
    heading = None if "left" in table.columns else status_column(table)
    if heading:
        table.columns["left"], table.headings["left"] = table.others.pop(heading), heading
        table.notes.append(f"{table.source}: '{heading}' is taken to say who has left.")
    if "left" not in table.columns:
        return nobody, np.full(len(table), np.nan)
    if reading.left_words is None and any(map(is_date, pd.unique(table.columns["left"])[:_CELLS_TRIED])):
        dates = read_times(table, ["left"], reading.date_order, may_be_years=())["left"]
        roster.row_filter.drop_unknown_leaving(
            dates.unreadable, ~np.isnan(dates.years), "a date", "Use dates throughout."
        )
        return nobody, without_placeholders(roster, dates.years, started) + moment(1)
    # Here, only leaving need be recognised: being listed says the rest.
    return read_left(roster, reading).left, np.full(len(table), np.nan)


def in_order(roster: Roster, time: Array, leaves: Array, *, keep_last_of_a_time: bool) -> OrderedRows:
    """Sort the kept rows by person and time.

    Of a person's rows at one time, one that says that they left comes last. With `keep_last_of_a_time`, only one is
    kept: that of the highest level, then one that says that they left, and then that of the largest share of a post.
    """
    table, row_filter, person = roster.table, roster.row_filter, roster.person
    remedy = "Fill those cells, or name another column with --id"
    row_filter.drop(person == WITHHELD, f"'{table.headings['id']}' is a placeholder", faulty=False, remedy=remedy)
    row_filter.drop(person < 0, f"'{table.headings['id']}' is empty", remedy=remedy)
    row = np.flatnonzero(row_filter.kept)
    if not len(row):
        raise InputError(f"{table.source}: no row lies within the window. Check --from and --to.")
    tie_breakers = (roster.fte[row], leaves[row], roster.rank[row]) if keep_last_of_a_time else (leaves[row],)
    row = row[np.lexsort((*tie_breakers, time[row], person[row]))]
    if keep_last_of_a_time:
        repeated = np.append((np.diff(person[row]) == 0) & (np.diff(time[row]) == 0), False)
        twice = np.zeros(len(table), dtype=bool)
        twice[row[repeated]] = True
        remedy = (
            "If those are other people, name a column that tells them apart with a further --id. If they are part "
            "posts, name their shares with --fte"
        )
        row_filter.drop(twice, "the person has another row in the same snapshot", remedy=remedy)
        row = row[~repeated]
    new_person = np.diff(person[row]) != 0
    rank_change = np.where(new_person, 0, np.diff(roster.rank[row]))
    return OrderedRows(
        row=row,
        time=time[row],
        is_first=np.append(True, new_person),
        is_last=np.append(new_person, True),
        level_changes=np.append(False, rank_change != 0),
        rises=np.append(rank_change > 0, False),
    )


def arrivals_in(roster: Roster, rows: OrderedRows, is_hired: Array, counts: Array) -> Arrivals:
    """List the hires and the changes of level, among the rows for which an arrival `counts`."""
    level = roster.level_index[rows.row]
    source = np.where(is_hired, HIRED, np.roll(level, 1))
    arrives = counts & (source != level)
    return Arrivals(rows.time[arrives], level[arrives], source[arrives])


def seniority_at_promotion(rows: OrderedRows, since: Array, is_known: Array) -> Array:
    """Find how long the person had been in the level, for each row that a promotion follows. Other rows get NaN."""
    return np.where(rows.rises & is_known, in_next_row(since, rows.is_last) - since, np.nan)


def latest_where(condition: Array) -> Array:
    """Find, for each row, the latest row up to it for which the condition holds."""
    return np.maximum.accumulate(np.where(condition, np.arange(len(condition)), 0))


def in_previous_row(values: Array, is_first: Array) -> Array:
    return np.where(is_first, np.nan, np.roll(values, 1))


def in_next_row(values: Array, is_last: Array, otherwise: Any = np.nan) -> Array:
    return np.where(is_last, otherwise, np.roll(values, -1))
