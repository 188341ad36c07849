"""Accounts for a roster as an auditor would: from the rows that were read to the model's people, FTE and payroll.

It warns of what is lost on the way, of a last snapshot that jumps, and of a model that strays from today's payroll.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.careers import Careers
from wfopt._calibrate.habits import business_as_usual
from wfopt._calibrate.levels import mean_wage
from wfopt._calibrate.roster.cells import day_of
from wfopt._calibrate.roster.statistics import DATES_COMPARED
from wfopt._calibrate.roster.table import Mark, Roster
from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, warning
from wfopt._core.words import amount, roughly
from wfopt._model.organization import Organization
from wfopt._roadmap.cost import Costs
from wfopt._steady.plan import baseline_cost

FIGURES = ["rows", "people", "fte", "payroll"]
_COLUMNS = ["item", "kind", *FIGURES, "mean_pay", "drift"]
_MOST_LOST = 0.02  # A larger share of any of FIGURES that is dropped or merged gets a warning.
_MOST_DRIFT = 0.025  # So does business as usual, if it moves further than this from today's payroll...
_YEARS = 3  # ...within this many years.
_NOUNS = {"rows": "rows", "people": "people", "fte": "FTE", "payroll": "payroll"}

_FAR_FROM_PAYROLL = 0.1  # A steady cost that differs from today's payroll by more than this share gets a warning.
_SET_THE_PAYROLL = ("wage", "wage_growth", "pay_scale", "headcount", "today")
_JUMP = 0.1  # Staff or mean pay jumps if it changes by more than this share in a year...
_OWN_PAY_CUT = 0.02  # ...and so does pay if that of the same people falls by more than this.
_FEWEST_PEOPLE = 5  # It takes a change of this many people to be a jump, and this many to compare pay.


class Snapshot(NamedTuple):
    """Holds the staff at one `time`. `mean_pay` is for a full post, and `wages` are by person, if known."""

    time: float
    people: float
    fte: float
    mean_pay: float
    wages: pd.Series

    @property
    def day(self) -> date:
        return day_of(self.time)


def reconcile(
    roster: Roster, careers: Careers, snapshots: Sequence[Snapshot], org: Organization, estimates: pd.DataFrame
) -> tuple[pd.DataFrame, list[Issue]]:
    """Make the table that leads from the file to the model, and its warnings."""
    outside = {mark.reason: mark.rows for mark in roster.marks if mark.fate == "outside"}
    is_outside = np.any([np.zeros(len(roster.kept), dtype=bool), *outside.values()], axis=0)
    is_today = careers.is_today & ~is_outside
    counts, is_earlier = _counted_once(roster, careers, is_today, is_outside)
    figures = pd.DataFrame({"rows": 1, "people": counts * roster.people, "fte": roster.fte, "payroll": roster.pay})
    losses = [mark for mark in roster.marks if mark.fate == "lost" and mark.still_kept.any()]

    lines: list[dict[str, object]] = []
    if skipped := {why: count for why, count in roster.table.skipped.items() if count}:
        lines.append({"item": "Read", "kind": "total", "rows": len(figures) + sum(skipped.values())})
        lines += [{"item": why, "kind": "change", "rows": -count} for why, count in skipped.items()]
    lines.append({"item": "Rows of staff" if skipped else "Read", "kind": "total", **figures.sum()})
    remaining = np.ones(len(figures), dtype=bool)

    def take_off(groups: Iterable[tuple[str, Array]]) -> None:
        for why, rows in groups:
            if (rows := rows & remaining).any():
                lines.append({"item": why, "kind": "change", **(0 - figures[rows].sum())})
                remaining[rows] = False

    take_off([*outside.items(), ("earlier rows", ~is_today & is_earlier), ("people who have left", ~is_today)])
    if not is_today.all() and (is_today & ~roster.kept).any():
        lines.append({"item": "Listed today", "kind": "total", **figures[is_today].sum()})
    take_off((loss.reason, loss.still_kept) for loss in losses)

    staff, payroll = figures[remaining], estimates.modelled_payroll.sum()
    lines += _pay_lines(roster, staff, estimates)
    modelled = {"fte": estimates.headcount.sum(), "payroll": payroll}
    lines.append({"item": "In the model", "kind": "total", **staff.sum(), **modelled})
    for each in snapshots[-2:]:
        seen = {"people": each.people, "fte": each.fte, "payroll": each.fte * each.mean_pay, "mean_pay": each.mean_pay}
        lines.append({"item": f"Snapshot of {each.day}", "kind": "snapshot", **seen})
    usual = _usual_payroll(org)
    for year, later in enumerate(usual.sum(axis=1), 1):
        lines.append({"item": f"Year {year}", "kind": "usual", "payroll": later, "drift": later / payroll - 1})
    warnings = [
        *_loss_warnings(figures, losses, is_today, is_outside),
        *_jump_warnings(snapshots),
        *_drift_warnings(org, usual, estimates.modelled_payroll.to_numpy()),
    ]
    return pd.DataFrame(lines, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[2:], float)), warnings


def last_snapshots(roster: Roster, careers: Careers) -> list[Snapshot]:
    """Sum up a history's last few snapshots, since today's staff and pay are taken from the very last alone."""
    if careers.listings is None:
        return []
    snapshots = []
    for time in np.unique(careers.listings.time)[-DATES_COMPARED:]:
        listed = careers.listings.at(time)
        snapshots.append(_snapshot(roster, listed.row, time, pd.Series(roster.wage[listed.row], listed.person)))
    return snapshots


def last_dates(statistics: Mapping[float, Roster]) -> list[Snapshot]:
    """Sum up the statistics of each date, if there are several."""
    snapshots = [_snapshot(each, each.kept, time, pd.Series(dtype=float)) for time, each in statistics.items()]
    return snapshots if len(snapshots) > 1 else []


def steady_state_warnings(org: Organization, payroll: float) -> Iterator[Issue]:
    """Warn if the steady state, with which `solve` compares its plan, costs far more or less than today's payroll."""
    steady = baseline_cost(org.override({"hiring_cost": None, "on_costs": None})._levels)
    if not abs(steady / payroll - 1) <= _FAR_FROM_PAYROLL:
        yield warning(
            "far_from_steady",
            f"Settled into a steady, all-permanent state, these posts would cost {roughly(steady)}, "
            f"{abs(steady / payroll - 1):.0%} {'above' if steady > payroll else 'below'} today's payroll of "
            f"{roughly(payroll)}. wfopt solve compares with that state; wfopt roadmap starts from today.",
        )


