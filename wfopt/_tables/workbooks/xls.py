"""Finds the details of a workbook in Excel's old binary format, whose sheets always fit in memory."""

from __future__ import annotations

import io
from collections.abc import Iterator
from datetime import date

import xlrd

from wfopt._tables.dates import DAY_ZERO
from wfopt._tables.workbooks.details import DAY_ZERO_1904, Cell, Details, SpecialCell, is_percent_format


class XlsDetails(Details):
    """Reads the details with xlrd, which knows each cell's format."""

    def __init__(self, content: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )

    def day_zero(self) -> date:
        return DAY_ZERO_1904 if self._book.datemode else DAY_ZERO

    def may_have_errors(self) -> bool:
        return True

    def special_cells(self, sheet: str, last: Cell) -> Iterator[SpecialCell]:
        book = self._book
        for row, cells in enumerate(book.sheet_by_name(sheet).get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row, column, "error"
                elif cell.ctype == xlrd.XL_CELL_NUMBER:
                    shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                    if is_percent_format(shown_as):
                        yield row, column, "percent"
