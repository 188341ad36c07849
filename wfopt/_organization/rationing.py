"""How an employer shares out hires and temporary staff when the limits allow fewer than it wants.

Business as usual and the runs by chance both follow this. Arrays run over the levels along their last axis.
"""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._organization.forecast import Forecast


def hires_within_cap(forecast: Forecast, year: int, wanted: Array, level: Array | slice = slice(None)) -> Array:
    """Cut the `wanted` hires to the company's cap. `level` says where each is for, if they are not one for each level.

    When hires are capped, they go first to the posts that may not be left empty or filled by temporary staff.
    """
    if "max_external_hires" not in forecast.company_limits:
        return wanted
    cap = forecast.company_limits["max_external_hires"][year]
    temporary_share = np.nan_to_num(forecast.limits["max_temporary"][year], nan=1.0) * (forecast.temp_wage[year] > 0)
    can_go_without = temporary_share * forecast.posts[year + 1] / accumulated(forecast.attrition[year], 1.0)
    urgent = np.maximum(wanted - can_go_without[level], 0) * np.isnan(forecast.costs["vacancy_cost"][year, level])
    first = _within(urgent, cap)
    return first + _within(wanted - urgent, np.maximum(cap - first.sum(axis=-1, keepdims=True), 0))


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
