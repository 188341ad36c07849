"""Reads careers from a roster with one row for each person, with or without the leavers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._calibration.careers import (
    ROUNDING,
    Careers,
    Employees,
    Reading,
    Spells,
    origins_of,
    over_person_years,
    read_left,
    without_placeholders,
)
from wfopt._calibration.repeats import merge_part_posts, part_posts
from wfopt._errors import InputError
from wfopt._inputs.roster.ids import refuse_a_history
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.suspicions import refuse_a_contradicted_flag
from wfopt._inputs.roster.times import Times, in_years, moment, read_times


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
