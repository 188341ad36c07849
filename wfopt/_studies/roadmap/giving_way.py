"""Tells the user where a rule of the roadmap gave way, and for which limit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wfopt._errors import some
from wfopt._organization.naming import level_name, under, year_name
from wfopt._programs.limits import unit_in_block
from wfopt._programs.roadmap.giving_way import TAKES_NOBODY_IN, rules_in
from wfopt._studies.roadmap.figures import RuleGivenWay
from wfopt._studies.roadmap.finding import Found
from wfopt._values import Caution

_NOBODY = 1e-5  # of a level's size
_MOST_NAMED = 3
_WHAT_HAPPENS = {
    "surplus": "{people} more people are kept at {place} than it has posts for",
    "temp_premium": "{people} more temporary staff are used at {place} than in business as usual, on a guessed premium",
    TAKES_NOBODY_IN: "{place} takes {people} people in although it has some to spare",
}


def rules_given_way(found: Found) -> tuple[RuleGivenWay, ...]:
    """List each year and level in which a rule gave way, the look-ahead included."""
    forced_by = {limit.name: limit for limit in found.solved.forced_by if not limit.is_last_resort}
    ordered = sorted(found.problem.abridged(list(forced_by.values())), key=lambda limit: limit.value is None)
    limits = tuple(limit.name for limit in ordered or found.solved.forced_by)
    cause = f"no other plan meets these limits: {some(limits, _MOST_NAMED)}" if limits else "of the bounds set in Pyomo"
    entries = []
    for part in found.problem.parts:
        horizon = part.horizon
        for rule in rules_in(part, found.solved.problem.program.upper, found.x):
            for year, at in np.argwhere(rule.did > _NOBODY * horizon.level_size).tolist():
                own_unit, level = horizon.levels.keys[at]
                unit, label = str(unit_in_block(part.name, own_unit)), int(horizon.forecast.years[year + 1])
                people = float(rule.did[year, at])
                what = _WHAT_HAPPENS[rule.rule].format(people=f"{people:,.1f}", place=level_name(unit, level))
                sentence = f"In {year_name(label)}{under(horizon.forecast.scenario)}, {what}, because {cause}."
                entries.append(RuleGivenWay(rule.rule, unit, level, label, people, limits, sentence))
    return tuple(entries)


def giving_way_cautions(entries: tuple[RuleGivenWay, ...]) -> Iterator[Caution]:
    """Warn once of each rule and level, by its first year."""
    by_place: dict[tuple[str, str, str], list[RuleGivenWay]] = {}
    for entry in entries:
        by_place.setdefault((entry.rule, entry.unit, entry.level), []).append(entry)
    for first, *later in by_place.values():
        likewise = f" Likewise in {some([year_name(entry.year) for entry in later], _MOST_NAMED)}." if later else ""
        yield Caution(first.sentence + likewise)
