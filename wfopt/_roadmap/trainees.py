"""Works out how many trainees business as usual keeps: those whom the levels above will need once they are trained."""

from __future__ import annotations

import math

import numpy as np

from wfopt._core.arrays import Array, accumulated
from wfopt._model.forecast import Forecast
from wfopt._roadmap.plan import at_start

_YEARS_TO_PAY_OFF = 3  # in a post, after the training


def too_late_to_pay_off(forecast: Forecast) -> Array:
    """Mark, by year and level, the trainees who are hired so late that the years planned do not show their worth."""
    levels = forecast.levels
    years_left = len(forecast) - np.arange(len(forecast))[:, None]
    return levels.is_trainee & (years_left <= np.ceil(levels.min_years) + _YEARS_TO_PAY_OFF)


def trainees_needed(forecast: Forecast, staff_today: Array, shares: Array) -> Array:
    """Give the trainees at each year's end who will keep the other levels full, by year and level.

    Each move supplies its `shares` of its target's arrivals. Trainees may feed other trainees, so this takes a round
    for each such level.
    """
    levels, attrition = forecast.levels, forecast.attrition
    staff = np.zeros(attrition.shape)
    for year, posts in enumerate(forecast.posts[1:]):
        staff[year] = np.maximum((staff[year - 1] if year else staff_today) * np.exp(-attrition[year]), posts)
    staff *= ~levels.is_trainee
    most = levels.paths.most_promoted(forecast.path_limits, np.full(staff.shape, np.inf))
    reserved = np.nan_to_num(forecast.limits["min_hires"]) * levels.hires_who_stay
    for _ in range(int(np.bincount(levels.moves.height[levels.is_trainee]).astype(bool).sum())):
        openings = (staff - np.exp(-attrition) * at_start(staff, staff_today)) / accumulated(attrition, 1.0)
        promotions = levels.moves.out_of(levels.moves.fill(openings, shares, most=most, reserved=reserved))
        for at in np.flatnonzero(levels.is_trainee).tolist():
            staff[:, at] = _to_supply(
                promotions[:, at], attrition[:, at], levels.min_years[at], forecast.promotion_rate[:, at]
            )
    return staff * levels.is_trainee


def _to_supply(promotions: Array, attrition: Array, min_years: float, rate: Array) -> Array:
    """Count the trainees at each year's end who are promoted within min_years, or are the ready pool by then.

    They are counted before attrition has thinned them. After the last year, its figures go on.
    """
    years = np.arange(len(promotions))
    trainees, growth, later = np.zeros(len(years)), np.ones(len(years)), years
    for ahead in range(math.ceil(min_years)):
        later, span = np.minimum(years + 1 + ahead, years[-1]), min(min_years - ahead, 1.0)
        trainees += growth * promotions[later] * accumulated(-attrition[later], span)
        growth *= np.exp(attrition[later] * span)
    pool = promotions / rate
    return trainees + growth * np.maximum(pool[later], pool[np.minimum(later + 1, years[-1])])


def for_open_posts(forecast: Forecast, year: int, unfilled: Array, shares: Array) -> Array:
    """Count the further trainees who will fill the posts that were left `unfilled` for want of them."""
    levels, attrition = forecast.levels, forecast.attrition[year]
    source, target = levels.moves.source, levels.moves.target
    # While they are trained, the others fill some of the gap, since fewer staff have fewer leavers.
    later = unfilled[target] * shares * np.exp((attrition[source] - attrition[target]) * levels.min_years[source])
    return levels.moves.out_of(later) * levels.is_trainee
