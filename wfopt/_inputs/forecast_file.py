"""Reads a forecast from a table that has a row for each change, or levels down the side and years across the top."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Issue, Place, note
from wfopt._core.words import some
from wfopt._inputs.headings import FIGURE_HEADINGS, NAME_HEADINGS, drop_column, drop_other_uses
from wfopt._inputs.totals import without_named_totals
from wfopt._model.columns import COMPANY_LIMITS, ENDS, MOST_LEVELS, NAMES, is_company_wide
from wfopt._model.forecast_rows import (
    FORECAST_COLUMNS,
    FORECAST_VALUES,
    LAST_CALENDAR_YEAR,
    PATH_VALUES,
    SCENARIO_COLUMNS,
    ForecastRows,
    is_year,
    names_like,
    read_forecast,
)
from wfopt._model.levels import Levels
from wfopt._model.naming import year_name
from wfopt._model.path_rows import EndNames
from wfopt._model.rows import RawRows
from wfopt._tables.cells import read_rows
from wfopt._tables.dates import Year, is_date, read_years
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import is_blank, looks_numeric
from wfopt._tables.reading import read_table, visible_sheets
from wfopt._tables.table import Table, sounds_like_a_total

SHEET = "Forecast"

_YEAR_KEYS = [str(year) for year in range(LAST_CALENDAR_YEAR + 1) if is_year(year)]
_KNOWN = FORECAST_COLUMNS | COMPANY_LIMITS
_FIRST_WITH_FORECASTS = 2  # the release that first read them
_FIGURES = (*FORECAST_VALUES, *PATH_VALUES, *COMPANY_LIMITS)
# A column that is read only to see what it holds has this key, followed by its position. `Table.others` would not do:
# it is keyed by heading, and a column of posts deserves a warning even if its heading is blank or repeated.
_IGNORED = "ignored "
_MOST_READINGS_LISTED = 4  # A note lists this many of the headings that were read as years.
_LIKE_A_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)|\b(fy|y|yr|year|q)\W?\d", re.IGNORECASE)
_LIKE_A_PLAN = re.compile(r"plan|budget|f(ore)?ca?st|target|propos|draft|^fy", re.IGNORECASE)


class _ForecastLayout(Layout):
    """Reads the years among the headings together, because one may explain or repeat another."""

    def match(self, header: Sequence[Any], where: Place, problems: list[Issue], notes: list[Issue]) -> dict[str, int]:
        """Find the position of every column: a known one by its key, a year by its number, and the others too."""
        years = {at: year for at, year in enumerate(read_years(header)) if year and is_year(year.number)}
        positions = super().match(
            ["" if at in years else cell for at, cell in enumerate(header)], where, problems, notes
        )
        if "year" not in positions:
            chosen = _one_column_a_year(header, years, where, problems)
            _note_readings([header[at] for at in chosen], [years[at] for at in chosen], where, notes)
            positions |= {str(years[at].number): at for at in chosen}
        # A first column without a heading numbers the rows.
        others = [at for at, cell in enumerate(header) if at not in positions.values() and (at or not is_blank(cell))]
        return positions | {f"{_IGNORED}{at + 1}": at for at in others}


def _year_key(heading: Any) -> str | None:
    """Find the year that a heading names, as the key of its column."""
    (year,) = read_years([heading])
    return str(year.number) if year and is_year(year.number) else None


FORECAST_LAYOUT = _ForecastLayout(
    columns={key: key for key in _KNOWN},
    needed=[("year", "level"), ("year", *_YEAR_KEYS), (*_FIGURES, *_YEAR_KEYS), (*NAMES, *_FIGURES)],
    most_rows=MOST_LEVELS,
    names=NAMES,
    aliases=NAME_HEADINGS | FIGURE_HEADINGS | dict.fromkeys(("FY", "fiscal year", "financial year"), "year"),
    anchors=("year", "level"),
    texts=(*ENDS, "scenario"),
    key_by_rule=_year_key,
    sheet=SHEET,
    newer=[key for key, column in _KNOWN.items() if column.since > _FIRST_WITH_FORECASTS],
    per_period=[key for key, column in FORECAST_VALUES.items() if column.per_period],
    rates=[key for key, column in FORECAST_COLUMNS.items() if column.takes_percent],
)


class LoadedForecast(NamedTuple):
    """Holds a forecast's rows, the reader's notes, and the years that began the year before, as 2027/28 does."""

    rows: ForecastRows
    notes: list[Issue]
    split_years: set[int]


def load_forecast(given: Any, levels: Levels, *, needs_scenarios: bool = False) -> LoadedForecast:
    """Read a forecast from a path, a DataFrame or a list of rows. None stands for no rows."""
    given = () if given is None else given
    if isinstance(given, list | tuple):
        cells = [row.get("year") for row in given if isinstance(row, Mapping)]
        source, years, notes = Place("forecast"), read_years(cells), list[Issue]()
        _note_readings(cells, years, source, notes)
        raw = RawRows(given, source, lambda index: source.at(row=index + 1), notes=notes)
    else:
        raw, years = _from_sheets(given, levels, needs_scenarios=needs_scenarios)
    problems = list(raw.problems)
    forecast = read_forecast(raw, levels, problems)
    if problems:
        raise InputError(problems)
    split_years = {year.number for year in years if year and year.began_the_year_before}
    return LoadedForecast(forecast, list(raw.notes), split_years)


def _from_sheets(given: Any, levels: Levels, *, needs_scenarios: bool) -> tuple[RawRows, list[Year | None]]:
    """Read a table. If a workbook has several and none is named Forecast, each sheet is a scenario of its name."""
    fits = visible_sheets(given, FORECAST_LAYOUT)
    if sum(fits.values()) < 2 or fits.get(SHEET):
        return forecast_rows(given, levels, needs_scenarios=needs_scenarios)
    found = [forecast_rows(given, levels, name, needs_scenarios=needs_scenarios) for name in fits if fits[name]]
    source, sheets = Place(str(given)), [sheet for sheet, _ in found]
    places = [sheet.place(index) for sheet in sheets for index in range(len(sheet.rows))]
    notes = [issue for sheet in sheets for issue in sheet.notes]
    if others := [f"'{name}'" for name in fits if not fits[name]]:
        message = f"each sheet is a scenario, except {some(others, 10)}, where there is no forecast."
        notes.append(note("ignored_sheet", message, place=source))
    rows = [row for sheet in sheets for row in sheet.rows]
    problems = [problem for sheet in sheets for problem in sheet.problems]
    return RawRows(rows, source, places.__getitem__, problems, notes), [year for _, years in found for year in years]


def forecast_rows(
    given: Any, levels: Levels | None = None, scenario_sheet: str | None = None, *, needs_scenarios: bool = False
) -> tuple[RawRows, list[Year | None]]:
    """Read a forecast table of either layout as one row for each change, and give the years that it names.

    With `levels`, totals are skipped.
    """
    table = read_table(given, FORECAST_LAYOUT, scenario_sheet)
    if scenario_sheet is not None and "scenario" not in table.columns:
        table.columns["scenario"] = np.full(len(table), scenario_sheet, dtype=object)
        table.headings["scenario"] = "scenario"
    _without_ignored_columns(table, levels, needs_scenarios=needs_scenarios)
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
        fault = Issue("not_a_forecast", "it is not laid out as a forecast.", remedy, table.source)
        raise InputError([*table.problems, fault, *table.notes])
    if has_years_across:
        named_years = read_years([table.headings[year] for year in years])
        rows, place = _changes_by_cell(table, years)
    else:
        named_years = _number_the_years(table)
        rows, place = read_rows(table, FORECAST_LAYOUT), table.place
    return RawRows(rows, table.source, place, table.problems, table.notes), named_years


def _changes_by_cell(table: Table, years: list[str]) -> tuple[list[dict[str, Any]], Callable[[int], Place]]:
    """Turn each filled cell under a year into a change of posts. The function returned gives a change's cell."""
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

    def place(change: int) -> Place:
        index, year = cells[change]
        return table.place(index).at(heading=table.headings[year])

    return changes, place


