"""Numbers the people in a column of ids, and tells when repeated ids show that a roster is a history."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from wfopt._calibrate.roster.suspicions import holds_times
from wfopt._core.arrays import Array
from wfopt._core.issues import InputError
from wfopt._tables.layout import squeezed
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

WITHHELD = -2  # in place of the person, where a placeholder stands for the id
_CELLS_TRIED = 200  # This many distinct ids show what ids look like, and this many of the commonest are examined.
_NEAR = 20  # Numbered ids that differ by at most this belong to one run.
_FEWEST_WITHHELD = 5  # An id that looks like any other is a placeholder only if this many rows have it at once.


def person_codes(cells: Array) -> Array:
    """Number the distinct cells from 0, and give a blank −1."""
    codes, distinct = pd.factorize(cells)
    blank = np.flatnonzero(distinct == "") if distinct.dtype == object else np.zeros(0)
    if not len(blank):
        return codes
    without_gap = np.where(codes > blank[0], codes - 1, codes)
    return np.where(codes == blank[0], -1, without_gap)


def people_in(table: Table) -> Array:
    """Number the people by the column of ids, as `person_codes` does. Without one, each row is a person."""
    if "id" not in table.columns:
        return np.arange(len(table))
    if "as_of" in table.columns:
        return _without_placeholders(table.columns["id"], pd.factorize(table.columns["as_of"])[0])
    return _without_placeholders(table.columns["id"], may_be_a_log="entered" in table.columns)


def _without_placeholders(cells: Array, period: Array | int = 0, *, may_be_a_log: bool = False) -> Array:
    """Number the ids, and give WITHHELD for one that stands for many, such as "Redacted" or 999999.

    It repeats within a period, and either is unlike the other ids or repeats often where hardly any of them does.
    """
    person = person_codes(cells)
    known = np.flatnonzero(person >= 0)
    people = person.max() + 1
    is_repeat = pd.Series((person + people * period)[known]).duplicated().to_numpy()
    if people < _FEWEST_PEOPLE or not is_repeat.any():
        return person
    repeats, rows = (np.bincount(person[each], minlength=people) for each in (known[is_repeat], known))
    ids = np.empty(people, dtype=cells.dtype)
    ids[person[known]] = cells[known]
    are_numbered = _share_with_digits(ids) > 0.5
    repeats_are_rare = (repeats > 0).mean() <= 2 / _RARE and not may_be_a_log

    def is_placeholder(code: int) -> bool:
        text = str(ids[code]).strip().removesuffix(".0")
        if repeats_are_rare and rows[code] >= _FEWEST_WITHHELD * (rows[code] - repeats[code]):
            return True
        if re.fullmatch(r"0+|-1|9{4,}", text):  # Such a number is an id if the ids run up to it.
            return not pd.to_numeric(pd.Series(ids), errors="coerce").sub(float(text)).abs().between(1, _NEAR).any()
        return are_numbered and not any(map(str.isdigit, text))

    commonest = np.argsort(-repeats)[: min(_CELLS_TRIED, np.count_nonzero(repeats))]
    return np.where(np.isin(person, list(filter(is_placeholder, commonest))), WITHHELD, person)


def _share_with_digits(cells: Array) -> float:
    return float(np.mean([any(map(str.isdigit, str(cell))) for cell in cells[:_CELLS_TRIED]]))


def is_a_description(table: Table) -> bool:
    """Tell whether the ids only describe people, as names, dates or several columns do, so that two may share one."""
    cells = table.columns["id"]
    is_date = cells.dtype == object and any(mark in str(cells[0]) for mark in "-/.") and holds_times(cells)
    return "id 1" in table.headings or is_date or _share_with_digits(cells) < 0.5


def refuse_a_history(
    table: Table, wage: Array, entered: Array | None, warnings: list[str], are_posts: Callable[[Array], bool]
) -> Array:
    """Refuse a history that is being read as a list of people, which would count each of them many times over.

    Return each row's person. Rows have the same one only if a column of ids repeats for what `are_posts`.
    """
    coded = {heading: person_codes(cells) for heading, cells in table.others.items()}
    periods = {
        heading: codes
        for heading, codes in coded.items()
        if 1 < codes.max() + 1 <= len(table) / _FEWEST_ROWS_A_PERIOD and holds_times(table.others[heading])
    }
    named_periods = [heading for heading in periods if _DATES_A_SNAPSHOT.fullmatch(squeezed(heading))]
    rows, holder = len(table), np.arange(len(table))
    for heading, codes in coded.items():
        is_named = bool(_IDENTIFIES.fullmatch(squeezed(heading)))
        person = _without_placeholders(table.others[heading]) if is_named else codes
        people = np.count_nonzero(np.bincount(person[person >= 0]))
        repeats = np.count_nonzero(person >= 0) - people
        fewest_people = 2 if is_named else max(_FEWEST_PEOPLE, rows / _MOST_ROWS_A_PERSON)
        if not repeats or people < fewest_people:
            continue
        snapshots = [period for period in periods if period != heading and once_in_each(person, periods[period])]
        if is_named and not snapshots and are_posts(person):
            holder = person
            continue
        if is_named and repeats < rows / _RARE:
            warnings.append(f"{repeats:,} rows repeat an earlier row's '{heading}', and are counted as further people.")
            continue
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
    return holder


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
