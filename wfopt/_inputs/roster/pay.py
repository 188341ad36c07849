"""A roster's pay, as that of a full post for one wage period."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wfopt._arrays import Array, sums
from wfopt._errors import InputError
from wfopt._inputs.roster.row_filter import RowFilter
from wfopt._tables.table import Table

_HOURS_AGAINST_YEARS = 200  # no spread of pay in one workforce comes near this
_MONTHS_AGAINST_YEARS = 8
_MORE_THAN_STRAYS = 0.05


def shares_of_a_post(table: Table, fte: Array, row_filter: RowFilter) -> Array:
    heading = table.headings["fte"]
    if (fte > 2).sum() > len(fte) / 2 and np.nanmax(fte) == 100:
        fte = fte / 100
    usable = (fte >= 0) & (fte <= 1.5)
    row_filter.report(~usable, f"'{heading}' is not a share of a post from 0 to 1.5 (counted as 1)")
    return np.where(usable, fte, 1.0)


def for_a_full_post(table: Table, wage: Array, fte: Array, level_index: Array) -> Array:
    """A file may hold what part-timers earn, or their full-time rate. Their full-time colleagues' pay tells which."""
    known = ~np.isnan(wage) & (level_index >= 0) & (fte > 0)
    full, count = known & (fte >= 0.95), level_index.max() + 1
    with np.errstate(all="ignore"):
        usual = sums(level_index[full], np.log(wage[full]), count) / np.bincount(level_index[full], minlength=count)
        part = known & ~full & ~np.isnan(usual[level_index])
        shortfall = np.log(wage[part]) - usual[level_index[part]]
        is_actual = np.abs(shortfall - np.log(fte[part])).sum() < np.abs(shortfall).sum()
        if (known & ~full).any():
            reading = "what they earn, not a full-time rate" if is_actual else "a full-time rate"
            table.notes.append(f"{table.source}: for part-timers, '{table.headings['wage']}' is read as {reading}.")
        return np.where(known, wage / fte, np.nan) if is_actual else wage


def refuse_mixed_periods(table: Table, wage: Array, level_index: Array, warnings: list[str]) -> None:
    """Hourly rates among yearly salaries would average to a payroll that is neither."""
    rows = np.flatnonzero(~np.isnan(wage) & (level_index >= 0))
    if not len(rows):
        return
    pay, heading = wage[rows], table.headings["wage"]

    def far_from(usual: Array, factor: float) -> Array:
        return np.flatnonzero((pay > factor * usual) | (pay < usual / factor))

    usual = np.quantile(pay, 0.5, method="lower")
    if len(odd := far_from(usual, _HOURS_AGAINST_YEARS)) > max(2, _MORE_THAN_STRAYS * len(rows)):
        raise InputError(
            f"{table.place(rows[odd[0]])}: '{heading}' is {pay[odd[0]]:,.10g} where the usual pay is {usual:,.10g}, "
            f"and as far from it in {len(odd):,} rows. It seems to mix periods, such as hours and years, or "
            "currencies. Give all pay for the same period, or empty those cells."
        )
    in_level = pd.Series(pay).groupby(level_index[rows]).transform("median").to_numpy()
    if len(odd := far_from(in_level, _MONTHS_AGAINST_YEARS)):
        warnings.append(
            f"In {len(odd):,} of {len(rows):,} rows, starting with row {table.row_numbers[rows[odd[0]]]}, '{heading}' "
            f"is over {_MONTHS_AGAINST_YEARS} times above or below the level's usual pay. If that is pay for another "
            "period, or for part of one, the payroll is wrong: correct or empty those cells."
        )
