"""Rounds a roadmap to whole people.

In every level and year the staff add up to the posts, and last year's staff, plus those who join, less those who
go, are this year's. Each year's flows add up to their true total, rounded, and what rounding takes from a level
one year is given back in the next. Rounding never has a level take people in while it has some to spare, and
never staffs a level without posts.
"""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._organization.levels import Levels
from wfopt._studies.roadmap.tables import FLOWS, STOCKS

_RESIDUE = 1e-9  # A count this little below a whole number of people is that number.
_LEAST_REMAINDER = 1e-6  # A smaller fraction of a person is never rounded up.
_HALF_A_PERSON = 0.5


def in_whole_people(table: pd.DataFrame, levels: Levels) -> pd.DataFrame:
    """Round a roadmap's `levels` table to whole people, keeping its layout."""
    exact = {
        name: table[name].to_numpy(float, copy=True).reshape(-1, len(levels)) for name in ("headcount", *STOCKS, *FLOWS)
    }
    _drop_misleading_fractions(exact, levels)
    whole = {name: _apportioned(exact[name], carry=name in FLOWS) for name in exact}
    whole["headcount"] = np.rint(exact["headcount"])
    for year in range(len(whole["headcount"])):
        now = {name: people[year] for name, people in whole.items()}
        np.minimum(now["floaters"], now["headcount"] + now["surplus"], out=now["floaters"])
        aim = np.maximum(now["headcount"] + now["surplus"] - now["floaters"] - now["temporary"] - now["vacant"], 0)
        if year:
            _balance(now, aim, whole["permanent"][year - 1], whole["floaters"][year - 1], levels)
        else:
            now["permanent"][:] = aim
        # What rounding leaves over goes to the kind of post that the level really has.
        spare = now["headcount"] - now["permanent"] - now["floaters"]
        is_temporary = exact["temporary"][year] > exact["vacant"][year]
        unfilled = np.maximum(spare, 0)
        minor = np.minimum(np.where(is_temporary, now["vacant"], now["temporary"]), unfilled)
        now["temporary"][:] = np.where(is_temporary, unfilled - minor, minor)
        now["vacant"][:], now["surplus"][:] = unfilled - now["temporary"], np.maximum(-spare, 0)
    return table.assign(**{name: people.ravel().astype(np.int64) for name, people in whole.items()})


def _drop_misleading_fractions(exact: dict[str, Array], levels: Levels) -> None:
    """Set to zero, in place, the fractions of a person that would seem to break a rule if they were rounded up."""
    moves = levels.moves
    taken_in = exact["external_hires"] + exact["floater_hires"] + moves.into(exact["promotions"][:, moves.source])
    spare = exact["layoffs"] + exact["surplus"]
    is_closed = (np.rint(exact["headcount"]) == 0) & (exact["surplus"] < _HALF_A_PERSON)
    takes_nobody = (is_closed & (exact["layoffs"] + taken_in < 1)) | (taken_in < np.minimum(spare, _HALF_A_PERSON))
    spares_nobody = ~takes_nobody & (spare < _HALF_A_PERSON) & (taken_in > 0)
    for name in ("external_hires", "floater_hires"):
        exact[name][takes_nobody] = 0
    exact["promotions"][:, moves.source] *= ~takes_nobody[:, moves.target]
    for name in ("layoffs", "surplus"):
        exact[name][spares_nobody] = 0
    for name in STOCKS:
        exact[name][is_closed] = 0


def _balance(now: dict[str, Array], aim: Array, permanent: Array, floaters: Array, levels: Levels) -> None:
    """Adjust the year `now` in place, so that it follows from last year's `permanent` staff and `floaters`.

    Leavers take up the difference. Where there would be fewer than none, the level has fewer people to spare, and
    only if it has none left does it hire one more.
    """

    def promoted_in() -> Array:
        return levels.moves.into(now["promotions"][levels.moves.source])

    for at in np.flatnonzero(now["promotions"] + now["layoffs"] > permanent):
        room = permanent[at] + now["external_hires"][at] + promoted_in()[at]
        now["layoffs"][at] = min(now["layoffs"][at], room)
        now["promotions"][at] = min(now["promotions"][at], room - now["layoffs"][at])
    most = permanent + now["external_hires"] + promoted_in() - now["promotions"] - now["layoffs"]
    fewer_surplus = np.clip(aim - most, 0, now["surplus"])
    aim = aim - fewer_surplus
    fewer_layoffs = np.clip(aim - most, 0, now["layoffs"])
    now["layoffs"] -= fewer_layoffs
    most += fewer_layoffs
    hires_at_all = now["external_hires"].any()
    extra = np.maximum(aim * hires_at_all - most, 0)
    now["external_hires"] += extra
    now["permanent"][:] = np.minimum(aim, most + extra)
    now["floaters"][:] = np.minimum(now["floaters"], floaters + now["floater_hires"])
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
