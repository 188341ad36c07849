"""A year's cost per wage period: its mean payroll, its flexible staff and vacancies, and its one-off costs.

Each year's cost is in that year's money, which is today's unless there is a pay award.
"""

from __future__ import annotations

import functools
import math
import operator
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._organization.levels import Levels
from wfopt._organization.population import payroll_of
from wfopt._yearly.counts import gauss_nodes, mean_staff_beyond, times
from wfopt._yearly.functions import EXACT, Functions
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.plan import YearlyPlan, at_start
from wfopt._yearly.pool import Pool, PoolState
from wfopt._yearly.stocks import year_later
from wfopt._yearly.top_ups import TopUps

_FEWEST_SPANS = 4  # of a year in which the juniors may run out


class CostParts(NamedTuple):
    """A cost per wage period, by year and level, in its parts."""

    pay: Array  # of permanent staff and floaters
    temporary: Array
    hiring: Array
    layoffs: Array
    vacancies: Array
    moves: Array  # the paths' one-off costs, and the top-ups of people who were redeployed

    @property
    def total(self) -> Array:
        return functools.reduce(operator.add, self)

    def cash(self, paid_periods_per_year: float) -> Array:
        """Give the money that is spent in a year. Nobody is paid the cost of an empty post."""
        return (self.pay + self.temporary + self.hiring + self.layoffs + self.moves) * paid_periods_per_year


class Costs:
    """Costs any plan over one horizon. The coefficients are worked out once."""

    def __init__(self, horizon: Horizon) -> None:
        self._horizon, self.pool = horizon, Pool(horizon)
        self._payroll = _PayrollToMinYears(horizon)
        self._top_ups = TopUps(horizon) if len(horizon.levels.paths.redeployments) else None
        # A floaters' payroll shrinks by attrition and grows with their wages.
        self.floater_decay = horizon.forecast.attrition - horizon.levels.floater_wages.growth

    def of(self, plan: YearlyPlan, floater_pay: Array, pool: PoolState, functions: Functions) -> CostParts:
        """Give the cost by year and level. `floater_pay` is the floaters' payroll at year ends, in entry wages."""
        permanent_pay = self._payroll.of(plan, functions) + self.pool.pay(pool, functions)
        return self.with_pay(plan, floater_pay, permanent_pay)

    def with_pay(self, plan: YearlyPlan, floater_pay: Array, permanent_pay: Array) -> CostParts:
        """Give the cost by year and level, given the permanent staff's payroll in today's money. It is then linear."""
        horizon = self._horizon
        forecast, today = horizon.forecast, horizon.mismatch_today
        temp_wage = np.where(forecast.temp_wage > 0, forecast.temp_wage, np.nan)
        parts = CostParts(
            pay=permanent_pay + self._floaters(plan, floater_pay),
            temporary=_mean_of_both_ends(plan.temporary, today.temporary, temp_wage, horizon.levels.temp_wage),
            hiring=self._one_off("hiring_cost", plan.external_hires + plan.floater_hires),
            layoffs=self._one_off("layoff_cost", plan.layoffs),
            vacancies=_mean_of_both_ends(plan.vacant, today.vacant, forecast.costs["vacancy_cost"], 0.0),
            moves=self._moves(plan),
        )
        if not forecast.pay_award.any():
            return parts
        return CostParts(*(forecast.price_index[:, None] * part for part in parts))

    def in_numbers(self, plan: YearlyPlan) -> CostParts:
        """Give the cost by year and level of a plan that is numbers, not Pyomo variables."""
        return self.of(plan, self.floater_pay_of(plan), self.pool.state_of(plan), EXACT)

    def today(self) -> CostParts:
        """Give each level's cost now: its payroll, its temporary staff and its vacancies."""
        horizon, levels, today = self._horizon, self._horizon.levels, self._horizon.mismatch_today
        vacancy_cost = np.nan_to_num(horizon.forecast.costs["vacancy_cost"][0])
        return CostParts(
            pay=payroll_of(horizon.today, levels),
            temporary=today.temporary * levels.temp_wage,
            hiring=np.zeros(len(levels)),
            layoffs=np.zeros(len(levels)),
            vacancies=today.vacant * vacancy_cost,
            moves=np.zeros(len(levels)),
        )

    def floater_pay_of(self, plan: YearlyPlan) -> Array:
        """Follow the floaters' payroll through a plan that is numbers. There are no floaters today."""
        pay = [np.zeros(len(self._horizon.levels))]
        for hires, decay in zip(plan.floater_hires, self.floater_decay, strict=True):
            pay.append(year_later(pay[-1], hires, decay))
        return np.array(pay[1:])

    def _floaters(self, plan: YearlyPlan, floater_pay: Array) -> Array:
        """Give the year's mean pay of the floaters who were there at its start, and of those hired during it."""
        entry_wage = self._horizon.levels.floater_wages.entry
        [into], [weight] = gauss_nodes(np.zeros(1), np.ones(1))
        per_floater = entry_wage * accumulated(self.floater_decay, 1.0)
        per_hire = entry_wage * (accumulated(self.floater_decay[..., None], into) @ weight)
        return times(per_floater, at_start(floater_pay, 0.0)) + times(per_hire, plan.floater_hires)

    def _moves(self, plan: YearlyPlan) -> Array:
        """Charge each level for the people who leave it along a path."""
        levels, price = self._horizon.levels, self._horizon.forecast.path_cost
        one_off = levels.paths.out_of(times(price / levels.paid_periods_per_year, plan.on_paths))
        return one_off + self._top_ups.of(plan.redeployments) if self._top_ups else one_off

    def _one_off(self, key: str, people: Array) -> Array:
        """Charge the cost column `key` on so many people a year, and spread that over the year's wage periods."""
        price = np.nan_to_num(self._horizon.forecast.costs[key])
        return times(price / self._horizon.levels.paid_periods_per_year, people)


