"""Estimates for every level of a roster."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._calibration import attrition
from wfopt._calibration.attrition import Estimate
from wfopt._calibration.careers import Careers
from wfopt._calibration.wages import Curve, fit_curve
from wfopt._errors import InputError, some
from wfopt._inputs.roster.ladder import Rung
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.times import LONGEST_CAREER
from wfopt._organization.doubts import FEWEST_BEHIND_A_FIGURE
from wfopt._organization.naming import level_name
from wfopt._organization.trend import MID_YEAR, YEAR_START

THIN = 30
_SUSPECT = 0.02  # more rows than this without pay are the leavers, as a matter of course
_FEWEST_PROMOTIONS = 10
_EARLIEST_SHARE = 0.02  # of promotions, which may have been made before their time


class LevelEstimate(NamedTuple):
    """`pay` is the wage of each year of seniority, and `payroll` what the staff earn now; NaN if the roster has no pay.

    `promotions` are those seen in `exposure` person-years, which also had the `leavers`. `trend_meets_at` is how far
    into a year an exponential meets `pay`; it is None if none describes the level's wages.
    """

    place: int
    rung: Rung
    headcount: float
    today: list[float]
    leavers: int
    exposure: float
    promotions: int
    attrition: Estimate
    min_years: float | None
    curve: Curve | None
    pay: list[float]
    trend_meets_at: float | None
    payroll: float
    warnings: list[str]


def estimate_levels(roster: Roster, careers: Careers) -> list[LevelEstimate]:
    """Unit by unit, lowest level first. Levels where nobody is employed go to the roster's notes."""
    staff, spells, table = careers.staff, careers.spells, roster.table
    seniority = np.where((staff.seniority >= 0) & (staff.seniority <= LONGEST_CAREER), staff.seniority + 1e-9, np.nan)
    _report_gaps(roster, careers, seniority)
    members, spells_at = (_members(roster.place[rows], len(roster.places)) for rows in (staff.row, spells.row))

    estimates, problems = [], []
    for place, rung in enumerate(roster.places):
        rows, name = staff.row[members[place]], level_name(rung.unit, rung.level)
        if not (headcount := float(roster.fte[rows].sum())):
            table.notes.append(f"{name} is left out: nobody is still employed there.")
            continue
        own, years = spells.select(spells_at[place]), seniority[members[place]]
        leavers, exposure = int(own.left.sum()), float((own.stop - own.start).sum())
        if careers.flag_years is None:
            rate = attrition.from_person_years(leavers, max(exposure, 0.1))
        else:
            rate = attrition.from_share(leavers, len(own.row), careers.flag_years)
        warnings = [f"it is thin (headcount {len(rows)}), so its estimates are weak"] if len(rows) < THIN else []
        if not leavers and spells.left.any():
            warnings.append("it has no leaver, so its attrition is a guess (half a leaver)")
        elif not leavers:
            warnings.append("it has no leaver")

        today = _by_whole_years(years, roster.fte[rows])
        curve, pay, payroll = _pay(roster, rows, years, today, rate.value)
        if curve is None and (like := staff.row[roster.rank[staff.row] == roster.rank[rows[0]]]).size > len(rows):
            curve, pay, _ = _pay(roster, like, np.full(len(like), np.nan), np.ones(1), rate.value)
            warnings += ["it has no usable wage, so it gets this level's mean in all units"] if curve else []
        if curve is None and not {"wage", "pay_scale"} & rung.columns.keys():
            problems.append(name)
        warnings += [curve.note] if curve and curve.note else []
        promotions, least_wait = int(own.promoted.sum()), _least_wait(own.waited[own.promoted])
        has_trend = curve and (curve.shape != "pay scale" or _has_trend_with_leavers(roster, careers, own.row, rate))
        meets_at = _meeting_point(years) if has_trend else None
        estimates.append(
            LevelEstimate(
                place,
                rung,
                headcount,
                today.tolist(),
                leavers,
                exposure,
                promotions,
                rate,
                least_wait,
                curve,
                pay,
                meets_at,
                payroll,
                warnings,
            )
        )
    if not estimates:
        raise InputError(f"{table.source}: nobody is still employed. Check the leaving column and the window.")
    if problems:
        raise InputError(
            f"{table.source}: there is no pay for {some(problems, 10)}. Name its column with --wage, "
            "or give a wage in the --levels table."
        )
    return estimates


