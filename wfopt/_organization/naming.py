"""Every message names a level or a year in the way that is set here."""

from __future__ import annotations

from wfopt._organization.columns import DEFAULT_UNIT

_LAST_COUNTED_YEAR = 1000  # A later year is a calendar year.


def level_name(unit: str | None, level: str) -> str:
    """Name a level, with its unit unless the model names none."""
    return f"level '{level}'" if unit in (None, DEFAULT_UNIT) else f"unit '{unit}', level '{level}'"


def where(unit: str | None, level: str | None) -> str:
    """Give the words that follow a key to place it. The whole company needs none."""
    if level is None:
        return f" in {unit}" if unit else ""
    return f" at {level_name(unit, level)}"


def year_name(year: int) -> str:
    return str(year) if year > _LAST_COUNTED_YEAR else f"year {year}"
