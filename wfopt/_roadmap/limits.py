"""The model's limits, written out for each year of a plan. `_model/limits.py` declares them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._model.levels import COMPANY_WIDE
from wfopt._model.limits import EVERY_LIMIT
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import YearlyPlan, at_start
from wfopt._roadmap.stocks import ready_at_low_points

NO_VACANCIES = "vacancy_cost"  # the lack of this price acts as a limit of no empty posts
RATE_CAP = "max_promotion_rate"
_ROOM = 1e-7  # an interior-point method needs some room where only attrition can meet a limit


class YearlyLimit(NamedTuple):
    """One kind of limit, as a list of rows `amount ≤ limit · base + allowance` (or ≥).

    Each row is for one `year` and one `level`, or COMPANY_WIDE. The cap on promotions has several in a year. For a
    limit on a path, `level` holds the paths' numbers.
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


class YearlyWorkforce:
    """A plan as the `Workforce` that limits are about."""

    def __init__(self, horizon: Horizon, plan: YearlyPlan) -> None:
        self._horizon, self.plan = horizon, plan
        self.posts, self.permanent, self.ready = horizon.forecast.posts[1:] - plan.cut, plan.permanent, plan.ready
        self.floaters, self.temporary = plan.floaters, plan.temporary
        self.external_hires, self.floater_hires = plan.external_hires, plan.floater_hires
        self.promotions = plan.promotions

    @cached_property
    def arrivals(self) -> Array:
        paths = self._horizon.levels.paths
        if not len(paths.redeployments):
            return self.plan.arrivals
        return self.plan.arrivals - paths.redeployments.into(paths.arriving(self.moved)[:, paths.promotion_count :])

    @cached_property
    def at_start(self) -> Array:
        return at_start(self.permanent, self._horizon.permanent_today)

    @cached_property
    def moved(self) -> Array:
        return self.plan.on_paths

    @cached_property
    def source_staff(self) -> Array:
        return (self.at_start + self.permanent)[:, self._horizon.levels.paths.source] / 2

    @cached_property
    def target_arrivals(self) -> Array:
        return self.plan.arrivals[:, self._horizon.levels.paths.target]

    @cached_property
    def promoted_in(self) -> Array:
        return self._horizon.levels.moves.into(self._horizon.levels.paths.arriving(self.plan.moves))

    @cached_property
    def ready_outflow(self) -> Array:
        return self._horizon.forecast.attrition * self.ready + self.plan.exits


class Limits:
    """Writes out the limits of one horizon for any plan."""

    def __init__(self, horizon: Horizon) -> None:
        self._horizon, self.low_points = horizon, ready_at_low_points(horizon)
        # Where a way to cut is closed, its cap needs no row.
        self._in_use = {
            "max_voluntary_exits": horizon.may_pay_to_leave,
            "max_short_time": horizon.may_use_short_time,
            "max_cut": horizon.may_cut,
        }

    def of(self, plan: YearlyPlan, *, in_full: bool = False) -> Iterator[YearlyLimit]:
        """Write out each kind of limit that holds in some year. The order and the rows do not depend on the plan.

        `in_full` adds the caps on the ways to cut that are closed to a program. A cap that is not given is then 0.
        """
        horizon, forecast = self._horizon, self._horizon.forecast
        staff = YearlyWorkforce(horizon, plan)
        for key, limit in {**forecast.limits, **forecast.path_limits}.items():
            in_use = np.where(self._in_use.get(key, True), limit, np.nan)
            if in_full and key in self._in_use:
                in_use = np.nan_to_num(limit)
            if key != RATE_CAP and not np.isnan(in_use).all():
                yield self._on_levels(key, in_use, staff)
        if (unpriced := np.isnan(forecast.costs[NO_VACANCIES])).any():
            year, level = at = np.nonzero(unpriced)
            yield YearlyLimit(NO_VACANCIES, year, level, np.zeros(len(year)), plan.vacant[at], base=staff.posts[at])
        if horizon.has_exits.any():
            yield self._rate_cap(plan)
        for key, limit in forecast.company_limits.items():
            yield _company_wide(key, limit, staff)

    def permanent_allowance(self) -> Array:
        """Work out how far above max_permanent today's staff would still be, if only attrition thinned them.

        A model whose staff break that limit today need only meet it as fast as attrition allows.
        """
        forecast = self._horizon.forecast
        remaining = self._horizon.permanent_today * np.exp(-np.cumsum(forecast.attrition, axis=0))
        return np.fmax(remaining * (1 + _ROOM) - forecast.limits["max_permanent"] * forecast.posts[1:], 0)

    def overdraft(self, plan: YearlyPlan) -> Array:
        """Find by how many people a plan that is numbers overdraws each ready pool, at most, in each year."""
        cap, most = self._rate_cap(plan), np.zeros(self._horizon.shape)
        np.maximum.at(most, (cap.year, cap.level), -cap.base)
        return most

    def _on_levels(self, key: str, limit: Array, staff: YearlyWorkforce) -> YearlyLimit:
        kind, at = EVERY_LIMIT[key], np.nonzero(~np.isnan(limit))
        return YearlyLimit(
            key,
            year=at[0],
            level=at[1],
            limit=limit[at],
            amount=kind.amount(staff)[at],
            base=np.ones(len(at[0])) if kind.base is None else kind.base(staff)[at],
            allowance=self.permanent_allowance()[at] if key == "max_permanent" else 0.0,
        )

    def _rate_cap(self, plan: YearlyPlan) -> YearlyLimit:
        """Write C ≤ P_max · A for both ends of each year, and for the moments when the pool may be lower.

        Where there may be shedding but no promotions, this keeps the pool from being overdrawn. A pool that fills
        within the year has no row for the year's start.
        """
        horizon, low = self._horizon, self.low_points
        ends = np.nonzero(horizon.has_exits)
        starts = np.nonzero(horizon.has_exits & ~horizon.pool_fills)
        pools = (
            at_start(plan.ready, horizon.ready_today)[starts],
            plan.ready[ends],
            low.of(plan, horizon.permanent_today),
        )
        at = np.concatenate([starts[0], ends[0], low.year]), np.concatenate([starts[1], ends[1], low.level])
        return YearlyLimit(
            RATE_CAP, *at, horizon.forecast.promotion_rate[at], plan.promotions[at], np.concatenate(pools)
        )


def _company_wide(key: str, limit: Array, staff: YearlyWorkforce) -> YearlyLimit:
    kind, year = EVERY_LIMIT[key], np.flatnonzero(~np.isnan(limit))
    return YearlyLimit(
        key,
        year,
        level=np.full(len(year), COMPANY_WIDE),
        limit=limit[year],
        amount=kind.amount(staff)[year].sum(axis=1),
        base=np.ones(len(year)) if kind.base is None else kind.base(staff)[year].sum(axis=1),
    )
