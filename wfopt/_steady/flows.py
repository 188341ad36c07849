"""Gives the steady stocks and flows of staff, and holds them against the limits.

Numbers in brackets are the paper's equations. Each of the user's limits reads `amount ≤ limit · base` (or ≥), which is
linear in the plan.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._model.levels import COMPANY_WIDE, Levels, Plan
from wfopt._model.limits import EVERY_LIMIT, LIMITS, PATH_LIMITS, LimitKind

TOLERANCE = 1e-6  # a limit counts as broken when it is missed by this share of its size


class Flows:
    """This is the `Workforce` that limits are about: the people and flows that a plan implies, each worked out once."""

    def __init__(self, levels: Levels, plan: Plan) -> None:
        self.levels, self.plan = levels, plan
        self.posts, self.ready, self.promotions = levels.posts, plan.ready, plan.promotions
        self.moved = plan.moves

    @cached_property
    def permanent(self) -> Array:
        return self.levels.headcount * self.plan.permanent_share

    @cached_property
    def source_staff(self) -> Array:
        return self.permanent[..., self.levels.moves.source]

    @cached_property
    def target_arrivals(self) -> Array:
        return self.arrivals[..., self.levels.moves.target]

    @cached_property
    def floaters(self) -> Array:
        return self.posts * self.plan.floater_share

    @cached_property
    def temporary(self) -> Array:
        return self.posts * self.plan.temporary_share

    @cached_property
    def arrivals(self) -> Array:
        return arrivals_needed(self.levels, self.plan.permanent_share, self.promotions)

    @cached_property
    def promoted_in(self) -> Array:
        return self.levels.moves.into(self.plan.moves)

    @cached_property
    def external_hires(self) -> Array:
        return (self.arrivals - self.promoted_in) / self.levels.hires_who_stay

    @cached_property
    def floater_hires(self) -> Array:
        return self.levels.attrition * self.posts * self.plan.floater_share

    @cached_property
    def ready_outflow(self) -> Array:
        """Count the people a year who leave the ready pool. The mean wait is the pool over this."""
        return self.levels.attrition * self.ready + self.promotions


def survival(levels: Levels) -> Array:
    """Give the share of arrivals who are still there after min_years."""
    return np.exp(-levels.attrition * levels.min_years)


def _juniors_per_promotion(levels: Levels) -> Array:
    """Count the juniors that one promotion a year ties up: (exp(μτ) − 1) / μ."""
    return np.expm1(levels.attrition * levels.min_years) / levels.attrition


def arrivals_needed(levels: Levels, permanent_share: Array, promotions: Array) -> Array:
    """Count the arrivals a year that replace the leavers and those promoted (5)."""
    return levels.attrition * levels.headcount * permanent_share + promotions


def ready_pool(levels: Levels, permanent_share: Array, promotions: Array) -> Array:
    """Count the permanent staff past min_years, which is A of (19)."""
    surviving = survival(levels)
    return surviving * levels.headcount * permanent_share - surviving * _juniors_per_promotion(levels) * promotions


def least_permanent_share(levels: Levels, promotions: Array) -> Array:
    """Find the share at which the ready pool runs empty, which is p_min of (24)."""
    return _juniors_per_promotion(levels) / levels.headcount * promotions


def promotion_capacity(levels: Levels, permanent_share: Array | float, rate: Array) -> Array:
    """Count the promotions a year out of each level if its ready pool is promoted at `rate`. NaN sets no cap."""
    posts_per_promotion = _juniors_per_promotion(levels) + np.nan_to_num(1 / (rate * survival(levels)))
    with np.errstate(all="ignore"):
        return np.where(levels.moves.has_way_out, levels.headcount * permanent_share / posts_per_promotion, 0.0)


def moves_for(
    levels: Levels,
    permanent_share: Array,
    hiring_ratio: Array,
    *,
    mix: Array | float = 1.0,
    capacity: Array | float = np.inf,
    most: Array | float = np.inf,
) -> Array:
    """Find the promotions that give each level its hiring ratio (14), as people a year on each move.

    Where a level has several ways in, `mix` is each one's share of its promotions. No level gives more than its
    `capacity`, and no move takes more than `most`.
    """
    leavers = arrivals_needed(levels, permanent_share, np.zeros(len(levels)))
    return levels.moves.fill(leavers, mix / hiring_ratio[..., levels.moves.target], capacity=capacity, most=most)


def complete_plan(levels: Levels, permanent: Array, floater: Array, temporary: Array, moves: Array) -> Plan:
    """Work out the rest of a plan from its three shares and its moves."""
    promotions = levels.moves.out_of(moves)
    return Plan(permanent, floater, temporary, promotions, ready_pool(levels, permanent, promotions), moves)


def permanent_plan(levels: Levels, moves: Array) -> Plan:
    """Make the plan with these moves in which every post is permanent."""
    nobody = np.zeros(len(levels))
    return complete_plan(levels, np.ones(len(levels)), nobody, nobody, moves)


def least_ratio(levels: Levels) -> Array:
    return np.nan_to_num(levels.limits["min_hiring_ratio"], nan=1.0)


def all_permanent_plan(levels: Levels) -> Plan:
    """Make the baseline: every post is permanent, and is filled as usual as far as the limits on promotion allow."""
    paths, ones, nobody = levels.paths, np.ones(len(levels)), np.zeros(len(levels))
    capacity = promotion_capacity(levels, 1.0, levels.limits["max_promotion_rate"])
    mix, most = paths.usual_shares(least_ratio(levels)), paths.most_promoted(paths.limits, levels.headcount)
    shares, moves = with_trainees(
        levels, ones, lambda own: moves_for(levels, own, ones, mix=mix, capacity=capacity, most=most)
    )
    return complete_plan(levels, shares, nobody, nobody, moves)


def with_trainees(levels: Levels, permanent_share: Array, moves_at: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Give each level of trainees the share that just supplies its promotions, and give the moves that go with that.

    Trainees may feed other trainees, so it takes a round for each height at which there are any.
    """
    moves = moves_at(permanent_share)
    for _ in np.unique(levels.moves.height[levels.is_trainee]) if levels.is_trainee.any() else ():
        permanent_share = np.where(levels.is_trainee, trainee_share(levels, moves), permanent_share)
        moves = moves_at(permanent_share)
    return permanent_share, moves


