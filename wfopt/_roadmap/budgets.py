"""Solves a roadmap within its budget, or says why that fails: the least budget for each year, and what else would do.

A budget is a limit on a cost that is not convex, and IPOPT is slow to give up on one that cannot be met. So the least
overrun is found first, which always exists. If it is none, that plan is the start from which the cheapest is found.
Otherwise a linear lower bound on the cost may prove that there is no plan.

The constraint itself is `within_budget` in program.py, and the report's part is in report.py.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from wfopt._core.arrays import Array
from wfopt._core.issues import InfeasibleError, SolverError, texts, warnings_among
from wfopt._core.progress import SILENT, Progress
from wfopt._core.words import listed
from wfopt._model.blocks import GONE
from wfopt._model.naming import under, where, year_name
from wfopt._roadmap.baseline import completed, vacancies_allowed
from wfopt._roadmap.cost import least_payroll
from wfopt._roadmap.limits import NO_VACANCIES, RATE_CAP
from wfopt._roadmap.problem import Part, RoadmapProblem
from wfopt._roadmap.program import build
from wfopt._roadmap.request import Request
from wfopt._roadmap.search import Solved, solve_within_rules
from wfopt._roadmap.variables import Index
from wfopt._solver.choices import unproved
from wfopt._solver.conflict import linear_conflict
from wfopt._solver.multistart import Search, multistart
from wfopt._solver.problem import FirstStart, Limit

# Beside the overruns, each as a share of its budget, the objective keeps this weight as a share of its own size.
# That is enough to keep the plan sensible in the years without a budget, and too little to pay for an overrun.
_OBJECTIVE_WEIGHT = 1e-3
_DIGITS = 5  # A least budget is rounded up to this many.
_RESIDUE = 2e-9  # Cash this little above a round figure, as a share, is that figure.
_MOST_YEARS = 40
_ENOUGH = "A plan within the budget was then found."


def solve_within_budget(problem: RoadmapProblem, search: Search, progress: Progress) -> Solved:
    """Find the best roadmap that keeps the rules and the budgets. If none is found, the result `is_over_budget`."""
    uncut = _without_cuts(problem)
    if not problem.is_budget.any():
        return solve_within_rules(uncut, search, progress)
    # Another objective than the cost may have no end without its budget.
    if problem.minimises_cost or (uncut is not problem and problem.weighs_all_costs):
        # Limits that leave no plan on all the posts may leave one on fewer.
        with suppress(*(() if uncut is problem else (InfeasibleError, SolverError))):
            free = solve_within_rules(uncut.with_program(uncut.program.only(~problem.is_budget)), search, progress)
            if not overrun_rows(problem, free.optimum.x).any():
                return free
            if uncut is not problem:
                allowed = [vacancies_allowed(part.horizon, part.plan(free.optimum.x)) for part in problem.parts]
                problem = problem.with_bounds("vacant", allowed, may_give_way=True)
    if problem.admits(problem.likely_feasible()):
        with suppress(SolverError):
            return solve_within_rules(problem, search, progress)

    progress("looking for a plan within the budget")
    least = _least_overrun(problem, search)
    if least.is_over_budget:
        return least
    started = problem.with_program(problem.program)
    started.first_start = least.problem.first_start = FirstStart(least.optimum.x)
    try:
        return solve_within_rules(started, search, progress)
    except (SolverError, InfeasibleError):
        # No choices were found for this budget. Those of the plan that met it will do.
        return least._replace(optimum=unproved(multistart(least.problem, search, progress)))


def _without_cuts(problem: RoadmapProblem) -> RoadmapProblem:
    """Let no post be cut, except at the levels where a cut is fixed. Any may then be empty, as without a max_cut."""
    horizons = [part.horizon for part in problem.parts]
    if not any(horizon.has_max_cut.any() for horizon in horizons):
        return problem
    closed = [np.where(horizon.fixed_cut.any(axis=0), np.inf, np.zeros(horizon.shape)) for horizon in horizons]
    for variable in ("cut", "shed_for_cuts"):
        problem = problem.with_bounds(variable, closed, may_give_way=False)
    return problem.with_bounds("vacant", [np.full(horizon.shape, np.inf) for horizon in horizons], may_give_way=True)


def overrun_rows(problem: RoadmapProblem, x: Array) -> Array:
    """Mark the budgets that a point overruns."""
    return problem.is_budget & problem.audit.broken_rows(x)


def _least_overrun(problem: RoadmapProblem, search: Search) -> Solved:
    """Find the plan that keeps the rules and the other limits, and whose overruns add up to the least."""
    size = problem.program.size
    solved = solve_within_rules(_with_overruns(problem), search._replace(starts=1), SILENT)
    x, fixed = solved.optimum.x[:size], solved.problem.program
    return Solved(
        problem=problem.with_program(replace(problem.program, lower=fixed.lower[:size], upper=fixed.upper[:size])),
        optimum=unproved(solved.optimum)._replace(x=x),
        upper=solved.upper[:size],
        forced_by=solved.forced_by,
        is_over_budget=bool(overrun_rows(problem, x).any()),
    )


def _with_overruns(problem: RoadmapProblem) -> RoadmapProblem:
    """Add a variable for each budget, by which it may be overrun, and make their sum the objective."""
    program, rows, units = problem.program, np.flatnonzero(problem.is_budget), problem.scaled.units
    baseline, count = problem.likely_feasible(), len(rows)
    sizes = np.maximum(np.abs(program.rows(baseline)[rows]) + program.row_constants[rows], units.rows[rows])
    weight = _OBJECTIVE_WEIGHT * count / max(abs(program.objective(baseline)), units.objective)
    weighted = replace(
        program,
        linear_cost=weight * program.linear_cost,
        term_weight=program.term_weight + (weight - 1) * program.cost_weight,
        offset=weight * program.offset,
    )
    signs = np.where(np.isfinite(program.row_upper[rows]), -1.0, 1.0)
    stretched = problem.with_program(weighted.with_slacks(rows, signs, 1 / sizes))
    overruns = pyo.Var(range(count), name="overrun")
    overruns.construct()
    stretched.variables = [*problem.variables, *overruns.values()]
    stretched.sizes = np.append(problem.sizes, sizes)
    stretched.widest_upper = np.append(problem.widest_upper, np.full(count, np.inf))
    stretched.is_miss = np.append(problem.is_miss, np.zeros(count, dtype=bool))
    if problem.first_start is not None:
        stretched.first_start = FirstStart(np.append(problem.first_start.x, np.zeros(count)))
    return stretched


def over_budget_error(problem: RoadmapProblem, x: Array, request: Request, progress: Progress) -> InfeasibleError:
    """Build the error for the plan at `x`, which overruns least. It says "no plan" only if that is proved."""
    overrun = overrun_rows(problem, x)
    budgets = [_with_least(problem, limit, x, overrun) for limit in problem.limits(x, problem.is_budget)]
    progress("looking for a proof that the budget cannot be met")
    conflict = _budget_conflict(problem, x)
    progress("trying other ways to meet the budget")
    overrun_budgets = [limit for limit in budgets if overrun[limit.row]]
    lines = [
        *_verdict(problem, conflict),
        "A plan was found with these budgets"
        + (", and the others as they are:" if budgets != overrun_budgets else ":"),
        *listed([_least_budget(problem, limit) for limit in overrun_budgets], _MOST_YEARS),
        "What else would do:",
        *listed(list(_other_ways(problem, request.search, embedded=request.embedded))),
        *(f"Warning: {doubt}" for doubt in texts(warnings_among(request.issues))),
    ]
    return InfeasibleError(
        "\n".join(lines),
        conflict=[limit.keys | {"limit": limit.value} for limit in conflict or overrun_budgets],
        remedy=[limit.keys | {"limit": limit.value_that_fits} for limit in overrun_budgets],
        proved=conflict is not None,
    )


def _verdict(problem: RoadmapProblem, conflict: list[Limit] | None) -> list[str]:
    if conflict is None:
        return ["The budget is not met: no plan was found within it, although nothing proves that there is none."]
    names = [limit.name for limit in problem.abridged(conflict) if limit.keys["constraint"] != "top_level"]
    return ["No plan meets the budget, as a lower bound on the cost proves. These cannot all hold:", *listed(names)]


def _budget_conflict(problem: RoadmapProblem, near: Array) -> list[Limit] | None:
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
    block, (plan, floater_pay, *_) = part.record.block, part.record.variables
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


def _with_least(problem: RoadmapProblem, limit: Limit, x: Array, overrun: Array) -> Limit:
    """Add to a budget the bound that the plan at `x` needs, rounded to the safe side."""
    program, constraint = problem.program, problem.constraints[limit.row]
    side, bound = (1, constraint.ub) if np.isfinite(program.row_upper[limit.row]) else (-1, constraint.lb)
    if not overrun[limit.row]:
        return limit._replace(value_that_fits=bound)
    needed = side * bound + program.breaches(x)[0][limit.row]
    step = 10.0 ** (math.floor(math.log10(max(abs(needed), abs(bound)))) + 1 - _DIGITS)
    rounded = math.ceil((needed - _RESIDUE * abs(needed)) / step) * step
    return limit._replace(value_that_fits=side * float(f"{rounded:.{_DIGITS + 1}g}"))


def _least_budget(problem: RoadmapProblem, limit: Limit) -> str:
    """Word one line of the list: a year of the model's budget, or a constraint from Pyomo."""
    constraint, least = problem.constraints[limit.row], f"{limit.value_that_fits:,.12g}"
    if problem.is_own_row[limit.row]:
        currency = problem.parts[0].record.request.organization.currency
        place = where(limit.keys["unit"], None) + under(limit.keys.get("scenario"))
        line = f"{year_name(limit.keys['year'])}{place}: {least} {currency}".strip()
    else:
        line = f"{limit.name}: a bound of {least}"
    given = constraint.lb if constraint.ub is None else constraint.ub
    return f"{line}, in place of {given:,.12g}"


