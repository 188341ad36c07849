"""The roadmap's variables: their keys, their bounds, and their order among the columns of the solver's program."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from wfopt._core.arrays import Array
from wfopt._model.levels import path_keys
from wfopt._roadmap.cost import Costs
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import RATE_CAP
from wfopt._roadmap.plan import AS_IN_THE_PROGRAM, BY_LEVEL, FLOWS, STOCKS, YearlyPlan
from wfopt._roadmap.pool import MOST_HAZARD, PoolState

_ROOM = 1e-7  # relative; an interior-point method needs some room where attrition alone just meets a bound
Relations = dict[Any, Any]  # Pyomo's equations or inequalities, by key
# These cannot be negative if the others are not. A bound on one that must be zero would leave IPOPT no interior.
_UNBOUNDED = ("arrivals", "permanent", "ready")
_USUAL_PROMOTIONS = 0.15  # a year, as a share of a level


class State(NamedTuple):
    """An entry for every variable: the plan, and what is needed to cost it. Those that do not exist are zero."""

    plan: YearlyPlan
    floater_pay: Array
    pool: PoolState


class VariableLayout:
    """Lays a State out as one vector, in the order of the program's columns."""

    def __init__(self, horizon: Horizon, costs: Costs) -> None:
        self._horizon, self._costs, self._pool = horizon, costs, costs.pool
        self._paths = horizon.levels.paths
        self._by_path = len(horizon.forecast), len(self._paths)

    def vector_of(self, state: State) -> Array:
        """List the entries that are variables. On plain ladders, a move has none: it is its source's promotions."""
        return np.concatenate(
            [
                *(getattr(state.plan, name).ravel() for name in BY_LEVEL),
                *([state.plan.on_paths.ravel()] if self._paths.are_given else []),
                state.floater_pay[:, self._horizon.levels.has_floaters].ravel(),
                *(values[needed] for values, needed in zip(state.pool, self._pool.needed, strict=True)),
            ]
        )

    def plan_from(self, vector: Array) -> YearlyPlan:
        shape = (len(BY_LEVEL), *self._horizon.shape)
        by_level, rest = np.split(vector, [math.prod(shape)])
        on_paths = rest[: math.prod(self._by_path)].reshape(self._by_path) if self._paths.are_given else None
        return self._plan(dict(zip(BY_LEVEL, by_level.reshape(shape), strict=True)), on_paths)

    @property
    def plan_size(self) -> int:
        """The number of variables that are people. They come first."""
        return len(BY_LEVEL) * math.prod(self._horizon.shape) + self._paths.are_given * math.prod(self._by_path)

    def point_of(self, plan: YearlyPlan) -> Array:
        """Work out the value of every variable under a plan."""
        return self.vector_of(
            State(plan, self._costs.floater_pay_of(plan), self._pool.state_of(plan, AS_IN_THE_PROGRAM))
        )

    def bounds(self, *, given_way: bool = False) -> tuple[Array, Array]:
        """Give the lower and the upper bound of every variable; if `given_way`, with the rules at their widest."""
        horizon, forecast = self._horizon, self._horizon.forecast
        lower: dict[str, Array | float] = {name: -np.inf if name in _UNBOUNDED else 0.0 for name in BY_LEVEL}
        lower["permanent"] = np.where(horizon.may_use_up_pool, 0.0, -np.inf)
        upper: dict[str, Array | float] = dict.fromkeys(BY_LEVEL, np.inf)
        for rule in upper_bounds(horizon):
            upper[rule.variable] = np.minimum(upper[rule.variable], rule.widest if given_way else rule.most)
        # Only people without a post are redeployed.
        is_redeployment = np.arange(len(self._paths)) >= self._paths.promotion_count
        lower["moves"] = 0.0
        upper["moves"] = np.where(is_redeployment & (horizon.without_post[:, self._paths.source] == 0), 0.0, np.inf)
        # This bound keeps IPOPT's trial points where the pool's formulas are tame.
        may_run_out = horizon.may_shed | horizon.pool_may_be_overdrawn
        most_hazard = self._pool.each_step(
            2 * (forecast.promotion_rate + MOST_HAZARD * may_run_out) + forecast.attrition
        )
        return (
            self._filled(lower | {"hazard": 0.0}, otherwise=-np.inf),
            self._filled(upper | {"hazard": most_hazard}, otherwise=np.inf),
        )

    def natural_sizes(self) -> Array:
        """Say how large each variable gets, so that IPOPT can work with numbers near 1."""
        people = self._horizon.level_size
        flow = people * np.minimum(self._horizon.forecast.attrition + _USUAL_PROMOTIONS, 1)
        pool = {"mean_ready": people, "hazard": 1.0, "hazard_so_far": 4.0, "seniority_pay": people / 4}
        moves = {"moves": np.minimum(flow[:, self._paths.source], flow[:, self._paths.target])}
        return self._filled(dict.fromkeys(FLOWS, flow) | dict.fromkeys(STOCKS, people) | moves | pool, otherwise=people)

    def add_to(self, block: Any) -> State:
        """Add the variables to a Pyomo block, with their bounds."""
        horizon, every_year = self._horizon, Index(self._horizon)
        by_level = {}
        for name in BY_LEVEL:
            domain = pyo.Reals if name in _UNBOUNDED else pyo.NonNegativeReals
            by_level[name] = _added(block, name, pyo.Var(block.levels, block.years, domain=domain), every_year)
        floating = Index(horizon, horizon.levels.has_floaters)
        floater_pay = _added(block, "floater_pay", pyo.Var(floating.keys), floating)
        pool = {}
        for name, needed in self._pool.needed._asdict().items():
            index = Index(horizon, needed, by_step=True)
            pool[name] = _added(block, name, pyo.Var(index.keys), index)

        state = State(self._with_moves(block, by_level), floater_pay, PoolState(**pool))
        variables, (lower, upper) = self.vector_of(state), self.bounds()
        in_domain = self._filled(
            {name: 0.0 for name in (*BY_LEVEL, "moves") if name not in _UNBOUNDED}, otherwise=-np.inf
        )
        for at in np.flatnonzero(np.isfinite(upper) | (lower > in_domain)).tolist():
            variables[at].bounds = (float(lower[at]), float(upper[at]))
        return state

    def _with_moves(self, block: Any, by_level: dict[str, Array]) -> YearlyPlan:
        """Add `moves` to the block, and complete the plan. On plain ladders it only refers to the promotions."""
        year, path = np.indices(self._by_path).reshape(2, -1)
        keys = yearly_path_keys(self._horizon, year, path)
        if self._paths.are_given:
            block.moves = pyo.Var(keys, domain=pyo.NonNegativeReals)
            return self._plan(by_level, np.fromiter(block.moves.values(), object, len(keys)).reshape(self._by_path))
        plan = self._plan(by_level, None)
        if keys:
            block.moves = pyo.Reference(dict(zip(keys, plan.moves.flat, strict=True)), ctype=pyo.Var)
        return plan

    def _plan(self, by_level: dict[str, Array], on_paths: Array | None) -> YearlyPlan:
        """Complete a plan. Without `on_paths`, each level has one way out, so that move is its promotions."""
        if on_paths is None:
            on_paths = by_level["promotions"][:, self._paths.source]
        moves, redeployments = np.split(on_paths, [self._paths.promotion_count], axis=1)
        redeployed = self._paths.redeployments.out_of(redeployments)
        return YearlyPlan(**by_level, moves=moves, redeployments=redeployments, redeployed=redeployed)

    def _filled(self, values: Mapping[str, Any], otherwise: Array | float) -> Array:
        """Make the vector in which each variable has the value that is given under its name."""

        def table(name: str, shape: tuple[int, ...]) -> Array:
            return np.broadcast_to(values.get(name, otherwise), shape)

        by_year, by_step = self._horizon.shape, self._pool.needed.hazard.shape
        plan = self._plan({name: table(name, by_year) for name in BY_LEVEL}, table("moves", self._by_path))
        pool = PoolState(**{name: table(name, by_step) for name in PoolState._fields})
        return self.vector_of(State(plan, table("floater_pay", by_year), pool))


