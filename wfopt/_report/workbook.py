"""Writes CSV and xlsx files, in which a user's text never runs as a formula.

A statement is a sheet with the years across the top, whose totals are live formulas with stored values.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import refusal
from wfopt._model.column import Column
from wfopt._model.columns import COLUMNS, COMPANY_COLUMNS, OVERRIDABLE, PATH_COLUMNS
from wfopt._model.forecast_rows import FORECAST_COLUMNS, written
from wfopt._model.organization import Organization
from wfopt._model.path_rows import written_path
from wfopt._model.rows import Row
from wfopt._report.files import csv_bytes
from wfopt._report.tree import KINDS, Grid, Headline, Report
from wfopt._tables.cells import defused

_MOST_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_CELLS_MEASURED = 1000  # the cells at the top of a column that decide its width
_WIDEST_COLUMN = 100  # characters

_TEXT, _WHOLE, _PERCENT, _PEOPLE, _MONEY, _OTHER = "General", "0", "0.00%", "#,##0.0", "#,##0.00", "0.000"
_DECLARED = FORECAST_COLUMNS | COLUMNS | OVERRIDABLE | PATH_COLUMNS
# No declaration describes the figures of a result, or says that a number counts people, so these go by name.
_FORMATS_BY_NAME = {
    "gap": "0.0E+00",
    **dict.fromkeys(("column", "meaning"), _TEXT),
    **dict.fromkeys(("p_min", "discount_rate", "premium", "chance_short", "chance_over_budget"), _PERCENT),
    **dict.fromkeys(("payback_year", "runs", "feasible_runs"), _WHOLE),
    **dict.fromkeys(("headcount", *KINDS, "vacant", "unfilled", "surplus", "ready"), _PEOPLE),
    **dict.fromkeys(("promotions", "baseline_promotions", "layoffs", "leavers"), _PEOPLE),
    **dict.fromkeys(
        (
            "redeployed",
            "people",
            "baseline_people",
            "voluntary_exits",
            "short_time",
            "cut",
            "lost",
            "trainees",
            "floaters_in",
            "floaters_out",
        ),
        _PEOPLE,
    ),
}
_FORMATS_BY_ENDING = {"excess": "0.0000%", "_share": _PERCENT, "_hires": _PEOPLE}
_WORDS_FOR_MONEY = ("cost", "wage", "payroll", "saving", "optim", "bound", "obj", "price", "cash", "budget")
_STATISTIC_SUFFIX = re.compile(r"_(low|high|mean|p\d0)$")

_LONGEST_FORMULA = 8000  # characters, which is about what Excel takes
_WIDEST_LABEL = 48  # characters
LINE_HEIGHT = 15  # points


@dataclass(eq=False)
class Line:
    """Holds one row, with a value for each column of its statement. NaN leaves a cell empty.

    A cell is a formula if the row `adds` up others, `less` some more, or if it is `carried` over from the column before
    in another row. A flow has a sum over the years.
    """

    label: str
    values: Array
    style: Literal["title", "heading", "plain", "total", "memo"] = "plain"
    is_flow: bool = False
    adds: Sequence[Line] = ()
    less: Sequence[Line] = ()
    carried: Line | None = None

    @staticmethod
    def heading(label: str, style: Literal["title", "heading"] = "heading") -> Line:
        return Line(label, np.zeros(0), style)

    @staticmethod
    def total(label: str, adds: Sequence[Line], less: Sequence[Line] = (), style: Any = "total") -> Line:
        """Add up some rows, less some others. A cell stays empty where the first row's is."""
        values = np.nansum([line.values for line in adds] + [-line.values for line in less], axis=0)
        is_flow = all(line.is_flow for line in (*adds, *less))
        return Line(label, np.where(np.isnan(adds[0].values), np.nan, values), style, is_flow, adds, less)


