"""Runs IPOPT from several starts, and gives the best of them its status."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InputError, SolverError, WfoptError
from wfopt._progress import Progress
from wfopt._solver.attempts import Run, Solver, best_of
from wfopt._solver.audit import OPTIMAL_GAP, Bound
from wfopt._solver.causes import cause_of_failure, cause_of_gap
from wfopt._solver.forks import side_by_side
from wfopt._solver.problem import Problem
from wfopt._solver.search import Search

# From this many variables, a convex program stops at a proved first start, unless the caller chose the starts.
_ONE_PROOF_IS_ENOUGH_FROM = 2500
# From this many variables, starts take long enough to be worth a process each.
_SIDE_BY_SIDE_FROM = 10_000


class Optimum(NamedTuple):
    """Holds every run, the best of them, and its point without residue.

    `bound` and `gap` are None if there is no bound. `doubt` says why the status is only "feasible".
    """

    status: Literal["optimal", "feasible", "local"]
    runs: list[Run]
    run: Run
    x: Array
    objective: float
    bound: Bound | None = None
    gap: float | None = None
    doubt: str | None = None

    @property
    def multipliers(self) -> Array:
        return self.run.stop.multipliers


def multistart(problem: Problem, search: Search, tell: Progress) -> Optimum:
    """Solve from each start and return the best result. Raise SolverError if no start gives a feasible point."""
    solver = Solver(problem, search.options)
    runs = _runs(problem, solver, search, tell)
    with np.errstate(all="ignore"):
        runs = [solver.rechecked(run) for run in runs]
        best = best_of(runs)
        if best is None:
            raise _no_start_converged(problem, runs)
        x = solver.tidied(best)
    objective, bound, gap = problem.program.objective(x), solver.bound, solver.gap(x)
    if bound and gap < 0:
        # The plan gains this little from the tolerance. Lowering the bound keeps it true, and shows the difference.
        bound, gap = bound._replace(value=2 * objective - bound.value), -gap
    if gap <= OPTIMAL_GAP:
        return Optimum("optimal", runs, best, x, objective, bound=bound, gap=gap)
    if not bound or not problem.program.is_convex:
        return Optimum("local", runs, best, x, objective)
    doubt = cause_of_gap(problem, best.stop.x, bound)
    if search.options:
        doubt = f"IPOPT's options may be too loose. {doubt}"
    if not np.isfinite(gap):
        return Optimum("feasible", runs, best, x, objective, doubt=doubt)
    return Optimum("feasible", runs, best, x, objective, bound=bound, gap=gap, doubt=doubt)


def _runs(problem: Problem, solver: Solver, search: Search, tell: Progress) -> list[Run]:
    """Run the starts. A large program may stop at its first proof, or make its first attempts side by side."""
    program, points, runs = problem.program, problem.starts(search.starts, search.seed), []
    if search.may_stop_early and program.size >= _ONE_PROOF_IS_ENOUGH_FROM and program.is_convex:
        runs.append(solver.run(points.pop(0), partial(_report, tell, 0, search.starts)))
        if solver.is_proved(runs[0]):
            return runs
    ahead = {}
    if program.size >= _SIDE_BY_SIDE_FROM:
        ahead = side_by_side(
            solver.first_attempt, points, lambda done: tell(len(runs) + done, search.starts, "starts side by side")
        )
    for number, point in enumerate(points):
        runs.append(solver.run(point, partial(_report, tell, len(runs), search.starts), ahead.get(number)))
    return runs


def _report(tell: Progress, done: int, starts: int, iteration: int) -> None:
    tell(done, starts, f"solving from start {done + 1}, iteration {iteration}")


def _no_start_converged(problem: Problem, runs: list[Run]) -> WfoptError:
    """Build the error that says how the starts ended, and what to try."""
    if runs[0].status == "invalid option":
        return InputError("IPOPT cannot work with the options given; its only linear solver may be mumps. Check them.")
    outcomes = ", ".join(f"{count} × {status}" for status, count in Counter(run.status for run in runs).items())
    advice = "Try more starts, another seed, or other IPOPT options."
    if not problem.program.is_convex and not problem.is_own_row.all():
        advice += " Nonlinear constraints that were added may be impossible to meet, or the objective unbounded."
    return SolverError(f"IPOPT failed from every start ({outcomes}). {cause_of_failure(problem, runs[0].x)} {advice}")
