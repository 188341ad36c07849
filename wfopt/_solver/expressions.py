"""Splits Pyomo expressions into sparse linear coefficients and nonlinear terms grouped by shape.

Nothing here recurses, and a subexpression that is used twice is read once, so expressions may be of any depth.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import value as value_of
from pyomo.core.base.expression import ExpressionData, ScalarExpression
from pyomo.core.base.param import IndexedParam
from pyomo.core.base.var import VarData
from pyomo.core.expr import numeric_expr as ex
from pyomo.core.expr.template_expr import IndexTemplate
from pyomo.core.expr.visitor import identify_variables
from pyomo.core.pyomoobject import PyomoObject

from wfopt._core.issues import refusal

_SMOOTH_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)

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
_LEAVES = {*_PLAIN_NUMBERS, VarData}  # These are most of the nodes, and are quicker to tell by their class.
# A fixed value may miss its bounds by this share of itself, and a whole number by this much.
_ROUNDING = 1e-9

# Terms of one shape are differentiated only once.
# A shape is an expression as a list of steps, with its variables and constants left open. A step is
# ("variable", slot), ("constant", slot), ("power", base, exponent) or (operator, *operands), where the base and
# the operands are the numbers of earlier steps.
Shape = tuple[tuple[Any, ...], ...]

_PRODUCTS = {ex.MonomialTermExpression, ex.ProductExpression}
_SIGN_OF_SUM = {
    ex.LinearExpression: 1,
    ex.SumExpression: 1,
    ExpressionData: 1,
    ScalarExpression: 1,
    ex.NegationExpression: -1,
}


class ExpressionReader:
    """Reads expressions row by row. Variables met on the way become further columns.

    Fixed variables count as numbers, unless they are among `variables` and `fixed_as_columns` is set.
    """

    def __init__(self, variables: Iterable[Any], convex_terms: Iterable[Any], fixed_as_columns: bool) -> None:
        self.variables = list(variables)
        # Lists would keep a Python object for each entry, and the process would not get that memory back.
        self.rows, self.columns, self.coefficients = array("q"), array("q"), array("d")
        self.terms: dict[Shape, Terms] = {}
        self._column_of = {
            id(variable): column
            for column, variable in enumerate(self.variables)
            if fixed_as_columns or not variable.fixed
        }
        self._convex = set(map(id, convex_terms))
        # These three describe the expression that is being read.
        self._varying: set[int] = set()
        self._weights: dict[int, float] = {}
        self._constants: list[float] = []

    def read(self, root: Any, row: int) -> list[float]:
        """Record an expression as `row`, and return its constant terms."""
        self._varying, self._weights, self._constants = set(), {}, []
        if rest := self._read_plain_parts(root, row):
            self._read_any(rest, row)
        self.rows.extend([row] * (len(self.columns) - len(self.rows)))
        return self._constants

    def _read_plain_parts(self, root: Any, row: int) -> list[tuple[float, Any]]:
        """Record the sums and multiples of variables, and return the other parts with their weights.

        `_read_any` could read these too, but they are most of a model, and this shortcut halves the time to read one.
        """
        column_of, columns, coefficients = self._column_of.get, self.columns, self.coefficients
        rest, seen, sums = [], set(), [(1.0, [root])]
        for outer, parts in sums:  # The list grows as inner sums are met.
            for node in parts:
                weight, kind = outer, node.__class__
                while kind in _PRODUCTS and id(node) not in self._convex:
                    factor, core = node.args
                    if factor.__class__ not in _PLAIN_NUMBERS:
                        break
                    weight, node, kind = weight * factor, core, core.__class__
                key = id(node)
                column = column_of(key)
                if column is not None:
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
        """Record weighted expressions of any form, passing each weight inwards until it meets a nonlinear term."""
        nodes = _inside_out([part for _, part in parts], into_linear=False)
        nodes = self._mark_varying(nodes)
        for weight, part in parts:
            self._add(part, weight)
        for node in reversed(nodes):
            weight = self._weights.get(id(node), 0.0)
            if not weight:
                continue
            linear = self._linear_parts(node)
            if linear is None:
                self._add_term(node, weight, row)
                continue
            for factor, part in linear:
                self._add(part, weight * factor)

    def _mark_varying(self, nodes: list[Any]) -> list[Any]:
        """Return the nodes that depend on a variable, and note them for `_varies`. Inner nodes must come first."""
        varying = []
        for node in nodes:
            if any(map(self._varies, node.args)):
                self._varying.add(id(node))
                varying.append(node)
        return varying

    def _varies(self, node: Any) -> bool:
        """Tell whether a node depends on a variable that is not fixed."""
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
            fixed_value(node)  # This refuses a bad value.
        return not node.fixed

    def _add(self, node: Any, weight: float) -> None:
        """Record a sum of multiples of variables at once. For any other node, add to the weight that it waits with."""
        for part in node.args if node.__class__ is ex.LinearExpression else (node,):
            factor, core = part.args if part.__class__ is ex.MonomialTermExpression else (1.0, part)
            share = weight * (factor if factor.__class__ in _PLAIN_NUMBERS else _number_of(factor))
            column = self._column_of.get(id(core))
            if column is not None:
                self.columns.append(column)
                self.coefficients.append(share)
            elif not self._varies(core):
                self._constants.append(share * _number_of(core))
            elif core.is_variable_type():
                self.columns.append(self._column(core))
                self.coefficients.append(share)
            else:
                self._weights[id(core)] = self._weights.get(id(core), 0.0) + share

    def _linear_parts(self, node: Any) -> list[tuple[float, Any]] | None:
        """Write the node as a sum of multiples of its operands, or return None if it is a nonlinear term."""
        operator, parts = _OPERATORS.get(node.__class__), node.args
        if id(node) in self._convex:
            return None
        if operator == "sum" or node.is_named_expression_type():
            return [(1.0, part) for part in parts]
        if operator == "negation":
            return [(-1.0, parts[0])]
        if operator == "product" and not self._varies(parts[0]):
            return [(_number_of(parts[0]), parts[1])]
        if operator == "product" and not self._varies(parts[1]):
            return [(_number_of(parts[1]), parts[0])]
        if operator == "quotient" and not self._varies(parts[1]):
            return [(1 / _number_of(parts[1]), parts[0])]
        if operator == "pow" and not self._varies(parts[1]) and _number_of(parts[1]) in (0, 1):
            return [(1.0, parts[0] if _number_of(parts[1]) else 1.0)]
        return None

    def _column(self, variable: Any) -> int:
        column = self._column_of.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column

    def _add_term(self, term: Any, weight: float, row: int) -> None:
        """Record a nonlinear term among those of its shape, or as a constant if nothing in it varies."""
        writer = _ShapeWriter(self._varies, self._column)
        shape = writer.write(term)
        if not shape:
            self._constants.append(weight * _number_of(term))
            return
        terms = self.terms.get(shape)
        if terms is None:
            terms = self.terms[shape] = Terms()
        terms.rows.append(row)
        terms.weights.append(weight)
        terms.columns.extend(writer.columns)
        terms.constants.extend(writer.constants)
        terms.known_convex.append(writer.within_domain and id(term) in self._convex)


@dataclass
class Terms:
    """Collects the nonlinear terms of one shape. `columns` and `constants` are flat, term after term."""

    rows: array[int] = field(default_factory=lambda: array("q"))
    weights: array[float] = field(default_factory=lambda: array("d"))
    columns: array[int] = field(default_factory=lambda: array("q"))
    constants: array[float] = field(default_factory=lambda: array("d"))
    known_convex: list[bool] = field(default_factory=list)


class Unsupported(Exception):
    """Signals an expression that IPOPT cannot be given. Its arguments say what is used, and give the remedy."""


def fixed_value(variable: Any) -> float:
    """Return a fixed variable's value, or raise InputError if it is no number or lies outside the bounds."""
    value, (low, high) = variable.value, variable.bounds
    if value is None or not math.isfinite(value):
        raise refusal(
            "bad_pyomo_value", f"Variable '{variable.name}' is fixed at {value}.", "Fix it at a number, or unfix it."
        )
    room = _ROUNDING * abs(value)
    outside = (low is not None and value + room < low) or (high is not None and value - room > high)
    if outside or (variable.is_integer() and abs(value - round(value)) > _ROUNDING):
        raise refusal(
            "bad_pyomo_value",
            f"Variable '{variable.name}' is fixed at {value:g}, outside its bounds ({low}, {high}) or its "
            f"domain, {variable.domain}.",
            "Fix it within them, or widen them.",
        )
    return value


