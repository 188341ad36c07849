"""Plans an organisation's divisions apart and side by side, unless a company-wide limit holds them together.

That is faster than one large program. It is also a better search, because each division keeps its own best start.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import WfoptError
from wfopt._organization.scenarios import naming_scenario
from wfopt._progress import Progress, silent
from wfopt._simulation.verification import combined
from wfopt._solver.search import Search
from wfopt._studies.roadmap.checking import Costed
from wfopt._studies.roadmap.company_limits import keeps_company_limits, may_hold_apart
from wfopt._studies.roadmap.finding import find_roadmap
from wfopt._studies.roadmap.planned import Planned, planned_from
from wfopt._studies.roadmap.prices import in_order
from wfopt._studies.roadmap.request import Request
from wfopt._studies.starts import Start
from wfopt._studies.tasks import Workers
from wfopt._yearly.cost import CostParts
from wfopt._yearly.divisions import (
    divisions_of,
    horizon_at,
    joined_plan,
    joined_tables,
    organization_at,
)
from wfopt._yearly.horizon import Horizon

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
    outcomes = list(Workers().outcomes(tasks, lambda done: tell(done, len(tasks), "planning the units apart")))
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
    return _planned(own, request._replace(organization=org), search, silent, verify=verify)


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
