"""Reads published statistics, in which each row stands for many people, so that nobody is counted twice."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.roster.ladder import Ladder, LadderLevel, quoted
from wfopt._calibrate.roster.leaving import day_of, moment, read_times
from wfopt._calibrate.roster.roles import SIGNS, THOUSANDS, Cells, letters
from wfopt._calibrate.roster.row_filter import RowFilter
from wfopt._calibrate.roster.rows import assign_levels, names_of, numbers_of
from wfopt._core.arrays import Array, sums
from wfopt._core.issues import InputError
from wfopt._core.values import Caution
from wfopt._core.words import some
from wfopt._tables.numbers import Numbers
from wfopt._tables.table import Table, is_plainly_a_total, sounds_like_a_total

_FIGURES = ("count", "wage", "leavers", "attrition", "years")
_PERIOD = re.compile(r".*(year|month|quarter|period|date|week)s?|time|fy|asof|asat")
_MEASURE = re.compile(r"(measure|metric|indicator|statistic|variable|datatype|unitofmeasure)s?(name|type)?")
_MEASURES = re.compile(
    r"head ?count|hc|ftes?|wte|full.time equivalents?|leavers|joiners|entrants|staff in post|per ?cent\w*"
)
_EVERYONE = re.compile(r"(all|both)\b.*|persons|people|everyone|overall", re.IGNORECASE)
_MULTIPLIER = re.compile(r".*(mult|scal[ae]r?factor|powercode).*|scale|fa[ck]tor")
_FACTORS, _POWERS = {"1": 1, "100": 100, "1000": 1000, "1000000": 10**6}, {"0": 1, "3": 1000, "6": 10**6}
_PEOPLE = re.compile(r"persons?|people|number|units?", re.IGNORECASE)
_FULL_TIME = re.compile(r"\b([fw]tes?|etp|vzä)\b|full.time", re.IGNORECASE)
_ROUNDING = 0.02  # A total may differ from the sum of its parts by this share.
_NEARLY = 0.1  # Parts that count everyone a whole number of times do so to within this share.


class Statistics(NamedTuple):
    """Holds the rows that count, with each one's level and figures. A figure that a row lacks is NaN."""

    table: Table
    row_filter: RowFilter
    levels: list[LadderLevel]
    level_index: Array
    figures: dict[str, Array]


def read_statistics(
    table: Table, ladder: Ladder | None, decimal: str | None, date_order: str | None, end: float | None
) -> Statistics:
    """Read a table whose columns are keyed by their roles. Only its last date counts, up to the window's `end`."""
    _keep_last_date(table, date_order, end)
    for role in ("level", "unit"):
        cells = table.columns.get(role, np.zeros(0))
        totals = np.flatnonzero([is_plainly_a_total(cell) or _is_everyone(cell, "all ") for cell in cells])
        if len(totals) < len(cells):
            table.skip_totals(totals, cells[totals].tolist())
    _count_in_people(table, decimal)
    _keep_each_person_once(table, decimal)

    numbers = numbers_of(table, decimal, _FIGURES)
    figures = {role: column.values for role, column in numbers.items()}
    if "attrition" in numbers:
        figures["attrition"] = _as_rates(table, numbers["attrition"])
    row_filter, people = RowFilter(table), figures["count"]
    row_filter.drop(~(people >= 0), f"'{table.headings['count']}' is not a number of people")
    if row_filter.left_out:
        table.notes.append(Caution(f"{table.source}: some rows have no usable count, so the headcount may be too low."))
    row_filter.drop(people == 0, "there is nobody", faulty=False)
    if not row_filter.kept.any():
        raise InputError(
            f"{table.source}: '{table.headings['count']}' counts nobody. Check that it is the right column."
        )
    wage = figures.get("wage", np.full(len(table), np.nan))
    levels, level_index, _ = assign_levels(table, ladder, wage, np.nan_to_num(people), row_filter)
    return Statistics(table, row_filter, levels, level_index, figures)


