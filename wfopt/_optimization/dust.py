"""Turn the traces that an interior-point method leaves, such as 1e-11 of a person, into exact zeros."""

from __future__ import annotations

import numpy as np

from wfopt._optimization.staffing import Staffing
from wfopt._organization.levels import Array, Levels
from wfopt._organization.plan import Plan
from wfopt._steady_state.flows import Flows, complete_plan, descend
from wfopt._steady_state.limits import TOLERANCE, breaches

_THRESHOLDS = (1e-5, 1e-6, 1e-7, 1e-8, 1e-10, 1e-12)
_HARMLESS_CHANGE = 1e-8
_HARMLESS_VIOLATION = 1e-7


def without_dust(staffing: Staffing, x: Array) -> Array:
    """The most thoroughly cleaned point that is still feasible at the same cost; size alone does not make dust."""
    program = staffing.program
    objective = program.objective(x)
    plans, sizes = staffing.plans(x), staffing.plans(np.ones(program.size))
    for threshold in _THRESHOLDS:
        cleaned = [
            _cleaned(part.levels, plan, size, threshold)
            for part, plan, size in zip(staffing.parts, plans, sizes, strict=True)
        ]
        candidate = staffing.point(cleaned, x)
        with np.errstate(all="ignore"):
            if (
                abs(program.objective(candidate) - objective) <= _HARMLESS_CHANGE * max(abs(objective), 1)
                and program.violation(candidate) <= _HARMLESS_VIOLATION
                and all(_keeps_limits(part.levels, plan) for part, plan in zip(staffing.parts, cleaned, strict=True))
            ):
                return candidate
    return x


def _keeps_limits(levels: Levels, plan: Plan) -> bool:
    return all((breach <= TOLERANCE / 2).all() for _, breach in breaches(Flows(levels, plan)))


def _cleaned(levels: Levels, plan: Plan, size: Plan, threshold: float) -> Plan:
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
