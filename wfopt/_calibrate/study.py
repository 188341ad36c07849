"""Estimates a model from an employee list, a history of one, or a table of statistics."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wfopt._calibrate.award import estimate_award
from wfopt._calibrate.careers import CLOCKS, ROUNDING, Careers, Reading, Window, from_single_list
from wfopt._calibrate.habits import (
    Habits,
    business_as_usual,
    habits_of,
    habits_table,
    observed_keys,
    path_rows,
    with_observed_limits,
)
from wfopt._calibrate.histories import from_log, from_snapshots
from wfopt._calibrate.levels import FLAT_WAGES, LevelEstimate, estimate_from_statistics, estimate_levels, method_of
from wfopt._calibrate.model import (
    AttritionForecast,
    bands_table,
    estimated_model,
    estimates_table,
    forecast_attrition,
)
from wfopt._calibrate.reconciliation import (
    SNAPSHOTS_COMPARED,
    Ledger,
    Snapshot,
    ledger_of_people,
    ledger_of_statistics,
    reconcile,
    snapshot_of,
)
from wfopt._calibrate.report import level_warnings
from wfopt._calibrate.result import Calibration
from wfopt._calibrate.roster.ladder import Ladder, UnorderedLevels, from_order, from_table, split_list
from wfopt._calibrate.roster.leaving import moment, read_times
from wfopt._calibrate.roster.options import RosterOptions
from wfopt._calibrate.roster.picking import read_files
from wfopt._calibrate.roster.roles import mentions_pay, names_a_step
from wfopt._calibrate.roster.rows import Roster, read_roster
from wfopt._calibrate.roster.statistics import Statistics, read_statistics
from wfopt._calibrate.track_record import PayrollYear, Year, payroll_record, shared_spread, track_record, year_edges
from wfopt._core.issues import InputError, note, require_positive
from wfopt._core.words import roughly, some
from wfopt._model.naming import level_name
from wfopt._model.organization import Organization, validate, with_sources
from wfopt._model.overrides import what_if
from wfopt._steady.plan import baseline_cost
from wfopt._tables.dates import ORDERS, read_day
from wfopt._tables.table import Table
from wfopt._tables.text import reading_as

# Assembles the calibration that users get, from a roster's careers or from statistics.

_FAR_FROM_PAYROLL = 0.1  # A steady cost that differs from today's payroll by more than this share gets a warning.
_SET_THE_PAYROLL = ("wage", "wage_growth", "pay_scale", "headcount", "today")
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


def from_statistics(statistics: Statistics, years: float, options: RosterOptions, ledger: Ledger) -> Calibration:
    """Estimate the model of a table whose rows count people. Its leavers are those of so many `years`."""
    estimates = estimate_from_statistics(statistics, years)
    return _calibration(
        statistics,
        estimates,
        options,
        ledger,
        method=method_of(statistics, years),
        warnings=[FLAT_WAGES] if "wage" in statistics.figures and "wage_growth" not in options.overrides else [],
    )


def from_careers(people: Roster, careers: Careers, options: RosterOptions, ledger: Ledger) -> Calibration:
    """Estimate the model of a list or a history, with what a history shows of pay awards and of past forecasts."""
    estimates = estimate_levels(people, careers, _plain(options))
    forecast = forecast_attrition(people, careers, estimates)
    award = estimate_award(people, careers.listings, year_edges(careers))
    if award is None and careers.listings is not None and "wage" in people.table.columns:
        people.table.notes.append(_NO_AWARD)
    nobody_leaves = careers.shows_leavers and not careers.spells.left.any() and "attrition" not in options.overrides
    fit = _calibration(
        people,
        estimates,
        options,
        ledger,
        method=careers.method,
        warnings=[*[_NOBODY_LEAVES] * nobody_leaves, *people.warnings],
        forecast=forecast,
        spread=shared_spread(careers, people.level_index, forecast.hazard if forecast else None),
        habits=habits_of(people, careers, estimates),
    )
    return replace(
        fit,
        track_record=pd.DataFrame(track_record(careers, people.level_index), columns=Year._fields),
        pay_award=award.value if award else None,
        pay_award_low=award.low if award else None,
        pay_award_high=award.high if award else None,
        payroll_record=pd.DataFrame(payroll_record(people, careers), columns=PayrollYear._fields),
    )


def _calibration(
    rows: Roster | Statistics,
    estimates: list[LevelEstimate],
    options: RosterOptions,
    ledger: Ledger,
    *,
    method: str,
    warnings: list[str],
    forecast: AttritionForecast | None = None,
    spread: float | None = None,
    habits: Habits | None = None,
) -> Calibration:
    """Make the model of the estimates, and gather its tables, warnings and notes."""
    _require_pay_and_attrition(rows, estimates, options)
    paths = path_rows(habits, estimates) if habits else []
    promoting = {route.source for route in habits.routes if not route.is_unused} if habits else set()
    model, guesses = estimated_model(estimates, _plain(options), forecast, spread, promoting)
    org = unlimited = validate(model | {"paths": paths}, "the estimated model", overrides=options.overrides)
    notes, usual = list(rows.table.notes), business_as_usual(org) if habits else None
    if habits and usual and options.observed_limits:
        org, about_limits = with_observed_limits(org, habits, usual)
        notes += about_limits
    if spread is None and "attrition_spread" not in options.overrides:
        notes.append(_SPREAD_IS_ASSUMED)

    table = estimates_table(estimates, org, options.overrides, is_history=habits is not None)
    given = [*options.overrides, *(key for each in estimates for key in each.level.columns)]
    is_given = any(key.rpartition(".")[2] in _SET_THE_PAYROLL for key in given)
    reconciliation, about_the_file = reconcile(ledger, unlimited, table, is_given=is_given)
    return Calibration(
        method=method,
        assumptions=guesses,
        overrides=dict(options.overrides),
        _own_warnings=(*warnings, *about_the_file, *level_warnings(estimates), *_payroll_warnings(org, table)),
        left_out=tuple(rows.row_filter.left_out),
        _issues=tuple(notes),
        estimates=table,
        reconciliation=reconciliation,
        attrition_by=CLOCKS[forecast.hazard.clock] if forecast else None,
        attrition_bands=bands_table(forecast),
        track_record=pd.DataFrame(columns=Year._fields),
        organization=with_sources(org, *options.files, options.levels),
        payroll_record=pd.DataFrame(columns=PayrollYear._fields),
        habits=habits_table(org, habits, usual),
        habit_years=habits.years if habits else None,
        share_of_moves_on_paths=habits.share_on_routes if habits else None,
        _observed=frozenset(observed_keys(org, unlimited)),
    )


def _plain(options: RosterOptions) -> dict[str, Any]:
    """Give the overrides that set a value in every level."""
    return {key: value for key, value in options.overrides.items() if what_if(key, value).is_plain}


def _require_pay_and_attrition(
    rows: Roster | Statistics, estimates: list[LevelEstimate], options: RosterOptions
) -> None:
    """Refuse a roster that lacks either for some level, unless the user has given it."""
    given, problems = _plain(options).keys(), []
    unpaid = [each.level for each in estimates if each.curve is None and not each.level.has_given_pay]
    if unpaid and given.isdisjoint({"wage", "pay_scale"}):
        table = rows.table
        if "wage" in table.headings:
            remedy = f"No row of it has a usable '{table.headings['wage']}'. Give"
        else:
            likely = [f"'{heading}'" for heading in table.others if mentions_pay(heading)]
            remedy = f"Name its column with --wage{f' (perhaps {some(likely, 8)})' if likely else ''}, or give"
        problems.append(
            f"{table.source}: there is no pay for {some([level_name(*level[:2]) for level in unpaid], 10)}. "
            f"{remedy} a wage in the --levels table, or one for all with --set wage=…"
        )
    unknown = [
        each.level for each in estimates if math.isnan(each.attrition.value) and "attrition" not in each.level.columns
    ]
    if unknown and "attrition" not in given:
        where = (
            "" if len(unknown) == len(estimates) else f" at {some([level_name(*level[:2]) for level in unknown], 10)}"
        )
        other = (
            "--leavers or --attrition" if "count" in options.columns else "--left; or, for a history, --id and --as-of"
        )
        problems.append(
            f"{rows.table.source}: attrition is missing{where}, because it shows only current staff. Give it, as in "
            f"--set attrition=10%. If a column does show who has left, name it with {other}."
        )
    if problems:
        raise InputError(problems)


def _payroll_warnings(org: Organization, estimates: pd.DataFrame) -> list[str]:
    """Warn if the steady state, with which `solve` compares its plan, costs far more or less than today's payroll."""
    payroll = estimates.modelled_payroll.sum()
    steady = baseline_cost(org.override({"hiring_cost": None, "on_costs": None})._levels)
    if abs(steady / payroll - 1) <= _FAR_FROM_PAYROLL:
        return []
    return [
        f"Settled into a steady, all-permanent state, these posts would cost {roughly(steady)}, "
        f"{abs(steady / payroll - 1):.0%} {'above' if steady > payroll else 'below'} today's payroll "
        f"of {roughly(payroll)}. "
        "wfopt solve compares with that state; wfopt roadmap starts from today."
    ]


