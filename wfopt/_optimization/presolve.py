"""Merge parallel rows and bounds before IPOPT sees them.

An interior-point method needs room between its inequalities. Two that meet, such as a hiring ratio fixed by
equal limits, become one equality. Nothing here is trusted: the solution is certified on the whole program.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._optimization.program import Program
from wfopt._organization.levels import Array

_TOUCHING = 1e-12
_MOST_PASSES = 30


class _Merge(NamedTuple):
    """Lines (rows, then variable bounds) that took over a bound from another line."""

    keeper: Array
    source: Array
    factor: Array  # keeper's multiplier to source's
    side: Array  # sign of the keeper's multiplier when the bound that it took holds


class Presolved:
    """The rows to keep, and tightened bounds on those rows and on the variables."""

    def __init__(self, program: Program, left_out: Array, row_lower: Array, row_upper: Array) -> None:
        self._program = program
        self._low = np.concatenate([row_lower, program.lower])
        self._high = np.concatenate([row_upper, program.upper])
        self.lower, self.upper = self._low[program.row_count :], self._high[program.row_count :]
        self._alive = ~left_out
        self._merges: list[_Merge] = []
        self._probes = 1 + np.random.default_rng(0).random((2, program.size))
        for _ in range(_MOST_PASSES):
            free = self.upper > self.lower
            self._merge_parallel(free)
            if np.array_equal(free, self.upper > self.lower):
                break
        self.kept = np.flatnonzero(self._alive)
        self.row_lower, self.row_upper = self._low[self.kept], self._high[self.kept]

    def multipliers(self, x: Array, kept_multipliers: Array) -> Array:
        """Multipliers of all the program's rows, each handed back to the row whose bound holds."""
        rows = self._program.row_count
        lines = np.zeros(len(self._low))
        lines[self.kept] = kept_multipliers
        for keeper, source, factor, side in reversed(self._merges):
            lines[rows:] = -self._program.reduced_cost(x, lines[:rows])
            holds = lines[keeper] * side > 0
            lines[source[holds]] = (lines[keeper] * factor)[holds]
            lines[keeper[holds]] = 0
        return lines[:rows]

    def _merge_parallel(self, free: Array) -> None:
        program, rows = self._program, self._program.row_count
        fixed_values = np.where(free, 0, self.lower)[program.column]
        shift = np.bincount(program.row, program.coefficient * fixed_values, len(self._low))
        used = (self._alive & program.is_linear)[program.row] & free[program.column]
        row, column, coefficient = program.row[used], program.column[used], program.coefficient[used]
        lead = np.concatenate([np.zeros(rows), free])
        lead[row] = coefficient  # the last of each row
        self._alive &= (lead[:rows] != 0) | ~program.is_linear

        # Parallel lines, once divided by their lead, give the same products with random vectors.
        marks = np.array([np.append(np.bincount(row, coefficient / lead[row] * p[column], rows), p) for p in self._probes])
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
        self._merges.append(_Merge(keepers[moved], lines[chosen][moved], factor[chosen][moved], side[moved]))
