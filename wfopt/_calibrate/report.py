"""Summarises a calibration in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wfopt._calibrate.attrition import FORECAST_YEARS
from wfopt._calibrate.habits import HABIT_COLUMNS, RECENT_YEARS
from wfopt._calibrate.reconciliation import FIGURES
from wfopt._core.words import counted, marked_as, staff_unit
from wfopt._model.columns import SETTINGS
from wfopt._report.tree import Block, Grid, Remark, Section, by_level, money, people, percent, share

if TYPE_CHECKING:
    from wfopt._calibrate.result import Calibration


_LEAST_AWARD, _MOST_AWARD = SETTINGS["pay_award"].least, SETTINGS["pay_award"].most


def summarise(fit: Calibration) -> list[Block]:
    """Present the model's size and its guesses, then the estimates, the track record and the rows left out."""
    staff, levels = people(fit.organization._levels.headcount.sum()), counted(len(fit.estimates), "level")
    blocks: list[Block] = [f"The model has a staff of {staff}{staff_unit(fit.organization.counts)} in {levels}."]
    if (org := fit.organization).paid_periods_per_year != 1:
        blocks.append(f"Pay and payroll below are for one of a year's {org.paid_periods_per_year:g} wage periods.")
    elif not org._has_known_period:
        blocks.append("Pay is taken to be for a year. If it is not, set paid_periods_per_year.")
    if fit.assumptions:
        assumed = " and ".join(f"{key} = {value}" for key, value in fit.assumptions.items())
        blocks.append(
            f"Guessed, because the roster cannot tell: {assumed}. Every result says so until you set your own."
        )
    if fit.command:
        blocks += ["Check what was picked. It amounts to this command:", Remark(fit.command, "command")]
    blocks += [_estimates(fit), Section("From the file to the model", _reconciliation_grid(fit.reconciliation))]
    if len(fit.habits):
        blocks.append(_habits(fit))
    if fit.attrition_by:
        blocks.append(_bands(fit))
    if len(fit.retirements):
        blocks.append(_retirements(fit))
    if len(fit.track_record):
        blocks.append(_track_record(fit.track_record))
    if len(fit.payroll_record):
        blocks.append(_payroll_record(fit.payroll_record))
    for group in fit.left_out:
        numbers = ", ".join(map(str, group.rows)) + ", ..." * (group.count > len(group.rows))
        blocks.append(f"Left out: {counted(group.count, 'row')} ({numbers}) where {group.reason}.")
    return blocks


def suggested_award(fit: Calibration) -> str | None:
    """Write the setting that would give a model the award, or return None if there is none that a model can take."""
    if fit.pay_award is None or not _LEAST_AWARD <= round(fit.pay_award, 3) <= _MOST_AWARD:
        return None
    return f'pay_award = "{_as_percent(fit.pay_award)}"'


def award_seen(fit: Calibration) -> str | None:
    """Say how pay has moved, as a sentence without its full stop, or return None if no award was estimated."""
    if fit.pay_award is None or fit.pay_award_low is None or fit.pay_award_high is None:
        return None
    seen = (
        f"Pay for the same level and seniority changed by {_as_percent(fit.pay_award, '+')} a year "
        f"(95% interval {_as_percent(fit.pay_award_low)} to {_as_percent(fit.pay_award_high)})"
    )
    if suggested_award(fit):
        return seen
    return f"{seen}, but a model's pay_award must be from {_LEAST_AWARD:.0%} to {_MOST_AWARD:.0%}"


def _as_percent(share: float, sign: str = "") -> str:
    """Write a share to a tenth of a percent, and never as a negative zero. A `sign` of "+" marks positive ones."""
    return f"{round(share, 3) + 0.0:{sign}.1%}"


def _estimates(fit: Calibration) -> Section:
    blocks: list[Block] = [_staff_grid(fit.estimates, fit.organization.counts), _pay_grid(fit.estimates), fit.method]
    if fit.overrides:
        values = ", ".join(f"{key} = {value}" for key, value in fit.overrides.items())
        blocks.append(f"The model has these as given, not as estimated: {values}.")
    if seen := award_seen(fit):
        setting = suggested_award(fit)
        blocks.append(f"{seen}, so the model file suggests {setting} in a comment." if setting else f"{seen}.")
    return Section("Estimates", *blocks)


