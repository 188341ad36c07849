"""Defines what must be known of a workbook besides the values of its cells."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import date
from typing import Literal

from wfopt._tables.dates import DAY_ZERO

DAY_ZERO_1904 = date(1904, 1, 1)

Cell = tuple[int, int]  # row and column, from zero
Merge = tuple[Cell, Cell]  # top left and bottom right
SpecialCell = tuple[int, int, Literal["percent", "error"]]  # row, column, and what is special about that cell


class Details:
    """Answers for any format that calamine opens. The class of each format overrides what it can tell."""

    def day_zero(self) -> date:
        """Return the day from which the workbook counts its serial dates."""
        return DAY_ZERO

    def is_larger(self, sheet: str, most_cells: int) -> bool:
        """Tell, without loading the sheet, whether its filled cells span more than so many cells from A1 on."""
        return False

    def merges(self, sheet: str) -> list[Merge]:
        """Return the merged ranges that calamine does not give."""
        return []

    def may_have_errors(self) -> bool:
        """Tell quickly whether it is worth looking for failed formulas."""
        return False

    def special_cells(self, sheet: str, last: Cell) -> Iterator[SpecialCell]:
        """Find percentages and failed formulas. `last` is the last cell that calamine found a value in."""
        return iter(())


def is_percent_format(number_format: str | None, value: float) -> bool:
    """Tell whether a number format shows a positive value as a percentage.

    A % is only a label or a gap if it is in quotes or brackets, or follows a backslash, an _ or a *. Of several
    sections, the first holds unless it has a condition that the value fails, as in `[<1]0%;0`.
    """
    sections = re.sub(r'"[^"]*"|[\\_*].|\[[^<>=][^]]*\]', "", number_format or "").split(";")
    for section in sections:
        condition = re.search(r"\[([<>=]+) *(-?\d*\.?\d+)\]", section)
        if not condition or _sign_between(value, float(condition[2])) in condition[1]:
            return "%" in section
    return False


def _sign_between(value: float, bound: float) -> str:
    if value == bound:
        return "="
    return "<" if value < bound else ">"
