"""Converts a roster's pay to that of a full post, and checks that it is all for the same period."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wfopt._arrays import Array, sums
from wfopt._errors import InputError
from wfopt._inputs.roster.row_filter import RowFilter
from wfopt._tables.table import Table

_HOURS_AGAINST_YEARS = 200  # Pay this many times above or below the roster's median is for another period.
_MONTHS_AGAINST_YEARS = 8  # Pay this many times above or below its level's median may be for another period.
# A roster is refused for mixing periods only if more than this many rows, and more than this share of them, do so.
_MOST_OUTLIERS, _MOST_OUTLIER_SHARE = 2, 0.05
LARGEST_FTE = 1.5  # Nobody holds more than this share of a post.
_LEAST_PERCENT = 2  # A column of shares that are mostly above this, and that reach 100, is in percent.
_FULL_TIME = 0.95  # Someone with at least this share of a post works full time.


def shares_of_a_post(table: Table, fte: Array, row_filter: RowFilter) -> Array:
    """Read each row's share of a post, which may be in percent. An impossible share is reported, and counts as 1."""
    heading = table.headings["fte"]
    if (fte > _LEAST_PERCENT).sum() > len(fte) / 2 and np.nanmax(fte) == 100:
        fte = fte / 100
    usable = (fte >= 0) & (fte <= LARGEST_FTE)
    row_filter.report(~usable, f"'{heading}' is not a share of a post from 0 to {LARGEST_FTE} (counted as 1)")
    return np.where(usable, fte, 1.0)


def for_a_full_post(table: Table, wage: Array, fte: Array, level_index: Array) -> Array:
    """Convert part-timers' pay to a full-time rate, unless it is one already.

    A file may hold what part-timers earn, or their full-time rate. Their full-time colleagues' pay tells which.
    """
    known = ~np.isnan(wage) & (level_index >= 0) & (fte > 0)
    full_time = known & (fte >= _FULL_TIME)
    level_count = level_index.max() + 1
    with np.errstate(all="ignore"):
        usual = sums(level_index[full_time], np.log(wage[full_time]), level_count) / np.bincount(
            level_index[full_time], minlength=level_count
        )
        part_time = known & ~full_time & ~np.isnan(usual[level_index])
        shortfall = np.log(wage[part_time]) - usual[level_index[part_time]]
        is_actual_pay = np.abs(shortfall - np.log(fte[part_time])).sum() < np.abs(shortfall).sum()
        if (known & ~full_time).any():
            reading = "what they earn, not a full-time rate" if is_actual_pay else "a full-time rate"
            table.notes.append(f"{table.source}: for part-timers, '{table.headings['wage']}' is read as {reading}.")
        return np.where(fte > 0, wage / fte, np.nan) if is_actual_pay else wage


def refuse_mixed_periods(table: Table, wage: Array, level_index: Array, warnings: list[str]) -> None:
    """Refuse pay that clearly mixes periods, and warn of pay that may.

    Hourly rates among yearly salaries would average to a payroll that is neither.
    """
    rows = np.flatnonzero(~np.isnan(wage) & (level_index >= 0))
    if not len(rows):
        return
    pay, heading = wage[rows], table.headings["wage"]

    def far_from(usual: Array, factor: float) -> Array:
        return np.flatnonzero((pay > factor * usual) | (pay < usual / factor))

    usual = np.quantile(pay, 0.5, method="lower")
    odd = far_from(usual, _HOURS_AGAINST_YEARS)
    if len(odd) > max(_MOST_OUTLIERS, _MOST_OUTLIER_SHARE * len(rows)):
        raise InputError(
            f"{table.place(rows[odd[0]])}: '{heading}' is {pay[odd[0]]:,.10g} where the usual pay is {usual:,.10g}, "
            f"and as far from it in {len(odd):,} rows. It seems to mix periods, such as hours and years, or "
            "currencies. Give all pay for the same period, or empty those cells."
        )
    in_level = pd.Series(pay).groupby(level_index[rows]).transform("median").to_numpy()
    odd = far_from(in_level, _MONTHS_AGAINST_YEARS)
    if len(odd):
        warnings.append(
            f"In {len(odd):,} of {len(rows):,} rows, starting with row {table.row_numbers[rows[odd[0]]]}, '{heading}' "
            f"is over {_MONTHS_AGAINST_YEARS} times above or below the level's usual pay. If that is pay for another "
            "period, or for part of one, the payroll is wrong: correct or empty those cells."
        )
