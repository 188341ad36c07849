"""Defines a statement: a sheet with the years across the top, whose totals are live formulas with stored values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from wfopt._core.arrays import Array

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
