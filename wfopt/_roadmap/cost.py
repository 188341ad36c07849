"""A year's cost per wage period: its mean payroll, its flexible staff and vacancies, and its one-off costs.

Each year's cost is in that year's money, which is today's unless there is a pay award.
"""

from __future__ import annotations

import functools
import math
import operator
from typing import Any, NamedTuple

import numpy as np

from wfopt._core.arrays import Array, accumulated, sums
from wfopt._model.levels import Levels
from wfopt._model.population import payroll_of
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import EXACT, Functions, YearlyPlan, at_start
from wfopt._roadmap.pool import Pool, PoolState
from wfopt._roadmap.stocks import gauss_nodes, mean_staff_beyond, times, year_later

_NOBODY = 1e-9  # of a level's size
_FEWEST_SPANS = 4  # of a year in which the juniors may run out
_WAITS = np.arange(0, 40.5, 0.5)  # Past min_years, a wage that grows is taken to rise in steps after these years.
_COUNTED = 0.99  # This share of each rise is counted, because the staff who have reached it are found by sampling.


class CostParts(NamedTuple):
    """A cost per wage period, by year and level, in its parts."""

    pay: Array  # of permanent staff and floaters, less what short time saves
    temporary: Array
    hiring: Array
    layoffs: Array
    vacancies: Array
    moves: Array  # the paths' one-off costs, and the top-ups of people who were redeployed
    voluntary_exits: Array

    @property
    def total(self) -> Array:
        return functools.reduce(operator.add, self)

    def cash(self, paid_periods_per_year: float) -> Array:
        """Give the money that is spent in a year. Nobody is paid the cost of an empty post."""
        one_off = self.hiring + self.layoffs + self.moves + self.voluntary_exits
        return (self.pay + self.temporary + one_off) * paid_periods_per_year


