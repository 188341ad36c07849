"""Exact sparse derivatives of the nonlinear terms, from CasADi.

Each shape is differentiated once, however many terms share it, and then mapped over them.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import Any

import casadi
import numpy as np

from wfopt._optimization.expressions import Shape, Terms
from wfopt._organization.levels import Array

_ARITHMETIC: dict[str, Any] = {
    "sum": lambda *parts: reduce(operator.add, parts),
    "product": operator.mul,
    "quotient": operator.truediv,
    "negation": operator.neg,
    "pow": operator.pow,
}


def _symbolic(shape: Shape, variables: Any, constants: Any) -> Any:
    kind, *parts = shape
    if kind == "variable":
        return variables[parts[0]]
    if kind == "constant":
        return constants[parts[0]]
    if kind == "power":
        return _symbolic(parts[0], variables, constants) ** parts[1]
    apply = _ARITHMETIC.get(kind) or getattr(casadi, kind)
    return apply(*(_symbolic(part, variables, constants) for part in parts))


@lru_cache(maxsize=256)
def _differentiate(shape: Shape, width: int, constant_count: int) -> tuple[Any, list[int], list[int]]:
    """A function of scaled variables giving value, gradient and lower Hessian, and the Hessian's pattern."""
    scaled, given = casadi.SX.sym("x", width), casadi.SX.sym("k", width + constant_count)
    term = _symbolic(shape, scaled * given[:width], given[width:] if constant_count else None)
    hessian, gradient = casadi.hessian(term, scaled)
    lower = casadi.tril(hessian)
    outputs = [term, gradient, casadi.vertcat(*lower.nonzeros())]
    function = casadi.Function("term", [scaled, given], [casadi.densify(output) for output in outputs])
    return function, *lower.sparsity().get_triplet()


class NonlinearTerms:
    """All nonlinear terms of a program, as flat arrays over terms, gradient entries and Hessian entries."""

    def __init__(self, groups: Mapping[Shape, Terms], scale: Array) -> None:
        pieces: list[list[Array]] = [[] for _ in range(5)]
        functions, first = [], 0
        for shape, terms in groups.items():
            count = len(terms.rows)
            columns = np.array(terms.columns, dtype=int).reshape(count, -1)
            constants = np.array(terms.constants, dtype=float).reshape(count, len(terms.constants) // count)
            function, left, right = _differentiate(shape, columns.shape[1], constants.shape[1])
            index = np.arange(first, first := first + count)
            for piece, part in zip(
                pieces,
                (
                    columns,
                    np.repeat(index, columns.shape[1]),
                    np.maximum(columns[:, left], columns[:, right]),
                    np.minimum(columns[:, left], columns[:, right]),
                    np.repeat(index, len(left)),
                ),
                strict=True,
            ):
                piece.append(part.ravel())
            sizes = (count, columns.size, count * len(left))
            functions.append((function.map(count), np.hstack([scale[columns], constants]).ravel(), sizes))

        flat = [np.concatenate(piece or [np.zeros(0, dtype=int)]) for piece in pieces]
        self.gradient_column, self.gradient_term, self.hessian_row, self.hessian_column, self.hessian_term = flat
        self.row = np.array([row for terms in groups.values() for row in terms.rows], dtype=int)
        self.weight = np.array([weight for terms in groups.values() for weight in terms.weights], dtype=float)
        self.known_convex = np.array([known for terms in groups.values() for known in terms.known_convex], bool)

        self._inputs = np.full(len(self.gradient_column), np.nan)
        self._outputs = (
            np.zeros(first),
            np.zeros(len(self.gradient_column)),
            np.zeros(len(self.hessian_term)),
        )
        self._calls = []
        starts = np.zeros(3, dtype=int)
        for function, given, sizes in functions:
            # CasADi reads and writes these arrays in place; its usual conversions cost more than the terms.
            buffer, call = function.buffer()
            buffer.set_arg(0, memoryview(self._inputs[starts[1] : starts[1] + sizes[1]]))  # type: ignore[arg-type]
            buffer.set_arg(1, memoryview(given))  # type: ignore[arg-type]
            for which, output in enumerate(self._outputs):
                if sizes[which]:
                    buffer.set_res(which, memoryview(output[starts[which] : starts[which] + sizes[which]]))  # type: ignore[arg-type]
            self._calls.append((call, function, buffer, given))
            starts += sizes

    def at(self, x: Array) -> tuple[Array, Array, Array]:
        """Unweighted values, gradient entries and Hessian entries; overwritten by the next call."""
        inputs = x[self.gradient_column]
        if inputs.tobytes() != self._inputs.tobytes():
            self._inputs[:] = inputs
            for call, *_ in self._calls:
                call()
        return self._outputs
