"""Measures how well a history's earlier years forecast the leavers and the payroll of its later ones."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfopt._calibrate.attrition import Hazard, fit_hazard
from wfopt._calibrate.careers import Careers, Employees, Listings, Spells
from wfopt._calibrate.levels import pay_by_level, plausible_seniority
from wfopt._calibrate.roster.cells import day_of, moment
from wfopt._calibrate.roster.table import Roster
from wfopt._calibrate.wages import estimate_award
from wfopt._core.arrays import Array, sums
from wfopt._model.columns import COLUMNS
from wfopt._model.doubts import FEWEST_BEHIND_A_FIGURE
from wfopt._simulation.cohorts import lasting_factors

_FEWEST_YEARS = 3  # It takes this many years of history to estimate the spread of attrition.
_FEWEST_YEARS_FOR_A_RECORD = 5  # A track record takes this many years between snapshots, or one more of a log.
_MOST_YEARS_AHEAD = 5  # Forecasts are tested up to this many years ahead.
_DRAWS = 4000  # This many random draws give a forecast's range.
_YEAR_TOLERANCE = 0.02  # A year of history that is short by no more than this share (a week) counts as whole.
_BAD_YEAR = 2  # A year stands alone if its rate of leaving is over this many times that of the next worst.
_WIDEST_SPREAD = 1.0
_WIDENING = 3  # A spread that is estimated from n years is widened by the factor 1 + _WIDENING / n.


class Year(NamedTuple):
    """Holds a year's forecast of leavers, its 10th and 90th percentiles, and the actual number."""

    year: int
    forecast: float
    low: float
    high: float
    actual: int


class PayrollYear(NamedTuple):
    """Holds the actual payroll at a snapshot, and its forecasts without and with the `pay_award` known beforehand.

    An error is the forecast's share of the actual payroll, less 1. The last three are NaN if no award was known.
    """

    year: int
    actual: float
    forecast: float
    error: float
    pay_award: float
    forecast_with_award: float
    error_with_award: float


def track_record(careers: Careers, level_index: Array) -> list[Year]:
    """Forecast the leavers of a history's later years, and set the actual numbers beside them.

    Attrition is fitted to the earlier years alone, and applied to the staff that there were in the later ones.
    """
    edges = year_edges(careers)
    fitted_years = _years_to_fit(careers, edges)
    if fitted_years is None:
        return []
    earlier = careers.spells.between(edges[0], edges[fitted_years])
    if not earlier.left.any():
        return []
    hazard = fit_hazard(level_index, earlier, careers.origins)
    actual, expected = _by_year(careers, level_index, edges, earlier, hazard)
    spread = level_spread(_beyond_chance(actual[:fitted_years], expected[:fitted_years]), earlier.left.sum())
    rng = np.random.default_rng(0)
    draws = rng.poisson(lasting_factors(rng.standard_normal((_DRAWS, 1)), np.array(spread)) * expected[fitted_years:])
    low, high = np.percentile(draws, [10, 90], axis=0, method="inverted_cdf").tolist()
    labels = map(_year_label, edges[fitted_years + 1 :])
    forecast, happened = expected[fitted_years:].tolist(), actual[fitted_years:].astype(int).tolist()
    return list(map(Year, labels, forecast, low, high, happened))


def payroll_record(roster: Roster, careers: Careers) -> list[PayrollYear]:
    """Forecast the payroll of a history's later snapshots, and set the actual payrolls beside them.

    Pay and the award are fitted to the earlier years alone, and applied to the staff that there were in the later ones.
    """
    edges = year_edges(careers)
    fitted_years = _years_to_fit(careers, edges)
    if careers.listings is None or fitted_years is None:
        return []
    start = edges[fitted_years]
    then = careers.listings.at(start)
    scales = pay_by_level(roster, Employees(then.row, then.seniority), careers.spells.between(edges[0], start))
    # Even a rough award is tried, because the record is there to show how good it was.
    estimate = estimate_award(roster, careers.listings, edges[: fitted_years + 1], may_be_rough=True)
    award = estimate.value if estimate else math.nan

    record = []
    for date in edges[fitted_years + 1 :]:
        staff = careers.listings.at(date)
        expected = _expected_wages(roster, staff, scales)
        # Both sides must count the same people, so whoever lacks a wage or a forecast of it is in neither.
        counted = roster.has_pay(staff.row) & ~np.isnan(expected)
        if counted.sum() < FEWEST_BEHIND_A_FIGURE:
            continue
        rows = staff.row[counted]
        actual, forecast = float(roster.fte[rows] @ roster.wage[rows]), float(roster.fte[rows] @ expected[counted])
        with_award = forecast * (1 + award) ** float(date - start)
        error, error_with_award = forecast / actual - 1, with_award / actual - 1
        record.append(PayrollYear(_year_label(date), actual, forecast, error, award, with_award, error_with_award))
    return record


def shared_spread(careers: Careers, level_index: Array, hazard: Hazard | None) -> float | None:
    """Estimate the part of attrition's error that all levels share, or return None if there are too few years."""
    edges = year_edges(careers)
    if len(edges) <= _FEWEST_YEARS:
        return None
    actual, expected = _by_year(careers, level_index, edges, careers.spells, hazard)
    return _beyond_chance(actual, expected)


