"""Works out who moves along which path in a plan that gives only each level's hiring ratio or promotions."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._inputs.plan_file import Choices
from wfopt._organization.levels import Levels
from wfopt._steady_state.flows import arrivals_needed, least_ratio, moves_for

# Stated promotions agree with the shares if they differ by no more than this part of them, plus half a person.
_PROMOTIONS_WITHIN = 0.01
_GIVE_MOVES = "Give its moves too, as a table of from, to and people (--moves)."
# In sharing out moves, a person who is missing from a total counts this much, and one beyond a path's cap a hundredth
# of that. The dearest path costs 1.
_MISSING = 1e4


def implied_moves(levels: Levels, choices: Choices) -> Array:
    """Work out the people a year on each promotion, or refuse a plan that leaves them open."""
    moves, has_ratios = levels.moves, not np.isnan(choices.hiring_ratio[levels.moves.has_way_in]).all()
    if len(moves) == moves.has_way_in.sum() == moves.has_way_out.sum():
        return _on_ladders(levels, choices)
    stated = choices.promotions[moves.has_way_out]
    if np.isnan(stated).all():
        return _as_usual(levels, choices, has_ratios=has_ratios)
    if np.isnan(stated).any() or (stated.any() and not has_ratios):
        raise InputError(f"{choices.source}: it does not say which of the model's paths people take. {_GIVE_MOVES}")
    return _cheapest_split(levels, choices)


def disagree(people: Array, stated: Array) -> Array:
    return np.abs(people - stated) > _PROMOTIONS_WITHIN * people + 0.5


def _on_ladders(levels: Levels, choices: Choices) -> Array:
    """Work out the moves where no level has two ways in or out.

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
    most = np.where(by_ratio, np.inf, np.nan_to_num(stated[source]))
    moves = moves_for(levels, choices.permanent_share, ratio, most=most)
    if disagree(levels.moves.out_of(moves), stated).any():
        choices.notes.append(
            f"{choices.source}: promotions disagrees with the shares and hiring_ratio, which were used."
        )
    return moves


def _as_usual(levels: Levels, choices: Choices, *, has_ratios: bool) -> Array:
    """Share each level's promotions in among its ways in as business as usual does."""
    paths, has_staff = levels.paths, choices.permanent_share > 0
    usual = paths.usual_shares(least_ratio(levels)) * has_staff[levels.moves.source]
    if not has_ratios:
        choices.notes.append(f"{choices.source} has no hiring_ratio or promotions, so the usual ones are assumed.")
        most = paths.most_promoted(paths.limits, levels.headcount * choices.permanent_share)
        return moves_for(levels, choices.permanent_share, np.ones(len(levels)), mix=usual, most=most)
    ratio, is_usual = choices.hiring_ratio, levels.moves.into(usual) > 0
    if len(open_at := np.flatnonzero(levels.moves.has_way_in & has_staff & (np.isnan(ratio) == is_usual))):
        raise InputError(
            f"{choices.source}: it does not say who is promoted into {levels.some_of(open_at)}. {_GIVE_MOVES}"
        )
    choices.notes.append(f"{choices.source} does not say which paths people take, so the usual ones are assumed.")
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
    if len(off := np.unique(np.flatnonzero(disagree(adding @ people, totals)) % size)):
        raise InputError(
            f"{choices.source}: no moves along the model's paths give the promotions and hiring_ratio of "
            f"{levels.some_of(off)}. Mend them, or else leave them out. {_GIVE_MOVES}"
        )
    choices.notes.append(
        f"{choices.source} does not say which paths people take, so the cheapest that fit are assumed."
    )
    return people
