"""Puts a solve into words and tables."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wfopt._core.progress import SILENT
from wfopt._core.words import amount, shortened
from wfopt._model.naming import where
from wfopt._model.overrides import WHY_ATTRITION_SAVES
from wfopt._report import wording
from wfopt._report.charts import COLOURS, grades, inline_chart
from wfopt._report.flow_diagram import Diagram, YearsFlows, flow_diagram
from wfopt._report.output import converged, proof_sentence
from wfopt._report.page import render
from wfopt._report.tables import inputs_of
from wfopt._report.tree import PROOF, Block, Grid, Heading, by_level, people, share
from wfopt._report.wording import money, rough_money
from wfopt._steady.charts import (
    draw_flows,
    draw_profiles,
    draw_sweep_cost,
    draw_sweep_mix,
    draw_transition_cost,
    draw_transition_mix,
)
from wfopt._steady.flows import Flows, all_permanent_plan
from wfopt._steady.plan import plan_grids, steady_move_grid, totals
from wfopt._steady.sensitivity import attrition_saves, sensitivities, sensitivity_grid
from wfopt._steady.sweep import Sweep, break_even_sentence, run_sweep
from wfopt._steady.today import has_today
from wfopt._steady.transition import Transition, transition, transition_grid, transition_verdict

if TYPE_CHECKING:
    from wfopt._steady.result import Result

_MOST_PRICES = 6
_QUICK_UP_TO = 200  # the most levels for which a summary runs a transition
_NO_SAVING = 1e-8  # the part of the baseline's cost below which a saving counts as none


def summarise(result: Result) -> list[Block]:
    """List the summary's blocks: the cost and the saving, then the plan, and lastly the proof."""
    blocks: list[Block] = [cost_sentence(result), saving_sentence(result), way_there(result)]
    blocks += [Heading(result.organization.name or "Staffing plan"), *plan_grids(result.plan)]
    blocks += [*steady_move_grid(result), *tie_sentences(result)]
    if prices := [price.sentence for price in result.shadow_prices]:
        blocks += [Heading("What the limits cost"), *shortened(prices, _MOST_PRICES)]
    return [*blocks, PROOF, status_sentence(result), check_sentence(result)]


def cost_sentence(result: Result) -> str:
    """State the cost, with any doubt about it."""
    subject = "The cheapest" if result.status == "optimal" and not result.embedded else "This"
    sentence = f"{subject} steady mix of staff costs {money(result.organization, result.cost)}."
    if result.status != "optimal":
        sentence += " It is not proved to be the best."
    if not (result.verification and result.verification.passed):
        sentence += " The simulator has not confirmed it."
    return sentence


def saving_sentence(result: Result) -> str:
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


def way_there(result: Result) -> str:
    """Say whether getting to the plan pays back, which a long-run saving does not tell."""
    pointer = "For what to do in each coming year, use wfopt roadmap."
    if result.saving <= _NO_SAVING * result.baseline_cost:
        return pointer
    if len(result.plan) > _QUICK_UP_TO:
        return f"Getting there may cost more for years; wfopt transition shows if it pays back. {pointer}"
    return f"{transition_verdict(transition(result))} {pointer}"


def status_sentence(result: Result) -> str:
    starts = converged(result.starts)
    if result.status == "local":
        optima = ", ".join(f"{value:,.8g}" for value in result.local_optima)
        return f"Status: local. The model may not be convex, so a better plan may exist; {starts}, to {optima}."
    return proof_sentence(result.status, result.gap, starts)


def tie_sentences(result: Result) -> list[str]:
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


def check_sentence(result: Result) -> str:
    check = result.verification
    if check is None:
        return "Check: skipped. The simulator has not confirmed this plan."
    if not check.passed:
        return f"Check: FAILED. {'; '.join(check.failures[:3])}"
    return f"Check: passed. An independent simulation gives the same cost to {max(check.cost_error, 1e-15):.0e}."


# Makes the report for a board, as one self-contained HTML page.

_MOST_LEVELS_LISTED = 3000
_MOST_LEVELS_SWEPT = 2000
_MOST_PRICES_ON_A_PAGE = 10


