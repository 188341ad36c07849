"""The rules that keep a roadmap honest, as far as they are bounds or either-ors, and how they give way.

docs/method/roadmap.md states the four rules on layoffs. The first is the constraint `layoffs_for_lost_posts`, and the
third a bound on `surplus`. The other two are pairs of variables, of which one must be zero:

- A level with people to spare takes nobody in: `shedding` or `intake`.
- Juniors go only once the ready pool is used up, and nobody is promoted from it then: `juniors_shed` or `promotions`.

Where posts may be cut, a third pair says that attrition comes first: `shed_for_cuts` or `intake`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from wfopt._core.arrays import Array, accumulated
from wfopt._model.levels import NO_POOL
from wfopt._model.limits import YEARLY_LIMITS
from wfopt._roadmap.cuts import on_remaining_posts
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import RATE_CAP
from wfopt._roadmap.plan import YearlyPlan

TAKES_NOBODY_IN = "no_intake_beside_surplus"
FOR_LOST_POSTS = "layoffs_for_lost_posts"
ATTRITION_FIRST = "attrition_first"
JUNIORS_GO_LAST = "juniors_go_last"
WHAT_BREAKING_MEANS = {
    "surplus": "{people} more {counts} are kept at {place} than it has posts for",
    "temp_premium": "{people} more temporary staff are used at {place} than in business as usual, on a guessed premium",
    TAKES_NOBODY_IN: "{place} takes {people} {counts} in although it has some to spare",
    FOR_LOST_POSTS: "{place} sheds {counts} whose posts are not gone ({people})",
    ATTRITION_FIRST: "{place} takes {people} {counts} in although it sheds others for a cut, then or later",
    "max_cut": "{people} more posts are empty at {place} than without the budget",
}
_ROOM = 1e-7  # relative; an interior-point method needs some room where attrition alone just meets a bound
_AHEAD = 2.0  # A level may hire this many times the whole company's staff ahead of need.
_MOST_GROWTH = 7.0  # Years with a cap on hires multiply that by at most e to this power.
# Another solver is given the product of a pair in thousandths of the level's size, and may leave this much of the
# lesser side. That is well within the simulator's tolerance, and well above that solver's own.
_PARTS, _LESSER_SIDE = 1e3, 1e-3


class Sides(NamedTuple):
    """The variables of the rules, in people by year and level. One that a level does not need is zero."""

    shedding: Array  # those who are laid off or redeployed, and the surplus staff
    intake: Array  # those who are hired or move in, the temporary staff and the empty posts
    forced_shedding: Array  # those whom `shedding` leaves out, where the rule gives way to a limit
    forced_intake: Array
    juniors_shed: Array  # by how many the ready pool may be overdrawn
    shed_for_cuts: Array  # the most who are shed beyond the forecast's lost posts, in this year or a later one
    idle: Array  # the surplus staff and the short time that the forecast's lost posts must explain

    @staticmethod
    def needed(horizon: Horizon) -> Sides:
        """Mark where each variable exists."""
        may_shed_juniors = horizon.may_use_up_pool & horizon.has_exits & (horizon.levels.min_years > 0)
        sheds, takes_in = horizon.has_people_to_spare, horizon.has_people_to_spare | horizon.may_shed_for_cuts
        is_idle = horizon.may_use_short_time & horizon.forecast.has_rules
        return Sides(sheds, takes_in, sheds, takes_in, may_shed_juniors, horizon.may_shed_for_cuts, is_idle)


class EitherOr(NamedTuple):
    """Declares that in some `cells`, by year and level, one of two variables is zero. `most` bounds each of them."""

    name: str
    variables: tuple[str, str]
    cells: Array
    most: tuple[Array, Array]


class UpperBound(NamedTuple):
    """The `most` that a `variable` may be, by year and level; infinite where the rule does not apply.

    In a conflict it is called `key`, and explained by its `reason` and its `remedy`. A rule that `lacks_a_price`
    says only that the model gives no price for that choice. One that `gives_way_to` a wider bound is widened, as far as
    that, where the limits leave no plan within it. It always gives way as far as fixed decisions need: `for_fixed`.
    """

    variable: str
    most: Array
    key: str
    reason: str
    remedy: str
    lacks_a_price: bool = False
    gives_way_to: Array | None = None
    for_fixed: Array | float = 0.0

    @property
    def can_give_way(self) -> bool:
        return self.gives_way_to is not None

    @property
    def narrowest(self) -> Array:
        return np.maximum(self.most, self.for_fixed * (1 + _ROOM))

    @property
    def widest(self) -> Array:
        return self.narrowest if self.gives_way_to is None else np.maximum(self.narrowest, self.gives_way_to)

    def excess(self, people: Array) -> Array:
        """Measure how far some figures lie above the rule."""
        return np.where(people > self.most, people - np.where(people > self.most, self.most, 0), 0)


def either_ors(horizon: Horizon) -> tuple[EitherOr, ...]:
    """Declare the pairs."""
    needed, kept = Sides.needed(horizon), accumulated(horizon.forecast.attrition, 1.0)
    most_staff = horizon.forecast.posts[1:] + np.where(
        _may_not_hire_ahead(horizon), horizon.level_size, _ahead(horizon)
    )
    most_shed = horizon.most_shed / kept
    # Arrivals fill the level, and replace those who are promoted or shed. Promotions can only be others' arrivals.
    moves, own = horizon.levels.moves, most_staff / kept + most_shed
    arrivals, promotions = own, np.zeros(horizon.shape)
    while len(moves):
        more = np.minimum(moves.out_of(arrivals[:, moves.target]), own.sum(axis=1, keepdims=True))
        if np.array_equal(more, promotions):
            break
        arrivals, promotions = own + more, more
    # The posts are there for the floaters, temporary staff and vacancies.
    most_intake = arrivals / horizon.levels.hires_who_stay + horizon.forecast.posts[1:] / kept
    return (
        EitherOr(TAKES_NOBODY_IN, ("shedding", "intake"), needed.shedding, (most_shed + most_staff, most_intake)),
        EitherOr(
            JUNIORS_GO_LAST,
            ("juniors_shed", "promotions"),
            needed.juniors_shed & horizon.may_promote,
            (np.broadcast_to(horizon.level_size, horizon.shape), promotions),
        ),
        EitherOr(
            ATTRITION_FIRST,
            ("shed_for_cuts", "intake"),
            needed.shed_for_cuts,
            (np.broadcast_to(horizon.most_cut, horizon.shape), most_intake),
        ),
    )


def both_sides(horizon: Horizon, plan: YearlyPlan) -> tuple[Array, Array]:
    """Count each level's shedding and its intake, with those that a limit forces."""
    moved_in = horizon.levels.paths.into(plan.on_paths)
    intake = plan.external_hires + plan.floater_hires + plan.floaters_in + moved_in + plan.temporary + plan.vacant
    return plan.shed + plan.surplus + plan.short_time, intake


