"""Linear programs over a program's linear rows, solved by HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from wfopt._arrays import Array
from wfopt._errors import SolverError
from wfopt._solver.program import Program

_OPTIMAL, _INFEASIBLE, _UNBOUNDED = 0, 2, 3
_LARGE = 5000
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class Polyhedron:
    """The linear rows, each finite side as an inequality `matrix · x ≤ bound`."""

    def __init__(self, program: Program) -> None:
        uppers = np.flatnonzero(program.is_linear & np.isfinite(program.row_upper))
        lowers = np.flatnonzero(program.is_linear & np.isfinite(program.row_lower))
        self.row = np.concatenate([uppers, lowers])
        self.sign = np.repeat([1.0, -1.0], [len(uppers), len(lowers)])
        self._matrix = sparse.vstack([program.matrix[uppers], -program.matrix[lowers]], format="csr")
        self._bound = np.concatenate([program.row_upper[uppers], -program.row_lower[lowers]])
        self._box = np.column_stack([program.lower, program.upper])
        self._row_count = program.row_count

    def is_empty(self) -> bool:
        nothing = np.zeros(len(self._box))
        return _linprog(nothing, self._matrix, self._bound, self._box).status == _INFEASIBLE

    def minimise(self, cost: Array) -> tuple[float, Array] | None:
        """The least value of `cost · x` and its row multipliers; None if there is no least value."""
        found = _linprog(cost, self._matrix, self._bound, self._box)
        if found.status != _OPTIMAL:
            return None
        return found.fun, np.bincount(self.row, -self.sign * found.ineqlin.marginals, self._row_count)

    def stretch(self, hard: Array, elastic: Array) -> tuple[Array, Array, Array] | None:
        """Hold the `hard` rows, break the `elastic` ones as little as possible in total, and ignore the rest.

        Gives the point, and for every row its breach and whether it holds the answer up. None if the hard
        rows alone cannot hold.
        """
        sides = np.flatnonzero((hard | elastic)[self.row])
        giving, matrix = np.flatnonzero(elastic[self.row[sides]]), self._matrix[sides]
        if not len(sides):
            return np.zeros(len(self._box)), np.zeros(self._row_count), np.zeros(self._row_count, dtype=bool)
        used = np.flatnonzero(
            np.bincount(matrix.indices, minlength=len(self._box)) | (self._box[:, 0] > self._box[:, 1])
        )
        slacks = sparse.csr_array((-np.ones(len(giving)), (giving, np.arange(len(giving)))), (len(sides), len(giving)))
        found = _linprog(
            np.repeat([0.0, 1.0], [len(used), len(giving)]),
            sparse.hstack([matrix[:, used], slacks]),
            self._bound[sides],
            np.vstack([self._box[used], np.tile([0, np.inf], (len(giving), 1))]),
        )
        if found.status != _OPTIMAL:
            return None
        x = np.clip(0.0, *self._box.T)
        x[used] = found.x[: len(used)]
        breach = np.bincount(self.row, np.maximum(self._matrix @ x - self._bound, 0), self._row_count)
        pressure = np.bincount(self.row[sides], np.abs(found.ineqlin.marginals), self._row_count)
        return x, breach, pressure > 1e-12

    def pieces(self, rows: Array) -> Array:
        """A number for each of `rows`, the same where they are connected through variables; −1 for the others."""
        sides = np.flatnonzero(rows[self.row])
        piece = np.full(self._row_count, -1)
        piece[self.row[sides]] = connected_rows(self._matrix[sides])
        return piece


def connected_rows(matrix: Any) -> Array:
    """A number for each row of a sparse matrix, the same for rows that are connected through shared columns."""
    links = abs(matrix)
    return connected_components(sparse.block_array([[None, links], [links.T, None]]), directed=False)[1][
        : links.shape[0]
    ]


def _linprog(cost: Array, matrix: Any, bound: Array, box: Array) -> Any:
    # The simplex method takes minutes on a large program with a dense row.
    for method, presolve in (("highs-ipm" if len(bound) > _LARGE else "highs", True), ("highs-ds", False)):
        options = _TOLERANCES | {"presolve": presolve}
        found = linprog(cost, A_ub=matrix, b_ub=bound, bounds=box, method=method, options=options)
        if found.status in (_OPTIMAL, _INFEASIBLE, _UNBOUNDED):
            return found
    raise SolverError(f"HiGHS could not solve a linear program: {found.message} Look for extreme values in the model.")
