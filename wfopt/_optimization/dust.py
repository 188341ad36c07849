"""Turn the traces that an interior-point method leaves, such as 1e-11 of a person, into exact zeros."""

from __future__ import annotations

import numpy as np

from wfopt._optimization.staffing import Staffing
from wfopt._organization.levels import Array, Levels
from wfopt._organization.plan import Plan
from wfopt._steady_state.flows import Flows, complete_plan, descend
from wfopt._steady_state.limits import COMPANY_WIDE, TOLERANCE, breaches

_THRESHOLDS = np.array([1e-5, 1e-6, 1e-7, 1e-8, 1e-10, 1e-12])
_HARMLESS_CHANGE = 1e-8
_HARMLESS_VIOLATION = 1e-7


def without_dust(staffing: Staffing, x: Array) -> Array:
    """The most thoroughly cleaned point that is still feasible at the same cost.

    Size alone does not make dust: where cleaning breaks a constraint, that unit is cleaned more gently.
    """
    program, parts = staffing.program, staffing.parts
    objective = program.objective(x)
    plans, sizes = staffing.plans(x), staffing.plans(np.ones(program.size))
    unit_of = _unit_of_columns(staffing)
    gentleness = np.zeros(unit_of.max() + 1, dtype=int)
    while gentleness.min() < len(_THRESHOLDS):
        thresholds = _THRESHOLDS.take(gentleness, mode="clip")[unit_of]
        cleaned = [
            _cleaned(part.levels, plan, size, thresholds[part.columns][: len(part.levels)])
            for part, plan, size in zip(parts, plans, sizes, strict=True)
        ]
        given_up = (gentleness >= len(_THRESHOLDS))[unit_of]
        candidate = np.where(given_up, x, staffing.point(cleaned, x))
        with np.errstate(all="ignore"):
            harmed = _harmed_columns(staffing, candidate) & ~given_up
            same_cost = abs(program.objective(candidate) - objective) <= _HARMLESS_CHANGE * max(abs(objective), 1)
            if same_cost and not harmed.any() and program.violation(candidate) <= _HARMLESS_VIOLATION:
                return candidate
        gentleness[unit_of[harmed] if harmed.any() else slice(None)] += 1
    return x


def _unit_of_columns(staffing: Staffing) -> Array:
    """Units numbered across all blocks. The user's own variables, which are never cleaned, count as one more."""
    units, first = [], 0
    for part in staffing.parts:
        units.append(np.tile(first + np.cumsum(part.levels.is_bottom) - 1, len(Plan._fields)))
        first = units[-1][-1] + 1
    return np.concatenate([*units, np.full(staffing.program.size - staffing.own_columns, first)])


def _harmed_columns(staffing: Staffing, x: Array) -> Array:
    program = staffing.program
    broken, harmed = (breach > _HARMLESS_VIOLATION for breach in program.breaches(x))
    harmed[program.jacobian_column[broken[program.jacobian_row]]] = True
    for part, plan in zip(staffing.parts, staffing.plans(x), strict=True):
        for family, breach in breaches(Flows(part.levels, plan)):
            at = family.level[breach > TOLERANCE / 2]
            harmed[part.columns][slice(None) if COMPANY_WIDE in at else at] = True
    return harmed


def _cleaned(levels: Levels, plan: Plan, size: Plan, threshold: Array) -> Plan:
    shares = np.array(plan[:3])
    shares[shares < threshold] = 0
    largest = shares.argmax(axis=0), np.arange(len(levels))
    shares[largest] = 0
    shares[largest] = 1 - shares.sum(axis=0)
    permanent, floater, temporary = shares

    # Where next to nobody is hired, promotions rise to fill every vacancy.
    flows = Flows(levels, plan)
    promotions = np.where(np.roll(flows.external_hires < threshold * flows.inflow, -1), np.inf, plan.promotions)
    promotions[(plan.promotions < threshold * size.promotions) | (permanent == 0)] = 0
    promotions = descend(levels, permanent, np.ones(len(levels)), promotions)
    return complete_plan(levels, permanent, floater, temporary, promotions)
