"""Estimates attrition as a yearly rate, with an exact 95% interval."""

from __future__ import annotations

import math
from typing import NamedTuple

from scipy.special import betaincinv, gammaincinv

TAILS = (0.025, 0.975)  # These probabilities bound a 95% interval.
# A rate of zero has no steady state. Half a leaver is the mean under Jeffreys's prior.
_IF_NO_LEAVER = 0.5


class Estimate(NamedTuple):
    """Holds an estimated value and the two ends of its 95% interval."""

    value: float
    low: float
    high: float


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
