"""Reads a model whose levels or paths are tables: files, DataFrames, or the sheets of one workbook."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from wfopt._core.issues import InputError, Issue, Place, warning
from wfopt._inputs.forecast_file import SHEET, forecast_rows
from wfopt._inputs.headings import FIGURE_HEADINGS, NAME_HEADINGS, PAY_HEADINGS, drop_column, settle_newer_columns
from wfopt._inputs.totals import without_totals
from wfopt._model.column import fault_in
from wfopt._model.columns import (
    COLUMNS,
    COMPANY_COLUMNS,
    COMPANY_LIMITS,
    ENDS,
    MOST_LEVELS,
    MOST_PATHS,
    NAMES,
    OVERRIDABLE,
    PATH_COLUMNS,
)
from wfopt._model.naming import level_name, names_no_level
from wfopt._model.organization import Organization, validate
from wfopt._model.overrides import parse_override
from wfopt._model.rows import RawRows, read_values
from wfopt._tables.cells import read_rows
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import is_blank
from wfopt._tables.reading import labelled_cells, read_table, sheet_names
from wfopt._tables.table import Table

_KNOWN = COLUMNS | COMPANY_LIMITS | {key: OVERRIDABLE[key] for key in (*COMPANY_COLUMNS, "pay_award")}
# An older table may have these columns, for each level and in any sense.
_NOT_FOR_A_LEVEL = {
    "pay_award": ("an award", "Give it in a forecast, or as in --set pay_award=3%."),
    "budget": ("a budget", "Give it with --budget, or as limits.budget in a forecast."),
}
LEVEL_LAYOUT = Layout(
    columns={key: key for key in _KNOWN},
    needed=[("level",), ("attrition", "wage", "pay_scale")],
    most_rows=MOST_LEVELS,
    names=NAMES,
    aliases=NAME_HEADINGS | FIGURE_HEADINGS | PAY_HEADINGS,
    texts=("guessed", "counts", "floater_pool", "trainee"),
    lists={"pay_scale": "wage", "today": "number"},
    sheet="Model",
    newer=[key for key, column in _KNOWN.items() if column.since > 1],
    keeps_others=True,
    aliases_are_newer=True,
    per_period=[key for key, column in COLUMNS.items() if column.per_period],
    rates=[key for key, column in OVERRIDABLE.items() if column.takes_percent],
)

_PATH_SHEET = "Paths"
_FIRST_WITH_PATHS = 3  # the release, counted from 1
_MOST_ROWS_IN_A_SHEET = 2**20
PATH_LAYOUT = Layout(
    columns={key: key for key in PATH_COLUMNS},
    needed=[("from",), ("to",)],
    most_rows=MOST_PATHS,
    names=ENDS,
    anchors=ENDS,
    texts=("kind",),
    sheet=_PATH_SHEET,
    newer=[key for key, column in PATH_COLUMNS.items() if column.since > _FIRST_WITH_PATHS],
    keeps_others=True,
    rates=[key for key, column in PATH_COLUMNS.items() if column.takes_percent],
)


def organization_from_table(
    given: Any,
    sheet: str | None,
    model: Mapping[str, Any],
    source: str,
    overrides: Mapping[str, Any] | None = None,
    notes: Sequence[Issue] = (),
) -> Organization:
    """Read an organisation's levels from a table. `model` holds everything else, and comes from `source`."""
    table = read_table(given, LEVEL_LAYOUT, sheet)
    _settle_columns(table, model, overrides or {})
    rows = _without_unstated(table, without_totals(table, read_rows(table, LEVEL_LAYOUT)), model)
    company_wide = _take_company_wide(rows, table, model)
    whole: dict[str, Any] = dict(with_paths_read(model))
    whole["levels"] = RawRows(rows, table.source, table.place, table.problems, table.notes)
    # These are the model's own limits, which its forecast may change. An override would displace the forecast's.
    limits = model.get("limits", {})
    if isinstance(limits, Mapping):
        keys = [key for key in company_wide if key.startswith("limits.")]
        whole["limits"] = {**limits, **{key.removeprefix("limits."): company_wide.pop(key) for key in keys}}
    sheets = set(sheet_names(given))  # A workbook that wfopt wrote has Model, About, and perhaps more.
    if {"Model", "About"} <= sheets:
        about = labelled_cells(given, "About")
        labels = {key: about[key] for key in ("name", "currency") if isinstance(about.get(key), str) and about[key]}
        award = {key: about[key] for key in ("pay_award",) if not is_blank(about.get(key))}
        whole = labels | award | whole
    if "paths" not in model and len(sheets) > 1 and (paths := _workbook_paths(given, sheets, table.notes)):
        whole["paths"] = paths
    if "forecast" not in model and {"Model", SHEET} <= sheets:
        whole["forecast"], _ = forecast_rows(given)
    return validate(whole, source, overrides=company_wide | dict(overrides or {}), notes=notes)


