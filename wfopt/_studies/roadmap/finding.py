"""Finds the cheapest plan and has the simulator check it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from wfopt._arrays import Array
from wfopt._errors import SolverError
from wfopt._programs.roadmap.budget import solve_within_budget
from wfopt._programs.roadmap.giving_way import TAKES_NOBODY_IN, rules_in
from wfopt._programs.roadmap.parts import Part
from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._programs.roadmap.search import Solved
from wfopt._progress import Progress, silent
from wfopt._simulation.yearly_check import Leeway
from wfopt._solver.search import Search
from wfopt._studies.roadmap.checking import Check, Costed, costed
from wfopt._studies.roadmap.request import (
    Request,
    can_be_finer,
    fine_enough,
    fine_without_a_check,
    model_of,
)
from wfopt._yearly.horizon import Horizon

# Business as usual is preferred unless it is dearer than the optimum by more than this share.
_AS_CHEAP = 1e-8


class Found(NamedTuple):
    """Holds the plan that was chosen, with each block's figures and, unless they were waived, its checks.

    `problem` is the model as it was read. `x` is the optimum's point, or that of business as usual if `is_baseline`.
    """

    problem: RoadmapProblem
    solved: Solved
    x: Array
    is_baseline: bool
    baseline_breaks: list[str]
    costed: list[Costed]
    checks: list[Check]


def find(problem: RoadmapProblem, search: Search, tell: Progress, *, verify: bool) -> Found:
    """Solve a problem, choose between its optimum and business as usual, and check both in the simulator."""
    solved = solve_within_budget(problem, search, tell)
    baseline = problem.baseline_point(solved.optimum.x)
    is_baseline = _is_no_dearer(problem, baseline, solved.optimum.x)
    x = baseline if is_baseline else solved.optimum.x
    figures = [costed(part, x) for part in problem.parts]
    checks = []
    if verify:
        tell(search.starts, search.starts, "checking the roadmap")
        checks = [Check(part, own, _leeway(part, solved)) for part, own in zip(problem.parts, figures, strict=True)]
    breaks = [limit.name for limit in problem.broken_at(baseline)]
    return Found(problem, solved, x, is_baseline, breaks, figures, checks)


def find_roadmap(horizon: Horizon, request: Request, search: Search, tell: Progress, *, verify: bool) -> Found:
    """Build and solve the roadmap of one future."""

    def problem_in(steps: int) -> RoadmapProblem:
        return RoadmapProblem(model_of(replace(horizon, steps=steps), request))

    first = fine_enough(horizon) if verify else fine_without_a_check(horizon)
    return find_in_fine_steps(first, problem_in, search, tell, verify=verify)


def find_in_fine_steps(
    horizon: Horizon, problem_in: Callable[[int], RoadmapProblem], search: Search, tell: Progress, *, verify: bool
) -> Found:
    """Find a plan, doubling the horizon's steps a year while its costs are far from the simulator's."""
    found = find(problem_in(horizon.steps), search, tell, verify=verify)
    while any(check.is_coarse for check in found.checks) and can_be_finer(horizon):
        horizon = replace(horizon, steps=2 * horizon.steps)
        tell(0, search.starts, "building the program again, in finer steps")
        try:
            found = find(problem_in(horizon.steps), search, tell, verify=verify)
        except SolverError:
            break  # The coarser plan may be close enough, and its check will say so if it is not.
    return found


def saving_if_guesses_hold(found: Found, search: Search, tell: Progress) -> float | None:
    """Find what temporary staff would save over the years shown if their guessed premium were true.

    It is None if no premium is a guess, or if that solve fails.
    """
    problem = found.problem
    if not problem.minimises_cost or not problem.parts[0].horizon.forecast.premium_is_guessed.any():
        return None
    [part] = problem.parts
    tell(0, 0, "trying the guessed premium")
    try:
        solved = solve_within_budget(trusting_guesses(problem), search._replace(starts=1), silent)
    except SolverError:
        return None
    if solved.is_over_budget:
        return None
    yearly_saving = (found.costed[0].cost.total - costed(part, solved.optimum.x).cost.total).sum(axis=1)
    return float((part.horizon.weights * yearly_saving)[: part.horizon.forecast.shown].sum())


def trusting_guesses(problem: RoadmapProblem) -> RoadmapProblem:
    """Let temporary staff be used freely where their premium is a guess."""
    upper = problem.program.upper.copy()
    for part in problem.parts:
        upper[part.columns_of.temporary] = problem.widest_upper[part.columns_of.temporary]
    return problem.with_program(replace(problem.program, upper=upper))


def _is_no_dearer(problem: RoadmapProblem, baseline: Array, optimum: Array) -> bool:
    """Tell whether business as usual can stand in for the optimum, which also pays for steadiness and may be dearer."""
    return (
        problem.minimises_cost
        and problem.discounted_cost(baseline) <= problem.discounted_cost(optimum) * (1 + _AS_CHEAP)
        and problem.admits(baseline)
    )


def _leeway(part: Part, solved: Solved) -> Leeway:
    allowed = {rule.rule: rule.allowed for rule in rules_in(part, solved.problem.program.upper, solved.optimum.x)}
    return Leeway(surplus=allowed["surplus"], both=allowed[TAKES_NOBODY_IN])
