"""Finds the best plan within the rules, which give way where the limits leave no plan within them.

The rules themselves are in the program: see rules.py. Giving way only widens bounds, so the model is read once.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.progress import Progress
from wfopt._roadmap.problem import Part, RoadmapProblem
from wfopt._roadmap.rules import upper_bounds
from wfopt._simulation.yearly_check import Leeway
from wfopt._solver.choices import Widening, least_widening, optimise_with_choices, unproved
from wfopt._solver.multistart import Optimum, Search
from wfopt._solver.problem import Limit


class Solved(NamedTuple):
    """Holds the best plan found, and the `problem` in which its choices are fixed.

    The rules gave way as far as the bounds `upper`, for the limits in `forced_by`. If it `is_over_budget`, no plan was
    found within the budget, and this one overruns it least. `usual_objective` is given if it broke the ties of another.
    """

    problem: RoadmapProblem
    optimum: Optimum
    upper: Array
    forced_by: list[Limit]
    is_over_budget: bool = False
    usual_objective: float | None = None


def solve_within_rules(problem: RoadmapProblem, search: Search, progress: Progress) -> Solved:
    """Find the best roadmap that keeps the rules, or else that bends them least."""
    upper, forced_by = giving_way(problem)
    widened = problem if upper is problem.program.upper else problem.with_program(replace(problem.program, upper=upper))
    fixed, optimum = optimise_with_choices(widened, search, progress)
    # The rules might have given way as little in another place, where that is cheaper.
    return Solved(fixed, optimum if widened is problem else unproved(optimum), upper, forced_by)


def giving_way(problem: RoadmapProblem) -> Widening:
    """Let the bounds give way if they must. If that is not enough, widen them fully, so that they get no blame."""
    forcing = problem.with_program(problem.program.only(problem.rows_that_force() & problem.program.is_linear))
    if forcing.admits(problem.likely_feasible()) or (problem.first_start and forcing.admits(problem.first_start.x)):
        return Widening(problem.program.upper, [])
    # A fixed decision is not missed to spare a rule.
    exact = [np.where(problem.is_miss, 0.0, bounds) for bounds in (problem.program.upper, problem.widest_upper)]
    for upper, widest in [exact] * bool(problem.is_miss.any()) + [[problem.program.upper, problem.widest_upper]]:
        narrow = problem.with_program(replace(problem.program, upper=upper))
        if found := least_widening(narrow, widest, problem.rows_that_force()):
            is_wider = found.upper > problem.program.upper
            return found._replace(
                upper=np.where(is_wider, found.upper, problem.program.upper)
                if is_wider.any()
                else problem.program.upper
            )
    return Widening(problem.widest_upper, [])


def leeway_in(part: Part, upper: Array) -> Leeway:
    """Tell the simulator how far the bounds `upper`, under which a plan was found, let the rules give way."""
    most, horizon = part.tables(upper), part.horizon
    surplus, idle = (rule for rule in upper_bounds(horizon) if rule.key == "surplus")
    return Leeway(
        surplus=np.maximum(surplus.excess(most["surplus"]), idle.excess(most["idle"])),
        both=np.where(part.waived, np.inf, np.maximum(most["forced_shedding"], most["forced_intake"])),
        shed=horizon.shed_allowed - horizon.without_post,
    )
