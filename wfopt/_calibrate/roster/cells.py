"""Reads a roster's cells as times, numbers, names and statuses, and tells which of these a column holds.

A time is read as a moment, which is a number of years on one continuous scale.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import NOWHERE, InputError, Place
from wfopt._core.words import likeness
from wfopt._model.column import BadValue, read_name
from wfopt._tables.cells import name_in
from wfopt._tables.dates import MOST_ODD_SHARE, is_date, read_dates, read_periods
from wfopt._tables.numbers import is_blank, looks_numeric, read_columns

DAYS_A_YEAR = 365.25
LONGEST_CAREER = 80  # A seniority of more years than this is a mistake.
ROUNDING = 1e-9  # Two times that differ by fewer years than this are the same.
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

_SAMPLED = 3000  # A column's kind is told from this many of its cells, spread over the file.
_MOSTLY = 0.9
_MOST_STATUSES = 30
_FEWEST_ROWS_A_DATE = 3  # A column that dates snapshots has at least this many rows for each date.
LARGEST_FTE = 1.5  # Nobody holds more than this share of a post.
_HIGHEST_RATING, _OLDEST = 10, 100
_SERIAL_DATES = (10_000, 60_000)  # Spreadsheets give these numbers to the days from 1927 to 2064.
_FIRST_ROWS, _FIRST_CELLS = 20_000, 30  # This many first rows give this many distinct cells to try as times...
_LEAST_TIME_SHARE = 0.8  # ...and in a column of times, at least this share of them are.
_MOST_PLAIN_STATUSES = 20  # A column that is known for statuses by its cells alone has at most this many.


class Cells:
    """Tells what kind of thing a column holds."""

    def __init__(self, cells: Array) -> None:
        self.all = cells
        # The step is irregular, so that it does not keep time with a file whose rows repeat in a pattern.
        spread = np.random.default_rng(0).choice(len(cells), _SAMPLED) if len(cells) > _SAMPLED else slice(None)
        self._sample = np.array([cell for cell in cells[spread].tolist() if not is_blank(cell)], dtype=object)

    @cached_property
    def codes(self) -> Array:
        return pd.factorize(self.all)[0]

    @property
    def distinct(self) -> int:
        return int(self.codes.max()) + 1

    @cached_property
    def numbers(self) -> Array:
        """The sample's numbers, or none unless nearly all of it is numbers.

        A cell such as "1,200" is a number with either decimal mark. Reading the column will ask which is meant.
        """
        marks = (None, ".") if len(self._sample) else ()
        readings = (numbers_in(as_years(self._sample), decimal) for decimal in marks)
        found = next((numbers for numbers in readings if numbers is not None), np.zeros(0))
        return found[~np.isnan(found)]

    def without_marks(self) -> Cells:
        """Give the sample's numbers alone if they are most of it, and otherwise the column as it is."""
        is_number = np.array([looks_numeric(cell) for cell in self._sample], dtype=bool)
        return Cells(self._sample[is_number]) if len(is_number) > is_number.sum() > len(is_number) / 2 else self

    def are_ages(self) -> bool:
        return self.lie_within(10, _OLDEST)

    def are_shares(self) -> bool:
        return self.lie_within(0, LARGEST_FTE)

    def is_filled(self) -> bool:
        return bool(len(self._sample))

    def lie_within(self, least: float, most: float) -> bool:
        return bool(len(self.numbers)) and ((self.numbers >= least) & (self.numbers <= most)).mean() >= _MOSTLY

    def are_amounts(self) -> bool:
        return self.lie_within(0, np.inf) and bool(self.numbers.any())

    def are_counts(self) -> bool:
        """A column of ones, or of shares of a post, counts nobody: each of its rows is a person."""
        return self.are_amounts() and bool((self.numbers > LARGEST_FTE).any())

    def are_mostly_ones(self) -> bool:
        """Tell whether these could be counts of posts by job: never none, most often one, and sometimes many."""
        values, rows = np.unique(self.numbers, return_counts=True)
        return bool(len(values) and values[0] == 1 and rows.argmax() == 0 and values[-1] > _HIGHEST_RATING)

    def are_serial_numbers(self) -> bool:
        return self.distinct == len(self.all) > _HIGHEST_RATING and bool(np.ptp(self.numbers) < 2 * len(self.all))

    def are_few(self, most: int) -> bool:
        return self.is_filled() and len(set(self._sample)) <= most and self.distinct <= most

    def are_dates(self) -> bool:
        """Tell whether the cells are times, if only in a spelling that is not known, and not numbers of years."""
        return not self.lie_within(0, _OLDEST) and (
            self.are_times() or any(map(_is_foreign_date, self._sample[:_FIRST_CELLS]))
        )

    def are_serial_dates(self) -> bool:
        """Tell whether the cells could be a spreadsheet's numbers for days, as amounts of pay also could."""
        return self.lie_within(*_SERIAL_DATES)

    def are_years(self) -> bool:
        return self.lie_within(0, LONGEST_CAREER)

    def are_times(self) -> bool:
        return holds_times(np.array([cell for cell in self._sample if not _stands_for_no_day(cell)], dtype=object))

    def are_snapshots(self) -> bool:
        return self.are_times() and self.distinct * _FEWEST_ROWS_A_DATE <= len(self.all)

    def are_statuses(self) -> bool:
        if not self.are_few(_MOST_STATUSES):
            return False
        statuses = read_statuses(self.all)
        return bool(statuses.unknown.sum() <= (1 - _MOSTLY) * statuses.left.sum())

    def are_like(self, other: Cells) -> bool:
        """Tell whether two columns could be one: their numbers are of a size, or they share most of their values."""
        if len(self.numbers) and len(other.numbers):
            return bool(abs(np.median(self.numbers) - np.median(other.numbers)) <= abs(np.median(other.numbers)) / 3)
        return bool(pd.Series(self._sample).isin(other.all).mean() > 0.5)

    def are_actions(self) -> bool:
        return self.distinct <= _MOST_STATUSES and bool(read_statuses(self.all).leaving_phrases)


