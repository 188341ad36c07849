"""Draws the charts of a transition."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from wfopt._presentation.blocks import KINDS
from wfopt._presentation.charts import COLOURS, GREY, draw_areas, legend, money_axis, short_number, side_by_side
from wfopt._studies.transition.figures import TransitionFigures


def draw_transition_cost(axes: Axes, path: TransitionFigures) -> None:
    years = path.years
    lines = [
        axes.plot(years.year, years.cost)[0],
        axes.plot(years.year, years.baseline_cost, color=GREY, linestyle="--")[0],
        axes.axhline(path.optimum, color=COLOURS["floaters"], linestyle=":"),
    ]
    legend(axes, lines, ["This path", "No change", "Optimum"])
    axes.set(xlabel="Year", xlim=(0, years.year.max()))
    money_axis(axes, path.organization, "Cost on the way")


def draw_transition_mix(axes: Axes, path: TransitionFigures) -> None:
    draw_areas(axes, path.years.year, [path.years[kind] for kind in KINDS])
    axes.set(title="Staff on the way", xlabel="Year")
    axes.yaxis.set_major_formatter(FuncFormatter(short_number))


def transition_figure(path: TransitionFigures) -> Figure:
    return side_by_side(path, draw_transition_cost, draw_transition_mix)
