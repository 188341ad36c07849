"""Every message names a level or a year in the way that is set here."""

from __future__ import annotations

import re

from wfopt._core.words import likeness
from wfopt._model.columns import DEFAULT_UNIT

_LAST_COUNTED_YEAR = 1000  # A later year is a calendar year.
_UNKNOWN = (
    "not (stated|known|reported|recorded|specified|given|available|applicable|declared|disclosed|provided|set)"
    "|un(known|stated|specified|reported|recorded|declared|disclosed|assigned)|missing|no data|prefer not to say"
)
_NO_LEVEL = re.compile(
    rf"[(\[]?((grade|level|band|rank) )?({_UNKNOWN})( ?(/|&|and|or) ?({_UNKNOWN}))?( (grade|level|band|rank))?[)\]]?"
    r"|na|n/a|#n/a|null|nan|-|\(blank\)"
)


def level_name(unit: str | None, level: str) -> str:
    """Name a level, with its unit unless the model names none."""
    return f"level '{level}'" if unit in (None, DEFAULT_UNIT) else f"unit '{unit}', level '{level}'"


def end_name(unit: str, level: str) -> str:
    """Name a level as the end of a path."""
    return f"{unit}/{level}"


def short_end(name: str) -> str:
    """Shorten the name of a path's end for people, who need not see the unit of a model that names none."""
    return name.removeprefix(f"{DEFAULT_UNIT}/")


def where(unit: str | None, level: str | None, to: str | None = None) -> str:
    """Give the words that follow a key to place it: at a level, or on its path `to` another. The company needs none."""
    if to is not None:
        return f" on the path from '{short_end(end_name(str(unit), str(level)))}' to '{short_end(to)}'"
    if level is None:
        return f" in {unit}" if unit else ""
    return f" at {level_name(unit, level)}"


def under(scenario: str | None) -> str:
    """Name a scenario after what holds in it, or give nothing if there is only one future."""
    return f" under '{scenario}'" if scenario else ""


def year_name(year: int) -> str:
    return str(year) if year > _LAST_COUNTED_YEAR else f"year {year}"


def names_no_level(name: str) -> bool:
    """Tell whether a name says only that the level is not known, as "Not stated" does."""
    return bool(_NO_LEVEL.fullmatch(likeness(name)))
