"""A program is built in a model of its own or in a Block of a larger one, where the user may then edit it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.block import BlockData

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, refusal, warning

GONE = -1  # This stands for the row of a constraint that is not in the program as it was built.
# These attributes of a block hold what was noted when a steady model or a roadmap was built there.
STEADY_RECORD, ROADMAP_RECORD = "_wfopt", "_wfopt_roadmap"


def require_empty_block(block: Any) -> None:
    """Refuse anything but an empty Block of a concrete model."""
    if not isinstance(block, BlockData) or not block.parent_component().is_constructed():
        raise refusal(
            "bad_option",
            "block must be a Pyomo Block that is attached to a ConcreteModel.",
            place=Place(column="block"),
        )
    if next(block.component_objects(descend_into=False), None) is not None:
        raise refusal(
            "bad_option", f"Block '{block.name}' is not empty.", "Pass a new pyo.Block().", Place(column="block")
        )


def records_in(model: Any, attribute: str) -> dict[str, Any]:
    """Collect what was noted on each active block when a program was built there, by the block's name."""
    blocks = model.block_data_objects(active=True) if isinstance(model, BlockData) else []
    return {block.name: getattr(block, attribute) for block in blocks if hasattr(block, attribute)}


def unchecked_blocks(model: Any, attribute: str, why: str) -> tuple[Issue, ...]:
    """Warn of the staffing blocks of another kind than the study's own, which it solves like any constraints."""
    names = ", ".join(f"'{name}'" for name in records_in(model, attribute))
    text = f"The simulator has not checked the staffing in {names}, and the tables and costs leave it out."
    return (warning("unchecked_block", text, why),) if names else ()


class Built:
    """This remembers constraints as they were built, so that a user's later edits can be detected."""

    def __init__(self, component: Any) -> None:
        self._constraints = list(component.values())
        self._expressions = [constraint.expr for constraint in self._constraints]

    def standing(self) -> list[Any]:
        """List the constraints that are still active, and as they were built."""
        pairs = zip(self._constraints, self._expressions, strict=True)
        return [now for now, built in pairs if now.active and now.expr is built]

    def rows(self, row_of: Mapping[int, int]) -> Array:
        """Find each constraint's row in the program, or GONE if it was switched off or rewritten."""
        pairs = zip(self._constraints, self._expressions, strict=True)
        return np.array([row_of.get(id(now), GONE) if now.expr is built else GONE for now, built in pairs], dtype=int)


class BuiltExpressions:
    """This remembers a block's named expressions and objective as built, so that later edits can be detected."""

    def __init__(self, block: Any) -> None:
        named = block.component_data_objects((pyo.Expression, pyo.Objective))
        self._built = [(expression, expression.expr) for expression in named]

    def edited(self) -> list[str]:
        """Name the components in which something has been changed."""
        return list(
            dict.fromkeys(
                expression.parent_component().name
                for expression, built in self._built
                if not _is_same(expression.expr, built)
            )
        )


def _is_same(expression: Any, built: Any) -> bool:
    """Compare constants by value, because a pickled copy of one is another object."""
    if pyo.is_constant(expression) and pyo.is_constant(built):
        return bool(pyo.value(expression) == pyo.value(built))
    return expression is built
