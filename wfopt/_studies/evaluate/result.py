"""Joins the figures of an evaluation to the ways of showing them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wfopt._presentation.blocks import Block
from wfopt._studies.evaluate.figures import EvaluationFigures
from wfopt._studies.evaluate.summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Evaluation(EvaluationFigures):
    __doc__ = EvaluationFigures.__doc__

    def _summary(self) -> list[Block]:
        return summarise(self)

    def plot(self) -> Figure:
        from wfopt._studies.steady.charts import plan_figure

        return plan_figure(self)
