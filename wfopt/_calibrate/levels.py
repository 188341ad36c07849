"""Estimates the staff, attrition, promotions and wages of every level of a roster."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wfopt._calibrate.attrition import UNKNOWN, Estimate, from_person_years, from_share
from wfopt._calibrate.careers import Careers, Employees, Spells, states_seniority
from wfopt._calibrate.roster.cells import LONGEST_CAREER, ROUNDING
from wfopt._calibrate.roster.ladder import LadderLevel
from wfopt._calibrate.roster.table import Roster
from wfopt._calibrate.wages import Curve, fit_curve
from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, note, warning
from wfopt._core.words import some
from wfopt._model.columns import DEFAULT_UNIT
from wfopt._model.doubts import FEWEST_BEHIND_A_FIGURE
from wfopt._model.naming import end_name, level_name, short_end
from wfopt._model.rows import MID_YEAR, YEAR_START

_FEWEST_STAFF = 30  # A level with fewer people gets a warning that its estimates are weak.
_LEAST_PERSON_YEARS = 0.1  # Attrition is estimated over at least this much time, so that it stays finite.
_RARELY_UNPAID = 0.02  # If a larger share of rows has no pay, the roster probably gives none for leavers.
_FEWEST_PROMOTIONS = 10  # It takes this many promotions to estimate `min_years`.
_EARLIEST_SHARE = 0.02  # This share of promotions may be exceptions that came before `min_years`.
_MANY_BOUNDS = 0.2  # A level gets a warning if this share of its seniorities are lower bounds.
_FLAT_WAGES = (
    "Pay by seniority is unknown, so each level's wage is flat, at its mean. A plan then sees no cost in people "
    "waiting for promotion."
)
_WAGE_DIGITS, _WAGE_DIGITS_FOR_FEW = 6, 3  # Wages have this many significant digits; fewer hide individuals' pay.

_FEWEST_KNOWN = 8  # It takes this many people of known seniority to tell how pay rises with it.
_SURE = 2.0  # A rise counts if it is at least this many times its standard error.
_LONGEST = 40.0  # years; nobody is taken to have been in a level for longer, unless the history shows it

_FEWEST_JOINED = 3  # This many levels with the same warning get one sentence between them.
_MOST_NAMED = 20  # The estimates and the model file have every level's warning.


class LevelEstimate(NamedTuple):
    """Holds what a roster shows about one level.

    `today` is None if seniority is unknown, and `attrition` is NaN if the roster shows no leavers at all.
    `pay` is the wage of each year of seniority, and `payroll` what the staff earn now, or NaN if the roster has no pay.
    `leavers` and `promotions` are those seen in `exposure` person-years. `trend_meets_at` is how far into a year an
    exponential meets `pay`; it is None if none describes the level's wages. `doubts` are the clauses of its warning.
    """

    level_index: int
    level: LadderLevel
    headcount: float
    today: list[float] | None
    leavers: int
    exposure: float
    attrition: Estimate
    curve: Curve | None
    pay: list[float]
    payroll: float
    promotions: int = 0
    min_years: float | None = None
    trend_meets_at: float | None = None
    doubts: Sequence[str] = ()

    @property
    def key(self) -> tuple[str, str]:
        """Give the level's unit and name as a model has them."""
        return self.level.unit or DEFAULT_UNIT, self.level.name


def estimate_levels(roster: Roster, careers: Careers) -> list[LevelEstimate]:
    """Estimate every level, unit by unit and lowest first. A level where nobody is employed only gets a note."""
    staff, spells, table = careers.staff, careers.spells, roster.table
    seniority, is_bound = plausible_seniority(staff.seniority), np.broadcast_to(staff.is_bound, len(staff.row))
    _report_gaps(roster, careers, seniority)
    staff_by_level = group_by_level(roster, staff.row)
    spells_by_level = group_by_level(roster, spells.row)

    estimates = []
    for index, level in enumerate(roster.levels):
        members = staff_by_level[index]
        own_staff = Employees(staff.row[members], seniority[members], is_bound[members])
        if roster.fte[own_staff.row].sum():
            estimates.append(_estimate_level(roster, careers, index, own_staff, spells.select(spells_by_level[index])))
        else:
            message = f"{level_name(level.unit, level.name)} is left out: nobody is still employed there."
            table.notes.append(note("empty_level", message, place=Place(unit=level.unit, level=level.name)))
    if not estimates:
        raise table.refusal("no_staff", "nobody is still employed.", "Check the leaving column and the window.")
    return estimates


