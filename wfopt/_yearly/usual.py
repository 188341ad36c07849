"""Business as usual, and variations on it from which IPOPT starts."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._yearly.limits import Limits
from wfopt._yearly.scenario import Course, Scenario
from wfopt._yearly.stocks import carried, ready_at_year_ends

_MOST_ROUNDS = 500


def business_as_usual(scenario: Scenario, limits: Limits) -> Course:
    """Refill every post with permanent staff, promote from within and lay nobody off.

    Posts stay temporary, or failing that vacant, only where a limit keeps them from being refilled.
    """
    everywhere = np.ones(len(scenario.levels))
    return refilling(scenario, limits, everywhere, everywhere)


def refilling(scenario: Scenario, limits: Limits, permanent_share: Array, from_within: Array) -> Course:
    """Aims for this share of each level's posts, where temporary staff can take the rest, and for this share of its
    arrivals from the level below.
    """
    outlook = scenario.outlook
    posts, offered = outlook.posts[1:], outlook.temp_wage > 0
    course = Course(*np.zeros((len(Course._fields), *posts.shape)))
    ceiling = outlook.limits["max_permanent"] * posts + limits.permanent_allowance()
    aims = np.fmin(np.where(offered, permanent_share, 1.0) * posts, ceiling)
    permanent_before = np.zeros(posts.shape)
    year_ends = ready_at_year_ends(scenario)
    permanent, ready = scenario.permanent_today, scenario.ready_today
    for year, attrition in enumerate(outlook.attrition):
        permanent_before[year] = permanent
        pools = [tally.select(tally.year == year) for tally in (year_ends, limits.low_points)]
        needed = (aims[year] - carried(permanent, np.zeros(1), attrition)) / accumulated(attrition, 1.0)
        rate = outlook.exit_rate[year]
        capacity = rate * np.maximum(ready, 0) * scenario.may_promote[year]
        # Where min_years is under a year, this year's arrivals feed this year's promotions, so it takes rounds.
        for _ in range(_MOST_ROUNDS):
            _decide(scenario, course, year, needed, capacity, from_within)
            for pool in pools:
                unpromoted = np.maximum(pool.of(permanent_before, course.arrivals, course.layoffs), 0)
                np.minimum.at(capacity, pool.level, unpromoted / (1 / rate[pool.level] - pool.per_exit))
            if (course.promotions[year] <= capacity * (1 + 1e-13)).all():
                break
        permanent = course.permanent[year] = carried(
            permanent, course.arrivals[year] - course.promotions[year], attrition
        )
        ready = course.ready[year] = pools[0].of(permanent_before, course.arrivals, course.promotions)

    spare = posts - course.permanent
    spare[np.abs(spare) < 1e-12 * posts] = 0
    unfilled = np.maximum(spare, 0)
    temporary = unfilled * offered
    capped = np.fmin(temporary, outlook.limits["max_temporary"] * posts)
    if "max_temporary_share" in outlook.company_limits:
        room = outlook.company_limits["max_temporary_share"] * posts.sum(axis=1)
        capped *= np.fmin(room / np.maximum(capped.sum(axis=1), 1e-300), 1)[:, None]
    temporary = np.where(np.isnan(outlook.vacancy_cost), temporary, capped)
    return course._replace(temporary=temporary, vacant=unfilled - temporary, surplus=np.maximum(-spare, 0))


def _decide(scenario: Scenario, course: Course, year: int, needed: Array, capacity: Array, from_within: Array) -> None:
    """One year's promotions, from the top down, and then its hires. `needed` arrivals come before any promotion."""
    outlook, levels = scenario.outlook, scenario.levels
    least_ratio = np.nan_to_num(outlook.limits["min_hiring_ratio"][year], nan=1.0)
    promotions = np.zeros(len(levels))
    for tier in levels.tiers:
        openings = np.maximum(needed[tier + 1] + promotions[tier + 1], 0)
        promotions[tier] = np.minimum(capacity[tier], openings * from_within[tier + 1] / least_ratio[tier + 1])
    promoted_in = levels.from_below(promotions)
    hires = np.maximum(needed + promotions - promoted_in, 0)
    hires[hires < 1e-12 * promoted_in] = 0
    hires = np.fmin(hires, (outlook.limits["max_hiring_ratio"][year] - 1) * promoted_in)

    cap = (
        outlook.company_limits["max_external_hires"][year] if "max_external_hires" in outlook.company_limits else np.nan
    )
    if hires.sum() > cap:
        # Hires for posts that can be neither temporary nor vacant come first.
        temporary_share = np.nan_to_num(outlook.limits["max_temporary"][year], nan=1.0) * (outlook.temp_wage[year] > 0)
        can_go_without = temporary_share * outlook.posts[year + 1] / accumulated(outlook.attrition[year], 1.0)
        first = np.maximum(hires - can_go_without, 0) * np.isnan(outlook.vacancy_cost[year])
        rest = hires - first
        hires = first * cap / first.sum() if first.sum() > cap else first + rest * (cap - first.sum()) / rest.sum()
    course.promotions[year], course.external_hires[year], course.arrivals[year] = promotions, hires, hires + promoted_in
