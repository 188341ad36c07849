"""Reads a roster's rows, and finds the level, pay and share of a post in each."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.roster.ids import people_in
from wfopt._calibrate.roster.ladder import Ladder, LadderLevel, from_numbers
from wfopt._calibrate.roster.leaving import as_years
from wfopt._calibrate.roster.row_filter import RowFilter
from wfopt._calibrate.roster.totals import possible_totals, skip_totals_by_figures, skip_totals_named_as_levels
from wfopt._core.arrays import Array, sums
from wfopt._core.issues import InputError, suggest
from wfopt._core.values import Caution, folded, likeness
from wfopt._core.words import some
from wfopt._model.column import BadValue, read_name
from wfopt._model.columns import MOST_LEVELS
from wfopt._model.naming import level_name, names_no_level
from wfopt._model.rows import is_numbered
from wfopt._tables.cells import name_in
from wfopt._tables.numbers import Ambiguous, Numbers, read_columns
from wfopt._tables.table import Table

# Converts a roster's pay to that of a full post, and checks that it is all for the same period.

_HOURS_AGAINST_YEARS = 200  # Pay this many times above or below the roster's median is for another period.
_MONTHS_AGAINST_YEARS = 8  # Pay this many times above or below its level's median may be for another period.
# A roster is refused for mixing periods only if more than this many rows, and more than this share of them, do so.
_MOST_OUTLIERS, _MOST_OUTLIER_SHARE = 2, 0.05
LARGEST_FTE = 1.5  # Nobody holds more than this share of a post.
_LEAST_PERCENT = 2  # A column of shares that are mostly above this, and that reach 100, is in percent.
_FULL_TIME = 0.95  # Someone with at least this share of a post works full time.


def shares_of_a_post(table: Table, fte: Array, row_filter: RowFilter) -> Array:
    """Read each row's share of a post, which may be in percent. An impossible share is reported, and counts as 1."""
    heading = table.headings["fte"]
    if (fte > _LEAST_PERCENT).sum() > len(fte) / 2 and np.nanmax(fte) == 100:
        fte = fte / 100
    usable = (fte >= 0) & (fte <= LARGEST_FTE)
    row_filter.report(~usable, f"'{heading}' is not a share of a post from 0 to {LARGEST_FTE} (counted as 1)")
    return np.where(usable, fte, 1.0)


def for_a_full_post(table: Table, wage: Array, fte: Array, level_index: Array) -> Array:
    """Convert part-timers' pay to a full-time rate, unless it is one already.

    A file may hold what part-timers earn, or their full-time rate. Their full-time colleagues' pay tells which.
    """
    known = ~np.isnan(wage) & (level_index >= 0) & (fte > 0)
    full_time = known & (fte >= _FULL_TIME)
    level_count = level_index.max() + 1
    with np.errstate(all="ignore"):
        usual = sums(level_index[full_time], np.log(wage[full_time]), level_count) / np.bincount(
            level_index[full_time], minlength=level_count
        )
        part_time = known & ~full_time & ~np.isnan(usual[level_index])
        shortfall = np.log(wage[part_time]) - usual[level_index[part_time]]
        is_actual_pay = np.abs(shortfall - np.log(fte[part_time])).sum() < np.abs(shortfall).sum()
        if (known & ~full_time).any():
            reading = "what they earn, not a full-time rate" if is_actual_pay else "a full-time rate"
            table.notes.append(f"{table.source}: for part-timers, '{table.headings['wage']}' is read as {reading}.")
        return np.where(fte > 0, wage / fte, np.nan) if is_actual_pay else wage


