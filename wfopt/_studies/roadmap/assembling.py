"""Assembles the result that users get from a plan that was found and checked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._organization.levels import column_of
from wfopt._organization.organization import Organization
from wfopt._solver.ipopt import VERSION
from wfopt._solver.search import Search
from wfopt._studies.roadmap.caveats import cheap_temporary_staff, guessed_premium
from wfopt._studies.roadmap.checking import Costed
from wfopt._studies.roadmap.giving_way import giving_way_cautions
from wfopt._studies.roadmap.planned import Planned
from wfopt._studies.roadmap.result import Roadmap
from wfopt._studies.roadmap.risk import BlockInputs, Money, RiskInputs, total_budget
from wfopt._studies.roadmap.tables import figures_by_year, year_table, yearly_level_table, yearly_move_table
from wfopt._yearly.cost import CostParts

_MOST_BREAKS = 100  # how many of the limits that business as usual breaks are listed


def assemble(planned: Planned, search: Search, *, embedded: bool) -> Roadmap:
    """Join the blocks' figures into one Roadmap."""
    blocks, request, organization = planned.blocks, planned.request, planned.request.organization
    horizon = blocks[0].horizon  # all blocks have the same years and weights
    forecast, shown = horizon.forecast, slice(horizon.forecast.shown)
    # These two are by part of the cost and by year.
    parts = horizon.weights * np.sum([np.sum(block.cost, axis=-1) for block in blocks], axis=0)
    baseline_parts = horizon.weights * np.sum([np.sum(block.baseline_cost, axis=-1) for block in blocks], axis=0)
    cost, baseline_cost = parts.sum(axis=0), baseline_parts.sum(axis=0)
    block_inputs = tuple(risk_inputs(block, is_baseline=planned.is_baseline) for block in blocks)
    caveats = (
        *guessed_premium(blocks, organization, planned.saving_if_guesses_hold, float(cost[shown].sum())),
        *cheap_temporary_staff(blocks, organization),
    )
    search_settings = {"starts": search.starts, "seed": search.seed, "ipopt_options": search.options}
    return Roadmap(
        status=planned.status,
        discounted_cost=float(cost[shown].sum()),
        baseline_discounted_cost=float(baseline_cost[shown].sum()),
        discounted_cost_with_lookahead=float(cost.sum()),
        baseline_discounted_cost_with_lookahead=float(baseline_cost.sum()),
        is_baseline=planned.is_baseline,
        baseline_breaks=tuple(planned.baseline_breaks[:_MOST_BREAKS]),
        discount_rate=horizon.discount_rate,
        money_basis="each year" if any(block.horizon.forecast.pay_award.any() for block in blocks) else "today",
        lookahead=len(forecast) - forecast.shown,
        starts_from=request.starts_from,
        objective=planned.objective,
        lower_bound=planned.lower_bound,
        gap=planned.gap,
        starts=planned.starts,
        verification=planned.verification,
        shadow_prices=planned.prices,
        duals=planned.duals,
        embedded=embedded,
        minimises_cost=planned.minimises_cost,
        solver=VERSION,
        settings=request.settings | {"steps_a_year": horizon.steps} | search_settings,
        caveats=caveats,
        notes=(*caveats, *request.notes, *planned.notes, *giving_way_cautions(planned.given_way)),
        risk=None,
        **tables_of(blocks, block_inputs, organization)._asdict(),
        saving_parts=dict(zip(CostParts._fields, (baseline_parts - parts)[:, shown].sum(axis=1).tolist(), strict=True)),
        saving_if_guesses_hold=planned.saving_if_guesses_hold,
        rules_given_way=planned.given_way,
        organization=organization,
        _risk_inputs=RiskInputs(block_inputs, organization._levels),
    )


class Tables(NamedTuple):
    years: pd.DataFrame
    levels: pd.DataFrame
    baseline_levels: pd.DataFrame
    moves: pd.DataFrame


def tables_of(blocks: Sequence[Costed], inputs: Sequence[BlockInputs], organization: Organization) -> Tables:
    """Make the tables of a roadmap that has these blocks."""
    own, usual = [], []
    for block in blocks:
        own.append(figures_by_year(block.horizon, block.plan, block.cost, block.cost_today))
        usual.append(figures_by_year(block.horizon, block.baseline, block.baseline_cost, block.cost_today))
    levels, baseline = (yearly_level_table(organization._levels, figures) for figures in (own, usual))
    years, budget, forecast = year_table(levels, baseline), total_budget(inputs), blocks[0].horizon.forecast
    plans, usual_plans = [block.plan for block in blocks], [block.baseline for block in blocks]
    return Tables(
        years=years if np.isnan(budget).all() else years.assign(budget=budget),
        levels=levels.assign(baseline_external_hires=baseline.external_hires, baseline_promotions=baseline.promotions),
        baseline_levels=baseline,
        moves=yearly_move_table(organization._levels, forecast.years[1 : forecast.shown + 1], plans, usual_plans),
    )


def risk_inputs(block: Costed, *, is_baseline: bool) -> BlockInputs:
    """Collect what the runs with chance need of one block."""
    shown, today = slice(block.horizon.forecast.shown), block.cost_today
    periods = block.horizon.levels.paid_periods_per_year

    def money(cost: CostParts) -> Money:
        return Money(
            cost=np.append(today.total.sum(), cost.total[shown].sum(axis=1)),
            cash=np.append(today.cash(periods).sum(), cost.cash(periods)[shown].sum(axis=1)),
        )

    return BlockInputs(
        horizon=block.horizon,
        spread=column_of(block.organization._rows, "attrition_spread"),
        plan=None if is_baseline else block.plan,
        money=money(block.cost),
        baseline_money=money(block.baseline_cost),
        budget=np.append(np.nan, block.budget[shown]),
    )
