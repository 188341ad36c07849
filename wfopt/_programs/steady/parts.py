"""Where the staffing blocks of a Pyomo model lie among the columns and rows of its program."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import COMPANY_WIDE, Levels
from wfopt._organization.plan import Plan
from wfopt._programs.blocks import GONE
from wfopt._programs.steady.model import Record
from wfopt._programs.steady.vectors import plan_from, vector_of


class Part(NamedTuple):
    """One staffing block. `levels` has only the limits that the user left standing."""

    name: str
    record: Record
    levels: Levels
    columns: slice
    rows: dict[str, Array]  # by key and level; GONE where absent, switched off or rewritten

    def plan(self, x: Array) -> Plan:
        return plan_from(self.levels, x[self.columns])


def locate(records: Mapping[str, Record], constraints: Sequence[Any]) -> list[Part]:
    """The blocks' variables are the program's first columns, block after block."""
    row_of = {id(constraint): row for row, constraint in enumerate(constraints)}
    parts, first = [], 0
    for name, record in records.items():
        rows = _intact_rows(record, row_of)
        columns = slice(first, first := first + len(vector_of(record.variables)))
        parts.append(Part(name, record, _standing_limits(record.levels, rows), columns, rows))
    return parts


def with_plans(plans: Sequence[Plan], others: Array) -> Array:
    """The point with these plans, and the user's own variables as in `others`."""
    own = np.concatenate([vector_of(plan) for plan in plans])
    return np.concatenate([own, others[len(own) :]])


def _intact_rows(record: Record, row_of: dict[int, int]) -> dict[str, Array]:
    rows = {}
    for key, (at, built) in record.built.items():
        rows[key] = np.full(len(record.levels), GONE)
        rows[key][at] = built.rows(row_of)
    return rows


def _standing_limits(levels: Levels, rows: dict[str, Array]) -> Levels:
    limits = {key: np.where(rows.get(key, GONE) != GONE, limit, np.nan) for key, limit in levels.limits.items()}
    company = {key: limit for key, limit in levels.company_limits.items() if rows[key][COMPANY_WIDE] != GONE}
    return replace(levels, limits=limits, company_limits=company)
