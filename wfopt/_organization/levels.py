"""An organisation as arrays with one entry per level, unit by unit and lowest level first."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import SupportsIndex

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import suggest
from wfopt._organization.columns import DEFAULT_PROMOTION_RATE, DEFAULT_UNIT, LEVEL_LIMITS
from wfopt._organization.naming import level_name
from wfopt._organization.rows import Row, entry_wage

COMPANY_WIDE = -1  # in place of a level


@dataclass(frozen=True, eq=False)
class Wages:
    """w(s) = entry · exp(growth · s), plus the rises of a pay scale reached by seniority s."""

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
    """A wage of zero means that kind of staff is not on offer; a limit of NaN means no limit."""

    keys: list[tuple[str, str]]
    is_bottom: Array
    is_top: Array
    headcount: Array
    attrition: Array
    min_years: Array
    wages: Wages
    floater_wages: Wages
    temp_wage: Array
    hiring_cost: Array
    paid_periods_per_year: float
    limits: Mapping[str, Array]
    company_limits: Mapping[str, float]

    def __len__(self) -> int:
        return len(self.keys)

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
    def has_units(self) -> bool:
        return int(self.is_top.sum()) > 1

    @cached_property
    def tiers(self) -> list[Array]:
        """Positions of the levels that promote, grouped by distance from the top, highest first."""
        tiers = []
        above = np.flatnonzero(self.is_top)
        while len(above := above[~self.is_bottom[above]] - 1):
            tiers.append(above)
        return tiers

    def from_below(self, values: Array) -> Array:
        """For each level, the value of the level beneath it; zero at the bottom. Levels run along the last axis."""
        return np.where(self.is_bottom, 0.0, values[..., np.arange(-1, len(self) - 1)])

    def mismatch(self, unit: str | None, level: str | None) -> str | None:
        """Why no level has these names, with the remedy. None stands for any."""
        names = [name for own_unit, name in self.keys if unit in (None, own_unit)]
        if not names:
            return f"the model has no unit '{unit}'. {suggest(unit, dict.fromkeys(self.units))}"
        if level is not None and level not in names:
            place = level_name(None, level) + " there" * (unit is not None)
            return f"the model has no {place}. {suggest(level, dict.fromkeys(names))}"
        return None

    def some_of(self, positions: Sequence[int] | Array) -> str:
        """The first by name, and the others by their number."""
        return self.label(positions[0]) + (f" and {len(positions) - 1:,} more" if len(positions) > 1 else "")

    def label(self, position: SupportsIndex) -> str:
        return level_name(*self.keys[position])


def tabulate(rows: Sequence[Row], paid_periods_per_year: float, company_limits: Mapping[str, float]) -> Levels:
    """Arrays of validated, ordered rows, with the columns' defaults filled in."""
    used = set().union(*rows)

    def column(key: str, default: float = np.nan) -> Array:
        return column_of(rows, key, default) if key in used else np.full(len(rows), default)

    keys = [(row.get("unit", DEFAULT_UNIT), row["level"]) for row in rows]
    unit_changes = [keys[i][0] != keys[i + 1][0] for i in range(len(rows) - 1)]
    is_bottom, is_top = np.array([True, *unit_changes]), np.array([*unit_changes, True])
    wages = _wages(rows, column("wage_growth", 0.0))
    temp_wage = temporary_wage(wages.entry, column("temp_wage"), column("temp_premium"))
    floater_wage, floater_growth = column("floater_wage", 0.0), column("floater_wage_growth")
    floater_growth = np.where(np.isnan(floater_growth), wages.growth, floater_growth) * (floater_wage > 0)
    given_limits = {key: column(key) for key in LEVEL_LIMITS}
    return Levels(
        keys=keys,
        is_bottom=is_bottom,
        is_top=is_top,
        headcount=column("headcount"),
        attrition=column("attrition"),
        min_years=column("min_years", 0.0),
        wages=wages,
        floater_wages=Wages.exponential(floater_wage, floater_growth),
        temp_wage=temp_wage,
        hiring_cost=column("hiring_cost", 0.0),
        paid_periods_per_year=paid_periods_per_year,
        limits=restricting(given_limits, temp_wage > 0, floater_wage > 0, is_bottom, is_top),
        company_limits=dict(company_limits),
    )


def column_of(rows: Sequence[Row], key: str, default: float = np.nan) -> Array:
    return np.array([row.get(key, default) for row in rows], dtype=float)


def temporary_wage(entry_wage: Array, wage: Array, premium: Array) -> Array:
    """From whichever of `wage` and `premium` is not NaN; zero if both are."""
    return np.nan_to_num(np.fmax(wage, entry_wage * (1 + premium)))


def restricting(
    given: Mapping[str, Array], has_temporary: Array, has_floaters: Array, is_bottom: Array, is_top: Array
) -> dict[str, Array]:
    """The levels' limits, with NaN wherever one restricts nothing."""

    def limit(key: str, idle: float = np.nan, void: Array | bool = False) -> Array:
        return np.where((given[key] == idle) | void, np.nan, given[key])

    rate = np.nan_to_num(given["max_promotion_rate"], nan=DEFAULT_PROMOTION_RATE)
    return {
        "min_permanent": limit("min_permanent", idle=0),
        "max_permanent": limit("max_permanent", idle=1),
        "max_temporary": limit("max_temporary", idle=1, void=~has_temporary),
        "max_floater": limit("max_floater", idle=1, void=~has_floaters),
        "min_hiring_ratio": limit("min_hiring_ratio", idle=1, void=is_bottom),
        "max_hiring_ratio": limit("max_hiring_ratio", void=is_bottom),
        "max_promotion_rate": np.where(is_top, np.nan, rate),
        "max_wait": limit("max_wait", void=is_top),
    }


def _wages(rows: Sequence[Row], growth: Array) -> Wages:
    rises: list[tuple[int, int, float]] = []
    for position, row in enumerate(rows):
        if scale := row.get("pay_scale"):
            rises += [(position, year, scale[year] - scale[year - 1]) for year in range(1, len(scale))]
        elif "top_wage" in row:
            step = (row["top_wage"] - row["wage"]) / row["years_to_top"]
            rises += [(position, year, step) for year in range(1, int(row["years_to_top"]) + 1)]
    level, year, rise = np.array([entry for entry in rises if entry[2] > 0], dtype=float).reshape(-1, 3).T
    return Wages(np.array([entry_wage(row) for row in rows]), growth, level.astype(int), year, rise)
