"""Makes what every yearly result can hand on: the workbook for finance, and a pack for each unit's manager.

A pack is built from its unit's rows alone, so that no other unit's figure can reach it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, note, refusal, warnings_among
from wfopt._core.words import counted, some
from wfopt._model.columns import DEFAULT_UNIT
from wfopt._model.doubts import FEWEST_BEHIND_A_FIGURE
from wfopt._model.naming import end_name, short_end, year_name
from wfopt._report.files import PICTURE_FILES, TABLE_FILES
from wfopt._report.output import Output
from wfopt._report.tree import Block, Grid, Headline, Remark, Report, Section, money, of_staff
from wfopt._report.workbook import Line, Sheets, statements_as_xlsx
from wfopt._roadmap import finance
from wfopt._roadmap import front_page as front
from wfopt._roadmap.front_page import Shown

ACTIONS = {
    "external_hires": "Hire",
    "floater_hires": "Hire floaters",
    "promotions": "Promote out",
    "redeployed": "Redeploy out",
    "layoffs": "Lay off",
    "voluntary_exits": "Paid exits",
    "cut": "Posts cut",
    "temporary": "Temporary staff",
    "short_time": "Short time",
}
_BY_YEAR = {"headcount": "Posts", "staff": "Staff", "leavers": "Leave", **ACTIONS, "floaters_in": "Floaters in"}
_BY_YEAR |= {"floaters_out": "Floaters out", "vacant": "Empty posts", "surplus": "Without a post"}
# These warnings name one level and nothing else, or none. Any other may hold another unit's figures.
_FOR_A_PACK = ("long_short_time", "sheds_then_grows", "rule_broken", "no_rules", "unchecked")
_NOBODY = 0.005  # people
_MOST_NAMED = 4


class YearlyOutput(Output):
    """Base of the results that plan year by year. Each says which plans it shows, and what those rest on."""

    _suffixes = (*TABLE_FILES, ".html", *PICTURE_FILES)
    _pack_suffixes = (".html", ".xlsx")

    @property
    def _shown(self) -> list[Shown]:
        """List the plans that a reader sees. It is empty for a stored result that is too old to have its cash."""
        raise NotImplementedError

    @property
    def _plan_held(self) -> str:
        """Say which plan or plans those are."""
        raise NotImplementedError

    @property
    def _deciding(self) -> list[Shown]:
        """List the plans whose coming year is to be acted on."""
        return self._shown

    def _assumed(self) -> list[str]:
        raise NotImplementedError

    def _caveats_for(self, unit: str) -> list[str]:
        """Word what a unit's manager must know of how far the plan holds, without any figure of another unit."""
        return []

    def _title(self, subject: str) -> str:
        scenario = vars(self)["settings"].get("scenario")
        return ": ".join(filter(None, [self.organization.name, subject])) + (
            f", under '{scenario}'" if scenario else ""
        )

    def _for_finance(self, sheets: Sheets) -> Sheets:
        """Put the statements and the assumptions before a workbook's tables."""
        plans, everywhere, held = self._shown, np.arange(len(self.organization._levels)), self._plan_held
        rows = list(finance.assumption_rows(self, held, self._assumed()))
        if not plans:
            return sheets._replace(assumptions=rows)
        about = [front.cash_and_staff(plans[0], "It"), front.against_usual(plans[0])] if len(plans) == 1 else []
        if warnings := self.warnings:
            about.append(f"Read {counted(len(warnings), 'warning')} on the sheet About.")
        statements = [
            finance.statement(
                "Cash",
                plans,
                [self._title("Cash by unit and kind"), held, " ".join(about)][: 2 + bool(about)],
                list(map(finance.cash_lines, plans)),
            ),
            finance.statement(
                "Staff",
                plans,
                [
                    self._title("From opening to closing staff"),
                    held,
                    "These are expected numbers, and so have fractions.",
                ],
                [finance.staff_lines(plan, everywhere, "Whole organisation") for plan in plans],
            ),
        ]
        return sheets._replace(statements=statements, assumptions=rows)

    def _packs(self, suffix: str) -> dict[str, bytes]:
        if not self._shown:
            raise refusal("no_packs", "This result has no plan with its cash, so there are no packs.", "Plan it again.")
        packs = {unit: _Pack(self, unit, at) for unit, at in finance.units_of(self.organization._levels).items()}
        return {unit: pack.page() if suffix == ".html" else pack.workbook() for unit, pack in packs.items()}


