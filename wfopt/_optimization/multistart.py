"""IPOPT from several starts, and the proof that the best of them is optimal."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from wfopt._optimization.certificate import OPTIMAL_GAP, lower_bound, relative_gap
from wfopt._optimization.dust import without_dust
from wfopt._optimization.ipopt import Ipopt, Run
from wfopt._optimization.program import Program
from wfopt._optimization.staffing import Staffing
from wfopt._optimization.starts import starting_points
from wfopt._organization.levels import Array

# Below this many variables, pivots and padding take longer to set up than they save.
_STRUCTURE_PAYS_FROM = 200
# Taken off the bound, so that rounding in a sum cannot put a plan below it.
_ROUNDING = 1e-11


class Optimum(NamedTuple):
    """The best run, its point without dust, and a scaled lower bound if the program is convex."""

    run: Run
    x: Array
    objective: float
    bound: float | None

    @property
    def gap(self) -> float | None:
        return None if self.bound is None else relative_gap(self.objective, self.bound)

    @property
    def status(self) -> Literal["optimal", "feasible", "local"]:
        if self.gap is None:
            return "local"
        return "optimal" if self.gap <= OPTIMAL_GAP else "feasible"


class Solver:
    """Runs IPOPT with its shortcuts where a certificate can vouch for the result, and carefully otherwise."""

    def __init__(self, staffing: Staffing, options: Mapping[str, Any], program: Program | None = None) -> None:
        self._staffing, self._options = staffing, options
        self._program = program or staffing.program
        self._convex = self._program.is_convex
        self.bound = -np.inf

    @cached_property
    def _quick(self) -> Ipopt:
        structure = self._staffing.structure() if self._program.size >= _STRUCTURE_PAYS_FROM else None
        return Ipopt(self._program, self._staffing.implied_rows(), self._options, quick=True, structure=structure)

    @cached_property
    def _careful(self) -> Ipopt:
        return Ipopt(self._program, self._staffing.implied_rows(), self._options, quick=False)

    def run(self, start: Array, on_iteration: Callable[[int], None] | None = None) -> Run:
        if not self._convex:
            return self._careful.run(start, on_iteration)
        first = self._quick.run(start, on_iteration)
        if self._is_proved(first):
            return first
        second = self._careful.run(start, on_iteration)
        return second if self._is_proved(second) else best_of([first, second]) or second

    def _is_proved(self, run: Run) -> bool:
        if run.objective is None:
            return False
        if relative_gap(run.objective, self.bound) > OPTIMAL_GAP / 100:
            self.bound = max(self.bound, lower_bound(self._program, run.x, run.multipliers))
        return relative_gap(run.objective, self.bound) <= OPTIMAL_GAP / 10


def best_of(runs: list[Run]) -> Run | None:
    return min((run for run in runs if run.objective is not None), key=lambda run: run.objective or 0.0, default=None)


def multistart(
    staffing: Staffing, starts: int, seed: int, options: Mapping[str, Any], report: Callable[[int, int], None]
) -> tuple[list[Run], Optimum | None]:
    """Every run, and the optimum unless all failed. `report` gets the start's number and the iteration."""
    program = staffing.program
    solver = Solver(staffing, options)
    points = starting_points(staffing, starts, seed)
    runs = [solver.run(point, partial(report, number)) for number, point in enumerate(points)]
    if (best := best_of(runs)) is None:
        return runs, None
    x = without_dust(staffing, best.x)
    objective = program.objective(x)
    bound = min(solver.bound, objective) - _ROUNDING * abs(objective)
    return runs, Optimum(best, x, objective, bound if program.is_convex else None)
