"""A roadmap's decisions, replayed on a fine grid of time. This is the arithmetic of the roadmap's check.

The replay is told only who is hired, moved and laid off, and follows the people from there. It shares no formula
with the program, whose hazard of promotion is constant over a step; here it is what the pool of the moment makes it.

A year is cut into equal moments. An array "at the edges" has a row for each edge between moments, today included.
An array "by moment" has one row fewer. Both have a column for each level.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array, accumulated
from wfopt._model.forecast import Forecast
from wfopt._model.population import Nobody, Population
from wfopt._simulation.staff import Turnover, one_off_costs, path_costs, saved_by_short_time, top_up_by_year

_MOMENTS_A_YEAR = 128
_MOMENT = 1 / _MOMENTS_A_YEAR  # in years
_SLICES_OF_SENIORITY = 64
_ROUNDING = 1e-6  # a pool that is negative by less than this share of its largest size is just empty
_NEXT_TO_NONE = 1e-12  # the share that is left of a pool that has emptied
_MOST_CELLS_AT_ONCE = 200_000  # more levels than this allows are replayed in batches, to save memory


class YearlyDecisions(NamedTuple):
    """All that the simulator is told, by year and level."""

    # People a year:
    external_hires: Array
    floater_hires: Array
    moves: Array  # with a column for each of `Levels.moves`
    layoffs: Array
    # Posts at the year's end:
    temporary: Array
    vacant: Array
    redeployments: Array  # people a year, with a column for each of `Paths.redeployments`
    voluntary_exits: Array  # people a year
    short_time: Array  # in full-time posts at the year's end
    cut: Array  # posts abolished by the year's end
    floaters_in: Array  # people a year who come from another level of the pool
    floaters_out: Array

    @property
    def floaters_placed(self) -> Array:
        """The people a year by whom hires and moves add to a level's floaters. It may be negative."""
        return self.floater_hires + self.floaters_in - self.floaters_out

    @property
    def on_paths(self) -> Array:
        return np.hstack([self.moves, self.redeployments])


def lost_on_the_way(forecast: Forecast, decisions: YearlyDecisions) -> Array:
    """Count those of each level's layoffs who set out on a path, and did not arrive."""
    return forecast.levels.paths.out_of(decisions.on_paths * forecast.levels.paths.loss) * forecast.has_rules


def people_shed(forecast: Forecast, decisions: YearlyDecisions) -> Array:
    """Count the people a year who are laid off, take a paid exit or are redeployed, each of them once."""
    redeployed = forecast.levels.paths.redeployments.out_of(decisions.redeployments)
    return decisions.layoffs - lost_on_the_way(forecast, decisions) + decisions.voluntary_exits + redeployed


class Replayed(NamedTuple):
    """What the simulator finds, by year and level. A negative pool counts the juniors who have gone in its stead."""

    permanent: Array  # at the year's end, like the next two
    floaters: Array
    ready: Array
    least_ready: Array  # the smallest ready pool within the year
    mean_ready: Array
    cost: Array  # per wage period
    cash: Array  # spent in the year


