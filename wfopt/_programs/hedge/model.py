"""Builds the hedge's program in Pyomo."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from wfopt._arrays import Array
from wfopt._organization.scenarios import SharedYears
from wfopt._programs.blocks import ROADMAP_RECORD
from wfopt._programs.roadmap.index import Index, yearly_path_keys
from wfopt._programs.roadmap.model import fill
from wfopt._yearly.baseline import completed
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.plan import YearlyPlan

HEDGE_RECORD = "_wfopt_hedge"  # the attribute of a model that holds its HedgeRecord
DECISIONS = ("external_hires", "floater_hires", "layoffs", "on_paths")  # what the shared years have in common


class Future(NamedTuple):
    """Describes one scenario. Its `horizon` is as if it were sure, and `request` is only kept for the study."""

    name: str
    probability: float
    horizon: Horizon
    request: Any


@dataclass(eq=False)
class HedgeRecord:
    """Holds what `hedge` needs to know about a model that was built here, with its objective as it was built."""

    futures: Sequence[Future]
    commit_years: int
    request: Any
    built: Sequence[tuple[Any, Any]]

    @property
    def is_as_built(self) -> bool:
        return all(component.active and component.expr is expression for component, expression in self.built)


def decisions_of(plan: YearlyPlan, years: int) -> Array:
    """List the hires, layoffs and moves of the first years. A plan of columns gives their columns."""
    return np.concatenate([getattr(plan, name)[:years].ravel() for name in DECISIONS])


def sharing(future: Future, futures: Sequence[Future], years: int, steps: int, shed: Array | None = None) -> Horizon:
    """Give a scenario's horizon under the rules for years that it shares with the others."""
    horizon = future.horizon
    shared = SharedYears(years, tuple(other.horizon.forecast for other in futures), shed)
    forecast = replace(horizon.forecast, scenario=future.name)
    return completed(Horizon(forecast, horizon.today, horizon.discount_rate, steps, shared=shared))


def hedge_model(futures: Sequence[Future], commit_years: int, steps: int, request: Any) -> Any:
    """Build a model with a block for each scenario, which minimises the expected objective."""
    model = pyo.ConcreteModel(name="wfopt hedge")
    model.scenarios = pyo.Set(initialize=[future.name for future in futures])
    model.probability = pyo.Param(model.scenarios, initialize={future.name: future.probability for future in futures})
    model.scenario = pyo.Block(model.scenarios)
    for future in futures:
        horizon = sharing(future, futures, commit_years, steps)
        fill(model.scenario[future.name], horizon, future.request.steadiness, future.request, with_objective=False)
    _add_shared_decisions(model, commit_years)

    def expected(name: str) -> Any:
        return pyo.quicksum(model.probability[key] * block.component(name) for key, block in model.scenario.items())

    model.expected_discounted_cost = pyo.Expression(expr=expected("discounted_cost"))
    model.expected_unsteadiness = pyo.Expression(expr=expected("unsteadiness"))
    model.total_cost = pyo.Objective(expr=model.expected_discounted_cost + model.expected_unsteadiness)
    built = (model.expected_discounted_cost, model.expected_unsteadiness, model.total_cost)
    setattr(model, HEDGE_RECORD, HedgeRecord(futures, commit_years, request, [(each, each.expr) for each in built]))
    return model


def same_name(decision: str) -> str:
    """Name the constraints that make one kind of decision the same in all scenarios."""
    return f"same_{'moves' if decision == 'on_paths' else decision}"


def _add_shared_decisions(model: Any, years: int) -> None:
    """In the shared years, each scenario decides as the first does: its hires, layoffs and moves are equal."""
    (_, first), *others = ((name, getattr(block, ROADMAP_RECORD)) for name, block in model.scenario.items())
    horizon, ours = first.horizon, first.variables.plan
    by_level = Index(horizon, np.arange(len(horizon.forecast))[:, None] < years).keys
    by_path = yearly_path_keys(horizon, *np.indices((years, len(horizon.levels.paths))).reshape(2, -1))
    for decision in DECISIONS:
        keys = by_path if decision == "on_paths" else by_level
        relations = {
            (name, *key): theirs == our
            for name, record in others
            for key, theirs, our in zip(
                keys, *(getattr(plan, decision)[:years].flat for plan in (record.variables.plan, ours)), strict=True
            )
        }
        if relations:
            model.add_component(same_name(decision), pyo.Constraint(list(relations), rule=relations))
