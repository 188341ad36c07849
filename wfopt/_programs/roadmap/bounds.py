"""The rules of a roadmap that are upper bounds on its variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.limits import RATE_CAP

_ROOM = 1e-7  # relative; an interior-point method needs some room where attrition alone just meets a bound


class UpperBound(NamedTuple):
    """The `most` that a `variable` may be, by year and level; infinite where the rule does not apply.

    In a conflict it is called `key`, and explained by its `reason` and its `remedy`. A rule that `lacks_a_price`
    says only that the model gives no price for that choice. One that `gives_way_to` a wider bound is widened, as far as
    that, where the limits leave no plan within it.
    """

    variable: str
    most: Array
    key: str
    reason: str
    remedy: str
    lacks_a_price: bool = False
    gives_way_to: Array | None = None

    @property
    def widest(self) -> Array:
        return self.most if self.gives_way_to is None else self.gives_way_to


def upper_bounds(horizon: Horizon) -> list[UpperBound]:
    """List the rules. Where several bound one variable, the least holds."""
    forecast, levels = horizon.forecast, horizon.levels

    def nobody_where(applies: Array) -> Array:
        return np.broadcast_to(np.where(applies, 0.0, np.inf), forecast.attrition.shape)

    def without(key: str, variable: str, is_absent: Array, choice: str) -> UpperBound:
        reason = f"without a {key}, there are no {choice}"
        return UpperBound(variable, nobody_where(is_absent), key, reason, f"give a {key}", lacks_a_price=True)

    has_no_layoff_cost = np.isnan(forecast.costs["layoff_cost"])
    return [
        without("temp_wage", "temporary", forecast.temp_wage == 0, "temporary staff"),
        without("floater_wage", "floaters", ~levels.has_floaters, "floaters"),
        without("floater_wage", "floater_hires", ~levels.has_floaters, "floaters"),
        without("layoff_cost", "layoffs", has_no_layoff_cost, "layoffs"),
        UpperBound(
            "promotions",
            nobody_where(~levels.moves.has_way_out),
            "top_level",
            "there is no level to be promoted to from the top",
            "add a level above",
        ),
        UpperBound(
            "promotions",
            nobody_where(~horizon.may_promote & levels.moves.has_way_out),
            "min_years",
            "nobody has served min_years, so nobody is promoted",
            "shorten min_years",
        ),
        UpperBound(
            "layoffs",
            nobody_where(~horizon.may_lay_off & ~has_no_layoff_cost),
            "layoffs_for_lost_posts",
            "layoffs are only for people whose posts are gone",
            "cut posts in the forecast",
        ),
        UpperBound(
            "surplus",
            np.where(_may_not_hire_ahead(horizon), horizon.most_surplus * (1 + _ROOM), np.inf),
            "surplus",
            "nobody is moved to a post that does not exist",
            "add posts in the forecast",
            gives_way_to=_most_forced_surplus(horizon),
        ),
        UpperBound(
            "temporary",
            np.broadcast_to(horizon.temporary_allowed, horizon.shape),
            "temp_premium",
            "temporary staff are not used on a guessed premium",
            "give the real temp_premium",
            gives_way_to=np.full(horizon.shape, np.inf),
        ),
        # Vacancies that cost nothing could otherwise grow for ever, against as many surplus staff.
        UpperBound(
            "vacant",
            np.where(forecast.costs["vacancy_cost"] == 0, forecast.posts[1:], np.inf),
            "vacant",
            "no more posts are empty than exist",
            "add posts in the forecast",
        ),
    ]


def _may_not_hire_ahead(horizon: Horizon) -> Array:
    """Mark where the staff without a post may only be those whom lost posts explain.

    The lowest level may hire ahead of need, but not on the eve of layoffs. It would do so to lay off more seniors.
    """
    before_layoffs = np.roll(horizon.may_shed, -1, axis=0)
    before_layoffs[-1] = False
    return horizon.levels.paths.has_way_in | before_layoffs


def _most_forced_surplus(horizon: Horizon) -> Array:
    """Give the most surplus staff that a limit can force on a level.

    There is no end to that for a limit of the model. A constraint from Pyomo is more likely a mistake if it asks
    for more staff than the level ever has posts, so it gets a conflict that names the rule.
    """
    forecast = horizon.forecast
    sets_limits = any(not np.isnan(limit).all() for key, limit in forecast.limits.items() if key != RATE_CAP)
    is_endless = sets_limits or bool(forecast.company_limits) or ~horizon.levels.paths.has_way_in
    return np.where(
        is_endless | np.isinf(horizon.most_surplus), np.inf, (horizon.level_size - forecast.posts[1:]) * (1 + _ROOM)
    )
