"""Compares the last snapshot with the one before, since today's staff and pay are taken from it alone."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._calibration.careers import Careers
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.statistics import Statistics
from wfopt._inputs.roster.times import day_of
from wfopt._presentation.wording import amount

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