class _WayOut(NamedTuple):
    """A choice that the model does not offer, with a function that opens it."""

    name: str
    opened: Callable[[RoadmapProblem], RoadmapProblem]


def _other_ways(problem: RoadmapProblem, search: Search, *, embedded: bool) -> Iterator[str]:
    """Try each choice that the model does not offer, and all of them together if none is enough alone."""
    unpriced = [np.isnan(part.horizon.forecast.costs["layoff_cost"]) for part in problem.parts]
    lost_posts = [part.horizon.most_shed > 0 for part in problem.parts]
    could_lay_off = any((lacking & lost).any() for lacking, lost in zip(unpriced, lost_posts, strict=True))
    ways, can_be_rebuilt = [], not embedded and problem.parts[0].horizon.shared is None
    if could_lay_off and can_be_rebuilt:  # It comes first, because it builds the program anew.
        ways.append(_WayOut("a layoff_cost (tried at 0; real layoffs are paid from the budget)", _with_free_layoffs))
    if _rows_against_vacancies(problem).any():
        ways.append(_WayOut("a vacancy_cost, so that posts may stay empty", _with_vacancies))
    if any(part.horizon.forecast.premium_is_guessed.any() for part in problem.parts):
        ways.append(_WayOut("the real temp_premium (tried at its guess)", trusting_guesses))

    outcomes = [_outcome(problem, search, [way]) for way in ways]
    for way, outcome in sorted(zip(ways, outcomes, strict=True), key=lambda tried: tried[1] != _ENOUGH):
        yield f"Give {way.name}. {outcome}"
    if len(ways) > 1 and _ENOUGH not in outcomes:
        yield f"Give all of these. {_outcome(problem, search, ways)}"
    if could_lay_off and not can_be_rebuilt:
        why = ", because the model was built in Pyomo" if embedded else ""
        yield f"A layoff_cost may help, as posts are lost. It was not tried{why}."
    if any(part.horizon.may_cut.any() for part in problem.parts):
        yield "Raise max_cut, or give one to more levels. A cut saves pay only as fast as people can leave or be shed."
    else:
        yield "Give a max_cut, such as 20%, so that the plan chooses posts to abolish. That was not tried."
    if any(lost.any() for lost in lost_posts):
        yield (
            "Cut more posts in the forecast. People go evenly through a year, "
            "so a cut saves at most about half of their pay in its first year."
        )
    elif any(lacking.any() for lacking in unpriced):
        yield (
            "Cut posts in the forecast. A layoff_cost helps only then, as layoffs are for people whose posts are gone."
        )
    else:
        yield "Cut posts in the forecast."


