"""Splits Pyomo expressions into sparse linear coefficients and nonlinear terms grouped by shape.

Nothing here recurses, and a subexpression that is used twice is read once, so expressions may be of any depth.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from typing import Any

from pyomo.core.base.expression import ExpressionData, ScalarExpression
from pyomo.core.expr import numeric_expr as ex

from wfopt._solver.nodes import OPERATORS, PLAIN_NUMBERS, fixed_value, inside_out, number_of
from wfopt._solver.shapes import Shape, ShapeWriter, Terms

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
                    if factor.__class__ not in PLAIN_NUMBERS:
                        break
                    weight, node, kind = weight * factor, core, core.__class__
                key = id(node)
                column = column_of(key)
                if column is not None:
                    columns.append(column)
                    coefficients.append(weight)
                elif kind in PLAIN_NUMBERS:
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
        nodes = inside_out([part for _, part in parts], into_linear=False)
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
        if kind in PLAIN_NUMBERS:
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
            share = weight * (factor if factor.__class__ in PLAIN_NUMBERS else number_of(factor))
            column = self._column_of.get(id(core))
            if column is not None:
                self.columns.append(column)
                self.coefficients.append(share)
            elif not self._varies(core):
                self._constants.append(share * number_of(core))
            elif core.is_variable_type():
                self.columns.append(self._column(core))
                self.coefficients.append(share)
            else:
                self._weights[id(core)] = self._weights.get(id(core), 0.0) + share

    def _linear_parts(self, node: Any) -> list[tuple[float, Any]] | None:
        """Write the node as a sum of multiples of its operands, or return None if it is a nonlinear term."""
        operator, parts = OPERATORS.get(node.__class__), node.args
        if id(node) in self._convex:
            return None
        if operator == "sum" or node.is_named_expression_type():
            return [(1.0, part) for part in parts]
        if operator == "negation":
            return [(-1.0, parts[0])]
        if operator == "product" and not self._varies(parts[0]):
            return [(number_of(parts[0]), parts[1])]
        if operator == "product" and not self._varies(parts[1]):
            return [(number_of(parts[1]), parts[0])]
        if operator == "quotient" and not self._varies(parts[1]):
            return [(1 / number_of(parts[1]), parts[0])]
        if operator == "pow" and not self._varies(parts[1]) and number_of(parts[1]) in (0, 1):
            return [(1.0, parts[0] if number_of(parts[1]) else 1.0)]
        return None

    def _column(self, variable: Any) -> int:
        column = self._column_of.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column

    def _add_term(self, term: Any, weight: float, row: int) -> None:
        """Record a nonlinear term among those of its shape, or as a constant if nothing in it varies."""
        writer = ShapeWriter(self._varies, self._column)
        shape = writer.write(term)
        if not shape:
            self._constants.append(weight * number_of(term))
            return
        terms = self.terms.get(shape)
        if terms is None:
            terms = self.terms[shape] = Terms()
        terms.rows.append(row)
        terms.weights.append(weight)
        terms.columns.extend(writer.columns)
        terms.constants.extend(writer.constants)
        terms.known_convex.append(writer.within_domain and id(term) in self._convex)
