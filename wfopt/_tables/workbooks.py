"""Sheets of xlsx, xls and ods workbooks."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from wfopt._errors import InputError, WfoptError

_MOST_UNPACKED_BYTES = 2_000_000_000
_MOST_CELLS = 60_000_000
_OLE = b"\xd0\xcf\x11\xe0"

# Row and column from zero, and "percent" or "error".
Mark = tuple[int, int, str]


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", _OLE))


class Workbook:
    def __init__(self, content: bytes, source: str) -> None:
        self._content, self._source = content, source
        with self._reading():
            self._zip = None if content.startswith(_OLE) else zipfile.ZipFile(io.BytesIO(content))
            self._refuse_vast_sheets()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names: list[str] = self._book.sheet_names
        self._sheets: dict[str, Any] = {}

    def height(self, name: str) -> int:
        return int(self._sheet(name).height)

    def rows(self, name: str, most: int | None = None) -> list[list[Any]]:
        """From cell A1 on. The value of a cell that is merged downwards is repeated."""
        sheet = self._sheet(name)
        with self._reading():
            rows = sheet.to_python(skip_empty_area=False, nrows=most) if sheet.height else []
        for (top, left), (bottom, right) in (sheet.merged_cell_ranges or []) if rows else []:
            if left == right and left < len(rows[0]):
                for row in rows[top + 1 : bottom + 1]:
                    row[left] = rows[top][left]
        return rows

    def marks(self, name: str) -> list[Mark]:
        """What calamine does not tell: percentage formats, and failed formulas, which it shows as empty."""
        with self._reading():
            if self._zip is None:
                return list(_xls_marks(self._content, name))
            if "content.xml" in self._zip.namelist():
                return list(_ods_marks(self._zip.read("content.xml"), name))
            if "xl/workbook.xml" not in self._zip.namelist():
                return []
            # A program that writes formulas without working them out stores a 0, and asks for a calculation.
            awaits = re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", self._zip.read("xl/workbook.xml"))
            return list(_xlsx_marks(self._content, name, placeholders=(None, 0) if awaits else (None,)))

    def may_have_errors(self) -> bool:
        if self._zip is None:
            return True
        failed = re.compile(rb"""t=["']e["']|value-type=["']error|:formula|<(?:\w+:)?f[ />]""")
        return any(failed.search(self._zip.read(part)) for part in self._parts())

    def _parts(self) -> list[str]:
        names = self._zip.namelist() if self._zip else []
        return [
            name
            for name in names
            if re.fullmatch(r"(?i)xl/(?:.*/)?[^/]*sheet[^/]*\.xml|xl/worksheets/[^/]+\.xml|content\.xml", name)
        ]

    def _sheet(self, name: str) -> Any:
        if name not in self._sheets:
            with self._reading():
                self._sheets[name] = self._book.get_sheet_by_name(name)
        return self._sheets[name]

    def _refuse_vast_sheets(self) -> None:
        """A sheet is held in memory as a full rectangle, however few of its cells are used."""
        if self._zip is None:
            return
        cells = 0
        for part in self._parts():
            with self._zip.open(part) as sheet:
                if corner := re.search(rb'[<:]dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4000)):
                    width = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))
                    cells = max(cells, width * int(corner[2]))
        if cells > _MOST_CELLS or sum(part.file_size for part in self._zip.infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError(
                f"{self._source}: the workbook is past the limit of {_MOST_CELLS:,} cells a sheet and 2 GB "
                "unpacked. Delete stray cells far from the table, or save the table as CSV."
            )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except WfoptError:
            raise
        except Exception as reason:  # each reader has errors of its own for a damaged file
            raise InputError(
                f"{self._source}: cannot be opened as a workbook ({reason}). "
                "Save it again as xlsx or CSV, without a password."
            ) from None


def _xlsx_marks(content: bytes, name: str, placeholders: tuple[int | None, ...]) -> Iterator[Mark]:
    import openpyxl

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)[name] for cached in (True, False)
    )
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for row, formula_row in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        for cell, formula in zip(row, formula_row, strict=True):
            never_calculated = formula.data_type == "f" and cell.value in placeholders and cell.data_type == "n"
            if cell.data_type == "e" or never_calculated:
                yield formula.row - 1, formula.column - 1, "error"
            elif cell.value is not None and _is_percent_format(cell.number_format):
                yield cell.row - 1, cell.column - 1, "percent"


def _xls_marks(content: bytes, name: str) -> Iterator[Mark]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())
    for row, cells in enumerate(book.sheet_by_name(name).get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, "error"
            elif cell.ctype == xlrd.XL_CELL_NUMBER:
                shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                if _is_percent_format(shown_as):
                    yield row, column, "percent"


def _ods_marks(xml: bytes, name: str) -> Iterator[Mark]:
    def attributes(element: ElementTree.Element, local_name: str) -> list[str]:
        return [value for key, value in element.attrib.items() if key.endswith("}" + local_name)]

    def positions(elements: Any, repeat: str) -> Iterator[tuple[range, ElementTree.Element]]:
        position = 0
        for element in elements:
            count = int(next(iter(attributes(element, repeat)), 1))
            yield range(position, position := position + count), element

    sheet = next(t for t in ElementTree.fromstring(xml).iterfind(".//{*}table") if attributes(t, "name") == [name])
    for rows, cells in positions(sheet.iterfind(".//{*}table-row"), "number-rows-repeated"):
        for columns, cell in positions(cells, "number-columns-repeated"):
            kinds = attributes(cell, "value-type")
            failed = "error" in kinds or (attributes(cell, "formula") and not kinds and not len(cell))
            if kind := "error" if failed else "percent" if "percentage" in kinds else None:
                yield from ((row, column, kind) for row in rows for column in islice(columns, 1000))


def _is_percent_format(number_format: str | None) -> bool:
    """A quoted or escaped % is only a label, and does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format or "")