class _Pack:
    """Lays out one unit's part of a result. `at` has the positions of its levels."""

    def __init__(self, result: YearlyOutput, unit: str, at: Array) -> None:
        self._result, self._unit, self._at, self._plans = result, unit, at, result._shown
        self._org, self._levels = result.organization, result.organization._levels
        self._title = result._title("The plan" if unit == DEFAULT_UNIT else unit)
        # This is by plan, year and level of the unit.
        staff = np.array([plan.by_level("permanent") + plan.by_level("floaters") for plan in self._plans])[..., at]
        self._is_withheld = _is_few(staff.sum(axis=-1))
        self._groups = _in_groups(staff[~self._is_withheld], at)

    def page(self) -> bytes:
        from wfopt._report.page import as_page

        return as_page(self._report()).encode()

    def workbook(self) -> bytes:
        plans, held = self._plans, self._result._plan_held
        cash = [self._cash_lines(number) for number in range(len(plans))]
        staff = [finance.staff_lines(plan, self._at, "The unit") for plan in plans]
        statements = [
            finance.statement("Cash", plans, [self._title, held, *self._about_money()], cash),
            finance.statement("Staff", plans, [self._title, held], staff),
        ]
        grids = {"Actions": self._actions(), "Moves": self._moves()}
        return statements_as_xlsx(statements, {name: grid for name, grid in grids.items() if grid.rows}, self._report())

    def _report(self) -> Report:
        actions, moves = self._actions(), self._moves()
        coming_year = year_name(int(self._plans[0].years.year[1]))
        blocks: list[Block] = [
            Headline(self._title),
            *(Remark(self._headline(number), "lead") for number in range(len(self._plans))),
            self._result._plan_held,
            front.what_is_counted(self._org),
            *(Remark(caveat, "quiet") for caveat in self._result._caveats_for(self._unit)),
            Section(f"What to do in {coming_year}", actions if actions.rows else "Nobody joins, moves or is shed."),
            Section("Staff", *(block for plan in self._plans for block in (self._name(plan), self._staff(plan)))),
            Section(
                "Cash",
                *(block for number, plan in enumerate(self._plans) for block in (self._name(plan), self._cash(number))),
                *self._about_money(),
            ),
            Section("Moves to and from other units", moves if moves.rows else "There are none."),
        ]
        return Report(blocks, list(self._issues()))

    def _issues(self) -> Iterator[Issue]:
        issues, own = self._result.issues, (None, self._unit)
        kept = [issue for issue in issues if issue.code in _FOR_A_PACK and issue.place.unit in own]
        yield from kept
        if guessed := [str(issue.place.column) for issue in issues if issue.code == "guessed"]:
            yield note("guessed", f"The model has guesses for {some(list(dict.fromkeys(guessed)), _MOST_NAMED)}.")
        if any(issue not in kept and issue.code != "guessed" for issue in warnings_among(issues)):
            yield note(
                "more_warnings", "The whole organisation's report has further warnings, which may bear on this unit."
            )

    def _name(self, plan: Shown) -> Block:
        return f"{plan.name}:" if len(self._plans) > 1 else None

    def _whole(self, plan: Shown, name: str) -> Array:
        """Give a column of the unit's levels in whole people, by year from today."""
        people = plan.whole.permanent + plan.whole.floaters if name == "staff" else plan.whole[name]
        return people.to_numpy().reshape(len(plan.years), -1)[:, self._at]

    def _headline(self, number: int) -> str:
        plan = self._plans[number]
        cash, staff = self._cash_lines(number)[-1].values, self._whole(plan, "staff").sum(axis=1)
        parts = [front.staff_from_to(self._org, staff[0], staff[-1])]
        if not np.isnan(cash[[0, -1]]).any():
            parts.insert(0, front.cash_from_to(plan, cash[0], cash[-1]))
        layoffs = self._whole(plan, "layoffs").sum()
        subject = f"'{plan.name}'" if len(self._plans) > 1 else "The plan"
        return (
            f"{subject} {', and '.join(parts)}. It lays off {f'{layoffs:,} over {plan.span}' if layoffs else 'nobody'}."
        )

    def _actions(self) -> Grid:
        plans, rows = self._result._deciding, list[Sequence[str]]()
        for name, action in ACTIONS.items():
            people = np.column_stack([self._whole(plan, name)[1] for plan in plans])
            rows += [
                [action, self._levels.names[level], *(f"{count:,}" for count in counts)]
                for level, counts in zip(self._at, people, strict=True)
                if counts.any()
            ]
        return of_staff(Grid(["Action", "Level", *(plan.name for plan in plans)], rows, 2), self._org.counts)

    def _staff(self, plan: Shown) -> Grid:
        """Show each level's posts, staff and flows, with the years across the top."""
        rows: list[Sequence[str]] = []
        tables = {label: self._whole(plan, name) for name, label in _BY_YEAR.items()}
        for column, level in enumerate(self._at):
            rows.append([self._levels.names[level]])
            rows += [
                [label, *(f"{count:,}" for count in people[:, column])]
                for label, people in tables.items()
                if people[:, column].any()
            ]
        return of_staff(Grid(["", *_year_labels(plan)], rows), self._org.counts)

    def _cash_lines(self, number: int) -> list[Line]:
        """List the unit's cash by kind, and by level. The last line is its total."""
        plan, shown = self._plans[number], np.where(self._is_withheld[number], np.nan, 1.0)
        kinds = [
            Line(kind, amounts * shown, is_flow=True) for kind, amounts in finance.cash_by_kind(plan, self._at).items()
        ]
        groups = [
            Line(
                " and ".join(self._levels.names[at] for at in group),
                plan.by_level("cash")[:, group].sum(axis=1) * shown,
                is_flow=True,
            )
            for group in self._groups
        ]
        by_kind = [Line.heading("By kind"), *kinds, Line.total("Total cash", kinds)]
        return [Line.heading("By level"), *groups, *by_kind] if len(groups) > 1 else by_kind

    def _cash(self, number: int) -> Grid:
        lines = self._cash_lines(number)
        # Thousands keep ten years within the width of a page.
        size, unit = (1e3, "Thousands") if np.nanmax(lines[-1].values, initial=0) >= 1e6 else (1.0, "")
        rows = [[line.label, *(money(value / size) for value in line.values)] for line in lines]
        return Grid([" of ".join(filter(None, [unit, self._org.currency])), *_year_labels(self._plans[number])], rows)

    def _about_money(self) -> list[str]:
        sentences = []
        if len(self._groups) < len(self._at):
            sentences.append(
                f"A level with under {FEWEST_BEHIND_A_FIGURE} staff shares a line with its neighbour, so that "
                "nobody's pay shows."
            )
        if self._is_withheld.any():
            sentences.append(
                f"The money is left out in the years in which the whole unit has under {FEWEST_BEHIND_A_FIGURE} staff."
            )
        return sentences

    def _moves(self) -> Grid:
        """List the people who cross the unit's border, by year and path."""
        levels, paths, rows = self._levels, self._levels.paths, list[Sequence[str]]()
        crossing = np.flatnonzero(np.isin(paths.source, self._at) != np.isin(paths.target, self._at))
        for plan in self._plans:
            people, named = plan.in_whole_people.on_paths[:, crossing], [plan.name] * (len(self._plans) > 1)
            for year, path in np.argwhere(people).tolist():
                ends = (short_end(end_name(*levels.keys[end[crossing[path]]])) for end in (paths.source, paths.target))
                rows.append(
                    [*named, str(plan.years.year[year]), *ends, paths.kinds[crossing[path]], f"{people[year, path]:,}"]
                )
        headers = [*["Plan"] * (len(self._plans) > 1), "Year", "From", "To", "Kind"]
        return Grid([*headers, "People" if self._org.counts == "people" else self._org.counts], rows, len(headers))


def _year_labels(plan: Shown) -> list[str]:
    return ["Today", *map(str, plan.years.year[1:])]


def _is_few(staff: Array) -> Any:
    return (staff > _NOBODY) & (staff < FEWEST_BEHIND_A_FIGURE - _NOBODY)


def _in_groups(staff: Array, at: Array) -> list[Array]:
    """Join neighbouring levels until no group has only a few staff in any of the rows of `staff`."""
    groups = [[column] for column in range(len(at))]
    while len(groups) > 1 and (
        small := [number for number, own in enumerate(groups) if _is_few(staff[:, own].sum(axis=1)).any()]
    ):
        lower = max(small[-1] - 1, 0)
        groups[lower : lower + 2] = [groups[lower] + groups[lower + 1]]
    return [at[group] for group in groups]
