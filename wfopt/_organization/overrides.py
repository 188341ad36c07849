"""Overrides replace or multiply a model's values. The new values are checked like any others."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.column import read_argument
from wfopt._organization.columns import COLUMNS, COMPANY_LIMITS, OVERRIDABLE, SETTINGS
from wfopt._organization.draft import Draft
from wfopt._organization.forecast_rows import ForecastRows
from wfopt._organization.levels import Levels
from wfopt._organization.rows import Row, dotted, overlay, read_values
from wfopt._organization.what_if import (
    FACTOR,
    WHY_ATTRITION_SAVES,
    WhatIf,
    forecast_after,
    in_scope,
    multiplied,
    what_if,
)
from wfopt._values import Caution


def read_overrides(values: Mapping[str, Any], problems: list[str]) -> tuple[Row, Row, Row]:
    """Read plain overrides, and split them into columns, company-wide limits and settings."""
    faults = [f"{key} is company-wide. Write limits.{key}." for key in values if key in COMPANY_LIMITS]
    read = read_values({key: value for key, value in values.items() if key not in COMPANY_LIMITS}, OVERRIDABLE, faults)
    problems += [f"override: {fault}" for fault in faults]
    return (
        {key: value for key, value in read.items() if key in COLUMNS},
        {key.removeprefix("limits."): value for key, value in read.items() if key.startswith("limits.")},
        {key: value for key, value in read.items() if key in SETTINGS},
    )


def apply_overrides(
    draft: Draft, forecast: ForecastRows, values: Mapping[str, Any], levels: Levels, chosen: Array
) -> ForecastRows:
    """Change the draft's `chosen` levels in place, and return the forecast as it is after the changes.

    Plain overrides come first, so that a factor multiplies the new value.
    """
    changes = [what_if(key, value) for key, value in dotted(values, draft.problems).items()]
    plain = {change.key: change.value for change in changes if change.is_plain}
    columns, limits, settings = read_overrides(plain, draft.problems)
    for at in np.flatnonzero(chosen).tolist():
        draft.rows[at] = overlay(draft.rows[at], columns)
    draft.limits |= limits
    draft.settings |= settings

    earlier: list[tuple[WhatIf, Array]] = []
    for change in sorted(changes, key=lambda change: not change.is_plain):
        affected = chosen & in_scope(change, levels)
        draft.notes += [
            Caution(
                f"The override of {other.target} has no effect, because a later one of {change.target} replaces it."
            )
            for other, own in earlier
            if other.key == change.key and not change.multiplies and affected[own].all()
        ]
        earlier.append((change, affected))
        factor = None
        if change.multiplies:
            factor = read_argument(f"override: the factor of {change.key}", change.value, FACTOR)
            if change.key == "attrition":
                draft.notes.append(WHY_ATTRITION_SAVES)
        if not change.is_plain:
            _apply(draft, change, factor, np.flatnonzero(affected).tolist())
        forecast = forecast_after(forecast, change, factor, levels, affected)
    return forecast


def _apply(draft: Draft, change: WhatIf, factor: float | None, positions: list[int]) -> None:
    """Apply one override that multiplies, or that names its own unit or level."""
    faults: list[str] = []
    if factor is None or change.key not in OVERRIDABLE:
        columns, _, _ = read_overrides({change.key: change.value}, faults)
        for at in positions:
            draft.rows[at] = overlay(draft.rows[at], columns)
    else:
        _multiply(draft, change.key, factor, positions, faults)
    draft.problems += dict.fromkeys(faults)


def _multiply(draft: Draft, key: str, factor: float, positions: list[int], faults: list[str]) -> None:
    """Multiply a company-wide limit, the pay award, or a column in the rows at `positions`."""
    products = {at: multiplied(draft.rows[at], key, factor) for at in positions if key in COLUMNS}
    value = draft.settings.get(key) if OVERRIDABLE[key].in_forecast else None
    value = draft.limits.get(key.removeprefix("limits."), value)
    if value is not None:
        _, limits, settings = read_overrides({key: OVERRIDABLE[key].write(value * factor)}, faults)
        draft.limits |= limits
        draft.settings |= settings
    elif not any(products.values()):
        faults.append(f"override: the model has no {key} there to multiply. Give a value instead.")
    for at, values in products.items():
        row = draft.rows[at]
        columns, _, _ = read_overrides({name: COLUMNS[name].write(value) for name, value in values.items()}, faults)
        if "guessed" in row:  # A multiple of a guess is still a guess.
            columns["guessed"] = tuple((name, columns.get(name, guess)) for name, guess in row["guessed"])
        draft.rows[at] = overlay(row, columns)
