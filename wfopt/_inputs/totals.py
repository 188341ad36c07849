"""Rows of totals in a table of levels, known by their arithmetic.

A total stands first or last among the rows that it sums up. Its headcount is theirs, and its wage lies among
theirs, which that of a bottom or top grade does not.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._organization.columns import NAMES
from wfopt._organization.levels import Levels
from wfopt._organization.rows import is_numbered
from wfopt._tables.body import sounds_like_a_total
from wfopt._tables.table import Table

_MOST_ROUNDING = 0.005
_LONGEST_GROUP = 50


class _Row(NamedTuple):
    position: int
    unit: Any
    level: Any
    headcount: float
    wage: float

    @property
    def name(self) -> str:
        return ", ".join(str(name) for name in (self.unit, self.level) if name is not None)

    @property
    def is_called_a_total(self) -> bool:
        return sounds_like_a_total(self.level)


def without_totals(table: Table, raw_rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The other rows. The table loses the same ones, and notes it."""
    rows = [_Row(at, raw.get("unit"), raw.get("level"), *_figures(raw)) for at, raw in enumerate(raw_rows)]
    bare = [row for row in rows if row.is_called_a_total and raw_rows[row.position].keys() <= set(NAMES)]
    totals = list(bare)
    for find in (_overall, _of_each_unit, _of_runs, _of_groups, _overall, _by_level):
        totals += find(_without(totals, rows))
    for total, posts in _not_adding_up(_without(totals, rows)):
        totals.append(total)
        table.problems.append(
            f"{table.place(total.position)}: '{total.name}' looks like a total, but has {total.headcount:,.10g} posts "
            f"where the other rows have {posts:,.10g}. Remove it, and check that no row is missing; if it is a level, "
            "rename it."
        )
    totals.sort(key=lambda row: row.position)
    skipped = [row.position for row in totals]
    table.skip_totals(skipped, [row.name for row in totals])
    return [raw_rows[row.position] for row in _without(totals, rows)]


def _without(totals: list[_Row], rows: list[_Row]) -> list[_Row]:
    found = {row.position for row in totals}
    return [row for row in rows if row.position not in found]


def _figures(raw: dict[str, Any]) -> tuple[float, float]:
    scale = raw.get("pay_scale")
    values = raw.get("headcount"), scale[0] if isinstance(scale, list) else raw.get("wage")
    headcount, wage = (value if isinstance(value, float) else math.nan for value in values)
    return headcount, wage


def _sums_up(total: _Row, parts: Sequence[_Row], *, called_so: bool = False) -> bool:
    if not parts or _is_numbered_in_sequence(total, parts):
        return False
    counts = [row.headcount for row in parts]
    # Published figures are rounded one by one, to 1, 5 or 10.
    step = next((step for step in (10, 5) if all(count % step == 0 for count in (*counts, total.headcount))), 1)
    if not abs(sum(counts) - total.headcount) <= min(step * (len(parts) + 1) / 2, _MOST_ROUNDING * total.headcount):
        return False
    if called_so or total.is_called_a_total:
        return True
    return len(parts) > 1 and _is_paid_like(total, parts)


def _is_paid_like(total: _Row, parts: Sequence[_Row]) -> bool:
    wages = [row.wage for row in parts if not math.isnan(row.wage)]
    if not wages:
        return False
    payroll = sum(row.wage * row.headcount for row in parts)
    return math.isnan(total.wage) or min(wages) < total.wage < max(wages) or math.isclose(total.wage, payroll)


def _is_numbered_in_sequence(row: _Row, others: Sequence[_Row]) -> bool:
    """A total may have a code, such as 0 or 99, but not the next grade's number."""
    if not is_numbered([str(row.level)]) or int(row.level) == 0:
        return False
    numbers = [int(other.level) for other in others if is_numbered([str(other.level)])]
    return not numbers or int(row.level) <= 2 * max(numbers)


def _ends(rows: Sequence[_Row]) -> list[tuple[_Row, Sequence[_Row]]]:
    """The last row and the first, each with the others."""
    return [(rows[-1], rows[:-1]), (rows[0], rows[1:])] if rows else []


