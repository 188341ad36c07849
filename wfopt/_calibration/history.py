"""A history's rows in the order of each person's career."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._calibration.careers import Reading, read_left, without_placeholders
from wfopt._errors import InputError
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.suspicions import person_codes, status_column
from wfopt._inputs.roster.times import moment, read_times
from wfopt._tables.dates import is_date


class OrderedRows(NamedTuple):
    """The kept rows, person by person and in order of time."""

    row: Array
    time: Array
    is_first: Array
    is_last: Array
    level_changes: Array  # from the row before
    rises: Array  # in the row after


def leavings(roster: Roster, reading: Reading, started: Array) -> tuple[Array, Array]:
    """Which rows say that the person has gone, and the moments of leaving where the column has dates instead."""
    table, nobody = roster.table, np.zeros(len(roster.table), dtype=bool)
    if "left" not in table.columns and (heading := status_column(table)):
        table.columns["left"], table.headings["left"] = table.others.pop(heading), heading
        table.notes.append(f"{table.source}: '{heading}' is taken to say who has left.")
    if "left" not in table.columns:
        return nobody, np.full(len(table), np.nan)
    if reading.left_words is None and any(map(is_date, pd.unique(table.columns["left"])[:20])):
        dates = read_times(table, ["left"], reading.date_order, may_be_years=())["left"]
        roster.row_filter.drop_unknown_leaving(
            dates.unreadable, ~np.isnan(dates.years), "a date", "Use dates throughout."
        )
        return nobody, without_placeholders(roster, dates.years, started) + moment(1)
    # Here, only leaving need be recognised: being listed says the rest.
    return read_left(roster, reading).left, np.full(len(table), np.nan)


def in_order(roster: Roster, time: Array, leaves: Array, *, keep_last_of_a_time: bool) -> OrderedRows:
    """Of a person's rows at one time, one that says that they left comes last, and otherwise the largest post."""
    table, row_filter = roster.table, roster.row_filter
    person = person_codes(table.columns["id"])
    row_filter.drop(person < 0, f"'{table.headings['id']}' is empty")
    row = np.flatnonzero(row_filter.kept)
    if not len(row):
        raise InputError(f"{table.source}: no row lies within the window. Check --from and --to.")
    row = row[np.lexsort((leaves[row] * 2 + roster.fte[row] * keep_last_of_a_time, time[row], person[row]))]
    if keep_last_of_a_time:
        repeated = np.append((np.diff(person[row]) == 0) & (np.diff(time[row]) == 0), False)
        twice = np.zeros(len(table), dtype=bool)
        twice[row[repeated]] = True
        row_filter.drop(twice, "the person has another row in the same snapshot")
        row = row[~repeated]
    changes = np.diff(person[row]) != 0
    is_first, is_last = np.append(True, changes), np.append(changes, True)
    step = np.diff(roster.rank[row]) * ~changes
    return OrderedRows(row, time[row], is_first, is_last, np.append(False, step != 0), np.append(step > 0, False))


def waits(rows: OrderedRows, since: Array, is_known: Array) -> Array:
    return np.where(rows.rises & is_known, in_next_row(since, rows.is_last) - since, np.nan)


def latest(marks: Array) -> Array:
    """For each row, the latest marked one up to it."""
    return np.maximum.accumulate(np.where(marks, np.arange(len(marks)), 0))


def in_last_row(values: Array, is_first: Array) -> Array:
    return np.where(is_first, np.nan, np.roll(values, 1))


def in_next_row(values: Array, is_last: Array, otherwise: Any = np.nan) -> Array:
    return np.where(is_last, otherwise, np.roll(values, -1))