def with_paths_read(model: Mapping[str, Any]) -> Mapping[str, Any]:
    """Read the paths of a model that gives them as a table."""
    paths = model.get("paths")
    if isinstance(paths, pd.DataFrame) and paths.empty:
        return {**model, "paths": []}
    return {**model, "paths": _read_paths(paths)} if isinstance(paths, pd.DataFrame | str | PathLike) else model


def _workbook_paths(path: Any, sheets: Iterable[str], notes: list[Issue]) -> RawRows | None:
    """Read a workbook's sheet of paths, if it has one. An older workbook may have such a sheet for something else."""
    for sheet in sheets:
        if sheet.strip().casefold() == _PATH_SHEET.casefold():
            try:
                return _read_paths(path, sheet)._replace(doubtful=True)
            except InputError as error:
                if error.issues[0].code == "failed_row":  # It has the headings of paths, so one of them is lost.
                    raise
                message = f"ignored sheet '{sheet}', which holds no paths. {error.problems[0]}"
                notes.append(warning("ignored_sheet", message, place=Place(str(path))))
    return None


def _read_paths(given: Any, sheet: str | None = None) -> RawRows:
    # A workbook's own sheet is read however long it is, because only its rows tell whether it holds paths.
    layout = PATH_LAYOUT if sheet is None else replace(PATH_LAYOUT, most_rows=_MOST_ROWS_IN_A_SHEET)
    table = read_table(given, layout, sheet, entries="paths")
    settle_newer_columns(table, layout, PATH_COLUMNS)
    return RawRows(read_rows(table, layout), table.source, table.place, table.problems, table.notes)


