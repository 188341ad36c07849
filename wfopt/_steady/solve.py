"""Finds the cheapest steady plan, certifies it and verifies it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wfopt._core.issues import Issue, note
from wfopt._core.progress import Listener, Progress
from wfopt._model.blocks import ROADMAP_RECORD, unchecked_blocks
from wfopt._model.limits import EVERY_LIMIT
from wfopt._model.naming import where
from wfopt._model.organization import Organization
from wfopt._report import wording
from wfopt._report.output import Start
from wfopt._report.tables import level_table, move_table
from wfopt._solver.ipopt import VERSION
from wfopt._solver.multistart import USUAL_STARTS, Optimum, Run, read_search
from wfopt._solver.prices import shadow_prices
from wfopt._steady.optimum import SteadyOptimum, find_optimum
from wfopt._steady.plan import ShadowPrice, baseline_cost
from wfopt._steady.problem import Staffing
from wfopt._steady.result import Result
from wfopt._version import __version__

_SAME_OPTIMUM = 1e-7  # the relative difference in objective within which two starts found the same optimum
_STOPPED_EARLY = note(
    "stopped_early",
    "The first start was proved optimal, so on this large model the others were not run.",
    "Give starts to have them.",
)
_NOT_A_ROADMAP = (
    "solve does not keep a roadmap's rules on layoffs either, so the objective may be too good to be true. "
    "wfopt.roadmap keeps them, and checks its own blocks and those from build_model."
)


def solve(
    problem: Organization | Any,
    *,
    starts: int = USUAL_STARTS,
    seed: int = 0,
    verify: bool = True,
    ipopt_options: Mapping[str, Any] | None = None,
    progress: Listener | None = None,
) -> Result:
    """Find the cheapest steady plan of an Organization, or of a Pyomo model made with `build_model`.

    A model gets the solution loaded into its variables, and duals into its `dual` Suffix.
    Unless `starts` is given, a large model stops after the first if that is proved optimal.
    Raises InfeasibleError if no plan exists, and SolverError if IPOPT or the simulator's check fails.
    """
    search = read_search(starts, seed, ipopt_options)
    found = find_optimum(problem, search, Progress(progress), verify=verify, diagnosed=True)
    staffing, org, optimum = found.staffing, found.organization, found.optimum
    embedded = not isinstance(problem, Organization)
    duals = staffing.duals(optimum.multipliers)
    result = Result(
        status=optimum.status,
        cost=found.cost,
        baseline_cost=baseline_cost(org._levels),
        objective=staffing.sense * optimum.objective if embedded else found.cost,
        lower_bound=optimum.bound.value if optimum.bound and staffing.sense > 0 else None,
        gap=optimum.gap,
        verification=found.verification,
        starts=tuple(_start(staffing, run) for run in optimum.runs),
        local_optima=_distinct_optima(staffing, optimum) if optimum.status == "local" else (),
        shadow_prices=_prices(found, search.options),
        duals={staffing.constraints[row].name: float(duals[row]) for row in np.flatnonzero(~staffing.is_own_row)},
        embedded=embedded,
        solver=VERSION,
        wfopt_version=__version__,
        settings={"starts": search.starts, "seed": search.seed, "ipopt_options": search.options},
        plan=level_table(org._levels, found.columns),
        moves=move_table(org._levels, {"people": found.moves}),
        organization=org,
        _issues=(*unchecked_blocks(problem, ROADMAP_RECORD, _NOT_A_ROADMAP), *_notes(optimum, search.starts)),
    )
    if embedded:
        staffing.load(optimum.x, optimum.multipliers)
    return result


def _notes(optimum: Optimum, starts: int) -> Iterator[Issue]:
    if optimum.doubt:
        yield note("not_proved", optimum.doubt)
    if len(optimum.runs) < starts:
        yield _STOPPED_EARLY


def _start(staffing: Staffing, run: Run) -> Start:
    cost = objective = None
    if run.objective is not None:
        cost, objective = staffing.cost(run.x), staffing.sense * run.objective
    return Start(status=run.status, cost=cost, objective=objective, iterations=run.stop.iterations)


def _distinct_optima(staffing: Staffing, optimum: Optimum) -> tuple[float, ...]:
    """List the different objectives that the starts reached, the best first."""
    distinct: list[float] = []
    for value in sorted(run.objective for run in optimum.runs if run.objective is not None):
        if not distinct or value - distinct[-1] > _SAME_OPTIMUM * max(abs(value), optimum.run.scaled.units.objective):
            distinct.append(value)
    return tuple(staffing.sense * value for value in distinct)


def _prices(found: SteadyOptimum, options: dict[str, Any]) -> tuple[ShadowPrice, ...]:
    """Price the limits that bind: the company-wide ones first, and then the dearest.

    An unfinished solve has no prices, since its multipliers mean nothing yet.
    """
    if found.status == "feasible":
        return ()
    units = wording.money_unit(found.organization) if found.staffing.minimises_cost() else None
    prices = []
    for limit, price, tied in shadow_prices(found.staffing, found.optimum, options):
        key, unit, level, to = limit.keys["constraint"], limit.keys["unit"], limit.keys["level"], limit.keys.get("to")
        sentence = wording.price_sentence(key, where(unit, level, to), price, units)
        prices.append(ShadowPrice(key, unit, level, limit.value or 0.0, price, tied, sentence, to))
    prices.sort(key=lambda each: (each.level is not None, -abs(each.price or 0) * EVERY_LIMIT[each.constraint].step))
    return tuple(prices)
