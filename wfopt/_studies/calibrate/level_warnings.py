"""Words the warnings about single levels' estimates."""

from __future__ import annotations

from wfopt._calibration.levels import LevelEstimate
from wfopt._errors import some
from wfopt._organization.columns import DEFAULT_UNIT
from wfopt._organization.naming import end_name, level_name, short_end

_FEWEST_JOINED = 3  # This many levels with the same warning get one sentence between them.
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
            names = [f"'{short_end(end_name(unit or DEFAULT_UNIT, name))}'" for unit, name in places]
            sentences.append(f"Each of {len(places):,} levels: {text}. They are {some(names, _MOST_NAMED)}.")
    return sentences