class Costs:
    """Costs any plan over one horizon. The coefficients are worked out once."""

    def __init__(self, horizon: Horizon) -> None:
        self._horizon, self.pool = horizon, Pool(horizon)
        self._payroll = _PayrollToMinYears(horizon)
        self._top_ups = TopUps(horizon) if len(horizon.levels.paths.redeployments) else None
        # A floaters' payroll shrinks by attrition and grows with their wages.
        self.floater_decay = horizon.forecast.attrition - horizon.levels.floater_wages.growth

    def of(
        self, plan: YearlyPlan, floater_pay: Array, pool: PoolState, functions: Functions, on_step: Array | None = None
    ) -> CostParts:
        """Give the cost by year and level. `floater_pay` is the floaters' payroll at year ends, in entry wages.

        `on_step` may stand for the positive part of `counts_that_may_run_out`, which keeps a program linear.
        """
        if on_step is None:
            sizes = self._horizon.level_size[self._payroll.in_spans.level]
            on_step = functions.positive(self.counts_that_may_run_out(plan), sizes)
        permanent_pay = self._payroll.of(plan, on_step) + self.pool.pay(plan, pool, functions)
        return self.with_pay(plan, floater_pay, permanent_pay)

    def counts_that_may_run_out(self, plan: YearlyPlan) -> Array:
        """Count the staff who have reached each step of pay, in each part of a year in which juniors may go."""
        return self._payroll.in_spans.of(plan, self._horizon.permanent_today)

    def keys_that_may_run_out(self) -> list[tuple[Any, ...]]:
        """Give each of those counts a key: its unit, level and year, and a number."""
        counts = self._payroll.in_spans
        return [(*key, number) for number, key in enumerate(self._horizon.keys[counts.year, counts.level], 1)]

    def with_pay(self, plan: YearlyPlan, floater_pay: Array, permanent_pay: Array) -> CostParts:
        """Give the cost by year and level, given the permanent staff's payroll in today's money. It is then linear."""
        horizon = self._horizon
        forecast, today = horizon.forecast, horizon.mismatch_today
        temp_wage = np.where(forecast.temp_wage > 0, forecast.temp_wage, np.nan)
        parts = CostParts(
            pay=permanent_pay + self._floaters(plan, floater_pay) + self._short_time(plan),
            temporary=_mean_of_both_ends(plan.temporary, today.temporary, temp_wage, horizon.levels.temp_wage),
            hiring=self._one_off("hiring_cost", plan.external_hires + plan.floater_hires)
            + self._hiring_for_pools(plan),
            layoffs=self._one_off("layoff_cost", plan.layoffs),
            vacancies=_mean_of_both_ends(plan.vacant, today.vacant, forecast.costs["vacancy_cost"], 0.0),
            moves=self._moves(plan),
            voluntary_exits=self._one_off("voluntary_exit_cost", plan.voluntary_exits),
        )
        if (forecast.price_index == 1).all():
            return parts
        return CostParts(*(forecast.price_index[:, None] * part for part in parts))

    def in_numbers(self, plan: YearlyPlan) -> CostParts:
        """Give the cost by year and level of a plan that is numbers, not Pyomo variables."""
        return self.of(plan, self.floater_pay_of(plan), self.pool.state_of(plan), EXACT)

    def today(self) -> CostParts:
        """Give each level's cost now: its payroll, its temporary staff and its vacancies."""
        horizon, levels, today = self._horizon, self._horizon.levels, self._horizon.mismatch_today
        vacancy_cost = np.nan_to_num(horizon.forecast.costs["vacancy_cost"][0])
        parts = CostParts(
            pay=payroll_of(horizon.today, levels) + horizon.forecast.floater_pay_today * levels.floater_wages.entry,
            temporary=today.temporary * levels.temp_wage,
            hiring=np.zeros(len(levels)),
            layoffs=np.zeros(len(levels)),
            vacancies=today.vacant * vacancy_cost,
            moves=np.zeros(len(levels)),
            voluntary_exits=np.zeros(len(levels)),
        )
        return CostParts(*(horizon.forecast.price_today * part for part in parts))

    def floater_pay_of(self, plan: YearlyPlan) -> Array:
        """Follow the floaters' payroll through a plan that is numbers."""
        pay = [self._horizon.forecast.floater_pay_today]
        for hires, decay in zip(plan.floaters_placed, self.floater_decay, strict=True):
            pay.append(year_later(pay[-1], hires, decay))
        return np.array(pay[1:])

    def _floaters(self, plan: YearlyPlan, floater_pay: Array) -> Array:
        """Give the year's mean pay of the floaters who were there at its start, and of those placed during it.

        Floaters who move take their entry wage along. What they earn above it stays with the level that they leave.
        """
        entry_wage = self._horizon.levels.floater_wages.entry
        [into], [weight] = gauss_nodes(np.zeros(1), np.ones(1))
        per_floater = entry_wage * accumulated(self.floater_decay, 1.0)
        per_hire = entry_wage * (accumulated(self.floater_decay[..., None], into) @ weight)
        pay_at_start = at_start(floater_pay, self._horizon.forecast.floater_pay_today)
        return times(per_floater, pay_at_start) + times(per_hire, plan.floaters_placed)

    def _hiring_for_pools(self, plan: YearlyPlan) -> Array | float:
        """Raise the cost of hiring a pool's floater to that of its dearest level, so that no detour saves it."""
        levels, price = self._horizon.levels, self._horizon.forecast.costs["hiring_cost"]
        more = np.zeros(price.shape)
        for pool in levels.pools:
            more[:, pool] = price[:, pool].max(axis=1, keepdims=True) - price[:, pool]
        return times(more / levels.paid_periods_per_year, plan.floater_hires) if more.any() else 0.0

    def _short_time(self, plan: YearlyPlan) -> Array | float:
        """Give the change in pay from the hours that are given up, at each level's mean pay today."""
        share_paid = self._horizon.forecast.costs["short_time_pay"]
        if np.isnan(share_paid).all():
            return 0.0
        return _mean_of_both_ends(plan.short_time, np.zeros(1), (share_paid - 1) * mean_pay_today(self._horizon), 0.0)

    def _moves(self, plan: YearlyPlan) -> Array:
        """Charge each level for the people who leave it along a path."""
        levels, price = self._horizon.levels, self._horizon.forecast.path_cost
        one_off = levels.paths.out_of(times(price / levels.paid_periods_per_year, plan.on_paths))
        if not self._top_ups:
            return one_off
        return one_off + self._top_ups.of(levels.paths.arriving(plan.on_paths)[:, len(levels.moves) :])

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
        self.in_spans = mean_staff_beyond(horizon, year[at], level[at], seniority[at], span / spans, (span + 1) / spans)
        self._rise_in_span = rise[at] / spans

    def of(self, plan: YearlyPlan, on_step: Array) -> Array:
        """Give the payroll, where `on_step` is the positive part of the counts `in_spans`."""
        payroll = self._linear.of(plan, self._horizon.permanent_today).reshape(self._horizon.shape)
        np.add.at(payroll, (self.in_spans.year, self.in_spans.level), self._rise_in_span * on_step)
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


