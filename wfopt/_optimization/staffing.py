"""Where the staffing blocks of a Pyomo model lie in its Program."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.block import BlockData

from wfopt._errors import InputError
from wfopt._optimization.ipopt import Structure
from wfopt._optimization.model import RECORD, Record
from wfopt._optimization.program import Program
from wfopt._organization.levels import Array, Levels
from wfopt._organization.plan import Plan
from wfopt._steady_state.flows import Flows, all_permanent_plan, promotion_capacity, survival
from wfopt._steady_state.limits import COMPANY_WIDE, limit_families

GONE = -1


class Part(NamedTuple):
    """One staffing block. `levels` has only the limits that the user left standing."""

    name: str
    record: Record
    levels: Levels
    columns: slice
    rows: dict[str, Array]  # by key and level; GONE where absent, switched off or rewritten


class LimitRow(NamedTuple):
    """A limit of the model file, as a row of the program and at some plan."""

    row: int
    key: str
    unit: str | None
    level: str | None
    limit: float
    actual: float
    base: float


class Staffing:
    def __init__(self, model: Any) -> None:
        blocks = list(model.block_data_objects(active=True)) if isinstance(model, BlockData) else []
        records: dict[str, Record] = {block.name: getattr(block, RECORD) for block in blocks if hasattr(block, RECORD)}
        if not records:
            raise InputError("solve takes an Organization (see wfopt.load), or a Pyomo model from wfopt.build_model.")
        self.model = model
        self.program = program = Program(
            model,
            [variable for record in records.values() for array in record.variables for variable in array],
            np.concatenate([np.ravel(_natural_sizes(record.levels)) for record in records.values()]),
            [term for record in records.values() for term in record.convex_terms],
        )
        row_of = {id(constraint): row for row, constraint in enumerate(program.constraints)}
        self.parts: list[Part] = []
        self.own_columns = 0
        self.is_own_row = np.zeros(program.row_count, dtype=bool)
        for name, record in records.items():
            rows = _intact_rows(record, row_of)
            columns = slice(self.own_columns, self.own_columns + len(Plan._fields) * len(record.levels))
            self.parts.append(Part(name, record, _standing_limits(record.levels, rows), columns, rows))
            self.own_columns = columns.stop
            for family in rows.values():
                self.is_own_row[family[family != GONE]] = True

    def plans(self, x: Array) -> list[Plan]:
        values = x * self.program.scale
        return [Plan(*values[part.columns].reshape(len(Plan._fields), -1)) for part in self.parts]

    def point(self, plans: list[Plan], others: Array) -> Array:
        """The point with these plans, and the user's own variables as in `others`."""
        own = np.concatenate([np.ravel(plan) for plan in plans]) / self.program.scale[: self.own_columns]
        return np.concatenate([own, others[self.own_columns :]])

    def all_permanent(self, others: Array) -> Array:
        return self.point([all_permanent_plan(part.levels) for part in self.parts], others)

    def minimises_cost(self) -> bool:
        """Whether the objective is the staffing cost and nothing else."""
        objective = self.program.pyomo_objective
        return len(self.parts) == 1 and objective.is_minimizing() and objective.expr is self.parts[0].record.cost

    def implied_rows(self) -> Array:
        """p_min says the same as A ≥ 0 while ready_pool holds, so IPOPT need not carry both."""
        implied = np.zeros(self.program.row_count, dtype=bool)
        for part, least in zip(self.parts, self.plans(self.program.lower), strict=True):
            rows = part.rows["p_min"]
            implied[rows[(rows != GONE) & (part.rows["ready_pool"] != GONE) & (least.ready >= 0)]] = True
        return implied

    def structure(self) -> Structure:
        """Pivots (ready_pool bounds the permanent share, and the rate cap the pool), and levels in pairs."""
        program = self.program
        rows, columns, group = [], [], np.arange(program.size)
        for part, low, high in zip(self.parts, self.plans(program.lower), self.plans(program.upper), strict=True):
            column = Plan(*np.arange(program.size)[part.columns].reshape(len(Plan._fields), -1))
            group[np.array(column)] = part.columns.start + np.arange(len(part.levels)) // 2
            as_built = (np.array(low) == 0).all(axis=0) & (high.permanent_share == 1) & np.isinf(high.ready)
            as_built &= part.rows["posts_filled"] != GONE
            for key, variable in (
                ("ready_pool", column.permanent_share),
                ("max_promotion_rate", column.ready),
            ):
                if key in part.rows:
                    usable = as_built & (part.rows[key] != GONE)
                    rows.append(part.rows[key][usable])
                    columns.append(variable[usable])
        return Structure(np.concatenate(rows), np.concatenate(columns), group)

    def limit_rows(self, x: Array, wanted: Array) -> Iterator[LimitRow]:
        """The limits among the `wanted` rows."""
        for part, plan in zip(self.parts, self.plans(x), strict=True):
            for family in limit_families(Flows(part.levels, plan)):
                rows, actual = part.rows[family.key][family.level], family.actual
                for at in np.flatnonzero(wanted[rows]):
                    unit, level = None, None
                    if family.level[at] != COMPANY_WIDE:
                        unit, level = part.levels.keys[family.level[at]]
                    figures = (float(family.limit[at]), float(actual[at]), float(family.base[at]))
                    yield LimitRow(int(rows[at]), family.key, self.unit_name(part, unit), level, *figures)

    def unit_name(self, part: Part, unit: str | None) -> str | None:
        """Units are told apart by their block where a model has several."""
        if len(self.parts) == 1:
            return unit
        return part.name if unit is None else f"{part.name}/{unit}"

    def load(self, x: Array, multipliers: Array) -> None:
        """Put the solution into the model's variables, and the duals into its `dual` Suffix."""
        program = self.program
        for variable, value in zip(program.variables, (x * program.scale).tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        if not hasattr(self.model, "dual"):
            self.model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        if isinstance(self.model.dual, pyo.Suffix):
            self.model.dual.clear()
            self.model.dual.update(zip(program.constraints, self.duals(multipliers).tolist(), strict=True))

    def duals(self, multipliers: Array) -> Array:
        """Change in the model's objective per unit rise of each constraint's bound."""
        return -multipliers * self.program.objective_scale / self.program.row_scale


def _natural_sizes(levels: Levels) -> Plan:
    """The most that each variable can be, so that IPOPT works with numbers near 1."""
    ones = np.ones(len(levels))
    promotions = promotion_capacity(levels, 1.0, levels.limits["max_promotion_rate"])
    for tier in levels.tiers:
        vacancies = levels.attrition[tier + 1] * levels.headcount[tier + 1] + promotions[tier + 1]
        promotions[tier] = np.minimum(promotions[tier], vacancies)
    return Plan(ones, ones, ones, np.where(levels.is_top, 1.0, promotions), levels.headcount * survival(levels))


def _intact_rows(record: Record, row_of: dict[int, int]) -> dict[str, Array]:
    rows = {}
    for key, built in record.built.items():
        rows[key] = np.full(len(record.levels), GONE)
        rows[key][built.level] = [
            row_of.get(id(constraint), GONE) if constraint.expr is expression else GONE
            for constraint, expression in zip(built.constraints, built.expressions, strict=True)
        ]
    return rows


def _standing_limits(levels: Levels, rows: dict[str, Array]) -> Levels:
    limits = {key: np.where(rows.get(key, GONE) != GONE, limit, np.nan) for key, limit in levels.limits.items()}
    company = {key: limit for key, limit in levels.company_limits.items() if rows[key][COMPANY_WIDE] != GONE}
    return replace(levels, limits=limits, company_limits=company)
