"""Declares the tables of a study, and holds one of them as a grid of typed text, which it can edit.

A grid never reads its cells as figures. It is written to a file, and the readers of files say what that means.
"""

from __future__ import annotations

import csv
import hashlib
import io
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from wfopt._calibrate.roster.ladder import TITLES_LAYOUT
from wfopt._core.issues import Issue, refusal
from wfopt._core.words import as_percent, capitalised, counted, folded
from wfopt._inputs.forecast_file import FORECAST_LAYOUT
from wfopt._inputs.level_table import LEVEL_LAYOUT, PATH_LAYOUT
from wfopt._inputs.yearly_plan import DECISIONS, MOVE_COLUMNS, MOVES_LAYOUT, PLAN_LAYOUT
from wfopt._model.column import BadValue, Column, ShareOfToday
from wfopt._model.columns import COLUMNS, COMPANY_LIMITS, NAMES, PATH_COLUMNS, SETTINGS
from wfopt._model.forecast_rows import FORECAST_COLUMNS
from wfopt._report.files import csv_bytes
from wfopt._tables.cells import defused, name_in, number_in
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import looks_numeric
from wfopt._tables.reading import cells_as_typed

GUESSED = "guessed"  # This column is not shown. The cells that it names stand out instead.
_NO_HEADING = "(no heading)"
_LONGEST_CELL = 100_000  # characters
_YEAR = {"year": Column("whole", "The year, such as 2027.")}
_NAMES = {key: COLUMNS[key] for key in NAMES}
_SETTINGS = SETTINGS | {f"limits.{key}": column for key, column in COMPANY_LIMITS.items()}
_TITLES = {
    "level": Column("name", "The level, lowest first. Rows with the same level are merged, and none leaves one out."),
    "titles": Column("name", "The job titles in that level, between semicolons. * stands for all other titles."),
    "rows": Column("number", "How many rows of the file have this title. It is only for you to read."),
    "mean_pay": Column("number", "Their mean pay, roughly. It is only for you to read."),
}


class Table(NamedTuple):
    """Describes one table of a study. Its `common` columns are those of an empty one, and come first."""

    file: str
    title: str
    about: str
    layout: Layout
    columns: Mapping[str, Column]
    common: Sequence[str]

    def key(self, heading: str) -> str:
        """Give the key of the column that a heading stands for, or else the heading."""
        key = self.layout.key(heading) or self.layout.alias(heading)
        return key if key and key in self.columns else heading


TABLES = {
    "levels": Table(
        "levels.csv",
        "Levels",
        "Give a row for each grade, lowest first. People are promoted from each row to the next in their unit.",
        LEVEL_LAYOUT,
        COLUMNS,
        (*NAMES, "headcount", "attrition", "min_years", "wage", "hiring_cost", "layoff_cost", "vacancy_cost"),
    ),
    "settings": Table(
        "model.toml",
        "Limits and settings",
        "These hold for the whole organisation, and all may be left empty. A limit on one level is a column of Levels.",
        Layout({key: key for key in _SETTINGS}, (), 1),
        _SETTINGS,
        tuple(_SETTINGS),
    ),
    "paths": Table(
        "paths.csv",
        "Paths",
        "Add any ways to move between levels besides each unit's ladder, such as a redeployment to another unit.",
        PATH_LAYOUT,
        PATH_COLUMNS,
        ("from", "to", "kind", "cost", "max_people"),
    ),
    "forecast": Table(
        "forecast.csv",
        "Forecast",
        "Say what will change. A figure holds from its year until a later row changes it, and a row without a unit or "
        "a level is for all of them. Without a forecast, the posts stay as they are.",
        FORECAST_LAYOUT,
        FORECAST_COLUMNS | _YEAR,
        ("year", *NAMES, "headcount", "growth", "attrition"),
    ),
    "scenarios": Table(
        "scenarios.csv",
        "Scenarios",
        "Name the futures that may come, with what differs in each. From its year on, a figure here takes the place "
        "of the forecast's, until a later row of the same scenario changes it.",
        FORECAST_LAYOUT,
        FORECAST_COLUMNS | _YEAR,
        ("scenario", "probability", "year", *NAMES, "growth", "attrition"),
    ),
    "plan": Table(
        "plan.csv",
        "My plan",
        "Give what you mean to do, to have it costed or kept. An empty cell decides nothing, and 0 means nobody.",
        PLAN_LAYOUT,
        _YEAR | _NAMES | DECISIONS,
        ("year", *NAMES, "external_hires", "promotions", "layoffs"),
    ),
    "moves": Table(
        "moves.csv",
        "My moves",
        "Where a level has several ways out, say how many people your plan sends along each.",
        MOVES_LAYOUT,
        _YEAR | MOVE_COLUMNS,
        ("year", *MOVE_COLUMNS),
    ),
    "titles": Table(
        "titles.csv",
        "Titles into levels",
        "Put the rows in order, lowest first. To make one level of several titles, give their rows the same level.",
        TITLES_LAYOUT,
        {key: column for key, column in COLUMNS.items() if key in TITLES_LAYOUT.columns} | _TITLES,
        ("level", "titles"),
    ),
}


