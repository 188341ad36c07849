"""Sets several plans side by side, with their differences first. `evaluate`, `whatif` and `tradeoff` share this."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from wfopt._core.issues import InfeasibleError, Issue, Place, WfoptError
from wfopt._core.words import some
from wfopt._model.columns import BUDGET
from wfopt._model.naming import year_name
from wfopt._model.organization import Organization
from wfopt._report.charts import side_by_side
from wfopt._report.sections import assumptions, proof
from wfopt._report.tables import stacked
from wfopt._report.tree import (
    MOST_ROWS,
    MOST_YEARS,
    Block,
    Chart,
    Detail,
    Fold,
    Grid,
    Remark,
    Section,
    money,
    of_staff,
    thinned,
)
from wfopt._report.workbook import Sheets
from wfopt._roadmap import charts
from wfopt._roadmap.advice import MONEY_BASIS, TODAYS_STAFF, recommended_plan
from wfopt._roadmap.front_page import Shown
from wfopt._roadmap.handouts import ACTIONS, YearlyOutput
from wfopt._roadmap.report import ABOUT_CASH, MOST_LEVELS_LISTED, WHAT_IS_COUNTED, about_the_proof, forecast_rows
from wfopt._roadmap.request import Request
from wfopt._roadmap.result import Roadmap
from wfopt._solver.ipopt import VERSION
from wfopt._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 6
_MOST_IN_FRONT = 8
_IN_ALL = {
    "layoffs": "Laid off",
    "voluntary_exits": "Paid exits",
    "redeployed": "Redeployed",
    "external_hires": "Hired",
    "floater_hires": "Floaters hired",
    "promotions": "Promoted",
}
_AT_THE_END = {
    "headcount": "Posts",
    "cut": "Posts cut",
    "trainees": "Trainees",
    "short_time": "Short time",
    "temporary": "Temporary staff",
    "vacant": "Empty posts",
    "surplus": "Surplus staff",
}


@dataclass(frozen=True, eq=False)
class Case:
    """Holds one of the plans that stand side by side. `years`, `levels` and `moves` are as in a roadmap.

    `status` is a roadmap's, or "given" for a plan that was not solved for. If it is "infeasible", "not found" or
    "failed", there is no plan, and `reason` says why. `is_baseline` says that the plan is business as usual.
    `layoffs` are those of the years shown.
    """

    name: str
    status: Literal["optimal", "feasible", "local", "given", "infeasible", "not found", "failed"]
    reason: str = ""
    is_baseline: bool = False
    discounted_cost: float | None = None
    discounted_cost_with_lookahead: float | None = None
    layoffs: float | None = None
    years: pd.DataFrame | None = None
    levels: pd.DataFrame | None = None
    moves: pd.DataFrame | None = None

    @staticmethod
    def of(name: str, outcome: Roadmap | WfoptError, *, as_found: bool = False) -> Case:
        """Make a case of the plan that a roadmap recommends, or of the one `as_found`, or of the lack of one."""
        if isinstance(outcome, InfeasibleError):
            return Case(name, "infeasible" if outcome.proved else "not found", str(outcome))
        if isinstance(outcome, WfoptError):
            return Case(name, "failed", str(outcome))
        plan = outcome if as_found else recommended_plan(outcome)
        figures = plan.discounted_cost, plan.discounted_cost_with_lookahead, float(plan.years.layoffs.sum())
        return Case(name, plan.status, "", plan.is_baseline, *figures, plan.years, plan.levels, plan.moves)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SideBySide(YearlyOutput):
    """Base of the results that hold several `cases`. The other fields are as in a roadmap."""

    _main_table = "_all_levels"

    cases: tuple[Case, ...]
    discount_rate: float
    lookahead: int
    money_basis: Literal["today", "each year"]
    starts_from: Literal["initial", "today", "steady state"]
    settings: dict[str, Any]
    organization: Organization
    _issues: tuple[Issue, ...]
    command: str = ""  # It makes this result again.
    solver: str = field(default=VERSION)
    wfopt_version: str = __version__

    @cached_property
    def _shown(self) -> list[Shown]:
        """List the cases that have a plan."""
        return [
            Shown(case.name, self.organization, case.years, case.levels, case.moves, case.is_baseline)
            for case in self.cases
            if case.years is not None and case.levels is not None and case.moves is not None
        ]

    @property
    def _plan_held(self) -> str:
        return f"These are the plans {some([repr(plan.name) for plan in self._shown], _MOST_NAMED)}."

    def _assumed(self) -> list[str]:
        about_cost = f"The discounted cost counts cash and lost work, at {100 * self.discount_rate:g}% a year."
        return [TODAYS_STAFF[self.starts_from], MONEY_BASIS[self.money_basis], WHAT_IS_COUNTED, about_cost]

    def _caveats_for(self, unit: str) -> list[str]:
        return [remark.text] if (remark := not_proved(self)) else []

    @property
    def _all_levels(self) -> pd.DataFrame:
        return self._stacked("levels")

    def _stacked(self, table: str) -> pd.DataFrame:
        return stacked("case", {case.name: getattr(case, table) for case in self.cases if case.years is not None})

    def _sheets(self) -> Sheets:
        about = [
            {key: value for key, value in vars(case).items() if key not in ("years", "levels", "moves")}
            for case in self.cases
        ]
        tables = {"cases": pd.DataFrame(about)} | {name: self._stacked(name) for name in ("years", "levels", "moves")}
        rows = forecast_rows(self.organization, self.settings, 1)
        found = Sheets.of("cases", tables | vars(self) | {"cases": tables["cases"]}, ())
        return self._for_finance(
            found._replace(
                tables=found.tables | ({"forecast_as_given": pd.DataFrame(rows)} if rows else {}), opens_at_summary=True
            )
        )

    def plot(self) -> Figure:
        return side_by_side(self, partial(charts.draw_cases, "cash"), partial(charts.draw_cases, "staff"))


def as_asked(
    request: Request, study: str, extra: Mapping[str, Any] | None = None, *, has_award: bool
) -> dict[str, Any]:
    """Give the fields that every such result takes from its request. `extra` are the study's own options."""
    return {
        "discount_rate": request.discount_rate,
        "lookahead": request.lookahead,
        "money_basis": "each year" if has_award else "today",
        "starts_from": request.starts_from,
        "settings": request.settings(study),
        "organization": request.organization,
        "command": request.command(study, extra or {}),
    }