def page(result: Result) -> str:
    """Write the page of a solve, with a transition and a sweep of the premium that are run for it."""
    org, plan = result.organization, result.plan
    path, curve = transition(result), _premium_curve(result)
    errors = sensitivities(result) if curve and result.status == "optimal" else []
    as_money = partial(wording.rough_money, org)
    prices = [
        price.sentence
        if result.embedded
        else wording.plain_price(price.constraint, where(price.unit, price.level, price.to), price.price, as_money)
        for price in result.shadow_prices
    ]
    units = totals(plan, "unit")
    flexible = units.floaters + units.temporary
    return render(
        __package__,
        "page.html",
        result=result,
        org=org,
        starts_from_today=has_today(org),
        version=result.wfopt_version,
        solver=result.solver,
        unit=wording.money_unit(org),
        cost=wording.rough_money(org, result.cost),
        colours=COLOURS,
        saving=saving_sentence(result),
        changes=_changes(result),
        status=status_sentence(result),
        check=check_sentence(result),
        permanent_share=plan.permanent.sum() / plan.headcount.sum(),
        by_grade=list(totals(plan, grades(plan)).sort_index().iloc[::-1].itertuples()),
        by_unit=list(units.head(_MOST_LEVELS_LISTED).itertuples()) if len(units) > 1 else [],
        most_flexible=list(units.loc[flexible.nlargest(10).index].itertuples()) if len(units) > 20 else [],
        levels=_levels_grid(plan),
        organisation=_diagram(result),
        moves=steady_move_grid(result, _MOST_LEVELS_LISTED),
        charts=_charts(result, path, curve),
        curve=curve,
        errors=errors and sensitivity_grid(errors, result.cost),
        why_attrition_saves=WHY_ATTRITION_SAVES if attrition_saves(errors) else "",
        no_curve="the model was changed in Pyomo" if result.embedded else "the model is large; use wfopt sweep",
        offers_temporary=org._levels.has_temporary.any(),
        break_even=break_even_sentence(curve.break_even_premium) if curve and curve.break_even_premium else "",
        path=path,
        verdict=transition_verdict(path),
        path_grid=transition_grid(path),
        prices=prices[:_MOST_PRICES_ON_A_PAGE],
        more_prices=shortened(prices[_MOST_PRICES_ON_A_PAGE:], _MOST_LEVELS_LISTED),
        **inputs_of(org),
    )


def _diagram(result: Result) -> Diagram:
    """Draw a year of the steady state, in which as many leave a level as join it."""
    levels = result.organization._levels
    flows = Flows(levels, result._steady)
    hires = flows.external_hires + flows.floater_hires
    leavers = hires + flows.promoted_in - flows.promotions
    return flow_diagram(levels, YearsFlows(levels.headcount, hires, leavers, np.zeros(len(levels)), flows.moved))


def _charts(result: Result, path: Transition, curve: Sweep | None) -> dict[str, str]:
    """Draw the plan and, where there is something to show, the transition and the premium curve."""
    charts = {
        "flows": inline_chart(draw_flows, result),
        "profiles": inline_chart(draw_profiles, result),
    }
    if path.years.saving.any():
        charts |= {
            "path_cost": inline_chart(draw_transition_cost, path),
            "path_mix": inline_chart(draw_transition_mix, path),
        }
    if curve:
        charts |= {
            "curve_cost": inline_chart(draw_sweep_cost, curve),
            "curve_mix": inline_chart(draw_sweep_mix, curve),
        }
    return charts


def _premium_curve(result: Result) -> Sweep | None:
    """Sweep the premium for temporary staff, unless the model is large or was changed in Pyomo."""
    org, levels = result.organization, result.organization._levels
    if result.embedded or len(levels) > _MOST_LEVELS_SWEPT:
        return None
    highest = 0.6
    if levels.has_temporary.any():
        # A premium for every row must not bring temporary staff to the levels that have none.
        rows = [
            row if offered else row | {"max_temporary": 0.0}
            for row, offered in zip(org._rows, levels.has_temporary, strict=True)
        ]
        org = replace(org, _rows=tuple(rows))
        highest = float(np.clip(1.25 * (levels.temp_wage / levels.wages.entry - 1).max(), highest, 10))
    small = len(levels) <= 200
    points = [{"temp_premium": premium} for premium in np.linspace(0, highest, 25 if small else 9).tolist()]
    return run_sweep(org, points, None, SILENT, with_break_even=small)


def _changes(result: Result) -> list[str]:
    """Say how the plan differs from an all-permanent organisation."""
    plan, levels = result.plan, result.organization._levels
    today, posts = Flows(levels, all_permanent_plan(levels)), plan.headcount.sum()
    moves = [
        f"{people(plan[kind].sum())} ({share(plan[kind].sum() / posts)}) go to {name}"
        for kind, name in (("temporary", "temporary staff"), ("floaters", "floaters"))
        if plan[kind].any()
    ]
    changes = [
        f"Of {people(posts)} posts, {' and '.join(moves)}." if moves else f"All {people(posts)} posts stay permanent."
    ]
    for name, before, after in (
        ("Promotions", today.plan.promotions.sum(), plan.promotions.sum()),
        ("External hires", today.external_hires.sum(), plan.external_hires.sum() + plan.floater_hires.sum()),
    ):
        direction = "rise" if after > before else "fall"
        change = "stay at" if people(before) == people(after) else f"{direction} from {people(before)} to"
        changes.append(f"{name} {change} {people(after)} a year.")
    return changes + tie_sentences(result)


def _levels_grid(plan: pd.DataFrame) -> Grid:
    def cells(row: Any) -> list[str]:
        wait = "-" if np.isnan(row.mean_wait + row.promotion_rate) else f"{row.mean_wait:.1f}"
        staff = (
            row.permanent,
            row.floaters,
            row.temporary,
            row.promotions,
            row.external_hires + row.floater_hires,
            row.ready,
        )
        return [*map(people, staff), wait, amount(row.cost)]

    headers = [
        "Permanent",
        "Floaters",
        "Temporary",
        "Promoted out a year",
        "Hired a year",
        "Ready to promote",
        "Mean wait, years",
        "Cost",
    ]
    return by_level(plan, headers, cells, _MOST_LEVELS_LISTED)
