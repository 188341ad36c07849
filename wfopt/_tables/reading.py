"""Finds the table in a file or DataFrame: its encoding, its delimiter or sheet, and its header."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Issue, Place, refusal
from wfopt._core.words import as_percent
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import is_blank, plain_kind
from wfopt._tables.table import FAILED, Body, Table, may_hold_failures, refuse_failed_rows, without_repeated_headings
from wfopt._tables.text import as_path, decode, read_bytes
from wfopt._tables.workbook_formats import Cell
from wfopt._tables.workbooks import Workbook, is_workbook

_HEADER_WITHIN = 100  # The header is sought in the first so many rows.
_MOST_ROWS_AROUND = 2 * _HEADER_WITHIN  # Titles and footnotes may add this many rows to a table of the greatest length.
_DELIMITER_WITHIN = 100_000  # The delimiter is judged by the first so many characters.
_MOST_OTHER_COLUMNS = 60  # This many unknown columns are kept of a table whose columns the user named.
_BULK_FROM = 1_000_000  # Text of more characters than this is parsed by pandas.


class _Header(NamedTuple):
    """Says where the headings were found: the `number` of their row, from 1, and each known column's position."""

    number: int
    positions: dict[str, int]


def read_table(given: Any, layout: Layout, sheet: str | None = None, *, entries: str = "rows") -> Table:
    """Read a table from a DataFrame, or from a path to delimited text or a workbook. `entries` names its rows."""
    if isinstance(given, pd.DataFrame):
        return _from_frame(given, Table(Place("DataFrame"), entries), layout)
    path = as_path(given)
    content, source = read_bytes(path), Place(str(path))
    if is_workbook(content):
        return _from_workbook(Workbook(content, source), layout, sheet, entries)
    if sheet is not None:
        raise refusal("unknown_sheet", "a sheet was named, but this is not a workbook.", "Leave the sheet out.", source)
    return _from_text(content, Table(source, entries), layout)


def cells_as_typed(path: Path, layout: Layout, notes: list[Issue]) -> tuple[list[list[str]], int]:
    """Give every row of delimited text, unchecked, and the position among them of the headings."""
    text = decode(read_bytes(path), source := Place(str(path)), notes)
    _refuse_long(Table(source), text.count("\n") - _MOST_ROWS_AROUND, layout)
    with _as_a_table(source):
        rows = list(_rows_of(text, _delimiter_of(text, layout), strict=text.count('"') % 2 == 1))
    return (rows, _header_among(rows[:_HEADER_WITHIN], layout)) if rows else ([[]], 0)


def sheet_names(given: Any) -> list[str]:
    """List the sheets of a workbook. Anything else has none."""
    return book.names if (book := _workbook(given)) else []


def visible_sheets(given: Any, layout: Layout) -> dict[str, bool]:
    """Tell which of a workbook's visible sheets hold a table of this layout. Anything else has no sheets."""
    book = _workbook(given)
    return {name: _fit(book, layout, name)[0] for name in book.names if name not in book.hidden} if book else {}


def labelled_cells(path: Any, sheet: str) -> dict[Any, Any]:
    """Read a sheet's rows as labels in the first column and their values in the second."""
    book = Workbook(read_bytes(as_path(path)), Place(str(path)))
    return {row[0]: row[1] for row in _with_failed(book.rows(sheet), book.failed_cells(sheet)) if len(row) > 1}


def _workbook(given: Any) -> Workbook | None:
    if isinstance(given, pd.DataFrame) or not is_workbook(content := read_bytes(as_path(given))):
        return None
    return Workbook(content, Place(str(given)))


