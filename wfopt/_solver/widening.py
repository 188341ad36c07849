"""Widens upper bounds by as little as it takes for a program's linear rows to have a solution."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._solver.bounds import with_rows_for_bounds
from wfopt._solver.linear import Polyhedron
from wfopt._solver.problem import Limit, Problem
from wfopt._solver.variants import Variant

# These are shares of a variable's natural size.
_NO_WIDENING = 1e-9  # HiGHS's own tolerance
_ROOM = 1e-6  # an interior-point method needs some room beyond the least that will do
_HOLDS_BACK = 1e-7  # a row whose scaled multiplier is above this stands in the way of a narrower bound


class Widening(NamedTuple):
    """The new `upper` bounds, their `total` change in natural sizes, and the limits that `force` it."""

    upper: Array
    total: float
    force: list[Limit]


def least_widening(problem: Problem, widest: Array, rows: Array) -> Widening | None:
    """Widen the problem's upper bounds toward `widest` until the linear ones among `rows` can all hold.

    It is None if even the widest bounds are not enough.
    """
    program = problem.program
    columns = np.flatnonzero(widest > program.upper)
    scaled = Variant(problem, with_rows_for_bounds(program, columns, program.lower, widest)).scaled
    is_bound = np.arange(scaled.program.row_count) >= program.row_count
    found = Polyhedron(scaled).stretch(np.append(rows & program.is_linear, np.zeros(len(columns), bool)), is_bound)
    if found is None:
        return None
    excess = np.maximum(found.x - program.upper, 0) / problem.sizes
    excess[excess < _NO_WIDENING] = 0
    if not excess.any():
        return Widening(program.upper, 0.0, [])
    upper = np.where(excess > 0, np.minimum(found.x + _ROOM * problem.sizes, widest), program.upper)
    in_the_way = np.abs(scaled.solution(found.x, found.multipliers)[1][: program.row_count]) > _HOLDS_BACK
    return Widening(upper, float(excess.sum()), list(problem.limits(found.x, in_the_way)))