def _staff_grid(estimates: pd.DataFrame, counts: str) -> Grid:
    """Show each level's staff and attrition, and its promotions if the roster is a history.

    Leavers and promotions are the roster's own, so they are heads whatever the model `counts`.
    """
    is_history = bool(estimates.promotions.notna().any())
    is_given = bool(estimates.given_attrition.notna().any())
    was_seen = bool((estimates.attrition != estimates.given_attrition).any())

    def cells(row: Any) -> list[str]:
        interval, figures = _interval(row.attrition_low, row.attrition_high, "-"), [people(row.headcount)]
        if was_seen:
            figures += [people(row.leavers), percent(row.attrition), interval]
        if is_given:
            figures.append(percent(row.given_attrition))
        if is_history:
            figures += [people(row.promotions), "-" if np.isnan(row.min_years) else f"{row.min_years:g}"]
        return figures

    headers = [marked_as("Staff", counts, "\n")]
    if was_seen:
        headers += [_in_heads("Leavers", counts), "Attrition\nseen" if is_given else "Attrition", "95%\ninterval"]
    if is_given:
        headers.append("Attrition\nas given")
    if is_history:
        headers += [_in_heads("Promoted", counts), "Least years\nbefore that"]
    return by_level(estimates, headers, cells)


def _in_heads(heading: str, counts: str) -> str:
    """Mark a column that counts the roster's people, where it stands beside figures in FTE."""
    return heading if counts == "people" else f"{heading}\n(heads)"


def _pay_grid(estimates: pd.DataFrame) -> Grid:
    """Show each level's wages, and its payroll in the roster beside that in the model."""

    def cells(row: Any) -> list[str]:
        growth, interval = percent(row.wage_growth), _interval(row.wage_growth_low, row.wage_growth_high, " to ")
        if row.curve == "pay scale":
            growth, interval = "uneven", "-"
        return [money(row.first_year_wage), growth, interval, money(row.payroll), money(row.modelled_payroll)]

    headers = ["Entry\nwage", "Wage\ngrowth", "95%\ninterval", "Payroll", "Payroll in\nthe model"]
    grid = by_level(estimates, headers, cells)
    totals = (money(estimates[name].sum(skipna=False)) for name in ("payroll", "modelled_payroll"))
    return grid._replace(rows=[*grid.rows, ["Total", "", "", "", *totals]])


def _interval(low: float, high: float, between: str) -> str:
    return "-" if np.isnan(low) else f"{100 * low:.1f}{between}{100 * high:.1f}"


def _reconciliation_grid(table: pd.DataFrame) -> Grid:
    """Show the totals and the changes between them, and then the payroll beside its past and its future."""
    headings = {"snapshot": "The last two snapshots", "usual": "Business as usual, with no award"}
    rows = []
    for line in table.to_dict("records"):
        if heading := headings.pop(line["kind"], None):
            rows.append([heading])
        item, is_change = line["item"], line["kind"] == "change"
        if is_change and not line["rows"] and abs(line["payroll"]) < 1:
            continue
        if not np.isnan(line["mean_pay"]):
            item += f", mean pay {money(line['mean_pay'])}"
        if not np.isnan(line["drift"]):
            item += f", {line['drift']:+.1%} on today"
        figures = [people(abs(line[name])) for name in ("rows", "people", "fte")] + [money(abs(line["payroll"]))]
        signs = ["-" if line[name] < 0 else "+" * (is_change and line[name] > 0) for name in FIGURES]
        cells = ["" if figure == "-" else sign + figure for sign, figure in zip(signs, figures, strict=True)]
        rows.append([f"  {item}" if is_change else item, *cells])
    return Grid(["", "Rows", "People", "FTE", "Payroll"], rows)