def _from_frame(frame: pd.DataFrame, table: Table, layout: Layout) -> Table:
    """Read a DataFrame. A named index counts as columns, and blank rows are dropped."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    _refuse_long(table, len(frame), layout)
    positions = _match(table, list(frame.columns), layout)
    others = _other_positions(list(frame.columns), positions, layout)

    def cells_at(position: int) -> Array:
        return frame.iloc[:, position].astype(object).to_numpy(copy=True, na_value="")

    table.columns = {key: cells_at(position) for key, position in positions.items()}
    table.others = {heading: cells_at(position) for heading, position in others.items()}
    table.row_numbers = np.arange(1, len(frame) + 1)
    table.keep(np.any([[not is_blank(cell) for cell in cells] for cells in table.columns.values()], axis=0))
    rows = zip(table.row_numbers.tolist(), zip(*table.columns.values(), strict=True), strict=True)
    refuse_failed_rows(table, rows, list(positions).index(layout.anchor(positions)))
    return without_repeated_headings(table, layout)


def _from_text(content: bytes, table: Table, layout: Layout) -> Table:
    """Read delimited text, with the delimiter that gives the best header."""
    _refuse_long(table, content.count(b"\n") - _MOST_ROWS_AROUND, layout)
    text = decode(content, table.source, table.notes, layout.columns if layout.named_by_user else ())

    with _as_a_table(table.source):
        delimiter, has_unmatched_quote = _delimiter_of(text, layout), text.count('"') % 2 == 1
        header = _collect(table, _rows_of(text, delimiter, strict=has_unmatched_quote), layout, delimiter, text)
    if may_hold_failures(text):
        _refuse_failed_rows(table, _rows_of(text, delimiter), header, layout)
    return without_repeated_headings(table, layout)


@contextmanager
def _as_a_table(source: Place) -> Iterator[None]:
    """Turn the errors of parsing delimited text into a refusal."""
    try:
        yield
    except csv.Error as reason:
        remedy = "Look for an unmatched quote."
        raise refusal("damaged_file", f"not a readable table ({reason}).", remedy, source) from None


def _delimiter_of(text: str, layout: Layout) -> str:
    def fit(delimiter: str) -> tuple[bool, int]:
        head = islice(_rows_of(text[:_DELIMITER_WITHIN], delimiter), _HEADER_WITHIN)
        return max(map(layout.score, head), default=(False, 0))

    return max(",;\t|", key=fit)


def _rows_of(text: str, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    """Yield the rows one by one, because only the first few are needed of a file that is parsed in bulk."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _header_among(head: Sequence[Sequence[Any]], layout: Layout) -> int:
    """Find the first row that has all the needed headings or, failing that, the most known ones."""
    scores = [layout.score(row) for row in head]
    complete = [at for at, (has_all_needed, _) in enumerate(scores) if has_all_needed]
    return complete[0] if complete else scores.index(max(scores))


def _from_workbook(book: Workbook, layout: Layout, sheet: str | None, entries: str) -> Table:
    """Read the sheet that the user named, or else the one that fits the layout."""
    notes: list[Issue] = []
    fit = partial(_fit, book, layout)
    name = book.fitting_sheet(fit, layout.sheet, notes) if sheet is None else book.named_sheet(sheet)
    table = Table(book.source.at(sheet=name), entries, notes=notes, day_zero=book.day_zero)
    _refuse_long(table, book.height(name) - _MOST_ROWS_AROUND, layout)
    rows, failed = book.rows(name), book.failed_cells(name)
    try:
        header = _collect(table, iter(rows), layout)
    except InputError as error:
        for row, _ in failed[:1]:
            error.add(Issue(FAILED.code, f"a cell {FAILED.message}", FAILED.remedy, table.source.at(row=row + 1)))
        raise
    for cells, index in _in_table(table, failed, header.positions):
        cells[index] = FAILED
    for row, column in failed:
        if row + 1 == header.number:
            table.warn("ignored_column", f"ignored column {column + 1}, whose heading {FAILED.message}", FAILED.remedy)
    _refuse_failed_rows(table, _with_failed(rows, failed), header, layout)
    rates = {key: position for key, position in header.positions.items() if key in layout.rates}
    if any(_is_above_one(cell) for key in rates for cell in table.columns[key]):
        # A rate that is shown as 150% must not be taken for a bare 1.5.
        in_percent = [(row, column) for row, column, kind in book.special_cells(name) if kind == "percent"]
        for cells, index in _in_table(table, in_percent, rates):
            if _is_above_one(cells[index]):
                cells[index] = as_percent(cells[index])
    return without_repeated_headings(table, layout)


