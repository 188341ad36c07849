"""Makes the report for a board, as one self-contained HTML page."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wfopt._organization.naming import where
from wfopt._organization.what_if import WHY_ATTRITION_SAVES
from wfopt._presentation import wording
from wfopt._presentation.blocks import Grid, by_level, people, share, shortened
from wfopt._presentation.charts import COLOURS, inline_chart
from wfopt._presentation.flow_diagram import Diagram, YearsFlows, flow_diagram
from wfopt._presentation.grades import grades
from wfopt._presentation.html import render
from wfopt._presentation.inputs import inputs_of
from wfopt._progress import silent
from wfopt._steady_state.flows import Flows, all_permanent_plan
from wfopt._studies.solve.figures import ResultFigures
from wfopt._studies.solve.sensitivity import attrition_saves, sensitivities, sensitivity_grid
from wfopt._studies.solve.summary import check_sentence, saving_sentence, status_sentence, tie_sentences
from wfopt._studies.steady.charts import draw_flows, draw_profiles
from wfopt._studies.steady.tables import steady_move_grid, totals
from wfopt._studies.sweep.charts import draw_sweep_cost, draw_sweep_mix
from wfopt._studies.sweep.result import Sweep
from wfopt._studies.sweep.study import run_sweep
from wfopt._studies.sweep.summary import break_even_sentence
from wfopt._studies.today import has_today
from wfopt._studies.transition.charts import draw_transition_cost, draw_transition_mix
from wfopt._studies.transition.figures import TransitionFigures
from wfopt._studies.transition.study import transition
from wfopt._studies.transition.summary import transition_grid, transition_verdict

_MOST_LEVELS_LISTED = 3000
_MOST_LEVELS_SWEPT = 2000
_MOST_PRICES = 10


def page(result: ResultFigures) -> str:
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
        prices=prices[:_MOST_PRICES],
        more_prices=shortened(prices[_MOST_PRICES:], _MOST_LEVELS_LISTED),
        **inputs_of(org),
    )


def _diagram(result: ResultFigures) -> Diagram:
    """Draw a year of the steady state, in which as many leave a level as join it."""
    levels = result.organization._levels
    flows = Flows(levels, result._steady)
    hires = flows.external_hires + flows.floater_hires
    leavers = hires + flows.promoted_in - flows.promotions
    return flow_diagram(levels, YearsFlows(levels.headcount, hires, leavers, np.zeros(len(levels)), flows.moved))


def _charts(result: ResultFigures, path: TransitionFigures, curve: Sweep | None) -> dict[str, str]:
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


def _premium_curve(result: ResultFigures) -> Sweep | None:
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
    return run_sweep(org, points, None, silent, with_break_even=small)


def _changes(result: ResultFigures) -> list[str]:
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
        return [*map(people, staff), wait, wording.amount(row.cost)]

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