def refuse_mixed_periods(table: Table, wage: Array, level_index: Array, warnings: list[str]) -> None:
    """Refuse pay that clearly mixes periods, and warn of pay that may.

    Hourly rates among yearly salaries would average to a payroll that is neither.
    """
    rows = np.flatnonzero(~np.isnan(wage) & (level_index >= 0))
    if not len(rows):
        return
    pay, heading = wage[rows], table.headings["wage"]

    def far_from(usual: Array, factor: float) -> Array:
        return np.flatnonzero((pay > factor * usual) | (pay < usual / factor))

    usual = np.quantile(pay, 0.5, method="lower")
    odd = far_from(usual, _HOURS_AGAINST_YEARS)
    if len(odd) > max(_MOST_OUTLIERS, _MOST_OUTLIER_SHARE * len(rows)):
        raise InputError(
            f"{table.place(rows[odd[0]])}: '{heading}' is {pay[odd[0]]:,.10g} where the usual pay is {usual:,.10g}, "
            f"and as far from it in {len(odd):,} rows. It seems to mix periods, such as hours and years, or "
            "currencies. Give all pay for the same period, or empty those cells."
        )
    in_level = pd.Series(pay).groupby(level_index[rows]).transform("median").to_numpy()
    odd = far_from(in_level, _MONTHS_AGAINST_YEARS)
    if len(odd):
        warnings.append(
            f"In {len(odd):,} of {len(rows):,} rows, starting with row {table.row_numbers[rows[odd[0]]]}, '{heading}' "
            f"is over {_MONTHS_AGAINST_YEARS} times above or below the level's usual pay. If that is pay for another "
            "period, or for part of one, the payroll is wrong: correct or empty those cells."
        )


_NUMBERS = ("wage", "years", "fte")
_HIGHEST_PAY = 1e15  # A figure this large is not pay.
_NAME_THE_LEVEL = "Fill those cells, or name a fuller column with --level"


@dataclass
class Roster:
    """Holds a roster's table, and arrays with an entry for each of its rows.

    `levels` run unit by unit, lowest first, and `level_index` points into them. `rank` is the position of a row's level
    in the ladder. Both are −1 for a row without a level. `wage` is the pay of a full post, or NaN. `fte` is the share
    of a post, and `years` the seniority, if a column gives it. `pay` is what the row earns, or 0 if that is unknown.
    `person` is the same number in all of someone's rows, and negative where the id is missing.
    """

    table: Table
    row_filter: RowFilter
    levels: list[LadderLevel]
    level_index: Array
    rank: Array
    wage: Array
    fte: Array
    pay: Array
    person: Array
    years: Array | None
    has_one_ladder: bool  # whether ranks mean the same in every unit
    warnings: list[str] = field(default_factory=list)


class _Match(NamedTuple):
    """Says which unit a title belongs to, and which of the ladder's levels."""

    unit: str | None
    rank: int


def read_roster(table: Table, ladder: Ladder | None, decimal: str | None) -> Roster:
    """Read the rows of a table whose columns are keyed by their roles, and that is `without_totals`."""
    numbers = numbers_of(table, decimal)
    warnings = list(possible_totals(table, numbers))
    wage = np.full(len(table), np.nan)
    if "wage" in numbers:
        pay = numbers["wage"]
        wage = np.where((pay.values > 0) & (pay.values < _HIGHEST_PAY) & ~pay.in_percent, pay.values, np.nan)
    row_filter = RowFilter(table)
    levels, level_index, rank = assign_levels(table, ladder, wage, np.ones(len(table)), row_filter)
    fte = np.ones(len(table))
    if "fte" in numbers:
        fte = shares_of_a_post(table, numbers["fte"].values, row_filter)
        wage = for_a_full_post(table, wage, fte, level_index)
    refuse_mixed_periods(table, wage, level_index, warnings)
    return Roster(
        table=table,
        row_filter=row_filter,
        levels=levels,
        level_index=level_index,
        rank=rank,
        wage=wage,
        fte=fte,
        pay=np.nan_to_num(wage * fte),
        person=people_in(table),
        years=numbers["years"].values if "years" in numbers else None,
        has_one_ladder=ladder is None or not any(level.unit for level in ladder.levels),
        warnings=warnings,
    )


