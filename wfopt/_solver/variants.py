"""Builds the problems that the solver derives from the one that it was given."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from wfopt._arrays import Array
from wfopt._solver.problem import Problem, Structure
from wfopt._solver.program import Program


class Variant(Problem):
    """Poses another program on a problem's variables, and perhaps on further ones of `added_sizes`."""

    def __init__(self, original: Problem, program: Program, added_sizes: ArrayLike = ()) -> None:
        self._original, self.program = original, program
        self.sizes = np.concatenate([original.sizes, added_sizes])
        self.takes_shortcuts = original.takes_shortcuts
        self.declared_sizes, self.is_own_row = original.declared_sizes, original.is_own_row

    def starts(self, count: int, seed: int) -> list[Array]:
        added = self.sizes[self._original.program.size :]
        return [np.concatenate([start, added]) for start in self._original.starts(count, seed)]

    def implied_rows(self) -> Array:
        return self._original.implied_rows()

    def structure(self) -> Structure:
        pivots, groups = self._original.structure()
        if groups is not None:
            groups = np.concatenate([groups, np.arange(len(groups), self.program.size)])
        return Structure(pivots, groups)


def elastic(problem: Problem, rows: Array) -> Variant:
    """Build the problem that minimises how far the convex sides of `rows` are broken, each as a share of its bound.

    Sides that are not convex are left out. One is added to the objective, to keep it away from zero.
    """
    program = problem.program.without_objective()
    convex_below, convex_above = program.convex_row_sides
    row_lower = np.where(convex_below, program.row_lower, -np.inf)
    row_upper = np.where(convex_above, program.row_upper, np.inf)
    above, below = np.flatnonzero(rows & np.isfinite(row_upper)), np.flatnonzero(rows & np.isfinite(row_lower))
    sides, bounds = np.concatenate([above, below]), np.abs(np.concatenate([row_upper[above], row_lower[below]]))
    units, count = problem.scaled.units.rows[sides], len(sides)
    stretchable = replace(
        program,
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, np.full(count, np.inf)),
        row_lower=row_lower,
        row_upper=row_upper,
        row=np.append(program.row, sides),
        column=np.append(program.column, program.size + np.arange(count)),
        coefficient=np.append(program.coefficient, np.repeat([-1.0, 1.0], [len(above), len(below)])),
        linear_cost=np.append(program.linear_cost, 1 / np.where(bounds > 0, bounds, units)),
        offset=1.0,
    )
    return Variant(problem, stretchable, units)
