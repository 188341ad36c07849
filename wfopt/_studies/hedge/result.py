"""Gives a hedge its summary, charts, page and workbook."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from wfopt._inputs.forecast_file import load_forecast
from wfopt._organization.merged_forecast import merged_forecast
from wfopt._organization.rows import Row
from wfopt._organization.scenarios import in_scenario
from wfopt._presentation.blocks import Block
from wfopt._studies.hedge.figures import HedgeFigures
from wfopt._studies.hedge.summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BY_SCENARIO = (
    "probability",
    "discounted_cost",
    "own_discounted_cost",
    "discounted_cost_with_lookahead",
    "own_discounted_cost_with_lookahead",
)


class Hedge(HedgeFigures):
    __doc__ = HedgeFigures.__doc__

    def _summary(self) -> list[Block]:
        return summarise(self)

    def plot(self) -> Figure:
        from wfopt._studies.hedge.charts import hedge_figure

        return hedge_figure(self)

    def _render(self, suffix: str) -> bytes:
        if suffix != ".html":
            return super()._render(suffix)
        from wfopt._studies.hedge.page import page

        return page(self).encode()

    def _sheets(self) -> dict[str, Any]:
        scenarios = [
            {"scenario": each.name} | {key: getattr(each, key) for key in _BY_SCENARIO} for each in self.scenarios
        ]
        tables = {"decisions": self.decisions, "scenarios": pd.DataFrame(scenarios), "regrets": self.regrets}
        for name in ("years", "levels", "moves"):
            tables[name] = _stacked({each.name: getattr(each, name) for each in self.scenarios})
        if risks := {each.name: each.risk.years for each in self.scenarios if each.risk}:
            tables["risk_by_year"] = _stacked(risks)
        figures = {key: value for key, value in super()._sheets().items() if key not in tables}
        expected = {"expected_discounted_cost": self.expected_discounted_cost}
        return tables | expected | figures | {"_summary_first": True, "_forecast": self._whole_forecast()}

    def _whole_forecast(self) -> list[Row]:
        """Give all that the hedge was told of each future as one forecast, from which it can be planned again."""
        org, rows = self.organization, []
        table = load_forecast(self.settings["forecast"], org._levels).rows
        _today, *shown = self.scenarios[0].years["year"].tolist()
        for each in self.scenarios:
            own = replace(org, _forecast=in_scenario(org._forecast, each.name))
            merged = merged_forecast(
                own, self.settings["growth"], in_scenario(table, each.name), shown[0], len(shown), self.lookahead
            )
            about = {"scenario": each.name, "probability": each.probability}
            rows += [about | row for row in merged or [{"year": shown[0]}]]
        return rows


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["scenario", None]).reset_index(level="scenario").reset_index(drop=True)