def estimate_from_statistics(roster: Roster) -> list[LevelEstimate]:
    """Add up each level's people and leavers, and weight its wages and rates."""
    table, rows = roster.table, np.flatnonzero(roster.kept)
    for role in ("wage", "leavers", "attrition"):
        if role in table.columns:
            reason = f"'{table.headings[role]}' is unknown (counted, at the level's mean)"
            roster.report(~(table.columns[role] >= 0), reason, faulty=False)
    if "wage" in table.columns and "wage_growth" not in roster.request.overrides:
        table.notes.append(warning("flat_wages", _FLAT_WAGES))
    return [_add_up(roster, index, rows[own]) for index, own in enumerate(group_by_level(roster, rows))]


def level_warnings(estimates: list[LevelEstimate]) -> Iterator[Issue]:
    """Give each level's warning. Several levels with the same one share it, so that it does not bury the others."""
    alike: dict[str, list[LevelEstimate]] = {}
    for each in estimates:
        if each.doubts:
            alike.setdefault("; ".join(each.doubts), []).append(each)
    for text, group in alike.items():
        if len(group) < _FEWEST_JOINED:
            for unit, name, _ in (each.level for each in group):
                yield warning("weak_estimate", f"{level_name(unit, name)}: {text}.", place=Place(unit=unit, level=name))
        else:
            names = [f"'{short_end(end_name(*each.key))}'" for each in group]
            yield warning(
                "weak_estimate", f"Each of {len(group):,} levels: {text}. They are {some(names, _MOST_NAMED)}."
            )


def pay_by_level(roster: Roster, staff: Employees, spells: Spells) -> list[list[float]]:
    """Fit the wage of each year of seniority in every level, as `estimate_levels` does, to the staff of any one date.

    `spells` are those up to that date. A level in which nobody has a wage gets an empty list.
    """
    seniority, scales = plausible_seniority(staff.seniority), []
    for members, own in zip(group_by_level(roster, staff.row), group_by_level(roster, spells.row), strict=True):
        rows = staff.row[members]
        today = _by_whole_years(seniority[members], roster.fte[rows])
        scales.append(_pay(roster, Employees(rows, seniority[members]), today, _rate_in(spells.select(own)).value)[1])
    return scales


def plausible_seniority(seniority: Array) -> Array:
    """Blank out each seniority that cannot be true, and lift the rest so that rounding takes off no whole year."""
    return np.where((seniority >= 0) & (seniority <= LONGEST_CAREER), seniority + ROUNDING, np.nan)


def _rate_in(spells: Spells) -> Estimate:
    """Estimate attrition as the spells' leavers over their person-years."""
    exposure = float((spells.stop - spells.start).sum())
    return from_person_years(int(spells.left.sum()), max(exposure, _LEAST_PERSON_YEARS))


def _estimate_level(roster: Roster, careers: Careers, index: int, staff: Employees, spells: Spells) -> LevelEstimate:
    """Estimate one level from its own staff and spells."""
    leavers, exposure = int(spells.left.sum()), float((spells.stop - spells.start).sum())
    if not careers.shows_leavers:
        rate = UNKNOWN
    elif careers.flag_years is None:
        rate = _rate_in(spells)
    else:
        rate = from_share(leavers, len(spells.row), careers.flag_years)
    doubts = []
    if len(staff.row) < _FEWEST_STAFF:
        doubts.append(f"it is thin (headcount {len(staff.row)}), so its estimates are weak")
    if not leavers and "attrition" not in {*roster.request.given, *roster.levels[index].columns}:
        guess = ", so its attrition is a guess (half a leaver)" if careers.spells.left.any() else ""
        doubts.append(f"it has no leaver{guess}")
    if np.mean(staff.is_bound) >= _MANY_BOUNDS:
        doubts.append(
            f"{np.sum(staff.is_bound):,} of its {len(staff.row):,} people were there before the first snapshot, so "
            "their seniority is estimated from a lower bound, and its pay scale rests on that"
        )
    if np.any(staff.is_bound):
        outflow = rate.value + spells.promoted.sum() / max(exposure, 1)
        staff = staff._replace(seniority=_likely_seniority(roster, careers, staff, outflow))

    today = _by_whole_years(staff.seniority, roster.fte[staff.row])
    curve, pay, payroll = _pay(roster, staff, today, rate.value)
    if curve is None:
        in_all_units = careers.staff.row[roster.rank[careers.staff.row] == roster.rank[staff.row[0]]]
        others = Employees(in_all_units, np.full(len(in_all_units), np.nan))
        curve, pay, _ = _pay(roster, others, np.ones(1), rate.value)
        if curve:
            doubts.append("it has no usable wage, so it gets this level's mean in all units")
    if curve and curve.doubt and _shows_seniority(roster, careers):
        doubts.append(curve.doubt)
    has_trend = curve and (curve.shape != "pay scale" or _has_trend_with_leavers(roster, careers, spells.row, rate))
    return LevelEstimate(
        level_index=index,
        level=roster.levels[index],
        headcount=float(roster.fte[staff.row].sum()),
        today=today.tolist() if _shows_seniority(roster, careers) else None,
        leavers=leavers,
        exposure=exposure,
        promotions=int(spells.promoted.sum()),
        attrition=rate,
        min_years=_least_wait(spells.waited[spells.promoted]),
        curve=curve,
        pay=pay,
        trend_meets_at=_meeting_point(staff.seniority) if has_trend else None,
        payroll=payroll,
        doubts=doubts,
    )


