"""Takes from a solve all that its result needs, so that the program can be dropped or stay in another process."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from wfopt._core.progress import Progress
from wfopt._core.values import Caution
from wfopt._core.words import some
from wfopt._model.limit_names import unit_in_block
from wfopt._model.naming import level_name, under, year_name
from wfopt._report.output import Start
from wfopt._roadmap.figures import RuleGivenWay, YearlyPrice
from wfopt._roadmap.finding import Costed, Found, saving_if_guesses_hold
from wfopt._roadmap.over_budget import over_budget_error
from wfopt._roadmap.prices import yearly_prices
from wfopt._roadmap.problem import RoadmapProblem
from wfopt._roadmap.request import Request, joined_request
from wfopt._roadmap.search import TAKES_NOBODY_IN, rules_in
from wfopt._simulation.check import Verification, combined
from wfopt._solver.multistart import Run, Search

# Tells the user where a rule of the roadmap gave way, and for which limit.

_NOBODY = 1e-5  # of a level's size
_MOST_NAMED = 3
_WHAT_HAPPENS = {
    "surplus": "{people} more people are kept at {place} than it has posts for",
    "temp_premium": "{people} more temporary staff are used at {place} than in business as usual, on a guessed premium",
    TAKES_NOBODY_IN: "{place} takes {people} people in although it has some to spare",
}


def rules_given_way(found: Found) -> tuple[RuleGivenWay, ...]:
    """List each year and level in which a rule gave way, the look-ahead included."""
    forced_by = {limit.name: limit for limit in found.solved.forced_by if not limit.is_last_resort}
    ordered = sorted(found.problem.abridged(list(forced_by.values())), key=lambda limit: limit.value is None)
    limits = tuple(limit.name for limit in ordered or found.solved.forced_by)
    cause = f"no other plan meets these limits: {some(limits, _MOST_NAMED)}" if limits else "of the bounds set in Pyomo"
    entries = []
    for part in found.problem.parts:
        horizon = part.horizon
        for rule in rules_in(part, found.solved.problem.program.upper, found.x):
            for year, at in np.argwhere(rule.did > _NOBODY * horizon.level_size).tolist():
                own_unit, level = horizon.levels.keys[at]
                unit, label = str(unit_in_block(part.name, own_unit)), int(horizon.forecast.years[year + 1])
                people = float(rule.did[year, at])
                what = _WHAT_HAPPENS[rule.rule].format(people=f"{people:,.1f}", place=level_name(unit, level))
                sentence = f"In {year_name(label)}{under(horizon.forecast.scenario)}, {what}, because {cause}."
                entries.append(RuleGivenWay(rule.rule, unit, level, label, people, limits, sentence))
    return tuple(entries)


def giving_way_cautions(entries: tuple[RuleGivenWay, ...]) -> Iterator[Caution]:
    """Warn once of each rule and level, by its first year."""
    by_place: dict[tuple[str, str, str], list[RuleGivenWay]] = {}
    for entry in entries:
        by_place.setdefault((entry.rule, entry.unit, entry.level), []).append(entry)
    for first, *later in by_place.values():
        likewise = f" Likewise in {some([year_name(entry.year) for entry in later], _MOST_NAMED)}." if later else ""
        yield Caution(first.sentence + likewise)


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