def _with_failed(rows: list[list[Any]], failed: Iterable[Cell]) -> list[list[Any]]:
    """Put the failed formulas into a sheet's rows, where they are empty cells, or lie beyond the last."""
    for row, column in failed:
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = FAILED
    return rows


def _in_table(table: Table, cells: Iterable[Cell], positions: dict[str, int]) -> Iterator[tuple[Array, int]]:
    """Find those of a sheet's cells that entries have in the columns at `positions`, each as its column and index."""
    key_at = {position: key for key, position in positions.items()}
    index_at = {number - 1: index for index, number in enumerate(table.row_numbers.tolist())}
    for row, column in cells:
        if row in index_at and column in key_at:
            yield table.columns[key_at[column]], index_at[row]


def _fit(book: Workbook, layout: Layout, sheet: str) -> tuple[bool, int]:
    return max(map(layout.score, book.rows(sheet, _HEADER_WITHIN)), default=(False, 0))


def _refuse_failed_rows(table: Table, rows: Iterable[list[Any]], header: _Header, layout: Layout) -> None:
    """Refuse the rows below the header that are lost to failed formulas. `rows` are all those of the sheet or text."""
    wanted = list(header.positions.values())
    known = (
        (number, [row[at] if at < len(row) else "" for at in wanted])
        for number, row in islice(enumerate(rows, 1), header.number, None)
    )
    refuse_failed_rows(table, known, list(header.positions).index(layout.anchor(header.positions)))


def _is_above_one(cell: Any) -> bool:
    return type(cell) in (int, float) and cell > 1


def _match(table: Table, header: Sequence[Any], layout: Layout) -> dict[str, int]:
    """Record the table's headings, and return the position of each known column."""
    positions = layout.match(header, table.source, table.problems, table.notes)
    anchor = layout.anchor(positions)
    if anchor not in positions and not layout.named_by_user:
        raise table.refusal(
            "missing_column", f"there is no '{anchor}' column.", f"Name the column of {anchor}s so.", anchor
        )
    if table.problems and layout.named_by_user:
        raise InputError(table.problems)
    table.headings = {key: str(header[position]) for key, position in positions.items()}
    table.aliased = {key: heading for key, heading in table.headings.items() if not layout.key(heading)}
    return positions


def _other_positions(header: Sequence[Any], positions: dict[str, int], layout: Layout) -> dict[str, int]:
    """Find the position of each unknown column that the layout keeps, by its heading."""
    unused = [at for at, heading in enumerate(header) if at not in positions.values() and not is_blank(heading)]
    if layout.named_by_user:
        unused = unused[:_MOST_OTHER_COLUMNS]
    elif not layout.keeps_others:
        return {}
    return {str(header[at]): at for at in unused}


def _collect(
    table: Table, rows: Iterator[list[Any]], layout: Layout, delimiter: str | None = None, text: str = ""
) -> _Header:
    """Fill the table from raw rows, which may come from `text`, and return where its headings were."""
    head = list(islice(rows, _HEADER_WITHIN))
    if not any(map(any, head)):
        raise table.refusal("empty_table", "it is empty.", "It needs a row of headings and a row for each entry.")
    header_at = _header_among(head, layout)
    header, first_rows = layout.header(head, header_at, table.source, table.notes), head[header_at + 1 :]
    first_number = header_at + 2  # Users count rows from 1.
    positions = _match(table, header, layout)
    others = _other_positions(header, positions, layout)
    body = Body(table, header, positions[layout.anchor(positions)], delimiter)

    frame = None
    if len(text) > _BULK_FROM and first_rows:
        frame, table.decimal = _read_in_bulk(text, delimiter, head, header_at, positions, layout.bulk_numbers)
    if frame is None:
        _take_rows(table, chain(first_rows, rows), first_number, positions, others, body)
    else:
        _take_frame(table, frame, first_number, positions, others, body)
    _refuse_long(table, len(table), layout)
    body.finish()
    return _Header(header_at + 1, positions)