def _mean_of_both_ends(people: Array, today: Array, price: Array, price_today: Array | float) -> Array:
    """Cost the mean of the people at a year's start and at its end.

    In a year without a price, those who are still there at its start keep the price of the year before.
    """
    price_at_start = np.nan_to_num(np.where(np.isnan(price), at_start(price, price_today), price))
    return times(price_at_start / 2, at_start(people, today)) + times(np.nan_to_num(price) / 2, people)


class _PayrollToMinYears:
    """Each year's mean payroll as if pay stopped rising at min_years. `Pool` adds the rest.

    A wage is a sum of rises, so the payroll is each rise times the staff who have reached it. That is linear, except in
    a year in which juniors may go: there a count can run out, so it is taken in short spans and never below zero.
    """

    def __init__(self, horizon: Horizon) -> None:
        self._horizon, (years, level_count) = horizon, horizon.shape
        rises = rises_to_min_years(horizon.levels)
        year, entry = np.indices((years, len(rises[0]))).reshape(2, -1)
        level, seniority, rise = (values[entry] for values in rises)
        may_run_out = horizon.pool_may_be_overdrawn[year, level] & (seniority > 0)

        at = np.flatnonzero(~may_run_out)
        staff = mean_staff_beyond(horizon, year[at], level[at], seniority[at], np.zeros(len(at)), np.ones(len(at)))
        self._linear = staff.summed((year * level_count + level)[at], rise[at], years * level_count)

        spans = max(horizon.steps, _FEWEST_SPANS)
        at, span = np.repeat(np.flatnonzero(may_run_out), spans), np.tile(np.arange(spans), may_run_out.sum())
        self._in_spans = mean_staff_beyond(
            horizon, year[at], level[at], seniority[at], span / spans, (span + 1) / spans
        )
        self._rise_in_span = rise[at] / spans

    def of(self, plan: YearlyPlan, functions: Functions) -> Array:
        horizon, counts = self._horizon, self._in_spans
        payroll = self._linear.of(plan, horizon.permanent_today).reshape(horizon.shape)
        staff = functions.positive(counts.of(plan, horizon.permanent_today), horizon.level_size[counts.level])
        np.add.at(payroll, (counts.year, counts.level), self._rise_in_span * staff)
        return payroll


def rises_to_min_years(levels: Levels) -> tuple[Array, Array, Array]:
    """List the level, the seniority and the size of each rise in pay up to min_years.

    The entry wage counts as a rise at seniority 0, and exponential growth as a rise at each of Gauss's nodes.
    """
    wages = levels.wages
    on_scale = wages.rise_year <= levels.min_years[wages.rise_level]
    is_junior = np.arange(math.ceil(levels.min_years.max())) < levels.min_years[:, None]
    growing, year = np.nonzero(is_junior & (wages.growth > 0)[:, None])
    node, weight = gauss_nodes(year * 1.0, np.minimum(year + 1, levels.min_years[growing]))
    growth = wages.growth[growing, None]
    grown_by = wages.entry[growing, None] * growth * np.exp(growth * node) * weight
    return (
        np.concatenate([np.arange(len(levels)), wages.rise_level[on_scale], np.repeat(growing, node.shape[1])]),
        np.concatenate([np.zeros(len(levels)), wages.rise_year[on_scale], node.ravel()]),
        np.concatenate([wages.entry, wages.rise[on_scale], grown_by.ravel()]),
    )
