"""Finds what calamine does not tell of an xlsx, xls or ods file: its size, formats, merges and failed formulas."""

from __future__ import annotations

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import product
from typing import Any, Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZIP_DEFLATED, ZipFile

import xlrd

from wfopt._tables.dates import DAY_ZERO

_DAY_ZERO_1904 = date(1904, 1, 1)


_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


# This record of an xls file names the author. The library xlwt calculates no formula, and stores empty text.
_WRITTEN_BY_XLWT = b"\x5c\x00\x70\x00None "


BOOK_PART = "xl/workbook.xml"

_CHUNK_BYTES = 4_000_000
_OVERLAP_BYTES = 1000  # This is longer than any cell's tag.
_YES = ("1", "true")
_FORMULA_OR_ERROR = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ />]""")
# Short of column BA and of row 1,000,000, a sheet has at most so many cells.
_NEAR_CELLS = 52_000_000
_FAR_CELL = re.compile(rb"""r=["'](?:[B-Z][A-Z]|[A-Z]{3}|[A-Z]+\d{7})""")
# A cell that is only formatted has nothing inside its tag.
_FILLED_CELL = re.compile(rb"""r=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>\s*<(?:\w+:)?(?:v|f|is)\b""")
_NO_VALUE = re.compile(rb"""r=["']([A-Z]+\d+)["'][^<>]*><f\b[^<>]*(?:/>|>[^<>]*</f>)</c>""")
_MODULE = re.compile(rb"""<(?:\w+:)?sheet [^<>]*:id=["']{2}[^<>]*/>""")
_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL_NAMESPACES = {
    _STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    _STRICT + b"drawingml/": b"http://schemas.openxmlformats.org/drawingml/2006/",
    _STRICT + b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}

Cell = tuple[int, int]  # row and column, from zero
Merge = tuple[Cell, Cell]  # top left and bottom right
SpecialCell = tuple[int, int, Literal["percent", "error"]]  # row, column, and what is special about that cell


class Details:
    """Answers for any format that calamine opens. The class of each format overrides what it can tell."""

    def day_zero(self) -> date:
        """Return the day from which the workbook counts its serial dates."""
        return DAY_ZERO

    def is_larger(self, sheet: str, most_cells: int) -> bool:
        """Tell, without loading the sheet, whether its filled cells span more than so many cells from A1 on."""
        return False

    def merges(self, sheet: str) -> list[Merge]:
        """Return the merged ranges that calamine does not give."""
        return []

    def may_have_errors(self) -> bool:
        """Tell quickly whether it is worth looking for failed formulas."""
        return False

    def special_cells(self, sheet: str, last: Cell) -> Iterator[SpecialCell]:
        """Find percentages and failed formulas. `last` is the last cell that calamine found a value in."""
        return iter(())


def is_percent_format(number_format: str | None, value: float) -> bool:
    """Tell whether a number format shows a positive value as a percentage.

    A % is only a label or a gap if it is in quotes or brackets, or follows a backslash, an _ or a *. Of several
    sections, the first holds unless it has a condition that the value fails, as in `[<1]0%;0`.
    """
    sections = re.sub(r'"[^"]*"|[\\_*].|\[[^<>=][^]]*\]', "", number_format or "").split(";")
    for section in sections:
        condition = re.search(r"\[([<>=]+) *(-?\d*\.?\d+)\]", section)
        if not condition or _sign_between(value, float(condition[2])) in condition[1]:
            return "%" in section
    return False


def _sign_between(value: float, bound: float) -> str:
    if value == bound:
        return "="
    return "<" if value < bound else ">"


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
    """Reads the details of an OpenDocument workbook, in one pass over its XML."""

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


class XlsDetails(Details):
    """Reads the details of Excel's old binary format with xlrd. Its sheets always fit in memory."""

    def __init__(self, content: bytes) -> None:
        self._is_uncalculated = _WRITTEN_BY_XLWT in content
        self._book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )

    def day_zero(self) -> date:
        return _DAY_ZERO_1904 if self._book.datemode else DAY_ZERO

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