def _without_unstated(table: Table, rows: list[dict[str, Any]], model: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Leave out the rows of people whose level is not known, to which others would otherwise be promoted."""
    is_level = np.array([not names_no_level(str(row.get("level"))) for row in rows], dtype=bool)
    if not is_level.any():
        return rows
    is_in_fte = any(str(each.get("counts")).strip().upper() == "FTE" for each in (model, *rows))
    for at in np.flatnonzero(~is_level):
        posts = rows[at].get("headcount")
        whom = f"its {posts:,.10g} {'FTE' if is_in_fte else 'people'} are" if isinstance(posts, float) else "it is"
        remedy = "Add them to the levels that they belong to, or rename it if it is one."
        message = f"'{rows[at]['level']}' is no level, so {whom} left out."
        table.notes.append(warning("unstated_level", message, remedy, table.place(at, "level")))
    table.keep(is_level)
    return list(compress(rows, is_level))


def _settle_columns(table: Table, model: Mapping[str, Any], overrides: Mapping[str, Any]) -> None:
    """Drop the columns that cannot be used, and refuse a table that lacks a figure which nothing else supplies."""
    for key in [key for key in table.columns if key in _NOT_FOR_A_LEVEL]:
        noun, remedy = _NOT_FOR_A_LEVEL[key]
        drop_column(table, key, f"{noun} is for the whole company.", remedy)
    settle_newer_columns(table, LEVEL_LAYOUT, _KNOWN)
    for key in COMPANY_LIMITS.keys() & table.columns.keys():
        del table.columns[key]
        message = f"{key} is for the whole company, not for a level."
        remedy = f"If that is meant, name the column limits.{key}."
        table.problems.append(Issue("company_wide", message, remedy, table.source.at(column=key)))
    defaults = _keys_of(model.get("defaults"))
    _settle_aliases(table, defaults)
    overridden = {key for key, value in overrides.items() if parse_override(key, value).is_plain}
    supplied = {*table.columns, *defaults, *overridden}
    absent = [
        fault_in(key, "missing_column", f"there is no '{key}' column.", f"Add one: {COLUMNS[key].meaning}")
        for key, *others in (("headcount",), ("attrition",), ("wage", "pay_scale"))
        if supplied.isdisjoint((key, *others))
    ]
    if absent:
        raise InputError([*table.problems, *(fault.at(table.source) for fault in absent), *table.notes])


def _keys_of(section: Any) -> set[str]:
    """Give the keys of a model's section. One that is no mapping has none here, and is refused later."""
    return set(section) if isinstance(section, Mapping) else set()


def _take_company_wide(rows: list[dict[str, Any]], table: Table, model: Mapping[str, Any]) -> dict[str, Any]:
    """Take the columns that hold for the whole company out of the rows, and return the one value of each."""
    elsewhere = {*model, *(f"limits.{key}" for key in _keys_of(model.get("limits")))}
    taken = {}
    for key in (key for key in COMPANY_COLUMNS if key in table.columns):
        given_in = [at for at, row in enumerate(rows) if key in row]
        cells = {rows[at].pop(key): at for at in given_in}
        faults: list[Issue] = []
        values = set()
        for cell, at in cells.items():
            own: list[Issue] = []
            values.add(read_values({key: cell}, OVERRIDABLE, own)[key])
            faults += [fault.at(table.place(at)) for fault in own]
        if len(values) > 1 or (cells and key in elsewhere):
            remedy = "Give it one value, in one place."
            faults.append(Issue("given_twice", f"{key} is given more than once.", remedy, table.source.at(column=key)))
        table.problems += faults
        if cells and not faults:
            taken[key] = next(iter(cells))
            if key.startswith("limits.") and taken[key] != "none" and len(given_in) < len(rows):
                table.notes.append(_for_the_whole_company(key, rows[given_in[0]]).at(table.source))
    return taken


def _for_the_whole_company(key: str, row: Mapping[str, Any]) -> Issue:
    """Warn that a limit on some rows alone is not a limit on those levels."""
    unit, level = row.get("unit"), str(row.get("level"))
    message = f"{key} stands on the row of {level_name(unit, level)}, but it holds for the whole company."
    remedy = "If that is meant, give it on every row."
    if key == "limits.max_external_hires":
        remedy += " To cap one level's hires, name the column max_hires."
    return warning("company_wide", message, remedy, Place(column=key, unit=unit and str(unit), level=level))


def _settle_aliases(table: Table, defaults: set[str]) -> None:
    """Drop the columns under other headings, such as Salary, unless the table would lack something without them."""
    needless = {
        key
        for key in table.aliased
        if key in defaults or (key == "wage" and "pay_scale" in {*table.columns, *defaults})
    }
    if "level" not in table.aliased and len(set(map(str, table.columns["level"]))) == len(table):
        # No level repeats, so this is one ladder whose levels happen to lie in different departments.
        needless |= {"unit"} & table.aliased.keys()
    for key in needless:
        del table.columns[key]
        heading = table.aliased.pop(key)
        table.note("ignored_column", f"ignored column '{heading}'.", f"If it is the {key}, name it so.", heading)
    table.note_aliases()
