"""A forecast is read as rows that change figures from some year on. Every fault in them is collected."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place
from wfopt._core.words import likeness
from wfopt._model.column import Column, fault_in
from wfopt._model.columns import (
    BUDGET,
    COLUMNS,
    COMPANY_LIMITS,
    ENDS,
    NAMES,
    OVERRIDABLE,
    PATH_COLUMNS,
    is_company_wide,
)
from wfopt._model.levels import Levels
from wfopt._model.path_rows import EndNames, written_end
from wfopt._model.rows import INVALID, RawRows, Row, hiring_faults, missing, read_values
from wfopt._tables.dates import read_years

LONGEST_ROADMAP = 300
FIRST_CALENDAR_YEAR, LAST_CALENDAR_YEAR = 1900, 2500

FORECAST_VALUES = {
    "headcount": Column("number", "Posts at the year's end."),
    "growth": Column("rate", "Instead of headcount: the yearly change in posts.", least=-1, most=100),
} | {key: column for key, column in OVERRIDABLE.items() if column.in_forecast}
PATH_VALUES = {key: column for key, column in PATH_COLUMNS.items() if column.in_forecast}
SCENARIO_COLUMNS = {
    "scenario": Column("name", "The future in which this row holds. Without one, it holds in all.", since=3),
    "probability": Column("share", "The chance of that scenario.", since=3),
}
FORECAST_COLUMNS = (
    SCENARIO_COLUMNS
    | {"year": Column("whole", most=math.inf)}
    | {key: COLUMNS[key] for key in NAMES}
    | {key: PATH_COLUMNS[key] for key in ENDS}
    | FORECAST_VALUES
    | PATH_VALUES
)
# A what-if may vary these options of a roadmap, besides what can be overridden.
VARIED_OPTIONS = {
    "growth": FORECAST_VALUES["growth"],
    "budget": COMPANY_LIMITS[BUDGET],
    "discount_rate": Column("rate"),
    "steadiness": Column("number"),
    "max_layoffs": Column("number"),
}
# Two ways to say one thing share a topic, so that a later one replaces an earlier one.
TOPICS = {key: key for key in FORECAST_VALUES} | {"growth": "headcount", "temp_premium": "temp_wage"}

_EVERY_SCENARIO = ("all", "all scenarios", "*")

ForecastRows = tuple[Row, ...]


def read_forecast(given: RawRows, levels: Levels | None, problems: list[Issue]) -> ForecastRows:
    """Read a forecast's rows, and check their names if there are `levels`. A None lifts what held before."""
    if not given.is_a_list():
        remedy = "Write a [[forecast]] section for each."
        problems.append(Issue("wrong_type", "a forecast is a list of rows.", remedy, given.source))
        return ()
    rows: list[Row] = []
    first_given: dict[tuple[Any, ...], int] = {}
    scope_faults = cache(partial(_scope_faults, levels))
    spelled = cache(partial(as_in_the_model, levels))
    end_names = cache(lambda: EndNames(levels.keys if levels else []))
    named_years = read_years([raw.get("year") for raw in given.rows])
    for index, (raw, named) in enumerate(zip(given.rows, named_years, strict=True)):
        faults: list[Issue] = []
        row = read_values({**raw, "year": named.number} if named else raw, FORECAST_COLUMNS, faults)
        if row.get("scenario", "") is None or likeness(str(row.get("scenario"))) in _EVERY_SCENARIO:
            del row["scenario"]
        faults += _faults(row)
        scope = tuple(row.get(key) for key in NAMES)
        if is_about_a_path(row):
            faults += _path_faults(row)
            if levels is not None:
                row = _with_path_named(row, levels, end_names(), faults)
        elif INVALID not in scope:
            scope, doubts = spelled(*scope)
            row |= {key: name for key, name in zip(NAMES, scope, strict=True) if name is not None}
            faults += doubts or scope_faults(*scope, row.get("headcount") is not None)
        year = row.get("year")
        if isinstance(year, float):
            row["year"] = int(year)
            scenario = likeness(str(row.get("scenario", "")))
            earlier = {first_given.setdefault((scenario, *each), index) for each in subjects(row).values()} - {index}
            if earlier:
                message = f"year {row['year']} is given twice, first at {given.place(min(earlier))}."
                faults.append(fault_in("year", "given_twice", message, "Keep one."))
        problems += [fault.at(_about(row, given.place(index))) for fault in faults]
        rows.append(row)
    years = [row["year"] for row in rows if isinstance(row.get("year"), int) and is_year(row["year"])]
    if years and min(years) < FIRST_CALENDAR_YEAR <= max(years):
        message = f"it has years such as {min(years)} and {max(years)}."
        problems.append(Issue("mixed_years", message, "Use 1, 2, 3 or calendar years.", given.source.at(column="year")))
    return tuple(rows)


def subjects(row: Row) -> dict[str, tuple[Any, ...]]:
    """Say what each of a row's figures is about: its year, its place and its topic. No two may have the same."""
    place = [row.get(key) for key in (ENDS if is_about_a_path(row) else NAMES)]
    return {key: (row["year"], *place, TOPICS.get(key, key)) for key in row if key in TOPICS or key in PATH_VALUES}


