"""Joins the figures of the paper's tables to the ways of showing them."""

from __future__ import annotations

from wfopt._presentation.blocks import Block
from wfopt._studies.paper.figures import PaperFigures
from wfopt._studies.paper.summary import summarise


class Paper(PaperFigures):
    __doc__ = PaperFigures.__doc__

    def _summary(self) -> list[Block]:
        return summarise(self)
