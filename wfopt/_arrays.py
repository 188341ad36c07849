"""The type of a NumPy array of anything: numbers, flags, text or Pyomo variables."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def sums(group: Array, values: Array, count: int) -> Array:
    """The total of `values` in each of `count` groups."""
    return np.bincount(group, values, count).astype(float, copy=False)
