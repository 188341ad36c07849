"""Solves a problem that has choices to make: pairs of which one variable must be zero, and integer variables.

A linear program gets a binary for each pair, and HiGHS proves it. In any other, the product of each pair is penalised
until one side vanishes. Either way the choices are then fixed, and the rest is solved and audited as usual, so duals
and prices are those with the choices fixed.

IPOPT is never given a pair as a constraint. It would sometimes call a feasible program infeasible.
"""

from __future__ import annotations

import ctypes
import math
import os
import platform
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from itertools import cycle
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from wfopt._core.arrays import Array
from wfopt._core.issues import InfeasibleError, SolverError
from wfopt._core.progress import SILENT, Progress
from wfopt._core.workers import interruptibly
from wfopt._solver.audit import OPTIMAL_GAP, TIGHT_GAP
from wfopt._solver.derivatives import TermGroup
from wfopt._solver.ipopt import Stop, warm_options
from wfopt._solver.linear import Polyhedron
from wfopt._solver.multistart import Optimum, Run, Search, Solver, multistart, rounds, workers_for
from wfopt._solver.presolve import implied_ranges
from wfopt._solver.problem import FirstStart, Limit, Problem, Variant, with_rows_for_bounds
from wfopt._solver.program import OBJECTIVE, Program
from wfopt._solver.scaling import Scaled
from wfopt._solver.verdict import optimise, refuse_hopeless, refuse_nearly_feasible

SECONDS_FOR_A_PROOF = 60.0
# The product of a pair is charged so many units of the objective, in turn, until one side has vanished. A slight first
# charge lets a start cross from one side to the other, and a heavy one keeps it near its own. The starts take turns.
_PENALTIES = ((1e-2, 30.0, 1e3, 1e5), (30.0, 1e3, 1e5), (3e2, 1e4, 1e6))
# These are IPOPT's options while the choices are being made, and those that give it room when the charge has risen.
_ROUGHLY: dict[str, Any] = {"tol": 1e-3, "compl_inf_tol": 1e-4}
_AFTER_A_RISE = _ROUGHLY | warm_options(barrier=1e-3, push=1e-3)
_SAME = 1e-5  # Two starts that make the same choices have found one solution if their objectives are this close.
# These are shares of a variable's natural size.
_VANISHED = 1e-3
_NO_WIDENING = 1e-9  # HiGHS's own tolerance
_ROOM = 1e-6  # an interior-point method needs some room beyond the least that will do
_HOLDS_BACK = 1e-7  # a row whose scaled multiplier is above this stands in the way of a narrower bound
_PRODUCT = (("variable", 0), ("variable", 1), ("product", 0, 1))  # as a Shape
_OPTIMAL, _INFEASIBLE = 0, 2  # status codes of SciPy's milp

AnyProblem = TypeVar("AnyProblem", bound=Problem)


class Widening(NamedTuple):
    """Holds the new `upper` bounds, and the limits that `force` them."""

    upper: Array
    force: list[Limit]


def optimise_with_choices(problem: AnyProblem, search: Search, progress: Progress) -> tuple[AnyProblem, Optimum]:
    """Find the best solution. It comes with the problem in which its choices are fixed, to which its duals belong.

    Raise InfeasibleError only with a proof, and otherwise SolverError if no solution is found.
    """
    if not problem.has_choices:
        return problem, optimise(problem, search, progress)
    if problem.program.is_wholly_linear:
        return _by_branching(problem, search, progress)
    if problem.program.is_convex:
        # If the best solution without the choices makes them anyway, its bound is a proof.
        relaxed = optimise(problem, search, progress.part(0, 0.5))
        if problem.makes_choices(relaxed.x):
            return problem, relaxed
    return _by_penalty(problem, search, progress)


def unproved(optimum: Optimum) -> Optimum:
    """Withdraw an optimum's proof, which was of a narrower problem than the one that was asked."""
    return optimum if optimum.status == "feasible" else optimum._replace(status="local", bound=None, gap=None)


