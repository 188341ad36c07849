"""Counts whole people, and draws by chance who leaves and who is promoted.

Each draw is a rising function of one normal number, so two policies that are given the same numbers have the same luck.
"""

from __future__ import annotations

import itertools
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from wfopt._core.arrays import Array, accumulated
from wfopt._model.forecast import Forecast
from wfopt._model.levels import Levels
from wfopt._model.moves import Tier
from wfopt._model.population import Population, payroll_of

_NORMAL_FROM = 25.0  # a variance above which a corrected normal law is as good as the exact one
_ROUNDING = 1e-9  # An amount this little short of a whole number counts as that number.
_LEAST_CHANCE = 1e-300  # The tail of a law ends where its chances fall below this.

_NEWTON_STEPS = 10  # Newton's method gets this many steps to find a hazard.
_SMALL_HAZARD = 1e-4  # Below this hazard, the slope is taken at its limit for zero, which avoids 0/0.
_LEAST_SLOPE = 1e-9  # This keeps a Newton step finite where the pool is empty.
_LEAST_SENIOR_SHARE = 0.01  # The open band needs this share of a level for the payroll to tell its wage.
_TINY = 1e-300  # This keeps a divisor above zero.


class Cohorts:
    """Counts the people by run, level and year of seniority.

    The bands of seniority have an edge at min_years. The last is open, and carries its own mean wage. Floaters are
    further levels, after the model's, with no promotions.
    """

    def __init__(self, forecast: Forecast, today: Population, floating: Array, dice: Dice, offset: Array) -> None:
        levels, none, wages = forecast.levels, np.zeros(len(floating)), forecast.levels.wages
        tau = np.append(levels.min_years, none)
        entry = np.append(wages.entry, levels.floater_wages.entry[floating])
        self._growth = np.append(wages.growth, levels.floater_wages.growth[floating])
        self._dice, self._first_width = dice, np.where(tau % 1 > 0, tau % 1, 1.0)
        band = np.arange(band_count(levels))
        start = np.maximum(self._first_width[:, None] + band - 1, 0)
        self._is_ready, self._is_maturing = band >= np.ceil(tau)[:, None], band == np.ceil(tau)[:, None] - 1

        def wage_of(low: Array, high: Array) -> Array:
            """Give the mean wage over a span of seniority."""
            rises = np.zeros(low.shape)
            at = wages.rise_level
            share_past_rise = np.clip((high[at] - wages.rise_year[:, None]) / (high - low)[at], 0, 1)
            np.add.at(rises, at, wages.rise[:, None] * share_past_rise)
            return entry[:, None] * np.exp(self._growth[:, None] * (low + high) / 2) + rises

        self._wage = wage_of(start, self._first_width[:, None] + band)
        beyond = np.zeros(start.shape)
        beyond[: len(levels)] = today.beyond(
            np.repeat(np.arange(len(levels)), len(band)), start[: len(levels)].ravel()
        ).reshape(len(levels), -1)
        beyond[len(levels) :] = forecast.floaters_today[floating, None]  # They are all in the open band.
        people = np.maximum(-np.diff(beyond, append=0), 0)
        self.people = dice.apportioned(people + np.zeros((*offset.shape, 1)), offset)
        # What the open band earns is whatever today's payroll leaves over.
        floater_pay = (forecast.floater_pay_today * levels.floater_wages.entry)[floating]
        left_over = np.append(payroll_of(today, levels), floater_pay) - (people * self._wage)[:, :-1].sum(axis=1)
        is_known = (self._growth > 0) & (people[:, -1] > _LEAST_SENIOR_SHARE * people.sum(axis=1))
        senior_wage = np.where(is_known, left_over / np.where(is_known, people[:, -1], 1), self._wage[:, -1])
        self._senior_wage = senior_wage + np.zeros(offset.shape)

    @property
    def headcount(self) -> Array:
        return self.people.sum(axis=-1)

    @property
    def payroll(self) -> Array:
        return (self.people[..., :-1] * self._wage[:, :-1]).sum(axis=-1) + self.people[..., -1] * self._senior_wage

    def pool(self, at: Any = slice(None)) -> tuple[Array, Array]:
        """Count those who were ready at the year's start, and those who will be by its end."""
        people = self.people[:, at]
        return (people * self._is_ready[at]).sum(axis=-1), (people * self._is_maturing[at]).sum(axis=-1)

    def thin(self, stays: Array, at: Any = slice(None)) -> None:
        """Draw who stays, each with the chance `stays` of their run and level."""
        self.people[:, at] = self._dice.binomial(self.people[:, at], stays[:, at, None])

    def take(self, count: Array, at: Array) -> None:
        """Take `count` people from the pool, at the one hazard P that gives this many.

        That takes 1 − e^−P of the ready, and fewer of those who become ready during the year.
        """
        ready, maturing = self.pool(at)
        hazard = np.zeros(count.shape)
        for _ in range(_NEWTON_STEPS):
            stays, stays_maturing = np.exp(-hazard), accumulated(hazard, 1.0)
            slope = ready * stays + maturing * np.where(
                hazard > _SMALL_HAZARD, (stays_maturing - stays) / np.maximum(hazard, _SMALL_HAZARD), 0.5
            )
            hazard += (count - ready * (1 - stays) - maturing * (1 - stays_maturing)) / np.maximum(slope, _LEAST_SLOPE)
        of_ready = np.clip(ready * -np.expm1(-hazard), count - maturing, np.minimum(ready, count))
        shares = (of_ready / np.maximum(ready, _TINY))[..., None] * self._is_ready[at]
        shares += ((count - of_ready) / np.maximum(maturing, _TINY))[..., None] * self._is_maturing[at]
        self.people[:, at] -= np.minimum(self._dice.apportioned(self.people[:, at] * shares), self.people[:, at])

    def shed(self, count: Array, at: Array) -> None:
        """Lay off so many: from the ready pool as for promotion, and then the longest-serving juniors."""
        from_pool = np.minimum(count, np.add(*self.pool(at)))
        self.take(from_pool, at)
        people = self.people[:, at]
        more_senior = np.cumsum(people[..., ::-1], axis=-1)[..., ::-1] - people
        self.people[:, at] -= np.clip((count - from_pool)[..., None] - more_senior, 0, people)

    def even_out(self, pool: Array, target: Array) -> None:
        """Move the floaters of one pool from the columns that have more than their `target` to those with fewer."""
        beyond = self.headcount[:, pool] - target[:, pool]
        spare, wanted = np.maximum(beyond, 0), np.maximum(-beyond, 0)
        to_take = np.minimum(spare.sum(axis=1), wanted.sum(axis=1))
        moving = np.zeros(self.people[:, 0].shape)

        def taken(people: Array, count: Array) -> Array:
            share = count / np.maximum(people.sum(axis=1), _TINY)
            return np.minimum(self._dice.apportioned(people * share[:, None]), people)

        for column, most in zip(pool, spare.T, strict=True):
            leaving = taken(self.people[:, column], np.clip(to_take - moving.sum(axis=1), 0, most))
            self.people[:, column] -= leaving
            moving += leaving
        for column, most in zip(pool, wanted.T, strict=True):
            joining = taken(moving, np.minimum(most, moving.sum(axis=1)))
            self.people[:, column] += joining
            moving -= joining

    def age(self, newcomers: Array) -> None:
        """Age everyone by a year, and add the newcomers, who arrived evenly over it."""
        people = self.people
        seniors = people[..., -1] + people[..., -2]
        paid = people[..., -1] * self._senior_wage * np.exp(self._growth) + people[..., -2] * self._wage[:, -1]
        self._senior_wage = np.where(seniors > 0, paid / np.maximum(seniors, _TINY), self._wage[:, -1])
        people[..., 1:] = people[..., :-1].copy()
        people[..., -1] = seniors
        people[..., 0] = np.minimum(self._dice.rounded(newcomers * self._first_width), newcomers)
        people[..., 1] += newcomers - people[..., 0]


