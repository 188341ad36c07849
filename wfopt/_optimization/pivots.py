"""A change of variables that shrinks IPOPT's linear systems by a third.

MUMPS spends its time per row, and an inequality takes two. A pivot replaces a variable whose bounds follow
from other constraints by the value of one of its rows, which turns that row into a mere bound.
"""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np
from scipy import sparse

from wfopt._optimization.derivatives import NonlinearTerms
from wfopt._optimization.program import Program
from wfopt._organization.levels import Array


class Pivoted:
    """`program` is the original in the variables z = forward · x, with `rows` moved into bounds on `columns`.

    A pivot row may hold the column of another pivot, but that one's row may not hold a third.
    """

    def __init__(self, original: Program, rows: Array, columns: Array) -> None:
        self._rows, self._columns, size = rows, columns, original.size
        matrix = sparse.csr_array((original.coefficient, (original.row, original.column)), (original.row_count, size))
        placed = sparse.csr_array((np.ones(len(rows)), (columns, rows)), (size, original.row_count))
        self.forward = placed @ matrix + sparse.diags_array(1.0 - np.bincount(columns, minlength=size))
        unscale = sparse.diags_array(1 / self.forward.diagonal())
        coupling = -unscale @ (self.forward - sparse.diags_array(self.forward.diagonal()))
        self.backward = sparse.csr_array(unscale + coupling @ (unscale + coupling @ unscale))

        self.program = program = copy(original)
        entries = sparse.csr_array(matrix @ self.backward).sorted_indices().tocoo()
        kept = (entries.data != 0) & ~np.isin(entries.row, rows)
        program.row, program.column = entries.row[kept].astype(int), entries.col[kept].astype(int)
        program.coefficient = entries.data[kept]
        program.linear_cost = original.linear_cost @ self.backward
        program.lower, program.upper = original.lower.copy(), original.upper.copy()
        program.lower[columns], program.upper[columns] = original.row_lower[rows], original.row_upper[rows]
        program.use_terms(_ComposedTerms(original.terms, self.backward))

    def multipliers(self, z: Array, multipliers: Array) -> Array:
        restored = multipliers.copy()
        restored[self._rows] = -self.program.reduced_cost(z, multipliers)[self._columns]
        return restored


class _ComposedTerms(NonlinearTerms):
    """The chain rule through x = backward · z."""

    def __init__(self, inner: NonlinearTerms, backward: Any) -> None:
        self._inner, self._backward = inner, backward
        self.row, self.weight, self.known_convex = inner.row, inner.weight, inner.known_convex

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
