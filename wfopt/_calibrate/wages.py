"""Estimates pay: the wage curve of one level, and the yearly award that snapshots show."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtrit

from wfopt._calibrate.attrition import TAILS, UNKNOWN, Estimate
from wfopt._calibrate.careers import Listings
from wfopt._calibrate.roster.cells import LONGEST_CAREER
from wfopt._calibrate.roster.table import Roster
from wfopt._core.arrays import Array, sums
from wfopt._model.doubts import FEWEST_BEHIND_A_FIGURE

_FEWEST_FOR_A_SLOPE = 10  # It takes this many people to estimate wage growth.
_NEGLIGIBLE = 1e-9  # A slope, or a sum of squared differences in seniority, counts as zero below this.
_WIDEST_LOG_MARGIN = 50  # The logarithm of the entry wage's margin is capped here, to avoid an overflow.
# Past this ratio, the few longest-serving people carry much of the steady payroll, so their own pay is used.
_MOST_GROWTH_PER_ATTRITION = 0.8
_MISFIT_CHANCE = 1e-3  # An exponential is rejected if the p-value of its misfit is below this...
_MISFIT_SIZE = 0.01  # ...and the bands' mean wages are off by at least this share, as a root mean square.
_STEP_ERROR = 0.03  # A step of a pay scale rests on enough people for this standard error, as a share of its wage...
_MOST_IN_A_STEP = 0.25  # ...unless that takes more than this share of the level.
_MOST_DRIFT = 0.005  # Estimated seniorities may move the payroll by this share a year along an exponential.

_FEWEST_COMPARED = 10  # Two snapshots are compared only if each has this many people with a match in the other.
_SHORTEST_SPAN = 0.9  # Awards come once a year, so fewer years than this may hold a whole award or none.
_WIDEST_MARGIN = 0.02  # An estimate that may be further out than this cannot tell a usual award from none.
# An anniversary this many years away (two days) counts as reached, or leap days would move people between years.
_LEAP_TOLERANCE = 0.0055


class Curve(NamedTuple):
    """Describes how a level's wage depends on seniority.

    `entry` and `growth` are the exponential fit. `steps` are the wages of each year of seniority, as far as any were
    seen; they follow that fit unless the `shape` is a "pay scale".
    """

    entry: Estimate
    growth: Estimate
    steps: list[float]
    shape: Literal["flat", "exponential", "pay scale"] = "flat"
    doubt: str | None = None  # a clause for the level's warning


def fit_curve(seniority: Array, wage: Array, attrition: float, is_estimated: Array | bool = False) -> Curve:
    """Fit wages to seniority by least squares on their logarithms. Too few people, or no rise, give a flat wage.

    `is_estimated` marks the seniorities that the roster does not show.
    """
    count, sum_of_squares = len(wage), float(np.var(seniority) * len(wage))
    unknown_slope, flat = UNKNOWN._replace(value=0.0), [float(wage.mean())]
    if count < FEWEST_BEHIND_A_FIGURE:
        doubt = "its wage is flat, and so few earn it that it shows roughly what each does"
        return Curve(UNKNOWN._replace(value=flat[0]), unknown_slope, flat, doubt=doubt)
    if count < _FEWEST_FOR_A_SLOPE or sum_of_squares < _NEGLIGIBLE:
        doubt = "its wage is flat: too few people or seniorities for a slope"
        return Curve(_mean(wage), unknown_slope, flat, doubt=doubt)

    log_wage, centred = np.log(wage), seniority - seniority.mean()
    slope = float((centred * log_wage).sum() / sum_of_squares)
    residual = log_wage - log_wage.mean() - slope * centred
    margin = float(stdtrit(count - 2, TAILS[1]) * np.sqrt((residual**2).sum() / (count - 2)))
    growth = Estimate(slope, slope - margin / math.sqrt(sum_of_squares), slope + margin / math.sqrt(sum_of_squares))
    if slope <= _NEGLIGIBLE:
        doubt = f"wages fall with seniority ({slope:.2%} a year), so they are taken as flat"
        return Curve(_mean(wage), growth._replace(value=0.0), flat, doubt=doubt if slope < -_NEGLIGIBLE else None)

    # Scaled to reproduce the payroll: a fit to logarithms alone gives the median wage, which is lower.
    entry_wage = math.exp(math.log(wage.sum()) - float(np.logaddexp.reduce(slope * seniority)))
    factor = math.exp(min(margin * math.sqrt(1 / count + seniority.mean() ** 2 / sum_of_squares), _WIDEST_LOG_MARGIN))
    entry = Estimate(entry_wage, entry_wage / factor, entry_wage * factor)
    is_estimated = np.broadcast_to(is_estimated, count)
    reason = _why_not_exponential(seniority, is_estimated, residual, slope, attrition)
    if reason is None:
        years = np.arange(int(seniority.max()) + 1) + float(np.mean(seniority % 1))
        steps = entry.value * np.exp(slope * np.minimum(years, seniority.max()))
        return Curve(entry, growth, steps.tolist(), "exponential")
    scale, first = _pay_scale(seniority.astype(int), wage, is_estimated)
    entry = Estimate(scale[0], min(first.low, scale[0]), max(first.high, scale[0]))
    return Curve(entry, growth, scale, "pay scale", f"{reason}, so its pay scale is the mean pay at each seniority")


def _why_not_exponential(
    seniority: Array, is_estimated: Array, residual: Array, slope: float, attrition: float
) -> str | None:
    """Say why the fitted exponential will not do, if it is too steep, fits badly or leans on estimated seniorities."""
    if slope >= _MOST_GROWTH_PER_ATTRITION * attrition:
        return f"wage growth ({slope:.1%}) nears or passes attrition ({attrition:.1%})"
    year = seniority.astype(int)
    if _fits_badly(_bands(year, FEWEST_BEHIND_A_FIGURE)[year], residual):
        return "its pay does not rise at one steady rate"
    if abs(_drift_from_estimates(year, is_estimated, slope, attrition)) > _MOST_DRIFT:
        return "along one steady rise, the estimated seniorities alone would move its payroll"
    return None


def _drift_from_estimates(year: Array, is_estimated: Array, slope: float, attrition: float) -> float:
    """Find the share by which the payroll moves in a year, on an exponential, through those past any seniority seen.

    They rise until the last step, and their leavers are made up by people who have only just passed that seniority.
    """
    first_unseen = _first_unseen(year, is_estimated)
    wage = np.exp(slope * (year - first_unseen))  # in wages of that year
    change = slope * wage * (year < year.max()) - attrition * (wage - 1)
    return float(change[year >= first_unseen].sum() / wage.sum())


def _first_unseen(year: Array, is_estimated: Array) -> int:
    """Give the first year of seniority that nobody is known to have reached."""
    return int(year[~is_estimated].max(initial=-1)) + 1


def _mean(wage: Array) -> Estimate:
    """Estimate the mean wage, with Student's t interval."""
    margin = float(stdtrit(len(wage) - 1, TAILS[1]) * wage.std(ddof=1) / math.sqrt(len(wage)))
    mean = float(wage.mean())
    return Estimate(mean, max(mean - margin, 0.0), mean + margin)


