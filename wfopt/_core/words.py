"""Handles single values as users write them, and puts numbers and lists into words."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from decimal import Decimal

_WHOLE_FROM = 99.95  # the least amount that three digits round to 100


def amount(value: float) -> str:
    """Write an amount in whole units, or to three digits if it is small."""
    return f"{value:,.0f}" if abs(value) >= _WHOLE_FROM or value == 0 else f"{value:.3g}"


def roughly(value: float, digits: int = 3) -> str:
    """Round an amount as people do in speech, such as "1.25 million"."""
    for size, name in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        # The bounds are where three digits round to 1 and to 1,000.
        if 0.9995 * size <= abs(value) < 999.5 * size:
            return f"{value / size:.{digits}g} {name}"
    return amount(float(f"{value:.{digits}g}"))


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def marked_as(label: str, counts: str, between: str = " ") -> str:
    """Mark a heading or a title as being in FTE, if that is what the model `counts`."""
    return label if counts == "people" else f"{label}{between}({counts})"


def staff_unit(counts: str) -> str:
    """Give what follows a figure of posts, hires or promotions in a sentence: " FTE", or nothing for people."""
    return "" if counts == "people" else f" {counts}"


def one_of(counts: str) -> str:
    """Name one of what a model `counts`."""
    return "person" if counts == "people" else counts


def capitalised(text: str) -> str:
    """Begin a text with a capital, and leave its other letters as they are."""
    return text[:1].upper() + text[1:]


def plural(noun: str, items: Sized) -> str:
    return f"{noun}s" if len(items) > 1 else noun


def some(items: Sequence[object], most: int) -> str:
    """List the first few items, and say how many more there are."""
    first = ", ".join(map(str, items[:most]))
    return f"{first} and {len(items) - most:,} more" if len(items) > most else first


def listed(lines: Sequence[str], most: int = 12) -> list[str]:
    """Set out the first few lines as a list, and say how many more there are."""
    more = [f"... and {len(lines) - most:,} more"] if len(lines) > most else []
    return [f"  - {line}" for line in [*lines[:most], *more]]


def shortened(lines: Sequence[str], most: int) -> list[str]:
    """Keep the first `most` lines, and say how many more there are."""
    if len(lines) <= most:
        return list(lines)
    return [*lines[:most], f"... and {len(lines) - most:,} more."]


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
