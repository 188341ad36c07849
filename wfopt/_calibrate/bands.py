"""Divides the years of service or age into bands, each of which has one rate of leaving.

Every function takes the `leavers` and the person-years of `exposure` in each whole year. Bands are given by their first
years.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.special import bdtrc, xlogy

from wfopt._core.arrays import Array
from wfopt._model.doubts import FEWEST_BEHIND_A_FIGURE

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
