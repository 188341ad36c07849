"""Why a model is infeasible: a smallest set of limits that conflict, and a change that mends it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from wfopt._errors import InfeasibleError
from wfopt._optimization.ipopt import FEASIBLE
from wfopt._optimization.linear import Polyhedron
from wfopt._optimization.staffing import LimitRow, Staffing
from wfopt._organization.columns import COLUMNS_AND_LIMITS, COMPANY_LIMITS, DEFAULT_UNIT, as_percent, is_share
from wfopt._organization.levels import Array

_BROKEN = 2e-9
_MOST_LPS = 400
_LPS_TIMES_ROWS = 500_000
_MOST_LISTED = 12


def is_feasible(staffing: Staffing) -> bool:
    """Whether the linear constraints can hold: the all-permanent plan may show it, or else an LP decides."""
    program = staffing.program
    witness = staffing.all_permanent(np.zeros(program.size))
    with np.errstate(all="ignore"):
        return program.violation(witness) <= FEASIBLE / 1e3 or not Polyhedron(program).is_empty()


def diagnose(staffing: Staffing) -> InfeasibleError:
    search = _Search(staffing)
    conflict = search.smallest_conflict()
    if conflict is None:
        return InfeasibleError(
            "No plan exists even without any limit: the variables' bounds or fixed values rule out a steady "
            "state. Widen the bounds that were changed, or unfix variables."
        )
    anywhere = np.zeros(staffing.program.size)
    members = _entries(staffing, conflict, anywhere, loosened=False)
    changed, point = search.mend(conflict)
    remedy = _entries(staffing, changed, point, loosened=True)

    lines = [
        "No plan meets the limits. " + ("This one cannot hold:" if len(members) == 1 else "These cannot all hold:")
    ]
    lines += _listed([_place(entry) + ("" if entry["limit"] is None else f" = {_value(entry)}") for entry in members])
    if not search.finished:
        lines.append("(The search was cut short, so a smaller set may exist.)")
    lines.append("The model becomes feasible if you:")
    lines += _listed(
        [
            f"remove {_place(entry)}" if entry["limit"] is None else f"set {_place(entry)} to {_value(entry)}"
            for entry in remedy
        ]
    )
    return InfeasibleError("\n".join(lines), members, remedy)


class _Search:
    """Soft rows are the user's: limits, and linear constraints added in Pyomo. Sets of rows are masks."""

    def __init__(self, staffing: Staffing) -> None:
        program = staffing.program
        self._staffing = staffing
        self._polyhedron = Polyhedron(program)
        self._soft = ~staffing.is_own_row & program.is_linear
        self._rate_caps = np.zeros(program.row_count, dtype=bool)
        for limit in staffing.limit_rows(np.zeros(program.size), staffing.is_own_row):
            self._soft[limit.row] = True
            self._rate_caps[limit.row] = limit.key == "max_promotion_rate"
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

    def mend(self, conflict: Array) -> tuple[Array, Array]:
        """Rows to loosen and a plan that then fits; one row if one will do, and a new value before a removal."""
        everything = np.ones_like(conflict)
        tried = min(_MOST_LISTED, _budget_for(self._hard) // 3) if self._separate_conflicts <= 1 else 0
        singles = [np.arange(len(conflict)) == row for row in np.flatnonzero(conflict)[::-1][:tried]]
        # A looser rate cap mends little, and an empty ready pool would need it gone, so it comes last.
        choices = [
            *(rows for rows in singles if not (rows & self._rate_caps).any()),
            self._soft & ~self._rate_caps,
            self._soft,
        ]
        fallback = None
        for elastic in choices:
            if found := self._polyhedron.stretch(everything & ~elastic, elastic):
                x, changed = (
                    found[0],
                    elastic & (found[1] > 0 if elastic.sum() == 1 else found[1] > _BROKEN / 10),
                )
                fallback = fallback or (changed, x)
                if all(entry["limit"] is not None for entry in _entries(self._staffing, changed, x, loosened=True)):
                    return changed, x
        return fallback or (self._soft, np.zeros(self._staffing.program.size))


def _budget_for(rows: Array) -> int:
    """How many LPs of this size a diagnosis may take."""
    return min(_MOST_LPS, max(6, _LPS_TIMES_ROWS // max(int(rows.sum()), 1)))


def _fewest_meeting_all(sets: Array) -> Array:
    used = np.flatnonzero(sets.any(axis=0))
    ones = np.ones(len(used))
    found = milp(ones, integrality=ones, bounds=Bounds(0, 1), constraints=LinearConstraint(sets[:, used] * 1.0, lb=1))
    return np.isin(np.arange(sets.shape[1]), used[found.x > 0.5])


def _entries(staffing: Staffing, rows: Array, x: Array, *, loosened: bool) -> list[dict[str, Any]]:
    entries = [
        {
            "constraint": limit.key,
            "unit": limit.unit,
            "level": limit.level,
            "limit": _value_that_fits(limit) if loosened else limit.limit,
        }
        for limit in staffing.limit_rows(x, rows)
    ]
    for row in np.flatnonzero(rows & ~staffing.is_own_row):
        entries.append(
            {"constraint": staffing.program.constraints[row].name, "unit": None, "level": None, "limit": None}
        )
    return sorted(entries, key=lambda entry: entry["level"] is not None)


def _value_that_fits(limit: LimitRow) -> float | None:
    """The plan's own figure, rounded to three digits on the safe side; None if no finite value will do."""
    column = COLUMNS_AND_LIMITS[limit.key]
    if not limit.actual < column.most / 2 or limit.base < 1e-9:
        return None
    if limit.actual <= 1e-12:
        return column.least
    digits = 2 - math.floor(math.log10(limit.actual))
    scaled = limit.actual * 10**digits
    value = (math.floor(scaled + 1e-9) if limit.key.startswith("min_") else math.ceil(scaled - 1e-9)) / 10**digits
    return min(max(round(value, digits), column.least), 1.0 if column.kind == "share" else column.most)


def _place(entry: dict[str, Any]) -> str:
    if entry["level"] is None:
        return f"limits.{entry['constraint']}" if entry["constraint"] in COMPANY_LIMITS else entry["constraint"]
    unit = "" if entry["unit"] == DEFAULT_UNIT else f"unit '{entry['unit']}', "
    return f"{entry['constraint']} at {unit}level '{entry['level']}'"


def _value(entry: dict[str, Any]) -> str:
    return as_percent(entry["limit"]) if is_share(entry["constraint"]) else f"{entry['limit']:.10g}"


def _listed(lines: list[str]) -> list[str]:
    more = [f"... and {len(lines) - _MOST_LISTED:,} more"] if len(lines) > _MOST_LISTED else []
    return [f"  - {line}" for line in lines[:_MOST_LISTED] + more]
