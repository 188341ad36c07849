"""A roadmap's decisions, replayed on a fine grid of time.

It is told who is hired, promoted and laid off, and follows the people from there: the hazard of promotion is
whatever the pool of the moment makes it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._organization.forecast import Forecast
from wfopt._organization.population import Population

_MOMENTS_A_YEAR = 128
_MOST_CELLS_AT_ONCE = 2_000_000


class YearlyDecisions(NamedTuple):
    """All that the simulator is told, by year and level: people a year, and the posts given to temporary staff or
    left vacant at the year's end.
    """

    external_hires: Array
    floater_hires: Array
    promotions: Array
    layoffs: Array
    temporary: Array
    vacant: Array


class Replayed(NamedTuple):
    """By year and level: the staff at the year's end, the smallest pool within it, and its cost per wage period."""

    permanent: Array
    floaters: Array
    ready: Array
    least_ready: Array
    cost: Array


def replay(forecast: Forecast, today: Population, decisions: YearlyDecisions) -> Replayed:
    levels = forecast.levels
    arrivals = decisions.external_hires + levels.from_below(decisions.promotions)
    exits = decisions.promotions + decisions.layoffs
    batches = np.array_split(np.arange(len(levels)), math.ceil(arrivals.size * _MOMENTS_A_YEAR / _MOST_CELLS_AT_ONCE))
    parts = [_permanent_staff(forecast, today, at, arrivals[:, at], exits[:, at]) for at in batches if len(at)]
    permanent, ready, least_ready, payroll = map(np.hstack, zip(*parts, strict=True))

    floaters, floater_payroll = np.zeros((2, *arrivals.shape))
    if len(at := np.flatnonzero(decisions.floater_hires.any(axis=0))):
        attrition, hired = _fine(forecast.attrition[:, at]), _fine(decisions.floater_hires[:, at])
        floaters[:, at] = _year_ends(_stock(0.0, hired, attrition))
        paid = _stock(0.0, hired * levels.floater_wages.entry[at], attrition - levels.floater_wages.growth[at])
        floater_payroll[:, at] = _year_means(_between(paid))

    one_off = forecast.hiring_cost * (decisions.external_hires + decisions.floater_hires)
    one_off += np.nan_to_num(forecast.layoff_cost) * decisions.layoffs
    cost = (
        payroll + floater_payroll + one_off / levels.paid_periods_per_year + _unfilled_posts(forecast, today, decisions)
    )
    return Replayed(permanent, floaters, ready, least_ready, cost)


def _permanent_staff(forecast: Forecast, today: Population, at: Array, arrivals: Array, exits: Array) -> list[Array]:
    levels, wages = forecast.levels, forecast.levels.wages
    attrition, arrivals, exits = _fine(forecast.attrition[:, at]), _fine(arrivals), _fine(exits)
    ends = np.arange(len(attrition) + 1)[:, None] / _MOMENTS_A_YEAR
    middles, tau, growth = _between(ends), levels.min_years[at], wages.growth[at]
    entrants, gone, attrition_so_far = (
        _stock(0.0, arrivals, attrition),
        _stock(0.0, exits, attrition),
        _integral(attrition),
    )

    def reached(time: Array, column: Array, seniority: Array) -> Array:
        """People who have this seniority at `time`, or would have if nobody were promoted or laid off."""
        then, attrition_by_now = np.maximum(time - seniority, 0), _read(attrition_so_far, time, column)
        of_today = _beyond(today, at[column], seniority - time) * np.exp(-attrition_by_now)
        return of_today + _read(entrants, then, column) * np.exp(
            _read(attrition_so_far, then, column) - attrition_by_now
        )

    every = np.arange(len(at))
    ever_ready = reached(ends, every, tau)
    ready, ready_midway = ever_ready - gone, reached(middles, every, tau) - _between(gone)
    # A group that becomes ready within a moment must not be thinned at the hazard of the small pool before it.
    hazard = exits / np.maximum(np.maximum(ready_midway, _between(ready)), exits / _MOMENTS_A_YEAR + 1e-300)
    thinned = _integral(attrition + hazard)

    becoming_ready = (ever_ready[1:] - ever_ready[:-1] * np.exp(-attrition / _MOMENTS_A_YEAR)) / accumulated(
        attrition, 1 / _MOMENTS_A_YEAR
    )
    pay_becoming_ready = becoming_ready * wages.entry[at] * np.exp(growth * tau)
    juniors = _stock(today.junior_payroll[at], arrivals * wages.entry[at] - pay_becoming_ready, attrition - growth)
    seniors = _stock(today.ready_payroll[at], pay_becoming_ready, attrition + hazard - growth)
    payroll = _year_means(_between(juniors + seniors))

    for year in np.unique(wages.rise_year[np.isin(wages.rise_level, at)]):
        rises = np.flatnonzero((wages.rise_year == year) & np.isin(wages.rise_level, at))
        column = wages.rise_level[rises] - at[0]
        junior_rise, wait = year <= tau[column], np.maximum(year - tau[column], 0)
        # Past min_years, they are the pool of `wait` years ago, or today's seniors, less those who have left since.
        then = np.maximum(middles - wait, 0)
        seniority = np.where(junior_rise, year, tau[column] + np.maximum(wait - middles, 0))
        pool = reached(then, column, seniority) - _read(gone, then, column)
        paid = pool * np.exp(_read(thinned, then, column) - _read(thinned, middles, column))
        payroll[:, column] += wages.rise[rises] * _year_means(paid)

    permanent = _stock(_beyond(today, at, np.zeros(1)), arrivals - exits, attrition)
    lowest = (
        np.minimum(np.minimum(ready[:-1], ready[1:]), ready_midway).reshape(-1, _MOMENTS_A_YEAR, len(at)).min(axis=1)
    )
    return [_year_ends(permanent), _year_ends(ready), lowest, payroll]


