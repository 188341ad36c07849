"""Charts of a roadmap."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from wfopt._presentation.charts import COLOURS, GREY, legend, money_axis, panels, short_number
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
    moves = {"Hired": years.external_hires + years.floater_hires, "Promoted": years.promotions, "Leave": years.leavers}
    if years.layoffs.max() >= 0.05:
        moves["Laid off"] = years.layoffs
    lines = [axes.plot(years.year, people, marker="." * (len(years) < 40))[0] for people in moves.values()]
    legend(axes, lines, list(moves), 4)
    axes.set_ylim(bottom=0)
    _frame(axes, plan, "People a year", since=1)


def draw_cost(axes: Axes, plan: RoadmapFigures) -> None:
    years = plan.years
    lines = [
        axes.plot(years.year, years.cost)[0],
        axes.plot(years.year, years.baseline_cost, color=GREY, linestyle="--")[0],
    ]
    legend(axes, lines, ["Roadmap", _usual(plan)])
    _frame(axes, plan, "", since=0)
    money_axis(axes, plan.organization, "Cost")


def draw_saving(axes: Axes, plan: RoadmapFigures) -> None:
    years = plan.years[1:]
    part = (1 - years.cost / years.baseline_cost.where(years.baseline_cost > 0)).fillna(0)
    axes.bar(years.year, part, color=np.where(part >= 0, COLOURS["floaters"], "#b4436c"))
    axes.axhline(0, color=GREY, linewidth=0.8)
    # A saving that is lost in the noise must look small.
    axes.set_ylim(min(1.1 * part.min(), -0.005), max(1.1 * part.max(), 0.005))
    _frame(axes, plan, f"Saving against {_usual(plan).lower()}", since=1, margin=0.6)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _usual(plan: RoadmapFigures) -> str:
    return "As usual (breaks a limit)" if plan.baseline_breaks else "Business as usual"


def _frame(axes: Axes, plan: RoadmapFigures, title: str, since: int, margin: float = 0.0) -> None:
    first, last = plan.years.year[since], plan.years.year.max()
    margin = margin or 0.3 * since
    axes.set(title=title, xlim=(first - margin, last + margin))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}" if last > 1000 else f"Year {year:.0f}"))
    axes.yaxis.set_major_formatter(FuncFormatter(short_number))
