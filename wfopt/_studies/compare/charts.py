"""Draws the charts of a comparison."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from wfopt._presentation.charts import LINE_COLOURS, legend, panels
from wfopt._studies.compare.figures import ComparisonFigures


def comparison_figure(race: ComparisonFigures) -> Figure:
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
