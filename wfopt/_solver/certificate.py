"""Finds multipliers from which the audit can draw a lower bound, or a proof that there is no feasible point."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from wfopt._arrays import Array
from wfopt._solver.audit import TIGHT_GAP, Audit, Bound
from wfopt._solver.ipopt import Stop
from wfopt._solver.linear import Polyhedron
from wfopt._solver.program import Program
from wfopt._solver.scaling import Scaled
from wfopt._solver.units import Units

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
    found = Polyhedron(scaled, stop.x).multipliers_at_least_of(audit.program.gradient(stop.x))
    if found is not None:
        yield found
        yield _balanced(audit, scaled.units, stop.x, found)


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
