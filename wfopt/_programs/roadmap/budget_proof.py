"""Proves that a budget cannot be met, where a linear lower bound on the cost is enough to show it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from wfopt._arrays import Array
from wfopt._programs.blocks import GONE
from wfopt._programs.roadmap.index import Index
from wfopt._programs.roadmap.parts import Part
from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._solver.diagnosis import linear_conflict
from wfopt._solver.problem import Limit
from wfopt._yearly.least_pay import least_payroll
from wfopt._yearly.limits import RATE_CAP


def budget_conflict(problem: RoadmapProblem, near: Array) -> list[Limit] | None:
    """List limits that provably cannot all hold, or give None if there is no such proof.

    The bound on the cost is closest at the point `near`. The proof allows all that the rules ever could.
    """
    with ExitStack() as stack:
        if not problem.program.is_linear[problem.is_budget].all():
            for part in problem.parts:
                if not part.has_edited_cost:
                    stack.enter_context(_cost_as_its_bound(part, near))
        relaxed = problem.read_again()
        program = replace(relaxed.program, upper=relaxed.widest_upper).only(~_caps_beside_layoffs(relaxed))
        with np.errstate(all="ignore"):
            return linear_conflict(relaxed.with_program(program))


@contextmanager
def _cost_as_its_bound(part: Part, near: Array) -> Iterator[None]:
    """Make a block's `level_cost` anything above its linear bound, and then put it back as it was."""
    block, (plan, floater_pay, _) = part.record.block, part.record.variables
    payroll = least_payroll(part.horizon, plan, part.plan(near))
    least = part.record.costs.with_pay(plan, floater_pay, payroll).total
    built = {key: cost.expr for key, cost in block.level_cost.items()}
    block.cost_above_its_bound = pyo.Var(block.levels, block.years, domain=pyo.NonNegativeReals)
    try:
        for key, bound in zip(Index(part.horizon).keys, least.flat, strict=True):
            block.level_cost[key].expr = bound + block.cost_above_its_bound[key]
        yield
    finally:
        for key, expression in built.items():
            block.level_cost[key].expr = expression
        block.del_component(block.cost_above_its_bound)


def _caps_beside_layoffs(problem: RoadmapProblem) -> Array:
    """Mark the caps on promotions that also keep layoffs from reaching the juniors, which the rules allow."""
    marked = np.zeros(problem.program.row_count, dtype=bool)
    for part in problem.parts:
        has_laid_off = np.logical_or.accumulate(part.horizon.may_shed)
        for family in part.record.limits.of(part.baseline):
            if family.key == RATE_CAP:
                rows = part.rows[RATE_CAP]
                marked[rows[has_laid_off[family.year, family.level] & (rows != GONE)]] = True
    return marked
