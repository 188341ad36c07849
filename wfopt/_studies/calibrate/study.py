"""A model from an employee list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any

import pandas as pd

from wfopt._calibration.levels import LevelEstimate, estimate_levels
from wfopt._errors import InputError, require_positive
from wfopt._inputs.roster import DAYS_A_YEAR, Window, read_roster
from wfopt._organization.columns import COLUMNS, DEFAULT_UNIT
from wfopt._organization.naming import level_name
from wfopt._organization.organization import validate, with_sources
from wfopt._studies.calibrate.result import Calibration
from wfopt._tables.dates import ORDERS, read_day

ASSUMPTIONS = {"min_years": 2, "temp_premium": "25%"}


def calibrate(
    roster: str | PathLike[str] | pd.DataFrame,
    *,
    level: str,
    wage: str,
    left: str,
    years_in_level: str | None = None,
    entered: str | None = None,
    unit: str | None = None,
    window_years: float | None = None,
    window_start: str | date | None = None,
    window_end: str | date | None = None,
    order: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Calibration:
    """Estimate headcount, attrition and the wage curve of each level. The first keywords name columns.

    `left` is a flag for leaving within `window_years` (1 by default), or, with `window_start` and
    `window_end`, the date of leaving. Seniority is `years_in_level`, or the date `entered` with `window_end`.
    `order` lists named levels, lowest first.
    """
    if (years_in_level is None) == (entered is None):
        raise InputError(
            "Name either the column of years in the level (--years-in-level) or of entry dates (--entered)."
        )
    if decimal not in (None, ".", ",") or date_order not in (None, *ORDERS):
        raise InputError("The decimal mark is '.' or ',', and the date order is dmy or mdy.")
    window = _window(window_years, window_start, window_end, entered is not None)
    named = {
        "level": level,
        "wage": wage,
        "left": left,
        "years": years_in_level,
        "entered": entered,
        "unit": unit,
    }
    headings = {key: str(name) for key, name in named.items() if name is not None}
    people = read_roster(roster, headings, window, sheet, decimal, date_order)
    estimates = estimate_levels(people, order.split(",") if isinstance(order, str) else order, window.years)

    overrides = dict(overrides or {})
    replaced = {*overrides, *(("temp_premium",) if "temp_wage" in overrides else ())}
    assumptions = {key: value for key, value in ASSUMPTIONS.items() if key not in replaced}
    model = {"defaults": assumptions, "levels": [_model_row(estimate) for estimate in estimates]}
    org = validate(model, "the estimated model", overrides=overrides)
    return Calibration(
        method=_method(window),
        assumptions=assumptions,
        overrides=overrides,
        warnings=tuple(f"{level_name(e.unit, e.level)}: {'; '.join(e.warnings)}." for e in estimates if e.warnings),
        left_out=tuple(people.left_out),
        notes=tuple(people.notes),
        estimates=pd.DataFrame(map(_table_row, estimates)),
        organization=with_sources(org, roster),
    )


def _window(years: float | None, start: Any, end: Any, has_entry_dates: bool) -> Window:
    if end is None and (has_entry_dates or start is not None):
        raise InputError("Dates need the last day of the observation window. Give it with --to.")
    last = None if end is None else read_day("The window's end", end)
    if start is None or last is None:
        require_positive("window_years", 1 if years is None else years, 100)
        return Window(None, last, years or 1.0)
    first = read_day("The window's start", start)
    if first >= last or years is not None:
        raise InputError("Give --from before --to for leaving dates, or --window-years for a leaving flag, not both.")
    return Window(first, last, (last + 1 - first) / DAYS_A_YEAR)


def _method(window: Window) -> str:
    if window.first_day and window.last_day:
        days = " to ".join(str(date.fromordinal(day)) for day in (window.first_day, window.last_day))
        return f"Attrition is leavers over person-years from {days}."
    years = f"{window.years:g} year{'s' * (window.years != 1)}"
    return f"Attrition is -ln(1 - share who left) / years, taking the leaving flag to cover {years}."


def _model_row(estimate: LevelEstimate) -> dict[str, Any]:
    def rounded(value: float) -> float:
        return float(f"{value:.6g}")

    curve = estimate.curve
    row: dict[str, Any] = {"unit": estimate.unit} if estimate.unit else {}
    row |= {"level": estimate.level, "headcount": estimate.headcount}
    row["attrition"] = COLUMNS["attrition"].write(rounded(estimate.attrition.value))
    if curve.pay_scale:
        return row | {"pay_scale": [rounded(step) for step in curve.pay_scale]}
    return row | {
        "wage": rounded(curve.entry.value),
        "wage_growth": COLUMNS["wage_growth"].write(rounded(curve.growth.value)),
    }


def _table_row(estimate: LevelEstimate) -> dict[str, Any]:
    curve = estimate.curve
    row = {"unit": estimate.unit or DEFAULT_UNIT, "level": estimate.level}
    figures: dict[str, Any] = {"headcount": estimate.headcount, "leavers": estimate.leavers}
    for name, (value, low, high) in (
        ("attrition", estimate.attrition),
        ("wage", curve.entry),
        ("wage_growth", curve.growth),
    ):
        figures |= {name: value, f"{name}_low": low, f"{name}_high": high}
    shape = "pay scale" if curve.pay_scale else "exponential" if curve.growth.value else "flat"
    return row | figures | {"curve": shape, "warnings": "; ".join(estimate.warnings)}
