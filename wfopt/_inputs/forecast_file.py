"""Reads a forecast from a table that has a row for each change, or levels down the side and years across the top."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from wfopt._errors import InputError, some
from wfopt._inputs.forecast_layout import FORECAST_LAYOUT, note_readings, without_ignored_columns
from wfopt._inputs.totals import without_named_totals
from wfopt._organization.columns import NAMES
from wfopt._organization.forecast_rows import SCENARIO_COLUMNS, ForecastRows, names_like, read_forecast
from wfopt._organization.levels import Levels
from wfopt._tables.body import sounds_like_a_total
from wfopt._tables.cells import read_rows
from wfopt._tables.periods import Year, read_years
from wfopt._tables.reading import read_table, visible_sheets
from wfopt._tables.table import Table

SHEET = str(FORECAST_LAYOUT.sheet)


class RawForecast(NamedTuple):
    """Holds a forecast's rows before they are checked. The caller raises `problems` together with its own."""

    rows: list[dict[str, Any]]
    source: str
    place: Callable[[int], str]
    problems: list[str]
    notes: list[str]
    years: list[Year | None]


class LoadedForecast(NamedTuple):
    """Holds a forecast's rows, the reader's notes, and the years that began the year before, as 2027/28 does."""

    rows: ForecastRows
    notes: list[str]
    split_years: set[int]


def load_forecast(given: Any, levels: Levels, *, needs_scenarios: bool = False) -> LoadedForecast:
    """Read a forecast from a path, a DataFrame or a list of rows. None stands for no rows."""
    given = () if given is None else given
    if isinstance(given, list | tuple):
        cells = [row.get("year") for row in given if isinstance(row, Mapping)]
        found = RawForecast(
            rows=list(given),
            source="forecast",
            place=lambda index: f"forecast, row {index + 1}",
            problems=[],
            notes=[],
            years=read_years(cells),
        )
        note_readings(cells, found.years, found.source, found.notes)
    else:
        found = _from_sheets(given, levels, needs_scenarios=needs_scenarios)
    forecast = read_forecast(found.rows, levels, found.source, found.place, found.problems)
    if found.problems:
        raise InputError(found.problems)
    split_years = {year.number for year in found.years if year and year.began_the_year_before}
    return LoadedForecast(forecast, found.notes, split_years)


def _from_sheets(given: Any, levels: Levels, *, needs_scenarios: bool) -> RawForecast:
    """Read a table. If a workbook has several and none is named Forecast, each sheet is a scenario of its name."""
    fits = visible_sheets(given, FORECAST_LAYOUT)
    if sum(fits.values()) < 2 or fits.get(SHEET):
        return forecast_rows(given, levels, needs_scenarios=needs_scenarios)
    sheets = [forecast_rows(given, levels, name, needs_scenarios=needs_scenarios) for name in fits if fits[name]]
    places = [sheet.place(index) for sheet in sheets for index in range(len(sheet.rows))]
    notes = [note for sheet in sheets for note in sheet.notes]
    if others := [f"'{name}'" for name in fits if not fits[name]]:
        notes.append(f"{given}: each sheet is a scenario, except {some(others, 10)}, where there is no forecast.")
    return RawForecast(
        rows=[row for sheet in sheets for row in sheet.rows],
        source=str(given),
        place=places.__getitem__,
        problems=[problem for sheet in sheets for problem in sheet.problems],
        notes=notes,
        years=[year for sheet in sheets for year in sheet.years],
    )


def forecast_rows(
    given: Any, levels: Levels | None = None, scenario_sheet: str | None = None, *, needs_scenarios: bool = False
) -> RawForecast:
    """Read a forecast table of either layout as one row for each change. With `levels`, totals are skipped."""
    table = read_table(given, FORECAST_LAYOUT, scenario_sheet)
    if scenario_sheet is not None and "scenario" not in table.columns:
        table.columns["scenario"] = np.full(len(table), scenario_sheet, dtype=object)
        table.headings["scenario"] = "scenario"
    without_ignored_columns(table, levels, needs_scenarios=needs_scenarios)
    table.note_aliases()
    if levels:
        _respell_levels_named_like_totals(table, levels)
        without_named_totals(table, levels)
    years = [key for key in table.columns if key.isdigit()]
    others = [key for key in table.columns if key not in (*NAMES, *SCENARIO_COLUMNS, *years)]
    has_years_across = bool(years) and not others
    has_a_row_per_change = not years and "year" in others and len(others) > 1
    if not has_years_across and not has_a_row_per_change:
        remedy = (
            "Give a 'year' column and figures such as growth, headcount or attrition; "
            "or only unit, level and a column of posts for each year."
        )
        raise InputError([*table.problems, f"{table.source}: it is not laid out as a forecast. {remedy}", *table.notes])
    if has_years_across:
        named_years = read_years([table.headings[year] for year in years])
        rows, place = _changes_by_cell(table, years)
    else:
        named_years = _number_the_years(table)
        rows, place = read_rows(table, FORECAST_LAYOUT), table.place
    return RawForecast(
        rows=rows, source=table.source, place=place, problems=table.problems, notes=table.notes, years=named_years
    )


def _changes_by_cell(table: Table, years: list[str]) -> tuple[list[dict[str, Any]], Callable[[int], str]]:
    """Turn each filled cell under a year into a change of posts. The function returned names a change's cell."""
    rows = read_rows(table, FORECAST_LAYOUT)
    cells = [(index, year) for index, row in enumerate(rows) for year in years if year in row]
    changes = [
        {
            "year": int(year),
            **{key: rows[index][key] for key in (*NAMES, *SCENARIO_COLUMNS) if key in rows[index]},
            "headcount": rows[index][year],
        }
        for index, year in cells
    ]

    def place(change: int) -> str:
        index, year = cells[change]
        return f"{table.place(index)}, column '{table.headings[year]}'"

    return changes, place


def _number_the_years(table: Table) -> list[Year | None]:
    """Put numbers for the names in the column of years. What is no year stays, to be reported with its row."""
    cells = table.columns["year"].tolist()
    years = read_years(cells)
    note_readings(cells, years, table.source, table.notes)
    numbers = [year.number if year else cell for cell, year in zip(cells, years, strict=True)]
    table.columns["year"] = np.array(numbers, dtype=object)
    return years


def _respell_levels_named_like_totals(table: Table, levels: Levels) -> None:
    """Keep "ALL ROUNDER" from being skipped as a total where the model has an "All rounder"."""
    for key, known in (("unit", levels.units), ("level", levels.names)):
        for index, cell in enumerate(table.columns.get(key, ())):
            alike = names_like(cell.strip(), known) if sounds_like_a_total(cell) else []
            if len(alike) == 1:
                table.columns[key][index] = alike[0]
