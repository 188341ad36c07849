"""Writes a large organisation's program straight into arrays.

Building a Pyomo model of 10,000 levels and reading it back takes nearly as long as IPOPT does. The formulas here are
the same ones, so the program is too, and the Pyomo model is built only if a message has to name a part of it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from operator import ge, le
from typing import Any

import numpy as np
from scipy import sparse

from wfopt._core.arrays import Array, sums
from wfopt._model.levels import Plan
from wfopt._model.organization import Organization, for_a_steady_state
from wfopt._solver.derivatives import NonlinearTerms, TermGroup
from wfopt._solver.program import OBJECTIVE, Program
from wfopt._steady.cost import curved_families, linear_costs
from wfopt._steady.flows import Flows
from wfopt._steady.problem import Part, Staffing, natural_sizes, rows_by_level
from wfopt._steady.program import Family, constraint_families, plan_from, standalone_model, upper_bounds, vector_of

LARGE_FROM = 500  # levels


class LargeStaffing(Staffing):
    """This is the problem that `Staffing` reads from an organisation's unedited Pyomo model."""

    sense = 1

    def __init__(self, org: Organization) -> None:
        org = for_a_steady_state(org)
        levels = org._levels
        self.declared_sizes = vector_of(levels, natural_sizes(levels))
        size = len(self.declared_sizes)
        columns = plan_from(levels, np.arange(size))
        variables: list[Any] = [_LinearArray.of_variables(at, size) for at in columns]
        flows = Flows(levels, Plan(*variables))
        families = dict(constraint_families(flows))
        self.program = _program(flows, columns, list(families.values()))
        self.is_own_row = np.ones(self.program.row_count, dtype=bool)

        rows, first = {}, 0
        for key, family in families.items():
            rows[key] = rows_by_level(levels, key, family.level, first + np.arange(len(family.level)))
            first += len(family.level)
        self.parts = [Part(name="wfopt", organization=org, levels=levels, columns=slice(0, size), rows=rows)]

    @cached_property
    def _in_pyomo(self) -> Staffing:
        return Staffing(standalone_model(self.parts[0].organization))

    @cached_property
    def variables(self) -> list[Any]:  # type: ignore[override]
        return self._in_pyomo.variables

    @cached_property
    def constraints(self) -> list[Any]:  # type: ignore[override]
        return self._in_pyomo.constraints

    def minimises_cost(self) -> bool:
        return True

    def _values(self) -> Array:
        return np.zeros(self.program.size)


def _program(flows: Flows, columns: Plan, families: list[Family]) -> Program:
    """Collect the constraints and the cost of flows that are made of linear arrays."""
    amounts: list[Any] = [family.amount for family in families]
    entries = sparse.vstack([amount.coefficients for amount in amounts], format="csr").sorted_indices().tocoo()
    entries.eliminate_zeros()
    constants, counts = np.concatenate([amount.constants for amount in amounts]), [len(f.level) for f in families]
    lower = np.repeat([-np.inf if family.relation is le else family.bound for family in families], counts)
    upper = np.repeat([np.inf if family.relation is ge else family.bound for family in families], counts)

    cost: Any = linear_costs(flows).sum()
    curved = [family for family in curved_families(flows.levels) if len(family.level)]
    groups = [
        TermGroup(formula, np.column_stack([columns.ready[at], columns.promotions[at]]), constant[:, None])
        for at, _, formula, constant in curved
    ]
    weights = np.concatenate([np.zeros(0), *(family.weight for family in curved)])
    most = vector_of(flows.levels, upper_bounds(flows.levels))
    return Program(
        lower=np.zeros(len(most)),
        upper=most,
        row_lower=lower - constants,
        row_upper=upper - constants,
        row_constants=np.abs(constants),
        row=entries.row.astype(int),
        column=entries.col.astype(int),
        coefficient=entries.data,
        linear_cost=cost.coefficients.toarray()[0],
        offset=float(cost.constants[0]),
        terms=NonlinearTerms(groups, np.ones(len(most))),
        term_row=np.full(len(weights), OBJECTIVE),
        term_weight=weights,
        term_is_convex=np.ones(len(weights), dtype=bool),
    )


@dataclass(frozen=True, eq=False)
class _LinearArray:
    """Stands for `coefficients · x + constants`, with as much of a NumPy array's arithmetic as the formulas use.

    An array of Pyomo expressions makes an object for each entry and operation. This makes one for all the entries.
    """

    coefficients: Any
    constants: Array

    __array_ufunc__ = None  # NumPy then leaves `array * self` to the methods below.

    @classmethod
    def of_variables(cls, columns: Array, variable_count: int) -> _LinearArray:
        """Make the array whose entries are the variables in these columns."""
        return cls(sparse.eye_array(variable_count, format="csr")[columns], np.zeros(len(columns)))

    def __getitem__(self, index: Any) -> _LinearArray:
        at = np.arange(len(self.constants))[index]
        return _LinearArray(self.coefficients[at], self.constants[at])

    def __add__(self, other: _LinearArray | Array | float) -> _LinearArray:
        if isinstance(other, _LinearArray):
            return _LinearArray(self.coefficients + other.coefficients, self.constants + other.constants)
        return _LinearArray(self.coefficients, self.constants + other)

    def __mul__(self, factor: Array | float) -> _LinearArray:
        scale = sparse.diags_array(np.full(len(self.constants), factor, dtype=float), format="csr")
        return _LinearArray(scale @ self.coefficients, factor * self.constants)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: _LinearArray | Array | float) -> _LinearArray:
        return self + -1 * other

    def __truediv__(self, divisor: Array | float) -> _LinearArray:
        return self * (1 / divisor)

    def sum(self, axis: int = -1, *, keepdims: bool = True) -> _LinearArray:
        """Add up the entries into an array of one. There is only one axis, and it is always kept."""
        return self.summed_by(np.zeros(len(self.constants), dtype=int), 1)

    def summed_by(self, group: Array, count: int) -> _LinearArray:
        """Add up the entries within each of `count` groups."""
        members = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), (count, len(group)))
        return _LinearArray(members @ self.coefficients, sums(group, self.constants, count))
