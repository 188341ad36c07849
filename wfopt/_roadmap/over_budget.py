"""Explains a budget that cannot be met: the least budget for each year, and what else would do."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import InfeasibleError, SolverError
from wfopt._core.progress import Progress
from wfopt._core.values import Caution
from wfopt._core.words import listed
from wfopt._model.blocks import GONE
from wfopt._model.naming import under, where, year_name
from wfopt._roadmap.baseline import completed
from wfopt._roadmap.budgets import budget_conflict, least_overrun, overrun_rows
from wfopt._roadmap.finding import Found, trusting_guesses
from wfopt._roadmap.limits import NO_VACANCIES
from wfopt._roadmap.problem import RoadmapProblem
from wfopt._roadmap.request import model_of
from wfopt._solver.multistart import Search
from wfopt._solver.problem import Limit

_DIGITS = 5  # A least budget is rounded up to this many.
_RESIDUE = 2e-9  # Cash this little above a round figure, as a share, is that figure.
_MOST_YEARS = 40
_ENOUGH = "A plan within the budget was then found."


class _WayOut(NamedTuple):
    """A choice that the model does not offer, with a function that opens it."""

    name: str
    opened: Callable[[RoadmapProblem], RoadmapProblem]


def over_budget_error(found: Found, search: Search, tell: Progress, *, embedded: bool) -> InfeasibleError:
    """Build the error for a plan that overruns its budget least. It says "no plan" only if that is proved."""
    problem, x = found.problem, found.x
    overrun = overrun_rows(problem, x)
    budgets = [_with_least(problem, limit, x, overrun) for limit in problem.limits(x, problem.is_budget)]
    tell("looking for a proof that the budget cannot be met")
    conflict = budget_conflict(problem, x)
    tell("trying other ways to meet the budget")
    overrun_budgets = [limit for limit in budgets if overrun[limit.row]]
    lines = [
        *_verdict(problem, conflict),
        "A plan was found with these budgets"
        + (", and the others as they are:" if budgets != overrun_budgets else ":"),
        *listed([_least_budget(problem, limit) for limit in overrun_budgets], _MOST_YEARS),
        "What else would do:",
        *listed(list(_other_ways(problem, search, embedded=embedded))),
        *(
            f"Warning: {note}"
            for part in problem.parts
            for note in part.record.request.notes
            if isinstance(note, Caution)
        ),
    ]
    return InfeasibleError(
        "\n".join(lines),
        conflict=[limit.keys | {"limit": limit.value} for limit in conflict or overrun_budgets],
        remedy=[limit.keys | {"limit": limit.value_that_fits} for limit in overrun_budgets],
        proved=conflict is not None,
    )


def _verdict(problem: RoadmapProblem, conflict: list[Limit] | None) -> list[str]:
    if conflict is None:
        return ["The budget is not met: no plan was found within it, although nothing proves that there is none."]
    names = [limit.name for limit in problem.abridged(conflict) if limit.keys["constraint"] != "top_level"]
    return ["No plan meets the budget, as a lower bound on the cost proves. These cannot all hold:", *listed(names)]


def _with_least(problem: RoadmapProblem, limit: Limit, x: Array, overrun: Array) -> Limit:
    """Add to a budget the bound that the plan at `x` needs, rounded to the safe side."""
    program, constraint = problem.program, problem.constraints[limit.row]
    side, bound = (1, constraint.ub) if np.isfinite(program.row_upper[limit.row]) else (-1, constraint.lb)
    if not overrun[limit.row]:
        return limit._replace(value_that_fits=bound)
    needed = side * bound + program.breaches(x)[0][limit.row]
    step = 10.0 ** (math.floor(math.log10(max(abs(needed), abs(bound)))) + 1 - _DIGITS)
    rounded = math.ceil((needed - _RESIDUE * abs(needed)) / step) * step
    return limit._replace(value_that_fits=side * float(f"{rounded:.{_DIGITS + 1}g}"))


def _least_budget(problem: RoadmapProblem, limit: Limit) -> str:
    """Word one line of the list: a year of the model's budget, or a constraint from Pyomo."""
    constraint, least = problem.constraints[limit.row], f"{limit.value_that_fits:,.12g}"
    if problem.is_own_row[limit.row]:
        currency = problem.parts[0].record.request.organization.currency
        place = where(limit.keys["unit"], None) + under(limit.keys.get("scenario"))
        line = f"{year_name(limit.keys['year'])}{place}: {least} {currency}".strip()
    else:
        line = f"{limit.name}: a bound of {least}"
    given = constraint.lb if constraint.ub is None else constraint.ub
    return f"{line}, in place of {given:,.12g}"