def _outcome(problem: RoadmapProblem, search: Search, ways: list[_WayOut]) -> str:
    for way in ways:
        problem = way.opened(problem)
    try:
        least = _least_overrun(problem, search)
    except (SolverError, InfeasibleError):
        return "That could not be solved, so it may or may not be enough."
    if not least.is_over_budget:
        return _ENOUGH
    overrun = overrun_rows(problem, least.optimum.x)
    first = _with_least(problem, next(problem.limits(least.optimum.x, overrun)), least.optimum.x, overrun)
    return f"That was not enough: {first.name} would still have to be {first.value_that_fits:,.12g}."


def _rows_against_vacancies(problem: RoadmapProblem) -> Array:
    rows = [row for part in problem.parts for row in part.rows.get(NO_VACANCIES, ()) if row != GONE]
    return np.isin(np.arange(problem.program.row_count), rows)


def _with_vacancies(problem: RoadmapProblem) -> RoadmapProblem:
    """Let any post stay empty. What that costs does not matter to a budget, since it is not cash."""
    program = problem.program.only(~_rows_against_vacancies(problem))
    upper = program.upper.copy()
    for part in problem.parts:
        upper[part.columns_of.vacant] = np.minimum(upper[part.columns_of.vacant], part.horizon.forecast.posts[1:])
    return problem.with_program(replace(program, upper=upper))


def _with_free_layoffs(problem: RoadmapProblem) -> RoadmapProblem:
    """Build the program again, with layoffs at no cost wherever the model gives them no price."""
    [part] = problem.parts
    forecast = part.horizon.forecast
    costs = {**forecast.costs, "layoff_cost": np.nan_to_num(forecast.costs["layoff_cost"])}
    horizon = replace(part.horizon, forecast=replace(forecast, costs=costs), temporary_allowed=np.inf)
    return RoadmapProblem(build(completed(horizon), part.record.request))


def trusting_guesses(problem: RoadmapProblem) -> RoadmapProblem:
    """Let temporary staff be used freely where their premium is a guess."""
    upper = problem.program.upper.copy()
    for part in problem.parts:
        upper[part.columns_of.temporary] = problem.widest_upper[part.columns_of.temporary]
    return problem.with_program(replace(problem.program, upper=upper))
