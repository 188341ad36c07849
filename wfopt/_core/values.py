"""Handles single values as users write them, wherever they are read."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Unreadable:
    """Stands for a table cell that could not be read, so that all faults can be reported together.

    It has the parts of an Issue. The `message` goes on from the column's name, as "is not a number." does.
    """

    code: str
    message: str
    remedy: str


class Unasked(int):
    """Marks a default number of starts, of which the solver may make fewer. A caller's own number is kept to."""


def folded(name: str) -> str:
    """Reduce a name so that names that differ only in case or spacing compare equal."""
    return " ".join(name.casefold().split())


def as_percent(rate: float) -> str:
    """Write a rate as a percentage without rounding it, so that 0.075 becomes "7.5%"."""
    return f"{Decimal(repr(float(rate))).scaleb(2).normalize():f}%"


def likeness(name: str) -> str:
    """Reduce a name as `folded` does, and also ignore the width of its characters and a final full stop."""
    return folded(unicodedata.normalize("NFKC", name)).rstrip(".。 ")
