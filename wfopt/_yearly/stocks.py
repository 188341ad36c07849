"""How the staff follow from the flows, which are constant within a year."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._organization.population import ListedPopulation
from wfopt._yearly.counts import LinearCounts, mean_staff_beyond, staff_beyond
from wfopt._yearly.horizon import Horizon

_JUST_BEFORE = 1e-9  # years
_DEEPEST_DIP = 0.01  # the share by which the pool may dip between two moments at which it is counted
_MOST_MOMENTS = 32  # in one year


class _Moments(NamedTuple):
    """A list of moments, each so far `into` a `year`, at which the pool of a `level` is to be counted."""

    year: Array
    level: Array
    into: Array


def year_later(stock: Array, net_flow: Array, attrition: Array) -> Array:
    """Follow a stock through one year of a constant net flow: e^−μ · stock + net flow · (1 − e^−μ) / μ."""
    return np.exp(-attrition) * stock + accumulated(attrition, 1.0) * net_flow


def ready_at_year_ends(horizon: Horizon) -> LinearCounts:
    """Count the ready pool at the end of each year, level after level within a year."""
    year, level = np.indices(horizon.shape).reshape(2, -1)
    return staff_beyond(horizon, year, level, horizon.levels.min_years[level], np.ones(len(year)))


def ready_at_low_points(horizon: Horizon) -> LinearCounts:
    """Count the ready pool at those moments inside a year when it may be smaller than at either end.

    The cap on promotions must hold there too, or the plan could promote people who are not ready yet. In a year
    in which an empty pool fills, promotions wait for it, so the cap holds on the year's mean pool instead.
    """
    moments = [_where_arrivals_change(horizon), _where_the_pool_may_dip(horizon)]
    if isinstance(horizon.today, ListedPopulation):
        moments += _before_groups_are_ready(horizon, horizon.today)
    year, level, into = map(np.concatenate, zip(*moments, strict=True))
    held = ~horizon.pool_fills[year, level]
    at_moments = staff_beyond(horizon, year[held], level[held], horizon.levels.min_years[level[held]], into[held])
    year, level = np.nonzero(horizon.pool_fills)
    whole_year = np.zeros(len(year)), np.ones(len(year))
    return at_moments.followed_by(mean_staff_beyond(horizon, year, level, horizon.levels.min_years[level], *whole_year))


def _where_arrivals_change(horizon: Horizon) -> _Moments:
    """Find where another year's arrivals begin to become ready. That is inside the year if min_years is not whole."""
    fraction = horizon.levels.min_years % 1
    year, level = np.nonzero(horizon.has_exits & (fraction > 0))
    return _Moments(year, level, fraction[level])


def _where_the_pool_may_dip(horizon: Horizon) -> _Moments:
    """Spread moments over each year in which attrition is lower than it was min_years before.

    Ever more people then become ready as the year goes on. If attrition fell by Δμ, a pool at its cap dips by
    Δμ (P_max + μ) h² / 8 of itself between moments that are h apart.
    """
    forecast, min_years = horizon.forecast, horizon.levels.min_years
    year, level = at = np.nonzero(horizon.has_exits)
    since_today = np.vstack([horizon.levels.attrition, forecast.attrition])
    earlier = [
        since_today[np.maximum(year + 1 - whole(min_years[level]), 0).astype(int), level]
        for whole in (np.floor, np.ceil)
    ]
    fall = np.maximum(np.maximum(*earlier) - forecast.attrition[at], 0)
    dip = fall * (forecast.promotion_rate + forecast.attrition)[at] / 8
    spans = np.minimum(np.ceil(np.sqrt(dip / _DEEPEST_DIP)), _MOST_MOMENTS)
    cell, spans_before = np.nonzero(np.arange(1, _MOST_MOMENTS) < spans[:, None])
    return _Moments(year[cell], level[cell], (spans_before + 1) / spans[cell])


def _before_groups_are_ready(horizon: Horizon, today: ListedPopulation) -> Iterator[_Moments]:
    """Find the moments just before a group of today's staff joins the pool, as far as the pool can be lowest there.

    Plotted against ∫ e^μt dt, every other flow adds up along a straight line. So only the groups on the lower convex
    hull of their own running total matter, which keeps a roster of thousands down to a few moments.
    """
    min_years = horizon.levels.min_years[today.level]
    wait = min_years - today.seniority
    year = np.ceil(wait).astype(int) - 1
    coming = np.flatnonzero((wait > 0) & (year < len(horizon.forecast)) & (today.people > 0))
    coming = coming[horizon.has_exits[year[coming], today.level[coming]]]
    if not len(coming):
        return
    into = (wait - year)[coming]
    # The line bends where the arrivals change, so the two sides of that moment are taken apart.
    pieces = np.column_stack([year[coming], today.level[coming], into > min_years[coming] % 1])
    order = np.lexsort((into, *pieces.T))
    for members in np.split(order, np.flatnonzero(np.diff(pieces[order], axis=0).any(axis=1)) + 1):
        in_year, level, _ = pieces[members[0]]
        moments, first = np.unique(into[members], return_index=True)
        people = today.people[coming[members]]
        ready_before = (np.cumsum(people) - people)[first]
        lowest = _lower_hull(accumulated(-horizon.forecast.attrition[in_year, level], moments), ready_before)
        just_before = np.maximum(moments[lowest] - _JUST_BEFORE, 0)
        yield _Moments(np.full(len(lowest), in_year), np.full(len(lowest), level), just_before)


def _lower_hull(x: Array, y: Array) -> list[int]:
    """Give the positions of the points on the lower convex hull. `x` must rise."""
    hull: list[int] = []
    for new in range(len(x)):
        while len(hull) > 1:
            first, middle = hull[-2:]
            if (y[middle] - y[first]) * (x[new] - x[first]) < (y[new] - y[first]) * (x[middle] - x[first]):
                break
            hull.pop()
        hull.append(new)
    return hull
