"""The baseline, which users know as business as usual, and variations on it.

Those are the plans from which IPOPT starts, and a user's own plan, which does as usual wherever it decides nothing.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array, accumulated
from wfopt._inputs.yearly_plan import ON_PATHS
from wfopt._model.forecast import Forecast, hires_within_limits, temporary_within_limits
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.plan import BY_LEVEL, IF_OFFERED, YearlyPlan
from wfopt._roadmap.stocks import LinearCounts, ready_at_year_ends, year_later
from wfopt._roadmap.trainees import for_open_posts, too_late_to_pay_off, trainees_needed

_MOST_ROUNDS = 500
_ROUNDING = 1e-12  # relative
_EMPTY = 1e-5  # A pool that is overdrawn by less than this share of its level is just empty.
_ROOM = 1e-6  # relative; an interior-point method needs some room around a plan that the limits force
_NEAR_THE_POOL = 0.6  # a roadmap may promote more than business as usual, and so have a smaller pool


class _Room(NamedTuple):
    """The most people a year: whom the limits allow to be promoted, and who are there for what is decided."""

    by_level: Array
    by_move: Array
    in_pool: Array
    to_shed: Array


def completed(horizon: Horizon) -> Horizon:
    """Add to a horizon the four things that follow from business as usual.

    A roadmap does not act on a guess, so where the premium for temporary staff is one, it has no more of them than
    business as usual is forced to. And layoffs that reach the juniors make the program larger, so they are provided for
    only where the people without a post come near the size of the pool, or where the program may be proved.
    In the last years a roadmap recruits trainees as usual, or it would save by leaving nobody in training.
    """
    plan = baseline_plan(horizon, Limits(horizon))
    pool = plan.ready + plan.promotions * accumulated(horizon.forecast.attrition, 1.0)
    may_use_up_pool = horizon.may_shed & ((horizon.most_shed > _NEAR_THE_POOL * pool) | ~horizon.pay_rises_in_pool)
    # The juniors who went would have become ready for up to min_years more.
    for _ in range(math.ceil(horizon.levels.min_years.max())):
        may_use_up_pool[1:] |= may_use_up_pool[:-1].copy()
    allowed = np.where(horizon.forecast.premium_is_guessed, plan.temporary * (1 + _ROOM), np.inf)
    # A budget or the user's decisions may leave no room for them, and neither must then look impossible to meet.
    is_free = np.isnan(horizon.forecast.budget) & (
        (np.arange(len(horizon.forecast)) >= horizon.forecast.shown) | (not horizon.decided)
    )
    goes_on = too_late_to_pay_off(horizon.forecast) & is_free[:, None] & np.isnan(horizon.fixed["external_hires"])
    return replace(
        horizon,
        recruits_at_the_end=plan.external_hires * goes_on * (1 - _ROOM),
        may_use_up_pool=may_use_up_pool,
        temporary_allowed=allowed,
        vacant_allowed=vacancies_allowed(horizon, plan),
    )


def vacancies_allowed(horizon: Horizon, without_budget: YearlyPlan) -> Array:
    """Allow a level whose posts may be cut no more empty posts than a plan has without the budget."""
    vacant = np.maximum(without_budget.vacant - without_budget.surplus, 0)
    vacant[vacant < _ROOM * horizon.level_size] = 0
    return np.where(horizon.has_max_cut, vacant * (1 + _ROOM), np.inf)


def baseline_plan(horizon: Horizon, limits: Limits) -> YearlyPlan:
    """Refill every post with permanent staff, promote as usual, and lay off and redeploy nobody.

    Posts stay temporary, or failing that vacant, only where a limit keeps them from being refilled.
    """
    return refilling(replace(horizon, decided=()) if horizon.decided else horizon, limits)


def refilling(
    horizon: Horizon, limits: Limits, permanent_share: Array | float = 1.0, from_within: Array | float = 1.0
) -> YearlyPlan:
    """Make the plan that follows what is decided, and otherwise refills posts year by year as far as the limits allow.

    Each level keeps its `permanent_share` of the posts where temporary staff can take the rest, and gets the share
    `from_within` of its usual promotions. Decisions are cut only where there are not enough people for them.
    """
    forecast, paths = _room_left(horizon), horizon.levels.paths
    posts = forecast.posts[1:]
    plan = YearlyPlan(
        **{name: np.zeros(horizon.shape) for name in (*BY_LEVEL, *IF_OFFERED, "redeployed", "lost")},
        moves=np.zeros((len(posts), len(paths.promotions))),
        redeployments=np.zeros((len(posts), len(paths.redeployments))),
    )
    plan.floater_hires[:], plan.cut[:] = np.nan_to_num(horizon.fixed["floater_hires"]), horizon.fixed_cut
    ceiling = forecast.limits["max_permanent"] * posts + limits.permanent_allowance()
    wanted = np.where(forecast.temp_wage > 0, permanent_share, 1.0) * posts - np.nan_to_num(horizon.fixed["temporary"])
    wanted += np.nan_to_num(horizon.fixed["short_time"])
    least_ratio = np.nan_to_num(forecast.limits["min_hiring_ratio"], nan=1.0)
    shares = np.broadcast_to(from_within, len(horizon.levels))[paths.promotions.target] * paths.usual_shares(
        least_ratio, forecast.path_limits
    )
    year_ends, floaters, is_trainee = ready_at_year_ends(horizon), forecast.floaters_today, horizon.levels.is_trainee
    if is_trainee.any():
        wanted = np.where(is_trainee, trainees_needed(forecast, horizon.permanent_today, shares), wanted)
    for year, attrition in enumerate(forecast.attrition):
        _move_floaters(horizon, plan, year, year_later(floaters, plan.floater_hires[year], attrition))
        floaters = plan.floaters[year] = year_later(floaters, plan.floaters_placed[year], attrition)
        pools = [counts.select(counts.year == year) for counts in (year_ends, limits.low_points)]
        filling, target = _Year(horizon, forecast, plan, year, pools), np.fmin(wanted[year] - floaters, ceiling[year])
        filling.fill(target, shares[year])
        if is_trainee.any() and (unfilled := plan.vacant[year] + plan.temporary[year]).any():
            filling.fill(target + for_open_posts(forecast, year, unfilled, shares[year]), shares[year])
    return plan


def _move_floaters(horizon: Horizon, plan: YearlyPlan, year: int, unmoved: Array) -> None:
    """Move the floaters who are decided, as far as they are there and as many come as go."""
    for pool in horizon.levels.pools:
        coming, going = (np.nan_to_num(horizon.fixed[key][year, pool]) for key in ("floaters_in", "floaters_out"))
        going = np.minimum(
            going, np.maximum(unmoved[pool], 0) / accumulated(horizon.forecast.attrition[year, pool], 1.0)
        )
        if moved := min(coming.sum(), going.sum()):
            plan.floaters_in[year, pool], plan.floaters_out[year, pool] = (
                each * moved / each.sum() for each in (coming, going)
            )


def _room_left(horizon: Horizon) -> Forecast:
    """Give the forecast with the posts that the decisions leave, and with what they leave of the limits."""
    forecast, fixed = horizon.forecast, horizon.fixed
    if not horizon.decided:
        return forecast
    hired = np.nan_to_num(fixed["external_hires"]) + np.nan_to_num(fixed["floater_hires"])
    is_open = np.isnan(fixed["external_hires"])
    limits = {key: np.maximum(forecast.limits[key] - hired, 0) * is_open for key in ("min_hires", "max_hires")}
    used = {
        "max_external_hires": hired.sum(axis=1),
        "max_temporary_share": np.nansum(fixed["temporary"], axis=1) / np.maximum(forecast.posts[1:].sum(axis=1), 1),
    }
    company_limits = {key: np.maximum(most - used.get(key, 0), 0) for key, most in forecast.company_limits.items()}
    return replace(
        forecast.without(horizon.fixed_cut), limits={**forecast.limits, **limits}, company_limits=company_limits
    )


class _Year:
    """Writes one year into a plan whose earlier years are written. `pools` count the ready pool at its moments."""

    def __init__(
        self, horizon: Horizon, forecast: Forecast, plan: YearlyPlan, year: int, pools: list[LinearCounts]
    ) -> None:
        self._horizon, self._forecast, self._plan, self._year, self._pools = horizon, forecast, plan, year, pools
        self._now = plan.apply(lambda table: table[year])  # These are views, so writing to them changes the plan.
        self._fixed = {key: table[year] for key, table in horizon.fixed.items()}
        self._attrition, self._paths = forecast.attrition[year], horizon.levels.paths
        self._staff = plan.permanent[year - 1] if year else horizon.permanent_today
        self._ready = plan.ready[year - 1] if year else horizon.ready_today

    def fill(self, target: Array, share: Array) -> None:
        """Aim at so many permanent staff. Each move supplies its `share` of its target's arrivals, if there is room."""
        horizon, year, now, paths, moves = self._horizon, self._year, self._now, self._paths, self._paths.promotions
        kept, rate = accumulated(self._attrition, 1.0), self._forecast.promotion_rate[year]
        openings = (target - np.exp(-self._attrition) * self._staff) / kept
        capacity = np.where(
            horizon.pool_fills[year], np.inf, rate * np.maximum(self._ready, 0) * horizon.may_promote[year]
        )
        has_pool = horizon.may_promote[year] & (self._ready > -_EMPTY * horizon.level_size)
        room = _Room(capacity, np.full(len(moves), np.inf), np.where(has_pool, np.inf, 0), np.full(len(kept), np.inf))
        limits = {key: limit[year] for key, limit in self._forecast.path_limits.items()}
        # Where min_years is under a year, this year's arrivals feed this year's promotions, so it takes rounds. So does
        # a path's max_share, which depends on the staff at the year's end, and its max_arrival_share if hires are cut.
        for _ in range(_MOST_ROUNDS):
            decided = self._write_flows(openings, share, room)
            now.permanent[:] = year_later(self._staff, now.arrivals - now.exits, self._attrition)
            by_move = np.minimum(
                room.by_move, paths.most_promoted(limits, np.maximum(self._staff + now.permanent, 0) / 2)
            )
            room = _Room(
                by_level=np.minimum(room.by_level, self._capacity_of_pools(rate)),
                by_move=np.fmin(by_move, limits["max_arrival_share"][: len(moves)] * now.arrivals[moves.target]),
                in_pool=np.minimum(room.in_pool, self._capacity_of_pools(np.inf)) if decided.any() else room.in_pool,
                to_shed=np.minimum(room.to_shed, np.maximum(now.shed + now.permanent / kept, 0))
                if now.shed.any()
                else room.to_shed,
            )
            chosen = now.moves - decided
            used = np.concatenate(
                [now.promotions * (moves.out_of(chosen) > 0), chosen, moves.out_of(decided), now.shed]
            )
            if (used <= np.concatenate(room) * (1 + _ROUNDING / 10)).all():
                break
        now.ready[:] = self._pools[0].of(self._plan, horizon.permanent_today)
        self._cover_spare_posts()

    def _write_flows(self, openings: Array, share: Array, room: _Room) -> Array:
        """Shed, promote and hire, and give the people on each promotion who were decided.

        `openings` are the arrivals that each level needs before anyone leaves it by the employer's decision.
        """
        forecast, year, now, paths, moves = self._forecast, self._year, self._now, self._paths, self._paths.promotions
        staying, fixed_hires = self._horizon.levels.hires_who_stay, self._fixed["external_hires"]
        promoted, redeployed = np.split(np.nan_to_num(self._fixed[ON_PATHS]), [len(moves)])
        part = _part_within(self._horizon.fixed_shed[year], room.to_shed)
        now.redeployments[:] = redeployed * part[paths.redeployments.source]
        now.redeployed[:] = paths.redeployments.out_of(now.redeployments)
        now.lost[:] = paths.redeployments.out_of(now.redeployments * forecast.counted_loss[len(moves) :])
        now.layoffs[:] = np.maximum(np.nan_to_num(self._fixed["layoffs"]) * part, now.lost)
        now.voluntary_exits[:] = np.nan_to_num(self._fixed["voluntary_exits"]) * part
        redeployed_in = paths.redeployments.into(now.redeployments * (1 - paths.loss[len(moves) :]))
        promoted = promoted * _part_within(moves.out_of(promoted), room.in_pool)[moves.source]

        openings = openings + now.shed - redeployed_in
        least_hires = np.where(np.isnan(fixed_hires), np.nan_to_num(forecast.limits["min_hires"][year]), fixed_hires)
        now.moves[:] = promoted + moves.fill(
            openings + moves.out_of(promoted) - moves.into(promoted),
            share * np.isnan(self._fixed[ON_PATHS][: len(moves)]),
            capacity=np.maximum(room.by_level - moves.out_of(promoted), 0),
            most=room.by_move,
            reserved=least_hires * staying,
        )
        now.promotions[:], promoted_in = moves.out_of(now.moves), moves.into(paths.arriving(now.moves))

        from_outside = np.maximum(openings + now.promotions - promoted_in, 0) * np.isnan(fixed_hires)
        from_outside[from_outside < _ROUNDING * promoted_in] = 0
        from_outside = np.fmin(from_outside, (forecast.limits["max_hiring_ratio"][year] - 1) * promoted_in)
        now.external_hires[:] = hires_within_limits(forecast, year, from_outside / staying) + np.nan_to_num(fixed_hires)
        now.arrivals[:] = now.external_hires * staying + promoted_in + redeployed_in
        return promoted

    def _capacity_of_pools(self, rate: Array | float) -> Array:
        """Find the most promotions C that keep C ≤ rate · A at each of the moments, given the year's other flows."""
        capacity = np.full(len(self._staff), np.inf)
        wait = np.broadcast_to(1 / np.asarray(rate), capacity.shape)
        for pool in self._pools:
            unpromoted = (
                pool.of(self._plan, self._horizon.permanent_today) - pool.per_exit * self._now.promotions[pool.level]
            )
            per_promotion = np.maximum(wait[pool.level] - pool.per_exit, _ROUNDING)
            np.minimum.at(capacity, pool.level, np.maximum(unpromoted, 0) / per_promotion)
        return capacity

    def _cover_spare_posts(self) -> None:
        """Give the posts that a limit has left open to temporary staff, and leave the rest vacant.

        Where no post may be vacant, temporary staff take them all, even if that breaks a limit. They take none that
        the decided hires leave open.
        """
        forecast, year, now, fixed = self._forecast, self._year, self._now, self._fixed
        posts, decided = forecast.posts[year + 1], np.nan_to_num(fixed["temporary"])
        now.short_time[:] = np.minimum(np.nan_to_num(fixed["short_time"]), now.permanent)
        spare = posts - now.permanent + now.short_time - now.floaters - decided
        spare[(np.abs(spare) < _ROUNDING * posts) | forecast.levels.is_trainee] = 0
        unfilled = np.maximum(spare, 0)
        wanted = (
            unfilled * (forecast.temp_wage[year] > 0) * np.isnan(fixed["temporary"]) * np.isnan(fixed["external_hires"])
        )
        may_be_vacant = ~np.isnan(forecast.costs["vacancy_cost"][year])
        covered = np.where(may_be_vacant, temporary_within_limits(forecast, year, wanted), wanted)
        now.temporary[:], now.vacant[:], now.surplus[:] = decided + covered, unfilled - covered, np.maximum(-spare, 0)


def _part_within(people: Array, most: Array) -> Array:
    """Give the share of some people that is no more than `most`."""
    return np.divide(most, people, out=np.ones(len(people)), where=people > most)
