"""Estimates attrition: as a yearly rate with an exact 95% interval, and as a hazard by length of service or by age.

The hazard is a rate for each band of years, shared by all levels, times a factor for each level. It forecasts each
level's attrition as the staff grow older.

Every function takes the `leavers` and the person-years of `exposure` in each whole year. Bands are given by their first
years.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, betaincinv, gammaincinv, xlogy

from wfopt._calibrate.careers import Careers, Spells
from wfopt._calibrate.roster.table import Roster
from wfopt._core.arrays import Array, accumulated, sums
from wfopt._model.doubts import FEWEST_BEHIND_A_FIGURE

TAILS = (0.025, 0.975)  # These probabilities bound a 95% interval.
# A rate of zero has no steady state. Half a leaver is the mean under Jeffreys's prior.
_IF_NO_LEAVER = 0.5

FORECAST_YEARS = 10
_OLDEST = 100  # A clock counts up to this many years.
_STEPS_A_YEAR = 4  # The staff are aged in this many steps a year.
_PRIOR_LEAVERS = 3.0  # Adding this many actual and expected leavers pulls a small level's factor toward 1.
_FITTING_ROUNDS = 3  # The bands' rates and the levels' factors are fitted in turn, this many times.
RECENT_ARRIVAL = 5  # People with less seniority than this show what a level's arrivals are like.

EVIDENCE = 3.0  # Two bands stay apart if that gains more than this much log-likelihood.
NO_TIME = 1e-9  # Fewer years than this count as none.
FEWEST_LEAVERS = 20  # With fewer leavers in all, only a sharp rise can be told from chance.
_LEAST_PERSON_YEARS = 30  # A band needs this much time at risk...
_FEWEST_IN_A_PEAK = 10  # ...and this many leavers, if its rate is above the mean. A sharp rise needs neither.

_SHARP = 2  # A rise is sharp if the rate is at least this many times that of the rest of its band.
_WIDEST_PEAK = 5  # years
# These bound the chance of so many leavers at one rate. There are few last years to try, and many years in between.
_CHANCE_AT_THE_END, _CHANCE_WITHIN = 3e-3, 5e-5
_CLEAR_RISE = 4.0  # in log-likelihood


class Estimate(NamedTuple):
    """Holds an estimated value and the two ends of its 95% interval."""

    value: float
    low: float
    high: float


UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def from_person_years(leavers: int, person_years: float) -> Estimate:
    """Estimate attrition as leavers over person-years, with the Poisson interval."""
    low = gammaincinv(leavers, TAILS[0]) if leavers else 0.0
    high = gammaincinv(leavers + 1, TAILS[1])
    counted = leavers or _IF_NO_LEAVER
    return Estimate(value=counted / person_years, low=float(low) / person_years, high=float(high) / person_years)


def from_share(leavers: int, people: int, years: float) -> Estimate:
    """Estimate attrition as −ln(1 − share who left) / years, with the Clopper-Pearson interval.

    Someone must have stayed, or the rate is infinite.
    """
    low = betaincinv(leavers, people - leavers + 1, TAILS[0]) if leavers else 0.0
    high = betaincinv(leavers + 1, people - leavers, TAILS[1])
    share = (leavers or _IF_NO_LEAVER) / people
    return Estimate(value=_as_rate(share, years), low=_as_rate(low, years), high=_as_rate(high, years))


def _as_rate(share: float, years: float) -> float:
    return abs(math.log1p(-share)) / years


class Band(NamedTuple):
    """Holds what was observed in a range of years of service or age that has one rate of attrition."""

    first_year: int
    last_year: int
    leavers: int
    person_years: float


class Hazard(NamedTuple):
    """Gives the rate of leaving by level and by years of service or age.

    `rate` is by whole year on the `clock`, and is the same within each of `bands`. `factor` is by level.
    """

    clock: str
    rate: Array
    factor: Array
    bands: list[Band]
    fit: float  # This is the gain in log-likelihood over constant rates, less a penalty for each band.
    wave: tuple[float, int] | None = None  # This is the evidence for a sharp, late rise, and its first year.

    def over(self, level_index: Array, start: Array, stop: Array) -> Array:
        """Find the expected leavers for people who are in a level from one time on the clock to another."""
        so_far = partial(np.interp, xp=np.arange(_OLDEST + 1), fp=np.append(0, np.cumsum(self.rate)))
        return self.factor[level_index] * (so_far(stop) - so_far(start))


def fit_hazard(level_index: Array, spells: Spells, origins: Mapping[str, Array]) -> Hazard | None:
    """Fit a hazard on the clock that shows a wave more clearly, or else that explains the leavers better.

    A wave comes first because it changes attrition, while the early leaving of newcomers is much the same each year.
    `level_index` is by row of the roster.
    """
    levels, level_count = level_index[spells.row], level_index.max() + 1
    fits = [_fit(clock, levels, level_count, spells, origin[spells.row]) for clock, origin in origins.items()]
    return max(filter(None, fits), key=lambda hazard: (hazard.wave or (0.0, 0), hazard.fit), default=None)


def _fit(clock: str, level_index: Array, level_count: int, spells: Spells, origin: Array) -> Hazard | None:
    """Fit a hazard on one clock, or return None if there are too few leavers. The arrays are by spell."""
    known = spells.stop >= origin
    if not spells.left[known].any():
        return None
    start, stop = (np.clip(time[known] - origin[known], 0, _OLDEST - NO_TIME) for time in (spells.start, spells.stop))
    level_index, left = level_index[known], spells.left[known]
    leavers = sums(level_index * _OLDEST + stop.astype(int), left, level_count * _OLDEST).reshape(level_count, -1)
    exposure = _time_below(level_index, stop, level_count) - _time_below(level_index, start, level_count)
    if exposure.sum() <= NO_TIME:
        return None

    # Levels that differ both in their rates and in their ages would otherwise pass for an effect of age.
    at_one_rate = exposure.sum(axis=1) * leavers.sum() / exposure.sum()
    own_factor = (leavers.sum(axis=1) + _PRIOR_LEAVERS) / (at_one_rate + _PRIOR_LEAVERS)
    within_levels = band_starts(leavers.sum(axis=0), own_factor @ exposure)
    if len(within_levels) == 1 and leavers.sum() < FEWEST_LEAVERS:
        return None
    factor = np.ones(level_count)
    for _ in range(_FITTING_ROUNDS):
        starts = band_starts(leavers.sum(axis=0), factor @ exposure)
        if 1 in (len(starts), len(within_levels)):
            starts = within_levels
        band = np.searchsorted(starts, np.arange(_OLDEST), side="right") - 1
        left_by_band = sums(band, leavers.sum(axis=0), len(starts))
        years_by_band = sums(band, factor @ exposure, len(starts))
        # A band without leavers counts half a leaver, so that its rate is not zero.
        rate = (np.maximum(left_by_band, 0.5) / years_by_band)[band]
        factor = (leavers.sum(axis=1) + _PRIOR_LEAVERS) / (exposure @ rate + _PRIOR_LEAVERS)
    expected = factor[:, None] * rate
    constant_rate = (leavers.sum(axis=1) + 0.5) / (exposure.sum(axis=1) + NO_TIME)
    gain = leavers * np.log(expected / constant_rate[:, None]) - exposure * (expected - constant_rate[:, None])
    fit = float(gain.sum() - EVIDENCE * len(starts))
    seen = np.flatnonzero(exposure.sum(axis=0) > NO_TIME)
    edges = [seen[0], *starts[1:], seen[-1] + 1]
    bands = [
        Band(
            first_year=int(low),
            last_year=int(high) - 1,
            leavers=int(leavers[:, low:high].sum()),
            person_years=float(exposure[:, low:high].sum()),
        )
        for low, high in pairwise(edges)
    ]
    wave = late_rise(starts, leavers.sum(axis=0), factor @ exposure)
    return Hazard(clock=clock, rate=rate, factor=factor, bands=bands, fit=fit, wave=wave)


def _time_below(level_index: Array, clock: Array, level_count: int) -> Array:
    """Sum, by level and whole year, the time that people had spent in that year when they reached `clock`."""
    cell = level_index * _OLDEST + clock.astype(int)
    people = sums(cell, np.ones(len(cell)), level_count * _OLDEST).reshape(level_count, -1)
    part_years = sums(cell, clock % 1, level_count * _OLDEST).reshape(level_count, -1)
    people_past_the_year = people.sum(axis=1, keepdims=True) - np.cumsum(people, axis=1)
    return people_past_the_year + part_years


def future_attrition(hazard: Hazard, roster: Roster, careers: Careers, promotion_rate: Array) -> Array:
    """Forecast attrition by year and level, as the staff grow older.

    Whoever leaves or is promoted is replaced by someone like the level's recent arrivals.
    """
    row, seniority = careers.staff.row, careers.staff.seniority
    clock_now = careers.now - careers.origins[hazard.clock][row]
    level_count, known = len(hazard.factor), clock_now >= 0

    def distribution(clock: Array, chosen: Array) -> Array:
        """Find the share of each level's chosen people at each step of the clock. A level with none gets NaN."""
        steps = _OLDEST * _STEPS_A_YEAR
        step = np.clip(clock[chosen] * _STEPS_A_YEAR, 0, steps - 1).astype(int)
        cell = roster.level_index[row[chosen]] * steps + step
        people = sums(cell, roster.fte[row[chosen]], level_count * steps).reshape(level_count, -1)
        with np.errstate(invalid="ignore"):
            return people / people.sum(axis=1, keepdims=True)

    people = distribution(clock_now, known)
    clock_on_arrival = clock_now - seniority
    # Arrivals are like the recent ones; failing those, like all staff when they arrived; failing that, as they are now.
    arrivals = people
    for chosen in (known & ~np.isnan(clock_on_arrival), known & (seniority < RECENT_ARRIVAL)):
        better = distribution(clock_on_arrival, chosen)
        arrivals = np.where(np.isnan(better), arrivals, better)
    rate = hazard.factor[:, None] * np.repeat(hazard.rate, _STEPS_A_YEAR)
    outflow = rate + promotion_rate[:, None]
    stays, at_risk = np.exp(-outflow / _STEPS_A_YEAR), accumulated(outflow, 1 / _STEPS_A_YEAR)

    attrition = np.zeros((FORECAST_YEARS * _STEPS_A_YEAR, level_count))
    for step in range(len(attrition)):
        older = np.roll(people * stays, 1, axis=1)
        older[:, -1] += older[:, 0]  # The oldest stay in the last step, instead of wrapping round.
        older[:, 0] = 0
        older += arrivals * (1 - older.sum(axis=1, keepdims=True))
        attrition[step] = (people * at_risk * rate).sum(axis=1) / (people * at_risk).sum(axis=1)
        people = older
    return attrition.reshape(FORECAST_YEARS, _STEPS_A_YEAR, level_count).mean(axis=1)


