"""Joins the steps between a model and what IPOPT sees, each with its way back.

One step changes the variables so that IPOPT's linear systems shrink by a third. MUMPS spends its time per row, and an
inequality takes two. A pivot replaces a variable whose bounds follow from other constraints by the value of one of its
rows, which turns that row into a mere bound.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from wfopt._core.arrays import Array
from wfopt._solver.derivatives import NonlinearTerms
from wfopt._solver.presolve import Presolved
from wfopt._solver.program import Program
from wfopt._solver.scaling import Scaled

Pattern = tuple[Array, Array]


class Chain:
    """Applies scaling, then the pivots if there are any, then presolve."""

    def __init__(self, scaled: Scaled, pivots: Pivots | None, left_out: Array) -> None:
        self._steps: list[_Step] = [scaled]
        if pivots:
            self._steps.append(Pivoted(self.program, pivots))
        self._scaled, self._presolved = scaled, Presolved(self.program, left_out)
        self._steps.append(self._presolved)

    @property
    def program(self) -> Program:
        return self._steps[-1].program

    def forward(self, x: Array) -> Array:
        for step in self._steps:
            x = step.forward(x)
        return x

    def forward_multipliers(self, multipliers: Array) -> Array:
        """Turn the rows' multipliers into those of the last program. Those of rows that became bounds are dropped."""
        return self._presolved.forward_multipliers(self._scaled.solution(np.zeros(1), multipliers)[1])

    def back(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        for step in reversed(self._steps):
            x, multipliers = step.back(x, multipliers)
        return x, multipliers


class _Step(Protocol):
    """A step transforms a program. Its `program` is what it makes of the one before it."""

    program: Program

    def forward(self, x: Array) -> Array:
        """Turn a point of the program before into a point of this one."""
        ...

    def back(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """Turn a solution of this program into a solution of the one before."""
        ...


class Pivots(NamedTuple):
    """Each of `rows` becomes a bound on the variable in `columns`.

    A pivot row may hold the column of another pivot, but that one's row may not hold a third.
    """

    rows: Array
    columns: Array


class Pivoted:
    """Restates a program in the variables z = F · x, where F is the identity with the pivot rows put in."""

    def __init__(self, original: Program, pivots: Pivots) -> None:
        rows, columns = self._pivots = pivots
        size = original.size
        placed = sparse.csr_array((np.ones(len(rows)), (columns, rows)), (size, original.row_count))
        self._forward = placed @ original.matrix + sparse.diags_array(1.0 - np.bincount(columns, minlength=size))
        unscale = sparse.diags_array(1 / self._forward.diagonal())
        coupling = -unscale @ (self._forward - sparse.diags_array(self._forward.diagonal()))
        # Pivots nest at most two deep, so three terms of this series give the exact inverse of F.
        self._backward = sparse.csr_array(unscale + coupling @ (unscale + coupling @ unscale))

        entries = sparse.csr_array(original.matrix @ self._backward).sorted_indices().tocoo()
        kept = (entries.data != 0) & ~np.isin(entries.row, rows)
        lower, upper = original.lower.copy(), original.upper.copy()
        lower[columns], upper[columns] = original.row_lower[rows], original.row_upper[rows]
        self.program = replace(
            original,
            lower=lower,
            upper=upper,
            row=entries.row[kept].astype(int),
            column=entries.col[kept].astype(int),
            coefficient=entries.data[kept],
            linear_cost=original.linear_cost @ self._backward,
            terms=_ComposedTerms(original.terms, self._backward),
        )

    def forward(self, x: Array) -> Array:
        return self._forward @ x

    def back(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        restored = multipliers.copy()
        restored[self._pivots.rows] = -self.program.reduced_cost(x, multipliers)[self._pivots.columns]
        return self._backward @ x, restored


class _ComposedTerms(NonlinearTerms):
    """Evaluates nonlinear terms as functions of z, by the chain rule through x = backward · z."""

    def __init__(self, inner: NonlinearTerms, backward: Any) -> None:
        self._inner, self._backward = inner, backward

        gradient = backward[inner.gradient_column].tocoo()
        self._gradient_entry, self._gradient_factor = gradient.row, gradient.data
        self.gradient_column, self.gradient_term = gradient.col.astype(int), inner.gradient_term[gradient.row]

        left = backward[inner.hessian_row].tocoo()
        right = backward[inner.hessian_column[left.row]].tocoo()
        entry, first, second = left.row[right.row], left.col[right.row], right.col
        # Only the lower triangle is held, so an entry off the diagonal stands for two.
        halves = np.where(inner.hessian_row == inner.hessian_column, 0.5, 1.0)[entry] * (1 + (first == second))
        self._hessian_entry, self._hessian_factor = entry, left.data[right.row] * right.data * halves
        self.hessian_row, self.hessian_column = np.maximum(first, second), np.minimum(first, second)
        self.hessian_term = inner.hessian_term[entry]

    def at(self, x: Array) -> tuple[Array, Array, Array]:
        values, gradient, hessian = self._inner.at(self._backward @ x)
        return (
            values,
            gradient[self._gradient_entry] * self._gradient_factor,
            hessian[self._hessian_entry] * self._hessian_factor,
        )


def padded(jacobian: Pattern, group: Array, free: Array) -> Pattern:
    """Extend the pattern by places that hold zeros, which make MUMPS faster.

    MUMPS spends a fixed time on each node of its elimination tree, and on a sparse chain nearly every variable is
    a node. Variables that are in the same rows share one, so a row with one of a `group` is padded to hold them all.
    `group` and `free` have an entry for each variable.
    """
    columns = np.flatnonzero(free)
    members = sparse.csr_array((np.ones(len(columns)), (columns, group[columns])), (len(group), group.max() + 1))
    rows = sparse.csr_array((np.ones(len(jacobian[0])), jacobian), (jacobian[0].max(initial=0) + 1, len(group)))
    places = (rows @ members @ members.T).tocoo()
    return np.append(jacobian[0], places.row), np.append(jacobian[1], places.col)
