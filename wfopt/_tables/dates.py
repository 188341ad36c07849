"""Reads dates in their usual spellings. The file settles whether day or month comes first, or the user is asked."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._tables.numbers import is_blank

ORDERS = ("dmy", "mdy")
# A serial date, such as 45292, counts the days since this one unless its workbook says otherwise.
DAY_ZERO = date(1899, 12, 30)
_MOST_YEARS_AHEAD = 10  # A year of two digits lies at most this far in the future.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME = re.compile(r"(?:T|,? +)\d{1,2}:\d{2}.*$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_NO_DATE = ("-", "–", "—", "na", "n/a", "#n/a", "null", "none", "nan", "nat")


class Dates(NamedTuple):
    """Holds a column's day numbers, which are NaN where a cell is blank or `unreadable`."""

    days: Array
    unreadable: Array


class _Readings(NamedTuple):
    """Holds a cell's day number in either order, or None where that order gives no date."""

    day_first: int | None
    month_first: int | None


def read_dates(
    columns: Mapping[str, Array], order: str | None, source: str, day_zero: date = DAY_ZERO
) -> dict[str, Dates]:
    """Read the date columns of one file together. `order` is "dmy", "mdy" or None."""
    factored = {name: pd.factorize(cells) for name, cells in columns.items()}
    readings = {name: [_readings(cell, day_zero) for cell in distinct] for name, (_, distinct) in factored.items()}
    if order is None:
        cells = [cell for _, distinct in factored.values() for cell in distinct]
        order = _settled_order(cells, [reading for part in readings.values() for reading in part], source)
    dates = {}
    for name, (codes, distinct) in factored.items():
        # A missing cell has the code -1, which picks the extra entry at the end.
        days = np.array([*(reading[ORDERS.index(order)] for reading in readings[name]), None], dtype=float)
        blank = np.array([*(is_blank(cell) or str(cell).strip().lower() in _NO_DATE for cell in distinct), True])
        dates[name] = Dates(days[codes], (np.isnan(days) & ~blank)[codes])
    return dates


def is_date(cell: Any) -> bool:
    return any(_readings(cell))


def read_day(name: str, given: Any) -> int:
    """Read the argument `name` as a day number, and refuse it unless it is one clear date."""
    first, second = _readings(given)
    day = first or second
    if not day or (second and second != day):
        raise InputError(f"{name} is {given!r}, which is not one clear date. Write it like 2024-12-31.")
    return day


def full_year(digits: str) -> int:
    """Read a year of four digits, or of two, as the latest such year that is not far in the future."""
    latest = date.today().year + _MOST_YEARS_AHEAD
    return int(digits) if len(digits) == 4 else latest - (latest - int(digits)) % 100


def month_named(word: str) -> int:
    """Find the number of the month that begins with these three or more lower-case letters, or 0 if none does."""
    for number, name in enumerate(_MONTHS, 1):
        if len(word) >= 3 and name.startswith(word):
            return number
    return 0


def _settled_order(cells: list[Any], readings: list[_Readings], source: str) -> str:
    """Find whether the day or the month comes first, from the dates that can be read in only one way."""
    only_day_first, only_month_first, ambiguous = [], [], []
    for cell, (day_first, month_first) in zip(cells, readings, strict=True):
        if day_first == month_first:
            continue
        if month_first is None:
            only_day_first.append(cell)
        elif day_first is None:
            only_month_first.append(cell)
        else:
            ambiguous.append(cell)
    if only_day_first and only_month_first:
        raise InputError(
            f"{source}: '{only_day_first[0]}' has the day first and '{only_month_first[0]}' the month first. "
            "Write all dates one way."
        )
    if ambiguous and not only_day_first and not only_month_first:
        raise InputError(
            f"{source}: dates such as '{ambiguous[0]}' are ambiguous, and none shows whether the day or the month "
            "comes first. Say which with --date-order dmy or --date-order mdy."
        )
    return "mdy" if only_month_first else "dmy"


def _in_either_order(day: int | None) -> _Readings:
    return _Readings(day_first=day, month_first=day)


def _readings(cell: Any, day_zero: date = DAY_ZERO) -> _Readings:
    """Read a cell as a date in both orders. It may be a date already, a serial date or text."""
    if isinstance(cell, date | datetime):
        return _in_either_order(cell.toordinal())
    text = _WEEKDAY.sub("", _TIME.sub("", str(cell).strip().strip("'")).lower())
    if re.fullmatch(r"[0-9]{5}(\.[0-9]*)?", text):
        return _in_either_order(day_zero.toordinal() + int(text[:5]))
    if compact := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})(\.0)?", text):
        text = "-".join(compact.groups()[:3])
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", text))
    numbers, words = [part for part in parts if part.isdigit()], [part for part in parts if part.isalpha()]
    if len(parts) != 3 or len(words) > 1:
        return _in_either_order(None)
    if words:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _in_either_order(_day(year, str(month_named(words[0])), day))
    if len(numbers[0]) == 4:
        year, month, day = numbers
        return _in_either_order(_day(year, month, day))
    first, second, year = numbers
    return _Readings(day_first=_day(year, second, first), month_first=_day(year, first, second))


def _day(year: str, month: str, day: str) -> int | None:
    """Give the day number of a date, or None if there is no such date."""
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        return date(full_year(year), int(month), int(day)).toordinal()
    except ValueError:
        return None