def issues_of_cases(issues: Mapping[str, Sequence[Issue]]) -> Iterator[Issue]:
    """Give once what every case notes, and the rest with the name of its case."""
    for name, own in issues.items():
        for issue in own:
            is_general = all(issue in others for others in issues.values())
            yield issue if is_general else issue.at(Place(scenario=name))


def overview(result: SideBySide) -> list[Block]:
    """Tabulate each case's totals, with those that differ first. A case without a plan keeps its column."""
    shown = {each.name: each for each in result._shown}
    if not shown:
        return _without_a_plan(result)
    costs = {case.name: case.discounted_cost for case in result.cases}
    totals = {name: totals_of(plan) | {"Discounted cost": costs[name] or 0.0} for name, plan in shown.items()}
    differing, alike = list[Sequence[str]](), list[Sequence[str]]()
    for label in next(iter(totals.values())):
        cells = {name: f"{own[label]:,.0f}" for name, own in totals.items()}
        if set(cells.values()) - {"0", "-0"} or label.startswith(_IN_ALL["layoffs"]):
            row = [label, *(cells.get(case.name, "no plan") for case in result.cases)]
            (differing if len(set(cells.values())) > 1 else alike).append(row)
    rows = [*differing, *([["The same in each"]] if differing and alike else []), *alike]
    return [
        of_staff(Grid([result.organization.currency, *costs], rows), result.organization.counts),
        *_without_a_plan(result),
    ]


def outcomes(result: SideBySide) -> Block:
    """Sum up each of the first few plans in one row, for the first page."""
    if not (shown := result._shown[:_MOST_IN_FRONT]):
        return None
    last, span = shown[0].last_year, shown[0].span
    rows = [
        [
            plan.name,
            *(plan.money(amount) for amount in (plan.years.cash.iloc[-1], plan.cash)),
            "-" if plan.is_baseline else plan.money(round(plan.usual_cash - plan.cash)),
            *(f"{count:,}" for count in (plan.totals.staff.iloc[-1], plan.totals.layoffs.sum())),
        ]
        for plan in shown
    ]
    more = [[f"... {len(result._shown) - len(shown):,} more"]] * (len(result._shown) > len(shown))
    headers = [
        "Plan",
        f"Cash in {last}",
        f"Cash over {span}",
        "Below business as usual",
        f"Staff in {last}",
        "Laid off",
    ]
    return of_staff(Grid(headers, [*rows, *more]), result.organization.counts)


def totals_of(plan: Shown) -> dict[str, float]:
    """Give the figures by which plans are compared, under their labels."""
    first, last, span = year_name(int(plan.years.year[1])), plan.last_year, plan.span
    return {
        f"Cash in {first}": plan.years.cash[1],
        f"Cash in {last}": plan.years.cash.iloc[-1],
        f"Cash over {span}": plan.cash,
        f"Cash below business as usual over {span}": plan.usual_cash - plan.cash,
        f"Staff in {last}": plan.totals.staff.iloc[-1],
        **{f"{label} in {last}": plan.totals[name].iloc[-1] for name, label in _AT_THE_END.items()},
        **{f"{label} over {span}": plan.totals[name].sum() for name, label in _IN_ALL.items()},
        "Lost work (not cash)": plan.lost_work,
    }