def shed_for_cuts(horizon: Horizon, plan: YearlyPlan) -> Array:
    """Work out that variable for a plan that is numbers."""
    gone = plan.shed * accumulated(horizon.forecast.attrition, 1.0)
    beyond = np.maximum(
        gone - horizon.shed_allowed, plan.short_time - np.maximum(horizon.most_surplus, horizon.surplus_from_fixed)
    )
    return np.maximum.accumulate(np.maximum(beyond, 0)[::-1])[::-1]


def people_against_rules(horizon: Horizon, plan: YearlyPlan) -> dict[str, Array]:
    """Count, for each rule that can give way, the people by whom a plan breaks it in each year and level."""
    if not horizon.forecast.has_rules:
        return {}
    remaining, (shedding, intake) = on_remaining_posts(horizon, plan.cut), both_sides(horizon, plan)
    people = plan._asdict() | {"surplus": plan.surplus + plan.short_time}
    bounds = [rule for rule in upper_bounds(remaining) if rule.variable in people and rule.can_give_way]
    return {rule.key: rule.excess(people[rule.variable]) for rule in bounds} | {
        TAKES_NOBODY_IN: np.minimum(shedding, intake) * remaining.has_people_to_spare,
        FOR_LOST_POSTS: np.maximum(
            plan.shed - remaining.without_post / accumulated(horizon.forecast.attrition, 1.0), 0
        ),
        ATTRITION_FIRST: np.minimum(shed_for_cuts(horizon, plan), intake)
        * plan.cut.any(axis=0)
        * ~remaining.has_people_to_spare,
    }


def written_out(
    block: Any, pair: EitherOr, keys: list[Any], tables: Mapping[str, Array], size: Array, how: str | None
) -> Iterator[tuple[Any, Any]]:
    """Write a pair as constraints for another solver, each with its key. wfopt's own solver leaves them out.

    Without a way `how`, the model stays linear and continuous. It then keeps the pool from being overdrawn at all.
    """
    first, second = (tables[name][pair.cells] for name in pair.variables)
    if how == "product":
        per_person = _PARTS / np.broadcast_to(size, pair.cells.shape)[pair.cells]
        for key, one, other in zip(keys, per_person * first, per_person * second, strict=True):
            yield key, one * other <= _LESSER_SIDE * (one + other)
    elif how == "binary":
        chosen = pyo.Var(keys, domain=pyo.Binary, initialize=0)
        block.add_component(binary_name(pair), chosen)
        most_first, most_second = (most[pair.cells].tolist() for most in pair.most)
        for at, key in enumerate(keys):
            yield (*key, 1), first[at] <= most_first[at] * chosen[key]
            yield (*key, 2), second[at] <= most_second[at] * (1 - chosen[key])
    elif pair.name == JUNIORS_GO_LAST:
        yield from ((key, juniors <= 0) for key, juniors in zip(keys, first, strict=True))


def binary_name(pair: EitherOr) -> str:
    """Name the binary variable that is 1 where the first of a pair may be above zero."""
    return f"has_{pair.variables[0]}"


