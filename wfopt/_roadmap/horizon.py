"""What a roadmap is given: the years ahead and today's staff, with what follows from those alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array, accumulated
from wfopt._inputs.yearly_plan import ON_PATHS, Decision
from wfopt._model.columns import COLUMNS
from wfopt._model.forecast import Forecast
from wfopt._model.levels import Levels
from wfopt._model.population import Population
from wfopt._model.scenarios import SharedYears
from wfopt._roadmap.fixed import tabulate
from wfopt._roadmap.trainees import trainees_needed

_ROUNDING = 1e-9  # a count below this share of a level is nobody
# A pool is as good as empty if the cap would let it promote under this share of those who join it in the year.
_AS_GOOD_AS_EMPTY = 0.25


class Mismatch(NamedTuple):
    """How a level's permanent staff differ from its posts, in people."""

    temporary: Array
    vacant: Array
    surplus: Array


@dataclass(frozen=True, eq=False)
class Horizon:
    """The `forecast` of the years ahead, and the permanent staff of `today`.

    The pay of the ready pool is followed in so many `steps` a year. The next four fields are by year and level, and
    come from business as usual: see `baseline.completed`. In a hedge, the first years are `shared` with other futures.
    What the user has `decided` already is not for the optimiser to choose.
    """

    forecast: Forecast
    today: Population
    discount_rate: float
    steps: int = 1
    may_use_up_pool: Array | bool = False  # whether shedding may reach the juniors, in this year or shortly before
    temporary_allowed: Array | float = np.inf  # the most temporary staff, where their premium is only a guess
    vacant_allowed: Array | float = np.inf  # the most empty posts, at a level whose posts may be cut
    recruits_at_the_end: Array | float = 0.0  # the fewest trainees to hire, who would finish too late to pay off
    shared: SharedYears | None = None
    decided: tuple[Decision, ...] = ()

    @property
    def levels(self) -> Levels:
        return self.forecast.levels

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of years and of levels."""
        return len(self.forecast), len(self.levels)

    @cached_property
    def keys(self) -> Array:
        """The key (unit, level, year) of each year and level. All of a model's components share these tuples."""
        keys = ((*key, year) for year in self.forecast.years[1:].tolist() for key in self.levels.keys)
        return np.fromiter(keys, object).reshape(self.shape)

    @cached_property
    def permanent_today(self) -> Array:
        return self.today.beyond(np.arange(len(self.levels)), np.zeros(len(self.levels)))

    @cached_property
    def ready_today(self) -> Array:
        return self.today.beyond(np.arange(len(self.levels)), self.levels.min_years)

    @cached_property
    def mismatch_today(self) -> Mismatch:
        """Posts without employees count as temporary where the model offers that, and otherwise as vacant."""
        spare = self.forecast.posts[0] - self._in_posts_today
        spare[np.abs(spare) < _ROUNDING * self.forecast.posts[0]] = 0
        unfilled, offered = np.maximum(spare, 0), self.levels.has_temporary
        return Mismatch(temporary=unfilled * offered, vacant=unfilled * ~offered, surplus=np.maximum(-spare, 0))

    @cached_property
    def without_post(self) -> Array:
        """The people who have no post at each year's end, and so may be shed: sₖ − Nₖ.

        In shared years, they are only those who are left over in every future.
        """
        left_over = self._most_staff - self.forecast.posts[1:]
        if shared := self.shared:
            years = slice(shared.years)
            if shared.shed is None:
                each = [_kept_full(other, self._full_today) - other.posts[1:] for other in shared.forecasts]
                left_over[years] = np.min(each, axis=0)[years]
            else:
                left_over[years] = shared.shed * accumulated(self.forecast.attrition[years], 1.0)
        return self._without_rounding(left_over)

    @cached_property
    def fixed(self) -> dict[str, Array]:
        """The people who are `decided`, in a table for each kind of decision. It has NaN where nothing is."""
        return tabulate(self.decided, self.forecast)

    @cached_property
    def fixed_cut(self) -> Array:
        """The posts that the fixed decisions cut. In the years after a decision, the same share stays cut."""
        posts, share = self.forecast.posts[1:], np.zeros(len(self.levels))
        cut = np.zeros(self.shape)
        for year in range(len(posts)) if (self.fixed["cut"] > 0).any() else ():
            is_given = ~np.isnan(self.fixed["cut"][year]) & (posts[year] > 0)
            share[is_given] = np.minimum(self.fixed["cut"][year, is_given] / posts[year, is_given], 1)
            cut[year] = share * posts[year]
        return cut

    @cached_property
    def fixed_sides(self) -> tuple[Array, Array]:
        """The people whom the fixed decisions shed or put on short time, and those whom they take in."""
        paths, fixed = self.levels.paths, {key: np.nan_to_num(table) for key, table in self.fixed.items()}
        taken_in = fixed["external_hires"] + fixed["floater_hires"] + paths.into(fixed[ON_PATHS]) + fixed["temporary"]
        taken_in += fixed["floaters_in"]
        return self.fixed_shed + fixed["short_time"], taken_in

    @cached_property
    def fixed_shed(self) -> Array:
        """The people a year whom the fixed decisions lay off, pay to leave or redeploy."""
        paths, fixed = self.levels.paths, {key: np.nan_to_num(table) for key, table in self.fixed.items()}
        redeployed = np.maximum(
            fixed["redeployed"], paths.redeployments.out_of(fixed[ON_PATHS][:, paths.promotion_count :])
        )
        lost = paths.out_of(fixed[ON_PATHS] * self.forecast.counted_loss)
        return np.maximum(fixed["layoffs"] - lost, 0) + fixed["voluntary_exits"] + redeployed

    @cached_property
    def shed_allowed(self) -> Array:
        """The people who may be gone by a year's end if no post is cut: those without a post, or those fixed."""
        return np.maximum(self.without_post, self.fixed_shed * accumulated(self.forecast.attrition, 1.0))

    @cached_property
    def most_shed(self) -> Array:
        """The most people who may be gone by a year's end, whatever is cut."""
        if not self.forecast.has_rules:
            return np.tile(self.level_size.sum(), self.shape)
        return self.shed_allowed + self.most_cut * self.may_shed_for_cuts

    @cached_property
    def most_cut(self) -> Array:
        """The most posts that each level can lose to cuts."""
        return np.nan_to_num(self.forecast.limits["max_cut"][0]) * self.forecast.posts.max(axis=0)

    @cached_property
    def may_cut(self) -> Array:
        """Whether more posts may be cut in a year."""
        return self.has_max_cut & (self.most_cut > 0) & (self.forecast.posts[1:] > 0)

    @cached_property
    def has_max_cut(self) -> Array:
        """Whether a level meets the budget by cuts and not by empty posts. A max_cut of 0 protects it from both."""
        is_in_time = np.arange(len(self.forecast))[:, None] < self.forecast.cut_years
        return is_in_time & ~np.isnan(self.forecast.limits["max_cut"])

    @cached_property
    def may_have_cut(self) -> Array:
        """Whether posts may have been cut by a year's end."""
        return np.logical_or.accumulate(self.may_cut) & (self.forecast.posts[1:] > 0)

    @cached_property
    def may_shed_for_cuts(self) -> Array:
        """Whether the rule holds that attrition comes first."""
        return self.may_cut & ~self._is_decided & self.forecast.has_rules

    @cached_property
    def may_zigzag(self) -> Array:
        """Whether a budget, in this year or a later one, may be met by empty posts."""
        has_budget = np.logical_or.accumulate(~np.isnan(self.forecast.budget)[::-1])[::-1]
        return has_budget[:, None] & ~np.isnan(self.forecast.costs["vacancy_cost"]) & ~self.has_max_cut

    @cached_property
    def surplus_from_fixed(self) -> Array:
        """The most people without a post that lost posts explain together with the fixed decisions."""
        if not self.decided:
            return np.zeros(self.shape)
        paths, fixed = self.levels.paths, {key: np.nan_to_num(table) for key, table in self.fixed.items()}
        joining = fixed["external_hires"] * self.levels.hires_who_stay + fixed["floater_hires"] + fixed["floaters_in"]
        promoted = np.maximum(fixed["promotions"], paths.promotions.out_of(fixed[ON_PATHS][:, : paths.promotion_count]))
        net = joining + paths.into(fixed[ON_PATHS]) - promoted - self.fixed_shed
        forecast = self.forecast.without(self.fixed_cut)
        unposted = _kept_full(forecast, self._full_today, joining=net) + fixed["temporary"] - forecast.posts[1:]
        return np.maximum(unposted, fixed["short_time"]) * ~self.levels.is_trainee

    @cached_property
    def most_surplus(self) -> Array:
        """The most people without a post that lost posts explain, or in shared years the needs of another future."""
        return np.where(self._is_decided, np.inf, self._without_rounding(self._most_staff - self.forecast.posts[1:]))

    @cached_property
    def has_people_to_spare(self) -> Array:
        """Whether a level must choose between keeping or shedding people without a post, and taking others in."""
        return (self.without_post > 0) & ~self._is_decided & self.forecast.has_rules

    @property
    def _is_decided(self) -> Array:
        """Whether a year's decisions were made for another future. The rules then held there, and not here."""
        count = self.shared.years if self.shared and self.shared.shed is not None else 0
        return np.arange(len(self.forecast))[:, None] < count

    @property
    def _full_today(self) -> Array:
        return np.maximum(self._in_posts_today, self.forecast.posts[0])

    @property
    def _in_posts_today(self) -> Array:
        return self.permanent_today * ~self.levels.is_trainee + self.forecast.floaters_today

    @cached_property
    def _most_staff(self) -> Array:
        if self.shared is None:
            return _kept_full(self.forecast, self._full_today)
        return _kept_full_for_any(self.forecast, self._full_today, self.shared)

    def _without_rounding(self, people: Array) -> Array:
        return np.where(people > _ROUNDING * self.level_size, people, 0.0)

    @cached_property
    def may_lay_off(self) -> Array:
        is_priced = ~np.isnan(self.forecast.costs["layoff_cost"])
        return (is_priced & (self.most_shed > 0)) | (self.fixed["layoffs"] > 0)

    @cached_property
    def may_pay_to_leave(self) -> Array:
        is_offered = ~np.isnan(self.forecast.costs["voluntary_exit_cost"]) & (
            self.forecast.limits["max_voluntary_exits"] > 0
        )
        return is_offered & (self.most_shed > 0)

    @cached_property
    def may_use_short_time(self) -> Array:
        has_idle = (self.most_surplus + self.surplus_from_fixed > 0) | self.may_cut | (not self.forecast.has_rules)
        return (self.forecast.limits["max_short_time"] > 0) & has_idle

    @cached_property
    def may_shed(self) -> Array:
        """Whether people without a post may be laid off, paid to leave or redeployed."""
        may_redeploy = self.levels.paths.redeployments.has_way_out & (self.most_shed > 0)
        return self.may_lay_off | self.may_pay_to_leave | may_redeploy | (self.fixed_shed > 0)

    @cached_property
    def may_promote(self) -> Array:
        """Whether a level has a way up, and can have anyone ready at the year's start or gets them within the year."""
        year = np.arange(len(self.forecast))[:, None]
        has_pool = (self._of_today_ready_by(year) > _ROUNDING * self.level_size) | (self.levels.min_years < year)
        return (self.levels.moves.has_way_out & has_pool) | self.pool_fills

    @cached_property
    def pool_fills(self) -> Array:
        """Whether the pool of a level that promotes is as good as empty at the year's start, and fills within the year.

        It fills with today's staff or, in the coming year, with that year's own arrivals.
        """
        year, min_years = np.arange(len(self.forecast))[:, None], self.levels.min_years
        at_start, by_the_end = self._of_today_ready_by(year), self._of_today_ready_by(year + 1)
        joining, nobody = by_the_end - at_start, _ROUNDING * self.level_size
        rate = np.maximum(self.forecast.promotion_rate, COLUMNS["max_promotion_rate"].default)
        from_today = (joining > nobody) & (rate * at_start < _AS_GOOD_AS_EMPTY * joining)
        from_arrivals = (year == 0) & (min_years < 1) & (at_start <= nobody)
        return self.levels.moves.has_way_out & (from_today | from_arrivals)

    @cached_property
    def pool_may_be_overdrawn(self) -> Array:
        """Whether more people may have left the ready pool than it had, which means that juniors have gone."""
        return self.pool_fills | self.may_use_up_pool

    @cached_property
    def has_exits(self) -> Array:
        return self.may_shed | self.may_promote

    @cached_property
    def pay_rises_in_pool(self) -> Array:
        """Whether a level's pay goes on rising after min_years."""
        wages = self.levels.wages
        later = wages.rise_level[wages.rise_year > self.levels.min_years[wages.rise_level]]
        return (wages.growth > 0) | (np.bincount(later, minlength=len(self.levels)) > 0)

    @property
    def is_linear(self) -> bool:
        """Whether the program is linear. It is, unless someone can leave a pool in which pay rises."""
        return not (self.has_exits & self.pay_rises_in_pool).any()

    @cached_property
    def level_size(self) -> Array:
        """The most posts or staff that each level ever has. Tolerances and the solver's units are measured by it."""
        most_staff = np.maximum(self._most_staff, self.forecast.posts[1:] + self.surplus_from_fixed)
        size = np.maximum(most_staff.max(axis=0), self._full_today)
        if self.levels.is_trainee.any():
            usual = trainees_needed(
                self.forecast, self.permanent_today, np.ones((len(self.forecast), len(self.levels.moves)))
            )
            size = np.where(self.levels.is_trainee, np.maximum(usual.max(axis=0), self.permanent_today), size)
        return np.where(size > 0, size, 1.0)

    def _of_today_ready_by(self, year: Array) -> Array:
        """Count, by year and level, those of today's staff who have served min_years by then if they all stay."""
        level, seniority = np.broadcast_arrays(np.arange(len(self.levels)), np.maximum(self.levels.min_years - year, 0))
        return self.today.beyond(level.ravel(), seniority.ravel()).reshape(level.shape)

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


