"""Defines the blocks of a summary: sentences, headings and tables, which the terminal and pages both show."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd

from wfopt._core.words import amount

MOST_ROWS = 60
MOST_LINES = 30
MOST_YEARS = 40
KINDS = ("permanent", "floaters", "temporary")
_ROUNDING_ERROR = 1e-12  # how far below 1 a share may be and still mean everybody
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Heading(NamedTuple):
    text: str


class Remark(NamedTuple):
    """Holds a sentence with a tone. A "command" may be copied into a shell, so a terminal must not fold it."""

    text: str
    tone: Literal["command"]


class Section:
    """Holds blocks under a title."""

    def __init__(self, title: str, *blocks: Block) -> None:
        self.title, self.blocks = title, blocks


class Grid(NamedTuple):
    """Holds a table whose cells are already written as text.

    The first `names` columns are text and the rest figures. A row of one cell heads the rows below it.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1


Block = str | Remark | Heading | Grid | Section


def flattened(blocks: Sequence[Block]) -> list[Block]:
    """Put a heading and its blocks in the place of each section."""
    flat: list[Block] = []
    for block in blocks:
        flat += [Heading(block.title), *flattened(block.blocks)] if isinstance(block, Section) else [block]
    return flat


# A summary gives its answer first. What the solver did comes last, under this heading.
PROOF = Heading("Proof and check")


def printable(text: str) -> str:
    """Remove from a user's text the characters that would steer a terminal."""
    return _CONTROL.sub(" ", text)


def _or_dash(write: Callable[[float], str]) -> Callable[[Any], str]:
    return lambda value: "-" if value is None or math.isnan(value) else write(value)


def _people(count: float) -> str:
    """Write a number of people, with a decimal only if it is a fraction below ten."""
    if abs(count) >= 9.95 or count == round(count):
        return f"{count:,.0f}"
    return f"{count:.1f}" if abs(count) >= 0.05 else "<0.1"


def _share(share: float) -> str:
    """Write a share in whole percent, so that only nobody is 0% and only everybody is 100%."""
    if 0 < share < 0.005:
        return "<1%"
    if 0.995 <= share < 1 - _ROUNDING_ERROR:
        return ">99%"
    return f"{share:.0%}"


def _excess(excess: float) -> str:
    """Write a percentage to three decimals, or as a power of ten if those would all be zero."""
    if abs(excess) >= 5e-6:
        return f"{excess:.3%}"
    return f"{100 * excess:.0e}%" if excess else "0%"


people = _or_dash(_people)
share = _or_dash(_share)
money = _or_dash(amount)
percent = _or_dash(lambda value: f"{value:.1%}")
figure = _or_dash(lambda value: f"{value:.4f}")
excess = _or_dash(_excess)


def by_level(
    table: pd.DataFrame, headers: Sequence[str], cells: Callable[[Any], list[str]], most: int = MOST_ROWS
) -> Grid:
    """Make a table with a row for each level, under its unit's name if there are several units."""
    several = table.unit.nunique() > 1
    rows, unit = [], None
    for row in table.head(most).itertuples():
        if several and row.unit != unit:
            unit = row.unit
            rows.append([unit])
        rows.append([row.level, *cells(row)])
    if len(table) > most:
        rows.append([f"... {len(table) - most:,} more"])
    return Grid(["Level", *headers], rows)


def thinned(rows: list[list[str]], most: int) -> list[list[str]]:
    """Thin out a table of more than `most` years to the first ten, some at even intervals, and the last."""
    every = 1 if len(rows) <= most + 1 else 5 * math.ceil(len(rows) / 100)
    return [row for year, row in enumerate(rows) if year <= 10 or year % every == 0 or year == len(rows) - 1]
