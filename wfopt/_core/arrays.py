"""Defines the type of an array of anything (numbers, text, Pyomo variables), and arithmetic that knows no model."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_LEAST_DECAY = 1e-200  # This stands in for a decay of zero, and gives the same result without dividing by zero.


def sums(group: Array, values: Array, count: int) -> Array:
    """Add up `values` within each of `count` groups."""
    return np.bincount(group, values, count).astype(float, copy=False)


def accumulated(decay: Array | float, time: Array | float) -> Array:
    """Compute ∫ exp(−decay · s) ds from 0 to `time`, for a decay of either sign or none."""
    decay = np.where(np.abs(decay) < _LEAST_DECAY, _LEAST_DECAY, decay)
    return -np.expm1(-decay * time) / decay
