"""The roadmap as a Pyomo model. The formulas are those of `_yearly`, applied to NumPy arrays of Pyomo variables."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from wfopt._arrays import Array
from wfopt._organization.levels import COMPANY_WIDE
from wfopt._programs.blocks import Built, BuiltExpressions
from wfopt._programs.limits import component_name
from wfopt._programs.roadmap.bounds import upper_bounds
from wfopt._steady_state.flows import Flows, all_permanent_plan
from wfopt._yearly.cost import Costs
from wfopt._yearly.horizon import Horizon, YearlyPlan, before
from wfopt._yearly.limits import Limits
from wfopt._yearly.pool import PoolState
from wfopt._yearly.stocks import carried, ready_at_year_ends
from wfopt._yearly.tally import times

RECORD = "_wfopt_roadmap"
# These cannot be negative if the others are not. A bound on one that must be zero would leave IPOPT no interior.
_IMPLIED = ("arrivals", "permanent", "ready")
_exp = np.frompyfunc(pyo.exp, 1, 1)
_log = np.frompyfunc(pyo.log, 1, 1)


@dataclass(eq=False)
class Record:
    """What `roadmap` needs to know about a block that was filled here. `request` is the caller's own."""

    horizon: Horizon
    request: Any
    costs: Costs
    limits: Limits
    plan: YearlyPlan
    floater_pay: Array
    pool: PoolState
    built: dict[str, Built] = field(default_factory=dict)
    expressions: BuiltExpressions = field(init=False)
    objective: Any = None

    @property
    def variables(self) -> list[Any]:
        return self.flat(self.plan, self.floater_pay, self.pool).tolist()

    def flat(self, plan: YearlyPlan, floater_pay: Array, pool: PoolState) -> Array:
        """The entries that are variables, in the order of the program's columns."""
        in_pool = [values[needed] for values, needed in zip(pool, self.costs.pool.needed, strict=True)]
        return np.concatenate([np.ravel(plan), floater_pay[:, self.horizon.levels.has_floaters].ravel(), *in_pool])

    def bounds(self) -> tuple[Array, Array]:
        """Give the lower and the upper bound of every variable, as they are built."""
        shape, pool = self.plan.permanent.shape, self.costs.pool
        upper = {name: np.full(shape, np.inf) for name in YearlyPlan._fields}
        for rule in upper_bounds(self.horizon):
            upper[rule.variable] = np.minimum(upper[rule.variable], rule.most)
        lower = YearlyPlan(*(np.full(shape, -np.inf if name in _IMPLIED else 0.0) for name in YearlyPlan._fields))
        endless = np.full(self.pool.hazard.shape, np.inf)
        most_hazard = pool.each_step(2 * self.horizon.forecast.exit_rate + self.horizon.forecast.attrition)
        return (
            self.flat(lower, np.full(shape, -np.inf), PoolState(-endless, np.zeros(endless.shape), -endless, -endless)),
            self.flat(YearlyPlan(**upper), np.full(shape, np.inf), PoolState(endless, most_hazard, endless, endless)),
        )

    def point_of(self, plan: YearlyPlan) -> Array:
        return self.flat(plan, self.costs.floater_pay_of(plan), self.costs.pool.state_of(plan))


def fill(block: Any, horizon: Horizon, steadiness: float, request: Any, *, with_objective: bool) -> Any:
    forecast, costs = horizon.forecast, Costs(horizon)
    with PauseGC():
        block.levels = pyo.Set(initialize=horizon.levels.keys, dimen=2)
        block.years = pyo.Set(initialize=forecast.years[1:].tolist())
        block.years_shown = pyo.Set(initialize=forecast.years[1 : forecast.shown + 1].tolist())
        record = Record(horizon, request, costs, Limits(horizon), *_add_variables(block, horizon, costs))
        setattr(block, RECORD, record)
        _set_bounds(record)
        _add_dynamics(block, record)
        _add_posts_filled(block, record)
        _add_layoffs_for_lost_posts(block, record)
        _add_pay_states(block, record)
        _add_limits(block, record)
        _add_cost(block, record)
        _add_steadiness(block, record, steadiness)
        if with_objective:
            block.total_cost = pyo.Objective(expr=block.discounted_cost + block.unsteadiness)
            record.objective = block.total_cost
        record.expressions = BuiltExpressions(block)
    return block


