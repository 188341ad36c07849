"""The sections of a model are read into a draft here, and every fault in them is collected."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from wfopt._errors import InputError, suggest
from wfopt._organization.columns import COLUMNS, COMPANY_LIMITS, MOST_LEVELS, SETTINGS
from wfopt._organization.draft import Draft
from wfopt._organization.naming import level_name
from wfopt._organization.overrides import read_overrides
from wfopt._organization.rows import Row, overlay, read_level, read_values
from wfopt._values import Caution

_SECTIONS = ("format", "defaults", "levels", "limits", "paths", "forecast")


def read_sections(
    model: Mapping[str, Any],
    source: str,
    *,
    row_place: Callable[[int], str] | None,
    plain_overrides: Mapping[str, Any],
    problems: list[str],
    notes: list[str],
) -> Draft:
    """Read the settings, defaults, limits and levels, with the overrides laid over them. The rest is left out."""
    for key in model:
        if key not in SETTINGS and key not in _SECTIONS:
            problems.append(f"{source}: unknown key '{key}'. {_top_level_remedy(key)}")
    settings = _read_section({key: model[key] for key in SETTINGS if key in model}, SETTINGS, source, problems)
    defaults = _read_section(model.get("defaults", {}), COLUMNS, f"{source}, [defaults]", problems)
    limits = _read_section(model.get("limits", {}), COMPANY_LIMITS, f"{source}, [limits]", problems)
    new_columns, new_limits, new_settings = read_overrides(plain_overrides, problems)
    raw_rows = _require_levels(model.get("levels"), source, problems)

    def place(index: int) -> str:
        where = row_place(index) if row_place else f"{source}, row {index + 1}"
        name = raw_rows[index].get("level")
        return f"{where} ({level_name(None, str(name))})" if isinstance(name, str | int) else where

    rows = []
    for index, raw in enumerate(raw_rows):
        faults: list[str] = []
        doubts: list[str] = []
        if new_columns:
            raw = {key: value for key, value in raw.items() if key not in new_columns}
        rows.append(overlay(overlay(defaults, read_level(raw, faults, doubts)), new_columns))
        problems += [f"{place(index)}: {fault}" for fault in faults]
        notes += [Caution(f"{place(index)}: {doubt}") for doubt in doubts]
    return Draft(
        rows=rows,
        settings=settings | new_settings,
        limits=limits | new_limits,
        place=place,
        problems=problems,
        notes=notes,
    )


def _read_section(raw: Any, columns: Mapping[str, Any], place: str, problems: list[str]) -> Row:
    """Read one table of keys and values, and add its faults to `problems`."""
    if not isinstance(raw, Mapping):
        problems.append(f"{place}: this must be a table of KEY = VALUE lines.")
        return {}
    faults: list[str] = []
    values = read_values(raw, columns, faults)
    problems.extend(f"{place}: {fault}" for fault in faults)
    return values


def _require_levels(raw_rows: Any, source: str, problems: list[str]) -> Sequence[Row]:
    """Refuse a model that has no levels or too many, because there is no use in reading on."""
    if not isinstance(raw_rows, list | tuple) or not raw_rows or not all(isinstance(r, dict) for r in raw_rows):
        remedy = 'Add a [[levels]] section for each, or table = "levels.csv".'
        raise InputError([*problems, f"{source}: there are no levels. {remedy}"])
    if len(raw_rows) > MOST_LEVELS:
        raise InputError(f"{source}: {len(raw_rows):,} levels is past the limit of {MOST_LEVELS:,}. Split the model.")
    return raw_rows


def _top_level_remedy(key: str) -> str:
    if key in COMPANY_LIMITS:
        return "Put it under [limits]."
    if key in COLUMNS and key != "level":
        return "Put it under [defaults] or in a [[levels]] section."
    return suggest(key, [*SETTINGS, *_SECTIONS, "table", "sheet"])
