"""Reads today's permanent staff by level and seniority."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Place
from wfopt._inputs.headings import NAME_COLUMNS, NAME_HEADINGS, read_keyed, settle_unit_alias
from wfopt._inputs.totals import without_named_totals
from wfopt._model.column import Column
from wfopt._model.columns import NAMES
from wfopt._model.levels import Levels
from wfopt._tables.cells import read_rows
from wfopt._tables.layout import Layout
from wfopt._tables.reading import read_table

_COLUMNS = {
    "years_in_level": Column("number", "seniority", most=1000),
    "people": Column("number", "how many"),
}
_LAYOUT = Layout(
    columns={key: key for key in NAME_COLUMNS | _COLUMNS} | {"seniority": "years_in_level", "headcount": "people"},
    needed=[("level",), ("years_in_level",)],
    most_rows=2_000_000,
    names=NAMES,
    aliases=NAME_HEADINGS,
    aliases_are_newer=True,
)
# A level's people match its posts if they differ by at most this many people, or by this share of the posts.
_PEOPLE_ROUNDING = 0.5
_SHARE_ROUNDING = 1e-3


class Groups(NamedTuple):
    """Holds groups of people who share a level and a seniority. `level` is a position among the model's levels."""

    level: Array
    seniority: Array
    people: Array
    source: Place
    notes: list[str]


def read_population(given: Any, levels: Levels) -> Groups:
    """Read a table of staff by level and seniority. Without a `people` column, each row is one person."""
    table = read_table(given, _LAYOUT)
    without_named_totals(table, levels)
    settle_unit_alias(table, levels)
    problems = table.problems
    if "years_in_level" not in table.columns:
        raise InputError([*problems, f"{table.source}: there is no 'years_in_level' column. Add one."])
    level, values = read_keyed(read_rows(table, _LAYOUT), _COLUMNS, levels, table.place, problems)
    if problems:
        raise InputError(problems)
    seniority = values["years_in_level"]
    people = values["people"] if "people" in table.columns else np.ones(len(table))
    problems += [
        f"{table.place(index)}: years_in_level or people is missing. Fill it in."
        for index in np.flatnonzero(np.isnan(seniority + people))
    ]
    if problems:
        raise InputError(problems)
    return Groups(level, seniority, people, table.source, table.notes)


def filling_the_posts(groups: Groups, levels: Levels, may_fall_short: Array | bool) -> Groups:
    """Scale each level's people to its posts if they are within rounding of them, and refuse other totals.

    The levels that `may_fall_short` marks may have fewer people than posts.
    """
    total = np.bincount(groups.level, groups.people, len(levels))
    rounding = np.maximum(_PEOPLE_ROUNDING, _SHARE_ROUNDING * levels.headcount)
    complete = (np.abs(total - levels.headcount) <= rounding) & (total > 0)
    falls_short = total < levels.headcount
    problems = []
    for at in np.flatnonzero(~complete & ~(falls_short & may_fall_short)):
        problem = (
            f"{groups.source}: {levels.label(at)} has {total[at]:,.6g} people for {levels.headcount[at]:,.6g} posts. "
        )
        if falls_short[at] and may_fall_short is not False:
            problem += "Spare posts count as temporary, but it has no temp_premium or temp_wage. Give one. Or else: "
        problem += "Make the table and the model's headcount agree; or use wfopt roadmap, which takes any staff."
        problems.append(problem)
    if problems:
        raise InputError(problems)
    exact = np.where(complete, levels.headcount / np.where(complete, total, 1), 1.0)
    return groups._replace(people=groups.people * exact[groups.level])
