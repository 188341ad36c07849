"""Solves a roadmap within its budget, or else finds the plan that overruns it least.

A budget is a limit on a cost that is not convex, and IPOPT is slow to give up on one that cannot be met. So the least
overrun is found first, which always exists. If it is none, that plan is the start from which the cheapest is found.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from wfopt._core.arrays import Array
from wfopt._core.issues import InfeasibleError, SolverError
from wfopt._core.progress import SILENT, Progress
from wfopt._model.blocks import GONE
from wfopt._roadmap.cost import least_payroll
from wfopt._roadmap.limits import RATE_CAP
from wfopt._roadmap.problem import Part, RoadmapProblem
from wfopt._roadmap.search import Solved, solve_within_rules, unproved
from wfopt._roadmap.variables import Index
from wfopt._solver.conflict import linear_conflict
from wfopt._solver.multistart import Search, multistart
from wfopt._solver.problem import Limit

# Beside the overruns, each as a share of its budget, the objective keeps this weight as a share of its own size.
# That is enough to keep the plan sensible in the years without a budget, and too little to pay for an overrun.
_OBJECTIVE_WEIGHT = 1e-3


def solve_within_budget(problem: RoadmapProblem, search: Search, tell: Progress) -> Solved:
    """Find the best roadmap that keeps the rules and the budgets. If none is found, the result `is_over_budget`."""
    if not problem.is_budget.any():
        return solve_within_rules(problem, search, tell)
    # Another objective than the cost may have no end without its budget.
    if problem.minimises_cost:
        free = solve_within_rules(problem.with_program(problem.program.only(~problem.is_budget)), search, tell)
        if not overrun_rows(problem, free.optimum.x).any():
            return free
    if problem.admits(problem.likely_feasible()):
        # Business as usual may break a rule on layoffs. So a plan that keeps the rules can still be over the budget.
        with suppress(SolverError):
            return solve_within_rules(problem, search, tell)

    tell("looking for a plan within the budget")
    least = least_overrun(problem, search)
    if least.is_over_budget:
        return least
    started = problem.with_program(problem.program)
    started.first_start = least.problem.first_start = least.optimum.x
    try:
        return solve_within_rules(started, search, tell)
    except (SolverError, InfeasibleError):
        # The search closed the wrong sides for this budget. Those of the plan that met it will do.
        return least._replace(optimum=unproved(multistart(least.problem, search, tell)))


def overrun_rows(problem: RoadmapProblem, x: Array) -> Array:
    """Mark the budgets that a point overruns."""
    return problem.is_budget & problem.audit.broken_rows(x)


def least_overrun(problem: RoadmapProblem, search: Search) -> Solved:
    """Find the plan that keeps the rules and the other limits, and whose overruns add up to the least."""
    size = problem.program.size
    solved = solve_within_rules(_with_overruns(problem), search._replace(starts=1), SILENT)
    x, narrowed = solved.optimum.x[:size], solved.problem.program
    return Solved(
        problem=problem.with_program(
            replace(problem.program, upper=narrowed.upper[:size], row_upper=narrowed.row_upper)
        ),
        optimum=unproved(solved.optimum)._replace(x=x),
        forced_by=solved.forced_by,
        is_over_budget=bool(overrun_rows(problem, x).any()),
    )


def _with_overruns(problem: RoadmapProblem) -> RoadmapProblem:
    """Add a variable for each budget, by which it may be overrun, and make their sum the objective."""
    program, rows, units = problem.program, np.flatnonzero(problem.is_budget), problem.scaled.units
    baseline, count = problem.likely_feasible(), len(rows)
    sizes = np.maximum(np.abs(program.rows(baseline)[rows]) + program.row_constants[rows], units.rows[rows])
    weight = _OBJECTIVE_WEIGHT * count / max(abs(program.objective(baseline)), units.objective)
    stretched = problem.with_program(
        replace(
            program,
            lower=np.append(program.lower, np.zeros(count)),
            upper=np.append(program.upper, np.full(count, np.inf)),
            row=np.append(program.row, rows),
            column=np.append(program.column, program.size + np.arange(count)),
            coefficient=np.append(program.coefficient, np.where(np.isfinite(program.row_upper[rows]), -1.0, 1.0)),
            linear_cost=np.append(weight * program.linear_cost, 1 / sizes),
            term_weight=program.term_weight + (weight - 1) * program.cost_weight,
            offset=weight * program.offset,
        )
    )
    overruns = pyo.Var(range(count), name="overrun")
    overruns.construct()
    stretched.variables = [*problem.variables, *overruns.values()]
    stretched.sizes = np.append(problem.sizes, sizes)
    stretched.widest_upper = np.append(problem.widest_upper, np.full(count, np.inf))
    if problem.first_start is not None:
        stretched.first_start = np.append(problem.first_start, np.zeros(count))
    return stretched


# Proves that a budget cannot be met, where a linear lower bound on the cost is enough to show it.


def budget_conflict(problem: RoadmapProblem, near: Array) -> list[Limit] | None:
    """List limits that provably cannot all hold, or give None if there is no such proof.

    The bound on the cost is closest at the point `near`. The proof allows all that the rules ever could.
    """
    with ExitStack() as stack:
        if not problem.program.is_linear[problem.is_budget].all():
            for part in problem.parts:
                if not part.has_edited_cost:
                    stack.enter_context(_cost_as_its_bound(part, near))
        relaxed = problem.read_again()
        program = replace(relaxed.program, upper=relaxed.widest_upper).only(~_caps_beside_layoffs(relaxed))
        with np.errstate(all="ignore"):
            return linear_conflict(relaxed.with_program(program))


@contextmanager
def _cost_as_its_bound(part: Part, near: Array) -> Iterator[None]:
    """Make a block's `level_cost` anything above its linear bound, and then put it back as it was."""
    block, (plan, floater_pay, _) = part.record.block, part.record.variables
    payroll = least_payroll(part.horizon, plan, part.plan(near))
    least = part.record.costs.with_pay(plan, floater_pay, payroll).total
    built = {key: cost.expr for key, cost in block.level_cost.items()}
    block.cost_above_its_bound = pyo.Var(block.levels, block.years, domain=pyo.NonNegativeReals)
    try:
        for key, bound in zip(Index(part.horizon).keys, least.flat, strict=True):
            block.level_cost[key].expr = bound + block.cost_above_its_bound[key]
        yield
    finally:
        for key, expression in built.items():
            block.level_cost[key].expr = expression
        block.del_component(block.cost_above_its_bound)


def _caps_beside_layoffs(problem: RoadmapProblem) -> Array:
    """Mark the caps on promotions that also keep layoffs from reaching the juniors, which the rules allow."""
    marked = np.zeros(problem.program.row_count, dtype=bool)
    for part in problem.parts:
        has_laid_off = np.logical_or.accumulate(part.horizon.may_shed)
        for family in part.record.limits.of(part.baseline):
            if family.key == RATE_CAP:
                rows = part.rows[RATE_CAP]
                marked[rows[has_laid_off[family.year, family.level] & (rows != GONE)]] = True
    return marked
