"""Joins the figures of a comparison to the ways of showing them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wfopt._presentation.blocks import Block
from wfopt._studies.compare.figures import ComparisonFigures
from wfopt._studies.compare.summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(ComparisonFigures):
    __doc__ = ComparisonFigures.__doc__

    def _summary(self) -> list[Block]:
        return summarise(self)

    def plot(self) -> Figure:
        from wfopt._studies.compare.charts import comparison_figure

        return comparison_figure(self)
