"""The roadmap's variables, and their order among the columns of the solver's program."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from wfopt._arrays import Array
from wfopt._programs.roadmap.bounds import upper_bounds
from wfopt._programs.roadmap.index import Index, yearly_path_keys
from wfopt._yearly.cost import Costs
from wfopt._yearly.functions import AS_IN_THE_PROGRAM
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.plan import BY_LEVEL, FLOWS, STOCKS, YearlyPlan
from wfopt._yearly.pool import MOST_HAZARD, PoolState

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
