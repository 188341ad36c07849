"""Decides every verdict, on the model as it was written and in its own units.

IPOPT, HiGHS, scaling and presolve only propose points, multipliers and rays. None of them is believed.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array, sums
from wfopt._solver.presolve import implied_ranges
from wfopt._solver.program import Program

# A solution is called optimal if its objective is within this share of the lower bound.
OPTIMAL_GAP = 1e-6
# The solver aims for this smaller gap, so that the promised one holds with room to spare.
TIGHT_GAP = OPTIMAL_GAP / 10
# A row may be broken by this share of its terms.
FEASIBLE = 1e-8
# Rounding may move a sum by this share of the size of its parts.
_ROUNDING = 1e-14
# This share takes the place of FEASIBLE for figures that may be huge, such as a big M.
_LEAST_TOLERANCE = 1e-12
# This share is taken off a bound, so that another way of adding up a cost cannot fall below it.
_MARGIN = 1e-11
# An objective below this share of its largest term may have cancelled to nothing.
_NEAR_ZERO = 1e-3
# An endless range is taken to end at this multiple of the variable's size.
_FAR = 1e6


class Bound(NamedTuple):
    """No feasible point has an objective below a bound's `value`.

    Where a program falls into independent pieces, the sum of `by_column` over a piece bounds that piece. `parts` are
    the amounts that were added up.
    """

    value: float
    by_column: Array
    multipliers: Array
    parts: Array


class Audit:
    """Checks points, multipliers and rays against a program.

    `sizes` says how large each variable gets. Only the first `declared` are known, and the rest are estimated.
    """

    def __init__(self, program: Program, sizes: Array, declared: int) -> None:
        self.program, self._sizes, self._declared = program, sizes, declared
        self._is_declared = np.arange(program.size) < declared

    def of(self, variant: Program) -> Audit:
        """Make the audit of another program on the same variables."""
        return Audit(variant, self._sizes, self._declared)

    @cached_property
    def ranges(self) -> tuple[Array, Array]:
        return implied_ranges(self.program)

    def is_feasible(self, x: Array) -> bool:
        within_bounds = (self.program.lower <= x) & (x <= self.program.upper)
        return bool(within_bounds.all() and not self.broken_rows(x).any())

    def broken_rows(self, x: Array) -> Array:
        return ~(self.program.breaches(x)[0] <= self.tolerances(x))

    def tolerances(self, x: Array) -> Array:
        """Work out by how much each row may be broken at x.

        That is 1e-8 of its terms. Its largest linear term, which may be a big M, counts for only 1e-12.
        """
        program, count = self.program, self.program.row_count
        linear, largest = np.abs(program.coefficient * x[program.column]), np.zeros(count)
        np.maximum.at(largest, program.row, linear)
        curved = sums(program.term_row + 1, np.abs(program.term_weight * program.terms.at(x)[0]), count + 1)[1:]
        terms = sums(program.row, linear, count) - largest + curved
        return FEASIBLE * terms + _LEAST_TOLERANCE * (largest + program.row_constants) + self._tolerance_floors

    @cached_property
    def _tolerance_floors(self) -> Array:
        """Give each row a tolerance for when all its terms are near zero: the least residue that one of them has."""
        program = self.program
        residue = np.where(self._is_declared, FEASIBLE, _LEAST_TOLERANCE) * self._sizes
        movable = (program.upper > program.lower)[program.column]
        smallest = np.full(program.row_count, np.inf)
        np.minimum.at(smallest, program.row[movable], np.abs(program.coefficient * residue[program.column])[movable])
        return np.where(np.isfinite(smallest), smallest, 0.0)

    def lower_bound(self, x: Array, multipliers: Array) -> Bound:
        """Bound the objective from below by weak duality, which holds for any x and multipliers.

        The bound is the least value, over the variables' ranges, of the Lagrangian's tangent at x.

        The objective must be convex. A multiplier on a side of a row that is not convex is dropped, so the
        Lagrangian is convex too, and lies above its tangent.
        """
        program, terms = self.program, self.program.terms
        x = np.clip(x, program.lower, program.upper)
        multipliers = self.usable(multipliers)
        held_at = np.where(multipliers > 0, program.row_upper, np.where(multipliers < 0, program.row_lower, 0.0))
        by_range = self._least_over_ranges(x, multipliers)

        weight = program.term_weight * np.append(multipliers, 1.0)[program.term_row]
        values, gradient, _ = terms.at(x)
        term_column = np.zeros(len(values), dtype=int)
        term_column[terms.gradient_term] = terms.gradient_column
        row_column = np.zeros(program.row_count, dtype=int)
        row_column[program.jacobian_row] = program.jacobian_column
        parts = np.concatenate(
            [
                by_range,
                -multipliers * held_at,
                weight * values,
                -weight[terms.gradient_term] * gradient * x[terms.gradient_column],
            ]
        )
        owner = np.concatenate([np.arange(program.size), row_column, term_column, terms.gradient_column])
        by_column = sums(owner, parts - _ROUNDING * np.abs(parts), program.size)
        by_column -= _ROUNDING * sums(row_column, np.abs(multipliers) * program.row_constants, program.size)
        value = float(program.offset + by_column.sum())
        value = -np.inf if np.isnan(value) else value - _MARGIN * abs(value)
        return Bound(value, by_column, multipliers, parts)

    def _least_over_ranges(self, x: Array, multipliers: Array) -> Array:
        """Find, for each variable, the least that the Lagrangian's slope times the variable can be.

        Rounding in a slope is charged over the variable's range. An endless range ends at a million times the size
        that a program declared, or, where the slope cancels to rounding, at a million times the variable's value.
        """
        slope, error = self.slopes(x, multipliers)
        far = _FAR * np.maximum(self._sizes * self._is_declared, np.abs(x))
        reach = np.where(self._is_declared | (np.abs(slope) <= error), far, np.inf)
        ends = np.clip(self.ranges, -reach, reach)
        with np.errstate(invalid="ignore"):
            corners = [np.where(rate == 0, 0.0, rate * ends) for rate in (slope - error, slope + error)]
        return np.concatenate(corners).min(axis=0)

    def usable(self, multipliers: Array) -> Array:
        """Set to zero each multiplier that is not finite, or whose side of the row is open or not convex."""
        program = self.program
        lower, upper = program.convex_row_sides
        sound = np.where(
            multipliers > 0, upper & np.isfinite(program.row_upper), lower & np.isfinite(program.row_lower)
        )
        return np.where(sound & np.isfinite(multipliers), multipliers, 0.0)

    def slopes(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """Compute the Lagrangian's gradient, and how far rounding may have moved it."""
        program, terms = self.program, self.program.terms
        weight = (program.term_weight * np.append(multipliers, 1.0)[program.term_row])[terms.gradient_term]
        curved = np.where(weight == 0, 0.0, weight * terms.at(x)[1])
        parts = np.concatenate([program.linear_cost, program.coefficient * multipliers[program.row], curved])
        column = np.concatenate([np.arange(program.size), program.column, terms.gradient_column])
        return sums(column, parts, program.size), _ROUNDING * sums(column, np.abs(parts), program.size)

    def gap(self, x: Array, bound: Bound) -> float:
        """Compute (objective − bound) / |objective|. It is negative if x is cheaper than any feasible point can be."""
        distance = self.program.objective(x) - bound.value
        yardstick = self.yardstick(x, bound)
        if yardstick:
            return distance / yardstick
        return np.inf if distance > 0 else 0.0

    def yardstick(self, x: Array, bound: Bound | None = None) -> float:
        """Find the amount that a gap is a share of, which is normally |objective|.

        If the objective's terms cancel to less than both the smallest of them and a thousandth of the largest, it is
        the lesser of those two. If every term is zero, it is a thousandth of the bound's largest part.
        """
        program = self.program
        curved = program.cost_weight * program.terms.at(x)[0]
        terms = np.abs(np.concatenate([[program.offset], program.linear_cost * x, curved]))
        if not terms.any() and bound and np.isfinite(bound.value):
            terms = np.abs(bound.parts).max(keepdims=True)
        floor = min(terms[terms > 0].min(), _NEAR_ZERO * terms.max()) if terms.any() else 0.0
        return max(abs(program.objective(x)), float(floor))

    def profits_from_breaches(self, x: Array, multipliers: Array, bound: Bound | None = None) -> bool:
        """Tell whether the slight breaches that the tolerance allows are worth more than the tight gap."""
        worth = np.abs(multipliers) @ np.maximum(self.program.breaches(x)[0], 0)
        return not worth <= TIGHT_GAP * self.yardstick(x, bound)

    def is_refuted_by(self, x: Array, multipliers: Array) -> bool:
        """Tell whether the multipliers prove that there is no feasible point.

        By Farkas's lemma they do if, with no objective, they give a lower bound above zero.
        """
        bound = self.of(self.program.without_objective()).lower_bound(x, multipliers)
        constants = np.abs(bound.multipliers) @ self.program.row_constants
        return bool(bound.value > _LEAST_TOLERANCE * (np.abs(bound.parts).sum() + constants))

    def falls_for_ever_along(self, ray: Array) -> bool:
        """Tell whether, from any feasible point, the ray stays feasible while the objective falls steadily."""
        program = self.program
        if ray[program.terms.gradient_column].any():
            return False
        rise, gain = program.matrix @ ray, program.linear_cost * ray
        error = _LEAST_TOLERANCE * (abs(program.matrix) @ np.abs(ray))
        has_bound_ahead = np.where(rise > 0, np.isfinite(program.row_upper), np.isfinite(program.row_lower))
        meets_a_row = has_bound_ahead & (np.abs(rise) > error)
        meets_a_bound = np.where(ray > 0, np.isfinite(program.upper), np.isfinite(program.lower)) & (ray != 0)
        return bool(not meets_a_row.any() and not meets_a_bound.any() and gain.sum() < -FEASIBLE * np.abs(gain).sum())
