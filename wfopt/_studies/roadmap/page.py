"""Writes a roadmap for a board, as one self-contained HTML page that starts with what to do next year."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wfopt._organization.columns import ENDS, NAMES
from wfopt._organization.forecast_rows import FORECAST_COLUMNS, LONGEST_ROADMAP, SCENARIO_COLUMNS, written
from wfopt._organization.organization import Organization
from wfopt._presentation.blocks import Grid, shortened
from wfopt._presentation.charts import inline_chart
from wfopt._presentation.flow_diagram import Diagram, YearsFlows, flow_diagram
from wfopt._presentation.html import render
from wfopt._presentation.inputs import input_text, inputs_of
from wfopt._studies.roadmap.advice import Advice, advice_sentences, advise, title
from wfopt._studies.roadmap.budget_summary import (
    budget_grid,
    budget_prices,
    budget_sentences,
    has_budget,
    own_overrun,
    usual_overrun,
)
from wfopt._studies.roadmap.charts import draw_cash, draw_cost, draw_moves, draw_range, draw_saving, draw_staff
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.roadmap.grids import cost_grid, next_year_grids, next_year_moves, staff_grid
from wfopt._studies.roadmap.risk_summary import chance_sentences, risk_grid, risk_sentences
from wfopt._studies.roadmap.sentences import (
    check_sentence,
    coming_year,
    cost_sentences,
    not_proved,
    paths_worth_opening,
    plan_set_aside,
    price_caveat,
    status_sentence,
    today_sentence,
    verdict,
)

MOST_LEVELS_LISTED = 700
_MOST_LEVELS_BY_YEAR = 100
_MOST_PRICES = 10
_FEWEST_VACANCIES = 0.5  # Vacancies get a chart if their high range reaches this many posts.


def page(roadmap: RoadmapFigures) -> str:
    """Fill the page's template with the roadmap's sentences, grids and charts."""
    org, levels = roadmap.organization, roadmap.organization._levels
    advice = advise(roadmap)
    shown, whole = advice.shown, advice.whole
    beside_budget = budget_prices(roadmap) if has_budget(shown) and not advice.sets_plan_aside else []
    prices = paths_worth_opening(roadmap)
    prices += [price.sentence for price in roadmap.shadow_prices if price.sentence not in beside_budget]
    by_level = []
    if len(levels) <= _MOST_LEVELS_BY_YEAR:
        by_level = [(levels.label(at), staff_grid(whole[at :: len(levels)])) for at in range(len(levels))]
    risk = shown.risk
    return render(
        __package__,
        "page.html",
        roadmap=roadmap,
        result=roadmap,  # base.html lists the warnings of `result`
        org=org,
        version=roadmap.wfopt_version,
        solver=roadmap.solver,
        coming_year=coming_year(roadmap),
        heading=title(roadmap),
        actions=_actions(whole, shown),
        next_year=next_year_grids(advice, MOST_LEVELS_LISTED),
        organisation=_diagram(advice),
        moves=next_year_moves(advice, MOST_LEVELS_LISTED),
        verdict=verdict(roadmap),
        advice=[*usual_overrun(roadmap), *advice_sentences(advice), *own_overrun(shown)],
        budget=has_budget(shown) and budget_sentences(shown),
        budget_grid=has_budget(shown) and budget_grid(shown, LONGEST_ROADMAP),
        budget_prices=beside_budget,
        cost_sentences=cost_sentences(shown),
        set_aside=[*plan_set_aside(roadmap), *chance_sentences(roadmap)] if advice.sets_plan_aside else [],
        chance=chance_sentences(shown),
        risk=risk and risk_sentences(shown, risk),
        risk_grid=risk and risk_grid(risk, LONGEST_ROADMAP),
        not_proved=not_proved(shown),
        status=status_sentence(roadmap),
        check=check_sentence(roadmap),
        today=today_sentence(roadmap),
        charts=_charts(shown) | ({"set_aside": inline_chart(draw_saving, roadmap)} if advice.sets_plan_aside else {}),
        staff=staff_grid(whole, LONGEST_ROADMAP),
        costs=cost_grid(shown, LONGEST_ROADMAP),
        by_level=by_level,
        price_caveat=price_caveat(roadmap),
        prices=prices[:_MOST_PRICES],
        more_prices=shortened(prices[_MOST_PRICES:], MOST_LEVELS_LISTED),
        forecast=forecast_grid(org, roadmap.settings, roadmap.years.year[1]),
        **inputs_of(org),
    )


def _charts(roadmap: RoadmapFigures) -> dict[str, str]:
    """Draw the charts that have something to show, under the names that the template uses."""
    draws: dict[str, Callable[..., None]] = {"staff": draw_staff, "moves": draw_moves, "cost": draw_cost}
    if not roadmap.is_baseline:
        draws["saving"] = draw_saving
    if has_budget(roadmap):
        draws["cash"] = draw_cash
    if roadmap.risk:
        draws["hires"] = partial(draw_range, "external_hires", "Hires a year")
        if roadmap.risk.years.unfilled_p90.max() >= _FEWEST_VACANCIES:
            draws["unfilled"] = partial(draw_range, "unfilled", "Empty posts")
    return {name: inline_chart(draw, roadmap) for name, draw in draws.items()}


def _diagram(advice: Advice) -> Diagram:
    """Draw the coming year in whole people."""
    year = advice.whole[advice.whole.year == advice.shown.years.year[1]]
    figures = (year.headcount, year.external_hires + year.floater_hires, year.leavers, year.layoffs, advice.moved)
    return flow_diagram(advice.shown.organization._levels, YearsFlows(*(np.asarray(each, float) for each in figures)))


def _actions(whole: pd.DataFrame, roadmap: RoadmapFigures) -> list[tuple[str, str, str]]:
    """List what to do in the coming year, each as a verb, a number of people and a remark."""
    today, year = (whole[whole.year == label].sum(numeric_only=True) for label in roadmap.years.year[:2])
    about_hires = f"from outside; about {year.leavers:,.0f} will leave"
    if roadmap.risk and (hires := roadmap.risk.years.iloc[1]).external_hires_p10 < hires.external_hires_p90:
        about_hires += f". Likely range: {hires.external_hires_p10:,.0f} to {hires.external_hires_p90:,.0f}"
        if year.floater_hires:
            about_hires += " and the floaters"
    actions = [
        ("Hire", year.external_hires + year.floater_hires, about_hires),
        ("Promote", year.promotions, "along the paths" if roadmap.organization._paths else "to the next level"),
    ]
    if year.temporary or today.temporary:
        actions.append(("Contract", year.temporary, f"temporary staff by the year's end; {today.temporary:,.0f} today"))
    for verb, name, remark in (
        ("Redeploy", "redeployed", "whose posts are gone, to other levels"),
        ("Lay off", "layoffs", "whose posts are gone"),
        ("Leave empty", "vacant", "posts at the year's end"),
        ("Keep on", "surplus", "people without a post"),
    ):
        if year[name]:
            actions.append((verb, year[name], remark))
    return [(verb, f"{count:,.0f}", remark) for verb, count, remark in actions]


def forecast_grid(org: Organization, settings: Mapping[str, Any], first_year: int) -> Grid | None:
    """Show the rows of the forecast, or return None if there are none."""
    overall = [] if settings["growth"] is None else [{"year": first_year, "growth": settings["growth"]}]
    rows = [*written(org._forecast), *overall, *settings["forecast"]][:MOST_LEVELS_LISTED]
    keys = [key for key in FORECAST_COLUMNS if any(key in row for row in rows)]

    def cell(key: str, value: Any) -> str:
        return str(value) if isinstance(value, str) or key == "year" else input_text(FORECAST_COLUMNS[key], value)

    cells = [
        [
            cell(key, row.get(key, "all" if key == "scenario" or (key in NAMES and "from" not in row) else ""))
            for key in keys
        ]
        for row in rows
    ]
    headers = [key.removeprefix("limits.").replace("_", " ").capitalize() for key in keys]
    return (
        Grid(headers, cells, len({"year", *SCENARIO_COLUMNS, *NAMES, *ENDS}.intersection(keys)))
        if len(keys) > 1
        else None
    )
