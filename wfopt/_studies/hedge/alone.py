"""Plans one scenario alone: as if it were sure, and after the first years were decided for another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from wfopt._errors import InfeasibleError, SolverError, some
from wfopt._programs.hedge.model import Future, sharing
from wfopt._programs.hedge.problem import FollowingProblem
from wfopt._programs.roadmap.budget import overrun_rows
from wfopt._progress import silent
from wfopt._solver.diagnosis import linear_conflict
from wfopt._solver.problem import Limit
from wfopt._solver.search import Search
from wfopt._studies.hedge.request import Futures
from wfopt._studies.roadmap.finding import Found, find_in_fine_steps, find_roadmap
from wfopt._studies.roadmap.over_budget import over_budget_error
from wfopt._studies.roadmap.request import model_of
from wfopt._yearly.plan import YearlyPlan

_MOST_LIMITS_NAMED = 3


class OwnPlan(NamedTuple):
    """Holds a scenario's roadmap, the steps a year that it needed, and its cost without and with the look-ahead."""

    plan: YearlyPlan
    steps: int
    costs: tuple[float, float]


class Regret(NamedTuple):
    """Holds the cost of following one scenario's first years if another happens, or the `reason` why there is none."""

    follow: str
    happens: str
    discounted_cost: float = np.nan
    discounted_cost_with_lookahead: float = np.nan
    outcome: Literal["planned", "breaks a limit", "not found"] = "planned"
    reason: str = ""


def costs_of(found: Found, part: int = 0) -> tuple[float, float]:
    """Give one block's discounted cost over the years shown, and with the look-ahead."""
    horizon = found.problem.parts[part].horizon
    by_year = horizon.weights * found.costed[part].cost.total.sum(axis=1)
    return float(by_year[: horizon.forecast.shown].sum()), float(by_year.sum())


def own_plan(future: Future, search: Search, *, verify: bool) -> OwnPlan:
    """Plan a scenario as `roadmap` does."""
    horizon = replace(future.horizon, forecast=replace(future.horizon.forecast, scenario=future.name))
    try:
        found = find_roadmap(horizon, future.request, search, silent, verify=verify)
        if found.solved.is_over_budget:
            raise over_budget_error(found, search, silent, embedded=False)
        for check in found.checks:
            check.verdict(embedded=False)
    except SolverError as error:
        raise SolverError(f"Scenario '{future.name}', planned alone: {error}") from None
    except InfeasibleError as error:
        lead = f"The trouble is in scenario '{future.name}', even if it is planned alone."
        raise led_by(f"{lead} The remedy below is for that scenario, and the hedge may need more.", error) from None
    return OwnPlan(found.costed[0].plan, found.problem.parts[0].horizon.steps, costs_of(found))


def led_by(sentence: str, error: InfeasibleError) -> InfeasibleError:
    return InfeasibleError(f"{sentence}\n{error}", error.conflict, error.remedy, error.proved)


def regrets_in(at: int, futures: Futures, own: Sequence[OwnPlan], search: Search, *, verify: bool) -> list[Regret]:
    """Cost each scenario's own first years, given that the one at position `at` happens.

    The solves differ only in bounds, so they share one program. Each starts once, from that scenario's own plan.
    """
    happens, years, search = futures.each[at], futures.commit_years, search._replace(starts=1)
    shed = np.max([each.plan.shed[:years] for each in own], axis=0)
    horizon = sharing(happens, futures.each, years, own[at].steps, shed)

    @cache
    def problem_in(steps: int) -> FollowingProblem:
        problem = FollowingProblem(model_of(replace(horizon, steps=steps), happens.request))
        problem.first_start = problem.point([own[at].plan], np.zeros(0))
        return problem

    def regret(follow: Future, theirs: OwnPlan) -> Regret:
        unknown, plan = Regret(follow.name, happens.name), theirs.plan
        if follow.name == happens.name:
            return Regret(follow.name, happens.name, *theirs.costs)
        problem = problem_in(horizon.steps)
        if rules := problem.ruled_out(plan):
            return unknown._replace(outcome="breaks a limit", reason=_named(problem, rules))
        try:
            found = find_in_fine_steps(
                horizon, lambda steps: problem_in(steps).following(plan), search, silent, verify=verify
            )
            if found.solved.is_over_budget:
                budgets = _named(problem, list(found.problem.limits(found.x, overrun_rows(found.problem, found.x))))
                return unknown._replace(outcome="not found", reason=f"every plan that was tried overruns {budgets}")
            for check in found.checks:
                check.verdict(embedded=False)
        except InfeasibleError:
            return unknown._replace(outcome="breaks a limit", reason=_conflict(problem.following(plan)))
        except SolverError as error:
            return unknown._replace(outcome="not found", reason=str(error).splitlines()[0].rstrip(":."))
        return Regret(follow.name, happens.name, *costs_of(found))

    return list(map(regret, futures.each, own))


def _conflict(problem: FollowingProblem) -> str:
    """Name the limits that cannot hold after the decisions that are followed, however far the rules give way."""
    widest = problem.with_program(replace(problem.program, upper=problem.widest_upper))
    with np.errstate(all="ignore"):
        limits = linear_conflict(widest) or []
    return _named(problem, [limit for limit in limits if not limit.is_last_resort] or limits)


def _named(problem: FollowingProblem, limits: list[Limit]) -> str:
    return some([limit.name for limit in problem.abridged(limits)], _MOST_LIMITS_NAMED) or "the model's rules"
