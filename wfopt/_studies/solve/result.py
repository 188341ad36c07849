"""Joins the figures of a solve to the ways of showing them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wfopt._presentation.blocks import Block
from wfopt._studies.solve.figures import ResultFigures
from wfopt._studies.solve.summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(ResultFigures):
    __doc__ = ResultFigures.__doc__

    def _summary(self) -> list[Block]:
        return summarise(self)

    def plot(self) -> Figure:
        from wfopt._studies.steady.charts import plan_figure

        return plan_figure(self)

    def _render(self, suffix: str) -> bytes:
        if suffix != ".html":
            return super()._render(suffix)
        from wfopt._studies.solve.page import page

        return page(self).encode()
