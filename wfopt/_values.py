"""Single values as users write them, wherever they are read."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Unreadable:
    """A table cell that could not be read, carried along so that all faults are reported together."""

    reason: str


def folded(name: str) -> str:
    """The same for names that differ only in case or spacing."""
    return " ".join(name.casefold().split())


def as_percent(rate: float) -> str:
    return f"{Decimal(repr(float(rate))).scaleb(2).normalize():f}%"
