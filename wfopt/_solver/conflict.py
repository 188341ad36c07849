"""Why a model is infeasible: a smallest set of limits that conflict, and a change that mends it."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from wfopt._arrays import Array
from wfopt._errors import InfeasibleError
from wfopt._solver.linear import Polyhedron
from wfopt._solver.problem import Limit, Problem

_BROKEN = 2e-9
_MOST_LPS = 400
_LPS_TIMES_ROWS = 500_000
_MOST_LISTED = 12


def diagnose(problem: Problem) -> InfeasibleError:
    search = _Search(problem)
    conflict = search.smallest_conflict()
    if conflict is None:
        return InfeasibleError(
            "No plan exists even without any limit: the variables' bounds or fixed values rule it out. "
            "Widen the bounds that were changed, or unfix variables."
        )
    members = _ordered(problem.limits(np.zeros(problem.program.size), conflict))
    remedy = search.mend(conflict)

    lines = [
        "No plan meets the limits. " + ("This one cannot hold:" if len(members) == 1 else "These cannot all hold:")
    ]
    lines += _listed([m.name if m.value is None else f"{m.name} = {m.show(m.value)}" for m in members])
    if not search.finished:
        lines.append("(The search was cut short, so a smaller set may exist.)")
    lines += ["The model becomes feasible if you:", *_listed([_change(limit) for limit in remedy])]
    return InfeasibleError(
        "\n".join(lines),
        [limit.keys | {"limit": limit.value} for limit in members],
        [limit.keys | {"limit": limit.value_that_fits} for limit in remedy],
    )


def _change(limit: Limit) -> str:
    if limit.value_that_fits is None:
        return f"remove {limit.name}"
    return f"set {limit.name} to {limit.show(limit.value_that_fits)}"


def _ordered(limits: Iterable[Limit]) -> list[Limit]:
    return sorted(limits, key=lambda limit: not limit.is_overall)


class _Search:
    """Soft rows are the user's: limits, and linear constraints added in Pyomo. Sets of rows are masks."""

    def __init__(self, problem: Problem) -> None:
        program = problem.scaled.program
        self._problem = problem
        self._polyhedron = Polyhedron(program)
        self._soft, self._last_resorts = np.zeros((2, program.row_count), dtype=bool)
        for limit in problem.limits(np.zeros(program.size), program.is_linear):
            self._soft[limit.row], self._last_resorts[limit.row] = True, limit.is_last_resort
        self._hard = ~self._soft
        self.finished = False
        self._separate_conflicts = 1

    def smallest_conflict(self) -> Array | None:
        nearest = self._polyhedron.stretch(self._hard, self._soft)
        if nearest is None:
            return None
        # The rows that hold the least breach up contain a conflict, and so does each connected piece of them.
        _, breach, pressed = nearest
        suspects = self._soft & pressed
        piece = self._polyhedron.pieces(self._hard | suspects)
        broken = np.unique(piece[suspects & (breach > _BROKEN)])
        self._separate_conflicts = len(broken)
        within = piece == min(broken, key=np.bincount(piece[suspects], minlength=1).__getitem__, default=-2)
        if not self._conflicts(within):
            within, suspects = np.ones_like(within), self._soft

        conflict = within & suspects
        return self._smaller_than(conflict) if self._thin_out(conflict, within & self._hard) else conflict

    def _thin_out(self, conflict: Array, hard: Array) -> bool:
        """Delete the rows that the conflict does not need, many at a time at first; true if all were tried."""
        budget = _budget_for(hard)
        while True:
            rows = np.flatnonzero(conflict)
            groups = np.array_split(rows, len(rows) if len(rows) <= budget else min(budget, 8)) if len(rows) else []
            for group in groups:
                conflict[group] = False
                conflict[group] = not self._conflicts(hard | conflict)
            budget -= len(groups)
            if len(groups) == len(rows) or budget <= 0 or conflict.sum() == len(rows):
                return len(groups) == len(rows)

    def _conflicts(self, rows: Array) -> bool:
        return self._polyhedron.stretch(rows, np.zeros_like(rows)) is None

    def _smaller_than(self, conflict: Array) -> Array:
        """Every conflict holds a row that any given plan breaks, so look for the fewest rows that meet them all."""
        broken_sets: list[Array] = []
        candidate = np.zeros_like(conflict)
        while conflict.sum() > 1 and candidate.sum() < conflict.sum():
            if 3 * len(broken_sets) >= _budget_for(self._hard):
                return conflict
            found = self._polyhedron.stretch(self._hard | candidate, self._soft & ~candidate)
            if found is None:
                conflict = candidate
                break
            broken_sets.append(self._soft & ~candidate & (found[1] > _BROKEN))
            if not broken_sets[-1].any():
                return conflict
            candidate = _fewest_meeting_all(np.array(broken_sets))
        self.finished = True
        return conflict

    def mend(self, conflict: Array) -> list[Limit]:
        """Limits to loosen, at a plan that then fits; one if one will do, and a new value before a removal."""
        tried = min(_MOST_LISTED, _budget_for(self._hard) // 3) if self._separate_conflicts <= 1 else 0
        singles = [np.arange(len(conflict)) == row for row in np.flatnonzero(conflict)[::-1][:tried]]
        choices = [
            *(rows for rows in singles if not (rows & self._last_resorts).any()),
            self._soft & ~self._last_resorts,
            self._soft,
        ]
        fallback = None
        for elastic in choices:
            if found := self._polyhedron.stretch(~elastic, elastic):
                x, breach, _ = found
                changed = elastic & (breach > (0 if elastic.sum() == 1 else _BROKEN / 10))
                remedy = _ordered(self._problem.limits(x * self._problem.scaled.units.columns, changed))
                fallback = fallback or remedy
                if all(limit.value_that_fits is not None for limit in remedy):
                    return remedy
        return fallback or _ordered(self._problem.limits(np.zeros(self._problem.program.size), self._soft))


def _budget_for(rows: Array) -> int:
    """How many LPs of this size a diagnosis may take."""
    return min(_MOST_LPS, max(6, _LPS_TIMES_ROWS // max(int(rows.sum()), 1)))


def _fewest_meeting_all(sets: Array) -> Array:
    used = np.flatnonzero(sets.any(axis=0))
    ones = np.ones(len(used))
    found = milp(ones, integrality=ones, bounds=Bounds(0, 1), constraints=LinearConstraint(sets[:, used] * 1.0, lb=1))
    return np.isin(np.arange(sets.shape[1]), used[found.x > 0.5])


def _listed(lines: list[str]) -> list[str]:
    more = [f"... and {len(lines) - _MOST_LISTED:,} more"] if len(lines) > _MOST_LISTED else []
    return [f"  - {line}" for line in lines[:_MOST_LISTED] + more]
