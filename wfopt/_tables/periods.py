"""Months, quarters and fiscal years, as the columns of reports name them."""

from __future__ import annotations

import calendar
import re
from collections.abc import Sequence
from datetime import date
from itertools import compress
from typing import Any, NamedTuple

from wfopt._tables.dates import full_year, month_named
from wfopt._tables.numbers import is_blank

STRAYS = 0.1  # the share of a column's rows that may be something else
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


class Periods(NamedTuple):
    """The last day of each, or None. A fiscal year counts as the calendar year in which it ends."""

    last_days: list[date | None]
    are_years: bool


def read_periods(distinct: Sequence[Any], rows: Sequence[int]) -> Periods | None:
    """Of a column's distinct cells, each in so many `rows`; None unless nearly all rows are periods.

    Only the other cells tell whether 2010/11 is a month or a year.
    """
    texts = ["" if is_blank(cell) else str(cell).strip().lower() for cell in distinct]
    for read in (_end_of_year, _end_of_month):
        if not any(map(read, texts[:20])):
            continue
        last_days = list(map(read, texts))
        if sum(compress(rows, last_days)) >= (1 - STRAYS) * sum(compress(rows, texts)):
            return Periods(last_days, are_years=read is _end_of_year)
    return None


def _end_of_year(text: str) -> date | None:
    if match := _FISCAL_YEAR.fullmatch(text):
        return date(full_year(match["year"]), 12, 31)
    if (match := _TWO_YEARS.fullmatch(text)) and str(year := int(match["year"]) + 1).endswith(match["next"]):
        return date(year, 12, 31)
    return None


def _end_of_month(text: str) -> date | None:
    if not (match := next(filter(None, (pattern.fullmatch(text) for pattern in _PARTS_OF_A_YEAR)), None)):
        return None
    parts, year = match.groupdict(), full_year(match["year"])
    month = month_named(parts["name"]) if "name" in parts else int(parts.get("month") or 3 * int(parts["quarter"]))
    return date(year, month, calendar.monthrange(year, month)[1]) if 1 <= month <= 12 else None
