"""Cohorts count whole people by run, level and year of seniority.

The bands of seniority have an edge at min_years. The last is open, and carries its own mean wage.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._organization.levels import Levels
from wfopt._organization.population import Population, payroll_of
from wfopt._simulation.draws import Dice

_NEWTON_STEPS = 10  # Newton's method gets this many steps to find a hazard.
_SMALL_HAZARD = 1e-4  # Below this hazard, the slope is taken at its limit for zero, which avoids 0/0.
_LEAST_SLOPE = 1e-9  # This keeps a Newton step finite where the pool is empty.
_LEAST_SENIOR_SHARE = 0.01  # The open band needs this share of a level for the payroll to tell its wage.
_TINY = 1e-300  # This keeps a divisor above zero.


class Cohorts:
    """This holds the people of every run. Floaters are further levels, after the model's, with no promotions."""

    def __init__(self, levels: Levels, today: Population, floating: Array, dice: Dice, offset: Array) -> None:
        none, wages = np.zeros(len(floating)), levels.wages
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
        people = np.maximum(-np.diff(beyond, append=0), 0)
        self.people = dice.apportioned(people + np.zeros((*offset.shape, 1)), offset)
        # What the open band earns is whatever today's payroll leaves over.
        left_over = np.append(payroll_of(today, levels), none) - (people * self._wage)[:, :-1].sum(axis=1)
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


def band_count(levels: Levels) -> int:
    """Count the bands needed for the last one to lie past every min_years and every rise in pay."""
    return math.ceil(max(levels.min_years.max(), levels.wages.rise_year.max(initial=0))) + 3
