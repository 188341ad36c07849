"""One start: IPOPT is run with shortcuts, then carefully, then in better units, until the audit is content."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._solver.audit import OPTIMAL_GAP, Bound
from wfopt._solver.certificate import best_bound
from wfopt._solver.chain import Chain
from wfopt._solver.ipopt import Ipopt, Stop
from wfopt._solver.problem import Problem
from wfopt._solver.scaling import Scaled
from wfopt._solver.units import units_at

# Below this many variables, pivots and padding take longer to set up than they save.
_STRUCTURE_PAYS_FROM = 200
_MOST_RESCALINGS = 4
_TRACE = 1e-8
_PRICED_OUT = 1e-6
_INVISIBLE = 100
_HARMLESS_RISE = 1e-8


class Run(NamedTuple):
    """`objective` is that of `x`, and None unless IPOPT converged and the audit finds `x` feasible.

    `x` may have been cleared of residue; `stop` is as IPOPT left it, working on `scaled`.
    """

    status: str
    objective: float | None
    x: Array
    stop: Stop
    scaled: Scaled


class Solver:
    """Keeps, from one start to the next, the best `bound` so far and the units that worked."""

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self._problem, self._program, self._audit, self._options = problem, problem.program, problem.audit, options
        self._scaled = problem.scaled
        self._engines: dict[tuple[Scaled, bool], Ipopt] = {}
        tries_quickly = problem.program.can_be_bounded or problem.takes_shortcuts
        self._attempts = [True] * tries_quickly + [False] * (1 + _MOST_RESCALINGS)
        self.bound: Bound | None = None

    def first_attempt(self, start: Array) -> Stop:
        """The long part of `run`, which another process can do ahead of it."""
        with np.errstate(all="ignore"):
            return self._attempt(start, self._problem.scaled, self._attempts[0], None)

    def run(self, start: Array, on_iteration: Callable[[int], None] | None = None, first: Stop | None = None) -> Run:
        runs: list[Run] = []
        scaled, certifiable = self._scaled, self._program.can_be_bounded
        with np.errstate(all="ignore"):
            for quick in self._attempts:
                done = first if not runs and scaled is self._problem.scaled else None
                runs.append(run := self._judged(done or self._attempt(start, scaled, quick, on_iteration), scaled))
                if self.is_proved(run):
                    self._scaled = scaled
                    return run
                better = self._better_units(run)
                if better is None and (not quick or (not certifiable and run.objective is not None)):
                    break
                scaled = better or scaled
            runs = [self.rechecked(run) for run in runs]
        return best_of(runs) or runs[-1]

    def rechecked(self, run: Run) -> Run:
        """A point that undercuts the bound is not feasible, whatever it looked like."""
        if run.objective is not None and self.gap(run.x) < -OPTIMAL_GAP / 10:
            return run._replace(status="not feasible", objective=None)
        return run

    def gap(self, x: Array) -> float:
        return np.inf if self.bound is None else self._audit.gap(x, self.bound)

    def tidied(self, run: Run) -> Array:
        """The run's point with as little residue as leaves it feasible and no dearer."""
        program, x = self._program, run.x
        ceiling = program.objective(x) + _HARMLESS_RISE * self._audit.yardstick(x)

        def is_harmless(candidate: Array) -> bool:
            gap = self.gap(candidate)
            no_dearer = run.objective is None or program.objective(candidate) <= ceiling or gap <= _HARMLESS_RISE
            return no_dearer and gap >= -OPTIMAL_GAP / 10 and self._holds(candidate, run.stop)

        snapped = x.copy()
        estimated = np.arange(program.size) >= len(self._problem.declared_sizes)
        for place in (np.clip(0.0, program.lower, program.upper), program.lower, program.upper):
            snapped = np.where(estimated & (np.abs(x - place) < _TRACE * run.scaled.units.columns), place, snapped)
        for candidate in [x] if np.array_equal(snapped, x) else [snapped, x]:
            if is_harmless(cleaned := self._problem.without_residue(candidate, is_harmless)):
                return cleaned
        return x

    def _attempt(self, start: Array, scaled: Scaled, quick: bool, on_iteration: Callable[[int], None] | None) -> Stop:
        if (scaled, quick) not in self._engines:
            structured = quick and self._program.size >= _STRUCTURE_PAYS_FROM
            pivots, groups = self._problem.structure() if structured else (None, None)
            chain = Chain(scaled, pivots, self._problem.implied_rows())
            self._engines[scaled, quick] = Ipopt(chain, self._options, quick=quick, groups=groups)
        units = scaled.units.columns
        shrunk = units < self._problem.scaled.units.columns
        stop = self._engines[scaled, quick].run(np.where(shrunk, np.clip(start, -units, units), start), on_iteration)
        return stop._replace(x=np.clip(stop.x, self._program.lower, self._program.upper))

    def _holds(self, x: Array, stop: Stop) -> bool:
        if not (self._audit.is_feasible(x) and np.isfinite(self._program.objective(x))):
            return False
        multipliers = stop.multipliers if self.bound is None else self.bound.multipliers
        return not self._audit.profits_from_breaches(x, multipliers, self.bound)

    def _judged(self, stop: Stop, scaled: Scaled) -> Run:
        if not stop.finished:
            return Run(stop.status, None, stop.x, stop, scaled)
        self._raise_bound(stop.x, stop, scaled, thorough=False)
        run = self._run_at(stop.x, stop, scaled)
        if run.objective is None or (self.bound and not self.is_proved(run)):
            run = self._run_at(self.tidied(run), stop, scaled)
            self._raise_bound(run.x, stop, scaled, thorough=True)
            run = self._run_at(self.tidied(run), stop, scaled)
        return run

    def _run_at(self, x: Array, stop: Stop, scaled: Scaled) -> Run:
        if self._holds(x, stop):
            return Run(stop.status, self._program.objective(x), x, stop, scaled)
        return Run("not feasible", None, x, stop, scaled)

    def _raise_bound(self, plan: Array, stop: Stop, scaled: Scaled, *, thorough: bool) -> None:
        if not self._program.can_be_bounded or self.gap(plan) <= OPTIMAL_GAP / 100:
            return
        audit = self._audit
        bound = best_bound(audit, scaled, plan, stop) if thorough else audit.lower_bound(stop.x, stop.multipliers)
        if self.bound is None or bound.value > self.bound.value:
            self.bound = bound

    def is_proved(self, run: Run) -> bool:
        return run.objective is not None and abs(self.gap(run.x)) <= OPTIMAL_GAP / 10

    def _better_units(self, run: Run) -> Scaled | None:
        if not (np.isfinite(run.x).all() and np.isfinite(self._program.objective(run.x))):
            return None
        multipliers = np.nan_to_num(run.stop.multipliers) * run.stop.finished
        units = units_at(self._program, self._problem.sizes, run.x, multipliers, ~self._problem.is_own_row)
        if run.objective is not None and not self._program.can_be_bounded:
            # No bound says that anything is amiss, so only an objective that was all but invisible is worth a run.
            return Scaled(self._program, units) if units.objective < run.scaled.units.objective / _INVISIBLE else None
        if units.differ_from(run.scaled.units):
            return Scaled(self._program, units)
        # IPOPT cannot take a variable below the rounding of its neighbours, so one that is priced out is pinned.
        program, scaled = self._program, run.scaled.program
        pinned = (units.columns < _PRICED_OUT * self._problem.sizes) & (
            run.x - program.lower < _PRICED_OUT * units.columns
        )
        if (pinned & (scaled.upper > scaled.lower)).any():
            return Scaled(replace(program, upper=np.where(pinned, program.lower, program.upper)), units)
        return None


def best_of(runs: list[Run]) -> Run | None:
    return min((run for run in runs if run.objective is not None), key=lambda run: run.objective or 0.0, default=None)
