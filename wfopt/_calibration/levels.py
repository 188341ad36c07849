"""Estimates for every level of a roster."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._calibration import attrition
from wfopt._calibration.wages import FEWEST_BEHIND_A_FIGURE, Curve, fit_curve
from wfopt._errors import InputError, suggest
from wfopt._inputs.roster import Roster
from wfopt._organization.columns import MOST_LEVELS
from wfopt._organization.naming import level_name
from wfopt._organization.rows import is_numbered

THIN = 30


class LevelEstimate(NamedTuple):
    unit: str | None
    level: str
    headcount: int
    leavers: int
    attrition: attrition.Estimate
    curve: Curve
    warnings: list[str]


def estimate_levels(roster: Roster, order: Sequence[str] | None, window_years: float) -> list[LevelEstimate]:
    """Unit by unit, lowest level first. Levels where nobody is employed go to the roster's notes."""
    rank = _ranks(roster, order)
    group = roster.unit * (rank.max(initial=0) + 1) + rank[roster.level]
    by_group = np.argsort(group, kind="stable")
    groups = np.split(by_group, np.flatnonzero(np.diff(group[by_group])) + 1) if len(group) else []
    if len(groups) > MOST_LEVELS:
        raise InputError(f"{roster.source}: it has more than {MOST_LEVELS:,} levels. Check the level and unit columns.")
    paid = ~np.isnan(roster.wage)
    pooled: dict[int, Array] = {}

    estimates, problems = [], []
    for members in groups:
        code = int(roster.level[members[0]])
        unit = roster.unit_names[roster.unit[members[0]]] if roster.unit_names else None
        place = level_name(unit, roster.level_names[code])
        leavers = int(roster.left[members].sum())
        if not (headcount := len(members) - leavers):
            roster.notes.append(f"{place} is left out: nobody is still employed there.")
            continue
        if roster.person_years is None:
            rate = attrition.from_share(leavers, len(members), window_years)
        else:
            rate = attrition.from_person_years(leavers, max(float(roster.person_years[members].sum()), 0.1))

        warnings = [f"it is thin (headcount {headcount}), so its estimates are weak"] if headcount < THIN else []
        if not leavers:
            warnings.append("it has no leaver, so its attrition is an assumption (half a leaver)")
        sample = members[paid[members]]
        if len(sample) < FEWEST_BEHIND_A_FIGURE:
            if code not in pooled:
                pooled[code] = np.flatnonzero(paid & (roster.level == code))
            if len(pooled[code]) > len(sample):
                sample = pooled[code]
                warnings.append("its wages are those of this level in all units, so as not to reveal anyone's pay")
        if not len(sample):
            problems.append(f"{roster.source}: nobody at {place} has a usable wage and seniority. Fill some in.")
            continue
        curve = fit_curve(roster.seniority[sample], roster.wage[sample], rate.value)
        warnings += [curve.note] if curve.note else []
        estimates.append(LevelEstimate(unit, roster.level_names[code], headcount, leavers, rate, curve, warnings))
    if problems or not estimates:
        raise InputError(
            problems or f"{roster.source}: nobody is still employed. Check the leaving column and the window."
        )
    return estimates


def _ranks(roster: Roster, order: Sequence[str] | None) -> Array:
    names, present = roster.level_names, np.flatnonzero(np.bincount(roster.level))
    if order is None:
        if len(present) > 1 and not is_numbered([names[code] for code in present]):
            paid = ~np.isnan(roster.wage)
            mean = np.bincount(roster.level[paid], roster.wage[paid], len(names)) / np.maximum(
                np.bincount(roster.level[paid], minlength=len(names)), 1
            )
            by_wage = ",".join(names[code] for code in present[np.argsort(mean[present])][:40])
            raise InputError(
                f"{roster.source}: the levels are names, so their order is unknown. Give it, lowest first. "
                f'By mean wage it would be: --order "{by_wage}"'
            )
        return np.argsort(np.argsort([int(name) if is_numbered([name]) else 0 for name in names]))
    listed = [str(name).strip() for name in order]
    rank = {name.casefold(): position for position, name in enumerate(listed)}
    if len(rank) < len(listed):
        raise InputError("The order names a level twice. List each level once, lowest first.")
    if unlisted := [names[code] for code in present if names[code].casefold() not in rank]:
        raise InputError(
            [
                f"{roster.source}: {level_name(None, name)} is not in the order. Add it. {suggest(name, listed)}"
                for name in unlisted
            ]
        )
    ranked = [names[code] for code in sorted(present, key=lambda code: rank[names[code].casefold()])]
    if is_numbered(ranked) and ranked != sorted(ranked, key=int):
        # A model orders whole numbers by value, which is not what was asked for.
        roster.level_names = [f"Level {name}" for name in names]
    return np.array([rank.get(name.casefold(), 0) for name in names])
