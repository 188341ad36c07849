"""The way into the solver."""

from __future__ import annotations

import numpy as np

from wfopt._errors import InfeasibleError
from wfopt._progress import Progress, silent
from wfopt._solver.conflict import diagnose
from wfopt._solver.linear import Polyhedron
from wfopt._solver.multistart import FEASIBLE, Optimum, multistart
from wfopt._solver.problem import Problem
from wfopt._solver.search import Search


def optimise(problem: Problem, search: Search, tell: Progress = silent, *, diagnosed: bool = True) -> Optimum:
    """Raises InfeasibleError if there is no solution, with the conflict if `diagnosed`; SolverError if IPOPT fails."""
    if not is_feasible(problem):
        tell(0, search.starts, "looking for the limits that conflict")
        raise diagnose(problem) if diagnosed else InfeasibleError("No plan meets the limits.")
    return multistart(problem, search, tell)


def is_feasible(problem: Problem) -> bool:
    """Whether the linear constraints can hold: a point that the program knows may show it, or else an LP decides."""
    scaled, witness = problem.scaled, problem.likely_feasible()
    with np.errstate(all="ignore"):
        if witness is not None and scaled.program.violation(scaled.forward(witness)) <= FEASIBLE / 1e3:
            return True
    return not Polyhedron(scaled.program).is_empty()
