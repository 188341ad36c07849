"""Reads published statistics, in which each row stands for many people, so that nobody is counted twice."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from wfopt._calibrate.request import quoted
from wfopt._calibrate.roster.cells import Cells, day_of, moment, names_of
from wfopt._calibrate.roster.ladder import Ladder
from wfopt._calibrate.roster.roles import SIGNS, THOUSANDS, letters
from wfopt._calibrate.roster.rows import assign_levels
from wfopt._calibrate.roster.table import Roster, StaffTable
from wfopt._core.arrays import Array, sums
from wfopt._core.issues import InputError
from wfopt._core.words import some
from wfopt._tables.numbers import Numbers
from wfopt._tables.table import is_plainly_a_total, sounds_like_a_total

DATES_COMPARED = 3  # The last date is compared with those before. The third last tells steady growth from a jump.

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


def read_statistics(table: StaffTable, ladder: Ladder | None) -> dict[float, Roster]:
    """Read the rows of the last few dates within the window, each by itself. Only the very last makes the model."""
    if "as_of" not in table.columns:
        return {0.0: _read_one_date(table, ladder)}
    times, heading = table.times(["as_of"], may_be_years=["as_of"])["as_of"], table.headings["as_of"]
    ends = times.ends
    dates = np.unique(ends[ends <= (table.request.end or np.inf) + moment(1) / 2]).tolist()
    if not dates:
        raise table.refusal("empty_window", f"no '{heading}' is a date within the window.", "Check --to.", heading)
    if len(np.unique(ends[~np.isnan(ends)])) > 1:
        last = day_of(dates[-1]).year if times.in_whole_years else day_of(dates[-1])
        message = f"only the rows of {last} are used, because dates are never added together."
        table.note("last_date_used", message, "Choose an earlier one with --to or --where.", heading)
    table.skipped["other dates"] = int((ends != dates[-1]).sum())
    earlier = {}
    for end in dates[-DATES_COMPARED:-1]:
        with suppress(InputError):  # A fault in rows that are only compared with must not stop the calibration.
            earlier[end] = _read_one_date(table.copy(ends == end), ladder)
    return earlier | {dates[-1]: _read_one_date(table.copy(ends == dates[-1]), ladder)}


def _read_one_date(table: StaffTable, ladder: Ladder | None) -> Roster:
    """Read the rows of one date, and put figures in place of their cells. A figure that a row lacks is NaN."""
    rows_read, heading = len(table), table.headings["count"]
    for role in ("level", "unit"):
        cells = table.columns.get(role, np.zeros(0))
        totals = np.flatnonzero([is_plainly_a_total(cell) or _is_everyone(cell, "all ") for cell in cells])
        if len(totals) < len(cells):
            table.skip_totals(totals, cells[totals].tolist())
    _count_in_people(table)
    _keep_each_person_once(table)
    table.skipped["totals, or parts of a total that is used"] = rows_read - len(table)

    numbers = table.numbers(_FIGURES)
    table.columns |= {role: column.values for role, column in numbers.items()}
    if "attrition" in numbers:
        table.columns["attrition"] = _as_rates(table, numbers["attrition"])
    roster, count = Roster(table), table.columns["count"]
    roster.drop(~(count >= 0), f"'{heading}' is not a number of people")
    if not roster.kept.all():
        table.warn("unusable_count", "some rows have no usable count, so the headcount may be too low.", "", heading)
    roster.set_aside(count == 0, "there is nobody")
    if not roster.kept.any():
        raise table.refusal(
            "wrong_column", f"'{heading}' counts nobody.", "Check that it is the right column.", heading
        )
    roster.people = roster.fte = np.where(count > 0, count, 0)
    roster.wage, roster.years = table.columns.get("wage", roster.wage), table.columns.get("years", roster.years)
    roster.pay = roster.people * np.where(roster.wage > 0, roster.wage, 0)
    assign_levels(roster, ladder)
    return roster


def _count_in_people(table: StaffTable) -> None:
    """Multiply out the counts that a heading or a column of units says are in thousands, and warn if they may be."""
    heading, numbers = table.headings["count"], table.numbers(["count", "leavers"])
    factors = {name: _factors(name, cells, heading) for name, cells in table.others.items()}
    factors[heading] = np.full(len(table), 1000 if THOUSANDS.search(heading) else 1)
    if said_by := next((name for name, factor in factors.items() if (factor > 1).any()), None):
        for role, column in numbers.items():
            # A heading speaks of its own column only.
            if said_by != heading or THOUSANDS.search(table.headings[role]):
                table.columns[role] = np.round(column.values * factors[said_by], 6)
            else:
                own = table.headings[role]
                table.warn("may_be_thousands", f"'{own}' is not read as thousands.", heading=own)
        table.others.pop(said_by, None)
        message = f"the counts are multiplied by {factors[said_by].max():,.0f}, as '{said_by}' says."
        table.note("counts_multiplied", message, heading=said_by)
        return
    words = [heading, *(str(cells[0]) for cells in table.others.values() if len(cells))]
    is_explained = any(re.fullmatch(sign.pattern, letters(heading)) for sign in SIGNS["count"][:-1])
    if (numbers["count"].values % 1 > 0).any() and not is_explained and not _FULL_TIME.search(" ".join(words)):
        message = f"'{heading}' has fractions, which are read as parts of a post."
        table.warn("may_be_thousands", message, "If it counts thousands of people, add --set headcount=x1000.", heading)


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


def _keep_each_person_once(table: StaffTable) -> None:
    """Settle each other column that splits the rows: use its total if it has one, and else add its parts."""
    splits = [heading for heading, cells in table.others.items() if _splits_people(heading, cells)]
    added = []
    for heading in sorted(splits, key=lambda heading: -len(set(table.others[heading]))):
        group, names = names_of(table.others[heading])
        level = _level_of_rows(table)
        if len(names) < 2 or not (pd.Series(group).groupby(level).nunique() > 1).any():
            continue
        _refuse_unlike_rows(table, heading, names)
        people = np.nan_to_num(table.numbers(["count"])["count"].values)
        by_level = sums(level * (len(names) + 1) + group + 1, people, (level.max() + 1) * (len(names) + 1))
        if (chosen := _total(table, heading, names, by_level.reshape(level.max() + 1, -1))) is None:
            added.append(f"'{heading}'")
            continue
        total, totals = chosen
        has_total = np.isin(level, level[group == total])
        is_total = np.isin(group, totals)
        parts_add_up = _adds_up(people[~is_total].sum(), people[group == total].sum())
        if _lacks_figures(table, group == total) and parts_add_up:
            table.keep(~is_total)
            message = f"the rows where '{heading}' is '{names[total]}' are skipped as totals."
            table.note("skipped_total", message, heading=heading)
        else:
            table.keep(np.where(has_total, group == total, ~is_total))
            message = f"of '{heading}', the total '{names[total]}' is used, and not its parts."
            table.note("total_used", message, heading=heading)
    if added:
        remedy = "To take a part, give --where; to plan the parts apart, give --unit."
        table.note("rows_added_up", f"each level's rows are added up over {some(added, 10)}.", remedy)


def _splits_people(heading: str, cells: Array) -> bool:
    """Tell a column of groups or dates from one of further figures."""
    column = Cells(cells)
    return not len(column.numbers) or column.are_times() or bool(_PERIOD.fullmatch(letters(heading)))


def _level_of_rows(table: StaffTable) -> Array:
    roles = [role for role in ("unit", "level", "years") if role in table.columns]
    codes = pd.DataFrame({role: names_of(table.columns[role].astype(str))[0] for role in roles})
    return codes.groupby(roles).ngroup().to_numpy()


def _refuse_unlike_rows(table: StaffTable, heading: str, names: list[str]) -> None:
    """Refuse to add up rows that are for different dates, or that measure different things."""
    are_dates = _PERIOD.fullmatch(letters(heading)) or Cells(table.others[heading]).are_times()
    are_measures = _MEASURE.fullmatch(letters(heading)) or any(_MEASURES.fullmatch(name.casefold()) for name in names)
    if are_dates or are_measures:
        what, chosen = ("dates", names[-1]) if are_dates else ("such measures", names[0])
        values = f"'{heading}' ({some(names, 8)})"
        message = f"a level has rows for several values of {values}, and {what} cannot be added together."
        remedy = f"Choose one, as in --where {quoted(f'{heading}={chosen}')}."
        raise table.refusal("unlike_rows", message, remedy, heading)


def _total(table: StaffTable, heading: str, names: list[str], people: Array) -> tuple[int, list[int]] | None:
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
        message = f"in '{heading}', '{names[total]}' seems to be a total, but not of the other rows."
        remedy = f"Choose the rows that count, as in --where {quoted(f'{heading}={names[total]}')}."
        raise table.refusal("possible_total", message, remedy, heading)
    largest = int(by_value.sum(axis=0).argmax())
    own, rest = by_value[:, largest], people.sum(axis=1) - by_value[:, largest]
    # Regions beside their districts count everyone twice, so the rest may be a multiple of the total.
    times = max(round(rest.sum() / max(own.sum(), 1e-300)), 1)
    is_sum = len(names) > 2 and (own >= by_value.max(axis=1)).all() and all(map(_adds_up, rest, times * own))
    is_no_chance = times == 1 or (len(names) > 2 * times + 1 < own.sum() and len(own) > 2)
    return (largest, [largest]) if is_sum and is_no_chance else None


def _adds_up(parts: float, total: float) -> bool:
    return abs(parts - total) <= _ROUNDING * total


def _lacks_figures(table: StaffTable, rows: Array) -> bool:
    """Tell whether these rows lack a wage or a rate that the other rows have."""
    columns = table.numbers(_FIGURES).values()
    return any(np.isnan(column.values[rows]).all() and not np.isnan(column.values).all() for column in columns)


def _as_rates(table: StaffTable, attrition: Numbers) -> Array:
    """Read a column of attrition, in which 12.8 stands for 12.8% if any figure is above 1."""
    bare = ~attrition.in_percent & ~np.isnan(attrition.values)
    if not (attrition.values[bare] > 1).any():
        return attrition.values
    heading = table.headings["attrition"]
    table.note("read_as", f"'{heading}' is read as percentages.", heading=heading)
    return np.where(bare, attrition.values / 100, attrition.values)
