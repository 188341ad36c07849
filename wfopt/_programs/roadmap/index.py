"""The cells in which a variable exists or a constraint holds, as NumPy positions and as Pyomo keys."""

from __future__ import annotations

from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._programs.blocks import path_keys
from wfopt._yearly.horizon import Horizon

Relations = dict[Any, Any]  # Pyomo's equations or inequalities, by key


class Index:
    """Some cells of a table by year and level: those `where` a mask is true, or all of them.

    `values[index.at]` picks them. Their keys are (unit, level, year). In a table `by_step`, the rows are the steps of
    the years, and the step's number follows in the key.
    """

    def __init__(self, horizon: Horizon, where: Array | bool = True, *, by_step: bool = False) -> None:
        steps = horizon.steps if by_step else 1
        self.shape = (len(horizon.forecast) * steps, len(horizon.levels))
        self.at = np.nonzero(np.broadcast_to(where, self.shape))
        year, within = np.divmod(self.at[0], steps)
        self.keys = level_keys(horizon, year, self.at[1])
        if by_step:
            self.keys = [(*key, step) for key, step in zip(self.keys, (within + 1).tolist(), strict=True)]

    def equal(self, left: Array, right: Array) -> Relations:
        """Equate two arrays, each of which is either the whole table or has an entry for each cell."""
        return {key: one == other for key, one, other in self._cells(left, right)}

    def at_most(self, left: Array, right: Array) -> Relations:
        return {key: one <= other for key, one, other in self._cells(left, right)}

    def _cells(self, left: Array, right: Array) -> Any:
        sides = (side[self.at] if side.ndim == 2 else side for side in (left, right))
        return zip(self.keys, *(side.tolist() for side in sides), strict=True)


def yearly_path_keys(horizon: Horizon, year: Array, path: Array) -> list[tuple[Any, ...]]:
    """Turn positions into the keys (from_unit, from_level, to_unit, to_level, year)."""
    ends, labels = path_keys(horizon.levels), horizon.forecast.years[1:][year].tolist()
    return [(*ends[position], label) for position, label in zip(path.tolist(), labels, strict=True)]


def level_keys(horizon: Horizon, year: Array, level: Array) -> list[tuple[Any, ...]]:
    """Turn positions into the keys (unit, level, year)."""
    return horizon.keys[year, level].tolist()
