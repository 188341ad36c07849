"""Reads numbers as people type them: `5,500`, `5 500`, `£35.00`, `0,08`, `8%`.

Whether `1,234` is a thousand or one is settled by the file's other numbers, or refused.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.words import Unreadable

CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[£€¥₹₩₽₺₪₫₱฿]|kr\.?|zł|Kč|Fr\.|"
    r"USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|SGD|HKD|AED|KRW|TRY)"
)
_CELL = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>{CURRENCY})? ?(?P<late_sign>-?)(?P<digits>[.,]?[0-9][0-9.,' ]*?)"
    rf"(?P<exponent>[eE][+-]?[0-9]{{1,3}})? ?(?:(?P<percent>%)|(?P<after>{CURRENCY}))?"
)
_HOURLY_TO_THREE_PLACES = r"(?!R\$)[A-Z]{0,2}\$|£|USD|GBP|CAD|AUD|NZD"  # as in $15.125
_PLAINLY_THOUSANDS = re.compile(r"([£$]|GBP|USD) ?\d+,|[.,]\d00(?!\d)")  # of money, as in £31,250 or 31.500 €
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:(?P<mark>[.,' ])(?:[0-9]{2,3}(?P=mark))*[0-9]{3})")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_LOOK_ALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "−": "-", "’": "'", "\u200b": None})
_LOOK_ALIKES |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
_THOUSANDS_MARK = {".": ",", ",": "."}  # by decimal mark
_SYMBOL_WITHIN = 100  # A column's currency symbol is sought in its first so many characters.

# These two search a whole column at once, joined by newlines. The first finds a cell that is not spelled with this
# decimal mark, and the second a cell that could not be read with the other mark.
_NOT_SPELLED = {
    mark: re.compile(
        rf"^(?!(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+)(?:[{mark}][0-9]+)?)?$)", re.MULTILINE
    )
    for mark, other in _THOUSANDS_MARK.items()
}
_SHOWS = {mark: re.compile(rf"[{mark}](?![0-9]{{3}}$)|[0-9]{{4}}[{mark}]|^0[{mark}]", re.MULTILINE) for mark in ".,"}


class Ambiguous(Unreadable):
    """Stands for a cell that could be read in two ways."""


class Numbers(NamedTuple):
    """Holds a column's numbers. `values` is NaN where a cell is blank or has one of the `faults`."""

    values: Array
    in_percent: Array
    faults: dict[int, Unreadable]


class _Spelling(NamedTuple):
    """Holds a cell's value for either decimal mark, or None where that mark is impossible."""

    with_point: float | None
    with_comma: float | None
    in_percent: bool = False
    currency: str | None = None


def read_columns(columns: Mapping[str, Array], decimal: str | None = None) -> dict[str, Numbers]:
    """Read the columns of one file together, since they share a decimal mark. `decimal` names that mark outright."""
    marks: set[str] = set()
    numbers: dict[str, Numbers] = {}
    mixed: dict[str, tuple[Array, Array, list[_Spelling | None]]] = {}
    for name, cells in columns.items():
        uniform = _uniform(cells, decimal)
        if uniform is not None:
            values, shown_marks = uniform
            numbers[name] = Numbers(values, in_percent=np.zeros(len(values), dtype=bool), faults={})
            marks |= shown_marks
            continue
        # True would be counted as the same cell as 1, so it becomes text.
        comparable = [str(cell) if isinstance(cell, bool) else cell for cell in cells]
        codes, distinct = pd.factorize(np.array(comparable, dtype=object))
        spellings = [_spelling(cell) for cell in distinct]
        mixed[name] = codes, distinct, spellings
        marks |= _marks_shown(spellings)

    mark = decimal or (marks.pop() if len(marks) == 1 else None)
    for name, (codes, distinct, spellings) in mixed.items():
        numbers[name] = _resolved(codes, distinct, spellings, mark, is_own=bool(decimal or _marks_shown(spellings)))
    return {name: numbers[name] for name in columns}


def _marks_shown(spellings: list[_Spelling | None]) -> set[str]:
    """Give the decimal marks of the cells that can be read in one way only."""
    return {"." if each.with_comma is None else "," for each in spellings if each and None in each[:2]}


def is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else cell is None


def looks_numeric(cell: Any) -> bool:
    return _spelling(cell) is not None


def plain_kind(cells: list[str]) -> str | None:
    """Find the decimal mark that plain numbers show, or "whole". Give None if the cells need a closer look."""
    joined = "\n".join(cells)
    marks = [mark for mark in ".," if mark in joined]
    if len(marks) > 1 or re.search(r"[^0-9.,\n]", joined):
        return None
    if not marks:
        return "whole"
    return marks[0] if _SHOWS[marks[0]].search(joined) else None


