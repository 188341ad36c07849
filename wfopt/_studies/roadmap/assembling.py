"""Assembles the result that users get from a plan that was found and checked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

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
from wfopt._studies.roadmap.caveats import cheap_temporary_staff, guessed_premium
from wfopt._studies.roadmap.checking import Costed
from wfopt._studies.roadmap.finding import Found
from wfopt._studies.roadmap.giving_way import giving_way_cautions, rules_given_way
from wfopt._studies.roadmap.joining import joined_request
from wfopt._studies.roadmap.prices import yearly_prices
from wfopt._studies.roadmap.result import Roadmap
from wfopt._studies.roadmap.risk import BlockInputs, Money, RiskInputs, total_budget
from wfopt._studies.roadmap.tables import figures_by_year, year_table, yearly_level_table, yearly_move_table
from wfopt._studies.starts import Start
from wfopt._values import Caution
from wfopt._yearly.cost import CostParts

_MOST_BREAKS = 100  # how many of the limits that business as usual breaks are listed
_EDITED = (
    "The Pyomo model has an edit to {names}. The plan and its objective follow that edit, but the costs and the "
    "saving that are shown are the staffing costs without it."
)
_UNCHECKED = "This roadmap is unchecked: it was made with verify=False, so the simulator has not confirmed it."


def assemble(found: Found, search: Search, saving_if_guesses_hold: float | None, *, embedded: bool) -> Roadmap:
    """Join the blocks' figures into one Roadmap. Raise SolverError unless the simulator confirmed them all."""
    problem, optimum = found.problem, found.solved.optimum
    blocks = list(zip(problem.parts, found.costed, strict=True))
    request = joined_request(problem.parts)
    organization = request.organization
    horizon = problem.parts[0].horizon  # all blocks have the same years and weights
    forecast, shown = horizon.forecast, slice(horizon.forecast.shown)
    verification = combined([check.verdict(embedded=embedded) for check in found.checks]) if found.checks else None
    # These two are by part of the cost and by year.
    parts = horizon.weights * np.sum([np.sum(block.cost, axis=-1) for block in found.costed], axis=0)
    baseline_parts = horizon.weights * np.sum([np.sum(block.baseline_cost, axis=-1) for block in found.costed], axis=0)
    cost, baseline_cost = parts.sum(axis=0), baseline_parts.sum(axis=0)
    block_inputs = tuple(risk_inputs(part, block, is_baseline=found.is_baseline) for part, block in blocks)
    tables = tables_of(problem.parts, found.costed, block_inputs, organization)
    given_way = rules_given_way(found)
    caveats = (
        *guessed_premium(found, organization, saving_if_guesses_hold, float(cost[shown].sum())),
        *cheap_temporary_staff(found, organization),
    )
    search_settings = {"starts": search.starts, "seed": search.seed, "ipopt_options": search.options}
    return Roadmap(
        status=optimum.status,
        discounted_cost=float(cost[shown].sum()),
        baseline_discounted_cost=float(baseline_cost[shown].sum()),
        discounted_cost_with_lookahead=float(cost.sum()),
        baseline_discounted_cost_with_lookahead=float(baseline_cost.sum()),
        is_baseline=found.is_baseline,
        baseline_breaks=tuple(found.baseline_breaks[:_MOST_BREAKS]),
        discount_rate=horizon.discount_rate,
        money_basis="each year" if any(part.horizon.forecast.pay_award.any() for part in problem.parts) else "today",
        lookahead=len(forecast) - forecast.shown,
        starts_from=request.starts_from,
        objective=problem.sense * problem.program.objective(found.x),
        lower_bound=optimum.bound.value if optimum.bound and problem.sense > 0 else None,
        gap=optimum.gap,
        starts=starts_of(found),
        verification=verification,
        shadow_prices=yearly_prices(found.solved.problem, optimum, search.options, is_baseline=found.is_baseline),
        duals=_duals(found),
        embedded=embedded,
        minimises_cost=problem.minimises_cost,
        solver=VERSION,
        settings=request.settings | {"steps_a_year": horizon.steps} | search_settings,
        caveats=caveats,
        notes=(*caveats, *request.notes, *solving_notes(found), *giving_way_cautions(given_way)),
        risk=None,
        **tables._asdict(),
        saving_parts=dict(zip(CostParts._fields, (baseline_parts - parts)[:, shown].sum(axis=1).tolist(), strict=True)),
        saving_if_guesses_hold=saving_if_guesses_hold,
        rules_given_way=given_way,
        organization=organization,
        _risk_inputs=RiskInputs(block_inputs, organization._levels),
    )


class Tables(NamedTuple):
    years: pd.DataFrame
    levels: pd.DataFrame
    baseline_levels: pd.DataFrame
    moves: pd.DataFrame


def tables_of(
    parts: Sequence[Part], costed: Sequence[Costed], inputs: Sequence[BlockInputs], organization: Organization
) -> Tables:
    """Make the tables of a roadmap that has these blocks."""
    own, usual = [], []
    for part, block in zip(parts, costed, strict=True):
        today = part.record.costs.today()
        own.append(figures_by_year(part.horizon, block.plan, block.cost, today))
        usual.append(figures_by_year(part.horizon, part.baseline, block.baseline_cost, today))
    levels, baseline = (yearly_level_table(organization._levels, figures) for figures in (own, usual))
    years, budget, forecast = year_table(levels, baseline), total_budget(inputs), parts[0].horizon.forecast
    plans, usual_plans = [block.plan for block in costed], [part.baseline for part in parts]
    return Tables(
        years=years if np.isnan(budget).all() else years.assign(budget=budget),
        levels=levels.assign(baseline_external_hires=baseline.external_hires, baseline_promotions=baseline.promotions),
        baseline_levels=baseline,
        moves=yearly_move_table(organization._levels, forecast.years[1 : forecast.shown + 1], plans, usual_plans),
    )


def _duals(found: Found) -> dict[str, float]:
    """Give the dual of each constraint that the user added in Pyomo, by its name."""
    problem = found.problem
    duals = problem.duals(found.solved.optimum.multipliers)
    return {problem.constraints[row].name: float(duals[row]) for row in np.flatnonzero(~problem.is_own_row)}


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


def risk_inputs(part: Part, block: Costed, *, is_baseline: bool) -> BlockInputs:
    """Collect what the runs with chance need of one block."""
    shown, today = slice(part.horizon.forecast.shown), part.record.costs.today()
    periods = part.horizon.levels.paid_periods_per_year

    def money(cost: CostParts) -> Money:
        return Money(
            cost=np.append(today.total.sum(), cost.total[shown].sum(axis=1)),
            cash=np.append(today.cash(periods).sum(), cost.cash(periods)[shown].sum(axis=1)),
        )

    return BlockInputs(
        horizon=part.horizon,
        spread=column_of(part.record.request.organization._rows, "attrition_spread"),
        plan=None if is_baseline else block.plan,
        money=money(block.cost),
        baseline_money=money(block.baseline_cost),
        budget=np.append(np.nan, part.enforced_forecast().budget[shown]),
    )


def starts_of(found: Found) -> tuple[Start, ...]:
    return tuple(_start(found.problem, run) for run in found.solved.optimum.runs)


def _start(problem: RoadmapProblem, run: Run) -> Start:
    """Report how one start of the solver ended."""
    if run.objective is None:
        return Start(run.status, None, None, run.stop.iterations)
    return Start(run.status, problem.discounted_cost(run.x), problem.sense * run.objective, run.stop.iterations)
