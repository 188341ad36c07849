"""Finds the details of an OpenDocument workbook."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import product
from typing import Literal
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from wfopt._tables.dates import DAY_ZERO
from wfopt._tables.workbooks.details import Cell, Details, Merge, SpecialCell

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class _Sheet:
    """Holds one sheet's details. Repeated cells stay ranges, since a file's count of them may run into millions."""

    height: int = 0  # this and the width are of the filled cells
    width: int = 0
    merges: list[tuple[range, range, int, int]] = field(default_factory=list)  # where they start; rows; columns
    special_cells: list[tuple[range, range, Literal["percent", "error"]]] = field(default_factory=list)

    def add(self, rows: range, cells: Element) -> None:
        """Record the cells of a row, which the file repeats in all of `rows`."""
        columns = range(0)
        for cell in cells:
            columns = range(columns.stop, columns.stop + _count(cell, "columns-repeated"))
            kinds = [value for key, value in cell.items() if key.endswith("}value-type")]
            has_formula = _TABLE + "formula" in cell.attrib
            has_value = any(key.endswith("value") for key in cell.attrib)
            if not (kinds or has_formula or has_value):
                continue
            self.height, self.width = rows.stop, max(self.width, columns.stop)
            if (height := _count(cell, "rows-spanned")) > 1:
                self.merges.append((rows, columns, height, _count(cell, "columns-spanned")))
            if "error" in kinds or (has_formula and not has_value and not len(cell) and "string" not in kinds):
                self.special_cells.append((rows, columns, "error"))
            elif "percentage" in kinds:
                self.special_cells.append((rows, columns, "percent"))


class OdsDetails(Details):
    """Reads the details of all sheets in one pass over the workbook's XML."""

    def __init__(self, archive: ZipFile) -> None:
        self._day_zero = DAY_ZERO
        self.sheets: dict[str, _Sheet] = defaultdict(_Sheet)
        sheet, rows = _Sheet(), range(0)
        with archive.open("content.xml") as content:
            for _, element in iterparse(content):
                if element.tag == _TABLE + "table-row":
                    rows = range(rows.stop, rows.stop + _count(element, "rows-repeated"))
                    sheet.add(rows, element)
                    element.clear()
                elif element.tag == _TABLE + "table":
                    self.sheets[element.get(_TABLE + "name", "")] = sheet
                    sheet, rows = _Sheet(), range(0)
                elif element.tag == _TABLE + "null-date" and (day := element.get(_TABLE + "date-value")):
                    self._day_zero = date.fromisoformat(day[:10])

    def day_zero(self) -> date:
        return self._day_zero

    def is_larger(self, sheet: str, most_cells: int) -> bool:
        return self.sheets[sheet].height * self.sheets[sheet].width > most_cells

    def merges(self, sheet: str) -> list[Merge]:
        return [
            ((top, left), (top + height - 1, left + width - 1))
            for rows, columns, height, width in self.sheets[sheet].merges
            for top, left in product(rows[::height], columns)
        ]

    def may_have_errors(self) -> bool:
        return any(kind == "error" for sheet in self.sheets.values() for _, _, kind in sheet.special_cells)

    def special_cells(self, sheet: str, last: Cell) -> Iterator[SpecialCell]:
        for rows, columns, kind in self.sheets[sheet].special_cells:
            yield from ((row, column, kind) for row, column in product(rows, columns))


def _count(element: Element, of: str) -> int:
    return int(element.get(f"{_TABLE}number-{of}", 1))