def band_starts(leavers: Array, exposure: Array) -> list[int]:
    """Find the bands that many people show, and then any sharp rise that a few show within one of them."""
    starts = _beyond_chance(_joined(leavers, exposure), leavers, exposure) if leavers.sum() >= FEWEST_LEAVERS else [0]
    if len(starts) > 1:
        # A thin last band was joined to the years before it, so its rise may begin later than it does.
        before = slice(starts[-2], None)
        rise = _sharp_rise(leavers[before], exposure[before], is_last=True, may_be_within=False)
        if rise and starts[-2] + rise[0] > starts[-1]:
            later = [*starts, starts[-2] + rise[0]]
            stays = _score(later, leavers, exposure) - _score(starts, leavers, exposure) > EVIDENCE
            starts = later if stays else [*starts[:-1], later[-1]]
    rises = [
        low + edge
        for low, high in zip(starts, [*starts[1:], len(leavers)], strict=True)
        for edge in _sharp_rise(leavers[low:high], exposure[low:high], is_last=high == len(leavers))
    ]
    return sorted(starts + rises)


def late_rise(starts: list[int], leavers: Array, exposure: Array) -> tuple[float, int] | None:
    """Find the clearest wave: a band from which on people leave sharply faster than in the band before.

    Give its gain in log-likelihood, and its first year. Most of the time at risk lies before a wave.
    """
    rises = []
    for before, start in pairwise(starts):
        left, years = np.add.reduceat(leavers, [before, start]), np.add.reduceat(exposure, [before, start])
        if left[1] * years[0] >= _SHARP * left[0] * years[1] and years[1] < exposure.sum() / 2:
            gain = _log_likelihood(left, years).sum() - _log_likelihood(left.sum(), years.sum())
            rises.append((float(gain), start))
    return max((rise for rise in rises if rise[0] > _CLEAR_RISE), default=None)


