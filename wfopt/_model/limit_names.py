"""A model's limits are described here for the solver, which names and loosens them."""

from __future__ import annotations

import math
from typing import NamedTuple

from wfopt._core.words import as_percent
from wfopt._model.levels import Levels
from wfopt._model.limits import EVERY_LIMIT, PATH_LIMITS
from wfopt._model.naming import where
from wfopt._solver.problem import Limit

_RESIDUE = 1e-12  # Up to this share of the posts is residue, not people.
_TRACE = 1e-8  # IPOPT may leave this share of the posts where there is nobody.
_ROUNDING = 1e-9  # A figure this near to three digits is not rounded on to the next value.


class LimitState(NamedTuple):
    """This is the state at some plan of a limit `amount ≤ limit · base` (or ≥), where `actual` is amount / base.

    `posts` are those that it is about, against which residue is told from people.
    """

    limit: float
    actual: float
    base: float
    posts: float


def staffing_limit(row: int, key: str, unit: str | None, level: str | None, state: LimitState, to: str | None) -> Limit:
    """Describe the limit in one row of the program, with the value at which the plan would meet it.

    A limit on a path is at its source, and `to` names its destination.
    """
    # A limit that is set against a trace of people has no price worth a further solve.
    is_about_nobody = key in EVERY_LIMIT and EVERY_LIMIT[key].is_ratio and state.base < _TRACE * state.posts
    return Limit(
        row,
        name=(f"limits.{key}" if level is None else key) + where(unit, level, to),
        keys={"constraint": key, "unit": unit, "level": level} | ({"to": to} if to else {}),
        value=state.limit,
        value_that_fits=_value_that_fits(key, state),
        base=0.0 if is_about_nobody else state.base,
        show=as_percent if key in EVERY_LIMIT and EVERY_LIMIT[key].column.takes_percent else "{:.10g}".format,
        is_overall=level is None,
        # A looser rate cap mends little, and an empty ready pool would need it gone.
        is_last_resort=key == "max_promotion_rate",
    )


def destination(block: str | None, levels: Levels, key: str, path: int) -> str | None:
    """Name where a path leads, or give None if the limit `key` is not one on a path."""
    return unit_in_block(block, levels.ends(path)[2]) if key in PATH_LIMITS else None


def unit_in_block(block: str | None, unit: str | None) -> str | None:
    """Name a unit as "block/unit" where a model has several blocks. A block's company-wide limit gets the block."""
    return "/".join(name for name in (block, unit) if name is not None) or None


def _value_that_fits(key: str, state: LimitState) -> float | None:
    """Round the plan's own figure to three digits on the safe side. Give None if no finite value will do."""
    kind = EVERY_LIMIT.get(key)
    if kind is None:
        return None
    column = kind.column
    if not state.actual < column.most / 2 or (kind.is_ratio and state.base < _RESIDUE * state.posts):
        return None
    if state.actual <= _RESIDUE * (state.posts if kind.base is None else 1):
        return column.least
    digits = 2 - math.floor(math.log10(state.actual))
    scaled = state.actual * 10**digits
    value = (math.floor(scaled + _ROUNDING) if kind.is_floor else math.ceil(scaled - _ROUNDING)) / 10**digits
    return min(max(round(value, digits), column.least), 1.0 if kind.is_share else column.most)


def component_name(key: str) -> str:
    """Name a limit's Pyomo constraint.

    A solver cannot hold the strict A > 0 of (19), so the cap C ≤ P_max · A enforces it and is named for that.
    """
    names = {"max_promotion_rate": "ready_pool_positive", "vacancy_cost": "no_vacancies", "budget": "within_budget"}
    return names.get(key, key)
