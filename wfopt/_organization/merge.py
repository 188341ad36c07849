"""Several organisations can be put side by side, as the units of one."""

from __future__ import annotations

from collections.abc import Mapping

from wfopt._errors import InputError
from wfopt._organization.columns import DEFAULT_UNIT, ENDS
from wfopt._organization.organization import Organization
from wfopt._organization.rows import Row


def merged(parts: Mapping[str, Organization]) -> Organization:
    """Join organisations, naming their units "part/unit". Company-wide limits belong to a part and are left out."""
    first, *others = parts.values()
    if not others:
        return first
    if any(
        (org.currency, org.paid_periods_per_year) != (first.currency, first.paid_periods_per_year) for org in others
    ):
        raise InputError(
            f"The blocks {', '.join(parts)} differ in currency or paid_periods_per_year, so their costs "
            "cannot be added. Give them the same."
        )
    rows = tuple(
        row | {"unit": f"{name}/{row.get('unit', DEFAULT_UNIT)}"} for name, org in parts.items() for row in org._rows
    )
    notes = tuple(dict.fromkeys(note for org in parts.values() for note in org.notes))
    sources = tuple(path for org in parts.values() for path in org._sources)
    paths = tuple(in_part(row, name) for name, org in parts.items() for row in org._paths)
    return Organization(rows, first._settings, {}, notes, sources, _paths=paths)


def in_part(row: Row, part: str) -> Row:
    """Rename the units at the ends of a path's row, as `merged` does."""
    return row | {end: (f"{part}/{row[end][0]}", row[end][1]) for end in ENDS}
