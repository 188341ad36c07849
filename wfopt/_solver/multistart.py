"""Runs IPOPT from several starts, and gives the best of them its status.

From each start, IPOPT is run with shortcuts, then carefully, then in better units, until the audit proves the result
optimal. Where no start succeeds, the row or variable that stands in the way is named.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import Place, SolverError, WfoptError, refusal, require_whole
from wfopt._core.progress import Progress
from wfopt._core.words import Unasked
from wfopt._core.workers import Workers
from wfopt._solver.audit import OPTIMAL_GAP, TIGHT_GAP, Bound
from wfopt._solver.chain import Chain
from wfopt._solver.ipopt import Ipopt, Manner, Stop
from wfopt._solver.linear import Polyhedron, best_bound
from wfopt._solver.problem import FirstStart, Problem
from wfopt._solver.scaling import Scaled, units_at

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

_ADVICE = "If those are far from the model's other figures, choose nearer ones, or other units."
# A variable that reaches this multiple of its size has run off.
_RUNAWAY = 1e6

_MOST_STARTS = 1000

# From this many variables, a program may do with fewer starts, and its starts are worth a process each.
_LARGE = 2500
_CONVEX_SIDE_BY_SIDE_FROM = 10_000  # A convex program's starts are quicker.


USUAL_STARTS = Unasked(4)


class Search(NamedTuple):
    """Holds the number of starts, their seed, and the options for IPOPT."""

    starts: int
    seed: int
    options: dict[str, Any]
    may_stop_early: bool = False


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


def multistart(problem: Problem, search: Search, progress: Progress) -> Optimum:
    """Solve from each start and return the best result. Raise SolverError if no start gives a feasible point."""
    solver = Solver(problem, search.options)
    runs = _runs(problem, solver, search, progress)
    with np.errstate(all="ignore"):
        runs = [solver.rechecked(run) for run in runs]
        best = _best_of(runs)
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
    doubt = _cause_of_gap(problem, best.stop.x, bound)
    if search.options:
        doubt = f"IPOPT's options may be too loose. {doubt}"
    if not np.isfinite(gap):
        return Optimum("feasible", runs, best, x, objective, doubt=doubt)
    return Optimum("feasible", runs, best, x, objective, bound=bound, gap=gap, doubt=doubt)


def read_search(starts: int, seed: int, options: Mapping[str, Any] | None) -> Search:
    """Check a caller's arguments, and turn them into a Search."""
    require_whole("starts", starts, 1, _MOST_STARTS)
    require_whole("seed", seed, 0)
    if not isinstance(options or {}, Mapping):
        raise refusal(
            "bad_option", "ipopt_options is a mapping, such as {'max_iter': 100}.", place=Place(column="ipopt_options")
        )
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in (options or {}).items()}
    return Search(int(starts), int(seed), plain, may_stop_early=isinstance(starts, Unasked))


def rounds(
    problem: Problem, search: Search, runs: Sequence[Run], is_proved: Callable[[Run], bool] = lambda _: False
) -> Iterator[list[FirstStart]]:
    """Yield the starts in one round, or in two. The caller adds to `runs` how each of them ended.

    Unless their number was chosen, the first round may be enough: a start that may suffice, a large convex
    program's first proof, or two starts of a large program that trusts them. Those must agree, unless they make
    choices in different ways.
    """
    first, *others = map(FirstStart, problem.starts(search.starts, search.seed))
    starts, program = [problem.first_start or first, *others], problem.program
    is_convex = program.is_convex and not problem.has_choices
    count = len(starts)
    if search.may_stop_early and (starts[0].may_suffice or (is_convex and program.size >= _LARGE)):
        count = 1
    elif search.may_stop_early and problem.trusts_two_starts and program.size >= _LARGE:
        count = 2
    yield starts[:count]
    found = [run.objective for run in runs if run.objective is not None]
    do_agree = len(found) == count and (
        problem.has_choices or math.isclose(min(found), max(found), rel_tol=OPTIMAL_GAP)
    )
    if starts[count:] and not (is_proved(runs[0]) if is_convex else do_agree):
        yield starts[count:]


