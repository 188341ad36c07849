"""Solve, certify and verify."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from wfopt._errors import InfeasibleError, InputError, SolverError, WfoptError, require_whole
from wfopt._optimization import ipopt
from wfopt._optimization.conflict import diagnose, is_feasible
from wfopt._optimization.model import standalone_model
from wfopt._optimization.multistart import Optimum, multistart
from wfopt._optimization.prices import shadow_prices
from wfopt._optimization.staffing import Staffing
from wfopt._organization.levels import Array
from wfopt._organization.merge import merged
from wfopt._organization.organization import Organization
from wfopt._simulation.check import Verification, combined
from wfopt._steady_state.cost import level_costs
from wfopt._steady_state.flows import Flows
from wfopt._studies import wording
from wfopt._studies.plan_table import baseline_cost, check_plan, level_table, plan_columns
from wfopt._studies.progress import Progress, silent
from wfopt._studies.result import Result, ShadowPrice, Start
from wfopt._version import __version__

_MOST_FAILURES_SHOWN = 10


def solve(
    problem: Organization | Any,
    *,
    starts: int = 4,
    seed: int = 0,
    verify: bool = True,
    ipopt_options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Result:
    """The cheapest steady plan of an Organization, or of a Pyomo model made with `build_model`.

    A model gets the solution loaded into its variables, and duals into its `dual` Suffix.
    Raises InfeasibleError if no plan exists, and SolverError if IPOPT or the simulator's check fails.
    """
    require_whole("starts", starts, 1, 1000)
    require_whole("seed", seed, 0)
    options = {
        key: value.item() if isinstance(value, np.generic) else value for key, value in (ipopt_options or {}).items()
    }
    return run_solve(problem, starts, seed, verify, options, progress or silent, priced=True, diagnosed=True)


def bare_solve(org: Organization, *, diagnosed: bool = False) -> Result:
    """Certified and verified, from one start, without prices. An infeasible model is explained if `diagnosed`."""
    return run_solve(org, 1, 0, True, {}, silent, priced=False, diagnosed=diagnosed)


def run_solve(
    problem: Any,
    starts: int,
    seed: int,
    verify: bool,
    options: dict[str, Any],
    tell: Progress,
    *,
    priced: bool,
    diagnosed: bool,
) -> Result:
    embedded = not isinstance(problem, Organization)
    with PauseGC():
        tell(0, starts, "building the program")
        staffing = Staffing(problem if embedded else standalone_model(problem))
        org = merged({part.name: part.record.organization for part in staffing.parts})
        if not is_feasible(staffing):
            tell(0, starts, "looking for the limits that conflict")
            raise diagnose(staffing) if diagnosed else InfeasibleError("No plan meets the limits.")
        runs, optimum = multistart(
            staffing,
            starts,
            seed,
            options,
            lambda start, step: tell(start, starts, f"start {start + 1}, iteration {step}"),
        )
        if optimum is None:
            raise _no_start_converged(staffing, runs)

        tell(starts, starts, "checking the plan")
        tables = [
            plan_columns(part.levels, plan)
            for part, plan in zip(staffing.parts, staffing.plans(optimum.x), strict=True)
        ]
        verification = _verified(staffing, tables) if verify else None
        columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        cost = float(columns["cost"].sum())
        program, scale = staffing.program, staffing.program.objective_scale
        price_units = wording.money_unit(org) if staffing.minimises_cost() else None
        objective = optimum.objective * scale if embedded else cost
        bounded = optimum.bound is not None and np.isfinite(optimum.bound)
        duals = staffing.duals(optimum.run.multipliers)
        result = Result(
            status=optimum.status,
            cost=cost,
            baseline_cost=baseline_cost(org._levels),
            objective=objective,
            lower_bound=(optimum.bound or 0.0) * scale if bounded and scale > 0 else None,
            gap=optimum.gap if bounded else None,
            verification=verification,
            starts=tuple(_start(staffing, run) for run in runs),
            local_optima=_distinct_optima(runs, scale) if optimum.bound is None else (),
            shadow_prices=_prices(staffing, optimum, options, price_units) if priced else (),
            duals={program.constraints[row].name: float(duals[row]) for row in np.flatnonzero(~staffing.is_own_row)},
            embedded=embedded,
            solver=ipopt.VERSION,
            wfopt_version=__version__,
            settings={"starts": int(starts), "seed": int(seed), "ipopt_options": options},
            plan=level_table(org._levels, columns),
            organization=org,
        )
        if embedded:
            staffing.load(optimum.x, optimum.run.multipliers)
    return result


def _verified(staffing: Staffing, tables: list[dict[str, Array]]) -> Verification:
    verification = combined(
        [check_plan(part.levels, table) for part, table in zip(staffing.parts, tables, strict=True)]
    )
    if not verification.passed:
        failures = "".join(f"\n  - {failure}" for failure in verification.failures[:_MOST_FAILURES_SHOWN])
        raise SolverError(
            f"The simulator does not confirm the solver's plan, so it is withheld:{failures}\n"
            "Look for extreme values at these levels, or for a removed constraint that the dynamics need."
        )
    return verification


def _no_start_converged(staffing: Staffing, runs: list[ipopt.Run]) -> WfoptError:
    if runs[0].status == "invalid option":
        return InputError("IPOPT cannot work with the options given; its only linear solver may be mumps. Check them.")
    outcomes = ", ".join(f"{count} × {status}" for status, count in Counter(run.status for run in runs).items())
    advice = "Try more starts, another seed, or other IPOPT options."
    if not staffing.is_own_row.all() or staffing.program.size > staffing.own_columns:
        advice += " Nonlinear constraints that were added may be impossible to meet, or the objective unbounded."
    return SolverError(f"IPOPT failed from every start ({outcomes}). {advice}")


def _start(staffing: Staffing, run: ipopt.Run) -> Start:
    if run.objective is None:
        return Start(run.status, None, None, run.iterations)
    plans = zip(staffing.parts, staffing.plans(run.x), strict=True)
    cost = sum(float(level_costs(Flows(part.levels, plan)).sum()) for part, plan in plans)
    return Start(run.status, cost, run.objective * staffing.program.objective_scale, run.iterations)


def _distinct_optima(runs: list[ipopt.Run], scale: float) -> tuple[float, ...]:
    distinct: list[float] = []
    for value in sorted(run.objective for run in runs if run.objective is not None):
        if not distinct or value - distinct[-1] > 1e-7 * max(abs(value), 1):
            distinct.append(value)
    return tuple(value * scale for value in distinct)


def _prices(
    staffing: Staffing, optimum: Optimum, options: dict[str, Any], units: str | None
) -> tuple[ShadowPrice, ...]:
    """Company-wide limits first, then the dearest. Multipliers of an unfinished solve are no prices."""
    if optimum.status == "feasible":
        return ()
    prices = [
        ShadowPrice(
            limit.key,
            limit.unit,
            limit.level,
            limit.limit,
            price,
            tied,
            wording.price_sentence(limit.key, wording.where(limit.unit, limit.level), price, units),
        )
        for limit, price, tied in shadow_prices(staffing, optimum, options)
    ]
    return tuple(
        sorted(prices, key=lambda p: (p.level is not None, -abs(p.price or 0) * wording.step_size(p.constraint)))
    )
