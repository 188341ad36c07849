"""Counts, for the check alone, the people who would have no post if each level were kept full and nobody were shed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.forecast import Forecast
from wfopt._organization.scenarios import SharedYears


class LeftOver(NamedTuple):
    """Holds, by year and level, the most people who may be `shed`, and who may be `kept` without a post."""

    shed: Array
    kept: Array


def left_over(forecast: Forecast, staff_today: Array, shared: SharedYears | None) -> LeftOver:
    """Count the people without a post. Shared years that were decided for another future have no such bounds."""
    posts = forecast.posts[1:]
    if shared is None:
        people = _most_left(forecast, staff_today)[1:] - posts
        return LeftOver(people, people)
    years = slice(shared.years)
    most = np.max([_filled_for(other, forecast, staff_today)[years] for other in shared.forecasts], axis=0)
    kept = _most_left(forecast, staff_today, most)[1:] - posts
    shed = kept.copy()
    shed[years] = np.min([left_over(other, staff_today, None).shed[years] for other in shared.forecasts], axis=0)
    if shared.shed is not None:
        shed[years] = kept[years] = np.inf
    return LeftOver(shed, kept)


def _most_left(forecast: Forecast, staff_today: Array, first_years: Array | None = None) -> Array:
    """Give, from today on, the most that is left of the posts or the staff of any earlier year."""
    full = np.vstack([np.maximum(staff_today, forecast.posts[0]), forecast.posts[1:]])
    if first_years is not None:
        full[1 : len(first_years) + 1] = first_years
    attrition_so_far = _so_far(forecast.attrition)
    with np.errstate(divide="ignore"):
        return np.maximum(np.exp(np.maximum.accumulate(np.log(full) + attrition_so_far) - attrition_so_far), full)


def _filled_for(expected: Forecast, actual: Forecast, staff_today: Array) -> Array:
    """Add up the survivors, under the `actual` attrition, of the arrivals that keep the `expected` future full."""
    full = _most_left(expected, staff_today)
    staying = [-np.expm1(-each.attrition) / each.attrition for each in (expected, actual)]
    joined = np.vstack([full[0], (full[1:] - full[:-1] * np.exp(-expected.attrition)) * staying[1] / staying[0]])
    so_far = _so_far(actual.attrition)
    years = range(1, len(full))
    return np.array([(joined[: k + 1] * np.exp(so_far[: k + 1] - so_far[k])).sum(axis=0) for k in years])


def _so_far(attrition: Array) -> Array:
    return np.vstack([np.zeros(attrition.shape[1]), attrition.cumsum(axis=0)])
