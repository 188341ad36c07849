"""Finds how an employer fills its posts: the routes by which people move up, and each level's share of hires."""

from __future__ import annotations

import math
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array, sums
from wfopt._calibration.careers import HIRED, ROUNDING, Arrivals, Careers
from wfopt._calibration.levels import LevelEstimate
from wfopt._inputs.roster.rows import Roster
from wfopt._organization.moves import Moves

RECENT_YEARS = 5
_FEWEST_ARRIVALS = 5  # It takes this many to tell how a level is filled.
# A move beside the ladder is a route if this many people took it, and they were this share of those promoted there.
_FEWEST_ON_A_ROUTE, _LEAST_SHARE = 3, 0.05
_HIGHER_PAY = 1.02  # Between different ladders, a move is upward if it multiplies the mean pay by this much.


class Route(NamedTuple):
    """Describes the way from one estimated level to another. If nobody has ever taken it, it `is_unused`.

    `usual_share` is of the target's arrivals, and `most_share` lies one standard error above it.
    """

    source: int
    target: int
    usual_share: float
    most_share: float
    is_unused: bool = False


class Habits(NamedTuple):
    """Holds what a history shows of its last `years`. The arrays have an entry for each estimated level.

    The flows are people a year. `least_promoted` and `most_promoted` are the range of the share of a level's arrivals
    who were promoted, or NaN. `share_on_routes` is of all the moves between levels, whichever way they went.
    """

    years: float
    routes: list[Route]
    hires: Array
    promoted_in: Array
    leavers: Array
    least_promoted: Array
    most_promoted: Array
    share_on_routes: float | None


def habits_of(roster: Roster, careers: Careers, estimates: list[LevelEstimate]) -> Habits | None:
    """Measure a history's recent habits, or give None if it is no history."""
    if careers.arrivals is None or not len(careers.spells.start):
        return None
    size, ladders = len(estimates), Moves.ladders([estimate.level.unit for estimate in estimates])
    # The last entry serves for HIRED. Levels that are left out get a number past the others.
    position = np.append(np.full(len(roster.levels), size), HIRED)
    position[[estimate.level_index for estimate in estimates]] = np.arange(size)
    time, level, source = careers.arrivals
    among_levels = (position[level] < size) & (position[source] < size)
    time, level, source = time[among_levels], position[level][among_levels], position[source][among_levels]
    is_upward = (source != HIRED) & _leads_up(roster, estimates, source, level)

    since = max(careers.now - RECENT_YEARS, careers.spells.start.min())
    if careers.snapshots is not None:
        since = careers.snapshots[np.abs(careers.snapshots[:-1] - since).argmin()]
    years, is_recent = max(careers.now - since, ROUNDING), time > since + ROUNDING
    fills = is_upward | (source == HIRED)
    # A small level has too few recent arrivals to go by, so its whole history counts.
    is_small = np.bincount(level[fills & is_recent], minlength=size) < _FEWEST_ARRIVALS
    counted = Arrivals(*(part[fills & (is_recent | is_small[level])] for part in (time, level, source)))
    ever_taken = set(np.unique(source[is_upward] * size + level[is_upward]).tolist())
    routes = _routes(counted, ladders, ever_taken)

    moves = (source * size + level)[is_recent & (source != HIRED)]
    ways = [
        *(ladders.source * size + ladders.target).tolist(),
        *(route.source * size + route.target for route in routes),
    ]
    on_routes = np.isin(moves, ways)
    recent = careers.spells.between(since, careers.now)
    return Habits(
        years,
        routes,
        np.bincount(level[is_recent & (source == HIRED)], minlength=size) / years,
        np.bincount(level[is_recent & is_upward], minlength=size) / years,
        sums(position[roster.level_index[recent.row]], recent.left, size + 1)[:size] / years,
        *_range_of_mix(counted, size, careers.now),
        float(on_routes.mean()) if len(moves) else None,
    )


def _leads_up(roster: Roster, estimates: list[LevelEstimate], source: Array, target: Array) -> Array:
    """Tell which moves are upward: by rank where that compares, and otherwise by mean pay."""
    rank = np.zeros(len(roster.levels))
    rank[roster.level_index[roster.level_index >= 0]] = roster.rank[roster.level_index >= 0]
    rank = rank[[estimate.level_index for estimate in estimates]]
    unit = np.unique([str(estimate.level.unit) for estimate in estimates], return_inverse=True)[1]
    pay = np.array([_mean_pay(estimate) for estimate in estimates])
    by_rank = roster.has_one_ladder | (unit[source] == unit[target])
    return np.where(by_rank, rank[target] > rank[source], pay[target] >= _HIGHER_PAY * pay[source])


