"""Has the simulator replay a plan, and works its costs out in finer steps until the two agree."""

from __future__ import annotations

from wfopt._model.forecast import Forecast
from wfopt._roadmap.cost import CostParts
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.pool import FINEST_STEPS
from wfopt._roadmap.request import MOST_STEPS
from wfopt._roadmap.size import fine_enough
from wfopt._roadmap.solution import CostedPlan
from wfopt._simulation.check import Verification
from wfopt._simulation.yearly_check import COST_TOLERANCE, Claims, Leeway, YearlyCheck

COARSE = COST_TOLERANCE / 2  # A cost this far from the simulator's still passes, but is worth finer steps.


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
