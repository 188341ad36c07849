"""Words the warnings about single levels' estimates."""

from __future__ import annotations

from wfopt._calibration.levels import LevelEstimate
from wfopt._errors import some
from wfopt._organization.columns import DEFAULT_UNIT
from wfopt._organization.naming import end_name, level_name

_FEWEST_JOINED = 3  # levels
_MOST_NAMED = 20  # The estimates and the model file have every level's warning.


def level_warnings(estimates: list[LevelEstimate]) -> list[str]:
    """Give each level's warning. Several levels with the same one share it, so that it does not bury the others."""
    alike: dict[str, list[LevelEstimate]] = {}
    for each in estimates:
        if each.warnings:
            alike.setdefault("; ".join(each.warnings), []).append(each)
    sentences = []
    for text, group in alike.items():
        places = [(each.level.unit, each.level.name) for each in group]
        if len(places) < _FEWEST_JOINED:
            sentences += [f"{level_name(unit, name)}: {text}." for unit, name in places]
        else:
            names = [
                f"'{name if unit in (None, DEFAULT_UNIT) else end_name(str(unit), name)}'" for unit, name in places
            ]
            sentences.append(f"Each of {len(places):,} levels: {text}. They are {some(names, _MOST_NAMED)}.")
    return sentences
