"""A steady plan is turned here into one vector, in the order of the program's variables, and back."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import Levels
from wfopt._organization.plan import BY_LEVEL, Plan


def vector_of(levels: Levels, plan: Plan) -> Array:
    """List a plan's entries that are variables. On plain ladders, a move has none: it is its source's promotions."""
    return np.concatenate([getattr(plan, name) for name in (Plan._fields if levels.paths.are_given else BY_LEVEL)])


def plan_from(levels: Levels, vector: Array) -> Plan:
    columns, moves = np.split(vector, [len(BY_LEVEL) * len(levels)])
    by_level = dict(zip(BY_LEVEL, columns.reshape(len(BY_LEVEL), len(levels)), strict=True))
    return Plan(**by_level, moves=moves if levels.paths.are_given else by_level["promotions"][levels.moves.source])
