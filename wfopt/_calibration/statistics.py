"""Estimates each level from statistics, by adding up its rows."""

from __future__ import annotations

import math

import numpy as np

from wfopt._arrays import Array
from wfopt._calibration import attrition
from wfopt._calibration.attrition import Estimate
from wfopt._calibration.levels import LevelEstimate, by_whole_years, plausible_seniority
from wfopt._calibration.wages import Curve
from wfopt._inputs.roster.statistics import Statistics
from wfopt._inputs.roster.times import in_years

_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def method_of(statistics: Statistics, years: float) -> str:
    """Say how the figures were worked out."""
    headings = statistics.table.headings
    method = f"Each row stands for its '{headings['count']}', by which wages and rates are weighted."
    if "leavers" in headings:
        return f"{method} Attrition is '{headings['leavers']}' over that, taken to cover {in_years(years)}."
    return method


def estimate_from_statistics(statistics: Statistics, years: float) -> list[LevelEstimate]:
    """Add up each level's people and leavers, who left over so many `years`, and weight its wages and rates."""
    table, kept = statistics.table, statistics.row_filter.kept
    for role in statistics.figures.keys() & {"wage", "leavers", "attrition"}:
        statistics.row_filter.report(
            ~(statistics.figures[role] >= 0),
            f"'{table.headings[role]}' is unknown (counted, at the level's mean)",
            faulty=False,
        )
    rows = np.flatnonzero(kept)
    order = rows[np.argsort(statistics.level_index[rows], kind="stable")]
    by_level = np.split(order, np.cumsum(np.bincount(statistics.level_index[rows]))[:-1])
    return [
        _level(statistics, index, {role: values[own] for role, values in statistics.figures.items()}, years)
        for index, own in enumerate(by_level)
    ]


def _level(statistics: Statistics, index: int, figures: dict[str, Array], years: float) -> LevelEstimate:
    people, unknown = figures["count"], np.full(len(figures["count"]), np.nan)
    headcount = float(people.sum())
    paid = figures.get("wage", unknown)
    wage = _mean(np.where(paid > 0, paid, np.nan), people)
    rate, leavers, exposure = (
        _UNKNOWN._replace(value=_mean(figures.get("attrition", unknown), people)),
        0,
        headcount * years,
    )
    if (counted := figures.get("leavers", unknown) >= 0).any():
        leavers, exposure = round(figures["leavers"][counted].sum()), float(people[counted].sum() * years)
        rate = attrition.from_person_years(leavers, exposure)
    elif not math.isnan(rate.value):
        leavers = round(rate.value * exposure)
        rate = rate if rate.value else attrition.from_person_years(0, exposure)
    has_wage = not math.isnan(wage)
    return LevelEstimate(
        level_index=index,
        level=statistics.levels[index],
        headcount=headcount,
        today=by_whole_years(plausible_seniority(figures["years"]), people).tolist() if "years" in figures else None,
        leavers=leavers,
        exposure=exposure,
        promotions=0,
        attrition=rate,
        min_years=None,
        curve=Curve(_UNKNOWN._replace(value=wage), _UNKNOWN._replace(value=0.0), [wage]) if has_wage else None,
        pay=[float(f"{wage:.10g}")] if has_wage else [],
        trend_meets_at=None,
        payroll=wage * headcount,
        warnings=[],
    )


def _mean(values: Array, people: Array) -> float:
    """Weight the values that are known by their people. It is NaN if none is."""
    known = values >= 0
    return float(np.average(values[known], weights=people[known])) if known.any() else math.nan
