"""Joins the figures of a sweep to the ways of showing them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wfopt._presentation.blocks import Block
from wfopt._studies.sweep.figures import SweepFigures
from wfopt._studies.sweep.summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep(SweepFigures):
    __doc__ = SweepFigures.__doc__

    def _summary(self) -> list[Block]:
        return summarise(self)

    def plot(self) -> Figure:
        from wfopt._studies.sweep.charts import sweep_figure

        return sweep_figure(self)
