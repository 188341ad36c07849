"""Works out the cost and the faults of a steady plan that the user gives."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd
from scipy import sparse

from wfopt._core.arrays import Array
from wfopt._core.issues import InfeasibleError, InputError, Issue, note, refusal, warning
from wfopt._core.words import shortened
from wfopt._inputs.plan_file import Choices, moves_beside, read_moves, read_plan
from wfopt._model.columns import is_share
from wfopt._model.levels import COMPANY_WIDE, Levels
from wfopt._model.limit_names import destination
from wfopt._model.naming import where
from wfopt._model.organization import Organization, for_a_steady_state, with_sources
from wfopt._report import wording
from wfopt._report.tables import level_table, move_table
from wfopt._report.tree import MOST_LINES, Block, Section, excess
from wfopt._steady.charts import draw_flows, draw_mix
from wfopt._steady.flows import (
    TOLERANCE,
    Flows,
    arrivals_needed,
    breaches,
    complete_plan,
    least_ratio,
    moves_for,
    with_trainees,
)
from wfopt._steady.optimum import bare_solve
from wfopt._steady.plan import SteadyPlan, plan_columns, plan_grids, steady_move_grid
from wfopt._steady.solve import Result

# Stated promotions agree with the shares if they differ by no more than this part of them, plus half a person.
_PROMOTIONS_WITHIN = 0.01
_GIVE_MOVES = "Give its moves too, as a table of from, to and people (--moves)."
# In sharing out moves, a person who is missing from a total counts this much, and one beyond a path's cap a hundredth
# of that. The dearest path costs 1.
_MISSING = 1e4

_ALSO_IN_PERCENT = ("posts_filled", "p_min", "temp_wage", "floater_wage", "max_share")
_SENTENCES = {
    "posts_filled": "The shares{place} add up to {actual}, not 100%.",
    "p_min": "The permanent share{place} is {actual}, below p_min = {limit}: the ready pool A would be negative.",
    "temp_wage": "{actual} of the posts{place} are temporary, but the model has no temp_wage or temp_premium there.",
    "floater_wage": "{actual} of the posts{place} are floaters', but the model has no floater_wage there.",
    "no_layoffs": (
        "More {counts} are promoted into the posts{place} than leave them: external hires are {actual} a year."
    ),
}


@dataclass(frozen=True)
class Violation:
    """A broken constraint. `actual` is None where the plan's figure is a ratio to nobody.

    A limit on a path is at its source, and `to` names its destination.
    """

    constraint: str
    unit: str | None
    level: str | None
    limit: float
    actual: float | None
    sentence: str
    to: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(SteadyPlan):
    """Holds the cost of a given plan and the constraints that it breaks.

    `excess` is cost / optimum − 1. The cost of an infeasible plan is the formula's, and cannot be had.

    `cost` is None if the plan uses staff that have no wage; `optimum` is None if the model is infeasible, or if
    it was left out.
    """

    _kind = "evaluation"
    _charts = (draw_mix, draw_flows)

    cost: float | None
    feasible: bool
    violations: tuple[Violation, ...]
    optimum: float | None
    excess: float | None
    _issues: tuple[Issue, ...]
    plan: pd.DataFrame
    moves: pd.DataFrame | None
    organization: Organization
    _has_no_plan: bool = False

    def _summary(self) -> list[Block]:
        """List the summary's blocks: whether the plan can be followed, its cost, what it breaks, and its figures."""
        org = self.organization
        blocks: list[Block] = [
            "This plan meets every limit." if self.feasible else "This plan is infeasible: it cannot be carried out.",
            "Its cost is undefined." if self.cost is None else f"It costs {wording.money(org, self.cost)}.",
        ]
        if self._has_no_plan:
            blocks.append("The model has no feasible plan at all; solve it to see which limits conflict.")
        if self.optimum is not None:
            blocks.append(f"The cheapest plan costs {wording.money(org, self.optimum)}.")
        if self.excess is not None:
            caveat = "" if self.feasible else ", but the plan cannot be carried out, so this cost cannot be had"
            blocks.append(f"Excess over the optimum: {excess(round(self.excess, 8))}{caveat}.")
        if self.violations:
            blocks += [Section("What it breaks", *shortened([v.sentence for v in self.violations], MOST_LINES))]
        return [*blocks, Section("The plan", *plan_grids(self.plan, org.counts), *steady_move_grid(self))]


