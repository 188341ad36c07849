"""The pay that keeps redeployed people from taking a cut. It is linear in the people moved.

They start at the destination with no seniority. While its scale is lower, each is topped up to today's mean wage of the
source's ready pool, with the destination's on-costs, for as long as they stay.
"""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array, sums
from wfopt._organization.population import payroll_of
from wfopt._yearly.counts import gauss_nodes, times
from wfopt._yearly.horizon import Horizon

_NOBODY = 1e-9  # of a level's size


class TopUps:
    """Costs the top-ups of any plan over one horizon. The coefficients are worked out once."""

    def __init__(self, horizon: Horizon) -> None:
        self._horizon, self._paths = horizon, horizon.levels.paths.redeployments
        # Only a year in which the source has people without a post can have redeployments.
        self._year, self._path = np.nonzero(horizon.without_post[:, self._paths.source] > 0)
        wage = protected_wages(horizon)[self._paths.source] * (1 + horizon.levels.on_costs[self._paths.target])
        self._paid = [
            _paid_by_year(horizon, year, self._paths.target[path], wage[path])
            for year, path in zip(self._year.tolist(), self._path.tolist(), strict=True)
        ]

    def of(self, redeployments: Array) -> Array:
        """Give each year's mean top-ups per wage period, by the level that the people left."""
        paid = np.full(self._horizon.shape, 0.0, dtype=redeployments.dtype)
        for year, path, per_person in zip(self._year, self._path, self._paid, strict=True):
            paid[:, self._paths.source[path]] += times(per_person, redeployments[year, path : path + 1])
        return paid


def protected_wages(horizon: Horizon) -> Array:
    """Give today's mean wage of each level's ready pool, without on-costs.

    Where the pool is empty it is the whole level's mean, and where that is empty too, the entry wage.
    """
    levels, today, wages = horizon.levels, horizon.today, horizon.levels.wages
    reached = today.beyond(wages.rise_level, np.maximum(wages.rise_year, levels.min_years[wages.rise_level]))
    pool_payroll = today.ready_payroll + sums(wages.rise_level, wages.rise * reached, len(levels))
    mean = wages.entry.copy()
    for payroll, staff in ((payroll_of(today, levels), horizon.permanent_today), (pool_payroll, horizon.ready_today)):
        np.divide(payroll, staff, out=mean, where=staff > _NOBODY * horizon.level_size)
    return mean / (1 + levels.on_costs)


def _paid_by_year(horizon: Horizon, year: int, level: int, protected: float) -> Array:
    """Give each year's mean top-up for a flow of one person a year into `level`, throughout one `year`.

    That is a double integral, over the moment of the move and the moment of the payment. A scale steps up at whole
    years of seniority, so it is taken apart where the payment comes later in its year than the move did, and earlier.
    """
    [into], [into_weight] = gauss_nodes(np.zeros(1), np.ones(1))
    spans = [gauss_nodes(into, np.ones(len(into))), gauss_nodes(np.zeros(len(into)), into)]
    paid_into, weight = (np.hstack(both) for both in zip(*spans, strict=True))
    moved_at, paid_at = year + into[:, None], np.arange(len(horizon.forecast))[:, None, None] + paid_into
    has_moved = paid_at > moved_at
    paid_at = np.maximum(paid_at, moved_at)

    wages, seniority = horizon.levels.wages, paid_at - moved_at
    own = wages.rise_level == level
    wage = wages.entry[level] * np.exp(wages.growth[level] * seniority)
    wage += (seniority[..., None] >= wages.rise_year[own]) @ wages.rise[own]
    staying = horizon.staying(np.array(level), moved_at, paid_at)
    return (np.maximum(protected - wage, 0) * staying * has_moved * weight * into_weight[:, None]).sum(axis=(1, 2))