def level_spread(shared: float | None, leavers: float) -> float:
    """Combine the shared spread with the error of a rate that was estimated from this many leavers.

    A single list shows nothing of how attrition moves from year to year, so the default spread stands in for that.
    """
    shared = COLUMNS["attrition_spread"].default if shared is None else shared
    return min(math.hypot(shared, 1 / math.sqrt(max(leavers, 1))), _WIDEST_SPREAD)


def year_edges(careers: Careers) -> Array:
    """Divide a history into whole years, counted back from its end. Each edge moves to the nearest snapshot, if any."""
    if not careers.is_history or not len(careers.spells.start):
        return np.zeros(0)
    whole_years = int(careers.now - careers.spells.start.min() + _YEAR_TOLERANCE)
    edges = careers.now - np.arange(whole_years, -1, -1)
    if careers.snapshots is None:
        return edges
    return np.unique(careers.snapshots[np.abs(edges[:, None] - careers.snapshots).argmin(axis=1)])


def _years_to_fit(careers: Careers, edges: Array) -> int | None:
    """Count the earlier years from which a track record forecasts the rest, or return None if there are too few."""
    years = len(edges) - 1
    needed = _FEWEST_YEARS_FOR_A_RECORD + 1 if careers.snapshots is None else _FEWEST_YEARS_FOR_A_RECORD
    return None if years < needed else years - min(years // 2, _MOST_YEARS_AHEAD)


def _year_label(end: float) -> int:
    """Name a year by the calendar year in which it ends. One that ends on 1 or 2 January belongs to the year before."""
    return day_of(end - moment(2)).year


def _by_year(careers: Careers, level_index: Array, edges: Array, fitted_on: Spells, hazard: Hazard | None) -> Array:
    """Count each year's actual leavers, and those to be expected at the rates of the spells `fitted_on`."""
    fitted_levels, level_count = level_index[fitted_on.row], level_index.max() + 1
    durations = fitted_on.stop - fitted_on.start
    overall_rate = fitted_on.left.sum() / durations.sum()
    # Each level gets one more person-year at the overall rate, so that a level that was not seen yet has that rate.
    leavers = sums(fitted_levels, fitted_on.left, level_count) + overall_rate
    rate = leavers / (sums(fitted_levels, durations, level_count) + 1)
    years = []
    for start, end in pairwise(edges):
        spells = careers.spells.between(start, end)
        expected = rate[level_index[spells.row]] * (spells.stop - spells.start)
        if hazard:
            origin = careers.origins[hazard.clock][spells.row]
            by_clock = hazard.over(level_index[spells.row], spells.start - origin, spells.stop - origin)
            expected = np.where(np.isnan(origin), expected, by_clock)
        years.append((spells.left.sum(), expected.sum()))
    return np.array(years, dtype=float).T


def _without_one_bad_year(actual: Array, expected: Array) -> Array:
    """Trim a year that stands far above the rest to the next worst. The spread is of lasting changes."""
    ratios = np.sort(actual / np.maximum(expected, 1e-9))
    stands_alone = len(ratios) > 2 and ratios[-1] > _BAD_YEAR * ratios[-2] > 0
    return np.minimum(actual, ratios[-2] * expected) if stands_alone else actual


def _beyond_chance(actual: Array, expected: Array) -> float:
    """Estimate the relative error of forecasts of attrition, beyond the Poisson noise in counts of leavers.

    Each year is compared with what the earlier years forecast, one to five years ahead, so a lasting change counts for
    more than a passing one. The result is widened for having few years, as Student's t is.
    """
    actual = _without_one_bad_year(actual, expected)
    overall = actual.sum() / max(expected.sum(), 1e-300)
    errors, weights = [], []
    for known in range(1, len(actual)):
        ahead = slice(known, known + _MOST_YEARS_AHEAD)
        expected_before = overall * expected[:known].sum()
        expected_later = np.maximum(overall * expected[ahead], 1e-9)
        if expected_before > 0:
            change = actual[ahead] / expected_later - actual[:known].sum() / expected_before
            errors += list(change**2 - 1 / expected_later - 1 / expected_before)
            weights += list(known * expected_later)
    variance = max(np.average(errors, weights=weights), 0.0) if errors else 0.0
    return math.sqrt(variance) * (1 + _WIDENING / len(actual))


def _expected_wages(roster: Roster, staff: Listings, scales: list[list[float]]) -> Array:
    """Look up each person's wage in their level's scale. It is NaN where the scale or the seniority is unknown."""
    lengths = np.array([len(scale) for scale in scales])
    level, seniority = roster.level_index[staff.row], plausible_seniority(staff.seniority)
    known = (lengths[level] > 0) & ~np.isnan(seniority)
    level = level[known]
    step = np.minimum(seniority[known].astype(int), lengths[level] - 1)
    wages = np.full(len(known), np.nan)
    wages[known] = np.concatenate(scales)[(np.cumsum(lengths) - lengths)[level] + step]
    return wages