def _bands(years: Array, fewest: float) -> Array:
    """Give each whole year of seniority a band, pooling the people's `years` until no band has under the `fewest`."""
    counts = np.bincount(years)
    starts, in_band, remaining = np.zeros(len(counts), dtype=int), 0, int(counts.sum())
    for year, count in enumerate(counts.tolist()):
        if count and min(in_band, remaining) >= fewest:
            starts[year], in_band = 1, 0
        in_band, remaining = in_band + count, remaining - count
    return np.cumsum(starts)


def _fits_badly(band: Array, residual: Array) -> bool:
    """Tell whether the bands' mean residuals fail a lack-of-fit F test, by enough to matter."""
    sizes = np.bincount(band)
    between = float((np.bincount(band, residual) ** 2 / sizes).sum())
    within = max(float((residual**2).sum()) - between, 1e-300)
    free_between, free_within = len(sizes) - 2, len(band) - len(sizes)
    if free_between < 1 or math.sqrt(between / len(band)) < _MISFIT_SIZE:
        return False
    f_statistic = (between / free_between) / (within / free_within)
    return bool(fdtrc(free_between, free_within, f_statistic) < _MISFIT_CHANCE)


def _pay_scale(year: Array, wage: Array, is_estimated: Array) -> tuple[list[float], Estimate]:
    """Make a pay scale of mean wages by `year` of seniority, and return it with the mean wage of its first band.

    It never falls, and it ends at its last rise.
    """
    from scipy.optimize import isotonic_regression

    fewest = _fewest_in_a_step(year[~is_estimated], wage[~is_estimated], len(wage))
    counted = wage
    if is_estimated.any():
        # These seniorities were partly told from pay, so the best paid seem the most senior. Steps among them would
        # promise that pay to all who follow. So they count at their mean, in one step after the seniorities seen.
        counted = np.where(is_estimated, wage[is_estimated].mean(), wage)
        year = np.minimum(year, _first_unseen(year, is_estimated))
    band_of_year = _bands(year, fewest)
    band = band_of_year[year]
    sizes = np.bincount(band)
    scale = isotonic_regression(np.bincount(band, counted) / sizes, weights=sizes).x[band_of_year].tolist()
    last_rise = max((at for at, (low, high) in enumerate(pairwise(scale), 1) if high > low), default=0)
    return scale[: last_rise + 1], _mean(wage[band == 0])


