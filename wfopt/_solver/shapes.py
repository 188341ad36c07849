"""Describes a nonlinear term by its shape, so that terms of one shape are differentiated only once."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from wfopt._solver.nodes import OPERATORS, PLAIN_NUMBERS, has_no_negative_variable, inside_out, number_of, operator_of

# A shape is an expression as a list of steps, with its variables and constants left open. A step is
# ("variable", slot), ("constant", slot), ("power", base, exponent) or (operator, *operands), where the base and
# the operands are the numbers of earlier steps.
Shape = tuple[tuple[Any, ...], ...]


@dataclass
class Terms:
    """Collects the nonlinear terms of one shape. `columns` and `constants` are flat, term after term."""

    rows: array[int] = field(default_factory=lambda: array("q"))
    weights: array[float] = field(default_factory=lambda: array("d"))
    columns: array[int] = field(default_factory=lambda: array("q"))
    constants: array[float] = field(default_factory=lambda: array("d"))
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

    def write(self, term: Any) -> Shape:
        """Return the shape of a term, which is empty if nothing in it varies."""
        steps, step_of, unusual = self._steps, self._step_of, []
        for node in inside_out([term], into_linear=True):
            parts = node.args
            known = [None if part.__class__ in PLAIN_NUMBERS else self._varying_step(part) for part in parts]
            if known.count(None) == len(known):
                continue
            operator = OPERATORS.get(node.__class__)
            if operator == "pow" and known[1] is None:
                # A known exponent lets x**2 be differentiated where x is zero or negative.
                step: tuple[Any, ...] = ("power", known[0], number_of(parts[1]))
            else:
                step = (
                    operator,
                    *[self._constant(part) if at is None else at for part, at in zip(parts, known, strict=True)],
                )
            step_of[id(node)] = len(steps)
            steps.append(step)
            if operator is None:
                unusual.append(node)
        for node in reversed(unusual):  # This order makes a refusal name the outermost.
            steps[step_of[id(node)]] = (operator_of(node), *steps[step_of[id(node)]][1:])
        return tuple(steps)

    def _varying_step(self, node: Any) -> int | None:
        """Return the number of the step that gives a node, adding one for a new variable. A constant has none."""
        step = self._step_of.get(id(node))
        if step is None and self._varies(node):
            step = self._step_of[id(node)] = len(self._steps)
            self._steps.append(("variable", len(self.columns)))
            self.columns.append(self._column_of(node))
        return step

    def _constant(self, node: Any) -> int:
        self._steps.append(("constant", len(self.constants)))
        self.constants.append(number_of(node))
        self.within_domain &= node.__class__ in PLAIN_NUMBERS or has_no_negative_variable(node)
        return len(self._steps) - 1
