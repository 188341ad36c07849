"""Counts the permanent staff who follow from a plan's flows, which are constant within a year. Each count is linear.

Nobody is promoted before min_years. So the staff who are short of a seniority of min_years or less are simply the
survivors of recent arrivals and of today's juniors, and those who have reached it are all the others.

Layoffs that use up the ready pool go on with the longest-serving juniors. A count may then be negative, and its
positive part is the true one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wfopt._core.arrays import Array, accumulated
from wfopt._model.population import ListedPopulation
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import YearlyPlan, at_start

# Today's people may have exact seniorities, so their counts jump. Means of those are taken from this many samples.
SAMPLES_A_YEAR = 64
_MOST_AVERAGED_AT_ONCE = 5000  # more counts than this are averaged in halves, to save memory
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)  # on the interval from −1 to 1
_CANCELLED = 1e-14  # A smaller coefficient is rounding. The audit would hold its row to as little.
_JUST_BEFORE = 1e-9  # years
_DEEPEST_DIP = 0.01  # the share by which the pool may dip between two moments at which it is counted
_MOST_MOMENTS = 32  # in one year


def year_later(stock: Array, net_flow: Array, attrition: Array) -> Array:
    """Follow a stock through one year of a constant net flow: e^−μ · stock + net flow · (1 − e^−μ) / μ."""
    return np.exp(-attrition) * stock + accumulated(attrition, 1.0) * net_flow


class LinearCounts(NamedTuple):
    """A list of counts, each of one `level` in one `year`, held as coefficients that can be applied to any plan.

    count = constant + per_head · (staff at the year's start) + per_exit · exits + Σ per_arrival · arrivals
    """

    year: Array
    level: Array
    constant: Array
    per_head: Array
    per_exit: Array
    per_arrival: Array  # column b is for the arrivals of b years before

    def of(self, plan: YearlyPlan, permanent_today: Array) -> Array:
        """Work out the counts under a plan."""
        at = self.year, self.level
        staff_at_start = at_start(plan.permanent, permanent_today)
        total = times(self.per_head, staff_at_start[at]) + times(self.per_exit, plan.exits[at])
        for back, factor in enumerate(self.per_arrival.T):
            total = total + times(factor, plan.arrivals[np.maximum(self.year - back, 0), self.level])
        return total + self.constant

    def select(self, entries: Array) -> LinearCounts:
        return LinearCounts(*(part[entries] for part in self))

    def followed_by(self, others: LinearCounts) -> LinearCounts:
        """Join two lists of counts."""
        width = max(self.per_arrival.shape[1], others.per_arrival.shape[1])
        padded = [
            counts._replace(per_arrival=np.pad(counts.per_arrival, ((0, 0), (0, width - counts.per_arrival.shape[1]))))
            for counts in (self, others)
        ]
        return LinearCounts(*map(np.concatenate, zip(*padded, strict=True)))

    def summed(self, group: Array, weight: Array, count: int) -> LinearCounts:
        """Add up the weighted counts in each of `count` groups. A group must lie within one level and year."""
        adding = sparse.csr_array((weight, (group, np.arange(len(group)))), (count, len(group)))
        member = np.zeros(count, dtype=int)
        member[group] = np.arange(len(group))
        return LinearCounts(
            year=self.year[member],
            level=self.level[member],
            constant=adding @ self.constant,
            per_head=adding @ self.per_head,
            per_exit=adding @ self.per_exit,
            per_arrival=adding @ self.per_arrival,
        )


def times(factor: Array, values: Array) -> Array:
    """Multiply, with a plain zero where the factor is zero. That keeps Pyomo's expressions short."""
    if values.dtype != object:
        return factor * values
    factor, values = np.broadcast_arrays(factor, values)
    product, needed = np.full(values.shape, 0.0, dtype=object), factor != 0
    product[needed] = factor[needed] * values[needed]
    return product


def staff_beyond(horizon: Horizon, year: Array, level: Array, seniority: Array, into: Array) -> LinearCounts:
    """Count the staff who have that `seniority` or more, at a moment `into` the year.

    They are all the staff of that moment, less today's juniors and the recent arrivals who are still short of it.
    Past min_years that is only a lower bound, since some of those who are short of it may have been promoted.
    """
    attrition, time = horizon.forecast.attrition, year + into
    kept = accumulated(attrition[year, level], into)  # who is left by then, of a flow of one person a year
    per_arrival = np.zeros((len(year), min(math.ceil(seniority.max(initial=0)), len(attrition)) + 1))
    per_arrival[:, 0] = kept
    for back in range(per_arrival.shape[1]):
        # Of the year `entered`, the arrivals of a `span` that ends at `last` are too recent.
        entered = year - back
        last = np.minimum(entered + 1, time)
        span = np.maximum(last - np.maximum(entered, time - seniority), 0) * (entered >= 0)
        at = np.flatnonzero(span)
        survivors = accumulated(attrition[entered[at], level[at]], span[at])
        per_arrival[at, back] -= survivors * horizon.staying(level[at], last[at], time[at])
    per_arrival[np.abs(per_arrival) < _CANCELLED] = 0
    return LinearCounts(
        year=year,
        level=level,
        constant=-_todays_juniors(horizon, level, seniority, time),
        per_head=np.exp(-attrition[year, level] * into),
        per_exit=-kept,
        per_arrival=per_arrival,
    )


def mean_staff_beyond(
    horizon: Horizon, year: Array, level: Array, seniority: Array, start: Array, end: Array
) -> LinearCounts:
    """Average `staff_beyond` over the part of the year from `start` to `end`.

    The count has one kink in a year, where another year's arrivals begin to reach the seniority. Gauss's rule is
    applied on each side of it.
    """
    if len(year) > _MOST_AVERAGED_AT_ONCE:
        halves = zip(*(np.array_split(values, 2) for values in (year, level, seniority, start, end)), strict=True)
        first, second = (mean_staff_beyond(horizon, *half) for half in halves)
        return first.followed_by(second)
    kink = np.clip(seniority % 1, start, end)
    (into, weight), (into_later, weight_later) = gauss_nodes(start, kink), gauss_nodes(kink, end)
    into, weight = np.hstack([into, into_later]), np.hstack([weight, weight_later]) / (end - start)[:, None]
    entry, node = np.nonzero(weight)
    at_nodes = staff_beyond(horizon, year[entry], level[entry], seniority[entry], into[entry, node])
    mean = at_nodes.summed(entry, weight[entry, node], len(year))

    # Gauss's rule does not suit the jumps in today's juniors, so while there are any they are sampled instead.
    early = np.flatnonzero(year < seniority)
    moments = (year + start)[early, None] + (end - start)[early, None] * sample_fractions(SAMPLES_A_YEAR)
    juniors = _todays_juniors(
        horizon, np.repeat(level[early], SAMPLES_A_YEAR), np.repeat(seniority[early], SAMPLES_A_YEAR), moments.ravel()
    )
    mean.constant[early] = -juniors.reshape(moments.shape).mean(axis=1)
    return mean


def gauss_nodes(start: Array, end: Array) -> tuple[Array, Array]:
    """Give each interval a row of nodes, and a row of weights that add up to its length."""
    length = (end - start)[..., None]
    return start[..., None] + length * ((_GAUSS_NODES + 1) / 2), length * (_GAUSS_WEIGHTS / 2)


def sample_fractions(count: int) -> Array:
    """Give the middles of `count` equal parts of the interval from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def _todays_juniors(horizon: Horizon, level: Array, seniority: Array, time: Array) -> Array:
    """Count those of today's staff who are still there at `time`, and still short of `seniority`."""
    short = horizon.permanent_today[level] - horizon.today.beyond(level, np.maximum(seniority - time, 0))
    return short * horizon.staying(level, 0.0, time)


class _Moments(NamedTuple):
    """A list of moments, each so far `into` a `year`, at which the pool of a `level` is to be counted."""

    year: Array
    level: Array
    into: Array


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