def _unfilled_posts(forecast: Forecast, today: Population, decisions: YearlyDecisions) -> Array:
    """Temporary staff and vacancies change evenly over a year. A price lasts until they are gone."""
    levels = forecast.levels
    spare = np.maximum(forecast.posts[0] - _beyond(today, np.arange(len(levels)), np.zeros(1)), 0)
    temporary, vacant = spare * levels.has_temporary, spare * ~levels.has_temporary
    wage, vacancy_cost, costs = levels.temp_wage, np.zeros(len(levels)), []
    for year in range(len(forecast)):
        wage = np.where(forecast.temp_wage[year] > 0, forecast.temp_wage[year], wage)
        vacancy_cost = np.where(np.isnan(forecast.vacancy_cost[year]), vacancy_cost, forecast.vacancy_cost[year])
        unpriced = np.isnan(forecast.vacancy_cost[year])  # only business as usual leaves such posts empty
        costs.append(
            (
                wage * (temporary + decisions.temporary[year])
                + vacancy_cost * (vacant + decisions.vacant[year] * ~unpriced)
            )
            / 2
        )
        temporary, vacant, vacancy_cost = decisions.temporary[year], decisions.vacant[year], vacancy_cost * ~unpriced
    return np.array(costs)


def _beyond(today: Population, level: Array, seniority: Array) -> Array:
    level, seniority = np.broadcast_arrays(level, np.maximum(seniority, 0))
    return today.beyond(level.ravel(), seniority.ravel()).reshape(level.shape)


def _stock(start: Array | float, inflow: Array, decay: Array) -> Array:
    """At each moment, of a stock that gains `inflow` and decays. Spans are joined in pairs, doubling in length."""
    stays, gained = np.exp(-decay / _MOMENTS_A_YEAR), inflow * accumulated(decay, 1 / _MOMENTS_A_YEAR)
    span = 1
    while span < len(stays):
        gained[span:] += stays[span:] * gained[:-span]
        stays[span:] = stays[span:] * stays[:-span]
        span *= 2
    return np.vstack([start + np.zeros(stays.shape[1]), start * stays + gained])


def _integral(rate: Array) -> Array:
    return np.vstack([np.zeros(rate.shape[1]), np.cumsum(rate, axis=0) / _MOMENTS_A_YEAR])


def _read(history: Array, time: Array, column: Array) -> Array:
    """Interpolated between moments."""
    moment = np.minimum((time * _MOMENTS_A_YEAR).astype(int), len(history) - 2)
    earlier = history[moment, column]
    return earlier + (history[moment + 1, column] - earlier) * (time * _MOMENTS_A_YEAR - moment)


def _fine(yearly: Array) -> Array:
    return np.repeat(yearly, _MOMENTS_A_YEAR, axis=0)


def _between(at_moments: Array) -> Array:
    return (at_moments[:-1] + at_moments[1:]) / 2


def _year_ends(at_moments: Array) -> Array:
    return at_moments[_MOMENTS_A_YEAR::_MOMENTS_A_YEAR]


def _year_means(between_moments: Array) -> Array:
    return between_moments.reshape(-1, _MOMENTS_A_YEAR, between_moments.shape[1]).mean(axis=1)
