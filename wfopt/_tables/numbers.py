"""Numbers as people type them: `5,500`, `5 500`, `£35.00`, `0,08`, `8%`.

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

from wfopt._arrays import Array
from wfopt._values import Unreadable

CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[£€¥₹₩₽₺₪₫₱฿]|kr\.?|zł|Kč|Fr\.|"
    r"USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|SGD|HKD|AED|KRW|TRY)"
)
_CELL = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>{CURRENCY})? ?(?P<late_sign>-?)(?P<digits>[.,]?[0-9][0-9.,' ]*?)"
    rf"(?P<exponent>[eE][+-]?[0-9]{{1,3}})? ?(?:(?P<percent>%)|(?P<after>{CURRENCY}))?"
)
_HOURLY_TO_THREE_PLACES = r"(?!R\$)[A-Z]{0,2}\$|£|USD|GBP|CAD|AUD|NZD"  # as in $15.125
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:(?P<mark>[.,' ])(?:[0-9]{2,3}(?P=mark))*[0-9]{3})")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_LOOK_ALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "−": "-", "’": "'", "\u200b": None})
_LOOK_ALIKES |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full-width forms

# Whole columns are searched at once, joined by newlines: for a cell that is not spelled with this decimal mark,
# and for one that could not be read with the other.
_NOT_SPELLED = {
    mark: re.compile(
        rf"^(?!(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+)(?:[{mark}][0-9]+)?)?$)", re.MULTILINE
    )
    for mark, other in (".,", ",.")
}
_SHOWS = {mark: re.compile(rf"[{mark}](?![0-9]{{3}}$)|[0-9]{{4}}[{mark}]|^0[{mark}]", re.MULTILINE) for mark in ".,"}


class Ambiguous(Unreadable):
    """Could be read in two ways."""


class Numbers(NamedTuple):
    """A column. `values` is NaN where a cell is blank or has one of the `faults`."""

    values: Array
    in_percent: Array
    faults: dict[int, Unreadable]


class _Spelling(NamedTuple):
    """A cell's value for either decimal mark, None where that mark is impossible."""

    with_point: float | None
    with_comma: float | None
    in_percent: bool = False
    currency: str | None = None


def is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else cell is None


def looks_numeric(cell: Any) -> bool:
    return _spelling(cell) is not None


def plain_kind(cells: list[str]) -> str | None:
    """The decimal mark that plain numbers show, or "whole"; None if the cells need a closer look."""
    joined = "\n".join(cells)
    marks = [mark for mark in ".," if mark in joined]
    if len(marks) > 1 or re.search(r"[^0-9.,\n]", joined):
        return None
    return "whole" if not marks else marks[0] if _SHOWS[marks[0]].search(joined) else None


def read_columns(columns: Mapping[str, Array], decimal: str | None = None) -> dict[str, Numbers]:
    """Read the columns of one file together; `decimal` names the decimal mark outright."""
    marks: set[str] = set()
    plain: dict[str, Array] = {}
    spelled: dict[str, tuple[Array, Array, list[_Spelling | None]]] = {}
    for name, cells in columns.items():
        if (found := _uniform(cells, decimal)) is not None:
            plain[name] = found[0]
            marks.update(found[1])
            continue
        codes, distinct = pd.factorize(np.array([str(c) if isinstance(c, bool) else c for c in cells], dtype=object))
        spellings = [_spelling(cell) for cell in distinct]
        spelled[name] = codes, distinct, spellings
        for spelling in filter(None, spellings):
            marks.update("." * (spelling.with_comma is None), "," * (spelling.with_point is None))

    mark = decimal or (marks.pop() if len(marks) == 1 else None)
    return {
        name: Numbers(plain[name], np.zeros(len(plain[name]), dtype=bool), {})
        if name in plain
        else _resolved(*spelled[name], mark)
        for name in columns
    }


