"""The roadmap's variables, and their order among the columns of the solver's program."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from wfopt._arrays import Array
from wfopt._programs.roadmap.bounds import upper_bounds
from wfopt._programs.roadmap.index import Index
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

    def vector_of(self, state: State) -> Array:
        """List the entries that are variables. A level's only move has none of its own: it is its promotions."""
        return np.concatenate(
            [
                *(getattr(state.plan, name).ravel() for name in BY_LEVEL),
                state.floater_pay[:, self._horizon.levels.has_floaters].ravel(),
                *(values[needed] for values, needed in zip(state.pool, self._pool.needed, strict=True)),
            ]
        )

    def plan_from(self, vector: Array) -> YearlyPlan:
        shape = (len(BY_LEVEL), *self._horizon.shape)
        return self._plan(dict(zip(BY_LEVEL, vector[: math.prod(shape)].reshape(shape), strict=True)))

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
        # This bound keeps IPOPT's trial points where the pool's formulas are tame.
        may_run_out = horizon.may_lay_off | horizon.pool_may_be_overdrawn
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
        return self._filled(dict.fromkeys(FLOWS, flow) | dict.fromkeys(STOCKS, people) | pool, otherwise=people)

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

        state = State(self._plan(by_level), floater_pay, PoolState(**pool))
        variables, (lower, upper) = self.vector_of(state), self.bounds()
        in_domain = self._filled({name: 0.0 for name in BY_LEVEL if name not in _UNBOUNDED}, otherwise=-np.inf)
        for at in np.flatnonzero(np.isfinite(upper) | (lower > in_domain)).tolist():
            variables[at].bounds = (float(lower[at]), float(upper[at]))
        return state

    def _plan(self, by_level: dict[str, Array]) -> YearlyPlan:
        """Complete a plan. On ladders, a level has one way out, so that move is its promotions."""
        return YearlyPlan(**by_level, moves=by_level["promotions"][:, self._horizon.levels.moves.source])

    def _filled(self, values: Mapping[str, Any], otherwise: Array | float) -> Array:
        """Make the vector in which each variable has the value that is given under its name."""

        def table(name: str, shape: tuple[int, ...]) -> Array:
            return np.broadcast_to(values.get(name, otherwise), shape)

        by_year, by_step = self._horizon.shape, self._pool.needed.hazard.shape
        plan = self._plan({name: table(name, by_year) for name in BY_LEVEL})
        pool = PoolState(**{name: table(name, by_step) for name in PoolState._fields})
        return self.vector_of(State(plan, table("floater_pay", by_year), pool))


def _added(block: Any, name: str, variable: Any, index: Index) -> Array:
    """Add a variable to the block, and return it as a table that is zero outside its index."""
    block.add_component(name, variable)
    table = np.full(index.shape, 0.0, dtype=object)
    table[index.at] = np.fromiter(map(variable.__getitem__, index.keys), object, len(index.keys))
    return table
