"""IPOPT from several starts, and the proof that the best of them is optimal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InputError, SolverError, WfoptError
from wfopt._progress import Progress
from wfopt._solver.certificate import OPTIMAL_GAP, lower_bound, relative_gap
from wfopt._solver.chain import Chain
from wfopt._solver.ipopt import Ipopt, Stop
from wfopt._solver.problem import Problem
from wfopt._solver.program import Program
from wfopt._solver.scaling import Scaled
from wfopt._solver.search import Search

# Below this many variables, pivots and padding take longer to set up than they save.
_STRUCTURE_PAYS_FROM = 200


# Taken off the bound, so that rounding in a sum cannot put a plan below it.
_ROUNDING = 1e-11


FEASIBLE = 1e-8


class Run(NamedTuple):
    """One start. `objective` is None unless IPOPT converged to a feasible point."""

    status: str
    iterations: int
    objective: float | None
    x: Array
    multipliers: Array


class Optimum(NamedTuple):
    """Every run, the best of them, its point without dust, and a lower bound if the program is convex."""

    runs: list[Run]
    run: Run
    x: Array
    objective: float
    bound: float | None
    gap: float | None

    @property
    def status(self) -> Literal["optimal", "feasible", "local"]:
        if self.gap is None:
            return "local"
        return "optimal" if self.gap <= OPTIMAL_GAP else "feasible"


class Solver:
    """Runs IPOPT with its shortcuts where a certificate can vouch for the result, and carefully otherwise."""

    def __init__(self, problem: Problem, options: Mapping[str, Any], program: Program | None = None) -> None:
        self._problem, self._options, self._units = problem, options, problem.scaled.units
        self._program = program or problem.program
        self._scaled = Scaled(program, self._units) if program else problem.scaled
        self.bound = -np.inf

    @cached_property
    def _quick(self) -> Ipopt:
        pivots, groups = self._problem.structure() if self._program.size >= _STRUCTURE_PAYS_FROM else (None, None)
        chain = Chain(self._program, self._units, pivots, self._problem.implied_rows())
        return Ipopt(chain, self._options, quick=True, groups=groups)

    @cached_property
    def _careful(self) -> Ipopt:
        return Ipopt(Chain(self._program, self._units, None, self._problem.implied_rows()), self._options, quick=False)

    def run(self, start: Array, on_iteration: Callable[[int], None] | None = None) -> Run:
        if not self._program.is_convex:
            return self._judged(self._careful.run(start, on_iteration))
        first = self._judged(self._quick.run(start, on_iteration))
        if self._is_proved(first):
            return first
        second = self._judged(self._careful.run(start, on_iteration))
        return second if self._is_proved(second) else best_of([first, second]) or second

    def gap(self, objective: float, bound: float) -> float:
        return relative_gap(objective / self._units.objective, bound / self._units.objective)

    def _judged(self, stop: Stop) -> Run:
        with np.errstate(all="ignore"):
            objective = self._program.objective(stop.x)
            feasible = self._scaled.program.violation(self._scaled.forward(stop.x)) <= FEASIBLE
        finished = stop.finished and np.isfinite(objective)
        status = "not feasible" if finished and not feasible else stop.status
        return Run(status, stop.iterations, objective if finished and feasible else None, stop.x, stop.multipliers)

    def _is_proved(self, run: Run) -> bool:
        if run.objective is None:
            return False
        if self.gap(run.objective, self.bound) > OPTIMAL_GAP / 100:
            bound = lower_bound(self._scaled.program, *self._scaled.solution(run.x, run.multipliers))
            self.bound = max(self.bound, bound * self._units.objective)
        return self.gap(run.objective, self.bound) <= OPTIMAL_GAP / 10


def best_of(runs: list[Run]) -> Run | None:
    return min((run for run in runs if run.objective is not None), key=lambda run: run.objective or 0.0, default=None)


def multistart(problem: Problem, search: Search, tell: Progress) -> Optimum:
    solver, runs = Solver(problem, search.options), []
    for number, point in enumerate(problem.starts(search.starts, search.seed)):
        runs.append(solver.run(point, partial(_report, tell, number, search.starts)))
    if (best := best_of(runs)) is None:
        raise _no_start_converged(problem, runs)
    x = problem.without_dust(best.x)
    objective = problem.program.objective(x)
    if not problem.program.is_convex:
        return Optimum(runs, best, x, objective, None, None)
    bound = min(solver.bound, objective) - _ROUNDING * abs(objective)
    return Optimum(runs, best, x, objective, bound, solver.gap(objective, bound))


def _report(tell: Progress, done: int, starts: int, iteration: int) -> None:
    tell(done, starts, f"start {done + 1}, iteration {iteration}")


def _no_start_converged(problem: Problem, runs: list[Run]) -> WfoptError:
    if runs[0].status == "invalid option":
        return InputError("IPOPT cannot work with the options given; its only linear solver may be mumps. Check them.")
    outcomes = ", ".join(f"{count} × {status}" for status, count in Counter(run.status for run in runs).items())
    advice = "Try more starts, another seed, or other IPOPT options."
    if not problem.is_own_row.all() or problem.program.size > len(problem.sizes):
        advice += " Nonlinear constraints that were added may be impossible to meet, or the objective unbounded."
    return SolverError(f"IPOPT failed from every start ({outcomes}). {advice}")