def _count_in_people(table: Table, decimal: str | None) -> None:
    """Multiply out the counts that a heading or a column of units says are in thousands, and warn if they may be."""
    heading, numbers = table.headings["count"], numbers_of(table, decimal, ["count", "leavers"])
    factors = {name: _factors(name, cells, heading) for name, cells in table.others.items()}
    factors[heading] = np.full(len(table), 1000 if THOUSANDS.search(heading) else 1)
    if said_by := next((name for name, factor in factors.items() if (factor > 1).any()), None):
        for role, column in numbers.items():
            # A heading speaks of its own column only.
            if said_by != heading or THOUSANDS.search(table.headings[role]):
                table.columns[role] = np.round(column.values * factors[said_by], 6)
            else:
                table.notes.append(Caution(f"{table.source}: '{table.headings[role]}' is not read as thousands."))
        table.others.pop(said_by, None)
        table.notes.append(
            f"{table.source}: the counts are multiplied by {factors[said_by].max():,.0f}, as '{said_by}' says."
        )
        return
    words = [heading, *(str(cells[0]) for cells in table.others.values() if len(cells))]
    is_explained = any(re.fullmatch(sign.pattern, letters(heading)) for sign in SIGNS["count"][:-1])
    if (numbers["count"].values % 1 > 0).any() and not is_explained and not _FULL_TIME.search(" ".join(words)):
        table.notes.append(
            Caution(
                f"{table.source}: '{heading}' has fractions, which are read as parts of a post. If it counts "
                "thousands of people, add --set headcount=x1000."
            )
        )


def _factors(heading: str, cells: Array, count_heading: str) -> Array:
    """Find the people that one of each row's count stands for, if this column gives the count's unit, or else 1.

    A bare 1000 may be the code of a business unit, so it needs a heading that ties it to the count.
    """
    codes, names = names_of(cells)
    word, count = letters(heading), letters(count_heading)
    is_tied = bool(_MULTIPLIER.fullmatch(word)) or (word.startswith(count) and word != count != "")
    figures = _POWERS if "mult" in word or "power" in word else {}
    figures = figures | _FACTORS if is_tied else {}
    factors = [1000 if THOUSANDS.search(name) else figures.get(re.sub(r"[ ,.]", "", name)) for name in names]
    is_unit = [factor or _PEOPLE.fullmatch(name) for factor, name in zip(factors, names, strict=True)]
    return np.array([*(factor or 1 for factor in factors), 1])[codes] if all(is_unit) else np.ones(len(cells))


def _is_everyone(cell: object, start: str = "") -> bool:
    return isinstance(cell, str) and cell.casefold().startswith(start) and bool(_EVERYONE.fullmatch(cell.strip()))


def _keep_last_date(table: Table, date_order: str | None, end: float | None) -> None:
    if "as_of" not in table.columns:
        return
    times = read_times(table, ["as_of"], date_order, may_be_years=["as_of"])["as_of"]
    ends = times.years if times.in_whole_years else times.years + moment(1)
    within = ends[ends <= (end or np.inf) + moment(1) / 2]
    if not len(within):
        raise InputError(f"{table.source}: no '{table.headings['as_of']}' is a date within the window. Check --to.")
    if len(np.unique(ends[~np.isnan(ends)])) > 1:
        last = day_of(within.max())
        table.notes.append(
            f"{table.source}: only the rows of {last.year if times.in_whole_years else last} are used, because dates "
            "are never added together. Choose an earlier one with --to or --where."
        )
    table.keep(ends == within.max())


def _keep_each_person_once(table: Table, decimal: str | None) -> None:
    """Settle each other column that splits the rows: use its total if it has one, and else add its parts."""
    splits = [heading for heading, cells in table.others.items() if _splits_people(heading, cells)]
    added = []
    for heading in sorted(splits, key=lambda heading: -len(set(table.others[heading]))):
        group, names = names_of(table.others[heading])
        level = _level_of_rows(table)
        if len(names) < 2 or not (pd.Series(group).groupby(level).nunique() > 1).any():
            continue
        _refuse_unlike_rows(table, heading, names)
        people = np.nan_to_num(numbers_of(table, decimal, ["count"])["count"].values)
        by_level = sums(level * (len(names) + 1) + group + 1, people, (level.max() + 1) * (len(names) + 1))
        if (chosen := _total(table, heading, names, by_level.reshape(level.max() + 1, -1))) is None:
            added.append(f"'{heading}'")
            continue
        total, totals = chosen
        has_total = np.isin(level, level[group == total])
        is_total = np.isin(group, totals)
        if _lacks_figures(table, decimal, group == total) and _adds_up(
            people[~is_total].sum(), people[group == total].sum()
        ):
            table.keep(~is_total)
            table.notes.append(f"{table.source}: the rows where '{heading}' is '{names[total]}' are skipped as totals.")
        else:
            table.keep(np.where(has_total, group == total, ~is_total))
            table.notes.append(
                f"{table.source}: of '{heading}', the total '{names[total]}' is used, and not its parts."
            )
    if added:
        table.notes.append(
            f"{table.source}: each level's rows are added up over {some(added, 10)}. To take a part, give --where; "
            "to plan the parts apart, give --unit."
        )


