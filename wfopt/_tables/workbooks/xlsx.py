"""Finds the details of an Office Open XML workbook, in its usual or its Strict form."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from datetime import date
from typing import Any
from xml.etree import ElementTree
from zipfile import ZIP_DEFLATED, ZipFile

from wfopt._tables.dates import DAY_ZERO
from wfopt._tables.workbooks.details import DAY_ZERO_1904, Cell, Details, SpecialCell, is_percent_format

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


class XlsxDetails(Details):
    """Searches the sheets' XML directly where it can, and loads them with the slower openpyxl only for formats."""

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
        return DAY_ZERO_1904 if self._is_set("workbookPr", "date1904") else DAY_ZERO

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
