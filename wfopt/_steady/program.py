"""Builds the programs (23) and (31) as a Pyomo model, written in flows so that it is convex.

The formulas are those of `flows` and `cost`, applied to NumPy arrays of Pyomo variables. Each family of constraints is
a function, which gives its name to the Pyomo component. The symbols are in docs/glossary.md, and numbers in brackets
are the paper's equations.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import eq, ge, le
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from wfopt._core.arrays import Array
from wfopt._model.blocks import STEADY_RECORD, Built, require_empty_block
from wfopt._model.levels import BY_LEVEL, COMPANY_WIDE, Levels, Plan, path_keys
from wfopt._model.limit_names import component_name
from wfopt._model.limits import PATH_LIMITS
from wfopt._model.organization import Organization, for_a_steady_state
from wfopt._steady import flows as formulas
from wfopt._steady.cost import NOBODY, add_up, curved_terms, linear_costs
from wfopt._steady.flows import Flows, LimitFamily, all_permanent_plan, limit_families

# By default IPOPT lets a variable fall 1e-8 below its bound. Where a level has no permanent staff, that takes the
# curved terms across their pole, beyond which the cost falls without end. So the model that other solvers get adds
# this many people to each denominator, which puts the pole out of reach. Our own solve reads it under `exact_cost`.
_MARGIN = 1e-7


@dataclass(eq=False)
class Record:
    """A record holds what `solve` needs to know about a block that `build_model` filled."""

    organization: Organization
    levels: Levels
    variables: Plan
    built: dict[str, tuple[Array, Built]] = field(default_factory=dict)
    convex_terms: list[Any] = field(default_factory=list)
    cost: Any = None
    margin: Any = None  # the Param that holds _MARGIN, in a model for any solver


class Family(NamedTuple):
    """Requires `relation(amount, bound)` at each `level`, which may be COMPANY_WIDE or a path."""

    level: Array
    amount: Array
    relation: Callable[[Any, Any], Any]
    bound: int


def build_model(org: Organization, block: Any = None) -> Any:
    """Build the cost program as a plain Pyomo model, indexed by (unit, level).

    With `block`, an empty Block of a larger model, the components go there and no objective is added: use `block.cost`
    in your own.
    """
    import pyomo.environ  # noqa: F401  (Pyomo's writers and solvers, which our own solve does without)

    org = for_a_steady_state(org)
    if block is None:
        return standalone_model(org, for_any_solver=True)
    require_empty_block(block)
    return _fill(block, org, for_any_solver=True)


def standalone_model(org: Organization, *, for_any_solver: bool = False) -> Any:
    """Build the program in a model of its own, with the cost as its objective."""
    model = _fill(pyo.ConcreteModel(name="wfopt"), for_a_steady_state(org), for_any_solver=for_any_solver)
    model.total_cost = pyo.Objective(expr=model.cost)
    return model


@contextmanager
def exact_cost(records: Iterable[Record]) -> Iterator[None]:
    """Take the margin for other solvers out of these blocks for a while, so that our proof is of the true cost."""
    margins = [record.margin for record in records if record.margin is not None]
    for margin in margins:
        margin.set_value(NOBODY)
    try:
        yield
    finally:
        for margin in margins:
            margin.set_value(_MARGIN)


def vector_of(levels: Levels, plan: Plan) -> Array:
    """List a plan's entries that are variables. On plain ladders, a move has none: it is its source's promotions."""
    return np.concatenate([getattr(plan, name) for name in (Plan._fields if levels.paths.are_given else BY_LEVEL)])


def plan_from(levels: Levels, vector: Array) -> Plan:
    columns, moves = np.split(vector, [len(BY_LEVEL) * len(levels)])
    by_level = dict(zip(BY_LEVEL, columns.reshape(len(BY_LEVEL), len(levels)), strict=True))
    return Plan(**by_level, moves=moves if levels.paths.are_given else by_level["promotions"][levels.moves.source])


def upper_bounds(levels: Levels) -> Plan:
    """Give the most that each variable may be. It is zero where a level does not offer that choice."""
    return Plan(
        permanent_share=np.ones(len(levels)),
        floater_share=np.where(levels.has_floaters, 1.0, 0.0),
        temporary_share=np.where(levels.has_temporary, 1.0, 0.0),
        promotions=np.where(levels.moves.has_way_out, np.inf, 0.0),
        ready=np.full(len(levels), np.inf),
        moves=np.full(len(levels.moves), np.inf),
    )


def constraint_families(flows: Flows) -> Iterator[tuple[str, Family]]:
    """List the families with their keys, in the order of the program's rows."""
    yield "posts_filled", posts_filled(flows)
    if flows.levels.paths.are_given:
        yield "promoting", promoting(flows)
    yield "ready_pool", ready_pool(flows)
    yield "p_min", p_min(flows)
    yield "no_layoffs", no_layoffs(flows)
    for limit in limit_families(flows):
        yield limit.key, within_limit(limit)


def posts_filled(flows: Flows) -> Family:
    """Every post is permanent, a floater's or temporary (29): p + g + t / N = 1. Trainees have no posts."""
    plan, with_posts = flows.plan, np.flatnonzero(~flows.levels.is_trainee)
    filled = plan.permanent_share + plan.floater_share + plan.temporary_share
    return Family(with_posts, filled[with_posts], eq, 1)


def promoting(flows: Flows) -> Family:
    """A level's promotions are its moves out: C = Σ moves out."""
    sources = np.flatnonzero(flows.levels.moves.has_way_out)
    difference = flows.plan.promotions - flows.levels.moves.out_of(flows.plan.moves)
    return Family(sources, difference[sources], eq, 0)


