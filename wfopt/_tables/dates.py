"""Dates in their usual spellings. Day against month is settled by the file, or asked for."""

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
DAY_ZERO = date(
    1899, 12, 30
)  # a serial date, such as 45292, counts the days since then unless its workbook says otherwise
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME = re.compile(r"(?:T|,? +)\d{1,2}:\d{2}.*$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_NO_DATE = ("-", "–", "—", "na", "n/a", "#n/a", "null", "none", "nan", "nat")


class Dates(NamedTuple):
    """Day numbers, NaN where a cell is blank or `unreadable`."""

    days: Array
    unreadable: Array


class _Readings(NamedTuple):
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
        days = np.array([*(reading[ORDERS.index(order)] for reading in readings[name]), None], dtype=float)
        blank = np.array([*(is_blank(cell) or str(cell).strip().lower() in _NO_DATE for cell in distinct), True])
        dates[name] = Dates(days[codes], (np.isnan(days) & ~blank)[codes])
    return dates


def is_date(cell: Any) -> bool:
    return any(_readings(cell))


def read_day(name: str, given: Any) -> int:
    first, second = _readings(given)
    if (first and second and first != second) or not (day := first or second):
        raise InputError(f"{name} is {given!r}, which is not one clear date. Write it like 2024-12-31.")
    return day


def full_year(digits: str) -> int:
    latest = date.today().year + 10
    return int(digits) if len(digits) == 4 else latest - (latest - int(digits)) % 100


def month_named(word: str) -> int:
    """From three letters or more, in lower case; 0 if it is none."""
    return next((number for number, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)), 0)


def _settled_order(cells: list[Any], readings: list[_Readings], source: str) -> str:
    only_day_first = next((cell for cell, r in zip(cells, readings, strict=True) if r[0] and not r[1]), None)
    only_month_first = next((cell for cell, r in zip(cells, readings, strict=True) if r[1] and not r[0]), None)
    if only_day_first and only_month_first:
        raise InputError(
            f"{source}: '{only_day_first}' has the day first and '{only_month_first}' the month first. "
            "Write all dates one way."
        )
    doubtful = next((cell for cell, r in zip(cells, readings, strict=True) if r[0] != r[1]), None)
    if doubtful and not only_day_first and not only_month_first:
        raise InputError(
            f"{source}: dates such as '{doubtful}' are ambiguous, and none shows whether the day or the month "
            "comes first. Say which with --date-order dmy or --date-order mdy."
        )
    return "mdy" if only_month_first else "dmy"


def _readings(cell: Any, day_zero: date = DAY_ZERO) -> _Readings:
    if isinstance(cell, date | datetime):
        return _Readings(cell.toordinal(), cell.toordinal())
    text = _WEEKDAY.sub("", _TIME.sub("", str(cell).strip().strip("'")).lower())
    if re.fullmatch(r"[0-9]{5}(\.[0-9]*)?", text):
        return _Readings(*[day_zero.toordinal() + int(text[:5])] * 2)
    if compact := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})(\.0)?", text):
        text = "-".join(compact.groups()[:3])
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", text))
    numbers, words = [part for part in parts if part.isdigit()], [part for part in parts if part.isalpha()]
    if len(parts) != 3 or len(words) > 1:
        return _Readings(None, None)
    if words:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _Readings(*[_day(year, str(month_named(words[0])), day)] * 2)
    if len(numbers[0]) == 4:
        return _Readings(*[_day(*numbers)] * 2)
    first, second, year = numbers
    return _Readings(_day(year, second, first), _day(year, first, second))


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        return date(full_year(year), int(month), int(day)).toordinal()
    except ValueError:
        return None
