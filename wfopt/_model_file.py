"""Reads a model file, which is TOML or a bare table.

It lies above the features, because it asks calibration whether a table that is no model is a list of staff.
"""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from wfopt._core.issues import InputError, Issue, Place, note, refusal
from wfopt._core.words import folded
from wfopt._inputs.forecast_file import forecast_rows
from wfopt._inputs.level_table import organization_from_table, with_paths_read
from wfopt._model.columns import MODEL_FORMAT
from wfopt._model.organization import Organization, require_format, validate, with_sources
from wfopt._model.overrides import as_flags
from wfopt._model.rows import rows_of
from wfopt._tables.text import as_path, decode, read_bytes, reading_as

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_MOST_TOML_BYTES = 100_000_000
_SIGNS_OF_A_STAFF_FILE = ("duplicate_level", "missing_column", "misspelt_column", "too_large")
_QUOTED_CHARACTERS = 60  # A message quotes this much of a faulty line.


def load(
    path: str | PathLike[str],
    *,
    sheet: str | None = None,
    paths: str | PathLike[str] | pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
    encoding: str | None = None,
) -> Organization:
    """Read a TOML model file, or a bare table of levels (CSV, TSV, xlsx, xls, ods).

    `paths` is a table of paths between levels, which takes the place of any that the model has.
    `overrides` replaces columns in every row, `limits.KEY` or settings before anything is checked.
    `encoding` is that of text which is not Unicode; without it, one is guessed.
    """
    with reading_as(encoding):
        org = with_sources(_load(as_path(path), sheet, {} if paths is None else {"paths": paths}, overrides), paths)
    if not isinstance(paths, str | PathLike | None):
        return org
    flags = [
        f"--{name}={value}" for name, value in (("sheet", sheet), ("paths", paths), ("encoding", encoding)) if value
    ]
    return replace(org, _loaded_as=(str(as_path(path)), *flags, *as_flags(overrides or {})))


def _load(path: Path, sheet: str | None, paths: dict[str, Any], overrides: Mapping[str, Any] | None) -> Organization:
    """Read a bare table, a TOML file that lists its levels, or a TOML file that names a table of them."""
    source = str(path)
    if Path(path.name.lower().removesuffix(".gz")).suffix in TABLE_SUFFIXES:
        try:
            org = organization_from_table(path, sheet, model=paths, source=source, overrides=overrides)
        except InputError as error:
            _point_to_calibrate(error, path, sheet)
            raise
        return with_sources(org, path)

    place, notes = Place(source), list[Issue]()
    text = decode(read_bytes(path, _MOST_TOML_BYTES), place, notes)
    model = _parse(text, place)
    require_format(model.get("format", MODEL_FORMAT), MODEL_FORMAT, source)
    table, own_sheet = model.pop("table", None), model.pop("sheet", None)
    for key in ("levels", "paths", "forecast"):
        if isinstance(model.get(key), list):
            model[key] = rows_of(model, key, place, _lines_of(key, text))
    if paths and "paths" in model:
        message = "its own paths are left out, because a table of paths was given."
        notes.append(note("paths_left_out", message, place=place))
    if isinstance(model.get("paths"), str):
        model["paths"] = path.parent / model["paths"]
    if isinstance(forecast := model.get("forecast"), str):
        forecast = path.parent / forecast
        model["forecast"], _ = forecast_rows(forecast)
    model |= paths
    if table is None:
        if sheet is not None or own_sheet is not None:
            message = 'a sheet was named, but there is no table = "...".'
            raise refusal("unknown_sheet", message, "Leave the sheet out.", place.at(column="sheet"))
        org = validate(with_paths_read(model), source, overrides=overrides, notes=notes)
        return with_sources(org, path, model.get("paths"), forecast)

    if not isinstance(table, str) or "levels" in model:
        message = 'give either table = "FILE" or [[levels]] sections, and not both.'
        raise refusal("alternatives", message, place=place.at(column="table"))
    table_path = path.parent / table
    org = organization_from_table(table_path, sheet or own_sheet, model, source, overrides, notes)
    return with_sources(org, path, table_path, model.get("paths"), forecast)


def _point_to_calibrate(error: InputError, path: Path, sheet: str | None) -> None:
    """Add a calibrate command to the refusal of a table that has several rows a level, or lacks columns."""
    from wfopt._calibrate.roster.picking import command_for

    # A fault in a table of paths or a forecast says nothing about this table, even if they share a workbook.
    in_this_table = [
        issue.code
        for issue in error.issues
        if issue.place.file == str(path) and folded(issue.place.sheet or "") not in ("paths", "forecast")
    ]
    if any(code in _SIGNS_OF_A_STAFF_FILE for code in in_this_table) and (command := command_for(path, sheet)):
        advice = f"If this is a list of staff or a table of statistics, make a model of it first:\n{command}"
        error.add(note("staff_file", advice))


def _lines_of(key: str, text: str) -> list[int]:
    """Find the lines where the sections such as [[levels]] begin."""
    section = re.compile(rf"\s*\[\[\s*{key}\s*\]\]")
    return [number for number, line in enumerate(text.split("\n"), 1) if section.match(line)]


def _parse(text: str, source: Place) -> dict[str, Any]:
    """Parse TOML, and quote the faulty line if that fails."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as reason:
        line = int(found[1]) if (found := re.search(r"line (\d+)", str(reason))) else None
        culprit = text.split("\n")[line - 1].strip()[:_QUOTED_CHARACTERS] if line else ""
        message = f"not valid TOML: {reason}{': ' + culprit if culprit else ''}."
        remedy = (
            'Write KEY = VALUE once per key, with text and percentages in straight quotes ("8%") and numbers like '
            f"5500.5. A table's file name must end in {', '.join(TABLE_SUFFIXES)}."
        )
        raise refusal("bad_toml", message, remedy, source.at(line=line)) from None
