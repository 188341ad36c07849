"""One run of IPOPT, through cyipopt."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import cyipopt
import numpy as np

from wfopt._errors import InputError
from wfopt._optimization.presolve import Presolved
from wfopt._optimization.program import Program
from wfopt._organization.levels import Array

VERSION = f"IPOPT {'.'.join(map(str, cyipopt.IPOPT_VERSION))} (cyipopt {cyipopt.__version__})"
FEASIBLE = 1e-8

_CAREFUL: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # a stray ipopt.opt must not change a result
    "tol": 1e-10,
    "max_iter": 500,
    "mu_min": 1e-14,
    "bound_relax_factor": 0.0,  # the wage bill is undefined below A = 0
    "nlp_scaling_method": "none",
    "mumps_pivot_order": 6,  # QAMD: a company-wide limit is a dense row
}
# Tried first on a convex program, where the certificate shows if the shortcuts did harm.
_QUICK: dict[str, Any] = {
    "mu_strategy": "adaptive",
    "max_iter": 150,
}

_STATUS = {
    0: "converged",
    1: "acceptable",
    2: "locally infeasible",
    3: "stalled",
    4: "diverged",
    6: "converged",
    -1: "iteration limit",
    -2: "restoration failed",
    -3: "step failed",
    -4: "time limit",
    -5: "time limit",
    -10: "too few degrees of freedom",
    -12: "invalid option",
    -13: "invalid number",
}

# MUMPS keeps global state.
_ONE_AT_A_TIME = threading.Lock()


class Run(NamedTuple):
    """Where IPOPT stopped. `objective` is scaled, and None unless it converged to a feasible point."""

    status: str
    iterations: int
    objective: float | None
    x: Array
    multipliers: Array


class Ipopt:
    """IPOPT set up for one program, ready for any number of starts. cyipopt calls the public methods."""

    def __init__(
        self,
        program: Program,
        presolved: Presolved,
        options: Mapping[str, Any],
        on_iteration: Callable[[int], None] | None = None,
    ) -> None:
        self._program, self._presolved, self._options = program, presolved, options
        self._on_iteration, self._iterations = on_iteration, 0
        self._position = np.full(program.row_count, -1)
        self._position[presolved.kept] = np.arange(len(presolved.kept))
        self._entries = np.flatnonzero(self._position[program.jacobian_row] >= 0)
        self._all_multipliers = np.zeros(program.row_count)
        self.objective, self.gradient = program.objective, program.gradient

    def run(self, start: Array, *, quick: bool) -> Run:
        program, presolved = self._program, self._presolved
        problem = cyipopt.Problem(
            program.size, len(presolved.kept), self, presolved.lower, presolved.upper, presolved.row_lower, presolved.row_upper
        )
        constant = "yes" if program.is_linear.all() else "no"
        options = _CAREFUL | {"jac_c_constant": constant, "jac_d_constant": constant} | (_QUICK if quick else {})
        for name, value in (options | dict(self._options)).items():
            _set_option(problem, name, value)
        self._iterations = 0
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            x, info = problem.solve(np.clip(start, presolved.lower, presolved.upper))
            problem.close()
            multipliers = presolved.multipliers(x, info["mult_g"])
            rows = program.rows(x)[presolved.kept]
            feasible = np.all((rows >= presolved.row_lower - FEASIBLE) & (rows <= presolved.row_upper + FEASIBLE))
            objective = program.objective(x)
        status = _STATUS.get(info["status"], f"failed ({info['status']})")
        finished = status in ("converged", "acceptable", "stalled") and np.isfinite(objective)
        if finished and not feasible:
            status = "not feasible"
        return Run(status, self._iterations, objective if finished and feasible else None, x, multipliers)

    def constraints(self, x: Array) -> Array:
        return self._program.rows(x)[self._presolved.kept]

    def jacobianstructure(self) -> tuple[Array, Array]:
        program = self._program
        return self._position[program.jacobian_row[self._entries]], program.jacobian_column[self._entries]

    def jacobian(self, x: Array) -> Array:
        return self._program.jacobian(x)[self._entries]

    def hessianstructure(self) -> tuple[Array, Array]:
        # cyipopt reads an empty pattern as "no Hessian", so there is always a zero in the corner.
        terms = self._program.terms
        return np.append(terms.hessian_row, 0), np.append(terms.hessian_column, 0)

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        self._all_multipliers[self._presolved.kept] = multipliers
        return np.append(self._program.hessian(x, self._all_multipliers, objective_factor), 0.0)

    def intermediate(self, mode: int, iteration: int, *figures: float) -> bool:
        self._iterations = iteration
        if self._on_iteration:
            self._on_iteration(iteration)
        return True


def _set_option(problem: Any, name: str, value: Any) -> None:
    for spelling in (value, float(value)) if type(value) is int else (value,):
        try:
            problem.add_option(name, spelling)
            return
        except (TypeError, OverflowError):
            continue
    raise InputError(f"IPOPT does not accept {name} = {value!r}. Check the name and value in IPOPT's list of options.")
