"""Finds the first years that are best on average over several futures, and what other first years would cost.

Each scenario is first planned alone, as if it were sure. Those plans are the start of the joint solve, and give the
regrets: what one scenario's own first years cost if another comes true.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array, accumulated
from wfopt._core.issues import InfeasibleError, SolverError
from wfopt._core.progress import Progress
from wfopt._core.words import some
from wfopt._core.workers import Workers
from wfopt._roadmap.budgets import overrun_rows
from wfopt._roadmap.figures import about_the_fixed, caveats_of, doubts_about, tables_of
from wfopt._roadmap.hedge_program import FollowingProblem, Future, HedgeProblem, decisions_of, hedge_model, sharing
from wfopt._roadmap.hedge_result import Hedge, ScenarioPlan
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.inputs import undecided
from wfopt._roadmap.program import build
from wfopt._roadmap.ranges import assess
from wfopt._roadmap.request import Request
from wfopt._roadmap.solution import CostedPlan, Solution
from wfopt._roadmap.solving import Attempt, solve_horizon, start_from
from wfopt._solver.conflict import linear_conflict
from wfopt._solver.ipopt import VERSION
from wfopt._solver.problem import FirstStart, Limit

_SAME = 1e-6  # Decisions are the same if they differ by less than this share of the largest level.
_NOBODY = 1e-5  # of a level's size
_MOST_LIMITS_NAMED = 3


class Regret(NamedTuple):
    """Holds the cost of following one scenario's first years if another happens, or the `reason` why there is none."""

    follow: str
    happens: str
    discounted_cost: float = np.nan
    discounted_cost_with_lookahead: float = np.nan
    outcome: Literal["planned", "breaks a limit", "not found"] = "planned"
    reason: str = ""


def solve_hedge(
    futures: Sequence[Future], request: Request, workers: Workers, progress: Progress, given: HedgeProblem | None = None
) -> Hedge:
    """Plan the hedge, in a program that is built here unless it is `given`. A given one gets the solution."""
    count = len(futures)
    alone = workers.run(
        [partial(_own_plan, future, request) for future in futures],
        lambda done: progress("planning each scenario alone", done / (2 * count + 1)),
    )

    # The other programs need the steps that the scenarios' own did.
    own = [each.blocks[0] for each in alone]
    request = replace(request, steps_a_year=max(each.steps_a_year for each in alone))

    def report(done: int) -> None:
        progress("planning the hedge and the regrets", (count + done) / (2 * count + 1))

    tasks: list[Callable[[], Any]] = [partial(_regrets_in, at, futures, own, request) for at in range(count)]
    if decided := futures[0].horizon.decided:
        tasks.append(partial(_without_the_fixed, futures, request))
    if given:
        # The user's own model must get the solution, so it stays in this process.
        report(0)
        solution = _together(futures, own, request, given)
        by_happening = workers.run(tasks, lambda done: report(done + 1))
    else:
        solution, *by_happening = workers.run([partial(_together, futures, own, request), *tasks], report)

    caveats, free = caveats_of(solution), by_happening.pop() if decided else None
    return Hedge(
        status=solution.status,
        commit_years=request.commit_years,
        scenarios=tuple(_scenarios(solution, futures, own)),
        regrets=pd.DataFrame([regret for followed in zip(*by_happening, strict=True) for regret in followed]),
        discount_rate=request.discount_rate,
        lookahead=request.lookahead,
        money_basis=solution.money_basis,
        starts_from=request.starts_from,
        gap=solution.gap,
        starts=solution.starts,
        embedded=request.embedded,
        minimises_cost=solution.request.objective == "cost",
        solver=VERSION,
        settings=request.settings("hedge"),
        rules_given_way=solution.rules_given_way,
        caveats=tuple(map(str, caveats)),
        _issues=(*caveats, *request.issues, *solution.issues, *doubts_about(solution.blocks)),
        organization=request.organization,
        command="" if request.embedded else request.command("hedge", {}),
        **about_the_fixed(futures[0].horizon, _expected_costs(solution, futures), free),
    )


