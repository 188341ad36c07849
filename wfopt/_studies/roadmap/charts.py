"""Charts of a roadmap."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from wfopt._presentation.charts import COLOURS, GREY, LINE_COLOURS, legend, money_axis, panels, short_number
from wfopt._studies.roadmap.figures import RoadmapFigures


def roadmap_figure(plan: RoadmapFigures) -> Figure:
    with panels(2, 2) as grid:
        for axes, draw in zip(grid.flat, (draw_staff, draw_moves, draw_cost, draw_saving), strict=True):
            draw(axes, plan)
    return axes.figure


def draw_staff(axes: Axes, plan: RoadmapFigures) -> None:
    years = plan.years
    colours = COLOURS | {"vacant": "#d9dee5"}
    kinds = [kind for kind in colours if years[kind].max() >= 0.05]
    areas = axes.stackplot(
        years.year, *(years[kind] for kind in kinds or ["permanent"]), colors=[colours[kind] for kind in kinds] or None
    )
    posts = axes.plot(years.year, years.headcount, color="#111827", linewidth=1.2)
    legend(axes, [*areas[: len(kinds)], *posts], [*(kind.title() for kind in kinds), "Posts"])
    _frame(axes, plan, "Staff at the year's end", since=0)


def draw_moves(axes: Axes, plan: RoadmapFigures) -> None:
    years = plan.years[1:]
    moves = {"Hired": years.external_hires, "Promoted": years.promotions, "Leave": years.leavers}
    if years.floater_hires.max() >= 0.05:
        moves["Floaters hired"] = years.floater_hires
    if years.layoffs.max() >= 0.05:
        moves["Laid off"] = years.layoffs
    lines = [axes.plot(years.year, people, marker="." * (len(years) < 40))[0] for people in moves.values()]
    for line, name in zip(lines[::2], ("external_hires", "leavers"), strict=False):
        _draw_band(axes, plan, name, line.get_color(), since=1)
    legend(axes, lines, list(moves), 4)
    axes.set_ylim(bottom=0)
    _frame(axes, plan, "People a year" + ", with 80% of runs" * bool(plan.risk), since=1)


def draw_cost(axes: Axes, plan: RoadmapFigures) -> None:
    years = plan.years
    lines = [
        axes.plot(years.year, years.cost)[0],
        axes.plot(years.year, years.baseline_cost, color=GREY, linestyle="--")[0],
    ]
    bands = _draw_band(axes, plan, "cost", lines[0].get_color(), since=0)
    legend(axes, [*lines, *bands], ["Roadmap", _baseline_label(plan), *["80% of runs"] * len(bands)])
    _frame(axes, plan, "", since=0)
    money_axis(axes, plan.organization, "Cost")


def draw_saving(axes: Axes, plan: RoadmapFigures) -> None:
    years = plan.years[1:]
    part = (1 - years.cost / years.baseline_cost.where(years.baseline_cost > 0)).fillna(0)
    axes.bar(years.year, part, color=np.where(part >= 0, COLOURS["floaters"], "#b4436c"))
    axes.axhline(0, color=GREY, linewidth=0.8)
    if plan.is_baseline:
        axes.text(0.5, 0.6, "None: it is the roadmap", color=GREY, ha="center", transform=axes.transAxes)
    # A saving that is lost in the noise must look small.
    axes.set_ylim(min(1.1 * part.min(), -0.005), max(1.1 * part.max(), 0.005))
    _frame(axes, plan, f"Saving against {_baseline_label(plan).lower()}", since=1, margin=0.6)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def draw_range(name: str, title: str, axes: Axes, plan: RoadmapFigures) -> None:
    """Of one of the risk's figures, in people."""
    bands = _draw_band(axes, plan, name, LINE_COLOURS[0], since=1)
    lines = axes.plot(plan.years.year[1:], plan.risk.years[f"{name}_p50"][1:], marker=".") if plan.risk else []
    legend(axes, [*lines, *bands], ["Middle run", "80% of runs"])
    axes.set_ylim(0, max(axes.get_ylim()[1], 5))
    _frame(axes, plan, title, since=1)


def _draw_band(axes: Axes, plan: RoadmapFigures, name: str, colour: Any, since: int) -> list[Any]:
    if plan.risk is None:
        return []
    years = plan.risk.years[since:]
    return [
        axes.fill_between(years.year, years[f"{name}_p10"], years[f"{name}_p90"], color=colour, alpha=0.18, linewidth=0)
    ]


def _baseline_label(plan: RoadmapFigures) -> str:
    return "As usual (breaks a limit)" if plan.baseline_breaks else "Business as usual"


def _frame(axes: Axes, plan: RoadmapFigures, title: str, since: int, margin: float = 0.0) -> None:
    first, last = plan.years.year[since], plan.years.year.max()
    margin = margin or 0.3 * since
    axes.set(title=title, xlim=(first - margin, last + margin))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}" if last > 1000 else f"Year {year:.0f}"))
    axes.yaxis.set_major_formatter(FuncFormatter(short_number))
