"""Holds the hedge that users get. Its fields are the keys of its JSON."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from wfopt._core.issues import Issue
from wfopt._inputs.forecast_file import load_forecast
from wfopt._model.forecast import merged_forecast
from wfopt._model.organization import Organization
from wfopt._model.rows import Row
from wfopt._model.scenarios import in_scenario
from wfopt._report.output import Start
from wfopt._report.tree import Block
from wfopt._report.workbook import Sheets
from wfopt._roadmap.charts import hedge_figure
from wfopt._roadmap.figures import DECIDED
from wfopt._roadmap.front_page import Shown
from wfopt._roadmap.handouts import YearlyOutput
from wfopt._roadmap.hedge_report import NOT_PROVED, assumed, sheets, summarise
from wfopt._roadmap.ranges import Risk
from wfopt._roadmap.solution import RuleGivenWay
from wfopt._roadmap.whole_people import WholePeople
from wfopt._simulation.check import Verification
from wfopt._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class ScenarioPlan:
    """Holds the hedged plan if one scenario comes true. `years`, `levels`, `moves` and `risk` are as in a roadmap.

    The figures named `own_` are those of the roadmap that knew this future from the start. `sheds_more_alone` says that
    in the shared years, that roadmap sheds people whom another scenario needs.
    """

    name: str
    probability: float
    discounted_cost: float
    own_discounted_cost: float
    discounted_cost_with_lookahead: float
    own_discounted_cost_with_lookahead: float
    own_next_year: dict[str, float]
    sheds_more_alone: bool
    verification: Verification | None
    years: pd.DataFrame
    levels: pd.DataFrame
    moves: pd.DataFrame
    risk: Risk | None


@dataclass(frozen=True, eq=False, repr=False)
class Hedge(YearlyOutput):
    """Holds a plan for each of the `scenarios`. Their hires, moves and layoffs agree for the first `commit_years`.

    `decisions` has those in whole people. `regrets` has the discounted cost if the first years `follow` one scenario's
    own roadmap and another `happens`. Where there is no such plan, the cost is NaN, and `outcome` and `reason` say why.
    Discounted costs are over the years shown, unless they are named `_with_lookahead`. The other fields are as in a
    roadmap.
    """

    _kind = "hedge"
    _main_table = "decisions"

    status: Literal["optimal", "feasible", "local"]
    commit_years: int
    scenarios: tuple[ScenarioPlan, ...]
    regrets: pd.DataFrame
    discount_rate: float
    lookahead: int
    money_basis: Literal["today", "each year"]
    starts_from: Literal["initial", "today", "steady state"]
    gap: float | None
    starts: tuple[Start, ...]
    embedded: bool
    minimises_cost: bool
    solver: str
    settings: dict[str, Any]
    rules_given_way: tuple[RuleGivenWay, ...]
    caveats: tuple[str, ...]
    _issues: tuple[Issue, ...]
    organization: Organization
    wfopt_version: str = __version__
    fixed: pd.DataFrame | None = None
    cost_of_fix: float | None = None
    cost_of_fix_with_lookahead: float | None = None
    command: str = ""

    @property
    def expected_discounted_cost(self) -> float:
        return self._expected("discounted_cost")

    @property
    def expected_discounted_cost_with_lookahead(self) -> float:
        return self._expected("discounted_cost_with_lookahead")

    @property
    def decisions(self) -> pd.DataFrame:
        """Give each level's hires, moves out and layoffs in the shared years, in whole people."""
        levels, count = self._whole.levels, len(self.organization._levels)
        return levels[["year", "unit", "level", *DECIDED]][count : count * (self.commit_years + 1)].reset_index(
            drop=True
        )

    def _expected(self, figure: str) -> float:
        return sum(scenario.probability * getattr(scenario, figure) for scenario in self.scenarios)

    def _expected_following(self, figure: str = "discounted_cost") -> dict[str, float]:
        """Give the expected cost of each scenario's own first years. It is NaN if some future then has no plan."""
        costs = self.regrets[figure].to_numpy(float).reshape(len(self.scenarios), -1)
        expected = costs @ [scenario.probability for scenario in self.scenarios]
        return {scenario.name: float(cost) for scenario, cost in zip(self.scenarios, expected, strict=True)}

    @cached_property
    def _shown(self) -> list[Shown]:
        return [
            Shown(f"If {each.name} comes", self.organization, each.years, each.levels, each.moves)
            for each in self.scenarios
        ]

    @cached_property
    def _deciding(self) -> list[Shown]:
        """Give the likeliest scenario, whose shared years stand for all."""
        likeliest = max(range(len(self.scenarios)), key=lambda at: self.scenarios[at].probability)
        return [replace(self._shown[likeliest], name="In any future")]

    @property
    def _whole(self) -> WholePeople:
        return self._deciding[0].in_whole_people

    @property
    def _plan_held(self) -> str:
        return "This is the hedge, as it turns out in each future."

    def _assumed(self) -> list[str]:
        return assumed(self)

    def _caveats_for(self, unit: str) -> list[str]:
        return [NOT_PROVED] * (self.status != "optimal")

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "expected_discounted_cost": self.expected_discounted_cost,
            "expected_discounted_cost_with_lookahead": self.expected_discounted_cost_with_lookahead,
            "decisions": self.decisions.to_dict("records"),
        }

    def _summary(self) -> list[Block]:
        return summarise(self)

    def _sheets(self) -> Sheets:
        return self._for_finance(sheets(self))

    def plot(self) -> Figure:
        return hedge_figure(self)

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
