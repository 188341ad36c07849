"""The solver starts from points that are steady states."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import COMPANY_WIDE, Levels
from wfopt._organization.plan import Plan
from wfopt._programs.steady.parts import Part, with_plans
from wfopt._solver.program import Program
from wfopt._steady_state.flows import all_permanent_plan, complete_plan, moves_for, promotion_capacity

_LEAST_KEPT = 0.05  # A start keeps this share of its distance from the all-permanent plan, so that starts differ.


def starting_point(program: Program, parts: Sequence[Part], fractions: Array, others: Array) -> Array:
    """Make a starting point from a fraction for each variable. The user's own variables are as in `others`."""
    x = with_plans(parts, [_plan(part.levels, part.plan(fractions)) for part in parts], others)
    return _within_company_limits(program, parts, x) if program.is_convex else x


def all_permanent_point(parts: Sequence[Part], others: Array) -> Array:
    return with_plans(parts, [all_permanent_plan(part.levels) for part in parts], others)


def _within_company_limits(program: Program, parts: Sequence[Part], x: Array) -> Array:
    """Draw a point toward the all-permanent plan where that helps, because a broken dense row costs iterations."""
    rows = [part.rows[key][COMPANY_WIDE] for part in parts for key in part.levels.company_limits]
    if not rows:
        return x
    anchor = all_permanent_point(parts, x)
    at_anchor = program.rows(anchor)[rows]
    room, needed = program.row_upper[rows] - at_anchor, program.rows(x)[rows] - at_anchor
    helps = (room > 0) & (needed > room)
    if not helps.any():
        return x
    kept = max(np.min(room[helps] / needed[helps], initial=1.0), _LEAST_KEPT)
    return anchor + kept * (x - anchor)


def _plan(levels: Levels, fractions: Plan) -> Plan:
    """Make a steady plan from three fractions per level, and one per move. It may break the user's limits."""
    floating, from_within = fractions.floater_share, fractions.temporary_share
    permanent = np.where(levels.has_temporary | levels.has_floaters, fractions.permanent_share, 1.0)
    floater = (1 - permanent) * np.where(levels.has_temporary, floating, 1.0) * levels.has_floaters
    capacity = from_within * promotion_capacity(levels, permanent, levels.limits["max_promotion_rate"])
    mix = levels.moves.shares_of_target(fractions.moves)
    moves = moves_for(levels, permanent, 1 / from_within, mix=mix, capacity=capacity)
    return complete_plan(levels, permanent, floater, 1 - permanent - floater, moves)
