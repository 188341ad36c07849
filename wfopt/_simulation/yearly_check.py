"""The independent check of a roadmap: its figures, and the model's limits, against a replay of its decisions."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._model.forecast import Forecast
from wfopt._model.population import Population
from wfopt._model.scenarios import SharedYears
from wfopt._simulation.check import unknown_limits
from wfopt._simulation.replay import YearlyDecisions, lost_on_the_way, people_shed, replay
from wfopt._simulation.staff import unknown_costs

# These say how far the program's figures may lie from the simulator's.
COST_TOLERANCE = 1e-3  # of a year's cost
_LEVEL_COST_TOLERANCE = 1e-2  # of a level's cost in a year
_STAFF_TOLERANCE = 1e-5  # of a level's most posts
_RATE_TOLERANCE = 2e-2  # of max_promotion_rate, between the moments at which the program holds it
_EMPTY_BESIDE_JOINERS = 0.051  # a pool this small beside those who join it within the year counts as empty


class Claims(NamedTuple):
    """What the program says will come of its decisions, by year and level."""

    permanent: Array
    floaters: Array
    ready: Array
    surplus: Array
    cost: Array


class Leeway(NamedTuple):
    """The people by whom three rules were declared to give way, by year and level."""

    surplus: Array | float = 0.0  # staff without a post, beyond those whom lost posts explain
    both: Array | float = 0.0  # people taken in at a level that has some to spare
    shed: Array | float = 0.0  # people who are shed although their posts are not gone


class YearlyCheck:
    """Replays the decisions. Each method then lists what is wrong, in words; `cost` is the simulator's, by year."""

    def __init__(
        self,
        forecast: Forecast,
        today: Population,
        decisions: YearlyDecisions,
        claims: Claims,
        shared: SharedYears | None = None,
    ) -> None:
        self._today, self._decisions, self._claims = today, decisions, claims
        self._found = replay(forecast, today, decisions)
        self._on_paths, self._shed = decisions.on_paths, people_shed(forecast, decisions)
        self._arrived = self._on_paths * (1 - forecast.levels.paths.loss)
        self._staff_today = today.beyond(np.arange(len(forecast.levels)), np.zeros(len(forecast.levels)))
        # A plan that cuts posts is an ordinary one on the posts that are left.
        self._uncut, self._forecast, employed = (
            forecast,
            forecast.without(decisions.cut),
            self._staff_today * ~forecast.levels.is_trainee + forecast.floaters_today,
        )
        self._left_over = self._left_over_uncut = _left_over(forecast, employed, shared)
        if decisions.cut.any():
            others = shared and shared._replace(
                forecasts=tuple(each.without(decisions.cut) for each in shared.forecasts)
            )
            self._left_over = _left_over(self._forecast, employed, others)
        size = np.max([each.posts.max(axis=0) for each in (shared.forecasts if shared else [forecast])], axis=0)
        size = np.maximum(size, self._staff_today)
        size = np.where(forecast.levels.is_trainee, np.maximum(size, self._found.permanent.max(axis=0)), size)
        self._few = _STAFF_TOLERANCE * np.where(size > 0, size, 1.0)
        self._pay_of_a_few = self._few * forecast.levels.wages.entry * forecast.price_index[:, None]
        self.cost = self._found.cost.sum(axis=1)

    def with_costs(self, cost: Array) -> YearlyCheck:
        """Make the check of other claims of the cost, without replaying the decisions again."""
        check = copy(self)
        check._claims = self._claims._replace(cost=cost)
        return check

    @property
    def cost_errors(self) -> Array:
        """Give the share by which each year's cost is off."""
        # The floor keeps rounding from counting as an error in a year that costs next to nothing.
        yardstick = np.maximum(self.cost, self._pay_of_a_few.sum(axis=1) / COST_TOLERANCE)
        return np.abs(self._claims.cost.sum(axis=1) - self.cost) / yardstick

    def wrong_costs(self) -> Iterator[str]:
        said = self._claims.cost.sum(axis=1)
        for year in np.flatnonzero(~(self.cost_errors <= COST_TOLERANCE)):
            yield _mismatch(f"{self._forecast.year_name(year)}, cost", said[year], self.cost[year])
        allowed = _LEVEL_COST_TOLERANCE * self._found.cost + 100 * self._pay_of_a_few
        yield from self._mismatches("cost", self._claims.cost, self._found.cost, allowed)

    def wrong_staff(self) -> Iterator[str]:
        claims, found, decisions = self._claims, self._found, self._decisions
        filled = (
            found.permanent * ~self._forecast.levels.is_trainee
            + found.floaters
            + decisions.temporary
            + decisions.vacant
        )
        filled -= claims.surplus + decisions.short_time
        yield from self._mismatches("permanent staff", claims.permanent, found.permanent, self._few)
        yield from self._mismatches("floaters", claims.floaters, found.floaters, self._few)
        yield from self._mismatches("ready pool", claims.ready, found.ready, 10 * self._few)
        yield from self._mismatches("posts", self._forecast.posts[1:], filled, self._few)

    def broken_limits(self, leeway: Leeway) -> Iterator[str]:
        """List the rules and the limits that the simulated staff break, and any unknown limit or cost."""
        forecast = self._forecast
        level_limits, company_limits = self._level_limits(), self._company_limits()
        rules = self._rules(leeway) if forecast.has_rules else {}
        for key, (smaller, larger) in (self._choices() | rules | level_limits).items():
            for year, level in np.argwhere(smaller > larger + self._few):
                yield f"{self._place(year, level)}: the simulated staff break {key}"
        for key, (people, base) in company_limits.items():
            most = forecast.company_limits.get(key, np.nan) * base
            for year in np.flatnonzero(people.sum(axis=1) > most + self._few.sum()):
                yield f"{forecast.year_name(year)}: the simulated staff break {key}"
        path_limits, few = self._path_limits(), self._few[forecast.levels.paths.source]
        for key, most in path_limits.items():
            for year, path in np.argwhere(self._on_paths > most + few):
                yield f"{forecast.year_name(year)}, {forecast.levels.path_label(path)}: the simulated staff break {key}"
        yield from unknown_limits(forecast.path_limits, path_limits)
        most_cash = forecast.budget * (1 + COST_TOLERANCE)
        most_cash += self._pay_of_a_few.sum(axis=1) * forecast.levels.paid_periods_per_year
        for year in np.flatnonzero(self._found.cash.sum(axis=1) > most_cash):
            yield f"{forecast.year_name(year)}: the simulated staff break budget"
        yield from unknown_limits(forecast.limits, level_limits)
        yield from unknown_limits(forecast.company_limits, company_limits)
        yield from unknown_costs(forecast.costs)

    def _choices(self) -> dict[str, tuple[Array, Array | float]]:
        """Give, for what is impossible or has no price, a figure and the most that it may be."""
        forecast, decisions, found, paths = self._forecast, self._decisions, self._found, self._forecast.levels.paths
        by_level = [flow for name, flow in decisions._asdict().items() if name not in ("moves", "redeployments")]
        by_level += [paths.out_of(np.minimum(self._on_paths, 0)), self._claims.surplus]
        from_nowhere = decisions.floaters_in - decisions.floaters_out
        for pool in forecast.levels.pools:
            from_nowhere[:, pool] = from_nowhere[:, pool].sum(axis=1, keepdims=True) / len(pool)
        uncut = self._uncut.posts[1:]
        share_cut = np.divide(decisions.cut, uncut, out=np.zeros(uncut.shape), where=uncut > 0)
        return {
            "the rule that no flow is negative": (-np.min(by_level, axis=0), 0),
            "temp_wage": (decisions.temporary * (forecast.temp_wage == 0), 0),
            "floater_wage": (found.floaters * ~forecast.levels.has_floaters, 0),
            "vacancy_cost": (decisions.vacant * np.isnan(forecast.costs["vacancy_cost"]), 0),
            "layoff_cost": (decisions.layoffs * np.isnan(forecast.costs["layoff_cost"]), 0),
            "voluntary_exit_cost": (decisions.voluntary_exits * np.isnan(forecast.costs["voluntary_exit_cost"]), 0),
            "short_time_pay": (decisions.short_time * np.isnan(forecast.costs["short_time_pay"]), 0),
            "the rule that those who are lost on a path are laid off": (
                lost_on_the_way(forecast, decisions),
                decisions.layoffs,
            ),
            "the rule that a post that is cut never returns": (np.maximum.accumulate(share_cut) * uncut, decisions.cut),
            "the rule that no staff are negative": (-np.minimum(found.permanent, found.floaters), 0),
            "the rule that floaters move only within their pool": (np.abs(from_nowhere), 0),
            "the rule that trainees are never shed": (self._shed * forecast.levels.is_trainee, 0),
            "the rule that surplus staff are permanent staff": (
                found.floaters + decisions.temporary + decisions.vacant,
                np.maximum(forecast.posts[1:], forecast.floaters_today * np.exp(-_so_far(forecast.attrition)[1:])),
            ),
        }

    @property
    def _idle(self) -> Array:
        """The people without a post, whether they are on full pay or on short time."""
        found = self._found
        staff = found.permanent * ~self._forecast.levels.is_trainee + found.floaters + self._decisions.temporary
        return np.maximum(staff - self._forecast.posts[1:], 0)

    def _rules(self, leeway: Leeway) -> dict[str, tuple[Array, Array | float]]:
        """Give the same for each rule on layoffs."""
        forecast, decisions, paths = self._forecast, self._decisions, self._forecast.levels.paths
        (without_post, most_surplus), idle = self._left_over, np.maximum(self._idle, decisions.short_time)
        gone = self._shed * -np.expm1(-forecast.attrition) / forecast.attrition
        sheds_next_year = np.vstack([self._shed[1:] > self._few, np.zeros(len(self._few), dtype=bool)])
        hired = decisions.external_hires + np.maximum(decisions.floaters_placed, 0)
        taken_in = hired + paths.into(self._on_paths) + decisions.temporary + decisions.vacant
        uncut = self._left_over_uncut
        for_cuts = np.maximum(gone - uncut.shed - leeway.shed, decisions.short_time - uncut.kept - leeway.surplus)
        for_later_cuts = np.maximum.accumulate(np.maximum(for_cuts, 0)[::-1])[::-1] * np.isfinite(uncut.shed)
        return {
            "the rule that layoffs and redeployments are for posts that are gone": (gone, without_post + leeway.shed),
            "the rule that a level with people to spare takes nobody in": (
                np.minimum(self._shed + idle, taken_in) * ((without_post > self._few) & np.isfinite(without_post)),
                leeway.both,
            ),
            "the rule that nobody is moved to a post that does not exist": (
                idle * (paths.has_way_in | sheds_next_year | (decisions.short_time > self._few)),
                most_surplus + leeway.surplus,
            ),
            "the rule that attrition comes first": (
                np.minimum(for_later_cuts, taken_in) * decisions.cut.any(axis=0),
                leeway.both,
            ),
        }

    def _pool_for_promotions(self) -> Array:
        """Give the pool that caps each year's promotions, which is its smallest.

        Promotions wait for a pool that today's staff, or the first arrivals, fill within the year. Its mean counts.
        """
        found, levels = self._found, self._forecast.levels
        wait = levels.min_years - np.arange(len(self._forecast) + 1)[:, None]
        level = np.broadcast_to(np.arange(len(levels)), wait.shape)
        ever_ready = self._today.beyond(level.ravel(), np.maximum(wait, 0).ravel()).reshape(wait.shape)
        joining = np.diff(ever_ready, axis=0)
        starts_empty = (joining > 0) & (ever_ready[:-1] <= _EMPTY_BESIDE_JOINERS * joining)
        starts_empty[0] |= (levels.min_years < 1) & (ever_ready[0] <= self._few)
        least = np.where(starts_empty, found.mean_ready, found.least_ready)
        return np.maximum(np.minimum(found.ready, (1 + _RATE_TOLERANCE) * least), 0)

    def _level_limits(self) -> dict[str, tuple[Array, Array | float]]:
        """Give, for each limit on a level, two figures of which the first must not exceed the second."""
        forecast, decisions, found = self._forecast, self._decisions, self._found
        moves, limits, posts = forecast.levels.moves, forecast.limits, forecast.posts[1:]
        promoted_in, promotions = moves.into(self._arrived[:, : len(moves)]), moves.out_of(decisions.moves)
        arrivals = decisions.external_hires * (1 - forecast.levels.early_leavers) + promoted_in
        hires = decisions.external_hires + decisions.floater_hires
        by_attrition_alone = self._staff_today * np.exp(-forecast.attrition.cumsum(axis=0))
        pool_error = 10 * self._few
        pool_outflow = forecast.attrition * np.maximum(found.ready, 0) + promotions + self._shed
        return {
            "min_permanent": (limits["min_permanent"] * posts, found.permanent),
            "max_permanent": (found.permanent, np.maximum(limits["max_permanent"] * posts, by_attrition_alone)),
            "max_temporary": (decisions.temporary, limits["max_temporary"] * posts),
            "max_floater": (found.floaters, limits["max_floater"] * posts),
            "min_hiring_ratio": (limits["min_hiring_ratio"] * promoted_in, arrivals),
            "max_hiring_ratio": (arrivals, limits["max_hiring_ratio"] * promoted_in),
            "max_promotion_rate": (promotions / forecast.promotion_rate, self._pool_for_promotions() + pool_error),
            "max_wait": (found.ready - pool_error, limits["max_wait"] * (pool_outflow + self._few)),
            "min_hires": (limits["min_hires"], hires),
            "max_hires": (hires, limits["max_hires"]),
            "max_voluntary_exits": (
                decisions.voluntary_exits,
                np.nan_to_num(limits["max_voluntary_exits"]) * np.vstack([self._staff_today, found.permanent[:-1]]),
            ),
            "max_short_time": (decisions.short_time, np.nan_to_num(limits["max_short_time"]) * found.permanent),
            "max_cut": (decisions.cut, np.nan_to_num(limits["max_cut"]) * self._uncut.posts[1:]),
        }

    def _path_limits(self) -> dict[str, Array]:
        """Give, for each limit on a path, the most people a year that it allows."""
        limits, staff = self._forecast.path_limits, np.vstack([self._staff_today, self._found.permanent])
        levels, mean_staff = self._forecast.levels, (staff[:-1] + staff[1:]) / 2
        arrivals = self._decisions.external_hires * (1 - levels.early_leavers) + levels.paths.into(self._arrived)
        return {
            "max_people": limits["max_people"],
            "max_share": limits["max_share"] * mean_staff[:, levels.paths.source],
            "max_arrival_share": limits["max_arrival_share"] * arrivals[:, levels.paths.target],
        }

    def _company_limits(self) -> dict[str, tuple[Array, Array | float]]:
        """Give, for each company-wide limit, the people whom it counts and what the limit is multiplied by."""
        decisions, posts = self._decisions, self._forecast.posts[1:].sum(axis=1)
        return {
            "max_temporary_share": (decisions.temporary, posts),
            "max_floater_share": (self._found.floaters, posts),
            "max_external_hires": (decisions.external_hires + decisions.floater_hires, 1.0),
            "max_layoffs": (decisions.layoffs, 1.0),
            "max_layoffs_in_all": (decisions.layoffs.cumsum(axis=0), 1.0),
            "max_surplus": (np.maximum(self._idle - decisions.short_time, 0), 1.0),
        }

    def _mismatches(self, name: str, said: Array, seen: Array, allowed: Array) -> Iterator[str]:
        for year, level in np.argwhere(~(np.abs(said - seen) <= allowed)):
            yield _mismatch(f"{self._place(year, level)}, {name}", said[year, level], seen[year, level])

    def _place(self, year: int, level: int) -> str:
        return f"{self._forecast.year_name(year)}, {self._forecast.levels.label(level)}"