def label_of(key: str) -> str:
    """Write a key as a heading, so that "limits.max_external_hires" becomes "Max external hires"."""
    return capitalised(key.removeprefix("limits.").replace("_", " "))


def as_text(value: Any, column: Column | None = None) -> str:
    """Write a value as it would be typed, in such a way that the readers give it back exactly."""
    if isinstance(value, list | tuple):
        return "; ".join(map(as_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if isinstance(value, ShareOfToday) or (column and column.takes_percent):
        return as_percent(float(value))
    text = repr(value).removesuffix(".0")
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text  # 1.125 might mean 1125.


@dataclass(frozen=True)
class Grid:
    """Holds a table's headings and cells as text, and any rows that stand `above` the headings in its file.

    The `faults` say why a file could not be read at all.
    """

    table: Table
    headings: Sequence[str]
    rows: Sequence[Sequence[str]] = ()
    above: Sequence[Sequence[str]] = ()
    faults: Sequence[Issue] = ()

    @staticmethod
    def read(table: Table, path: Path, notes: list[Issue]) -> Grid:
        """Read delimited text. A row that is longer than the headings stays so, for the readers to refuse."""
        cells, at = cells_as_typed(path, table.layout, notes)
        rows = [[name_in(cell) if cell.startswith("'") else cell for cell in row] for row in cells]
        width = max((at for row in rows[at:] for at, cell in enumerate(row, 1) if cell), default=0)
        headings = [*rows[at], *[_NO_HEADING] * width][:width]
        below = [[*row, *[""] * width][:width] for row in rows[at + 1 :]]
        return Grid(table, headings or table.common, below, rows[:at]).typed(())

    @staticmethod
    def of(table: Table, rows: Sequence[Mapping[str, Any]]) -> Grid:
        """Lay out rows of values by key, with the common columns first."""
        used = {key for row in rows for key in row}
        replaced = {other for key in used for other in table.columns[key].replaces}
        common = [key for key in table.common if key in used or key not in replaced]
        keys = list(dict.fromkeys([*common, *(key for key in table.columns if key in used)]))
        return Grid(table, keys, [[as_text(row.get(key), table.columns[key]) for key in keys] for row in rows])

    def as_csv(self) -> bytes:
        text, width = io.StringIO(), self._width
        rows = (row if any(row[width:]) else row[:width] for row in self.rows)
        csv.writer(text, lineterminator="\n").writerows(
            [cell if looks_numeric(cell) or len(cell) < 2 else defused(cell) for cell in row]
            for row in (*self.above, self.headings[:width], *rows)
        )
        return csv_bytes(text.getvalue())

    @property
    def _width(self) -> int:
        return len(self.headings) - self.headings.count(_NO_HEADING)

    @cached_property
    def keys(self) -> list[str]:
        return list(map(self.table.key, self.headings))

    @property
    def first_number(self) -> int:
        """The number that a spreadsheet, and so an issue, gives to the first row below the headings."""
        return len(self.above) + 2

    @property
    def shown(self) -> list[int]:
        """The positions of the columns, in the order in which they are shown. Among levels, the common ones lead."""
        keys, common = self.keys, self.table.common if self.table is TABLES["levels"] else ()
        rank = {key: at for at, key in enumerate(common)} | {"pay_scale": common.index("wage")} if common else {}
        return sorted((at for at, key in enumerate(keys) if key != GUESSED), key=lambda at: rank.get(keys[at], 99))

    @cached_property
    def meaning(self) -> str:
        """A text that changes whenever the filled cells do, but not with their layout."""
        cells = [sorted(record.items()) for record in self.records if record]
        return hashlib.sha256(repr(cells).encode()).hexdigest()[:16]

    @cached_property
    def records(self) -> list[dict[str, str]]:
        """Each row's filled cells, by key."""
        keys = self.keys
        return [{key: cell.strip() for key, cell in zip(keys, row, strict=True) if cell.strip()} for row in self.rows]

    def guesses(self) -> list[tuple[int, str]]:
        """List the cells, each as a row and a key, that still hold what calibration could only guess."""
        found = []
        for at, row in enumerate(self.records if GUESSED in self.keys else ()):
            try:
                pairs = COLUMNS[GUESSED].read(row.get(GUESSED)) or ()
                found += [(at, key) for key, guess in pairs if COLUMNS[key].read(number_in(row.get(key, ""))) == guess]
            except BadValue:
                continue  # The check reports the mistake.
        return found

    def with_column(self, heading: str) -> Grid:
        if self.table.key(heading) in self.keys:
            return self
        at = self._width
        rows = [[*row[:at], "", *row[at:]] for row in self.rows]
        return replace(self, headings=[*self.headings[:at], heading, *self.headings[at:]], rows=rows)

    def typed(self, cells: Iterable[tuple[int, int, str]]) -> Grid:
        """Put text into cells, each given by its row and its column. A guess that is typed over is confirmed."""
        rows, keys = [list(row) for row in self.rows], self.keys
        for row, column, text in cells:
            if not (0 <= row < self.table.layout.most_rows and 0 <= column < len(keys)):
                raise refusal("no_such_cell", "The table has no such cell.", "Load the page again.")
            if len(text) > _LONGEST_CELL or "\0" in text:
                raise refusal("bad_cell", "One cell is too long, or is not text.", "Type it again.")
            rows += [[""] * len(keys) for _ in range(row + 1 - len(rows))]
            rows[row][column] = text
            if GUESSED in keys:
                guesses = rows[row][keys.index(GUESSED)].split(";")
                others = (guess for guess in guesses if guess.partition("=")[0].strip() != keys[column])
                rows[row][keys.index(GUESSED)] = ";".join(others).strip()
        while rows and not "".join(rows[-1]).strip():
            rows.pop()
        return replace(self, rows=rows)

    def confirmed(self, key: str) -> Grid:
        """Take every guess in one column for the user's own figure."""
        cells = [(row, self.keys.index(key)) for row, guessed in self.guesses() if guessed == key]
        return self.typed((row, column, self.rows[row][column]) for row, column in cells)

    def pasted(self, text: str, row: int, column: int) -> Grid:
        """Put a block from a spreadsheet at a cell. With headings it finds its own columns, and adds any it lacks."""
        try:
            block = list(csv.reader(io.StringIO(text, newline=""), delimiter="\t")) or [[]]
        except csv.Error:
            raise refusal("bad_block", "That is no block of cells.", "Copy it again.") from None
        is_whole, known = self.table.layout.score(block[0])
        has_headings = is_whole or known >= min(len(block[0]), 2)
        grid, columns = self, self.shown[self.shown.index(column) :] if column in self.shown else []
        if is_whole and not self.rows:
            grid, row = Grid(self.table, block.pop(0)), 0
            columns = list(range(len(grid.headings)))
        elif has_headings:
            headings = block.pop(0)
            for heading in headings:
                grid = grid.with_column(heading)
            columns = [grid.keys.index(self.table.key(heading)) for heading in headings]
            if len(set(columns)) < len(columns):
                raise refusal("bad_block", "Two of the block's headings mean the same column.", "Copy only one.")
        if any(cell.strip() for cells in block for cell in cells[len(columns) :]):
            message = f"Nothing was pasted, because the block is wider than the {counted(len(columns), 'column')} here."
            raise refusal("block_too_wide", message, "Copy it with its headings, or add columns first.")
        rows = grid._rows_named(block, [grid.keys[at] for at in columns]) if has_headings else None
        return grid.typed(
            (own, at, cell)
            for own, cells in zip(rows or itertools.count(row), block, strict=False)
            for at, cell in zip(columns, cells, strict=False)
        )

    def _rows_named(self, block: Sequence[Sequence[str]], keys: Sequence[str]) -> list[int] | None:
        """Find the level that each row of a block names, or else a new row. Other tables may repeat their names."""
        if self.table is not TABLES["levels"] or "level" not in keys:
            return None

        def name(record: Mapping[str, str]) -> tuple[str, ...]:
            return tuple(folded(record.get(key, "")) for key in NAMES if key in keys)

        own, new_rows, rows = list(map(name, self.records)), itertools.count(len(self.rows)), list[int]()
        for named in (name(dict(zip(keys, cells, strict=False))) for cells in block):
            if own.count(named) > 1 and any(named):
                message = f"Nothing was pasted, because several rows have the level '{named[-1]}'."
                raise refusal("bad_block", message, "Copy the column of units too.")
            rows.append(
                own.index(named) if any(named) and named in own and own.index(named) not in rows else next(new_rows)
            )
        return rows

    def rearranged(self, action: str, row: int) -> Grid:
        """Move a row "up" or "down", "insert" an empty one above it, or "delete" it."""
        rows = list(self.rows)
        if row < len(rows) and action == "insert":
            rows.insert(row, [""] * len(self.headings))
        elif row < len(rows):
            moved = rows.pop(row)
            if action != "delete":
                rows.insert(max(row - 1, 0) if action == "up" else row + 1, moved)
        return replace(self, rows=rows).typed(())

    def changes_to(self, later: Grid) -> list[str]:
        """Word how a later grid of the same table differs from this one."""
        title, before, after = self.table.title, self.records, later.records
        if len(before) != len(after):
            return [f"{title}: changed from {counted(len(before), 'row')} to {len(after):,}."]
        return [
            f"{', '.join(filter(None, [title, name_of_row(new), label_of(key)]))}: "
            f"changed from {old.get(key, 'empty')} to {new.get(key, 'empty')}."
            for old, new in zip(before, after, strict=True)
            for key in old | new
            if old.get(key) != new.get(key)
        ]


def name_of_row(record: Mapping[str, str]) -> str:
    return " ".join(record[key] for key in ("scenario", "year", *NAMES, "from", "to") if key in record)
