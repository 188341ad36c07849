"""Finds how an employer fills its posts, and writes that into its model as paths and as limits.

Its habits are the routes by which people move up, and each level's share of hires.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.careers import HIRED, Arrivals, Careers
from wfopt._calibrate.levels import LevelEstimate
from wfopt._calibrate.roster.cells import ROUNDING
from wfopt._calibrate.roster.table import Roster
from wfopt._core.arrays import Array, sums
from wfopt._core.issues import Issue, Place, note
from wfopt._core.words import plural, some
from wfopt._model.forecast import first_year_of, forecast_for
from wfopt._model.moves import Moves, circle_among
from wfopt._model.organization import Organization
from wfopt._model.path_rows import written_end
from wfopt._model.rows import Row
from wfopt._report.tables import level_table
from wfopt._roadmap.baseline import baseline_plan
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.plan import YearlyPlan
from wfopt._steady.flows import Flows, all_permanent_plan, ratio
from wfopt._steady.today import model_population

RECENT_YEARS = 5
_FEWEST_ARRIVALS = 5  # It takes this many to tell how a level is filled.
# A move beside the ladder is a route if this many people took it, and they were this share of those promoted there.
_FEWEST_ON_A_ROUTE, _LEAST_SHARE = 3, 0.05
_HIGHER_PAY = 1.02  # Between different ladders, a move is upward if it multiplies the mean pay by this much.

_RATIOS = ("min_hiring_ratio", "max_hiring_ratio")
HABIT_COLUMNS = ("external_hires", "promoted_in", "leavers")
_CAP = "max_arrival_share"
_YEARS_TRIED = 60  # Business as usual must keep the limits for this long.
_MOST_LEVELS_TRIED = 5000  # A larger model has no roadmap, and so no business as usual and no limits.
_ROOM = 1.01  # A limit that business as usual would break is set this much beyond what that needs.
_HIGHEST_RATIO = 100.0  # A cap that would have to be higher is left out.
_SHARE_DIGITS = 4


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


class Usual(NamedTuple):
    """Holds business as usual at constant posts."""

    horizon: Horizon
    plan: YearlyPlan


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
    ways = [route.source * size + route.target for route in routes]
    on_routes = np.isin(moves, [*(ladders.source * size + ladders.target), *ways])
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
    is_stated = math.isnan(estimate.payroll) and isinstance(stated, float)
    return stated if is_stated else estimate.payroll / estimate.headcount


def _routes(arrivals: Arrivals, ladders: Moves, ever_taken: set[int]) -> list[Route]:
    """List the routes into each level that has enough arrivals, and its ladder's step whether that is taken or not."""
    size, promoted = ladders.level_count, arrivals.source != HIRED
    total = np.bincount(arrivals.level, minlength=size)
    promoted_in = np.bincount(arrivals.level[promoted], minlength=size)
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
    while circle := circle_among((*sorted(steps), *counts)):
        del counts[min((ends for ends in pairwise(circle) if ends not in steps), key=counts.__getitem__)]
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


def path_rows(habits: Habits, estimates: list[LevelEstimate]) -> list[dict[str, Any]]:
    """Write the routes as a model's paths. Shares are rounded down, so that they never add up to over 100%."""
    return [
        {"from": written_end(estimates[route.source].key), "to": written_end(estimates[route.target].key)}
        | ({"max_people": 0} if route.is_unused else {})
        | {"usual_share": math.floor(route.usual_share * 10**_SHARE_DIGITS + 1e-9) / 10**_SHARE_DIGITS}
        for route in habits.routes
    ]


def business_as_usual(org: Organization, years: int = _YEARS_TRIED) -> Usual | None:
    """Follow business as usual at constant posts, unless the model is too large for that."""
    if len(org._levels) > _MOST_LEVELS_TRIED:
        return None
    forecast = forecast_for(org, [org._forecast], first_year_of([org._forecast]), years, 0)
    horizon = Horizon(forecast, model_population(org)[0], discount_rate=0.0)
    return Usual(horizon, baseline_plan(horizon, Limits(horizon)))