def _first_or_last(rows: Sequence[_Row]) -> list[_Row]:
    return [total for total, parts in _ends(rows) if _sums_up(total, parts)][:1]


def _overall(rows: list[_Row]) -> list[_Row]:
    """A row that shares its level's name with others is a level, however large."""
    return [
        total
        for total in _first_or_last(rows)
        if total.is_called_a_total or sum(row.level == total.level for row in rows) == 1
    ]


def _units(rows: list[_Row]) -> list[list[_Row]]:
    units: dict[Any, list[_Row]] = {}
    for row in rows:
        units.setdefault(row.unit, []).append(row)
    return list(units.values())


def _of_each_unit(rows: list[_Row]) -> list[_Row]:
    return [total for unit in _units(rows) for total in _first_or_last(unit)]


def _of_runs(rows: list[_Row]) -> list[_Row]:
    """Subtotals that have a unit of their own, or none, or that stand between a unit's levels."""
    runs = [list(run) for _, run in itertools.groupby(rows, key=lambda row: (row.unit, row.is_called_a_total))]
    totals = []
    for at, (row, *more) in enumerate(runs):
        called_so = row.level is None and sounds_like_a_total(row.unit)
        stands_apart = row.is_called_a_total or (not more and (row.unit is None or row.level is None))
        if stands_apart and any(
            _sums_up(row, run, called_so=called_so) for run in runs[max(at - 1, 0) : at] + runs[at + 1 : at + 2]
        ):
            totals.append(row)
    return totals


def _of_groups(rows: list[_Row]) -> list[_Row]:
    """Subtotals between a unit's levels, under any name. Two career tracks can look alike, so these need more proof."""
    totals = []
    for unit in _units(rows):
        pay_cuts = [at for at in range(1, len(unit)) if unit[at].wage < unit[at - 1].wage]
        for at in sorted({*pay_cuts, *(at - 1 for at in pay_cuts)}):
            above, below = unit[max(at - _LONGEST_GROUP, 0) : at][::-1], unit[at + 1 : at + 1 + _LONGEST_GROUP]
            if _is_mean_of_the_first(unit[at], above) or _is_mean_of_the_first(unit[at], below):
                totals.append(unit[at])
    return totals


def _is_mean_of_the_first(total: _Row, rows: list[_Row]) -> bool:
    """Whether some first few rows have its payroll, and its headcount too."""
    payrolls = itertools.accumulate(row.wage * row.headcount for row in rows)
    return any(
        math.isclose(payroll, total.wage * total.headcount, rel_tol=_MOST_ROUNDING) and _sums_up(total, rows[:count])
        for count, payroll in enumerate(payrolls, 1)
    )


def _not_adding_up(rows: list[_Row]) -> Iterator[tuple[_Row, float]]:
    """Rows with all the marks of a total but the sum, and that sum."""
    for unit in _units(rows):
        for total, parts in _ends(unit):
            is_largest = total.is_called_a_total and all(total.headcount > row.headcount for row in parts)
            if is_largest and _is_paid_like(total, parts):
                yield total, sum(row.headcount for row in parts)


def _by_level(rows: list[_Row]) -> list[_Row]:
    """A unit that is called a total, and has at each level the other units' sum."""
    units = _units(rows)
    for unit in (unit for unit in units if sounds_like_a_total(unit[0].unit) and len(units) > 2):
        others = [row for row in rows if row.unit != unit[0].unit]
        parts = [[row for row in others if row.level == total.level] for total in unit]
        if all(
            _sums_up(total._replace(level=None), own, called_so=True) for total, own in zip(unit, parts, strict=True)
        ):
            return unit
    return []


def without_named_totals(table: Table, levels: Levels) -> None:
    """In a table about a model's levels, a row that matches none of them and is called a total is one."""
    known = {*levels.names, *levels.units}
    totals: dict[int, str] = {}
    for cells in (table.columns[key] for key in (*NAMES, "year") if key in table.columns):
        codes, names = pd.factorize(cells)
        strangers = [code for code, name in enumerate(names) if sounds_like_a_total(name) and name.strip() not in known]
        totals |= {at: cells[at] for at in np.flatnonzero(np.isin(codes, strangers)).tolist()}
    table.skip_totals(sorted(totals), list(totals.values()))
