"""Finds the cheapest plan and has the simulator check it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import SolverError
from wfopt._core.progress import SILENT, Progress
from wfopt._model.forecast import Forecast
from wfopt._model.organization import Organization
from wfopt._roadmap.budgets import solve_within_budget
from wfopt._roadmap.cost import CostParts, Costs
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.problem import Part, RoadmapProblem
from wfopt._roadmap.request import (
    MOST_STEPS,
    Request,
    can_be_finer,
    fine_enough,
    fine_without_a_check,
    model_of,
)
from wfopt._roadmap.search import TAKES_NOBODY_IN, Solved, rules_in
from wfopt._simulation.check import Verification
from wfopt._simulation.replay import YearlyDecisions
from wfopt._simulation.yearly_check import COST_TOLERANCE, Claims, Leeway, YearlyCheck
from wfopt._solver.multistart import Search

# Checks the program's costs of a plan and of business as usual against the simulator's.

# A cost this far from the simulator's still passes, but is worth finer steps.
_COARSE = COST_TOLERANCE / 2
_FINEST_STEPS = 96  # a year


class Costed(NamedTuple):
    """Holds one block's plan and its business as usual, with the program's costs by year and level, and today's.

    `name` tells it from a model's other blocks. `budget` is the one that still holds in each year, or NaN.
    """

    name: str | None
    horizon: Horizon
    organization: Organization
    plan: YearlyPlan
    baseline: YearlyPlan
    cost: CostParts
    baseline_cost: CostParts
    cost_today: CostParts
    budget: Array


def costed(part: Part, x: Array) -> Costed:
    """Cost a point. Where even the program's finest steps were needed, numbers can afford finer ones still."""
    plan, costs = _netted(part.plan(x)), part.record.costs
    if part.horizon.steps >= MOST_STEPS:
        costs = Costs(replace(part.horizon, steps=_FINEST_STEPS))
    return Costed(
        name=part.name,
        horizon=part.horizon,
        organization=part.record.request.organization,
        plan=plan,
        baseline=part.baseline,
        cost=costs.in_numbers(plan),
        baseline_cost=costs.in_numbers(part.baseline),
        cost_today=costs.today(),
        budget=part.enforced_forecast().budget,
    )


class Check:
    """Replays the decisions alone of one block's plan and of its business as usual.

    The plan is held against the limits that the user left standing, and against the rules with their `leeway`.
    """

    def __init__(self, part: Part, figures: Costed, leeway: Leeway) -> None:
        self._horizon, self._leeway = part.horizon, leeway
        self._own = _replayed(part.enforced_forecast(), part.horizon, figures.plan, figures.cost)
        self._baseline = _replayed(part.horizon.forecast, part.horizon, part.baseline, figures.baseline_cost)

    @property
    def is_coarse(self) -> bool:
        """Tell whether a cost is far enough from the simulator's to be worth finer steps."""
        return any(each.cost_errors.max() > _COARSE or any(each.wrong_costs()) for each in (self._own, self._baseline))

    def verdict(self, *, embedded: bool) -> Verification:
        """Confirm both plans, or raise SolverError. Business as usual may break limits; the roadmap may not."""
        own, baseline, horizon = self._own, self._baseline, self._horizon
        shown = slice(horizon.forecast.shown)
        failures = [*own.wrong_costs(), *own.wrong_staff(), *own.broken_limits(self._leeway)]
        failures += [f"business as usual, {failure}" for failure in (*baseline.wrong_costs(), *baseline.wrong_staff())]
        cost = float(horizon.weights[shown] @ own.cost[shown])
        verification = Verification(not failures, cost, float(own.cost_errors.max()), tuple(failures))
        if embedded:
            verification._require(
                f"If only costs differ, build the model with steps_a_year={2 * horizon.steps}. "
                "Otherwise look for a removed constraint that the dynamics need."
            )
        verification._require("Look for extreme values in these years and levels.")
        return verification


def _replayed(forecast: Forecast, horizon: Horizon, plan: YearlyPlan, cost: CostParts) -> YearlyCheck:
    figures = plan._asdict() | {"cost": cost.total}
    decisions = YearlyDecisions(**{name: figures[name] for name in YearlyDecisions._fields})
    claims = Claims(**{name: figures[name] for name in Claims._fields})
    return YearlyCheck(forecast, horizon.today, decisions, claims, horizon.shared)


def _netted(plan: YearlyPlan) -> YearlyPlan:
    """Cancel vacancies against surplus staff, because IPOPT leaves any number of both where vacancies are free."""
    both = np.minimum(plan.vacant, plan.surplus)
    return plan._replace(vacant=plan.vacant - both, surplus=plan.surplus - both)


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
        tell("checking the roadmap", 0.9)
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
        tell("building the program again, in finer steps")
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
    tell("trying the guessed premium")
    try:
        solved = solve_within_budget(trusting_guesses(problem), search._replace(starts=1), SILENT)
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