def _other_ways(problem: RoadmapProblem, search: Search, *, embedded: bool) -> Iterator[str]:
    """Try each choice that the model does not offer, and all of them together if none is enough alone."""
    unpriced = [np.isnan(part.horizon.forecast.costs["layoff_cost"]) for part in problem.parts]
    lost_posts = [part.horizon.without_post > 0 for part in problem.parts]
    could_lay_off = any((lacking & lost).any() for lacking, lost in zip(unpriced, lost_posts, strict=True))
    ways, can_be_rebuilt = [], not embedded and problem.parts[0].horizon.shared is None
    if could_lay_off and can_be_rebuilt:  # It comes first, because it builds the program anew.
        ways.append(_WayOut("a layoff_cost (tried at 0; real layoffs are paid from the budget)", _with_free_layoffs))
    if _rows_against_vacancies(problem).any():
        ways.append(_WayOut("a vacancy_cost, so that posts may stay empty", _with_vacancies))
    if any(part.horizon.forecast.premium_is_guessed.any() for part in problem.parts):
        ways.append(_WayOut("the real temp_premium (tried at its guess)", trusting_guesses))

    outcomes = [_outcome(problem, search, [way]) for way in ways]
    for way, outcome in sorted(zip(ways, outcomes, strict=True), key=lambda tried: tried[1] != _ENOUGH):
        yield f"Give {way.name}. {outcome}"
    if len(ways) > 1 and _ENOUGH not in outcomes:
        yield f"Give all of these. {_outcome(problem, search, ways)}"
    if could_lay_off and not can_be_rebuilt:
        why = ", because the model was built in Pyomo" if embedded else ""
        yield f"A layoff_cost may help, as posts are lost. It was not tried{why}."
    if any(lost.any() for lost in lost_posts):
        yield (
            "Cut more posts in the forecast. People go evenly through a year, "
            "so a cut saves at most about half of their pay in its first year."
        )
    elif any(lacking.any() for lacking in unpriced):
        yield (
            "Cut posts in the forecast. A layoff_cost helps only then, as layoffs are for people whose posts are gone."
        )
    else:
        yield "Cut posts in the forecast."


def _outcome(problem: RoadmapProblem, search: Search, ways: list[_WayOut]) -> str:
    for way in ways:
        problem = way.opened(problem)
    try:
        least = least_overrun(problem, search)
    except (SolverError, InfeasibleError):
        return "That could not be solved, so it may or may not be enough."
    if not least.is_over_budget:
        return _ENOUGH
    overrun = overrun_rows(problem, least.optimum.x)
    first = _with_least(problem, next(problem.limits(least.optimum.x, overrun)), least.optimum.x, overrun)
    return f"That was not enough: {first.name} would still have to be {first.value_that_fits:,.12g}."


def _rows_against_vacancies(problem: RoadmapProblem) -> Array:
    rows = [row for part in problem.parts for row in part.rows.get(NO_VACANCIES, ()) if row != GONE]
    return np.isin(np.arange(problem.program.row_count), rows)


def _with_vacancies(problem: RoadmapProblem) -> RoadmapProblem:
    """Let any post stay empty. What that costs does not matter to a budget, since it is not cash."""
    program = problem.program.only(~_rows_against_vacancies(problem))
    upper = program.upper.copy()
    for part in problem.parts:
        upper[part.columns_of.vacant] = np.minimum(upper[part.columns_of.vacant], part.horizon.forecast.posts[1:])
    return problem.with_program(replace(program, upper=upper))


def _with_free_layoffs(problem: RoadmapProblem) -> RoadmapProblem:
    """Build the program again, with layoffs at no cost wherever the model gives them no price."""
    [part] = problem.parts
    forecast = part.horizon.forecast
    costs = {**forecast.costs, "layoff_cost": np.nan_to_num(forecast.costs["layoff_cost"])}
    horizon = replace(part.horizon, forecast=replace(forecast, costs=costs), temporary_allowed=np.inf)
    return RoadmapProblem(model_of(completed(horizon), part.record.request))