def _add_variables(block: Any, horizon: Horizon, costs: Costs) -> tuple[YearlyPlan, Array, PoolState]:
    forecast, levels = horizon.forecast, horizon.levels
    everywhere = np.ones(forecast.attrition.shape, dtype=bool)
    plan = YearlyPlan(
        *(
            _variables(block, name, horizon, everywhere, pyo.Reals if name in _IMPLIED else pyo.NonNegativeReals)
            for name in YearlyPlan._fields
        )
    )
    floater_pay = _variables(block, "floater_pay", horizon, everywhere & levels.has_floaters, pyo.Reals)
    needed = costs.pool.needed
    pool = PoolState(*(_variables(block, name, horizon, cells, pyo.Reals) for name, cells in needed._asdict().items()))
    return plan, floater_pay, pool


def _set_bounds(record: Record) -> None:
    variables, (lower, upper) = record.variables, record.bounds()
    for at in np.flatnonzero(np.isfinite(upper)).tolist():
        variables[at].bounds = (float(lower[at]), float(upper[at]))


def _add_dynamics(block: Any, record: Record) -> None:
    """(1)-(6) with flows that are constant within a year."""
    horizon, plan = record.horizon, record.plan
    attrition, exits = horizon.forecast.attrition, plan.exits
    permanent_before = before(plan.permanent, horizon.permanent_today)
    ready = ready_at_year_ends(horizon).of(permanent_before, plan.arrivals, exits).reshape(attrition.shape)
    every, floating = (
        np.nonzero(np.ones(attrition.shape)),
        np.nonzero(np.ones(attrition.shape) * horizon.levels.has_floaters),
    )
    floaters = carried(before(plan.floaters, 0.0)[floating], plan.floater_hires[floating], attrition[floating])
    _equate(
        block,
        "arriving",
        every,
        plan.arrivals[every],
        (plan.external_hires + horizon.levels.from_below(plan.promotions))[every],
    )
    _equate(
        block,
        "permanent_balance",
        every,
        plan.permanent[every],
        carried(permanent_before, plan.arrivals - exits, attrition)[every],
    )
    _equate(block, "ready_pool", every, plan.ready[every], ready[every])
    _equate(block, "floater_balance", floating, plan.floaters[floating], floaters)


def _add_posts_filled(block: Any, record: Record) -> None:
    """Surplus staff are paid without a post."""
    plan, posts = record.plan, record.horizon.forecast.posts[1:]
    filled = plan.permanent + plan.floaters + plan.temporary + plan.vacant - plan.surplus
    every = np.nonzero(np.ones(posts.shape))
    _equate(block, "posts_filled", every, filled[every], posts[every])


def _add_layoffs_for_lost_posts(block: Any, record: Record) -> None:
    """Without this, the optimum lays off seniors to hire juniors. It need hold only before more posts are lost."""
    horizon = record.horizon
    allowed = horizon.layoffs_allowed
    at = np.nonzero((np.diff(allowed, axis=0, append=np.inf) > 0) & (np.cumsum(horizon.may_lay_off, axis=0) > 0))
    so_far = (pyo.quicksum(record.plan.layoffs[: year + 1, level]) for year, level in zip(*at, strict=True))
    relations = (laid_off <= most for laid_off, most in zip(so_far, allowed[at].tolist(), strict=True))
    _constrain(block, "layoffs_for_lost_posts", _keys(horizon, at), relations)


def _add_pay_states(block: Any, record: Record) -> None:
    """The floaters' payroll, and what is needed for the pay of the ready pool."""
    horizon, plan, state, pool = record.horizon, record.plan, record.pool, record.costs.pool
    at = np.nonzero(np.ones(plan.floaters.shape) * horizon.levels.has_floaters)
    grown = record.costs.next_floater_pay(before(record.floater_pay, 0.0)[at], plan.floater_hires[at], at)
    _equate(block, "floater_pay_balance", at, record.floater_pay[at], grown)

    at, exits = np.nonzero(pool.needed.mean_ready), plan.exits
    mean = pool.mean_ready.of(before(plan.permanent, horizon.permanent_today), plan.arrivals, exits)
    _equate(block, "mean_ready_pool", at, state.mean_ready[at], mean, horizon.steps)
    at = np.nonzero(pool.needed.hazard)
    leaving, waiting = pool.exits_and_pool(exits, state.mean_ready, at)
    _equate(block, "equal_hazard", at, state.hazard[at] * waiting, leaving, horizon.steps)
    at = np.nonzero(pool.needed.hazard_so_far)
    so_far = before(state.hazard_so_far, 0.0)[at] + pool.hazard_added(state.hazard)[at]
    _equate(block, "hazard_balance", at, state.hazard_so_far[at], so_far, horizon.steps)
    at = np.nonzero(pool.needed.seniority_pay)
    earlier = before(state.seniority_pay, pool.seniority_pay_today)[at]
    later = pool.next_seniority_pay(earlier, state.mean_ready[at], state.hazard[at], at)
    _equate(block, "seniority_pay_balance", at, state.seniority_pay[at], later, horizon.steps)