def upper_bounds(horizon: Horizon) -> list[UpperBound]:
    """List the rules that are bounds. Where several bound one variable, the least holds."""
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
        *(
            without("floater_pool", variable, levels.floater_pool == NO_POOL, "floaters who move")
            for variable in ("floaters_in", "floaters_out")
        ),
        *(
            UpperBound(
                variable,
                nobody_where(levels.is_trainee),
                "trainee",
                "trainees have no posts",
                "remove trainee",
                lacks_a_price=True,
            )
            for variable in ("surplus", "vacant")
        ),
        without("layoff_cost", "layoffs", has_no_layoff_cost, "layoffs"),
        UpperBound(
            "voluntary_exits",
            nobody_where(~horizon.may_pay_to_leave),
            "voluntary_exit_cost",
            "paid exits need a voluntary_exit_cost and its share, and are only for staff whose posts are gone",
            "give a voluntary_exit_cost and max_voluntary_exits",
            lacks_a_price=True,
        ),
        UpperBound(
            "short_time",
            nobody_where(~horizon.may_use_short_time),
            "max_short_time",
            "short time needs a max_short_time, and is only for staff whose posts are gone",
            "give a max_short_time and short_time_pay",
            lacks_a_price=True,
        ),
        without("max_cut", "cut", ~horizon.may_have_cut, "cuts"),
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
            FOR_LOST_POSTS,
            "layoffs are only for staff whose posts are gone",
            "cut posts in the forecast",
        ),
        *(
            UpperBound(
                variable,
                np.where(is_strict & forecast.has_rules, horizon.most_surplus * (1 + _ROOM), _ahead(horizon)),
                "surplus",
                "nobody is moved to a post that does not exist",
                "add posts in the forecast",
                gives_way_to=_most_forced_surplus(horizon),
                for_fixed=horizon.surplus_from_fixed,
            )
            for variable, is_strict in (("surplus", _may_not_hire_ahead(horizon)), ("idle", np.True_))
        ),
        UpperBound(
            "intake",
            nobody_where(forecast.posts[1:] == 0),
            TAKES_NOBODY_IN,
            "a level without posts takes nobody in",
            "add posts in the forecast",
        ),
        *(
            UpperBound(
                variable,
                np.zeros(horizon.shape),
                TAKES_NOBODY_IN,
                "a level with people to spare takes nobody in",
                "add posts in the forecast",
                gives_way_to=np.full(horizon.shape, np.inf),
                for_fixed=people,
            )
            for variable, people in zip(("forced_shedding", "forced_intake"), horizon.fixed_sides, strict=True)
        ),
        UpperBound(
            "temporary",
            np.broadcast_to(horizon.temporary_allowed, horizon.shape),
            "temp_premium",
            "temporary staff are not used on a guessed premium",
            "give the real temp_premium",
            gives_way_to=np.full(horizon.shape, np.inf),
            for_fixed=np.nan_to_num(horizon.fixed["temporary"]),
        ),
        UpperBound(
            "vacant",
            np.broadcast_to(horizon.vacant_allowed, horizon.shape),
            "max_cut",
            "a level with a max_cut meets the budget by cuts, and not by empty posts",
            "remove max_cut",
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
    return (horizon.levels.paths.has_way_in | before_layoffs | horizon.may_cut) & horizon.forecast.has_rules


def _most_forced_surplus(horizon: Horizon) -> Array:
    """Give the most surplus staff that a limit can force on a level.

    There is no end to that for a limit of the model. A constraint from Pyomo is more likely a mistake if it asks
    for more staff than the level ever has posts, so it gets a conflict that names the rule.
    """
    forecast = horizon.forecast
    limits = {**forecast.limits, **forecast.company_limits}
    sets_limits = any(
        not np.isnan(limit).all() for key, limit in limits.items() if key not in (RATE_CAP, *YEARLY_LIMITS)
    )
    is_endless = sets_limits or bool(horizon.decided) or ~horizon.levels.paths.has_way_in
    return np.where(
        is_endless | np.isinf(horizon.most_surplus), np.inf, (horizon.level_size - forecast.posts[1:]) * (1 + _ROOM)
    )


def _ahead(horizon: Horizon) -> Array:
    """Give the most staff that a level may hire ahead of need, by year and level. No cheapest plan comes near it.

    Hiring ahead pays if hires will be capped, and attrition then thins the staff in each such year.
    """
    forecast = horizon.forecast
    is_capped = ~np.isnan(forecast.limits["max_hires"]).all(axis=1)
    is_capped |= ~np.isnan(forecast.company_limits.get("max_external_hires", np.nan))
    thinning = min((forecast.attrition.max(axis=1) * is_capped).sum(), _MOST_GROWTH)
    forced = np.nan_to_num(forecast.limits["min_hires"]).cumsum(axis=0)
    return _AHEAD * horizon.level_size.sum() * np.exp(thinning) + forced
