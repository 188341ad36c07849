"""The search, by LPs, for a smallest set of limits that conflict and for a change that mends them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._solver.linear import Polyhedron
from wfopt._solver.problem import Limit, Problem

_BROKEN = 2e-9
_MOST_LPS = 400
_LPS_TIMES_ROWS = 500_000
_MOST_SINGLES = 12
_FEW = 24


def soft_rows(problem: Problem) -> Array:
    return _masks(problem)[0]


def _masks(problem: Problem) -> Array:
    """Which rows are limits, and which of those are last resorts."""
    masks = np.zeros((2, problem.program.row_count), dtype=bool)
    for limit in problem.limits(np.zeros(problem.program.size), ~masks[0]):
        masks[:, limit.row] = True, limit.is_last_resort
    return masks


class Change(NamedTuple):
    """Limits to loosen, and a point that then fits."""

    limits: list[Limit]
    x: Array


class ConflictSearch:
    """Soft rows are the limits, which include constraints added in Pyomo. Sets of rows are masks."""

    def __init__(self, problem: Problem, at: Array | None) -> None:
        self._problem = problem
        self._polyhedron = Polyhedron(problem.scaled, at)
        soft, self._last_resorts = _masks(problem)
        self._soft, self._hard = soft & self._polyhedron.rows, ~soft
        self.finished = False
        self._separate_conflicts = 1

    def smallest_conflict(self) -> Array | None:
        nearest = self._polyhedron.stretch(self._hard, self._soft)
        if nearest is None:
            return None
        # The rows that hold the least breach up contain a conflict, and so does each connected piece of them.
        breach, units = nearest.breach, self._problem.scaled.units
        suspects = self._soft & (np.abs(nearest.multipliers) * units.rows > 1e-12 * units.objective)
        piece = self._polyhedron.pieces(self._hard | suspects)
        broken = np.unique(piece[suspects & (breach > _BROKEN)])
        self._separate_conflicts = len(broken)
        within = piece == min(broken, key=np.bincount(piece[suspects], minlength=1).__getitem__, default=-2)
        if not self._conflicts(within):
            within, suspects = np.ones_like(within), self._soft

        conflict = within & suspects
        is_irreducible = self._thin_out(conflict, within & self._hard)
        if is_irreducible and self._problem.seeks_smallest_conflict:
            return self._smaller_than(conflict)
        self.finished = is_irreducible
        return conflict

    def _thin_out(self, conflict: Array, hard: Array) -> bool:
        """Delete the rows that the conflict does not need, many at a time at first; true if all were tried."""
        budget, stuck = _budget_for(hard), False
        while True:
            rows = np.flatnonzero(conflict)
            one_by_one = len(rows) <= budget and (stuck or len(rows) <= _FEW or self._problem.seeks_smallest_conflict)
            groups = np.array_split(rows, len(rows) if one_by_one else min(budget, 8)) if len(rows) else []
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
            broken_sets.append(self._soft & ~candidate & (found.breach > _BROKEN))
            if not broken_sets[-1].any():
                return conflict
            candidate = _fewest_meeting_all(np.array(broken_sets))
        self.finished = True
        return conflict

    def mend(self, conflict: Array) -> Change | None:
        """One kind of limit, or one limit, if that will do; and a new value before a removal."""
        tried = min(_MOST_SINGLES, _budget_for(self._hard) // 3) if self._separate_conflicts <= 1 else 0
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
        """For each kind of limit in the conflict, all rows of that kind. Those with another way out come first."""
        anywhere = np.zeros(self._problem.program.size)
        members = sorted(
            self._problem.limits(anywhere, conflict & ~self._last_resorts), key=lambda limit: not limit.instead
        )
        kinds = {limit.kind: np.zeros_like(conflict) for limit in members if limit.kind}
        for limit in self._problem.limits(anywhere, self._soft) if kinds else ():
            if limit.kind in kinds:
                kinds[limit.kind][limit.row] = True
        return list(kinds.values())

    def loosening(self, elastic: Array) -> Change | None:
        """The least change to these rows alone that lets all the linear rows hold."""
        if not (found := self._polyhedron.stretch(~elastic, elastic)):
            return None
        changed = elastic & (found.breach > (0 if elastic.sum() == 1 else _BROKEN / 10))
        return Change(list(self._problem.limits(found.x, changed)), found.x) if changed.any() else None


def _budget_for(rows: Array) -> int:
    """How many LPs of this size a diagnosis may take."""
    return min(_MOST_LPS, max(6, _LPS_TIMES_ROWS // max(int(rows.sum()), 1)))


def _fewest_meeting_all(sets: Array) -> Array:
    used = np.flatnonzero(sets.any(axis=0))
    ones = np.ones(len(used))
    from scipy.optimize import Bounds, LinearConstraint, milp

    found = milp(ones, integrality=ones, bounds=Bounds(0, 1), constraints=LinearConstraint(sets[:, used] * 1.0, lb=1))
    return np.isin(np.arange(sets.shape[1]), used[found.x > 0.5])
