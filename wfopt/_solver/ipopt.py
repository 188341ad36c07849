"""Runs IPOPT once: cyipopt's wherever that imports, and otherwise the one in CasADi's wheel."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple

import numpy as np

from wfopt._core.arrays import Array, sums
from wfopt._core.issues import Place, refusal
from wfopt._core.workers import interrupt_put_off
from wfopt._solver.chain import Chain, padded
from wfopt._solver.program import Program

try:
    with interrupt_put_off():  # Ctrl-C would pass for a failed import.
        import cyipopt as _binding

    VERSION = f"IPOPT {'.'.join(map(str, _binding.IPOPT_VERSION))} (cyipopt {_binding.__version__})"
except Exception:  # A build for another NumPy or another IPOPT fails with more than ImportError.
    from wfopt._solver import casadi_ipopt

    _binding, VERSION = casadi_ipopt, casadi_ipopt.version()

# These options hold for every run, unless the user sets others.
_CAREFUL: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # An ipopt.opt in the working folder must not change a result.
    "tol": 1e-9,
    "compl_inf_tol": 1e-11,  # This keeps residue far below any real quantity.
    "max_iter": 500,
    "bound_relax_factor": 0.0,  # A term may be undefined past a bound.
    "nlp_scaling_method": "none",
    "mumps_pivot_order": 6,  # The QAMD ordering copes with dense rows, such as a limit on a total.
}
# These shortcuts are tried first on a convex program, where the certificate shows if the shortcuts did harm.
_QUICK: dict[str, Any] = {
    "fast_step_computation": "yes",
    "min_refinement_steps": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "constr_mult_init_max": 0.0,
    "barrier_tol_factor": 100.0,  # Solving more barrier problems, each more loosely, takes fewer iterations.
    "mu_superlinear_decrease_power": 1.3,
    "max_iter": 150,
}
# These keep IPOPT near a start that is close to a solution, whose multipliers are not known. See `warm_options`.
_NEAR: dict[str, Any] = {
    "mu_init": 1e-4,
    "bound_mult_init_method": "mu-based",
    **dict.fromkeys(("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac"), 1e-3),
}
Manner = Literal["warm", "near", "quick", "careful"]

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

# A whole number below this size is tried both as a float and as an integer option.
_LARGEST_WHOLE = 1e300

# MUMPS keeps global state, so only one thread may be in it.
_ONE_AT_A_TIME = threading.Lock()
if hasattr(os, "register_at_fork"):  # A child must not inherit the lock from a thread that it does not have.
    os.register_at_fork(
        before=_ONE_AT_A_TIME.acquire, after_in_parent=_ONE_AT_A_TIME.release, after_in_child=_ONE_AT_A_TIME.release
    )


def warm_options(barrier: float = 1e-5, push: float = 1e-6) -> dict[str, Any]:
    """Give the options that keep IPOPT near a start and its multipliers. It would first move far from the bounds."""
    pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
    return {"mu_init": barrier} | {f"warm_start_{name}": push for name in pushes}


class Stop(NamedTuple):
    """Records where IPOPT stopped, as a point of the program before the chain."""

    status: str
    iterations: int
    x: Array
    multipliers: Array

    @property
    def finished(self) -> bool:
        return self.status in ("converged", "acceptable", "stalled")


class Ipopt:
    """Sets IPOPT up for the last program of a chain, ready for any number of starts. `groups` are for `padded`."""

    def __init__(
        self, chain: Chain, options: Mapping[str, Any], *, manner: Manner, groups: Array | None = None
    ) -> None:
        self._chain, program = chain, chain.program
        self._callbacks = _Callbacks(program, groups)
        self._problem = _binding.Problem(
            n=program.size,
            m=program.row_count,
            problem_obj=self._callbacks,
            lb=program.lower,
            ub=program.upper,
            cl=program.row_lower,
            cu=program.row_upper,
        )
        constant = "yes" if program.is_linear.all() else "no"
        settings = _CAREFUL | {"jac_c_constant": constant, "jac_d_constant": constant}
        settings |= {
            "careful": {},
            "quick": _QUICK,
            "near": _QUICK | _NEAR,
            "warm": _QUICK | warm_options() | {"warm_start_init_point": "yes"},
        }[manner]
        settings |= {name: _spelling(name, value) for name, value in options.items()}
        for name, value in settings.items():
            self._problem.add_option(name, value)

    def run(self, start: Array, on_iteration: Callable[[int], None] | None = None, guess: Array | None = None) -> Stop:
        """Solve from `start`. A warm run also needs a `guess` of the multipliers."""
        callbacks = self._callbacks
        callbacks.iterations, callbacks.on_iteration = 0, on_iteration
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            x, duals = self._chain.forward(start), {}
            if guess is not None:
                of_rows = self._chain.forward_multipliers(guess)
                slope = self._chain.program.reduced_cost(x, of_rows)
                duals = {"lagrange": of_rows, "zl": np.maximum(slope, 0), "zu": np.maximum(-slope, 0)}
            x, info = self._problem.solve(x, **duals)
            x, multipliers = self._chain.back(x, info["mult_g"])
        return Stop(_STATUS.get(info["status"], f"failed ({info['status']})"), callbacks.iterations, x, multipliers)


class _Places:
    """Holds a sparsity pattern with each place once, because cyipopt and MUMPS pay for every entry."""

    def __init__(self, row: Array, column: Array, width: int) -> None:
        places, self._slot = np.unique(row.astype(np.int64) * width + column, return_inverse=True)
        rows, columns = np.divmod(places, width)
        self.pattern = rows.astype(np.int32), columns.astype(np.int32)  # IPOPT's own type, and half the memory

    def filled(self, values: Array) -> Array:
        """Add up the entries' values by place. Entries beyond the end of `values` count as zero."""
        return sums(self._slot[: len(values)], values, len(self.pattern[0]))


