"""A roster's rows: the level, pay and share of a post in each."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from wfopt._arrays import Array, sums
from wfopt._errors import InputError, some, suggest
from wfopt._inputs.roster.ladder import Ladder, LadderLevel, from_numbers
from wfopt._inputs.roster.pay import for_a_full_post, refuse_mixed_periods, shares_of_a_post
from wfopt._inputs.roster.row_filter import RowFilter
from wfopt._inputs.roster.totals import possible_totals, skip_totals_by_figures, skip_totals_named_as_levels
from wfopt._organization.columns import MOST_LEVELS, NAMES, BadValue, read_name
from wfopt._organization.naming import level_name
from wfopt._organization.rows import is_numbered
from wfopt._tables.cells import name_in
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import Ambiguous, Numbers, read_columns
from wfopt._tables.reading import read_table
from wfopt._tables.table import Table
from wfopt._values import folded, likeness

MOST_ROWS = 5_000_000
_NO_TITLE = ("na", "n/a", "#n/a", "null", "nan", "-")
_NUMBERS = ("wage", "years", "fte")


@dataclass
class Roster:
    """`level_index` indexes `levels`, which run unit by unit, lowest level first. `wage` is a full post's, or NaN."""

    table: Table
    row_filter: RowFilter
    levels: list[LadderLevel]
    level_index: Array
    rank: Array
    wage: Array
    fte: Array
    years: Array | None
    warnings: list[str] = field(default_factory=list)


def read_roster(
    given: Any, headings: dict[str, str], ladder: Ladder | None, sheet: str | None, decimal: str | None
) -> Roster:
    """`headings` names the column for each purpose."""
    if len(set(headings.values())) < len(headings):
        raise InputError("One column was named for two purposes. Name a different column for each.")
    layout = Layout(
        {name: key for key, name in headings.items()},
        [(key,) for key in headings],
        MOST_ROWS,
        names=NAMES,
        bulk_numbers=(*_NUMBERS, "id", "as_of"),
        named_by_user=True,
    )
    table = read_table(given, layout, sheet)
    skip_totals_named_as_levels(table)
    numbers = _numbers(table, decimal)
    while skip_totals_by_figures(table, numbers):
        numbers = _numbers(table, decimal)
    warnings = list(possible_totals(table, numbers))
    for key, column in numbers.items():
        if doubts := [(row, fault) for row, fault in column.faults.items() if isinstance(fault, Ambiguous)]:
            hint = " Or name the file's decimal mark with --decimal." if "mark" in doubts[0][1].reason else ""
            table.problems.append(f"{table.place(doubts[0][0])}: {headings[key]} {doubts[0][1].reason}{hint}")
    if table.problems:
        raise InputError(table.problems)

    wage = np.full(len(table), np.nan)
    if "wage" in numbers:
        pay = numbers["wage"]
        wage = np.where((pay.values > 0) & (pay.values < 1e15) & ~pay.in_percent, pay.values, np.nan)
    row_filter = RowFilter(table)
    levels, level_index, rank = _assign_levels(table, ladder, wage, row_filter)
    fte = np.ones(len(table))
    if "fte" in numbers:
        fte = shares_of_a_post(table, numbers["fte"].values, row_filter)
        wage = for_a_full_post(table, wage, fte, level_index)
    years = numbers["years"].values if "years" in numbers else None
    roster = Roster(table, row_filter, levels, level_index, rank, wage, fte, years, warnings)
    refuse_mixed_periods(table, wage, level_index, roster.warnings)
    return roster


def _numbers(table: Table, decimal: str | None) -> dict[str, Numbers]:
    return read_columns({key: table.columns[key] for key in _NUMBERS if key in table.columns}, decimal or table.decimal)


def _names(cells: Array, blanks: Collection[str] = ()) -> tuple[Array, list[str]]:
    """Codes, −1 for none. Spellings that differ only in case, spacing, width or a final full stop are one name."""
    codes, distinct = pd.factorize(cells)
    first_spelling: dict[str, tuple[int, str]] = {}
    recoded = np.full(len(distinct) + 1, -1)
    for code, cell in enumerate(distinct.tolist()):
        try:
            name = read_name(name_in(cell))
        except BadValue:
            continue
        if folded(name) not in blanks:
            recoded[code] = first_spelling.setdefault(likeness(name), (len(first_spelling), name))[0]
    return recoded[codes], [name for _, name in first_spelling.values()]


