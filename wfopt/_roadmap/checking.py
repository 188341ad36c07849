"""Has the simulator replay a plan, and cuts a year into finer steps until the two agree, as far as size allows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Issue, refusal
from wfopt._model.forecast import Forecast
from wfopt._model.forecast_rows import LONGEST_ROADMAP
from wfopt._model.levels import Levels
from wfopt._roadmap.baseline import baseline_plan
from wfopt._roadmap.cost import CostParts
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.pool import FINEST_STEPS, Pool
from wfopt._roadmap.request import MOST_STEPS
from wfopt._roadmap.solution import CostedPlan
from wfopt._simulation.check import Verification
from wfopt._simulation.yearly_check import COST_TOLERANCE, Claims, Leeway, YearlyCheck

COARSE = COST_TOLERANCE / 2  # A cost this far from the simulator's still passes, but is worth finer steps.

_MOST_LEVEL_YEARS = 75_000  # A roadmap may have this many levels × years.
_MOST_PATH_YEARS = 225_000  # It may have this many paths × years, the steps of the ladders included.
_MOST_RISE_YEARS = 1_125_000  # It may have this many steps of pay scales × years.
_ROOM_FOR_FINER_STEPS = 3.75  # One program gets finer steps only while it is this many times within those limits.
_STEPS_IN_A_CUT, _STEPS_FOR_AN_EMPTY_POOL = 4, 8


class Check:
    """Replays the decisions alone of one block's plan and of its business as usual.

    The plan is held against the limits of the `enforced` forecast, which are those that the user left standing.
    `figures` has its costs, in finer steps than the program's if the simulator does not agree with those.
    """

    def __init__(self, figures: CostedPlan, enforced: Forecast, *, embedded: bool = False) -> None:
        self.figures, self._horizon, self._embedded = figures, figures.horizon, embedded
        self._own = self._of_program = self._replayed(enforced, figures.plan, figures.cost)
        self._baseline = self._replayed(figures.horizon.forecast, figures.baseline, figures.baseline_cost)
        steps = figures.horizon.steps if embedded else fine_enough(figures.horizon).steps
        while steps > self.figures.horizon.steps or (self._disagrees and steps < FINEST_STEPS):
            if steps == self.figures.horizon.steps:
                steps = 2 * steps if steps < MOST_STEPS else FINEST_STEPS
            self.figures = figures.in_steps(steps)
            self._own = self._own.with_costs(self.figures.cost.total)
            self._baseline = self._baseline.with_costs(self.figures.baseline_cost.total)

    @property
    def _disagrees(self) -> bool:
        return any(each.cost_errors.max() > COARSE or any(each.wrong_costs()) for each in (self._own, self._baseline))

    def program_error(self, *, by_year: bool) -> float:
        """Give the share by which the program's own cost is off: in the worst year, or else discounted."""
        errors, weights = self._of_program.cost_errors, self._horizon.weights * self._own.cost
        return float(errors.max() if by_year or not weights.any() else weights @ errors / weights.sum())

    def verdict(self, leeway: Leeway | None, *, by_year: bool = False) -> Verification:
        """Confirm both plans, or raise SolverError.

        Business as usual may break limits, and so may a plan that the user gave, which has no `leeway`. A roadmap may
        break only the rules, as far as they gave way. A user's own Pyomo model keeps its costs, so those must be right
        too: in each year, if a budget rests on them.
        """
        own, baseline, horizon = self._own, self._baseline, self._horizon
        if self._embedded and horizon.steps < MOST_STEPS and self.program_error(by_year=by_year) > COST_TOLERANCE:
            own = self._of_program
        shown = slice(horizon.forecast.shown)
        failures = [*own.wrong_costs(), *own.wrong_staff(), *(own.broken_limits(leeway) if leeway else ())]
        failures += [f"business as usual, {failure}" for failure in (*baseline.wrong_costs(), *baseline.wrong_staff())]
        cost = float(horizon.weights[shown] @ own.cost[shown])
        verification = Verification(not failures, cost, float(own.cost_errors.max()), tuple(failures))
        if self._embedded:
            verification._require(
                f"If only costs differ, build the model with steps_a_year={2 * horizon.steps}. "
                "Otherwise look for a removed constraint that the dynamics need."
            )
        verification._require("Look for extreme values in these years and levels.")
        return verification

    def _replayed(self, forecast: Forecast, plan: YearlyPlan, cost: CostParts) -> YearlyCheck:
        figures = plan._asdict() | {"cost": cost.total}
        claims = Claims(**{name: figures[name] for name in Claims._fields})
        return YearlyCheck(forecast, self._horizon.today, plan.decisions, claims, self._horizon.shared)


