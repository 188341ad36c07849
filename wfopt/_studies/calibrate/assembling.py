"""Assembles the calibration that users get, from a roster's careers or from statistics."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from wfopt._calibration.award import estimate_award
from wfopt._calibration.careers import CLOCKS, Careers
from wfopt._calibration.habits import Habits, habits_of
from wfopt._calibration.levels import FLAT_WAGES, LevelEstimate, estimate_levels
from wfopt._calibration.payroll_record import PayrollYear, payroll_record
from wfopt._calibration.record import Year, shared_spread, track_record, year_edges
from wfopt._calibration.statistics import estimate_from_statistics, method_of
from wfopt._errors import InputError, some
from wfopt._inputs.roster.options import RosterOptions
from wfopt._inputs.roster.roles import mentions_pay
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.statistics import Statistics
from wfopt._organization.naming import level_name
from wfopt._organization.organization import Organization, validate, with_sources
from wfopt._organization.what_if import what_if
from wfopt._presentation.wording import roughly
from wfopt._studies.calibrate.level_warnings import level_warnings
from wfopt._studies.calibrate.like_the_employer import (
    business_as_usual,
    habits_table,
    observed_keys,
    path_rows,
    with_observed_limits,
)
from wfopt._studies.calibrate.model import (
    AttritionForecast,
    bands_table,
    estimated_model,
    estimates_table,
    forecast_attrition,
)
from wfopt._studies.calibrate.reconciliation import Ledger, reconcile
from wfopt._studies.calibrate.result import Calibration
from wfopt._studies.steady.plan_table import baseline_cost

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
        notes=tuple(notes),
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
