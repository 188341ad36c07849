"""Plans an organisation's divisions apart and side by side, unless a company-wide limit holds them together.

That is faster than one large program. It is also a better search, because each division keeps its own best start.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wfopt._core.arrays import Array
from wfopt._core.issues import WfoptError
from wfopt._core.progress import SILENT, Progress
from wfopt._core.workers import Workers
from wfopt._model.forecast import Forecast
from wfopt._model.levels import Levels
from wfopt._model.organization import Organization
from wfopt._model.population import population_at
from wfopt._model.scenarios import naming_scenario
from wfopt._report.output import Start
from wfopt._roadmap.baseline import baseline_plan
from wfopt._roadmap.cost import CostParts, Costs
from wfopt._roadmap.finding import Costed, find_roadmap
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.prices import in_order
from wfopt._roadmap.request import Request
from wfopt._roadmap.solution import Planned, planned_from
from wfopt._simulation.check import combined
from wfopt._solver.multistart import Search

# Splits a horizon into divisions, which are groups of units that no path joins, and joins their plans again.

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


# Tells whether the company-wide limits hold if each division is planned without them.

_TRIED_FIRST = 2  # divisions


def keeps_company_limits(horizon: Horizon, plan: YearlyPlan, cost: CostParts) -> bool:
    return bool((_excess(horizon, plan, cost) <= 0).all())


def may_hold_apart(horizon: Horizon, request: Request, divisions: list[Array], search: Search, tell: Progress) -> bool:
    """Try the divisions from one start each. A wrong answer costs only time.

    The limits must hold for business as usual too, or that would not be the same apart as it is together. The largest
    divisions go first, in batches. After each, their use of each limit is scaled up to the whole company, and if that
    breaks one, the trial ends there.
    """
    if horizon.forecast.premium_is_guessed.any():
        return False  # What the guess would save must be found within the limits.
    free, costs = replace(horizon, forecast=without_company_limits(horizon.forecast)), Costs(horizon)
    plan = baseline_plan(free, Limits(free))
    usual, share_tried = _excess(horizon, plan, costs.in_numbers(plan)), 0.0
    if (usual > 0).any():
        return False
    largest_first = sorted(divisions, key=lambda at: -horizon.level_size[at].sum())
    for batch in _doubling_batches(largest_first):
        tell("trying the units apart")
        tasks = [partial(_quick_plan, horizon, request, at, search._replace(starts=1)) for at in batch]
        plans = list(Workers().outcomes(tasks, lambda _: None))
        if any(isinstance(own, WfoptError) for own in plans):
            return False
        plan = with_divisions(plan, horizon.levels, batch, plans)
        share_tried += horizon.level_size[np.concatenate(batch)].sum() / horizon.level_size.sum()
        if (usual + (_excess(horizon, plan, costs.in_numbers(plan)) - usual) / share_tried > 0).any():
            return False
    return True


def _doubling_batches(divisions: list[Array]) -> Iterator[list[Array]]:
    """Split the divisions so that each batch doubles the number that have been tried."""
    start, stop = 0, _TRIED_FIRST
    while start < len(divisions):
        yield divisions[start:stop]
        start, stop = stop, 2 * stop


def _quick_plan(horizon: Horizon, request: Request, at: Array, search: Search) -> YearlyPlan:
    own = horizon_at(horizon, at, organization_at(request.organization, at)._levels)
    return find_roadmap(own, request, search, SILENT, verify=False).costed[0].plan


def _excess(horizon: Horizon, plan: YearlyPlan, cost: CostParts) -> Array:
    """Measure how far a plan lies above each company-wide limit and budget. Within one, that is negative."""
    forecast = horizon.forecast
    limits = [limit for limit in Limits(horizon).of(plan) if limit.key in forecast.company_limits]
    overruns = cost.cash(horizon.levels.paid_periods_per_year).sum(axis=1) - forecast.budget
    return np.concatenate(
        [overruns[~np.isnan(forecast.budget)], *(each.amount - each.limit * each.base for each in limits)]
    )


_LEAST_PROVED_FIRST = ("feasible", "local", "optimal")


def plan_organization(horizon: Horizon, request: Request, search: Search, tell: Progress, *, verify: bool) -> Planned:
    """Plan one future of an organisation. An error names its scenario."""
    with naming_scenario(request.settings["scenario"]):
        return _by_division(horizon, request, search, tell, verify=verify)


def _by_division(horizon: Horizon, request: Request, search: Search, tell: Progress, *, verify: bool) -> Planned:
    """Plan the divisions apart. If their plans together break a company-wide limit, plan the whole company instead."""
    divisions, forecast = divisions_of(horizon.levels), horizon.forecast
    is_joined = bool(forecast.company_limits) or not np.isnan(forecast.budget).all()
    if len(divisions) == 1 or (is_joined and not may_hold_apart(horizon, request, divisions, search, tell)):
        return _planned(horizon, request, search, tell, verify=verify)

    tasks = [partial(_division, horizon, request, at, search, verify=verify) for at in divisions]
    outcomes = list(Workers().outcomes(tasks, lambda done: tell("planning the units apart", done / len(tasks))))
    failed = [at for at, outcome in zip(divisions, outcomes, strict=True) if isinstance(outcome, WfoptError)]
    if failed and not is_joined:
        # A remedy must mend them all, so they are tried again as one. That raises their error, or else gives a plan.
        kept = [(at, own) for at, own in zip(divisions, outcomes, strict=True) if isinstance(own, Planned)]
        rest = np.sort(np.concatenate(failed))
        kept.append((rest, _division(horizon, request, rest, search, verify=verify)))
        return _joined(horizon, request, *zip(*kept, strict=True))
    if not failed:
        planned = _joined(horizon, request, divisions, outcomes)
        if keeps_company_limits(horizon, planned.blocks[0].plan, planned.blocks[0].cost):
            return planned
    return _planned(horizon, request, search, tell, verify=verify)


def _planned(horizon: Horizon, request: Request, search: Search, tell: Progress, *, verify: bool) -> Planned:
    return planned_from(find_roadmap(horizon, request, search, tell, verify=verify), search, tell, embedded=False)


def _division(horizon: Horizon, request: Request, at: Array, search: Search, *, verify: bool) -> Planned:
    org = organization_at(request.organization, at)
    own = horizon_at(horizon, at, org._levels)
    return _planned(own, request._replace(organization=org), search, SILENT, verify=verify)


def _joined(horizon: Horizon, request: Request, divisions: Sequence[Array], each: Sequence[Planned]) -> Planned:
    """Join the divisions' plans. The whole is only as well proved as the least proved of them."""
    status = min((own.status for own in each), key=_LEAST_PROVED_FIRST.index)
    bounds, gaps = _known([own.lower_bound for own in each]), _known([own.gap for own in each])
    checks = _known([own.verification for own in each])
    guessed = [own.saving_if_guesses_hold for own in each if own.blocks[0].horizon.forecast.premium_is_guessed.any()]
    return Planned(
        blocks=[_joined_block(horizon, request, divisions, [own.blocks[0] for own in each])],
        request=request,
        status=status,
        objective=sum(own.objective for own in each),
        lower_bound=sum(bounds) if bounds else None,
        gap=max(gaps) if gaps else None,
        starts=tuple(map(_joined_start, zip(*(sorted(own.starts, key=_rank) for own in each), strict=True))),
        is_baseline=all(own.is_baseline for own in each),
        baseline_breaks=[name for own in each for name in own.baseline_breaks],
        verification=combined(checks) if checks else None,
        prices=() if status == "feasible" else in_order(price for own in each for price in own.prices),
        duals={},
        minimises_cost=True,
        given_way=tuple(entry for own in each for entry in own.given_way),
        saving_if_guesses_hold=sum(savings) if (savings := _known(guessed)) else None,
        notes=list(dict.fromkeys(note for own in each for note in own.notes)),
    )