class TopUps:
    """Costs the pay that keeps redeployed people from taking a cut. It is linear in the people moved.

    They start at the destination with no seniority. While its scale is lower, each is topped up to today's mean wage of
    the source's ready pool, with the destination's on-costs, for as long as they stay.
    """

    def __init__(self, horizon: Horizon) -> None:
        self._horizon, self._paths = horizon, horizon.levels.paths.redeployments
        # Only a year in which the source may shed people can have redeployments.
        self._year, self._path = np.nonzero(horizon.most_shed[:, self._paths.source] > 0)
        wage = protected_wages(horizon)[self._paths.source] * (1 + horizon.levels.on_costs[self._paths.target])
        self._paid = [
            _paid_by_year(horizon, year, self._paths.target[path], wage[path])
            for year, path in zip(self._year.tolist(), self._path.tolist(), strict=True)
        ]

    def of(self, redeployments: Array) -> Array:
        """Give each year's mean top-ups per wage period, by the level that the people left."""
        paid = np.full(self._horizon.shape, 0.0, dtype=redeployments.dtype)
        for year, path, per_person in zip(self._year, self._path, self._paid, strict=True):
            paid[:, self._paths.source[path]] += times(per_person, redeployments[year, path : path + 1])
        return paid


def protected_wages(horizon: Horizon) -> Array:
    """Give today's mean wage of each level's ready pool, without on-costs.

    Where the pool is empty it is the whole level's mean, and where that is empty too, the entry wage.
    """
    levels, today, wages = horizon.levels, horizon.today, horizon.levels.wages
    reached = today.beyond(wages.rise_level, np.maximum(wages.rise_year, levels.min_years[wages.rise_level]))
    pool_payroll = today.ready_payroll + sums(wages.rise_level, wages.rise * reached, len(levels))
    has_pool = horizon.ready_today > _NOBODY * horizon.level_size
    return np.divide(pool_payroll, horizon.ready_today, out=mean_pay_today(horizon), where=has_pool) / (
        1 + levels.on_costs
    )


def mean_pay_today(horizon: Horizon) -> Array:
    """Give the mean wage of each level's permanent staff, with on-costs. An empty level has its entry wage."""
    staff, payroll = horizon.permanent_today, payroll_of(horizon.today, horizon.levels)
    return np.divide(payroll, staff, out=horizon.levels.wages.entry.copy(), where=staff > _NOBODY * horizon.level_size)


def _paid_by_year(horizon: Horizon, year: int, level: int, protected: float) -> Array:
    """Give each year's mean top-up for a flow of one person a year into `level`, throughout one `year`.

    That is a double integral, over the moment of the move and the moment of the payment. A scale steps up at whole
    years of seniority, so it is taken apart where the payment comes later in its year than the move did, and earlier.
    """
    [into], [into_weight] = gauss_nodes(np.zeros(1), np.ones(1))
    spans = [gauss_nodes(into, np.ones(len(into))), gauss_nodes(np.zeros(len(into)), into)]
    paid_into, weight = (np.hstack(both) for both in zip(*spans, strict=True))
    moved_at, paid_at = year + into[:, None], np.arange(len(horizon.forecast))[:, None, None] + paid_into
    has_moved = paid_at > moved_at
    paid_at = np.maximum(paid_at, moved_at)

    wages, seniority = horizon.levels.wages, paid_at - moved_at
    own = wages.rise_level == level
    wage = wages.entry[level] * np.exp(wages.growth[level] * seniority)
    wage += (seniority[..., None] >= wages.rise_year[own]) @ wages.rise[own]
    staying = horizon.staying(np.array(level), moved_at, paid_at)
    return (np.maximum(protected - wage, 0) * staying * has_moved * weight * into_weight[:, None]).sum(axis=(1, 2))


def least_payroll(horizon: Horizon, plan: YearlyPlan, near: YearlyPlan) -> Array:
    """Bound the payroll of any `plan` from below, by year and level and in today's money.

    A payroll is each rise in pay, times the staff who have reached it. If everyone who is promoted or laid off were
    taken from those staff, their count would be linear, and no larger than it really is. Nor is a count ever below
    zero. So each rise may be paid to that linear count or to nobody, and either way the payroll is not overstated.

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
