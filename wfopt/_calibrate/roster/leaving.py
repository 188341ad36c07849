"""Reads a roster's dates, calendar years and periods as moments, which are years on one continuous scale."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError
from wfopt._core.values import likeness
from wfopt._tables.cells import name_in
from wfopt._tables.dates import MOST_ODD_SHARE, is_date, read_dates, read_periods
from wfopt._tables.numbers import is_blank, looks_numeric, read_columns
from wfopt._tables.table import Table

DAYS_A_YEAR = 365.25
LONGEST_CAREER = 80  # A seniority of more years than this is a mistake.
_CELLS_TRIED = 20  # A column with no number among this many distinct cells is not read as numbers.
_FIRST_YEAR, _LAST_YEAR = 1900, 2200  # A whole number in this range can be a calendar year.
_EARLIEST_REAL_DAY = date(1905, 1, 1).toordinal()  # Spreadsheets show a serial date of 0 or 1 in 1900 or 1904.
_NO_DAY = re.compile(r"[0:/. -]*|0001-.*|1(\.0)?|present|current|active|ongoing|(still )?employed", re.IGNORECASE)
_DAY_IN_WORDS = re.compile(r"\d{1,2}\W+(?:de )?[^\W\d]{3,}\W+(?:de )?((?:19|20)\d\d)\D*")  # in any language
_ROWS_TRIED = 200  # A column with no length of time in words among this many rows has none.
_LENGTH_OF_TIME = re.compile(
    r"(?:(\d+(?:\.\d+)?) ?(?:years?|yrs?|y)(?:\(s\))?\.?)?[, ]*(?:and )?"
    r"(?:(\d+) ?(?:months?|mths?|mos?|m)(?:\(s\))?\.?)?[, ]*(?:and )?"
    r"(?:(\d+) ?(?:days?|d)(?:\(s\))?)?",
    re.IGNORECASE,
)


class Times(NamedTuple):
    """Holds a column's moments, with NaN where a cell is blank or `unreadable`. A calendar year stands for its end."""

    years: Array
    unreadable: Array
    in_whole_years: bool = False

    @property
    def midpoints(self) -> Array:
        """Give the times with each calendar year taken at its middle, for events that lie somewhere within it."""
        return self.years - 0.5 if self.in_whole_years else self.years


def moment(day: Array | int) -> Any:
    """Convert a day's ordinal to the moment at which the day starts. So `moment(1)` is the length of a day."""
    return day / DAYS_A_YEAR


def day_of(time: float) -> date:
    """Find the day that ends at a moment."""
    return date.fromordinal(round(time * DAYS_A_YEAR) - 1)


def tomorrow() -> float:
    return moment(date.today().toordinal() + 1)


def in_years(years: float) -> str:
    return "1 year" if years == 1 else f"{years:g} years"


def read_times(
    table: Table, keys: Sequence[str], date_order: str | None, *, may_be_years: Collection[str]
) -> dict[str, Times]:
    """Read the columns `keys` as moments. Those in `may_be_years` may also hold calendar years or other periods.

    Dates that stand for none, such as 1 January 1900, count as blank.
    """
    times = {}
    for key in keys:
        if key in may_be_years:
            found = _calendar_years(table.columns[key]) or _periods(table.columns[key])
            if found:
                times[key] = found
    cells = {key: table.columns[key] for key in keys if key not in times}
    for key, (days, unreadable) in read_dates(cells, date_order, table.source, table.day_zero).items():
        unreadable_rows = np.flatnonzero(unreadable)
        codes, distinct = pd.factorize(cells[key][unreadable_rows])
        blank_codes = [code for code, cell in enumerate(distinct) if stands_for_no_day(cell)]
        unreadable[unreadable_rows[np.isin(codes, blank_codes)]] = False
        times[key] = Times(moment(np.where(days < _EARLIEST_REAL_DAY, np.nan, days)), unreadable)
    return times