class _Callbacks:
    """Offers a program's functions under the names that cyipopt calls."""

    def __init__(self, program: Program, groups: Array | None) -> None:
        self._program, terms = program, program.terms
        jacobian = program.jacobian_row, program.jacobian_column
        # cyipopt reads an empty pattern as "no Hessian", so there is always a zero in the corner.
        hessian = np.append(terms.hessian_row, 0), np.append(terms.hessian_column, 0)
        if groups is not None:
            jacobian = padded(jacobian, groups, program.upper > program.lower)
        self._jacobian, self._hessian = _Places(*jacobian, program.size), _Places(*hessian, program.size)
        self.objective, self.gradient, self.constraints = program.objective, program.gradient, program.rows
        self.iterations = 0
        self.on_iteration: Callable[[int], None] | None = None

    def jacobianstructure(self) -> tuple[Array, Array]:
        return self._jacobian.pattern

    def jacobian(self, x: Array) -> Array:
        return self._jacobian.filled(self._program.jacobian(x))

    def hessianstructure(self) -> tuple[Array, Array]:
        return self._hessian.pattern

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        return self._hessian.filled(self._program.hessian(x, multipliers, objective_factor))

    def intermediate(self, mode: int, iteration: int, *figures: float) -> bool:
        self.iterations = iteration
        if self.on_iteration:
            # MUMPS is idle now, and the callback may well solve something itself.
            _ONE_AT_A_TIME.release()
            try:
                self.on_iteration(iteration)
            finally:
                _ONE_AT_A_TIME.acquire()
        return True


def _spelling(name: str, value: Any) -> Any:
    """Convert an option's value to the type that IPOPT wants, or raise InputError if it accepts none."""
    spellings = [value]
    if isinstance(value, bool):
        spellings = ["yes" if value else "no"]
    elif isinstance(value, float) and not math.isfinite(value):
        spellings = []
    elif isinstance(value, int | float) and abs(value) < _LARGEST_WHOLE and value == int(value):
        spellings = [float(value), int(value)]
    with _ONE_AT_A_TIME:
        for spelling in spellings:
            with suppress(TypeError, OverflowError):
                _silenced().add_option(name, spelling)
                return spelling
    raise refusal(
        "bad_option",
        f"IPOPT does not accept {name} = {value!r}.",
        "Check the name and value in IPOPT's list of options.",
        Place(column="ipopt_options"),
    )


@cache
def _silenced() -> Any:
    """Make a problem on which to try options. IPOPT prints refusals until a first solve has applied print_level."""
    callbacks = SimpleNamespace(
        objective=lambda x: 0.0,
        gradient=lambda x: np.zeros(1),
        constraints=lambda x: x,
        jacobian=lambda x: np.ones(1),
        hessian=lambda *point: np.zeros(1),
        jacobianstructure=lambda: ([0], [0]),
        hessianstructure=lambda: ([0], [0]),
        intermediate=lambda *figures: True,
    )
    problem = _binding.Problem(1, 1, callbacks, [0.0], [1.0], [0.0], [1.0])
    for name, value in _CAREFUL.items():
        problem.add_option(name, value)
    problem.solve([0.5])
    return problem