def refuse_vast(levels: Levels, years: int, scenarios: int = 1) -> None:
    """Refuse a program that is past the size limits, and name what is too many. Every scenario's years count."""
    shorter = "Ask for fewer years or a shorter look-ahead"
    past = "the look-ahead included, are past a roadmap's limits"
    if years > LONGEST_ROADMAP:
        raise refusal("too_many_years", f"{years:,} years, {past}: {LONGEST_ROADMAP} years.", f"{shorter}.")
    each = f" in each of {scenarios} scenarios" if scenarios > 1 else ""
    faults = [
        Issue(
            f"too_many_{things.split()[0]}",
            f"{count:,} {things} over {years:,} years{each}, {past}: {most:,} {things} × years.",
            f"{shorter}, or plan with at most {most // (years * scenarios):,} {things}."
            + (" The steps of the ladders count as paths." if things == "paths" else ""),
        )
        for things, (count, most) in _sizes(levels).items()
        if count * years * scenarios > most
    ]
    if faults:
        raise InputError(faults)


def can_be_finer(horizon: Horizon) -> bool:
    """Tell whether the program stays within its size limits with twice the steps a year."""
    steps = len(horizon.forecast) * horizon.steps
    fits = all(count * _ROOM_FOR_FINER_STEPS * steps <= most for count, most in _sizes(horizon.levels).values())
    return fits and 2 * horizon.steps <= MOST_STEPS


def fine_enough(horizon: Horizon, *, by_year: bool = True) -> Horizon:
    """Double the steps a year until finer ones no longer move the cost of business as usual.

    That is each year's cost, or unless `by_year` only the discounted sum, which is all that choosing a plan needs.
    """
    baseline = baseline_plan(horizon, Limits(horizon))
    payroll = ((baseline.permanent + baseline.temporary) * horizon.levels.wages.entry).sum(axis=1)
    weights = np.eye(len(payroll)) if by_year else horizon.weights

    def pay(steps: int) -> Array:
        pool = Pool(replace(horizon, steps=steps))
        return pool.pay(baseline, pool.state_of(baseline)).sum(axis=1)

    while can_be_finer(horizon):
        error = np.abs(pay(horizon.steps) - pay(3 * horizon.steps))
        if np.all(weights @ error <= COST_TOLERANCE / 4 * (weights @ payroll)):
            break
        horizon = replace(horizon, steps=2 * horizon.steps)
    return horizon


def fine_without_a_check(horizon: Horizon) -> Horizon:
    """Choose the steps of a program that will not be built again. A pool that is shed from needs short ones."""
    horizon = fine_enough(horizon)
    has_hazard = Pool(horizon).needed.hazard.any(axis=0)
    wanted = np.where(horizon.pool_may_be_overdrawn, _STEPS_FOR_AN_EMPTY_POOL, _STEPS_IN_A_CUT * horizon.may_shed)
    while horizon.steps < (wanted * has_hazard).max() and can_be_finer(horizon):
        horizon = replace(horizon, steps=2 * horizon.steps)
    return horizon


def _sizes(levels: Levels) -> dict[str, tuple[int, int]]:
    """Count the things that make a program large, each with its limit when it is multiplied by the years."""
    return {
        "levels": (len(levels), _MOST_LEVEL_YEARS),
        "paths": (len(levels.paths), _MOST_PATH_YEARS),
        "steps of pay scales": (len(levels.wages.rise), _MOST_RISE_YEARS),
    }
