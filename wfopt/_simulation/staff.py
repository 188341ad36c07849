"""Follows the permanent staff through time, and charges the costs beside their wages as every simulator does."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array, accumulated
from wfopt._model.forecast import Forecast
from wfopt._model.levels import Wages
from wfopt._model.moves import Links
from wfopt._model.population import Population

_TINY = 1e-200  # This keeps divisors and the arguments of logarithms above zero.

_CHARGED_ON: dict[str, Callable[[Turnover], Array]] = {
    "hiring_cost": lambda people: people.external_hires + people.floater_hires,
    "layoff_cost": lambda people: people.layoffs,
    "voluntary_exit_cost": lambda people: np.broadcast_to(people.voluntary_exits, people.layoffs.shape),
}
_CHARGED_WITH_THE_POSTS = ("vacancy_cost", "short_time_pay")  # each simulator follows the posts in its own way

_MOMENTS_A_YEAR = 32
_NOBODY = 1e-9  # of a level's size


class Staff:
    """Steps the renewal equation (1)-(3) along its characteristics, for the employees of several levels.

    Arrivals and promotions are constant within a step, and ageing and attrition are integrated exactly. There is no
    seniority grid, hence no numerical diffusion, and min_years need not be a multiple of the step. Everyone past
    min_years has the same hazard, so they are carried as one pool, whose make-up by seniority can be read back from
    its history. Levels that do not feed each other may have different `step`s.
    """

    def __init__(
        self,
        attrition: Array,
        min_years: Array,
        wages: Wages,
        start: Population,
        step: Array | float,
        steps: int,
    ) -> None:
        size = len(attrition)
        self._attrition, self._min_years, self._wages, self._start = attrition, min_years, wages, start
        self._step = step + np.zeros(size)
        self._all = np.arange(size)
        self._now = 0

        self._stays = np.exp(-attrition * self._step)
        self._kept = accumulated(attrition, self._step)
        self._survives_training = np.exp(-attrition * min_years)
        # Where min_years is shorter than a step, some arrivals are ready before the step ends.
        self._ready_at_once = accumulated(attrition, np.maximum(self._step - min_years, 0)) * self._survives_training
        self._pay_stays = np.exp((wages.growth - attrition) * self._step)
        self._pay_kept = accumulated(attrition - wages.growth, self._step)
        self._wage_when_ready = wages.entry * np.exp(wages.growth * min_years)

        self._arrivals = np.zeros((steps + 1, size))
        self._entrants = np.zeros((steps + 1, size))  # arrivals so far, thinned by attrition alone
        self._pools = np.zeros((steps + 1, size))
        self._hazards = np.zeros((steps + 1, size))  # the pool's hazard, integrated since the start

        self.ready = self._pools[0] = start.beyond(self._all, min_years)
        self._juniors = start.beyond(self._all, np.zeros(size)) - self.ready
        self._ever_ready = self.ready
        self._junior_payroll, self._ready_payroll = start.junior_payroll, start.ready_payroll
        self._years_waited = start.years_waited
        self._look_ahead()

    @property
    def headcount(self) -> Array:
        return self._juniors + self.ready

    @property
    def mean_wait(self) -> Array:
        return self._years_waited / np.where(self.ready > 0, self.ready, np.nan)

    def payroll(self) -> Array:
        wages = self._wages
        total = self._junior_payroll + self._ready_payroll
        if len(wages.rise):
            risen = wages.rise * self.beyond(wages.rise_level, wages.rise_year)
            total = total + np.bincount(wages.rise_level, risen, len(total))
        return total

    def arrivals_to_reach(self, headcount: Array) -> Array:
        """Find the arrivals a year that end the coming step at `headcount`, before replacing those promoted."""
        return (headcount - self.headcount * self._stays) / self._kept

    def headcount_if_idle(self) -> Array:
        """Count who is left after the coming step if nobody arrives or is promoted."""
        return self.headcount * self._stays

    def capacity(self, rate: Array, arrivals: Array, *, replaced: bool) -> Array:
        """Find the most promotions a year in the coming step that stay within `rate` times the pool they leave.

        With `replaced`, each promotion brings one more arrival on top of `arrivals`.
        """
        pool = self.ready * self._stays + self._maturing + self._ready_at_once * arrivals
        drain = self._kept - self._ready_at_once if replaced else self._kept
        return rate * pool / (1 + rate * drain)

    def advance(self, arrivals: Array, promotions: Array) -> None:
        """Take one step with these arrivals and promotions a year."""
        now, step, before = self._now, self._step, self.ready
        matured = self._maturing + self._ready_at_once * arrivals
        self.ready = np.maximum(before * self._stays + matured - promotions * self._kept, 0)
        self._juniors = self._juniors * self._stays + arrivals * self._kept - matured
        self._ever_ready = self._ever_ready * self._stays + matured
        self._junior_payroll = (
            self._junior_payroll * self._pay_stays
            + (arrivals * self._wages.entry - matured / self._kept * self._wage_when_ready) * self._pay_kept
        )

        # The pool's hazard over the step, never less than its own shrinking implies.
        hazard = self._attrition + 2 * promotions / (before + self.ready + _TINY)
        hazard = np.maximum(hazard, (np.log(before + _TINY) - np.log(self.ready + _TINY)) / step)
        waits, kept = np.exp(-hazard * step), accumulated(hazard, step)
        joining = np.maximum(self.ready - before * waits, 0) / kept
        net = hazard - self._wages.growth
        joining_payroll = joining * self._wage_when_ready * accumulated(net, step)
        self._ready_payroll = self._ready_payroll * np.exp(-net * step) + joining_payroll
        self._years_waited = (self._years_waited + before * step) * waits + joining * (kept - step * waits) / hazard

        self._arrivals[now] = arrivals
        self._entrants[now + 1] = self._entrants[now] * self._stays + arrivals * self._kept
        self._pools[now + 1] = self.ready
        self._hazards[now + 1] = self._hazards[now] + hazard * step
        self._now += 1
        if self._now < len(self._pools) - 1:
            self._look_ahead()

    def beyond(self, level: Array, seniority: Array) -> Array:
        """Count the people of each `level` who now have at least that `seniority`."""
        tau = self._min_years[level]
        juniors = self._unpromoted(self._now, level, np.minimum(seniority, tau)) - self._ever_ready[level]
        return np.where(seniority < tau, juniors, 0) + self._waiting(level, np.maximum(seniority - tau, 0))

    def _look_ahead(self) -> None:
        """Work out how many of the present juniors will have become ready by the end of the coming step."""
        reached = self._unpromoted(self._now + 1, self._all, self._min_years)
        self._maturing = np.maximum(reached - self._ever_ready * self._stays, 0)

    def _unpromoted(self, index: int, level: Array, seniority: Array) -> Array:
        """Count the people with at least this seniority after `index` steps, had nobody been promoted."""
        mu, time = self._attrition[level], index * self._step[level]
        row, into = self._locate(level, time - seniority)
        entrants = self._entrants[row, level] * np.exp(-mu * into) + self._arrivals[row, level] * accumulated(mu, into)
        return entrants * np.exp(-mu * seniority) + self._start.beyond(level, seniority - time) * np.exp(-mu * time)

    def _waiting(self, level: Array, wait: Array) -> Array:
        """Count those ready for at least `wait` years: the pool of that long ago, thinned by its hazard since."""
        step = self._step[level]
        time, hazard_now = self._now * step, self._hazards[self._now, level]
        original = self._start.beyond(level, self._min_years[level] + wait - time) * np.exp(-hazard_now)
        row, into = self._locate(level, time - wait)
        following = np.minimum(row + 1, self._now)
        hazard = np.maximum((self._hazards[following, level] - self._hazards[row, level]) / step, _TINY)
        earlier = self._pools[row, level]
        joined = np.maximum(self._pools[following, level] - earlier * np.exp(-hazard * step), 0)
        pool = earlier * np.exp(-hazard * into) + joined * accumulated(hazard, into) / accumulated(hazard, step)
        return np.where(wait > time, original, pool * np.exp(self._hazards[row, level] + hazard * into - hazard_now))

    def _locate(self, level: Array, time: Array) -> tuple[Array, Array]:
        """Find the step that holds a moment of the past, and how far into it the moment lies."""
        time, step = np.maximum(time, 0), self._step[level]
        row = np.minimum((time / step).astype(int), self._now)
        return row, time - row * step


class Turnover(NamedTuple):
    """People a year on whom a one-off cost may fall, by level."""

    external_hires: Array
    floater_hires: Array
    promotions: Array
    layoffs: Array
    voluntary_exits: Array | float = 0.0


def one_off_costs(costs: Mapping[str, Array], people: Turnover) -> Array:
    """Add up each level's one-off costs, in money a year."""
    return np.sum([np.nan_to_num(costs[key]) * charged(people) for key, charged in _CHARGED_ON.items()], axis=0)


