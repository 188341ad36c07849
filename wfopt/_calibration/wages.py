"""The wage curve of one level: exponential, flat or a pay scale."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtrit

from wfopt._arrays import Array
from wfopt._calibration.attrition import TAILS, Estimate
from wfopt._organization.doubts import FEWEST_BEHIND_A_FIGURE

_FEWEST_FOR_A_SLOPE = 10
# Past this, the few longest-serving people carry much of the steady payroll, so their own pay is used.
_MOST_GROWTH_PER_ATTRITION = 0.8
_MISFIT_CHANCE = 1e-3
_MISFIT_SIZE = 0.01


class Curve(NamedTuple):
    """`entry` and `growth` are the exponential fit. `steps` are the wages of each year of seniority, as far as any
    were seen; they follow that fit unless the `shape` is a "pay scale".
    """

    entry: Estimate
    growth: Estimate
    steps: list[float]
    shape: Literal["flat", "exponential", "pay scale"] = "flat"
    note: str | None = None


def fit_curve(seniority: Array, wage: Array, attrition: float) -> Curve:
    count, spread = len(wage), float(np.var(seniority) * len(wage))
    unknown_slope, flat = Estimate(0.0, math.nan, math.nan), [float(wage.mean())]
    if count < FEWEST_BEHIND_A_FIGURE:
        note: str | None = "its wage is flat, and so few earn it that it shows roughly what each does"
        return Curve(Estimate(flat[0], math.nan, math.nan), unknown_slope, flat, note=note)
    if count < _FEWEST_FOR_A_SLOPE or spread < 1e-9:
        return Curve(
            _mean(wage), unknown_slope, flat, note="its wage is flat: too few people or seniorities for a slope"
        )

    log_wage, centred = np.log(wage), seniority - seniority.mean()
    slope = float((centred * log_wage).sum() / spread)
    residual = log_wage - log_wage.mean() - slope * centred
    margin = float(stdtrit(count - 2, TAILS[1]) * np.sqrt((residual**2).sum() / (count - 2)))
    growth = Estimate(slope, slope - margin / math.sqrt(spread), slope + margin / math.sqrt(spread))
    if slope <= 1e-9:
        note = f"wages fall with seniority ({slope:.2%} a year), so they are taken as flat" if slope < -1e-9 else None
        return Curve(_mean(wage), growth._replace(value=0.0), flat, note=note)

    # Scaled to reproduce the payroll: a fit to logarithms alone gives the median wage, which is lower.
    level = math.exp(math.log(wage.sum()) - float(np.logaddexp.reduce(slope * seniority)))
    factor = math.exp(min(margin * math.sqrt(1 / count + seniority.mean() ** 2 / spread), 50))
    entry = Estimate(level, level / factor, level * factor)
    band_of_year = _bands(seniority)
    band = band_of_year[seniority.astype(int)]
    if slope >= _MOST_GROWTH_PER_ATTRITION * attrition:
        reason = f"wage growth ({slope:.1%}) nears or passes attrition ({attrition:.1%})"
    elif _fits_badly(band, residual):
        reason = "an exponential fits its wages badly"
    else:
        into_year = float(np.mean(seniority % 1))
        steps = level * np.exp(slope * np.minimum(np.arange(len(band_of_year)) + into_year, seniority.max()))
        return Curve(entry, growth, steps.tolist(), "exponential")
    scale = _pay_scale(band_of_year, band, wage)
    first = _mean(wage[band == 0])
    entry = Estimate(scale[0], min(first.low, scale[0]), max(first.high, scale[0]))
    return Curve(entry, growth, scale, "pay scale", f"{reason}, so each year has its own mean")


def _mean(wage: Array) -> Estimate:
    margin = float(stdtrit(len(wage) - 1, TAILS[1]) * wage.std(ddof=1) / math.sqrt(len(wage)))
    mean = float(wage.mean())
    return Estimate(mean, max(mean - margin, 0.0), mean + margin)


def _bands(seniority: Array) -> Array:
    """Whole years of seniority, pooled until no band is small enough to show an individual."""
    counts = np.bincount(seniority.astype(int))
    starts, held, remaining = np.zeros(len(counts), dtype=int), 0, int(counts.sum())
    for year, count in enumerate(counts.tolist()):
        if count and min(held, remaining) >= FEWEST_BEHIND_A_FIGURE:
            starts[year], held = 1, 0
        held, remaining = held + count, remaining - count
    return np.cumsum(starts)


def _fits_badly(band: Array, residual: Array) -> bool:
    """A lack-of-fit F test on the bands' mean residuals; the misfit must also be large enough to matter."""
    sizes = np.bincount(band)
    between = float((np.bincount(band, residual) ** 2 / sizes).sum())
    within = max(float((residual**2).sum()) - between, 1e-300)
    free_between, free_within = len(sizes) - 2, len(band) - len(sizes)
    if free_between < 1 or math.sqrt(between / len(band)) < _MISFIT_SIZE:
        return False
    return bool(fdtrc(free_between, free_within, (between / free_between) / (within / free_within)) < _MISFIT_CHANCE)


def _pay_scale(band_of_year: Array, band: Array, wage: Array) -> list[float]:
    from scipy.optimize import isotonic_regression

    sizes = np.bincount(band)
    scale = isotonic_regression(np.bincount(band, wage) / sizes, weights=sizes).x[band_of_year].tolist()
    last_rise = max((year for year, (low, high) in enumerate(pairwise(scale), 1) if high > low), default=0)
    return scale[: last_rise + 1]
