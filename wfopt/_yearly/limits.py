"""The model's limits in each year. Each reads `amount ≤ limit · base + allowance` (or ≥), which is linear."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import COMPANY_WIDE
from wfopt._yearly.horizon import Horizon, YearlyPlan, before
from wfopt._yearly.stocks import ready_at_low_points

NO_VACANCIES = "vacancy_cost"
_ROOM = 1e-7  # an interior-point method needs some, where only attrition can meet a limit


class YearlyLimit(NamedTuple):
    """One kind of limit, in the years and at the levels (or COMPANY_WIDE) where it applies.

    A year and level comes up more than once if the limit is held at several moments.
    """

    key: str
    year: Array
    level: Array
    limit: Array
    amount: Array
    base: Array
    allowance: Array | float = 0.0

    @property
    def is_floor(self) -> bool:
        return self.key.startswith("min_")


class Limits:
    def __init__(self, horizon: Horizon) -> None:
        self._scenario, self.low_points = horizon, ready_at_low_points(horizon)

    def of(self, plan: YearlyPlan) -> Iterator[YearlyLimit]:
        horizon, forecast = self._scenario, self._scenario.forecast
        posts, exits = forecast.posts[1:], plan.exits
        promoted_in = horizon.levels.from_below(plan.promotions)
        amount_and_base: dict[str, Callable[[Any], tuple[Array, Array]]] = {
            "min_permanent": lambda at: (plan.permanent[at], posts[at]),
            "max_permanent": lambda at: (plan.permanent[at], posts[at]),
            "max_temporary": lambda at: (plan.temporary[at], posts[at]),
            "max_floater": lambda at: (plan.floaters[at], posts[at]),
            "min_hiring_ratio": lambda at: (plan.arrivals[at], promoted_in[at]),
            "max_hiring_ratio": lambda at: (plan.arrivals[at], promoted_in[at]),
            "max_wait": lambda at: (plan.ready[at], forecast.attrition[at] * plan.ready[at] + exits[at]),
            NO_VACANCIES: lambda at: (plan.vacant[at], posts[at]),
        }
        limits = {**forecast.limits, NO_VACANCIES: np.where(np.isnan(forecast.vacancy_cost), 0.0, np.nan)}
        for key, figures in amount_and_base.items():
            if len((at := np.nonzero(~np.isnan(limits[key])))[0]):
                allowance = self.permanent_allowance()[at] if key == "max_permanent" else 0.0
                yield YearlyLimit(key, at[0], at[1], limits[key][at], *figures(at), allowance)
        if horizon.has_exits.any():
            yield self._rate_cap(plan, exits)
        yield from self._company_wide(plan)

    def permanent_allowance(self) -> Array:
        """How far above max_permanent today's staff would still be, by attrition alone."""
        forecast = self._scenario.forecast
        remaining = self._scenario.permanent_today * np.exp(-np.cumsum(forecast.attrition, axis=0))
        return np.fmax(remaining * (1 + _ROOM) - forecast.limits["max_permanent"] * forecast.posts[1:], 0)

    def _rate_cap(self, plan: YearlyPlan, exits: Array) -> YearlyLimit:
        """C + L ≤ P_max · A, at both ends of the year and at its low points."""
        horizon, low = self._scenario, self.low_points
        year, level = at = np.nonzero(horizon.has_exits)
        lowest = low.of(before(plan.permanent, horizon.permanent_today), plan.arrivals, exits)
        pools = np.concatenate([before(plan.ready, horizon.ready_today)[at], plan.ready[at], lowest])
        year, level = np.concatenate([year, year, low.year]), np.concatenate([level, level, low.level])
        return YearlyLimit(
            "max_promotion_rate", year, level, horizon.forecast.exit_rate[year, level], exits[year, level], pools
        )

    def _company_wide(self, plan: YearlyPlan) -> Iterator[YearlyLimit]:
        forecast = self._scenario.forecast
        people = {
            "max_temporary_share": [plan.temporary],
            "max_floater_share": [plan.floaters],
            "max_external_hires": [plan.external_hires, plan.floater_hires],
        }
        for key, limit in forecast.company_limits.items():
            year = np.flatnonzero(~np.isnan(limit))
            base = np.ones(len(year)) if key == "max_external_hires" else forecast.posts[1:][year].sum(axis=1)
            amount = np.hstack(people[key])[year].sum(axis=1)
            yield YearlyLimit(key, year, np.full(len(year), COMPANY_WIDE), limit[year], amount, base)
