"""Business as usual, and variations on it from which IPOPT starts."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._yearly.horizon import Horizon, YearlyPlan
from wfopt._yearly.limits import Limits
from wfopt._yearly.stocks import carried, ready_at_year_ends

_MOST_ROUNDS = 500


def baseline_plan(horizon: Horizon, limits: Limits) -> YearlyPlan:
    """Refill every post with permanent staff, promote from within and lay nobody off.

    Posts stay temporary, or failing that vacant, only where a limit keeps them from being refilled.
    """
    everywhere = np.ones(len(horizon.levels))
    return refilling(horizon, limits, everywhere, everywhere)


def refilling(horizon: Horizon, limits: Limits, permanent_share: Array, from_within: Array) -> YearlyPlan:
    """Targets for this share of each level's posts, where temporary staff can take the rest, and for this share of its
    arrivals from the level below.
    """
    forecast = horizon.forecast
    posts, offered = forecast.posts[1:], forecast.temp_wage > 0
    plan = YearlyPlan(*np.zeros((len(YearlyPlan._fields), *posts.shape)))
    ceiling = forecast.limits["max_permanent"] * posts + limits.permanent_allowance()
    targets = np.fmin(np.where(offered, permanent_share, 1.0) * posts, ceiling)
    permanent_before = np.zeros(posts.shape)
    year_ends = ready_at_year_ends(horizon)
    permanent, ready = horizon.permanent_today, horizon.ready_today
    for year, attrition in enumerate(forecast.attrition):
        permanent_before[year] = permanent
        pools = [tally.select(tally.year == year) for tally in (year_ends, limits.low_points)]
        needed = (targets[year] - carried(permanent, np.zeros(1), attrition)) / accumulated(attrition, 1.0)
        rate = forecast.exit_rate[year]
        capacity = rate * np.maximum(ready, 0) * horizon.may_promote[year]
        # Where min_years is under a year, this year's arrivals feed this year's promotions, so it takes rounds.
        for _ in range(_MOST_ROUNDS):
            _decide(horizon, plan, year, needed, capacity, from_within)
            for pool in pools:
                unpromoted = np.maximum(pool.of(permanent_before, plan.arrivals, plan.layoffs), 0)
                np.minimum.at(capacity, pool.level, unpromoted / (1 / rate[pool.level] - pool.per_exit))
            if (plan.promotions[year] <= capacity * (1 + 1e-13)).all():
                break
        permanent = plan.permanent[year] = carried(permanent, plan.arrivals[year] - plan.promotions[year], attrition)
        ready = plan.ready[year] = pools[0].of(permanent_before, plan.arrivals, plan.promotions)

    spare = posts - plan.permanent
    spare[np.abs(spare) < 1e-12 * posts] = 0
    unfilled = np.maximum(spare, 0)
    temporary = unfilled * offered
    capped = np.fmin(temporary, forecast.limits["max_temporary"] * posts)
    if "max_temporary_share" in forecast.company_limits:
        room = forecast.company_limits["max_temporary_share"] * posts.sum(axis=1)
        capped *= np.fmin(room / np.maximum(capped.sum(axis=1), 1e-300), 1)[:, None]
    temporary = np.where(np.isnan(forecast.vacancy_cost), temporary, capped)
    return plan._replace(temporary=temporary, vacant=unfilled - temporary, surplus=np.maximum(-spare, 0))


def _decide(horizon: Horizon, plan: YearlyPlan, year: int, needed: Array, capacity: Array, from_within: Array) -> None:
    """One year's promotions, from the top down, and then its hires. `needed` arrivals come before any promotion."""
    forecast, levels = horizon.forecast, horizon.levels
    least_ratio = np.nan_to_num(forecast.limits["min_hiring_ratio"][year], nan=1.0)
    promotions = np.zeros(len(levels))
    for tier in levels.tiers:
        openings = np.maximum(needed[tier + 1] + promotions[tier + 1], 0)
        promotions[tier] = np.minimum(capacity[tier], openings * from_within[tier + 1] / least_ratio[tier + 1])
    promoted_in = levels.from_below(promotions)
    hires = np.maximum(needed + promotions - promoted_in, 0)
    hires[hires < 1e-12 * promoted_in] = 0
    hires = np.fmin(hires, (forecast.limits["max_hiring_ratio"][year] - 1) * promoted_in)

    cap = (
        forecast.company_limits["max_external_hires"][year]
        if "max_external_hires" in forecast.company_limits
        else np.nan
    )
    if hires.sum() > cap:
        # Hires for posts that can be neither temporary nor vacant come first.
        temporary_share = np.nan_to_num(forecast.limits["max_temporary"][year], nan=1.0) * (
            forecast.temp_wage[year] > 0
        )
        can_go_without = temporary_share * forecast.posts[year + 1] / accumulated(forecast.attrition[year], 1.0)
        first = np.maximum(hires - can_go_without, 0) * np.isnan(forecast.vacancy_cost[year])
        rest = hires - first
        hires = first * cap / first.sum() if first.sum() > cap else first + rest * (cap - first.sum()) / rest.sum()
    plan.promotions[year], plan.external_hires[year], plan.arrivals[year] = promotions, hires, hires + promoted_in
