"""Levels holds an organisation as arrays with one entry per level, unit by unit and lowest level first."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, SupportsIndex

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, suggest
from wfopt._model.columns import BUDGET, COLUMNS, COSTS, DEFAULT_UNIT, ONLY_WITH_POSTS
from wfopt._model.limits import YEARLY_LIMITS, Choices, in_force
from wfopt._model.moves import Moves, Paths, tabulate_paths
from wfopt._model.naming import end_name, level_name, where
from wfopt._model.rows import Row, entry_wage

COMPANY_WIDE = -1  # in place of a level
NO_POOL = -1


@dataclass(frozen=True, eq=False)
class Wages:
    """The wage at seniority s is w(s) = entry · exp(growth · s), plus the rises of a pay scale reached by then."""

    entry: Array
    growth: Array
    rise_level: Array
    rise_year: Array
    rise: Array

    @classmethod
    def exponential(cls, entry: Array, growth: Array) -> Wages:
        return cls(entry, growth, np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Levels:
    """This holds the model as arrays with one entry for each level.

    Wages are what the employer pays, so they include the `on_costs`. A wage of zero means that this kind of staff is
    not on offer. `costs` and `limits` are by their columns' keys, with NaN where none is given. The limits are
    those of a steady state. A Forecast has a roadmap's.

    Trainees have no `posts`. Their `headcount` is more of them than a steady state can need, so that a share of it can
    stand for their number. `floater_pool` numbers the pools, and is NO_POOL elsewhere.
    """

    keys: list[tuple[str, str]]
    paths: Paths
    headcount: Array
    is_trainee: Array
    floater_pool: Array
    attrition: Array
    early_leavers: Array
    min_years: Array
    on_costs: Array
    wages: Wages
    floater_wages: Wages
    temp_wage: Array
    costs: Mapping[str, Array]
    paid_periods_per_year: float
    limits: Mapping[str, Array]
    company_limits: Mapping[str, float]
    counts: str = "people"  # or "FTE"

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def moves(self) -> Moves:
        """The promotions. A steady state has no other paths."""
        return self.paths.promotions

    @property
    def posts(self) -> Array:
        return self.headcount * ~self.is_trainee

    @cached_property
    def pools(self) -> list[Array]:
        """The positions of the levels that share floaters, pool by pool."""
        return [np.flatnonzero(self.floater_pool == pool) for pool in range(self.floater_pool.max() + 1)]

    @property
    def hires_who_stay(self) -> Array:
        """The share of external permanent hires who become arrivals."""
        return 1 - self.early_leavers

    @property
    def has_temporary(self) -> Array:
        return self.temp_wage > 0

    @property
    def has_floaters(self) -> Array:
        return self.floater_wages.entry > 0

    @cached_property
    def units(self) -> list[str]:
        return [unit for unit, _ in self.keys]

    @cached_property
    def names(self) -> list[str]:
        return [name for _, name in self.keys]

    @cached_property
    def unit_number(self) -> Array:
        """Number each level's unit, counting from 0."""
        return np.cumsum([False, *(own != following for own, following in pairwise(self.units))])

    @property
    def has_units(self) -> bool:
        return bool(self.unit_number[-1])

    def mismatch(self, unit: str | None, level: str | None) -> list[Issue]:
        """Say why no level has these names, unless one has. A name of None matches any."""
        names = [name for own_unit, name in self.keys if unit in (None, own_unit)]
        if not names:
            message, remedy = f"the model has no unit '{unit}'.", suggest(unit, dict.fromkeys(self.units))
            return [Issue("unknown_level", message, remedy, Place(column="unit", unit=unit))]
        if level is not None and level not in names:
            message = f"the model has no {level_name(None, level)}{'' if unit is None else ' there'}."
            place = Place(column="level", unit=unit, level=level)
            return [Issue("unknown_level", message, suggest(level, dict.fromkeys(names)), place)]
        return []

    def place(self, position: SupportsIndex, column: str | None = None) -> Place:
        """Give a level as the place of an issue."""
        unit, level = self.keys[position]
        return Place(column=column, unit=None if unit == DEFAULT_UNIT else unit, level=level)

    def some_of(self, positions: Sequence[int] | Array) -> str:
        """Name the first of these levels, and count the others."""
        return self.label(positions[0]) + (f" and {len(positions) - 1:,} more" if len(positions) > 1 else "")

    def label(self, position: SupportsIndex) -> str:
        return level_name(*self.keys[position])

    def ends(self, path: SupportsIndex) -> tuple[str, str, str]:
        """Give a path's unit and level of departure, and the name of its destination."""
        unit, level = self.keys[self.paths.source[path]]
        return unit, level, end_name(*self.keys[self.paths.target[path]])

    def path_between(self, source: tuple[str, str], target: tuple[str, str]) -> int | None:
        """Find the number of the path between the levels with these keys, if there is one."""
        return self.paths.position.get((self._position[source], self._position[target]))

    @cached_property
    def _position(self) -> dict[tuple[str, str], int]:
        return {key: at for at, key in enumerate(self.keys)}

    def path_label(self, path: SupportsIndex) -> str:
        return where(*self.ends(path)).removeprefix(" on ")