def _without_a_plan(result: SideBySide) -> list[Block]:
    return [
        Section(f"Why '{case.name}' has no plan", *case.reason.splitlines()) for case in result.cases if case.reason
    ]


def next_year(result: SideBySide) -> Block:
    """Show what each case does in the coming year, at each level where any does something."""
    if not (shown := result._shown):
        return None
    tables, rows = [each.next_year for each in shown], list[Sequence[str]]()
    names = [
        f"{row.unit} {row.level}" if result.organization._levels.has_units else row.level
        for row in tables[0].itertuples()
    ]
    for name, action in ACTIONS.items():
        people = np.column_stack([table[name] for table in tables])
        if len(used := np.flatnonzero(people.any(axis=1))):
            rows += [[action], *([names[at], *(f"{count:,}" for count in people[at])] for at in used)]

    def grid(most: int) -> Grid:
        more = [[f"... {len(rows) - most:,} more"]] * (len(rows) > most)
        return of_staff(
            Grid(["Level", *(each.name for each in shown)], [*rows[:most], *more]), result.organization.counts
        )

    title = f"What each does in {year_name(int(shown[0].years.year[1]))}"
    return Section(
        title, Detail(grid(MOST_LEVELS_LISTED), brief=[grid(MOST_ROWS)]) if rows else "Nobody joins or moves."
    )


def year_by_year(result: SideBySide) -> Block:
    """Show each case's cash, staff and layoffs by year."""
    if not (shown := result._shown):
        return None
    labels = ["Today", *map(str, shown[0].years.year[1:])]

    def grid(title: str, columns: dict[str, Any], write: Callable[[Any], str]) -> Grid:
        rows = [[label, *map(write, row)] for label, *row in zip(labels, *columns.values(), strict=True)]
        return Grid([title, *columns], thinned(rows, MOST_YEARS))

    cash = {each.name: each.years.cash for each in shown}
    budgets = [each.years.get(BUDGET) for each in shown]
    if budgets[0] is not None and all(budgets[0].equals(other) for other in budgets):
        cash["Budget "] = budgets[0]
    staff, layoffs = ({each.name: each.totals[name] for each in shown} for name in ("staff", "layoffs"))
    return Section(
        "Year by year",
        Chart(partial(charts.draw_cases, "cash"), result, "Each plan's cash, year by year"),
        Chart(partial(charts.draw_cases, "staff"), result, "Each plan's staff, year by year"),
        grid("Cash", cash, money),
        Fold("Staff at each year's end", grid("Staff", staff, "{:,}".format)),
        Detail(Fold("Layoffs in each year", grid("Layoffs", layoffs, "{:,}".format)))
        if np.any([*layoffs.values()])
        else None,
        Remark(ABOUT_CASH, "quiet"),
        Remark(MONEY_BASIS[result.money_basis], "quiet"),
    )


def not_proved(result: SideBySide) -> Remark | None:
    """Say, beside the figures, which plans are only the best that were found."""
    solved = [case for case in result.cases if case.status in ("optimal", "feasible", "local")]
    names = [f"'{case.name}'" for case in solved if case.status != "optimal"]
    if not names:
        return None
    if len(solved) == 1:
        return Remark("The roadmap is the best found, not proved to be the cheapest.", "quiet")
    which = "These plans" if len(names) == len(solved) else f"The plans for {some(names, _MOST_NAMED)}"
    return Remark(f"{which} are the best found, not proved to be the best there are.", "quiet")


def closing(result: SideBySide, check: str) -> list[Block]:
    """End the report with the assumptions, each case's status, and what the simulator confirmed."""
    org, first_year = result.organization, int(result._shown[0].years.year[1]) if result._shown else 1
    statuses = "; ".join(f"{case.name}: {case.status}" for case in result.cases if case.status != "given")
    return [
        assumptions(
            org,
            result._assumed(),
            forecast_rows(org, result.settings, first_year),
        ),
        proof(
            [f"Status. {statuses}." if statuses else None, *about_the_proof(result), check],
            result.wfopt_version,
            result.solver,
        ),
    ]


def check_of(result: SideBySide) -> str:
    if any(issue.code == "unchecked" for issue in result.issues):
        return "Check: skipped. The simulator has not confirmed these plans."
    return "Check: passed. An independent simulation confirms each plan's staff, limits and costs."
