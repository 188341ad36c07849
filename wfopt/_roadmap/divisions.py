"""Plans an organisation's divisions apart and side by side, unless a company-wide limit holds them together.

A division is a group of units that no path or pool joins to the rest. Planning them apart is faster than one large
program. It is also a better search, because each division keeps its own best start.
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
from wfopt._core.progress import Progress
from wfopt._core.workers import Workers
from wfopt._model.forecast import Forecast
from wfopt._model.levels import Levels
from wfopt._model.population import population_at
from wfopt._report.output import Start
from wfopt._roadmap.baseline import baseline_plan
from wfopt._roadmap.cost import CostParts, Costs
from wfopt._roadmap.fixed import at_levels
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.prices import in_order
from wfopt._roadmap.request import Request
from wfopt._roadmap.solution import CostedPlan, Solution
from wfopt._roadmap.solving import solve_horizon
from wfopt._simulation.check import combined

# Each solve has a fixed cost, so smaller groups of units are put together until they have this many levels.
_FEWEST_LEVELS = 8
_TRIED_FIRST = 2  # divisions
_LEAST_PROVED_FIRST = ("feasible", "local", "optimal")


def solve_by_division(horizon: Horizon, request: Request, progress: Progress, *, priced: bool) -> Solution:
    """Plan the divisions apart. If their plans together break a company-wide limit, plan the whole company instead."""
    divisions, forecast = _divisions_of(horizon.levels), horizon.forecast
    is_joined = bool(forecast.company_limits) or not np.isnan(forecast.budget).all()
    if len(divisions) > 1 and (not is_joined or _may_hold_apart(horizon, request, divisions, progress)):
        tasks = [partial(_solve_division, horizon, request, at, priced=priced) for at in divisions]
        outcomes = list(Workers().outcomes(tasks, lambda done: progress("planning the units apart", done / len(tasks))))
        solved = [(at, own) for at, own in zip(divisions, outcomes, strict=True) if isinstance(own, Solution)]
        failed = [at for at, own in zip(divisions, outcomes, strict=True) if isinstance(own, WfoptError)]
        if failed and not is_joined:
            # A remedy must mend them all, so they are tried again as one. That raises their error, or gives a plan.
            rest = np.sort(np.concatenate(failed))
            solved.append((rest, _solve_division(horizon, request, rest, priced=priced)))
        if not (failed and is_joined):
            solution = _joined(horizon, request, *zip(*solved, strict=True))
            if (_excess(horizon, solution.blocks[0].plan, solution.blocks[0].cost) <= 0).all():
                return solution
    return solve_horizon(horizon, request, progress).solution(priced=priced)


def _divisions_of(levels: Levels) -> list[Array]:
    """List the positions of each division's levels."""
    one = np.concatenate([levels.paths.source, *(pool[:-1] for pool in levels.pools)])
    other = np.concatenate([levels.paths.target, *(pool[1:] for pool in levels.pools)])
    links = sparse.csr_array((np.ones(len(one)), (one, other)), (len(levels), len(levels)))
    group = connected_components(links, directed=False)[1]
    division_of_group, division, size = [], 0, 0
    for count in np.bincount(group).tolist():
        if size >= _FEWEST_LEVELS:
            division, size = division + 1, 0
        division_of_group.append(division)
        size += count
    return [np.flatnonzero(np.take(division_of_group, group) == number) for number in range(division + 1)]


def _solve_division(horizon: Horizon, request: Request, at: Array, *, priced: bool) -> Solution:
    return solve_horizon(*_division(horizon, request, at)).solution(priced=priced)


def _division(horizon: Horizon, request: Request, at: Array) -> tuple[Horizon, Request]:
    """Take the levels `at` these positions and their paths, without the company-wide limits."""
    org, whole, on_paths = request.organization, horizon.forecast, np.isin(horizon.levels.paths.source, at)
    keys = {org._levels.keys[position] for position in at.tolist()}
    rows, paths = [org._rows[position] for position in at.tolist()], [row for row in org._paths if row["from"] in keys]
    org = replace(org, _rows=tuple(rows), _paths=tuple(paths), _limits={}, _forecast=())
    forecast = replace(
        _without_company_limits(whole),
        levels=org._levels,
        posts=whole.posts[:, at],
        attrition=whole.attrition[:, at],
        temp_wage=whole.temp_wage[:, at],
        floaters_today=whole.floaters_today[at],
        floater_pay_today=whole.floater_pay_today[at],
        premium_is_guessed=whole.premium_is_guessed[:, at],
        costs={key: cost[:, at] for key, cost in whole.costs.items()},
        promotion_rate=whole.promotion_rate[:, at],
        limits={key: limit[:, at] for key, limit in whole.limits.items()},
        path_cost=whole.path_cost[:, on_paths],
        path_limits={key: limit[:, on_paths] for key, limit in whole.path_limits.items()},
    )
    own = replace(
        horizon,
        forecast=forecast,
        today=population_at(horizon.today, at, org._levels),
        may_use_up_pool=np.broadcast_to(horizon.may_use_up_pool, horizon.shape)[:, at],
        temporary_allowed=np.broadcast_to(horizon.temporary_allowed, horizon.shape)[:, at],
        vacant_allowed=np.broadcast_to(horizon.vacant_allowed, horizon.shape)[:, at],
        recruits_at_the_end=np.broadcast_to(horizon.recruits_at_the_end, horizon.shape)[:, at],
        decided=tuple(at_levels(horizon.decided, at, np.flatnonzero(on_paths))),
    )
    return own, replace(request, organization=org)


def _without_company_limits(forecast: Forecast) -> Forecast:
    return replace(forecast, company_limits={}, budget=np.full(len(forecast), np.nan))


