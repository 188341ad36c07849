"""Reads months, quarters and fiscal years, as the columns of reports name them."""

from __future__ import annotations

import calendar
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from wfopt._tables.dates import ORDERS, full_year, month_named, read_dates
from wfopt._tables.numbers import is_blank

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
    for order in ORDERS:  # the year is the same in both
        day = read_dates({"day": np.array([text.upper()], dtype=object)}, order, "")["day"].days[0]
        if not np.isnan(day):
            year = str(date.fromordinal(int(day)).year)
            return Year(_year_ahead(year if year in text else year[2:]))
    return None


def _year_ahead(digits: str) -> int:
    """Read a year of two digits as one in this century. In a plan 45 is 2045, where a roster would mean 1945."""
    return 2000 + int(digits) if len(digits) == 2 else int(digits)


def _end_of_year(text: str, in_full: Callable[[str], int] = full_year) -> date | None:
    """Find the last day of a year such as FY24 or 2023/24. `in_full` supplies the century."""
    if match := _FISCAL_YEAR.fullmatch(text):
        return date(in_full(match["year"]), 12, 31)
    if match := _TWO_YEARS.fullmatch(text):
        second_year = int(match["year"]) + 1
        if str(second_year).endswith(match["next"]):
            return date(second_year, 12, 31)
    return None


def _end_of_month(text: str, in_full: Callable[[str], int] = full_year) -> date | None:
    """Find the last day of a month or quarter such as 2024-03 or Q1 24. `in_full` supplies the century."""
    for pattern in _PARTS_OF_A_YEAR:
        if match := pattern.fullmatch(text):
            break
    else:
        return None
    parts, year = match.groupdict(), in_full(match["year"])
    if "name" in parts:
        month = month_named(parts["name"])
    elif "quarter" in parts:
        month = 3 * int(parts["quarter"])
    else:
        month = int(parts["month"])
    return date(year, month, calendar.monthrange(year, month)[1]) if 1 <= month <= 12 else None
