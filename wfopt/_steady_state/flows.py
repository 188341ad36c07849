"""Stocks and flows of permanent staff in the steady state. Numbers in brackets are the paper's equations."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import Levels
from wfopt._organization.plan import Plan


def survival(levels: Levels) -> Array:
    """The share of arrivals still there after min_years."""
    return np.exp(-levels.attrition * levels.min_years)


def juniors_per_promotion(levels: Levels) -> Array:
    """Staff short of min_years that one promotion a year ties up: (exp(μτ) − 1) / μ."""
    return np.expm1(levels.attrition * levels.min_years) / levels.attrition


def inflow(levels: Levels, permanent_share: Array, promotions: Array) -> Array:
    """Arrivals a year, which replace leavers and those promoted (5)."""
    return levels.attrition * levels.headcount * permanent_share + promotions


def ready_pool(levels: Levels, permanent_share: Array, promotions: Array) -> Array:
    """A of (19): the permanent staff past min_years."""
    surviving = survival(levels)
    return surviving * levels.headcount * permanent_share - surviving * juniors_per_promotion(levels) * promotions


def least_permanent_share(levels: Levels, promotions: Array) -> Array:
    """p_min of (24): the share at which the ready pool runs empty."""
    return juniors_per_promotion(levels) / levels.headcount * promotions


def promotion_capacity(levels: Levels, permanent_share: Array | float, rate: Array) -> Array:
    """Promotions a year out of each level when its ready pool is promoted at `rate` (NaN: no cap)."""
    posts_per_promotion = juniors_per_promotion(levels) + np.nan_to_num(1 / (rate * survival(levels)))
    with np.errstate(all="ignore"):
        return np.where(levels.is_top, 0.0, levels.headcount * permanent_share / posts_per_promotion)


def descend(levels: Levels, permanent_share: Array, hiring_ratio: Array, capacity: Array | float = np.inf) -> Array:
    """Promotions that give each level its hiring ratio (14), from the top down, cut at `capacity`."""
    promotions = np.zeros(np.shape(permanent_share))
    leavers = inflow(levels, permanent_share, promotions)
    capacity = np.broadcast_to(capacity, promotions.shape)
    for tier in levels.tiers:
        above = tier + 1
        wanted = (leavers[..., above] + promotions[..., above]) / hiring_ratio[..., above]
        promotions[..., tier] = np.fmin(wanted, capacity[..., tier])
    return promotions


def complete_plan(levels: Levels, permanent: Array, floater: Array, temporary: Array, promotions: Array) -> Plan:
    return Plan(permanent, floater, temporary, promotions, ready_pool(levels, permanent, promotions))


def permanent_plan(levels: Levels, promotions: Array) -> Plan:
    """These promotions, with no flexible staff."""
    nobody = np.zeros(len(levels))
    return complete_plan(levels, np.ones(len(levels)), nobody, nobody, promotions)


def least_ratio(levels: Levels) -> Array:
    return np.nan_to_num(levels.limits["min_hiring_ratio"], nan=1.0)


def all_permanent_plan(levels: Levels) -> Plan:
    """No flexible staff, and promotion from within as far as max_promotion_rate and min_hiring_ratio allow."""
    capacity = promotion_capacity(levels, 1.0, levels.limits["max_promotion_rate"])
    return permanent_plan(levels, descend(levels, np.ones(len(levels)), least_ratio(levels), capacity))


def ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


class Flows:
    """What a plan implies, each quantity worked out once."""

    def __init__(self, levels: Levels, plan: Plan) -> None:
        self.levels = levels
        self.plan = plan

    @cached_property
    def inflow(self) -> Array:
        return inflow(self.levels, self.plan.permanent_share, self.plan.promotions)

    @cached_property
    def promoted_in(self) -> Array:
        return self.levels.from_below(self.plan.promotions)

    @cached_property
    def external_hires(self) -> Array:
        return self.inflow - self.promoted_in

    @cached_property
    def floater_hires(self) -> Array:
        return self.levels.attrition * self.levels.headcount * self.plan.floater_share

    @cached_property
    def pool_exits(self) -> Array:
        """People a year who leave the ready pool; the mean wait is the pool over this."""
        return self.levels.attrition * self.plan.ready + self.plan.promotions
