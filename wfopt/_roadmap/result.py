"""Gives a roadmap its summary, charts, page and workbook."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from wfopt._inputs.forecast_file import load_forecast
from wfopt._model.doubts import guess_warnings
from wfopt._model.forecast import merged_forecast
from wfopt._model.forecast_rows import ForecastRows
from wfopt._report.tree import Block
from wfopt._roadmap.advice import recommended_plan
from wfopt._roadmap.figures import FEWEST_USED, RoadmapFigures, YearlyPrice
from wfopt._roadmap.ranges import assess
from wfopt._roadmap.report import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Roadmap(RoadmapFigures):
    __doc__ = RoadmapFigures.__doc__

    @property
    def warnings(self) -> tuple[str, ...]:
        """List what may make this roadmap wrong. It rests on a guessed premium only where it has temporary staff."""
        org = self.organization
        is_guessed = ["temp_premium" in dict(row.get("guessed", ())) for row in org._rows]
        temporary = self.levels.temporary.to_numpy().reshape(-1, len(is_guessed))
        if (temporary[:, is_guessed] > FEWEST_USED).any():
            return super().warnings
        needless = guess_warnings(org._rows, org._levels).get("temp_premium")
        return tuple(warning for warning in super().warnings if warning != needless)

    def _summary(self) -> list[Block]:
        return summarise(self)

    def plot(self) -> Figure:
        from wfopt._roadmap.charts import roadmap_figure

        return roadmap_figure(self)

    def _render(self, suffix: str) -> bytes:
        if suffix == ".csv" and self.scenario:
            from wfopt._report.workbook import as_csv

            # The column comes last, so that the others keep their places for programs that count them.
            return as_csv(self.levels.assign(scenario=self.scenario))
        if suffix != ".html":
            return super()._render(suffix)
        from wfopt._roadmap.report import page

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
        shown = recommended_plan(self)
        usual: dict[str, Any] = {}
        if shown is not self:
            usual = {"baseline_years": shown.years}
            if shown.risk:
                usual |= {"baseline_risk_by_year": shown.risk.years, "baseline_risk_by_level": shown.risk.levels}
        others = {"recommended": self.recommended, "_summary_first": True, "_always": {"shadow_prices": YearlyPrice}}
        forecast = {"_forecast": self._whole_forecast()}
        return {"scenario": self.scenario} | super()._sheets() | risk | usual | others | forecast

    def _whole_forecast(self) -> ForecastRows:
        """Give all that the roadmap was told of the future as one forecast, from which it can be planned again."""
        table, _, _ = load_forecast(self.settings["forecast"], self.organization._levels)
        _today, *shown = self.years["year"].tolist()
        return merged_forecast(self.organization, self.settings["growth"], table, shown[0], len(shown), self.lookahead)
