"""Writes an employer's habits into its model, as paths and as limits on how each level is filled."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._calibration.habits import RECENT_YEARS, Habits, Route
from wfopt._calibration.levels import LevelEstimate
from wfopt._errors import plural, some
from wfopt._organization.columns import DEFAULT_UNIT
from wfopt._organization.forecast import first_year_of, forecast_for
from wfopt._organization.organization import Organization
from wfopt._organization.path_rows import written_end
from wfopt._organization.rows import Row
from wfopt._steady_state.flows import Flows, all_permanent_plan, ratio
from wfopt._studies.level_tables import level_table
from wfopt._studies.today import model_population
from wfopt._yearly.baseline import baseline_plan
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.limits import Limits
from wfopt._yearly.plan import YearlyPlan

RATIOS = ("min_hiring_ratio", "max_hiring_ratio")
HABIT_COLUMNS = ("external_hires", "promoted_in", "leavers")
_CAP = "max_arrival_share"
_YEARS_TRIED = 60  # Business as usual must keep the limits for this long.
_MOST_LEVELS_TRIED = 5000  # A larger model has no roadmap, and gets no limits.
_ROOM = 1.01  # A limit that business as usual would break is set this much beyond what that needs.
_HIGHEST_RATIO = 100.0  # A cap that would have to be higher is left out.
_SHARE_DIGITS = 4


class Usual(NamedTuple):
    """Holds business as usual at constant posts."""

    horizon: Horizon
    plan: YearlyPlan


def path_rows(habits: Habits, estimates: list[LevelEstimate]) -> list[dict[str, Any]]:
    """Write the routes as a model's paths. Shares are rounded down, so that they never add up to over 100%."""

    def end(at: int) -> str:
        return written_end((estimates[at].level.unit or DEFAULT_UNIT, estimates[at].level.name))

    return [
        {"from": end(route.source), "to": end(route.target)}
        | ({"max_people": 0} if route.is_unused else {})
        | {"usual_share": math.floor(route.usual_share * 10**_SHARE_DIGITS + 1e-9) / 10**_SHARE_DIGITS}
        for route in habits.routes
    ]


def business_as_usual(org: Organization) -> Usual | None:
    """Follow business as usual at constant posts, unless the model is too large for that."""
    if len(org._levels) > _MOST_LEVELS_TRIED:
        return None
    forecast = forecast_for(org, [org._forecast], first_year_of([org._forecast]), _YEARS_TRIED, 0)
    horizon = Horizon(forecast, model_population(org)[0], discount_rate=0.0)
    return Usual(horizon, baseline_plan(horizon, Limits(horizon)))


def with_observed_limits(org: Organization, habits: Habits, usual: Usual) -> tuple[Organization, list[str]]:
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
    is_open = (levels.moves.into(levels.paths.usual_share) > 0) & [row.keys().isdisjoint(RATIOS) for row in org._rows]

    rows = []
    for row, may_limit, floor, cap in zip(org._rows, is_open, least.tolist(), most.tolist(), strict=True):
        limits = {"min_hiring_ratio": floor} if floor > 1 else {}
        limits |= {"max_hiring_ratio": cap} if cap <= _HIGHEST_RATIO else {}
        rows.append(row | limits if may_limit else row)
    notes = [
        f"At {levels.some_of(raised)}, the model's ready pools cannot keep up the promotions of the history, so it "
        "allows more outside hires there than were seen."
        for raised in [np.flatnonzero(is_raised & is_open)]
        if len(raised)
    ]
    taken = np.nan_to_num(ratio(moved, target_arrivals)).max(axis=0)
    paths = _capped_paths(org, rows, habits.routes, taken)
    if held := [f"'{written_end(row['from'])}' to '{written_end(row['to'])}'" for row in paths if _CAP in row]:
        notes.append(
            f"Plans keep near the observed share of arrivals on the {plural('path', held)} from {some(held, 5)}. To "
            f"open a path, raise or delete its {_CAP} in the model. --no-observed-limits opens them all."
        )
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
        if levels[target].keys().isdisjoint(RATIOS):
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


def observed_keys(org: Organization, before: Organization) -> Collection[tuple[int, str]]:
    """List the level and the key of each limit that `with_observed_limits` added."""
    return [
        (at, key) for at, row in enumerate(org._rows) for key in RATIOS if key in row and key not in before._rows[at]
    ]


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