def _known(values: list[Any]) -> list[Any]:
    """Give the values if every one is known, and otherwise none."""
    return [] if any(value is None for value in values) else values


def _joined_block(horizon: Horizon, request: Request, divisions: Sequence[Array], blocks: list[Costed]) -> Costed:
    def cost(name: str) -> CostParts:
        by_part = zip(*(getattr(block, name) for block in blocks), strict=True)
        return CostParts(*(joined_tables(tables, divisions) for tables in by_part))

    return Costed(
        name=None,
        horizon=replace(horizon, steps=max(block.horizon.steps for block in blocks)),
        organization=request.organization,
        plan=joined_plan(horizon.levels, divisions, [block.plan for block in blocks]),
        baseline=joined_plan(horizon.levels, divisions, [block.baseline for block in blocks]),
        cost=cost("cost"),
        baseline_cost=cost("baseline_cost"),
        cost_today=cost("cost_today"),
        budget=horizon.forecast.budget,
    )


def _rank(start: Start) -> float:
    return np.inf if start.objective is None else start.objective


def _joined_start(starts: Sequence[Start]) -> Start:
    """Report the divisions' starts of one rank as one start, which converged if they all did."""
    iterations = max(start.iterations for start in starts)
    costs, objectives = _known([start.cost for start in starts]), _known([start.objective for start in starts])
    worst = max(starts, key=lambda start: (start.objective is None, start.status != "converged"))
    return Start(worst.status, sum(costs) if costs else None, sum(objectives) if objectives else None, iterations)
