"""Estimates a model from an employee list, or from a history of one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any

import pandas as pd

from wfopt._calibration.award import estimate_award
from wfopt._calibration.careers import CLOCKS, ROUNDING, Careers, Reading, Window
from wfopt._calibration.levels import estimate_levels
from wfopt._calibration.log import from_log
from wfopt._calibration.payroll_record import PayrollYear, payroll_record
from wfopt._calibration.record import Year, shared_spread, track_record, year_edges
from wfopt._calibration.single_list import from_single_list
from wfopt._calibration.snapshots import from_snapshots
from wfopt._errors import InputError, require_positive
from wfopt._inputs.roster.ladder import from_order, from_table, split_list
from wfopt._inputs.roster.rows import Roster, read_roster
from wfopt._inputs.roster.suspicions import person_codes
from wfopt._inputs.roster.times import moment
from wfopt._organization.naming import level_name
from wfopt._organization.organization import Organization, validate, with_sources
from wfopt._organization.what_if import what_if
from wfopt._presentation.wording import roughly
from wfopt._studies.calibrate.model import bands_table, estimated_model, estimates_table, forecast_attrition
from wfopt._studies.calibrate.result import Calibration
from wfopt._studies.steady.plan_table import baseline_cost
from wfopt._tables.code_pages import reading_as
from wfopt._tables.dates import ORDERS, read_day

_FAR_FROM_PAYROLL = 0.1  # A steady cost that differs from today's payroll by more than this share gets a warning.
_LONGEST_WINDOW = 100  # A leaving flag covers at most this many years.
_SPREAD_IS_ASSUMED = (
    "Without three years of history, attrition_spread is an assumed 20%, widened by each estimate's own interval."
)
_NO_AWARD = (
    "The snapshots show too little to estimate a pay award. That takes a year or more, and enough people whose wage "
    "and time in the level are known."
)
_NOBODY_LEAVES = (
    "Nobody ever leaves in this roster, so it probably lists only those who are still there. Attrition is a guess "
    "(half a leaver), and far too low for any real workforce. Set it, or add the leavers."
)


def calibrate(
    roster: str | PathLike[str] | pd.DataFrame,
    *,
    level: str,
    wage: str | None = None,
    left: str | None = None,
    years_in_level: str | None = None,
    entered: str | None = None,
    unit: str | None = None,
    id: str | None = None,
    as_of: str | None = None,
    fte: str | None = None,
    hired: str | None = None,
    born: str | None = None,
    left_words: Sequence[str] | None = None,
    window_years: float | None = None,
    window_start: str | date | None = None,
    window_end: str | date | None = None,
    order: Sequence[str] | None = None,
    levels: str | PathLike[str] | pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Calibration:
    """Estimate each level's staff by seniority, attrition and wages. The keywords up to `born` name columns.

    With a row for each person, `left` is a status for leaving within `window_years` (1 by default), or, with
    `window_start` and `window_end`, the date of leaving. Seniority is `years_in_level`, or the date `entered`.
    With `id`, the roster is a history: snapshots `as_of` a date or year, or a log of actions dated by `entered`.
    `order` lists named levels, lowest first; `levels` is a table that also maps titles to them.
    `hired` or `born` gives attrition by service or age, and a forecast of it.
    """
    named = {"level": level, "wage": wage, "left": left, "years": years_in_level, "entered": entered, "unit": unit}
    named |= {"id": id, "as_of": as_of, "fte": fte, "hired": hired, "born": born}
    headings = {key: str(name) for key, name in named.items() if name is not None}
    _require_columns(headings)
    if decimal not in (None, ".", ",") or date_order not in (None, *ORDERS):
        raise InputError("The decimal mark is '.' or ',', and the date order is dmy or mdy.")
    if order is not None and levels is not None:
        raise InputError("Give the order of the levels with --order or with --levels, not both.")
    is_history = _is_history(headings)
    words = split_list(left_words) if isinstance(left_words, str) else left_words
    window = _window(window_years, window_start, window_end, has_entry_dates=entered is not None, is_history=is_history)
    reading = Reading(window=window, date_order=date_order, left_words=words or None)

    notes: list[str] = []
    with reading_as(encoding):
        ladder = None
        if levels is not None:
            ladder = from_table(levels, notes)
        elif order is not None:
            ladder = from_order(order)
        people = read_roster(roster, headings, ladder, sheet, decimal)
    return _calibration(people, _careers(people, reading), dict(overrides or {}), notes, sources=(roster, levels))


def _calibration(
    people: Roster, careers: Careers, overrides: dict[str, Any], ladder_notes: list[str], *, sources: Sequence[Any]
) -> Calibration:
    """Estimate the model, and gather its tables, warnings and notes. `sources` are the inputs that were read."""
    estimates = estimate_levels(people, careers)
    forecast = forecast_attrition(people, careers, estimates)
    spread = shared_spread(careers, people.level_index, forecast.hazard if forecast else None)
    plain_overrides = {key: value for key, value in overrides.items() if what_if(key, value).is_plain}
    model, guesses = estimated_model(estimates, plain_overrides, forecast, spread)
    org = validate(model, "the estimated model", overrides=overrides)
    table = estimates_table(estimates, org, careers.is_history)
    award = estimate_award(people, careers.listings, year_edges(careers))

    warnings = [_NOBODY_LEAVES] if not careers.spells.left.any() and "attrition" not in overrides else []
    for estimate in estimates:
        if estimate.warnings:
            warnings.append(f"{level_name(estimate.level.unit, estimate.level.name)}: {'; '.join(estimate.warnings)}.")
    notes = [*ladder_notes, *people.table.notes]
    if spread is None and "attrition_spread" not in overrides:
        notes.append(_SPREAD_IS_ASSUMED)
    if award is None and careers.listings is not None and "wage" in people.table.columns:
        notes.append(_NO_AWARD)
    return Calibration(
        method=careers.method,
        assumptions=guesses,
        overrides=overrides,
        _own_warnings=(*warnings, *people.warnings, *_payroll_warnings(org, table)),
        left_out=tuple(people.row_filter.left_out),
        notes=tuple(notes),
        estimates=table,
        attrition_by=CLOCKS[forecast.hazard.clock] if forecast else None,
        attrition_bands=bands_table(forecast),
        track_record=pd.DataFrame(track_record(careers, people.level_index), columns=Year._fields),
        organization=with_sources(org, *sources),
        pay_award=award.value if award else None,
        pay_award_low=award.low if award else None,
        pay_award_high=award.high if award else None,
        payroll_record=pd.DataFrame(payroll_record(people, careers), columns=PayrollYear._fields),
    )


def _is_history(headings: Mapping[str, str]) -> bool:
    return "id" in headings and ("as_of" in headings or "entered" in headings)


def _require_columns(headings: Mapping[str, str]) -> None:
    """Refuse a choice of columns that cannot show seniority, or who has left."""
    problems = []
    if "as_of" in headings and "id" not in headings:
        problems.append("Snapshots need the column that tells people apart. Name it with --id.")
    if {"years", "entered"} <= headings.keys() or not {"years", "entered", "as_of"} & headings.keys():
        problems.append(
            "Name either the column of years in the level (--years-in-level) or of entry dates (--entered)."
        )
    if "left" not in headings and not _is_history(headings):
        problems.append("Name the column that says who has left (--left); or, for a history, --id and --as-of.")
    if problems:
        raise InputError(problems)


def _window(years: float | None, start: Any, end: Any, *, has_entry_dates: bool, is_history: bool) -> Window:
    """Check the options that set the window of observation, and convert its days to moments."""
    if end is None and (has_entry_dates or start is not None) and not is_history:
        raise InputError("Dates need the last day of the observation window. Give it with --to.")
    last = None if end is None else moment(read_day("The window's end", end) + 1)
    first = None if start is None else moment(read_day("The window's start", start))
    if first is not None and ((last is not None and first + moment(1) >= last - ROUNDING) or years is not None):
        raise InputError("Give --from before --to for leaving dates, or --window-years for a leaving flag, not both.")
    require_positive("window_years", 1 if years is None else years, _LONGEST_WINDOW)
    return Window(first, last, years or 1.0)


def _careers(people: Roster, reading: Reading) -> Careers:
    """Read the roster as snapshots, a log or a single list, depending on the columns that were named."""
    table = people.table
    if "as_of" in table.columns:
        return from_snapshots(people, reading)
    if "id" in table.columns and "entered" in table.columns:
        return from_log(people, reading)
    if "id" in table.columns:
        person = person_codes(table.columns["id"])
        if person.max() + 1 < (person >= 0).sum():
            raise InputError(
                f"{table.source}: people have several rows, so it is a history. Name the column that dates its "
                "snapshots with --as-of, or its job actions with --entered."
            )
    return from_single_list(people, reading)


def _payroll_warnings(org: Organization, estimates: pd.DataFrame) -> list[str]:
    """Warn if the steady state, with which `solve` compares its plan, costs far more or less than today's payroll."""
    payroll = estimates.modelled_payroll.sum()
    steady = baseline_cost(org.override({"hiring_cost": None})._levels)
    if abs(steady / payroll - 1) <= _FAR_FROM_PAYROLL:
        return []
    return [
        f"Settled into a steady, all-permanent state, these posts would cost {roughly(steady)}, "
        f"{abs(steady / payroll - 1):.0%} {'above' if steady > payroll else 'below'} today's payroll "
        f"of {roughly(payroll)}. "
        "wfopt solve compares with that state; wfopt roadmap starts from today."
    ]
