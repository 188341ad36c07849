"""Reads a model whose levels are a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from wfopt._core.issues import InputError
from wfopt._core.values import Caution
from wfopt._inputs.forecast_file import SHEET, forecast_rows
from wfopt._inputs.headings import FIGURE_HEADINGS, NAME_HEADINGS, PAY_HEADINGS, drop_column, settle_newer_columns
from wfopt._inputs.path_table import with_paths_read, workbook_paths
from wfopt._inputs.totals import without_totals
from wfopt._model.columns import COLUMNS, COMPANY_COLUMNS, COMPANY_LIMITS, MOST_LEVELS, NAMES, OVERRIDABLE
from wfopt._model.naming import level_name, names_no_level
from wfopt._model.organization import Organization, validate
from wfopt._model.overrides import what_if
from wfopt._model.rows import read_values
from wfopt._tables.cells import read_rows
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import is_blank
from wfopt._tables.reading import labelled_cells, read_table, sheet_names
from wfopt._tables.table import Table

_KNOWN = COLUMNS | COMPANY_LIMITS | {key: OVERRIDABLE[key] for key in (*COMPANY_COLUMNS, "pay_award")}
# An older table may have these columns, for each level and in any sense.
_NOT_FOR_A_LEVEL = {
    "pay_award": "an award is for the whole company. Give it in a forecast, or as in --set pay_award=3%.",
    "budget": "a budget is for the whole company. Give it with --budget, or as limits.budget in a forecast.",
}
LEVEL_LAYOUT = Layout(
    columns={key: key for key in _KNOWN},
    needed=[("level",), ("attrition", "wage", "pay_scale")],
    most_rows=MOST_LEVELS,
    names=NAMES,
    aliases=NAME_HEADINGS | FIGURE_HEADINGS | PAY_HEADINGS,
    texts=("guessed",),
    lists={"pay_scale": "wage", "today": "number"},
    sheet="Model",
    newer=[key for key, column in _KNOWN.items() if column.is_newer],
    keeps_others=True,
    aliases_are_newer=True,
    per_period=[key for key, column in COLUMNS.items() if column.per_period],
    rates=[key for key, column in OVERRIDABLE.items() if column.takes_percent],
)


def organization_from_frame(frame: pd.DataFrame, model: Mapping[str, Any]) -> Organization:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_frame takes a pandas DataFrame, not {type(frame).__name__}.")
    return organization_from_table(frame, None, model, "from_frame")


def organization_from_table(
    given: Any,
    sheet: str | None,
    model: Mapping[str, Any],
    source: str,
    overrides: Mapping[str, Any] | None = None,
    notes: Sequence[str] = (),
) -> Organization:
    """Read an organisation's levels from a table. `model` holds everything else, and comes from `source`."""
    table = read_table(given, LEVEL_LAYOUT, sheet)
    _settle_columns(table, model, overrides or {})
    rows = _without_unstated(table, without_totals(table, read_rows(table, LEVEL_LAYOUT)))
    company_wide = _take_company_wide(rows, table, model)
    whole: dict[str, Any] = {**with_paths_read(model), "levels": rows}
    # These are the model's own limits, which its forecast may change. An override would displace the forecast's.
    limits = model.get("limits", {})
    if isinstance(limits, Mapping):
        keys = [key for key in company_wide if key.startswith("limits.")]
        whole["limits"] = {**limits, **{key.removeprefix("limits."): company_wide.pop(key) for key in keys}}
    forecast_place = None
    sheets = set(sheet_names(given))  # A workbook that wfopt wrote has Model, About, and perhaps more.
    if {"Model", "About"} <= sheets:
        about = labelled_cells(given, "About")
        labels = {key: about[key] for key in ("name", "currency") if isinstance(about.get(key), str) and about[key]}
        award = {key: about[key] for key in ("pay_award",) if not is_blank(about.get(key))}
        whole = labels | award | whole
    if "paths" not in model and len(sheets) > 1 and (paths := workbook_paths(given, sheets, table.notes)):
        whole["paths"] = paths
    if "forecast" not in model and {"Model", SHEET} <= sheets:
        forecast = forecast_rows(given)
        whole["forecast"], forecast_place = forecast.rows, forecast.place
        table.problems += forecast.problems
        table.notes += forecast.notes
    return validate(
        whole,
        source,
        forecast_place=forecast_place,
        row_place=table.place,
        overrides=company_wide | dict(overrides or {}),
        problems=table.problems,
        notes=[*notes, *table.notes],
    )