def _add_limits(block: Any, record: Record) -> None:
    """Each limit of the model file under its own key, in the years in which it holds."""
    horizon = record.horizon
    for family in record.limits.of(record.plan):
        excess = family.amount + times(-family.limit, family.base) - family.allowance
        relations = (amount >= 0 if family.is_floor else amount <= 0 for amount in excess)
        if family.level[0] == COMPANY_WIDE:
            keys: list[Any] = horizon.forecast.years[1:][family.year].tolist()
        else:
            keys = _keys(horizon, (family.year, family.level))
        if family.key == "max_promotion_rate":
            moments: defaultdict[Any, Iterator[int]] = defaultdict(partial(itertools.count, 1))
            keys = [(*key, next(moments[key])) for key in keys]
        _constrain(block, family.key, keys, relations)


def _add_cost(block: Any, record: Record) -> None:
    horizon = record.horizon
    cost = record.costs.of(record.plan, record.floater_pay, record.pool, _exp)
    keys = _keys(horizon, np.nonzero(np.ones(cost.shape)))
    block.level_cost = pyo.Expression(block.levels, block.years, rule=dict(zip(keys, cost.flat, strict=True)))
    totals = {year: pyo.quicksum(block.level_cost[key, year] for key in block.levels) for year in block.years}
    block.cost = pyo.Expression(block.years, rule=totals)
    weighted = zip(horizon.weights.tolist(), block.cost.values(), strict=True)
    block.discounted_cost = pyo.Expression(expr=pyo.quicksum(weight * cost for weight, cost in weighted))


def _add_steadiness(block: Any, record: Record, steadiness: float) -> None:
    """Left alone, the optimum hires in waves. This asks that successive years have a like chance of promotion.

    For each level that promotes and each pair of years, discounted:
    steadiness · posts · entry wage · g · [2 (Δ ln(μ + P))² + ½ (ΔI)² / (posts · usual arrivals)].
    """
    horizon, pool, levels = record.horizon, record.costs.pool, record.horizon.levels
    at = np.flatnonzero(steadiness * pool.pay_growth * ~levels.is_top)
    weight = steadiness * horizon.weights[1:, None] * (levels.headcount * levels.wages.entry * pool.pay_growth)[at]
    baseline_arrivals = Flows(levels, all_permanent_plan(levels)).inflow
    log_hazard = _log(pool.each_year(record.pool.hazard[:, at]) + horizon.forecast.attrition[:, at])
    chances = 2 * weight * np.diff(log_hazard, axis=0) ** 2
    intakes = (
        weight / (2 * levels.headcount * baseline_arrivals)[at] * np.diff(record.plan.arrivals[:, at], axis=0) ** 2
    )
    block.unsteadiness = pyo.Expression(expr=pyo.quicksum([*chances.flat, *intakes.flat]))


def _keys(horizon: Horizon, at: tuple[Array, ...], steps: int | None = None) -> list[tuple[Any, ...]]:
    """(unit, level, year); with `steps` a year, the step's number follows."""
    step, level = at
    year, within = np.divmod(step, steps or 1)
    places = zip(level.tolist(), horizon.forecast.years[1:][year].tolist(), (within + 1).tolist(), strict=True)
    return [
        (*horizon.levels.keys[position], label, *((number,) if steps else ())) for position, label, number in places
    ]


def _variables(block: Any, name: str, horizon: Horizon, cells: Array, domain: Any) -> Array:
    """An array with a variable in each of `cells`, and zero elsewhere."""
    keys = _keys(horizon, np.nonzero(cells), horizon.steps if name in PoolState._fields else None)
    index = (block.levels, block.years) if name in YearlyPlan._fields else (keys,)
    block.add_component(name, variable := pyo.Var(*index, domain=domain))
    array = np.full(cells.shape, 0.0, dtype=object)
    array[cells] = np.fromiter(map(variable.__getitem__, keys), object, len(keys))
    return array


def _equate(block: Any, name: str, at: Any, left: Array, right: Array, steps: int | None = None) -> None:
    keys = _keys(getattr(block, RECORD).horizon, at, steps)
    _constrain(block, name, keys, (one == other for one, other in zip(left.tolist(), right.tolist(), strict=True)))


def _constrain(block: Any, key: str, index: list[Any], relations: Iterable[Any]) -> None:
    if index:
        constraint = pyo.Constraint(index, rule=dict(zip(index, relations, strict=True)))
        block.add_component(component_name(key), constraint)
        getattr(block, RECORD).built[key] = Built(constraint)
