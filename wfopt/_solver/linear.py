"""Solves linear programs over a program's rows, and finds multipliers for a lower bound or a proof of infeasibility.

Every answer is a proposal, for the audit to judge. Parts of SciPy are imported where they are used, because they are
slow to import and most solves need no LP.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wfopt._core.arrays import Array, sums
from wfopt._solver.audit import TIGHT_GAP, Audit, Bound
from wfopt._solver.ipopt import Stop
from wfopt._solver.program import Program
from wfopt._solver.scaling import Scaled, Units

# These are status codes of SciPy's linprog.
_OPTIMAL, _INFEASIBLE, _UNBOUNDED = 0, 2, 3
# An LP with more rows than this goes to the interior-point method.
_LARGE = 5000
# A bound of this size or more is no bound, as in IPOPT.
_ENDLESS = 1e19
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}

# Multipliers are corrected by least squares at most this many times.
_MOST_CORRECTIONS = 4
# A multiplier that a correction leaves at this share of its value is set to zero.
_CANCELLED = 1e-6
# A least-squares fit goes on until its relative error is that of rounding.
_FIT_TOLERANCE = 1e-15
# The end of a variable's range is far if it is more than this many of its units away.
_FAR_END = 100
# A scaled multiplier up to this size is residue, however small the slack.
_LEAST_BINDING = 1e-10


class Stretched(NamedTuple):
    """Holds a point, and for every row its scaled breach and its multiplier."""

    x: Array
    breach: Array
    multipliers: Array


class Polyhedron:
    """Holds the linear rows and, `at` a point, the tangents of the convex ones, which cut off no feasible point.

    HiGHS gets them scaled, each finite side as `matrix · x ≤ bound`. Points and multipliers are unscaled.
    """

    def __init__(self, scaled: Scaled, at: Array | None = None) -> None:
        self._scaled, program = scaled, scaled.program
        matrix, shift = program.matrix, np.zeros(program.row_count)
        lower = upper = program.is_linear
        if at is not None and not program.is_linear.all():
            x = scaled.forward(at)
            matrix = sparse.csr_array(
                (program.jacobian(x), (program.jacobian_row, program.jacobian_column)), matrix.shape
            )
            shift = np.where(program.is_linear, 0.0, program.rows(x) - matrix @ x)
            lower, upper = program.convex_row_sides
        uppers = np.flatnonzero(upper & (program.row_upper < _ENDLESS))
        lowers = np.flatnonzero(lower & (program.row_lower > -_ENDLESS))
        self._row = np.concatenate([uppers, lowers])
        self._sign = np.repeat([1.0, -1.0], [len(uppers), len(lowers)])
        self._matrix = sparse.vstack([matrix[uppers], -matrix[lowers]], format="csr")
        self._bound = np.concatenate([(program.row_upper - shift)[uppers], (shift - program.row_lower)[lowers]])
        self._box = np.column_stack([program.lower, program.upper])
        self._row_count = program.row_count
        self.rows = np.bincount(self._row, minlength=program.row_count) > 0

    def least_of(self, gradient: Array) -> tuple[Array, Array] | None:
        """Find the point where `gradient · x` is least, with its multipliers, or None if HiGHS finds no such point."""
        units = self._scaled.units
        found = _linprog(gradient * units.columns / units.objective, self._matrix, self._bound, self._box)
        if found is None:
            return None
        return self._scaled.back(found.x, self._multipliers(found, slice(None)))

    def stretch(self, hard: Array, elastic: Array) -> Stretched | None:
        """Hold the `hard` rows, break the `elastic` ones as little as possible in total, and ignore the rest.

        None if HiGHS finds no point that meets the hard rows.
        """
        sides = np.flatnonzero((hard | elastic)[self._row])
        breakable, matrix = np.flatnonzero(elastic[self._row[sides]]), self._matrix[sides]
        used = np.union1d(matrix.indices, [0])
        slacks = sparse.csr_array(
            (-np.ones(len(breakable)), (breakable, np.arange(len(breakable)))), (len(sides), len(breakable))
        )
        found = _linprog(
            np.repeat([0.0, 1.0], [len(used), len(breakable)]),
            sparse.hstack([matrix[:, used], slacks]),
            self._bound[sides],
            np.vstack([self._box[used], np.tile([0, np.inf], (len(breakable), 1))]),
        )
        if not found:
            return None
        x = np.clip(0.0, *self._box.T)
        x[used] = found.x[: len(used)]
        breach = sums(self._row, np.maximum(self._matrix @ x - self._bound, 0), self._row_count)
        x, multipliers = self._scaled.back(x, self._multipliers(found, sides))
        return Stretched(x, breach, multipliers)

    def pieces(self, rows: Array) -> Array:
        """Number the `rows` so that those connected through variables share a number. Other rows get −1."""
        sides = np.flatnonzero(rows[self._row])
        piece = np.full(self._row_count, -1)
        piece[self._row[sides]] = connected_rows(self._matrix[sides])
        return piece

    def _multipliers(self, found: Any, sides: Array | slice) -> Array:
        return sums(self._row[sides], -self._sign[sides] * found.ineqlin.marginals, self._row_count)


def steepest_ray(program: Program, units: Array) -> Array | None:
    """Find a direction in which HiGHS thinks that the objective falls for ever, leaving nonlinear terms alone."""
    box = np.column_stack([-1.0 * np.isinf(program.lower), 1.0 * np.isinf(program.upper)])
    box[program.terms.gradient_column] = 0
    free = np.flatnonzero(box.any(axis=1))
    cost = program.linear_cost[free] * units[free]
    if not cost.any():
        return None
    rows = program.matrix[:, free] @ sparse.diags_array(units[free])
    largest = abs(rows).max(axis=1).toarray().ravel() if program.row_count else np.zeros(0)
    rows = sparse.csr_array(sparse.diags_array(1 / np.where(largest > 0, largest, 1.0)) @ rows)
    cone = sparse.vstack([rows[np.isfinite(program.row_upper)], -rows[np.isfinite(program.row_lower)]])
    found = _linprog(cost / np.abs(cost).max(), cone, np.zeros(cone.shape[0]), box[free])
    if found is None:
        return None
    ray = np.zeros(program.size)
    ray[free] = found.x * units[free]
    return ray


def connected_rows(matrix: Any) -> Array:
    """Number the rows of a sparse matrix so that those connected through shared columns share a number."""
    from scipy.sparse.csgraph import connected_components

    links = abs(matrix)
    rows_and_columns = sparse.block_array([[None, links], [links.T, None]])
    _, component = connected_components(rows_and_columns, directed=False)
    return component[: links.shape[0]]


def _linprog(cost: Array, matrix: Any, bound: Array, box: Array) -> Any:
    """Minimise `cost · x` within the box, where `matrix · x ≤ bound`. Return the solution, or None.

    None proves nothing: SciPy's status for "infeasible" also stands for a model that HiGHS refused.
    """
    from scipy.optimize import linprog

    if not all(np.isfinite(figures).all() for figures in (cost, matrix.data, bound)):
        return None
    # The simplex method takes minutes on a large program with a dense row.
    first_method = "highs-ipm" if len(bound) > _LARGE else "highs"
    for method, presolve in ((first_method, True), ("highs-ds", False)):
        options = _TOLERANCES | {"presolve": presolve}
        found = linprog(cost, A_ub=matrix, b_ub=bound, bounds=box, method=method, options=options)
        if found.status in (_OPTIMAL, _INFEASIBLE, _UNBOUNDED):
            break
    return found if found.status == _OPTIMAL else None


def best_bound(audit: Audit, scaled: Scaled, plan: Array, stop: Stop) -> Bound:
    """Find the bound that leaves `plan` the smallest gap.

    IPOPT's multipliers usually close the gap. Where they do not, HiGHS solves the tangent LP.
    """
    bounds = []
    for multipliers in _proposals(audit, scaled, stop):
        bounds.append(audit.lower_bound(stop.x, multipliers))
        if audit.gap(plan, bounds[-1]) <= TIGHT_GAP:
            break
    return max(bounds, key=lambda bound: bound.value)


def refutation(audit: Audit, scaled: Scaled, rows: Array, at: Array | None = None) -> Array | None:
    """Find multipliers that prove to the audit that `rows` cannot all hold, or None. See `Polyhedron` for `at`."""
    nearest = Polyhedron(scaled, at).stretch(np.zeros_like(rows), rows)
    if nearest is None:
        return None
    restricted = audit.of(audit.program.only(rows).without_objective())
    x = nearest.x if at is None else at
    attempts = (nearest.multipliers, _balanced(restricted, scaled.units, x, nearest.multipliers))
    for multipliers in attempts:
        if restricted.is_refuted_by(x, multipliers):
            return multipliers
    return None


def _proposals(audit: Audit, scaled: Scaled, stop: Stop) -> Iterator[Array]:
    """Yield multipliers that may give a good bound, beginning with those that take least work."""
    yield stop.multipliers
    binding = binding_multipliers(scaled.program, *scaled.solution(stop.x, stop.multipliers)) != 0
    yield _balanced(audit, scaled.units, stop.x, stop.multipliers * binding)
    yield np.zeros_like(stop.multipliers)
    found = Polyhedron(scaled, stop.x).least_of(audit.program.gradient(stop.x))
    if found is not None:
        yield found[1]
        yield _balanced(audit, scaled.units, stop.x, found[1])


def binding_multipliers(scaled: Program, x: Array, multipliers: Array) -> Array:
    """Keep the multipliers of the rows that bind, and set the others to zero.

    Of a slack and its multiplier, an interior-point method leaves the smaller one as residue.
    """
    slack = -scaled.breaches(x)[0]
    return np.where(np.abs(multipliers) > np.maximum(slack, _LEAST_BINDING), multipliers, 0.0)


def _balanced(audit: Audit, units: Units, x: Array, multipliers: Array) -> Array:
    """Move the multipliers as little as will cancel each slope that points to a far end of its variable's range.

    However slight, such a slope would take the bound to −∞.
    """
    program, (lower, upper) = audit.program, audit.ranges
    places = (program.jacobian_row, program.jacobian_column)
    entries = np.nan_to_num(program.jacobian(x)) * units.columns[places[1]] / units.rows[places[0]]
    jacobian = sparse.csr_array((entries, places), program.matrix.shape)
    flat = np.zeros(program.size, dtype=bool)
    multipliers = audit.usable(multipliers)
    for _ in range(_MOST_CORRECTIONS):
        slope, error = audit.slopes(x, multipliers)
        distance_to_end = np.where(slope > 0, x - lower, upper - x)
        runs_off = (np.abs(slope) > error) & (distance_to_end > _FAR_END * units.columns)
        if not runs_off.any():
            break
        flat |= runs_off
        rows = np.flatnonzero((multipliers != 0) | (program.row_lower == program.row_upper))
        from scipy.sparse.linalg import lsqr  # This is slow to import, and most solves never get here.

        change = lsqr(
            jacobian[rows][:, flat].T, -(slope * units.columns)[flat], atol=_FIT_TOLERANCE, btol=_FIT_TOLERANCE
        )[0]
        moved = multipliers[rows] + change / units.rows[rows]
        multipliers[rows] = np.where(np.abs(moved) < _CANCELLED * np.abs(multipliers[rows]), 0.0, moved)
        multipliers = audit.usable(multipliers)
    return multipliers