def trainee_share(levels: Levels, moves: Array) -> Array:
    """Find the least share of `headcount` that can supply these moves within the caps on promotion."""
    capacity = promotion_capacity(levels, 1.0, levels.limits["max_promotion_rate"])
    share = np.nan_to_num(ratio(levels.moves.out_of(moves), capacity))
    for_caps = ratio(moves, levels.paths.limits["max_share"][: len(moves)] * levels.headcount[levels.moves.source])
    np.maximum.at(share, levels.moves.source, np.nan_to_num(for_caps))
    return share


def ratio(numerator: Array, denominator: Array) -> Array:
    """Divide, giving NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


class LimitFamily(NamedTuple):
    """A family holds one kind of limit, at the levels (or COMPANY_WIDE) where it applies.

    For a limit on a path, `level` holds the paths' numbers.
    """

    key: str
    level: Array
    limit: Array
    amount: Array
    base: Array

    @property
    def is_floor(self) -> bool:
        return self.key.startswith("min_")

    def at(self, levels: Levels) -> Array:
        """Give the level that each limit is at. That of a path is its source."""
        return levels.paths.source[self.level] if self.key in PATH_LIMITS else self.level

    @property
    def actual(self) -> Array:
        """Give the plan's own figure, in the limit's terms."""
        return ratio(self.amount, self.base)


def limit_families(flows: Flows) -> Iterator[LimitFamily]:
    """Write out each limit that the model sets. A share of the posts is divided by them, so that its base is 1."""
    on_promotions = {key: limits[: len(flows.levels.moves)] for key, limits in flows.levels.paths.limits.items()}
    for key, limits in {**flows.levels.limits, **on_promotions}.items():
        kind, at = EVERY_LIMIT[key], np.flatnonzero(~np.isnan(limits))
        if len(at):
            base = np.ones(len(at)) if kind.base is None else kind.base(flows)[..., at]
            yield _family(kind, at, limits[at], kind.amount(flows)[..., at], base)
    for key, limit in flows.levels.company_limits.items():
        kind = LIMITS[key]
        base = np.ones(1) if kind.base is None else kind.base(flows).sum(axis=-1, keepdims=True)
        total = kind.amount(flows).sum(axis=-1, keepdims=True)
        yield _family(kind, np.array([COMPANY_WIDE]), np.array([limit]), total, base)


def _family(kind: LimitKind, level: Array, limit: Array, amount: Array, base: Array) -> LimitFamily:
    if kind.is_share:
        amount, base = amount / base, np.ones(len(level))
    return LimitFamily(kind.key, level, limit, amount, base)


def breaches(flows: Flows) -> Iterator[tuple[LimitFamily, Array]]:
    """List every condition on a numeric plan, and by how much it is broken, as a share of its natural size."""
    levels, plan = flows.levels, flows.plan
    everywhere = np.arange(len(levels))

    def condition(key: str, amount: Array, limit: Any) -> LimitFamily:
        return LimitFamily(key, everywhere, limit + np.zeros(len(levels)), amount, np.ones(len(levels)))

    filled = plan.permanent_share + plan.floater_share + plan.temporary_share
    p_min = least_permanent_share(levels, plan.promotions)
    yield condition("posts_filled", filled, 1.0), np.abs(filled - 1) * ~levels.is_trainee
    yield condition("p_min", plan.permanent_share, p_min), p_min - plan.permanent_share
    yield condition("temp_wage", plan.temporary_share, 0.0), plan.temporary_share * ~levels.has_temporary
    yield condition("floater_wage", plan.floater_share, 0.0), plan.floater_share * ~levels.has_floaters
    turnover = levels.attrition * levels.headcount
    yield (
        condition("no_layoffs", flows.external_hires, 0.0),
        -flows.external_hires / (flows.arrivals + turnover),
    )

    for family in limit_families(flows):
        allowed = family.limit * family.base
        overshoot = allowed - family.amount if family.is_floor else family.amount - allowed
        size = np.maximum(np.abs(family.amount), np.abs(allowed))
        yield family, overshoot / np.maximum(size, _least_size(EVERY_LIMIT[family.key], family.at(levels), turnover))


def _least_size(kind: LimitKind, level: Array, turnover: Array) -> Array | float:
    """Give the size below which a breach is not magnified, so that rounding among next to nobody is none."""
    leavers = turnover.sum() if kind.is_company_wide else turnover[level]
    if kind.is_ratio:
        return leavers
    return 1.0 if kind.is_share else np.minimum(1.0, leavers)
