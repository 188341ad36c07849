"""How well the earlier years of a history foretell the later ones: the spread of attrition, and a track record."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array, sums
from wfopt._calibration.careers import Careers, Spells
from wfopt._calibration.service import Hazard, fit_hazard
from wfopt._inputs.roster.times import day_of, moment
from wfopt._organization.columns import DEFAULT_ATTRITION_SPREAD
from wfopt._simulation.draws import lasting_factors

_FEWEST_YEARS, _FEWEST_YEARS_FOR_A_RECORD = 3, 5  # between snapshots, of which there is one more
_FURTHEST = 5  # years ahead
_DRAWS = 4000


class Year(NamedTuple):
    """The leavers that were forecast, with the 10th and 90th percentiles, and those that there were."""

    year: int
    forecast: float
    low: float
    high: float
    actual: int


def year_edges(careers: Careers) -> Array:
    """Whole years back from the end, moved to the nearest snapshots if there are any."""
    if not careers.is_history or not len(careers.spells.start):
        return np.zeros(0)
    edges = careers.now - np.arange(int(careers.now - careers.spells.start.min() + 0.02) + 1)[::-1]
    if careers.snapshots is None:
        return edges
    return np.unique(careers.snapshots[np.abs(edges[:, None] - careers.snapshots).argmin(axis=1)])


def shared_spread(careers: Careers, place: Array, hazard: Hazard | None) -> float | None:
    """The part of attrition's error that all levels share; None without enough years to tell."""
    edges = year_edges(careers)
    if len(edges) <= _FEWEST_YEARS:
        return None
    return _beyond_chance(*_by_year(careers, place, edges, careers.spells, hazard))


def level_spread(shared: float | None, leavers: float) -> float:
    """With the error of a rate that was estimated from this many leavers. A single list shows nothing of how attrition
    moves from year to year, so the usual spread stands in for that.
    """
    shared = DEFAULT_ATTRITION_SPREAD if shared is None else shared
    return math.hypot(shared, 1 / math.sqrt(max(leavers, 1)))


def track_record(careers: Careers, place: Array) -> list[Year]:
    """Attrition is fitted to the earlier years alone, and applied to the staff that there were in the later ones."""
    edges = year_edges(careers)
    years = len(edges) - 1
    if years < _FEWEST_YEARS_FOR_A_RECORD + (careers.snapshots is None):
        return []
    fitted = years - min(years // 2, _FURTHEST)
    earlier = careers.spells.between(edges[0], edges[fitted])
    if not earlier.left.any():
        return []
    hazard = fit_hazard(place, place.max() + 1, earlier, careers.origins)
    actual, expected = _by_year(careers, place, edges, earlier, hazard)
    spread = level_spread(_beyond_chance(actual[:fitted], expected[:fitted]), earlier.left.sum())
    rng = np.random.default_rng(0)
    draws = rng.poisson(lasting_factors(rng.standard_normal((_DRAWS, 1)), np.array(spread)) * expected[fitted:])
    low, high = np.percentile(draws, [10, 90], axis=0, method="inverted_cdf").tolist()
    labels = [day_of(end).year for end in edges[fitted + 1 :] - moment(2)]
    return [
        Year(*figures)
        for figures in zip(
            labels, expected[fitted:].tolist(), low, high, actual[fitted:].astype(int).tolist(), strict=True
        )
    ]


def _by_year(careers: Careers, place: Array, edges: Array, fitted_on: Spells, hazard: Hazard | None) -> Array:
    """Each year's leavers, and those to be expected at the rates of `fitted_on`."""
    at, count = place[fitted_on.row], place.max() + 1
    exposure, overall = (
        sums(at, fitted_on.stop - fitted_on.start, count),
        fitted_on.left.sum() / (fitted_on.stop - fitted_on.start).sum(),
    )
    rate = (sums(at, fitted_on.left, count) + overall) / (exposure + 1)  # a level not seen yet gets the overall rate
    years = []
    for start, end in pairwise(edges):
        spells = careers.spells.between(start, end)
        expected = rate[place[spells.row]] * (spells.stop - spells.start)
        if hazard:
            origin = careers.origins[hazard.clock][spells.row]
            by_clock = hazard.over(place[spells.row], spells.start - origin, spells.stop - origin)
            expected = np.where(np.isnan(origin), expected, by_clock)
        years.append((spells.left.sum(), expected.sum()))
    return np.array(years, dtype=float).T


def _beyond_chance(actual: Array, expected: Array) -> float:
    """How far each year lay from what the years before it foretold, one to five years on, less Poisson's noise.

    So a drift counts for more than a flutter. The result is widened as Student's t is, for having few years.
    """
    overall = actual.sum() / max(expected.sum(), 1e-300)
    errors, weights = [], []
    for known in range(1, len(actual)):
        ahead = slice(known, known + _FURTHEST)
        base, later = overall * expected[:known].sum(), np.maximum(overall * expected[ahead], 1e-9)
        if base > 0:
            errors += list((actual[ahead] / later - actual[:known].sum() / base) ** 2 - 1 / later - 1 / base)
            weights += list(known * later)
    variance = max(np.average(errors, weights=weights), 0.0) if errors else 0.0
    return math.sqrt(variance) * (1 + 3 / len(actual))
