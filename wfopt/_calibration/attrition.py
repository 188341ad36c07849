"""Attrition as a rate, with an exact 95% interval."""

from __future__ import annotations

import math
from typing import NamedTuple

from scipy.special import betaincinv, gammaincinv

TAILS = (0.025, 0.975)
# A rate of zero has no steady state. Half a leaver is the mean under Jeffreys's prior.
_IF_NO_LEAVER = 0.5


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def from_person_years(leavers: int, person_years: float) -> Estimate:
    """Leavers over person-years, with the Poisson interval."""
    low = gammaincinv(leavers, TAILS[0]) if leavers else 0.0
    counts = (leavers or _IF_NO_LEAVER, low, gammaincinv(leavers + 1, TAILS[1]))
    return Estimate(*(float(count) / person_years for count in counts))


def from_share(leavers: int, people: int, years: float) -> Estimate:
    """−ln(1 − share) / years, with the Clopper-Pearson interval. Someone must have stayed."""
    low = betaincinv(leavers, people - leavers + 1, TAILS[0]) if leavers else 0.0
    shares = ((leavers or _IF_NO_LEAVER) / people, low, betaincinv(leavers + 1, people - leavers, TAILS[1]))
    return Estimate(*(abs(math.log1p(-share)) / years for share in shares))