def least_widening(problem: Problem, widest: Array, rows: Array) -> Widening | None:
    """Widen the upper bounds toward `widest` until the choices can be made and the linear ones among `rows` hold.

    It is None if even the widest bounds are not enough.
    """
    program = problem.program
    columns = np.flatnonzero(widest > program.upper)
    hard = np.append(rows & program.is_linear, np.zeros(len(columns), bool))
    is_bound = np.arange(len(hard)) >= program.row_count
    wide = with_rows_for_bounds(program, columns, program.lower, widest)
    if problem.has_choices:
        elastic = wide.only(hard | is_bound).without_objective()
        elastic = elastic.with_slacks(np.flatnonzero(is_bound), -1.0, 1 / problem.sizes[columns])
        found = _Branching(problem, Variant(problem, elastic, problem.sizes[columns]).scaled).solve()
        if found.x is None:
            return None
        wide = _with_choices_of(problem, wide, found.x)
    scaled = Variant(problem, wide).scaled
    nearest = Polyhedron(scaled).stretch(hard, is_bound)
    if nearest is None:
        return None
    is_widened = nearest.x - program.upper > _NO_WIDENING * problem.sizes
    if not is_widened.any():
        return Widening(program.upper, [])
    upper = np.where(is_widened, np.minimum(nearest.x + _ROOM * problem.sizes, widest), program.upper)
    in_the_way = np.abs(scaled.solution(nearest.x, nearest.multipliers)[1][: program.row_count]) > _HOLDS_BACK
    return Widening(upper, list(problem.limits(nearest.x, in_the_way)))


def _by_branching(problem: AnyProblem, search: Search, progress: Progress) -> tuple[AnyProblem, Optimum]:
    """Let HiGHS make the choices. Of the equally good solutions that are left, IPOPT then finds an even one."""
    progress("making the choices, with HiGHS")
    found = _chosen(problem, problem.scaled, progress)
    fixed = problem.with_program(_with_choices_of(problem, problem.program, found.x))
    fixed.first_start = FirstStart(found.x)
    optimum = multistart(fixed, search._replace(starts=1), progress.part(0.8, 1))
    if optimum.bound is None or not np.isfinite(found.bound):
        return fixed, unproved(optimum)
    bound = optimum.bound._replace(value=min(found.bound, optimum.bound.value))
    gap = abs(fixed.audit.gap(optimum.x, bound))
    if gap <= OPTIMAL_GAP:
        return fixed, optimum._replace(status="optimal", bound=bound, gap=gap, doubt=None)
    doubt = optimum.doubt or "HiGHS could not close the gap within its own tolerances."
    if not found.is_finished:
        doubt = f"The search for a proof was stopped at its limit of {SECONDS_FOR_A_PROOF:g} seconds."
    return fixed, optimum._replace(status="feasible", bound=bound, gap=gap, doubt=doubt)


def _chosen(problem: Problem, scaled: Scaled, progress: Progress) -> _Branched:
    """Have HiGHS make the choices in a program, or raise the error that says why it could not."""
    found = _Branching(problem, scaled).solve()
    if found.x is not None:
        return found
    refuse_hopeless(problem, progress)
    if found.is_infeasible:
        raise InfeasibleError(f"No plan meets the limits, as HiGHS proves. {problem.why_choices_conflict()}")
    raise SolverError(
        f"HiGHS found no plan within its limit of {SECONDS_FOR_A_PROOF:g} seconds, and did not rule one out. "
        "Use fewer integer variables or fewer years, or hand the model to another mixed-integer solver."
    )


def _by_penalty(problem: AnyProblem, search: Search, progress: Progress) -> tuple[AnyProblem, Optimum]:
    """Let each start make the choices under a penalty, and then solve with those choices fixed."""
    refuse_hopeless(problem, progress)
    polishing = _Polishing(problem, search)
    # A start that may suffice has made its choices already, and a slight penalty would undo them.
    penalties = cycle(_PENALTIES[::-1] if problem.first_start and problem.first_start.may_suffice else _PENALTIES)
    for starts in rounds(problem, search, polishing.runs):
        tasks = [partial(_under_penalties, problem, start, next(penalties), search) for start in starts]
        ahead = progress.part(len(polishing.runs) / search.starts, (len(polishing.runs) + len(tasks)) / search.starts)
        for stop in workers_for(problem).run(tasks, partial(_report, ahead, len(tasks))):
            polishing.add(stop)
    if polishing.found:
        fixed, optimum = min(polishing.found, key=lambda each: each[1].objective)
        return fixed, unproved(optimum)._replace(runs=polishing.runs)

    # The penalty led to choices that leave no solution. HiGHS finds some that the linear rows allow.
    linear = Scaled(problem.program.only(problem.program.is_linear), problem.scaled.units)
    fixed = problem.with_program(_with_choices_of(problem, problem.program, _chosen(problem, linear, progress).x))
    try:
        return fixed, unproved(multistart(fixed, search, progress))
    except SolverError:
        refuse_nearly_feasible(problem, progress)
        raise


