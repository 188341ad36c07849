"""Finding the table in a file or DataFrame: its header, and its rows without titles, totals or footnotes."""

from __future__ import annotations

import csv
import gc
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from wfopt._errors import InputError, suggest
from wfopt._inputs.headings import Layout
from wfopt._inputs.numbers import is_blank, looks_numeric
from wfopt._inputs.text import as_path, decode, read_bytes
from wfopt._inputs.workbooks import Workbook, is_workbook
from wfopt._organization.columns import Unreadable, as_percent
from wfopt._organization.levels import Array

_HEADER_WITHIN = 100
_TOTAL = re.compile(
    r"((grand|sub|.* )[ -]?)?totals?( (staff|headcount|all.*|\(.*\)))?:?|sum|all (levels|grades|staff|employees)",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"[*†‡#¹²³]|\[\w+( \d+)?\]|\(\w\)|\d+[.)] +\D|(foot)?notes?\b|sources?\b", re.IGNORECASE)


@dataclass
class Table:
    """The known columns' cells as they were typed. `problems` are for the caller to raise with its own."""

    source: str
    headings: dict[str, str] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)
    row_numbers: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, index: Any) -> str:
        return f"{self.source}, row {self.row_numbers[index]}"


def read_table(given: Any, layout: Layout, sheet: str | None = None) -> Table:
    """From a DataFrame, or a path to delimited text or a workbook."""
    if isinstance(given, pd.DataFrame):
        return _from_frame(given, layout)
    path = as_path(given)
    content = read_bytes(path)
    with _collector_paused():
        if is_workbook(content):
            return _from_workbook(Workbook(content, str(path)), str(path), layout, sheet)
        if sheet is not None:
            raise InputError(f"{path}: a sheet was named, but this is not a workbook. Leave the sheet out.")
        return _from_text(content, Table(str(path)), layout)


def _from_frame(frame: pd.DataFrame, layout: Layout) -> Table:
    table = Table("DataFrame")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    _refuse_long(table, len(frame), layout)
    for key, position in _match(table, list(frame.columns), layout).items():
        table.columns[key] = frame.iloc[:, position].astype(object).to_numpy(copy=True, na_value="")
    table.row_numbers = np.arange(1, len(frame) + 1)
    if table.columns:
        _keep(
            table,
            np.any([[not is_blank(cell) for cell in cells] for cells in table.columns.values()], axis=0),
        )
    return _without_totals(table)


