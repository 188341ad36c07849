"""Assembles the result that users get from a plan that was found and checked."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wfopt._organization.levels import column_of
from wfopt._organization.organization import Organization
from wfopt._programs.roadmap.parts import Part
from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._simulation.verification import combined
from wfopt._solver.attempts import Run
from wfopt._solver.ipopt import VERSION
from wfopt._solver.search import Search
from wfopt._studies.roadmap.checking import Checked
from wfopt._studies.roadmap.finding import Found
from wfopt._studies.roadmap.joining import joined_request
from wfopt._studies.roadmap.prices import yearly_prices
from wfopt._studies.roadmap.result import Roadmap
from wfopt._studies.roadmap.risk import BlockInputs, RiskInputs
from wfopt._studies.roadmap.tables import figures_by_year, year_table, yearly_level_table
from wfopt._studies.starts import Start
from wfopt._values import Caution

_MOST_BREAKS = 100  # how many of the limits that business as usual breaks are listed
_EDITED = (
    "The Pyomo model has an edit to {names}. The plan and its objective follow that edit, but the costs and the "
    "saving that are shown are the staffing costs without it."
)


def assemble(found: Found, search: Search, *, embedded: bool) -> Roadmap:
    """Join the blocks' figures into one Roadmap. Raise SolverError unless the simulator confirmed them all."""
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
    levels = _level_table(found, organization)
    years = year_table(levels, baseline_yearly_cost[shown])
    search_settings = {"starts": search.starts, "seed": search.seed, "ipopt_options": search.options}
    block_inputs = tuple(_block_inputs(part, checked, is_baseline=found.is_baseline) for part, checked in blocks)
    return Roadmap(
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
        duals=_duals(found),
        embedded=embedded,
        minimises_cost=problem.minimises_cost,
        solver=VERSION,
        settings=request.settings | {"steps_a_year": horizon.steps} | search_settings,
        notes=(*request.notes, *_solving_notes(found)),
        years=years,
        risk=None,
        levels=levels,
        organization=organization,
        _risk_inputs=RiskInputs(block_inputs, organization._levels),
    )


def _level_table(found: Found, organization: Organization) -> pd.DataFrame:
    figures = [
        figures_by_year(part.horizon, checked.plan, checked.cost, part.record.costs.today())
        for part, checked in zip(found.problem.parts, found.checked, strict=True)
    ]
    return yearly_level_table(organization._levels, figures)


def _duals(found: Found) -> dict[str, float]:
    """Give the dual of each constraint that the user added in Pyomo, by its name."""
    problem = found.problem
    duals = problem.duals(found.optimum.multipliers)
    return {problem.constraints[row].name: float(duals[row]) for row in np.flatnonzero(~problem.is_own_row)}


def _solving_notes(found: Found) -> list[str]:
    """Note any edit in Pyomo that the costs leave out, and any doubt about the optimum."""
    notes: list[str] = []
    edited = [name for name in found.problem.edited_expressions if name != found.problem.objective.name]
    if edited:
        notes.append(Caution(_EDITED.format(names=", ".join(edited))))
    if found.optimum.doubt:
        notes.append(found.optimum.doubt)
    return notes


def _block_inputs(part: Part, checked: Checked, *, is_baseline: bool) -> BlockInputs:
    """Collect what the runs with chance need of one block."""
    shown, today = slice(part.horizon.forecast.shown), part.record.costs.today().sum()
    return BlockInputs(
        horizon=part.horizon,
        spread=column_of(part.record.request.organization._rows, "attrition_spread"),
        plan=None if is_baseline else checked.plan,
        cost=np.append(today, checked.cost[shown].sum(axis=1)),
        baseline_cost=np.append(today, checked.baseline_cost[shown].sum(axis=1)),
    )


def _start(problem: RoadmapProblem, run: Run) -> Start:
    """Report how one start of the solver ended."""
    if run.objective is None:
        return Start(run.status, None, None, run.stop.iterations)
    return Start(run.status, problem.discounted_cost(run.x), problem.sense * run.objective, run.stop.iterations)
