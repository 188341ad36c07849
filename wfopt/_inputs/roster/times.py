"""A roster's dates, years and durations, all as years on one scale."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._tables.dates import read_dates
from wfopt._tables.numbers import is_blank, looks_numeric, read_columns
from wfopt._tables.periods import MOST_ODD_SHARE, read_periods
from wfopt._tables.table import Table

DAYS_A_YEAR = 365.25
LONGEST_CAREER = 80
_EARLIEST_REAL_DAY = date(1905, 1, 1).toordinal()  # spreadsheets show a serial date of 0 or 1 in 1900, or in 1904
_NO_DAY = re.compile(r"[0:/. -]*|0001-.*|1(\.0)?|present|current|active|ongoing|(still )?employed", re.IGNORECASE)


class Times(NamedTuple):
    """NaN where a cell is blank or `unreadable`. Calendar years stand for their last moment."""

    years: Array
    unreadable: Array
    in_whole_years: bool = False

    @property
    def midpoints(self) -> Array:
        """Give the times with each calendar year taken at its middle, for events that lie somewhere within it."""
        return self.years - 0.5 if self.in_whole_years else self.years


def moment(day: Array | int) -> Any:
    """Of the start of a day."""
    return day / DAYS_A_YEAR


def day_of(time: float) -> date:
    """The day that ends at a moment."""
    return date.fromordinal(round(time * DAYS_A_YEAR) - 1)


def in_years(years: float) -> str:
    return "1 year" if years == 1 else f"{years:g} years"


def read_times(
    table: Table, keys: Sequence[str], date_order: str | None, *, may_be_years: Collection[str]
) -> dict[str, Times]:
    """Dates that stand for none, such as 1 January 1900, are blank."""
    coarse = {key: table.columns[key] for key in keys if key in may_be_years}
    times = {key: found for key, column in coarse.items() if (found := _calendar_years(column) or _periods(column))}
    cells = {key: table.columns[key] for key in keys if key not in times}
    for key, (days, unreadable) in read_dates(cells, date_order, table.source, table.day_zero).items():
        odd = np.flatnonzero(unreadable)
        codes, distinct = pd.factorize(cells[key][odd])
        unreadable[
            odd[np.isin(codes, [at for at, cell in enumerate(distinct) if _NO_DAY.fullmatch(str(cell).strip())])]
        ] = False
        times[key] = Times(moment(np.where(days < _EARLIEST_REAL_DAY, np.nan, days)), unreadable)
    return times


def numbers_in(cells: Array) -> Array | None:
    """The column's figures, if nearly all of it is figures."""
    codes, distinct = pd.factorize(cells)
    if not any(map(looks_numeric, distinct[:20].tolist())):
        return None
    figures = read_columns({"": np.array(distinct.tolist(), dtype=object)})[""]
    is_faulty = np.isin(codes, list(figures.faults))
    return np.append(figures.values, np.nan)[codes] if is_faulty.sum() <= MOST_ODD_SHARE * len(cells) else None


def _calendar_years(cells: Array) -> Times | None:
    if (years := numbers_in(cells)) is None or not (is_number := ~np.isnan(years)).any():
        return None
    if ((years[is_number] >= 0) & (years[is_number] < 100)).all():
        latest = date.today().year + 1
        years = latest - (latest - years) % 100
    is_year = (years >= 1900) & (years <= 2200) & (years == np.floor(years))
    if is_year.sum() < (1 - MOST_ODD_SHARE) * is_number.sum():
        return None
    distinct, codes = np.unique(np.where(is_year, years, 1), return_inverse=True)
    ends = moment(np.array([date(int(year) + 1, 1, 1).toordinal() for year in distinct]))[codes]
    return Times(np.where(is_year, ends, np.nan), is_number & ~is_year, in_whole_years=True)


def _periods(cells: Array) -> Times | None:
    codes, distinct = pd.factorize(cells)
    if not (periods := read_periods(distinct.tolist(), np.bincount(codes[codes >= 0]).tolist())):
        return None
    days = np.array([*(day.toordinal() if day else np.nan for day in periods.last_days), np.nan])
    unreadable = np.isnan(days) & ~np.array([*map(is_blank, distinct.tolist()), True])
    return Times(moment(days + periods.are_years)[codes], unreadable[codes], periods.are_years)
