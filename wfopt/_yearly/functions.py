"""The nonlinear functions in the roadmap's formulas, which differ between numbers and Pyomo's variables."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array

_CORNER_WIDTH = 1e-3  # of a level's size


class Functions(NamedTuple):
    """`positive` gives max(people, 0), and is told the size of each one's level."""

    exp: Callable[[Array], Array]
    positive: Callable[[Array, Array], Array]


def rounded_positive(people: Array, level_size: Array) -> Array:
    """Give max(people, 0) with its corner rounded off, since IPOPT needs smooth functions. It errs on the high side."""
    return (people + (people**2 + (_CORNER_WIDTH * level_size) ** 2) ** 0.5) / 2


EXACT = Functions(np.exp, lambda people, _: np.maximum(people, 0))  # for the costs that are reported
AS_IN_THE_PROGRAM = Functions(np.exp, rounded_positive)  # for numbers that must meet the program's constraints
