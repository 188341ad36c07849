"""The cost of a plan per wage period follows the paper's (25), (26) and (31), extended to pay scales."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from wfopt._core.arrays import Array, accumulated
from wfopt._model.levels import Levels
from wfopt._steady.flows import Flows

# The curved terms are 0/0 at a level with no permanent staff. This many people make them 0 there,
# keep them convex, and are lost in rounding anywhere else.
NOBODY = 1e-30


class CurvedTerms(NamedTuple):
    """These are the convex, nonlinear parts of the wage bill, with the level of each."""

    level: Array
    cost: Array


class CurvedFamily(NamedTuple):
    """Describes curved terms of one form, each `weight · formula(ready, promotions, constant, exp)` at its `level`."""

    level: Array
    weight: Array
    formula: Callable[..., Any]
    constant: Array


def level_costs(flows: Flows) -> Array:
    return add_up(linear_costs(flows), curved_terms(flows))


def add_up(linear: Array, curved: CurvedTerms) -> Array:
    """Add each curved term to the linear cost of its level."""
    total = linear.copy()
    np.add.at(total.T, curved.level, curved.cost.T)
    return total


def linear_costs(flows: Flows) -> Array:
    """Work out each level's cost without its curved terms."""
    levels, plan = flows.levels, flows.plan
    mu, floaters = levels.attrition, levels.floater_wages
    per_hire = levels.costs["hiring_cost"] / levels.paid_periods_per_year
    per_floater = floaters.entry * mu / (mu - floaters.growth) + per_hire * mu
    per_head, per_arrival, per_ready = _wage_bill_coefficients(levels)
    return (
        levels.headcount * levels.temp_wage * plan.temporary_share
        + levels.headcount * per_floater * plan.floater_share
        + levels.headcount * per_head * plan.permanent_share
        + per_ready * plan.ready
        + per_arrival * flows.arrivals
        + per_hire * flows.external_hires
        + _path_costs(flows)
    )


def _path_costs(flows: Flows) -> Array | float:
    """Charge each level the one-off costs of the paths out of it."""
    levels = flows.levels
    per_person = levels.paths.cost[: len(levels.moves)] / levels.paid_periods_per_year
    return levels.moves.out_of(per_person * flows.plan.moves) if per_person.any() else 0.0


def junior_payroll_per_arrival(levels: Levels) -> Array:
    """Work out the juniors' payroll for one arrival a year, without the rises of a pay scale."""
    return levels.wages.entry * accumulated(levels.attrition - levels.wages.growth, levels.min_years)


def wage_when_ready(levels: Levels) -> Array:
    return levels.wages.entry * np.exp(levels.wages.growth * levels.min_years)


def _wage_bill_coefficients(levels: Levels) -> tuple[Array, Array, Array]:
    """Give the linear part of the permanent wage bill: per head, per arrival and per ready person."""
    wages, mu = levels.wages, levels.attrition
    at = wages.rise_level
    wait = wages.rise_year - levels.min_years[at]

    def by_level(amounts: Array) -> Array:
        return np.bincount(at, amounts, len(levels))

    # A rise within min_years is paid to everyone but the most recent arrivals.
    early_rise = np.where(wait <= 0, wages.rise, 0.0)
    per_arrival = junior_payroll_per_arrival(levels) - by_level(early_rise * accumulated(mu[at], wages.rise_year))
    # Nobody is promoted out of the top level, which makes its curved terms linear.
    top_seniority = wage_when_ready(levels) * wages.growth / (mu - wages.growth)
    top_seniority += by_level((wages.rise - early_rise) * np.exp(-mu[at] * np.maximum(wait, 0)))
    per_ready = wage_when_ready(levels) + np.where(levels.moves.has_way_out, 0.0, top_seniority)
    return by_level(early_rise), per_arrival, per_ready


def curved_terms(flows: Flows, exp: Callable[[Array], Array] = np.exp, nobody: Array | float = NOBODY) -> CurvedTerms:
    """Work out what the ready pool earns by waiting. `nobody` is the number of people added to each denominator."""
    families, costs = curved_families(flows.levels), []
    for at, weight, formula, constant in families:
        ready, promotions = flows.plan.ready[..., at], flows.plan.promotions[..., at]
        costs.append(weight * formula(ready, promotions, constant, exp, nobody))
    return CurvedTerms(np.concatenate([family.level for family in families]), np.concatenate(costs, axis=-1))


def curved_families(levels: Levels) -> list[CurvedFamily]:
    """List the terms for the growth of wages, and those for each rise that comes after min_years."""
    wages, mu = levels.wages, levels.attrition
    growing = np.flatnonzero((wages.growth > 0) & levels.moves.has_way_out)
    yearly_growth = (wage_when_ready(levels) * wages.growth)[growing]

    wait = wages.rise_year - levels.min_years[wages.rise_level]
    later = (wait > 0) & levels.moves.has_way_out[wages.rise_level]
    at, wait = wages.rise_level[later], wait[later]
    return [
        CurvedFamily(growing, yearly_growth, _years_of_growth, (mu - wages.growth)[growing]),
        CurvedFamily(at, wages.rise[later] * np.exp(-mu[at] * wait), _unpromoted_after, wait),
    ]


def _years_of_growth(ready: Any, promotions: Any, net_attrition: Any, exp: Any, nobody: Any = NOBODY) -> Any:
    """Add up the pool's years of wage growth: A² / ((μ − r) A + C). A quadratic over a linear term is convex."""
    return ready**2 / (net_attrition * ready + promotions + nobody)


def _unpromoted_after(ready: Any, promotions: Any, wait: Any, exp: Any, nobody: Any = NOBODY) -> Any:
    """Count the pool that is not promoted within a wait: A e^(−wait C / A). An exponential's perspective is convex."""
    ready = ready + nobody
    if isinstance(ready, np.ndarray) and ready.dtype != object:
        ready = np.where(ready > 0, ready, np.nan)  # a pay scale has no cost for a negative pool
    return ready * exp(-wait * promotions / ready)