def _habits(fit: Calibration) -> Section:
    """Set business as usual beside the history, and say which of the employer's habits the model has."""
    names = [f"{prefix}{name}" for name in HABIT_COLUMNS for prefix in ("", "baseline_")]
    counts = fit.organization.counts
    sides = (_in_heads("history", counts), marked_as("as usual", counts, "\n"))
    headers = [f"{name}\n{side}" for name in ("Hired", "Promoted in", "Left") for side in sides]
    figures = "people" if counts == "people" else f"heads and {counts}"
    blocks: list[Block] = [
        by_level(fit.habits, headers, lambda row: [people(getattr(row, name)) for name in names]),
        f"These are {figures} a year, over the history's last {fit.habit_years:.2g} years and the model's first "
        f"{RECENT_YEARS}. Business as usual keeps today's posts, so it differs where the history grew or shrank.",
    ]
    if fit.share_of_moves_on_paths is not None and fit.organization._paths:
        paths = fit.organization._levels.paths
        beside, closed = int((~paths.is_step).sum()), int((paths.limits["max_people"] == 0).sum())
        unused = f" It closes {counted(closed, 'step')} that nobody took." if closed else ""
        routes = f" and {counted(beside, 'other route')}" if beside else ""
        blocks.append(
            f"The model's paths, which are the ladders' steps{routes}, hold "
            f"{share(fit.share_of_moves_on_paths)} of all the moves between levels in those years.{unused}"
        )
    if limits := sum(map(len, fit._observed)):
        blocks.append(
            f"It also has {counted(limits, 'limit')} on hiring ratios, marked as observed. They keep each "
            "level's mix of hires and promotions within the range seen, and a roadmap says what loosening each would "
            "save. To leave them out, add --no-observed-limits."
        )
    return Section("Business as usual, beside the history", *blocks)


def _bands(fit: Calibration) -> Section:
    """Show attrition by service or age."""
    rows = [
        [f"{band.first_year} to {band.last_year}", people(band.leavers), percent(band.attrition)]
        for band in fit.attrition_bands.itertuples()
    ]
    ageing = f"The model's forecast has each level's attrition for {FORECAST_YEARS} years, as today's staff grow older."
    remarks = [ageing] if fit.organization._forecast and fit.retirement_age is None else []
    return Section(f"Attrition by {fit.attrition_by}", Grid(["Years", "Leavers", "Attrition"], rows), *remarks)


def _retirements(fit: Calibration) -> Section:
    """Show how many of today's staff reach the age in each year, and say what the model makes of that."""
    table, years = fit.retirements, range(FORECAST_YEARS + 1)
    age, counts = f"{table.age[0]:g}", table.people.to_numpy().reshape(-1, len(years))
    levels = table[table.year == 0].reset_index(drop=True)
    grid = by_level(levels, ["Already", *map(str, years[1:])], lambda row: list(map(people, counts[row.Index])))
    is_hidden, total = np.isnan(counts[:, 0]), np.nansum(counts, axis=0)
    blocks: list[Block] = []
    if not is_hidden.all():
        blocks += [
            grid._replace(rows=[*grid.rows, ["Total", *map(people, total)]]),
            f"Of the people on the roster, {total[1:].sum():,.0f} reach {age} within {FORECAST_YEARS} years. Some will "
            "leave before that.",
        ]
    if is_hidden.any():
        blocks.append(
            "A level with under five known ages has no figures and is in no total, as they would tell each one's age."
        )
    if fit.retirement_age is not None:
        blocks.append(
            f"In the model's forecast, everyone retires at {age}, and those past it in year 1. That comes on top of "
            "the attrition that was given, or else of that seen below this age. wfopt roadmap follows the forecast; "
            "wfopt solve does not."
        )
    return Section(f"Reaching {age}, by year from the roster's date", *blocks)


def _track_record(record: pd.DataFrame) -> Section:
    """Show the forecasts of past years' leavers beside what happened."""
    rows = [
        [str(row.year), people(row.forecast), f"{people(row.low)} to {people(row.high)}", people(row.actual)]
        for row in record.itertuples()
    ]
    inside = int(record.actual.between(record.low, record.high).sum())
    return Section(
        "Track record: leavers",
        Grid(["Year", "Forecast", "80% range", "Happened"], rows),
        f"These forecasts apply the attrition of the years before {record.year[0]} to the staff that there were. "
        f"The range held what happened in {inside} of {counted(len(record), 'year')}.",
    )


def _payroll_record(record: pd.DataFrame) -> Section:
    """Show past years' payrolls, and how far their forecasts were out without and with a pay award."""

    def error(share: float) -> str:
        return "-" if np.isnan(share) else _as_percent(share, "+")

    rows = [
        [str(row.year), money(row.actual), error(row.error), error(row.error_with_award)] for row in record.itertuples()
    ]
    award = record.pay_award[0]
    about_award = (
        "The years up to then show too little to estimate an award."
        if np.isnan(award)
        else f"The award is the {_as_percent(award)} a year that was seen up to then."
    )
    return Section(
        "Track record: payroll",
        Grid(["Year", "Payroll", "Error without\nan award", "Error with\nthe award"], rows),
        f"These forecasts apply the pay scales from before {record.year[0]} to the staff that there were. "
        f"{about_award} A negative error means that the forecast was too low.",
    )
