"""Reads dates, months, quarters and fiscal years in their usual spellings.

The file settles whether the day or the month comes first, or else the user is asked.
"""

from __future__ import annotations

import calendar
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import Place, refusal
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


MOST_ODD_SHARE = 0.1  # This share of a column's rows may be something other than periods.
_CELLS_TRIED = 20  # A column is read in full only if there is a period among its first so many distinct cells.
_YEAR = r"(?P<year>19[5-9]\d|20\d\d)"
_ANY_YEAR = r"(?P<year>(19|20)?\d\d)"
_FISCAL_YEAR = re.compile(rf"fy ?{_ANY_YEAR}")
_TWO_YEARS = re.compile(rf"(fy ?)?{_YEAR} ?[-/–] ?(?P<next>(19|20)?\d\d)")
_PARTS_OF_A_YEAR = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}(?P<month>\d\d)(\.0)?",
        rf"{_YEAR}(-|/|m|-m)(?P<month>\d\d?)",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"(?P<name>[a-z]+)\.?[ -]?{_ANY_YEAR}",
        rf"{_YEAR}[ -](?P<name>[a-z]+)",
        rf"{_YEAR}[ -]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[ /-]{_ANY_YEAR}",
    )
]

FIRST_SHORT_YEAR = 20  # from here on, two digits in a plan are more likely a calendar year than a count of years
_NUMBERED = re.compile(r"(?P<prefix>fy|y|year)? ?(?P<number>[1-9][0-9]{0,3})(\.0+)?")
# Words that leave a year's column one of planned posts. "Actual", "hires" or "£k" would make it something else.
_LABELS = re.compile(
    r"(?<![a-z])(plan(ned)?|budget(ed)?|forecast|fcst|target|est(imated?)?|project(ed|ion)|proposed|draft"
    r"|headcount|hc|ftes?|posts|positions|staff|(year[ -])?end( of)?|eoy|ye|as (at|of))(?![a-z])\.?"
    r"|(?<=[0-9]{2})[befp]$|年度?末?$|년$"
)
_RESPELLINGS = [
    (re.compile(pattern), usual)
    for pattern, usual in (
        (r"^(fiscal|financial)( year)? ?|^fye? ?[-_]?", "fy"),
        (r"^yr\.?", "y"),
        (r"^cy ?(20)?(?=[0-9]{2}$)", "20"),
        (r"^(fy|year )?(?=[2-9][0-9] ?[-/–] ?[0-9]{2}$)", "20"),
        (r"^year (?=[0-9]{4})", ""),
    )
]


class Dates(NamedTuple):
    """Holds a column's day numbers, which are NaN where a cell is blank or `unreadable`."""

    days: Array
    unreadable: Array


class _Readings(NamedTuple):
    """Holds a cell's day number in either order, or None where that order gives no date."""

    day_first: int | None
    month_first: int | None


