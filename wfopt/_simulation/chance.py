"""A roadmap played with whole people, who leave and are promoted by chance.

Each year the employer recruits toward the staff aimed at, within the limits, replacing newcomers who leave too.
Moves are made in the middle of the year; what attrition takes before and after is set so that, on average, the
staff follow the same equations as with flows that are constant over the year.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._organization.forecast import Forecast
from wfopt._organization.population import Population
from wfopt._simulation.cohorts import Cohorts
from wfopt._simulation.draws import Dice

_SHORT = 0.05  # of the promotions wanted


class Targets(NamedTuple):
    """By year and level. `from_within` is the share of arrivals to promote from below, and `vacant_share` that of the
    unfilled posts to leave empty even where temporary staff could take them. `layoffs` go beyond a level's
    excess staff only as far as the roadmap has them `replaced`.
    """

    permanent: Array
    floaters: Array
    from_within: Array
    layoffs: Array
    replaced: Array
    vacant_share: Array


class Played(NamedTuple):
    """By year and run; `short` also by level. It says where the ready pool could not give the promotions wanted."""

    cost: Array
    external_hires: Array
    leavers: Array
    temporary: Array
    unfilled: Array
    surplus: Array
    short: Array


def play(forecast: Forecast, today: Population, targets: Targets, factors: Array, dice: Dice) -> Played:
    """`factors` multiply attrition, by run and level."""
    game = _Game(forecast, today, targets, factors, dice)
    return Played(*map(np.array, zip(*(game.play(year) for year in range(len(targets.permanent))), strict=True)))


class _Game:
    def __init__(self, forecast: Forecast, today: Population, targets: Targets, factors: Array, dice: Dice) -> None:
        self._outlook, self._levels, self._targets, self._dice = forecast, forecast.levels, targets, dice
        self._floating = np.flatnonzero(self._levels.has_floaters)
        self._level_of = np.concatenate([np.arange(len(self._levels)), self._floating])
        self._factors = factors[:, self._level_of]
        # Fractions of a post are rounded the same way in every year of a run.
        self._offset = dice.uniform(self._factors.shape)
        self._staff = Cohorts(self._levels, today, self._floating, dice, self._offset)
        spare = np.maximum(self._spare_posts(0), 0)
        self._temporary, self._vacant = spare * self._levels.has_temporary, spare * ~self._levels.has_temporary

    def play(self, year: int) -> Played:
        forecast, levels, staff, size = self._outlook, self._levels, self._staff, len(self._levels)
        attrition = forecast.attrition[year, self._level_of] * self._factors
        stays_after = accumulated(attrition, 1.0)
        employed, payroll, ready = staff.headcount.sum(axis=1), staff.payroll, staff.pool()[0][:, :size]
        staff.thin(np.exp(-attrition) / stays_after)

        aim = self._dice.rounded(
            np.append(self._targets.permanent[year], self._targets.floaters[year, self._floating]) + 0 * attrition,
            self._offset,
        )
        missing, arrivals = np.zeros((2, *aim.shape))
        promotions, layoffs, short = np.zeros((3, len(aim), size))
        tops, floaters = np.flatnonzero(levels.is_top), np.arange(size, aim.shape[1])
        for at in (tops, *levels.tiers, floaters):
            own = at[at < size]
            wanted = np.zeros((len(aim), len(own)))
            if at is floaters:
                # Permanent staff who happened to stay keep their posts.
                stayed = np.maximum(staff.headcount - aim, 0)[:, self._floating]
                aim[:, at] = np.maximum(aim[:, at] - stayed, 0)
            elif at is not tops:
                wanted = self._dice.rounded(arrivals[:, own + 1] * self._targets.from_within[year, own + 1])
            capacity = self._capacity(year, own, ready[:, own], stays_after[:, own])
            promotions[:, own] = np.minimum(wanted, capacity)
            short[:, own] = promotions[:, own] < (1 - _SHORT) * wanted
            excess = np.maximum(staff.headcount[:, own] - promotions[:, own] - aim[:, own] / stays_after[:, own], 0)
            planned = np.minimum(self._targets.layoffs[year, own], excess + self._targets.replaced[year, own])
            layoffs[:, own] = np.minimum(self._dice.rounded(planned), capacity - promotions[:, own])
            staff.take(promotions[:, own] + layoffs[:, own], own)
            staff.thin(stays_after, at)
            missing[:, at] = np.maximum(aim[:, at] - staff.headcount[:, at], 0)
            arrivals[:, at] = missing[:, at] + self._dice.failures(missing[:, at], stays_after[:, at])

        promoted_in = np.pad(levels.from_below(promotions), ((0, 0), (0, len(self._floating))))
        hires = self._within_limits(year, arrivals - promoted_in, promoted_in)
        staff.age(
            np.minimum(self._dice.rounded(missing * (hires + promoted_in) / np.maximum(arrivals, 1e-300)), missing)
        )

        one_off = hires @ forecast.hiring_cost[year, self._level_of] + layoffs @ np.nan_to_num(
            forecast.layoff_cost[year]
        )
        spare = self._spare_posts(year + 1)
        cost = (
            (payroll + staff.payroll).sum(axis=1) / 2
            + one_off / levels.paid_periods_per_year
            + self._cover(year, np.maximum(spare, 0))
        )
        leavers = employed + hires.sum(axis=1) - layoffs.sum(axis=1) - staff.headcount.sum(axis=1)
        totals = (people.sum(axis=1) for people in (self._temporary, self._vacant, np.maximum(-spare, 0)))
        return Played(cost, hires[:, :size].sum(axis=1), leavers, next(totals), next(totals), next(totals), short > 0)

    def _capacity(self, year: int, at: Array, ready_at_start: Array, stays_after: Array) -> Array:
        """Exits are at most max_promotion_rate times the pool at either end of the year."""
        rate, levels = self._outlook.exit_rate[year, at], self._levels
        eligible = np.add(*self._staff.pool(at))
        # With min_years under a year, those who replace the promoted refill the pool in part.
        refill = np.maximum(1 - levels.min_years[at], 0)
        by_the_end = rate * stays_after * eligible / (1 + rate * stays_after * (1 - refill))
        return np.minimum(self._dice.rounded(np.minimum(rate * ready_at_start, by_the_end)), eligible)

    def _within_limits(self, year: int, hires: Array, promoted_in: Array) -> Array:
        forecast, size = self._outlook, len(self._levels)
        most = np.fmin((forecast.limits["max_hiring_ratio"][year] - 1) * promoted_in[:, :size], hires[:, :size])
        hires[:, :size] = np.minimum(self._dice.rounded(most), hires[:, :size])
        cap = forecast.company_limits.get("max_external_hires", np.full(len(forecast), np.nan))[year]
        # Posts that temporary staff cannot take come first.
        first = hires * (forecast.temp_wage[year, self._level_of] == 0)
        room = np.fmin(cap, hires.sum(axis=1, keepdims=True))
        first = first * np.minimum(room / np.maximum(first.sum(axis=1, keepdims=True), 1e-300), 1)
        rest = hires * (forecast.temp_wage[year, self._level_of] > 0)
        rest = rest * (room - first.sum(axis=1, keepdims=True)) / np.maximum(rest.sum(axis=1, keepdims=True), 1e-300)
        return np.minimum(self._dice.apportioned(first + rest), hires)

    def _spare_posts(self, year: int) -> Array:
        size, employed = len(self._levels), self._staff.headcount
        spare = (
            self._dice.rounded(self._outlook.posts[year] + 0 * employed[:, :size], self._offset[:, :size])
            - employed[:, :size]
        )
        spare[:, self._floating] -= employed[:, size:]
        return spare

    def _cover(self, year: int, unfilled: Array) -> Array:
        """Temporary staff take what their limits allow, and the rest is vacant. Gives the year's cost of both.

        Without a vacancy_cost, an empty post costs a temporary worker's wage or the entry wage, so that it saves
        nothing.
        """
        forecast, posts = self._outlook, self._outlook.posts[year + 1]
        wanted = unfilled * (forecast.temp_wage[year] > 0) * (1 - self._targets.vacant_share[year])
        temporary = np.fmin(wanted, forecast.limits["max_temporary"][year] * posts)
        if "max_temporary_share" in forecast.company_limits:
            room = forecast.company_limits["max_temporary_share"][year] * posts.sum()
            temporary *= np.fmin(room / np.maximum(temporary.sum(axis=1, keepdims=True), 1e-300), 1)
        temporary = np.minimum(self._dice.rounded(temporary), unfilled)
        wage = np.where(forecast.temp_wage[year] > 0, forecast.temp_wage[year], self._levels.wages.entry)
        vacancy_cost = np.where(np.isnan(forecast.vacancy_cost[year]), wage, forecast.vacancy_cost[year])
        cost = ((self._temporary + temporary) @ wage + (self._vacant + unfilled - temporary) @ vacancy_cost) / 2
        self._temporary, self._vacant = temporary, unfilled - temporary
        return cost
