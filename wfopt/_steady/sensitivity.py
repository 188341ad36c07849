"""Works out what an error in each input would cost someone who followed the plan, and how the premium matters."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wfopt._core.issues import InputError
from wfopt._core.progress import SILENT
from wfopt._core.words import roughly
from wfopt._model.organization import Organization
from wfopt._model.overrides import multiplied
from wfopt._report.tree import Grid
from wfopt._steady.cost import level_costs
from wfopt._steady.flows import TOLERANCE, Flows, breaches, complete_plan, moves_for, promotion_capacity, with_trainees
from wfopt._steady.optimum import bare_solve
from wfopt._steady.sweep import Sweep, run_sweep

if TYPE_CHECKING:
    from wfopt._steady.solve import Result

ERROR = 0.2  # how far each input is moved, down and up, as a part of itself
_NO_LOSS = 1e-6  # the part of the cost below which a loss is within the tolerance of the solver
_MOST_LEVELS_SWEPT = 2000
_INPUTS = {
    "attrition": "Attrition",
    "wage_growth": "Rises with seniority",
    "min_years": "Least years before promotion",
    "temp_premium": "Premium for temporary staff",
    "floater_wage": "Floaters' wages",
    "hiring_cost": "Cost of hiring",
    "wage": "Permanent staff's wages",
}


class Outcome(NamedTuple):
    """Holds what happens if an input is really `factor` times the model's.

    `change` is the change in the plan's cost, or None if the model would not be valid. `loss` is the extra cost
    against the best plan for that value, or None if the plan would break a limit.
    """

    factor: float
    change: float | None
    loss: float | None


class Sensitivity(NamedTuple):
    """Holds the outcomes of one input being lower and being higher."""

    key: str
    name: str
    outcomes: list[Outcome]

    @property
    def worst_loss(self) -> float:
        return max(outcome.loss or 0.0 for outcome in self.outcomes)


class IfWrong(NamedTuple):
    """Holds the cost of `errors` in the inputs, and the `curve` of the optimum against the premium, if there is one."""

    errors: list[Sensitivity]
    curve: Sweep | None


def what_if_wrong(result: Result) -> IfWrong:
    """Solve the model again with other inputs, unless it is large or was changed in Pyomo."""
    if result.embedded or len(result.plan) > _MOST_LEVELS_SWEPT:
        return IfWrong([], None)
    return IfWrong(sensitivities(result) if result.status == "optimal" else [], _premium_curve(result.organization))


def _premium_curve(org: Organization) -> Sweep:
    """Sweep the premium for temporary staff."""
    levels, highest = org._levels, 0.6
    if levels.has_temporary.any():
        # A premium for every row must not bring temporary staff to the levels that have none.
        rows = [
            row if offered else row | {"max_temporary": 0.0}
            for row, offered in zip(org._rows, levels.has_temporary, strict=True)
        ]
        org = replace(org, _rows=tuple(rows))
        highest = float(np.clip(1.25 * (levels.temp_wage / levels.wages.entry - 1).max(), highest, 10))
    small = len(levels) <= 200
    points = [{"temp_premium": premium} for premium in np.linspace(0, highest, 25 if small else 9).tolist()]
    return run_sweep(org, points, None, SILENT, with_break_even=small)


def sensitivities(result: Result) -> list[Sensitivity]:
    """Try an error in each input that the model uses, and list the costliest first."""
    org = result.organization
    found = [
        Sensitivity(key, name, [_outcome(result, key, factor) for factor in (1 - ERROR, 1 + ERROR)])
        for key, name in _INPUTS.items()
        if any(multiplied(row, key, 2) != multiplied(row, key, 1) for row in org._rows)
    ]
    return sorted(
        found,
        key=lambda each: (-round(each.worst_loss / result.cost, 7), -max(abs(o.change or 0) for o in each.outcomes)),
    )


def _outcome(result: Result, key: str, factor: float) -> Outcome:
    """Cost the plan with one input multiplied by `factor`.

    Following the plan keeps each level's mix, and its share of hires among arrivals as far as pools and paths allow.
    """
    try:
        true = result.organization.override({key: f"x{factor}"})
    except InputError:
        return Outcome(factor, change=None, loss=None)
    levels = true._levels
    plan = result._steady
    permanent = np.where(levels.is_trainee, 1.0, plan.permanent_share)  # There are as many trainees as it takes.
    moves_at = partial(
        moves_for,
        levels,
        hiring_ratio=result.plan.hiring_ratio.fillna(np.inf).to_numpy(),
        mix=levels.moves.shares_of_target(plan.moves),
        capacity=promotion_capacity(levels, permanent, levels.limits["max_promotion_rate"]),
        most=levels.paths.most_promoted(levels.paths.limits, levels.headcount * permanent),
    )
    permanent, moves = with_trainees(levels, permanent, moves_at)
    followed = Flows(levels, complete_plan(levels, permanent, plan.floater_share, plan.temporary_share, moves))
    cost = float(level_costs(followed).sum())
    if any((breach > TOLERANCE).any() for _, breach in breaches(followed)):
        return Outcome(factor, change=cost - result.cost, loss=None)
    return Outcome(factor, change=cost - result.cost, loss=max(cost - bare_solve(true).cost, 0.0))


def sensitivity_grid(found: list[Sensitivity], cost: float) -> Grid:
    def cells(outcome: Outcome) -> list[str]:
        if outcome.change is None:
            return ["no steady state", "-"]
        change = f"{outcome.change / cost:+.1%}"
        if outcome.loss is None:
            return [change, "breaks a limit"]
        return [change, roughly(outcome.loss if outcome.loss > _NO_LOSS * cost else 0.0)]

    headers = [
        "Input",
        *(f"{figure} if {ERROR:.0%} {side}" for side in ("lower", "higher") for figure in ("Cost", "Loss")),
    ]
    return Grid(
        headers, [[each.name, *(cell for outcome in each.outcomes for cell in cells(outcome))] for each in found]
    )


def attrition_saves(found: list[Sensitivity]) -> bool:
    return any((each.outcomes[1].change or 0) < 0 for each in found if each.key == "attrition")
