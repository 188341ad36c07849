"""A workforce that takes up a plan's flows while nobody is laid off."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import Levels
from wfopt._organization.population import Nobody, Population
from wfopt._simulation.policy import ConstantHeadcount, rate_caps
from wfopt._simulation.staff import Staff

_RESIDUE = 1e-10


class Target(NamedTuple):
    """Of the plan: arrivals and promotions a year, and flexible staff."""

    inflow: Array
    moves: Array
    floaters: Array
    temporary: Array


class Moment(NamedTuple):
    """Per level: the staff and their pay at the end of a step, and the flows during it."""

    permanent: Array
    floaters: Array
    temporary: Array
    ready: Array
    pay: Array
    promotions: Array
    external_hires: Array
    floater_hires: Array


def _moment(levels: Levels, staff: Staff, floaters: Staff | None, flows: tuple[Array, Array, Array]) -> Moment:
    inflow, moves, floater_hires = flows
    floating = floaters.headcount if floaters else np.zeros(len(levels))
    vacant = levels.headcount - staff.headcount - floating
    temporary = np.where((vacant > _RESIDUE * levels.headcount) & levels.has_temporary, vacant, 0.0)
    pay = staff.payroll() + temporary * levels.temp_wage + (floaters.payroll() if floaters else 0)
    hires = inflow - levels.moves.into(moves)
    hires = np.where(hires > _RESIDUE * inflow, hires, 0.0)
    return Moment(
        staff.headcount, floating, temporary, staff.ready, pay, levels.moves.out_of(moves), hires, floater_hires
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
        self.today = _moment(levels, self._policy.staff, None, (self._none, np.zeros(len(levels.moves)), self._none))

    def advance(self) -> Moment:
        inflow, moves = self._policy.advance()
        return _moment(self._levels, self._policy.staff, None, (inflow, moves, self._none))


class TowardPlan:
    """The plan's flows, cut back where posts or ready people are lacking. Flexible staff fill the rest."""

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
        self._most_inflow = np.where(flexible > 0, target.inflow, np.inf)

    def advance(self) -> Moment:
        levels, staff, floaters, target = self._levels, self._staff, self._floaters, self._target
        open_posts = levels.headcount - (floaters.headcount_if_idle() if floaters else 0)
        room = np.maximum(staff.inflow_to_reach(open_posts), 0)
        capacity = staff.capacity(self._caps, room, replaced=True)
        limited = np.isfinite(self._most_inflow)
        capacity[limited] = np.minimum(capacity, staff.capacity(self._caps, target.inflow, replaced=False))[limited]

        share = target.moves / np.maximum(target.inflow[levels.moves.target], 1e-200)
        moves = levels.moves.fill(room, share, capacity=capacity, most=target.moves)
        promotions = levels.moves.out_of(moves)
        inflow = np.minimum(self._most_inflow, room + promotions)
        staff.advance(inflow, promotions)

        floater_hires = self._none
        if floaters:
            wanted = self._floater_share * (levels.headcount - staff.headcount)
            floater_hires = np.maximum(floaters.inflow_to_reach(wanted), 0)
            floaters.advance(floater_hires, self._none)
        return _moment(levels, staff, floaters, (inflow, moves, floater_hires))