def _snapshot(roster: Roster, rows: Array, time: float, wages: pd.Series) -> Snapshot:
    return Snapshot(time, roster.people[rows].sum(), roster.fte[rows].sum(), mean_wage(roster, rows), wages)


def _counted_once(roster: Roster, careers: Careers, is_today: Array, is_outside: Array) -> tuple[Array, Array]:
    """Mark the row in which each person counts, which comes nearest to being in the model, and their earlier rows."""
    person, order = roster.person, np.lexsort((~roster.kept, is_outside, ~is_today))
    counts = np.zeros(len(person), dtype=bool)
    counts[order] = ~pd.Series(person[order]).duplicated().to_numpy()
    # A history's row without an id may be anybody's, unless it is one of today's.
    counts = np.where(person < 0, is_today | (not careers.is_history), counts)
    return counts, np.where(person < 0, ~counts, np.isin(person, person[is_today]) & careers.is_history)


def _pay_lines(roster: Roster, staff: pd.DataFrame, estimates: pd.DataFrame) -> list[dict[str, object]]:
    """Explain how the model's payroll differs from the pay in the staff's rows."""
    given = [*roster.request.overrides, *(key for level in roster.levels for key in level.columns)]
    is_given = any(key.rpartition(".")[2] in _SET_THE_PAYROLL for key in given)
    unpaid = staff.people[(staff.payroll == 0) & (staff.fte > 0)].sum()
    # A level without any wage gets that of other units, unless it is given one.
    fitted = estimates.payroll if is_given else estimates.payroll.fillna(estimates.modelled_payroll)
    estimated = fitted.sum() - staff.payroll.sum() if unpaid else 0.0
    rest = estimates.modelled_payroll.sum() - staff.payroll.sum() - estimated
    changes = {
        f"pay is estimated for {unpaid:,.0f} without a wage": estimated,
        "figures are as given" if is_given else "wages are rounded": rest,
    }
    return [
        {"item": why, "kind": "change", **dict.fromkeys(FIGURES, 0), "payroll": change}
        for why, change in changes.items()
        if not math.isclose(change, 0, abs_tol=1e-9 * staff.payroll.sum())
    ]