def _report_gaps(roster: Roster, careers: Careers, seniority: Array) -> None:
    """Someone whose wage or seniority is unknown still holds a post."""
    no_wage, no_seniority = np.zeros((2, len(roster.table)), dtype=bool)
    no_wage[careers.staff.row], no_seniority[careers.staff.row] = (
        np.isnan(roster.wage[careers.staff.row]),
        np.isnan(seniority),
    )
    if not careers.is_history and (unpaid := np.isnan(roster.wage)).mean() < _SUSPECT:
        no_wage = unpaid  # a few leavers' too, though none of theirs is used
    only_counted = "(counted, but left out of the wage curve)"
    if "wage" in roster.table.columns:
        roster.row_filter.report(no_wage, f"'{roster.table.headings['wage']}' is not a positive number {only_counted}")
        no_seniority &= ~no_wage
    roster.row_filter.report(no_seniority, f"the time in the level is not 0 to {LONGEST_CAREER} years {only_counted}")


def _members(place: Array, count: int) -> list[Array]:
    return np.split(np.argsort(place, kind="stable"), np.cumsum(np.bincount(place, minlength=count))[:-1])


def _by_whole_years(seniority: Array, fte: Array) -> Array:
    """Those of unknown seniority are spread like the others."""
    known = ~np.isnan(seniority)
    counts = np.bincount(seniority[known].astype(int), fte[known], 1)
    return counts * fte.sum() / counts.sum() if counts.any() else np.array([fte.sum()])


def _pay(
    roster: Roster, rows: Array, seniority: Array, today: Array, rate: float
) -> tuple[Curve | None, list[float], float]:
    """From today's staff alone, since leavers were on the pay of earlier years. Scaled to give their payroll."""
    wage, fte = roster.wage[rows], roster.fte[rows]
    paid = ~np.isnan(wage) & (fte > 0)
    if not paid.any():
        return None, [], math.nan
    both = paid & ~np.isnan(seniority)
    curve = (
        fit_curve(seniority[both], wage[both], rate)
        if both.any()
        else fit_curve(np.zeros(paid.sum()), wage[paid], rate)
    )
    steps = np.array(curve.steps)
    on_the_curve = today @ steps.take(np.arange(len(today)), mode="clip")
    expected = np.where(
        np.isnan(seniority), on_the_curve / today.sum(), steps.take(np.nan_to_num(seniority).astype(int), mode="clip")
    )
    payroll = float(fte @ np.where(paid, wage, expected))
    # A few people's pay is given to three digits only.
    digits = 3 if paid.sum() < FEWEST_BEHIND_A_FIGURE else 6
    pay = [float(f"{step:.{digits}g}") for step in steps * payroll / on_the_curve]
    if digits == 3:
        return curve._replace(entry=curve.entry._replace(value=pay[0])), pay, pay[0] * float(fte.sum())
    return curve, pay, payroll


def _has_trend_with_leavers(roster: Roster, careers: Careers, rows: Array, rate: Estimate) -> bool:
    """Tell whether an exponential fits once leavers count too. Released programs expect a wage wherever one does."""
    if careers.last_seniority is None:
        return False
    seniority, wage = careers.last_seniority[rows], roster.wage[rows]
    known = ~np.isnan(wage) & (seniority >= 0) & (seniority <= LONGEST_CAREER)
    return bool(known.any()) and fit_curve(seniority[known], wage[known], rate.value).shape != "pay scale"


def _meeting_point(seniority: Array) -> float:
    """Choose whichever of a year's start and its middle is nearer to where the staff are in their year."""
    into_year = seniority[~np.isnan(seniority)] % 1
    return MID_YEAR if len(into_year) and into_year.mean() > MID_YEAR / 2 else YEAR_START


def _least_wait(waited: Array) -> float | None:
    """To a quarter of a year."""
    waited = waited[waited >= 0]
    if len(waited) < _FEWEST_PROMOTIONS:
        return None
    return round(4 * float(np.quantile(waited, _EARLIEST_SHARE, method="nearest"))) / 4