def replay(forecast: Forecast, today: Population, decisions: YearlyDecisions) -> Replayed:
    """Follow today's staff through the decisions, and cost each year."""
    levels, (arrivals, exits) = forecast.levels, _arrivals_and_exits(forecast, decisions)
    promotions = levels.moves.out_of(decisions.moves)

    permanent, ready, least_ready, mean_ready, payroll = np.zeros((5, *arrivals.shape))
    batch_count = min(math.ceil(arrivals.size * _MOMENTS_A_YEAR / _MOST_CELLS_AT_ONCE), len(levels))
    for at in np.array_split(np.arange(len(levels)), batch_count):
        staff = _PermanentStaff(forecast, today, at, arrivals[:, at], exits[:, at])
        permanent[:, at], ready[:, at] = _year_ends(staff.headcount()), _year_ends(staff.ready)
        least_ready[:, at], mean_ready[:, at] = staff.least_ready(), _year_means(staff.ready_midway)
        payroll[:, at] = staff.exponential_payroll() + staff.rises_paid()

    floaters, floater_payroll = _floaters(forecast, decisions.floaters_placed)
    hires = decisions.external_hires, decisions.floater_hires
    one_off = one_off_costs(forecast.costs, Turnover(*hires, promotions, decisions.layoffs, decisions.voluntary_exits))
    one_off += path_costs(levels.paths, forecast.path_cost, decisions.on_paths)
    for pool in levels.pools:
        price = forecast.costs["hiring_cost"][:, pool]
        one_off[:, pool] += decisions.floater_hires[:, pool] * (price.max(axis=1, keepdims=True) - price)
    arrived = decisions.redeployments * (1 - levels.paths.loss[len(levels.moves) :])
    for year, path in np.argwhere(arrived):
        top_up = arrived[year, path] * top_up_by_year(forecast, today, path, year)
        payroll[:, levels.paths.redeployments.source[path]] += top_up
    if decisions.short_time.any():
        payroll -= _short_time_saving(forecast, today, decisions.short_time)
    temporary_pay, vacancies = _cost_of_unfilled_posts(forecast, today, decisions)
    prices = forecast.price_today * np.exp(np.log1p(forecast.pay_award).cumsum())[:, None]
    paid = prices * (payroll + floater_payroll + one_off / levels.paid_periods_per_year + temporary_pay)
    cost, cash = paid + prices * vacancies, paid * levels.paid_periods_per_year
    return Replayed(permanent, floaters, ready, least_ready, mean_ready, cost, cash)


def seniorities(
    forecast: Forecast, today: Population, decisions: YearlyDecisions, years: int, edges: Array
) -> tuple[Array, Array]:
    """Count the permanent staff and the floaters after so many `years`, by level and band of seniority.

    The bands begin at the `edges`, and the last is open. Today's floaters all have the seniority of their mean pay.
    The floaters of a pool are alike wherever they work.
    """
    arrivals, exits = _arrivals_and_exits(forecast, decisions)
    permanent, floaters = np.zeros((2, len(forecast.levels), len(edges)))
    time, only = np.full(len(edges), float(years)), np.zeros(len(edges), dtype=int)
    for level, growth in enumerate(forecast.levels.floater_wages.growth):
        at = np.array([level])
        permanent[level] = _PermanentStaff(forecast, today, at, arrivals[:, at], exits[:, at]).beyond(time, only, edges)
        if forecast.levels.has_floaters[level]:
            nobody, count = Nobody(len(forecast.levels)), forecast.floaters_today[level]
            hired = _PermanentStaff(forecast, nobody, at, decisions.floater_hires[:, at], 0 * exits[:, at])
            since = np.log(forecast.floater_pay_today[level] / count) / growth if count and growth else 0.0
            of_today = count * np.exp(-forecast.attrition[:years, level].sum()) * (edges <= since + years)
            floaters[level] = hired.beyond(time, only, edges) + of_today
    for pool in forecast.levels.pools:
        placed = np.vstack([forecast.floaters_today, _floaters(forecast, decisions.floaters_placed)[0]])[years, pool]
        floaters[pool] = np.outer(placed / (placed.sum() or 1.0), floaters[pool].sum(axis=0))
    return np.maximum(-np.diff(permanent, append=0), 0), np.maximum(-np.diff(floaters, append=0), 0)


def _arrivals_and_exits(forecast: Forecast, decisions: YearlyDecisions) -> tuple[Array, Array]:
    """Count the people a year who join each level's permanent staff, and those whom the employer takes from it."""
    levels = forecast.levels
    moved_in = levels.paths.into(decisions.on_paths * (1 - levels.paths.loss))
    exits = levels.moves.out_of(decisions.moves) + people_shed(forecast, decisions)
    return decisions.external_hires * (1 - levels.early_leavers) + moved_in, exits