def _uniform(cells: Array, decimal: str | None) -> tuple[Array, str] | None:
    """A column that is spelled one way throughout, and the decimal mark that it shows, if any."""
    if cells.dtype != object:
        return cells.astype(float), "." * (cells.dtype == float)
    try:
        joined = "\n".join(cells)
    except TypeError:
        return None
    if symbol := re.search("[£€$]", joined[:100]):
        joined = re.sub(rf"^{re.escape(symbol[0])}| ?{re.escape(symbol[0])}$", "", joined, flags=re.MULTILINE)
    for mark, grouping in (".,", ",."):
        if decimal not in (None, mark) or _NOT_SPELLED[mark].search(joined):
            continue
        shown = bool(_SHOWS[mark].search(joined))
        if shown or decimal or not (mark in joined or grouping in joined):
            digits = joined.replace(grouping, "").replace(mark, ".").split("\n")
            if len(digits) == len(cells):
                return np.array([float(cell or "nan") for cell in digits]), mark * shown
    return None


def _resolved(codes: Array, distinct: Array, spellings: list[_Spelling | None], mark: str | None) -> Numbers:
    values, in_percent = np.full(len(distinct) + 1, np.nan), np.zeros(len(distinct) + 1, dtype=bool)
    faults: dict[int, Unreadable] = {}
    first_currency = next((s.currency for s in spellings if s and s.currency), None)
    for code, (cell, spelling) in enumerate(zip(distinct, spellings, strict=True)):
        if spelling is None:
            if not is_blank(cell):
                faults[code] = cell if isinstance(cell, Unreadable) else _not_a_number(cell)
            continue
        point, comma, in_percent[code], currency = spelling
        if currency not in (None, first_currency):
            faults[code] = Ambiguous(f"is '{cell}', but other rows are in {first_currency}. Use one currency.")
        elif point is None or comma is None or point == comma:
            values[code] = comma if point is None else point
        elif mark:
            values[code] = point if mark == "." else comma
        elif currency and not ("." in cell and re.fullmatch(_HOURLY_TO_THREE_PLACES, currency)):
            values[code] = max(point, comma, key=abs)  # money has no third decimal
        else:
            large, small = max(point, comma, key=abs), min(point, comma, key=abs)
            faults[code] = Ambiguous(
                f"is '{cell}', which is ambiguous: {large:.0f} or {small:g}? The file does not settle whether "
                f"that is a thousands or a decimal mark. Write {large:.0f} or {small:.4f}."
            )
    faulty = np.flatnonzero(np.isin(codes, list(faults)))
    return Numbers(values[codes], in_percent[codes], {int(row): faults[codes[row]] for row in faulty})


def _not_a_number(cell: Any) -> Unreadable:
    if re.fullmatch(r"\[\w{1,4}\]|\.{2,3}|[*:x]|<\s?\d+", str(cell).strip()):
        return Unreadable(f"is '{cell}', the mark of a suppressed or missing figure. Enter the figure or an estimate.")
    return Unreadable(f"is '{cell}', which is not a number. Enter one, or leave the cell empty.")


def _spelling(cell: Any) -> _Spelling | None:
    if not isinstance(cell, str):
        is_number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
        return _Spelling(float(cell), float(cell)) if is_number else None
    text = cell.translate(_LOOK_ALIKES).strip().removeprefix("'")
    match = _CELL.fullmatch(text[2:-1] if text.startswith('="') and text.endswith('"') else text)
    if match is None:
        return None
    digits, in_percent = match["digits"].strip(), bool(match["percent"])
    if in_percent and _EITHER.fullmatch(digits):
        digits += "0"  # nobody means thousands of per cent

    def value(decimal_mark: str) -> float | None:
        whole, _, fraction = digits.partition(decimal_mark)
        if not (fraction or "0").isdigit() or not ((whole or "0").isdigit() or _GROUPED.fullmatch(whole)):
            return None
        sign = "-" if "-" in (match["sign"], match["late_sign"]) else ""
        number = f"{sign}{re.sub(r'[^0-9]', '', whole) or 0}.{fraction}{match['exponent'] or ''}"
        return float(Decimal(number).scaleb(-2)) if in_percent else float(number)

    spelling = _Spelling(value("."), value(","), in_percent, match["before"] or match["after"])
    return None if spelling[:2] == (None, None) else spelling
