"""The cheapest way forward from today, against business as usual."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC

from wfopt._arrays import Array
from wfopt._errors import InputError, require_whole
from wfopt._organization.levels import column_of
from wfopt._organization.organization import Organization
from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._progress import Progress, silent
from wfopt._solver.attempts import Run
from wfopt._solver.ipopt import VERSION
from wfopt._solver.multistart import Optimum
from wfopt._solver.search import Search, read_search
from wfopt._solver.verdict import optimise
from wfopt._studies.roadmap.checking import Checked, check
from wfopt._studies.roadmap.prices import yearly_prices
from wfopt._studies.roadmap.request import (
    DEFAULT_DISCOUNT_RATE,
    DEFAULT_LOOKAHEAD,
    ForecastSource,
    Options,
    can_be_finer,
    fine_enough,
    model_of,
    read_request,
)
from wfopt._studies.roadmap.result import Roadmap
from wfopt._studies.roadmap.risk import MOST_RUNS, Stakes, assess
from wfopt._studies.roadmap.tables import year_table, yearly_level_table
from wfopt._studies.starts import Start
from wfopt._studies.today import PopulationSource

DEFAULT_STARTS = 3
_AS_CHEAP = 1e-8
_MOST_BREAKS = 100


def roadmap(
    problem: Organization | Any,
    forecast: ForecastSource | None = None,
    *,
    growth: float | str | None = None,
    years: int | None = None,
    lookahead: int = DEFAULT_LOOKAHEAD,
    initial: PopulationSource | None = None,
    discount_rate: float | str = DEFAULT_DISCOUNT_RATE,
    first_year: int | None = None,
    steadiness: float = 1.0,
    runs: int = 0,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    ipopt_options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Roadmap:
    """Whom to hire, promote, contract and lay off in each year: for an Organization, or a model from `build_roadmap`.

    `forecast` is a table or a list of rows, and `growth` a yearly change in every level's posts. `years` are shown:
    10 by default, or the forecast's length. The `lookahead` follows them, so that they are not gamed. Today's staff
    are `initial`, a table of level, years_in_level and people; else the model's `today`; else its all-permanent
    steady state. `steadiness` weighs against hiring in waves. `runs` plays the roadmap that many times, with
    whole people and uncertain attrition, for `risk`.

    Raises InfeasibleError if no roadmap exists, and SolverError if IPOPT or the simulator's check fails.
    """
    search, tell = read_search(starts, seed, ipopt_options), progress or silent
    options = Options(forecast, growth, years, lookahead, initial, discount_rate, first_year, steadiness)
    require_whole("runs", runs, 0, MOST_RUNS)
    embedded = not isinstance(problem, Organization)
    if embedded:
        _refuse_options(options)
    with PauseGC():
        tell(0, search.starts, "building the program")
        found = _find(problem, search, tell) if embedded else _find_finely(problem, options, search, tell)
        result = _result(found, search, embedded=embedded)
    return replace(result, risk=assess(result._stakes, int(runs), search.seed, tell)) if runs else result


def _find_finely(org: Organization, options: Options, search: Search, tell: Progress) -> _Found:
    scenario, request = read_request(org, options)
    scenario = fine_enough(scenario)
    found = _find(model_of(scenario, request), search, tell)
    while found.checked.is_coarse and can_be_finer(scenario):
        scenario = replace(scenario, steps=2 * scenario.steps)
        tell(0, search.starts, "building the program again, in finer steps")
        found = _find(model_of(scenario, request), search, tell)
    return found


class _Found(NamedTuple):
    """`x` is the roadmap: the optimum's point, or that of business as usual."""

    problem: RoadmapProblem
    optimum: Optimum
    x: Array
    is_usual: bool
    usual_breaks: list[str]
    checked: Checked


