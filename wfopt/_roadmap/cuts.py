"""Lets a plan choose which posts go, at the levels that have a max_cut, and keeps its empty posts from zigzagging.

`cut` is the posts that are abolished by a year's end. The constraints here make the outcome an ordinary roadmap on the
posts that remain. docs/method/roadmap.md shows why.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wfopt._core.arrays import Array
from wfopt._roadmap.cost import mean_pay_today
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import at_start

if TYPE_CHECKING:
    from wfopt._roadmap.variables import Relations, Terms

# The charge for a share c of the posts follows c + c² in straight pieces between these shares.
_CORNERS = np.append(np.arange(0, 0.3, 0.02), np.arange(0.3, 1.01, 0.1))
_SLOPES, _OFFSETS = 1 + _CORNERS[:-1] + _CORNERS[1:], _CORNERS[:-1] * _CORNERS[1:]
# Likewise, the charge for a change d in the share of posts that are empty follows d / 20 + 12 d². With d alone, the
# levels would take turns to move, and the company would still zigzag.
_STEPS = np.array([0, 0.0025, 0.005, 0.01, 0.02, 0.04, 0.08])
_STEP_SLOPES, _STEP_OFFSETS = 0.05 + 12 * (_STEPS[:-1] + _STEPS[1:]), 12 * _STEPS[:-1] * _STEPS[1:]


def cuts_last(terms: Terms) -> Relations:
    """A post that is cut never returns: cₖ ≥ cₖ₋₁, where c is the share cut. After the budget, cₖ = cₖ₋₁."""
    horizon, cut, relations = terms.horizon, terms.variables.plan.cut, {}
    posts, before = horizon.forecast.posts[1:], _year_before(horizon)
    for year, level in np.argwhere(horizon.may_have_cut & (before >= 0)).tolist():
        kept = cut[before[year, level], level] * (posts[year, level] / posts[before[year, level], level])
        now = cut[year, level]
        relations[horizon.keys[year, level]] = now >= kept if horizon.may_cut[year, level] else now == kept
    return relations


def _year_before(horizon: Horizon) -> Array:
    """Find, by year and level, the last earlier year in which posts may be cut. It is −1 if there is none."""
    years = np.where(horizon.may_cut, np.arange(len(horizon.forecast))[:, None], -1)
    return at_start(np.maximum.accumulate(years), -1)


def later_shedding_counted(terms: Terms) -> Relations:
    """`shed_for_cuts` is no less than in any later year. It is one side of the rule that attrition comes first."""
    horizon, shed = terms.horizon, terms.variables.sides.shed_for_cuts
    year, level = np.nonzero(horizon.may_shed_for_cuts)
    pairs = zip(year.tolist(), _year_before(horizon)[year, level].tolist(), level.tolist(), strict=True)
    return {
        horizon.keys[later, at]: shed[earlier, at] >= shed[later, at]
        for later, earlier, at in pairs
        if earlier >= 0 and horizon.may_shed_for_cuts[earlier, at]
    }


def cut_charged(terms: Terms) -> Relations:
    """`cut_charge` is N · (c + c²), as the greatest of its straight pieces."""
    horizon, variables = terms.horizon, terms.variables
    posts, most = horizon.forecast.posts[1:], horizon.forecast.limits["max_cut"]
    return {
        (*horizon.keys[year, level], piece + 1): variables.charges.cut_charge[year, level]
        >= _SLOPES[piece] * variables.plan.cut[year, level] - _OFFSETS[piece] * posts[year, level]
        for year, level in np.argwhere(horizon.may_cut).tolist()
        for piece in np.flatnonzero(most[year, level] > _CORNERS[:-1]).tolist()
    }


def vacancy_change_charged(terms: Terms) -> Relations:
    """`vacancy_change` is the greatest of the straight pieces of the charge for vₖ − vₖ₋₁, in posts."""
    horizon, vacant, charge = terms.horizon, terms.variables.plan.vacant, terms.variables.charges.vacancy_change
    before, slopes, offsets = (
        at_start(vacant, horizon.mismatch_today.vacant),
        [*_STEP_SLOPES, *-_STEP_SLOPES],
        [*_STEP_OFFSETS] * 2,
    )
    return {
        (*horizon.keys[year, level], piece): charge[year, level]
        >= slope * (vacant[year, level] - before[year, level]) - offset * horizon.level_size[level]
        for year, level in np.argwhere(horizon.may_zigzag).tolist()
        for piece, (slope, offset) in enumerate(zip(slopes, offsets, strict=True), 1)
    }


def vacancy_change_in_pieces(horizon: Horizon, vacant: Array) -> Array:
    """Work out `vacancy_change` for some numbers of empty posts."""
    change = np.abs(vacant - at_start(vacant, horizon.mismatch_today.vacant))
    return np.max(change[..., None] * _STEP_SLOPES - horizon.level_size[:, None] * _STEP_OFFSETS, axis=-1)


def cut_in_pieces(horizon: Horizon, cut: Array) -> Array:
    """Work out `cut_charge` for some numbers of posts that are cut."""
    return np.max(cut[..., None] * _SLOPES - horizon.forecast.posts[1:, :, None] * _OFFSETS, axis=-1)


def worth_of_a_post(horizon: Horizon) -> Array:
    """Give v, by which the objective weighs a post that is cut, in discounted money by year and level.

    It is the greater of vacancy_cost and twice the mean pay. It is also above the dearest way to fill the post, so
    that no post is cut merely to save money.
    """
    forecast, levels, pay = horizon.forecast, horizon.levels, mean_pay_today(horizon)
    hiring = forecast.costs["hiring_cost"] / levels.hires_who_stay / levels.paid_periods_per_year
    filling = np.maximum(forecast.temp_wage, pay + hiring * (1 + forecast.attrition))
    worth = np.fmax(np.maximum(2 * pay, filling), forecast.costs["vacancy_cost"])
    return worth * (horizon.weights * forecast.price_index)[:, None]


def charges(terms: Terms, steadiness: float) -> Iterator[Any]:
    """List the objective's terms that spread the cuts and steady the empty posts. They are no costs."""
    horizon, charged = terms.horizon, terms.variables.charges
    if horizon.may_cut.any():
        # The last year that may cut also stands for the years after it, in which the same share stays cut.
        weights, posts, before = worth_of_a_post(horizon), horizon.forecast.posts[1:], _year_before(horizon)
        for year, level in np.argwhere(horizon.may_have_cut & ~horizon.may_cut).tolist():
            last = before[year, level]
            weights[last, level] += weights[year, level] * posts[year, level] / posts[last, level]
        yield from weights[horizon.may_cut] * charged.cut_charge[horizon.may_cut]
    if steadiness and horizon.may_zigzag.any():
        in_money = (horizon.weights * horizon.forecast.price_index)[:, None] * horizon.levels.wages.entry
        yield from (steadiness * in_money * charged.vacancy_change)[horizon.may_zigzag]


def on_remaining_posts(horizon: Horizon, cut: Array) -> Horizon:
    """Give the horizon of an ordinary roadmap on the posts that a plan has left."""
    if not cut.any():
        return horizon
    shared = horizon.shared and horizon.shared._replace(
        forecasts=tuple(each.without(cut) for each in horizon.shared.forecasts)
    )
    decided = tuple(each for each in horizon.decided if each.key != "cut")
    return replace(horizon, forecast=horizon.forecast.without(cut), shared=shared, decided=decided)