def _kept_full(forecast: Forecast, staff: Array, since: int = 0, joining: Array | float = 0.0) -> Array:
    """Follow `staff` through the years from the one with index `since`: sₖ = max(sₖ₋₁ e^−μ, Nₖ).

    The people a year who are `joining` come whether or not there are posts for them.
    """
    years, joined = [], joining * accumulated(forecast.attrition, 1.0)
    for year in range(since, len(forecast)):
        staff = np.maximum(staff * np.exp(-forecast.attrition[year]) + joined[year], forecast.posts[year + 1])
        years.append(staff)
    return np.reshape(years, (-1, len(staff)))


def _kept_full_for_any(forecast: Forecast, staff: Array, shared: SharedYears) -> Array:
    """Follow the most staff that `forecast` could leave if, in the shared years, levels are filled for any future.

    After those years, the staff are kept full from there, so that people who were hired for a boom may be shed.
    """
    most = np.max([_filled_for(other, forecast, staff, shared.years) for other in shared.forecasts], axis=0)
    return np.vstack([most, _kept_full(forecast, most[-1], shared.years)])


def _filled_for(expected: Forecast, actual: Forecast, staff: Array, years: int) -> Array:
    """Follow the staff if the arrivals are those that the `expected` future needs, and attrition is the `actual`."""
    full = np.vstack([staff, _kept_full(expected, staff)[:years]])
    arrivals = (full[1:] - full[:-1] * np.exp(-expected.attrition[:years])) / accumulated(expected.attrition[:years], 1)
    followed = []
    for attrition, arriving in zip(actual.attrition, arrivals, strict=False):
        staff = staff * np.exp(-attrition) + arriving * accumulated(attrition, 1.0)
        followed.append(staff)
    return np.array(followed)
