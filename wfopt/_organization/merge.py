"""Several organisations can be put side by side, as the units of one."""

from __future__ import annotations

from collections.abc import Mapping

from wfopt._errors import InputError
from wfopt._organization.columns import DEFAULT_UNIT
from wfopt._organization.organization import Organization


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
    return Organization(rows, first._settings, {}, notes, sources)
