"""Finds the cheapest plan and has the simulator check it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from wfopt._arrays import Array
from wfopt._organization.organization import Organization
from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._progress import Progress
from wfopt._solver.multistart import Optimum
from wfopt._solver.search import Search
from wfopt._solver.verdict import optimise
from wfopt._studies.roadmap.checking import Checked, check
from wfopt._studies.roadmap.request import (
    Options,
    can_be_finer,
    fine_enough,
    model_of,
    read_request,
)

# Business as usual is preferred unless it is dearer than the optimum by more than this share.
_AS_CHEAP = 1e-8


class Found(NamedTuple):
    """Holds the plan that was chosen, and the check of each block.

    `x` is the optimum's point, or that of business as usual if `is_baseline`.
    """

    problem: RoadmapProblem
    optimum: Optimum
    x: Array
    is_baseline: bool
    baseline_breaks: list[str]
    checked: list[Checked]


def find(model: Any, search: Search, tell: Progress) -> Found:
    """Solve a Pyomo model, choose between its optimum and business as usual, and check both in the simulator."""
    problem = RoadmapProblem(model)
    optimum = optimise(problem, search, tell)
    tell(search.starts, search.starts, "checking the roadmap")
    baseline = problem.baseline_point(optimum.x)
    # The steadiness term is not money, so the optimum may be dearer than business as usual.
    is_baseline = (
        problem.minimises_cost
        and problem.discounted_cost(baseline) <= problem.discounted_cost(optimum.x) * (1 + _AS_CHEAP)
        and problem.admits(baseline)
    )
    x = baseline if is_baseline else optimum.x
    checked = [
        check(part.record.costs, part.horizon, part.enforced_forecast(), part.plan(x), part.baseline)
        for part in problem.parts
    ]
    breaks = [limit.name for limit in problem.broken_at(baseline)]
    return Found(
        problem=problem, optimum=optimum, x=x, is_baseline=is_baseline, baseline_breaks=breaks, checked=checked
    )


def find_in_fine_steps(org: Organization, options: Options, search: Search, tell: Progress) -> Found:
    """Find an organisation's plan, doubling the steps a year while its costs are far from the simulator's."""
    horizon, request = read_request(org, options)
    horizon = fine_enough(horizon)
    found = find(model_of(horizon, request), search, tell)
    while found.checked[0].is_coarse and can_be_finer(horizon):
        horizon = replace(horizon, steps=2 * horizon.steps)
        tell(0, search.starts, "building the program again, in finer steps")
        found = find(model_of(horizon, request), search, tell)
    return found