def without_totals(table: Table, decimal: str | None) -> Table:
    """Skip one file's rows of totals, and put numbers in place of the cells that hold them."""
    for key in table.columns.keys() & {"years", "hired", "born"}:
        table.columns[key] = as_years(table.columns[key])
    skip_totals_named_as_levels(table)
    while skip_totals_by_figures(table, numbers := numbers_of(table, decimal)):
        pass
    # Each file has its own decimal mark, so its numbers are settled before it is joined to others.
    table.columns |= {
        key: np.where(column.in_percent & (key == "wage"), np.nan, column.values) for key, column in numbers.items()
    }
    return table


def numbers_of(table: Table, decimal: str | None, keys: Collection[str] = _NUMBERS) -> dict[str, Numbers]:
    """Read those of the columns `keys` that the table has, and refuse a number that could be read in two ways."""
    numbers = read_columns({key: table.columns[key] for key in keys if key in table.columns}, decimal or table.decimal)
    for key, column in numbers.items():
        ambiguous = [(row, fault) for row, fault in column.faults.items() if isinstance(fault, Ambiguous)]
        if ambiguous:
            row, fault = ambiguous[0]
            hint = " Or name the file's decimal mark with --decimal." if fault.code == "ambiguous_number" else ""
            table.problems.append(f"{table.place(row)}: {table.headings[key]} {fault.message} {fault.remedy}{hint}")
    if table.problems:
        raise InputError(table.problems)
    return numbers


def names_of(cells: Array, is_blank: Callable[[str], bool] = lambda name: False) -> tuple[Array, list[str]]:
    """Number the distinct names in a column, and return each cell's number (−1 for none) and the names.

    Spellings that differ only in case, spacing, width or a final full stop are one name.
    """
    codes, distinct = pd.factorize(cells)
    first_spelling: dict[str, tuple[int, str]] = {}
    recoded = np.full(len(distinct) + 1, -1)
    for code, cell in enumerate(distinct.tolist()):
        try:
            name = read_name(name_in(cell))
        except BadValue:
            continue
        if not is_blank(name):
            recoded[code] = first_spelling.setdefault(likeness(name), (len(first_spelling), name))[0]
    return recoded[codes], [name for _, name in first_spelling.values()]


