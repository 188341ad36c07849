"""Works out the cost and the faults of a plan that the user gives."""

from __future__ import annotations

from os import PathLike

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._errors import InfeasibleError, InputError
from wfopt._inputs.plan_file import Choices, read_plan
from wfopt._organization.absent import for_a_steady_state
from wfopt._organization.columns import is_share
from wfopt._organization.levels import COMPANY_WIDE, Levels
from wfopt._organization.naming import where
from wfopt._organization.organization import Organization, with_sources
from wfopt._steady_state.flows import Flows, complete_plan, least_ratio, moves_for
from wfopt._steady_state.limits import TOLERANCE, breaches
from wfopt._studies.evaluate.figures import Violation
from wfopt._studies.evaluate.result import Evaluation
from wfopt._studies.level_tables import level_table
from wfopt._studies.solve.result import Result
from wfopt._studies.steady.optimum import bare_solve
from wfopt._studies.steady.plan_table import plan_columns

# Stated promotions agree with the shares if they differ by no more than this part of them, plus half a person.
_PROMOTIONS_WITHIN = 0.01
_SENTENCES = {
    "posts_filled": "The shares{place} add up to {actual}, not 100%.",
    "p_min": "The permanent share{place} is {actual}, below p_min = {limit}: the ready pool A would be negative.",
    "temp_wage": "{actual} of the posts{place} are temporary, but the model has no temp_wage or temp_premium there.",
    "floater_wage": "{actual} of the posts{place} are floaters', but the model has no floater_wage there.",
    "no_layoffs": "More people are promoted into the posts{place} than leave them: external hires are {actual} a year.",
}


def evaluate(
    org: Organization, plan: str | PathLike[str] | pd.DataFrame | Result, *, sheet: str | None = None
) -> Evaluation:
    """Cost a plan, list the constraints that it breaks, and compare it with the optimum.

    The plan has a row per level, with shares or people, and either hiring_ratio or promotions.
    """
    org = for_a_steady_state(org)
    levels = org._levels
    choices = read_plan(plan.plan if isinstance(plan, Result) else plan, levels, sheet)
    steady = complete_plan(
        levels, choices.permanent_share, choices.floater_share, choices.temporary_share, _moves(levels, choices)
    )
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
        organization=with_sources(org, plan),
    )


def _moves(levels: Levels, choices: Choices) -> Array:
    """Work out the plan's moves.

    A hiring ratio decides the promotions into its level. Without one, the level below may state them.
    """
    ratio, stated = choices.hiring_ratio, choices.promotions
    source, target, has_staff = levels.moves.source, levels.moves.target, choices.permanent_share > 0
    if np.isnan(ratio[levels.moves.has_way_in]).all() and np.isnan(stated).all():
        choices.notes.append(f"{choices.source} has no hiring_ratio or promotions, so min_hiring_ratio is assumed.")
        ratio = np.where(levels.moves.into(has_staff[source]) > 0, least_ratio(levels), np.nan)
    by_ratio = ~np.isnan(ratio[target])
    problems = [
        f"{choices.source}: {levels.label(at)} has no hiring_ratio. Give one, or the promotions of the level below."
        for at in target[has_staff[source] & has_staff[target] & ~by_ratio & np.isnan(stated[source])]
    ]
    problems += [
        f"{choices.source}: {levels.label(at)} is the top level, so nobody is promoted out of it. Make promotions 0."
        for at in np.flatnonzero(~levels.moves.has_way_out & (stated > 0))
    ]
    if problems:
        raise InputError(problems)

    most = np.where(by_ratio, np.inf, np.nan_to_num(stated[source]))
    moves = moves_for(levels, choices.permanent_share, ratio, most=most)
    promotions = levels.moves.out_of(moves)
    if (np.abs(promotions - stated) > _PROMOTIONS_WITHIN * promotions + 0.5).any():
        choices.notes.append(
            f"{choices.source}: promotions disagrees with the shares and hiring_ratio, which were used."
        )
    return moves


def _violations(flows: Flows) -> tuple[Violation, ...]:
    """List each constraint that the flows break, with a sentence that says how."""
    violations = []
    for family, breach in breaches(flows):
        actuals = family.actual
        for at in np.flatnonzero(breach > TOLERANCE):
            unit, level = (None, None) if family.level[at] == COMPANY_WIDE else flows.levels.keys[family.level[at]]
            limit, actual = float(family.limit[at]), None if np.isnan(actuals[at]) else float(actuals[at])
            in_percent = is_share(family.key) or (family.key in _SENTENCES and family.key != "no_layoffs")
            sentence = _SENTENCES.get(family.key, "{key}{place} is {limit}, and the plan's figure is {actual}.")
            text = sentence.format(
                key=family.key,
                place=where(unit, level),
                limit=_figure_text(limit, in_percent),
                actual=_figure_text(actual, in_percent),
            )
            violations.append(
                Violation(constraint=family.key, unit=unit, level=level, limit=limit, actual=actual, sentence=text)
            )
    return tuple(violations)


def _figure_text(value: float | None, in_percent: bool) -> str:
    if value is None:
        return "unbounded"
    return f"{100 * value:.6g}%" if in_percent else f"{value:,.6g}"
