"""Plans the cheapest way forward from today, and compares it with business as usual."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.common.gc_manager import PauseGC

from wfopt._errors import InputError, require_whole
from wfopt._organization.organization import Organization
from wfopt._organization.scenarios import naming_scenario
from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._progress import Progress, silent
from wfopt._solver.search import read_search
from wfopt._studies.roadmap.apart import plan_organization
from wfopt._studies.roadmap.assembling import assemble
from wfopt._studies.roadmap.finding import find
from wfopt._studies.roadmap.joining import joined_request
from wfopt._studies.roadmap.late_conflict import explaining_late_conflicts
from wfopt._studies.roadmap.planned import planned_from
from wfopt._studies.roadmap.request import (
    DEFAULT_DISCOUNT_RATE,
    DEFAULT_LOOKAHEAD,
    ForecastSource,
    Options,
    read_request,
)
from wfopt._studies.roadmap.result import Roadmap
from wfopt._studies.roadmap.risk import MOST_RUNS, assess
from wfopt._studies.steady.optimum import check_steady_blocks
from wfopt._studies.today import PopulationSource

DEFAULT_STARTS = 3


def roadmap(
    problem: Organization | Any,
    forecast: ForecastSource | None = None,
    *,
    growth: float | str | None = None,
    budget: float | str | None = None,
    scenario: str | None = None,
    years: int | None = None,
    lookahead: int = DEFAULT_LOOKAHEAD,
    initial: PopulationSource | None = None,
    discount_rate: float | str = DEFAULT_DISCOUNT_RATE,
    first_year: int | None = None,
    steadiness: float = 1.0,
    runs: int = 0,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    verify: bool = True,
    ipopt_options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Roadmap:
    """Plan whom to hire, promote, contract and lay off in each year, for an Organization or a `build_roadmap` model.

    `forecast` is a table or a list of rows, and `growth` a yearly change in every level's posts. `years` are shown:
    10 by default, or the forecast's length. The `lookahead` follows them, so that they are not gamed. Today's staff
    are `initial`, a table of level, years_in_level and people; else the model's `today`; else its all-permanent
    steady state. `steadiness` weighs against hiring in waves. `runs` plays the roadmap that many times, with
    whole people and uncertain attrition, for `risk`. `budget` is the most cash in each year shown, as `limits.budget`.
    `scenario` names the one to plan, if the forecast has several.

    With `verify=False` the simulator does not check the roadmap, and the result says so.
    Raises InfeasibleError if no roadmap exists or none is found within the budget, and SolverError if IPOPT or the
    simulator's check fails.
    """
    search = read_search(starts, seed, ipopt_options)
    tell = progress or silent
    options = Options(
        forecast=forecast,
        growth=growth,
        budget=budget,
        scenario=scenario,
        years=years,
        lookahead=lookahead,
        initial=initial,
        discount_rate=discount_rate,
        first_year=first_year,
        steadiness=steadiness,
    )
    require_whole("runs", runs, 0, MOST_RUNS)
    embedded = not isinstance(problem, Organization)
    if embedded:
        refuse_options(options, "build_roadmap")
    with PauseGC():
        tell(0, search.starts, "building the program")
        if embedded:
            given = RoadmapProblem(problem)
            with naming_scenario(joined_request(given.parts).settings["scenario"]):
                found = find(given, search, tell, verify=verify)
                planned = planned_from(found, search, tell, embedded=True)
            if verify:
                planned.notes.extend(check_steady_blocks(found.problem, found.x))
            found.problem.load(found.x, found.solved.optimum.multipliers)
        else:
            horizon, request = read_request(problem, options)
            with explaining_late_conflicts(horizon.forecast):
                planned = plan_organization(horizon, request, search, tell, verify=verify)
        result = assemble(planned, search, embedded=embedded)
    return replace(result, risk=assess(result._risk_inputs, int(runs), search.seed, tell)) if runs else result


def refuse_options(options: Options, builder: str) -> None:
    """Refuse any option that is not at its default, because a Pyomo model has them built in."""
    for name, given, default in zip(Options._fields, options, Options(), strict=True):
        if given is not default and not (isinstance(given, int | float) and given == default):
            raise InputError(f"{name} is built into a Pyomo model. Give it to {builder} instead.")
