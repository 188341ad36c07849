"""Breaks the ties of an objective that ignores money, by the usual objective.

Asked only for the fewest layoffs, a solver is free to hire any number of people. So the model is solved again for the
least cost, with the user's objective held where it was found.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from wfopt._core.arrays import Array
from wfopt._core.issues import InfeasibleError, SolverError
from wfopt._core.progress import Progress
from wfopt._roadmap.budgets import solve_within_budget
from wfopt._roadmap.problem import RoadmapProblem
from wfopt._roadmap.search import Solved, giving_way
from wfopt._solver.multistart import Optimum, Search
from wfopt._solver.problem import FirstStart

# The user's objective may lose the first of these shares of itself. IPOPT may need the second for room.
_LOSSES = (1e-8, 1e-5)


def solve_for_any_objective(problem: RoadmapProblem, search: Search, progress: Progress) -> Solved:
    """Find the best plan by the model's objective, and among such plans the best by the usual one.

    The status, the duals and the prices are those of the model's objective.
    """
    if problem.weighs_all_costs:
        return solve_within_budget(problem, search, progress)
    if problem.minimised == "layoffs":
        with suppress(SolverError, InfeasibleError):
            return _without_layoffs(problem, search, progress.part(0, 0.3))
    solved = solve_within_budget(problem, search, progress.part(0.3, 0.5))
    if solved.is_over_budget:
        return solved
    progress("breaking ties by cost", 0.5)
    optimum = solved.optimum
    for loss in _LOSSES[: 1 if optimum.status == "optimal" and problem.program.is_wholly_linear else None]:
        with suppress(SolverError, InfeasibleError):
            x, cheapest = _cheapest_as_good(
                problem,
                solved.upper,
                optimum.x,
                optimum.objective + loss * abs(optimum.objective),
                search,
                progress.part(0.5, 1),
            )
            optimum = optimum._replace(x=x, objective=problem.program.objective(x))
            if optimum.bound:
                gap = abs(solved.problem.audit.gap(x, optimum.bound))
                optimum = optimum._replace(gap=gap, status=optimum.status if loss == _LOSSES[0] else "feasible")
            if problem.minimised == "layoffs" and cheapest.status == "feasible":
                optimum = optimum._replace(status="feasible", gap=cheapest.gap, doubt=cheapest.doubt)
            return solved._replace(optimum=optimum, usual_objective=cheapest.objective)
    raise SolverError(
        "A best plan was found for the objective, but not the cheapest of the plans that are as good, so it may waste "
        "money. Add a small multiple of discounted_cost to the objective."
    )


def _without_layoffs(problem: RoadmapProblem, search: Search, progress: Progress) -> Solved:
    """Find the cheapest plan that lays nobody off. No plan has fewer layoffs, so no limit has a price in them."""
    upper, forced_by = giving_way(problem)
    x, cheapest = _cheapest_as_good(problem, upper, problem.likely_feasible(), 0.0, search, progress)
    run = cheapest.run._replace(stop=cheapest.run.stop._replace(multipliers=np.zeros(problem.program.row_count)))
    optimum = cheapest._replace(run=run, x=x, objective=0.0, bound=None)
    return Solved(problem, optimum, upper, forced_by, usual_objective=cheapest.objective)


def _cheapest_as_good(
    problem: RoadmapProblem, upper: Array, best: Array, at_most: float, search: Search, progress: Progress
) -> tuple[Array, Optimum]:
    """Minimise the usual objective from the point `best`, with the model's own `at_most` so much."""
    with _usual_objective(problem, at_most):
        second = problem.read_again()
        column_of = {id(variable): column for column, variable in enumerate(problem.variables)}
        columns = np.array([column_of[id(variable)] for variable in second.variables])
        # The rules give way as far as they did before, and no further for the sake of the objective.
        second = second.with_program(replace(second.program, upper=upper[columns]))
        second.widest_upper, second.first_start = second.program.upper, FirstStart(best[columns])
        found = solve_within_budget(second, search, progress)
    if found.is_over_budget:
        raise SolverError("No plan that is as good was found within the budget.")
    x = best.copy()
    x[columns] = found.optimum.x
    return x, found.optimum


@contextmanager
def _usual_objective(problem: RoadmapProblem, at_most: float) -> Iterator[None]:
    """Make the model's objective a constraint and put the usual one in its place, and then undo that."""
    model, extra = problem.model, pyo.Block(concrete=True)
    problem.objective.deactivate()
    model.add_component("_wfopt_ties", extra)
    try:
        if not pyo.is_fixed(problem.objective.expr):
            extra.as_good = pyo.Constraint(expr=problem.sense * problem.objective.expr <= at_most)
        extra.total_cost = pyo.Objective(expr=problem.usual_objective())
        yield
    finally:
        model.del_component(extra)
        problem.objective.activate()
