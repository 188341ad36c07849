"""The roadmap's money: the discounted cost, the cash that a budget limits, and a penalty on hiring in waves."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from wfopt._programs.roadmap.constraints import IN_PYOMO, Terms
from wfopt._programs.roadmap.index import Index, Relations
from wfopt._steady_state.flows import Flows, all_permanent_plan
from wfopt._yearly.horizon import Horizon

_log = np.frompyfunc(pyo.log, 1, 1)


def add_cost(block: Any, terms: Terms) -> None:
    """Add `level_cost` and its sum `cost`, both per wage period, and `discounted_cost`, which is money.

    A model with a budget also gets `cash`, the money that is spent in each year.
    """
    horizon, (plan, floater_pay, pool) = terms.horizon, terms.variables
    parts = terms.costs.of(plan, floater_pay, pool, IN_PYOMO)
    by_level = dict(zip(Index(horizon).keys, parts.total.flat, strict=True))
    block.level_cost = pyo.Expression(block.levels, block.years, rule=by_level)
    by_year = {year: pyo.quicksum(block.level_cost[key, year] for key in block.levels) for year in block.years}
    block.cost = pyo.Expression(block.years, rule=by_year)
    weighted = zip(horizon.weights.tolist(), block.cost.values(), strict=True)
    block.discounted_cost = pyo.Expression(expr=pyo.quicksum(weight * cost for weight, cost in weighted))
    if not np.isnan(horizon.forecast.budget).all():
        # It is taken from `cost`, so that it follows a user's edit of `level_cost`.
        paid = zip(block.years, np.array([*block.cost.values()], object) - parts.vacancies.sum(axis=1), strict=True)
        periods = horizon.levels.paid_periods_per_year
        block.cash = pyo.Expression(block.years, rule={year: periods * amount for year, amount in paid})


def within_budget(block: Any, horizon: Horizon) -> Relations:
    """No more is spent in a year than its budget: cash ≤ budget."""
    budgets = zip(block.years, horizon.forecast.budget.tolist(), strict=True)
    return {year: block.cash[year] <= budget for year, budget in budgets if not np.isnan(budget)}


def add_unsteadiness(block: Any, terms: Terms, steadiness: float) -> None:
    """Add `unsteadiness`, which asks that successive years have a like chance of promotion and a like intake.

    For each level that promotes and each pair of years, discounted, with g the growth of pay in the pool:

        steadiness · posts · entry wage · g · [2 (Δ ln(μ + P))² + ½ (ΔI)² / (posts · usual arrivals)]

    Left alone, the optimum hires in waves that nobody would follow, to save a few tenths of a percent.

    The hazard P also counts layoffs and redeployments, which rightly come in a wave. So the first term leaves out a
    pair of years if people may be shed in either. With it, a site that closes would keep people on for years.
    """
    horizon, levels, pool = terms.horizon, terms.horizon.levels, terms.costs.pool
    at = np.flatnonzero(steadiness * pool.pay_growth * levels.moves.has_way_out)
    # A level that has no posts today is weighed by the most that it will have.
    posts = np.where(levels.headcount > 0, levels.headcount, horizon.level_size)
    in_money = (horizon.weights * horizon.forecast.price_index)[1:, None]
    weight = steadiness * in_money * (posts * levels.wages.entry * pool.pay_growth)[at]

    log_hazard = _log(pool.each_year(terms.variables.pool.hazard[:, at]) + horizon.forecast.attrition[:, at])
    only_promotes = ~horizon.may_shed[:, at]
    chances = (2 * weight * np.diff(log_hazard, axis=0) ** 2)[only_promotes[:-1] & only_promotes[1:]]
    full = replace(levels, headcount=posts)
    usual_arrivals = Flows(full, all_permanent_plan(full)).arrivals
    change_in_arrivals = np.diff(terms.variables.plan.arrivals[:, at], axis=0)
    intakes = weight / (2 * posts * usual_arrivals)[at] * change_in_arrivals**2
    block.unsteadiness = pyo.Expression(expr=pyo.quicksum([*chances.flat, *intakes.flat]))
