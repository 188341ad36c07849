"""Linear programs over a program's linear rows, solved by HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np

from wfopt._errors import SolverError
from wfopt._optimization.program import Program
from wfopt._organization.levels import Array

_OPTIMAL, _INFEASIBLE, _UNBOUNDED = 0, 2, 3
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class Polyhedron:
    """The linear rows, each finite side as an inequality `matrix · x ≤ bound`."""

    def __init__(self, program: Program) -> None:
        from scipy import sparse

        uppers = np.flatnonzero(program.is_linear & np.isfinite(program.row_upper))
        lowers = np.flatnonzero(program.is_linear & np.isfinite(program.row_lower))
        rows = sparse.csr_array((program.coefficient, (program.row, program.column)), (program.row_count, program.size))
        self.row = np.concatenate([uppers, lowers])
        self.sign = np.repeat([1.0, -1.0], [len(uppers), len(lowers)])
        self._matrix = sparse.vstack([rows[uppers], -rows[lowers]], format="csr")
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

    def stretch(self, hard: Array, elastic: Array, *, evenly: bool) -> tuple[Array, Array, Array] | None:
        """Hold the `hard` rows and break the `elastic` ones as little as possible, in total or at the worst.

        Gives the point, and for every row its breach and whether it holds the answer up. None if the hard
        rows alone cannot hold.
        """
        from scipy import sparse

        sides = np.flatnonzero((hard | elastic)[self.row])
        giving = np.flatnonzero(elastic[self.row[sides]])
        count = 1 if evenly else len(giving)
        slack_of = np.zeros(len(giving), dtype=int) if evenly else np.arange(count)
        slacks = sparse.csr_array((-np.ones(len(giving)), (giving, slack_of)), (len(sides), count))
        found = _linprog(
            np.repeat([0.0, 1.0], [len(self._box), count]),
            sparse.hstack([self._matrix[sides], slacks]),
            self._bound[sides],
            np.vstack([self._box, np.tile([0, np.inf], (count, 1))]),
        )
        if found.status != _OPTIMAL:
            return None
        x = found.x[: len(self._box)]
        breach = np.bincount(self.row, np.maximum(self._matrix @ x - self._bound, 0), self._row_count)
        pressure = np.bincount(self.row[sides], np.abs(found.ineqlin.marginals), self._row_count)
        return x, breach, pressure > 1e-12


def _linprog(cost: Array, matrix: Any, bound: Array, box: Array) -> Any:
    from scipy.optimize import linprog

    for presolve in (True, False):
        found = linprog(cost, A_ub=matrix, b_ub=bound, bounds=box, options=_TOLERANCES | {"presolve": presolve})
        if found.status in (_OPTIMAL, _INFEASIBLE, _UNBOUNDED):
            return found
    raise SolverError(f"HiGHS could not solve a linear program: {found.message} Look for extreme values in the model.")