def _loss_warnings(figures: pd.DataFrame, losses: list[Mark], is_today: Array, is_outside: Array) -> Iterator[Issue]:
    """Warn of the main causes of loss, if all losses take too much of today's figures or of the window's rows."""
    # Past rows count only as rows: they show attrition, but neither staff nor pay.
    is_past = ~is_today & ~is_outside & (figures.fte > 0)
    scopes = {f"today's {noun}": figures[name].to_numpy() * is_today for name, noun in _NOUNS.items()}
    scopes["all rows"] = (is_today | is_past).to_numpy(dtype=float)
    shares = pd.DataFrame(
        {name: [each[loss.still_kept].sum() / (each.sum() or 1) for loss in losses] for name, each in scopes.items()}
    )
    too_high = shares.loc[:, shares.sum() > _MOST_LOST]
    for loss, (_, own) in zip(losses, too_high.iterrows(), strict=True):
        if own.max() > _MOST_LOST / len(losses):
            message = f"Dropped or merged: {own.max():.1%} of {own.idxmax()}, where {loss.reason}."
            yield warning("rows_lost", message, loss.remedy)


def _jump_warnings(snapshots: Sequence[Snapshot]) -> Iterator[Issue]:
    """Warn of a jump in staff or in pay at the last snapshot, with its likely cause."""
    if len(snapshots) < 2:
        return
    before, last = snapshots[-2:]
    earlier = snapshots[0]
    allowed = (1 + _JUMP) ** max(last.time - before.time, 1)

    def jumps(name: str) -> bool:
        """Tell whether a figure jumps. A rise does not if it is like the rise before it."""
        first, second, third = (getattr(each, name) for each in (earlier, before, last))
        return bool(third * allowed < second or third > second * allowed * max(second / first, 1))

    def remedy(name: str) -> str:
        first, second, third = (getattr(each, name) for each in (earlier, before, last))
        if abs(third / first - 1) < _JUMP < abs(second / first - 1):
            return f"But it is like that of {earlier.day}, so check the snapshot between them."
        return f"If so, end the window at the snapshot before, with --to {before.day}."

    if jumps("people") and abs(last.people - before.people) >= _FEWEST_PEOPLE:
        cause = (
            "It may be incomplete, which makes headcount too low and attrition too high."
            if last.people < before.people
            else "It may cover more of the organisation, or list people twice."
        )
        message = f"The last snapshot has {last.people:,.0f} people, against {before.people:,.0f} in the one before."
        yield warning("staff_jump", f"{message} {cause}", remedy("people"), Place(year=last.day.year))
    own = (last.wages / before.wages).dropna()
    own_change = own.median() - 1 if len(own) >= _FEWEST_PEOPLE else math.nan
    if own_change < -_OWN_PAY_CUT or (jumps("mean_pay") and last.people >= _FEWEST_PEOPLE):
        if own_change < -_OWN_PAY_CUT or last.mean_pay < before.mean_pay:
            cause = "It may hold pay to date, for only part of the year, which makes the payroll too low."
        else:
            cause = "Its pay may be for a longer period, such as the year to date, or include bonuses or back pay."
        same_people = "" if math.isnan(own_change) else f", and the same people's pay changes by {own_change:+.0%}"
        means = f"Mean pay in the last snapshot is {amount(last.mean_pay)}, against {amount(before.mean_pay)}"
        message = f"{means} in the one before{same_people}. {cause}"
        yield warning("pay_jump", message, remedy("mean_pay"), Place(year=last.day.year))


def _usual_payroll(org: Organization) -> Array:
    """Give the payroll of business as usual by year and level, without a pay award or on-costs."""
    usual = business_as_usual(org, _YEARS)
    if usual is None:
        return np.zeros((0, len(org._levels)))
    pay = Costs(usual.horizon).in_numbers(usual.plan).pay
    return pay / usual.horizon.forecast.price_index[:, None] / (1 + org._levels.on_costs)


def _drift_warnings(org: Organization, usual: Array, today: Array) -> Iterator[Issue]:
    """Warn if the payroll moves although neither posts nor pay scales do, and name the level that moves it most."""
    drift = usual.sum(axis=1) / today.sum() - 1
    if np.abs(drift).max(initial=0) > _MOST_DRIFT:
        year = int(np.abs(drift).argmax())
        level = int((np.sign(drift[year]) * (usual[year] - today)).argmax())
        message = (
            f"With no pay award, business as usual costs {roughly(usual[year].sum())} in year "
            f"{year + 1}, {abs(drift[year]):.1%} {'above' if drift[year] > 0 else 'below'} today's payroll of "
            f"{roughly(today.sum())}. The largest part arises at {org._levels.some_of(np.array([level]))}."
        )
        remedy = "Check its attrition, seniority and pay scale, and any posts or limits that you gave."
        unit, name = org._levels.keys[level]
        place = Place(unit=unit, level=name, year=year + 1)
        yield warning("payroll_drifts", message, f"{remedy} A --levels table can set them.", place)
