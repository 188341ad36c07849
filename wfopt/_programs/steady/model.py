"""Programs (23) and (31) as a Pyomo model, written in flows so that it is convex.

The formulas are those of `_steady_state`, applied to NumPy arrays of Pyomo variables.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from wfopt._arrays import Array
from wfopt._organization.levels import COMPANY_WIDE, Levels
from wfopt._organization.organization import Organization, require_organization
from wfopt._organization.plan import BY_LEVEL, Plan
from wfopt._programs.blocks import Built, require_empty_block
from wfopt._programs.limits import component_name
from wfopt._programs.steady.vectors import plan_from
from wfopt._steady_state.cost import add_up, curved_terms, linear_costs
from wfopt._steady_state.flows import Flows, all_permanent_plan, least_permanent_share, ready_pool
from wfopt._steady_state.limits import limit_families

RECORD = "_wfopt"


@dataclass(eq=False)
class Record:
    """What `solve` needs to know about a block that `build_model` filled."""

    organization: Organization
    levels: Levels
    variables: Plan
    built: dict[str, tuple[Array, Built]] = field(default_factory=dict)
    convex_terms: list[Any] = field(default_factory=list)
    cost: Any = None


def build_model(org: Organization, block: Any = None) -> Any:
    """The cost program as a plain Pyomo model, indexed by (unit, level).

    With `block`, an empty Block of a larger model, the components go there and no objective is added:
    use `block.cost` in your own.
    """
    import pyomo.environ  # noqa: F401  (Pyomo's writers and solvers, which our own solve does without)

    require_organization(org)
    if block is None:
        return standalone_model(org)
    require_empty_block(block)
    return _fill(block, org)


def standalone_model(org: Organization) -> Any:
    model = _fill(pyo.ConcreteModel(name="wfopt"), org)
    model.total_cost = pyo.Objective(expr=model.cost)
    return model


def _fill(block: Any, org: Organization) -> Any:
    levels = org._levels
    with PauseGC():
        block.levels = pyo.Set(initialize=levels.keys, dimen=2)
        record = Record(org, levels, _add_variables(block, levels))
        setattr(block, RECORD, record)
        flows = Flows(levels, record.variables)
        _add_posts_filled(block, flows)
        _add_ready_pool(block, flows)
        _add_p_min(block, flows)
        _add_no_layoffs(block, flows)
        _add_limits(block, flows)
        _add_cost(block, flows)
    return block


def _add_variables(block: Any, levels: Levels) -> Plan:
    """Add a variable for each level and each of BY_LEVEL, with the baseline as its value."""
    baseline, most, arrays = all_permanent_plan(levels), upper_bounds(levels), []
    for name in BY_LEVEL:
        variable = pyo.Var(block.levels, domain=pyo.UnitInterval if "share" in name else pyo.NonNegativeReals)
        block.add_component(name, variable)
        arrays.append(np.fromiter(variable.values(), object, len(levels)))
        for entry, value in zip(arrays[-1], getattr(baseline, name).tolist(), strict=True):
            entry.set_value(value, skip_validation=True)
        for unavailable in arrays[-1][getattr(most, name) == 0]:
            unavailable.setub(0)
    return plan_from(levels, np.concatenate(arrays))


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


def _add_posts_filled(block: Any, flows: Flows) -> None:
    """(29): every post is permanent, a floater's or temporary."""
    plan = flows.plan
    filled = plan.permanent_share + plan.floater_share + plan.temporary_share
    _constrain(block, "posts_filled", (share == 1 for share in filled))


def _add_ready_pool(block: Any, flows: Flows) -> None:
    """(19): the ready pool A follows from the permanent share and the promotions."""
    plan = flows.plan
    surplus = plan.ready - ready_pool(flows.levels, plan.permanent_share, plan.promotions)
    _constrain(block, "ready_pool", (people == 0 for people in surplus))


def _add_p_min(block: Any, flows: Flows) -> None:
    """(24): enough permanent staff to supply the promotions."""
    promoting = np.flatnonzero(flows.levels.moves.has_way_out)
    margin = flows.plan.permanent_share - least_permanent_share(flows.levels, flows.plan.promotions)
    _constrain(block, "p_min", (share >= 0 for share in margin[promoting]), promoting)


def _add_no_layoffs(block: Any, flows: Flows) -> None:
    """(14) with α ≥ 1: promotions into a level never exceed its vacancies."""
    levels = flows.levels
    block.external_hires = pyo.Expression(block.levels, rule=dict(zip(levels.keys, flows.external_hires, strict=True)))
    receiving = np.flatnonzero(levels.moves.has_way_in)
    _constrain(block, "no_layoffs", (hires >= 0 for hires in flows.external_hires[receiving]), receiving)


def _add_limits(block: Any, flows: Flows) -> None:
    """The cap that keeps A > 0, and each limit of the model file under its own key."""
    for family in limit_families(flows):
        excess = family.amount - family.limit * family.base
        relations = (amount >= 0 if family.is_floor else amount <= 0 for amount in excess)
        _constrain(block, family.key, relations, family.level)


def _add_cost(block: Any, flows: Flows) -> None:
    """(25), (26) and (31), per wage period."""
    curved = curved_terms(flows, exp=np.frompyfunc(pyo.exp, 1, 1))
    costs = dict(zip(flows.levels.keys, add_up(linear_costs(flows), curved), strict=True))
    block.level_cost = pyo.Expression(block.levels, rule=costs)
    block.cost = pyo.Expression(expr=pyo.quicksum(block.level_cost.values()))
    record = getattr(block, RECORD)
    record.convex_terms, record.cost = list(curved.cost), block.cost


def _constrain(block: Any, key: str, relations: Iterable[Any], at: Array | None = None) -> None:
    record = getattr(block, RECORD)
    at = np.arange(len(record.levels)) if at is None else at
    if len(at) and at[0] == COMPANY_WIDE:
        constraint = pyo.Constraint(expr=next(iter(relations)))
    else:
        keys = map(record.levels.keys.__getitem__, at.tolist())
        constraint = pyo.Constraint(block.levels, rule=dict(zip(keys, relations, strict=True)))
    block.add_component(component_name(key), constraint)
    record.built[key] = at, Built(constraint)
