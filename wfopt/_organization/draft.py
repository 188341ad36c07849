"""A draft holds a model's values while they are read or overridden, until they are checked as a whole."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from wfopt._errors import InputError
from wfopt._organization.rows import Row, order_rows, row_faults, settled


@dataclass
class Draft:
    """A draft holds values that were read one by one, with the `problems` and `notes` found so far.

    `place` names a row in messages, given its position.
    """

    rows: list[Row]
    settings: Row
    limits: Row
    place: Callable[[int], str]
    problems: list[str]
    notes: list[str]


def checked(draft: Draft, *, trusted: bool) -> Draft:
    """Check a draft as a whole and put its rows in order, or raise one InputError with all its problems.

    The order of a `trusted` draft's levels is not questioned.
    """
    rows = [settled(row) for row in draft.rows]
    problems, notes = list(draft.problems), list(draft.notes)
    for index, row in enumerate(rows):
        problems += [f"{draft.place(index)}: {fault}" for fault in row_faults(row)]
    ordered = order_rows(rows, draft.place, problems, notes, trusted=trusted)
    if problems:
        raise InputError(problems)
    settings = _without_none(draft.settings)
    notes += _silent_defaults(rows, settings)
    return replace(
        draft, rows=ordered, settings=settings, limits=_without_none(draft.limits), notes=list(dict.fromkeys(notes))
    )


def _silent_defaults(rows: list[Row], settings: Row) -> list[str]:
    """Point out the defaults that change the answer and are easy to fall into."""
    notes = []
    if "paid_periods_per_year" not in settings and any(row.get("hiring_cost") for row in rows):
        notes.append("hiring_cost is weighed as if wages were yearly. If they are not, set paid_periods_per_year.")
    if any(
        "floater_wage" in row and "floater_wage_growth" not in row and ("pay_scale" in row or "top_wage" in row)
        for row in rows
    ):
        notes.append("On levels with a pay scale, floaters' wages stay flat unless floater_wage_growth is set.")
    return notes


def _without_none(values: Row) -> Row:
    return {key: value for key, value in values.items() if value is not None}
