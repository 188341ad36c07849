"""Takes from a solve all that its result needs, so that the program can be dropped or stay in another process."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._progress import Progress
from wfopt._simulation.verification import Verification, combined
from wfopt._solver.attempts import Run
from wfopt._solver.search import Search
from wfopt._studies.roadmap.checking import Costed
from wfopt._studies.roadmap.figures import RuleGivenWay, YearlyPrice
from wfopt._studies.roadmap.finding import Found, saving_if_guesses_hold
from wfopt._studies.roadmap.giving_way import rules_given_way
from wfopt._studies.roadmap.joining import joined_request
from wfopt._studies.roadmap.over_budget import over_budget_error
from wfopt._studies.roadmap.prices import yearly_prices
from wfopt._studies.roadmap.request import Request
from wfopt._studies.starts import Start
from wfopt._values import Caution

_EDITED = (
    "The Pyomo model has an edit to {names}. The plan and its objective follow that edit, but the costs and the "
    "saving that are shown are the staffing costs without it."
)
_UNCHECKED = "This roadmap is unchecked: it was made with verify=False, so the simulator has not confirmed it."


class Planned(NamedTuple):
    """Holds each of a roadmap's `blocks`, and what is known of them together. The names are those of the result."""

    blocks: list[Costed]
    request: Request
    status: Literal["optimal", "feasible", "local"]
    objective: float
    lower_bound: float | None
    gap: float | None
    starts: tuple[Start, ...]
    is_baseline: bool
    baseline_breaks: list[str]
    verification: Verification | None
    prices: tuple[YearlyPrice, ...]
    duals: dict[str, float]
    minimises_cost: bool
    given_way: tuple[RuleGivenWay, ...]
    saving_if_guesses_hold: float | None
    notes: list[str]


def planned_from(found: Found, search: Search, tell: Progress, *, embedded: bool) -> Planned:
    """Price a plan that was found. Raise an error if it overruns its budget, or the simulator does not confirm it."""
    if found.solved.is_over_budget:
        raise over_budget_error(found, search, tell, embedded=embedded)
    problem, optimum = found.problem, found.solved.optimum
    return Planned(
        verification=combined([check.verdict(embedded=embedded) for check in found.checks]) if found.checks else None,
        blocks=found.costed,
        request=joined_request(problem.parts),
        status=optimum.status,
        objective=problem.sense * problem.program.objective(found.x),
        lower_bound=optimum.bound.value if optimum.bound and problem.sense > 0 else None,
        gap=optimum.gap,
        starts=starts_of(found),
        is_baseline=found.is_baseline,
        baseline_breaks=found.baseline_breaks,
        prices=yearly_prices(found.solved.problem, optimum, search.options, is_baseline=found.is_baseline),
        duals=_duals(found),
        minimises_cost=problem.minimises_cost,
        given_way=rules_given_way(found),
        saving_if_guesses_hold=saving_if_guesses_hold(found, search, tell),
        notes=solving_notes(found),
    )


def solving_notes(found: Found) -> list[str]:
    """Note any edit in Pyomo that the costs leave out, and any doubt about the optimum."""
    notes: list[str] = []
    edited = [name for name in found.problem.edited_expressions if name != found.problem.objective.name]
    if edited:
        notes.append(Caution(_EDITED.format(names=", ".join(edited))))
    if not found.checks:
        notes.append(Caution(_UNCHECKED))
    if found.solved.optimum.doubt:
        notes.append(found.solved.optimum.doubt)
    return notes


def starts_of(found: Found) -> tuple[Start, ...]:
    return tuple(_start(found.problem, run) for run in found.solved.optimum.runs)


def _start(problem: RoadmapProblem, run: Run) -> Start:
    """Report how one start of the solver ended."""
    if run.objective is None:
        return Start(run.status, None, None, run.stop.iterations)
    return Start(run.status, problem.discounted_cost(run.x), problem.sense * run.objective, run.stop.iterations)


def _duals(found: Found) -> dict[str, float]:
    """Give the dual of each constraint that the user added in Pyomo, by its name."""
    problem = found.problem
    duals = problem.duals(found.solved.optimum.multipliers)
    return {problem.constraints[row].name: float(duals[row]) for row in np.flatnonzero(~problem.is_own_row)}