def _splits_people(heading: str, cells: Array) -> bool:
    """Tell a column of groups or dates from one of further figures."""
    column = Cells(cells)
    return not len(column.numbers) or column.are_times() or bool(_PERIOD.fullmatch(letters(heading)))


def _level_of_rows(table: Table) -> Array:
    roles = [role for role in ("unit", "level", "years") if role in table.columns]
    return (
        pd.DataFrame({role: names_of(table.columns[role].astype(str))[0] for role in roles})
        .groupby(roles)
        .ngroup()
        .to_numpy()
    )


def _refuse_unlike_rows(table: Table, heading: str, names: list[str]) -> None:
    """Refuse to add up rows that are for different dates, or that measure different things."""
    are_dates = _PERIOD.fullmatch(letters(heading)) or Cells(table.others[heading]).are_times()
    are_measures = _MEASURE.fullmatch(letters(heading)) or any(_MEASURES.fullmatch(name.casefold()) for name in names)
    if are_dates or are_measures:
        raise InputError(
            f"{table.source}: a level has rows for several values of '{heading}' ({some(names, 8)}), and "
            f"{'dates' if are_dates else 'such measures'} cannot be added together. "
            f"Choose one, as in --where {quoted(f'{heading}={names[-1 if are_dates else 0]}')}."
        )


def _total(table: Table, heading: str, names: list[str], people: Array) -> tuple[int, list[int]] | None:
    """Find the value of a column that stands for everyone, and all such values. `people` is by level and value.

    Its first column is for the rows without a value. A total is known by its name, or by being the sum of the rest.
    """
    by_value = people[:, 1:]
    totals = [at for at, name in enumerate(names) if sounds_like_a_total(name) or _is_everyone(name)]
    if totals:
        parts = people.sum() - by_value[:, totals].sum()
        total = max(totals, key=lambda at: (_adds_up(parts, by_value[:, at].sum()), by_value[:, at].sum()))
        covered = by_value[:, total] > 0
        times = (people[covered].sum() - by_value[covered][:, totals].sum()) / max(by_value[:, total].sum(), 1e-300)
        if times < 1 or abs(times - round(times)) <= _NEARLY:
            return total, totals
        raise InputError(
            f"{table.source}: in '{heading}', '{names[total]}' seems to be a total, but not of the other rows. Choose "
            f"the rows that count, as in --where {quoted(f'{heading}={names[total]}')}."
        )
    largest = int(by_value.sum(axis=0).argmax())
    own, rest = by_value[:, largest], people.sum(axis=1) - by_value[:, largest]
    # Regions beside their districts count everyone twice, so the rest may be a multiple of the total.
    times = max(round(rest.sum() / max(own.sum(), 1e-300)), 1)
    is_sum = len(names) > 2 and (own >= by_value.max(axis=1)).all() and all(map(_adds_up, rest, times * own))
    return (
        (largest, [largest])
        if is_sum and (times == 1 or (len(names) > 2 * times + 1 < own.sum() and len(own) > 2))
        else None
    )


def _adds_up(parts: float, total: float) -> bool:
    return abs(parts - total) <= _ROUNDING * total


def _lacks_figures(table: Table, decimal: str | None, rows: Array) -> bool:
    """Tell whether these rows lack a wage or a rate that the other rows have."""
    columns = numbers_of(table, decimal, _FIGURES).values()
    return any(np.isnan(column.values[rows]).all() and not np.isnan(column.values).all() for column in columns)


def _as_rates(table: Table, attrition: Numbers) -> Array:
    """Read a column of attrition, in which 12.8 stands for 12.8% if any figure is above 1."""
    bare = ~attrition.in_percent & ~np.isnan(attrition.values)
    if not (attrition.values[bare] > 1).any():
        return attrition.values
    table.notes.append(f"{table.source}: '{table.headings['attrition']}' is read as percentages.")
    return np.where(bare, attrition.values / 100, attrition.values)
