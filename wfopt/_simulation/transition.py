"""In a transition, the workforce takes up a plan's flows while nobody is laid off."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._model.levels import Levels
from wfopt._model.population import Nobody, Population
from wfopt._simulation.dynamics import ConstantHeadcount, rate_caps
from wfopt._simulation.staff import Staff

_RESIDUE = 1e-10  # Vacancies or hires below this share of the posts or arrivals are only rounding.
_TINY = 1e-200  # This keeps a divisor above zero.


class Target(NamedTuple):
    """A target holds the plan's arrivals and moves a year, and its flexible staff."""

    arrivals: Array
    moves: Array
    floaters: Array
    temporary: Array


class Moment(NamedTuple):
    """A moment holds each level's staff and their pay at the end of a step, and the flows during it."""

    permanent: Array
    floaters: Array
    temporary: Array
    ready: Array
    pay: Array
    promotions: Array
    external_hires: Array
    floater_hires: Array
    moves: Array


def _moment(
    levels: Levels, staff: Staff, floaters: Staff | None, arrivals: Array, moves: Array, floater_hires: Array
) -> Moment:
    """Record the staff after a step, with temporary staff in the open posts wherever they are on offer."""
    floating = floaters.headcount if floaters else np.zeros(len(levels))
    vacant = levels.headcount - staff.headcount - floating
    temporary = np.where((vacant > _RESIDUE * levels.headcount) & levels.has_temporary, vacant, 0.0)
    pay = staff.payroll() + temporary * levels.temp_wage + (floaters.payroll() if floaters else 0)
    hires = arrivals - levels.moves.into(moves)
    hires = np.where(hires > _RESIDUE * arrivals, hires / (1 - levels.early_leavers), 0.0)
    return Moment(
        permanent=staff.headcount,
        floaters=floating,
        temporary=temporary,
        ready=staff.ready,
        pay=pay,
        promotions=levels.moves.out_of(moves),
        external_hires=hires,
        floater_hires=floater_hires,
        moves=moves,
    )


class Baseline:
    """Today's permanent headcount is kept, promoting from within where possible.

    Surplus staff are not replaced, and spare posts that no temporary staff can take are filled.
    """

    def __init__(self, levels: Levels, today: Population, internal_share: Array, step: float, steps: int) -> None:
        self._levels, self._none = levels, np.zeros(len(levels))
        staff_today = today.beyond(np.arange(len(levels)), self._none)
        kept = np.where(levels.has_temporary, np.minimum(staff_today, levels.headcount), levels.headcount)
        self._policy = ConstantHeadcount(levels, today, internal_share, step, steps, kept)
        self.today = _moment(
            levels,
            self._policy.staff,
            None,
            arrivals=self._none,
            moves=np.zeros(len(levels.moves)),
            floater_hires=self._none,
        )

    def advance(self) -> Moment:
        arrivals, moves = self._policy.advance()
        return _moment(self._levels, self._policy.staff, None, arrivals, moves, floater_hires=self._none)


class TowardPlan:
    """This policy follows the plan's flows as far as posts and ready people allow. Flexible staff fill the rest."""

    def __init__(self, levels: Levels, today: Population, target: Target, step: float, steps: int) -> None:
        self._levels, self._target, self._caps = levels, target, rate_caps(levels)
        self._none = np.zeros(len(levels))
        self._staff = Staff(levels.attrition, levels.min_years, levels.wages, today, step, steps)
        self._floaters = None
        if target.floaters.any():
            self._floaters = Staff(levels.attrition, self._none, levels.floater_wages, Nobody(len(levels)), step, steps)
        flexible = target.floaters + target.temporary
        self._floater_share = target.floaters / np.where(flexible > 0, flexible, 1)
        # A level without flexible staff takes whatever arrivals keep its posts filled.
        self._most_arrivals = np.where(flexible > 0, target.arrivals, np.inf)

    def advance(self) -> Moment:
        """Take one step, with the permanent staff first and then the floaters."""
        levels, staff, floaters, target = self._levels, self._staff, self._floaters, self._target
        open_posts = levels.headcount - (floaters.headcount_if_idle() if floaters else 0)
        room = np.maximum(staff.arrivals_to_reach(open_posts), 0)
        capacity = staff.capacity(self._caps, room, replaced=True)
        limited = np.isfinite(self._most_arrivals)
        capacity[limited] = np.minimum(capacity, staff.capacity(self._caps, target.arrivals, replaced=False))[limited]

        share = target.moves / np.maximum(target.arrivals[levels.moves.target], _TINY)
        moves = levels.moves.fill(room, share, capacity=capacity, most=target.moves)
        promotions = levels.moves.out_of(moves)
        arrivals = np.minimum(self._most_arrivals, room + promotions)
        staff.advance(arrivals, promotions)

        floater_hires = self._none
        if floaters:
            wanted = self._floater_share * (levels.headcount - staff.headcount)
            floater_hires = np.maximum(floaters.arrivals_to_reach(wanted), 0)
            floaters.advance(floater_hires, self._none)
        return _moment(levels, staff, floaters, arrivals, moves, floater_hires)
