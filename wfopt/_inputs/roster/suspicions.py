"""What a roster's other columns say against the way in which it is being read."""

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
from wfopt._inputs.roster.times import moment, read_times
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
_MOST_DISTINCT_TRIED = 20_000


def refuse_a_history(table: Table, wage: Array, entered: Array | None, warnings: list[str]) -> None:
    """Read as a list of people, a history would count each of them many times over."""
    rows = len(table)
    coded = {heading: person_codes(cells) for heading, cells in table.others.items()}
    periods = [
        heading
        for heading, codes in coded.items()
        if 1 < codes.max() + 1 <= rows / 3 and _holds_times(table.others[heading])
    ]
    named_periods = [heading for heading in periods if _DATES_A_SNAPSHOT.fullmatch(squeezed(heading))]
    for heading, person in coded.items():
        people = person.max() + 1
        repeats = np.count_nonzero(person >= 0) - people
        is_named = bool(_IDENTIFIES.fullmatch(squeezed(heading)))
        if not repeats or people < (2 if is_named else max(5, rows / 200)):
            continue
        if is_named and repeats < rows / 20:
            warnings.append(f"{repeats:,} rows repeat an earlier row's '{heading}', and are counted as further people.")
            continue
        snapshots = [period for period in periods if period != heading and _once_in_each(person, coded[period])]
        is_log = entered is not None and _pay_rises_within(person, entered, wage)
        if is_named or snapshots or is_log:
            dated = [*snapshots, *named_periods, "COLUMN"][0]
            raise InputError(
                f"{table.source}: it looks like a history, with {rows:,} rows for {people:,} values of '{heading}'. "
                f'For snapshots, add --id "{heading}" --as-of "{dated}". For a log of job actions, '
                f'add --id "{heading}" '
                "and name the actions' dates with --entered. If each row is another person, remove that column."
            )
    for heading in dict.fromkeys([*named_periods, *periods]):
        sizes = np.sort(np.bincount(coded[heading][coded[heading] >= 0]))
        is_large = sizes > sizes[-1] / 2
        is_named = heading in named_periods
        if (is_named and is_large[-2]) or (is_large.all() and _wages_come_back(wage, coded[heading])):
            raise InputError(
                f"{table.source}: it looks like a history, with staff listed for {len(sizes):,} values of '{heading}'. "
                f'Add --as-of "{heading}" and name the column of people with --id. If each row is another person, '
                "remove that column."
            )


def refuse_a_contradicted_flag(table: Table, left: Array, window_years: float, warnings: list[str]) -> None:
    """A column that has dates for the leavers and few others is of their leaving."""
    for heading, cells in table.others.items() if left.sum() > 1 else ():
        if not _holds_times(cells[left]):
            continue
        column = Table(table.source, columns={heading: cells}, day_zero=table.day_zero)
        try:
            exits = read_times(column, [heading], None, may_be_years=[heading])[heading].years
        except InputError:  # day and month are ambiguous, which hardly matters to a span of years
            exits = read_times(column, [heading], "dmy", may_be_years=())[heading].years
        dated = exits <= moment(date.today().toordinal() + 1)
        if dated[left].mean() < 0.8 or (dated & ~left).sum() > min((~left).sum() / 2, dated[left].sum()):
            continue
        if (span := float(np.ptp(exits[dated & left]))) > 1.1 * window_years + 0.05:
            raise InputError(
                f"{table.source}: '{table.headings['left']}' is taken to cover {window_years:g} "
                f"year{'s' * (window_years != 1)}, but the leavers' "
                f"dates in '{heading}' span {span:.1f} years, so attrition would be far too high. Give --window-years "
                f'{math.ceil(span)}; or better, --left "{heading}" with --from and --to.'
            )
        if count := int((dated & ~left).sum()):
            warnings.append(f"{count:,} people count as still employed, though '{heading}' has a past date for them.")


def status_column(table: Table) -> str | None:
    """Another column that says in words who is employed and who has left."""
    for heading, cells in table.others.items():
        if cells.dtype == object and len(set(cells[:5000])) <= 20 and len(pd.unique(cells)) <= 20:
            found = read_statuses(cells)
            if found.leaving_phrases and found.staying_phrases and not found.unknown.any():
                return heading
    return None


def person_codes(cells: Array) -> Array:
    """A number for each distinct cell, and −1 for a blank."""
    codes, distinct = pd.factorize(cells)
    blank = np.flatnonzero(distinct == "") if distinct.dtype == object else np.zeros(0)
    return np.where(codes == blank[0], -1, codes - (codes > blank[0])) if len(blank) else codes


def _holds_times(cells: Array) -> bool:
    """Dates, calendar years, or other periods."""
    sample = [cell for cell in pd.unique(cells[:_MOST_DISTINCT_TRIED])[:30].tolist() if not is_blank(cell)]

    def is_time(cell: Any) -> bool:
        if re.fullmatch(r"[0-9]+(\.0)?", text := str(cell).strip()) and len(text) < 8:
            return 1950 <= float(text) <= 2100 or 70 <= float(text) <= 99
        return is_date(cell) and not re.fullmatch(r"[0-9]{5}\.[0-9]*", text)

    are_periods = bool(read_periods(sample, [1] * len(sample)))
    return are_periods or (bool(sample) and sum(map(is_time, sample)) >= 0.8 * len(sample))


def _once_in_each(person: Array, period: Array) -> bool:
    """Whether a person turns up twice in one period far more rarely than chance would have it."""
    seen, by_chance = _pairs_in_a_period(person, period)
    return by_chance >= 8 and seen <= by_chance / 20


def _wages_come_back(wage: Array, period: Array) -> bool:
    """The same with wages for people. Some people share a wage, so this takes more evidence."""
    earner = person_codes(wage)
    rows_of_each = np.bincount(earner[earner >= 0])
    once_a_period = np.count_nonzero(rows_of_each == period.max() + 1)
    if once_a_period < max(20, len(rows_of_each) / 2):
        return False
    seen, by_chance = _pairs_in_a_period(earner, period)
    return seen <= by_chance / 2


def _pairs_in_a_period(person: Array, period: Array) -> tuple[float, float]:
    """Pairs of rows with the same person and period; and how many chance would give."""
    known = (person >= 0) & (period >= 0)
    person, period = person[known], period[known]

    def pairs(codes: Array) -> float:
        counts = np.bincount(pd.factorize(codes)[0]).astype(float)
        return float((counts * (counts - 1)).sum() / 2)

    by_chance = pairs(person) * pairs(period) / max(len(person) * (len(person) - 1) / 2, 1)
    return pairs(person * (period.max(initial=0) + 1) + period), by_chance


def _pay_rises_within(person: Array, entered: Array, wage: Array) -> bool:
    """Among different people, a later entry means less pay, if anything. In one person's log it means more."""
    order = np.lexsort((entered, person))
    later = (np.diff(person[order]) == 0) & (person[order][1:] >= 0) & (np.diff(entered[order]) > 0)
    within = np.diff(wage[order])[later]
    return bool((within > 0).sum() >= 15 and (within < 0).sum() <= (within > 0).sum() / 20)