def _take_rows(
    table: Table, rows: Iterable[list[Any]], first: int, positions: dict[str, int], others: dict[str, int], body: Body
) -> None:
    """Fill the table with the rows that are entries. The first of `rows` has the number `first`."""
    anchor, last = body.anchor, max(positions.values())
    wanted = [*positions.values(), *others.values(), anchor]  # the anchor again, for a tuple even of one column
    pick: Callable[[Any], Iterable[Any]] = itemgetter(*wanted)
    cells: list[Any] = []
    numbers = []
    for number, row in enumerate(rows, first):
        is_full = len(row) == body.width and row[anchor] and row[last]
        if is_full or body.is_entry(row, number):
            cells += pick(row)
            numbers.append(number)
    grid = np.array(cells, dtype=object).reshape(-1, len(wanted))
    table.columns = {key: grid[:, column] for column, key in enumerate(positions)}
    table.others = {heading: grid[:, column] for column, heading in enumerate(others, len(positions))}
    table.row_numbers = np.array(numbers, dtype=int)


def _read_in_bulk(
    text: str,
    delimiter: str | None,
    head: list[list[Any]],
    header_at: int,
    positions: dict[str, int],
    number_keys: Collection[str],
) -> tuple[pd.DataFrame | None, str | None]:
    """Parse the rows below the header with pandas, or give None for them if some need a closer look.

    A roster of 200,000 rows is read about six times faster this way than row by row.

    `head` holds the text's first rows. Those of `number_keys` that are plain numbers there are parsed as numbers.
    The second result is "," if they were parsed with a decimal comma.
    """
    width, first_rows = len(head[header_at]), head[header_at + 1 :]
    if any(len(row) > width for row in first_rows):
        return None, None  # Pandas would take the extra cells for an index.

    def parse(as_numbers: Collection[int], decimal: str) -> pd.DataFrame | None:
        try:
            with warnings.catch_warnings(action="ignore"):
                return pd.read_csv(
                    io.BytesIO(text.encode()),
                    sep=delimiter,
                    decimal=decimal,
                    names=range(width),
                    skiprows=header_at + 1,
                    dtype={position: object for position in positions.values() if position not in as_numbers},
                    na_filter=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                )
        except ValueError:
            return None

    kinds = {
        position: plain_kind(cells)
        for key, position in positions.items()
        if key in number_keys and all(cells := [row[position] for row in first_rows if position < len(row)])
    }
    has_decimal_comma = "," in kinds.values() and "." not in kinds.values() and delimiter != ","
    decimal = "," if has_decimal_comma else "."
    numeric = {position: kind for position, kind in kinds.items() if kind in ("whole", decimal)}
    frame = parse(as_numbers=numeric, decimal=decimal)
    if frame is None:
        return None, None
    # A mark in a column that began with whole numbers may be a thousands mark, so it is read again as text.
    dtype_of = {"whole": "i", ",": "f"}
    if any(frame[position].dtype.kind != dtype_of[kind] for position, kind in numeric.items() if kind in dtype_of):
        return parse(as_numbers=(), decimal="."), None
    return frame, "," if has_decimal_comma else None


def _take_frame(
    table: Table, frame: pd.DataFrame, first: int, positions: dict[str, int], others: dict[str, int], body: Body
) -> None:
    """Fill the table with the parsed rows that are entries. The frame's first row has the number `first`."""
    table.columns = {key: frame[position].to_numpy() for key, position in positions.items()}
    table.others = {heading: frame[position].to_numpy() for heading, position in others.items()}
    table.row_numbers = np.arange(first, first + len(frame))
    is_blank = {
        positions[key]: cells == "" if cells.dtype == object else np.zeros(len(cells), bool)
        for key, cells in table.columns.items()
    }
    is_half_empty = 2 * np.sum(list(is_blank.values()), axis=0) >= len(is_blank)
    doubtful = np.flatnonzero(is_blank[body.anchor] | is_half_empty)
    for index, row in zip(doubtful.tolist(), frame.iloc[doubtful].to_numpy().tolist(), strict=True):
        body.is_entry(row, first + index)  # This records the rows that are not.
    if body.skipped:
        table.keep(~np.isin(table.row_numbers, body.skipped))


def _refuse_long(table: Table, rows: int, layout: Layout) -> None:
    if rows > layout.most_rows:
        raise refusal(
            "too_large", f"it is past the limit of {layout.most_rows:,} {table.entries}.", "Split it.", table.source
        )