def _mismatch(what: str, said: float, seen: float) -> str:
    return f"{what}: the roadmap says {said:,.8g}, the simulator {seen:,.8g}"


class _LeftOver(NamedTuple):
    """Holds, by year and level, the most people who may be `shed`, and who may be `kept` without a post."""

    shed: Array
    kept: Array


def _left_over(forecast: Forecast, staff_today: Array, shared: SharedYears | None) -> _LeftOver:
    """Count the people who would have no post if each level were kept full and nobody were shed.

    Shared years that were decided for another future have no such bounds.
    """
    posts = forecast.posts[1:]
    if shared is None:
        people = _most_left(forecast, staff_today)[1:] - posts
        return _LeftOver(people, people)
    years = slice(shared.years)
    most = np.max([_filled_for(other, forecast, staff_today)[years] for other in shared.forecasts], axis=0)
    kept = _most_left(forecast, staff_today, most)[1:] - posts
    shed = kept.copy()
    shed[years] = np.min([_left_over(other, staff_today, None).shed[years] for other in shared.forecasts], axis=0)
    if shared.shed is not None:
        shed[years] = kept[years] = np.inf
    return _LeftOver(shed, kept)


def _most_left(forecast: Forecast, staff_today: Array, first_years: Array | None = None) -> Array:
    """Give, from today on, the most that is left of the posts or the staff of any earlier year."""
    full = np.vstack([np.maximum(staff_today, forecast.posts[0]), forecast.posts[1:]])
    if first_years is not None:
        full[1 : len(first_years) + 1] = first_years
    attrition_so_far = _so_far(forecast.attrition)
    with np.errstate(divide="ignore"):
        return np.maximum(np.exp(np.maximum.accumulate(np.log(full) + attrition_so_far) - attrition_so_far), full)


def _filled_for(expected: Forecast, actual: Forecast, staff_today: Array) -> Array:
    """Add up the survivors, under the `actual` attrition, of the arrivals that keep the `expected` future full."""
    full = _most_left(expected, staff_today)
    staying = [-np.expm1(-each.attrition) / each.attrition for each in (expected, actual)]
    joined = np.vstack([full[0], (full[1:] - full[:-1] * np.exp(-expected.attrition)) * staying[1] / staying[0]])
    so_far = _so_far(actual.attrition)
    years = range(1, len(full))
    return np.array([(joined[: k + 1] * np.exp(so_far[: k + 1] - so_far[k])).sum(axis=0) for k in years])


def _so_far(attrition: Array) -> Array:
    return np.vstack([np.zeros(attrition.shape[1]), attrition.cumsum(axis=0)])
