"""What the ready pool earns above the wage at min_years. This is the only part of a roadmap that is not linear.

The pool's pay depends on how long its members have waited, and so on who leaves it. Everyone in it has the same hazard
P of being promoted or laid off; a linear program that could choose would take the dearest first. The hazard is taken as
constant within a step of a year or less, where P · (the step's mean pool) = exits a year. In a steady state that is
exact.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wfopt._core.arrays import Array, sums
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import EXACT, Functions, YearlyPlan, at_start
from wfopt._roadmap.stocks import SAMPLES_A_YEAR, mean_staff_beyond, sample_fractions, staff_beyond, times

Cells = Any  # a pair of arrays, of steps and of levels, that picks entries from a PoolState's arrays

# This share of a level is added to its pool. It leaves the hazard of an empty pool defined, which IPOPT needs.
_TRACE = 1e-5
# Layoffs can empty a pool, which takes an endless hazard. This one empties it within about a week.
MOST_HAZARD = 60.0
# So many more heads share the pool's pay, as a share of the level. That leaves it defined in an empty pool.
_FEW = 1e-4
_NOBODY = 1e-7  # of a level's size
_EMPTY = 1e-12  # likewise
FINEST_STEPS = 96  # a year. A plan that is numbers can be costed in these.
_FEWEST_SAMPLES_A_STEP = 8
_TWO_GAUSS_NODES = (-1 / math.sqrt(12), 1 / math.sqrt(12))  # from the middle of a step, in steps


class PoolState(NamedTuple):
    """What the pool's pay depends on, with a row for each step. An entry that a level does not need is zero."""

    mean_ready: Array  # Ā, the mean pool during the step
    hazard: Array  # P
    hazard_so_far: Array  # ∫ P dt from today to the step's middle; for pay scales
    seniority_pay: Array  # for exponential wages, at the step's end: see `Pool.seniority_step`


class SeniorityStep(NamedTuple):
    """Holds the coefficients of a step from the `seniority_pay` before it to that after it."""

    at_start: Array  # These two turn the variable into D.
    at_end: Array
    from_start: Array  # These two turn it into what is averaged over the step: D, or else the pay by head.
    from_end: Array
    weight: Array  # of the step's start, in that average
    mean: Array  # This turns the average into the mean of D, but for a correction.
    change: Array  # This gives that correction from the rise in the pay by head, as the pool grows or shrinks.
    decay: Array
    exits: Array
    earned: Array

    def mean_pay(self, before: Any, after: Any) -> Array:
        """Give the mean of D over the step."""
        return self.mean * self._between(before, after) + self._correction(before, after)

    def imbalance(self, before: Any, after: Any) -> Array:
        """Give D at the step's end, less what its start and its flows leave. That must be zero."""
        lost = (self.decay * self.mean + self.exits) * self._between(before, after)
        lost = lost + self.decay * self._correction(before, after)
        return self.at_end * after - self.at_start * before + lost - self.earned

    def _between(self, before: Any, after: Any) -> Array:
        start, end = self.from_start * before, self.from_end * after
        return end + self.weight * (start - end)

    def _correction(self, before: Any, after: Any) -> Array:
        return self.change * (after - before)