def _expected_costs(solution: Solution, futures: Sequence[Future]) -> Array:
    return np.dot([future.probability for future in futures], [block.discounted_costs for block in solution.blocks])


def _without_the_fixed(futures: Sequence[Future], request: Request) -> Array | None:
    """Give the expected costs of the hedge in which nothing is fixed, if there is one."""
    free = [future._replace(horizon=undecided(future.horizon)) for future in futures]
    try:
        return _expected_costs(
            _together(free, [_own_plan(future, request).blocks[0] for future in free], request), free
        )
    except (InfeasibleError, SolverError):
        return None


def _own_plan(future: Future, request: Request) -> Solution:
    """Plan a scenario as `roadmap` does."""
    horizon = replace(future.horizon, forecast=replace(future.horizon.forecast, scenario=future.name))
    alone = replace(request, organization=future.request.organization, issues=future.request.issues, embedded=False)
    try:
        return solve_horizon(horizon, alone).solution()
    except InfeasibleError as error:
        lead = f"The trouble is in scenario '{future.name}', even if it is planned alone."
        raise _led_by(f"{lead} The remedy below is for that scenario, and the hedge may need more.", error) from None
    except SolverError as error:
        raise SolverError(f"Scenario '{future.name}', planned alone: {error}") from None


def _together(
    futures: Sequence[Future], own: Sequence[CostedPlan], request: Request, given: HedgeProblem | None = None
) -> Solution:
    """Solve the scenarios together, starting from their own plans."""

    def problem_for(horizon: Horizon) -> HedgeProblem:
        problem = HedgeProblem(hedge_model(futures, horizon.steps, request))
        problem.first_start = FirstStart(problem.point([each.plan for each in own], np.zeros(0)))
        return problem

    try:
        if given:
            start_from(given, None)
            found = Attempt(given, request)
        else:
            first = sharing(futures[0], futures, request.commit_years, request.steps_a_year or 1)
            found = solve_horizon(first, request, problem_for=problem_for)
        found.require_budget()
    except InfeasibleError as error:
        raise _led_by(_no_first_year(request, error), error) from None
    except SolverError as error:
        names = ", ".join(f"'{future.name}'" for future in futures)
        raise SolverError(f"The hedge of {names}: {error}") from None
    _require_same_decisions(found.blocks, request.commit_years)
    solution = found.solution()
    if given:
        found.load()
    return solution


def _led_by(sentence: str, error: InfeasibleError) -> InfeasibleError:
    return InfeasibleError(f"{sentence}\n{error}", error.conflict, error.remedy, error.proved)


def _no_first_year(request: Request, error: InfeasibleError) -> str:
    names = dict.fromkeys(f"'{entry['scenario']}'" for entry in error.conflict if entry.get("scenario"))
    first = "first year" if request.commit_years == 1 else f"plan for the first {request.commit_years} years"
    suits = "suits" if error.proved else "was found that suits"
    edits = " with the constraints that were added in Pyomo" if request.embedded else ""
    clash = f" The limits that clash are in {' and '.join(names)}." if names else ""
    return f"Each scenario has a plan of its own, but no {first} {suits} them all{edits}.{clash}"


def _require_same_decisions(blocks: Sequence[CostedPlan], years: int) -> None:
    """Withhold a hedge whose scenarios decide differently in the years that they share."""
    difference = np.ptp([decisions_of(block.plan, years) for block in blocks], axis=0).max()
    if not difference <= _SAME * blocks[0].horizon.level_size.max():
        raise SolverError(
            f"The scenarios' decisions in the shared years differ by up to {difference:,.3g} people, so this is no "
            "hedge, and it is withheld. Look for a constraint same_… that was removed in Pyomo."
        )