def workers_for(problem: Problem) -> Workers:
    """Give the workers for a problem's starts, which run side by side if each is worth a process."""
    is_quick = problem.program.is_convex and not problem.has_choices
    return Workers(None if problem.program.size >= (_CONVEX_SIDE_BY_SIDE_FROM if is_quick else _LARGE) else 1)


def _runs(problem: Problem, solver: Solver, search: Search, progress: Progress) -> list[Run]:
    """Run the starts. Those of a large program make their first attempts side by side."""
    runs: list[Run] = []

    def report(stage: str, ahead: int = 0) -> None:
        progress(stage, (len(runs) + ahead) / search.starts)

    for starts in rounds(problem, search, runs, solver.is_proved):
        firsts: Sequence[Stop | None] = [None] * len(starts)
        if (workers := workers_for(problem)).would_share(len(starts)):
            tasks = [partial(solver.first_attempt, start) for start in starts]
            firsts = workers.run(tasks, partial(report, "starts side by side"))
        for start, first in zip(starts, firsts, strict=True):
            runs.append(
                solver.run(start, lambda at: report(f"solving from start {len(runs) + 1}, iteration {at}"), first)
            )
    return runs


class Solver:
    """Runs starts one after another, and keeps the best `bound` so far and the units that worked."""

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self._problem, self._program, self._audit, self._options = problem, problem.program, problem.audit, options
        self._scaled = problem.scaled
        self._engines: dict[tuple[Scaled, Manner], Ipopt] = {}
        self._manners: list[Manner] = ["careful"] * (1 + _MOST_RESCALINGS)
        if problem.program.can_be_bounded or problem.takes_shortcuts:
            self._manners.insert(0, "quick")
        self.bound: Bound | None = None

    def first_attempt(self, start: FirstStart) -> Stop:
        """Make the first attempt of `run`. It is the long part, and another process can do it ahead."""
        with np.errstate(all="ignore"):
            return self._attempt(start, self._problem.scaled, self._manners_from(start)[0], None)

    def run(
        self, start: FirstStart, on_iteration: Callable[[int], None] | None = None, first: Stop | None = None
    ) -> Run:
        """Solve from `start`, and return the best attempt. `first` is what `first_attempt` gave, if it was called."""
        runs: list[Run] = []
        scaled, certifiable = self._scaled, self._program.can_be_bounded
        with np.errstate(all="ignore"):
            for manner in self._manners_from(start):
                if first is not None and not runs and scaled is self._problem.scaled:
                    stop = first
                else:
                    stop = self._attempt(start, scaled, manner, on_iteration)
                run = self._judged(stop, scaled)
                runs.append(run)
                if self.is_proved(run):
                    self._scaled = scaled
                    return run
                better = self._better_units(run)
                careful_run_may_help = manner != "careful" and (certifiable or run.objective is None)
                if better is None and not careful_run_may_help:
                    break
                scaled = better or scaled
            # IPOPT can fail where a linear program has no interior, as when its integers have been fixed.
            if self._program.is_wholly_linear and not self._options and (vertex := self._by_highs()):
                runs.append(self._judged(vertex, self._problem.scaled))
                if self.is_proved(runs[-1]):
                    return runs[-1]
            runs = [self.rechecked(run) for run in runs]
        return _best_of(runs) or runs[-1]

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

    def _manners_from(self, start: FirstStart) -> list[Manner]:
        if not start.is_warm:
            return self._manners
        return ["near" if start.multipliers is None else "warm", *self._manners]

    def _attempt(
        self, start: FirstStart, scaled: Scaled, manner: Manner, on_iteration: Callable[[int], None] | None
    ) -> Stop:
        """Run IPOPT once in the units of `scaled`. A variable whose unit has shrunk starts within that unit."""
        if (scaled, manner) not in self._engines:
            structured = manner != "careful" and self._program.size >= _STRUCTURE_PAYS_FROM
            pivots, groups = self._problem.structure() if structured else (None, None)
            chain = Chain(scaled, pivots, self._problem.implied_rows())
            self._engines[scaled, manner] = Ipopt(chain, self._options, manner=manner, groups=groups)
        units = scaled.units.columns
        shrunk = units < self._problem.scaled.units.columns
        x, guess = np.where(shrunk, np.clip(start.x, -units, units), start.x), start.multipliers
        stop = self._engines[scaled, manner].run(x, on_iteration, guess if manner == "warm" else None)
        return stop._replace(x=np.clip(stop.x, self._program.lower, self._program.upper))

    def _by_highs(self) -> Stop | None:
        found = Polyhedron(self._problem.scaled).least_of(self._program.linear_cost)
        return found and Stop("converged", 0, np.clip(found[0], self._program.lower, self._program.upper), found[1])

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