def _find(model: Any, search: Search, tell: Progress) -> _Found:
    problem = RoadmapProblem(model)
    optimum = optimise(problem, search, tell)
    tell(search.starts, search.starts, "checking the roadmap")
    usual = problem.point(problem.usual, optimum.x)
    broken = problem.audit.broken_rows(usual)
    breaks = [
        limit.name
        for limit in problem.abridged(list({each.name: each for each in problem.limits(usual, broken)}.values()))
    ]

    # The steadiness term is not money, so the optimum may be dearer than business as usual.
    course = problem.course(optimum.x)
    found, as_usual = (problem.discounted_cost(each) for each in (course, problem.usual))
    is_usual = problem.minimises_cost and as_usual <= found * (1 + _AS_CHEAP) and problem.admits(usual)
    checked = check(
        problem.record.costs, problem.scenario, problem.standing(), problem.usual if is_usual else course, problem.usual
    )
    return _Found(problem, optimum, usual if is_usual else optimum.x, is_usual, breaks, checked)


def _result(found: _Found, search: Search, *, embedded: bool) -> Roadmap:
    problem, optimum, checked = found.problem, found.optimum, found.checked
    scenario, request = problem.scenario, problem.record.request
    outlook, shown = scenario.outlook, slice(scenario.outlook.shown)
    verification = checked.verdict(scenario, embedded=embedded)
    cost, usual_cost = (scenario.weights * costs.sum(axis=1) for costs in (checked.cost, checked.usual_cost))
    levels = yearly_level_table(scenario, checked.course, checked.cost, problem.record.costs.today())
    years = year_table(levels, checked.usual_cost[shown].sum(axis=1))
    duals = problem.duals(optimum.multipliers)
    result = Roadmap(
        status=optimum.status,
        discounted_cost=float(cost[shown].sum()),
        baseline_discounted_cost=float(usual_cost[shown].sum()),
        discounted_cost_with_lookahead=float(cost.sum()),
        baseline_discounted_cost_with_lookahead=float(usual_cost.sum()),
        is_baseline=found.is_usual,
        baseline_breaks=tuple(found.usual_breaks[:_MOST_BREAKS]),
        discount_rate=scenario.discount_rate,
        lookahead=len(outlook) - outlook.shown,
        starts_from=request.starts_from,
        objective=problem.sense * problem.program.objective(found.x),
        lower_bound=optimum.bound.value if optimum.bound and problem.sense > 0 else None,
        gap=optimum.gap,
        starts=tuple(_start(problem, run) for run in optimum.runs),
        verification=verification,
        shadow_prices=yearly_prices(problem, optimum, search.options, as_usual=found.is_usual),
        duals={problem.constraints[row].name: float(duals[row]) for row in np.flatnonzero(~problem.is_own_row)},
        embedded=embedded,
        solver=VERSION,
        settings=request.settings
        | {
            "steps_a_year": scenario.steps,
            "starts": search.starts,
            "seed": search.seed,
            "ipopt_options": search.options,
        },
        notes=(*request.notes, *filter(None, [optimum.doubt])),
        years=years,
        risk=None,
        levels=levels,
        organization=request.organization,
        _stakes=Stakes(
            scenario,
            column_of(request.organization._rows, "attrition_spread"),
            None if found.is_usual else checked.course,
            years.cost.to_numpy(),
            years.baseline_cost.to_numpy(),
        ),
    )
    if embedded:
        problem.load(found.x, optimum.multipliers)
    return result


def _start(problem: RoadmapProblem, run: Run) -> Start:
    if run.objective is None:
        return Start(run.status, None, None, run.stop.iterations)
    cost = problem.discounted_cost(problem.course(run.x))
    return Start(run.status, cost, problem.sense * run.objective, run.stop.iterations)


def _refuse_options(options: Options) -> None:
    for name, given, default in zip(Options._fields, options, Options(), strict=True):
        if given is not default and not (isinstance(given, int | float) and given == default):
            raise InputError(f"{name} is built into a Pyomo model. Give it to build_roadmap instead.")
