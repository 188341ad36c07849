"""Restates a program in other units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wfopt._arrays import Array
from wfopt._solver.program import Program
from wfopt._solver.units import Units


class Scaled:
    """Holds a program in `units`, and converts points and multipliers to and from them."""

    def __init__(self, original: Program, units: Units) -> None:
        self.units = units
        self.program = replace(
            original,
            lower=original.lower / units.columns,
            upper=original.upper / units.columns,
            row_lower=original.row_lower / units.rows,
            row_upper=original.row_upper / units.rows,
            row_constants=original.row_constants / units.rows,
            coefficient=original.coefficient * units.columns[original.column] / units.rows[original.row],
            linear_cost=original.linear_cost * units.columns / units.objective,
            offset=original.offset / units.objective,
            terms=original.terms.in_units_of(units.columns),
            term_weight=original.term_weight / np.append(units.rows, units.objective)[original.term_row],
        )

    def forward(self, x: Array) -> Array:
        return x / self.units.columns

    def solution(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """Convert a point and its multipliers into these units. This is the inverse of `back`."""
        return self.forward(x), multipliers * self.units.rows / self.units.objective

    def back(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        return x * self.units.columns, multipliers * self.units.objective / self.units.rows