def assign_levels(
    table: Table, ladder: Ladder | None, wage: Array, people: Array, row_filter: RowFilter
) -> tuple[list[LadderLevel], Array, Array]:
    """Find the levels that occur, each row's index among them, and each row's rank in the ladder.

    `people` says how many each row stands for.
    """
    title, titles = _titles(table, ladder)
    unit, units = names_of(table.columns["unit"]) if "unit" in table.columns else (np.zeros(len(table), dtype=int), [])
    row_filter.drop(title < 0, f"'{table.headings['level']}' is empty or not stated", remedy=_NAME_THE_LEVEL)
    row_filter.drop(
        unit < 0, f"'{table.headings.get('unit')}' is empty", remedy="Fill those cells, or leave out --unit"
    )
    if ladder is None:
        paid = (title >= 0) & ~np.isnan(wage)
        with np.errstate(invalid="ignore"):
            mean_pay = sums(title[paid], (wage * people)[paid], len(titles)) / sums(
                title[paid], people[paid], len(titles)
            )
        ladder = from_numbers(table.source, titles, sums(title[title >= 0], people[title >= 0], len(titles)), mean_pay)
        if odd := [f"'{name}'" for name in titles if ladder.index_of[None, folded(name)] is None]:
            table.notes.append(
                Caution(
                    f"{table.source}: the few people in {some(odd, 5)} are left out, because that is none of the "
                    "numbered levels. To keep them, give --order or --levels."
                )
            )

    # Each distinct pair of unit and title is looked up once, however many rows have it.
    pair_of_row, pair_codes = pd.factorize(np.where(row_filter.kept, unit * len(titles) + title, -1))
    unit_names: Sequence[str | None] = units or [None]
    pairs = [None if code < 0 else (unit_names[code // len(titles)], titles[code % len(titles)]) for code in pair_codes]
    matches = _find_in_ladder(ladder, pairs, table.source)
    unit_order = list(dict.fromkeys([*units, *(level.unit for level in ladder.levels)]))
    position = {name: at for at, name in enumerate(unit_order)}
    occurring = sorted({match for match in matches if match}, key=lambda match: (position[match.unit], match.rank))
    if len(occurring) > MOST_LEVELS:
        raise InputError(f"{table.source}: it has more than {MOST_LEVELS:,} levels. Check the level and unit columns.")
    index = {match: at for at, match in enumerate(occurring)}
    level_index = np.array([index[match] if match else -1 for match in matches])[pair_of_row]
    rank = np.array([match.rank if match else -1 for match in matches])[pair_of_row]
    remedy = "To keep them, give their titles a level with --levels"
    row_filter.drop(level_index < 0, f"{ladder.source} leaves the title out", faulty=False, remedy=remedy)

    names = _level_names(ladder, titles)
    levels = [ladder.levels[match.rank]._replace(unit=match.unit, name=names[match.rank]) for match in occurring]
    return levels, level_index, rank


def _titles(table: Table, ladder: Ladder | None) -> tuple[Array, list[str]]:
    """Number the titles as `names_of` does. In a history, a row without one takes that of the person's other rows."""
    listed = {title for _, title in ladder.index_of} if ladder else set()
    title, titles = names_of(table.columns["level"], lambda name: names_no_level(name) and folded(name) not in listed)
    if "id" in table.columns and (title < 0).any():
        # Dropping a row of a history would make a leaver of the person.
        person = people_in(table)
        own_rows = pd.Series(title).where(title >= 0).groupby(person)
        filled = own_rows.ffill().fillna(own_rows.bfill()).fillna(-1).to_numpy(dtype=int)
        title = np.where(person < 0, title, filled)
    return title, titles


def _level_names(ladder: Ladder, titles: list[str]) -> list[str]:
    """Name the ladder's levels for the model. A level that comes from an order is spelled as in the roster."""
    spelled = {folded(name): name for name in titles} if ladder.source == "the order" else {}
    names = [spelled.get(folded(level.name), level.name) for level in ladder.levels]
    if len({level.unit for level in ladder.levels}) == 1 and is_numbered(names) and names != sorted(names, key=int):
        return [f"Level {name}" for name in names]  # A model orders whole numbers by value, which was not asked for.
    return names


def _find_in_ladder(ladder: Ladder, pairs: list[tuple[str | None, str] | None], source: str) -> list[_Match | None]:
    """Look up each pair of unit and title, giving None for one that is left out. Refuse a title that is unknown.

    In a roster without units, a title takes its unit from the ladder, if it has only one there.
    """
    only_unit: dict[str, str | None] = {}
    for unit, title in ladder.index_of:
        if only_unit.setdefault(title, unit) != unit:
            only_unit[title] = None
    matches: list[_Match | None] = []
    unknown = []
    for pair in pairs:
        if pair is None:
            matches.append(None)
            continue
        unit, name = pair
        title = folded(name)
        unit = unit or only_unit.get(title)
        key = (unit, title) if (unit, title) in ladder.index_of else (None, title)
        if key in ladder.disputed:
            raise InputError(ladder.disputed[key])
        if key not in ladder.index_of:
            unknown.append(name)
        rank = ladder.index_of.get(key)
        matches.append(None if rank is None else _Match(unit, rank))
    if unknown:
        first, *others = dict.fromkeys(unknown)
        nor = f" Nor are {some([repr(name) for name in others], 50)}." if others else ""
        known = suggest(first, [title for _, title in ladder.index_of])
        remedy = "Add it, or give --levels a row with the title * for all others."
        raise InputError(f"{source}: {level_name(None, first)} is not in {ladder.source}. {remedy} {known}{nor}")
    return matches