def evaluate_steady(
    org: Organization,
    plan: str | PathLike[str] | pd.DataFrame | Result,
    sheet: str | None = None,
    moves: str | PathLike[str] | pd.DataFrame | None = None,
    *,
    with_optimum: bool = True,
) -> Evaluation:
    """Cost a steady plan and list the constraints that it breaks. Users call it through `wfopt.evaluate`."""
    org = for_a_steady_state(org)
    levels = org._levels
    choices = read_plan(plan.plan if isinstance(plan, Result) else plan, levels, sheet)
    if moves is None and levels.paths.are_given:
        moves = plan.moves if isinstance(plan, Result) else moves_beside(plan)
    is_open = np.isnan(choices.permanent_share)  # the trainees whose number is not given

    def moves_at(shares: Array) -> Array:
        given = choices._replace(permanent_share=np.where(is_open, shares, choices.permanent_share))
        return _implied_moves(levels, given) if moves is None else _stated_moves(moves, levels, given)

    shares, people = with_trainees(levels, np.ones(len(levels)), moves_at)
    steady = complete_plan(
        levels,
        np.where(is_open, shares, choices.permanent_share),
        choices.floater_share,
        choices.temporary_share,
        people,
    )
    violations = _violations(Flows(levels, steady))
    with np.errstate(all="ignore"):
        columns = plan_columns(levels, steady)
    priced = np.isfinite(columns["cost"]).all() and not any(v.constraint.endswith("_wage") for v in violations)
    cost = float(columns["cost"].sum()) if priced else None
    try:
        optimum: float | None = bare_solve(org).cost if with_optimum else None
    except InfeasibleError:
        optimum = None
    excess = None if cost is None or optimum is None else cost / optimum - 1
    return Evaluation(
        cost=cost,
        feasible=not violations,
        violations=violations,
        optimum=optimum,
        excess=excess,
        _issues=tuple(choices.notes),
        plan=level_table(levels, columns),
        moves=move_table(levels, {"people": people}),
        organization=with_sources(org, plan, moves),
        _has_no_plan=with_optimum and optimum is None,
    )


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
                counts=flows.levels.counts,
                place=where(unit, level, to),
                limit=_figure_text(limit, in_percent),
                actual=_figure_text(actual, in_percent),
            )
            violations.append(Violation(family.key, unit, level, limit, actual, text, to))
    return tuple(violations)


def _figure_text(value: float | None, in_percent: bool) -> str:
    if value is None:
        return "unbounded"
    return f"{100 * value:.6g}%" if in_percent else f"{value:,.6g}"


def _stated_moves(table: str | PathLike[str] | pd.DataFrame, levels: Levels, choices: Choices) -> Array:
    """Read the moves, and warn if the plan's own figures say something else."""
    people = read_moves(table, levels, choices.notes)
    promotions = levels.moves.out_of(people)
    by_ratio = arrivals_needed(levels, choices.permanent_share, promotions) / choices.hiring_ratio
    differs = _disagree(promotions, choices.promotions) | _disagree(levels.moves.into(people), by_ratio)
    if len(off := np.flatnonzero(differs)):
        message = (
            f"the promotions or hiring_ratio of {levels.some_of(off)} disagree with the table of moves, which was used."
        )
        choices.notes.append(warning("promotions_disagree", message, place=levels.place(off[0])).at(choices.source))
    return people


def _implied_moves(levels: Levels, choices: Choices) -> Array:
    """Work out the people a year on each promotion, or refuse a plan that leaves them open.

    This is for a plan that gives only each level's hiring ratio or promotions.
    """
    moves, has_ratios = levels.moves, not np.isnan(choices.hiring_ratio[levels.moves.has_way_in]).all()
    if len(moves) == moves.has_way_in.sum() == moves.has_way_out.sum():
        return _on_ladders(levels, choices)
    stated = choices.promotions[moves.has_way_out]
    if np.isnan(stated).all():
        return _as_usual(levels, choices, has_ratios=has_ratios)
    if np.isnan(stated).any() or (stated.any() and not has_ratios):
        raise refusal(
            "moves_needed", "it does not say which of the model's paths people take.", _GIVE_MOVES, choices.source
        )
    return _cheapest_split(levels, choices)