def _uniform(cells: Array, decimal: str | None) -> tuple[Array, set[str]] | None:
    """Read a column that is spelled one way throughout, with the decimal mark that it shows, or else give None.

    A roster of 200,000 rows is read about five times faster this way than with `_spelling` for each cell.
    """
    if cells.dtype != object:
        return cells.astype(float), {"."} if cells.dtype == float else set()
    try:
        joined = "\n".join(cells)
    except TypeError:
        return None
    if symbol := re.search("[£€$]", joined[:_SYMBOL_WITHIN]):
        joined = re.sub(rf"^{re.escape(symbol[0])}| ?{re.escape(symbol[0])}$", "", joined, flags=re.MULTILINE)
    for mark, grouping in _THOUSANDS_MARK.items():
        if decimal not in (None, mark) or _NOT_SPELLED[mark].search(joined):
            continue
        shown = bool(_SHOWS[mark].search(joined))
        if shown or decimal or not (mark in joined or grouping in joined):
            digits = joined.replace(grouping, "").replace(mark, ".").split("\n")
            if len(digits) == len(cells):
                return np.array([float(cell or "nan") for cell in digits]), {mark} if shown else set()
    return None


def _resolved(
    codes: Array, distinct: Array, spellings: list[_Spelling | None], mark: str | None, *, is_own: bool
) -> Numbers:
    """Choose each distinct cell's value by the file's decimal mark. `codes` says which cell each row has.

    The mark `is_own` unless only other columns show it. Those may have come from elsewhere, so they do not turn
    £30,000 into thirty pounds.
    """
    # A missing cell has the code -1, which picks the extra entry at the end.
    values, in_percent = np.full(len(distinct) + 1, np.nan), np.zeros(len(distinct) + 1, dtype=bool)
    faults: dict[int, Unreadable] = {}
    currencies = [spelling.currency for spelling in spellings if spelling and spelling.currency]
    first_currency = currencies[0] if currencies else None
    for code, (cell, spelling) in enumerate(zip(distinct, spellings, strict=True)):
        if spelling is None:
            if not is_blank(cell):
                faults[code] = cell if isinstance(cell, Unreadable) else _not_a_number(cell)
            continue
        point, comma, in_percent[code], currency = spelling
        if currency not in (None, first_currency):
            faults[code] = Ambiguous(
                "mixed_currencies", f"is '{cell}', but other rows are in {first_currency}.", "Use one currency."
            )
        elif point is None or comma is None or point == comma:
            values[code] = comma if point is None else point
        elif mark and (is_own or not (_is_whole_money(cell, currency) and _PLAINLY_THOUSANDS.search(cell))):
            values[code] = point if mark == "." else comma
        elif _is_whole_money(cell, currency):
            values[code] = max(point, comma, key=abs)
        else:
            large, small = max(point, comma, key=abs), min(point, comma, key=abs)
            faults[code] = Ambiguous(
                "ambiguous_number",
                f"is '{cell}', which is ambiguous: {large:.0f} or {small:g}? The file does not settle whether "
                "that is a thousands or a decimal mark.",
                f"Write {large:.0f} or {small:.4f}.",
            )
    faulty = np.flatnonzero(np.isin(codes, list(faults)))
    return Numbers(values[codes], in_percent[codes], {int(row): faults[codes[row]] for row in faulty})


def _is_whole_money(cell: str, currency: str | None) -> bool:
    """Tell whether a cell is money of a kind that seldom has a third decimal."""
    return currency is not None and not ("." in cell and re.fullmatch(_HOURLY_TO_THREE_PLACES, currency))


def _not_a_number(cell: Any) -> Unreadable:
    if re.fullmatch(r"\[\w{1,4}\]|\.{2,3}|[*:x]|<\s?\d+", str(cell).strip()):
        message = f"is '{cell}', the mark of a suppressed or missing figure."
        return Unreadable("suppressed_figure", message, "Enter the figure or an estimate.")
    return Unreadable("not_a_number", f"is '{cell}', which is not a number.", "Enter one, or leave the cell empty.")


def _spelling(cell: Any) -> _Spelling | None:
    """Read a cell with both decimal marks, or give None if it is a number with neither."""
    if not isinstance(cell, str):
        is_number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
        return _Spelling(float(cell), float(cell)) if is_number else None
    text = cell.translate(_LOOK_ALIKES).strip().removeprefix("'")
    match = _CELL.fullmatch(text[2:-1] if text.startswith('="') and text.endswith('"') else text)
    if match is None:
        return None
    digits, in_percent = match["digits"].strip(), bool(match["percent"])
    if in_percent and _THOUSANDS_OR_DECIMALS.fullmatch(digits):
        digits += "0"  # Nobody means thousands of per cent.

    def value(decimal_mark: str) -> float | None:
        whole, _, fraction = digits.partition(decimal_mark)
        if not (fraction or "0").isdigit() or not ((whole or "0").isdigit() or _GROUPED.fullmatch(whole)):
            return None
        sign = "-" if "-" in (match["sign"], match["late_sign"]) else ""
        number = f"{sign}{re.sub(r'[^0-9]', '', whole) or 0}.{fraction}{match['exponent'] or ''}"
        return float(Decimal(number).scaleb(-2)) if in_percent else float(number)

    spelling = _Spelling(value("."), value(","), in_percent, match["before"] or match["after"])
    return None if spelling.with_point is None and spelling.with_comma is None else spelling
