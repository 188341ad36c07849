"""The residue that an interior-point method leaves, such as 1e-11 of a person, is turned into exact zeros here."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import COMPANY_WIDE, Levels
from wfopt._organization.plan import BY_LEVEL, Plan
from wfopt._programs.steady.parts import Part, with_plans
from wfopt._programs.steady.vectors import vector_of
from wfopt._solver.problem import Problem
from wfopt._steady_state.flows import Flows, complete_plan, moves_for
from wfopt._steady_state.limits import TOLERANCE, breaches

# A value below this share of its natural size counts as residue. They are tried in turn, the most thorough first.
_THRESHOLDS = np.array([1e-5, 1e-6, 1e-7, 1e-8, 1e-10, 1e-12])
_TINY = 1e-300


def without_residue(problem: Problem, parts: Sequence[Part], x: Array, is_harmless: Callable[[Array], bool]) -> Array:
    """Find the most thoroughly cleaned point for which cleaning is harmless.

    Size alone does not make residue: where cleaning breaks a constraint, that unit is cleaned more gently.
    """
    program = problem.program
    unit_of = _unit_of_columns(parts, len(x))
    gentleness = np.zeros(unit_of.max() + 1, dtype=int)
    while gentleness.min() < len(_THRESHOLDS):
        thresholds = _THRESHOLDS.take(gentleness, mode="clip")[unit_of]
        cleaned = [
            _cleaned(part.levels, part.plan(x), part.plan(problem.sizes), part.plan(thresholds).ready) for part in parts
        ]
        given_up = (gentleness >= len(_THRESHOLDS))[unit_of]
        candidate = np.where(given_up, x, np.clip(with_plans(parts, cleaned, x), program.lower, program.upper))
        harmed = _harmed_columns(problem, parts, candidate) & ~given_up
        if not harmed.any() and is_harmless(candidate):
            return candidate
        if harmed.any():
            gentleness[unit_of[harmed]] += 1
        else:
            gentleness += 1
    return x


def _unit_of_columns(parts: Sequence[Part], size: int) -> Array:
    """Number each column's unit across all blocks. A move has its source's, and the user's variables one more."""
    units, first = [], 0
    for part in parts:
        number = first + part.levels.unit_number
        by_level = dict.fromkeys(BY_LEVEL, number)
        units.append(vector_of(part.levels, Plan(**by_level, moves=number[part.levels.moves.source])))
        first = number.max() + 1
    return np.concatenate([*units, np.full(size - parts[-1].columns.stop, first)])


def _harmed_columns(problem: Problem, parts: Sequence[Part], x: Array) -> Array:
    """Mark the columns that take part in a constraint or limit that `x` breaks."""
    program, broken = problem.program, problem.audit.broken_rows(x)
    harmed = np.zeros(program.size, dtype=bool)
    harmed[program.jacobian_column[broken[program.jacobian_row]]] = True
    for part in parts:
        for family, breach in breaches(Flows(part.levels, part.plan(x))):
            at = family.at(part.levels)[breach > TOLERANCE / 2]
            harmed[part.columns][slice(None) if COMPANY_WIDE in at else at] = True
    return harmed


def _cleaned(levels: Levels, plan: Plan, size: Plan, threshold: Array) -> Plan:
    """Set to zero the shares, moves and hires that are below `threshold` times their natural size."""
    shares = np.array([plan.permanent_share, plan.floater_share, plan.temporary_share])
    shares[shares < threshold] = 0
    largest = shares.argmax(axis=0), np.arange(len(levels))
    shares[largest] = 0
    shares[largest] = 1 - shares.sum(axis=0)
    permanent, floater, temporary = shares

    # Where next to nobody is hired, promotions rise to fill every vacancy.
    flows = Flows(levels, plan)
    source, target = levels.moves.source, levels.moves.target
    cap = levels.paths.most_promoted(levels.paths.limits, levels.headcount * permanent)
    most = np.minimum(np.where((flows.external_hires < threshold * flows.arrivals)[target], np.inf, plan.moves), cap)
    most[(plan.moves < threshold[source] * size.moves) | (permanent[source] == 0)] = 0
    mix = levels.moves.shares_of_target(np.where(most > 0, np.maximum(plan.moves, _TINY), 0.0))
    moves = moves_for(levels, permanent, np.ones(len(levels)), mix=mix, most=most)
    return complete_plan(levels, permanent, floater, temporary, moves)
