"""Counts of the permanent staff who have reached some seniority. They are linear in a plan's flows.

Nobody is promoted before min_years. So the staff who are short of a seniority of min_years or less are simply the
survivors of recent arrivals and of today's juniors, and those who have reached it are all the others.

Layoffs that use up the ready pool go on with the longest-serving juniors. A count may then be negative, and its
positive part is the true one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wfopt._arrays import Array, accumulated
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.plan import YearlyPlan, at_start

# Today's people may have exact seniorities, so their counts jump. Means of those are taken from this many samples.
SAMPLES_A_YEAR = 64
_MOST_AVERAGED_AT_ONCE = 5000  # more counts than this are averaged in halves, to save memory
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)  # on the interval from −1 to 1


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
