"""What a roadmap is given, and what it decides."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.forecast import Forecast
from wfopt._organization.levels import Levels
from wfopt._organization.population import Population


class YearlyPlan(NamedTuple):
    """A row for each year and a column for each level: people a year, then people at the year's end.

    Entries are numbers, or Pyomo variables.
    """

    external_hires: Array
    floater_hires: Array
    promotions: Array  # out of the level
    layoffs: Array
    arrivals: Array
    permanent: Array
    ready: Array
    floaters: Array
    temporary: Array
    vacant: Array
    surplus: Array

    @property
    def exits(self) -> Array:
        """From the ready pool, other than by attrition."""
        return self.promotions + self.layoffs


@dataclass(frozen=True, eq=False)
class Horizon:
    """The years ahead, and the permanent staff of `today`. The ready pool's pay is followed in `steps` a year."""

    forecast: Forecast
    today: Population
    discount_rate: float
    steps: int = 1

    @property
    def levels(self) -> Levels:
        return self.forecast.levels

    @cached_property
    def permanent_today(self) -> Array:
        return self.today.beyond(np.arange(len(self.levels)), np.zeros(len(self.levels)))

    @cached_property
    def ready_today(self) -> Array:
        return self.today.beyond(np.arange(len(self.levels)), self.levels.min_years)

    @cached_property
    def unfilled_today(self) -> tuple[Array, Array, Array]:
        """Temporary staff, vacancies and surplus staff. Spare posts are temporary where the model offers that."""
        spare = self.forecast.posts[0] - self.permanent_today
        spare[np.abs(spare) < 1e-9 * self.forecast.posts[0]] = 0
        offered = self.levels.has_temporary
        return np.maximum(spare, 0) * offered, np.maximum(spare, 0) * ~offered, np.maximum(-spare, 0)

    @cached_property
    def layoffs_allowed(self) -> Array:
        """The most that can have been laid off by the end of each year: the posts that are gone."""
        return self.unfilled_today[2] + np.cumsum(np.maximum(-np.diff(self.forecast.posts, axis=0), 0), axis=0)

    @cached_property
    def surplus_allowed(self) -> Array:
        """Nobody is promoted to a post that never exists, which the optimum would do to be rid of dear seniors.

        There is no bound where a limit may call for spare staff: one on hiring, or one on the wait below.
        """
        forecast, levels = self.forecast, self.levels
        is_capped = not np.isnan(forecast.company_limits.get("max_external_hires", np.nan)).all()
        feeds_above = ~levels.is_top & ~np.isnan(forecast.limits["max_hiring_ratio"]).all()
        must_take_in = levels.from_below(np.where(np.isnan(forecast.limits["max_wait"]).all(axis=0), 0.0, 1.0)) > 0
        is_lowest = levels.from_below(np.ones(len(levels))) == 0
        return np.where(is_capped | feeds_above | must_take_in | is_lowest, np.inf, self.people - forecast.posts[1:])

    @cached_property
    def may_lay_off(self) -> Array:
        return ~np.isnan(self.forecast.layoff_cost) & (self.layoffs_allowed > 0) & self._may_have_a_pool

    @cached_property
    def may_promote(self) -> Array:
        return ~self.levels.is_top & self._may_have_a_pool

    @cached_property
    def has_exits(self) -> Array:
        return self.may_lay_off | self.may_promote

    @cached_property
    def people(self) -> Array:
        """Each level's natural size."""
        return np.maximum(self.forecast.posts.max(axis=0), self.permanent_today)

    @cached_property
    def _may_have_a_pool(self) -> Array:
        """Whether anyone can be ready at each year's start: one of today's staff, or someone who has arrived since."""
        year, level = np.indices(self.forecast.attrition.shape).reshape(2, -1)
        wait = self.levels.min_years[level] - year
        of_today = self.today.beyond(level, np.maximum(wait, 0)) > 1e-9 * self.people[level]
        return (of_today | (wait < 0)).reshape(self.forecast.attrition.shape)

    @cached_property
    def weights(self) -> Array:
        """What a year's cost per wage period comes to in money, discounted from the year's end."""
        years = np.arange(1, len(self.forecast) + 1)
        return self.levels.paid_periods_per_year * np.exp(-np.log1p(self.discount_rate) * years)

    def staying(self, level: Array, since: Array | float, until: Array | float) -> Array:
        """The share of people whom attrition leaves, between two moments counted in years from today."""
        return np.exp(self._attrition_by(level, since) - self._attrition_by(level, until))

    def _attrition_by(self, level: Array, time: Array | float) -> Array:
        year = np.clip(np.asarray(time).astype(int), 0, len(self.forecast) - 1)
        return self._attrition_before[year, level] + self.forecast.attrition[year, level] * (time - year)

    @cached_property
    def _attrition_before(self) -> Array:
        return np.cumsum(self.forecast.attrition, axis=0) - self.forecast.attrition


def before(values: Array, today: Array | float) -> Array:
    """For each year or step, the value at its start."""
    return np.concatenate([np.broadcast_to(today, values[:1].shape), values[:-1]])
