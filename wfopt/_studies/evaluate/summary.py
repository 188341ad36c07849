"""Puts an evaluation into words and tables."""

from __future__ import annotations

from wfopt._presentation import wording
from wfopt._presentation.blocks import MOST_LINES, Block, Heading, excess, shortened
from wfopt._studies.evaluate.figures import EvaluationFigures
from wfopt._studies.steady.tables import plan_grids, steady_move_grid


def summarise(found: EvaluationFigures) -> list[Block]:
    """List the summary's blocks: whether the plan can be followed, its cost, what it breaks, and its figures."""
    org = found.organization
    blocks: list[Block] = [
        "This plan meets every limit." if found.feasible else "This plan is infeasible: it cannot be carried out.",
        "Its cost is undefined." if found.cost is None else f"It costs {wording.money(org, found.cost)}.",
    ]
    if found.optimum is None:
        blocks.append("The model has no feasible plan at all; solve it to see which limits conflict.")
    else:
        blocks.append(f"The cheapest plan costs {wording.money(org, found.optimum)}.")
    if found.excess is not None:
        caveat = "" if found.feasible else ", but the plan cannot be carried out, so this cost cannot be had"
        blocks.append(f"Excess over the optimum: {excess(round(found.excess, 8))}{caveat}.")
    if found.violations:
        blocks += [Heading("What it breaks"), *shortened([v.sentence for v in found.violations], MOST_LINES)]
    return [*blocks, Heading("The plan"), *plan_grids(found.plan), *steady_move_grid(found)]
