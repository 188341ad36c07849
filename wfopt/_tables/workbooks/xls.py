"""Finds the details of a workbook in Excel's old binary format, whose sheets always fit in memory."""

from __future__ import annotations

import io
from collections.abc import Iterator
from datetime import date

import xlrd

from wfopt._tables.dates import DAY_ZERO
from wfopt._tables.workbooks.details import DAY_ZERO_1904, Cell, Details, SpecialCell, is_percent_format

# This record names the author. The library xlwt calculates no formula, and stores an empty text for each.
_WRITTEN_BY_XLWT = b"\x5c\x00\x70\x00None "


class XlsDetails(Details):
    """Reads the details with xlrd, which knows each cell's format."""

    def __init__(self, content: bytes) -> None:
        self._is_uncalculated = _WRITTEN_BY_XLWT in content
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
                is_empty_text = cell.ctype == xlrd.XL_CELL_TEXT and not cell.value
                if cell.ctype == xlrd.XL_CELL_ERROR or (self._is_uncalculated and is_empty_text):
                    yield row, column, "error"
                elif cell.ctype == xlrd.XL_CELL_NUMBER:
                    shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                    if is_percent_format(shown_as, cell.value):
                        yield row, column, "percent"
