"""Checks the columns that the user did not name for signs that a roster is being read in the wrong way."""

from __future__ import annotations

import math
import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._inputs.roster.status import read_statuses
from wfopt._inputs.roster.times import in_years, moment, read_times
from wfopt._tables.dates import is_date
from wfopt._tables.layout import squeezed
from wfopt._tables.numbers import is_blank
from wfopt._tables.periods import read_periods
from wfopt._tables.table import Table

_IDENTIFIES = re.compile(
    r"((emp|empl|employee|person|personnel|staff|worker|payroll|unique)(id|no|nr|num|number|code|key)?|id|uid|(full|employee)name)"
)
_DATES_A_SNAPSHOT = re.compile(
    r"(fiscal|calendar|status|report|reporting|snapshot|record|data)?(year|quarter|month|period)|(snapshot|asof|report|record|extract)(date)?(key)?|fy"
)

# These thresholds say when a column identifies people or periods.
_FEWEST_PEOPLE = 5  # Unless its heading says so, a column of people has at least this many values...
_MOST_ROWS_A_PERSON = 200  # ...and at most this many rows for each of them.
_FEWEST_ROWS_A_PERIOD = 3  # A column of periods has at least this many rows for each value.
_RARE = 20  # Something is rare if it happens about once in this many times, or less.
_FEWEST_CHANCE_PAIRS = 8  # A lack of repeats within periods is evidence only if chance would give this many.
_FEWEST_RECURRING_WAGES = 20  # It takes this many wages that recur in every period to suggest a history.
_FEWEST_RAISES = 15  # It takes this many raises within people's rows to suggest a log.

# These say when a column holds the dates of leaving.
_LEAST_DATED_SHARE = 0.8  # At least this share of the leavers have a date in it.
_SPAN_FACTOR, _SPAN_MARGIN = 1.1, 0.05  # The dates may span this multiple of the window, plus this many years.

# These say how a column's kind is told from a sample.
_ROWS_SAMPLED, _CELLS_SAMPLED = 20_000, 30  # This many first rows give this many distinct cells to try as times.
_LEAST_TIME_SHARE = 0.8  # In a column of times, at least this share of the sample are times.
_MOST_STATUSES = 20  # A column of statuses has at most this many distinct cells.
_STATUS_ROWS_SAMPLED = 5000  # Most other columns show too many within this many rows, and need no full scan.


def refuse_a_history(table: Table, wage: Array, entered: Array | None, warnings: list[str]) -> None:
    """Refuse a history that is being read as a list of people, which would count each of them many times over."""
    coded = {heading: person_codes(cells) for heading, cells in table.others.items()}
    periods = {
        heading: codes
        for heading, codes in coded.items()
        if 1 < codes.max() + 1 <= len(table) / _FEWEST_ROWS_A_PERIOD and holds_times(table.others[heading])
    }
    named_periods = [heading for heading in periods if _DATES_A_SNAPSHOT.fullmatch(squeezed(heading))]
    rows = len(table)
    for heading, person in coded.items():
        people = person.max() + 1
        repeats = np.count_nonzero(person >= 0) - people
        is_named = bool(_IDENTIFIES.fullmatch(squeezed(heading)))
        fewest_people = 2 if is_named else max(_FEWEST_PEOPLE, rows / _MOST_ROWS_A_PERSON)
        if not repeats or people < fewest_people:
            continue
        if is_named and repeats < rows / _RARE:
            warnings.append(f"{repeats:,} rows repeat an earlier row's '{heading}', and are counted as further people.")
            continue
        snapshots = [period for period in periods if period != heading and once_in_each(person, periods[period])]
        is_log = entered is not None and _pay_rises_within(person, entered, wage)
        if is_named or snapshots or is_log:
            dated = [*snapshots, *named_periods, "COLUMN"][0]
            raise InputError(
                f"{table.source}: it looks like a history, with {rows:,} rows for {people:,} values of '{heading}'. "
                f'For snapshots, add --id "{heading}" --as-of "{dated}". For a log of job actions, '
                f'add --id "{heading}" '
                "and name the actions' dates with --entered. If each row is another person, remove that column."
            )
    _refuse_snapshots_without_ids(table, wage, periods, named_periods)


def _refuse_snapshots_without_ids(
    table: Table, wage: Array, periods: dict[str, Array], named_periods: list[str]
) -> None:
    """Refuse a roster that seems to list all the staff for several periods, although no column identifies them."""
    for heading in dict.fromkeys([*named_periods, *periods]):
        period = periods[heading]
        sizes = np.sort(np.bincount(period[period >= 0]))
        is_large = sizes > sizes[-1] / 2
        has_two_large_periods = is_large[-2]
        if (heading in named_periods and has_two_large_periods) or (is_large.all() and _wages_come_back(wage, period)):
            raise InputError(
                f"{table.source}: it looks like a history, with staff listed for {len(sizes):,} values of '{heading}'. "
                f'Add --as-of "{heading}" and name the column of people with --id. If each row is another person, '
                "remove that column."
            )