def _fewest_in_a_step(year: Array, wage: Array, staff: int) -> float:
    """Find how many people a step must rest on, in a level of so many `staff`.

    That is few where all of one seniority earn the same, and many where a handful of high earners could make a step.
    """
    _, group, sizes = np.unique(year, return_inverse=True, return_counts=True)
    deviation = wage / (np.bincount(group, wage) / sizes)[group] - 1
    variance = float(deviation @ deviation) / max(len(wage) - len(sizes), 1)
    return max(FEWEST_BEHIND_A_FIGURE, min(variance / _STEP_ERROR**2, _MOST_IN_A_STEP * staff))


class _Rise(NamedTuple):
    """Holds the rise in the logarithm of pay between two snapshots, which lie `years` apart.

    `noise` is how much the scatter of each compared `person`'s pay may have added to it.
    """

    log_rise: float
    years: float
    person: Array
    noise: Array


def estimate_award(
    roster: Roster, listings: Listings | None, dates: Array, *, may_be_rough: bool = False
) -> Estimate | None:
    """Estimate the yearly award from the snapshots at `dates`, or return None if they show too little.

    The rises from each date to the next are compounded, and spread evenly over the years that they took.
    If it `may_be_rough`, a wide interval is no bar to a rise. A rough fall is more likely noise than a cut in pay.
    """
    if listings is None:
        return None
    # Someone whose seniority is only a lower bound may be anywhere on the scale, and so has no match.
    has_seniority = listings.is_known & (listings.seniority >= 0) & (listings.seniority <= LONGEST_CAREER)
    usable = listings.select(has_seniority & roster.has_pay(listings.row))
    found = (_rise(roster, usable.at(start), usable.at(end), end - start) for start, end in pairwise(dates))
    rises = [rise for rise in found if rise]
    years = sum(rise.years for rise in rises)
    if years < _SHORTEST_SPAN:
        return None
    rate, margin = sum(rise.log_rise for rise in rises) / years, _margin(rises) / years
    if margin > _WIDEST_MARGIN and not (may_be_rough and rate > 0):
        return None
    return Estimate(math.expm1(rate), math.expm1(rate - margin), math.expm1(rate + margin))


def _rise(roster: Roster, before: Listings, after: Listings, years: float) -> _Rise | None:
    """Compare pay within each group of one level and one whole year of seniority, and average over the groups.

    Return None if too few people are in groups that both snapshots have.
    """
    groups = np.intersect1d(_group(roster, before), _group(roster, after))
    before, after = (side.select(np.isin(_group(roster, side), groups)) for side in (before, after))
    if min(len(before.row), len(after.row)) < _FEWEST_COMPARED:
        return None
    is_after = np.repeat([False, True], [len(before.row), len(after.row)])
    group = np.searchsorted(groups, np.append(_group(roster, before), _group(roster, after)))
    log_wage = np.log(roster.wage[np.append(before.row, after.row)])
    size = np.bincount(group)

    def within_group(values: Array) -> Array:
        return values - (sums(group, values, len(groups)) / size)[group]

    # This is least squares with an intercept for each group, so a group that grows or shrinks changes nothing.
    contrast = within_group(is_after.astype(float))
    weight = contrast / (contrast @ contrast)
    log_rise = float(weight @ log_wage)
    # A small group's mean lies close to its own members, which hides part of their scatter.
    scatter = within_group(log_wage - log_rise * is_after) * np.sqrt(size / (size - 1))[group]
    return _Rise(log_rise, float(years), np.append(before.person, after.person), weight * scatter)


def _group(roster: Roster, listings: Listings) -> Array:
    """Give one number to all who share a level and a whole year of seniority."""
    whole_years = (listings.seniority + _LEAP_TOLERANCE).astype(int)
    return roster.level_index[listings.row] * (LONGEST_CAREER + 1) + whole_years


def _margin(rises: list[_Rise]) -> float:
    """Compute half the width of the 95% interval of the rises' sum.

    Someone who is paid well in one snapshot is paid well in the next, so each person's noise is added up first.
    """
    people, person = np.unique(np.concatenate([rise.person for rise in rises]), return_inverse=True)
    noise = sums(person, np.concatenate([rise.noise for rise in rises]), len(people))
    return float(stdtrit(len(people) - 1, TAILS[1])) * math.sqrt(noise @ noise)
