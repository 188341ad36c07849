"""Finds the constraints that are budgets: the model's own, and those that a user put on the cost in Pyomo."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._programs.roadmap.parts import Part
from wfopt._solver.problem import Problem

_MONEY = ("level_cost", "cost", "cash", "discounted_cost")  # a block's named expressions


def budget_rows(problem: Problem, parts: Sequence[Part]) -> Array:
    """Mark the budgets. A user's constraint is one if it names a cost, and has one bound, which more staff strain."""
    program = problem.program
    is_budget = np.zeros(program.row_count, dtype=bool)
    is_budget[[row for part in parts for row in part.budget_rows.values()]] = True

    staff = np.zeros(program.size)
    for part in parts:
        staff[part.columns_of.permanent] = staff[part.columns_of.arrivals] = 1
    side = np.isfinite(program.row_upper) * 1.0 - np.isfinite(program.row_lower)
    named = [part.record.block.component(name) for part in parts for name in _MONEY]
    money = {id(component) for component in named if component is not None}
    for row in np.flatnonzero(~problem.is_own_row & (side * (program.matrix @ staff) > 0)):
        is_budget[row] = _names_any(problem.constraints[row].expr, money)
    return is_budget


def _names_any(expression: Any, components: Collection[int]) -> bool:
    """Tell whether an expression holds one of the named expressions that have these ids."""
    waiting = [expression]
    while waiting:
        node = waiting.pop()
        if hasattr(node, "is_expression_type") and node.is_expression_type():
            if node.is_named_expression_type() and id(node.parent_component()) in components:
                return True
            waiting.extend(node.args)
    return False