_LONGEST_WINDOW = 100  # A leaving flag covers at most this many years.
_MOVERS_LEAVE = (
    "Only some rows were chosen, so whoever moves out of them counts as a leaver, and whoever moves in as a hire."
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
    A history also gives paths and, if `observed_limits`, limits that keep each level's hiring ratio as it has been.
    """
    named = {"level": level, "wage": wage, "left": left, "years": years_in_level, "entered": entered, "unit": unit}
    named |= {"fte": fte, "hired": hired, "born": born, "count": count, "leavers": leavers, "attrition": attrition}
    columns = {role: list(map(str, _listed(names))) for role, names in (named | {"id": id, "as_of": as_of}).items()}
    if not isinstance(where, Mapping | None):
        raise InputError('where is a mapping of columns to values, such as {"Region": "North"}.')
    options = RosterOptions(
        files=_listed(roster),
        columns={role: names for role, names in columns.items() if names},
        where={str(name): _listed(values) for name, values in (where or {}).items()},
        left_words=(split_list(left_words) if isinstance(left_words, str) else left_words) or None,
        window_years=window_years,
        window_start=window_start,
        window_end=window_end,
        order=split_list(order) if isinstance(order, str) else order,
        levels=levels,
        overrides=dict(overrides or {}),
        sheet=sheet,
        decimal=decimal,
        date_order=date_order,
        encoding=encoding,
        observed_limits=observed_limits,
    )
    _refuse_clashes(options)
    with reading_as(encoding):
        return _calibrate(options)


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple | set) else [given]


def _calibrate(given: RosterOptions) -> Calibration:
    """Read the files and estimate the model. If anything was picked, an error ends with the command so far."""
    notes: list[str] = []
    ladder = from_table(given.levels, notes) if given.levels is not None else None
    if given.order is not None:
        ladder = from_order(given.order)
    has_pay = not {"wage", "pay_scale"}.isdisjoint(given.overrides)
    has_pay |= ladder is not None and any(level.has_given_pay for level in ladder.levels)
    downloads = read_files(given, has_pay=has_pay)
    options = downloads.options
    try:
        table = downloads.joined()
        table.notes[:0] = notes
        totals = sum(map(len, downloads.tables)) - len(table)
        skipped = {"not chosen by --where": downloads.not_chosen, "totals": totals}
        try:
            fit = _estimated(replace(table, notes=list(table.notes)), ladder, options, skipped)
        except UnorderedLevels as fault:
            # Grades form a ladder, so clear steps in pay can order them. Job titles may well lie side by side.
            if "level" in given.columns or not fault.by_pay or not names_a_step(table.headings["level"]):
                raise
            options = replace(options, order=fault.by_pay)
            fit = _estimated(table, from_order(fault.by_pay), options, skipped)
    except InputError as error:
        if options is not given:
            error.add(note("picked", f"With the columns that were picked, the command was:\n{options.command()}"))
        raise
    return fit if options is given else replace(fit, command=options.command())


def _estimated(table: Table, ladder: Ladder | None, options: RosterOptions, skipped: dict[str, int]) -> Calibration:
    """Estimate the model of a table, from which so many rows have been `skipped` for each reason."""
    _require_columns(options)
    window = _window(options)
    if "count" in options.columns:
        whole = replace(table)
        statistics = read_statistics(table, ladder, options.decimal, options.date_order, window.end)
        other_dates, snapshots = _other_dates(whole, statistics, ladder, options)
        counted_twice = len(whole) - other_dates - len(table)
        skipped = skipped | {"other dates": other_dates, "totals, or parts of a total that is used": counted_twice}
        return from_statistics(statistics, window.years, options, ledger_of_statistics(statistics, skipped, snapshots))
    if options.where and options.is_history:
        table.notes.append(_MOVERS_LEAVE)
    people = read_roster(table, ladder, options.decimal)
    careers = _careers(people, Reading(window, options.date_order, options.left_words))
    return from_careers(people, careers, options, ledger_of_people(people, careers, skipped))


def _other_dates(
    whole: Table, used: Statistics, ladder: Ladder | None, options: RosterOptions
) -> tuple[int, list[Snapshot]]:
    """Count the rows of statistics that are for another date than those `used`, and sum up the last few dates."""
    if "as_of" not in whole.columns:
        return 0, []
    times = read_times(whole, ["as_of"], options.date_order, may_be_years=["as_of"])["as_of"]
    ends = times.years if times.in_whole_years else times.years + moment(1)
    now = ends[whole.columns["as_of"] == used.table.columns["as_of"][0]][0]
    snapshots = []
    for end in np.unique(ends[ends < now])[1 - SNAPSHOTS_COMPARED :]:
        # An earlier date is only compared with, so a fault in its rows must not stop the calibration.
        with suppress(InputError):
            earlier = replace(whole, notes=[], problems=[])
            snapshots.append(
                snapshot_of(read_statistics(earlier, ladder, options.decimal, options.date_order, end), end)
            )
    return int((ends != now).sum()), [*snapshots, snapshot_of(used, now)] if snapshots else []


def _refuse_clashes(options: RosterOptions) -> None:
    """Refuse options that cannot go together, whatever the files hold."""
    if not options.files:
        raise InputError("No roster was given. Give a file, a DataFrame, or a list of them.")
    if options.decimal not in (None, ".", ",") or options.date_order not in (None, *ORDERS):
        raise InputError("The decimal mark is '.' or ',', and the date order is dmy or mdy.")
    if options.order is not None and options.levels is not None:
        raise InputError("Give the order of the levels with --order or with --levels, not both.")
    if {"years", "entered"} <= options.columns.keys():
        raise InputError(
            "Name either the column of years in the level (--years-in-level) or of entry dates (--entered)."
        )
    if {"leavers", "attrition"} <= options.columns.keys():
        raise InputError("Name either the column of leavers (--leavers) or that of their rate (--attrition).")


def _require_columns(options: RosterOptions) -> None:
    """Refuse a choice of columns, named or picked, that is of no one kind of roster."""
    named = options.columns.keys()
    if "count" in named:
        if not named.isdisjoint({"id", "left", "entered", "hired", "born", "fte"}):
            raise InputError(
                "With --count, a row is a group of people, so it has no --id, --left, --entered, --hired, --born or "
                "--fte. Name its leavers with --leavers, or their rate with --attrition."
            )
    elif not named.isdisjoint({"leavers", "attrition"}):
        raise InputError(
            "--leavers and --attrition go with --count, the column that says how many people a row is for."
        )
    elif ("as_of" in named or len(options.files) > 1) and "id" not in named:
        raise InputError("Snapshots need the column that tells people apart. Name it with --id.")


def _window(options: RosterOptions) -> Window:
    """Check the options that set the window of observation, and convert its days to moments."""
    years, start, end = options.window_years, options.window_start, options.window_end
    if end is None and ("entered" in options.columns or start is not None) and not options.is_history:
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
    return from_single_list(people, reading)