def _without_unstated(table: Table, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Leave out the rows of people whose level is not known, to which others would otherwise be promoted."""
    is_level = np.array([not names_no_level(str(row.get("level"))) for row in rows], dtype=bool)
    if not is_level.any():
        return rows
    for at in np.flatnonzero(~is_level):
        posts = rows[at].get("headcount")
        whom = f"its {posts:,.10g} people are" if isinstance(posts, float) else "it is"
        remedy = "Add them to the levels that they belong to, or rename it if it is one."
        table.notes.append(
            Caution(f"{table.place(at)}: '{rows[at]['level']}' is no level, so {whom} left out. {remedy}")
        )
    table.keep(is_level)
    return list(compress(rows, is_level))


def _settle_columns(table: Table, model: Mapping[str, Any], overrides: Mapping[str, Any]) -> None:
    """Drop the columns that cannot be used, and refuse a table that lacks a figure which nothing else supplies."""
    for key in [key for key in table.columns if key in _NOT_FOR_A_LEVEL]:
        drop_column(table, key, _NOT_FOR_A_LEVEL[key])
    settle_newer_columns(table, LEVEL_LAYOUT, _KNOWN)
    for key in COMPANY_LIMITS.keys() & table.columns.keys():
        del table.columns[key]
        table.problems.append(
            f"{table.source}: {key} is for the whole company, not for a level. If that is meant, name the "
            f"column limits.{key}."
        )
    defaults = _keys_of(model.get("defaults"))
    _settle_aliases(table, defaults)
    overridden = {key for key, value in overrides.items() if what_if(key, value).is_plain}
    supplied = {*table.columns, *defaults, *overridden}
    absent = [
        f"{table.source}: there is no '{choice[0]}' column. Add one: {COLUMNS[choice[0]].meaning}"
        for choice in (("headcount",), ("attrition",), ("wage", "pay_scale"))
        if not supplied.intersection(choice)
    ]
    if absent:
        raise InputError([*table.problems, *absent, *table.notes])


def _keys_of(section: Any) -> set[str]:
    """Give the keys of a model's section. One that is no mapping has none here, and is refused later."""
    return set(section) if isinstance(section, Mapping) else set()


def _take_company_wide(rows: list[dict[str, Any]], table: Table, model: Mapping[str, Any]) -> dict[str, Any]:
    """Take the columns that hold for the whole company out of the rows, and return the one value of each."""
    elsewhere = {*model, *(f"limits.{key}" for key in _keys_of(model.get("limits")))}
    taken = {}
    for key in (key for key in COMPANY_COLUMNS if key in table.columns):
        faults: list[str] = []
        given_in = [row for row in rows if key in row]
        cells = {row.pop(key) for row in given_in}
        values = {read_values({key: cell}, OVERRIDABLE, faults)[key] for cell in cells}
        if len(values) > 1 or (cells and key in elsewhere):
            faults.append(f"{key} is given more than once. Give it one value, in one place.")
        table.problems += [f"{table.source}: {fault}" for fault in faults]
        if cells and not faults:
            taken[key] = cells.pop()
            if key.startswith("limits.") and taken[key] != "none" and len(given_in) < len(rows):
                table.notes.append(Caution(_for_the_whole_company(table, key, given_in[0])))
    return taken


def _for_the_whole_company(table: Table, key: str, row: Mapping[str, Any]) -> str:
    """Warn that a limit on some rows alone is not a limit on those levels."""
    place = level_name(row.get("unit"), str(row.get("level")))
    for_a_level = " To cap one level's hires, name the column max_hires." if key == "limits.max_external_hires" else ""
    return (
        f"{table.source}: {key} stands on the row of {place}, but it holds for the whole company. "
        f"If that is meant, give it on every row.{for_a_level}"
    )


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
        table.notes.append(
            f"{table.source}: ignored column '{table.aliased.pop(key)}'. If it is the {key}, name it so."
        )
    table.note_aliases()