def _best_of(runs: list[Run]) -> Run | None:
    """Find the feasible run with the least objective, if there is one."""
    return min((run for run in runs if run.objective is not None), key=lambda run: run.objective or 0.0, default=None)


def _no_start_converged(problem: Problem, runs: list[Run]) -> WfoptError:
    """Build the error that says how the starts ended, and what to try."""
    if runs[0].status == "invalid option":
        return refusal(
            "bad_option",
            "IPOPT cannot work with the options given; its only linear solver may be mumps.",
            "Check them.",
            Place(column="ipopt_options"),
        )
    outcomes = ", ".join(f"{count} × {status}" for status, count in Counter(run.status for run in runs).items())
    advice = "Try more starts, another seed, or other IPOPT options."
    if not problem.program.is_convex and not problem.is_own_row.all():
        advice += " Nonlinear constraints that were added may be impossible to meet, or the objective unbounded."
    return SolverError(f"IPOPT failed from every start ({outcomes}). {_cause_of_failure(problem, runs[0].x)} {advice}")


def _cause_of_gap(problem: Problem, x: Array, bound: Bound) -> str:
    """Say which row or variable accounts for the largest part of the gap.

    The gap is a sum over rows of multiplier × slack, and over variables of slope × distance to an end of the range.
    """
    program, (lower, upper) = problem.program, problem.audit.ranges
    with np.errstate(all="ignore"):
        slope, error = problem.audit.slopes(x, bound.multipliers)
        distance = np.where(slope > 0, x - lower, upper - x)
        by_column = np.nan_to_num(np.abs(slope) * distance * (np.abs(slope) > error) + error * problem.sizes)
        by_row = np.nan_to_num(np.abs(bound.multipliers * program.breaches(x)[0]))
    if by_row.max(initial=0) > by_column.max():
        return f"The largest part of the gap is due to {_describe_row(problem, int(by_row.argmax()))}. {_ADVICE}"
    return f"The largest part of the gap is due to {_describe_variable(problem, int(by_column.argmax()))}. {_ADVICE}"


def _cause_of_failure(problem: Problem, x: Array) -> str:
    """Say which row or variable most likely made IPOPT fail at x."""
    with np.errstate(all="ignore"):
        growth = np.nan_to_num(np.abs(x) / problem.sizes)
        breach = problem.program.breaches(x)[0] / problem.scaled.units.rows
        broken = problem.audit.broken_rows(x)
    if broken.any() and growth.max() < _RUNAWAY:
        worst = int(np.where(broken, np.nan_to_num(breach, nan=np.inf), -np.inf).argmax())
        return f"It was furthest from meeting {_describe_row(problem, worst)}. {_ADVICE}"
    if growth.max() >= _RUNAWAY:
        return f"It ran off along {_describe_variable(problem, int(growth.argmax()))}. Give that variable bounds."
    dearest = int(np.abs(problem.program.linear_cost * problem.sizes).argmax())
    return f"The objective's largest term is that of {_describe_variable(problem, dearest)}. {_ADVICE}"


def _describe_row(problem: Problem, row: int) -> str:
    coefficients = problem.program.coefficient[problem.program.row == row]
    return f"constraint '{problem.constraints[row].name}'{_coefficient_range(coefficients)}"


def _describe_variable(problem: Problem, column: int) -> str:
    program = problem.program
    coefficients = np.append(program.coefficient[program.column == column], program.linear_cost[column])
    return f"variable '{problem.variables[column].name}'{_coefficient_range(coefficients)}"


def _coefficient_range(coefficients: Array) -> str:
    sizes = np.abs(coefficients[coefficients != 0])
    return f", whose coefficients run from {sizes.min():.2g} to {sizes.max():.2g}" if len(sizes) > 1 else ""