def _short_time_saving(forecast: Forecast, today: Population, short_time: Array) -> Array:
    """Give the pay that short time saves. It changes evenly over a year, and keeps its terms while it runs out."""
    saving, before, last_rate = np.zeros(short_time.shape), np.zeros(short_time.shape[1]), 0.0
    for year, rate in enumerate(saved_by_short_time(forecast, today)):
        saving[year] = (np.where(np.isnan(rate), last_rate, rate) * before + np.nan_to_num(rate) * short_time[year]) / 2
        before, last_rate = short_time[year], np.nan_to_num(rate)
    return saving


class _PermanentStaff:
    """The permanent staff of the successive levels `at`, moment by moment."""

    def __init__(self, forecast: Forecast, today: Population, at: Array, arrivals: Array, exits: Array) -> None:
        self._today, self._at, self._wages = today, at, forecast.levels.wages
        self._min_years = forecast.levels.min_years[at]
        self._attrition = _by_moment(forecast.attrition[:, at])
        self._arrivals, self._exits = _by_moment(arrivals), _by_moment(exits)
        edges = np.arange(len(self._attrition) + 1)[:, None] * _MOMENT
        self._middles, every = _between(edges), np.arange(len(at))

        # These three are at the edges. The first two are all arrivals and all exits so far, thinned by attrition since.
        self._arrived = _stock(0.0, self._arrivals, self._attrition)
        self._exited = _stock(0.0, self._exits, self._attrition)
        self._attrition_so_far = _integral(self._attrition)

        # People exit from the ready pool. If that is used up, the longest-serving juniors go, and it turns negative.
        self._ever_ready = self._reached(edges, every, self._min_years)
        self.ready = self._ever_ready - self._exited
        self.ready_midway = self._reached(self._middles, every, self._min_years) - _between(self._exited)
        self._hazard = self._hazard_of_exit()
        self._losses_so_far = _integral(self._attrition + self._hazard)

    def _hazard_of_exit(self) -> Array:
        """Give the rate at which each member of the pool exits, by moment.

        A pool that shrinks steadily from a to b thins its members by (b/a)^(exits / (a − b)), which leaves nobody when
        it empties. One that grows is taken at its middle or its mean, whichever is larger: a group that becomes ready
        within a moment must not be thinned at the hazard of the small pool before it.
        """
        before, after, leaving = self.ready[:-1], self.ready[1:], self._exits * _MOMENT
        thinning = leaving / np.maximum(np.maximum(self.ready_midway, _between(self.ready)), leaving + 1e-300)
        at = (before > 0) & (after < before * (1 - _ROUNDING))
        left = np.maximum(after[at] / before[at], _NEXT_TO_NONE)
        thinning[at] = np.minimum(leaving[at] / (before[at] * (1 - left)) * -np.log(left), -np.log(_NEXT_TO_NONE))
        return thinning / _MOMENT

    def headcount(self) -> Array:
        """Count the staff at the edges."""
        return _stock(_beyond(self._today, self._at, np.zeros(1)), self._arrivals - self._exits, self._attrition)

    def least_ready(self) -> Array:
        """Find the smallest ready pool of each year."""
        lowest = np.minimum(np.minimum(self.ready[:-1], self.ready[1:]), self.ready_midway)
        return lowest.reshape(-1, _MOMENTS_A_YEAR, len(self._at)).min(axis=1)

    def exponential_payroll(self) -> Array:
        """Give each year's mean payroll without the rises of pay scales.

        The payroll of the juniors and that of the pool are two stocks. Each grows with the wages and shrinks as people
        leave, and those who become ready take their wage from the first to the second. The pool's is kept as its wages
        at min_years, and its pay above that.
        """
        entry, growth = self._wages.entry[self._at], self._wages.growth[self._at]
        wage_when_ready = entry * np.exp(growth * self._min_years)
        still_there = self._ever_ready[:-1] * np.exp(-self._attrition * _MOMENT)
        becoming_ready = (self._ever_ready[1:] - still_there) / accumulated(self._attrition, _MOMENT)
        juniors = _stock(
            self._today.junior_payroll[self._at],
            self._arrivals * entry - becoming_ready * wage_when_ready,
            self._attrition - growth,
        )
        above = _stock(
            self._today.ready_payroll[self._at] - wage_when_ready * self.ready[0],
            growth * wage_when_ready * np.maximum(self.ready_midway, 0),
            self._attrition + self._hazard - growth,
        )
        rounding = _ROUNDING * self._ever_ready.max(axis=0)
        payroll = _between(juniors + wage_when_ready * self.ready + above * (self.ready > rounding))
        # Once juniors have gone, their stock overstates them for as long as the pool stays empty.
        was_overdrawn = np.logical_or.accumulate(self.ready_midway < -rounding)
        used_up = np.nonzero(was_overdrawn & (self.ready_midway < rounding))
        payroll[used_up] = self._payroll_of_remaining_juniors(*used_up)
        return _year_means(payroll)

    def _payroll_of_remaining_juniors(self, moment: Array, column: Array) -> Array:
        """Add up the pay at moments when the pool is used up: the entry wage of all, and its growth slice by slice."""
        entry, growth = self._wages.entry[self._at][column], self._wages.growth[self._at][column]
        time, gone = self._middles[moment, 0], _between(self._exited)[moment, column]
        payroll = entry * np.maximum(self._reached(time, column, np.zeros(len(time))) - gone, 0)
        width = self._min_years[column] / _SLICES_OF_SENIORITY
        for number in range(_SLICES_OF_SENIORITY if growth.any() else 0):
            rise = entry * np.exp(growth * width * number) * np.expm1(growth * width)
            payroll += rise * np.maximum(self._reached(time, column, width * (number + 0.5)) - gone, 0)
        return payroll

    def rises_paid(self) -> Array:
        """Give each year's mean cost of the pay scales' rises: each rise, times the staff who have reached it."""
        wages, is_here = self._wages, np.isin(self._wages.rise_level, self._at)
        paid = np.zeros((len(self._middles) // _MOMENTS_A_YEAR, len(self._at)))
        for rise_year in np.unique(wages.rise_year[is_here]):
            rises = np.flatnonzero((wages.rise_year == rise_year) & is_here)
            column = wages.rise_level[rises] - self._at[0]
            paid[:, column] += wages.rise[rises] * _year_means(self.beyond(self._middles, column, rise_year))
        return paid

    def beyond(self, time: Array, column: Array, seniority: Array) -> Array:
        """Count the staff who have this seniority or more at `time`.

        Past min_years, they are the pool of `wait` years ago, less those who have left since. If that is before today,
        they are those of today's pool who are senior enough.
        """
        min_years = self._min_years[column]
        wait = np.maximum(seniority - min_years, 0)
        then = np.maximum(time - wait, 0)
        seniority_then = np.where(seniority <= min_years, seniority, min_years + np.maximum(wait - time, 0))
        people_then = np.maximum(self._reached(then, column, seniority_then) - _read(self._exited, then, column), 0)
        return people_then * np.exp(_read(self._losses_so_far, then, column) - _read(self._losses_so_far, time, column))

    def _reached(self, time: Array, column: Array, seniority: Array) -> Array:
        """Count the people who would have this seniority at `time` if nobody were promoted or laid off."""
        then, attrition_by_now = np.maximum(time - seniority, 0), _read(self._attrition_so_far, time, column)
        of_today = _beyond(self._today, self._at[column], seniority - time) * np.exp(-attrition_by_now)
        kept_since_then = np.exp(_read(self._attrition_so_far, then, column) - attrition_by_now)
        return of_today + _read(self._arrived, then, column) * kept_since_then


def _floaters(forecast: Forecast, hires: Array) -> tuple[Array, Array]:
    """Give the floaters at each year's end, and their mean payroll during it."""
    floaters, payroll = np.zeros((2, *hires.shape))
    if len(at := np.flatnonzero(hires.any(axis=0) | (forecast.floaters_today > 0))):
        wages = forecast.levels.floater_wages
        attrition, hired = _by_moment(forecast.attrition[:, at]), _by_moment(hires[:, at])
        floaters[:, at] = _year_ends(_stock(forecast.floaters_today[at], hired, attrition))
        in_entry_wages = _stock(forecast.floater_pay_today[at], hired, attrition - wages.growth[at])
        payroll[:, at] = wages.entry[at] * _year_means(_between(in_entry_wages))
    return floaters, payroll


def _cost_of_unfilled_posts(forecast: Forecast, today: Population, decisions: YearlyDecisions) -> tuple[Array, Array]:
    """Cost the temporary staff, and the vacancies, which change evenly over a year.

    If a forecast takes a price away, it still holds for those who are there at the start of that year.
    """
    levels = forecast.levels
    employed = _beyond(today, np.arange(len(levels)), np.zeros(1)) + forecast.floaters_today
    spare = np.maximum(forecast.posts[0] - employed, 0)
    temporary, vacant = spare * levels.has_temporary, spare * ~levels.has_temporary
    wage, last_vacancy_cost = levels.temp_wage, np.zeros(len(levels))
    temporary_pay, vacancies = np.zeros((2, *decisions.vacant.shape))
    for year, vacancy_cost in enumerate(forecast.costs["vacancy_cost"]):
        wage = np.where(forecast.temp_wage[year] > 0, forecast.temp_wage[year], wage)
        temporary_pay[year] = wage * (temporary + decisions.temporary[year]) / 2
        at_start = np.where(np.isnan(vacancy_cost), last_vacancy_cost, vacancy_cost) * vacant
        # Only business as usual leaves posts empty that have no price, and they then cost nothing.
        temporary, vacant = decisions.temporary[year], decisions.vacant[year]
        last_vacancy_cost = np.nan_to_num(vacancy_cost)
        vacancies[year] = (at_start + last_vacancy_cost * vacant) / 2
    return temporary_pay, vacancies


def _beyond(today: Population, level: Array, seniority: Array) -> Array:
    """Count today's staff with at least this seniority, for arrays of any shape."""
    level, seniority = np.broadcast_arrays(level, np.maximum(seniority, 0))
    return today.beyond(level.ravel(), seniority.ravel()).reshape(level.shape)


def _stock(start: Array | float, gain: Array, decay: Array) -> Array:
    """Solve dx/dt = gain − decay · x, where both are by moment. The result is at the edges.

    Each row starts as what one moment keeps and gains. Rows are then joined in spans that double in length, until each
    reaches back to today. That takes a dozen passes of NumPy, where a loop over the moments would take thousands.
    """
    kept, gained = np.exp(-decay * _MOMENT), gain * accumulated(decay, _MOMENT)
    span = 1
    while span < len(kept):
        gained[span:] += kept[span:] * gained[:-span]
        kept[span:] = kept[span:] * kept[:-span]
        span *= 2
    return np.vstack([start + np.zeros(kept.shape[1]), start * kept + gained])


def _integral(rate: Array) -> Array:
    """Integrate a rate from today to each edge."""
    return np.vstack([np.zeros(rate.shape[1]), np.cumsum(rate, axis=0) * _MOMENT])


def _read(at_edges: Array, time: Array, column: Array) -> Array:
    """Give a value at any time, by interpolating between the edges."""
    moment = np.minimum((time * _MOMENTS_A_YEAR).astype(int), len(at_edges) - 2)
    earlier = at_edges[moment, column]
    return earlier + (at_edges[moment + 1, column] - earlier) * (time * _MOMENTS_A_YEAR - moment)


def _by_moment(by_year: Array) -> Array:
    return np.repeat(by_year, _MOMENTS_A_YEAR, axis=0)


def _between(at_edges: Array) -> Array:
    return (at_edges[:-1] + at_edges[1:]) / 2


def _year_ends(at_edges: Array) -> Array:
    return at_edges[_MOMENTS_A_YEAR::_MOMENTS_A_YEAR]


def _year_means(by_moment: Array) -> Array:
    return by_moment.reshape(-1, _MOMENTS_A_YEAR, by_moment.shape[1]).mean(axis=1)
