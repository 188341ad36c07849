"""How the staff follow from the flows, which are constant within a year."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._organization.population import ListedPopulation
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.tally import Tally, staff_from

_JUST_BEFORE = 1e-9
_DEEPEST_SAG = 0.01  # of the pool, between the moments at which it is counted
_MOST_SPANS = 32


def carried(stock: Array, net_flow: Array, attrition: Array) -> Array:
    """A stock one year on: e^−μ · stock + net flow · (1 − e^−μ) / μ."""
    return np.exp(-attrition) * stock + accumulated(attrition, 1.0) * net_flow


def ready_at_year_ends(horizon: Horizon) -> Tally:
    """A = n − juniors, year after year."""
    year, level = np.indices(horizon.forecast.attrition.shape).reshape(2, -1)
    return staff_from(horizon, year, level, horizon.levels.min_years[level], np.ones(len(year)))


def ready_at_low_points(horizon: Horizon) -> Tally:
    """The pool at the moments inside a year when it may be smaller than at either end.

    These are where another year's arrivals begin to become ready, just before some of today's people do, and
    through a year in which the pool may sag.
    """
    tau = horizon.levels.min_years
    year, level = np.nonzero(horizon.has_exits & (tau % 1 > 0))
    moments = [(year, level, tau[level] % 1), _where_it_sags(horizon)]
    if isinstance(horizon.today, ListedPopulation):
        moments += _before_groups_are_ready(horizon, horizon.today)
    year, level, into = map(np.concatenate, zip(*moments, strict=True))
    return staff_from(horizon, year, level, tau[level], into)


def _where_it_sags(horizon: Horizon) -> tuple[Array, Array, Array]:
    """If attrition is Δμ lower than min_years ago, ever more people become ready as the year goes on.

    A pool at its cap then sags by Δμ (P_max + μ) h² / 8 of itself, between moments that are h apart.
    """
    forecast, tau = horizon.forecast, horizon.levels.min_years
    year, level = at = np.nonzero(horizon.has_exits)
    since_today = np.vstack([horizon.levels.attrition, forecast.attrition])
    then = [
        since_today[np.maximum(year + 1 - whole(tau[level]), 0).astype(int), level] for whole in (np.floor, np.ceil)
    ]
    fall = np.maximum(np.maximum(*then) - forecast.attrition[at], 0)
    sag = fall * (forecast.exit_rate + forecast.attrition)[at] / 8
    spans = np.minimum(np.ceil(np.sqrt(sag / _DEEPEST_SAG)), _MOST_SPANS)
    cell, before_it = np.nonzero(np.arange(1, _MOST_SPANS) < spans[:, None])
    return year[cell], level[cell], (before_it + 1) / spans[cell]


def _before_groups_are_ready(horizon: Horizon, today: ListedPopulation) -> Iterator[tuple[Array, Array, Array]]:
    """Against ∫ e^μt dt, every flow but these groups adds up along a line, so only their lower hull can be lowest."""
    tau = horizon.levels.min_years[today.level]
    wait = tau - today.seniority
    year = np.ceil(wait).astype(int) - 1
    coming = np.flatnonzero((wait > 0) & (year < len(horizon.forecast)) & (today.people > 0))
    coming = coming[horizon.has_exits[year[coming], today.level[coming]]]
    into = (wait - year)[coming]
    pieces = np.column_stack([year[coming], today.level[coming], into > tau[coming] % 1])
    order = np.lexsort((into, *pieces.T))
    for members in (
        np.split(order, np.flatnonzero(np.diff(pieces[order], axis=0).any(axis=1)) + 1) if len(order) else ()
    ):
        in_year, level, _ = pieces[members[0]]
        moments, first = np.unique(into[members], return_index=True)
        people = today.people[coming[members]]
        ready_before = (np.cumsum(people) - people)[first]
        lowest = _lower_hull(accumulated(-horizon.forecast.attrition[in_year, level], moments), ready_before)
        yield np.full(len(lowest), in_year), np.full(len(lowest), level), np.maximum(moments[lowest] - _JUST_BEFORE, 0)


def _lower_hull(x: Array, y: Array) -> list[int]:
    hull: list[int] = []
    for new in range(len(x)):
        while len(hull) > 1:
            first, middle = hull[-2:]
            if (y[middle] - y[first]) * (x[new] - x[first]) < (y[new] - y[first]) * (x[middle] - x[first]):
                break
            hull.pop()
        hull.append(new)
    return hull
