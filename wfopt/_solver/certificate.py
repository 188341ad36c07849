"""A lower bound on a convex program: its tangent lies under the cost, so no plan beats the tangent LP."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._solver.linear import Polyhedron
from wfopt._solver.program import Program

OPTIMAL_GAP = 1e-6
_TIGHT_GAP = 1e-7


def relative_gap(objective: float, bound: float) -> float:
    """Of scaled values. The floor gives an objective that is optimal at zero a meaningful gap."""
    return max(objective - bound, 0.0) / max(abs(objective), 1e-2)


def lower_bound(program: Program, x: Array, multipliers: Array) -> float:
    """A bound from the tangent at x, which may be any point; −inf if the tangent LP is unbounded.

    By weak duality any multipliers bound that LP from below. IPOPT's are usually as good as the LP's own;
    where they are not, HiGHS solves it.
    """
    objective = program.objective(x)
    bound = objective + _dual_bound(program, x, multipliers)
    if relative_gap(objective, bound) > _TIGHT_GAP:
        gradient = program.gradient(x)
        if solved := Polyhedron(program).minimise(gradient):
            least, own_multipliers = solved
            proved = _dual_bound(program, x, own_multipliers)
            # With a variable that nothing bounds, HiGHS's word has to do.
            bound = max(bound, objective + (proved if np.isfinite(proved) else least - float(gradient @ x)))
    return bound


def _dual_bound(program: Program, x: Array, multipliers: Array) -> float:
    """How far the tangent can fall from x at most: its Lagrangian, minimised over the variables' ranges."""
    held_at = np.where(multipliers > 0, program.row_upper, program.row_lower)
    usable = np.isfinite(held_at) & np.isfinite(multipliers)
    multipliers = np.where(usable, multipliers, 0)
    slope = program.reduced_cost(x, multipliers)
    furthest = np.where(slope > 0, program.lower, np.where(slope < 0, _implied_upper(program), x))
    return float(
        (multipliers * (program.rows(x) - np.where(usable, held_at, 0))).sum() + (slope * (furthest - x)).sum()
    )


def _implied_upper(program: Program) -> Array:
    """Upper bounds that follow from the rows, for the variables that declare none."""
    upper = program.upper.copy()
    row, column = np.concatenate([program.row, program.row + program.row_count]), np.tile(program.column, 2)
    coefficient = np.concatenate([program.coefficient, -program.coefficient])
    limit = np.concatenate([program.row_upper, -program.row_lower])
    for _ in range(3):
        if np.isfinite(upper).all():
            break
        least = np.bincount(
            row, coefficient * np.where(coefficient > 0, program.lower[column], upper[column]), len(limit)
        )
        useful = (coefficient > 1e-100) & np.isfinite(limit)[row] & np.isfinite(least)[row]
        room = (limit[row[useful]] - least[row[useful]]) / coefficient[useful]
        np.minimum.at(upper, column[useful], program.lower[column[useful]] + room)
    return upper