def written(forecast: ForecastRows) -> list[dict[str, Any]]:
    """Give a forecast as a model file holds it."""
    return [
        {key: "none" if value is None else FORECAST_COLUMNS[key].write(value) for key, value in row.items()}
        | {end: written_end(row[end]) for end in ENDS if end in row}
        for row in forecast
    ]


def is_about_a_path(row: Row) -> bool:
    """Tell a path's row from a level's. Once it is read, its ends are the keys of their levels."""
    return any(key in row for key in (*ENDS, *PATH_VALUES))


def covered(levels: Levels, unit: str | None, level: str | None) -> Array:
    """Mark the levels that a row with these names applies to. None stands for any name."""
    return np.array([unit in (None, own_unit) and level in (None, name) for own_unit, name in levels.keys])


def names_like(name: str, known: Iterable[str]) -> list[str]:
    """Find the name among those `known` or, failing that, all that differ from it only in case or width."""
    distinct = dict.fromkeys(known)
    return [name] if name in distinct else [other for other in distinct if likeness(other) == likeness(name)]


def is_year(year: float) -> bool:
    return 1 <= year <= LONGEST_ROADMAP or FIRST_CALENDAR_YEAR <= year <= LAST_CALENDAR_YEAR


def _faults(row: Row) -> Iterator[Issue]:
    """Find what is wrong with a row in itself, whatever the model."""
    year = row.get("year")
    if year is None:
        yield missing("year")
    elif year is not INVALID and not is_year(year):
        remedy = f"The coming year is 1; give 1 to {LONGEST_ROADMAP}, or a calendar year such as 2030."
        yield fault_in("year", "not_a_year", f"year is {year:g}.", remedy)
    if row.get("headcount") is not None and row.get("growth") is not None:
        yield fault_in("headcount", "alternatives", "headcount and growth are alternatives.", "Keep one of them.")
    yield from hiring_faults(row)
    if any(key in row for key in NAMES):
        for key in filter(is_company_wide, row):
            remedy = "Give it in a row without a unit or level."
            yield fault_in(key, "company_wide", f"{key} is for the whole company.", remedy)


def _path_faults(row: Row) -> Iterator[Issue]:
    """Find the keys of a path's row that belong to levels."""
    if others := [key for key in row if key not in ("year", *SCENARIO_COLUMNS, *ENDS, *PATH_VALUES)]:
        message = f"a path's row has only year, from, to and any of {', '.join(PATH_VALUES)}."
        yield fault_in(others[0], "misplaced_key", message, f"Give {others[0]} in a row of its own.")


def _with_path_named(row: Row, levels: Levels, names: EndNames, faults: list[Issue]) -> Row:
    """Find the levels at the ends of a row's path, which must be a step of a ladder or one of the model's paths."""
    row = names.resolved(row, faults)
    if INVALID not in (row["from"], row["to"]) and levels.path_between(row["from"], row["to"]) is None:
        message = f"the model has no path from '{written_end(row['from'])}' to '{written_end(row['to'])}'."
        remedy = "Add it to the model's paths, with max_people = 0 if it opens only later."
        faults.append(fault_in("to", "unknown_path", message, remedy))
    return row


def as_in_the_model(levels: Levels | None, unit: str | None, level: str | None) -> tuple[tuple[Any, ...], list[Issue]]:
    """Spell a unit and a level as the model does. A name that could be several of the model's is a fault."""
    if levels is None:
        return (unit, level), []
    faults = []

    def spelled(key: str, name: str | None, known: Iterable[str]) -> str | None:
        alike = [] if name is None else names_like(name, known)
        if len(alike) > 1:
            message = f"{key} '{name}' could be {' or '.join(map(repr, alike))}."
            faults.append(fault_in(key, "ambiguous_level", message, "Spell it as the model does."))
        return alike[0] if len(alike) == 1 else name

    unit = spelled("unit", unit, levels.units)
    level = spelled("level", level, (name for own_unit, name in levels.keys if unit in (None, own_unit)))
    return (unit, level), faults


def _scope_faults(levels: Levels | None, unit: str | None, level: str | None, has_headcount: bool) -> list[Issue]:
    """Find what is wrong with the unit and level that a row names."""
    if levels is None:
        return []
    if mismatch := levels.mismatch(unit, level):
        return mismatch
    count = covered(levels, unit, level).sum() if has_headcount else 0
    if count > 1:
        lacking = "level" if level is None else "unit"
        message = f"this headcount would be that of each of {count:,} levels."
        return [fault_in(lacking, "headcount_of_several", message, f"Name the {lacking}, or give growth instead.")]
    return []


def _about(row: Row, place: Place) -> Place:
    """Add to a row's place its unit, level and year, as far as they could be read."""
    return place.at(**{key: row[key] for key in (*NAMES, "year") if isinstance(row.get(key), str | int)})