def with_observed_limits(org: Organization, habits: Habits, usual: Usual) -> tuple[Organization, list[Issue]]:
    """Keep each level's hiring ratio within the range seen, and each path near its share. Notes come with it.

    A ratio that the user has given stays. Business as usual must meet the limits, so that the model always has a
    roadmap. Where the ready pools are too small for the promotions that were seen, the ratio's cap is raised to what
    they allow.
    """
    levels, steady = org._levels, Flows(org._levels, all_permanent_plan(org._levels))
    arrivals = np.vstack([usual.plan.arrivals, steady.arrivals])
    moved = np.vstack([usual.plan.moves, steady.moved])
    promoted_in, target_arrivals = levels.moves.into(moved), arrivals[:, levels.moves.target]
    with np.errstate(divide="ignore", invalid="ignore"):
        needed = np.where(arrivals > 0, arrivals / promoted_in, 1.0).max(axis=0)
        least, most = 1 / habits.most_promoted, 1 / habits.least_promoted
    is_raised = needed > _rounded(most, np.ceil)
    most = _rounded(np.where(is_raised, _ROOM * needed, most), np.ceil)
    least = _rounded(np.minimum(least, _HIGHEST_RATIO), np.floor)
    is_open = (levels.moves.into(levels.paths.usual_share) > 0) & [row.keys().isdisjoint(_RATIOS) for row in org._rows]

    rows = []
    for row, may_limit, floor, cap in zip(org._rows, is_open, least.tolist(), most.tolist(), strict=True):
        limits = {"min_hiring_ratio": floor} if floor > 1 else {}
        limits |= {"max_hiring_ratio": cap} if cap <= _HIGHEST_RATIO else {}
        rows.append(row | limits if may_limit else row)
    notes = []
    if len(raised := np.flatnonzero(is_raised & is_open)):
        message = (
            f"At {levels.some_of(raised)}, the model's ready pools cannot keep up the promotions of the history, so it "
            "allows more outside hires there than were seen."
        )
        notes.append(note("observed_limit_raised", message, place=Place(column="max_hiring_ratio")))
    taken = np.nan_to_num(ratio(moved, target_arrivals)).max(axis=0)
    paths = _capped_paths(org, rows, habits.routes, taken)
    if held := [f"'{written_end(row['from'])}' to '{written_end(row['to'])}'" for row in paths if _CAP in row]:
        message = f"Plans keep near the observed share of arrivals on the {plural('path', held)} from {some(held, 5)}."
        remedy = f"To open a path, raise or delete its {_CAP} in the model. --no-observed-limits opens them all."
        notes.append(note("observed_share", message, remedy, Place(column=_CAP)))
    return replace(org, _rows=tuple(rows), _paths=paths), notes


def _capped_paths(org: Organization, levels: list[Row], routes: list[Route], taken: Array) -> tuple[Row, ...]:
    """Cap each path's share of its target's arrivals, leaving room for the most that business as usual has `taken`.

    A level's main way in needs no cap if it is the ladder's step or the only way, and the `levels`' hiring ratios
    govern it. Nor is a step in use capped just because its level has too few arrivals for such ratios.
    """
    paths, capped = org._levels.paths, []
    used_ways = paths.promotions.into(paths.usual_share > 0)
    main_share = np.zeros(len(levels))
    np.maximum.at(main_share, paths.promotions.target, paths.usual_share)
    for row, route in zip(org._paths, routes, strict=True):
        at, target = paths.position[route.source, route.target], route.target
        if levels[target].keys().isdisjoint(_RATIOS):
            may_be_free = paths.is_step[at] and route.usual_share > 0
        else:
            may_be_free = paths.is_step[at] or used_ways[target] == 1
        is_free = route.is_unused or (may_be_free and paths.usual_share[at] == main_share[target])
        cap = float(_rounded(max(route.most_share, taken[at]), np.ceil))
        capped.append(row if is_free or cap >= 1 else row | {_CAP: cap})
    return tuple(capped)


def _rounded(ratios: Array | float, direction: Any) -> Array:
    """Round to two places in one direction. A ratio that is all but round stays as it is."""
    return direction(np.round(ratios * 100, 6)) / 100


def habits_table(org: Organization, habits: Habits | None, usual: Usual | None) -> pd.DataFrame:
    """Set each level's yearly hires, promotions in and leavers beside those of business as usual's first years."""
    if habits is None or usual is None:
        return pd.DataFrame(columns=["unit", "level", *HABIT_COLUMNS, *(f"baseline_{name}" for name in HABIT_COLUMNS)])
    plan, first = usual.plan, slice(RECENT_YEARS)
    hires, promoted_in = plan.external_hires[first].mean(axis=0), org._levels.moves.into(plan.moves[first].mean(axis=0))
    growth = (plan.permanent[RECENT_YEARS - 1] - usual.horizon.permanent_today) / RECENT_YEARS
    leavers = hires + promoted_in - plan.promotions[first].mean(axis=0) - growth
    seen = dict(zip(HABIT_COLUMNS, (habits.hires, habits.promoted_in, habits.leavers), strict=True))
    planned = dict(zip(HABIT_COLUMNS, (hires, promoted_in, leavers), strict=True))
    return level_table(org._levels, seen | {f"baseline_{name}": people for name, people in planned.items()})