class _ShapeWriter:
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
        for node in _inside_out([term], into_linear=True):
            parts = node.args
            known = [None if part.__class__ in _PLAIN_NUMBERS else self._varying_step(part) for part in parts]
            if known.count(None) == len(known):
                continue
            operator = _OPERATORS.get(node.__class__)
            if operator == "pow" and known[1] is None:
                # A known exponent lets x**2 be differentiated where x is zero or negative.
                step: tuple[Any, ...] = ("power", known[0], _number_of(parts[1]))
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
            steps[step_of[id(node)]] = (_operator_of(node), *steps[step_of[id(node)]][1:])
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
        self.constants.append(_number_of(node))
        self.within_domain &= node.__class__ in _PLAIN_NUMBERS or _has_no_negative_variable(node)
        return len(self._steps) - 1


def _has_operands(node: Any, *, into_linear: bool) -> bool:
    """Tell whether a walk should go inside a node. It enters linear expressions only if `into_linear` is set."""
    kind = node.__class__
    if kind is ex.LinearExpression or kind is ex.MonomialTermExpression:
        return into_linear
    if kind in _OPERATORS:
        return True
    return kind not in _PLAIN_NUMBERS and hasattr(node, "args") and node.is_potentially_variable()


def _inside_out(roots: list[Any], *, into_linear: bool) -> list[Any]:
    """List the subexpressions, each once, and each after those that it is made of."""
    order: list[Any] = []
    seen, stack = set(), [(None, iter(roots))]
    while stack:
        for part in stack[-1][1]:
            if part.__class__ not in _LEAVES and id(part) not in seen and _has_operands(part, into_linear=into_linear):
                seen.add(id(part))
                stack.append((part, iter(part.args)))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]