def _may_hold_apart(horizon: Horizon, request: Request, divisions: list[Array], progress: Progress) -> bool:
    """Try the divisions from one start each. A wrong answer costs only time.

    The limits must hold for business as usual too, or that would not be the same apart as it is together. The largest
    divisions go first, in batches. After each, their use of each limit is scaled up to the whole company, and if that
    breaks one, the trial ends there.
    """
    if horizon.forecast.premium_is_guessed.any():
        return False  # What the guess would save must be found within the limits.
    free, costs = replace(horizon, forecast=_without_company_limits(horizon.forecast)), Costs(horizon)
    plan = baseline_plan(free, Limits(free))
    usual, share_tried = _excess(horizon, plan, costs.in_numbers(plan)), 0.0
    if (usual > 0).any():
        return False
    largest_first = sorted(divisions, key=lambda at: -horizon.level_size[at].sum())
    for batch in _doubling_batches(largest_first):
        progress("trying the units apart")
        tasks = [partial(_quick_plan, horizon, replace(request, starts=1, verify=False), at) for at in batch]
        plans = list(Workers().outcomes(tasks, lambda _: None))
        if any(isinstance(own, WfoptError) for own in plans):
            return False
        plan = _with_divisions(plan, horizon.levels, batch, plans)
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


def _quick_plan(horizon: Horizon, request: Request, at: Array) -> YearlyPlan:
    return solve_horizon(*_division(horizon, request, at)).blocks[0].plan


def _excess(horizon: Horizon, plan: YearlyPlan, cost: CostParts) -> Array:
    """Measure how far a plan lies above each company-wide limit and budget. Within one, that is negative."""
    forecast = horizon.forecast
    limits = [limit for limit in Limits(horizon).of(plan) if limit.key in forecast.company_limits]
    overruns = cost.cash(horizon.levels.paid_periods_per_year).sum(axis=1) - forecast.budget
    return np.concatenate(
        [overruns[~np.isnan(forecast.budget)], *(each.amount - each.limit * each.base for each in limits)]
    )


def _joined(horizon: Horizon, request: Request, divisions: Sequence[Array], each: Sequence[Solution]) -> Solution:
    """Join the divisions' plans. The whole is only as well proved as the least proved of them."""
    status = min((own.status for own in each), key=_LEAST_PROVED_FIRST.index)
    bounds, gaps = _known([own.lower_bound for own in each]), _known([own.gap for own in each])
    guessed = _known([own.saving_if_guesses_hold for own in each if own.horizon.forecast.premium_is_guessed.any()])
    return Solution(
        request=replace(request, start=None, objective=each[0].request.objective),
        blocks=[_joined_block(horizon, request, divisions, [own.blocks[0] for own in each])],
        steps_a_year=max(own.steps_a_year for own in each),
        status=status,
        objective=sum(own.objective for own in each),
        usual_objective=sum(own.usual_objective for own in each),
        lower_bound=sum(bounds) if bounds else None,
        gap=max(gaps) if gaps else None,
        starts=tuple(map(_joined_start, zip(*(sorted(own.starts, key=_rank) for own in each), strict=False))),
        is_baseline=all(own.is_baseline for own in each),
        baseline_breaks=tuple(name for own in each for name in own.baseline_breaks),
        rules_given_way=tuple(entry for own in each for entry in own.rules_given_way),
        issues=tuple(issue for own in each for issue in own.issues),
        duals={},
        multipliers={shape: found for own in each for shape, found in own.multipliers.items()},
        shadow_prices=() if status == "feasible" else in_order(price for own in each for price in own.shadow_prices),
        saving_if_guesses_hold=sum(guessed) if guessed else None,
    )


def _known(values: list[Any]) -> list[Any]:
    """Give the values if every one is known, and otherwise none."""
    return [] if any(value is None for value in values) else values


def _joined_block(
    horizon: Horizon, request: Request, divisions: Sequence[Array], blocks: list[CostedPlan]
) -> CostedPlan:
    order, checks = np.argsort(np.concatenate(divisions)), _known([block.verification for block in blocks])

    def cost(each: list[CostParts]) -> CostParts:
        return CostParts(*(np.concatenate(tables, axis=-1)[..., order] for tables in zip(*each, strict=True)))

    def plan(each: list[YearlyPlan]) -> YearlyPlan:
        any_plan = YearlyPlan(*map(np.hstack, zip(*each, strict=True)))  # It has the right shape, in the wrong order.
        return _with_divisions(any_plan, horizon.levels, divisions, each)

    return CostedPlan(
        name=None,
        horizon=replace(horizon, steps=max(block.horizon.steps for block in blocks)),
        organization=request.organization,
        plan=plan([block.plan for block in blocks]),
        baseline=plan([block.baseline for block in blocks]),
        cost=cost([block.cost for block in blocks]),
        baseline_cost=cost([block.baseline_cost for block in blocks]),
        cost_today=cost([block.cost_today for block in blocks]),
        budget=horizon.forecast.budget,
        verification=combined(checks) if checks else None,
    )


def _with_divisions(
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


def _rank(start: Start) -> float:
    return np.inf if start.objective is None else start.objective


def _joined_start(starts: Sequence[Start]) -> Start:
    """Report the divisions' starts of one rank as one start, which converged if they all did."""
    iterations = max(start.iterations for start in starts)
    costs, objectives = _known([start.cost for start in starts]), _known([start.objective for start in starts])
    worst = max(starts, key=lambda start: (start.objective is None, start.status != "converged"))
    return Start(worst.status, sum(costs) if costs else None, sum(objectives) if objectives else None, iterations)
