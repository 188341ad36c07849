"""Seeded starting points, spread by a Latin hypercube."""

from __future__ import annotations

import numpy as np

from wfopt._optimization.staffing import Staffing
from wfopt._organization.levels import Array, Levels
from wfopt._organization.plan import Plan
from wfopt._steady_state.flows import complete_plan, descend, promotion_capacity
from wfopt._steady_state.limits import COMPANY_WIDE


def starting_points(staffing: Staffing, count: int, seed: int) -> list[Array]:
    """In every coordinate, each of `count` equal slices of the range holds exactly one start."""
    program = staffing.program
    rng = np.random.default_rng(seed)
    slices = rng.permuted(np.tile(np.arange(count)[:, None], program.size), axis=0)
    draws = (slices + rng.uniform(0.25, 0.75, slices.shape)) / count

    given = program.current_point() if program.size > staffing.own_columns else np.zeros(program.size)
    reach = 2 * np.maximum(np.abs(given), 1)
    boxed = np.isfinite(program.lower) & np.isfinite(program.upper)
    low = np.where(boxed, program.lower, np.maximum(program.lower, given - reach))
    high = np.where(boxed, program.upper, np.minimum(program.upper, given + reach))

    points = []
    for draw in draws:
        plans = [_plan(part.levels, *draw[part.columns].reshape(len(Plan._fields), -1)[:3]) for part in staffing.parts]
        points.append(staffing.point(plans, low + draw * (high - low)))
    return [_within_company_limits(staffing, point) for point in points] if program.is_convex else points


def _within_company_limits(staffing: Staffing, x: Array) -> Array:
    """Drawn toward the all-permanent plan, where that helps: a dense row that is broken costs iterations."""
    program = staffing.program
    rows = [part.rows[key][COMPANY_WIDE] for part in staffing.parts for key in part.levels.company_limits]
    if not rows:
        return x
    anchor = staffing.all_permanent(x)
    at_anchor = program.rows(anchor)[rows]
    room, needed = program.row_upper[rows] - at_anchor, program.rows(x)[rows] - at_anchor
    helps = (room > 0) & (needed > room)
    return anchor + max(np.min(room[helps] / needed[helps], initial=1.0), 0.05) * (x - anchor) if helps.any() else x


def _plan(levels: Levels, permanent: Array, floating: Array, from_within: Array) -> Plan:
    """A plan in steady state, from three fractions per level; it may break the user's limits."""
    permanent = np.where(levels.has_temporary | levels.has_floaters, permanent, 1.0)
    floater = (1 - permanent) * np.where(levels.has_temporary, floating, 1.0) * levels.has_floaters
    capacity = from_within * promotion_capacity(levels, permanent, levels.limits["max_promotion_rate"])
    promotions = descend(levels, permanent, 1 / from_within, capacity)
    return complete_plan(levels, permanent, floater, 1 - permanent - floater, promotions)
