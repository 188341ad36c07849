"""Reads today's permanent staff by level and seniority."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Issue, Place
from wfopt._inputs.headings import NAME_HEADINGS
from wfopt._inputs.keyed_rows import NAME_COLUMNS, read_keyed, settle_names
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
    notes: list[Issue]


def read_population(given: Any, levels: Levels) -> Groups:
    """Read a table of staff by level and seniority. Without a `people` column, each row is one person."""
    table = read_table(given, _LAYOUT)
    settle_names(table, levels)
    if "years_in_level" not in table.columns:
        raise table.refusal("missing_column", "there is no 'years_in_level' column.", "Add one.", "years_in_level")
    level, values = read_keyed(table, read_rows(table, _LAYOUT), _COLUMNS, levels)
    if table.problems:
        raise InputError(table.problems)
    seniority = values["years_in_level"]
    people = values["people"] if "people" in table.columns else np.ones(len(table))
    for index in np.flatnonzero(np.isnan(seniority + people)):
        place = table.place(index, "years_in_level" if np.isnan(seniority[index]) else "people")
        table.problems.append(Issue("missing_value", "years_in_level or people is missing.", "Fill it in.", place))
    if table.problems:
        raise InputError(table.problems)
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
        message = f"{levels.label(at)} has {total[at]:,.6g} people for {levels.headcount[at]:,.6g} posts."
        remedy = "Make the table and the model's headcount agree; or use wfopt roadmap, which takes any staff."
        if falls_short[at] and may_fall_short is not False:
            message += " Spare posts count as temporary, but it has no temp_premium or temp_wage."
            remedy = f"Give one. Or else: {remedy}"
        problems.append(Issue("staff_and_posts_differ", message, remedy, levels.place(at, "people")).at(groups.source))
    if problems:
        raise InputError(problems)
    exact = np.where(complete, levels.headcount / np.where(complete, total, 1), 1.0)
    return groups._replace(people=groups.people * exact[groups.level])
