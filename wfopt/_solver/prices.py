"""Shadow prices of the limits that bind.

A multiplier is a price only if it is unique. Where limits bind together it is not, and IPOPT's share-out
means nothing. Those limits are loosened a little and the program is solved again, which gives the slope
on the side that loosens them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wfopt._arrays import Array
from wfopt._solver.attempts import Solver
from wfopt._solver.certificate import binding_multipliers
from wfopt._solver.linear import connected_rows
from wfopt._solver.multistart import Optimum
from wfopt._solver.problem import Limit, Problem
from wfopt._solver.program import Program
from wfopt._solver.variants import Variant

_NUDGE = 2e-5


class Price(NamedTuple):
    """Change in the objective per unit rise of a limit; None if it is tied and could not be worked out."""

    limit: Limit
    price: float | None
    tied: bool


def shadow_prices(problem: Problem, optimum: Optimum, options: Mapping[str, Any]) -> list[Price]:
    """Of those of the program's `priced_rows` that are limits, and bind."""
    scaled = optimum.run.scaled
    program, (x, ipopts) = scaled.program, scaled.solution(optimum.run.stop.x, optimum.multipliers)
    multipliers = binding_multipliers(program, x, ipopts)
    limits = [
        limit for limit in problem.limits(optimum.x, (multipliers != 0) & problem.priced_rows()) if limit.base > 0
    ]
    if not limits:
        return []

    cluster = _tie_clusters(program, x, ipopts)
    rounds: dict[int, list[int]] = {}
    turns: Counter[int] = Counter()
    for limit in sorted(limits, key=lambda limit: not limit.is_overall):
        if cluster[limit.row] >= 0 and limit.is_last_resort and not problem.prices_last_resorts:
            multipliers[limit.row] = np.nan
        elif cluster[limit.row] >= 0:
            # Separate clusters do not disturb each other, so one solve serves a limit from each.
            turns[cluster[limit.row]] += 1
            rounds.setdefault(turns[cluster[limit.row]], []).append(limit.row)
    for turn, rows in rounds.items():
        solvable = turn <= problem.solves_for_ties(optimum.status)
        multipliers[rows] = _after_loosening(problem, optimum, np.array(rows), options) if solvable else np.nan

    duals = problem.duals(scaled.back(x, multipliers)[1])
    return [
        Price(
            limit,
            None if np.isnan(price := duals[limit.row] * limit.base) else float(price) + 0.0,
            bool(cluster[limit.row] >= 0),
        )
        for limit in limits
    ]


def _tie_clusters(program: Program, x: Array, multipliers: Array) -> Array:
    """For each row whose multiplier is not unique, a number shared with the rows it is tied to; else −1."""

    def holding(slack: Array, multiplier: Array) -> Array:
        return slack < np.maximum(np.abs(multiplier), 1e-9)

    row_breach, bound_breach = program.breaches(x)
    active = np.flatnonzero(holding(-row_breach, multipliers))
    free = ~holding(-bound_breach, program.reduced_cost(x, multipliers))
    places = (program.jacobian_row, program.jacobian_column)
    jacobian = sparse.csr_array((program.jacobian(x), places), (program.row_count, program.size))[active]
    # Variables at a bound link rows too: one may leave its bound only if another does.
    links, jacobian = jacobian[:, program.upper > program.lower], jacobian[:, free]

    # What is left of a random vector after a least-squares fit lies where the rows depend on each other.
    rows, columns = jacobian.shape
    system = sparse.block_array([[sparse.eye_array(rows), jacobian], [jacobian.T, -1e-14 * sparse.eye_array(columns)]])
    probes = np.vstack([np.random.default_rng(0).normal(size=(rows, 3)), np.zeros((columns, 3))])
    from scipy.sparse.linalg import splu

    tied = np.abs(splu(system.tocsc(), diag_pivot_thresh=1e-3).solve(probes)[:rows]).max(axis=1) > 1e-6

    cluster = np.full(program.row_count, -1)
    if tied.any():
        cluster[active[tied]] = connected_rows(links[tied])
    return cluster


def _after_loosening(problem: Problem, optimum: Optimum, rows: Array, options: Mapping[str, Any]) -> Array | float:
    """The scaled multipliers of `rows` once each is a little looser."""
    program, units = problem.program, optimum.run.scaled.units
    nudge = _NUDGE * units.rows * np.bincount(rows, minlength=program.row_count)
    loosened = replace(program, row_lower=program.row_lower - nudge, row_upper=program.row_upper + nudge)
    run = Solver(Variant(problem, loosened), {"compl_inf_tol": 1e-12, **options}).run(optimum.run.stop.x)
    if run.objective is None:
        return np.nan
    binds = binding_multipliers(run.scaled.program, *run.scaled.solution(run.stop.x, run.stop.multipliers)) != 0
    return optimum.run.scaled.solution(run.x, binds * run.stop.multipliers)[1][rows]
