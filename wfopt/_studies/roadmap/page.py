"""A roadmap for a board: one self-contained HTML page that starts with what to do next year."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from wfopt._organization.columns import NAMES
from wfopt._organization.forecast_rows import FORECAST_COLUMNS, LONGEST_ROADMAP, written
from wfopt._presentation.blocks import Grid, shortened
from wfopt._presentation.charts import inline_chart
from wfopt._presentation.html import render
from wfopt._presentation.inputs import input_text, inputs_of
from wfopt._studies.roadmap.charts import draw_cost, draw_moves, draw_range, draw_saving, draw_staff
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.roadmap.risk_summary import chance_sentence, risk_grid, risk_sentences
from wfopt._studies.roadmap.summary import (
    check_sentence,
    coming_year,
    cost_grid,
    next_year_grid,
    oddities,
    price_caveat,
    saving_sentences,
    staff_grid,
    status_sentence,
    today_sentence,
    verdict,
)
from wfopt._studies.roadmap.whole_people import in_whole_people

_MOST_LEVELS_LISTED = 700
_MOST_LEVELS_BY_YEAR = 100
_MOST_PRICES = 10


def page(plan: RoadmapFigures) -> str:
    org, levels = plan.organization, plan.organization._levels
    whole = in_whole_people(plan.levels, levels)
    prices = [price.sentence for price in plan.shadow_prices]
    by_level = [
        (levels.label(at), staff_grid(whole[at :: len(levels)]))
        for at in range(len(levels) * (len(levels) <= _MOST_LEVELS_BY_YEAR))
    ]
    draws: dict[str, Callable[..., None]] = {"staff": draw_staff, "moves": draw_moves, "cost": draw_cost}
    if not plan.is_baseline:
        draws["saving"] = draw_saving
    if risk := plan.risk:
        draws["hires"] = partial(draw_range, "external_hires", "Hires a year")
        if risk.years.unfilled_p90.max() >= 0.5:
            draws["unfilled"] = partial(draw_range, "unfilled", "Empty posts")
    return render(
        __package__,
        "page.html",
        plan=plan,
        org=org,
        version=plan.wfopt_version,
        solver=plan.solver,
        coming_year=coming_year(plan),
        actions=_actions(whole, plan),
        next_year=next_year_grid(plan, whole, _MOST_LEVELS_LISTED),
        verdict=verdict(plan),
        savings=saving_sentences(plan),
        oddities=oddities(plan),
        chance=risk and chance_sentence(plan, risk),
        risk=risk and risk_sentences(plan, risk),
        risk_grid=risk and risk_grid(risk, LONGEST_ROADMAP),
        status=status_sentence(plan),
        check=check_sentence(plan),
        today=today_sentence(plan),
        charts={name: inline_chart(draw, plan) for name, draw in draws.items()},
        staff=staff_grid(whole, LONGEST_ROADMAP),
        costs=cost_grid(plan, LONGEST_ROADMAP),
        by_level=by_level,
        price_caveat=price_caveat(plan),
        prices=prices[:_MOST_PRICES],
        more_prices=shortened(prices[_MOST_PRICES:], _MOST_LEVELS_LISTED),
        forecast=_forecast_grid(plan),
        **inputs_of(org),
    )


def _actions(whole: pd.DataFrame, plan: RoadmapFigures) -> list[tuple[str, str, str]]:
    """A verb, a number of people, and a remark."""
    today, year = (whole[whole.year == label].sum(numeric_only=True) for label in plan.years.year[:2])
    actions = [
        ("Hire", year.external_hires + year.floater_hires, f"from outside; about {year.leavers:,.0f} will leave"),
        ("Promote", year.promotions, "by one level"),
    ]
    if plan.risk:
        hires = plan.risk.years.iloc[1]
        likely = f"{actions[0][2]}. Likely range: {hires.external_hires_p10:,.0f} to {hires.external_hires_p90:,.0f}"
        actions[0] = (*actions[0][:2], likely + " and the floaters" * bool(year.floater_hires))
    if year.temporary or today.temporary:
        actions.append(("Contract", year.temporary, f"temporary staff by the year's end; {today.temporary:,.0f} today"))
    for verb, name, remark in (
        ("Lay off", "layoffs", "whose posts are gone"),
        ("Leave empty", "vacant", "posts at the year's end"),
        ("Keep on", "surplus", "people without a post"),
    ):
        if year[name]:
            actions.append((verb, year[name], remark))
    return [(verb, f"{count:,.0f}", remark) for verb, count, remark in actions]


def _forecast_grid(plan: RoadmapFigures) -> Grid | None:
    overall = (
        [] if plan.settings["growth"] is None else [{"year": plan.years.year[1], "growth": plan.settings["growth"]}]
    )
    rows = [*written(plan.organization._forecast), *overall, *plan.settings["forecast"]][:_MOST_LEVELS_LISTED]
    keys = [key for key in FORECAST_COLUMNS if any(key in row for row in rows)]

    def cell(key: str, value: Any) -> str:
        return str(value) if isinstance(value, str) or key == "year" else input_text(FORECAST_COLUMNS[key], value)

    cells = [[cell(key, row.get(key, "all" if key in NAMES else "")) for key in keys] for row in rows]
    headers = [key.removeprefix("limits.").replace("_", " ").capitalize() for key in keys]
    return Grid(headers, cells, len({"year", *NAMES}.intersection(keys))) if len(keys) > 1 else None