def _joined(leavers: Array, exposure: Array) -> list[int]:
    """Join the most alike neighbours until all differ clearly.

    A band that rests on a handful of people is joined to a neighbour first, however much it differs.
    """
    starts = [0, *np.flatnonzero(exposure > NO_TIME)[1:].tolist()]
    while len(starts) > 1:
        left, years = np.add.reduceat(leavers, starts), np.add.reduceat(exposure, starts)
        apart = _log_likelihood(left, years)
        loss = apart[:-1] + apart[1:] - _log_likelihood(left[:-1] + left[1:], years[:-1] + years[1:])
        is_thin = (years < _LEAST_PERSON_YEARS) | (
            (left < _FEWEST_IN_A_PEAK) & (left * years.sum() > left.sum() * years)
        )
        if loss.min() > EVIDENCE and is_thin.any():
            loss = np.where(is_thin[:-1] | is_thin[1:], loss, np.inf)
        elif loss.min() > EVIDENCE:
            break
        del starts[int(loss.argmin()) + 1]
    return starts


def _beyond_chance(starts: list[int], leavers: Array, exposure: Array) -> list[int]:
    """Keep all the edges, or one, or none.

    Among forty years, some neighbours differ clearly by chance alone. So a first edge needs twice the evidence, and so
    does a second.
    """

    def merit(edges: list[int]) -> float:
        count = len(edges) - 1
        return _score(edges, leavers, exposure) - EVIDENCE * (count + min(count, 2))

    return max([[0], *([0, start] for start in starts[1:]), starts], key=merit)


