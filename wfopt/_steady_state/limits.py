"""The user's limits. Each reads `amount ≤ limit · base` (or ≥), which is linear in the plan."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.columns import RATIOS
from wfopt._organization.levels import COMPANY_WIDE
from wfopt._steady_state.flows import Flows, least_permanent_share, ratio

_AMOUNT_AND_BASE: dict[str, Callable[[Flows], tuple[Array, Array | None]]] = {
    "min_permanent": lambda flows: (flows.plan.permanent_share, None),
    "max_permanent": lambda flows: (flows.plan.permanent_share, None),
    "max_temporary": lambda flows: (flows.plan.temporary_share, None),
    "max_floater": lambda flows: (flows.plan.floater_share, None),
    "min_hiring_ratio": lambda flows: (flows.inflow, flows.promoted_in),
    "max_hiring_ratio": lambda flows: (flows.inflow, flows.promoted_in),
    "max_promotion_rate": lambda flows: (flows.plan.promotions, flows.plan.ready),
    "max_wait": lambda flows: (flows.plan.ready, flows.pool_exits),
}

# Summed over all levels.
_COMPANY_AMOUNT: dict[str, Callable[[Flows], Array]] = {
    "max_temporary_share": lambda flows: _of_all_posts(flows) * flows.plan.temporary_share,
    "max_floater_share": lambda flows: _of_all_posts(flows) * flows.plan.floater_share,
    "max_external_hires": lambda flows: flows.external_hires + flows.floater_hires,
}

TOLERANCE = 1e-6  # of a breach


def _of_all_posts(flows: Flows) -> Array:
    return flows.levels.headcount / flows.levels.headcount.sum()


class LimitFamily(NamedTuple):
    """One kind of limit, at the levels (or COMPANY_WIDE) where it applies."""

    key: str
    level: Array
    limit: Array
    amount: Array
    base: Array

    @property
    def is_floor(self) -> bool:
        return self.key.startswith("min_")

    @property
    def actual(self) -> Array:
        """The plan's own figure, in the limit's terms."""
        return ratio(self.amount, self.base)


def limit_families(flows: Flows) -> Iterator[LimitFamily]:
    for key, limits in flows.levels.limits.items():
        if len(at := np.flatnonzero(~np.isnan(limits))):
            amount, base = _AMOUNT_AND_BASE[key](flows)
            yield LimitFamily(key, at, limits[at], amount[..., at], np.ones(len(at)) if base is None else base[..., at])
    for key, limit in flows.levels.company_limits.items():
        total = _COMPANY_AMOUNT[key](flows).sum(axis=-1, keepdims=True)
        yield LimitFamily(key, np.array([COMPANY_WIDE]), np.array([limit]), total, np.ones(1))


def breaches(flows: Flows) -> Iterator[tuple[LimitFamily, Array]]:
    """Every condition on a numeric plan, and by how much it is broken, as a share of its natural size."""
    levels, plan = flows.levels, flows.plan
    everywhere = np.arange(len(levels))

    def condition(key: str, amount: Array, limit: Any) -> LimitFamily:
        return LimitFamily(key, everywhere, limit + np.zeros(len(levels)), amount, np.ones(len(levels)))

    filled = plan.permanent_share + plan.floater_share + plan.temporary_share
    p_min = least_permanent_share(levels, plan.promotions)
    yield condition("posts_filled", filled, 1.0), np.abs(filled - 1)
    yield condition("p_min", plan.permanent_share, p_min), p_min - plan.permanent_share
    yield condition("temp_wage", plan.temporary_share, 0.0), plan.temporary_share * ~levels.has_temporary
    yield condition("floater_wage", plan.floater_share, 0.0), plan.floater_share * ~levels.has_floaters
    turnover = levels.attrition * levels.headcount
    yield (
        condition("no_layoffs", flows.external_hires, 0.0),
        -flows.external_hires / (flows.inflow + turnover),
    )

    for family in limit_families(flows):
        allowed = family.limit * family.base
        overshoot = allowed - family.amount if family.is_floor else family.amount - allowed
        # The floor keeps rounding in a level with next to nobody from counting as a breach.
        floor = turnover[family.level] if family.key in RATIOS else 1.0
        if family.key == "max_external_hires":
            floor = min(1.0, turnover.sum())
        yield family, overshoot / np.maximum(np.maximum(np.abs(family.amount), np.abs(allowed)), floor)
