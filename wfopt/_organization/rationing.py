"""How an employer shares out hires and temporary staff when the limits allow fewer than it wants.

Business as usual and the runs by chance both follow this. Arrays run over the levels along their last axis.
"""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._organization.forecast import Forecast

_NOWHERE = np.zeros(0, dtype=int)


def hires_within_limits(forecast: Forecast, year: int, wanted: Array, floating: Array = _NOWHERE) -> Array:
    """Bring the `wanted` hires within each level's floor and cap, and then within the company's cap.

    `wanted` has each level's permanent hires, followed by the floaters' of the levels that are listed in `floating`.
    When the company's hires are capped, they go first to the levels' floors, and to the posts that may not be left
    empty or filled by temporary staff.
    """
    level = np.concatenate([np.arange(len(forecast.levels)), floating])
    wanted, required = _within_levels_limits(forecast, year, wanted, level)
    if "max_external_hires" not in forecast.company_limits:
        return wanted
    cap = forecast.company_limits["max_external_hires"][year]
    temporary_share = np.nan_to_num(forecast.limits["max_temporary"][year], nan=1.0) * (forecast.temp_wage[year] > 0)
    can_go_without = temporary_share * forecast.posts[year + 1] / accumulated(forecast.attrition[year], 1.0)
    can_go_without /= forecast.levels.hires_who_stay
    urgent = np.maximum(wanted - can_go_without[level], 0) * np.isnan(forecast.costs["vacancy_cost"][year, level])
    urgent = np.maximum(urgent, required)
    hires = np.zeros(wanted.shape)
    for claim in (required, urgent - required, wanted - urgent):
        hires += _within(claim, np.maximum(cap - hires.sum(axis=-1, keepdims=True), 0))
    return hires


def _within_levels_limits(forecast: Forecast, year: int, wanted: Array, level: Array) -> tuple[Array, Array]:
    """Keep to min_hires and max_hires, and give with the hires the part of them that min_hires requires.

    A level that wants too few makes them up with permanent staff.
    """
    size, fewest = len(forecast.levels), np.nan_to_num(forecast.limits["min_hires"][year])
    total = wanted[..., :size].copy()
    total[..., level[size:]] += wanted[..., size:]
    lacking = np.maximum(fewest - total, 0)
    wanted, total = np.concatenate([wanted[..., :size] + lacking, wanted[..., size:]], axis=-1), total + lacking

    def part(people: Array) -> Array:
        return wanted * np.divide(people, total, out=np.ones(total.shape), where=total > people)[..., level]

    return part(forecast.limits["max_hires"][year]), part(fewest)


def temporary_within_limits(forecast: Forecast, year: int, wanted: Array) -> Array:
    """Cut the `wanted` temporary staff to each level's limit, and then in proportion to the company's."""
    posts = forecast.posts[year + 1]
    temporary = np.fmin(wanted, forecast.limits["max_temporary"][year] * posts)
    if "max_temporary_share" not in forecast.company_limits:
        return temporary
    return _within(temporary, forecast.company_limits["max_temporary_share"][year] * posts.sum())


def _within(people: Array, most: Array | float) -> Array:
    """Scale the people down so that they add up to `most`, if they are more. NaN stands for no limit."""
    total = people.sum(axis=-1, keepdims=True)
    return people * np.divide(most, total, out=np.ones(total.shape), where=total > most)