def moments_in(cells: Array, day_zero: date, date_order: str | None) -> Array:
    """Read a column of times roughly, and without refusing it. A cell that is no time gives NaN."""
    codes, distinct = pd.factorize(cells)
    if any(map(is_foreign_date, distinct[:_CELLS_TRIED])):
        cells = np.array([*(_DAY_IN_WORDS.sub(r"\1", str(cell)) for cell in distinct), ""], dtype=object)[codes]
    column = Table("", columns={"": cells}, day_zero=day_zero)
    try:
        times = read_times(column, [""], date_order, may_be_years=[""])[""].years
    except InputError:  # Day and month are ambiguous, which hardly matters to a span of years.
        times = read_times(column, [""], "dmy", may_be_years=())[""].years
    # The earliest date stands for none if most rows have it, and it lies a working life before the last.
    is_first = times == np.nanmin(times, initial=np.inf)
    is_none = is_first & (is_first.mean() > 0.5) & (np.nanmax(times, initial=0) - times > LONGEST_CAREER / 2)
    return np.where(is_none, np.nan, times)


def is_foreign_date(cell: Any) -> bool:
    """Tell whether a cell is a date whose month is a word that is not known, so that only its year can be read."""
    return bool(_DAY_IN_WORDS.fullmatch(str(cell))) and not is_date(cell)


def stands_for_no_day(cell: Any) -> bool:
    return bool(_NO_DAY.fullmatch(str(cell).strip()))


def as_years(cells: Array) -> Array:
    """Turn each length of time that is written in words, such as "7 year(s), 3 month(s)", into a number of years."""
    if cells.dtype != object or not any(_in_words(cell) is not None for cell in cells[:_ROWS_TRIED]):
        return cells
    codes, distinct = pd.factorize(cells)
    years = [cell if (length := _in_words(cell)) is None else length for cell in distinct]
    return np.array([*years, ""], dtype=object)[codes]


def _in_words(cell: Any) -> float | None:
    match = _LENGTH_OF_TIME.fullmatch(cell.strip()) if isinstance(cell, str) else None
    if match is None or not any(match.groups()):
        return None
    years, months, days = (float(part or 0) for part in match.groups())
    return years + months / 12 + days / DAYS_A_YEAR


def numbers_in(cells: Array, decimal: str | None = None) -> Array | None:
    """Read a column as numbers, or return None unless nearly all of it is numbers."""
    codes, distinct = pd.factorize(cells)
    if not any(map(looks_numeric, distinct[:_CELLS_TRIED].tolist())):
        return None
    figures = read_columns({"": np.array(distinct.tolist(), dtype=object)}, decimal)[""]
    is_faulty = np.isin(codes, list(figures.faults))
    return np.append(figures.values, np.nan)[codes] if is_faulty.sum() <= MOST_ODD_SHARE * len(cells) else None


def _calendar_years(cells: Array) -> Times | None:
    """Read a column of calendar years, or return None if it holds something else."""
    years = numbers_in(cells)
    if years is None or np.isnan(years).all():
        return None
    is_number = ~np.isnan(years)
    if ((years[is_number] >= 0) & (years[is_number] < 100)).all():
        # A year of two digits is the latest such year up to the next one.
        latest = date.today().year + 1
        years = latest - (latest - years) % 100
    is_year = (years >= _FIRST_YEAR) & (years <= _LAST_YEAR) & (years == np.floor(years))
    if is_year.sum() < (1 - MOST_ODD_SHARE) * is_number.sum():
        return None
    distinct, codes = np.unique(np.where(is_year, years, 1), return_inverse=True)
    ends = moment(np.array([date(int(year) + 1, 1, 1).toordinal() for year in distinct]))[codes]
    return Times(np.where(is_year, ends, np.nan), is_number & ~is_year, in_whole_years=True)


def _periods(cells: Array) -> Times | None:
    """Read a column of periods, such as quarters or fiscal years, or return None if it holds something else."""
    codes, distinct = pd.factorize(cells)
    periods = read_periods(distinct.tolist(), np.bincount(codes[codes >= 0]).tolist())
    if not periods:
        return None
    days = np.array([*(day.toordinal() if day else np.nan for day in periods.last_days), np.nan])
    unreadable = np.isnan(days) & ~np.array([*map(is_blank, distinct.tolist()), True])
    if periods.are_years:
        days += 1  # A year stands for the end of its last day.
    return Times(moment(days)[codes], unreadable[codes], in_whole_years=periods.are_years)


# Tells whether a status, such as "resigned" or "on leave", means that someone has left, or is not permanent.

