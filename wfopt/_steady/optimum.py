"""Finds the cheapest steady plan, certified and checked, for every study that needs one."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, note
from wfopt._core.progress import SILENT, Progress
from wfopt._model.blocks import STEADY_RECORD, records_in
from wfopt._model.levels import BY_LEVEL
from wfopt._model.organization import Organization, merged
from wfopt._simulation.check import Verification, combined
from wfopt._solver.multistart import Optimum, Search
from wfopt._solver.problem import Problem
from wfopt._solver.verdict import optimise
from wfopt._steady.large import LARGE_FROM, LargeStaffing
from wfopt._steady.plan import check_plan, plan_columns
from wfopt._steady.problem import Part, Staffing, locate
from wfopt._steady.program import standalone_model, vector_of


class SteadyOptimum(NamedTuple):
    """Holds a solved program. `columns` are those of `plan_columns`, and they and `moves` span every block."""

    staffing: Staffing
    organization: Organization
    optimum: Optimum
    columns: dict[str, Array]
    moves: Array
    verification: Verification | None

    @property
    def status(self) -> str:
        return self.optimum.status

    @property
    def cost(self) -> float:
        return float(self.columns["cost"].sum())

    @property
    def bound_by_level(self) -> Array:
        """Split the lower bound by level.

        Summed over units that no path or company-wide limit ties to the others, it is a lower bound on their cost.
        """
        if self.optimum.bound is None:
            return np.full(len(self.columns["cost"]), -np.inf)
        bounds = []
        for part in self.staffing.parts:
            by_variable = part.plan(self.optimum.bound.by_column)
            of_moves = part.levels.moves.out_of(by_variable.moves) if part.levels.paths.are_given else 0.0
            bounds.append(np.sum(by_variable[: len(BY_LEVEL)], axis=0) + of_moves)
        return np.concatenate(bounds)


def find_optimum(problem: Any, search: Search, progress: Progress, *, verify: bool, diagnosed: bool) -> SteadyOptimum:
    """Solve an Organization or a Pyomo model, and have the simulator check the plan if `verify`."""
    with PauseGC():
        progress("building the program")
        staffing = _staffing(problem)
        org = merged({part.name: part.organization for part in staffing.parts})
        optimum = optimise(staffing, search, progress.part(0.1, 0.9), diagnosed=diagnosed)

        progress("checking the plan", 0.9)
        tables, verification = _checked(staffing.parts, optimum.x, verify=verify)
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    moves = np.concatenate([plan.moves for plan in staffing.plans(optimum.x)])
    return SteadyOptimum(staffing, org, optimum, columns, moves, verification)


def bare_solve(org: Organization, *, diagnosed: bool = False) -> SteadyOptimum:
    """Solve from one start. An infeasible model is explained if `diagnosed`."""
    return find_optimum(org, Search(starts=1, seed=0, options={}), SILENT, verify=True, diagnosed=diagnosed)


def check_steady_blocks(problem: Problem, x: Array) -> list[Issue]:
    """Have the simulator check the steady blocks in another kind of problem at its point, and note that it did.

    Raises SolverError unless it confirms them.
    """
    records = records_in(problem.model, STEADY_RECORD)
    if not records:
        return []
    solved = dict(zip(map(id, problem.variables), x.tolist(), strict=True))
    variables = [variable for record in records.values() for variable in vector_of(record.levels, record.variables)]
    point = np.array([solved.get(id(variable), variable.value or 0.0) for variable in variables])
    _checked(locate(records, problem.constraints), point, verify=True)
    names = ", ".join(f"'{name}'" for name in records)
    message = f"The simulator also confirms the steady state in {names}, which the tables and costs leave out."
    return [note("checked_block", message)]


def _staffing(problem: Any) -> Staffing:
    if not isinstance(problem, Organization):
        return Staffing(problem)
    return LargeStaffing(problem) if len(problem._levels) >= LARGE_FROM else Staffing(standalone_model(problem))


def _checked(parts: list[Part], x: Array, *, verify: bool) -> tuple[list[dict[str, Array]], Verification | None]:
    """Work out each block's table at a point. If `verify`, raise SolverError unless the simulator confirms them."""
    tables = [plan_columns(part.levels, part.plan(x)) for part in parts]
    if not verify:
        return tables, None
    verification = combined(
        [check_plan(part.levels, table, part.plan(x).moves) for part, table in zip(parts, tables, strict=True)]
    )
    verification._require(
        "Look for extreme values at these levels, or for a removed constraint that the dynamics need."
    )
    return tables, verification
