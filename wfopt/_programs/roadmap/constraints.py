"""The roadmap's constraints. Each function is one family, and gives its name to the Pyomo component.

In the equations, k is the year and μ its attrition. The other symbols are in docs/glossary.md.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from wfopt._arrays import accumulated
from wfopt._organization.levels import COMPANY_WIDE
from wfopt._organization.limits import PATH_LIMITS
from wfopt._programs.roadmap.index import Index, Relations, level_keys, yearly_path_keys
from wfopt._programs.roadmap.variables import State
from wfopt._yearly.cost import Costs
from wfopt._yearly.counts import times
from wfopt._yearly.functions import Functions, rounded_positive
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.limits import RATE_CAP, YearlyLimit
from wfopt._yearly.plan import at_start
from wfopt._yearly.stocks import ready_at_year_ends, year_later

IN_PYOMO = Functions(np.frompyfunc(pyo.exp, 1, 1), rounded_positive)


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
