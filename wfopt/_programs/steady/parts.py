"""The staffing blocks of a Pyomo model are located here among the columns and rows of its program."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import COMPANY_WIDE, Levels
from wfopt._organization.limits import PATH_LIMITS
from wfopt._organization.organization import Organization
from wfopt._organization.plan import Plan
from wfopt._programs.blocks import GONE
from wfopt._programs.steady.model import Record
from wfopt._programs.steady.vectors import plan_from, vector_of


class Part(NamedTuple):
    """A part is one staffing block. Its `levels` have only the limits that the user left standing."""

    name: str
    organization: Organization
    levels: Levels
    columns: slice
    rows: dict[str, Array]  # by key, and level or path; GONE where absent, switched off or rewritten

    def plan(self, x: Array) -> Plan:
        return plan_from(self.levels, x[self.columns])


def locate(records: Mapping[str, Record], constraints: Sequence[Any]) -> list[Part]:
    """Find each block's columns and rows. The blocks' variables are the program's first columns, block after block."""
    row_of = {id(constraint): row for row, constraint in enumerate(constraints)}
    parts, first = [], 0
    for name, record in records.items():
        rows = _intact_rows(record, row_of)
        columns = slice(first, first + len(vector_of(record.levels, record.variables)))
        first = columns.stop
        levels = _standing_limits(record.levels, rows)
        parts.append(Part(name=name, organization=record.organization, levels=levels, columns=columns, rows=rows))
    return parts


def with_plans(parts: Sequence[Part], plans: Sequence[Plan], others: Array) -> Array:
    """Make the point that has these plans, and the user's own variables as in `others`."""
    own = np.concatenate([vector_of(part.levels, plan) for part, plan in zip(parts, plans, strict=True)])
    return np.concatenate([own, others[len(own) :]])


def rows_by_level(levels: Levels, key: str, at: Array, rows: Array) -> Array:
    """Lay a family's rows out by level, or by path if it limits paths, with GONE wherever it is not `at`."""
    laid_out = np.full(len(levels.paths if key in PATH_LIMITS else levels), GONE)
    laid_out[at] = rows
    return laid_out


def _intact_rows(record: Record, row_of: dict[int, int]) -> dict[str, Array]:
    """Find the row of each constraint that is still as it was built, by key and level."""
    return {key: rows_by_level(record.levels, key, at, built.rows(row_of)) for key, (at, built) in record.built.items()}


def _standing_limits(levels: Levels, rows: dict[str, Array]) -> Levels:
    """Drop the limits whose constraints the user has switched off or rewritten."""

    def standing(limits: Mapping[str, Array]) -> dict[str, Array]:
        return {key: np.where(rows.get(key, GONE) != GONE, limit, np.nan) for key, limit in limits.items()}

    company = {key: limit for key, limit in levels.company_limits.items() if rows[key][COMPANY_WIDE] != GONE}
    paths = replace(levels.paths, limits=standing(levels.paths.limits))
    return replace(levels, limits=standing(levels.limits), company_limits=company, paths=paths)
