"""A forecast as a table: a row for each change, or levels down the side and years across the top."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from wfopt._errors import InputError
from wfopt._inputs.forecast_layout import FORECAST_LAYOUT, note_readings, without_ignored_columns
from wfopt._inputs.totals import without_named_totals
from wfopt._organization.columns import NAMES
from wfopt._organization.forecast_rows import ForecastRows, names_like, read_forecast
from wfopt._organization.levels import Levels
from wfopt._tables.body import sounds_like_a_total
from wfopt._tables.cells import read_rows
from wfopt._tables.periods import Year, read_years
from wfopt._tables.reading import read_table
from wfopt._tables.table import Table

SHEET = str(FORECAST_LAYOUT.sheet)


class RawForecast(NamedTuple):
    """Not yet checked. `problems` are for the caller to raise with its own."""

    rows: list[dict[str, Any]]
    source: str
    place: Callable[[int], str]
    problems: list[str]
    notes: list[str]
    years: list[Year | None]


def load_forecast(given: Any, levels: Levels) -> tuple[ForecastRows, list[str], set[int]]:
    """Read a forecast from a path, a DataFrame or a list of rows.

    With it come the reader's notes, and those of its years that began the year before, as 2027/28 does.
    """
    if isinstance(given, list | tuple):
        cells = [row.get("year") for row in given if isinstance(row, Mapping)]
        found = RawForecast(
            list(given), "forecast", lambda index: f"forecast, row {index + 1}", [], [], read_years(cells)
        )
        note_readings(cells, found.years, found.source, found.notes)
    else:
        found = forecast_rows(given, levels)
    forecast = read_forecast(found.rows, levels, found.source, found.place, found.problems)
    if found.problems:
        raise InputError(found.problems)
    return forecast, found.notes, {year.number for year in found.years if year and year.began_the_year_before}


def forecast_rows(given: Any, levels: Levels | None = None) -> RawForecast:
    table = read_table(given, FORECAST_LAYOUT)
    without_ignored_columns(table)
    table.note_aliases()
    if levels:
        _respell_levels_named_like_totals(table, levels)
        without_named_totals(table, levels)
    years = [key for key in table.columns if key.isdigit()]
    others = [key for key in table.columns if key not in (*NAMES, *years)]
    if bool(years) == bool(others) or others == ["year"] or (others and "year" not in others):
        remedy = (
            "Give a 'year' column and figures such as growth, headcount or attrition; "
            "or only unit, level and a column of posts for each year."
        )
        raise InputError([*table.problems, f"{table.source}: it is not laid out as a forecast. {remedy}", *table.notes])
    named = read_years([table.headings[year] for year in years]) if years else _number_the_years(table)
    rows = read_rows(table, FORECAST_LAYOUT)
    if not years:
        return RawForecast(rows, table.source, table.place, table.problems, table.notes, named)

    cells = [(index, year) for index, row in enumerate(rows) for year in years if year in row]
    changes = [
        {
            "year": int(year),
            **{key: rows[index][key] for key in NAMES if key in rows[index]},
            "headcount": rows[index][year],
        }
        for index, year in cells
    ]

    def place(change: int) -> str:
        return f"{table.place(cells[change][0])}, column '{table.headings[cells[change][1]]}'"

    return RawForecast(changes, table.source, place, table.problems, table.notes, named)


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
            if sounds_like_a_total(cell) and len(alike := names_like(cell.strip(), known)) == 1:
                table.columns[key][index] = alike[0]
