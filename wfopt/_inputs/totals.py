"""Tells a table's levels from its totals, and matches the rows of a plan or a forecast to a model's levels.

A row is judged by where it stands, and by its name, headcount and wage. docs/method/reading-tables.md gives the tests.
"""

from __future__ import annotations

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, warning
from wfopt._core.words import some
from wfopt._model.column import Column, fault_in
from wfopt._model.columns import COLUMNS, NAMES
from wfopt._model.levels import Levels
from wfopt._model.rows import INVALID, is_numbered, missing, read_values
from wfopt._tables.table import Table, is_plainly_a_total, sounds_like_a_total

_MOST_ROUNDING = 0.005  # Rounding may move a total this far from the sum of its rows, as a share of it.
_MOST_WAGE_ROUNDING = 0.015  # Rounding may move a round mean wage this far, as a share of it.
_ROUND_STEPS = (1000, 500, 100, 50, 10, 5, 1)
# A sum is no accident if its chance is below these. People choose round numbers to add up, so those need more proof.
_NO_ACCIDENT, _NO_ACCIDENT_IF_ROUND = 1e-2, 1e-3


_LONGEST_GROUP = 50  # A subtotal among a unit's levels is sought over at most this many rows.
_MOST_DRIFT = 0.15  # A total that was not brought up to date may be this far from the sum of its rows, as a share.
_MOST_WARNINGS = 10  # This many doubtful rows get a warning of their own.
_MOST_ROWS_LISTED = 20  # One more warning lists this many of the others.
_REMOVE_IT = "If it is a total, remove it, for its posts are then counted twice."

NAME_COLUMNS = {key: COLUMNS[key] for key in NAMES}
UNMATCHED = -1
_MOST_EXPLAINED = 200  # After this many problems, the slow search for the name that was meant is left out.


