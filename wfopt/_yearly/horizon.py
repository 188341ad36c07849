"""What a roadmap is given: the years ahead and today's staff, with what follows from those alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.forecast import Forecast
from wfopt._organization.levels import Levels
from wfopt._organization.population import Population

_ROUNDING = 1e-9  # a count below this share of a level is nobody


class Mismatch(NamedTuple):
    """How a level's permanent staff differ from its posts, in people."""

    temporary: Array
    vacant: Array
    surplus: Array


@dataclass(frozen=True, eq=False)
class Horizon:
    """The `forecast` of the years ahead, and the permanent staff of `today`.

    The pay of the ready pool is followed in so many `steps` a year.
    """

    forecast: Forecast
    today: Population
    discount_rate: float
    steps: int = 1

    @property
    def levels(self) -> Levels:
        return self.forecast.levels

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of years and of levels."""
        return len(self.forecast), len(self.levels)

    @cached_property
    def permanent_today(self) -> Array:
        return self.today.beyond(np.arange(len(self.levels)), np.zeros(len(self.levels)))

    @cached_property
    def ready_today(self) -> Array:
        return self.today.beyond(np.arange(len(self.levels)), self.levels.min_years)

    @cached_property
    def mismatch_today(self) -> Mismatch:
        """Posts without permanent staff count as temporary where the model offers that, and otherwise as vacant."""
        spare = self.forecast.posts[0] - self.permanent_today
        spare[np.abs(spare) < _ROUNDING * self.forecast.posts[0]] = 0
        unfilled, offered = np.maximum(spare, 0), self.levels.has_temporary
        return Mismatch(temporary=unfilled * offered, vacant=unfilled * ~offered, surplus=np.maximum(-spare, 0))

    @cached_property
    def layoffs_allowed(self) -> Array:
        """The most that can have been laid off by the end of each year, which is the posts that are gone by then."""
        lost = np.maximum(-np.diff(self.forecast.posts, axis=0), 0)
        return self.mismatch_today.surplus + np.cumsum(lost, axis=0)

    @cached_property
    def surplus_allowed(self) -> Array:
        """The most staff without a post.

        Without this bound, the optimum would promote dear seniors to posts that never exist. There is none where a
        limit may call for spare staff: one on hiring, or one on the wait at the level below.
        """
        forecast, moves = self.forecast, self.levels.moves
        is_capped = "max_external_hires" in forecast.company_limits
        feeds_above = moves.has_way_out & ~np.isnan(forecast.limits["max_hiring_ratio"]).all()
        has_max_wait = np.asarray(~np.isnan(forecast.limits["max_wait"]).all(axis=0))
        must_take_in = moves.into(has_max_wait[moves.source]) > 0
        is_unbounded = is_capped | feeds_above | must_take_in | ~moves.has_way_in
        return np.where(is_unbounded, np.inf, self.level_size - forecast.posts[1:])

    @cached_property
    def may_lay_off(self) -> Array:
        return ~np.isnan(self.forecast.costs["layoff_cost"]) & (self.layoffs_allowed > 0) & self._may_have_a_pool

    @cached_property
    def may_promote(self) -> Array:
        return self.levels.moves.has_way_out & self._may_have_a_pool

    @cached_property
    def has_exits(self) -> Array:
        return self.may_lay_off | self.may_promote

    @cached_property
    def level_size(self) -> Array:
        """The most posts or staff that each level ever has. Tolerances and the solver's units are measured by it."""
        return np.maximum(self.forecast.posts.max(axis=0), self.permanent_today)

    @cached_property
    def _may_have_a_pool(self) -> Array:
        """Whether anyone can be ready at each year's start: one of today's staff, or someone who has arrived since."""
        year, level = np.indices(self.shape).reshape(2, -1)
        wait = self.levels.min_years[level] - year
        of_today = self.today.beyond(level, np.maximum(wait, 0)) > _ROUNDING * self.level_size[level]
        return (of_today | (wait < 0)).reshape(self.shape)

    @cached_property
    def weights(self) -> Array:
        """The factors that turn each year's cost per wage period into money, discounted from the year's end."""
        years = np.arange(1, len(self.forecast) + 1)
        return self.levels.paid_periods_per_year * np.exp(-np.log1p(self.discount_rate) * years)

    def staying(self, level: Array, since: Array | float, until: Array | float) -> Array:
        """Give the share of people who survive attrition between two moments, counted in years from today."""
        return np.exp(self._attrition_by(level, since) - self._attrition_by(level, until))

    def _attrition_by(self, level: Array, time: Array | float) -> Array:
        """Integrate the attrition rate from today to a moment."""
        year = np.clip(np.asarray(time).astype(int), 0, len(self.forecast) - 1)
        return self._attrition_before[year, level] + self.forecast.attrition[year, level] * (time - year)

    @cached_property
    def _attrition_before(self) -> Array:
        return np.cumsum(self.forecast.attrition, axis=0) - self.forecast.attrition
