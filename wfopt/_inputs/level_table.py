"""A model whose levels are a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from wfopt._errors import InputError
from wfopt._inputs.cells import read_rows
from wfopt._inputs.headings import Layout
from wfopt._inputs.tables import read_table
from wfopt._organization.columns import COLUMNS, COMPANY_LIMITS, MOST_LEVELS
from wfopt._organization.organization import Organization, validate

_LAYOUT = Layout(
    columns={key: key for key in (*COLUMNS, *COMPANY_LIMITS)},
    needed=[("level",), ("attrition", "wage", "pay_scale")],
    most_rows=MOST_LEVELS,
    rates=[key for key, column in COLUMNS.items() if column.takes_percent],
)


def organization_from_frame(frame: pd.DataFrame, model: Mapping[str, Any]) -> Organization:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_frame takes a pandas DataFrame, not {type(frame).__name__}.")
    return organization_from_table(frame, None, model, "from_frame")


def organization_from_table(
    given: Any,
    sheet: str | None,
    model: Mapping[str, Any],
    source: str,
    overrides: Mapping[str, Any] | None = None,
    notes: Sequence[str] = (),
) -> Organization:
    """`model` holds everything but the levels, and comes from `source`."""
    table = read_table(given, _LAYOUT, sheet)
    for key in COMPANY_LIMITS.keys() & table.columns.keys():
        del table.columns[key]
        table.problems.append(
            f"{table.source}: {key} is company-wide, not a column. Put it under [limits], or use --set limits.{key}=..."
        )
    defaults = model.get("defaults")
    supplied = {*table.columns, *(defaults if isinstance(defaults, Mapping) else ()), *(overrides or ())}
    if absent := [
        f"{table.source}: there is no '{choice[0]}' column. Add one: {COLUMNS[choice[0]].meaning}"
        for choice in (("headcount",), ("attrition",), ("wage", "pay_scale"))
        if not supplied.intersection(choice)
    ]:
        raise InputError([*table.problems, *absent, *table.notes])
    return validate(
        {**model, "levels": read_rows(table, _LAYOUT.rates)},
        source,
        row_place=table.place,
        overrides=overrides,
        problems=table.problems,
        notes=[*notes, *table.notes],
    )
