"""Accounts for a roster as an auditor would: from the rows that were read to the model's people, FTE and payroll."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.careers import Careers
from wfopt._calibrate.roster.leaving import day_of
from wfopt._calibrate.roster.row_filter import RowFilter
from wfopt._calibrate.roster.rows import Roster
from wfopt._calibrate.roster.statistics import Statistics
from wfopt._core.arrays import Array
from wfopt._core.words import amount, roughly
from wfopt._model.forecast import first_year_of, forecast_for
from wfopt._model.organization import Organization
from wfopt._roadmap.baseline import baseline_plan
from wfopt._roadmap.cost import Costs
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._steady.today import model_population

# Compares the last snapshot with the one before, since today's staff and pay are taken from it alone.

SNAPSHOTS_COMPARED = 3  # The third last tells steady growth from a jump.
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


def last_snapshots(roster: Roster, careers: Careers) -> list[Snapshot]:
    """Sum up a history's last few snapshots. Other rosters have none."""
    if careers.listings is None:
        return []
    snapshots = []
    for time in np.unique(careers.listings.time)[-SNAPSHOTS_COMPARED:]:
        listed = careers.listings.at(time)
        fte, wage = roster.fte[listed.row], roster.wage[listed.row]
        snapshots.append(Snapshot(time, len(fte), fte.sum(), _mean(wage, fte), pd.Series(wage, listed.person)))
    return snapshots


def snapshot_of(statistics: Statistics, time: float) -> Snapshot:
    """Sum up the statistics of one date."""
    kept = statistics.row_filter.kept
    people = statistics.figures["count"][kept]
    wage = statistics.figures.get("wage", np.full(len(kept), np.nan))[kept]
    return Snapshot(time, people.sum(), people.sum(), _mean(wage, people), pd.Series(dtype=float))


def _mean(wage: Array, fte: Array) -> float:
    paid = (wage > 0) & (fte > 0)
    return float(np.average(wage[paid], weights=fte[paid])) if paid.any() else math.nan


def jump_warnings(snapshots: Sequence[Snapshot]) -> Iterator[str]:
    """Warn of a jump in staff or in pay at the last snapshot, with its likely cause."""
    if len(snapshots) < 2:
        return
    before, last = snapshots[-2:]
    earlier = snapshots[-SNAPSHOTS_COMPARED:][0]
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
        yield (
            f"The last snapshot has {last.people:,.0f} people, against {before.people:,.0f} in the one before. "
            f"{cause} {remedy('people')}"
        )
    own = (last.wages / before.wages).dropna()
    own_change = own.median() - 1 if len(own) >= _FEWEST_PEOPLE else math.nan
    if own_change < -_OWN_PAY_CUT or (jumps("mean_pay") and last.people >= _FEWEST_PEOPLE):
        if own_change < -_OWN_PAY_CUT or last.mean_pay < before.mean_pay:
            cause = "It may hold pay to date, for only part of the year, which makes the payroll too low."
        else:
            cause = "Its pay may be for a longer period, such as the year to date, or include bonuses or back pay."
        same_people = "" if math.isnan(own_change) else f", and the same people's pay changes by {own_change:+.0%}"
        yield (
            f"Mean pay in the last snapshot is {amount(last.mean_pay)}, against {amount(before.mean_pay)} in the one "
            f"before{same_people}. {cause} {remedy('mean_pay')}"
        )


FIGURES = ["rows", "people", "fte", "payroll"]
COLUMNS = ["item", "kind", *FIGURES, "mean_pay", "drift"]
_MOST_LOST = 0.02  # A larger share of any of FIGURES that is dropped or merged gets a warning.
_MOST_DRIFT = 0.025  # So does business as usual, if it moves further than this from today's payroll...
_YEARS = 3  # ...within this many years.
_MOST_LEVELS = 5000  # A larger model has no roadmap, and so no business as usual.
_NOUNS = {"rows": "rows", "people": "people", "fte": "FTE", "payroll": "payroll"}


class Ledger(NamedTuple):
    """Holds what each row of a roster adds to FIGURES, and what became of it.

    `past` names the groups of rows that are not about today. `skipped` counts, by reason, the rows that were set aside
    before any was read as staff.
    """

    figures: pd.DataFrame
    row_filter: RowFilter
    past: dict[str, Array]
    skipped: Mapping[str, int]
    snapshots: Sequence[Snapshot]


def ledger_of_people(roster: Roster, careers: Careers, skipped: Mapping[str, int]) -> Ledger:
    """Enter a list or a history. A person is counted in one row: the one that comes nearest to being in the model."""
    person, kept = roster.person, roster.row_filter.kept
    outside = np.any([np.zeros(len(kept), dtype=bool), *roster.row_filter.outside.values()], axis=0)
    is_today = careers.is_today & ~outside
    order = np.lexsort((~kept, outside, ~is_today))
    counts = np.zeros(len(kept), dtype=bool)
    counts[order] = ~pd.Series(person[order]).duplicated().to_numpy()
    # A history's row without an id may be anybody's, unless it is one of today's.
    counts = np.where(person < 0, is_today | (not careers.is_history), counts)
    is_earlier = np.where(person < 0, ~counts, np.isin(person, person[is_today]) & careers.is_history)
    past = roster.row_filter.outside | {
        "earlier rows": ~is_today & is_earlier,
        "people who have left": ~is_today,
    }
    figures = pd.DataFrame({"rows": 1, "people": counts, "fte": roster.fte, "payroll": roster.pay}, dtype=float)
    return Ledger(figures, roster.row_filter, past, skipped, last_snapshots(roster, careers))


