"""One run of IPOPT, through cyipopt."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import cyipopt
import numpy as np

from wfopt._errors import InputError
from wfopt._optimization.padding import padded
from wfopt._optimization.pivots import Pivoted
from wfopt._optimization.presolve import Presolved
from wfopt._optimization.program import Program
from wfopt._organization.levels import Array

VERSION = f"IPOPT {'.'.join(map(str, cyipopt.IPOPT_VERSION))} (cyipopt {cyipopt.__version__})"
FEASIBLE = 1e-8

_CAREFUL: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # a stray ipopt.opt must not change a result
    "tol": 1e-9,
    "compl_inf_tol": 1e-11,  # keeps dust far below any real number of people
    "max_iter": 500,
    "bound_relax_factor": 0.0,  # the wage bill is undefined below A = 0
    "nlp_scaling_method": "none",
    "mumps_pivot_order": 6,  # QAMD: a company-wide limit is a dense row
}
# Tried first on a convex program, where the certificate shows if the shortcuts did harm.
_QUICK: dict[str, Any] = {
    "fast_step_computation": "yes",
    "min_refinement_steps": 0,
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_mem_percent": 100,
    "constr_mult_init_max": 0.0,
    "barrier_tol_factor": 100.0,  # more barrier problems, each solved more loosely: fewer iterations in all
    "mu_superlinear_decrease_power": 1.3,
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


class Structure(NamedTuple):
    """What makes a large program cheaper to factorise: see `Pivoted` and `padded`."""

    pivot_rows: Array
    pivot_columns: Array
    group: Array


class Ipopt:
    """IPOPT set up for one program, ready for any number of starts."""

    def __init__(
        self,
        program: Program,
        left_out: Array,
        options: Mapping[str, Any],
        *,
        quick: bool,
        structure: Structure | None = None,
    ) -> None:
        self._program = program
        self._pivoted = Pivoted(program, structure.pivot_rows, structure.pivot_columns) if structure else None
        inner = self._pivoted.program if self._pivoted else program
        self._presolved = reduced = Presolved(inner, left_out)
        self._callbacks = _Callbacks(inner, reduced, structure.group if structure else None)
        bounds = (reduced.lower, reduced.upper, reduced.row_lower, reduced.row_upper)
        self._problem = cyipopt.Problem(inner.size, len(reduced.kept), self._callbacks, *bounds)
        constant = "yes" if program.is_linear.all() else "no"
        defaults = _CAREFUL | {"jac_c_constant": constant, "jac_d_constant": constant} | (_QUICK if quick else {})
        for name, value in (defaults | dict(options)).items():
            _set_option(self._problem, name, value)

    def run(self, start: Array, on_iteration: Callable[[int], None] | None = None) -> Run:
        pivoted, reduced, callbacks = self._pivoted, self._presolved, self._callbacks
        callbacks.iterations, callbacks.on_iteration = 0, on_iteration
        start = np.clip(pivoted.forward @ start if pivoted else start, reduced.lower, reduced.upper)
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            x, info = self._problem.solve(start)
            multipliers = reduced.multipliers(x, info["mult_g"])
            if pivoted:
                x, multipliers = pivoted.backward @ x, pivoted.multipliers(x, multipliers)
            objective, feasible = self._program.objective(x), self._program.violation(x) <= FEASIBLE
        status = _STATUS.get(info["status"], f"failed ({info['status']})")
        finished = status in ("converged", "acceptable", "stalled") and np.isfinite(objective)
        if finished and not feasible:
            status = "not feasible"
        return Run(status, callbacks.iterations, objective if finished and feasible else None, x, multipliers)


class _Callbacks:
    """The presolved program, under the names that cyipopt calls."""

    def __init__(self, program: Program, presolved: Presolved, group: Array | None) -> None:
        self._program, self._kept, terms = program, presolved.kept, program.terms
        position = np.full(program.row_count, -1)
        position[self._kept] = np.arange(len(self._kept))
        self._entries = np.flatnonzero(position[program.jacobian_row] >= 0)
        self._jacobian = position[program.jacobian_row[self._entries]], program.jacobian_column[self._entries]
        # cyipopt reads an empty pattern as "no Hessian", so there is always a zero in the corner.
        self._hessian = np.append(terms.hessian_row, 0), np.append(terms.hessian_column, 0)
        if group is not None:
            free = presolved.upper > presolved.lower
            self._jacobian, self._hessian = padded(self._jacobian, self._hessian, group, free)
        self._jacobian_zeros = np.zeros(len(self._jacobian[0]) - len(self._entries))
        self._hessian_zeros = np.zeros(len(self._hessian[0]) - len(terms.hessian_row))
        self._all_multipliers = np.zeros(program.row_count)
        self.objective, self.gradient = program.objective, program.gradient
        self.iterations = 0
        self.on_iteration: Callable[[int], None] | None = None

    def constraints(self, x: Array) -> Array:
        return self._program.rows(x)[self._kept]

    def jacobianstructure(self) -> tuple[Array, Array]:
        return self._jacobian

    def jacobian(self, x: Array) -> Array:
        return np.concatenate([self._program.jacobian(x)[self._entries], self._jacobian_zeros])

    def hessianstructure(self) -> tuple[Array, Array]:
        return self._hessian

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        self._all_multipliers[self._kept] = multipliers
        return np.concatenate([self._program.hessian(x, self._all_multipliers, objective_factor), self._hessian_zeros])

    def intermediate(self, mode: int, iteration: int, *figures: float) -> bool:
        self.iterations = iteration
        if self.on_iteration:
            self.on_iteration(iteration)
        return True


def _set_option(problem: Any, name: str, value: Any) -> None:
    for spelling in (value, float(value)) if type(value) is int else (value,):
        try:
            problem.add_option(name, spelling)
            return
        except (TypeError, OverflowError):
            continue
    raise InputError(f"IPOPT does not accept {name} = {value!r}. Check the name and value in IPOPT's list of options.")
