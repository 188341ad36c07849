"""Builds the hedge's program in Pyomo, and tells the solver what it needs to know of it and of a regret."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pyomo.core as pyo

from wfopt._core.arrays import Array
from wfopt._core.issues import refusal
from wfopt._model.blocks import GONE, ROADMAP_RECORD, STEADY_RECORD, records_in, unchecked_blocks
from wfopt._model.scenarios import SharedYears
from wfopt._roadmap.baseline import completed
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.problem import RoadmapProblem, bound_limit
from wfopt._roadmap.program import Record, build
from wfopt._roadmap.request import Request
from wfopt._roadmap.rules import upper_bounds
from wfopt._roadmap.variables import Index, yearly_path_keys
from wfopt._solver.problem import Limit

HEDGE_RECORD = "_wfopt_hedge"  # the attribute of a model that holds its HedgeRecord
# These are what the shared years have in common.
DECISIONS = ("external_hires", "floater_hires", "layoffs", "on_paths", "voluntary_exits", "cut")
# Decisions that a solve gave meet its constraints only to its tolerance, so they are held to this share of their size.
_ROOM = 1e-7


class Future(NamedTuple):
    """Describes one scenario. Its `horizon` is as if it were sure."""

    name: str
    probability: float
    horizon: Horizon
    request: Request


@dataclass(eq=False)
class HedgeRecord:
    """Holds what `hedge` needs to know about a model that was built here, with its objective as it was built."""

    block: Any
    futures: Sequence[Future]
    request: Request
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
    return completed(
        Horizon(forecast, horizon.today, horizon.discount_rate, steps, shared=shared, decided=horizon.decided)
    )


def hedge_model(futures: Sequence[Future], steps: int, request: Request, block: Any = None) -> Any:
    """Build a block for each scenario, in an empty `block` or else in a new model that has the expected objective."""
    model = pyo.ConcreteModel(name="wfopt hedge") if block is None else block
    model.scenarios = pyo.Set(initialize=[future.name for future in futures])
    model.probability = pyo.Param(model.scenarios, initialize={future.name: future.probability for future in futures})
    model.scenario = pyo.Block(model.scenarios)
    for future in futures:
        horizon = sharing(future, futures, request.commit_years, steps)
        build(horizon, replace(future.request, either_or=request.either_or), model.scenario[future.name])
    _add_shared_decisions(model, request.commit_years)

    def expected(name: str) -> Any:
        return pyo.quicksum(model.probability[key] * own.component(name) for key, own in model.scenario.items())

    model.expected_discounted_cost = pyo.Expression(expr=expected("discounted_cost"))
    model.expected_unsteadiness = pyo.Expression(expr=expected("unsteadiness"))
    built = [model.expected_discounted_cost, model.expected_unsteadiness]
    if block is None:
        model.total_cost = pyo.Objective(expr=model.expected_discounted_cost + model.expected_unsteadiness)
        built.append(model.total_cost)
        if request.minimise == "layoffs":
            model.total_cost.deactivate()
            model.fewest_layoffs = pyo.Objective(expr=expected("total_layoffs"))
    setattr(model, HEDGE_RECORD, HedgeRecord(model, futures, request, [(each, each.expr) for each in built]))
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
            if not (isinstance(theirs, float) and isinstance(our, float))  # Neither scenario offers it.
        }
        if relations:
            model.add_component(same_name(decision), pyo.Constraint(list(relations), rule=relations))


class HedgeProblem(RoadmapProblem):
    """A Pyomo model from `build_hedge`. Its parts are the scenarios, in order."""

    def __init__(self, model: Any) -> None:
        hedges = list(records_in(model, HEDGE_RECORD).values())
        if len(hedges) != 1:
            raise refusal(
                "wrong_kind_of_model",
                "hedge takes an Organization (see wfopt.load), or a Pyomo model with one hedge from wfopt.build_hedge.",
                "A model from wfopt.build_roadmap goes to wfopt.roadmap.",
            )
        record: HedgeRecord = hedges[0]
        unchecked = unchecked_blocks(model, STEADY_RECORD, "Give its plan to wfopt.evaluate to have it judged.")
        self.record = replace(record, request=replace(record.request, issues=(*record.request.issues, *unchecked)))
        super().__init__(model)
        links = {id(record.block.component(same_name(decision))) for decision in DECISIONS}
        self.is_own_row |= [id(constraint.parent_component()) in links for constraint in self.constraints]

    def _require_own_kind(self, records: Mapping[str, Record]) -> None:
        if [record.horizon.forecast.scenario for record in records.values()] != [f.name for f in self.record.futures]:
            remedy = "Change the forecast, and build it again."
            raise refusal("scenarios_changed", "A scenario's block was added or switched off.", remedy)

    @property
    def weights(self) -> list[float]:
        return [future.probability for future in self.record.futures]

    @property
    def minimises_cost(self) -> bool:
        is_own = self.objective is self.record.block.component("total_cost") and self.model is self.record.block
        return is_own and self.sense > 0 and self.record.is_as_built and not self.edited_expressions


class FollowingProblem(RoadmapProblem):
    """One scenario's roadmap, whose shared years can be held to another plan's without building it again."""

    _followed: YearlyPlan | None = None

    def _require_own_kind(self, records: Mapping[str, Record]) -> None:
        """Accept the model, which never comes from a user."""

    def following(self, plan: YearlyPlan) -> Self:
        """Make a copy that decides as `plan` does in the shared years."""
        copy = self.with_program(self.program)
        copy._followed = plan
        lower, upper = copy._held(self.program.lower, self.program.upper)
        copy.program = replace(self.program, lower=lower, upper=upper)
        copy.widest_upper = copy._held(self.program.lower, self.widest_upper)[1]
        return copy

    def ruled_out(self, plan: YearlyPlan) -> list[Limit]:
        """List the rules that forbid the plan's decisions outright here, as the lack of a layoff_cost does."""
        [part] = self.parts
        room = _ROOM * part.horizon.level_size
        return [
            bound_limit(part.horizon.forecast, None, rule, year, level)
            for rule in upper_bounds(part.horizon)
            if rule.variable in (*DECISIONS, "promotions")
            for year, level in np.argwhere((getattr(plan, rule.variable) > rule.widest + room)[: self._years]).tolist()
        ]

    def read_again(self) -> RoadmapProblem:
        read = FollowingProblem(self.model)
        return read if self._followed is None else read.following(self._followed)

    def bounds_as_built(self) -> tuple[Array, Array]:
        """Count the held decisions as built, so that a conflict names the limits that they break, and not them."""
        return self._held(*super().bounds_as_built())

    @property
    def _years(self) -> int:
        shared = self.parts[0].horizon.shared
        return shared.years if shared else 0

    def _held(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Narrow these bounds to the decisions that are followed."""
        if self._followed is None:
            return lower, upper
        columns, people = (decisions_of(plan, self._years) for plan in (self.parts[0].columns_of, self._followed))
        columns, people, lower, upper = columns[columns != GONE], people[columns != GONE], lower.copy(), upper.copy()
        people = np.clip(people, lower[columns], upper[columns])
        room = _ROOM * self.sizes[columns] * (people > 0)
        lower[columns] = np.maximum(lower[columns], people - room)
        upper[columns] = np.minimum(upper[columns], people + room)
        return lower, upper