def _under_penalties(problem: Problem, start: FirstStart, penalties: Sequence[float], search: Search) -> Stop:
    """Solve roughly under ever higher penalties, until one side of each pair has vanished."""
    iterations, options = 0, _ROUGHLY
    for penalty in penalties:
        stop = Solver(_penalised(problem, penalty), options | search.options).first_attempt(start)
        iterations += stop.iterations
        start, options = FirstStart(stop.x, True, stop.multipliers), _AFTER_A_RISE
        if not stop.finished or problem.makes_choices(stop.x, _VANISHED):
            break
    return stop._replace(iterations=iterations)


def _report(progress: Progress, count: int, done: int) -> None:
    progress("making the choices", done / count)


class _Polishing(Generic[AnyProblem]):
    """Solves exactly where each start stopped, with its choices fixed. `found` has each solution once."""

    def __init__(self, problem: AnyProblem, search: Search) -> None:
        self._problem, self._search = problem, search._replace(starts=1)
        self._known: list[tuple[Array, float, Run]] = []
        self.runs: list[Run] = []
        self.found: list[tuple[AnyProblem, Optimum]] = []

    def add(self, stop: Stop) -> None:
        problem, pairs = self._problem, self._problem.pairs.columns
        sides, objective = stop.x[pairs] > _VANISHED * problem.sizes[pairs], problem.program.objective(stop.x)
        for their_sides, their_objective, run in self._known:
            if (sides == their_sides).all() and math.isclose(objective, their_objective, rel_tol=_SAME):
                self.runs.append(run._replace(stop=stop))
                return
        run = self._polished(stop)
        self._known.append((sides, objective, run))
        self.runs.append(run._replace(stop=run.stop._replace(iterations=stop.iterations + run.stop.iterations)))

    def _polished(self, stop: Stop) -> Run:
        problem = self._problem
        fixed = problem.with_program(_with_choices_of(problem, problem.program, np.nan_to_num(stop.x)))
        fixed.first_start = FirstStart(stop.x, True, stop.multipliers) if stop.finished else None
        try:
            self.found.append((fixed, multistart(fixed, self._search, SILENT)))
        except SolverError:
            status = "not feasible" if stop.finished else stop.status
            return Run(status, None, stop.x, stop._replace(iterations=0), problem.scaled)
        return self.found[-1][1].run


def _penalised(problem: AnyProblem, penalty: float) -> AnyProblem:
    program, pairs, units = problem.program, problem.open_pairs.columns, problem.scaled.units
    penalised = problem.with_program(
        replace(
            program,
            terms=program.terms.followed_by(TermGroup(_PRODUCT, pairs, np.zeros((len(pairs), 0)))),
            term_row=np.append(program.term_row, np.full(len(pairs), OBJECTIVE)),
            term_weight=np.append(program.term_weight, penalty * units.objective / problem.sizes[pairs].prod(axis=1)),
            term_is_convex=np.append(program.term_is_convex, np.zeros(len(pairs), dtype=bool)),
        )
    )
    penalised.scaled = Scaled(penalised.program, units)
    return penalised


def _with_choices_of(problem: Problem, program: Program, x: Array) -> Program:
    """Fix the integers as they are at x, and close the smaller side of each pair."""
    pairs, lower, upper = problem.open_pairs.columns, program.lower.copy(), program.upper.copy()
    shares = np.where(lower[pairs] > 0, np.inf, x[pairs] / problem.sizes[pairs])
    upper[pairs[np.arange(len(pairs)), shares.argmin(axis=1)]] = 0
    lower[problem.integers] = upper[problem.integers] = x[problem.integers].round()
    return replace(program, lower=lower, upper=upper)