def _mean_pay(estimate: LevelEstimate) -> float:
    given = estimate.level.columns.get("wage", estimate.level.columns.get("pay_scale", [math.nan]))
    stated = given[0] if isinstance(given, list) else given
    return (
        stated if math.isnan(estimate.payroll) and isinstance(stated, float) else estimate.payroll / estimate.headcount
    )


def _routes(arrivals: Arrivals, ladders: Moves, ever_taken: set[int]) -> list[Route]:
    """List the routes into each level that has enough arrivals, and its ladder's step whether that is taken or not."""
    size, promoted = ladders.level_count, arrivals.source != HIRED
    total, promoted_in = (
        np.bincount(arrivals.level, minlength=size),
        np.bincount(arrivals.level[promoted], minlength=size),
    )
    codes, counts = np.unique(arrivals.source[promoted] * size + arrivals.level[promoted], return_counts=True)
    steps = dict.fromkeys((ladders.source * size + ladders.target).tolist(), 0)
    taken = steps | dict(zip(codes.tolist(), counts.tolist(), strict=True))
    often = {
        divmod(code, size): count
        for code, count in taken.items()
        if total[code % size] >= _FEWEST_ARRIVALS
        and (code in steps or count >= max(_FEWEST_ON_A_ROUTE, _LEAST_SHARE * promoted_in[code % size]))
    }
    often = _without_circles(often, {divmod(code, size) for code in steps})
    on_routes = sums(np.array([target for _, target in often], dtype=int), np.array(list(often.values())), size)
    routes = []
    for (source, target), count in sorted(often.items()):
        # Those who came by a rare way are shared out among the routes, so that the share of hires stays true.
        share = count / max(on_routes[target], 1) * promoted_in[target] / total[target]
        is_unused = source * size + target not in ever_taken
        routes.append(Route(source, target, share, _one_error_above(share, total[target]), is_unused))
    return routes


def _one_error_above(share: float, people: int) -> float:
    """Raise a share of so many people by a standard error. It is Wilson's bound, which also holds for a share of 0."""
    return (people * share + 0.5 + math.sqrt(people * share * (1 - share) + 0.25)) / (people + 1)


def _without_circles(counts: dict[tuple[int, int], int], steps: set[tuple[int, int]]) -> dict[tuple[int, int], int]:
    """Drop the rarest route of each circle. One can arise where a ladder's order disagrees with its pay."""
    while True:
        graph: TopologicalSorter[int] = TopologicalSorter()
        for source, target in (*sorted(steps), *counts):
            graph.add(target, source)
        try:
            graph.prepare()
        except CycleError as error:
            circle = [ends for ends in zip(error.args[1], error.args[1][1:], strict=False) if ends not in steps]
            del counts[min(circle, key=counts.__getitem__)]
        else:
            return counts


def _range_of_mix(arrivals: Arrivals, size: int, now: float) -> tuple[Array, Array]:
    """Find the least and the greatest share of promotions among each level's arrivals, from year to year.

    Years with few arrivals are pooled with those before. A level needs two such periods to have a range.
    """
    year = np.maximum(now - arrivals.time + 0.01, 0).astype(int)  # counted back; a leap day moves nobody
    shape = size, int(year.max(initial=0)) + 1
    cell = arrivals.level * shape[1] + year
    total, promoted = (
        sums(cell, weight, math.prod(shape)).reshape(shape) for weight in (np.ones(len(cell)), arrivals.source != HIRED)
    )
    least, most = np.full((2, size), np.nan)
    for level in range(size):
        shares, waiting = [], np.zeros(2)
        for figures in zip(promoted[level], total[level], strict=True):
            waiting += figures
            if waiting[1] >= _FEWEST_ARRIVALS:
                shares.append(waiting[0] / waiting[1])
                waiting[:] = 0
        if len(shares) > 1:
            shares.append(promoted[level].sum() / total[level].sum())
            least[level], most[level] = min(shares), max(shares)
    return least, most
