"""Decides whether a problem is infeasible or unbounded, and otherwise solves it. This is the way into the solver."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import InfeasibleError, SolverError
from wfopt._core.progress import SILENT, Progress
from wfopt._solver.conflict import Refutation, crossed_bounds, diagnose, soft_rows
from wfopt._solver.linear import Polyhedron, refutation, steepest_ray
from wfopt._solver.multistart import Optimum, Search, Solver, multistart
from wfopt._solver.problem import FirstStart, Problem, Variant, elastic

# A point is proved to be the nearest if its breach is within this share of the bound on all breaches.
_NEAREST_GAP = 0.01


def optimise(problem: Problem, search: Search, progress: Progress = SILENT, *, diagnosed: bool = True) -> Optimum:
    """Find the best solution, with its status.

    Raise InfeasibleError if there is provably no solution, with the conflict if `diagnosed`. Raise SolverError if the
    objective is unbounded, or if there is neither a solution nor a proof.
    """
    refuse_hopeless(problem, progress, diagnosed=diagnosed)
    try:
        return multistart(problem, search, progress)
    except SolverError:
        refuse_nearly_feasible(problem, progress, diagnosed=diagnosed)
        raise


def refuse_nearly_feasible(problem: Problem, progress: Progress, *, diagnosed: bool = True) -> None:
    """Look again for a proof, after IPOPT has failed. HiGHS overlooks conflicts that are small beside a coefficient."""
    with np.errstate(all="ignore"):
        if proof := _refutation_by_ipopt(problem, soft_rows(problem) & ~problem.implied_rows()):
            raise _infeasible(problem, proof, progress, diagnosed) from None


def refuse_hopeless(problem: Problem, progress: Progress, *, diagnosed: bool = True) -> None:
    """Raise the error for a problem that is provably infeasible or unbounded."""
    with np.errstate(all="ignore"):
        _refuse_empty_bounds(problem)
        if proof := _refutation(problem):
            raise _infeasible(problem, proof, progress, diagnosed)
        _refuse_unbounded(problem)


def _infeasible(problem: Problem, proof: Refutation, progress: Progress, diagnosed: bool) -> InfeasibleError:
    progress("looking for the limits that conflict")
    return diagnose(problem, proof) if diagnosed else InfeasibleError("No plan meets the limits.")


def _refuse_empty_bounds(problem: Problem) -> None:
    program = problem.program
    if len(columns := np.flatnonzero(program.lower > program.upper)):
        raise crossed_bounds(problem, problem.variables[columns[0]].name)
    if len(rows := np.flatnonzero(program.row_lower > program.row_upper)):
        raise crossed_bounds(problem, problem.constraints[rows[0]].name)


def _refutation(problem: Problem) -> Refutation | None:
    """Look for a proof that there is no feasible point, first in the linear rows and then in the convex ones."""
    program, audit, witness = problem.program, problem.audit, problem.likely_feasible()
    if witness is not None and audit.is_feasible(np.clip(witness, program.lower, program.upper)):
        return None
    point = Polyhedron(problem.scaled).stretch(program.is_linear, np.zeros_like(program.is_linear))
    if point is None:
        multipliers = refutation(audit, problem.scaled, program.is_linear)
        return None if multipliers is None else Refutation(multipliers, None)
    convex_below, convex_above = program.convex_row_sides
    curved = ~program.is_linear & (convex_below | convex_above)
    if not (curved & audit.broken_rows(point.x)).any():
        return None
    return _refutation_by_ipopt(problem, curved)


def _refutation_by_ipopt(problem: Problem, rows: Array) -> Refutation | None:
    """Look for such a proof at the point that comes nearest to meeting `rows` while it meets the others."""
    stretched = elastic(problem, rows)
    solver = Solver(stretched, {})
    run = solver.run(FirstStart(stretched.starts(1, 0)[0]))
    x = run.stop.x[: problem.program.size]
    if solver.bound is None or not problem.audit.is_refuted_by(x, solver.bound.multipliers):
        return None
    if run.objective is None:
        return Refutation(solver.bound.multipliers, None)
    least_breach, breach = solver.bound.value - stretched.program.offset, run.objective - stretched.program.offset
    return Refutation(
        solver.bound.multipliers, x, nearest_is_proved=abs(breach - least_breach) <= _NEAREST_GAP * breach
    )


def _refuse_unbounded(problem: Problem) -> None:
    """Raise SolverError if the objective provably improves for ever.

    A program's own variables are bounded by its own rows, so only added ones can run off.
    """
    program = problem.program
    if program.size == len(problem.declared_sizes):
        return
    # In the second units every cost is 1, so that a slight gain is not lost beside a heavy penalty.
    for units in (problem.sizes, np.where(program.linear_cost != 0, 1 / np.abs(program.linear_cost), problem.sizes)):
        ray = steepest_ray(program, units)
        if ray is not None and problem.audit.falls_for_ever_along(ray) and _has_feasible_point(problem):
            column = int((program.linear_cost * ray).argmin())
            raise SolverError(
                f"The objective is unbounded: it improves for ever as variable '{problem.variables[column].name}' "
                f"{'rises' if ray[column] > 0 else 'falls'}. Give that variable a bound, or a constraint."
            )


def _has_feasible_point(problem: Problem) -> bool:
    without_objective = Variant(problem, replace(problem.program.without_objective(), offset=1.0))
    return Solver(without_objective, {}).run(FirstStart(without_objective.starts(1, 0)[0])).objective is not None
