"""What the solver needs to know about a hedge, and about one scenario whose first years were decided for another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._programs.blocks import STEADY_RECORD, unchecked_blocks
from wfopt._programs.hedge.model import DECISIONS, HEDGE_RECORD, HedgeRecord, decisions_of, same_name
from wfopt._programs.roadmap.bounds import upper_bounds
from wfopt._programs.roadmap.model import Record
from wfopt._programs.roadmap.naming import bound_limit
from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._solver.problem import Limit
from wfopt._yearly.plan import YearlyPlan

# Decisions that a solve gave meet its constraints only to its tolerance, so they are held to this share of their size.
_ROOM = 1e-7


class HedgeProblem(RoadmapProblem):
    """A Pyomo model from `build_hedge`. Its parts are the scenarios, in order."""

    def __init__(self, model: Any) -> None:
        if not hasattr(model, HEDGE_RECORD):
            raise InputError(
                "hedge takes an Organization (see wfopt.load), or a Pyomo model from wfopt.build_hedge. "
                "A model from wfopt.build_roadmap goes to wfopt.roadmap."
            )
        record: HedgeRecord = getattr(model, HEDGE_RECORD)
        unchecked = unchecked_blocks(model, STEADY_RECORD, "Give its plan to wfopt.evaluate to have it judged.")
        self.record = replace(record, request=record.request._replace(notes=(*record.request.notes, *unchecked)))
        super().__init__(model)
        links = {id(model.component(same_name(decision))) for decision in DECISIONS}
        self.is_own_row |= [id(constraint.parent_component()) in links for constraint in self.constraints]

    def _require_own_kind(self, records: Mapping[str, Record]) -> None:
        if [record.horizon.forecast.scenario for record in records.values()] != [f.name for f in self.record.futures]:
            raise InputError("A scenario's block was added or switched off. Change the forecast, and build it again.")

    def discounted_cost(self, x: Array) -> float:
        """Give the expected staffing cost at a point."""
        scenarios = zip(self.record.futures, self.parts, strict=True)
        return sum(future.probability * part.discounted_cost(part.plan(x)) for future, part in scenarios)

    @property
    def minimises_cost(self) -> bool:
        return self.sense > 0 and self.record.is_as_built and not self.edited_expressions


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
        columns, lower, upper = decisions_of(self.parts[0].columns_of, self._years), lower.copy(), upper.copy()
        people = np.clip(decisions_of(self._followed, self._years), lower[columns], upper[columns])
        room = _ROOM * self.sizes[columns] * (people > 0)
        lower[columns] = np.maximum(lower[columns], people - room)
        upper[columns] = np.minimum(upper[columns], people + room)
        return lower, upper
