"""Attrition by length of service or by age, and what it makes of each level's attrition as the staff grow older.

The hazard is a rate for each band of years, shared by all levels, times a factor for each level.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array, accumulated, sums
from wfopt._calibration.careers import Spells

FORECAST_YEARS = 10
_OLDEST = 100
_PARTS = 4  # of a year, in which the staff are aged
_FEWEST_LEAVERS = 20
_EVIDENCE = 3.0  # in log-likelihood, for keeping two bands apart
_PRIOR_LEAVERS = 3.0  # pulls the factor of a level with few leavers toward 1
_RECENT = 5  # years in the level, within which someone shows what its entrants are like
_MOST_PROMOTED = 0.3


class Hazard(NamedTuple):
    """`rate` is by whole year on the `clock`, and is the same within each of `bands`. `factor` is by level."""

    clock: str
    rate: Array
    factor: Array
    bands: list[tuple[int, int, int, float]]  # first year, last year, leavers, person-years
    fit: float  # the log-likelihood, less what the bands cost

    def over(self, place: Array, start: Array, stop: Array) -> Array:
        """The leavers to be expected of someone who is there from one time on the clock to another."""
        so_far = partial(np.interp, xp=np.arange(_OLDEST + 1), fp=np.append(0, np.cumsum(self.rate)))
        return self.factor[place] * (so_far(stop) - so_far(start))


def fit_hazard(place: Array, places: int, spells: Spells, origins: Mapping[str, Array]) -> Hazard | None:
    """By whichever clock explains the leavers better. `place` is by row of the roster."""
    fits = [_fit(clock, place[spells.row], places, spells, origin[spells.row]) for clock, origin in origins.items()]
    return max(filter(None, fits), key=lambda hazard: hazard.fit, default=None)


def _fit(clock: str, place: Array, places: int, spells: Spells, origin: Array) -> Hazard | None:
    known = spells.stop >= origin
    if spells.left[known].sum() < _FEWEST_LEAVERS:
        return None
    start, stop = (np.clip(time[known] - origin[known], 0, _OLDEST - 1e-9) for time in (spells.start, spells.stop))
    place, left = place[known], spells.left[known]
    leavers = sums(place * _OLDEST + stop.astype(int), left, places * _OLDEST).reshape(places, -1)
    exposure = _time_below(place, stop, places) - _time_below(place, start, places)

    factor = np.ones(places)
    for _ in range(3):
        starts = _band_starts(leavers.sum(axis=0), factor @ exposure)
        band = np.searchsorted(starts, np.arange(_OLDEST), side="right") - 1
        left_by_band, years_by_band = (
            sums(band, by_year, len(starts)) for by_year in (leavers.sum(axis=0), factor @ exposure)
        )
        rate = (np.maximum(left_by_band, 0.5) / years_by_band)[band]
        factor = (leavers.sum(axis=1) + _PRIOR_LEAVERS) / (exposure @ rate + _PRIOR_LEAVERS)
    expected = factor[:, None] * rate
    plain = (leavers.sum(axis=1) + 0.5) / (exposure.sum(axis=1) + 1e-9)
    fit = (
        leavers * np.log(expected / plain[:, None]) - exposure * (expected - plain[:, None])
    ).sum() - _EVIDENCE * len(starts)
    seen = np.flatnonzero(exposure.sum(axis=0) > 1e-9)
    edges = [seen[0], *starts[1:], seen[-1] + 1]
    bands = [
        (int(low), int(high) - 1, int(leavers[:, low:high].sum()), float(exposure[:, low:high].sum()))
        for low, high in pairwise(edges)
    ]
    return Hazard(clock, rate, factor, bands, float(fit))


def _time_below(place: Array, clock: Array, places: int) -> Array:
    """By level and whole year: how much of that year lies below `clock`, summed over people."""
    cell = place * _OLDEST + clock.astype(int)
    count, part = (
        sums(cell, weight, places * _OLDEST).reshape(places, -1) for weight in (np.ones(len(cell)), clock % 1)
    )
    return count.sum(axis=1, keepdims=True) - np.cumsum(count, axis=1) + part


def _band_starts(leavers: Array, exposure: Array) -> list[int]:
    """Whole years, with the most alike neighbours joined until every pair differs by more than chance."""
    starts = [0, *np.flatnonzero(exposure > 1e-9)[1:].tolist()]
    while len(starts) > 1:
        left, years = np.add.reduceat(leavers, starts), np.add.reduceat(exposure, starts)
        apart = _log_likelihood(left, years)
        loss = apart[:-1] + apart[1:] - _log_likelihood(left[:-1] + left[1:], years[:-1] + years[1:])
        if loss.min() > _EVIDENCE:
            break
        del starts[int(loss.argmin()) + 1]
    return starts


def _log_likelihood(leavers: Array, exposure: Array) -> Array:
    return leavers * np.log(np.maximum(leavers, 1e-300) / exposure)


class Ageing(NamedTuple):
    """The people to be aged: each one's level, clock, time in the level and weight."""

    place: Array
    clock: Array
    seniority: Array
    weight: Array


def future_attrition(hazard: Hazard, staff: Ageing, promotion_rate: Array, years: int) -> Array:
    """By year and level. Whoever leaves or is promoted is replaced by someone like the level's recent entrants."""
    places, known = len(hazard.factor), staff.clock >= 0

    def spread(clock: Array, chosen: Array) -> Array:
        cell = staff.place[chosen] * _OLDEST * _PARTS + np.clip(clock[chosen] * _PARTS, 0, _OLDEST * _PARTS - 1).astype(
            int
        )
        people = sums(cell, staff.weight[chosen], places * _OLDEST * _PARTS).reshape(places, -1)
        with np.errstate(invalid="ignore"):
            return people / people.sum(axis=1, keepdims=True)

    people, on_entry = spread(staff.clock, known), staff.clock - staff.seniority
    entrants = people
    for chosen in (known & ~np.isnan(on_entry), known & (staff.seniority < _RECENT)):
        entrants = np.where(np.isnan(better := spread(on_entry, chosen)), entrants, better)
    rate = hazard.factor[:, None] * np.repeat(hazard.rate, _PARTS)
    going = rate + np.minimum(promotion_rate, _MOST_PROMOTED)[:, None]
    stays, at_risk = np.exp(-going / _PARTS), accumulated(going, 1 / _PARTS)

    attrition = np.zeros((years * _PARTS, places))
    for part in range(len(attrition)):
        older = np.roll(people * stays, 1, axis=1)
        older[:, -1] += older[:, 0]
        older[:, 0] = 0
        older += entrants * (1 - older.sum(axis=1, keepdims=True))
        attrition[part] = (people * at_risk * rate).sum(axis=1) / (people * at_risk).sum(axis=1)
        people = older
    return attrition.reshape(years, _PARTS, places).mean(axis=1)
