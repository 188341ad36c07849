"""Units in which IPOPT and HiGHS see numbers near 1."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._solver.program import OBJECTIVE, Program


class Units(NamedTuple):
    """What counts as 1 for each variable, each row and the objective."""

    columns: Array
    rows: Array
    objective: float


class Scaled:
    """The step into `units`."""

    def __init__(self, original: Program, units: Units) -> None:
        self.units = units
        self.program = replace(
            original,
            lower=original.lower / units.columns,
            upper=original.upper / units.columns,
            row_lower=original.row_lower / units.rows,
            row_upper=original.row_upper / units.rows,
            coefficient=original.coefficient * units.columns[original.column] / units.rows[original.row],
            linear_cost=original.linear_cost * units.columns / units.objective,
            offset=original.offset / units.objective,
            terms=original.terms.in_units_of(units.columns),
            term_weight=original.term_weight / np.append(units.rows, units.objective)[original.term_row],
        )

    def forward(self, x: Array) -> Array:
        return x / self.units.columns

    def solution(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """The inverse of `back`."""
        return self.forward(x), multipliers * self.units.rows / self.units.objective

    def back(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        return x * self.units.columns, multipliers * self.units.objective / self.units.rows


def choose_units(program: Program, sizes: Array, values: Array) -> Units:
    """Each row's largest coefficient becomes 1, and the objective's typical one.

    `sizes` are those of the first variables. The others take their bounds, unless those only say "large", or
    else their `values`.
    """
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    columns = np.where((reach > 0) & (reach <= 1e4), reach, np.maximum(np.abs(values), 1.0))
    columns[: len(sizes)] = sizes
    columns = np.exp2(np.round(np.log2(columns)))  # powers of two scale without rounding

    terms, costed = program.terms, np.flatnonzero(program.linear_cost)
    inside = np.clip(0.4 * columns, program.lower, program.upper)
    slopes = np.nan_to_num(program.term_weight[terms.gradient_term] * terms.at(inside)[1], posinf=0, neginf=0)
    row = np.concatenate([program.row, np.full(len(costed), OBJECTIVE), program.term_row[terms.gradient_term]])
    column = np.concatenate([program.column, costed, terms.gradient_column])
    magnitude = np.abs(np.concatenate([program.coefficient, program.linear_cost[costed], slopes]))
    magnitude *= (columns * (program.upper > program.lower))[column]
    largest = np.zeros(program.row_count + 1)
    np.maximum.at(largest, row, magnitude)
    costs = magnitude[row == OBJECTIVE]
    largest[OBJECTIVE] = costs.sum() / max(np.count_nonzero(costs), 1)
    largest[largest == 0] = 1.0
    return Units(columns, largest[:-1], float(largest[OBJECTIVE]))
