"""Building the roadmap's program in a Pyomo block."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from wfopt._organization.columns import BUDGET
from wfopt._programs.blocks import ROADMAP_RECORD, Built, BuiltExpressions
from wfopt._programs.limits import component_name
from wfopt._programs.roadmap.constraints import FAMILIES, Terms, limit_relations
from wfopt._programs.roadmap.objective import add_cost, add_unsteadiness, within_budget
from wfopt._programs.roadmap.variables import State, VariableLayout
from wfopt._yearly.cost import Costs
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.limits import Limits


@dataclass(eq=False)
class Record:
    """What `roadmap` needs to know about a block that was filled here. It stays with the block when that is copied."""

    block: Any
    horizon: Horizon
    request: Any  # what the user asked for; it is only kept here, for the study to report
    costs: Costs
    limits: Limits
    layout: VariableLayout
    variables: State
    built: dict[str, Built]  # the constraints, by family or by the limit's key
    expressions: BuiltExpressions
    objective: Any  # None in a block of a larger model


def fill(block: Any, horizon: Horizon, steadiness: float, request: Any, *, with_objective: bool) -> Any:
    """Add the roadmap's sets, variables, constraints and costs to an empty block, and return it."""
    forecast, costs, limits = horizon.forecast, Costs(horizon), Limits(horizon)
    layout = VariableLayout(horizon, costs)
    with PauseGC():
        block.levels = pyo.Set(initialize=horizon.levels.keys, dimen=2)
        block.years = pyo.Set(initialize=forecast.years[1:].tolist())
        block.years_shown = pyo.Set(initialize=forecast.years[1 : forecast.shown + 1].tolist())
        terms = Terms(horizon, costs, layout.add_to(block))

        add_cost(block, terms)
        add_unsteadiness(block, terms, steadiness)

        families = {family.__name__: family(terms) for family in FAMILIES}
        families |= {limit.key: limit_relations(horizon, limit) for limit in limits.of(terms.variables.plan)}
        families[BUDGET] = within_budget(block, horizon)
        built = {}
        for key, relations in families.items():
            if relations:
                constraint = pyo.Constraint(list(relations), rule=relations)
                block.add_component(component_name(key), constraint)
                built[key] = Built(constraint)
                relations.clear()  # Pyomo would keep this copy for as long as the model.

        if with_objective:
            block.total_cost = pyo.Objective(expr=block.discounted_cost + block.unsteadiness)
        record = Record(
            block=block,
            horizon=horizon,
            request=request,
            costs=costs,
            limits=limits,
            layout=layout,
            variables=terms.variables,
            built=built,
            expressions=BuiltExpressions(block),
            objective=block.total_cost if with_objective else None,
        )
    setattr(block, ROADMAP_RECORD, record)
    return block
