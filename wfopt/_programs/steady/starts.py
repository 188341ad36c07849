"""Starting points that are steady states."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import COMPANY_WIDE, Levels
from wfopt._organization.plan import Plan
from wfopt._programs.steady.parts import Part, with_plans
from wfopt._solver.program import Program
from wfopt._steady_state.flows import all_permanent_plan, complete_plan, moves_for, promotion_capacity


def starting_point(program: Program, parts: Sequence[Part], fractions: Array, others: Array) -> Array:
    """From a fraction for each variable; the user's own variables are as in `others`."""
    x = with_plans([_plan(part.levels, *part.plan(fractions)[:3]) for part in parts], others)
    return _within_company_limits(program, parts, x) if program.is_convex else x


def all_permanent_point(parts: Sequence[Part], others: Array) -> Array:
    return with_plans([all_permanent_plan(part.levels) for part in parts], others)


def _within_company_limits(program: Program, parts: Sequence[Part], x: Array) -> Array:
    """Drawn toward the all-permanent plan, where that helps: a dense row that is broken costs iterations."""
    rows = [part.rows[key][COMPANY_WIDE] for part in parts for key in part.levels.company_limits]
    if not rows:
        return x
    anchor = all_permanent_point(parts, x)
    at_anchor = program.rows(anchor)[rows]
    room, needed = program.row_upper[rows] - at_anchor, program.rows(x)[rows] - at_anchor
    helps = (room > 0) & (needed > room)
    return anchor + max(np.min(room[helps] / needed[helps], initial=1.0), 0.05) * (x - anchor) if helps.any() else x


def _plan(levels: Levels, permanent: Array, floating: Array, from_within: Array) -> Plan:
    """A plan in steady state, from three fractions per level; it may break the user's limits."""
    permanent = np.where(levels.has_temporary | levels.has_floaters, permanent, 1.0)
    floater = (1 - permanent) * np.where(levels.has_temporary, floating, 1.0) * levels.has_floaters
    capacity = from_within * promotion_capacity(levels, permanent, levels.limits["max_promotion_rate"])
    moves = moves_for(levels, permanent, 1 / from_within, capacity=capacity)
    return complete_plan(levels, permanent, floater, 1 - permanent - floater, moves)