def _from_text(content: bytes, table: Table, layout: Layout) -> Table:
    _refuse_long(table, content.count(b"\n") - 2 * _HEADER_WITHIN, layout)
    text = decode(content, table.source, table.notes)

    def rows(part: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
        return csv.reader(io.StringIO(part), delimiter=delimiter, skipinitialspace=True, strict=strict)

    def fit(delimiter: str) -> tuple[bool, int]:
        return max(
            map(layout.score, islice(rows(text[:100_000], delimiter, False), _HEADER_WITHIN)),
            default=(False, 0),
        )

    delimiter = max(",;\t|", key=fit)
    try:
        _collect(table, rows(text, delimiter, text.count('"') % 2 == 1), layout, delimiter)
    except csv.Error as reason:
        raise InputError(f"{table.source}: not a readable table ({reason}). Look for an unmatched quote.") from None
    return _without_totals(table)


def _from_workbook(book: Workbook, source: str, layout: Layout, sheet: str | None) -> Table:
    name = _choose_sheet(book, source, layout, sheet)
    table = Table(f"{source}, sheet '{name}'")
    _refuse_long(table, book.height(name) - 2 * _HEADER_WITHIN, layout)
    positions = _collect(table, iter(book.rows(name)), layout, None)

    rates = [table.columns[key] for key in layout.rates if key in table.columns]
    if any(type(cell) in (int, float) and cell > 1 for cells in rates for cell in cells) or book.may_have_errors():
        key_at = {position: key for key, position in positions.items()}
        index_at = {number - 1: index for index, number in enumerate(table.row_numbers.tolist())}
        for row, column, kind in book.marks(name):
            if row in index_at and column in key_at:
                cells, index = table.columns[key_at[column]], index_at[row]
                if kind == "error":
                    cells[index] = Unreadable("holds a formula that failed or was never calculated. Mend it and save.")
                elif type(cells[index]) in (int, float) and cells[index] > 1 and key_at[column] in layout.rates:
                    cells[index] = as_percent(cells[index])
    return _without_totals(table)


def _choose_sheet(book: Workbook, source: str, layout: Layout, sheet: str | None) -> str:
    if sheet is not None:
        if named := [name for name in book.names if name.strip().casefold() == str(sheet).strip().casefold()]:
            return named[0]
        raise InputError(f"{source}: there is no sheet '{sheet}'. {suggest(sheet, book.names)}")
    fits = {name: max(map(layout.score, book.rows(name, _HEADER_WITHIN)), default=(False, 0)) for name in book.names}
    if len(whole := [name for name, fit in fits.items() if fit[0]]) > 1:
        raise InputError(
            f"{source}: several sheets hold such a table ({', '.join(whole)}). "
            'Choose one with --sheet, or sheet = "..." in the model file.'
        )
    return max(fits, key=fits.__getitem__)


def _match(table: Table, header: Sequence[Any], layout: Layout) -> dict[str, int]:
    positions = layout.match(header, table.source, table.problems, table.notes)
    if "level" not in positions and not layout.named_by_user:
        table.problems.append(f"{table.source}: there is no 'level' column. Name the column of levels so.")
    if table.problems and (layout.named_by_user or "level" not in positions):
        raise InputError(table.problems)
    table.headings = {key: str(header[position]) for key, position in positions.items()}
    return positions


def _collect(table: Table, rows: Iterator[list[Any]], layout: Layout, delimiter: str | None) -> dict[str, int]:
    """Fill the table from raw rows, and return where its columns were."""
    head = list(islice(rows, _HEADER_WITHIN))
    if not any(map(any, head)):
        raise InputError(f"{table.source}: it is empty. It needs a row of headings and a row for each entry.")
    scores = [layout.score(row) for row in head]
    at = next((i for i, score in enumerate(scores) if score[0]), scores.index(max(scores)))
    positions = _match(table, head[at], layout)
    width, level, last = len(head[at]), positions["level"], max(positions.values())
    body = _Body(table, head[at], level, delimiter)
    pick: Callable[[Any], Iterable[Any]] = itemgetter(*positions.values(), level)

    cells: list[Any] = []
    number = at + 1
    for part in (head[at + 1 :], rows):
        for number, row in enumerate(part, number + 1):  # noqa: B020
            # Nearly every row of a long table is regular; the others get a closer look.
            if (len(row) == width and row[level] and row[last]) or body.is_entry(row, number):
                cells += pick(row)
    grid = np.array(cells, dtype=object).reshape(-1, len(positions) + 1)
    table.columns = {key: grid[:, column] for column, key in enumerate(positions)}
    table.row_numbers = np.setdiff1d(np.arange(at + 2, number + 1), body.skipped, assume_unique=True)
    _refuse_long(table, len(table), layout)
    body.finish()
    return positions


class _Body:
    """Tells entries from blank rows, totals and footnotes among the rows that have gaps."""

    def __init__(self, table: Table, header: list[Any], level: int, delimiter: str | None) -> None:
        self._table, self._width, self._level, self._delimiter = table, len(header), level, delimiter
        self.skipped: list[int] = []
        self._remarks: set[int] = set()
        self._too_long: dict[int, bool] = {}  # whether the surplus cells hold anything

    def is_entry(self, row: list[Any], number: int) -> bool:
        if len(row) > self._width:
            self._too_long[number] = not all(map(is_blank, row[self._width :]))
        row += [""] * (self._width - len(row))
        filled = [cell for cell in row if not is_blank(cell)]
        first = filled[0].strip() if filled and isinstance(filled[0], str) else ""
        is_total = is_blank(row[self._level]) and any(_TOTAL.fullmatch(str(cell).strip()) for cell in filled[:2])
        is_footnote = _FOOTNOTE.match(first) and (len(first.split()) > 2 or not any(map(looks_numeric, filled)))
        if not filled or is_total or (is_footnote and len(filled) <= max(1, self._width // 2)):
            self.skipped.append(number)
            if filled:
                self._note_skipped(number, filled[0])
            return False
        set_apart = self.skipped[-1:] == [number - 1] or number - 1 in self._remarks
        if first and len(filled) == 1 and (set_apart or len(first.split()) > 3 or ":" in first):
            self._remarks.add(number)
        return True

    def finish(self) -> None:
        """A lone text is a footnote only below the table; inside it, it may be a level that lacks its figures."""
        table = self._table
        end = len(table)
        while end and table.row_numbers[end - 1] in self._remarks:
            end -= 1
        for index in range(end, len(table)):
            self._note_skipped(table.row_numbers[index], "".join(str(cells[index]) for cells in table.columns.values()))
        _keep(table, slice(end))
        # A delimiter after every row is a habit of some exports; after a few, it has split a value.
        long_rows = np.intersect1d(list(self._too_long), table.row_numbers).astype(int).tolist()
        for number in long_rows:
            if self._too_long[number] or len(long_rows) < len(table):
                table.problems.append(
                    f"{table.source}, row {number}: it has more cells than the header. "
                    f"Put quotes around a value that contains {self._delimiter!r}."
                )

    def _note_skipped(self, number: int, text: Any) -> None:
        self._table.notes.append(
            f"{self._table.source}, row {number}: skipped as a total or a note ('{str(text)[:40]}')."
        )


def _without_totals(table: Table) -> Table:
    """Totals with all their cells filled in, and headers repeated on later pages."""
    unwanted = np.zeros(len(table), dtype=bool)
    for key in {"unit", "level"} & table.columns.keys():
        codes, names = pd.factorize(table.columns[key])
        repeated = table.headings[key] if key == "level" else None
        totals = [isinstance(name, str) and bool(_TOTAL.fullmatch(name.strip()) or name == repeated) for name in names]
        unwanted |= np.array([*totals, False])[codes]
    table.notes += [f"{table.place(index)}: skipped as a total or a heading." for index in np.flatnonzero(unwanted)]
    if unwanted.any():
        _keep(table, ~unwanted)
    if not len(table):
        raise InputError([*table.problems, f"{table.source}: there are no rows below the headings. Add some."])
    return table


def _keep(table: Table, rows: Array | slice) -> None:
    table.columns = {key: cells[rows] for key, cells in table.columns.items()}
    table.row_numbers = table.row_numbers[rows]


def _refuse_long(table: Table, rows: int, layout: Layout) -> None:
    if rows > layout.most_rows:
        raise InputError(f"{table.source}: it is past the limit of {layout.most_rows:,} rows. Split it.")


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Millions of short-lived rows would set off the garbage collector over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