def path_costs(paths: Links, price: Array, people: Array) -> Array:
    """Charge each level for the `people` a year on these paths out of it, in money a year."""
    return paths.out_of(price[..., : len(paths)] * people)


def unknown_costs(costs: Mapping[str, Array]) -> Iterator[str]:
    """Report each cost that the model uses and no simulator charges, so that a check cannot pass over it."""
    for key, values in costs.items():
        if key not in (*_CHARGED_ON, *_CHARGED_WITH_THE_POSTS) and np.nan_to_num(values).any():
            yield f"the simulator does not know the cost {key}"


def top_up_by_year(forecast: Forecast, today: Population, path: int, year: int) -> Array:
    """Give each year's mean top-up, in today's money, for one person a year on a redeployment path in one `year`.

    A top-up keeps redeployed people from a cut in pay. It is added up moment by moment.
    """
    levels, paths = forecast.levels, forecast.levels.paths.redeployments
    source, target, wages = paths.source[path], paths.target[path], levels.wages
    protected = _mean_wage(forecast, today, source) * (1 + levels.on_costs[target]) / (1 + levels.on_costs[source])
    rises = wages.rise_level == target

    def shortfall(seniority: Array) -> Array:
        wage = wages.entry[target] * np.exp(wages.growth[target] * seniority)
        wage += (seniority[..., None] >= wages.rise_year[rises]) @ wages.rise[rises]
        return np.maximum(protected - wage, 0) * (seniority >= 0)

    attrition = np.repeat(forecast.attrition[year:, target], _MOMENTS_A_YEAR) / _MOMENTS_A_YEAR
    attrition_so_far = np.cumsum(attrition) - attrition / 2
    # Rows are the moments of payment and columns those of the move. A step of the scale may fall between two moments
    # that are a whole year apart, so the shortfall is the mean of those just before and just after.
    apart = np.arange(len(attrition))[:, None] - np.arange(_MOMENTS_A_YEAR)
    seniority = np.arange(-_MOMENTS_A_YEAR, len(attrition)) / _MOMENTS_A_YEAR
    owed = (shortfall(seniority - 1e-6) + shortfall(seniority + 1e-6))[apart + _MOMENTS_A_YEAR] / 2
    staying = np.exp(np.minimum(attrition_so_far[:_MOMENTS_A_YEAR] - attrition_so_far[:, None], 0))
    return np.append(np.zeros(year), (owed * staying).reshape(-1, _MOMENTS_A_YEAR**2).mean(axis=1))


def saved_by_short_time(forecast: Forecast, today: Population) -> Array:
    """Give the pay that a post's worth of short time saves, by year and level. It is NaN where there is none."""
    saved = 1 - forecast.costs["short_time_pay"]
    for level in np.flatnonzero(~np.isnan(saved).all(axis=0)).tolist():
        saved[:, level] *= _mean_wage(forecast, today, level, of_pool=False)
    return saved


def _mean_wage(forecast: Forecast, today: Population, level: int, *, of_pool: bool = True) -> float:
    """Give today's mean wage of a level's ready pool, or else of all its staff, or else its entry wage."""
    wages, size = forecast.levels.wages, forecast.posts[:, level].max()
    rises = wages.rise_level == level
    for least, payroll in (
        (forecast.levels.min_years[level], today.ready_payroll[level]),
        (0.0, today.ready_payroll[level] + today.junior_payroll[level]),
    )[not of_pool :]:
        seniority = np.maximum(np.append(0, wages.rise_year[rises]), least)
        staff, *reached = today.beyond(np.full(len(seniority), level), seniority)
        if staff > _NOBODY * size:
            return float((payroll + wages.rise[rises] @ np.array(reached)) / staff)
    return float(wages.entry[level])