def _number_the_years(table: Table) -> list[Year | None]:
    """Put numbers for the names in the column of years. What is no year stays, to be reported with its row."""
    cells = table.columns["year"].tolist()
    years = read_years(cells)
    _note_readings(cells, years, table.source, table.notes)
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


def _note_readings(cells: Sequence[Any], years: Sequence[Year | None], where: Place, notes: list[Issue]) -> None:
    """Say which year each cell was taken for, unless it is plainly that."""
    readings = {
        f"'{_shown(cell)}' as {year.number}": None
        for cell, year in zip(cells, years, strict=True)
        if year and not year.is_plain
    }
    if readings:
        notes.append(note("read_as", f"read {some(list(readings), _MOST_READINGS_LISTED)}.", place=where))


def _without_ignored_columns(table: Table, levels: Levels | None, *, needs_scenarios: bool) -> None:
    """Drop the columns that are not used, with a warning of any that may be part of the forecast.

    A study that `needs_scenarios` keeps their columns whatever they hold, so that a bad probability stops it.
    """
    kept = {key: table.columns.pop(key) for key in SCENARIO_COLUMNS if needs_scenarios and key in table.columns}
    _drop_newer_columns_out_of_place(table, has_paths=_names_paths(table, levels))
    table.columns |= kept
    for key in [key for key in table.columns if key.startswith(_IGNORED)]:
        cells, heading = table.columns.pop(key), table.headings.pop(key)
        table.aliased.pop(key, None)
        if doubt := _doubt_about(heading, cells, table):
            why, remedy = doubt
            name = f"'{_shown(heading)}'" if heading.strip() else f"{key.removeprefix(_IGNORED)}, which has no heading"
            table.warn("ignored_column", f"ignored column {name}. {why}".rstrip(), remedy, _shown(heading) or None)
    table.keep(np.any([_filled(cells) for cells in table.columns.values()], axis=0))


