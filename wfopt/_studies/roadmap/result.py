"""The result of a roadmap."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wfopt._presentation.blocks import Block
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.roadmap.summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Roadmap(RoadmapFigures):
    __doc__ = RoadmapFigures.__doc__

    def _summary(self) -> list[Block]:
        return summarise(self)

    def plot(self) -> Figure:
        from wfopt._studies.roadmap.charts import roadmap_figure

        return roadmap_figure(self)

    def _render(self, suffix: str) -> bytes:
        if suffix != ".html":
            return super()._render(suffix)
        from wfopt._studies.roadmap.page import page

        return page(self).encode()
