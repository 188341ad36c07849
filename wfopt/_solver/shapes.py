"""Describes a nonlinear term by its shape, so that terms of one shape are differentiated only once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from wfopt._solver.nodes import PLAIN_NUMBERS, has_no_negative_variable, number_of, operator_of

# A shape is an expression as a list of steps, with its variables and constants left open. A step is
# ("variable", slot), ("constant", slot), ("power", base, exponent) or (operator, *operands), where the base and
# the operands are the numbers of earlier steps.
Shape = tuple[tuple[Any, ...], ...]


@dataclass
class Terms:
    """Collects the nonlinear terms of one shape. `columns` and `constants` are flat, term after term."""

    rows: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    constants: list[float] = field(default_factory=list)
    known_convex: list[bool] = field(default_factory=list)


class ShapeWriter:
    """Writes one term as a shape, and collects the `columns` and `constants` that fill its slots.

    `varies` tells whether a node depends on a variable, and `column_of` gives a variable's column.
    `within_domain` turns false if a constant holds a variable that is fixed below zero.
    """

    def __init__(self, varies: Callable[[Any], bool], column_of: Callable[[Any], int]) -> None:
        self._varies, self._column_of = varies, column_of
        self._steps: list[tuple[Any, ...]] = []
        self._step_of: dict[int, int] = {}
        self.columns: list[int] = []
        self.constants: list[float] = []
        self.within_domain = True

    def write(self, nodes: list[Any]) -> Shape:
        """Return the shape of a term, given its varying subexpressions from the inside out."""
        operators = [operator_of(node) for node in reversed(nodes)]  # This order makes a refusal name the outermost.
        for node, operator in zip(nodes, reversed(operators), strict=True):
            if operator == "pow" and not self._varies(node.args[1]):
                # A known exponent lets x**2 be differentiated where x is zero or negative.
                step: tuple[Any, ...] = ("power", self._operand(node.args[0]), number_of(node.args[1]))
            else:
                step = (operator, *map(self._operand, node.args))
            self._step_of[id(node)] = len(self._steps)
            self._steps.append(step)
        return tuple(self._steps)

    def _operand(self, node: Any) -> int:
        """Return the number of the step that gives a node, adding a step for a new variable or a constant."""
        if id(node) in self._step_of:
            return self._step_of[id(node)]
        if self._varies(node):
            self._step_of[id(node)] = len(self._steps)
            self._steps.append(("variable", len(self.columns)))
            self.columns.append(self._column_of(node))
        else:
            self._steps.append(("constant", len(self.constants)))
            self.constants.append(number_of(node))
            self.within_domain &= node.__class__ in PLAIN_NUMBERS or has_no_negative_variable(node)
        return len(self._steps) - 1
