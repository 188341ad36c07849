"""Estimates the yearly pay award from snapshots: the rise of pay for the same level and the same seniority."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from wfopt._calibrate.attrition import TAILS, Estimate
from wfopt._calibrate.careers import Listings
from wfopt._calibrate.roster.cells import LONGEST_CAREER
from wfopt._calibrate.roster.table import Roster
from wfopt._core.arrays import Array, sums

_FEWEST_COMPARED = 10  # Two snapshots are compared only if each has this many people with a match in the other.
_SHORTEST_SPAN = 0.9  # Awards come once a year, so fewer years than this may hold a whole award or none.
_WIDEST_MARGIN = 0.02  # An estimate that may be further out than this cannot tell a usual award from none.
# An anniversary this many years away (two days) counts as reached, or leap days would move people between years.
_LEAP_TOLERANCE = 0.0055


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
