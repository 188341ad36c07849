"""Split Pyomo expressions into sparse linear coefficients and nonlinear terms grouped by shape.

Nothing here recurses, and a subexpression that is used twice is read once, so expressions may be of any depth.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import value as value_of
from pyomo.core.base.expression import ExpressionData, ScalarExpression
from pyomo.core.expr import numeric_expr as ex
from pyomo.core.expr.visitor import identify_variables

from wfopt._errors import InputError

SMOOTH_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)

# A shape is an expression as a list of steps, with its variables and constants left open. A step is
# ("variable", slot), ("constant", slot), ("power", base, exponent) or (operator, *operands), where the base and
# the operands are the numbers of earlier steps.
Shape = tuple[tuple[Any, ...], ...]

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
_PRODUCTS = {ex.MonomialTermExpression, ex.ProductExpression}
_SIGN_OF_SUM = {
    ex.LinearExpression: 1,
    ex.SumExpression: 1,
    ExpressionData: 1,
    ScalarExpression: 1,
    ex.NegationExpression: -1,
}
_ROUNDING = 1e-9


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
    """Reads expressions row by row. Variables met on the way become further columns.

    Fixed variables count as numbers, unless they are among `variables` and `fixed_as_columns` is set.
    """

    def __init__(self, variables: Iterable[Any], convex_terms: Iterable[Any], fixed_as_columns: bool) -> None:
        self.variables = list(variables)
        self.rows: list[int] = []
        self.columns: list[int] = []
        self.coefficients: list[float] = []
        self.terms: dict[Shape, Terms] = {}
        self._column_of = {
            id(variable): at for at, variable in enumerate(self.variables) if fixed_as_columns or not variable.fixed
        }
        self._convex = set(map(id, convex_terms))
        # Of the expression being read:
        self._varying: set[int] = set()
        self._weights: dict[int, float] = {}
        self._constants: list[float] = []

    def read(self, root: Any, row: int) -> list[float]:
        """Record an expression as `row`, and return its constant terms."""
        self._varying, self._weights, self._constants = set(), {}, []
        if rest := self._after_plain_parts(root, row):
            self._read_any(rest, row)
        self.rows += [row] * (len(self.columns) - len(self.rows))
        return self._constants

    def _after_plain_parts(self, root: Any, row: int) -> list[tuple[float, Any]]:
        """Most of a model is sums and multiples of variables. Records those at once, and returns what is left."""
        column_of, columns, coefficients = self._column_of.get, self.columns, self.coefficients
        rest, seen, sums = [], set(), [(1.0, [root])]
        for outer, parts in sums:  # the list grows as inner sums are met
            for node in parts:
                weight, kind = outer, node.__class__
                while kind in _PRODUCTS and id(node) not in self._convex:
                    factor, core = node.args
                    if factor.__class__ not in _PLAIN_NUMBERS:
                        break
                    weight, node, kind = weight * factor, core, core.__class__
                key = id(node)
                if (column := column_of(key)) is not None:
                    columns.append(column)
                    coefficients.append(weight)
                elif kind in _PLAIN_NUMBERS:
                    self._constants.append(weight * node)
                elif not weight:
                    continue
                elif key in self._convex:
                    self._add_term(node, weight, row)
                elif kind in _SIGN_OF_SUM and key not in seen:
                    seen.add(key)
                    sums.append((_SIGN_OF_SUM[kind] * weight, node.args))
                else:
                    rest.append((weight, node))
        return rest

    def _read_any(self, parts: list[tuple[float, Any]], row: int) -> None:
        nodes = _inside_out([part for _, part in parts if _has_operands(part, into_linear=False)], into_linear=False)
        nodes = self._those_that_vary(nodes)
        for weight, part in parts:
            self._add(part, weight)
        for node in reversed(nodes):
            if not (weight := self._weights.get(id(node), 0.0)):
                continue
            if (linear := self._linear_parts(node)) is None:
                self._add_term(node, weight, row)
            for factor, part in linear or ():
                self._add(part, weight * factor)

    def _those_that_vary(self, nodes: list[Any]) -> list[Any]:
        """Of subexpressions from the inside out. `_varies` knows them from now on."""
        varying = []
        for node in nodes:
            if any(map(self._varies, node.args)):
                self._varying.add(id(node))
                varying.append(node)
        return varying

    def _varies(self, node: Any) -> bool:
        kind = node.__class__
        if kind in _PLAIN_NUMBERS:
            return False
        if id(node) in self._column_of or id(node) in self._varying:
            return True
        if kind is ex.MonomialTermExpression:
            return self._varies(node.args[1])
        if kind is ex.LinearExpression:
            return any(map(self._varies, node.args))
        if not hasattr(node, "is_variable_type") or not node.is_variable_type():
            return False
        if node.fixed:
            fixed_value(node)
        return not node.fixed

    def _add(self, node: Any, weight: float) -> None:
        """A sum of multiples of variables is recorded at once; any other expression waits for its turn."""
        for part in node.args if node.__class__ is ex.LinearExpression else (node,):
            factor, core = part.args if part.__class__ is ex.MonomialTermExpression else (1.0, part)
            share = weight * (factor if factor.__class__ in _PLAIN_NUMBERS else _number(factor))
            if (column := self._column_of.get(id(core))) is not None:
                self.columns.append(column)
                self.coefficients.append(share)
            elif not self._varies(core):
                self._constants.append(share * _number(core))
            elif core.is_variable_type():
                self.columns.append(self._column(core))
                self.coefficients.append(share)
            else:
                self._weights[id(core)] = self._weights.get(id(core), 0.0) + share

    def _linear_parts(self, node: Any) -> list[tuple[float, Any]] | None:
        """The node as a sum of multiples of its operands, or None if it is a nonlinear term."""
        operator, parts = _OPERATORS.get(node.__class__), node.args
        if id(node) in self._convex:
            return None
        if operator == "sum" or node.is_named_expression_type():
            return [(1.0, part) for part in parts]
        if operator == "negation":
            return [(-1.0, parts[0])]
        if operator == "product" and not self._varies(parts[0]):
            return [(_number(parts[0]), parts[1])]
        if operator == "product" and not self._varies(parts[1]):
            return [(_number(parts[1]), parts[0])]
        if operator == "quotient" and not self._varies(parts[1]):
            return [(1 / _number(parts[1]), parts[0])]
        if operator == "pow" and not self._varies(parts[1]) and _number(parts[1]) in (0, 1):
            return [(1.0, parts[0] if _number(parts[1]) else 1.0)]
        return None

    def _column(self, variable: Any) -> int:
        column = self._column_of.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column

    def _add_term(self, term: Any, weight: float, row: int) -> None:
        steps: list[tuple[Any, ...]] = []
        step_of: dict[int, int] = {}
        columns: list[int] = []
        constants: list[float] = []
        within_domain = True

        def operand(node: Any) -> int:
            nonlocal within_domain
            if id(node) in step_of:
                return step_of[id(node)]
            if self._varies(node):
                step_of[id(node)] = len(steps)
                steps.append(("variable", len(columns)))
                columns.append(self._column(node))
            else:
                steps.append(("constant", len(constants)))
                constants.append(_number(node))
                within_domain &= node.__class__ in _PLAIN_NUMBERS or _has_no_negative_variable(node)
            return len(steps) - 1

        if not (nodes := self._those_that_vary(_inside_out([term], into_linear=True))):
            self._constants.append(weight * _number(term))
            return
        operators = [_operator(node) for node in reversed(nodes)]  # a refusal names the outermost
        for node, operator in zip(nodes, reversed(operators), strict=True):
            if operator == "pow" and not self._varies(node.args[1]):
                # A known exponent lets x**2 be differentiated where x is zero or negative.
                step: tuple[Any, ...] = ("power", operand(node.args[0]), _number(node.args[1]))
            else:
                step = (operator, *map(operand, node.args))
            step_of[id(node)] = len(steps)
            steps.append(step)

        terms = self.terms.get(shape := tuple(steps)) or self.terms.setdefault(shape, Terms())
        terms.rows.append(row)
        terms.weights.append(weight)
        terms.columns += columns
        terms.constants += constants
        terms.known_convex.append(within_domain and id(term) in self._convex)


def fixed_value(variable: Any) -> float:
    value, (low, high) = variable.value, variable.bounds
    if value is None or not math.isfinite(value):
        raise InputError(f"Variable '{variable.name}' is fixed at {value}. Fix it at a number, or unfix it.")
    room = _ROUNDING * abs(value)
    outside = (low is not None and value + room < low) or (high is not None and value - room > high)
    if outside or (variable.is_integer() and abs(value - round(value)) > _ROUNDING):
        raise InputError(
            f"Variable '{variable.name}' is fixed at {value:g}, outside its bounds ({low}, {high}) or its "
            f"domain, {variable.domain}. Fix it within them, or widen them."
        )
    return value


def _has_operands(node: Any, *, into_linear: bool) -> bool:
    kind = node.__class__
    if kind is ex.LinearExpression or kind is ex.MonomialTermExpression:
        return into_linear
    if kind in _OPERATORS:
        return True
    return kind not in _PLAIN_NUMBERS and hasattr(node, "args") and node.is_potentially_variable()


def _inside_out(roots: list[Any], *, into_linear: bool) -> list[Any]:
    """The subexpressions, each once, and each after those that it is made of."""
    order, seen, stack = [], set(), [(root, False) for root in reversed(roots)]
    while stack:
        node, opened = stack.pop()
        if opened:
            order.append(node)
        elif id(node) not in seen:
            seen.add(id(node))
            stack.append((node, True))
            stack += [(part, False) for part in reversed(node.args) if _has_operands(part, into_linear=into_linear)]
    return order


def _operator(node: Any) -> str:
    if operator := _OPERATORS.get(node.__class__):
        return operator
    if node.is_named_expression_type():
        return "sum"
    if isinstance(node, ex.UnaryFunctionExpression) and node.getname() in SMOOTH_FUNCTIONS:
        return node.getname()
    raise Unsupported(
        f"uses {node.getname()}, which is not smooth or not known. "
        f"Use + - * / ** and {', '.join(SMOOTH_FUNCTIONS)}; "
        "for abs, min or max, add a variable and two constraints"
    )


def _has_no_negative_variable(constant: Any) -> bool:
    return all(variable.value >= 0 for variable in identify_variables(constant))


def _number(node: Any) -> float:
    if node.__class__ in _PLAIN_NUMBERS:
        return node
    number = value_of(node, exception=False)
    if number is None:
        raise Unsupported(f"uses {node}, which has no value. Give it one")
    return float(number)
