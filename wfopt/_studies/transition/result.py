"""Joins the figures of a transition to the ways of showing them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wfopt._presentation.blocks import Block
from wfopt._studies.transition.figures import TransitionFigures
from wfopt._studies.transition.summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Transition(TransitionFigures):
    __doc__ = TransitionFigures.__doc__

    def _summary(self) -> list[Block]:
        return summarise(self)

    def plot(self) -> Figure:
        from wfopt._studies.transition.charts import transition_figure

        return transition_figure(self)