def ready_pool(flows: Flows) -> Family:
    """The ready pool is the permanent staff less the juniors (19): A = e^−μτ N p − C (1 − e^−μτ) / μ."""
    plan = flows.plan
    difference = plan.ready - formulas.ready_pool(flows.levels, plan.permanent_share, plan.promotions)
    return Family(np.arange(len(flows.levels)), difference, eq, 0)


def p_min(flows: Flows) -> Family:
    """A level has enough permanent staff to supply its promotions (24): p ≥ C (e^μτ − 1) / (μ N)."""
    sources = np.flatnonzero(flows.levels.moves.has_way_out)
    margin = flows.plan.permanent_share - formulas.least_permanent_share(flows.levels, flows.plan.promotions)
    return Family(sources, margin[sources], ge, 0)


def no_layoffs(flows: Flows) -> Family:
    """No more people move into a level than leave it, which is (14) with α ≥ 1: μ N p + C − Σ moves in ≥ 0."""
    receiving = np.flatnonzero(flows.levels.moves.has_way_in)
    return Family(receiving, flows.external_hires[receiving], ge, 0)


def within_limit(limit: LimitFamily) -> Family:
    """A limit holds wherever it is set: amount ≤ limit · base, or ≥ for a floor.

    One of them is the cap C ≤ P_max · A, which keeps the ready pool from running empty.
    """
    return Family(limit.level, limit.amount - limit.limit * limit.base, ge if limit.is_floor else le, 0)


def _fill(block: Any, org: Organization, *, for_any_solver: bool) -> Any:
    """Add the variables, constraints and cost to a block."""
    levels = org._levels
    with PauseGC():  # This halves the time that `build_model` takes on 5,000 levels.
        block.levels = pyo.Set(initialize=levels.keys, dimen=2)
        record = Record(org, levels, _add_variables(block, levels))
        setattr(block, STEADY_RECORD, record)
        flows = Flows(levels, record.variables)
        for key, family in constraint_families(flows):
            _add_family(block, key, family)
        hires = dict(zip(levels.keys, flows.external_hires, strict=True))
        block.external_hires = pyo.Expression(block.levels, rule=hires)
        if levels.is_trainee.any():
            trainees = {levels.keys[at]: flows.permanent[at] for at in np.flatnonzero(levels.is_trainee)}
            block.trainees = pyo.Expression(list(trainees), rule=trainees)
        if for_any_solver:
            record.margin = block._wfopt_margin = pyo.Param(initialize=_MARGIN, mutable=True)
        _add_cost(block, flows)
    return block


def _add_variables(block: Any, levels: Levels) -> Plan:
    """Add a variable for each level and each of BY_LEVEL, and one for each move, with the baseline as their values."""
    baseline, most, arrays = all_permanent_plan(levels), upper_bounds(levels), []
    for name in BY_LEVEL:
        variable = pyo.Var(block.levels, domain=pyo.UnitInterval if "share" in name else pyo.NonNegativeReals)
        block.add_component(name, variable)
        arrays.append(np.fromiter(variable.values(), object, len(levels)))
        for entry, value in zip(arrays[-1], getattr(baseline, name).tolist(), strict=True):
            entry.set_value(value, skip_validation=True)
        for unavailable in arrays[-1][getattr(most, name) == 0]:
            unavailable.setub(0)
    keys = path_keys(levels)[: len(levels.moves)]
    if levels.paths.are_given:
        values = dict(zip(keys, baseline.moves.tolist(), strict=True))
        block.moves = pyo.Var(keys, domain=pyo.NonNegativeReals, initialize=values)
        arrays.append(np.fromiter(block.moves.values(), object, len(keys)))
    plan = plan_from(levels, np.concatenate(arrays))
    if keys and not levels.paths.are_given:
        block.moves = pyo.Reference(dict(zip(keys, plan.moves, strict=True)), ctype=pyo.Var)
    return plan


def _add_cost(block: Any, flows: Flows) -> None:
    """Add the cost per wage period of (25), (26) and (31), by level and in total."""
    record = getattr(block, STEADY_RECORD)
    nobody = NOBODY if record.margin is None else np.fromiter([record.margin], object)
    curved = curved_terms(flows, np.frompyfunc(pyo.exp, 1, 1), nobody)
    costs = dict(zip(flows.levels.keys, add_up(linear_costs(flows), curved), strict=True))
    block.level_cost = pyo.Expression(block.levels, rule=costs)
    block.cost = pyo.Expression(expr=pyo.quicksum(block.level_cost.values()))
    record.convex_terms, record.cost = list(curved.cost), block.cost


def _add_family(block: Any, key: str, family: Family) -> None:
    """Add one family of constraints to the block, and record it as built."""
    record, at = getattr(block, STEADY_RECORD), family.level
    relations = [family.relation(amount, family.bound) for amount in family.amount]
    if len(at) and at[0] == COMPANY_WIDE:
        constraint = pyo.Constraint(expr=relations[0])
    elif key in PATH_LIMITS:
        ends = path_keys(record.levels)
        by_path = dict(zip((ends[path] for path in at.tolist()), relations, strict=True))
        constraint = pyo.Constraint(list(by_path), rule=by_path)
    else:
        keys = [record.levels.keys[level] for level in at.tolist()]
        constraint = pyo.Constraint(block.levels, rule=dict(zip(keys, relations, strict=True)))
    block.add_component(component_name(key), constraint)
    record.built[key] = at, Built(constraint)
