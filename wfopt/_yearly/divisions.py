"""Splits a horizon into divisions, which are groups of units that no path joins, and joins their plans again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wfopt._arrays import Array
from wfopt._organization.forecast import Forecast
from wfopt._organization.levels import Levels
from wfopt._organization.organization import Organization
from wfopt._organization.population import population_at
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.plan import YearlyPlan

# Each solve has a fixed cost, so smaller groups of units are put together until they have this many levels.
_FEWEST_LEVELS = 8


def divisions_of(levels: Levels) -> list[Array]:
    """List the positions of each division's levels."""
    paths = levels.paths
    links = sparse.csr_array((np.ones(len(paths)), (paths.source, paths.target)), (len(levels), len(levels)))
    group = connected_components(links, directed=False)[1]
    division_of_group, division, size = [], 0, 0
    for count in np.bincount(group).tolist():
        if size >= _FEWEST_LEVELS:
            division, size = division + 1, 0
        division_of_group.append(division)
        size += count
    return [np.flatnonzero(np.take(division_of_group, group) == number) for number in range(division + 1)]


def organization_at(org: Organization, at: Array) -> Organization:
    """Take a division's levels and paths, without the forecast and the company-wide limits."""
    keys = {org._levels.keys[position] for position in at.tolist()}
    rows, paths = [org._rows[position] for position in at.tolist()], [row for row in org._paths if row["from"] in keys]
    return replace(org, _rows=tuple(rows), _paths=tuple(paths), _limits={}, _forecast=())


def without_company_limits(forecast: Forecast) -> Forecast:
    return replace(forecast, company_limits={}, budget=np.full(len(forecast), np.nan))


def horizon_at(horizon: Horizon, at: Array, levels: Levels) -> Horizon:
    """Take the horizon of the division that has these `levels`, which lie `at` those positions."""
    whole, paths = horizon.forecast, np.isin(horizon.levels.paths.source, at)
    forecast = replace(
        without_company_limits(whole),
        levels=levels,
        posts=whole.posts[:, at],
        attrition=whole.attrition[:, at],
        temp_wage=whole.temp_wage[:, at],
        premium_is_guessed=whole.premium_is_guessed[:, at],
        costs={key: cost[:, at] for key, cost in whole.costs.items()},
        promotion_rate=whole.promotion_rate[:, at],
        limits={key: limit[:, at] for key, limit in whole.limits.items()},
        path_cost=whole.path_cost[:, paths],
        path_limits={key: limit[:, paths] for key, limit in whole.path_limits.items()},
    )
    return replace(
        horizon,
        forecast=forecast,
        today=population_at(horizon.today, at, levels),
        may_use_up_pool=np.broadcast_to(horizon.may_use_up_pool, horizon.shape)[:, at],
        temporary_allowed=np.broadcast_to(horizon.temporary_allowed, horizon.shape)[:, at],
    )


def joined_tables(tables: Sequence[Array], columns: Sequence[Array]) -> Array:
    """Join tables whose last axes have these `columns` of the whole."""
    return np.concatenate(tables, axis=-1)[..., np.argsort(np.concatenate(columns))]


def with_divisions(
    whole: YearlyPlan, levels: Levels, divisions: Sequence[Array], plans: Sequence[YearlyPlan]
) -> YearlyPlan:
    """Put some divisions' plans in their places in a copy of a plan for all the `levels`."""
    joined = whole.apply(np.array)
    for at, plan in zip(divisions, plans, strict=True):
        on_paths = {
            "moves": np.isin(levels.paths.promotions.source, at),
            "redeployments": np.isin(levels.paths.redeployments.source, at),
        }
        for name, table in plan._asdict().items():
            getattr(joined, name)[:, on_paths.get(name, at)] = table
    return joined


def joined_plan(levels: Levels, divisions: Sequence[Array], plans: Sequence[YearlyPlan]) -> YearlyPlan:
    """Join the plans of all the divisions."""
    widths = [sum(table.shape[1] for table in tables) for tables in zip(*plans, strict=True)]
    nobody = YearlyPlan(*(np.zeros((len(plans[0].permanent), width)) for width in widths))
    return with_divisions(nobody, levels, divisions, plans)
