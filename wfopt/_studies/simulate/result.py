"""Joins the figures of a simulation to the ways of showing them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wfopt._presentation.blocks import Block
from wfopt._studies.simulate.figures import SimulationFigures
from wfopt._studies.simulate.summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Simulation(SimulationFigures):
    __doc__ = SimulationFigures.__doc__

    def _summary(self) -> list[Block]:
        return summarise(self)

    def plot(self) -> Figure:
        from wfopt._studies.simulate.charts import simulation_figure

        return simulation_figure(self)
