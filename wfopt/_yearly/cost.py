"""A year's cost per wage period: its mean payroll, flexible staff and vacancies, hires and layoffs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._organization.population import payroll_of
from wfopt._yearly.horizon import Horizon, YearlyPlan, before
from wfopt._yearly.pool import Exp, Pool, PoolState
from wfopt._yearly.stocks import carried
from wfopt._yearly.tally import Tally, gauss_nodes, mean_staff_from, times


class Costs:
    def __init__(self, horizon: Horizon) -> None:
        self._scenario, self.pool = horizon, Pool(horizon)
        self._payroll = _payroll_to_min_years(horizon)
        self._floater_decay = horizon.forecast.attrition - horizon.levels.floater_wages.growth

    def of(self, plan: YearlyPlan, floater_pay: Array, pool: PoolState, exp: Exp = np.exp) -> Array:
        """By year and level. `floater_pay` is the floaters' payroll at each year's end, in entry wages."""
        horizon, forecast, levels = self._scenario, self._scenario.forecast, self._scenario.levels
        permanent_before = before(plan.permanent, horizon.permanent_today)
        payroll = self._payroll.of(permanent_before, plan.arrivals, plan.exits).reshape(plan.permanent.shape)

        into, weight = gauss_nodes(np.zeros(1), np.ones(1))
        per_floater = levels.floater_wages.entry * accumulated(self._floater_decay, 1.0)
        per_floater_hired = levels.floater_wages.entry * (
            accumulated(self._floater_decay[..., None], into[0]) @ weight[0]
        )
        per_hire = forecast.hiring_cost / levels.paid_periods_per_year
        temporary_today, vacant_today, _ = horizon.unfilled_today
        return (
            payroll
            + times(per_floater, before(floater_pay, 0.0))
            + times((per_floater_hired + per_hire) * levels.has_floaters, plan.floater_hires)
            + times(per_hire, plan.external_hires)
            + times(np.nan_to_num(forecast.layoff_cost) / levels.paid_periods_per_year, plan.layoffs)
            + _at_both_ends(
                plan.temporary,
                temporary_today,
                np.where(forecast.temp_wage > 0, forecast.temp_wage, np.nan),
                levels.temp_wage,
            )
            + _at_both_ends(plan.vacant, vacant_today, forecast.vacancy_cost, 0.0)
            + self.pool.pay(pool, exp)
        )

    def next_floater_pay(self, pay: Array, hires: Array, at: Any) -> Array:
        return carried(pay, hires, self._floater_decay[at])

    def floater_pay_of(self, plan: YearlyPlan) -> Array:
        """Of a plan in numbers."""
        pay = [np.zeros(len(self._scenario.levels))]
        for year, hires in enumerate(plan.floater_hires):
            pay.append(self.next_floater_pay(pay[-1], hires, year))
        return np.array(pay[1:])

    def in_numbers(self, plan: YearlyPlan) -> Array:
        return self.of(plan, self.floater_pay_of(plan), self.pool.state_of(plan))

    def today(self) -> Array:
        """Each level's payroll, temporary staff and vacancies now."""
        horizon, levels = self._scenario, self._scenario.levels
        temporary, vacant, _ = horizon.unfilled_today
        payroll = payroll_of(horizon.today, levels)
        return payroll + temporary * levels.temp_wage + vacant * np.nan_to_num(horizon.forecast.vacancy_cost[0])


def _at_both_ends(people: Array, today: Array, price: Array, price_today: Array | float) -> Array:
    """The mean of a year's two ends. In a year without a price, those there at its start keep the last one."""
    at_start = np.nan_to_num(np.where(np.isnan(price), before(price, price_today), price))
    return times(at_start / 2, before(people, today)) + times(np.nan_to_num(price) / 2, people)


def _payroll_to_min_years(horizon: Horizon) -> Tally:
    """The mean payroll if pay stopped rising at min_years: each rise, times the staff who have reached it.

    The entry wage is a rise at seniority 0, and exponential growth is a rise at each of Gauss's nodes.
    """
    levels, wages, years = horizon.levels, horizon.levels.wages, len(horizon.forecast)
    early = wages.rise_year <= levels.min_years[wages.rise_level]
    grown, whole = np.nonzero(
        (np.arange(math.ceil(levels.min_years.max())) < levels.min_years[:, None]) & (wages.growth > 0)[:, None]
    )
    node, weight = gauss_nodes(whole * 1.0, np.minimum(whole + 1, levels.min_years[grown]))
    growth = wages.growth[grown, None]
    grown_by = wages.entry[grown, None] * growth * np.exp(growth * node) * weight

    level = np.concatenate([np.arange(len(levels)), wages.rise_level[early], np.repeat(grown, node.shape[1])])
    seniority = np.concatenate([np.zeros(len(levels)), wages.rise_year[early], node.ravel()])
    rise = np.concatenate([wages.entry, wages.rise[early], grown_by.ravel()])
    year, entry = np.indices((years, len(level))).reshape(2, -1)
    staff = mean_staff_from(horizon, year, level[entry], seniority[entry], (np.zeros(len(year)), np.ones(len(year))))
    return staff.summed(year * len(levels) + level[entry], rise[entry], years * len(levels))
