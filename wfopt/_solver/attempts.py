"""Solves a problem from one start.

IPOPT is run with shortcuts, then carefully, then in better units, until the audit proves the result optimal.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._solver.audit import OPTIMAL_GAP, TIGHT_GAP, Bound
from wfopt._solver.certificate import best_bound
from wfopt._solver.chain import Chain
from wfopt._solver.ipopt import Ipopt, Stop
from wfopt._solver.problem import Problem
from wfopt._solver.scaling import Scaled
from wfopt._solver.units import units_at

# Below this many variables, pivots and padding take longer to set up than they save.
_STRUCTURE_PAYS_FROM = 200
# A start is tried again in new units at most this many times.
_MOST_RESCALINGS = 4
# A variable within this share of its unit from zero, or from a bound, is taken to be there.
_RESIDUE = 1e-8
# A variable is priced out if its unit shrinks to this share of its size, and it is as near to its lower bound.
_PRICED_OUT = 1e-6
# An objective that turns out this many times smaller than its unit was too small for IPOPT to see.
_HIDDEN_OBJECTIVE = 100
# Clearing residue may raise the objective by this share of it.
_HARMLESS_RISE = 1e-8
# Once the gap is this small, a better bound is not worth looking for.
_CLOSED_GAP = OPTIMAL_GAP / 100


class Run(NamedTuple):
    """A run holds the outcome of one start.

    `objective` is that of `x`, and None unless IPOPT converged and the audit finds `x` feasible. `x` may have been
    cleared of residue; `stop` is as IPOPT left it, working on `scaled`.
    """

    status: str
    objective: float | None
    x: Array
    stop: Stop
    scaled: Scaled


class Solver:
    """Runs starts one after another, and keeps the best `bound` so far and the units that worked."""

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self._problem, self._program, self._audit, self._options = problem, problem.program, problem.audit, options
        self._scaled = problem.scaled
        self._engines: dict[tuple[Scaled, bool], Ipopt] = {}
        self._quick_by_attempt = [False] * (1 + _MOST_RESCALINGS)
        if problem.program.can_be_bounded or problem.takes_shortcuts:
            self._quick_by_attempt.insert(0, True)
        self.bound: Bound | None = None

    def first_attempt(self, start: Array) -> Stop:
        """Make the first attempt of `run`. It is the long part, and another process can do it ahead."""
        with np.errstate(all="ignore"):
            return self._attempt(start, self._problem.scaled, self._quick_by_attempt[0], None)

    def run(self, start: Array, on_iteration: Callable[[int], None] | None = None, first: Stop | None = None) -> Run:
        """Solve from `start`, and return the best attempt. `first` is what `first_attempt` gave, if it was called."""
        runs: list[Run] = []
        scaled, certifiable = self._scaled, self._program.can_be_bounded
        with np.errstate(all="ignore"):
            for quick in self._quick_by_attempt:
                if first is not None and not runs and scaled is self._problem.scaled:
                    stop = first
                else:
                    stop = self._attempt(start, scaled, quick, on_iteration)
                run = self._judged(stop, scaled)
                runs.append(run)
                if self.is_proved(run):
                    self._scaled = scaled
                    return run
                better = self._better_units(run)
                careful_run_may_help = quick and (certifiable or run.objective is None)
                if better is None and not careful_run_may_help:
                    break
                scaled = better or scaled
            runs = [self.rechecked(run) for run in runs]
        return best_of(runs) or runs[-1]

    def rechecked(self, run: Run) -> Run:
        """Mark a run as not feasible if it undercuts the bound, which no feasible point can do."""
        if run.objective is not None and self.gap(run.x) < -TIGHT_GAP:
            return run._replace(status="not feasible", objective=None)
        return run

    def gap(self, x: Array) -> float:
        return np.inf if self.bound is None else self._audit.gap(x, self.bound)

    def tidied(self, run: Run) -> Array:
        """Return the run's point with as little residue as leaves it feasible and no dearer."""
        program, x = self._program, run.x
        ceiling = program.objective(x) + _HARMLESS_RISE * self._audit.yardstick(x)

        def is_harmless(candidate: Array) -> bool:
            gap = self.gap(candidate)
            no_dearer = run.objective is None or program.objective(candidate) <= ceiling or gap <= _HARMLESS_RISE
            return no_dearer and gap >= -TIGHT_GAP and self._is_acceptable(candidate, run.stop)

        snapped = x.copy()
        estimated = np.arange(program.size) >= len(self._problem.declared_sizes)
        for place in (np.clip(0.0, program.lower, program.upper), program.lower, program.upper):
            snapped = np.where(estimated & (np.abs(x - place) < _RESIDUE * run.scaled.units.columns), place, snapped)
        candidates = [x] if np.array_equal(snapped, x) else [snapped, x]
        for candidate in candidates:
            cleaned = self._problem.without_residue(candidate, is_harmless)
            if is_harmless(cleaned):
                return cleaned
        return x

    def _attempt(self, start: Array, scaled: Scaled, quick: bool, on_iteration: Callable[[int], None] | None) -> Stop:
        """Run IPOPT once in the units of `scaled`. A variable whose unit has shrunk starts within that unit."""
        if (scaled, quick) not in self._engines:
            structured = quick and self._program.size >= _STRUCTURE_PAYS_FROM
            pivots, groups = self._problem.structure() if structured else (None, None)
            chain = Chain(scaled, pivots, self._problem.implied_rows())
            self._engines[scaled, quick] = Ipopt(chain, self._options, quick=quick, groups=groups)
        units = scaled.units.columns
        shrunk = units < self._problem.scaled.units.columns
        stop = self._engines[scaled, quick].run(np.where(shrunk, np.clip(start, -units, units), start), on_iteration)
        return stop._replace(x=np.clip(stop.x, self._program.lower, self._program.upper))

    def _is_acceptable(self, x: Array, stop: Stop) -> bool:
        """Tell whether x is feasible, and gains nothing that matters from the tolerance."""
        if not (self._audit.is_feasible(x) and np.isfinite(self._program.objective(x))):
            return False
        multipliers = stop.multipliers if self.bound is None else self.bound.multipliers
        return not self._audit.profits_from_breaches(x, multipliers, self.bound)

    def _judged(self, stop: Stop, scaled: Scaled) -> Run:
        """Audit the point where IPOPT stopped. If it is not proved at once, clear residue and seek a better bound."""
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
        if self._is_acceptable(x, stop):
            return Run(stop.status, self._program.objective(x), x, stop, scaled)
        return Run("not feasible", None, x, stop, scaled)

    def _raise_bound(self, plan: Array, stop: Stop, scaled: Scaled, *, thorough: bool) -> None:
        """Draw a bound from where IPOPT stopped, and keep it if it is the best so far."""
        if not self._program.can_be_bounded or self.gap(plan) <= _CLOSED_GAP:
            return
        audit = self._audit
        bound = best_bound(audit, scaled, plan, stop) if thorough else audit.lower_bound(stop.x, stop.multipliers)
        if self.bound is None or bound.value > self.bound.value:
            self.bound = bound

    def is_proved(self, run: Run) -> bool:
        return run.objective is not None and abs(self.gap(run.x)) <= TIGHT_GAP

    def _better_units(self, run: Run) -> Scaled | None:
        """Restate the program in units that suit the run's point. Return None if another run would gain nothing."""
        if not (np.isfinite(run.x).all() and np.isfinite(self._program.objective(run.x))):
            return None
        multipliers = np.nan_to_num(run.stop.multipliers) * run.stop.finished
        units = units_at(self._program, self._problem.sizes, run.x, multipliers, ~self._problem.is_own_row)
        if run.objective is not None and not self._program.can_be_bounded:
            # No bound says that anything is amiss, so only an objective that was all but invisible is worth a run.
            was_hidden = units.objective < run.scaled.units.objective / _HIDDEN_OBJECTIVE
            return Scaled(self._program, units) if was_hidden else None
        if units.differ_from(run.scaled.units):
            return Scaled(self._program, units)
        # IPOPT cannot take a variable below the rounding of its neighbours, so one that is priced out is pinned.
        program, scaled = self._program, run.scaled.program
        is_priced_out = units.columns < _PRICED_OUT * self._problem.sizes
        pinned = is_priced_out & (run.x - program.lower < _PRICED_OUT * units.columns)
        if (pinned & (scaled.upper > scaled.lower)).any():
            return Scaled(replace(program, upper=np.where(pinned, program.lower, program.upper)), units)
        return None


def best_of(runs: list[Run]) -> Run | None:
    """Find the feasible run with the least objective, if there is one."""
    return min((run for run in runs if run.objective is not None), key=lambda run: run.objective or 0.0, default=None)