@dataclass(eq=False)
class Statement:
    """Holds a sheet's `name`, the `sentences` above its table, and its `lines`.

    The first of the `columns` is today, which the sum over the years leaves out. `corner` says what the figures are.
    """

    name: str
    sentences: Sequence[str]
    corner: str
    columns: Sequence[str]
    number_format: str
    lines: list[Line] = field(default_factory=list)

    def write(self, workbook: Any) -> Any:
        """Add the sheet to an XlsxWriter workbook, set up to print on the width of a page."""
        sheet, last, top = workbook.add_worksheet(self.name), len(self.columns) + 1, len(self.sentences) + 1
        styles: dict[str, dict[str, Any]] = {
            "title": {"bold": True, "font_size": 13},
            "heading": {"bold": True, "bg_color": "#F3F5F8"},
            "plain": {},
            "total": {"bold": True, "top": 1},
            "memo": {"italic": True, "font_color": "#566070"},
        }
        figures = {name: workbook.add_format(own | {"num_format": self.number_format}) for name, own in styles.items()}
        labels = {
            name: workbook.add_format(own | {"indent": int(name in ("plain", "memo"))}) for name, own in styles.items()
        }
        largest = max((np.nansum(np.abs(line.values)) for line in self.lines), default=0)
        widths = [
            min(max(len(line.label) for line in self.lines) + 4, _WIDEST_LABEL),
            max(len(f"{largest:,.1f}") + 1, 10),
        ]
        sheet.set_column(0, 0, widths[0])
        sheet.set_column(1, last, widths[1])
        for row, sentence in enumerate(self.sentences):
            style = workbook.add_format({"text_wrap": True, "valign": "top"} | (styles["title"] if not row else {}))
            sheet.merge_range(row, 0, row, last, "", style)
            sheet.write_string(row, 0, sentence, style)
            sheet.set_row(row, (LINE_HEIGHT + 4 * (not row)) * (1 + len(sentence) // (widths[0] + last * widths[1])))
        header = {"bold": True, "bg_color": "#DDE7F2", "bottom": 1}
        for column, text in enumerate([self.corner, *self.columns, "All years"]):
            sheet.write_string(
                top, column, text, workbook.add_format(header | {"align": "right" if column else "left"})
            )

        row_of = {line: row for row, line in enumerate(self.lines, top + 1)}
        for line, row in row_of.items():
            sheet.write_string(row, 0, line.label, labels[line.style])
            _write_figures(sheet, line, last, row_of.__getitem__, figures[line.style])
        sheet.freeze_panes(top + 1, 1)
        sheet.repeat_rows(top)
        sheet.hide_gridlines(2)
        on_a_pages_width(sheet)
        return sheet


def on_a_pages_width(sheet: Any) -> None:
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&L&A&RPage &P of &N")


def _write_figures(sheet: Any, line: Line, last: int, row_of: Callable[[Line], int], style: Any) -> None:
    from xlsxwriter.utility import xl_rowcol_to_cell as cell

    row = row_of(line)
    for column in range(1, last + 1):
        sheet.write_blank(row, column, None, style)
    for column, value in enumerate(line.values.tolist(), 1):
        formula = "+".join(cell(row_of(each), column) for each in line.adds)
        formula += "".join(f"-{cell(row_of(each), column)}" for each in line.less)
        if line.carried is not None and column > 1:
            formula = cell(row_of(line.carried), column - 1)
        if np.isnan(value):
            continue
        if 0 < len(formula) < _LONGEST_FORMULA:
            sheet.write_formula(row, column, f"={formula}", style, value)
        else:
            sheet.write_number(row, column, value, style)
    if line.is_flow:
        sheet.write_formula(
            row, last, f"=SUM({cell(row, 2)}:{cell(row, last - 1)})", style, float(np.nansum(line.values[1:]))
        )


class Sheets(NamedTuple):
    """Holds what a workbook has of a result: a sheet for each of the `tables`, and one for the `forecast`.

    The single `figures` share a sheet with the summary. If the workbook opens there, the summary stands above them.
    Any `statements` come first, followed by the `assumptions`, which are pairs of a subject and a text.
    """

    tables: dict[str, pd.DataFrame]
    figures: dict[str, str | float]
    forecast: Sequence[Row]
    opens_at_summary: bool = False
    statements: Sequence[Statement] = ()
    assumptions: Sequence[tuple[str, str]] = ()

    @classmethod
    def of(cls, main_table: str, values: Mapping[str, Any], forecast: Sequence[Row]) -> Sheets:
        """Sort values into tables and single figures. Records with a sentence make a table, and no table is empty."""
        tables, figures = {main_table: values[main_table]}, {}
        for name, value in values.items():
            if isinstance(value, pd.DataFrame) and len(value):
                tables[name] = value
            elif isinstance(value, tuple) and value and hasattr(value[0], "sentence"):
                tables[name] = pd.DataFrame(map(_record_cells, value))
            elif isinstance(value, str | int | float) and not name.startswith("_"):
                figures[name] = value
        return cls(tables, figures, forecast)


def as_csv(table: pd.DataFrame) -> bytes:
    table = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(defused)
    return csv_bytes(table.to_csv(index=False, lineterminator="\r\n"))


def as_xlsx(sheets: Sheets, report: Report, org: Organization, properties: Mapping[str, str] | None = None) -> bytes:
    """Make a workbook of the sheets, the report's sentences and the model. The `properties` become the file's own."""
    figures = sheets.figures | {"name": org.name, "currency": org.currency}
    if "counts" in org._settings:
        figures["counts"] = org.counts
    if "pay_award" in org._settings:
        figures["pay_award"] = org._settings["pay_award"]

    content = io.BytesIO()
    with open_workbook(content, properties) as book:
        for statement in sheets.statements:
            book.add_statement(statement)
        if sheets.assumptions:
            book.add_text("Assumptions", sheets.assumptions)
        for name, table in sheets.tables.items():
            book.add_table(name.replace("_", " ").capitalize(), table)
        about = book.add_sheet("About", [28, 60])
        lines = _sentences(report)
        figures_from, lines_from = 0, len(figures) + 1
        if sheets.opens_at_summary:
            figures_from, lines_from = len(lines) + 1, 0
            if not sheets.statements:
                about.activate()
        for row, (name, value) in enumerate(figures.items(), figures_from):
            book.write(about, row, 0, name)
            book.write(about, row, 1, value, name)
        for row, line in enumerate(lines, lines_from):
            book.write(about, row, 0, line)
        book.add_table("Model", _model_table(org))
        if org._paths:
            paths = pd.DataFrame(map(written_path, org._paths))
            book.add_table("Paths", paths[[key for key in PATH_COLUMNS if key in paths]])
        if sheets.forecast:
            forecast = pd.DataFrame(written(tuple(sheets.forecast)))
            book.add_table("Forecast", forecast[[key for key in FORECAST_COLUMNS if key in forecast]])
    return content.getvalue()


def statements_as_xlsx(statements: Sequence[Statement], grids: Mapping[str, Grid], report: Report) -> bytes:
    """Make a workbook that holds nothing but some statements, some grids of whole numbers, and a report's sentences."""
    content = io.BytesIO()
    with open_workbook(content) as book:
        for statement in statements:
            book.add_statement(statement)
        for name, grid in grids.items():
            rows = [
                [*row[: grid.names], *(int(cell.replace(",", "")) for cell in row[grid.names :])] for row in grid.rows
            ]
            book.add_cells(name, grid.headers, rows)
        book.add_text("About", [("", line) for line in _sentences(report)])
    return content.getvalue()


def _sentences(report: Report) -> list[str]:
    """Take a report's sentences, with the headlines that have any. Its tables have sheets of their own."""
    text = [block for block in report.in_brief(None) if not isinstance(block, Grid)]
    return [
        block if isinstance(block, str) else block.text
        for block, following in pairwise([*text, Headline("The end")])
        if not (isinstance(block, Headline) and isinstance(following, Headline))
    ]


def _record_cells(record: Any) -> dict[str, Any]:
    """Give a record's fields as cells, with several names joined in one."""
    return {key: "; ".join(value) if isinstance(value, tuple) else value for key, value in asdict(record).items()}


def _model_table(org: Organization) -> pd.DataFrame:
    """Write the model as one table, which solves to the same result."""
    stated = org._settings | {f"limits.{key}": value for key, value in org.to_dict()["limits"].items()}
    table = org.to_frame().assign(**{key: stated[key] for key in COMPANY_COLUMNS if key in stated})
    for key in (key for key in table if key in COLUMNS and COLUMNS[key].is_list):
        table[key] = [
            "".join(f"{step:.15g}; " for step in scale).rstrip() if isinstance(scale, list) else None
            for scale in table[key]
        ]
    return table


def _number_format(name: str) -> str:
    """Choose a column's cell format from its declaration or, where that cannot tell, from its name."""
    key = _STATISTIC_SUFFIX.sub("", name)
    declared = _declared_format(_DECLARED[key]) if key in _DECLARED else None
    return declared or _format_by_name(key)


def _declared_format(column: Column) -> str | None:
    if not column.is_number:
        return _TEXT
    if column.takes_percent:
        return _PERCENT
    if column.kind == "whole":
        return _WHOLE
    return _MONEY if column.is_cost or column.per_period else None


def _format_by_name(key: str) -> str:
    if key in _FORMATS_BY_NAME:
        return _FORMATS_BY_NAME[key]
    for ending, number_format in _FORMATS_BY_ENDING.items():
        if key.endswith(ending):
            return number_format
    return _MONEY if any(word in key for word in _WORDS_FOR_MONEY) else _OTHER


class Book:
    """Wraps an xlsx workbook so that text is always written as text."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._formats: dict[str, Any] = {}
        self._header = workbook.add_format({"bold": True, "bg_color": "#DDE7F2", "bottom": 1})

    def add_sheet(self, name: str, widths: list[int]) -> Any:
        on_a_pages_width(sheet := self._workbook.add_worksheet(name))
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        return sheet

    def add_statement(self, statement: Statement) -> None:
        statement.write(self._workbook)

    def add_text(self, name: str, rows: Sequence[tuple[str, str]]) -> None:
        """Add a sheet of subjects, each with a text that wraps."""
        sheet, wrapped = self._workbook.add_worksheet(name), {"text_wrap": True, "valign": "top"}
        sheet.set_column(
            0, 0, max(len(subject) for subject, _ in rows) + 2, self._workbook.add_format(wrapped | {"bold": True})
        )
        sheet.set_column(1, 1, _WIDEST_COLUMN, self._workbook.add_format(wrapped))
        for row, texts in enumerate(rows):
            for column, text in enumerate(texts):
                sheet.write_string(row, column, text)
            sheet.set_row(row, LINE_HEIGHT * (1 + len(texts[1]) // _WIDEST_COLUMN))
        on_a_pages_width(sheet)

    def add_cells(self, name: str, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        """Add a sheet of texts and whole numbers. Its headings are the user's text, and so choose no format."""
        sheet = self.add_sheet(
            name, [max(len(str(cell)) for cell in cells) + 2 for cells in zip(headers, *rows, strict=True)]
        )
        for column, header in enumerate(headers):
            sheet.write_string(0, column, header, self._header)
            for row, cells in enumerate(rows, 1):
                self.write(sheet, row, column, cells[column], "runs")

    def add_table(self, name: str, table: pd.DataFrame) -> Any:
        """Add a sheet that holds the table under a frozen header."""
        if len(table) > _MOST_SHEET_ROWS:
            message = f"The {name} table has more rows than a sheet holds."
            raise refusal("too_large_for_a_sheet", message, "Save it as CSV or JSON.")
        sheet = self._workbook.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        on_a_pages_width(sheet)
        for column, key in enumerate(table):
            cells = table[key].tolist()
            longest = max(
                (len(cell) if isinstance(cell, str) else len(f"{cell or 0:,.2f}") for cell in cells[:_CELLS_MEASURED]),
                default=0,
            )
            sheet.set_column(column, column, min(max(len(key), longest) + 2, _WIDEST_COLUMN), self._format(key))
            sheet.write_string(0, column, key, self._header)
            for row, cell in enumerate(cells, 1):
                self.write(sheet, row, column, cell, key)
        return sheet

    def write(self, sheet: Any, row: int, column: int, cell: Any, key: str = "") -> None:
        """Write a cell in the format of the column `key`. An undefined number leaves it empty."""
        if isinstance(cell, str):
            sheet.write_string(row, column, cell)
        elif isinstance(cell, bool):
            sheet.write_boolean(row, column, cell)
        elif cell is not None and abs(cell) < float("inf"):
            sheet.write_number(row, column, cell, self._format(key))

    def _format(self, key: str) -> Any:
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format({"num_format": _number_format(key)})
        return self._formats[key]


@contextmanager
def open_workbook(content: io.BytesIO, properties: Mapping[str, str] | None = None) -> Iterator[Book]:
    import xlsxwriter

    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        for name, text in (properties or {}).items():
            workbook.set_custom_property(name, text)
        yield Book(workbook)
