"""Holds the roadmap that users get. Its fields are the keys of its JSON."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, refusal, require_whole
from wfopt._inputs.forecast_file import load_forecast
from wfopt._model.forecast import merged_forecast
from wfopt._model.forecast_rows import ForecastRows
from wfopt._model.organization import Organization
from wfopt._report.output import Start
from wfopt._report.tree import Block
from wfopt._report.workbook import Sheets, as_csv
from wfopt._roadmap.advice import not_proved, recommended_plan
from wfopt._roadmap.charts import roadmap_figure
from wfopt._roadmap.figures import AS_GOOD, FEWEST_USED, staff_table
from wfopt._roadmap.front_page import Shown
from wfopt._roadmap.handouts import YearlyOutput
from wfopt._roadmap.ranges import Risk, for_a_page
from wfopt._roadmap.report import assumed, sheets, summarise
from wfopt._roadmap.solution import RuleGivenWay, Solution, YearlyPrice
from wfopt._roadmap.whole_people import people_on_paths
from wfopt._simulation.check import Verification
from wfopt._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_SET_ASIDE = "the plan that was found, and not business as usual, which is recommended"
_OF_THE_PLAN_FOUND = ("long_short_time", "sheds_then_grows")  # These warnings lapse if it is set aside.


@dataclass(frozen=True, eq=False, repr=False)
class Roadmap(YearlyOutput):
    """Holds a plan for each year from today to the last shown: `years` for the company, and `levels` for each level.

    Staff are counted at a year's end, flows are people a year, and their `cost` is the year's mean per wage period.
    Discounted costs are sums of money. The baseline is business as usual; `is_baseline` says that it is also the
    roadmap, and `baseline_breaks` lists the limits that it breaks. `status` is "local" if nothing proves it cheapest.
    `objective`, `lower_bound` and `gap` are of the program's objective, which includes the steadiness term.
    `minimises_cost` is false if that objective was replaced or edited in Pyomo.
    `risk` is None unless runs were asked for, and `verification` is None if the check was waived.

    `moves` has the people on each path in each coming year, the steps of the ladders included.
    `baseline_levels` is business as usual in the layout of `levels`. `saving_parts` add up to `saving`.
    `saving_if_guesses_hold` is what temporary staff would save besides, if their guessed premium were true.
    `caveats` are those of the `notes` that must be read beside the advice. `fixed` lists the decisions that were
    given, and `cost_of_fix` is what they add to the discounted cost of the roadmap that is free of them. `command`
    makes the roadmap again.

    `money_basis` is "each year" if a pay award raises prices, and otherwise "today". A year's `cash` is the money
    spent in it: its `cost` without `cost_vacancies`, times the wage periods in a year.
    """

    _kind = "roadmap"
    _main_table = "levels"

    status: Literal["optimal", "feasible", "local"]
    discounted_cost: float
    baseline_discounted_cost: float
    discounted_cost_with_lookahead: float
    baseline_discounted_cost_with_lookahead: float
    is_baseline: bool
    baseline_breaks: tuple[str, ...]
    discount_rate: float
    lookahead: int
    starts_from: Literal["initial", "today", "steady state"]
    objective: float
    lower_bound: float | None
    gap: float | None
    starts: tuple[Start, ...]
    verification: Verification | None
    shadow_prices: tuple[YearlyPrice, ...]
    duals: dict[str, float]
    embedded: bool
    solver: str
    settings: dict[str, Any]
    _issues: tuple[Issue, ...]
    years: pd.DataFrame
    levels: pd.DataFrame
    risk: Risk | None
    organization: Organization
    _solution: Solution  # None in a roadmap that was read from a file
    wfopt_version: str = __version__
    minimises_cost: bool = True
    baseline_levels: pd.DataFrame | None = None
    saving_parts: dict[str, float] | None = None
    saving_if_guesses_hold: float | None = None
    rules_given_way: tuple[RuleGivenWay, ...] = ()
    caveats: tuple[str, ...] = ()
    money_basis: Literal["today", "each year"] = "today"
    moves: pd.DataFrame | None = None
    fixed: pd.DataFrame | None = None
    cost_of_fix: float | None = None
    cost_of_fix_with_lookahead: float | None = None
    command: str = ""

    @property
    def scenario(self) -> str | None:
        """Name the forecast's scenario that was planned. It is None if there is none, or if several were mixed."""
        return self.settings.get("scenario")

    @property
    def recommended(self) -> Literal["roadmap", "baseline"]:
        """Name the plan to follow. It is business as usual if that keeps the limits and next to nothing is saved."""
        is_as_good = self.minimises_cost and not self.baseline_breaks and min(self._shares_saved) < AS_GOOD
        return "baseline" if is_as_good else "roadmap"

    @property
    def holds(self) -> str:
        """Say which plan `years`, `levels` and `moves` hold."""
        if self.is_baseline:
            return "business as usual, which is recommended"
        return "the roadmap, which is recommended" if self.recommended == "roadmap" else _SET_ASIDE

    @cached_property
    def _shown(self) -> list[Shown]:
        plan = recommended_plan(self)
        if plan.moves is None or "cash" not in plan.years:
            return []
        name = "Business as usual" if plan.is_baseline else "Roadmap"
        return [Shown(name, plan.organization, plan.years, plan.levels, plan.moves, plan.is_baseline)]

    @property
    def _plan_held(self) -> str:
        if self.holds == _SET_ASIDE and self._shown:
            return (
                "This is business as usual, which is recommended. Only the sheets Levels, Years and Moves of the "
                "whole workbook hold the plan that was found."
            )
        return f"This is {self.holds}."

    def _assumed(self) -> list[str]:
        return list(assumed(self))

    def _caveats_for(self, unit: str) -> list[str]:
        return not_proved(recommended_plan(self))

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Say in a last column if a table holds a plan that is not recommended."""
        return table.assign(plan=_SET_ASIDE) if self.holds == _SET_ASIDE else table

    def _on_paths(self, *, as_usual: bool = False) -> Array:
        """Give the people on each path by year, from today. A roadmap that was stored without them has only ladders."""
        paths, years = self.organization._levels.paths, len(self.years)
        if self.moves is None:
            return self.levels.promotions.to_numpy(float).reshape(years, -1)[:, paths.source]
        return people_on_paths(self.moves, self.years, "baseline_people" if as_usual else "people")

    @property
    def _shares_saved(self) -> tuple[float, float]:
        """Give the share of the baseline cost that is saved over the years shown, and with the look-ahead."""
        shown, in_all = self.baseline_discounted_cost, self.baseline_discounted_cost_with_lookahead
        return self.saving / (shown or math.inf), self.saving_with_lookahead / (in_all or math.inf)

    @property
    def saving(self) -> float:
        """Give the discounted saving against business as usual over the years shown."""
        return self.baseline_discounted_cost - self.discounted_cost

    @property
    def saving_with_lookahead(self) -> float:
        return self.baseline_discounted_cost_with_lookahead - self.discounted_cost_with_lookahead

    @property
    def start_spread(self) -> float:
        """Measure how far the worst start that converged ended from the best, as a share of the objective."""
        objectives = [start.objective for start in self.starts if start.objective is not None]
        return (max(objectives) - min(objectives)) / (max(map(abs, objectives)) or 1.0)

    def staff(self, year: int) -> pd.DataFrame:
        """Give the staff of the plan that was found at a year's end, by level and seniority, as `initial` takes them.

        The table also has that year's posts and prices, so that a roadmap which starts from it continues this one.
        """
        if self._solution is None:
            message = "A roadmap that was read from a file does not hold the seniority of its staff."
            raise refusal("not_stored", message, "Plan it again with start=, or save staff(year) as a CSV beside it.")
        first, last = self.years.year.iloc[[0, -1]].tolist()
        require_whole("year", year, first, last)
        return staff_table(self._solution, year - first)

    def to_dict(self) -> dict[str, Any]:
        derived = ("scenario", "saving", "saving_with_lookahead", "start_spread", "recommended", "holds")
        return super().to_dict() | {key: getattr(self, key) for key in derived}

    @property
    def issues(self) -> tuple[Issue, ...]:
        """List the notes and the warnings. A roadmap rests on a guessed premium only where it has temporary staff."""
        is_guessed = ["temp_premium" in dict(row.get("guessed", ())) for row in self.organization._rows]
        temporary = self.levels.temporary.to_numpy().reshape(-1, len(is_guessed))
        issues = tuple(
            each for each in super().issues if each.code not in _OF_THE_PLAN_FOUND or self.recommended == "roadmap"
        )
        if (temporary[:, is_guessed] > FEWEST_USED).any():
            return issues
        return tuple(each for each in issues if (each.code, each.place.column) != ("guessed", "temp_premium"))

    def _summary(self) -> list[Block]:
        return summarise(self)

    def _page_summary(self) -> list[Block]:
        return summarise(self._with_risk())

    def _sheets(self) -> Sheets:
        return self._for_finance(sheets(self))

    def plot(self) -> Figure:
        return roadmap_figure(self)

    def _render(self, suffix: str) -> bytes:
        if suffix == ".csv":
            # These columns come last, so that the others keep their places for programs that count them.
            about: dict[str, Any] = {"scenario": self.scenario} if self.scenario else {}
            return as_csv(
                self._labelled(self.levels).assign(
                    **about, **({} if self.settings.get("rules", True) else {"rules": False})
                )
            )
        return super()._render(suffix)

    def _with_risk(self) -> Roadmap:
        """Return the roadmap with ranges, playing runs if it has none, because a page always shows them."""
        return self if self.risk else replace(self, risk=for_a_page(self._solution))

    def _whole_forecast(self) -> ForecastRows:
        """Give all that the roadmap was told of the future as one forecast, from which it can be planned again."""
        table, _, _ = load_forecast(self.settings["forecast"], self.organization._levels)
        _today, *shown = self.years["year"].tolist()
        return merged_forecast(self.organization, self.settings["growth"], table, shown[0], len(shown), self.lookahead)
