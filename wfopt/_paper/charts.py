"""Draws the charts of a simulation and of a comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from wfopt._report.charts import LINE_COLOURS, figure_legend, grades, legend, panels

if TYPE_CHECKING:
    from wfopt._paper.compare import Comparison
    from wfopt._paper.simulate import Simulation


def simulation_figure(run: Simulation) -> Figure:
    grade = grades(run.final)

    def summed(table: pd.DataFrame, along: str, column: str) -> pd.DataFrame:
        repeated = grade[np.arange(len(table)) % len(grade)]
        return table.groupby([table[along].to_numpy(), repeated], observed=True)[column].sum(min_count=1).unstack()

    ready, posts = summed(run.series, "time", "ready"), summed(run.series, "time", "headcount")
    last = run.profiles[run.profiles.time == run.profiles.time.max()]
    tables = {
        "Ready for promotion, share of the level": ready / posts,
        "Promotions a year per ready person": summed(run.series, "time", "promotions") / ready,
        "External hires a year per post": summed(run.series, "time", "external_hires") / posts,
        f"People per year of seniority, year {run.years:g}": summed(last, "seniority", "density"),
    }
    # The run is long enough to settle to four digits, and what can be seen happens early on.
    moving = pd.concat(list(tables.values())[:3], axis=1).fillna(0)
    unsettled = moving.index[((moving - moving.iloc[-1]).abs() > 0.01 * moving.abs().max() + 1e-9).any(axis=1)]
    horizon = min(run.years, max(1.5 * max(unsettled, default=0), 10)) if run.settled else run.years
    with panels(2, 2, 2.9) as grid:
        for axes, (title, table) in zip(grid.flat, tables.items(), strict=True):
            lines = axes.plot(table.index, table.to_numpy())
            axes.set(title=title, xlabel="Year", xlim=(0, horizon))
        axes.set(xlabel="Years in the level", xlim=(0, table.index.max()))
        figure_legend(axes.figure, lines, list(table.columns), "Level")
    return axes.figure


def comparison_figure(race: Comparison) -> Figure:
    with panels(1, 1, 3.6) as axes:
        lines = []
        for method, colour in zip(race.methods, LINE_COLOURS, strict=False):
            for history in method.histories:
                gap = np.maximum(np.array(history, dtype=float) / race.optimum - 1, 1e-10)
                (line,) = axes.plot(np.arange(1, len(gap) + 1), gap, color=colour, alpha=0.6, linewidth=1)
            lines.append(line)
        if not np.isfinite(axes.dataLim.ymin):  # no run found a feasible plan
            axes.set_ylim(1e-3, 1)
        axes.set(yscale="log", title="Excess over the certified optimum", xlabel="Generation")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0e}"))
        legend(axes, lines, [method.name for method in race.methods])
    return axes.figure