def holds_times(cells: Array) -> bool:
    """Tell whether a column holds dates, calendar years or other periods."""
    sample = [cell for cell in pd.unique(cells[:_FIRST_ROWS])[:_FIRST_CELLS].tolist() if not is_blank(cell)]

    def is_time(cell: Any) -> bool:
        text = str(cell).strip()
        if re.fullmatch(r"[0-9]+(\.0)?", text) and len(text) < len("yyyymmdd"):
            # A short whole number is a time only if it is a likely year, of four digits or of two.
            return 1950 <= float(text) <= 2100 or 70 <= float(text) <= 99
        # A figure such as 41250.50 could be a spreadsheet's serial date, but is more likely pay.
        return is_date(cell) and not re.fullmatch(r"[0-9]{5}\.[0-9]*", text)

    are_periods = bool(read_periods(sample, [1] * len(sample)))
    return are_periods or (bool(sample) and sum(map(is_time, sample)) >= _LEAST_TIME_SHARE * len(sample))


class Times(NamedTuple):
    """Holds a column's moments, with NaN where a cell is blank or `unreadable`. A calendar year stands for its end."""

    years: Array
    unreadable: Array
    in_whole_years: bool = False

    @property
    def ends(self) -> Array:
        """Give the end of each day or year, which is when a snapshot holds."""
        return self.years if self.in_whole_years else self.years + moment(1)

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
    columns: Mapping[str, Array], order: str | None, day_zero: date, source: Place, may_be_years: Collection[str]
) -> dict[str, Times]:
    """Read one file's columns as moments. Those in `may_be_years` may also hold calendar years or other periods.

    Dates that stand for none, such as 1 January 1900, count as blank.
    """
    periods = {key: _calendar_years(columns[key]) or _periods(columns[key]) for key in columns if key in may_be_years}
    times = {key: found for key, found in periods.items() if found}
    cells = {key: columns[key] for key in columns if key not in times}
    for key, (days, unreadable) in read_dates(cells, order, source, day_zero).items():
        unreadable_rows = np.flatnonzero(unreadable)
        codes, distinct = pd.factorize(cells[key][unreadable_rows])
        blank_codes = [code for code, cell in enumerate(distinct) if _stands_for_no_day(cell)]
        unreadable[unreadable_rows[np.isin(codes, blank_codes)]] = False
        times[key] = Times(moment(np.where(days < _EARLIEST_REAL_DAY, np.nan, days)), unreadable)
    return times


