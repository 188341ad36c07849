"""Each of the user's limits reads `amount ≤ limit · base` (or ≥), which is linear in the plan."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import COMPANY_WIDE, Levels
from wfopt._organization.limits import EVERY_LIMIT, LIMITS, PATH_LIMITS, LimitKind
from wfopt._steady_state.flows import Flows, least_permanent_share, ratio

TOLERANCE = 1e-6  # a limit counts as broken when it is missed by this share of its size


class LimitFamily(NamedTuple):
    """A family holds one kind of limit, at the levels (or COMPANY_WIDE) where it applies.

    For a limit on a path, `level` holds the paths' numbers.
    """

    key: str
    level: Array
    limit: Array
    amount: Array
    base: Array

    @property
    def is_floor(self) -> bool:
        return self.key.startswith("min_")

    def at(self, levels: Levels) -> Array:
        """Give the level that each limit is at. That of a path is its source."""
        return levels.paths.source[self.level] if self.key in PATH_LIMITS else self.level

    @property
    def actual(self) -> Array:
        """Give the plan's own figure, in the limit's terms."""
        return ratio(self.amount, self.base)


def limit_families(flows: Flows) -> Iterator[LimitFamily]:
    """Write out each limit that the model sets. A share of the posts is divided by them, so that its base is 1."""
    on_promotions = {key: limits[: len(flows.levels.moves)] for key, limits in flows.levels.paths.limits.items()}
    for key, limits in {**flows.levels.limits, **on_promotions}.items():
        kind, at = EVERY_LIMIT[key], np.flatnonzero(~np.isnan(limits))
        if len(at):
            base = np.ones(len(at)) if kind.base is None else kind.base(flows)[..., at]
            yield _family(kind, at, limits[at], kind.amount(flows)[..., at], base)
    for key, limit in flows.levels.company_limits.items():
        kind = LIMITS[key]
        base = np.ones(1) if kind.base is None else kind.base(flows).sum(axis=-1, keepdims=True)
        total = kind.amount(flows).sum(axis=-1, keepdims=True)
        yield _family(kind, np.array([COMPANY_WIDE]), np.array([limit]), total, base)


def _family(kind: LimitKind, level: Array, limit: Array, amount: Array, base: Array) -> LimitFamily:
    if kind.is_share:
        amount, base = amount / base, np.ones(len(level))
    return LimitFamily(kind.key, level, limit, amount, base)


def breaches(flows: Flows) -> Iterator[tuple[LimitFamily, Array]]:
    """List every condition on a numeric plan, and by how much it is broken, as a share of its natural size."""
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
        -flows.external_hires / (flows.arrivals + turnover),
    )

    for family in limit_families(flows):
        allowed = family.limit * family.base
        overshoot = allowed - family.amount if family.is_floor else family.amount - allowed
        size = np.maximum(np.abs(family.amount), np.abs(allowed))
        yield family, overshoot / np.maximum(size, _least_size(EVERY_LIMIT[family.key], family.at(levels), turnover))


def _least_size(kind: LimitKind, level: Array, turnover: Array) -> Array | float:
    """Give the size below which a breach is not magnified, so that rounding among next to nobody is none."""
    leavers = turnover.sum() if kind.is_company_wide else turnover[level]
    if kind.is_ratio:
        return leavers
    return 1.0 if kind.is_share else np.minimum(1.0, leavers)
