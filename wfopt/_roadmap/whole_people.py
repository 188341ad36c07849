"""Rounds a roadmap to whole people.

In every level and year the staff add up to the posts, and last year's staff, plus those who join, less those who
go, are this year's. Each year's flows add up to their true total, rounded, and what rounding takes from a level
one year is given back in the next. Rounding never has a level take people in while it has some to spare, and
never staffs a level without posts.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._model.levels import Levels
from wfopt._model.moves import Paths
from wfopt._roadmap.figures import FLOWS, LATER_COLUMNS, STOCKS

_RESIDUE = 1e-9  # A count this little below a whole number of people is that number.
_LEAST_REMAINDER = 1e-6  # A smaller fraction of a person is never rounded up.
HALF_A_PERSON = 0.5  # Fewer people than this round to nobody.


class WholePeople(NamedTuple):
    """Holds a table of `levels`, and the people `on_paths` by year from today, in whole numbers."""

    levels: pd.DataFrame
    on_paths: Array


def people_on_paths(moves: pd.DataFrame, years: pd.DataFrame, column: str = "people") -> Array:
    """Lay a column of a table of moves out by year and path, with a row of nobody for today."""
    people = moves[column].to_numpy(float).reshape(len(years) - 1, len(moves) // (len(years) - 1))
    return np.pad(people, ((1, 0), (0, 0)))


def in_whole_people(table: pd.DataFrame, on_paths: Array, levels: Levels) -> WholePeople:
    """Round a roadmap's `levels` table and its moves to whole people, keeping their layouts."""
    paths, shape = levels.paths, (-1, len(levels))
    given = {name: table[name].to_numpy(float).reshape(shape) for name in ("headcount", "cut", *STOCKS, *FLOWS)}
    # Paid exits are rounded with the layoffs, and short time with the surplus. Those lost on a path just leave.
    exact = {name: people.copy() for name, people in given.items() if name not in LATER_COLUMNS}
    exact["layoffs"] += given["voluntary_exits"]
    exact["surplus"] += given["short_time"]
    exact["headcount"] += given["permanent"] * levels.is_trainee  # While they are rounded, each trainee has a post.
    lost = on_paths * paths.loss * given["lost"].any()
    exact["on_paths"] = on_paths - lost
    _drop_misleading_fractions(exact, paths)
    by_kind = np.split(exact.pop("on_paths"), [paths.promotion_count], axis=1)
    whole = {name: _apportioned(exact[name], carry=name in FLOWS) for name in exact}
    whole["on_paths"] = np.hstack([_apportioned(people, carry=True) for people in by_kind])
    whole["headcount"] = np.rint(exact["headcount"])
    whole |= _floaters_moved(given, levels)
    for year in range(len(whole["headcount"])):
        now = {name: people[year] for name, people in whole.items()}
        np.minimum(now["floaters"], now["headcount"] + now["surplus"], out=now["floaters"])
        aim = np.maximum(now["headcount"] + now["surplus"] - now["floaters"] - now["temporary"] - now["vacant"], 0)
        if year:
            there = whole["floaters"][year - 1] + now["floaters_in"] - now["floaters_out"]
            _balance(now, aim, whole["permanent"][year - 1], there, paths)
        else:
            now["permanent"][:] = aim
        # What rounding leaves over goes to the kind of post that the level really has.
        spare = now["headcount"] - now["permanent"] - now["floaters"]
        is_temporary = exact["temporary"][year] > exact["vacant"][year]
        unfilled = np.maximum(spare, 0)
        minor = np.minimum(np.where(is_temporary, now["vacant"], now["temporary"]), unfilled)
        now["temporary"][:] = np.where(is_temporary, unfilled - minor, minor)
        now["vacant"][:], now["surplus"][:] = unfilled - now["temporary"], np.maximum(-spare, 0)
    moved = whole.pop("on_paths")
    for part, of in (("voluntary_exits", "layoffs"), ("short_time", "surplus")):
        is_all = given[of] < _LEAST_REMAINDER * np.maximum(given["headcount"], 1)
        people = np.minimum(_apportioned(given[part], carry=part in FLOWS), whole[of])
        whole[part] = np.where(is_all & (given[part] > given[of]), whole[of], people)
        whole[of] -= whole[part]
    lost = np.minimum(_apportioned(lost, carry=True), whole["layoffs"][:, paths.source])
    moved, whole["lost"] = moved + lost, paths.out_of(lost)
    whole["trainees"] = whole["permanent"] * levels.is_trainee
    for name in ("headcount", "vacant", "temporary", "surplus"):
        whole[name][:, levels.is_trainee] = 0
    whole["cut"] = np.rint(given["headcount"] + given["cut"]) - whole["headcount"]
    whole["promotions"] = paths.promotions.out_of(moved[:, : paths.promotion_count])
    whole["redeployed"] = paths.redeployments.out_of(moved[:, paths.promotion_count :])
    columns = {name: people.ravel().astype(np.int64) for name, people in whole.items()}
    return WholePeople(table.assign(**columns), moved.astype(np.int64))


