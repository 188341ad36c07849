"""A forecast as a table: a row for each change, or levels down the side and years across the top."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from wfopt._errors import InputError
from wfopt._inputs.headings import FIGURE_HEADINGS, NAME_HEADINGS
from wfopt._inputs.totals import without_named_totals
from wfopt._organization.columns import COMPANY_LIMITS, MOST_LEVELS, NAMES
from wfopt._organization.forecast import (
    FIRST_CALENDAR_YEAR,
    FORECAST_COLUMNS,
    FORECAST_VALUES,
    LAST_CALENDAR_YEAR,
    LONGEST_ROADMAP,
    Forecast,
    read_forecast,
)
from wfopt._organization.levels import Levels
from wfopt._tables.cells import read_rows
from wfopt._tables.layout import Layout
from wfopt._tables.reading import read_table

SHEET = "Forecast"
_YEAR_KEYS = [
    str(year) for year in (*range(1, LONGEST_ROADMAP + 1), *range(FIRST_CALENDAR_YEAR, LAST_CALENDAR_YEAR + 1))
]


def _year_in(heading: Any) -> str | None:
    match = re.fullmatch(r"(?:fy|y|year)? ?([1-9][0-9]*)(?:\.0+)?", str(heading).strip().casefold())
    return match[1] if match and match[1] in _YEAR_KEYS else None


_LAYOUT = Layout(
    columns={key: key for key in (*FORECAST_COLUMNS, *COMPANY_LIMITS)},
    needed=[("year", "level"), ("year", *_YEAR_KEYS), (*FORECAST_VALUES, *COMPANY_LIMITS, *_YEAR_KEYS)],
    most_rows=MOST_LEVELS,
    names=NAMES,
    aliases=NAME_HEADINGS | FIGURE_HEADINGS,
    anchors=("year", "level"),
    key_by_rule=_year_in,
    sheet=SHEET,
    per_period=("temp_wage", "vacancy_cost"),
    rates=[key for key, column in FORECAST_VALUES.items() if column.takes_percent],
)


class ForecastRows(NamedTuple):
    """Not yet checked. `problems` are for the caller to raise with its own."""

    rows: list[dict[str, Any]]
    source: str
    place: Callable[[int], str]
    problems: list[str]
    notes: list[str]


def load_forecast(given: Any, levels: Levels) -> tuple[Forecast, list[str]]:
    """From a path, a DataFrame or a list of rows; with the reader's notes."""
    if isinstance(given, list | tuple):
        found = ForecastRows(list(given), "forecast", lambda index: f"forecast, row {index + 1}", [], [])
    else:
        found = forecast_rows(given, levels)
    forecast = read_forecast(found.rows, levels, found.source, found.place, found.problems)
    if found.problems:
        raise InputError(found.problems)
    return forecast, found.notes


def forecast_rows(given: Any, levels: Levels | None = None) -> ForecastRows:
    table = read_table(given, _LAYOUT)
    table.note_aliases()
    if levels:
        without_named_totals(table, levels)
    years = [key for key in table.columns if key.isdigit()]
    others = [key for key in table.columns if key not in (*NAMES, *years)]
    if bool(years) == bool(others) or others == ["year"] or (others and "year" not in others):
        remedy = (
            "Give a 'year' column and figures such as growth, headcount or attrition; "
            "or only unit, level and a column of posts for each year."
        )
        raise InputError([*table.problems, f"{table.source}: it is not laid out as a forecast. {remedy}", *table.notes])
    rows = read_rows(table, _LAYOUT)
    if not years:
        return ForecastRows(rows, table.source, table.place, table.problems, table.notes)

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

    return ForecastRows(changes, table.source, place, table.problems, table.notes)