def _on_ladders(levels: Levels, choices: Choices) -> Array:
    """Work out the moves where no level has two ways in or out.

    A hiring ratio decides the promotions into its level. Without one, the level below may state them.
    """
    ratio, stated = choices.hiring_ratio, choices.promotions
    source, target, has_staff = levels.moves.source, levels.moves.target, choices.permanent_share > 0
    if np.isnan(ratio[levels.moves.has_way_in]).all() and np.isnan(stated).all():
        _assume(choices, "has no hiring_ratio or promotions, so min_hiring_ratio is assumed.")
        ratio = np.where(levels.moves.into(has_staff[source]) > 0, least_ratio(levels), np.nan)
    by_ratio = ~np.isnan(ratio[target])
    problems = [
        Issue(
            "missing_value",
            f"{levels.label(at)} has no hiring_ratio.",
            "Give one, or the promotions of the level below.",
            levels.place(at, "hiring_ratio"),
        ).at(choices.source)
        for at in target[has_staff[source] & has_staff[target] & ~by_ratio & np.isnan(stated[source])]
    ]
    problems += [
        Issue(
            "promoted_from_top",
            f"{levels.label(at)} is the top level, so nobody is promoted out of it.",
            "Make promotions 0.",
            levels.place(at, "promotions"),
        ).at(choices.source)
        for at in np.flatnonzero(~levels.moves.has_way_out & (stated > 0))
    ]
    if problems:
        raise InputError(problems)

    most = np.where(by_ratio, np.inf, np.nan_to_num(stated[source]))
    moves = moves_for(levels, choices.permanent_share, ratio, most=most)
    if _disagree(levels.moves.out_of(moves), stated).any():
        message = "promotions disagrees with the shares and hiring_ratio, which were used."
        choices.notes.append(note("promotions_disagree", message, place=choices.source.at(column="promotions")))
    return moves


def _as_usual(levels: Levels, choices: Choices, *, has_ratios: bool) -> Array:
    """Share each level's promotions in among its ways in as business as usual does."""
    paths, has_staff = levels.paths, choices.permanent_share > 0
    usual = paths.usual_shares(least_ratio(levels)) * has_staff[levels.moves.source]
    if not has_ratios:
        _assume(choices, "has no hiring_ratio or promotions, so the usual ones are assumed.")
        most = paths.most_promoted(paths.limits, levels.headcount * choices.permanent_share)
        return moves_for(levels, choices.permanent_share, np.ones(len(levels)), mix=usual, most=most)
    ratio, is_usual = choices.hiring_ratio, levels.moves.into(usual) > 0
    if len(open_at := np.flatnonzero(levels.moves.has_way_in & has_staff & (np.isnan(ratio) == is_usual))):
        message = f"it does not say who is promoted into {levels.some_of(open_at)}."
        raise InputError(Issue("moves_needed", message, _GIVE_MOVES, levels.place(open_at[0])).at(choices.source))
    _assume(choices, "does not say which paths people take, so the usual ones are assumed.")
    mix = levels.moves.shares_of_target(usual)
    return moves_for(levels, choices.permanent_share, np.nan_to_num(ratio, nan=np.inf), mix=mix)


def _cheapest_split(levels: Levels, choices: Choices) -> Array:
    """Find the cheapest moves that give each level its promotions out and its hiring ratio, within the paths' caps.

    Only the paths' own costs depend on this choice. It is a transportation problem, whose totals and caps may give way.
    """
    from scipy.optimize import linprog

    moves, paths, size = levels.moves, levels.paths, len(levels)
    promotions = np.nan_to_num(choices.promotions)
    promoted_in = np.nan_to_num(arrivals_needed(levels, choices.permanent_share, promotions) / choices.hiring_ratio)
    totals, count = np.concatenate([promotions, promoted_in * moves.has_way_in]), len(moves)
    rows = np.concatenate([moves.source, size + moves.target])
    adding = sparse.coo_array((np.ones(2 * count), (rows, np.tile(np.arange(count), 2))), (2 * size, count))
    price = paths.cost[:count] / (paths.cost[:count].max() or 1.0)
    cap = paths.most_promoted(paths.limits, levels.headcount * choices.permanent_share)
    # The variables are the people within each cap, those beyond it, and those who are missing from each total.
    found = linprog(
        np.concatenate([price, price + _MISSING / 100, np.full(2 * size, _MISSING)]),
        A_eq=sparse.hstack([adding, adding, sparse.eye_array(2 * size)]),
        b_eq=totals,
        bounds=np.column_stack([np.zeros(2 * count + 2 * size), np.append(cap, np.full(count + 2 * size, np.inf))]),
    )
    people = np.maximum(found.x[:count] + found.x[count : 2 * count], 0)
    if len(off := np.unique(np.flatnonzero(_disagree(adding @ people, totals)) % size)):
        message = f"no moves along the model's paths give the promotions and hiring_ratio of {levels.some_of(off)}."
        remedy = f"Mend them, or else leave them out. {_GIVE_MOVES}"
        raise InputError(Issue("promotions_disagree", message, remedy, levels.place(off[0])).at(choices.source))
    _assume(choices, "does not say which paths people take, so the cheapest that fit are assumed.")
    return people


def _disagree(people: Array, stated: Array) -> Array:
    return np.abs(people - stated) > _PROMOTIONS_WITHIN * people + 0.5


def _assume(choices: Choices, what: str) -> None:
    """Note what was assumed of the moves that a plan leaves open."""
    choices.notes.append(note("moves_assumed", f"{choices.source} {what}"))
