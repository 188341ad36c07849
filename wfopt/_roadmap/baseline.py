"""The baseline, which users know as business as usual, and variations on it from which IPOPT starts."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array, accumulated
from wfopt._model.forecast import hires_within_limits, temporary_within_limits
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.plan import BY_LEVEL, YearlyPlan
from wfopt._roadmap.stocks import LinearCounts, ready_at_year_ends, year_later

_MOST_ROUNDS = 500
_ROUNDING = 1e-12  # relative
_ROOM = 1e-6  # relative; an interior-point method needs some room around a plan that the limits force
_NEAR_THE_POOL = 0.6  # a roadmap may promote more than business as usual, and so have a smaller pool


class _Room(NamedTuple):
    """The most promotions a year out of each level, and on each move."""

    by_level: Array
    by_move: Array


def completed(horizon: Horizon) -> Horizon:
    """Add to a horizon the two things that follow from business as usual.

    A roadmap does not act on a guess, so where the premium for temporary staff is one, it has no more of them than
    business as usual is forced to. And layoffs that reach the juniors make the program larger, so they are provided for
    only where the people without a post come near the size of the pool, or where the program may be proved.
    """
    plan = baseline_plan(horizon, Limits(horizon))
    pool = plan.ready + plan.promotions * accumulated(horizon.forecast.attrition, 1.0)
    may_use_up_pool = horizon.may_shed & ((horizon.without_post > _NEAR_THE_POOL * pool) | ~horizon.pay_rises_in_pool)
    # The juniors who went would have become ready for up to min_years more.
    for _ in range(math.ceil(horizon.levels.min_years.max())):
        may_use_up_pool[1:] |= may_use_up_pool[:-1].copy()
    allowed = np.where(horizon.forecast.premium_is_guessed, plan.temporary * (1 + _ROOM), np.inf)
    return replace(horizon, may_use_up_pool=may_use_up_pool, temporary_allowed=allowed)


def baseline_plan(horizon: Horizon, limits: Limits) -> YearlyPlan:
    """Refill every post with permanent staff, promote as usual, and lay off and redeploy nobody.

    Posts stay temporary, or failing that vacant, only where a limit keeps them from being refilled.
    """
    return refilling(horizon, limits, permanent_share=1.0, from_within=np.ones(len(horizon.levels)))


def refilling(horizon: Horizon, limits: Limits, permanent_share: Array | float, from_within: Array) -> YearlyPlan:
    """Make the plan that refills posts year by year, as far as the limits allow.

    Each level keeps its `permanent_share` of the posts where temporary staff can take the rest, and gets the share
    `from_within` of its usual promotions.
    """
    forecast, posts = horizon.forecast, horizon.forecast.posts[1:]
    paths, moves = horizon.levels.paths, horizon.levels.moves
    plan = YearlyPlan(
        **{name: np.zeros(horizon.shape) for name in (*BY_LEVEL, "redeployed")},
        moves=np.zeros((len(posts), len(paths.promotions))),
        redeployments=np.zeros((len(posts), len(paths.redeployments))),
    )
    ceiling = forecast.limits["max_permanent"] * posts + limits.permanent_allowance()
    target = np.fmin(np.where(forecast.temp_wage > 0, permanent_share, 1.0) * posts, ceiling)
    year_ends = ready_at_year_ends(horizon)

    permanent, ready = horizon.permanent_today, horizon.ready_today
    for year, attrition in enumerate(forecast.attrition):
        pools = [counts.select(counts.year == year) for counts in (year_ends, limits.low_points)]
        openings = (target[year] - np.exp(-attrition) * permanent) / accumulated(attrition, 1.0)
        capacity = forecast.promotion_rate[year] * np.maximum(ready, 0) * horizon.may_promote[year]
        capacity[horizon.pool_fills[year]] = np.inf
        path_limits = {key: limit[year] for key, limit in forecast.path_limits.items()}
        least_ratio = np.nan_to_num(forecast.limits["min_hiring_ratio"][year], nan=1.0)
        share = from_within[moves.target] * paths.usual_shares(least_ratio, path_limits)
        most = np.full(len(paths.promotions), np.inf)
        # Where min_years is under a year, this year's arrivals feed this year's promotions, so it takes rounds. So does
        # a path's max_share, which depends on the staff at the year's end, and its max_arrival_share if hires are cut.
        for _ in range(_MOST_ROUNDS):
            _promote_and_hire(horizon, plan, year, openings, _Room(capacity, most), share)
            plan.permanent[year] = year_later(permanent, plan.arrivals[year] - plan.exits[year], attrition)
            capacity = np.minimum(capacity, _capacity_of_pools(horizon, plan, year, pools))
            most = np.minimum(
                most, paths.most_promoted(path_limits, np.maximum(permanent + plan.permanent[year], 0) / 2)
            )
            most = np.fmin(most, path_limits["max_arrival_share"][: len(moves)] * plan.arrivals[year, moves.target])
            allowed = np.append(capacity, most) * (1 + _ROUNDING / 10)
            if (np.append(plan.promotions[year], plan.moves[year]) <= allowed).all():
                break
        permanent = plan.permanent[year]
        ready = plan.ready[year] = pools[0].of(plan, horizon.permanent_today)
        _cover_spare_posts(horizon, plan, year)
    return plan


def _promote_and_hire(
    horizon: Horizon, plan: YearlyPlan, year: int, openings: Array, room: _Room, share: Array
) -> None:
    """Write one year's flows into the plan. Each move supplies its `share` of its target's arrivals, if there is room.

    `openings` are the arrivals needed before anyone is promoted.
    """
    forecast, moves, staying = horizon.forecast, horizon.levels.moves, horizon.levels.hires_who_stay
    fewest_hires = np.nan_to_num(forecast.limits["min_hires"][year])
    plan.moves[year] = moves.fill(
        openings, share, capacity=room.by_level, most=room.by_move, reserved=fewest_hires * staying
    )
    plan.promotions[year], promoted_in = moves.out_of(plan.moves[year]), moves.into(plan.moves[year])

    from_outside = np.maximum(openings + plan.promotions[year] - promoted_in, 0)
    from_outside[from_outside < _ROUNDING * promoted_in] = 0
    from_outside = np.fmin(from_outside, (forecast.limits["max_hiring_ratio"][year] - 1) * promoted_in)
    plan.external_hires[year] = hires_within_limits(forecast, year, from_outside / staying)
    plan.arrivals[year] = plan.external_hires[year] * staying + promoted_in


def _capacity_of_pools(horizon: Horizon, plan: YearlyPlan, year: int, pools: list[LinearCounts]) -> Array:
    """Find the most promotions C that keep C ≤ P_max · A at each of these moments, given the year's arrivals."""
    capacity, rate = np.full(len(horizon.levels), np.inf), horizon.forecast.promotion_rate[year]
    for pool in pools:
        unpromoted = pool.of(plan, horizon.permanent_today) - pool.per_exit * plan.promotions[year, pool.level]
        np.minimum.at(capacity, pool.level, np.maximum(unpromoted, 0) / (1 / rate[pool.level] - pool.per_exit))
    return capacity


def _cover_spare_posts(horizon: Horizon, plan: YearlyPlan, year: int) -> None:
    """Give the posts that have no permanent staff to temporary staff, and leave the rest vacant.

    Where no post may be vacant, temporary staff take them all, even if that breaks a limit.
    """
    forecast, posts = horizon.forecast, horizon.forecast.posts[year + 1]
    spare = posts - plan.permanent[year]
    spare[np.abs(spare) < _ROUNDING * posts] = 0
    unfilled = np.maximum(spare, 0)
    wanted = unfilled * (forecast.temp_wage[year] > 0)
    may_be_vacant = ~np.isnan(forecast.costs["vacancy_cost"][year])
    plan.temporary[year] = np.where(may_be_vacant, temporary_within_limits(forecast, year, wanted), wanted)
    plan.vacant[year], plan.surplus[year] = unfilled - plan.temporary[year], np.maximum(-spare, 0)
