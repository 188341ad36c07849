"""The roadmap's variables: their keys, their bounds, and their order among the columns of the solver's program."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from wfopt._core.arrays import Array
from wfopt._model.levels import NO_POOL, path_keys
from wfopt._roadmap.cost import Costs
from wfopt._roadmap.cuts import cut_in_pieces, vacancy_change_in_pieces
from wfopt._roadmap.fixed import ONE_PERSON
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.plan import AS_IN_THE_PROGRAM, BY_LEVEL, FLOWS, IF_OFFERED, YearlyPlan
from wfopt._roadmap.pool import MOST_HAZARD, PoolState
from wfopt._roadmap.rules import Sides, both_sides, shed_for_cuts, upper_bounds
from wfopt._roadmap.stocks import times

Relations = dict[Any, Any]  # Pyomo's equations or inequalities, by key
# These cannot be negative if the others are not. A bound on one that must be zero would leave IPOPT no interior.
_UNBOUNDED = ("arrivals", "permanent", "ready", "floater_pay", "mean_ready", "hazard_so_far", "seniority_pay")
_ONLY_IF_USED = ("moves", "missed", *IF_OFFERED, "shed_for_cuts", "idle", "cut_charge", "vacancy_change")
_USUAL_PROMOTIONS = 0.15  # a year, as a share of a level


class Charges(NamedTuple):
    """What the objective charges for besides the costs, in posts by year and level: see cuts.py."""

    cut_charge: Array
    vacancy_change: Array


class State(NamedTuple):
    """An entry for every variable: the plan, and what is needed to cost it. Those that do not exist are zero.

    `staff_on_step` exists only in a linear program. It lists the counts of `Costs.counts_that_may_run_out`, or zero.
    `missed` has, for each fixed decision, the people by whom the plan lies above it and below it.
    """

    plan: YearlyPlan
    floater_pay: Array
    pool: PoolState
    sides: Sides
    staff_on_step: Array
    missed: Array
    charges: Charges

    @property
    def tables(self) -> dict[str, Array]:
        """Give the entries by the names of their variables."""
        others = {"floater_pay": self.floater_pay, "staff_on_step": self.staff_on_step, "missed": self.missed}
        return self.plan._asdict() | self.pool._asdict() | self.sides._asdict() | self.charges._asdict() | others


class Terms(NamedTuple):
    """What the constraints are written in: the data, the formulas of the cost, and the variables."""

    horizon: Horizon
    costs: Costs
    variables: State


class VariableLayout:
    """Lays a State out as one vector, in the order of the program's columns."""

    def __init__(self, horizon: Horizon, costs: Costs, limits: Limits) -> None:
        self._horizon, self._costs, self._limits, self._paths = horizon, costs, limits, horizon.levels.paths
        self._by_path = len(horizon.forecast), len(self._paths)
        self._steps_of_pay = costs.keys_that_may_run_out() if horizon.is_linear else []
        offered = [
            *(horizon.forecast.limits[f"max_{name}"] > 0 for name in IF_OFFERED[:3]),
            *[horizon.levels.floater_pool != NO_POOL] * 2,
        ]
        # Each variable's name, with the mask of its entries that exist. On plain ladders, a move is a promotion.
        self._exists = {
            **dict.fromkeys(BY_LEVEL, np.ones(horizon.shape, dtype=bool)),
            **{name: np.full(horizon.shape, where.any()) for name, where in zip(IF_OFFERED, offered, strict=True)},
            "moves": np.full(self._by_path, self._paths.are_given),
            "floater_pay": np.broadcast_to(horizon.levels.has_floaters, horizon.shape),
            **costs.pool.needed._asdict(),
            **Sides.needed(horizon)._asdict(),
            "staff_on_step": np.ones(len(self._steps_of_pay), dtype=bool),
            "missed": np.ones((len(horizon.decided), 2), dtype=bool),
            **Charges(horizon.may_cut, horizon.may_zigzag)._asdict(),
        }
        self.plan_size = sum(
            int(self._exists[name].sum()) for name in (*BY_LEVEL, *IF_OFFERED, "moves")
        )  # People come first.

    def vector_of(self, state: State) -> Array:
        """List the entries that are variables."""
        return self._filled(state.tables | {"moves": state.plan.on_paths})

    def state_from(self, vector: Array, absent: Any = 0) -> State:
        """Undo `vector_of`. The entries that are no variables are `absent`."""
        tables, start = {}, 0
        for name, exists in self._exists.items():
            tables[name] = np.full(exists.shape, absent, dtype=vector.dtype)
            tables[name][exists] = vector[start : (start := start + int(exists.sum()))]
        return self._state(tables)

    def point_of(self, plan: YearlyPlan) -> Array:
        """Work out the value of every variable under a plan."""
        costs, horizon = self._costs, self._horizon
        both, missed = both_sides(horizon, plan), np.zeros(self._exists["missed"].shape)
        forced, for_cuts = (
            np.minimum(both, horizon.fixed_sides),
            shed_for_cuts(horizon, plan) * horizon.may_shed_for_cuts,
        )
        idle = np.maximum(plan.surplus + plan.short_time - for_cuts, 0)
        sides = Sides._make([*(both - forced), *forced, self._limits.overdraft(plan), for_cuts, idle])
        charges = Charges(cut_in_pieces(horizon, plan.cut), vacancy_change_in_pieces(horizon, plan.vacant))
        on_step = np.maximum(costs.counts_that_may_run_out(plan), 0) if self._steps_of_pay else np.zeros(0)
        pool = costs.pool.state_of(plan, AS_IN_THE_PROGRAM)
        return self.vector_of(State(plan, costs.floater_pay_of(plan), pool, sides, on_step, missed, charges))

    @cached_property
    def bounds(self) -> tuple[Array, Array, Array]:
        """Give every variable's lower bound, its upper bound, and that with the rules at their widest."""
        horizon, forecast = self._horizon, self._horizon.forecast
        lower: dict[str, Any] = dict.fromkeys(_UNBOUNDED, -np.inf)
        lower["permanent"] = np.where(horizon.may_use_up_pool, 0.0, -np.inf)
        lower["external_hires"] = horizon.recruits_at_the_end
        # Only people without a post are redeployed.
        is_redeployment = np.arange(len(self._paths)) >= self._paths.promotion_count
        # The bound on the hazard keeps IPOPT's trial points where the pool's formulas are tame.
        may_run_out = horizon.may_shed | horizon.pool_may_be_overdrawn
        upper: dict[str, Any] = {
            "moves": np.where(is_redeployment & (horizon.most_shed[:, self._paths.source] == 0), 0.0, np.inf),
            "hazard": self._costs.pool.each_step(
                2 * (forecast.promotion_rate + MOST_HAZARD * may_run_out) + forecast.attrition
            ),
            "juniors_shed": horizon.level_size,
            "missed": ONE_PERSON,
            "shed_for_cuts": horizon.most_cut,
            "vacancy_change": 2 * horizon.level_size,
        }
        widest = dict(upper)
        for rule in upper_bounds(horizon):
            upper[rule.variable] = np.minimum(upper.get(rule.variable, np.inf), rule.narrowest)
            widest[rule.variable] = np.minimum(widest.get(rule.variable, np.inf), rule.widest)
        return self._filled(lower, 0.0), self._filled(upper, np.inf), self._filled(widest, np.inf)

    def natural_sizes(self) -> Array:
        """Say how large each variable gets, so that IPOPT can work with numbers near 1."""
        people, keys = self._horizon.level_size, self._horizon.levels.keys
        flow = people * np.minimum(self._horizon.forecast.attrition + _USUAL_PROMOTIONS, 1)
        size_of = dict(zip(keys, people.tolist(), strict=True))
        others = {
            "moves": np.minimum(flow[:, self._paths.source], flow[:, self._paths.target]),
            "hazard": 1.0,
            "missed": 1.0,
            "hazard_so_far": 4.0,
            "seniority_pay": people / 4,
            "staff_on_step": [size_of[key[:2]] for key in self._steps_of_pay],
        }
        return self._filled(
            dict.fromkeys((*FLOWS, "voluntary_exits", "floaters_in", "floaters_out"), flow) | others, people
        )

    def add_to(self, block: Any) -> State:
        """Add the variables to a Pyomo block, with their bounds."""
        tables = {}
        for name, exists in self._exists.items():
            keys = self._keys(name)
            domain = pyo.Reals if name in _UNBOUNDED else pyo.NonNegativeReals
            tables[name] = np.full(exists.shape, 0.0, dtype=object)
            if exists.any() or name not in _ONLY_IF_USED:
                variable = pyo.Var(
                    *((block.levels, block.years) if name in (*BY_LEVEL, *IF_OFFERED) else (keys,)), domain=domain
                )
                block.add_component(name, variable)
                tables[name][exists] = np.fromiter(map(variable.__getitem__, keys), object, len(keys))
        state = self._state(tables)
        if not self._paths.are_given and (keys := self._keys("moves")):
            block.moves = pyo.Reference(dict(zip(keys, state.plan.moves.flat, strict=True)), ctype=pyo.Var)

        variables, (lower, upper, _) = self.vector_of(state), self.bounds
        in_domain = self._filled(dict.fromkeys(_UNBOUNDED, -np.inf), 0.0)
        for at in np.flatnonzero(np.isfinite(upper) | (lower > in_domain)).tolist():
            variables[at].bounds = (float(lower[at]), float(upper[at]))
        return state

    def _keys(self, name: str) -> list[Any]:
        if name == "moves":
            return yearly_path_keys(self._horizon, *np.indices(self._by_path).reshape(2, -1))
        if name == "staff_on_step":
            return self._steps_of_pay
        if name == "missed":
            return [(number, side) for number in range(len(self._horizon.decided)) for side in ("over", "under")]
        return Index(self._horizon, self._exists[name], by_step=name in PoolState._fields).keys

    def _state(self, tables: dict[str, Array]) -> State:
        """Group the variables' tables. On plain ladders each level has one way out, so that move is its promotions."""
        on_paths = tables["moves"] if self._paths.are_given else tables["promotions"][:, self._paths.source]
        moves, redeployments = np.split(on_paths, [self._paths.promotion_count], axis=1)
        redeployed = self._paths.redeployments.out_of(redeployments)
        loss = self._horizon.forecast.counted_loss
        lost = (
            self._paths.out_of(times(loss, np.where(loss > 0, on_paths, 0)))
            if loss.any()
            else np.zeros(redeployed.shape)
        )
        plan = YearlyPlan._make(
            [*(tables[name] for name in (*BY_LEVEL, *IF_OFFERED)), moves, redeployments, redeployed, lost]
        )
        pool, sides, charges = ([tables[name] for name in kind._fields] for kind in (PoolState, Sides, Charges))
        others = tables["staff_on_step"], tables["missed"], Charges._make(charges)
        return State(plan, tables["floater_pay"], PoolState._make(pool), Sides._make(sides), *others)

    def _filled(self, values: Mapping[str, Any], otherwise: Array | float = 0.0) -> Array:
        """Make the vector in which each variable has the value that is given under its name."""
        return np.concatenate(
            [
                np.broadcast_to(values.get(name, otherwise), exists.shape)[exists]
                for name, exists in self._exists.items()
                if exists.any()
            ]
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