def _added(block: Any, name: str, variable: Any, index: Index) -> Array:
    """Add a variable to the block, and return it as a table that is zero outside its index."""
    block.add_component(name, variable)
    table = np.full(index.shape, 0.0, dtype=object)
    table[index.at] = np.fromiter(map(variable.__getitem__, index.keys), object, len(index.keys))
    return table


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


class Index:
    """Some cells of a table by year and level: those `where` a mask is true, or all of them.

    `values[index.at]` picks them. Their keys are (unit, level, year). In a table `by_step`, the rows are the steps of
    the years, and the step's number follows in the key.
    """

    def __init__(self, horizon: Horizon, where: Array | bool = True, *, by_step: bool = False) -> None:
        steps = horizon.steps if by_step else 1
        self.shape = (len(horizon.forecast) * steps, len(horizon.levels))
        self.at = np.nonzero(np.broadcast_to(where, self.shape))
        year, within = np.divmod(self.at[0], steps)
        self.keys = level_keys(horizon, year, self.at[1])
        if by_step:
            self.keys = [(*key, step) for key, step in zip(self.keys, (within + 1).tolist(), strict=True)]

    def equal(self, left: Array, right: Array) -> Relations:
        """Equate two arrays, each of which is either the whole table or has an entry for each cell."""
        return {key: one == other for key, one, other in self._cells(left, right)}

    def at_most(self, left: Array, right: Array) -> Relations:
        return {key: one <= other for key, one, other in self._cells(left, right)}

    def _cells(self, left: Array, right: Array) -> Any:
        sides = (side[self.at] if side.ndim == 2 else side for side in (left, right))
        return zip(self.keys, *(side.tolist() for side in sides), strict=True)


def yearly_path_keys(horizon: Horizon, year: Array, path: Array) -> list[tuple[Any, ...]]:
    """Turn positions into the keys (from_unit, from_level, to_unit, to_level, year)."""
    ends, labels = path_keys(horizon.levels), horizon.forecast.years[1:][year].tolist()
    return [(*ends[position], label) for position, label in zip(path.tolist(), labels, strict=True)]


def level_keys(horizon: Horizon, year: Array, level: Array) -> list[tuple[Any, ...]]:
    """Turn positions into the keys (unit, level, year)."""
    return horizon.keys[year, level].tolist()