def _assign_levels(
    table: Table, ladder: Ladder | None, wage: Array, row_filter: RowFilter
) -> tuple[list[LadderLevel], Array, Array]:
    """The levels that the rows are in; each row's among them; and how high that is."""
    listed = {title for _, title in ladder.index_of} if ladder else set()
    title, titles = _names(table.columns["level"], set(_NO_TITLE) - listed)
    if "id" in table.columns and (title < 0).any():
        # Dropping a row of a history would make a leaver of the person.
        own_rows = pd.Series(title).where(title >= 0).groupby(pd.factorize(table.columns["id"])[0])
        title = own_rows.ffill().fillna(own_rows.bfill()).fillna(-1).to_numpy(dtype=int)
    unit, units = _names(table.columns["unit"]) if "unit" in table.columns else (np.zeros(len(table), dtype=int), [])
    row_filter.drop(title < 0, f"'{table.headings['level']}' is empty")
    row_filter.drop(unit < 0, f"'{table.headings.get('unit')}' is empty")
    if ladder is None:
        paid = (title >= 0) & ~np.isnan(wage)
        with np.errstate(invalid="ignore"):
            mean_pay = sums(title[paid], wage[paid], len(titles)) / np.bincount(title[paid], minlength=len(titles))
        ladder = from_numbers(table.source, titles, np.bincount(title[title >= 0], minlength=len(titles)), mean_pay)

    pair, pairs = pd.factorize(np.where(row_filter.kept, unit * len(titles) + title, -1))
    found = [
        None if code < 0 else (units[code // len(titles)] if units else None, titles[code % len(titles)])
        for code in pairs
    ]
    matches = _find_in_ladder(ladder, found, table.source)
    order = {name: at for at, name in enumerate(dict.fromkeys([*units, *(level.unit for level in ladder.levels)]))}
    keys = sorted({key for key in matches if key}, key=lambda key: (order[key[0]], key[1]))
    if len(keys) > MOST_LEVELS:
        raise InputError(f"{table.source}: it has more than {MOST_LEVELS:,} levels. Check the level and unit columns.")
    index = {key: at for at, key in enumerate(keys)}
    level_index = np.array([index.get(key, -1) if key else -1 for key in matches])[pair]
    row_filter.drop(level_index < 0, f"{ladder.source} leaves the title out", faulty=False)

    spelled = {folded(name): name for name in titles} if ladder.source == "the order" else {}
    names = [spelled.get(folded(level.name), level.name) for level in ladder.levels]
    if len({level.unit for level in ladder.levels}) == 1 and is_numbered(names) and names != sorted(names, key=int):
        names = [f"Level {name}" for name in names]  # a model orders whole numbers by value, which was not asked for
    levels = [LadderLevel(own_unit, names[at], ladder.levels[at].columns) for own_unit, at in keys]
    return levels, level_index, np.array([*(at for _, at in keys), -1])[level_index]


def _find_in_ladder(
    ladder: Ladder, found: list[tuple[str | None, str] | None], source: str
) -> list[tuple[str | None, int] | None]:
    """For each pair of unit and title, its unit and its level. A roster without units takes the ladder's."""
    own_unit: dict[str, str | None] = {}
    for unit, title in ladder.index_of:
        if own_unit.setdefault(title, unit) != unit:
            own_unit[title] = None
    levels: list[tuple[str | None, int] | None] = []
    unknown: dict[str, None] = {}
    for unit, name in (pair or (None, "") for pair in found):
        title = folded(name)
        unit = unit or own_unit.get(title)
        key = next((key for key in ((unit, title), (None, title)) if key in ladder.index_of), None)
        if name and key is None:
            unknown[name] = None
        at = ladder.index_of[key] if key else None
        levels.append(None if at is None else (unit, at))
    if unknown:
        first, *others = unknown
        nor = f" Nor are {some([repr(name) for name in others], 50)}." if others else ""
        known = suggest(first, [title for _, title in ladder.index_of])
        raise InputError(f"{source}: {level_name(None, first)} is not in {ladder.source}. Add it. {known}{nor}")
    return levels
