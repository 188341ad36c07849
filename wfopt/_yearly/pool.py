"""What the ready pool earns above the wage at min_years: the only part of a roadmap that is not linear.

Everyone in the pool has the same hazard P of promotion or layoff. It is taken as constant within a step, where
P · (the step's mean pool) = exits a year. All of this is exact in a steady state.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from wfopt._arrays import Array, sums
from wfopt._yearly.horizon import Horizon, YearlyPlan, before
from wfopt._yearly.tally import SAMPLES_A_YEAR, mean_staff_from, sample_fractions, times

Exp = Callable[[Array], Array]

# This share of a level is added to its pool. It leaves the hazard of an empty pool defined, which IPOPT needs.
_TRACE = 1e-5


class PoolState(NamedTuple):
    """A row for each step and a column for each level. An entry that a level does not need is zero."""

    mean_ready: Array
    hazard: Array
    hazard_so_far: Array  # ∫ P dt from today to the step's middle
    seniority_pay: Array  # D: exponential pay above the wage at min_years, in units of that wage, at the step's end


class Pool:
    def __init__(self, horizon: Horizon) -> None:
        self._scenario, levels, steps = horizon, horizon.levels, horizon.steps
        wages, self._length = levels.wages, 1 / steps
        self._wage_when_ready = wages.entry * np.exp(wages.growth * levels.min_years)
        self._attrition = self.each_step(horizon.forecast.attrition)
        later = wages.rise_year > levels.min_years[wages.rise_level]
        self._rise, self._rise_level, self._rise_year = (
            wages.rise[later],
            wages.rise_level[later],
            wages.rise_year[later],
        )
        self._rise_wait = self._rise_year - levels.min_years[self._rise_level]

        always = np.ones(self._attrition.shape, dtype=bool)
        grows, rises = wages.growth > 0, np.bincount(self._rise_level, minlength=len(levels)) > 0
        has_hazard = self.each_step(horizon.has_exits) & (grows | rises)
        self.needed = PoolState(
            always & (grows | rises), has_hazard, always & rises & has_hazard.any(axis=0), always & grows
        )
        self.seniority_pay_today = grows * (horizon.today.ready_payroll / self._wage_when_ready - horizon.ready_today)

        step, level = np.nonzero(self.needed.mean_ready)
        span = (step % steps / steps, (step % steps + 1) / steps)
        self.mean_ready = mean_staff_from(horizon, step // steps, level, levels.min_years[level], span)

    def each_step(self, yearly: Array) -> Array:
        return np.repeat(yearly, self._scenario.steps, axis=0)

    def each_year(self, by_step: Array) -> Array:
        """The mean over each year's steps."""
        return (
            by_step.reshape(len(self._scenario.forecast), self._scenario.steps, by_step.shape[1]).sum(axis=1)
            * self._length
        )

    @property
    def pay_growth(self) -> Array:
        """How fast pay rises in each level's pool, as a share of the entry wage a year."""
        levels, longest = self._scenario.levels, np.ones(len(self._scenario.levels))
        np.maximum.at(longest, self._rise_level, self._rise_wait)
        return levels.wages.growth + sums(self._rise_level, self._rise, len(levels)) / longest / levels.wages.entry

    def exits_and_pool(self, exits: Array, mean_ready: Array, at: Any) -> tuple[Array, Array]:
        """The hazard is the first over the second."""
        trace = _TRACE * self._scenario.people[at[1]]
        return self.each_step(exits)[at] + trace * self._attrition[at], mean_ready[at] + trace

    def hazard_added(self, hazard: Array) -> Array:
        """From the middle of the step before to the middle of each."""
        return self._length / 2 * (before(hazard, 0.0) + hazard)

    def next_seniority_pay(self, pay: Array, mean_ready: Array, hazard: Array, at: Any) -> Array:
        """One step of dD/dt = r A − (μ + P − r) D, for the steps and levels `at`."""
        z, start_share = self._decay(hazard, at)
        earned = self._length * self._scenario.levels.wages.growth[at[1]] * mean_ready
        return ((1 - z * start_share) * pay + earned) / (1 + z - z * start_share)

    def pay(self, state: PoolState, exp: Exp = np.exp) -> Array:
        """Each year's mean, per wage period."""
        pay = np.full(state.hazard.shape, 0.0, dtype=state.hazard.dtype)
        at = np.nonzero(self.needed.seniority_pay)
        start, end = before(state.seniority_pay, self.seniority_pay_today)[at], state.seniority_pay[at]
        pay[at] = self._wage_when_ready[at[1]] * (end + self._decay(state.hazard[at], at)[1] * (start - end))
        for at, amounts in (*self._rises_of_later_entrants(state, exp), *self._rises_of_todays_pool(state, exp)):
            np.add.at(pay, at, amounts)
        return self.each_year(pay)

    def state_of(self, plan: YearlyPlan) -> PoolState:
        """Of a plan in numbers."""
        mean_ready, hazard, seniority_pay = np.zeros((3, *self._attrition.shape))
        permanent_before = before(plan.permanent, self._scenario.permanent_today)
        mean_ready[self.needed.mean_ready] = self.mean_ready.of(permanent_before, plan.arrivals, plan.exits)
        at = np.nonzero(self.needed.hazard)
        exits, pool = self.exits_and_pool(plan.exits, np.maximum(mean_ready, 0), at)
        hazard[at] = exits / pool
        pay, levels = self.seniority_pay_today, np.arange(hazard.shape[1])
        for step in range(len(hazard)):
            pay = seniority_pay[step] = self.next_seniority_pay(pay, mean_ready[step], hazard[step], (step, levels))
        so_far = np.cumsum(self.hazard_added(hazard), axis=0) * self.needed.hazard_so_far
        return PoolState(mean_ready, hazard, so_far, seniority_pay)

    def _decay(self, hazard: Array, at: Any) -> tuple[Array, Array]:
        """z = (μ + P − r) · step, and the weight of the step's start in the mean of D.

        That weight is 1/z − 1/(e^z − 1). This rational form of it has no pole at z = 0, and decays as e^−z does.
        """
        growth = self._scenario.levels.wages.growth[at[1]]
        z = (hazard + (self._attrition[at] - growth)) * self._length
        return z, 18 / (27 + (z + 3) ** 2)

    def _rises_of_later_entrants(self, state: PoolState, exp: Exp) -> Iterator[tuple[Any, Array]]:
        """Those ready for x years or more number A(t − x) · exp(−∫(μ + P)), over the last x years.

        A step, moved back by x, overlaps one earlier step or two.
        """
        whole, part = np.divmod(np.round(self._rise_wait * self._scenario.steps, 9), 1)
        for back, overlap, offset in ((whole, 1 - part, part / 2), (whole + 1, part, (part - 1) / 2)):
            step, rise = np.nonzero((np.arange(len(state.hazard))[:, None] >= back) & (overlap > 0))
            level = self._rise_level[rise]
            now, then = (step, level), (step - back[rise].astype(int), level)
            time = (step + 0.5 + offset[rise]) * self._length
            weight = (self._rise * overlap)[rise] * self._scenario.staying(level, time - self._rise_wait[rise], time)
            between = state.hazard_so_far[then] - state.hazard_so_far[now]
            between = between + times(-offset[rise] * self._length, state.hazard[now] + state.hazard[then])
            yield now, weight * (state.mean_ready[then] * exp(between))

    def _rises_of_todays_pool(self, state: PoolState, exp: Exp) -> Iterator[tuple[Any, Array]]:
        """Until x years have passed, they are some of today's pool. The hazard is taken at two Gauss nodes a step."""
        horizon, count = self._scenario, max(SAMPLES_A_YEAR // self._scenario.steps, 8)
        step, rise = np.nonzero(np.arange(len(state.hazard))[:, None] * self._length < self._rise_wait)
        fraction = sample_fractions(count)
        time, level = (step[:, None] + fraction) * self._length, self._rise_level[rise, None]
        within = np.clip((self._rise_wait[rise, None] - time) * count / self._length + 0.5, 0, 1)
        seniority = np.maximum(self._rise_year[rise, None] - time, horizon.levels.min_years[level])
        people = horizon.today.beyond(np.repeat(level, count), seniority.ravel()).reshape(time.shape)
        paid = self._rise[rise, None] * people * within * horizon.staying(level, 0.0, time)
        for node in (-1 / math.sqrt(12), 1 / math.sqrt(12)):
            weight = np.zeros(state.hazard.shape)
            np.add.at(weight, (step, level[:, 0]), (paid * (0.5 + (fraction - 0.5) / (2 * node))).mean(axis=1))
            at = np.nonzero(weight)
            yield at, weight[at] * exp(-state.hazard_so_far[at] - node * self._length * state.hazard[at])
