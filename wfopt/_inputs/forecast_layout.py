"""Decides which of a forecast's columns are years, and which are left out."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import some
from wfopt._inputs.headings import FIGURE_HEADINGS, NAME_HEADINGS
from wfopt._inputs.newer_columns import drop_column, drop_other_uses
from wfopt._organization.columns import COMPANY_LIMITS, ENDS, MOST_LEVELS, NAMES, is_company_wide
from wfopt._organization.forecast_rows import (
    FORECAST_COLUMNS,
    FORECAST_VALUES,
    LAST_CALENDAR_YEAR,
    PATH_VALUES,
    SCENARIO_COLUMNS,
    is_year,
)
from wfopt._organization.levels import Levels
from wfopt._organization.naming import year_name
from wfopt._organization.path_rows import EndNames
from wfopt._tables.dates import is_date
from wfopt._tables.layout import Layout
from wfopt._tables.numbers import is_blank, looks_numeric
from wfopt._tables.periods import Year, read_years
from wfopt._tables.table import Table
from wfopt._values import Caution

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

    def match(self, header: Sequence[Any], where: str, problems: list[str], notes: list[str]) -> dict[str, int]:
        """Find the position of every column: a known one by its key, a year by its number, and the others too."""
        years = {at: year for at, year in enumerate(read_years(header)) if year and is_year(year.number)}
        positions = super().match(
            ["" if at in years else cell for at, cell in enumerate(header)], where, problems, notes
        )
        if "year" not in positions:
            chosen = _one_column_a_year(header, years, where, problems)
            note_readings([header[at] for at in chosen], [years[at] for at in chosen], where, notes)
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
    sheet="Forecast",
    newer=[key for key, column in _KNOWN.items() if column.since > _FIRST_WITH_FORECASTS],
    per_period=[key for key, column in FORECAST_VALUES.items() if column.per_period],
    rates=[key for key, column in FORECAST_COLUMNS.items() if column.takes_percent],
)


def note_readings(cells: Sequence[Any], years: Sequence[Year | None], where: str, notes: list[str]) -> None:
    """Say which year each cell was taken for, unless it is plainly that."""
    readings = {
        f"'{_shown(cell)}' as {year.number}": None
        for cell, year in zip(cells, years, strict=True)
        if year and not year.is_plain
    }
    if readings:
        notes.append(f"{where}: read {some(list(readings), _MOST_READINGS_LISTED)}.")


def without_ignored_columns(table: Table, levels: Levels | None, *, needs_scenarios: bool) -> None:
    """Drop the columns that are not used, with a warning of any that may be part of the forecast.

    A study that `needs_scenarios` keeps their columns whatever they hold, so that a bad probability stops it.
    """
    kept = {key: table.columns.pop(key) for key in SCENARIO_COLUMNS if needs_scenarios and key in table.columns}
    _drop_newer_columns_out_of_place(table, has_paths=_names_paths(table, levels))
    table.columns |= kept
    for key in [key for key in table.columns if key.startswith(_IGNORED)]:
        cells, heading = table.columns.pop(key), table.headings.pop(key)
        table.aliased.pop(key, None)
        year = _year_key(heading)
        if year in table.columns:
            doubt = f"'{_shown(table.headings[year])}' is in the same year, and is used. Keep the one that is meant."
        elif year and "year" not in table.columns:
            doubt = f"It may be today's staff. If it is part of the forecast, name it {year}."
        elif year or _LIKE_A_YEAR.search(heading):
            doubt = "It looks like a year. Posts by year need headings such as 2030 or FY30, and no 'year' column."
        elif (meant := FORECAST_LAYOUT.near_miss(heading)) in FORECAST_LAYOUT.newer:
            doubt = f"Did you mean '{'limits.' * (meant in COMPANY_LIMITS)}{meant}'? If so, name it that."
        elif any(not is_blank(cell) and looks_numeric(cell) for cell in cells):
            remedy = "'headcount'" if "year" in table.columns else "by their year, such as 2030"
            doubt = f"It holds numbers. If they are posts, name it {remedy}."
        else:
            continue
        name = f"'{_shown(heading)}'" if heading.strip() else f"{key.removeprefix(_IGNORED)}, which has no heading"
        table.notes.append(Caution(f"{table.source}: ignored column {name}. {doubt}"))
    table.keep(np.any([_filled(cells) for cells in table.columns.values()], axis=0))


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
            drop_column(table, key, f"a table with years across the top gives posts alone. Give {key} by 'year'.")
        elif is_company_wide(key) and (filled := _filled(table.columns[key])).any() and (names_a_level >= filled).all():
            drop_column(table, key, f"{key} is for the whole company. Give it in a row without a unit or level.")
    drop_other_uses(table, FORECAST_LAYOUT, _KNOWN)


def _filled(cells: Array) -> Array:
    return np.array([not is_blank(cell) for cell in cells], dtype=bool)


def _one_column_a_year(header: Sequence[Any], years: dict[int, Year], where: str, problems: list[str]) -> list[int]:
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
            problems.append(
                f"{where}: '{_shown(header[first])}' and '{_shown(header[others[0]])}' are the same column, the posts "
                f"of {year_name(number)}. Keep one column for each year, with the posts at its end."
            )
        chosen.append(first)
    return chosen


def _shown(cell: Any) -> str:
    """Write a heading as the user sees it, without the time of day that a workbook adds to a date."""
    return str(cell).strip().removesuffix(" 00:00:00")
