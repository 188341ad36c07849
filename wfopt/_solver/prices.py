"""Works out the shadow prices of the limits that bind.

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

from wfopt._core.arrays import Array
from wfopt._solver.linear import binding_multipliers, connected_rows
from wfopt._solver.multistart import Optimum, Solver
from wfopt._solver.problem import FirstStart, Limit, Problem, Variant
from wfopt._solver.program import Program

# A tied limit is loosened by this share of its row's unit.
_NUDGE = 2e-5
# A scaled slack below this binds, however small its multiplier.
_LEAST_SLACK = 1e-9
# This many random vectors are fitted to find the rows that depend on each other.
_PROBES = 3
# This is added to the fit's diagonal, so that dependent columns do not make it singular.
_DAMPING = 1e-14
# The factorisation pivots on the diagonal while that is at least this share of its column's largest entry.
_PIVOT_THRESHOLD = 1e-3
# A row is tied if the fit leaves more than this of a random vector in it.
_TIED = 1e-6
# The loosened program is solved more finely, so that residue stays far below the nudge.
_FINER_OPTIONS = {"compl_inf_tol": 1e-12}


class Price(NamedTuple):
    """A price is the change in the objective for each unit that a limit rises.

    It is None if the limit is tied with others and the price could not be worked out.
    """

    limit: Limit
    price: float | None
    tied: bool


def shadow_prices(problem: Problem, optimum: Optimum, options: Mapping[str, Any]) -> list[Price]:
    """Price each of the problem's `priced_rows` that is a limit and binds."""
    scaled = optimum.run.scaled
    program = scaled.program
    x, all_multipliers = scaled.solution(optimum.run.stop.x, optimum.multipliers)
    multipliers = binding_multipliers(program, x, all_multipliers)
    limits = [
        limit for limit in problem.limits(optimum.x, (multipliers != 0) & problem.priced_rows()) if limit.base > 0
    ]
    if not limits:
        return []

    cluster = _tie_clusters(program, x, all_multipliers)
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
    prices = []
    for limit in limits:
        price = float(duals[limit.row] * limit.base) + 0.0  # Adding zero turns −0.0 into 0.0.
        prices.append(Price(limit, price=None if np.isnan(price) else price, tied=bool(cluster[limit.row] >= 0)))
    return prices


def _tie_clusters(program: Program, x: Array, multipliers: Array) -> Array:
    """Number the rows whose multipliers are not unique, so that tied rows share a number. Other rows get −1."""

    def holding(slack: Array, multiplier: Array) -> Array:
        return slack < np.maximum(np.abs(multiplier), _LEAST_SLACK)

    row_breach, bound_breach = program.breaches(x)
    active = np.flatnonzero(holding(-row_breach, multipliers))
    free = ~holding(-bound_breach, program.reduced_cost(x, multipliers))
    places = (program.jacobian_row, program.jacobian_column)
    jacobian = sparse.csr_array((program.jacobian(x), places), (program.row_count, program.size))[active]
    # Variables at a bound link rows too: one may leave its bound only if another does.
    links, jacobian = jacobian[:, program.upper > program.lower], jacobian[:, free]

    # What is left of a random vector after a least-squares fit lies where the rows depend on each other.
    rows, columns = jacobian.shape
    system = sparse.block_array(
        [[sparse.eye_array(rows), jacobian], [jacobian.T, -_DAMPING * sparse.eye_array(columns)]]
    )
    probes = np.vstack([np.random.default_rng(0).normal(size=(rows, _PROBES)), np.zeros((columns, _PROBES))])
    from scipy.sparse.linalg import splu

    # SuperLU's usual panels and supernodes take dense workspace, which is of no use to so sparse a system.
    residuals = splu(system.tocsc(), diag_pivot_thresh=_PIVOT_THRESHOLD, panel_size=1, relax=1).solve(probes)[:rows]
    tied = np.abs(residuals).max(axis=1) > _TIED

    cluster = np.full(program.row_count, -1)
    if tied.any():
        cluster[active[tied]] = connected_rows(links[tied])
    return cluster


def _after_loosening(problem: Problem, optimum: Optimum, rows: Array, options: Mapping[str, Any]) -> Array | float:
    """Solve again with `rows` a little looser, and return their scaled multipliers, or NaN if that fails."""
    program, units = problem.program, optimum.run.scaled.units
    nudge = _NUDGE * units.rows * np.bincount(rows, minlength=program.row_count)
    loosened = replace(program, row_lower=program.row_lower - nudge, row_upper=program.row_upper + nudge)
    run = Solver(Variant(problem, loosened), {**_FINER_OPTIONS, **options}).run(FirstStart(optimum.run.stop.x))
    if run.objective is None:
        return np.nan
    binds = binding_multipliers(run.scaled.program, *run.scaled.solution(run.stop.x, run.stop.multipliers)) != 0
    return optimum.run.scaled.solution(run.x, binds * run.stop.multipliers)[1][rows]