def _shows_seniority(roster: Roster, careers: Careers) -> bool:
    return careers.is_history or states_seniority(roster)


def _likely_seniority(roster: Roster, careers: Careers, staff: Employees, outflow: float) -> Array:
    """Raise each lower bound in one level to a likely seniority, but never above the person's years of service.

    Taken as it stands, such a bound would put the pay of twenty years' service into a scale's fourth year.
    Where pay rises with seniority among the others, it tells how long these have served, and it tells them apart as far
    as it is reliable. Otherwise they get the mean further time in a level that people leave at the rate `outflow`.
    """
    seniority, is_bound, wage = staff.seniority, np.asarray(staff.is_bound), roster.wage[staff.row]
    service = careers.now - careers.origins["hired"][staff.row] if "hired" in careers.origins else np.nan
    most = np.fmax(np.fmin(service, _LONGEST), seniority)
    likely = seniority + np.minimum(1 / outflow, (most - seniority) / 2)
    known, paid = ~is_bound & ~np.isnan(seniority + wage), is_bound & ~np.isnan(wage)
    if known.sum() >= _FEWEST_KNOWN and paid.any() and np.ptp(seniority[known]) > 0 and np.ptp(wage[known]) > 0:
        slope, entry_wage = np.polyfit(seniority[known], wage[known], 1)
        explained = np.corrcoef(seniority[known], wage[known])[0, 1] ** 2
        if slope > 0 and explained * (known.sum() - 2) >= _SURE**2 * (1 - explained):
            by_pay = (wage[paid] - entry_wage) / slope
            likely[paid] = by_pay.mean() + explained * (by_pay - by_pay.mean())
    return np.where(is_bound, np.clip(likely, seniority, most), seniority)


def _report_gaps(roster: Roster, careers: Careers, seniority: Array) -> None:
    """Report the staff whose wage or seniority is unknown. They are kept, because they still hold posts."""
    no_wage, no_seniority = np.zeros((2, len(roster.table)), dtype=bool)
    unpaid = np.isnan(roster.wage)
    no_wage[careers.staff.row] = unpaid[careers.staff.row]
    no_seniority[careers.staff.row] = np.isnan(seniority) & _shows_seniority(roster, careers)
    if not _shows_seniority(roster, careers):
        remedy = "If the file has seniority, name it with --years-in-level or --entered."
        roster.table.notes.append(warning("flat_wages", _FLAT_WAGES, remedy))
    if not careers.is_history and unpaid.mean() < _RARELY_UNPAID:
        no_wage = unpaid  # Missing pay is rare here, so a leaver's is reported too, although it is not used.
    only_counted = "(counted, but left out of the wage curve)"
    if "wage" in roster.table.columns:
        roster.report(no_wage, f"'{roster.table.headings['wage']}' is not a positive number {only_counted}")
        no_seniority &= ~no_wage
    roster.report(no_seniority, f"the time in the level is not 0 to {LONGEST_CAREER} years {only_counted}")


