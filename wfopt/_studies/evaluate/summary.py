"""Puts an evaluation into words and tables."""

from __future__ import annotations

from wfopt._presentation import wording
from wfopt._presentation.blocks import MOST_LINES, Block, Heading, excess, shortened
from wfopt._studies.evaluate.figures import EvaluationFigures
from wfopt._studies.steady.tables import plan_grids, steady_move_grid


def summarise(found: EvaluationFigures) -> list[Block]:
    org = found.organization
    blocks: list[Block] = [Heading("Feasible plan" if found.feasible else "Infeasible plan")]
    blocks += [*plan_grids(found.plan), *steady_move_grid(found)]
    blocks.append(
        "Cost: undefined for this plan." if found.cost is None else f"Cost: {wording.money(org, found.cost)}."
    )
    if found.optimum is None:
        blocks.append("The model has no feasible plan at all; solve it to see which limits conflict.")
    else:
        blocks.append(f"Optimum: {wording.money(org, found.optimum)}.")
    if found.excess is not None:
        caveat = "" if found.feasible else ", but the plan cannot be carried out, so this cost cannot be had"
        blocks.append(f"Excess over the optimum: {excess(round(found.excess, 8))}{caveat}.")
    if found.violations:
        blocks += [Heading("Violations"), *shortened([v.sentence for v in found.violations], MOST_LINES)]
    return blocks
