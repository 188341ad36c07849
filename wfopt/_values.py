"""Single values as users write them, wherever they are read."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Unreadable:
    """A table cell that could not be read, carried along so that all faults are reported together."""

    reason: str


class Caution(str):
    """A note about the input that may mean a wrong result. Results list such notes among their warnings too."""


def folded(name: str) -> str:
    """The same for names that differ only in case or spacing."""
    return " ".join(name.casefold().split())


def as_percent(rate: float) -> str:
    return f"{Decimal(repr(float(rate))).scaleb(2).normalize():f}%"


def likeness(name: str) -> str:
    """The same also for names that differ in the width of their characters, or in a final full stop."""
    return folded(unicodedata.normalize("NFKC", name)).rstrip(".。 ")