def _floaters_moved(given: dict[str, Array], levels: Levels) -> dict[str, Array]:
    """Round the moves within each pool, so that as many come as go."""
    moved = {name: np.zeros(given[name].shape) for name in ("floaters_in", "floaters_out")}
    for pool in levels.pools:
        total = np.floor(given["floaters_out"][:, pool].sum(axis=1, keepdims=True) + HALF_A_PERSON)
        for name, whole in moved.items():
            people = given[name][:, pool]
            whole[:, pool] = _apportioned(
                people * total / np.maximum(people.sum(axis=1, keepdims=True), _RESIDUE), carry=False
            )
    return moved


def _drop_misleading_fractions(exact: dict[str, Array], paths: Paths) -> None:
    """Set to zero, in place, the fractions of a person that would seem to break a rule if they were rounded up."""
    taken_in = exact["external_hires"] + exact["floater_hires"] + paths.into(exact["on_paths"])
    shed = exact["layoffs"] + exact["redeployed"]
    spare = shed + exact["surplus"]
    is_closed = (np.rint(exact["headcount"]) == 0) & (exact["surplus"] < HALF_A_PERSON)
    takes_nobody = (is_closed & (shed + taken_in < 1)) | (taken_in < np.minimum(spare, HALF_A_PERSON))
    spares_nobody = ~takes_nobody & (spare < HALF_A_PERSON) & (taken_in > 0)
    for name in ("external_hires", "floater_hires"):
        exact[name][takes_nobody] = 0
    exact["on_paths"] *= ~takes_nobody[:, paths.target]
    exact["on_paths"][:, paths.promotion_count :] *= ~spares_nobody[:, paths.redeployments.source]
    for name in ("layoffs", "surplus"):
        exact[name][spares_nobody] = 0
    for name in exact.keys() & STOCKS:
        exact[name][is_closed] = 0


def _balance(now: dict[str, Array], aim: Array, permanent: Array, floaters: Array, paths: Paths) -> None:
    """Adjust the year `now` in place, so that it follows from last year's `permanent` staff and `floaters`.

    Leavers take up the difference. Where there would be fewer than none, the level has fewer people to spare, and
    only if it has none left does it hire one more.
    """
    moved = now["on_paths"]

    def most_staff() -> Array:
        return permanent + now["external_hires"] + paths.into(moved) - paths.out_of(moved) - now["layoffs"]

    # Rounding may send away more people than a level has. The largest move out then gives one back.
    while len(short := np.flatnonzero(most_staff() < 0)):
        ways_out = moved * (paths.source == short[0])
        if ways_out.any():
            moved[ways_out.argmax()] -= 1
        else:
            now["layoffs"][short[0]] -= 1
    most = most_staff()
    fewer_surplus = np.clip(aim - most, 0, now["surplus"])
    aim = aim - fewer_surplus
    fewer_layoffs = np.clip(aim - most, 0, now["layoffs"])
    now["layoffs"] -= fewer_layoffs
    most += fewer_layoffs
    hires_at_all = now["external_hires"].any()
    extra = np.maximum(aim * hires_at_all - most, 0)
    now["external_hires"] += extra
    now["permanent"][:] = np.minimum(aim, most + extra)
    now["floaters"][:] = np.clip(floaters + now["floater_hires"], 0, now["floaters"])
    now["leavers"][:] = most + extra - now["permanent"] + floaters + now["floater_hires"] - now["floaters"]


def _apportioned(exact: Array, *, carry: bool) -> Array:
    """Round each year by the largest remainders, leaving zeros as they are.

    With `carry`, what rounding takes from a level adds to its claim in the next year.
    """
    whole, owed = np.zeros(exact.shape), np.zeros(exact.shape[1])
    for year, people in enumerate(exact):
        whole[year] = np.floor(people + _RESIDUE)
        claims = np.where(people - whole[year] > _LEAST_REMAINDER, people - whole[year] + owed, -np.inf)
        total = math.floor(people.sum() + owed.sum() + 0.5)
        rounded_down = whole[year].sum()
        most_extra = min(np.isfinite(claims).sum(), math.ceil(people.sum() - _LEAST_REMAINDER) - rounded_down)
        extra = np.clip(total - rounded_down, 0, most_extra)
        whole[year, np.argsort(-claims, kind="stable")[: int(extra)]] += 1
        if carry:
            owed += people - whole[year]
    return whole
