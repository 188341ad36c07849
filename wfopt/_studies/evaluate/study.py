"""Works out the cost and the faults of a plan that the user gives."""

from __future__ import annotations

from os import PathLike

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._errors import InfeasibleError
from wfopt._inputs.moves_file import moves_beside, read_moves
from wfopt._inputs.plan_file import Choices, read_plan
from wfopt._organization.absent import for_a_steady_state
from wfopt._organization.columns import is_share
from wfopt._organization.levels import COMPANY_WIDE, Levels
from wfopt._organization.naming import where
from wfopt._organization.organization import Organization, with_sources
from wfopt._programs.limits import destination
from wfopt._steady_state.flows import Flows, arrivals_needed, complete_plan
from wfopt._steady_state.limits import TOLERANCE, breaches
from wfopt._studies.evaluate.figures import Violation
from wfopt._studies.evaluate.moves import disagree, implied_moves
from wfopt._studies.evaluate.result import Evaluation
from wfopt._studies.level_tables import level_table, move_table
from wfopt._studies.solve.result import Result
from wfopt._studies.steady.optimum import bare_solve
from wfopt._studies.steady.plan_table import plan_columns
from wfopt._values import Caution

_ALSO_IN_PERCENT = ("posts_filled", "p_min", "temp_wage", "floater_wage", "max_share")
_SENTENCES = {
    "posts_filled": "The shares{place} add up to {actual}, not 100%.",
    "p_min": "The permanent share{place} is {actual}, below p_min = {limit}: the ready pool A would be negative.",
    "temp_wage": "{actual} of the posts{place} are temporary, but the model has no temp_wage or temp_premium there.",
    "floater_wage": "{actual} of the posts{place} are floaters', but the model has no floater_wage there.",
    "no_layoffs": "More people are promoted into the posts{place} than leave them: external hires are {actual} a year.",
}


def evaluate(
    org: Organization,
    plan: str | PathLike[str] | pd.DataFrame | Result,
    *,
    sheet: str | None = None,
    moves: str | PathLike[str] | pd.DataFrame | None = None,
) -> Evaluation:
    """Cost a plan, list the constraints that it breaks, and compare it with the optimum.

    The plan has a row per level, with shares or people, and either hiring_ratio or promotions. `moves` is a table of
    from, to and people a year. For a model with paths, a result's or a workbook's own moves are used by default.
    """
    org = for_a_steady_state(org)
    levels = org._levels
    choices = read_plan(plan.plan if isinstance(plan, Result) else plan, levels, sheet)
    if moves is None and levels.paths.are_given:
        moves = plan.moves if isinstance(plan, Result) else moves_beside(plan)
    people = implied_moves(levels, choices) if moves is None else _stated_moves(moves, levels, choices)
    steady = complete_plan(levels, choices.permanent_share, choices.floater_share, choices.temporary_share, people)
    violations = _violations(Flows(levels, steady))
    with np.errstate(all="ignore"):
        columns = plan_columns(levels, steady)
    priced = np.isfinite(columns["cost"]).all() and not any(v.constraint.endswith("_wage") for v in violations)
    cost = float(columns["cost"].sum()) if priced else None
    try:
        optimum: float | None = bare_solve(org).cost
    except InfeasibleError:
        optimum = None
    excess = None if cost is None or optimum is None else cost / optimum - 1
    return Evaluation(
        cost=cost,
        feasible=not violations,
        violations=violations,
        optimum=optimum,
        excess=excess,
        notes=tuple(choices.notes),
        plan=level_table(levels, columns),
        moves=move_table(levels, {"people": people}),
        organization=with_sources(org, plan, moves),
    )


def _stated_moves(table: str | PathLike[str] | pd.DataFrame, levels: Levels, choices: Choices) -> Array:
    """Read the moves, and warn if the plan's own figures say something else."""
    people = read_moves(table, levels, choices.notes)
    promotions = levels.moves.out_of(people)
    by_ratio = arrivals_needed(levels, choices.permanent_share, promotions) / choices.hiring_ratio
    differs = disagree(promotions, choices.promotions) | disagree(levels.moves.into(people), by_ratio)
    if differs.any():
        choices.notes.append(
            Caution(
                f"{choices.source}: the promotions or hiring_ratio of {levels.some_of(np.flatnonzero(differs))} "
                "disagree with the table of moves, which was used."
            )
        )
    return people


def _violations(flows: Flows) -> tuple[Violation, ...]:
    """List each constraint that the flows break, with a sentence that says how."""
    violations = []
    for family, breach in breaches(flows):
        actuals, positions = family.actual, family.at(flows.levels)
        for at in np.flatnonzero(breach > TOLERANCE):
            unit, level = (None, None) if positions[at] == COMPANY_WIDE else flows.levels.keys[positions[at]]
            to = destination(None, flows.levels, family.key, family.level[at])
            limit, actual = float(family.limit[at]), None if np.isnan(actuals[at]) else float(actuals[at])
            in_percent = is_share(family.key) or family.key in _ALSO_IN_PERCENT
            sentence = _SENTENCES.get(family.key, "{key}{place} is {limit}, and the plan's figure is {actual}.")
            text = sentence.format(
                key=family.key,
                place=where(unit, level, to),
                limit=_figure_text(limit, in_percent),
                actual=_figure_text(actual, in_percent),
            )
            violations.append(
                Violation(
                    constraint=family.key, unit=unit, level=level, limit=limit, actual=actual, sentence=text, to=to
                )
            )
    return tuple(violations)


def _figure_text(value: float | None, in_percent: bool) -> str:
    if value is None:
        return "unbounded"
    return f"{100 * value:.6g}%" if in_percent else f"{value:,.6g}"