def ledger_of_statistics(statistics: Statistics, skipped: Mapping[str, int], snapshots: Sequence[Snapshot]) -> Ledger:
    """Enter statistics, in which a row stands for many people."""
    count = statistics.figures["count"]
    people, wage = np.where(count > 0, count, 0), statistics.figures.get("wage", np.zeros(len(count)))
    figures = pd.DataFrame(
        {"rows": 1, "people": people, "fte": people, "payroll": people * np.where(wage > 0, wage, 0)}
    )
    return Ledger(figures, statistics.row_filter, {"there is nobody": count == 0}, skipped, snapshots)


def reconcile(
    ledger: Ledger, org: Organization, estimates: pd.DataFrame, *, is_given: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Make the table that leads from the file to the model, and its warnings. `is_given` says that some pay was."""
    figures, row_filter = ledger.figures, ledger.row_filter
    lines: list[dict[str, object]] = []
    if skipped := sum(ledger.skipped.values()):
        lines.append({"item": "Read", "kind": "total", "rows": len(figures) + skipped})
        lines += [{"item": why, "kind": "change", "rows": -count} for why, count in ledger.skipped.items() if count]
    lines.append({"item": "Rows of staff" if skipped else "Read", "kind": "total", **figures.sum()})

    remaining = np.ones(len(figures), dtype=bool)
    for why, rows in ledger.past.items():
        if (rows := rows & remaining).any():
            lines.append({"item": why, "kind": "change", **(0 - figures[rows].sum())})
        remaining &= ~rows
    if not remaining.all() and (remaining & ~row_filter.kept).any():
        lines.append({"item": "Listed today", "kind": "total", **figures[remaining].sum()})
    for loss in row_filter.losses:
        if (rows := loss.rows & remaining).any():
            lines.append({"item": loss.reason, "kind": "change", **(0 - figures[rows].sum())})

    staff = figures[remaining & row_filter.kept]
    payroll = estimates.modelled_payroll.sum()
    lines += _pay_lines(staff, estimates, is_given=is_given)
    modelled = {"fte": estimates.headcount.sum(), "payroll": payroll}
    lines.append({"item": "In the model", "kind": "total", **staff.sum(), **modelled})
    for each in ledger.snapshots[-2:]:
        seen = {"people": each.people, "fte": each.fte, "payroll": each.fte * each.mean_pay, "mean_pay": each.mean_pay}
        lines.append({"item": f"Snapshot of {each.day}", "kind": "snapshot", **seen})
    usual = _usual_payroll(org)
    for year, later in enumerate(usual.sum(axis=1), 1):
        lines.append({"item": f"Year {year}", "kind": "usual", "payroll": later, "drift": later / payroll - 1})
    warnings = [
        *_loss_warnings(ledger, remaining),
        *jump_warnings(ledger.snapshots),
        *_drift_warnings(org, usual, estimates.modelled_payroll.to_numpy()),
    ]
    return pd.DataFrame(lines, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[2:], float)), warnings


def _pay_lines(staff: pd.DataFrame, estimates: pd.DataFrame, *, is_given: bool) -> list[dict[str, object]]:
    """Explain how the model's payroll differs from the pay in the staff's rows."""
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


def _loss_warnings(ledger: Ledger, is_today: Array) -> Iterator[str]:
    """Warn of the main causes of loss, if all losses take too much of today's figures or of the window's rows."""
    figures, losses = ledger.figures, ledger.row_filter.losses
    # Past rows count only as rows: they show attrition, but neither staff nor pay.
    is_past = ~np.any([is_today, *ledger.row_filter.outside.values()], axis=0) & (figures.fte > 0)
    scopes = {f"today's {noun}": figures[name].to_numpy() * is_today for name, noun in _NOUNS.items()}
    scopes["all rows"] = (is_today | is_past).to_numpy(dtype=float)
    shares = pd.DataFrame(
        {name: [each[loss.rows].sum() / (each.sum() or 1) for loss in losses] for name, each in scopes.items()}
    )
    too_high = shares.loc[:, shares.sum() > _MOST_LOST]
    for loss, (_, own) in zip(losses, too_high.iterrows(), strict=True):
        if own.max() > _MOST_LOST / len(losses):
            yield f"Dropped or merged: {own.max():.1%} of {own.idxmax()}, where {loss.reason}. {loss.remedy}."


def _usual_payroll(org: Organization) -> Array:
    """Give the payroll of business as usual by year and level, without a pay award or on-costs."""
    if len(org._levels) > _MOST_LEVELS:
        return np.zeros((0, len(org._levels)))
    forecast = forecast_for(org, [org._forecast], first_year_of([org._forecast]), _YEARS, 0)
    horizon = Horizon(forecast, model_population(org)[0], discount_rate=0.0)
    pay = Costs(horizon).in_numbers(baseline_plan(horizon, Limits(horizon))).pay
    return pay / forecast.price_index[:, None] / (1 + org._levels.on_costs)


def _drift_warnings(org: Organization, usual: Array, today: Array) -> Iterator[str]:
    """Warn if the payroll moves although neither posts nor pay scales do, and name the level that moves it most."""
    drift = usual.sum(axis=1) / today.sum() - 1
    if np.abs(drift).max(initial=0) > _MOST_DRIFT:
        year = int(np.abs(drift).argmax())
        level = int((np.sign(drift[year]) * (usual[year] - today)).argmax())
        yield (
            f"With no pay award, business as usual costs {roughly(usual[year].sum())} in year "
            f"{year + 1}, {abs(drift[year]):.1%} {'above' if drift[year] > 0 else 'below'} today's payroll of "
            f"{roughly(today.sum())}. The largest part arises at {org._levels.some_of(np.array([level]))}. Check its "
            "attrition, seniority and pay scale, and any posts or limits that you gave. A --levels table can set them."
        )
