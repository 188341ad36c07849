"""Draws the charts of a hedge, with a line for each scenario."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wfopt._report.charts import legend, money_axis, side_by_side
from wfopt._roadmap.charts import frame_years

if TYPE_CHECKING:
    from wfopt._roadmap.hedge_result import Hedge


def hedge_figure(hedge: Hedge) -> Figure:
    return side_by_side(hedge, draw_staff, draw_hires, draw_cost)


def draw_staff(axes: Axes, hedge: Hedge) -> None:
    """Draw each scenario's employees, and its posts as a dotted line."""
    lines = _draw(axes, hedge, "Employees, and posts (dotted)", 0, lambda years: years.permanent + years.floaters)
    for line, scenario in zip(lines, hedge.scenarios, strict=True):
        axes.plot(scenario.years.year, scenario.years.headcount, color=line.get_color(), linestyle=":")


def draw_hires(axes: Axes, hedge: Hedge) -> None:
    _draw(axes, hedge, "Hires a year", 1, lambda years: years.external_hires + years.floater_hires)
    axes.set_ylim(bottom=0)


def draw_cost(axes: Axes, hedge: Hedge) -> None:
    _draw(axes, hedge, "", 0, lambda years: years.cost)
    money_axis(axes, hedge.organization, "Cost")


def _draw(axes: Axes, hedge: Hedge, title: str, since: int, figure: Callable[[pd.DataFrame], Any]) -> list[Any]:
    """Draw one figure of every scenario, from today if `since` is 0 and from the coming year if it is 1."""
    tables = [scenario.years[since:] for scenario in hedge.scenarios]
    lines = [axes.plot(years.year, figure(years), marker=".")[0] for years in tables]
    legend(axes, lines, [scenario.name for scenario in hedge.scenarios])
    frame_years(axes, title, tables[0].year.min(), tables[0].year.max(), 0.3)
    return lines
