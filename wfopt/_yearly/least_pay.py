"""A lower bound on the permanent staff's payroll that is linear in a plan. It can prove a budget impossible.

A payroll is each rise in pay, times the staff who have reached it. If everyone who is promoted or laid off were taken
from those staff, their count would be linear, and no larger than it really is. Nor is a count ever below zero. So each
rise may be paid to that linear count or to nobody, and either way the payroll is not overstated.
"""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import Levels
from wfopt._yearly.cost import rises_to_min_years
from wfopt._yearly.counts import mean_staff_beyond
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.plan import YearlyPlan

_WAITS = np.arange(0, 40.5, 0.5)  # Past min_years, a wage that grows is taken to rise in steps after these years.
_COUNTED = 0.99  # This share of each rise is counted, because the staff who have reached it are found by sampling.


def least_payroll(horizon: Horizon, plan: YearlyPlan, near: YearlyPlan) -> Array:
    """Bound the payroll of any `plan` from below, by year and level and in today's money.

    The bound is as high as it can be at the plan `near`, which is numbers. In the look-ahead it is zero.
    """
    level, seniority, rise = map(np.concatenate, zip(*_rises(horizon.levels), strict=True))
    rise = np.where(seniority > 0, _COUNTED * rise, rise)
    payroll = np.full(horizon.shape, 0.0, dtype=plan.permanent.dtype)
    for year in range(horizon.forecast.shown):
        whole_year = np.zeros(len(level)), np.ones(len(level))
        staff = mean_staff_beyond(horizon, np.full(len(level), year), level, seniority, *whole_year)
        is_paid = staff.of(near, horizon.permanent_today) > 0
        payroll[year] = staff.summed(level, rise * is_paid, len(horizon.levels)).of(plan, horizon.permanent_today)
    return payroll


def _rises(levels: Levels) -> list[tuple[Array, Array, Array]]:
    """List the rises' levels, seniorities and sizes: up to min_years, on later steps of a scale, and by growth."""
    wages = levels.wages
    later = wages.rise_year > levels.min_years[wages.rise_level]
    growing = np.flatnonzero(wages.growth > 0)
    seniority = levels.min_years[growing, None] + _WAITS
    grown_by = np.diff(wages.entry[growing, None] * np.exp(wages.growth[growing, None] * seniority))
    return [
        rises_to_min_years(levels),
        (wages.rise_level[later], wages.rise_year[later], wages.rise[later]),
        (np.repeat(growing, grown_by.shape[1]), seniority[:, 1:].ravel(), grown_by.ravel()),
    ]
