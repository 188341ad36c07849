"""Explains why a problem is infeasible: which limits conflict, and what change would mend them.

The search is made with linear programs (LPs). A conflict is reported only once the audit has proved it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import InfeasibleError
from wfopt._core.words import listed
from wfopt._solver.linear import Polyhedron, refutation
from wfopt._solver.problem import BoundsAsLimits, Limit, Problem

# A scaled row is broken if it is off by more than this, which is twice HiGHS's tolerance.
_BROKEN = 2e-9
# A row whose scaled multiplier is above this may be part of a conflict.
_LEAST_MULTIPLIER = 1e-12
# A remedy lists each limit that is off by more than this, so that it leaves none out.
_NEEDS_LOOSENING = _BROKEN / 10
# A search may solve as many LPs as keep LPs × rows within the last figure, but between the first two.
_FEWEST_LPS = 6
_MOST_LPS = 400
_LPS_TIMES_ROWS = 500_000
# At most this many limits are each tried alone as the remedy.
_MOST_SINGLES = 12
# A conflict of up to this many rows is thinned out one row at a time.
_FEW = 24
# A larger conflict is first thinned out in this many groups of rows.
_GROUPS = 8
# Looking for a smaller conflict, and trying single limits, may each use one of this many parts of the LPs.
_BUDGET_PARTS = 3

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
    program, soft, search = problem.program, soft_rows(problem), _ConflictSearch(problem, proof.nearest)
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
        change = _Change(list(problem.limits(proof.nearest, broken)), proof.nearest)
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
    conflict, _ = _proved_conflict(problem, _ConflictSearch(problem, None), soft_rows(problem), proof)
    return _ordered(problem.limits(np.zeros(problem.program.size), conflict))


def crossed_bounds(problem: Problem, name: str) -> InfeasibleError:
    """Build the error for a variable or constraint whose lower bound is above its upper bound."""
    entries = [problem.added_limit(0, name).keys | {"limit": None}]
    return InfeasibleError(
        f"No plan exists: the lower bound of '{name}' is above its upper bound. Mend one.", entries, entries
    )


def soft_rows(problem: Problem) -> Array:
    """Mark the rows that are limits, which a user may loosen."""
    return _masks(problem)[0]


def _masks(problem: Problem) -> tuple[Array, Array]:
    """Mark the rows that are limits, and those of them that are last resorts."""
    every_row = np.ones(problem.program.row_count, dtype=bool)
    soft, last_resorts = np.zeros_like(every_row), np.zeros_like(every_row)
    for limit in problem.limits(np.zeros(problem.program.size), every_row):
        soft[limit.row], last_resorts[limit.row] = True, limit.is_last_resort
    return soft, last_resorts


class _Change(NamedTuple):
    """A change names the limits to loosen, and a point that then fits."""

    limits: list[Limit]
    x: Array


class _ConflictSearch:
    """Finds the limits that conflict in an infeasible problem, and how to loosen them.

    Soft rows are the limits, which include constraints added in Pyomo; the other rows are hard. Sets of rows are masks.
    `finished` says whether the search for a conflict ran to its end.
    """

    def __init__(self, problem: Problem, at: Array | None) -> None:
        self._problem = problem
        self._polyhedron = Polyhedron(problem.scaled, at)
        soft, self._last_resorts = _masks(problem)
        self._soft, self._hard = soft & self._polyhedron.rows, ~soft
        self.finished = False
        self._separate_conflicts = 1

    def smallest_conflict(self) -> Array | None:
        """Find as few limits as possible that cannot all hold. Return None if the hard rows alone cannot."""
        nearest = self._polyhedron.stretch(self._hard, self._soft)
        if nearest is None:
            return None
        # The rows that hold the least breach up contain a conflict, and so does each connected piece of them.
        breach, units = nearest.breach, self._problem.scaled.units
        suspects = self._soft & (np.abs(nearest.multipliers) * units.rows > _LEAST_MULTIPLIER * units.objective)
        piece = self._polyhedron.pieces(self._hard | suspects)
        broken = np.unique(piece[suspects & (breach > _BROKEN)])
        self._separate_conflicts = len(broken)
        within = np.zeros_like(suspects)
        if len(broken):
            suspects_by_piece = np.bincount(piece[suspects])
            within = piece == broken[suspects_by_piece[broken].argmin()]
        if not self._conflicts(within):
            within, suspects = np.ones_like(within), self._soft

        conflict = within & suspects
        is_irreducible = self._thin_out(conflict, within & self._hard)
        if is_irreducible and self._problem.seeks_smallest_conflict:
            return self._smaller_than(conflict)
        self.finished = is_irreducible
        return conflict

    def _thin_out(self, conflict: Array, hard: Array) -> bool:
        """Delete the rows that the conflict does not need, many at a time at first. Tell whether each was tried."""
        budget, stuck = _budget_for(hard), False
        while True:
            rows = np.flatnonzero(conflict)
            one_by_one = len(rows) <= budget and (stuck or len(rows) <= _FEW or self._problem.seeks_smallest_conflict)
            group_count = len(rows) if one_by_one else min(budget, _GROUPS)
            groups = np.array_split(rows, group_count) if len(rows) else []
            for group in groups:
                conflict[group] = False
                conflict[group] = not self._conflicts(hard | conflict)
            budget -= len(groups)
            stuck = conflict.sum() == len(rows)
            if len(groups) == len(rows) or budget <= 0 or (stuck and len(rows) > budget):
                return len(groups) == len(rows)

    def _conflicts(self, rows: Array) -> bool:
        return self._polyhedron.stretch(rows, np.zeros_like(rows)) is None

    def _smaller_than(self, conflict: Array) -> Array:
        """Find a smallest conflict, or return the given one if the LPs run out first.

        Whatever the plan, every conflict holds a row that the plan breaks. So the search collects the rows that several
        plans break, and tries the fewest rows that include one from each plan.
        """
        broken_sets: list[Array] = []
        candidate = np.zeros_like(conflict)
        while conflict.sum() > 1 and candidate.sum() < conflict.sum():
            if _BUDGET_PARTS * len(broken_sets) >= _budget_for(self._hard):
                return conflict
            found = self._polyhedron.stretch(self._hard | candidate, self._soft & ~candidate)
            if found is None:
                conflict = candidate
                break
            broken_sets.append(self._soft & ~candidate & (found.breach > _BROKEN))
            if not broken_sets[-1].any():
                return conflict
            candidate = _fewest_meeting_all(np.array(broken_sets))
        self.finished = True
        return conflict

    def mend(self, conflict: Array) -> _Change | None:
        """Find a change to the limits that makes the problem feasible.

        One kind of limit, or one limit, is preferred to a mix, and a new value to a removal.
        """
        tried = 0  # No single limit can mend several separate conflicts.
        if self._separate_conflicts <= 1:
            tried = min(_MOST_SINGLES, _budget_for(self._hard) // _BUDGET_PARTS)
        singles = [np.arange(len(conflict)) == row for row in np.flatnonzero(conflict)[::-1][:tried]]
        choices = [
            *self._kinds_in(conflict),
            *(rows for rows in singles if not (rows & self._last_resorts).any()),
            self._soft & ~self._last_resorts,
            self._soft,
        ]
        fallback = None
        for elastic in choices:
            if change := self.loosening(elastic):
                fallback = fallback or change
                if all(limit.value_that_fits is not None or limit.instead for limit in change.limits):
                    return change
        return fallback

    def _kinds_in(self, conflict: Array) -> list[Array]:
        """List all the rows of each kind of limit in the conflict. Kinds that offer another way out come first."""
        anywhere = np.zeros(self._problem.program.size)
        members = sorted(
            self._problem.limits(anywhere, conflict & ~self._last_resorts), key=lambda limit: not limit.instead
        )
        kinds = {limit.kind: np.zeros_like(conflict) for limit in members if limit.kind}
        if not kinds:
            return []
        for limit in self._problem.limits(anywhere, self._soft):
            if limit.kind in kinds:
                kinds[limit.kind][limit.row] = True
        return list(kinds.values())

    def loosening(self, elastic: Array) -> _Change | None:
        """Find the least change to these rows alone that lets all the linear rows hold."""
        found = self._polyhedron.stretch(~elastic, elastic)
        if found is None:
            return None
        changed = elastic & (found.breach > (0 if elastic.sum() == 1 else _NEEDS_LOOSENING))
        return _Change(list(self._problem.limits(found.x, changed)), found.x) if changed.any() else None


def _budget_for(rows: Array) -> int:
    """Work out how many LPs of this size a diagnosis may take."""
    return min(_MOST_LPS, max(_FEWEST_LPS, _LPS_TIMES_ROWS // max(int(rows.sum()), 1)))


def _fewest_meeting_all(sets: Array) -> Array:
    """Find the fewest rows that include one from each of the sets, with an integer program."""
    used = np.flatnonzero(sets.any(axis=0))
    ones = np.ones(len(used))
    from scipy.optimize import Bounds, LinearConstraint, milp

    found = milp(ones, integrality=ones, bounds=Bounds(0, 1), constraints=LinearConstraint(sets[:, used] * 1.0, lb=1))
    return np.isin(np.arange(sets.shape[1]), used[found.x > 0.5])


def _proved_conflict(problem: Problem, search: _ConflictSearch, soft: Array, proof: Refutation) -> tuple[Array, bool]:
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


def _describe_nearest(problem: Problem, change: _Change) -> list[str]:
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
