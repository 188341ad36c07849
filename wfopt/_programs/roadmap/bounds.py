"""The rules of a roadmap that are upper bounds on its variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._yearly.horizon import Horizon


class UpperBound(NamedTuple):
    """The `most` that a `variable` may be, by year and level; infinite where the rule does not apply.

    In a conflict it is called `key`, and explained by its `reason` and its `remedy`. A rule that `lacks_a_price`
    says only that the model gives no price for that choice.
    """

    variable: str
    most: Array
    key: str
    reason: str
    remedy: str
    lacks_a_price: bool = False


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
            horizon.surplus_allowed,
            "surplus",
            "nobody is moved to a post that does not exist",
            "add posts in the forecast",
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