def refuse_a_contradicted_flag(table: Table, left: Array, window_years: float, warnings: list[str]) -> None:
    """Refuse a leaving flag if another column shows that people left over more years than the flag is taken to cover.

    A column that has dates for the leavers, and for few others, is taken to hold the dates of leaving.
    """
    if left.sum() < 2:
        return
    for heading, cells in table.others.items():
        if not holds_times(cells[left]):
            continue
        column = Table(table.source, columns={heading: cells}, day_zero=table.day_zero)
        try:
            exits = read_times(column, [heading], None, may_be_years=[heading])[heading].years
        except InputError:  # Day and month are ambiguous, which hardly matters to a span of years.
            exits = read_times(column, [heading], "dmy", may_be_years=())[heading].years
        dated = exits <= moment(date.today().toordinal() + 1)
        dated_stayers = int((dated & ~left).sum())
        if dated[left].mean() < _LEAST_DATED_SHARE or dated_stayers > min((~left).sum() / 2, dated[left].sum()):
            continue
        span = float(np.ptp(exits[dated & left]))
        if span > _SPAN_FACTOR * window_years + _SPAN_MARGIN:
            raise InputError(
                f"{table.source}: '{table.headings['left']}' is taken to cover {in_years(window_years)}, "
                f"but the leavers' dates in '{heading}' span {span:.1f} years, so attrition would be far too high. "
                f'Give --window-years {math.ceil(span)}; or better, --left "{heading}" with --from and --to.'
            )
        if dated_stayers:
            warnings.append(
                f"{dated_stayers:,} people count as still employed, though '{heading}' has a past date for them."
            )


def status_column(table: Table) -> str | None:
    """Find a column that the user did not name, and that says in words who is employed and who has left."""
    for heading, cells in table.others.items():
        if cells.dtype != object or len(set(cells[:_STATUS_ROWS_SAMPLED])) > _MOST_STATUSES:
            continue
        if len(pd.unique(cells)) <= _MOST_STATUSES:
            found = read_statuses(cells)
            if found.leaving_phrases and found.staying_phrases and not found.unknown.any():
                return heading
    return None


def person_codes(cells: Array) -> Array:
    """Number the distinct cells from 0, and give a blank −1."""
    codes, distinct = pd.factorize(cells)
    blank = np.flatnonzero(distinct == "") if distinct.dtype == object else np.zeros(0)
    if not len(blank):
        return codes
    without_gap = np.where(codes > blank[0], codes - 1, codes)
    return np.where(codes == blank[0], -1, without_gap)


def holds_times(cells: Array) -> bool:
    """Tell whether a column holds dates, calendar years or other periods."""
    sample = [cell for cell in pd.unique(cells[:_ROWS_SAMPLED])[:_CELLS_SAMPLED].tolist() if not is_blank(cell)]

    def is_time(cell: Any) -> bool:
        text = str(cell).strip()
        if re.fullmatch(r"[0-9]+(\.0)?", text) and len(text) < len("yyyymmdd"):
            # A short whole number is a time only if it is a likely year, of four digits or of two.
            return 1950 <= float(text) <= 2100 or 70 <= float(text) <= 99
        # A figure such as 41250.50 could be a spreadsheet's serial date, but is more likely pay.
        return is_date(cell) and not re.fullmatch(r"[0-9]{5}\.[0-9]*", text)

    are_periods = bool(read_periods(sample, [1] * len(sample)))
    return are_periods or (bool(sample) and sum(map(is_time, sample)) >= _LEAST_TIME_SHARE * len(sample))


def once_in_each(person: Array, period: Array) -> bool:
    """Tell whether a person turns up twice in one period far more rarely than chance would have it."""
    seen, by_chance = _pairs_in_a_period(person, period)
    return by_chance >= _FEWEST_CHANCE_PAIRS and seen <= by_chance / _RARE


def _wages_come_back(wage: Array, period: Array) -> bool:
    """Tell whether the same wages recur once in each period, as they would if they were the same people's.

    Different people can share a wage, so this takes more evidence than a column of people does.
    """
    earner = person_codes(wage)
    rows_of_each = np.bincount(earner[earner >= 0])
    once_a_period = np.count_nonzero(rows_of_each == period.max() + 1)
    if once_a_period < max(_FEWEST_RECURRING_WAGES, len(rows_of_each) / 2):
        return False
    seen, by_chance = _pairs_in_a_period(earner, period)
    return seen <= by_chance / 2


def _pairs_in_a_period(person: Array, period: Array) -> tuple[float, float]:
    """Count the pairs of rows with the same person and period, and how many such pairs chance would give."""
    known = (person >= 0) & (period >= 0)
    person, period = person[known], period[known]

    def pairs(codes: Array) -> float:
        counts = np.bincount(pd.factorize(codes)[0]).astype(float)
        return float((counts * (counts - 1)).sum() / 2)

    by_chance = pairs(person) * pairs(period) / max(len(person) * (len(person) - 1) / 2, 1)
    return pairs(person * (period.max(initial=0) + 1) + period), by_chance


def _pay_rises_within(person: Array, entered: Array, wage: Array) -> bool:
    """Tell whether pay nearly always rises with the date of entry among the rows of one `person`.

    That is so in a log. Among different people, a later entry means less pay, if anything.
    """
    order = np.lexsort((entered, person))
    later = (np.diff(person[order]) == 0) & (person[order][1:] >= 0) & (np.diff(entered[order]) > 0)
    changes = np.diff(wage[order])[later]
    raises, cuts = (changes > 0).sum(), (changes < 0).sum()
    return bool(raises >= _FEWEST_RAISES and cuts <= raises / _RARE)
