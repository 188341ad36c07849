"""Says in words why a model is infeasible, and what would mend it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InfeasibleError, listed
from wfopt._solver.bounds import BoundsAsLimits
from wfopt._solver.certificate import refutation
from wfopt._solver.conflict import Change, ConflictSearch, soft_rows
from wfopt._solver.problem import Limit, Problem

# For at most this many added constraints, a message says how near they can come to holding.
_MOST_NEAREST = 3
# Rows whose multiplier is above each of these shares of the largest are tried in turn as the conflict.
_MULTIPLIER_SHARES = (1e-3, 1e-6, 1e-9, 1e-12, 0)


class Refutation(NamedTuple):
    """Holds multipliers that the audit has accepted as proof that there is no feasible point.

    Where an LP alone could not give them, `nearest` is the point that came nearest to being feasible.
    """

    multipliers: Array
    nearest: Array | None
    nearest_is_proved: bool = False


def diagnose(problem: Problem, proof: Refutation) -> InfeasibleError:
    """Build the error that names the limits in conflict and a change that mends them."""
    problem, proof = _with_bounds_named(problem, proof)
    program, soft, search = problem.program, soft_rows(problem), ConflictSearch(problem, proof.nearest)
    conflict, is_smallest = _proved_conflict(problem, search, soft, proof)
    if not conflict.any():
        return InfeasibleError(
            "No plan exists even without any limit: the variables' bounds or fixed values rule it out. "
            "Widen the bounds that were changed, or unfix variables."
        )
    members = _ordered(problem.limits(np.zeros(program.size), conflict))
    lines = _describe_conflict(problem, members, is_smallest)

    if proof.nearest is None:
        change = search.mend(conflict)
        added = np.flatnonzero(conflict & ~problem.is_own_row)[:_MOST_NEAREST]
        for row in added:
            if alone := search.loosening(np.arange(program.row_count) == row):
                lines += _describe_nearest(problem, alone)
    else:
        broken = soft & problem.audit.broken_rows(proof.nearest)
        change = Change(list(problem.limits(proof.nearest, broken)), proof.nearest)
        if len(change.limits) == 1 and proof.nearest_is_proved:
            lines += _describe_nearest(problem, change)

    remedy = _ordered(change.limits) if change else []
    if change and remedy:
        unchecked = problem.audit.broken_rows(change.x) & ~program.is_linear & soft
        unchecked[[limit.row for limit in change.limits]] = False
        lines.append("This conflict goes away if you:" if unchecked.any() else "The model becomes feasible if you:")
        lines += listed([_instruction(problem, limit, change.x) for limit in problem.abridged(remedy)])
    return InfeasibleError(
        "\n".join(lines),
        [limit.keys | {"limit": limit.value} for limit in members],
        [limit.keys | {"limit": limit.value_that_fits} for limit in remedy],
    )


def linear_conflict(problem: Problem) -> list[Limit] | None:
    """List limits that the linear rows alone prove to be in conflict, or give None if they prove nothing."""
    multipliers = refutation(problem.audit, problem.scaled, problem.program.is_linear)
    if multipliers is None:
        return None
    problem, proof = _with_bounds_named(problem, Refutation(multipliers, None))
    conflict, _ = _proved_conflict(problem, ConflictSearch(problem, None), soft_rows(problem), proof)
    return _ordered(problem.limits(np.zeros(problem.program.size), conflict))


def _proved_conflict(problem: Problem, search: ConflictSearch, soft: Array, proof: Refutation) -> tuple[Array, bool]:
    """Find limits that the audit agrees cannot all hold, and tell whether the search for fewer was finished."""
    conflict = search.smallest_conflict()
    if conflict is None:
        conflict = np.zeros_like(soft)
    if refutation(problem.audit, problem.scaled, conflict | ~soft, proof.nearest) is not None:
        return conflict, search.finished
    conflict = _rows_in_proof(problem, soft, proof)
    return conflict, conflict.sum() == 1


def _describe_conflict(problem: Problem, members: list[Limit], is_smallest: bool) -> list[str]:
    """Write the lines that list the limits in conflict."""
    heading = "This one cannot hold:" if len(members) == 1 else "These cannot all hold:"
    names = [
        limit.name if limit.value is None else f"{limit.name} = {limit.show(limit.value)}"
        for limit in problem.abridged(members)
    ]
    lines = [f"No plan meets the limits. {heading}", *listed(names)]
    if not is_smallest:
        lines.append("(The search was cut short, so a smaller set may exist.)")
    return lines


def _describe_nearest(problem: Problem, change: Change) -> list[str]:
    """Say how near the one limit of a change can come to holding, if it is a constraint that the user added."""
    (limit,) = change.limits
    if problem.is_own_row[limit.row]:
        return []
    bound, reached = _bound_and_value(problem, limit.row, change.x)
    lines = [f"Within the other limits, {limit.name} comes no nearer to {bound:,.10g} than {reached:,.9g}."]
    if not problem.program.is_linear[limit.row]:
        lines += problem.describe_nearest(change.x)
    return lines


def _with_bounds_named(problem: Problem, proof: Refutation) -> tuple[Problem, Refutation]:
    """Turn bounds and fixed values into limits, if the conflict can still be proved that way.

    It may not be where a fixed variable multiplies another, which makes a linear row nonlinear.
    """
    wider = BoundsAsLimits(problem)
    if not wider.named:
        return problem, proof
    nearest = None if proof.nearest is None else wider.extended(proof.nearest)
    multipliers = refutation(wider.audit, wider.scaled, np.ones(wider.program.row_count, dtype=bool), nearest)
    if multipliers is None:
        return problem, proof
    return wider, proof._replace(multipliers=multipliers, nearest=nearest)


def crossed_bounds(problem: Problem, name: str) -> InfeasibleError:
    """Build the error for a variable or constraint whose lower bound is above its upper bound."""
    entries = [problem.added_limit(0, name).keys | {"limit": None}]
    return InfeasibleError(
        f"No plan exists: the lower bound of '{name}' is above its upper bound. Mend one.", entries, entries
    )


def _rows_in_proof(problem: Problem, soft: Array, proof: Refutation) -> Array:
    """Find the fewest of the limits with the largest multipliers that the audit still finds in conflict."""
    x = np.zeros(problem.program.size) if proof.nearest is None else proof.nearest
    weight = soft * np.abs(proof.multipliers) * problem.scaled.units.rows
    for share in _MULTIPLIER_SHARES:
        rows = weight > share * weight.max(initial=0)
        if problem.audit.of(problem.program.only(rows | ~soft)).is_refuted_by(x, proof.multipliers):
            return rows
    return soft


def _instruction(problem: Problem, limit: Limit, x: Array) -> str:
    """Tell the user how to change a limit so that x meets it."""
    if limit.value_that_fits is not None:
        return f"set {limit.name} to {limit.show(limit.value_that_fits)}"
    if problem.is_own_row[limit.row]:
        return limit.instead or f"remove {limit.name}"
    bound, reached = _bound_and_value(problem, limit.row, x)
    return f"remove {limit.name}, or move its bound {'above' if reached > bound else 'below'} {reached:,.9g}"


def _bound_and_value(problem: Problem, row: int, x: Array) -> tuple[float, float]:
    """Return the bound that x breaks and the row's value, as Pyomo holds the constraint."""
    program, constraint = problem.program, problem.constraints[row]
    value = program.rows(x)[row]
    if value > program.row_upper[row]:
        return constraint.ub, constraint.ub + value - program.row_upper[row]
    return constraint.lb, constraint.lb + value - program.row_lower[row]


def _ordered(limits: Iterable[Limit]) -> list[Limit]:
    """List each limit once, with the overall ones first.

    Where one limit is several rows, the row that needs the largest change stands for it.
    """

    def change(limit: Limit) -> float:
        return math.inf if limit.value_that_fits is None else abs(limit.value_that_fits - (limit.value or 0))

    by_name: dict[str, Limit] = {}
    for limit in limits:
        by_name[limit.name] = max(by_name.get(limit.name, limit), limit, key=change)
    return sorted(by_name.values(), key=lambda limit: not limit.is_overall)