_YES = ("yes", "y", "true", "t", "1", "1.0", "x", "ja", "oui")
_NO = ("no", "n", "false", "f", "0", "0.0", "nein", "non")
_LEFT = re.compile(
    r"\b(left|leavers?|quit|fired|laid|died|former|inactive|exit(ed)?|term|termed|death|layoff|expired"
    r"|end of contract|contract end(ed)?"
    r"|(terminat|resign|retire|dismiss|separat|redundan|deceas|depart(ed|ure)|attrit|discharg)\w*"
    r"|ina[ck]?ti[vf][oae]?|ausge(schieden|treten)|gekündigt|sortie?|démission\w*|(desliga|demiti|despedi|cesa)d[oa]"
    r"|cessat[oa]|uit dienst)\b"
)
_STAYED = re.compile(
    r"\b(active|employed|current|stay\w*|working|leave|loa|absen\w*|maternity|paternity|parental|sabbatical|sick\w*"
    r"|furlough\w*|suspen\w*|second(ed|ment)|probation\w*|notice|in post"
    r"|a[ck]?ti[vf][oa]?|attiv[oa]|actief|in dienst)\b"
)
_TEMPORARY = re.compile(
    r"\b(temp|tempor\w+|fixed term|ftc|limited term|second(ee|ed|ment)s?|agency|casual|seasonal|interim|locum|interns?"
    r"|contractors?|contingent|freelance\w*|non permanent|cdd|int[ée]rim\w*|befristet|tijdelijk"
    r"|determina[dt]o)\b|^contract$"
)
_PERMANENT = re.compile(
    r"(?<!non )\b(perm|permanente?|regular|indefini\w+|open ended|ongoing|substantive|employee|full time|cdi"
    r"|unbefristet|vast|indetermina[dt]o)\b"
)
_NOT = re.compile(r"\b(not|no longer|non|never)\b")


class Statuses(NamedTuple):
    """Says of each row whether the person has left, or whether that is unknown.

    The phrases are the statuses that were read each way, other than a plain yes or no.
    """

    left: Array
    unknown: Array
    leaving_phrases: list[str]
    staying_phrases: list[str]


def read_statuses(cells: Array, left_words: Sequence[str] | None = None) -> Statuses:
    """Read a column of statuses. A blank means "stayed" only where no row says so outright.

    With `left_words`, those statuses mean leaving and all others mean staying.
    """
    codes, distinct = pd.factorize(cells)
    names = [name_in(cell) for cell in distinct]
    words = ["" if name is None else likeness(str(name)) for name in names]
    words.append("")  # A missing cell has the code −1, which picks this last entry.
    if left_words is None:
        meanings = [_meaning(word) for word in words]
        if False not in meanings:
            meanings = [False if not word else meaning for word, meaning in zip(words, meanings, strict=True)]
    else:
        meanings = [word in {likeness(str(given)) for given in left_words} for word in words]
    left, stayed = (np.array([meaning is sense for meaning in meanings]) for sense in (True, False))
    phrased = [
        (str(cell).strip(), meaning)
        for cell, word, meaning in zip(distinct, words, meanings, strict=False)
        if word and (left_words or word not in _YES + _NO)
    ]
    return Statuses(
        left=left[codes],
        unknown=~(left | stayed)[codes],
        leaving_phrases=[phrase for phrase, meaning in phrased if meaning is True],
        staying_phrases=[phrase for phrase, meaning in phrased if meaning is False],
    )


def temporary_kinds(names: Sequence[str]) -> Array:
    """Tell which of a column's values are kinds of temporary contract. Among many other words, "Agency" is none."""
    phrases = [re.sub(r"[\W_]+", " ", likeness(name)) for name in names]
    are_contracts = len(names) == 2 or any(map(_PERMANENT.search, phrases))
    return np.array([are_contracts and bool(_TEMPORARY.search(phrase)) for phrase in phrases])


def _meaning(phrase: str) -> bool | None:
    """Tell whether a phrase means having left, or return None if it says neither, or both."""
    if phrase in _YES or phrase in _NO:
        return phrase in _YES
    phrase = re.sub(r"[\W_]+", " ", phrase).replace("long term", "").replace("short term", "").replace("fixed term", "")
    left, stayed = bool(_LEFT.search(phrase)), bool(_STAYED.search(phrase))
    if left and stayed and "inactive" in phrase:
        return False  # Someone who is inactive while on leave is still employed.
    if left == stayed:
        return None
    return stayed if _NOT.search(phrase) else left
