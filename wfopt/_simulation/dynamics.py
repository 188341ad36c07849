"""Follows a workforce over time: at constant headcount, as in the paper's section 4.1, or in transition to a plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import Place, refusal
from wfopt._model.levels import Levels
from wfopt._model.population import Nobody, Population
from wfopt._simulation.staff import Staff

# A run is refused if its levels times its steps, or its steps alone, exceed these.
_MOST_LEVEL_STEPS = 50_000_000
_MOST_STEPS = 400_000

_LIFETIMES = 14  # the last cell keeps the one in a million who stay longer
_MOST_UPDATES = 5e9  # A run is refused if it updates more cells than this.
_LEAST_STEPS = 100  # A shorter run counts as this long, which also bounds the size of the grid.
_WAIT_ROUNDING = 1e-9  # A cell this many years short of min_years counts as ready.
_STEP_ROUNDING = 1e-12  # Two steps that differ by this share count as equal.

_RESIDUE = 1e-10  # Vacancies or hires below this share of the posts or arrivals are only rounding.
_TINY = 1e-200  # This keeps a divisor above zero.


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


class Upwind:
    """The paper's explicit-implicit upwind scheme (33), with the boundary value that conserves headcount.

    It holds the density of staff at the seniorities s_i = i · Δs, for i ≥ 1.
    """

    def __init__(
        self,
        levels: Levels,
        start: Population,
        internal_share: Array,
        step: float,
        steps: int,
        seniority_step: float,
    ) -> None:
        cells = int((levels.min_years + _LIFETIMES / levels.attrition).max() / seniority_step) + 2
        if cells * len(levels) * max(steps, _LEAST_STEPS) > _MOST_UPDATES:
            raise refusal(
                "too_large", "The upwind grid is too large.", "Use longer steps, fewer years or the default method."
            )
        self._levels, self._internal_share, self._caps = levels, internal_share, rate_caps(levels)
        self._step, self._width = step, seniority_step
        self._wait = np.arange(1, cells + 1) * seniority_step - levels.min_years[:, None]
        self._junior = (self._wait < -_WAIT_ROUNDING).astype(float)
        level, cell = np.divmod(np.arange(self._wait.size), cells)
        beyond = start.beyond(level, cell * seniority_step).reshape(-1, cells)
        self._density = -np.diff(beyond, append=0) / seniority_step
        self._leavers = levels.attrition * self.headcount

    @staticmethod
    def require_stable(step: float, seniority_step: float) -> None:
        if step > seniority_step * (1 + _STEP_ROUNDING):
            raise refusal(
                "bad_option",
                f"The upwind scheme is unstable with step {step:g} above seniority_step {seniority_step:g} "
                "(the CFL condition).",
                "Make the time step no longer than the seniority step.",
                Place(column="step"),
            )

    @property
    def headcount(self) -> Array:
        return self._width * self._density.sum(axis=1)

    @property
    def ready(self) -> Array:
        return self._width * np.vecdot(self._density, 1 - self._junior)

    @property
    def mean_wait(self) -> Array:
        ready = self.ready
        return self._width * np.vecdot(self._density, np.maximum(self._wait, 0)) / np.where(ready > 0, ready, np.nan)

    def beyond(self, level: Array, seniority: Array) -> Array:
        """Count the people with at least this seniority, taking cell i to span the Δs below s_i."""
        from_cell = self._width * np.cumsum(self._density[:, ::-1], axis=1)[:, ::-1]
        cell = np.minimum((seniority / self._width).astype(int), from_cell.shape[1] - 1)
        passed = np.minimum(seniority - cell * self._width, self._width)
        return from_cell[level, cell] - passed * self._density[level, cell]

    def advance(self) -> None:
        """Take one step, in which ageing is explicit and attrition and promotion are implicit."""
        ready, density, courant = self.ready, self._density, min(self._step / self._width, 1.0)
        moves = promote_from_within(self._levels, self._leavers, self._caps * ready, self._internal_share)
        promotions = self._levels.moves.out_of(moves)
        rate = (promotions / np.where(ready > 0, ready, 1))[:, None]
        moved = density * (1 - courant + self._step * rate * self._junior)
        moved[:, 0] += courant * (self._leavers + promotions)
        moved[:, 1:] += courant * density[:, :-1]
        moved[:, -1] += courant * density[:, -1]
        self._density = moved / (1 + self._step * (self._levels.attrition[:, None] + rate))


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
        raise refusal(
            "too_large",
            f"{steps:,.0f} time steps are too many for this model.",
            "Ask for fewer years or a longer step.",
        )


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