def _operator_of(node: Any) -> str:
    """Name a node's operator, or raise Unsupported if it is not smooth."""
    if operator := _OPERATORS.get(node.__class__):
        return operator
    if node.is_named_expression_type():
        return "sum"
    name = node.__class__.__name__
    with suppress(AttributeError, NotImplementedError):
        if node.__class__ is ex.UnaryFunctionExpression and node.getname() in _SMOOTH_FUNCTIONS:
            return node.getname()
        # A subclass may compute anything under a known function's name.
        name = name if node.getname() in _SMOOTH_FUNCTIONS else node.getname()
    raise Unsupported(
        f"uses {name}, which is not smooth or not known.",
        f"Use + - * / ** and {', '.join(_SMOOTH_FUNCTIONS)}; for abs, min or max, add a variable and two constraints.",
    )


def _has_no_negative_variable(constant: Any) -> bool:
    return all(variable.value >= 0 for variable in identify_variables(constant))


def _number_of(node: Any) -> float:
    """Evaluate a node that does not vary."""
    if node.__class__ in _PLAIN_NUMBERS:
        return node
    _require_constant(node)
    number = value_of(node, exception=False)
    if number is None:
        raise Unsupported(f"uses {node}, which has no value.", "Give it one.")
    return float(number)


def _require_constant(root: Any) -> None:
    """Raise Unsupported unless a node is made of numbers, parameters and fixed variables alone.

    A variable inside a kind of node that the reader does not know would otherwise count as its present value.
    """
    seen, stack = set(), [(root, root)]
    while stack:
        node, parent = stack.pop()
        if not isinstance(node, PyomoObject) or id(node) in seen:
            continue
        seen.add(id(node))
        if node.is_expression_type():
            stack += [(part, node) for part in node.args]
        elif not _is_constant_leaf(node):
            raise Unsupported(
                f"uses {node} in a way that is not known ({parent.__class__.__name__}).",
                "Write it with plain indices and Pyomo's own operators.",
            )


def _is_constant_leaf(leaf: Any) -> bool:
    if isinstance(leaf, IndexTemplate):
        return False
    if leaf.is_component_type() and leaf.is_indexed():
        return isinstance(leaf, IndexedParam) or all(getattr(member, "fixed", False) for member in leaf.values())
    return leaf.fixed if leaf.is_variable_type() else not leaf.is_potentially_variable()