def rough_times(cells: Array, day_zero: date, order: str | None = None) -> Times:
    """Read a column of times without refusing it, for a use to which the order of day and month hardly matters."""
    try:
        return read_times({"": cells}, order, day_zero, NOWHERE, may_be_years=[""])[""]
    except InputError:
        return read_times({"": cells}, "dmy", day_zero, NOWHERE, may_be_years=())[""]


def moments_in(cells: Array, day_zero: date, date_order: str | None) -> Array:
    """Read a column of times roughly, and without refusing it. A cell that is no time gives NaN."""
    codes, distinct = pd.factorize(cells)
    if any(map(_is_foreign_date, distinct[:_CELLS_TRIED])):
        cells = np.array([*(_DAY_IN_WORDS.sub(r"\1", str(cell)) for cell in distinct), ""], dtype=object)[codes]
    times = rough_times(cells, day_zero, date_order).years
    # The earliest date stands for none if most rows have it, and it lies a working life before the last.
    is_first = times == np.nanmin(times, initial=np.inf)
    is_none = is_first & (is_first.mean() > 0.5) & (np.nanmax(times, initial=0) - times > LONGEST_CAREER / 2)
    return np.where(is_none, np.nan, times)


def _is_foreign_date(cell: Any) -> bool:
    """Tell whether a cell is a date whose month is a word that is not known, so that only its year can be read."""
    return bool(_DAY_IN_WORDS.fullmatch(str(cell))) and not is_date(cell)


def _stands_for_no_day(cell: Any) -> bool:
    return bool(_NO_DAY.fullmatch(str(cell).strip()))


def _calendar_years(cells: Array) -> Times | None:
    """Read a column of calendar years, or return None if it holds something else."""
    years = numbers_in(cells)
    if years is None or np.isnan(years).all():
        return None
    is_number = ~np.isnan(years)
    if np.isin(years[is_number], range(100)).all():
        # A year of two digits gets its century as one in a date or a fiscal year does.
        fiscal_years = np.array([*(f"FY{short:02}" for short in range(100)), ""], dtype=object)
        return _periods(fiscal_years[np.nan_to_num(years, nan=-1).astype(int)])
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


def names_of(cells: Array, is_blank: Callable[[str], bool] = lambda name: False) -> tuple[Array, list[str]]:
    """Number the distinct names in a column, and return each cell's number (−1 for none) and the names.

    Spellings that differ only in case, spacing, width or a final full stop are one name.
    """
    codes, distinct = pd.factorize(cells)
    first_spelling: dict[str, tuple[int, str]] = {}
    recoded = np.full(len(distinct) + 1, -1)
    for code, cell in enumerate(distinct.tolist()):
        try:
            name = read_name(name_in(cell))
        except BadValue:
            continue
        if not is_blank(name):
            recoded[code] = first_spelling.setdefault(likeness(name), (len(first_spelling), name))[0]
    return recoded[codes], [name for _, name in first_spelling.values()]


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


def status_column(columns: Mapping[str, Array]) -> str | None:
    """Find the heading of a column that says in words who is employed and who has left."""
    for heading, cells in columns.items():
        # Most other columns show too many values in their first rows, and need no full scan.
        if cells.dtype == object and all(len(set(part)) <= _MOST_PLAIN_STATUSES for part in (cells[:_SAMPLED], cells)):
            found = read_statuses(cells)
            if found.leaving_phrases and found.staying_phrases and not found.unknown.any():
                return heading
    return None


def temporary_kinds(names: Sequence[str]) -> Array:
    """Tell which of a column's values are kinds of temporary contract. Among many other words, "Agency" is none."""
    phrases = [re.sub(r"[\W_]+", " ", likeness(name)) for name in names]
    are_contracts = len(names) == 2 or any(map(_PERMANENT.search, phrases))
    return np.array([are_contracts and bool(_TEMPORARY.search(phrase)) for phrase in phrases])
