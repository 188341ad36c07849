"""Builds the roadmap's program in a Pyomo block: its constraints, its costs and its objective.

Each function in FAMILIES is one family of constraints, and gives its name to the Pyomo component. In the equations, k
is the year and μ its attrition. The other symbols are in docs/glossary.md.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from wfopt._core.arrays import accumulated
from wfopt._model.blocks import ROADMAP_RECORD, Built, BuiltExpressions
from wfopt._model.columns import BUDGET
from wfopt._model.levels import COMPANY_WIDE
from wfopt._model.limit_names import component_name
from wfopt._model.limits import PATH_LIMITS
from wfopt._roadmap.cost import Costs
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import RATE_CAP, Limits, YearlyLimit
from wfopt._roadmap.plan import Functions, at_start, rounded_positive
from wfopt._roadmap.request import Request
from wfopt._roadmap.stocks import ready_at_year_ends, times, year_later
from wfopt._roadmap.variables import Index, Relations, State, VariableLayout, level_keys, yearly_path_keys
from wfopt._steady.flows import Flows, all_permanent_plan

IN_PYOMO = Functions(np.frompyfunc(pyo.exp, 1, 1), rounded_positive)
_log = np.frompyfunc(pyo.log, 1, 1)


@dataclass(eq=False)
class Record:
    """What `roadmap` needs to know about a block that was filled here. It stays with the block when that is copied."""

    block: Any
    horizon: Horizon
    request: Request
    costs: Costs
    limits: Limits
    layout: VariableLayout
    variables: State
    built: dict[str, Built]  # the constraints, by family or by the limit's key
    expressions: BuiltExpressions
    objective: Any  # None in a block of a larger model


def build(horizon: Horizon, request: Request, block: Any = None) -> Any:
    """Build the program in an empty `block`, or else in a new model with an objective."""
    with_objective = block is None
    if with_objective:
        block = pyo.ConcreteModel(name="wfopt roadmap")
    forecast, costs, limits = horizon.forecast, Costs(horizon), Limits(horizon)
    layout = VariableLayout(horizon, costs)
    with PauseGC():
        block.levels = pyo.Set(initialize=horizon.levels.keys, dimen=2)
        block.years = pyo.Set(initialize=forecast.years[1:].tolist())
        block.years_shown = pyo.Set(initialize=forecast.years[1 : forecast.shown + 1].tolist())
        terms = Terms(horizon, costs, layout.add_to(block))

        add_cost(block, terms)
        add_unsteadiness(block, terms, request.steadiness)

        families = {family.__name__: family(terms) for family in FAMILIES}
        families |= {limit.key: limit_relations(horizon, limit) for limit in limits.of(terms.variables.plan)}
        families[BUDGET] = within_budget(block, horizon)
        built = {}
        for key, relations in families.items():
            if relations:
                constraint = pyo.Constraint(list(relations), rule=relations)
                block.add_component(component_name(key), constraint)
                built[key] = Built(constraint)
                relations.clear()  # Pyomo would keep this copy for as long as the model.

        if with_objective:
            block.total_cost = pyo.Objective(expr=block.discounted_cost + block.unsteadiness)
        record = Record(
            block=block,
            horizon=horizon,
            request=request,
            costs=costs,
            limits=limits,
            layout=layout,
            variables=terms.variables,
            built=built,
            expressions=BuiltExpressions(block),
            objective=block.total_cost if with_objective else None,
        )
    setattr(block, ROADMAP_RECORD, record)
    return block


class Terms(NamedTuple):
    """What the constraints are written in: the data, the formulas of the cost, and the variables."""

    horizon: Horizon
    costs: Costs
    variables: State


def arriving(terms: Terms) -> Relations:
    """Arrivals are the external hires who stay, and those who move in: I = (1 − early_leavers) H + Σ moves in."""
    horizon, plan = terms.horizon, terms.variables.plan
    hires_who_stay = plan.external_hires * horizon.levels.hires_who_stay
    return Index(horizon).equal(plan.arrivals, hires_who_stay + horizon.levels.paths.into(plan.on_paths))


def promoting(terms: Terms) -> Relations:
    """A level's promotions are its moves out: C = Σ promotions out. On plain ladders they are one variable."""
    levels, plan = terms.horizon.levels, terms.variables.plan
    index = Index(terms.horizon, levels.moves.has_way_out & levels.paths.are_given)
    return index.equal(plan.promotions, levels.moves.out_of(plan.moves))


def permanent_balance(terms: Terms) -> Relations:
    """The permanent staff follow from the flows: nₖ = e^−μ nₖ₋₁ + (I − C − L − R) (1 − e^−μ) / μ."""
    horizon, plan = terms.horizon, terms.variables.plan
    start = at_start(plan.permanent, horizon.permanent_today)
    return Index(horizon).equal(
        plan.permanent, year_later(start, plan.arrivals - plan.exits, horizon.forecast.attrition)
    )


def ready_pool(terms: Terms) -> Relations:
    """The ready pool is the permanent staff less the juniors: A = n − survivors of the last τ years' arrivals."""
    horizon, plan = terms.horizon, terms.variables.plan
    return Index(horizon).equal(plan.ready, ready_at_year_ends(horizon).of(plan, horizon.permanent_today))


