"""Arrays of anything (numbers, flags, text or Pyomo variables), and arithmetic on them that knows no model."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def sums(group: Array, values: Array, count: int) -> Array:
    """The total of `values` in each of `count` groups."""
    return np.bincount(group, values, count).astype(float, copy=False)


def accumulated(decay: Array | float, time: Array | float) -> Array:
    """∫ exp(−decay · s) ds from 0 to `time`, for a decay of either sign or none."""
    decay = np.where(np.abs(decay) < 1e-200, 1e-200, decay)
    return -np.expm1(-decay * time) / decay
