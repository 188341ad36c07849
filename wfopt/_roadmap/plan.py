"""What a roadmap decides, as numbers or as Pyomo variables, and the functions that differ between the two."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._simulation.replay import YearlyDecisions

FLOWS = ("external_hires", "floater_hires", "promotions", "layoffs", "arrivals")
STOCKS = ("permanent", "ready", "floaters", "temporary", "vacant", "surplus")
BY_LEVEL = (*FLOWS, *STOCKS)
# The variables of these exist only if the model offers them.
IF_OFFERED = ("voluntary_exits", "short_time", "cut", "floaters_in", "floaters_out")
_CORNER_WIDTH = 1e-3  # of a level's size


class YearlyPlan(NamedTuple):
    """A roadmap as arrays of numbers or of Pyomo variables, with a row for each year and a column for each level."""

    # People a year, at a constant rate within the year:
    external_hires: Array
    floater_hires: Array
    promotions: Array  # out of the level
    layoffs: Array
    arrivals: Array  # the external hires who stay, and those who come along a path
    # People at the year's end:
    permanent: Array
    ready: Array  # those of the permanent staff who have served min_years
    floaters: Array
    temporary: Array
    vacant: Array
    surplus: Array  # staff who are paid without a post
    voluntary_exits: Array  # people a year
    short_time: Array  # the full-time posts' worth of hours that are given up at the year's end
    cut: Array  # the posts that are abolished by the year's end
    floaters_in: Array  # people a year who come from another level of their pool
    floaters_out: Array
    # People a year, with a column for each of `Levels.moves`. A level's moves add up to its promotions.
    moves: Array
    # Likewise for each of `Paths.redeployments`, and their sum by the level that they leave.
    redeployments: Array
    redeployed: Array
    lost: Array  # those of the redeployed who do not arrive. They are among the layoffs too.

    @property
    def shed(self) -> Array:
        """People a year who leave the level because they have no post."""
        others = self.voluntary_exits + self.redeployed - self.lost if self.redeployments.size else self.voluntary_exits
        return self.layoffs + others

    @property
    def floaters_placed(self) -> Array:
        """People a year by whom hires and moves add to the level's floaters. It may be negative."""
        return self.floater_hires + self.floaters_in - self.floaters_out

    @property
    def on_paths(self) -> Array:
        """People a year, with a column for each of `Levels.paths`."""
        return np.hstack([self.moves, self.redeployments])

    @property
    def exits(self) -> Array:
        """People a year who leave the level by the employer's decision."""
        return self.promotions + self.shed

    @property
    def decisions(self) -> YearlyDecisions:
        """Give all that the simulator is told of the plan."""
        return YearlyDecisions(*(getattr(self, name) for name in YearlyDecisions._fields))

    def apply(self, change: Callable[[Array], Array]) -> YearlyPlan:
        """Make a plan in which each array has gone through `change`."""
        return YearlyPlan(*map(change, self))


def at_start(at_end: Array, today: Array | float) -> Array:
    """Turn the values at the end of each year, or step, into those at its start."""
    return np.concatenate([np.broadcast_to(today, at_end[:1].shape), at_end[:-1]])


class Functions(NamedTuple):
    """`positive` gives max(people, 0), and is told the size of each one's level."""

    exp: Callable[[Array], Array]
    positive: Callable[[Array, Array], Array]


def rounded_positive(people: Array, level_size: Array) -> Array:
    """Give max(people, 0) with its corner rounded off, since IPOPT needs smooth functions. It errs on the high side."""
    return (people + (people**2 + (_CORNER_WIDTH * level_size) ** 2) ** 0.5) / 2


EXACT = Functions(np.exp, lambda people, _: np.maximum(people, 0))  # for the costs that are reported


AS_IN_THE_PROGRAM = Functions(np.exp, rounded_positive)  # for numbers that must meet the program's constraints
