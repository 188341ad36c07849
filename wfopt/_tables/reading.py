"""Finding the table in a file or DataFrame: its encoding, delimiter or sheet, and its header."""

from __future__ import annotations

import csv
import gc
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from wfopt._errors import InputError
from wfopt._tables.body import Body, without_repeated_headings
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import is_blank, plain_kind
from wfopt._tables.table import Table
from wfopt._tables.text import as_path, decode, read_bytes
from wfopt._tables.workbooks.book import Workbook, is_workbook
from wfopt._tables.workbooks.choice import fitting_sheet, named_sheet
from wfopt._values import Unreadable, as_percent

_HEADER_WITHIN = 100
_MOST_OTHER_COLUMNS = 60
_BULK_FROM = 1_000_000  # characters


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
    positions = _match(table, list(frame.columns), layout)
    others = _other_positions(list(frame.columns), positions, layout)
    table.columns, table.others = (
        {key: frame.iloc[:, at].astype(object).to_numpy(copy=True, na_value="") for key, at in group.items()}
        for group in (positions, others)
    )
    table.row_numbers = np.arange(1, len(frame) + 1)
    table.keep(np.any([[not is_blank(cell) for cell in cells] for cells in table.columns.values()], axis=0))
    return without_repeated_headings(table, layout)


