"""Measures how well the pay of an earlier snapshot forecasts later payrolls, with and without a pay award."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._calibration.award import estimate_award
from wfopt._calibration.careers import Careers, Employees, Listings, has_pay
from wfopt._calibration.levels import pay_by_level, plausible_seniority
from wfopt._calibration.record import year_edges, year_label, years_to_fit
from wfopt._inputs.roster.rows import Roster
from wfopt._organization.doubts import FEWEST_BEHIND_A_FIGURE


class PayrollYear(NamedTuple):
    """Holds the actual payroll at a snapshot, and its forecasts without and with the `pay_award` known beforehand.

    An error is the forecast's share of the actual payroll, less 1. The last three are NaN if no award was known.
    """

    year: int
    actual: float
    forecast: float
    error: float
    pay_award: float
    forecast_with_award: float
    error_with_award: float


def payroll_record(roster: Roster, careers: Careers) -> list[PayrollYear]:
    """Forecast the payroll of a history's later snapshots, and set the actual payrolls beside them.

    Pay and the award are fitted to the earlier years alone, and applied to the staff that there were in the later ones.
    """
    edges = year_edges(careers)
    fitted_years = years_to_fit(careers, edges)
    if careers.listings is None or fitted_years is None:
        return []
    start = edges[fitted_years]
    then = careers.listings.at(start)
    scales = pay_by_level(roster, Employees(then.row, then.seniority), careers.spells.between(edges[0], start))
    # Even a rough award is tried, because the record is there to show how good it was.
    estimate = estimate_award(roster, careers.listings, edges[: fitted_years + 1], may_be_rough=True)
    award = estimate.value if estimate else math.nan

    record = []
    for date in edges[fitted_years + 1 :]:
        staff = careers.listings.at(date)
        expected = _expected_wages(roster, staff, scales)
        # Both sides must count the same people, so whoever lacks a wage or a forecast of it is in neither.
        counted = has_pay(roster, staff.row) & ~np.isnan(expected)
        if counted.sum() < FEWEST_BEHIND_A_FIGURE:
            continue
        rows = staff.row[counted]
        actual, forecast = float(roster.fte[rows] @ roster.wage[rows]), float(roster.fte[rows] @ expected[counted])
        with_award = forecast * (1 + award) ** float(date - start)
        record.append(
            PayrollYear(
                year=year_label(date),
                actual=actual,
                forecast=forecast,
                error=forecast / actual - 1,
                pay_award=award,
                forecast_with_award=with_award,
                error_with_award=with_award / actual - 1,
            )
        )
    return record


def _expected_wages(roster: Roster, staff: Listings, scales: list[list[float]]) -> Array:
    """Look up each person's wage in their level's scale. It is NaN where the scale or the seniority is unknown."""
    lengths = np.array([len(scale) for scale in scales])
    level, seniority = roster.level_index[staff.row], plausible_seniority(staff.seniority)
    known = (lengths[level] > 0) & ~np.isnan(seniority)
    level = level[known]
    step = np.minimum(seniority[known].astype(int), lengths[level] - 1)
    wages = np.full(len(known), np.nan)
    wages[known] = np.concatenate(scales)[(np.cumsum(lengths) - lengths)[level] + step]
    return wages
