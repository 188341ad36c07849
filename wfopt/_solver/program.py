"""Holds a smooth program as arrays: minimise f(x), with bounds on x and on the rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from wfopt._core.arrays import Array, sums
from wfopt._solver.derivatives import NonlinearTerms

# This row number stands for the objective, which comes last in arrays that include it.
OBJECTIVE = -1


@dataclass(frozen=True, eq=False)
class Program:
    """Each row, like the objective, is a linear part plus weighted nonlinear `terms`.

    Linear coefficients are constant triplets (`row`, `column`, `coefficient`) and are never differentiated.
    Constants are moved into the rows' bounds; `row_constants` keeps their size, for the sake of rounding.
    `term_is_convex` marks the terms that are known to be convex where their variables are not negative.
    A multiplier is positive where a row's upper bound holds the solution back, negative for its lower bound.
    """

    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array
    row_constants: Array
    row: Array
    column: Array
    coefficient: Array
    linear_cost: Array
    offset: float
    terms: NonlinearTerms
    term_row: Array
    term_weight: Array
    term_is_convex: Array

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    @cached_property
    def is_linear(self) -> Array:
        """Mark the rows that have no nonlinear term."""
        return np.bincount(self.term_row[self.term_row != OBJECTIVE], minlength=self.row_count) == 0

    @property
    def is_wholly_linear(self) -> bool:
        return not len(self.term_row)

    @cached_property
    def convex_sides(self) -> tuple[Array, Array]:
        """Mark the rows whose lower bound, and those whose upper bound, is known to leave a convex set.

        The objective comes last in both masks.
        """
        terms = self.terms
        outside_domain = np.bincount(terms.gradient_term, self.lower[terms.gradient_column] < 0, len(self.term_row))
        known = self.term_is_convex & (outside_domain == 0)
        lower, upper = np.ones((2, self.row_count + 1), dtype=bool)
        lower[self.term_row[(self.term_weight != 0) & ~(known & (self.term_weight < 0))]] = False
        upper[self.term_row[(self.term_weight != 0) & ~(known & (self.term_weight > 0))]] = False
        return lower, upper

    @property
    def convex_row_sides(self) -> tuple[Array, Array]:
        """Return `convex_sides` without the objective."""
        lower, upper = self.convex_sides
        return lower[:OBJECTIVE], upper[:OBJECTIVE]

    @property
    def can_be_bounded(self) -> bool:
        """Tell whether the objective is convex, and each row convex or concave. A bound keeps the convex sides."""
        lower, upper = self.convex_sides
        return bool(upper[OBJECTIVE] and (lower | upper).all())

    @property
    def is_convex(self) -> bool:
        lower, upper = self.convex_row_sides
        row_is_convex = (lower | np.isinf(self.row_lower)) & (upper | np.isinf(self.row_upper))
        return self.can_be_bounded and bool(row_is_convex.all())

    @cached_property
    def matrix(self) -> Any:
        """Return the linear coefficients as a sparse matrix."""
        return sparse.csr_array((self.coefficient, (self.row, self.column)), (self.row_count, self.size))

    @cached_property
    def cost_weight(self) -> Array:
        """Return each term's weight in the objective, which is zero for the terms of rows."""
        return self.term_weight * (self.term_row == OBJECTIVE)

    @cached_property
    def jacobian_row(self) -> Array:
        return np.concatenate([self.row, self.term_row[self.terms.gradient_term[self._entries_in_rows]]])

    @cached_property
    def jacobian_column(self) -> Array:
        return np.concatenate([self.column, self.terms.gradient_column[self._entries_in_rows]])

    @cached_property
    def _entries_in_rows(self) -> Array:
        """List the terms' gradient entries that belong to rows."""
        return np.flatnonzero(self.term_row[self.terms.gradient_term] != OBJECTIVE)

    def objective(self, x: Array) -> float:
        return float(self.offset + (self.linear_cost * x).sum() + (self.cost_weight * self.terms.at(x)[0]).sum())

    def gradient(self, x: Array) -> Array:
        entries = self.cost_weight[self.terms.gradient_term] * self.terms.at(x)[1]
        return self.linear_cost + sums(self.terms.gradient_column, entries, self.size)

    def rows(self, x: Array) -> Array:
        values = sums(self.row, self.coefficient * x[self.column], self.row_count)
        if not len(self._entries_in_rows):
            return values
        return values + sums(self.term_row + 1, self.term_weight * self.terms.at(x)[0], self.row_count + 1)[1:]

    def jacobian(self, x: Array) -> Array:
        """Compute the entries at (`jacobian_row`, `jacobian_column`). Those in the same place add up."""
        if not len(self._entries_in_rows):
            return self.coefficient
        entries = self.term_weight[self.terms.gradient_term] * self.terms.at(x)[1]
        return np.concatenate([self.coefficient, entries[self._entries_in_rows]])

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        """Compute the entries of the Lagrangian's lower Hessian. Those in the same place add up."""
        factors = self.term_weight * np.append(multipliers, objective_factor)[self.term_row]
        return factors[self.terms.hessian_term] * self.terms.at(x)[2]

    def reduced_cost(self, x: Array, multipliers: Array) -> Array:
        """Compute the Lagrangian's gradient."""
        pull = self.jacobian(x) * multipliers[self.jacobian_row]
        return self.gradient(x) + sums(self.jacobian_column, pull, self.size)

    def breaches(self, x: Array) -> tuple[Array, Array]:
        """Measure how far each row, and each variable, lies outside its bounds. Inside them, that is negative."""
        rows = self.rows(x)
        return np.maximum(self.row_lower - rows, rows - self.row_upper), np.maximum(self.lower - x, x - self.upper)

    def only(self, rows: Array) -> Program:
        """Make the same program with the bounds of all other rows lifted."""
        return replace(
            self, row_lower=np.where(rows, self.row_lower, -np.inf), row_upper=np.where(rows, self.row_upper, np.inf)
        )

    def with_slacks(self, rows: Array, sign: Array | float, cost: Array) -> Program:
        """Add to each of these rows a variable of its own, with that `sign` and `cost`. None may be negative."""
        return replace(
            self,
            lower=np.append(self.lower, np.zeros(len(rows))),
            upper=np.append(self.upper, np.full(len(rows), np.inf)),
            row=np.append(self.row, rows),
            column=np.append(self.column, self.size + np.arange(len(rows))),
            coefficient=np.append(self.coefficient, np.broadcast_to(sign, len(rows))),
            linear_cost=np.append(self.linear_cost, cost),
        )

    def without_objective(self) -> Program:
        weight = self.term_weight - self.cost_weight
        return replace(self, linear_cost=np.zeros(self.size), offset=0.0, term_weight=weight)