def group_by_level(roster: Roster, rows: Array) -> list[Array]:
    """List, for each level, the positions in `rows` of the rows that belong to it."""
    level_index = roster.level_index[rows]
    sizes = np.bincount(level_index, minlength=len(roster.levels))
    return np.split(np.argsort(level_index, kind="stable"), np.cumsum(sizes)[:-1])


def _by_whole_years(seniority: Array, fte: Array) -> Array:
    """Count the staff in each year of seniority. Those of unknown seniority are spread like the others."""
    known = ~np.isnan(seniority)
    counts = np.bincount(seniority[known].astype(int), fte[known], 1)
    return counts * fte.sum() / counts.sum() if counts.any() else np.array([fte.sum()])


def _pay(roster: Roster, staff: Employees, today: Array, rate: float) -> tuple[Curve | None, list[float], float]:
    """Fit a wage curve, and return it with the wage of each year of seniority and with the payroll.

    Only today's staff are used, since leavers were on the pay of earlier years. The wages are scaled to give their
    payroll.
    """
    rows, seniority = staff.row, staff.seniority
    wage, fte = roster.wage[rows], roster.fte[rows]
    paid = roster.has_pay(rows)
    if not paid.any():
        return None, [], math.nan
    has_both = paid & ~np.isnan(seniority)
    if has_both.any():
        curve = fit_curve(seniority[has_both], wage[has_both], rate, (staff.is_bound & has_both)[has_both])
    else:
        curve = fit_curve(np.zeros(paid.sum()), wage[paid], rate)
    steps = np.array(curve.steps)
    curve_payroll = today @ steps.take(np.arange(len(today)), mode="clip")
    # Someone without a wage counts at the curve's wage for their seniority, or at its mean if that is unknown too.
    wage_at_seniority = steps.take(np.nan_to_num(seniority).astype(int), mode="clip")
    expected = np.where(np.isnan(seniority), curve_payroll / today.sum(), wage_at_seniority)
    payroll = float(fte @ np.where(paid, wage, expected))
    are_few = paid.sum() < FEWEST_BEHIND_A_FIGURE
    digits = _WAGE_DIGITS_FOR_FEW if are_few else _WAGE_DIGITS
    pay = [float(f"{step:.{digits}g}") for step in steps * payroll / curve_payroll]
    if are_few:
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
    """Estimate the least seniority for a promotion, to a quarter of a year, or return None if too few were seen."""
    waited = waited[waited >= 0]
    if len(waited) < _FEWEST_PROMOTIONS:
        return None
    return round(4 * float(np.quantile(waited, _EARLIEST_SHARE, method="nearest"))) / 4


def _add_up(roster: Roster, index: int, rows: Array) -> LevelEstimate:
    """Estimate one level from its rows of statistics."""
    columns, years, people = roster.table.columns, roster.request.years, roster.people[rows]
    rates, left = (columns[role][rows] if role in columns else people * np.nan for role in ("attrition", "leavers"))
    headcount, wage = float(people.sum()), mean_wage(roster, rows)
    rate, leavers, exposure = UNKNOWN._replace(value=_mean(rates, people, rates >= 0)), 0, headcount * years
    if (counted := left >= 0).any():
        leavers, exposure = round(left[counted].sum()), float(people[counted].sum() * years)
        rate = from_person_years(leavers, exposure)
    elif not math.isnan(rate.value):
        leavers = round(rate.value * exposure)
        rate = rate if rate.value else from_person_years(0, exposure)
    has_wage = not math.isnan(wage)
    return LevelEstimate(
        level_index=index,
        level=roster.levels[index],
        headcount=headcount,
        today=_by_whole_years(plausible_seniority(roster.years[rows]), people).tolist() if "years" in columns else None,
        leavers=leavers,
        exposure=exposure,
        attrition=rate,
        curve=Curve(UNKNOWN._replace(value=wage), UNKNOWN._replace(value=0.0), [wage]) if has_wage else None,
        pay=[float(f"{wage:.10g}")] if has_wage else [],
        payroll=wage * headcount,
    )


def mean_wage(roster: Roster, rows: Array) -> float:
    """Find the mean pay of a full post in those of the rows that have one."""
    wage, fte = roster.wage[rows], roster.fte[rows]
    return _mean(wage, fte, (wage > 0) & (fte > 0))


def _mean(values: Array, weights: Array, known: Array) -> float:
    """Weight the values that are `known`. The mean is NaN if none is."""
    return float(np.average(values[known], weights=weights[known])) if known.any() else math.nan
