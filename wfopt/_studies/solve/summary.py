"""Puts a solve into words and tables."""

from __future__ import annotations

import numpy as np

from wfopt._presentation.blocks import PROOF, Block, Heading, shortened
from wfopt._presentation.wording import money, rough_money
from wfopt._studies.solve.figures import ResultFigures
from wfopt._studies.starts import converged, proof_sentence
from wfopt._studies.steady.tables import plan_grids, steady_move_grid
from wfopt._studies.transition.study import transition
from wfopt._studies.transition.summary import transition_verdict

_MOST_PRICES = 6
_QUICK_UP_TO = 200  # the most levels for which a summary runs a transition
_NO_SAVING = 1e-8  # the part of the baseline's cost below which a saving counts as none


def summarise(result: ResultFigures) -> list[Block]:
    """List the summary's blocks: the cost and the saving, then the plan, and lastly the proof."""
    blocks: list[Block] = [cost_sentence(result), saving_sentence(result), way_there(result)]
    blocks += [Heading(result.organization.name or "Staffing plan"), *plan_grids(result.plan)]
    blocks += [*steady_move_grid(result), *tie_sentences(result)]
    if prices := [price.sentence for price in result.shadow_prices]:
        blocks += [Heading("What the limits cost"), *shortened(prices, _MOST_PRICES)]
    return [*blocks, PROOF, status_sentence(result), check_sentence(result)]


def cost_sentence(result: ResultFigures) -> str:
    """State the cost, with any doubt about it."""
    subject = "The cheapest" if result.status == "optimal" and not result.embedded else "This"
    sentence = f"{subject} steady mix of staff costs {money(result.organization, result.cost)}."
    if result.status != "optimal":
        sentence += " It is not proved to be the best."
    if not (result.verification and result.verification.passed):
        sentence += " The simulator has not confirmed it."
    return sentence


def saving_sentence(result: ResultFigures) -> str:
    """Say what the plan saves, or costs extra, against an all-permanent organisation."""
    org, part = result.organization, result.saving / result.baseline_cost
    baseline = f"an all-permanent organisation ({rough_money(org, result.baseline_cost)})"
    if abs(part) < _NO_SAVING:
        return f"Saving: none in the long run, against {baseline}."
    size = f"{rough_money(org, abs(result.saving))}, or {100 * abs(part):.{1 if abs(part) > 5e-4 else 4}f}%"
    if part > 0:
        return f"Saving: a long-run {size}, against {baseline}."
    # An unfinished solve, or a user's own objective, may be dearer without any limit being the cause.
    reason = ", which is ruled out by the limits" if result.status == "optimal" and not result.embedded else ""
    return f"Extra cost: a long-run {size}, against {baseline}{reason}."


def way_there(result: ResultFigures) -> str:
    """Say whether getting to the plan pays back, which a long-run saving does not tell."""
    pointer = "For what to do in each coming year, use wfopt roadmap."
    if result.saving <= _NO_SAVING * result.baseline_cost:
        return pointer
    if len(result.plan) > _QUICK_UP_TO:
        return f"Getting there may cost more for years; wfopt transition shows if it pays back. {pointer}"
    return f"{transition_verdict(transition(result))} {pointer}"


def status_sentence(result: ResultFigures) -> str:
    starts = converged(result.starts)
    if result.status == "local":
        optima = ", ".join(f"{value:,.8g}" for value in result.local_optima)
        return f"Status: local. The model may not be convex, so a better plan may exist; {starts}, to {optima}."
    return proof_sentence(result.status, result.gap, starts)


def tie_sentences(result: ResultFigures) -> list[str]:
    """Warn where promoting costs the same as hiring, so that the split between them is arbitrary."""
    levels, plan = result.organization._levels, result.plan
    flat = (levels.wages.growth == 0) & (np.bincount(levels.wages.rise_level, minlength=len(levels)) == 0)
    could_be_more = plan.promotion_rate.to_numpy() < levels.limits["max_promotion_rate"] * (1 - 1e-6)
    moves, hiring_cost = levels.moves, levels.costs["hiring_cost"]
    hires_as_dearly = (plan.external_hires.to_numpy() > 0)[moves.target] & (
        hiring_cost[moves.target] == hiring_cost[moves.source]
    )
    hired_above = moves.out_of(hires_as_dearly & (levels.paths.cost[: len(moves)] == 0)) > 0
    tied = np.flatnonzero(flat & could_be_more & hired_above & (plan.promotions.to_numpy() > 0))
    if not len(tied):
        return []
    return [
        f"Note: wages are flat at {levels.some_of(tied)}, so promoting from there costs the same as hiring. "
        "Other numbers of promotions may be just as cheap."
    ]


def check_sentence(result: ResultFigures) -> str:
    check = result.verification
    if check is None:
        return "Check: skipped. The simulator has not confirmed this plan."
    if not check.passed:
        return f"Check: FAILED. {'; '.join(check.failures[:3])}"
    return f"Check: passed. An independent simulation gives the same cost to {max(check.cost_error, 1e-15):.0e}."