def _from_text(content: bytes, table: Table, layout: Layout) -> Table:
    _refuse_long(table, content.count(b"\n") - 2 * _HEADER_WITHIN, layout)
    text = decode(content, table.source, table.notes, layout.columns if layout.named_by_user else ())

    def rows(part: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
        return csv.reader(_lines(part), delimiter=delimiter, skipinitialspace=True, strict=strict)

    def fit(delimiter: str) -> tuple[bool, int]:
        return max(
            map(layout.score, islice(rows(text[:100_000], delimiter, False), _HEADER_WITHIN)),
            default=(False, 0),
        )

    delimiter = max(",;\t|", key=fit)
    try:
        _collect(table, rows(text, delimiter, text.count('"') % 2 == 1), layout, delimiter, text)
    except csv.Error as reason:
        raise InputError(f"{table.source}: not a readable table ({reason}). Look for an unmatched quote.") from None
    return without_repeated_headings(table, layout)


def _lines(text: str) -> Iterator[str]:
    """Lazily, because only the first few are needed of a file that is parsed in bulk."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _from_workbook(book: Workbook, source: str, layout: Layout, sheet: str | None) -> Table:
    def fit(name: str) -> tuple[bool, int]:
        return max(map(layout.score, book.rows(name, _HEADER_WITHIN)), default=(False, 0))

    notes: list[str] = []
    name = fitting_sheet(book, source, fit, layout.sheet, notes) if sheet is None else named_sheet(book, source, sheet)
    table = Table(f"{source}, sheet '{name}'", notes=notes, day_zero=book.day_zero)
    _refuse_long(table, book.height(name) - 2 * _HEADER_WITHIN, layout)
    positions = _collect(table, iter(book.rows(name)), layout)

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
    return without_repeated_headings(table, layout)


def _match(table: Table, header: Sequence[Any], layout: Layout) -> dict[str, int]:
    positions = layout.match(header, table.source, table.problems, table.notes)
    anchor = layout.anchor(positions)
    if anchor not in positions and not layout.named_by_user:
        table.problems.append(f"{table.source}: there is no '{anchor}' column. Name the column of {anchor}s so.")
    if table.problems and (layout.named_by_user or anchor not in positions):
        raise InputError(table.problems)
    table.headings = {key: str(header[position]) for key, position in positions.items()}
    table.aliased = {key: heading for key, heading in table.headings.items() if not layout.key(heading)}
    return positions


def _other_positions(header: Sequence[Any], positions: dict[str, int], layout: Layout) -> dict[str, int]:
    unused = [at for at, heading in enumerate(header) if at not in positions.values() and not is_blank(heading)]
    kept = unused[:_MOST_OTHER_COLUMNS] if layout.named_by_user else unused if layout.newer else []
    return {str(header[at]): at for at in kept}


def _collect(
    table: Table, rows: Iterator[list[Any]], layout: Layout, delimiter: str | None = None, text: str = ""
) -> dict[str, int]:
    """Fill the table from raw rows, which may come from `text`, and return where its columns were."""
    head = list(islice(rows, _HEADER_WITHIN))
    if not any(map(any, head)):
        raise InputError(f"{table.source}: it is empty. It needs a row of headings and a row for each entry.")
    scores = [layout.score(row) for row in head]
    at = next((i for i, score in enumerate(scores) if score[0]), scores.index(max(scores)))
    positions = _match(table, head[at], layout)
    body = Body(table, head[at], positions[layout.anchor(positions)], delimiter)
    frame = None
    if len(text) > _BULK_FROM and at + 1 < len(head):
        kinds = {
            position: plain_kind([row[position] for row in head[at + 1 :] if position < len(row)])
            for key, position in positions.items()
            if key in layout.bulk_numbers
        }
        mark = "," if "," in kinds.values() and "." not in kinds.values() and delimiter != "," else "."
        numeric = {position: kind for position, kind in kinds.items() if kind in ("whole", mark)}
        frame = _parsed_in_bulk(text, delimiter, head, at, [p for p in positions.values() if p not in numeric], mark)
        # A mark in a column that began with whole numbers may be a thousands mark, so it is read again as text.
        expected = {"whole": "i", ",": "f"}
        if frame is not None and any(
            frame[position].dtype.kind != expected[kind] for position, kind in numeric.items() if kind in expected
        ):
            frame = _parsed_in_bulk(text, delimiter, head, at, list(positions.values()), ".")
        elif frame is not None and mark == ",":
            table.decimal = mark
    others = _other_positions(head[at], positions, layout)
    if frame is None:
        _take_rows(table, chain(head[at + 1 :], rows), at + 2, positions, others, body)
    else:
        table.others = {heading: frame[position].to_numpy() for heading, position in others.items()}
        _take_frame(table, frame, at + 2, positions, body)
    _refuse_long(table, len(table), layout)
    body.finish()
    return positions


def _take_rows(
    table: Table, rows: Iterable[list[Any]], first: int, positions: dict[str, int], others: dict[str, int], body: Body
) -> None:
    anchor, last = body.anchor, max(positions.values())
    wanted = [*positions.values(), *others.values(), anchor]  # the anchor again, for a tuple even of one column
    pick: Callable[[Any], Iterable[Any]] = itemgetter(*wanted)
    cells: list[Any] = []
    numbers = []
    for number, row in enumerate(rows, first):
        if (len(row) == body.width and row[anchor] and row[last]) or body.is_entry(row, number):
            cells += pick(row)
            numbers.append(number)
    grid = np.array(cells, dtype=object).reshape(-1, len(wanted))
    table.columns = {key: grid[:, column] for column, key in enumerate(positions)}
    table.others = {heading: grid[:, column] for column, heading in enumerate(others, len(positions))}
    table.row_numbers = np.array(numbers, dtype=int)


def _parsed_in_bulk(
    text: str, delimiter: str | None, head: list[list[Any]], at: int, as_text: list[int], mark: str
) -> Any:
    """The rows below the header from pandas, which is several times faster; None if some need a closer look."""
    if any(len(row) > len(head[at]) for row in head[at:]):
        return None  # pandas would take surplus cells for an index
    try:
        with warnings.catch_warnings(action="ignore"):
            return pd.read_csv(
                io.BytesIO(text.encode()),
                sep=delimiter,
                decimal=mark,
                names=range(len(head[at])),
                skiprows=at + 1,
                dtype=dict.fromkeys(as_text, object),
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except ValueError:
        return None


def _take_frame(table: Table, frame: pd.DataFrame, first: int, positions: dict[str, int], body: Body) -> None:
    table.columns = {key: frame[position].to_numpy() for key, position in positions.items()}
    table.row_numbers = np.arange(first, first + len(frame))
    blank = {
        positions[key]: cells == "" if cells.dtype == object else np.zeros(len(cells), bool)
        for key, cells in table.columns.items()
    }
    gappy = np.flatnonzero(blank[body.anchor] | (np.sum(list(blank.values()), axis=0) > (len(blank) - 1) // 2))
    for index, row in zip(gappy.tolist(), frame.iloc[gappy].to_numpy().tolist(), strict=True):
        body.is_entry(row, first + index)
    if body.skipped:
        table.keep(~np.isin(table.row_numbers, body.skipped))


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


def sheet_names(given: Any) -> list[str]:
    """Of a workbook; none of anything else."""
    if isinstance(given, pd.DataFrame) or not is_workbook(content := read_bytes(as_path(given))):
        return []
    return Workbook(content, str(given)).names


def labelled_cells(path: Any, sheet: str) -> dict[Any, Any]:
    """The second cell of each of a sheet's first rows, by its first."""
    book = Workbook(read_bytes(as_path(path)), str(path))
    return {row[0]: row[1] for row in book.rows(sheet, _HEADER_WITHIN) if len(row) > 1}
