"""Gives a roadmap its summary, charts, page and workbook."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from wfopt._inputs.forecast_file import load_forecast
from wfopt._organization.forecast_rows import ForecastRows
from wfopt._organization.merged_forecast import merged_forecast
from wfopt._presentation.blocks import Block
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.roadmap.risk import assess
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

        return page(self._with_risk()).encode()

    def _with_risk(self) -> Roadmap:
        """Return the roadmap with ranges, playing runs if it has none, because a page always shows them."""
        return (
            self
            if self.risk
            else replace(self, risk=assess(self._risk_inputs, self._risk_inputs.runs_for_a_page, self.settings["seed"]))
        )

    def _sheets(self) -> dict[str, Any]:
        risk = {"risk_by_year": self.risk.years, "risk_by_level": self.risk.levels} if self.risk else {}
        return super()._sheets() | risk | {"_forecast": self._whole_forecast()}

    def _whole_forecast(self) -> ForecastRows:
        """Give all that the roadmap was told of the future as one forecast, from which it can be planned again."""
        table, _, _ = load_forecast(self.settings["forecast"], self.organization._levels)
        _today, *shown = self.years["year"].tolist()
        return merged_forecast(self.organization, self.settings["growth"], table, shown[0], len(shown), self.lookahead)
