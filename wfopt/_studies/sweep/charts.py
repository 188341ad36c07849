"""Draws the charts of a sweep."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from wfopt._presentation.blocks import printable
from wfopt._presentation.charts import GREY, draw_areas, legend, money_axis, side_by_side
from wfopt._studies.sweep.figures import SweepFigures


def _varied_axis(axes: Axes, grid: SweepFigures) -> None:
    key = grid.varied[0]
    axes.set_xlabel("Premium for temporary staff" if key == "temp_premium" else printable(key))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: grid._as_text(key, value)))


def _series(grid: SweepFigures) -> list[tuple[str, pd.DataFrame]]:
    """Split the points into lines, one for each combination of the keys after the first."""
    first, *others = grid.varied
    points = grid.points.sort_values(first)
    if not others:
        return [("", points)]
    return [(", ".join(f"{value:g}" for value in np.ravel(values)), part) for values, part in points.groupby(others)]


def draw_sweep_cost(axes: Axes, grid: SweepFigures) -> None:
    key, series = grid.varied[0], _series(grid)
    lines = [axes.plot(part[key], part.cost, marker="." if len(part) < 50 else "")[0] for _, part in series]
    names = [name or "Optimal cost" for name, _ in series]
    if len(unsolved := grid.points[grid.points.cost.isna()]):
        lines += axes.plot(
            unsolved[key],
            np.full(len(unsolved), 0.03),
            "x",
            color="#b91c1c",
            transform=axes.get_xaxis_transform(),
        )
        names.append("No plan")
    premium = grid.break_even_premium
    if premium is not None and grid.points[key].min() <= premium <= grid.points[key].max():
        lines.append(axes.axvline(premium, color=GREY, linestyle=":"))
        names.append(f"Break-even, {premium:.1%}")
    if len(lines) <= 12:
        legend(axes, lines, names)
    money_axis(axes, grid.organization, "Cost" + (f", by {', '.join(grid.varied[1:])}" if grid.varied[1:] else ""))
    _varied_axis(axes, grid)


def draw_sweep_mix(axes: Axes, grid: SweepFigures) -> None:
    key, series = grid.varied[0], _series(grid)
    if len(series) == 1:
        points = series[0][1]
        draw_areas(axes, points[key], [points.permanent_share, points.floater_share, points.temporary_share])
    else:
        for _, part in series:
            axes.plot(part[key], part.permanent_share, marker=".")
    axes.set(title="Share of posts" if len(series) == 1 else "Permanent share of posts", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _varied_axis(axes, grid)


def sweep_figure(grid: SweepFigures) -> Figure:
    return side_by_side(grid, draw_sweep_cost, draw_sweep_mix)
