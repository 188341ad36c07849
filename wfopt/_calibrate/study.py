"""Estimates a model from an employee list, a history of one, or a table of statistics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import Any, TypeAlias

import pandas as pd

from wfopt._calibrate.attrition import Band, fit_hazard
from wfopt._calibrate.careers import CLOCKS, Careers, from_single_list, from_statistics
from wfopt._calibrate.habits import business_as_usual, habits_of, habits_table, with_observed_limits
from wfopt._calibrate.histories import from_log, from_snapshots
from wfopt._calibrate.levels import LevelEstimate, estimate_from_statistics, estimate_levels, level_warnings
from wfopt._calibrate.model import estimated_model, estimates_table, forecast_rows
from wfopt._calibrate.reconciliation import Snapshot, last_dates, last_snapshots, reconcile, steady_state_warnings
from wfopt._calibrate.request import Request
from wfopt._calibrate.result import Calibration
from wfopt._calibrate.retirement import forecast_with_retirement, require_ages, retirement_warnings, retirements_table
from wfopt._calibrate.roster.cells import status_column
from wfopt._calibrate.roster.files import one_table
from wfopt._calibrate.roster.ladder import Ladder, UnorderedLevels, about_other_titles, from_order, from_table
from wfopt._calibrate.roster.picking import read_files
from wfopt._calibrate.roster.roles import names_a_step
from wfopt._calibrate.roster.rows import read_people
from wfopt._calibrate.roster.statistics import read_statistics
from wfopt._calibrate.roster.table import Roster, StaffTable
from wfopt._calibrate.roster.unused import Unused
from wfopt._calibrate.track_record import PayrollYear, Year, payroll_record, shared_spread, track_record, year_edges
from wfopt._calibrate.wages import estimate_award
from wfopt._core.issues import InputError, Place, note, warning
from wfopt._model.forecast_rows import read_forecast
from wfopt._model.organization import validate, with_sources
from wfopt._model.rows import rows_of
from wfopt._tables.text import reading_as

_NO_AWARD = note(
    "no_award",
    "The snapshots show too little to estimate a pay award. That takes a year or more, and enough people whose wage "
    "and time in the level are known.",
)
_NO_HAZARD = note("no_hazard", "There are too few leavers for attrition by service or age, so each level has one rate.")
_SPREAD_IS_ASSUMED = note(
    "spread_assumed",
    "Without three years of history, attrition_spread is an assumed 20%, widened by each estimate's own interval.",
)
_MOVERS_LEAVE = note(
    "movers_leave",
    "Only some rows were chosen, so whoever moves out of them counts as a leaver, and whoever moves in as a hire.",
)
_NOBODY_LEAVES = warning(
    "nobody_leaves",
    "Nobody ever leaves in this roster, so it probably lists only those who are still there. Attrition is a guess "
    "(half a leaver), and far too low for any real workforce.",
    "Set it, or add the leavers.",
)

Source: TypeAlias = str | PathLike[str] | pd.DataFrame


def calibrate(
    roster: Source | Sequence[Source],
    *,
    level: str | None = None,
    wage: str | None = None,
    left: str | None = None,
    years_in_level: str | None = None,
    entered: str | None = None,
    unit: str | None = None,
    id: str | Sequence[str] | None = None,
    as_of: str | Sequence[str] | None = None,
    fte: str | None = None,
    hired: str | None = None,
    born: str | None = None,
    count: str | None = None,
    leavers: str | None = None,
    attrition: str | None = None,
    where: Mapping[str, Any] | None = None,
    left_words: Sequence[str] | None = None,
    window_years: float | None = None,
    window_start: str | date | None = None,
    window_end: str | date | None = None,
    retirement_age: float | None = None,
    order: Sequence[str] | None = None,
    levels: Source | None = None,
    overrides: Mapping[str, Any] | None = None,
    observed_limits: bool = True,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Calibration:
    """Estimate each level's staff by seniority, attrition and wages. The keywords up to `attrition` name columns.

    Columns that are needed and not named are picked, and the result's `command` then names them all.
    With a row for each person, `left` is a status for leaving within `window_years` (1 by default), or, with
    `window_start` and `window_end`, the date of leaving. Seniority is `years_in_level`, or the date `entered`.
    With `id`, the roster is a history: snapshots `as_of` a date or year, or a log of actions dated by `entered`.
    Several files are snapshots, dated by `as_of` or by their names.
    With `count`, a row stands for that many people, and `leavers` or `attrition` may go with it.
    `where` chooses rows, by a value or a list of values for each of some columns.
    `order` lists named levels, lowest first; `levels` is a table that also maps titles to them.
    `hired` or `born` gives attrition by service or age, and a forecast of it.
    With `born`, `retirement_age` adds everyone's retirement at that age to the leaving before it, seen or given.
    A history also gives paths and, if `observed_limits`, limits that keep each level's hiring ratio as it has been.
    """
    request = Request.of(**locals())
    with reading_as(encoding):
        return _calibrate(request)


def _calibrate(given: Request) -> Calibration:
    """Read the files and estimate the model. If anything was picked, an error ends with the command so far."""
    ladder = ladder_of(given)
    downloads, request = read_files(given, has_pay=has_given_pay(given, ladder))
    try:
        table = _checked(one_table(downloads, request), ladder)
        try:
            fit = _estimated(table.copy(), ladder)
        except UnorderedLevels as fault:
            # Grades form a ladder, so clear steps in pay can order them. Job titles may well lie side by side.
            if "level" in given.columns or not fault.by_pay or not names_a_step(table.headings["level"]):
                raise
            request = replace(request, order=fault.by_pay)
            fit = _estimated(table, from_order(fault.by_pay))
    except InputError as error:
        if request is not given:
            error.add(note("picked", f"With the columns that were picked, the command was:\n{request.command()}"))
        raise
    return fit if request is given else replace(fit, command=request.command())


def ladder_of(request: Request) -> Ladder | None:
    if request.order is not None:
        return from_order(request.order)
    return None if request.levels is None else from_table(request.levels)


def has_given_pay(request: Request, ladder: Ladder | None) -> bool:
    """Tell whether pay is given in some other way than by a column of the roster."""
    in_ladder = ladder is not None and any(level.has_given_pay for level in ladder.levels)
    return in_ladder or not {"wage", "pay_scale"}.isdisjoint(request.overrides)


def _checked(table: StaffTable, ladder: Ladder | None) -> StaffTable:
    """Add the notes on the ladder and on the columns that are not used. A history uses any one of statuses."""
    request = table.request
    if ladder:
        table.notes = [*ladder.notes, *table.notes, *about_other_titles(ladder, table)]
    if request.is_history and "left" not in table.columns and (heading := status_column(table.others)):
        table.columns["left"], table.headings["left"] = table.others[heading], heading
        table.note("picked_by_cells", f"'{heading}' is taken to say who has left.", heading=heading)
    Unused(table).warn()
    request.require_one_kind()
    if request.where and request.is_history:
        table.notes.append(_MOVERS_LEAVE)
    return table


def _estimated(table: StaffTable, ladder: Ladder | None) -> Calibration:
    """Read a table as statistics, snapshots, a log or a list, by the roles of its columns, and estimate its model."""
    if "count" in table.columns:
        dates = read_statistics(table, ladder)
        roster = dates[max(dates)]
        return _calibration(roster, from_statistics(roster), estimate_from_statistics(roster), last_dates(dates))
    roster = read_people(table, ladder)
    if "as_of" in table.columns:
        careers = from_snapshots(roster)
    else:
        careers = from_log(roster) if table.request.is_history else from_single_list(roster)
    if careers.shows_leavers and not careers.spells.left.any() and "attrition" not in table.request.overrides:
        table.notes.insert(0, _NOBODY_LEAVES)
    return _calibration(roster, careers, estimate_levels(roster, careers), last_snapshots(roster, careers))


def _calibration(
    roster: Roster, careers: Careers, estimates: list[LevelEstimate], snapshots: list[Snapshot]
) -> Calibration:
    """Make the model of the estimates and of whatever else the careers show, and gather its tables and issues."""
    request, issues = roster.request, roster.table.notes
    require_ages(roster, careers)
    age = request.retirement_age
    hazard = fit_hazard(roster.level_index, careers.spells, careers.origins)
    if hazard is None and careers.origins and careers.shows_leavers and age is None:
        issues.append(_NO_HAZARD)
    award = estimate_award(roster, careers.listings, year_edges(careers))
    if award is None and careers.listings is not None and "wage" in roster.table.columns:
        issues.append(_NO_AWARD)
    spread, habits = shared_spread(careers, roster.level_index, hazard), habits_of(roster, careers, estimates)

    model, guesses = estimated_model(roster, estimates, spread, habits)
    if hazard and age is None and (forecast := forecast_rows(roster, careers, estimates, hazard)):
        model["forecast"] = forecast
    org = validate(model, "the estimated model", overrides=request.overrides)
    if age is not None:
        # This forecast builds on the rates that overrides give, so it comes after them.
        rows = {"forecast": forecast_with_retirement(roster, careers, estimates, org, age)}
        org = replace(org, _forecast=read_forecast(rows_of(rows, "forecast", Place()), org._levels, issues))
        issues += retirement_warnings(careers, age)
    elif hazard and hazard.clock == "born" and hazard.wave:
        _, age = hazard.wave
    unlimited = org
    usual = business_as_usual(org) if habits else None
    if habits and usual and request.observed_limits:
        org, about_limits = with_observed_limits(org, habits, usual)
        issues += about_limits
    if spread is None and "attrition_spread" not in request.overrides:
        issues.append(_SPREAD_IS_ASSUMED)

    table = estimates_table(estimates, org, request.overrides, is_history=habits is not None)
    reconciliation, about_the_file = reconcile(roster, careers, snapshots, unlimited, table)
    issues += [*about_the_file, *level_warnings(estimates), *steady_state_warnings(org, table.modelled_payroll.sum())]
    bands = pd.DataFrame(hazard.bands if hazard else [], columns=Band._fields)
    return Calibration(
        method=careers.method,
        assumptions=guesses,
        overrides=dict(request.overrides),
        left_out=tuple(roster.left_out()),
        estimates=table,
        reconciliation=reconciliation,
        attrition_by=CLOCKS[hazard.clock] if hazard else None,
        attrition_bands=bands.assign(attrition=bands.leavers / bands.person_years),
        retirement_age=request.retirement_age,
        retirements=retirements_table(roster, careers, estimates, age),
        track_record=pd.DataFrame(track_record(careers, roster.level_index), columns=Year._fields),
        organization=with_sources(org, *request.files, request.levels),
        payroll_record=pd.DataFrame(payroll_record(roster, careers), columns=PayrollYear._fields),
        habits=habits_table(org, habits, usual),
        habit_years=habits.years if habits else None,
        share_of_moves_on_paths=habits.share_on_routes if habits else None,
        pay_award=award.value if award else None,
        pay_award_low=award.low if award else None,
        pay_award_high=award.high if award else None,
        _issues=tuple(issues),
        _observed=tuple(row.keys() - before.keys() for row, before in zip(org._rows, unlimited._rows, strict=True)),
    )
