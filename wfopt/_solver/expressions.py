"""Split Pyomo expressions into sparse linear coefficients and nonlinear terms grouped by shape."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import value as value_of
from pyomo.core.expr import numeric_expr as ex

SMOOTH_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)

# A shape is an expression tree as nested tuples, with its variables and constants left open:
# ("variable", slot), ("constant", slot), ("power", base, exponent) or (operator, *operands).
Shape = tuple[Any, ...]

_OPERATORS = {
    ex.SumExpression: "sum",
    ex.LinearExpression: "sum",
    ex.ProductExpression: "product",
    ex.MonomialTermExpression: "product",
    ex.DivisionExpression: "quotient",
    ex.NegationExpression: "negation",
    ex.PowExpression: "pow",
}
_PLAIN_NUMBERS = (float, int)


class Unsupported(Exception):
    """An expression that IPOPT cannot be given; the text names it and the remedy."""


@dataclass
class Terms:
    """Nonlinear terms of one shape. `columns` and `constants` are flat, term after term."""

    rows: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    constants: list[float] = field(default_factory=list)
    known_convex: list[bool] = field(default_factory=list)


class ExpressionReader:
    """Reads expressions row by row. Variables met on the way become further columns; fixed ones are numbers."""

    def __init__(self, variables: Iterable[Any], convex_terms: Iterable[Any]) -> None:
        self.variables = list(variables)
        self.rows: list[int] = []
        self.columns: list[int] = []
        self.coefficients: list[float] = []
        self.terms: dict[Shape, Terms] = {}
        self._column_of = {id(variable): column for column, variable in enumerate(self.variables)}
        self._convex = set(map(id, convex_terms))

    def read(self, node: Any, row: int) -> float:
        """Record an expression as `row`, and return its constant part."""
        constant = self._add(node, 1.0, row)
        self.rows += [row] * (len(self.columns) - len(self.rows))
        return constant

    def _add(self, node: Any, weight: float, row: int) -> float:
        kind = node.__class__
        if kind is ex.LinearExpression or kind is ex.SumExpression:
            constant = 0.0
            for part in node.args:
                # Nearly every part of a large model is a known variable or a plain multiple of one.
                factor, variable = part.args if part.__class__ is ex.MonomialTermExpression else (1.0, part)
                column = self._column_of.get(id(variable))
                if column is not None and factor.__class__ in _PLAIN_NUMBERS:
                    self.columns.append(column)
                    self.coefficients.append(weight * factor)
                else:
                    constant += self._add(part, weight, row)
            return constant
        if kind is ex.ProductExpression or kind is ex.MonomialTermExpression:
            left, right = node.args
            if id(node) not in self._convex:
                if self._is_constant(left):
                    return self._add(right, weight * _number(left), row)
                if self._is_constant(right):
                    return self._add(left, weight * _number(right), row)
        elif kind is ex.NegationExpression:
            return self._add(node.args[0], -weight, row)
        elif kind is ex.DivisionExpression and id(node) not in self._convex and self._is_constant(node.args[1]):
            return self._add(node.args[0], weight / _number(node.args[1]), row)
        elif kind not in _PLAIN_NUMBERS and getattr(node, "is_named_expression_type", bool)():
            return self._add(node.expr, weight, row)
        elif self._is_constant(node):
            return weight * _number(node)
        elif node.is_variable_type():
            self.columns.append(self._column(node))
            self.coefficients.append(weight)
            return 0.0
        if weight:
            self._add_term(node, weight, row)
        return 0.0

    def _is_constant(self, node: Any) -> bool:
        if node.__class__ in _PLAIN_NUMBERS or not hasattr(node, "is_fixed"):
            return True
        if node.is_variable_type():
            return node.fixed and id(node) not in self._column_of
        return not node.is_potentially_variable() or (
            node.is_expression_type() and all(map(self._is_constant, node.args))
        )

    def _column(self, variable: Any) -> int:
        column = self._column_of.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column

    def _add_term(self, node: Any, weight: float, row: int) -> None:
        slots: dict[int, int] = {}
        constants: list[float] = []
        shape = self._shape(node, slots, constants)
        terms = self.terms.get(shape) or self.terms.setdefault(shape, Terms())
        terms.rows.append(row)
        terms.weights.append(weight)
        terms.columns += slots
        terms.constants += constants
        terms.known_convex.append(id(node) in self._convex)

    def _shape(self, node: Any, slots: dict[int, int], constants: list[float]) -> Shape:
        operator = _OPERATORS.get(node.__class__)
        if operator == "pow" and self._is_constant(node.args[1]):
            # A known exponent lets x**2 be differentiated where x is zero or negative.
            return ("power", self._shape(node.args[0], slots, constants), _number(node.args[1]))
        if operator:
            return (operator, *[self._shape(part, slots, constants) for part in node.args])
        if id(node) not in self._column_of and self._is_constant(node):
            constants.append(_number(node))
            return ("constant", len(constants) - 1)
        if node.is_variable_type():
            return ("variable", slots.setdefault(self._column(node), len(slots)))
        if node.is_named_expression_type():
            return self._shape(node.expr, slots, constants)
        if isinstance(node, ex.UnaryFunctionExpression) and node.getname() in SMOOTH_FUNCTIONS:
            return (node.getname(), self._shape(node.args[0], slots, constants))
        raise Unsupported(
            f"uses {node.getname()}, which is not smooth or not known. "
            f"Use + - * / ** and {', '.join(SMOOTH_FUNCTIONS)}; "
            "for abs, min or max, add a variable and two constraints"
        )


def _number(node: Any) -> float:
    if node.__class__ in _PLAIN_NUMBERS:
        return node
    number = value_of(node, exception=False)
    if number is None:
        raise Unsupported(f"uses {node}, which has no value. Give it one")
    return float(number)
