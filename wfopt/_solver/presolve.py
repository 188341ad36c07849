"""Remove the places where a program has no interior, before IPOPT sees it.

An interior-point method needs room between its inequalities. Two that meet, such as a ratio fixed by
equal limits, become one equality, and variables that a row forces onto their bounds are fixed there.
Nothing here is trusted: the solution is checked and certified on the whole program.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._solver.program import OBJECTIVE, Program

_TOUCHING = 1e-12
_HAIR = 1e-10
_MOST_PASSES = 30


class _Merge(NamedTuple):
    """Lines (rows, then variable bounds) that took over a bound from another line."""

    keeper: Array
    source: Array
    factor: Array  # keeper's multiplier to source's
    side: Array  # sign of the keeper's multiplier when the bound that it took holds

    def undo(self, lines: Array, reduced_cost: Array) -> None:
        lines[-len(reduced_cost) :] = -reduced_cost
        holds = lines[self.keeper] * self.side > 0
        lines[self.source[holds]] = (lines[self.keeper] * self.factor)[holds]
        lines[self.keeper[holds]] = 0


class _Forcing(NamedTuple):
    """The entries of rows whose bound on one `side` can be met only with every variable on a bound."""

    row: Array
    column: Array
    coefficient: Array
    side: int

    def undo(self, lines: Array, reduced_cost: Array) -> None:
        """Give each row the least multiplier that keeps all its variables where it put them."""
        needed = np.zeros(len(lines))
        np.maximum.at(needed, self.row, -reduced_cost[self.column] / (self.side * self.coefficient))
        lines += self.side * needed


class Presolved:
    """The step that drops rows, those `left_out` among them, and tightens bounds."""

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

    def back(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """Each multiplier is handed back to the row whose bound holds."""
        rows = self._original.row_count
        lines = np.zeros(len(self._low))
        lines[self._kept] = multipliers
        for step in reversed(self._steps):
            step.undo(lines, self._original.reduced_cost(x, lines[:rows]))
        return x, lines[:rows]

    def _reduced(self) -> Program:
        original, entries = self._original, self._alive[self._original.row]
        row_lower, row_upper = self._low[self._kept], self._high[self._kept]
        equalities = row_lower == row_upper
        if equalities.sum() > (self._upper > self._lower).sum():
            # IPOPT refuses more equalities than variables, even if they agree.
            row_lower[equalities] -= _HAIR
            row_upper[equalities] += _HAIR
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
        program, rows = self._original, self._original.row_count
        fixed_values = np.where(free, 0, self._lower)[program.column]
        shift = np.bincount(program.row, program.coefficient * fixed_values, len(self._low))
        used = (self._alive & program.is_linear)[program.row] & free[program.column]
        row, column, coefficient = program.row[used], program.column[used], program.coefficient[used]
        lead = np.concatenate([np.zeros(rows), free])
        lead[row] = coefficient  # the last of each row
        self._alive &= (lead[:rows] != 0) | ~program.is_linear

        # Parallel lines, once divided by their lead, give the same products with random vectors.
        marks = np.array(
            [np.append(np.bincount(row, coefficient / lead[row] * p[column], rows), p) for p in self._probes]
        )
        lines = np.flatnonzero(lead)
        lines = lines[np.argsort(marks[0, lines])]
        repeats = (np.abs(np.diff(marks[:, lines])) <= 1e-14 * np.abs(marks[:, lines[1:]])).all(axis=0)
        if not repeats.any():
            return
        follows, precedes = np.append(False, repeats), np.append(repeats, False)
        lines, starts = lines[follows | precedes], ~follows[follows | precedes]
        group, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
        keeper = np.maximum.reduceat(lines, first)  # a variable's own bound, if the group has one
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
