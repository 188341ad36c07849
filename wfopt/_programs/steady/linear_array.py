"""A row of linear expressions that is held as one sparse matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from wfopt._arrays import Array, sums


@dataclass(frozen=True, eq=False)
class LinearArray:
    """Stands for `coefficients · x + constants`, with as much of a NumPy array's arithmetic as the formulas use.

    An array of Pyomo expressions makes an object for each entry and operation. This makes one for all the entries.
    """

    coefficients: Any
    constants: Array

    __array_ufunc__ = None  # NumPy then leaves `array * self` to the methods below.

    @classmethod
    def of_variables(cls, columns: Array, variable_count: int) -> LinearArray:
        """Make the array whose entries are the variables in these columns."""
        return cls(sparse.eye_array(variable_count, format="csr")[columns], np.zeros(len(columns)))

    def __getitem__(self, index: Any) -> LinearArray:
        at = np.arange(len(self.constants))[index]
        return LinearArray(self.coefficients[at], self.constants[at])

    def __add__(self, other: LinearArray | Array | float) -> LinearArray:
        if isinstance(other, LinearArray):
            return LinearArray(self.coefficients + other.coefficients, self.constants + other.constants)
        return LinearArray(self.coefficients, self.constants + other)

    def __mul__(self, factor: Array | float) -> LinearArray:
        scale = sparse.diags_array(np.full(len(self.constants), factor, dtype=float), format="csr")
        return LinearArray(scale @ self.coefficients, factor * self.constants)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: LinearArray | Array | float) -> LinearArray:
        return self + -1 * other

    def __truediv__(self, divisor: Array | float) -> LinearArray:
        return self * (1 / divisor)

    def sum(self, axis: int = -1, *, keepdims: bool = True) -> LinearArray:
        """Add up the entries into an array of one. There is only one axis, and it is always kept."""
        return self.summed_by(np.zeros(len(self.constants), dtype=int), 1)

    def summed_by(self, group: Array, count: int) -> LinearArray:
        """Add up the entries within each of `count` groups."""
        members = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), (count, len(group)))
        return LinearArray(members @ self.coefficients, sums(group, self.constants, count))
