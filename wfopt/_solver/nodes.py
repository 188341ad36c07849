"""Inspects and walks the nodes of a Pyomo expression, without recursion."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

from pyomo.core import value as value_of
from pyomo.core.base.param import IndexedParam
from pyomo.core.base.var import VarData
from pyomo.core.expr import numeric_expr as ex
from pyomo.core.expr.template_expr import IndexTemplate
from pyomo.core.expr.visitor import identify_variables
from pyomo.core.pyomoobject import PyomoObject

from wfopt._errors import InputError

SMOOTH_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)

OPERATORS = {
    ex.SumExpression: "sum",
    ex.LinearExpression: "sum",
    ex.ProductExpression: "product",
    ex.MonomialTermExpression: "product",
    ex.DivisionExpression: "quotient",
    ex.NegationExpression: "negation",
    ex.PowExpression: "pow",
}
PLAIN_NUMBERS = (float, int)
_LEAVES = {*PLAIN_NUMBERS, VarData}  # These are most of the nodes, and are quicker to tell by their class.
# A fixed value may miss its bounds by this share of itself, and a whole number by this much.
_ROUNDING = 1e-9


class Unsupported(Exception):
    """Signals an expression that IPOPT cannot be given. The text names it and the remedy."""


def fixed_value(variable: Any) -> float:
    """Return a fixed variable's value, or raise InputError if it is no number or lies outside the bounds."""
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


def has_operands(node: Any, *, into_linear: bool) -> bool:
    """Tell whether a walk should go inside a node. It enters linear expressions only if `into_linear` is set."""
    kind = node.__class__
    if kind is ex.LinearExpression or kind is ex.MonomialTermExpression:
        return into_linear
    if kind in OPERATORS:
        return True
    return kind not in PLAIN_NUMBERS and hasattr(node, "args") and node.is_potentially_variable()


def inside_out(roots: list[Any], *, into_linear: bool) -> list[Any]:
    """List the subexpressions, each once, and each after those that it is made of."""
    order: list[Any] = []
    seen, stack = set(), [(None, iter(roots))]
    while stack:
        for part in stack[-1][1]:
            if part.__class__ not in _LEAVES and id(part) not in seen and has_operands(part, into_linear=into_linear):
                seen.add(id(part))
                stack.append((part, iter(part.args)))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]


def operator_of(node: Any) -> str:
    """Name a node's operator, or raise Unsupported if it is not smooth."""
    if operator := OPERATORS.get(node.__class__):
        return operator
    if node.is_named_expression_type():
        return "sum"
    name = node.__class__.__name__
    with suppress(AttributeError, NotImplementedError):
        if node.__class__ is ex.UnaryFunctionExpression and node.getname() in SMOOTH_FUNCTIONS:
            return node.getname()
        # A subclass may compute anything under a known function's name.
        name = name if node.getname() in SMOOTH_FUNCTIONS else node.getname()
    raise Unsupported(
        f"uses {name}, which is not smooth or not known. "
        f"Use + - * / ** and {', '.join(SMOOTH_FUNCTIONS)}; "
        "for abs, min or max, add a variable and two constraints"
    )


def has_no_negative_variable(constant: Any) -> bool:
    return all(variable.value >= 0 for variable in identify_variables(constant))


def number_of(node: Any) -> float:
    """Evaluate a node that does not vary."""
    if node.__class__ in PLAIN_NUMBERS:
        return node
    _require_constant(node)
    number = value_of(node, exception=False)
    if number is None:
        raise Unsupported(f"uses {node}, which has no value. Give it one")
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
                f"uses {node} in a way that is not known ({parent.__class__.__name__}). "
                "Write it with plain indices and Pyomo's own operators"
            )


def _is_constant_leaf(leaf: Any) -> bool:
    if isinstance(leaf, IndexTemplate):
        return False
    if leaf.is_component_type() and leaf.is_indexed():
        return isinstance(leaf, IndexedParam) or all(getattr(member, "fixed", False) for member in leaf.values())
    return leaf.fixed if leaf.is_variable_type() else not leaf.is_potentially_variable()