class XlsxDetails(Details):
    """Searches an xlsx workbook's XML directly where it can, and uses the slower openpyxl only for formats."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._archive = archive = ZipFile(io.BytesIO(content))
        self._book = ElementTree.fromstring(archive.read(BOOK_PART))
        self._parts = {name.lower(): name for name in archive.namelist()}
        links = ElementTree.fromstring(archive.read(self._parts["xl/_rels/workbook.xml.rels"]))
        targets = {link.get("Id"): link.get("Target", "").lower().lstrip("/").removeprefix("xl/") for link in links}
        self._sheet_parts: dict[str, str] = {}
        for sheet in self._book.iterfind("{*}sheets/{*}sheet"):
            for key, link in sheet.items():
                part = self._parts.get(f"xl/{targets.get(link)}")
                if key.endswith("}id") and part:
                    self._sheet_parts[sheet.get("name", "")] = part

    def day_zero(self) -> date:
        return _DAY_ZERO_1904 if self._is_set("workbookPr", "date1904") else DAY_ZERO

    def is_larger(self, sheet: str, most_cells: int) -> bool:
        # The size that a sheet states for itself counts formatted blanks, and some programs state it wrongly.
        if most_cells >= _NEAR_CELLS and not any(map(_FAR_CELL.search, self._chunks(sheet))):
            return False
        return math.prod(self._extent(sheet)) > most_cells

    def _extent(self, sheet: str) -> tuple[int, int]:
        """Count the rows and columns from A1 to the last cells that hold a value or a formula."""
        height, columns = 0, set[bytes]()
        for chunk in self._chunks(sheet):
            if cells := _FILLED_CELL.findall(chunk):
                letters, rows = zip(*cells, strict=True)
                height = max(height, *map(int, set(rows)))
                columns.update(letters)
        return height, max(map(_column_number, columns), default=0)

    def may_have_errors(self) -> bool:
        return any(_FORMULA_OR_ERROR.search(chunk) for sheet in self._sheet_parts for chunk in self._chunks(sheet))

    def special_cells(self, sheet: str, last: Cell) -> Iterator[SpecialCell]:
        import openpyxl

        # A program that writes formulas without working them out stores a 0, and asks for a calculation.
        placeholders = (None, 0) if self._is_set("calcPr", "fullCalcOnLoad") else (None,)
        # Calamine does not see formulas without values, so they may lie beyond its last cell.
        height, width = map(max, self._extent(sheet), (last[0] + 1, last[1] + 1))
        # Openpyxl gives the same for a formula of text that has no value as for one whose value is empty.
        valueless = {place.decode() for chunk in self._chunks(sheet) for place in _NO_VALUE.findall(chunk)}

        def rows(data_only: bool) -> Any:
            book = openpyxl.load_workbook(
                io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False
            )
            return book[sheet].iter_rows(max_row=height, max_col=width)

        for row, formula_row in zip(rows(data_only=True), rows(data_only=False), strict=True):
            for cell, formula in zip(row, formula_row, strict=True):
                never_calculated = formula.data_type == "f" and (
                    formula.coordinate in valueless or (cell.value in placeholders and cell.data_type == "n")
                )
                if cell.data_type == "e" or never_calculated:
                    yield formula.row - 1, formula.column - 1, "error"
                elif type(cell.value) in (int, float) and is_percent_format(cell.number_format, cell.value):
                    yield cell.row - 1, cell.column - 1, "percent"

    def _is_set(self, element: str, option: str) -> bool:
        return any(found.get(option) in _YES for found in self._book.iterfind("{*}" + element))

    def _chunks(self, sheet: str) -> Iterator[bytes]:
        """Yield a sheet's XML in pieces, which overlap so that each cell's tag is whole in one of them."""
        if sheet in self._sheet_parts:
            with self._archive.open(self._sheet_parts[sheet]) as part:
                chunk = b""
                while more := part.read(_CHUNK_BYTES):
                    chunk = chunk[-_OVERLAP_BYTES:] + more
                    yield chunk


def in_usual_form(archive: ZipFile) -> bytes | None:
    """Return a copy of a workbook that the libraries cannot read as it is, or None if they can.

    Openpyxl finds no sheet under the Strict form's namespaces. Calamine does not open a workbook that lists a
    module of macros as a very hidden sheet without content, as Excel does after converting an old file.
    """
    book = archive.read(BOOK_PART)
    if not _MODULE.search(book) and not any(strict in book for strict in _USUAL_NAMESPACES):
        return None
    content = io.BytesIO()
    with ZipFile(content, "w", ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            part = _MODULE.sub(b"", book) if name == BOOK_PART else archive.read(name)
            for strict, usual in _USUAL_NAMESPACES.items():
                part = part.replace(strict, usual)
            copy.writestr(name, part)
    return content.getvalue()


def _column_number(letters: bytes) -> int:
    """Count columns from 1 for A."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