def _doubt_about(heading: str, cells: Array, table: Table) -> tuple[str, str] | None:
    """Say why a column that is not used may be part of the forecast, and what to do if it is."""
    year = _year_key(heading)
    if year in table.columns:
        return f"'{_shown(table.headings[year])}' is in the same year, and is used.", "Keep the one that is meant."
    if year and "year" not in table.columns:
        return "It may be today's staff.", f"If it is part of the forecast, name it {year}."
    if year or _LIKE_A_YEAR.search(heading):
        return "It looks like a year.", "Posts by year need headings such as 2030 or FY30, and no 'year' column."
    if (meant := FORECAST_LAYOUT.near_miss(heading)) in FORECAST_LAYOUT.newer:
        return "", f"Did you mean '{'limits.' * (meant in COMPANY_LIMITS)}{meant}'? If so, name it that."
    if any(map(looks_numeric, cells)):
        name = "'headcount'" if "year" in table.columns else "by their year, such as 2030"
        return "It holds numbers.", f"If they are posts, name it {name}."
    return None


def _names_paths(table: Table, levels: Levels | None) -> bool:
    """Tell whether the table's `from` and `to` are the ends of paths. In an older table they are more likely dates."""
    if not all(end in table.columns for end in ENDS):
        return False
    cells = [cell for end in ENDS for cell in table.columns[end] if not is_blank(cell)]
    if levels is not None:
        return EndNames(levels.keys).knows_any(cells)
    return not table.columns.keys().isdisjoint(PATH_VALUES) and not all(map(is_date, cells))


def _drop_newer_columns_out_of_place(table: Table, *, has_paths: bool) -> None:
    """Drop the newer columns that have no place in this table, or hold something else, as an older table's may."""
    newer = [key for key in table.columns if key in FORECAST_LAYOUT.newer]
    names_a_level = np.any([_filled(table.columns[key]) for key in NAMES if key in table.columns], axis=0)
    for key in newer:
        if key in SCENARIO_COLUMNS:
            if "scenario" not in table.columns:
                drop_column(table, key, "it is read only beside a column 'scenario'.")
        elif key in COMPANY_LIMITS:
            drop_column(table, key, f"if it is the whole company's {key}, name it limits.{key}.")
        elif key in (*ENDS, *PATH_VALUES) and not has_paths:
            drop_column(table, key, "it is read only where 'from' and 'to' name levels of the model, as a path's ends.")
        elif "year" not in table.columns:
            drop_column(table, key, "a table with years across the top gives posts alone.", f"Give {key} by 'year'.")
        elif is_company_wide(key) and (filled := _filled(table.columns[key])).any() and (names_a_level >= filled).all():
            drop_column(table, key, f"{key} is for the whole company.", "Give it in a row without a unit or level.")
    drop_other_uses(table, FORECAST_LAYOUT, _KNOWN)


def _filled(cells: Array) -> Array:
    return np.array([not is_blank(cell) for cell in cells], dtype=bool)


def _one_column_a_year(header: Sequence[Any], years: dict[int, Year], where: Place, problems: list[Issue]) -> list[int]:
    """Choose each year's column. One that is headed by the year alone wins over its quarters, budgets and plans."""
    columns: dict[int, list[int]] = {}
    first_plain = min((year.number for year in years.values() if year.is_plain), default=0)
    for at, year in years.items():
        # "Dec-26" or "FTE 2026" before 2027 and 2028 is likely today's staff, and would put the plan back a year.
        if year.number >= first_plain or _LIKE_A_PLAN.search(str(header[at])):
            columns.setdefault(year.number, []).append(at)
    chosen = []
    for number, rivals in columns.items():
        first, *others = [at for at in rivals if years[at].is_plain] or rivals
        if others:
            one, other = _shown(header[first]), _shown(header[others[0]])
            message = f"'{one}' and '{other}' are the same column, the posts of {year_name(number)}."
            remedy = "Keep one column for each year, with the posts at its end."
            problems.append(Issue("duplicate_column", message, remedy, where.at(column=other, year=number)))
        chosen.append(first)
    return chosen


def _shown(cell: Any) -> str:
    """Write a heading as the user sees it, without the time of day that a workbook adds to a date."""
    return str(cell).strip().removesuffix(" 00:00:00")