class OpeningsShared:
    """Shares out one year's openings among the promotions that lead to them, in whole people.

    Each move gets its `share` of its target's openings, within the caps on paths and the floors on hires. Arrays run
    over the runs first. `most` has the whole people that each path's caps allow, given the `staff` at the year's start.
    """

    def __init__(self, forecast: Forecast, year: int, share: Array, staff: Array, dice: Dice) -> None:
        levels, self._dice, self._share = forecast.levels, dice, share
        self._moves, self._has_branches = levels.moves, levels.paths.are_given
        self._reserved = np.nan_to_num(forecast.limits["min_hires"][year]) * (1 - levels.early_leavers)
        self._from_within = levels.moves.into(share)
        limits = {key: limit[year] for key, limit in forecast.path_limits.items()}
        most = np.fmin(limits["max_people"], limits["max_share"] * staff[:, levels.paths.source])
        # Nothing is drawn that plain ladders do not need, so that a seed gives them the runs it always did.
        self.most = np.nan_to_num(most if np.isnan(most).all() else dice.rounded(most), nan=np.inf)
        self._offset = dice.uniform(staff.shape) if self._has_branches else None

    def wanted(self, tier: Tier, openings: Array) -> Array:
        """Give the people who are wanted on the moves of a tier, given each level's `openings`."""
        target = self._moves.target[tier.moves]
        needed = openings[:, target]
        promoted = np.clip(needed - self._reserved[target], 0, needed * self._from_within[target])
        if self._offset is None:
            wanted = self._dice.rounded(promoted)
        else:
            # The ways into a level are rounded together, so that they add up to its rounded total.
            before, until = (
                self._dice.rounded(promoted * part[tier.moves], self._offset[:, target]) for part in self._parts
            )
            wanted = until - before
        return np.minimum(wanted, self.most[:, tier.moves])

    def granted(self, tier: Tier, wanted: Array, promotions: Array) -> Array:
        """Share each level's `promotions` among its moves, where they are fewer than were `wanted`."""
        rationed = tier.rationed(wanted, promotions[:, tier.levels])
        return self._dice.apportioned(rationed) if self._has_branches else rationed

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """Lay each level's ways in end to end from 0 to 1, and give where each one begins and ends."""
        part, order = self._moves.shares_of_target(self._share), np.argsort(self._moves.target, kind="stable")
        running = np.cumsum(part[order])
        first = np.searchsorted(self._moves.target[order], self._moves.target[order])
        end = np.zeros(len(part))
        end[order] = running - (running - part[order])[first]
        return end - part, end


