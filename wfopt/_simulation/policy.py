"""The policies of the paper's section 4.1 keep every level's headcount constant."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._organization.levels import Levels
from wfopt._organization.population import Population
from wfopt._simulation.staff import Staff

# A run is refused if its levels times its steps, or its steps alone, exceed these.
_MOST_LEVEL_STEPS = 50_000_000
_MOST_STEPS = 400_000


def rate_caps(levels: Levels) -> Array:
    return np.nan_to_num(levels.limits["max_promotion_rate"])


def promote_from_within(levels: Levels, leavers: Array, capacity: Array, internal_share: Array) -> Array:
    """Fill `internal_share` of each level's openings by promotion, as in (35). Return the people on each move.

    Where the model gives paths, their usual shares and their caps hold too.
    """
    paths = levels.paths
    if not paths.are_given:
        return levels.moves.fill(leavers, internal_share[levels.moves.target], capacity=capacity)
    most = paths.most_promoted(paths.limits, levels.headcount)
    return levels.moves.fill(leavers, paths.usual_shares(1 / internal_share), capacity=capacity, most=most)


def refuse_long_run(steps: float, cells: int) -> None:
    if steps > _MOST_STEPS or steps * cells > _MOST_LEVEL_STEPS:
        raise InputError(f"{steps:,.0f} time steps are too many for this model. Ask for fewer years or a longer step.")


class ConstantHeadcount:
    """This policy replaces permanent staff as they leave, up to `headcount`, which by default is that of the start."""

    def __init__(
        self,
        levels: Levels,
        start: Population,
        internal_share: Array,
        step: float,
        steps: int,
        headcount: Array | None = None,
    ) -> None:
        self.staff = Staff(levels.attrition, levels.min_years, levels.wages, start, step, steps)
        self._levels, self._internal_share, self._caps = levels, internal_share, rate_caps(levels)
        self._headcount = self.staff.headcount if headcount is None else headcount

    def advance(self) -> tuple[Array, Array]:
        """Take one step, and return its arrivals by level and its promotions by move, in people a year."""
        leavers = np.maximum(self.staff.arrivals_to_reach(self._headcount), 0)
        capacity = self.staff.capacity(self._caps, leavers, replaced=True)
        moves = promote_from_within(self._levels, leavers, capacity, self._internal_share)
        promotions = self._levels.moves.out_of(moves)
        self.staff.advance(leavers + promotions, promotions)
        return leavers + promotions, moves