def _sharp_rise(leavers: Array, exposure: Array, *, is_last: bool, may_be_within: bool = True) -> list[int]:
    """Find the edges of the run of years that stands out most from the rest of a band, if any does.

    At one rate, the run's share of the band's leavers is binomial. That test is exact, so it holds for a few people.
    """
    seen = np.flatnonzero(exposure > NO_TIME)
    if len(seen) < 2:
        return []
    edges = np.append(0, seen[1:])
    left_before, years_before = (np.append(0, np.add.reduceat(each, edges).cumsum()) for each in (leavers, exposure))
    low, high = np.triu_indices(len(edges) + 1, 1)
    left, share = left_before[high] - left_before[low], (years_before[high] - years_before[low]) / years_before[-1]
    total = round(left_before[-1])
    allowed = np.where((high - low <= _WIDEST_PEAK) & may_be_within, _CHANCE_WITHIN, 0.0)
    allowed[(high == len(edges)) & is_last] = _CHANCE_AT_THE_END
    chance = bdtrc(left.round() - 1, total, np.minimum(share, 1))
    is_sharp = (left >= FEWEST_BEHIND_A_FIGURE) & (left * (1 - share) >= _SHARP * (total - left) * share)
    found = np.flatnonzero(is_sharp & (chance < allowed))
    if not len(found):
        return []
    # The likelihood tells runs apart even where their chances are too small for a float.
    left, share = left[found], share[found]
    merit = _log_likelihood(left, share) + _log_likelihood(total - left, 1 - share) + np.log(allowed[found])
    best = found[merit.argmax()]
    return [int(edges[at]) for at in (low[best], high[best]) if 0 < at < len(edges)]


def _score(starts: list[int], leavers: Array, exposure: Array) -> float:
    return float(_log_likelihood(np.add.reduceat(leavers, starts), np.add.reduceat(exposure, starts)).sum())


def _log_likelihood(leavers: Array, exposure: Array) -> Array:
    return xlogy(leavers, leavers / exposure)
