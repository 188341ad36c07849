"""Careers from a roster with one row for each person, leavers included."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._calibration.careers import (
    Careers,
    Employees,
    Reading,
    Spells,
    origins_of,
    over_person_years,
    read_left,
    without_placeholders,
)
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.suspicions import refuse_a_contradicted_flag, refuse_a_history
from wfopt._inputs.roster.times import moment, read_times

_ROUNDING = 1e-9


def from_single_list(roster: Roster, reading: Reading) -> Careers:
    table, row_filter, window = roster.table, roster.row_filter, reading.window
    dated = [
        key for key, is_date in (("entered", "entered" in table.columns), ("left", window.start is not None)) if is_date
    ]
    times = read_times(table, dated, reading.date_order, may_be_years=())
    end = window.end or 0.0
    entered = times["entered"].years if "entered" in times else None
    if "id" not in table.columns:
        refuse_a_history(table, roster.wage, entered, roster.warnings)
    if entered is not None:
        row_filter.drop(entered >= end, "the level was entered after the window", faulty=False)

    if window.start is None:
        left, unknown, _ = read_left(roster, reading)
        remedy = "Name the statuses that mean leaving with --left-words; for dates, give --from and --to."
        row_filter.drop_unknown_leaving(unknown, left, "yes or no", remedy)
        refuse_a_contradicted_flag(table, left, window.years, roster.warnings)
        start, stop = np.full(len(table), end - window.years), end - left * window.years / 2
        years = f"{window.years:g} year{'s' * (window.years != 1)}"
        method = f"Attrition is -ln(1 - share who left) / years, taking the leaving flag to cover {years}."
    else:
        began = end - np.nan_to_num(_years(roster)) if entered is None else entered
        leaving = without_placeholders(roster, times["left"].years, np.minimum(began, window.start)) + moment(1)
        left = leaving <= end + _ROUNDING
        row_filter.drop_unknown_leaving(
            times["left"].unreadable, left, "a date", "Use dates; for a flag, leave out --from."
        )
        stop = np.where(left, leaving, end)
        entry = stop - _years(roster) if entered is None else entered
        row_filter.drop(leaving <= window.start + _ROUNDING, "the person left before the window", faulty=False)
        row_filter.drop(entry > stop, "the person left before entering the level")
        # Dropping those without an entry, who are often leavers, would understate attrition.
        row_filter.report(
            np.isnan(entry) & left, "a leaver has no time of entering the level (counted from the window's start)"
        )
        start, method = np.fmax(entry, window.start), over_person_years(window.start, end)

    origins = origins_of(roster, end, reading)
    seniority = _years(roster) if entered is None else end - entered
    staff, rows = np.flatnonzero(row_filter.kept & ~left), np.flatnonzero(row_filter.kept)
    last_seniority = seniority if window.start is None else stop - entry
    spells = Spells(
        rows, start[rows], stop[rows], left[rows], np.zeros(len(rows), dtype=bool), np.full(len(rows), np.nan)
    )
    flag_years = window.years if window.start is None else None
    return Careers(
        Employees(staff, seniority[staff]), spells, end, origins, method, flag_years, last_seniority=last_seniority
    )


def _years(roster: Roster) -> Array:
    return np.full(len(roster.table), np.nan) if roster.years is None else roster.years
