"""Removes the places where a program has no interior, before IPOPT sees it.

An interior-point method needs room between its inequalities. Two that meet, such as a ratio fixed by equal limits,
become one equality, and variables that a row forces onto their bounds are fixed there. Nothing here is trusted: the
solution is checked and certified on the whole program.

A "line" is anything with a lower and an upper bound: the rows come first, and then the variables.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array, sums
from wfopt._solver.program import OBJECTIVE, Program

# Two scaled bounds that are this close are taken to meet.
_TOUCHING = 1e-12
# Where there are too many equalities, each is widened by this much on both sides.
_EQUALITY_SLACK = 1e-10
# Two lines are parallel if their fingerprints differ by no more than this share.
_PARALLEL = 1e-14
# Fixing variables can force others, so presolve repeats, up to this many times.
_MOST_PASSES = 30

# Each pass of `implied_ranges` carries bounds one row further, up to this many times.
_PASSES = 8
# Rounding may move a row's sum by this share of the size of its parts.
_ROUNDING = 1e-13
# Another pass is worth making only if some range became this many times narrower.
_NOTABLE_NARROWING = 100


class Presolved:
    """Drops the rows that IPOPT does not need, those `left_out` among them, and tightens bounds."""

    def __init__(self, program: Program, left_out: Array) -> None:
        self._original = program
        self._low = np.concatenate([program.row_lower, program.lower])
        self._high = np.concatenate([program.row_upper, program.upper])
        self._lower, self._upper = self._low[program.row_count :], self._high[program.row_count :]
        self._alive = ~(left_out & program.is_linear)
        self._steps: list[_Merge | _Forcing] = []
        self._probes = 1 + np.random.default_rng(0).random((2, program.size))
        for _ in range(_MOST_PASSES):
            free = self._upper > self._lower
            self._merge_parallel(free)
            self._fix_forced(1, self._high)
            self._fix_forced(-1, self._low)
            if np.array_equal(free, self._upper > self._lower):
                break
        self._kept = np.flatnonzero(self._alive)
        self.program = self._reduced()

    def forward(self, x: Array) -> Array:
        return np.clip(x, self._lower, self._upper)

    def forward_multipliers(self, multipliers: Array) -> Array:
        """Give each row that is kept its own multiplier, and those of the rows that were merged into it."""
        lines = np.append(multipliers, np.zeros(self._original.size))
        for step in self._steps:
            if isinstance(step, _Merge):
                np.add.at(lines, step.keeper, lines[step.source] / step.factor)
        return lines[self._kept]

    def back(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """Restore the dropped rows, and hand each multiplier back to the row whose bound holds."""
        rows = self._original.row_count
        lines = np.zeros(len(self._low))
        lines[self._kept] = multipliers
        for step in reversed(self._steps):
            step.undo(lines, self._original.reduced_cost(x, lines[:rows]))
        return x, lines[:rows]

    def _reduced(self) -> Program:
        """Build the program of the rows that are kept, with the tightened bounds."""
        original, entries = self._original, self._alive[self._original.row]
        row_lower, row_upper = self._low[self._kept], self._high[self._kept]
        equalities = row_lower == row_upper
        if equalities.sum() > (self._upper > self._lower).sum():
            # IPOPT refuses more equalities than variables, even if they agree.
            row_lower[equalities] -= _EQUALITY_SLACK
            row_upper[equalities] += _EQUALITY_SLACK
        renumbered = np.append(np.cumsum(self._alive) - 1, OBJECTIVE)
        return replace(
            original,
            lower=self._lower,
            upper=self._upper,
            row_lower=row_lower,
            row_upper=row_upper,
            row_constants=original.row_constants[self._kept],
            row=renumbered[original.row[entries]],
            column=original.column[entries],
            coefficient=original.coefficient[entries],
            term_row=renumbered[original.term_row],
        )

    def _fix_forced(self, side: int, bound: Array) -> None:
        """Fix the variables of each row that leaves them no room. `side` is 1 for upper bounds and −1 for lower."""
        program = self._original
        row, column, coefficient = program.row, program.column, program.coefficient
        easiest = np.where(side * coefficient > 0, self._lower[column], self._upper[column])
        least = np.bincount(row, side * coefficient * easiest, program.row_count)
        forcing = self._alive & program.is_linear & (least >= side * bound[: program.row_count] - _TOUCHING)
        forced = forcing[row] & (self._upper > self._lower)[column]
        if forced.any():
            self._lower[column[forced]] = self._upper[column[forced]] = easiest[forced]
            self._alive &= ~forcing
            self._steps.append(_Forcing(row[forced], column[forced], coefficient[forced], side))

    def _merge_parallel(self, free: Array) -> None:
        """Find the lines that are multiples of each other in the `free` variables, and keep one of each group."""
        program, rows = self._original, self._original.row_count
        fixed_values = np.where(free, 0, self._lower)[program.column]
        shift = np.bincount(program.row, program.coefficient * fixed_values, len(self._low))
        used = (self._alive & program.is_linear)[program.row] & free[program.column]
        row, column, coefficient = program.row[used], program.column[used], program.coefficient[used]
        lead = np.concatenate([np.zeros(rows), free])
        lead[row] = coefficient  # A row's lead is its last coefficient, because the last assignment wins.
        self._alive &= (lead[:rows] != 0) | ~program.is_linear

        # Parallel lines, once divided by their lead, give the same products with random vectors.
        fingerprints = np.array(
            [
                np.append(np.bincount(row, coefficient / lead[row] * probe[column], rows), probe)
                for probe in self._probes
            ]
        )
        lines = np.flatnonzero(lead)
        lines = lines[np.argsort(fingerprints[0, lines])]
        in_order = fingerprints[:, lines]
        repeats = (np.abs(np.diff(in_order)) <= _PARALLEL * np.abs(in_order[:, 1:])).all(axis=0)
        if not repeats.any():
            return
        follows, precedes = np.append(False, repeats), np.append(repeats, False)
        lines, starts = lines[follows | precedes], ~follows[follows | precedes]
        self._merge_groups(lines, starts, lead=lead, shift=shift)

    def _merge_groups(self, lines: Array, starts: Array, *, lead: Array, shift: Array) -> None:
        """Give one line of each group the tightest of the group's bounds, and drop the others.

        `starts` marks where a group begins in `lines`. `shift` is what fixed variables add to each line.
        """
        group, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
        keeper = np.maximum.reduceat(lines, first)  # This is a variable's own bound, if the group has one.
        self._alive[lines[lines != keeper[group]]] = False

        factor = lead[keeper[group]] / lead[lines]
        ends = (np.array([self._low[lines], self._high[lines]]) - shift[lines]) * factor + shift[keeper[group]]
        low, high = ends.min(axis=0), ends.max(axis=0)
        highest_low, lowest_high = np.lexsort((-low, group))[first], np.lexsort((high, group))[first]
        low, high = low[highest_low], high[lowest_high]
        self._low[keeper], self._high[keeper] = low, np.where(high - low < _TOUCHING, low, high)

        chosen, keepers = np.concatenate([highest_low, lowest_high]), np.tile(keeper, 2)
        moved = lines[chosen] != keepers
        side = np.repeat([-1, 1], len(keeper))
        self._steps.append(_Merge(keepers[moved], lines[chosen][moved], factor[chosen][moved], side[moved]))


def implied_ranges(program: Program) -> tuple[Array, Array]:
    """Find ranges that hold every feasible point. They are widened by more than rounding can have narrowed them."""
    linear = program.is_linear[program.row]
    row, column, coefficient = program.row[linear], program.column[linear], program.coefficient[linear]
    # Each finite side of a row is written as Σ coefficient · x ≤ limit.
    limit = np.concatenate([program.row_upper, -program.row_lower])
    row, column = np.concatenate([row, row + program.row_count]), np.tile(column, 2)
    finite = np.isfinite(limit)[row]
    row, column, coefficient = row[finite], column[finite], np.concatenate([coefficient, -coefficient])[finite]
    rising = coefficient > 0

    lower, upper = program.lower.copy(), program.upper.copy()
    for _ in range(_PASSES):
        least = coefficient * np.where(rising, lower[column], upper[column])
        unlimited = ~np.isfinite(least)
        least[unlimited] = 0
        others_limited = sums(row, unlimited, len(limit))[row] == unlimited
        others = sums(row, least, len(limit))[row] - least
        rounding = _ROUNDING * (
            sums(row, np.abs(least), len(limit)) + np.abs(limit) + np.tile(program.row_constants, 2)
        )
        with np.errstate(over="ignore"):
            end = (limit[row] - others + rounding[row]) / coefficient
        old_lower, old_upper = lower.copy(), upper.copy()
        np.minimum.at(upper, column[others_limited & rising], end[others_limited & rising])
        np.maximum.at(lower, column[others_limited & ~rising], end[others_limited & ~rising])
        if (lower > upper).any():
            return old_lower, old_upper  # There is no feasible point, but that is for the audit to show.
        if not (upper - lower < (old_upper - old_lower) / _NOTABLE_NARROWING).any():
            break
    return lower, upper


class _Merge(NamedTuple):
    """Records the lines (`keeper`) that took over a bound from a parallel line (`source`)."""

    keeper: Array
    source: Array
    factor: Array  # This turns the keeper's multiplier into the source's.
    side: Array  # This is the sign of the keeper's multiplier when the bound that it took holds.

    def undo(self, lines: Array, reduced_cost: Array) -> None:
        """Hand each keeper's multiplier back to the line whose bound holds."""
        lines[-len(reduced_cost) :] = -reduced_cost
        holds = lines[self.keeper] * self.side > 0
        lines[self.source[holds]] = (lines[self.keeper] * self.factor)[holds]
        lines[self.keeper[holds]] = 0


class _Forcing(NamedTuple):
    """Records the entries of rows whose bound on one `side` can be met only with every variable on a bound."""

    row: Array
    column: Array
    coefficient: Array
    side: int

    def undo(self, lines: Array, reduced_cost: Array) -> None:
        """Give each row the least multiplier that keeps all its variables where it put them."""
        needed = np.zeros(len(lines))
        np.maximum.at(needed, self.row, -reduced_cost[self.column] / (self.side * self.coefficient))
        lines += self.side * needed
