"""Reads a model's paths from a table: a file, a DataFrame, or a workbook's own sheet."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from wfopt._core.issues import InputError
from wfopt._core.values import Caution
from wfopt._inputs.headings import settle_newer_columns
from wfopt._model.columns import ENDS, MOST_PATHS, PATH_COLUMNS
from wfopt._model.path_rows import RawPaths
from wfopt._tables.cells import read_rows
from wfopt._tables.layout import Layout
from wfopt._tables.reading import read_table
from wfopt._tables.table import FailedRows

SHEET = "Paths"
_FIRST_WITH_PATHS = 3  # the release, counted from 1
_MOST_ROWS_IN_A_SHEET = 2**20
_LAYOUT = Layout(
    columns={key: key for key in PATH_COLUMNS},
    needed=[("from",), ("to",)],
    most_rows=MOST_PATHS,
    names=ENDS,
    anchors=ENDS,
    texts=("kind",),
    sheet=SHEET,
    newer=[key for key, column in PATH_COLUMNS.items() if column.since > _FIRST_WITH_PATHS],
    keeps_others=True,
    rates=[key for key, column in PATH_COLUMNS.items() if column.takes_percent],
)


def with_paths_read(model: Mapping[str, Any]) -> Mapping[str, Any]:
    """Read the paths of a model that gives them as a table."""
    is_table = isinstance(model.get("paths"), pd.DataFrame | str | PathLike)
    return {**model, "paths": _read(model["paths"])} if is_table else model


def workbook_paths(path: Any, sheets: Iterable[str], notes: list[str]) -> RawPaths | None:
    """Read a workbook's sheet of paths, if it has one. An older workbook may have such a sheet for something else."""
    for sheet in sheets:
        if sheet.strip().casefold() == SHEET.casefold():
            try:
                return _read(path, sheet)._replace(doubtful_sheet=f"{path}: ignored sheet '{sheet}'")
            except FailedRows:
                raise
            except InputError as error:
                notes.append(Caution(f"{path}: ignored sheet '{sheet}', which holds no paths. {error.problems[0]}"))
    return None


def _read(given: Any, sheet: str | None = None) -> RawPaths:
    if isinstance(given, pd.DataFrame) and given.empty:
        return RawPaths([], str)
    # A workbook's own sheet is read however long it is, because only its rows tell whether it holds paths.
    layout = _LAYOUT if sheet is None else replace(_LAYOUT, most_rows=_MOST_ROWS_IN_A_SHEET)
    table = read_table(given, layout, sheet, entries="paths")
    settle_newer_columns(table, _LAYOUT, PATH_COLUMNS)
    return RawPaths(read_rows(table, _LAYOUT), table.place, table.problems, table.notes)
