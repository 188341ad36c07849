"""A steady plan is turned here into one vector, in the order of the program's variables, and back."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import Levels
from wfopt._organization.plan import BY_LEVEL, Plan


def vector_of(plan: Plan) -> Array:
    """List a plan's entries that are variables. A level's only move has none of its own: it is its promotions."""
    return np.concatenate([getattr(plan, name) for name in BY_LEVEL])


def plan_from(levels: Levels, vector: Array) -> Plan:
    by_level = dict(zip(BY_LEVEL, vector.reshape(len(BY_LEVEL), len(levels)), strict=True))
    return Plan(**by_level, moves=by_level["promotions"][levels.moves.source])
