"""How messages name a level, and a year."""

from __future__ import annotations

from wfopt._organization.columns import DEFAULT_UNIT


def level_name(unit: str | None, level: str) -> str:
    """The unit is left out where the model names none."""
    return f"level '{level}'" if unit in (None, DEFAULT_UNIT) else f"unit '{unit}', level '{level}'"


def where(unit: str | None, level: str | None) -> str:
    """The words that follow a key to place it; none for the whole company."""
    if level is None:
        return f" in {unit}" if unit else ""
    return f" at {level_name(unit, level)}"


def year_name(year: int) -> str:
    return str(year) if year > 1000 else f"year {year}"
