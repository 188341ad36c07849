"""Bounds on the variables that follow from the linear rows."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array, sums
from wfopt._solver.program import Program

_PASSES = 8
_ROUNDING = 1e-13


def implied_ranges(program: Program) -> tuple[Array, Array]:
    """Every feasible point lies within these. They are widened by more than rounding can have narrowed them."""
    linear = program.is_linear[program.row]
    row, column, coefficient = program.row[linear], program.column[linear], program.coefficient[linear]
    # Each finite side of a row, as Σ coefficient · x ≤ limit.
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
        before = lower.copy(), upper.copy()
        np.minimum.at(upper, column[others_limited & rising], end[others_limited & rising])
        np.maximum.at(lower, column[others_limited & ~rising], end[others_limited & ~rising])
        if (lower > upper).any():
            return before  # there is no feasible point, but that is for the audit to show
        if not (upper - lower < (before[1] - before[0]) / 100).any():
            break
    return lower, upper