def tabulate(
    rows: Sequence[Row], path_rows: Sequence[Row], paid_periods_per_year: float, company_limits: Mapping[str, float]
) -> Levels:
    """Turn validated, ordered rows into arrays, with the columns' defaults filled in."""

    is_trainee = np.array(["trainee" in row for row in rows])

    def column(key: str) -> Array:
        return without_trainees(key, column_of(rows, key, COLUMNS[key].default), is_trainee)

    keys = [(row.get("unit", DEFAULT_UNIT), row["level"]) for row in rows]
    paths = tabulate_paths(keys, path_rows)
    moves = paths.promotions
    with_on_costs = 1 + column("on_costs")
    wages = _wages(rows, column("wage_growth"), with_on_costs)
    temp_wage = temporary_wage(wages.entry, column("temp_wage"), column("temp_premium"))
    floater_wage, floater_growth = np.nan_to_num(column("floater_wage")), column("floater_wage_growth")
    floater_growth = np.where(np.isnan(floater_growth), wages.growth, floater_growth) * (floater_wage > 0)
    limits = in_force(column, Choices(temp_wage > 0, floater_wage > 0, moves.has_way_in, moves.has_way_out))
    pools = [None if "trainee" in row else row.get("floater_pool") for row in rows]
    number = {name: at for at, name in enumerate(dict.fromkeys(filter(None, pools)))}
    levels = Levels(
        keys=keys,
        paths=paths,
        headcount=column("headcount") * ~is_trainee,
        is_trainee=is_trainee,
        floater_pool=np.array([number.get(name, NO_POOL) for name in pools]),
        attrition=column("attrition"),
        early_leavers=column("early_leavers"),
        min_years=column("min_years"),
        on_costs=column("on_costs"),
        wages=wages,
        floater_wages=Wages.exponential(floater_wage * with_on_costs, floater_growth),
        temp_wage=temp_wage,
        costs={key: column(key) for key in COSTS},
        paid_periods_per_year=paid_periods_per_year,
        limits={key: limit for key, limit in limits.items() if key not in YEARLY_LIMITS},
        company_limits={key: limit for key, limit in company_limits.items() if key not in (BUDGET, *YEARLY_LIMITS)},
    )
    return replace(levels, headcount=_with_room_for_trainees(levels)) if is_trainee.any() else levels


def without_trainees(key: str, values: Array, is_trainee: Array) -> Array:
    """Take from a column's values those that mean nothing for trainees."""
    return np.where(is_trainee, np.nan, values) if key in ONLY_WITH_POSTS else values


def _with_room_for_trainees(levels: Levels) -> Array:
    """Give each level of trainees twice as many as could supply every arrival above them, or meet its min_hires."""
    moves, size, limits = levels.moves, levels.headcount.copy(), levels.limits
    per_promotion = np.exp(levels.attrition * levels.min_years) * (levels.min_years + 1 / limits["max_promotion_rate"])
    for_caps = 1 / np.where(levels.paths.limits["max_share"] > 0, levels.paths.limits["max_share"], np.inf)
    per_promotion = np.maximum(per_promotion, moves.out_of(for_caps[: len(moves)]))
    arrivals = levels.attrition * size
    for tier in moves.top_down:
        at, promotions = tier.levels, tier.totals(arrivals[moves.target[tier.moves]])
        most = np.fmax(promotions * per_promotion[at], limits["min_hires"][at] / levels.attrition[at])
        size[at] = np.where(levels.is_trainee[at], 2 * most, size[at])
        arrivals[at] = levels.attrition[at] * size[at] + promotions
    return size


def column_of(rows: Sequence[Row], key: str, default: float = np.nan) -> Array:
    return np.array([row.get(key, default) for row in rows], dtype=float)


def entry_wages(rows: Sequence[Row]) -> Array:
    """List the entry wages as the model states them, without on-costs."""
    return np.array([entry_wage(row) for row in rows], dtype=float)


def temporary_wage(entry_wage: Array, wage: Array, premium: Array) -> Array:
    """Work out the temporary wage from whichever of `wage` and `premium` is not NaN. It is zero if both are."""
    return np.nan_to_num(np.fmax(wage, entry_wage * (1 + premium)))


def _wages(rows: Sequence[Row], growth: Array, factor: Array) -> Wages:
    """Collect the entry wages, and the yearly rises that a pay scale or a top wage gives, times each level's factor."""
    rises: list[tuple[int, int, float]] = []
    for position, row in enumerate(rows):
        if scale := row.get("pay_scale"):
            rises += [(position, year, scale[year] - scale[year - 1]) for year in range(1, len(scale))]
        elif "top_wage" in row:
            step = (row["top_wage"] - row["wage"]) / row["years_to_top"]
            rises += [(position, year, step) for year in range(1, int(row["years_to_top"]) + 1)]
    level, year, rise = np.array([entry for entry in rises if entry[2] > 0], dtype=float).reshape(-1, 3).T
    level = level.astype(int)
    return Wages(entry_wages(rows) * factor, growth, level, year, rise * factor[level])


class Plan(NamedTuple):
    """A steady plan says who fills the posts of each level, and how many people move.

    The last axis of each array runs over the levels. The entries are numbers or Pyomo variables.
    """

    permanent_share: Array
    floater_share: Array
    temporary_share: Array
    promotions: Array  # people a year, out of the level
    ready: Array  # people past min_years
    moves: Array  # people a year on each of `Levels.moves`; they add up to `promotions`


BY_LEVEL = Plan._fields[:-1]


def path_keys(levels: Levels) -> list[tuple[str, ...]]:
    """List the paths as Pyomo's keys: (from_unit, from_level, to_unit, to_level)."""
    ends = zip(levels.paths.source.tolist(), levels.paths.target.tolist(), strict=True)
    return [(*levels.keys[source], *levels.keys[target]) for source, target in ends]