def without_totals(table: Table, raw_rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the rows that are not totals. The table loses the same rows, and gets a note of them and of any doubt."""
    every_line = [_line(position, raw) for position, raw in enumerate(raw_rows)]
    lines = [
        line for line in every_line if not (line.sounds_like_a_total and raw_rows[line.position].keys() <= set(NAMES))
    ]
    # A grand total adds up only once the subtotals are gone, so it is sought both before and after them.
    for find in (_grand_total, _unit_totals, _subtotals_set_apart, _subtotals_among_levels, _grand_total):
        lines = _without(find(lines), lines)

    doubts: list[tuple[_Line, Issue]] = []
    for judge in (_unit_of_totals, _named_totals):
        lines = _without(judge(lines, doubts), lines)
    if doubts:
        lines = _without(_grand_total(lines), lines)
    doubts += _possible_totals(lines)

    _warn(table, doubts)
    totals = _without(lines, every_line)
    table.skip_totals([line.position for line in totals], [line.name for line in totals])
    return [raw_rows[line.position] for line in lines]


@dataclass(frozen=True)
class _Line:
    """Holds one row of the table. A figure that is missing or unreadable is NaN."""

    position: int
    unit: Any
    level: Any
    headcount: float
    wage: float

    @property
    def name(self) -> str:
        return ", ".join(str(name) for name in (self.unit, self.level) if name is not None)

    @property
    def has_wage(self) -> bool:
        return not math.isnan(self.wage)

    @cached_property
    def sounds_like_a_total(self) -> bool:
        return sounds_like_a_total(self.unit if self.level is None else self.level)

    @property
    def is_plainly_a_total(self) -> bool:
        return is_plainly_a_total(self.unit if self.level is None else self.level)


class _Parts:
    """Holds the rows that another row may be the total of."""

    def __init__(self, lines: Sequence[_Line]) -> None:
        self.lines = lines
        self.posts = sum(line.headcount for line in lines)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def wages(self) -> list[float]:
        return sorted(line.wage for line in self.lines if line.has_wage)

    @cached_property
    def _payroll(self) -> float:
        return sum(line.wage * line.headcount for line in self.lines)

    @cached_property
    def _rounded_to(self) -> int:
        """Find whether the headcounts seem to be rounded to 10, to 5 or to 1."""
        for step in (10, 5):
            if all(line.headcount % step == 0 for line in self.lines):
                return step
        return 1

    def add_up_to(self, total: _Line) -> bool:
        """Tell whether the row has these rows' posts, allowing for figures that were each rounded to 1, 5 or 10."""
        if not self.lines or not self.come_within(_MOST_ROUNDING, total):
            return False
        step = min(self._rounded_to, max(_round_step(total.headcount), 1))
        return abs(self.posts - total.headcount) <= step * (len(self) + 1) / 2

    def come_within(self, share: float, total: _Line) -> bool:
        return abs(self.posts - total.headcount) <= share * total.headcount

    def add_up_beyond_chance(self, total: _Line, tries: float = 1) -> bool:
        """Tell whether a real level would hardly come this close to the sum, in any of `tries` places.

        A level could have had any headcount of about this size that is as round as the table's are. So 100 is one
        of ten such beside 60 and 40, and 437 is one of hundreds beside 312, 84 and 41.
        """
        counts = [line.headcount for line in self.lines]
        step = statistics.median(map(_round_step, [*counts, total.headcount]))
        chance = tries * (step + 2 * abs(self.posts - total.headcount)) / total.headcount
        unround = sum(count > 10 and count % 5 != 0 for count in counts)
        if unround < 2:
            return chance < _NO_ACCIDENT_IF_ROUND
        # The longer a ladder is, the more seldom one of its levels holds half of all posts.
        return chance * 0.5 ** (unround - 2) < _NO_ACCIDENT

    def are_paid_around(self, total: _Line) -> bool:
        """Tell whether the row's wage lies strictly among theirs, as any kind of average does."""
        return bool(self.wages) and self.wages[0] < total.wage < self.wages[-1]

    def have_mean_wage(self, total: _Line) -> bool:
        """Tell whether the row's wage is their mean by headcount, perhaps rounded."""
        if not self.posts > 0 or not total.wage > 0:
            return False
        rounding = min(max(_round_step(total.wage) / 2 / total.wage, _MOST_ROUNDING), _MOST_WAGE_ROUNDING)
        return math.isclose(total.wage, self._payroll / self.posts, rel_tol=rounding)

    def show_in_wage_of(self, total: _Line) -> bool:
        """Tell whether the row's wage is that of a total: empty where theirs are not, their mean, or their payroll."""
        if not total.has_wage:
            return bool(self.wages)
        is_their_mean = self.are_paid_around(total) and self.have_mean_wage(total)
        is_their_payroll = len(self) > 1 and math.isclose(total.wage, self._payroll)
        return is_their_mean or is_their_payroll

    def are_numbered_like(self, line: _Line) -> bool:
        """Tell whether the row is the next of their numbered grades, and not a total with a code such as 0 or 99."""
        if not is_numbered([str(line.level)]) or int(line.level) == 0:
            return False
        numbers = [int(other.level) for other in self.lines if is_numbered([str(other.level)])]
        return not numbers or int(line.level) <= 2 * max(numbers)


def _round_step(figure: float) -> float:
    """Find the largest round number that divides a figure: 50 for 350, 1 for 351, and a tenth for any fraction."""
    return max((step for step in _ROUND_STEPS if figure % step == 0), default=0.1)


def _is_total_of(line: _Line, parts: _Parts, tries: float = 1) -> bool:
    """Tell whether a row has the posts of `parts`, and a second sign of a total or a sum that is no accident."""
    if not parts.add_up_to(line) or parts.are_numbered_like(line):
        return False
    if len(parts) == 1:
        # Two levels are often of one size, and one of them may be the Total Rewards Lead.
        return line.is_plainly_a_total or (
            line.sounds_like_a_total and (not line.has_wage or parts.have_mean_wage(line))
        )
    if line.sounds_like_a_total or parts.show_in_wage_of(line):
        return True
    lacks_a_name = line.level is None or (line.unit is None and parts.lines[0].unit is not None)
    if lacks_a_name and parts.are_paid_around(line):
        return True
    return line.headcount > 0 and not _is_entry_level(line, parts) and parts.add_up_beyond_chance(line, tries)


def _is_entry_level(line: _Line, parts: _Parts) -> bool:
    """Tell whether a row comes first and is paid least.

    No average is that low, and an entry level is often as large as all the others together.
    """
    comes_first = line.position < parts.lines[0].position
    return comes_first and bool(parts.wages) and line.wage <= parts.wages[0] and line.wage < parts.wages[-1]


def _line(position: int, raw: dict[str, Any]) -> _Line:
    """Take from a row the names and figures by which a total is known."""
    scale = raw.get("pay_scale")
    figures = raw.get("headcount"), scale[0] if isinstance(scale, list) else raw.get("wage")
    headcount, wage = (figure if isinstance(figure, float) else math.nan for figure in figures)
    return _Line(position, raw.get("unit"), raw.get("level"), headcount, wage)


def _without(unwanted: list[_Line], lines: list[_Line]) -> list[_Line]:
    positions = {line.position for line in unwanted}
    return [line for line in lines if line.position not in positions] if positions else lines


def _units(lines: list[_Line]) -> dict[Any, list[_Line]]:
    units: dict[Any, list[_Line]] = {}
    for line in lines:
        units.setdefault(line.unit, []).append(line)
    return units


def _ends(lines: list[_Line]) -> list[tuple[_Line, _Parts]]:
    """Pair the last row and the first each with the other rows."""
    return [(lines[-1], _Parts(lines[:-1])), (lines[0], _Parts(lines[1:]))] if len(lines) > 1 else []


def _ends_of_table(lines: list[_Line]) -> list[tuple[_Line, _Parts]]:
    """Pair the table's ends with the other rows, but leave out one that shares its level's name with them.

    Such a row is a level, however large it is.
    """
    return [
        (line, parts)
        for line, parts in _ends(lines)
        if line.sounds_like_a_total or all(other.level != line.level for other in parts.lines)
    ]


def _grand_total(lines: list[_Line]) -> list[_Line]:
    """Find the total that stands first or last in the table, as a list of at most one row."""
    for line, parts in _ends_of_table(lines):
        if _is_total_of(line, parts):
            return [line]
    return []


def _unit_totals(lines: list[_Line]) -> list[_Line]:
    """Find the totals that stand first or last in their unit."""
    units = _units(lines).values()
    sums = [[(line, parts) for line, parts in _ends(unit) if parts.add_up_to(line)] for unit in units]
    # Among many units some row adds up by chance. That is no explanation if the same row does so in all of them.
    times = Counter(line.level for line, _ in itertools.chain(*sums))
    totals = []
    for ends in sums:
        for line, parts in ends:
            if _is_total_of(line, parts, tries=len(units) / times[line.level]):
                totals.append(line)
                break
    return totals


def _runs(lines: list[_Line]) -> list[list[_Line]]:
    """Cut the rows wherever the unit changes, and around rows that sound like totals."""
    return [list(run) for _, run in itertools.groupby(lines, key=lambda line: (line.unit, line.sounds_like_a_total))]


def _beside(runs: list[list[_Line]], at: int) -> list[_Parts]:
    """Give the runs of rows just above and below the run at `at`."""
    return [_Parts(runs[other]) for other in (at - 1, at + 1) if 0 <= other < len(runs)]


def _subtotals_set_apart(lines: list[_Line]) -> list[_Line]:
    """Find the totals of the rows just above or below, where a name or the lack of one sets them apart."""
    runs = _runs(lines)
    totals = []
    for at, (line, *more) in enumerate(runs):
        is_set_apart = line.sounds_like_a_total or (not more and (line.unit is None or line.level is None))
        if is_set_apart and any(_is_total_of(line, parts) for parts in _beside(runs, at)):
            totals.append(line)
    return totals


def _subtotals_among_levels(lines: list[_Line]) -> list[_Line]:
    """Find subtotals under any name between a unit's levels. An average stands out there by a pay cut beside it."""
    totals = []
    for unit in _units(lines).values():
        pay_cuts = [at for at in range(1, len(unit)) if unit[at].wage < unit[at - 1].wage]
        for at in sorted({*pay_cuts, *(at - 1 for at in pay_cuts)}):
            above = unit[max(at - _LONGEST_GROUP, 0) : at][::-1]
            below = unit[at + 1 : at + 1 + _LONGEST_GROUP]
            if _sums_up_the_nearest(unit[at], above) or _sums_up_the_nearest(unit[at], below):
                totals.append(unit[at])
    return totals


def _sums_up_the_nearest(total: _Line, nearest_first: list[_Line]) -> bool:
    """Tell whether the nearest few rows have its posts and its payroll. A second career track may match in posts."""
    payrolls = itertools.accumulate(line.wage * line.headcount for line in nearest_first)
    return any(
        math.isclose(payroll, total.wage * total.headcount, rel_tol=_MOST_ROUNDING)
        and _is_total_of(total, _Parts(nearest_first[:count]))
        for count, payroll in enumerate(payrolls, 1)
    )


def _unit_of_totals(lines: list[_Line], doubts: list[tuple[_Line, Issue]]) -> list[_Line]:
    """Find a unit that is called a total and repeats the other units level by level. Doubts are added to `doubts`."""
    levels = [line for line in lines if not line.sounds_like_a_total]
    units = _units(levels)
    for name, unit in units.items():
        if not sounds_like_a_total(name) or len(units) < (2 if is_plainly_a_total(name) else 3):
            continue
        others = [line for line in levels if line.unit != name]
        pairs = [(total, _Parts([line for line in others if line.level == total.level])) for total in unit]
        stale = [(total, parts) for total, parts in pairs if not parts.add_up_to(total)]
        is_near = all(parts.come_within(_MOST_DRIFT, total) for total, parts in stale)
        lacks_wages = all(not total.has_wage and parts.wages for total, parts in pairs)
        if not stale or lacks_wages or (is_near and len(units) > 2):
            doubts += [_stale(total, parts) for total, parts in stale]
            return unit
        if is_plainly_a_total(name) and 2 * _Parts(unit).posts > _Parts(others).posts:
            message = f"'{name}' is counted as a unit, though it is named like a total."
            doubts.append((unit[0], warning("possible_total", message, _REMOVE_IT, Place(column="unit"))))
    return []


def _named_totals(lines: list[_Line], doubts: list[tuple[_Line, Issue]]) -> list[_Line]:
    """Find the rows that are called totals and do not add up. Doubts are added to `doubts`."""
    levels = [line for line in lines if not line.sounds_like_a_total]
    if len(levels) in (0, len(lines)):
        return []
    whole_table, units = _Parts(levels), {name: _Parts(unit) for name, unit in _units(levels).items()}
    runs = _runs(lines)
    totals = []
    for at, run in enumerate(runs):
        if not run[0].sounds_like_a_total:
            continue
        choices = [units.get(run[0].unit, whole_table), whole_table, *_beside(runs, at)]
        for line in run:
            # It is taken to be about whichever rows come closest to its headcount.
            parts = min(choices, key=lambda parts: abs(parts.posts - line.headcount))
            if _is_named_total(line, parts):
                totals.append(line)
                if not math.isnan(line.headcount + parts.posts) and not parts.add_up_to(line):
                    doubts.append(_stale(line, parts))
            elif line.is_plainly_a_total or _may_be_named_total(line, parts):
                doubts.append(_counted(line, "it is named like a total"))
    return totals


def _is_named_total(line: _Line, parts: _Parts) -> bool:
    """Tell whether the figures bear out a total's name. A name that may be a job's needs more of them."""
    is_large = line.headcount > parts.posts / 2 and (len(parts) > 1 or not line.has_wage)
    if line.is_plainly_a_total:
        return not line.has_wage or math.isnan(line.headcount) or parts.have_mean_wage(line) or is_large
    return is_large and parts.show_in_wage_of(line)


def _may_be_named_total(line: _Line, parts: _Parts) -> bool:
    """Tell whether a row with a total's name lacks a wage, or is large enough to deserve a warning."""
    if not line.has_wage and parts.wages:
        return True
    return len(parts) > 1 and line.headcount > parts.posts / 2 and not _is_entry_level(line, parts)


def _possible_totals(lines: list[_Line]) -> Iterator[tuple[_Line, Issue]]:
    """Yield the rows that have one sign of a total and no second, each with its warning."""
    units = list(_units(lines).values())
    ends = itertools.chain(_ends_of_table(lines) if len(units) > 1 else (), *map(_ends, units))
    for line, parts in ends:
        if len(parts) < 2 or not line.headcount > 0 or not parts.come_within(_MOST_DRIFT, line):
            continue
        if line.sounds_like_a_total or parts.are_numbered_like(line):
            continue
        if parts.add_up_to(line):
            if not _is_entry_level(line, parts) or parts.add_up_beyond_chance(line, len(units)):
                yield _counted(line, f"its {line.headcount:,.10g} posts are the sum of the other rows")
        elif parts.show_in_wage_of(line) or parts.are_paid_around(line) or math.isclose(line.wage, sum(parts.wages)):
            wage = "a wage that could be a total's" if line.has_wage else "no wage"
            posts = f"{line.headcount:,.10g} posts where the other rows have {parts.posts:,.10g}"
            yield _counted(line, f"it has {wage}, and {posts}")


def _stale(total: _Line, parts: _Parts) -> tuple[_Line, Issue]:
    posts = f"{total.headcount:,.10g} posts where the rows have {parts.posts:,.10g}"
    message = f"'{total.name}' is left out as a total, but it says {posts}."
    remedy = "Check that no row is missing; if it is a level, rename it."
    return total, warning("stale_total", message, remedy, Place(column="headcount"))


def _counted(line: _Line, sign: str) -> tuple[_Line, Issue]:
    message = f"'{line.name}' is counted as a level, though {sign}."
    return line, warning("possible_total", message, _REMOVE_IT, Place(column="level"))


def _warn(table: Table, doubts: list[tuple[_Line, Issue]]) -> None:
    """Add the doubts to the table's notes, in the order of their rows."""
    doubts = sorted(doubts, key=lambda doubt: doubt[0].position)
    for line, doubt in doubts[:_MOST_WARNINGS]:
        unit, level = (None if name is None else str(name) for name in (line.unit, line.level))
        table.notes.append(doubt.at(table.place(line.position).at(unit=unit, level=level)))
    if others := [table.row_numbers[line.position] for line, _ in doubts[_MOST_WARNINGS:]]:
        table.warn("possible_total", f"there are such doubts about totals in rows {some(others, _MOST_ROWS_LISTED)}.")


def read_keyed(
    table: Table, raw_rows: Sequence[Mapping[str, Any]], columns: Mapping[str, Column], levels: Levels
) -> tuple[Array, dict[str, Array]]:
    """Find each row's position among the levels, and read each column's values, with NaN for a blank."""
    position_of = {key: position for position, key in enumerate(levels.keys)}
    positions = np.full(len(raw_rows), UNMATCHED)
    values = {key: np.full(len(raw_rows), np.nan) for key in columns}
    known = {**NAME_COLUMNS, **columns}
    for index, raw in enumerate(raw_rows):
        faults: list[Issue] = []
        row = read_values(raw, known, faults)
        unit = row.pop("unit", None if levels.has_units else levels.units[0])
        level = row.pop("level", None)
        positions[index] = position = position_of.get((unit, level), UNMATCHED)
        if position != UNMATCHED:
            faults = [fault.at(levels.place(position)) for fault in faults]
        elif INVALID not in (unit, level):
            faults += _mismatch(unit, level, levels, len(table.problems))
        for key, value in row.items():
            values[key][index] = np.nan if value is INVALID or value is None else value
        table.problems += [fault.at(table.place(index)) for fault in faults]
    return positions, values


def _mismatch(unit: str | None, level: str | None, levels: Levels, problems_so_far: int) -> list[Issue]:
    """Say why a row matches no level."""
    if problems_so_far >= _MOST_EXPLAINED:
        return [fault_in("level", "unknown_level", "it matches no level.")]
    if unit is None or level is None:
        return [missing("level" if level is None else "unit")]
    return levels.mismatch(unit, level)


def settle_names(table: Table, levels: Levels) -> None:
    """Skip the totals, ignore a column such as Department where the model has one unit, and note the aliases used."""
    without_named_totals(table, levels)
    if "unit" in table.aliased and not levels.has_units:
        del table.columns["unit"]
        heading = table.aliased.pop("unit")
        table.note("ignored_column", f"ignored column '{heading}', as the model has one unit.", heading=heading)
    table.note_aliases()


def without_named_totals(table: Table, levels: Levels) -> None:
    """Drop the rows that are called totals and match no level or unit."""
    known = {*levels.names, *levels.units}
    totals: dict[int, str] = {}
    for cells in (table.columns[key] for key in (*NAMES, "year") if key in table.columns):
        codes, names = pd.factorize(cells)
        total_codes = [
            code for code, name in enumerate(names) if sounds_like_a_total(name) and name.strip() not in known
        ]
        totals |= {at: cells[at] for at in np.flatnonzero(np.isin(codes, total_codes)).tolist()}
    table.skip_totals(sorted(totals), list(totals.values()))