def read_dates(
    columns: Mapping[str, Array], order: str | None, source: Place, day_zero: date = DAY_ZERO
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
        message = f"{name} is {given!r}, which is not one clear date."
        raise refusal("bad_option", message, "Write it like 2024-12-31.", Place(column=name))
    return day


def _full_year(digits: str) -> int:
    """Read a year of four digits, or of two, as the latest such year that is not far in the future."""
    latest = date.today().year + _MOST_YEARS_AHEAD
    return int(digits) if len(digits) == 4 else latest - (latest - int(digits)) % 100


def _month_named(word: str) -> int:
    """Find the number of the month that begins with these three or more lower-case letters, or 0 if none does."""
    for number, name in enumerate(_MONTHS, 1):
        if len(word) >= 3 and name.startswith(word):
            return number
    return 0


def _settled_order(cells: list[Any], readings: list[_Readings], source: Place) -> str:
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
        message = f"'{only_day_first[0]}' has the day first and '{only_month_first[0]}' the month first."
        raise refusal("mixed_date_orders", message, "Write all dates one way.", source)
    if ambiguous and not only_day_first and not only_month_first:
        message = (
            f"dates such as '{ambiguous[0]}' are ambiguous, and none shows whether the day or the month comes first."
        )
        raise refusal("ambiguous_dates", message, "Say which with --date-order dmy or --date-order mdy.", source)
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
        return _in_either_order(_day(year, str(_month_named(words[0])), day))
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
        return date(_full_year(year), int(month), int(day)).toordinal()
    except ValueError:
        return None


class Periods(NamedTuple):
    """Holds each period's last day, or None. A fiscal year counts as the calendar year in which it ends."""

    last_days: list[date | None]
    are_years: bool


def read_periods(distinct: Sequence[Any], rows: Sequence[int]) -> Periods | None:
    """Read a column's distinct cells, each in so many `rows`. Give None unless nearly all rows are periods.

    Only the other cells tell whether 2010/11 is a month or a year.
    """
    texts = ["" if is_blank(cell) else str(cell).strip().lower() for cell in distinct]
    for read in (_end_of_year, _end_of_month):
        if not any(map(read, texts[:_CELLS_TRIED])):
            continue
        last_days = list(map(read, texts))
        if sum(compress(rows, last_days)) >= (1 - MOST_ODD_SHARE) * sum(compress(rows, texts)):
            return Periods(last_days, are_years=read is _end_of_year)
    return None


class Year(NamedTuple):
    """Holds a year of a plan: 1, 2, 3 or a calendar year. It `is_plain` if it is written as that very number."""

    number: int
    is_plain: bool = False
    began_the_year_before: bool = False


def read_years(cells: Sequence[Any]) -> list[Year | None]:
    """Read a plan's headings, or its column of years. A month, quarter or day stands for the year that it is in.

    Only the other cells tell whether FY12 is the twelfth year or 2012.
    """
    texts = ["" if is_blank(cell) else unicodedata.normalize("NFKC", str(cell)).strip().lower() for cell in cells]
    bare = {text: _without_labels(text) for text in set(texts)}
    numbered = {text: _NUMBERED.fullmatch(period) for text, period in bare.items()}
    fiscal = [int(match["number"]) for match in numbered.values() if match and match["prefix"] == "fy"]
    fiscal_are_counted = bool(fiscal) and (min(fiscal) < 10 or max(fiscal) < FIRST_SHORT_YEAR)

    def read(text: str) -> Year | None:
        match = numbered[text]
        if match and (match["prefix"] != "fy" or len(match["number"]) != 2 or fiscal_are_counted):
            return Year(int(match["number"]), is_plain=bool(_NUMBERED.fullmatch(text)))
        return _calendar_year(bare[text])

    years = {text: read(text) for text in bare}
    return [years[text] for text in texts]


def _without_labels(text: str) -> str:
    """Leave only the period of a text such as "Budget FY'27", in its usual spelling."""
    if re.search(r"[^\W\d]|[*'’]", text):  # without a word, a dash or brackets make a number negative
        text = _LABELS.sub(" ", re.sub(r"[][()_*'’]", " ", text).strip())
        text = " ".join(text.split()).strip(" -–:,")
    for pattern, usual in _RESPELLINGS:
        text = pattern.sub(usual, text)
    return text


def _calendar_year(text: str) -> Year | None:
    """Find the calendar year of a fiscal year, a quarter, a month or a day."""
    if last_day := _end_of_year(text, _year_ahead):
        return Year(last_day.year, began_the_year_before=bool(_TWO_YEARS.fullmatch(text)))
    if last_day := _end_of_month(text, _year_ahead):
        return Year(last_day.year)
    if re.fullmatch(r"[0-9]{5}(\.[0-9]*)?", text):  # as likely a slip of the finger as a spreadsheet's day number
        return None
    for day in filter(None, _readings(text.upper())):  # The year is the same in both orders.
        year = str(date.fromordinal(day).year)
        return Year(_year_ahead(year if year in text else year[2:]))
    return None


def _year_ahead(digits: str) -> int:
    """Read a year of two digits as one in this century. In a plan 45 is 2045, where a roster would mean 1945."""
    return 2000 + int(digits) if len(digits) == 2 else int(digits)


def _end_of_year(text: str, in_full: Callable[[str], int] = _full_year) -> date | None:
    """Find the last day of a year such as FY24 or 2023/24. `in_full` supplies the century."""
    if match := _FISCAL_YEAR.fullmatch(text):
        return date(in_full(match["year"]), 12, 31)
    if match := _TWO_YEARS.fullmatch(text):
        second_year = int(match["year"]) + 1
        if str(second_year).endswith(match["next"]):
            return date(second_year, 12, 31)
    return None


def _end_of_month(text: str, in_full: Callable[[str], int] = _full_year) -> date | None:
    """Find the last day of a month or quarter such as 2024-03 or Q1 24. `in_full` supplies the century."""
    for pattern in _PARTS_OF_A_YEAR:
        if match := pattern.fullmatch(text):
            break
    else:
        return None
    parts, year = match.groupdict(), in_full(match["year"])
    if "name" in parts:
        month = _month_named(parts["name"])
    elif "quarter" in parts:
        month = 3 * int(parts["quarter"])
    else:
        month = int(parts["month"])
    return date(year, month, calendar.monthrange(year, month)[1]) if 1 <= month <= 12 else None
