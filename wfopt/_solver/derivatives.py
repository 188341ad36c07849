"""Computes exact sparse derivatives of the nonlinear terms, with CasADi.

Each shape is differentiated once, however many terms share it, and then mapped over them.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import casadi
import numpy as np

from wfopt._core.arrays import Array
from wfopt._solver.expressions import Shape

_ARITHMETIC: dict[str, Any] = {
    "sum": lambda *parts: reduce(operator.add, parts),
    "product": operator.mul,
    "quotient": operator.truediv,
    "negation": operator.neg,
    "pow": operator.pow,
}


# A formula is a function of a term's variables, then its constants, and lastly the exponential function to use.
Formula = Callable[..., Any]


def _symbolic(shape: Shape | Formula, variables: Any, constants: Any) -> Any:
    """Build the CasADi expression for a shape or a formula."""
    if callable(shape):
        return shape(*casadi.vertsplit(variables), *casadi.vertsplit(constants), casadi.exp)
    values: list[Any] = []
    for kind, *parts in shape:
        if kind in ("variable", "constant"):
            values.append((variables if kind == "variable" else constants)[parts[0]])
        elif kind == "power":
            values.append(values[parts[0]] ** parts[1])
        else:
            apply = _ARITHMETIC.get(kind) or getattr(casadi, kind)
            values.append(apply(*(values[part] for part in parts)))
    return values[-1]


@lru_cache(maxsize=256)
def _differentiate(shape: Shape | Formula, width: int, constant_count: int) -> tuple[Any, list[int], list[int]]:
    """Build a function of scaled variables that gives a term's value, gradient and lower Hessian.

    Return it with the rows and the columns of the Hessian's entries.
    """
    scaled, given = casadi.SX.sym("x", width), casadi.SX.sym("k", width + constant_count)
    term = _symbolic(shape, scaled * given[:width], given[width:] if constant_count else None)
    hessian, gradient = casadi.hessian(term, scaled)
    lower = casadi.tril(hessian)
    outputs = [term, gradient, casadi.vertcat(*lower.nonzeros())]
    function = casadi.Function("term", [scaled, given], [casadi.densify(output) for output in outputs])
    return function, *lower.sparsity().get_triplet()


def _joined(indices: list[Array]) -> Array:
    return np.concatenate(indices) if indices else np.zeros(0, dtype=int)


class TermGroup(NamedTuple):
    """Holds the terms of one shape, with a row of `columns` and of `constants` for each."""

    shape: Shape | Formula
    columns: Array
    constants: Array


class NonlinearTerms:
    """Evaluates all nonlinear terms of a program, as flat arrays over terms, gradient entries and Hessian entries.

    The terms are functions of `scale · x`, and their derivatives are with respect to x.
    """

    def __init__(self, groups: Sequence[TermGroup], scale: Array) -> None:
        self._groups = groups
        gradient_column, gradient_term, hessian_row, hessian_column, hessian_term = [], [], [], [], []
        functions, count = [], 0
        for shape, columns, constants in groups:
            function, left, right = _differentiate(shape, columns.shape[1], constants.shape[1])
            term = np.arange(count, count + len(columns))
            count += len(columns)
            gradient_column.append(columns.ravel())
            gradient_term.append(np.repeat(term, columns.shape[1]))
            first, second = columns[:, left].ravel(), columns[:, right].ravel()
            hessian_row.append(np.maximum(first, second))
            hessian_column.append(np.minimum(first, second))
            hessian_term.append(np.repeat(term, len(left)))
            sizes = (len(term), columns.size, len(term) * len(left))
            functions.append((function.map(len(term)), np.hstack([scale[columns], constants]).ravel(), sizes))
        self.gradient_column, self.gradient_term = _joined(gradient_column), _joined(gradient_term)
        self.hessian_row, self.hessian_column = _joined(hessian_row), _joined(hessian_column)
        self.hessian_term = _joined(hessian_term)

        self._inputs = np.full(len(self.gradient_column), np.nan)
        self._outputs = (np.zeros(count), np.zeros(len(self.gradient_column)), np.zeros(len(self.hessian_term)))
        self._evaluated = False
        self._calls = self._bind(functions)

    def _bind(self, functions: list[tuple[Any, Array, tuple[int, int, int]]]) -> list[tuple[Any, ...]]:
        """Point each group's function at its part of the inputs and outputs.

        Return each call together with the objects that must stay alive for it.
        """
        calls = []
        starts = np.zeros(3, dtype=int)
        for function, given, sizes in functions:
            # CasADi reads and writes these arrays in place; its usual conversions cost more than the terms.
            buffer, call = function.buffer()
            buffer.set_arg(0, memoryview(self._inputs[starts[1] : starts[1] + sizes[1]]))  # type: ignore[arg-type]
            buffer.set_arg(1, memoryview(given))  # type: ignore[arg-type]
            for which, output in enumerate(self._outputs):
                if sizes[which]:
                    buffer.set_res(which, memoryview(output[starts[which] : starts[which] + sizes[which]]))  # type: ignore[arg-type]
            calls.append((call, function, buffer, given))
            starts += sizes
        return calls

    def followed_by(self, group: TermGroup) -> NonlinearTerms:
        """Make these terms and some more, in the model's own units."""
        groups = [*self._groups, group]
        return NonlinearTerms(groups, np.ones(max(each.columns.max(initial=0) for each in groups) + 1))

    def in_units_of(self, scale: Array) -> NonlinearTerms:
        """Make the same terms for variables in units of `scale`. This replaces any earlier scale."""
        return NonlinearTerms(self._groups, scale)

    def at(self, x: Array) -> tuple[Array, Array, Array]:
        """Compute the unweighted values, gradient entries and Hessian entries. The next call overwrites them."""
        inputs = x[self.gradient_column]
        if not self._evaluated or inputs.tobytes() != self._inputs.tobytes():
            self._inputs[:], self._evaluated = inputs, True
            for call, *_ in self._calls:
                call()
        return self._outputs
