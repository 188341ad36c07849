"""Reads the sheets of xlsx, xls and ods workbooks, and chooses the one that holds a table."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from wfopt._core.issues import InputError, Issue, Place, WfoptError, note, refusal, suggest, warning
from wfopt._tables.workbook_formats import (
    BOOK_PART,
    Cell,
    Details,
    OdsDetails,
    SpecialCell,
    XlsDetails,
    XlsxDetails,
    in_usual_form,
)

_MOST_UNPACKED_BYTES = 2_000_000_000
_MOST_CELLS = 60_000_000  # This counts the blank cells from A1 on too.
_OLE = b"\xd0\xcf\x11\xe0"  # An xls file begins with these bytes.
_HOW_TO_CHOOSE = 'with --sheet, or sheet = "..." in the model file.'


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", _OLE))


class Workbook:
    """Reads a workbook of any format. Whatever goes wrong in reading it is raised as an InputError."""

    def __init__(self, content: bytes, source: Place) -> None:
        self.source = source
        with self._reading():
            content, self._details = self._prepared(content)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            self.day_zero = self._details.day_zero()
        self.names: list[str] = self._book.sheet_names
        self.hidden = {sheet.name for sheet in self._book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}
        self._sheets: dict[str, Any] = {}
        self._special_cells: dict[str, list[SpecialCell]] = {}

    def named_sheet(self, sheet: str) -> str:
        """Find the sheet that the user named, whatever its letter case."""
        if named := [name for name in self.names if name.strip().casefold() == str(sheet).strip().casefold()]:
            return named[0]
        raise refusal("unknown_sheet", f"there is no sheet '{sheet}'.", suggest(sheet, self.names), self.source)

    def fitting_sheet(self, fit: Callable[[str], tuple[bool, int]], preferred: str | None, notes: list[Issue]) -> str:
        """Choose the sheet that holds the table: the `preferred` one, or else a visible one before a hidden one.

        `fit` tells whether a sheet has all the columns needed, and how many known ones it has.
        """
        fits = {}
        for name in sorted(self.names, key=lambda name: name in self.hidden):
            try:
                fits[name] = fit(name)
            except InputError:
                # A hidden sheet that cannot be read does no harm once another sheet holds the table.
                if name not in self.hidden or not any(is_whole for is_whole, _ in fits.values()):
                    raise
        whole = [name for name, (is_whole, _) in fits.items() if is_whole]
        visible = [name for name in whole if name not in self.hidden]
        candidates = [name for name in whole if name == preferred] or visible or whole
        if len(candidates) > 1:
            message = f"several sheets hold such a table ({', '.join(candidates)})."
            raise refusal("ambiguous_sheet", message, f"Choose one {_HOW_TO_CHOOSE}", self.source)
        chosen = candidates[0] if candidates else max(fits, key=fits.__getitem__)
        if chosen in self.hidden:
            remedy = f"Choose another {_HOW_TO_CHOOSE}"
            notes.append(warning("hidden_sheet", f"read the hidden sheet '{chosen}'.", remedy, self.source))
        elif chosen != preferred:
            notes += [
                note("ignored_sheet", f"read sheet '{chosen}', not the hidden sheet '{name}'.", place=self.source)
                for name in whole
                if name != chosen
            ]
        return chosen

    def height(self, name: str) -> int:
        return int(self._sheet(name).height)

    def rows(self, name: str, most: int | None = None) -> list[list[Any]]:
        """Return the rows from cell A1 on. The value of a cell that is merged downwards is repeated."""
        sheet = self._sheet(name)
        with self._reading():
            rows = sheet.to_python(skip_empty_area=False, nrows=most) if sheet.height else []
        for (top, column), below in self._merged_downwards(name).items():
            if top < len(rows) and column < len(rows[top]):
                for row in rows[below.start : below.stop]:
                    row[column] = rows[top][column]
        return rows

    def special_cells(self, name: str) -> list[SpecialCell]:
        """Find the cells shown as percentages, and the failed formulas, which calamine gives as empty."""
        merged = self._merged_downwards(name)
        if name not in self._special_cells:  # Finding them means reading the whole sheet again.
            with self._reading():
                self._special_cells[name] = [
                    (row, column, kind)
                    for top, column, kind in self._details.special_cells(name, self._sheet(name).end or (0, 0))
                    for row in (top, *merged.get((top, column), ()))
                ]
        return self._special_cells[name]

    def failed_cells(self, name: str) -> list[Cell]:
        """Find the formulas that failed or were never calculated."""
        with self._reading():
            special = self.special_cells(name) if self._details.may_have_errors() else []
        return [(row, column) for row, column, kind in special if kind == "error"]

    def _merged_downwards(self, name: str) -> dict[tuple[int, int], range]:
        """Return the further rows that a cell covers, by its own row and column."""
        sheet = self._sheet(name)
        with self._reading():
            merges = sheet.merged_cell_ranges or self._details.merges(name)
        return {(top, left): range(top + 1, bottom + 1) for (top, left), (bottom, right) in merges if left == right}

    def _sheet(self, name: str) -> Any:
        if name not in self._sheets:
            with self._reading():
                self._refuse_vast(self._details, name)
                self._sheets[name] = self._book.get_sheet_by_name(name)
        return self._sheets[name]

    def _prepared(self, content: bytes) -> tuple[bytes, Details]:
        """Return the content in a form that calamine can safely open, and its details."""
        if content.startswith(_OLE):
            return content, XlsDetails(content)
        archive = ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED_BYTES:
            message = "the workbook is past the limit of 2 GB unpacked."
            raise refusal("too_large", message, "Save the table as CSV.", self.source)
        if "content.xml" in archive.namelist():
            details = OdsDetails(archive)
            for name in details.sheets:  # calamine loads all sheets of this format as it opens the file
                self._refuse_vast(details, name)
            return content, details
        if BOOK_PART in archive.namelist():
            content = in_usual_form(archive) or content
            return content, XlsxDetails(content)
        return content, Details()

    def _refuse_vast(self, details: Details, name: str) -> None:
        """Refuse a sheet that would not fit in memory, where it is a full rectangle however few cells are filled."""
        if details.is_larger(name, _MOST_CELLS):
            remedy = "Delete stray cells far from the table, or save the table as CSV."
            raise refusal(
                "too_large", f"sheet '{name}' is past the limit of {_MOST_CELLS:,} cells.", remedy, self.source
            )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Silence the libraries' warnings, and turn their errors into an InputError."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except WfoptError:
            raise
        except BaseException as reason:
            # Each reader has errors of its own for a damaged file. Calamine's panic is no Exception, and its class
            # cannot be imported.
            if not isinstance(reason, Exception) and type(reason).__name__ != "PanicException":
                raise
            remedy = "Save it again as xlsx or CSV, without a password."
            raise refusal("damaged_file", f"cannot be opened as a workbook ({reason}).", remedy, self.source) from None
