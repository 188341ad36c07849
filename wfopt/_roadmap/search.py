"""Finds the best plan within the rules, which give way where the limits leave no plan within them.

The rules themselves are in the program: see rules.py. Giving way only widens bounds, so the model is read once.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.progress import Progress
from wfopt._roadmap.problem import Part, RoadmapProblem
from wfopt._roadmap.rules import TAKES_NOBODY_IN, both_sides, upper_bounds
from wfopt._solver.choices import Widening, least_widening, optimise_with_choices, unproved
from wfopt._solver.multistart import Optimum, Search
from wfopt._solver.problem import Limit


class Solved(NamedTuple):
    """Holds the best plan found, and the `problem` in which its choices are fixed.

    The rules gave way as far as the bounds `upper`, for the limits in `forced_by`. If it `is_over_budget`, no plan was
    found within the budget, and this one overruns it least.
    """

    problem: RoadmapProblem
    optimum: Optimum
    upper: Array
    forced_by: list[Limit]
    is_over_budget: bool = False


class GaveWay(NamedTuple):
    """One rule, with the people by whom it was `allowed` to give way and by whom it `did`, by year and level."""

    rule: str
    allowed: Array
    did: Array


def solve_within_rules(problem: RoadmapProblem, search: Search, progress: Progress) -> Solved:
    """Find the best roadmap that keeps the rules, or else that bends them least."""
    upper, forced_by = _giving_way(problem)
    widened = problem if upper is problem.program.upper else problem.with_program(replace(problem.program, upper=upper))
    fixed, optimum = optimise_with_choices(widened, search, progress)
    # The rules might have given way as little in another place, where that is cheaper.
    return Solved(fixed, optimum if widened is problem else unproved(optimum), upper, forced_by)


def _giving_way(problem: RoadmapProblem) -> Widening:
    """Let the bounds give way if they must. If that is not enough, widen them fully, so that they get no blame."""
    forcing = problem.with_program(problem.program.only(problem.rows_that_force() & problem.program.is_linear))
    if forcing.admits(problem.likely_feasible()) or (problem.first_start and forcing.admits(problem.first_start.x)):
        return Widening(problem.program.upper, [])
    return least_widening(problem, problem.widest_upper, problem.rows_that_force()) or Widening(
        problem.widest_upper, []
    )


def rules_in(part: Part, upper: Array, x: Array) -> Iterator[GaveWay]:
    """Compare the bounds `upper` under which `x` was found with what the rules ask of one block."""
    most, found, horizon = part.tables(upper), part.tables(x), part.horizon
    for rule in upper_bounds(horizon):
        if rule.gives_way_to is not None and rule.key != TAKES_NOBODY_IN:
            yield GaveWay(rule.key, *(rule.excess(tables[rule.variable]) for tables in (most, found)))
    allowed = np.where(part.waived, np.inf, np.maximum(most["forced_shedding"], most["forced_intake"]))
    yield GaveWay(
        TAKES_NOBODY_IN, allowed, np.minimum(*both_sides(horizon, part.plan(x))) * horizon.has_people_to_spare
    )