class Dice:
    """Dice draw arrays. The same seed gives the same normal numbers, as long as the same shapes are asked for."""

    def __init__(self, seed: Any) -> None:
        self._rng = np.random.default_rng(seed)

    def uniform(self, shape: tuple[int, ...]) -> Array:
        return self._rng.random(shape)

    def binomial(self, count: Array, chance: Array) -> Array:
        """Draw the successes in `count` trials."""
        count, chance = np.broadcast_arrays(count, chance)
        rare, flipped = np.minimum(chance, 1 - chance), chance > 0.5
        odds = rare / (1 - rare)
        law = _Law(
            mean=count * rare,
            variance=count * rare * (1 - rare),
            skew=1 - 2 * rare,
            log_chance_of_none=count * np.log1p(-rare),
            a=-odds,
            b=(count + 1) * odds,
        )
        drawn = np.minimum(self._draw(law), count)
        return np.where(flipped, count - drawn, drawn)

    def failures(self, successes: Array, chance: Array) -> Array:
        """Draw the failures that come before this many successes."""
        successes, chance = np.broadcast_arrays(successes, chance)
        mean = successes * (1 - chance) / chance
        law = _Law(
            mean=mean,
            variance=mean / chance,
            skew=2 / chance - 1,
            log_chance_of_none=successes * np.log(chance),
            a=1 - chance,
            b=(successes - 1) * (1 - chance),
        )
        return self._draw(law)

    def rounded(self, amounts: Array, offset: Array | None = None) -> Array:
        """Round up or down at random, without bias."""
        offset = self.uniform(amounts.shape) if offset is None else offset
        return np.floor(amounts + offset + _ROUNDING * (amounts > 0))

    def apportioned(self, amounts: Array, offset: Array | None = None) -> Array:
        """Round each amount up or down without bias, so that their sum along the last axis is rounded too."""
        offset = self.uniform(amounts.shape[:-1]) if offset is None else offset
        return np.diff(self.rounded(np.cumsum(amounts, axis=-1), offset[..., None]), prepend=0)

    def _draw(self, law: _Law) -> Array:
        """Draw from a law: by a corrected normal law if its variance is large, or else by adding up its chances."""
        normal = self._rng.standard_normal(law.mean.shape)
        drawn = np.maximum(np.rint(law.mean + np.sqrt(law.variance) * normal + law.skew * (normal**2 - 1) / 6), 0)
        drawn[law.variance < _NORMAL_FROM] = 0
        at = np.flatnonzero((law.variance < _NORMAL_FROM) & (law.mean > 0))
        chance, a, b = np.exp(law.log_chance_of_none.ravel()[at]), law.a.ravel()[at], law.b.ravel()[at]
        left_over = ndtr(normal.ravel()[at]) - chance
        for value in itertools.count(1):
            going_on = np.flatnonzero((left_over > 0) & (chance > _LEAST_CHANCE))
            if not len(going_on):
                break
            at, a, b = at[going_on], a[going_on], b[going_on]
            chance = chance[going_on] * (a + b / value)
            left_over = left_over[going_on] - chance
            np.put(drawn, at, value)
        return drawn


class Means(Dice):
    """Every draw is its mean, and people may be fractions."""

    def binomial(self, count: Array, chance: Array) -> Array:
        return count * chance

    def failures(self, successes: Array, chance: Array) -> Array:
        return successes * (1 - chance) / chance

    def rounded(self, amounts: Array, offset: Array | None = None) -> Array:
        return amounts


class _Law(NamedTuple):
    """A law has the chances P(k) = (a + b / k) · P(k − 1). `skew` is its third central moment over its variance."""

    mean: Array
    variance: Array
    skew: Array
    log_chance_of_none: Array
    a: Array
    b: Array


def lasting_factors(normal: Array, spread: Array) -> Array:
    """Turn normal numbers into lognormal factors, with mean 1 and `spread` as their coefficient of variation."""
    sigma = np.sqrt(np.log1p(spread**2))
    return np.exp(sigma * normal - sigma**2 / 2)


def band_count(levels: Levels) -> int:
    """Count the bands needed for the last one to lie past every min_years and every rise in pay."""
    return math.ceil(max(levels.min_years.max(), levels.wages.rise_year.max(initial=0))) + 3
