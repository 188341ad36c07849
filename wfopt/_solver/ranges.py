"""Finds the bounds on the variables that follow from the linear rows."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array, sums
from wfopt._solver.program import Program

# Each pass carries bounds one row further, up to this many times.
_PASSES = 8
# Rounding may move a row's sum by this share of the size of its parts.
_ROUNDING = 1e-13
# Another pass is worth making only if some range became this many times narrower.
_NOTABLE_NARROWING = 100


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
