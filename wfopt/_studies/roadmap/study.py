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
from wfopt._programs.roadmap.parts import Part
from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._progress import Progress, silent
from wfopt._simulation.verification import combined
from wfopt._solver.attempts import Run
from wfopt._solver.ipopt import VERSION
from wfopt._solver.multistart import Optimum
from wfopt._solver.search import Search, read_search
from wfopt._solver.verdict import optimise
from wfopt._studies.roadmap.checking import Checked, check
from wfopt._studies.roadmap.joining import joined_request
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
from wfopt._studies.roadmap.risk import MOST_RUNS, BlockInputs, RiskInputs, assess
from wfopt._studies.roadmap.tables import figures_by_year, year_table, yearly_level_table
from wfopt._studies.starts import Start
from wfopt._studies.today import PopulationSource
from wfopt._values import Caution

DEFAULT_STARTS = 3
_AS_CHEAP = 1e-8
_MOST_BREAKS = 100
_EDITED = (
    "The Pyomo model has an edit to {names}. The plan and its objective follow that edit, but the costs and the "
    "saving that are shown are the staffing costs without it."
)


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
    return replace(result, risk=assess(result._risk_inputs, int(runs), search.seed, tell)) if runs else result


def _find_finely(org: Organization, options: Options, search: Search, tell: Progress) -> _Found:
    horizon, request = read_request(org, options)
    horizon = fine_enough(horizon)
    found = _find(model_of(horizon, request), search, tell)
    while found.checked[0].is_coarse and can_be_finer(horizon):
        horizon = replace(horizon, steps=2 * horizon.steps)
        tell(0, search.starts, "building the program again, in finer steps")
        found = _find(model_of(horizon, request), search, tell)
    return found


class _Found(NamedTuple):
    """`x` is the roadmap: the optimum's point, or that of business as usual. `checked` has each block's figures."""

    problem: RoadmapProblem
    optimum: Optimum
    x: Array
    is_baseline: bool
    baseline_breaks: list[str]
    checked: list[Checked]


def _find(model: Any, search: Search, tell: Progress) -> _Found:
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
        check(part.record.costs, part.horizon, part.standing(), part.plan(x), part.baseline) for part in problem.parts
    ]
    return _Found(problem, optimum, x, is_baseline, [limit.name for limit in problem.broken_at(baseline)], checked)


def _result(found: _Found, search: Search, *, embedded: bool) -> Roadmap:
    problem, optimum = found.problem, found.optimum
    blocks = list(zip(problem.parts, found.checked, strict=True))
    request = joined_request(problem.parts)
    organization = request.organization
    horizon = problem.parts[0].horizon  # all blocks have the same years and weights
    forecast, shown = horizon.forecast, slice(horizon.forecast.shown)
    verification = combined([checked.verdict(part.horizon, embedded=embedded) for part, checked in blocks])
    yearly_cost = sum(checked.cost.sum(axis=1) for checked in found.checked)
    baseline_yearly_cost = np.sum([checked.baseline_cost.sum(axis=1) for checked in found.checked], axis=0)
    cost, baseline_cost = horizon.weights * yearly_cost, horizon.weights * baseline_yearly_cost
    levels = yearly_level_table(
        organization._levels,
        [
            figures_by_year(part.horizon, checked.plan, checked.cost, part.record.costs.today())
            for part, checked in blocks
        ],
    )
    years = year_table(levels, baseline_yearly_cost[shown])
    duals = problem.duals(optimum.multipliers)
    notes = list(request.notes)
    if edited := [name for name in problem.edited_expressions if name != problem.objective.name]:
        notes.append(Caution(_EDITED.format(names=", ".join(edited))))
    result = Roadmap(
        status=optimum.status,
        discounted_cost=float(cost[shown].sum()),
        baseline_discounted_cost=float(baseline_cost[shown].sum()),
        discounted_cost_with_lookahead=float(cost.sum()),
        baseline_discounted_cost_with_lookahead=float(baseline_cost.sum()),
        is_baseline=found.is_baseline,
        baseline_breaks=tuple(found.baseline_breaks[:_MOST_BREAKS]),
        discount_rate=horizon.discount_rate,
        lookahead=len(forecast) - forecast.shown,
        starts_from=request.starts_from,
        objective=problem.sense * problem.program.objective(found.x),
        lower_bound=optimum.bound.value if optimum.bound and problem.sense > 0 else None,
        gap=optimum.gap,
        starts=tuple(_start(problem, run) for run in optimum.runs),
        verification=verification,
        shadow_prices=yearly_prices(problem, optimum, search.options, is_baseline=found.is_baseline),
        duals={problem.constraints[row].name: float(duals[row]) for row in np.flatnonzero(~problem.is_own_row)},
        embedded=embedded,
        minimises_cost=problem.minimises_cost,
        solver=VERSION,
        settings=request.settings
        | {
            "steps_a_year": horizon.steps,
            "starts": search.starts,
            "seed": search.seed,
            "ipopt_options": search.options,
        },
        notes=(*notes, *filter(None, [optimum.doubt])),
        years=years,
        risk=None,
        levels=levels,
        organization=organization,
        _risk_inputs=RiskInputs(
            tuple(_block_inputs(part, checked, is_baseline=found.is_baseline) for part, checked in blocks),
            organization._levels,
        ),
    )
    if embedded:
        problem.load(found.x, optimum.multipliers)
    return result


def _block_inputs(part: Part, checked: Checked, *, is_baseline: bool) -> BlockInputs:
    shown, today = slice(part.horizon.forecast.shown), part.record.costs.today().sum()
    return BlockInputs(
        part.horizon,
        column_of(part.record.request.organization._rows, "attrition_spread"),
        None if is_baseline else checked.plan,
        np.append(today, checked.cost[shown].sum(axis=1)),
        np.append(today, checked.baseline_cost[shown].sum(axis=1)),
    )


def _start(problem: RoadmapProblem, run: Run) -> Start:
    if run.objective is None:
        return Start(run.status, None, None, run.stop.iterations)
    return Start(run.status, problem.discounted_cost(run.x), problem.sense * run.objective, run.stop.iterations)


def _refuse_options(options: Options) -> None:
    for name, given, default in zip(Options._fields, options, Options(), strict=True):
        if given is not default and not (isinstance(given, int | float) and given == default):
            raise InputError(f"{name} is built into a Pyomo model. Give it to build_roadmap instead.")
