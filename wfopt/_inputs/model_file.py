"""Reads a model file, which is TOML or a bare table."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from wfopt._core.issues import InputError
from wfopt._inputs.level_table import organization_from_table
from wfopt._inputs.path_table import with_paths_read
from wfopt._model.columns import MODEL_FORMAT
from wfopt._model.organization import Organization, require_format, validate, with_sources
from wfopt._tables.text import as_path, decode, read_bytes, reading_as

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_MOST_TOML_BYTES = 100_000_000
_MISSHAPEN = re.compile(r"duplicate level|there is no '\w+' column|unknown column|past the limit of [\d,]+ (rows|MB)")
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
        return with_sources(_load(as_path(path), sheet, {} if paths is None else {"paths": paths}, overrides), paths)


def _load(path: Path, sheet: str | None, paths: dict[str, Any], overrides: Mapping[str, Any] | None) -> Organization:
    """Read a bare table, a TOML file that lists its levels, or a TOML file that names a table of them."""
    source = str(path)
    if Path(path.name.lower().removesuffix(".gz")).suffix in _TABLE_SUFFIXES:
        try:
            org = organization_from_table(path, sheet, model=paths, source=source, overrides=overrides)
        except InputError as error:
            raise InputError([*error.problems, *_if_it_is_a_staff_file(path, sheet, error)]) from None
        return with_sources(org, path)

    notes: list[str] = []
    text = decode(read_bytes(path, _MOST_TOML_BYTES), source, notes)
    model = _parse(text, source)
    require_format(model.get("format", MODEL_FORMAT), MODEL_FORMAT, source)
    table, own_sheet = model.pop("table", None), model.pop("sheet", None)
    if paths and "paths" in model:
        notes.append(f"{source}: its own paths are left out, because a table of paths was given.")
    if isinstance(model.get("paths"), str):
        model["paths"] = path.parent / model["paths"]
    model |= paths
    if table is None:
        if sheet is not None or own_sheet is not None:
            raise InputError(f'{source}: a sheet was named, but there is no table = "...". Leave the sheet out.')
        lines = [
            number for number, line in enumerate(text.split("\n"), 1) if re.match(r"\s*\[\[\s*levels\s*\]\]", line)
        ]

        def place(index: int) -> str:
            return f"{source}, row {index + 1}" + (f" at line {lines[index]}" if index < len(lines) else "")

        org = validate(with_paths_read(model), source, row_place=place, overrides=overrides, notes=notes)
        return with_sources(org, path, model.get("paths"))

    if not isinstance(table, str) or "levels" in model:
        raise InputError(f'{source}: give either table = "FILE" or [[levels]] sections, and not both.')
    table_path = path.parent / table
    org = organization_from_table(table_path, sheet or own_sheet, model, source, overrides, notes)
    return with_sources(org, path, table_path, model.get("paths"))


def _if_it_is_a_staff_file(path: Path, sheet: str | None, error: InputError) -> list[str]:
    """Point to calibrate where a table was refused for having several rows a level, or for lacking columns."""
    from wfopt._calibrate.roster.picking import command_for

    # A fault in a table of paths or a forecast says nothing about this table, even if they share a workbook.
    in_this_table = re.compile(rf"{re.escape(str(path))}(:|, (?!sheet '\s*(?i:paths|forecast)\s*'))")
    is_misshapen = any(in_this_table.match(problem) and _MISSHAPEN.search(problem) for problem in error.problems)
    command = command_for(path, sheet) if is_misshapen else None
    return (
        [f"If this is a list of staff or a table of statistics, make a model of it first:\n{command}"]
        if command
        else []
    )


def _parse(text: str, source: str) -> dict[str, Any]:
    """Parse TOML, and quote the faulty line if that fails."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as reason:
        line = re.search(r"line (\d+)", str(reason))
        culprit = text.split("\n")[int(line[1]) - 1].strip()[:_QUOTED_CHARACTERS] if line else ""
        raise InputError(
            f"{source}: not valid TOML: {reason}{': ' + culprit if culprit else ''}. Write KEY = VALUE once per "
            'key, with text and percentages in straight quotes ("8%") and numbers like 5500.5. '
            f"A table's file name must end in {', '.join(_TABLE_SUFFIXES)}."
        ) from None