class Pool:
    """The formulas of the pool's pay over one horizon. `needed` says which entries of a PoolState they use."""

    def __init__(self, horizon: Horizon) -> None:
        self._horizon, levels, steps = horizon, horizon.levels, horizon.steps
        wages, self._step_length = levels.wages, 1 / steps
        self._wage_when_ready = wages.entry * np.exp(wages.growth * levels.min_years)
        self._attrition = self.each_step(horizon.forecast.attrition)

        # These are the rises of pay scales that come after min_years, each with the wait in the pool that earns it.
        later = wages.rise_year > levels.min_years[wages.rise_level]
        self._rise = wages.rise[later]
        self._rise_level = wages.rise_level[later]
        self._rise_year = wages.rise_year[later]
        self._rise_wait = self._rise_year - levels.min_years[self._rise_level]

        grows, rises = wages.growth > 0, np.bincount(self._rise_level, minlength=len(levels)) > 0
        has_hazard, shape = self.each_step(horizon.has_exits) & (grows | rises), self._attrition.shape
        self.needed = PoolState(
            mean_ready=np.broadcast_to(grows | rises, shape),
            hazard=has_hazard,
            hazard_so_far=np.broadcast_to(rises & has_hazard.any(axis=0), shape),
            seniority_pay=np.broadcast_to(grows, shape),
        )
        # These mark the steps in which a pool may be emptied, and the edges of those steps, today included.
        self._may_empty = grows & self.each_step(horizon.may_shed)
        self._is_by_head = np.pad(self._may_empty, ((1, 0), (0, 0))) | np.pad(self._may_empty, ((0, 1), (0, 0)))
        step, level = np.nonzero(self._is_by_head[1:] & (np.arange(len(has_hazard)) % steps < steps - 1)[:, None])
        year, within = np.divmod(step, steps)
        self._inside_years = step, level
        self._ready_inside_years = staff_beyond(horizon, year, level, levels.min_years[level], (within + 1) / steps)
        above = grows * (horizon.today.ready_payroll / self._wage_when_ready - horizon.ready_today)
        share_ready = np.maximum(horizon.ready_today / horizon.level_size, _NOBODY)
        self.seniority_pay_today = above / np.where(self._is_by_head[0], share_ready, 1)
        step, level = np.nonzero(self.needed.mean_ready)
        year, within = np.divmod(step, steps)
        self._mean_ready = mean_staff_beyond(
            horizon, year, level, levels.min_years[level], start=within / steps, end=(within + 1) / steps
        )

    def each_step(self, by_year: Array) -> Array:
        """Repeat each year's row for each of its steps."""
        return np.repeat(by_year, self._horizon.steps, axis=0)

    def each_year(self, by_step: Array) -> Array:
        """Take the mean over each year's steps."""
        by_year_and_step = by_step.reshape(len(self._horizon.forecast), self._horizon.steps, by_step.shape[1])
        return by_year_and_step.sum(axis=1) * self._step_length

    @property
    def pay_growth(self) -> Array:
        """How fast pay rises in each level's pool, as a share of the entry wage a year."""
        levels, longest = self._horizon.levels, np.ones(len(self._horizon.levels))
        np.maximum.at(longest, self._rise_level, self._rise_wait)
        return levels.wages.growth + sums(self._rise_level, self._rise, len(levels)) / longest / levels.wages.entry

    def mean_ready(self, plan: YearlyPlan, functions: Functions) -> Array:
        """Work out the mean pool in each step and level that needs it."""
        mean = self._mean_ready.of(plan, self._horizon.permanent_today)
        at = self._mean_ready.year, self._mean_ready.level
        low = self._horizon.pool_may_be_overdrawn[at]
        mean[low] = functions.positive(mean[low], self._horizon.level_size[at[1][low]])
        return mean

    def exits_and_pool(
        self, plan: YearlyPlan, mean_ready: Array, at: Cells, functions: Functions
    ) -> tuple[Array, Array]:
        """Give the numerator and the denominator of the hazard, which is MOST_HAZARD in a pool that runs out."""
        size = self._horizon.level_size[at[1]]
        exits, pool = self.each_step(plan.exits)[at], mean_ready[at]
        low = self.each_step(self._horizon.pool_may_be_overdrawn)[at]
        pool[low] = pool[low] + functions.positive(exits[low] / MOST_HAZARD - pool[low], size[low])
        return exits + _TRACE * size * self._attrition[at], pool + _TRACE * size

    def hazard_added(self, hazard: Array) -> Array:
        """Integrate the hazard from the middle of the step before to the middle of each step."""
        return self._step_length / 2 * (at_start(hazard, 0.0) + hazard)

    def seniority_step(self, plan: YearlyPlan, state: PoolState, functions: Functions) -> SeniorityStep:
        """Write one step of dD/dt = r A − (μ + P − r) D, where D is the pool's pay above the wage at min_years.

        The variable `seniority_pay` is D, in such wages. But a hazard that is constant over a step cannot empty a pool,
        and would leave pay in it for people who have gone. So around a step in which people may be shed, the variable
        is the pay that the whole level would get at the pool's mean, and D is that times the pool's share of the level.
        """
        horizon, at = self._horizon, np.nonzero(self.needed.seniority_pay)
        size, may_empty, growth = horizon.level_size[at[1]], self._may_empty[at], horizon.levels.wages.growth[at[1]]
        ready = self.each_step(plan.ready)
        ready[self._inside_years] = self._ready_inside_years.of(plan, horizon.permanent_today)
        low = np.nonzero(self.each_step(horizon.pool_may_be_overdrawn) & self._is_by_head[1:])
        ready[low] = functions.positive(ready[low], horizon.level_size[low[1]])
        shares = times(self._is_by_head / horizon.level_size, np.vstack([horizon.ready_today, ready]))
        shares[~self._is_by_head] = 1.0
        start, end = shares[:-1][at], shares[1:][at]

        # The mean over the step gives its start the weight 1/z − 1/(e^z − 1), where z = (μ + P − r) · step. The
        # rational form has the same value and slope at z = 0, where that is 0/0, and is within 0.001 up to z = 1.
        decay = (self._attrition[at] - growth) * self._step_length
        by_head = may_empty / size
        exits = np.where(may_empty, times(by_head, self.each_step(plan.exits)[at]), state.hazard[at])
        return SeniorityStep(
            at_start=start + _FEW * may_empty,
            at_end=end + _FEW * self._is_by_head[1:][at],
            from_start=np.where(may_empty, 1.0, start),
            from_end=np.where(may_empty, 1.0, end),
            weight=18 / (27 + (state.hazard[at] * self._step_length + (decay + 3)) ** 2),
            mean=np.where(may_empty, times(by_head, state.mean_ready[at]), 1.0),
            change=times(may_empty / 12, end - start),
            decay=decay,
            exits=self._step_length * exits,
            earned=self._step_length * growth * state.mean_ready[at],
        )

    def pay(self, plan: YearlyPlan, state: PoolState, functions: Functions = EXACT) -> Array:
        """Give each year's mean pay above the wage at min_years, per wage period."""
        pay = np.full(state.hazard.shape, 0.0, dtype=state.hazard.dtype)
        at = np.nonzero(self.needed.seniority_pay)
        before, after = at_start(state.seniority_pay, self.seniority_pay_today)[at], state.seniority_pay[at]
        pay[at] = self._wage_when_ready[at[1]] * self.seniority_step(plan, state, functions).mean_pay(before, after)
        for rises in (self._rises_of_later_entrants, self._rises_of_todays_pool):
            for at, amounts in rises(state, functions):
                np.add.at(pay, at, amounts)
        return self.each_year(pay)

    def state_of(self, plan: YearlyPlan, functions: Functions = EXACT) -> PoolState:
        """Follow the pool through a plan that is numbers. The program has the same equations as constraints."""
        mean_ready, hazard, seniority_pay = np.zeros((3, *self._attrition.shape))
        mean_ready[self.needed.mean_ready] = self.mean_ready(plan, functions)
        at = np.nonzero(self.needed.hazard)
        exits, pool = self.exits_and_pool(plan, np.maximum(mean_ready, 0), at, functions)
        hazard[at] = exits / pool
        if self._horizon.steps >= FINEST_STEPS:
            hazard[at] = np.maximum(hazard[at], self._hazard_while_shrinking(plan, at))
        so_far = np.cumsum(self.hazard_added(hazard), axis=0) * self.needed.hazard_so_far
        state = PoolState(mean_ready, hazard, so_far, seniority_pay)
        # A step's imbalance is linear in the pay at its two ends, so three values of it give the one from the other.
        step, grows = self.seniority_step(plan, state, functions), self.needed.seniority_pay[0]
        neither, first, last = (step.imbalance(*ends).reshape(len(hazard), -1) for ends in ((0, 0), (1, 0), (0, 1)))
        pay = self.seniority_pay_today[grows]
        for row in range(len(hazard)):
            seniority_pay[row, grows] = pay = (neither[row] + (first - neither)[row] * pay) / (neither - last)[row]
        return state

    def _hazard_while_shrinking(self, plan: YearlyPlan, at: Cells) -> Array:
        """Integrate the hazard over steps so short that the pool falls along a straight line. It is zero if that rises.

        This has no cap, so nobody's rises outlast a pool that empties. A program needs the cap, and has longer steps.
        """
        horizon, (step, level) = self._horizon, at
        year, within = np.divmod(step, horizon.steps)
        start, end = (
            staff_beyond(horizon, year, level, horizon.levels.min_years[level], edge / horizon.steps).of(
                plan, horizon.permanent_today
            )
            for edge in (within, within + 1)
        )
        least = _EMPTY * horizon.level_size[level]
        start, end = np.maximum(start, least), np.maximum(end, least)
        hazard = self.each_step(plan.exits)[at] * np.log(start / end) / np.maximum(start - end, least)
        return np.clip(hazard, 0, -math.log(_EMPTY) * horizon.steps)

    def _rises_of_later_entrants(self, state: PoolState, functions: Functions) -> Iterator[tuple[Cells, Array]]:
        """Cost a pay scale's rises for those who join the pool after today.

        A rise that takes a wait of x years goes to the pool of x years ago, less those who have left since:
        A(t − x) · exp(−∫(μ + P)). A step that is moved back by x overlaps one earlier step or two.
        """
        whole, part = np.divmod(np.round(self._rise_wait * self._horizon.steps, 9), 1)
        # For each of the two overlaps: how many steps back it lies, its length, and its middle from the step's middle.
        for back, overlap, offset in ((whole, 1 - part, part / 2), (whole + 1, part, (part - 1) / 2)):
            step, rise = np.nonzero((np.arange(len(state.hazard))[:, None] >= back) & (overlap > 0))
            level = self._rise_level[rise]
            now, then = (step, level), (step - back[rise].astype(int), level)
            time = (step + 0.5 + offset[rise]) * self._step_length
            weight = (self._rise * overlap)[rise] * self._horizon.staying(level, time - self._rise_wait[rise], time)
            log_kept = state.hazard_so_far[then] - state.hazard_so_far[now]
            log_kept = log_kept + times(-offset[rise] * self._step_length, state.hazard[now] + state.hazard[then])
            yield now, weight * (state.mean_ready[then] * functions.exp(log_kept))

    def _rises_of_todays_pool(self, state: PoolState, functions: Functions) -> Iterator[tuple[Cells, Array]]:
        """Cost a rise that takes a wait of x years during the first x years, when only today's pool can have it.

        What attrition alone would leave of them is sampled finely. The hazard thins that at two Gauss nodes a step.
        """
        horizon, count = self._horizon, max(SAMPLES_A_YEAR // self._horizon.steps, _FEWEST_SAMPLES_A_STEP)
        step, rise = np.nonzero(np.arange(len(state.hazard))[:, None] * self._step_length < self._rise_wait)
        fraction = sample_fractions(count)
        time, level = (step[:, None] + fraction) * self._step_length, self._rise_level[rise, None]
        within_x_years = np.clip((self._rise_wait[rise, None] - time) * count / self._step_length + 0.5, 0, 1)
        seniority = np.maximum(self._rise_year[rise, None] - time, horizon.levels.min_years[level])
        people = horizon.today.beyond(np.repeat(level, count), seniority.ravel()).reshape(time.shape)
        paid = self._rise[rise, None] * people * within_x_years * horizon.staying(level, 0.0, time)
        for node in _TWO_GAUSS_NODES:
            # Each sample is shared between the two nodes, as a straight line through them would share it.
            weight = np.zeros(state.hazard.shape)
            np.add.at(weight, (step, level[:, 0]), (paid * (0.5 + (fraction - 0.5) / (2 * node))).mean(axis=1))
            at = np.nonzero(weight)
            yield at, weight[at] * functions.exp(-state.hazard_so_far[at] - node * self._step_length * state.hazard[at])