def floater_balance(terms: Terms) -> Relations:
    """The floaters follow from their hires: fₖ = e^−μ fₖ₋₁ + F (1 − e^−μ) / μ."""
    horizon, plan = terms.horizon, terms.variables.plan
    index = Index(horizon, horizon.levels.has_floaters)
    start, hires = at_start(plan.floaters, 0.0)[index.at], plan.floater_hires[index.at]
    return index.equal(plan.floaters, year_later(start, hires, horizon.forecast.attrition[index.at]))


def posts_filled(terms: Terms) -> Relations:
    """Every post is held or vacant, and surplus staff hold none: n + f + t + v − surplus = N."""
    horizon, plan = terms.horizon, terms.variables.plan
    filled = plan.permanent + plan.floaters + plan.temporary + plan.vacant - plan.surplus
    return Index(horizon).equal(filled, horizon.forecast.posts[1:])


def layoffs_for_lost_posts(terms: Terms) -> Relations:
    """Only people without a post are laid off or redeployed: (L + R) (1 − e^−μ) / μ ≤ sₖ − Nₖ.

    The right side is `Horizon.without_post`. So layoffs end when attrition would have absorbed a cut, and a post that
    was lost long ago cannot be spent on replacing a senior with a junior.
    """
    horizon, forecast = terms.horizon, terms.horizon.forecast
    index = Index(horizon, ~np.isnan(forecast.costs["layoff_cost"]) | horizon.levels.paths.redeployments.has_way_out)
    gone_by_the_end = terms.variables.plan.shed[index.at] * accumulated(forecast.attrition[index.at], 1.0)
    return index.at_most(gone_by_the_end, horizon.without_post)


def floater_pay_balance(terms: Terms) -> Relations:
    """The floaters' payroll follows like their number, with μ − r in place of μ."""
    horizon, (plan, pay, _) = terms.horizon, terms.variables
    index = Index(horizon, horizon.levels.has_floaters)
    start, hires = at_start(pay, 0.0)[index.at], plan.floater_hires[index.at]
    return index.equal(pay, year_later(start, hires, terms.costs.floater_decay[index.at]))


def mean_ready_pool(terms: Terms) -> Relations:
    """Ā is the mean of the ready pool over a step."""
    pool, (plan, _, state) = terms.costs.pool, terms.variables
    index = Index(terms.horizon, pool.needed.mean_ready, by_step=True)
    return index.equal(state.mean_ready, pool.mean_ready(plan, IN_PYOMO))


def equal_hazard(terms: Terms) -> Relations:
    """Everyone in the pool has the same hazard of leaving it by the employer's decision: P Ā = C + L + R."""
    pool, (plan, _, state) = terms.costs.pool, terms.variables
    index = Index(terms.horizon, pool.needed.hazard, by_step=True)
    exits, waiting = pool.exits_and_pool(plan, state.mean_ready, index.at, IN_PYOMO)
    return index.equal(state.hazard[index.at] * waiting, exits)


def hazard_balance(terms: Terms) -> Relations:
    """The hazard so far is ∫ P dt, from today to the middle of a step."""
    pool, state = terms.costs.pool, terms.variables.pool
    index = Index(terms.horizon, pool.needed.hazard_so_far, by_step=True)
    earlier, added = at_start(state.hazard_so_far, 0.0)[index.at], pool.hazard_added(state.hazard)[index.at]
    return index.equal(state.hazard_so_far, earlier + added)


def seniority_pay_balance(terms: Terms) -> Relations:
    """The pool's pay above the wage at min_years follows dD/dt = r A − (μ + P − r) D."""
    pool, state = terms.costs.pool, terms.variables.pool
    index = Index(terms.horizon, pool.needed.seniority_pay, by_step=True)
    start = at_start(state.seniority_pay, pool.seniority_pay_today)[index.at]
    end = pool.next_seniority_pay(start, state.mean_ready[index.at], state.hazard[index.at], index.at)
    return index.equal(state.seniority_pay, end)


FAMILIES: tuple[Callable[[Terms], Relations], ...] = (
    arriving,
    promoting,
    permanent_balance,
    ready_pool,
    floater_balance,
    posts_filled,
    layoffs_for_lost_posts,
    floater_pay_balance,
    mean_ready_pool,
    equal_hazard,
    hazard_balance,
    seniority_pay_balance,
)


def limit_relations(horizon: Horizon, family: YearlyLimit) -> Relations:
    """Write one of the model's limits: amount ≤ limit · base + allowance, or ≥.

    A company-wide limit is indexed by the year alone. The cap on promotions adds a number for the moment in the year.
    """
    keys: list[Any] = horizon.forecast.years[1:][family.year].tolist()
    if family.key in PATH_LIMITS:
        keys = yearly_path_keys(horizon, family.year, family.level)
    elif family.level[0] != COMPANY_WIDE:
        keys = level_keys(horizon, family.year, family.level)
    if family.key == RATE_CAP:
        moments: defaultdict[Any, Iterator[int]] = defaultdict(lambda: itertools.count(1))
        keys = [(*key, next(moments[key])) for key in keys]
    excess = family.amount + times(-family.limit, family.base) - family.allowance
    return {key: amount >= 0 if family.is_floor else amount <= 0 for key, amount in zip(keys, excess, strict=True)}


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
