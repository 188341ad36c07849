"""Counts of permanent staff by seniority, which are linear in the flows.

Those short of a seniority of min_years or less are the survivors of recent arrivals and of today's juniors, since
nobody is promoted or laid off before then.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wfopt._arrays import Array, accumulated
from wfopt._yearly.horizon import Horizon

SAMPLES_A_YEAR = 64  # of today's people, whose seniorities may be exact, so that their counts jump
_NODES, _WEIGHTS = (np.polynomial.legendre.leggauss(3)[0] + 1) / 2, np.polynomial.legendre.leggauss(3)[1] / 2


class Tally(NamedTuple):
    """Amounts, each of one `level` in one `year`. Each is a constant plus multiples of the permanent staff at that
    year's start, of its exits, and of the arrivals of that year and of each year before.
    """

    year: Array
    level: Array
    constant: Array
    per_head: Array
    per_exit: Array
    per_arrival: Array  # a column for each year back

    def of(self, permanent_before: Array, arrivals: Array, exits: Array) -> Array:
        at = self.year, self.level
        total = times(self.per_head, permanent_before[at]) + times(self.per_exit, exits[at])
        for back, factor in enumerate(self.per_arrival.T):
            total = total + times(factor, arrivals[np.maximum(self.year - back, 0), self.level])
        return total + self.constant

    def select(self, entries: Array) -> Tally:
        return Tally(*(part[entries] for part in self))

    def summed(self, group: Array, weight: Array, count: int) -> Tally:
        """Weighted sums over groups, each of which lies within one level and year."""
        adding = sparse.csr_array((weight, (group, np.arange(len(group)))), (count, len(group)))
        member = np.zeros(count, dtype=int)
        member[group] = np.arange(len(group))
        return Tally(self.year[member], self.level[member], *(adding @ part for part in self[2:]))


def times(factor: Array, values: Array) -> Array:
    """The product, with a plain zero where the factor is zero, which keeps Pyomo's expressions short."""
    if values.dtype != object:
        return factor * values
    factor, values = np.broadcast_arrays(factor, values)
    product, needed = np.full(values.shape, 0.0, dtype=object), factor != 0
    product[needed] = factor[needed] * values[needed]
    return product


def staff_from(horizon: Horizon, year: Array, level: Array, seniority: Array, into: Array) -> Tally:
    """Those with at least that `seniority`, at most min_years, at a moment `into` the year."""
    attrition, time = horizon.forecast.attrition, year + into
    kept = accumulated(attrition[year, level], into)
    per_arrival = np.zeros((len(year), min(math.ceil(seniority.max(initial=0)), len(attrition)) + 1))
    per_arrival[:, 0] = kept
    for back in range(per_arrival.shape[1]):
        entered = year - back
        last = np.minimum(entered + 1, time)
        span = np.maximum(last - np.maximum(entered, time - seniority), 0) * (entered >= 0)
        at = np.flatnonzero(span)
        survivors = accumulated(attrition[entered[at], level[at]], span[at])
        per_arrival[at, back] -= survivors * horizon.staying(level[at], last[at], time[at])
    stays = np.exp(-attrition[year, level] * into)
    return Tally(year, level, -_todays_juniors(horizon, level, seniority, time), stays, -kept, per_arrival)


def mean_staff_from(horizon: Horizon, year: Array, level: Array, seniority: Array, span: tuple[Array, Array]) -> Tally:
    """The mean of `staff_from` over a span of the year: by Gauss's rule on each side of its one kink."""
    start, end = span
    kink = np.clip(seniority % 1, start, end)
    (into, weight), (into_later, weight_later) = gauss_nodes(start, kink), gauss_nodes(kink, end)
    into, weight = np.hstack([into, into_later]), np.hstack([weight, weight_later]) / (end - start)[:, None]
    entry, node = np.nonzero(weight)
    at_nodes = staff_from(horizon, year[entry], level[entry], seniority[entry], into[entry, node])
    mean = at_nodes.summed(entry, weight[entry, node], len(year))

    early = np.flatnonzero(year < seniority)
    moments = (year + start)[early, None] + (end - start)[early, None] * sample_fractions(SAMPLES_A_YEAR)
    juniors = _todays_juniors(
        horizon, np.repeat(level[early], SAMPLES_A_YEAR), np.repeat(seniority[early], SAMPLES_A_YEAR), moments.ravel()
    )
    mean.constant[early] = -juniors.reshape(moments.shape).mean(axis=1)
    return mean


def gauss_nodes(start: Array, end: Array) -> tuple[Array, Array]:
    """For each interval, a row of nodes and a row of weights that add up to its length."""
    length = (end - start)[..., None]
    return start[..., None] + length * _NODES, length * _WEIGHTS


def sample_fractions(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


def _todays_juniors(horizon: Horizon, level: Array, seniority: Array, time: Array) -> Array:
    """Those of today's staff who are still there at `time`, and still short of `seniority`."""
    short = horizon.permanent_today[level] - horizon.today.beyond(level, np.maximum(seniority - time, 0))
    return short * horizon.staying(level, 0.0, time)
