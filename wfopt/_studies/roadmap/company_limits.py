"""Tells whether the company-wide limits hold if each division is planned without them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import WfoptError
from wfopt._progress import Progress, silent
from wfopt._solver.search import Search
from wfopt._studies.roadmap.finding import find_roadmap
from wfopt._studies.roadmap.request import Request
from wfopt._studies.tasks import Workers
from wfopt._yearly.baseline import baseline_plan
from wfopt._yearly.cost import CostParts, Costs
from wfopt._yearly.divisions import horizon_at, organization_at, with_divisions, without_company_limits
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.limits import Limits
from wfopt._yearly.plan import YearlyPlan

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
        tell(0, 0, "trying the units apart")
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
    return find_roadmap(own, request, search, silent, verify=False).costed[0].plan


def _excess(horizon: Horizon, plan: YearlyPlan, cost: CostParts) -> Array:
    """Measure how far a plan lies above each company-wide limit and budget. Within one, that is negative."""
    forecast = horizon.forecast
    limits = [limit for limit in Limits(horizon).of(plan) if limit.key in forecast.company_limits]
    overruns = cost.cash(horizon.levels.paid_periods_per_year).sum(axis=1) - forecast.budget
    return np.concatenate(
        [overruns[~np.isnan(forecast.budget)], *(each.amount - each.limit * each.base for each in limits)]
    )