def _scenarios(solution: Solution, futures: Sequence[Future], own: Sequence[CostedPlan]) -> Iterator[ScenarioPlan]:
    """Report each scenario's part of the hedge, beside its own plan."""
    request = solution.request
    for future, block, alone in zip(futures, solution.blocks, own, strict=True):
        part, horizon, plan = replace(solution, blocks=[block]), block.horizon, alone.plan
        tables = tables_of([block], request.organization)
        shed_beyond = plan.shed * accumulated(horizon.forecast.attrition, 1.0) - horizon.without_post
        yield ScenarioPlan(
            name=future.name,
            probability=future.probability,
            discounted_cost=block.discounted_costs[0],
            own_discounted_cost=alone.discounted_costs[0],
            discounted_cost_with_lookahead=block.discounted_costs[1],
            own_discounted_cost_with_lookahead=alone.discounted_costs[1],
            own_next_year={
                "hires": float((plan.external_hires + plan.floater_hires)[0].sum()),
                "promotions": float(plan.promotions[0].sum()),
                "redeployed": float(plan.redeployed[0].sum()),
                "layoffs": float(plan.layoffs[0].sum()),
                "voluntary_exits": float(plan.voluntary_exits[0].sum()),
                "cut": float(plan.cut[0].sum()),
            },
            sheds_more_alone=bool((shed_beyond > _NOBODY * horizon.level_size)[: request.commit_years].any()),
            verification=block.verification,
            years=tables["years"],
            levels=tables["levels"],
            moves=tables["moves"],
            risk=assess(part, request.runs) if request.runs else None,
        )


def _regrets_in(at: int, futures: Sequence[Future], own: Sequence[CostedPlan], request: Request) -> list[Regret]:
    """Cost each scenario's own first years, given that the one at position `at` happens.

    The solves differ only in bounds, so they share one program. Each starts once, from that scenario's own plan.
    """
    happens, years, request = futures[at], request.commit_years, replace(request, starts=1, embedded=False)
    shed = np.max([each.plan.shed[:years] for each in own], axis=0)
    horizon = sharing(happens, futures, years, request.steps_a_year or 1, shed)

    @cache
    def problem_in(steps: int) -> FollowingProblem:
        problem = FollowingProblem(build(replace(horizon, steps=steps), happens.request))
        problem.first_start = FirstStart(problem.point([own[at].plan], np.zeros(0)))
        return problem

    def regret(follow: Future, theirs: CostedPlan) -> Regret:
        unknown, plan = Regret(follow.name, happens.name), theirs.plan
        if follow.name == happens.name:
            return Regret(follow.name, happens.name, *theirs.discounted_costs)
        problem = problem_in(horizon.steps)
        if rules := problem.ruled_out(plan):
            return unknown._replace(outcome="breaks a limit", reason=_named(problem, rules))
        try:
            found = solve_horizon(horizon, request, problem_for=lambda each: problem_in(each.steps).following(plan))
            if found.solved.is_over_budget:
                budgets = _named(problem, list(found.problem.limits(found.x, overrun_rows(found.problem, found.x))))
                return unknown._replace(outcome="not found", reason=f"every plan that was tried overruns {budgets}")
            return Regret(follow.name, happens.name, *found.solution().blocks[0].discounted_costs)
        except InfeasibleError:
            return unknown._replace(outcome="breaks a limit", reason=_conflict(problem.following(plan)))
        except SolverError as error:
            return unknown._replace(outcome="not found", reason=str(error).splitlines()[0].rstrip(":."))

    return list(map(regret, futures, own))


def _conflict(problem: FollowingProblem) -> str:
    """Name the limits that cannot hold after the decisions that are followed, however far the rules give way."""
    widest = problem.with_program(replace(problem.program, upper=problem.widest_upper))
    with np.errstate(all="ignore"):
        limits = linear_conflict(widest) or []
    return _named(problem, [limit for limit in limits if not limit.is_last_resort] or limits)


def _named(problem: FollowingProblem, limits: list[Limit]) -> str:
    return some([limit.name for limit in problem.abridged(limits)], _MOST_LIMITS_NAMED) or "the model's rules"