class _Branched(NamedTuple):
    """Holds the best point that HiGHS found, if any, and its bound on the objective."""

    x: Any
    bound: float
    is_finished: bool
    is_infeasible: bool


class _Branching:
    """Writes the linear part of a scaled program for HiGHS, with a problem's integers and a binary for each pair."""

    def __init__(self, problem: Problem, scaled: Scaled) -> None:
        program, self._units = scaled.program, scaled.units
        # An integer variable must keep its own unit.
        self._stretch = np.ones(program.size)
        self._stretch[problem.integers] = 1 / self._units.columns[problem.integers]
        pairs, most = problem.open_pairs
        most = np.minimum(most / self._units.columns[pairs], implied_ranges(program)[1][pairs])
        # With z the binary, the two rows of a pair are first ≤ most · z, and second ≤ most · (1 − z).
        count, sides = len(pairs), np.arange(pairs.size)
        on_columns = sparse.csr_array((np.ones(pairs.size), (sides, pairs.ravel())), (pairs.size, program.size))
        on_binaries = sparse.csr_array(((most * [-1, 1]).ravel(), (sides, sides // 2)), (pairs.size, count))
        stretched = sparse.vstack([program.matrix, on_columns]) @ sparse.diags_array(self._stretch)
        binaries = sparse.vstack([sparse.csr_array((program.row_count, count)), on_binaries])
        self._rows = (
            sparse.hstack([stretched, binaries], format="csc"),
            np.append(program.row_lower, np.full(pairs.size, -np.inf)),
            np.append(program.row_upper, most * [0, 1]),
        )
        self._box = (
            np.append(program.lower / self._stretch, np.zeros(count)),
            np.append(program.upper / self._stretch, np.ones(count)),
        )
        self._cost, self._offset = np.append(program.linear_cost * self._stretch, np.zeros(count)), program.offset
        self._is_integer = np.arange(program.size + count) >= program.size
        self._is_integer[problem.integers] = True

    def solve(self) -> _Branched:
        from scipy.optimize import Bounds, LinearConstraint, milp

        options = {"time_limit": SECONDS_FOR_A_PROOF, "mip_rel_gap": TIGHT_GAP / 10}
        rest = {"bounds": Bounds(*self._box), "constraints": LinearConstraint(*self._rows), "options": options}
        with _c_output_dropped():
            found = interruptibly(partial(milp, self._cost, integrality=self._is_integer, **rest))
            if "unbounded" in found.message:
                # Without the curved rows, pay may fall without end. Any choices that the linear rows allow then serve.
                found = interruptibly(partial(milp, 0 * self._cost, integrality=self._is_integer, **rest))
                found.mip_dual_bound = -np.inf
        if found.x is None:
            return _Branched(None, -np.inf, False, found.status == _INFEASIBLE and "infeasible" in found.message)
        x = found.x[: len(self._stretch)] * self._stretch * self._units.columns
        bound = found.fun if found.mip_dual_bound is None else found.mip_dual_bound
        return _Branched(x, (bound + self._offset) * self._units.objective, found.status == _OPTIMAL, False)


@contextmanager
def _c_output_dropped() -> Iterator[None]:
    """Drop what C code prints, and leave Python's output alone. HiGHS prints a debugging line that no option stops."""
    if not (streams := _c_streams()):
        yield
        return
    stdout, usual, nowhere = streams
    stdout.value = nowhere
    try:
        yield
    finally:
        stdout.value = usual


@cache
def _c_streams() -> tuple[Any, int | None, int] | None:
    """Give C's variable `stdout`, its usual value and a stream that leads nowhere. Only GNU's C library allows this."""
    if platform.libc_ver()[0] != "glibc":
        return None
    library = ctypes.CDLL(None)
    library.fopen.restype = ctypes.c_void_p
    stdout, nowhere = ctypes.c_void_p.in_dll(library, "stdout"), library.fopen(os.devnull.encode(), b"w")
    return (stdout, stdout.value, nowhere) if nowhere else None
