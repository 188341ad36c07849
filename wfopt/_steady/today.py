"""Finds the staff from which a simulation starts: those of a table, the model's own, or those of a steady state.

Each population comes with the notes on reading it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from os import PathLike
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array, accumulated, sums
from wfopt._core.issues import InputError, Issue, note, refusal
from wfopt._inputs.headings import NAME_HEADINGS
from wfopt._inputs.totals import NAME_COLUMNS, read_keyed, settle_names
from wfopt._model.column import Column
from wfopt._model.columns import NAMES
from wfopt._model.forecast_rows import LAST_CALENDAR_YEAR
from wfopt._model.levels import Levels
from wfopt._model.organization import Organization
from wfopt._model.population import BandedPopulation, ListedPopulation, Population
from wfopt._steady.cost import junior_payroll_per_arrival, wage_when_ready
from wfopt._steady.flows import Flows, all_permanent_plan, permanent_plan, ratio
from wfopt._tables.cells import read_rows
from wfopt._tables.layout import Layout
from wfopt._tables.reading import read_table
from wfopt._tables.table import Table

PopulationSource: TypeAlias = str | PathLike[str] | pd.DataFrame

_COLUMNS = {
    "years_in_level": Column("number", "seniority", most=1000),
    "people": Column("number", "how many"),
}
_LAYOUT = Layout(
    columns={key: key for key in NAME_COLUMNS | _COLUMNS} | {"seniority": "years_in_level", "headcount": "people"},
    needed=[("level",), ("years_in_level",)],
    most_rows=2_000_000,
    names=NAMES,
    aliases=NAME_HEADINGS,
    aliases_are_newer=True,
)
# A table from `Roadmap.staff` has these columns too. Without the first, the others may mean anything and are not read.
_CARRIED = {
    "at_end_of": Column("whole", "the year whose end is today", most=LAST_CALENDAR_YEAR),
    "floaters": Column("number", "how many"),
    "posts": Column("number", "the level's"),
    "price_index": Column("number", "today's prices, as a multiple of the model's", positive=True, most=1e6),
}
_CARRIED_LAYOUT = replace(_LAYOUT, columns={**_LAYOUT.columns, **{key: key for key in _CARRIED}})
# A level's people match its posts if they differ by at most this many people, or by this share of the posts.
_PEOPLE_ROUNDING = 0.5
_SHARE_ROUNDING = 1e-3


def model_population(org: Organization) -> tuple[Population, tuple[Issue, ...]]:
    """Take the model's `today` and, at levels without one, the all-permanent steady state."""
    levels, counts = org._levels, [row.get("today") for row in org._rows]
    for at in np.flatnonzero(levels.is_trainee).tolist():
        if counts[at] is None and (people := org._rows[at]["headcount"]):
            years = max(math.ceil(levels.min_years[at]), 1)
            counts[at] = (people / years,) * years
    steady = SteadyPopulation(Flows(levels, all_permanent_plan(levels)))
    if not any(counts):
        return steady, ()
    notes = []
    if lacking := [at for at, bands in enumerate(counts) if bands is None]:
        message = f"There is no 'today' at {levels.some_of(lacking)}, so a steady, all-permanent staff stands in there."
        notes.append(note("no_today", message, place=levels.place(lacking[0], "today")))
    return BandedPopulation(levels, counts, steady), tuple(notes)


class Carried(NamedTuple):
    """Holds what an earlier roadmap leaves at the end of a `year`, beside its permanent staff.

    The arrays are by level, and `floater_pay` is in entry wages.
    """

    year: int
    posts: Array
    price_index: float
    floaters: Array
    floater_pay: Array


def any_population(
    org: Organization, initial: PopulationSource | None
) -> tuple[Population, tuple[Issue, ...], Carried | None]:
    """Read `initial`, which may have more or fewer people than posts, or else take the model's staff."""
    if initial is None:
        return *model_population(org), None
    levels, table = org._levels, read_table(initial, _CARRIED_LAYOUT)
    is_carried = "at_end_of" in table.columns
    table = table if is_carried else read_table(initial, _LAYOUT)
    level, values = _read_groups(table, levels)
    empty = np.flatnonzero(np.bincount(level, minlength=len(levels)) == 0)
    if len(empty):
        message = f"{table.source} has no row for {levels.some_of(empty)}, so nobody works there today."
        table.notes.append(note("nobody_today", message, place=levels.place(empty[0])))
    people = ListedPopulation(levels, level, values["years_in_level"], values["people"])
    return people, tuple(table.notes), _carried(table, levels, level, values) if is_carried else None


def _carried(table: Table, levels: Levels, level: Array, values: dict[str, Array]) -> Carried:
    """Take the further columns of a table from `Roadmap.staff`. Rows that were added by hand may leave them empty."""

    def one_value(key: str, rows: Array | bool, otherwise: float) -> float:
        given = np.unique(values[key][rows & ~np.isnan(values[key])])
        if len(given) > 1:
            raise table.refusal("given_twice", f"{key} is both {given[0]:g} and {given[1]:g}.", "Give one figure.", key)
        return float(given[0]) if len(given) else otherwise

    floaters = np.nan_to_num(values["floaters"])
    for index in np.flatnonzero((floaters > 0) & ~levels.has_floaters[level])[:1]:
        message = f"{levels.label(level[index])} has floaters, but no floater_wage."
        raise refusal("missing_value", message, "Give the model one.", table.place(index, "floaters"))
    pay = floaters * np.exp(levels.floater_wages.growth[level] * values["years_in_level"])
    return Carried(
        year=int(one_value("at_end_of", True, 0)),
        posts=np.array([one_value("posts", level == at, posts) for at, posts in enumerate(levels.posts)]),
        price_index=one_value("price_index", True, 1.0),
        floaters=sums(level, floaters, len(levels)),
        floater_pay=sums(level, pay, len(levels)),
    )


def given_population(
    levels: Levels, initial: PopulationSource, may_fall_short: Array | bool = False
) -> tuple[Population, tuple[Issue, ...]]:
    """Read a table of staff, who must fill the posts except at the levels that `may_fall_short`.

    A level's people are scaled to its posts if they are within rounding of them.
    """
    level, values = _read_groups(table := read_table(initial, _LAYOUT), levels)
    seniority, people = values["years_in_level"], values["people"]
    total = np.bincount(level, people, len(levels))
    rounding = np.maximum(_PEOPLE_ROUNDING, _SHARE_ROUNDING * levels.headcount)
    complete = (np.abs(total - levels.headcount) <= rounding) & (total > 0)
    falls_short = total < levels.headcount
    problems = []
    for at in np.flatnonzero(~complete & ~(falls_short & may_fall_short)):
        message = f"{levels.label(at)} has {total[at]:,.6g} {levels.counts} for {levels.headcount[at]:,.6g} posts."
        remedy = "Make the table and the model's headcount agree; or use wfopt roadmap, which takes any staff."
        if falls_short[at] and may_fall_short is not False:
            message += " Spare posts count as temporary, but it has no temp_premium or temp_wage."
            remedy = f"Give one. Or else: {remedy}"
        problems.append(Issue("staff_and_posts_differ", message, remedy, levels.place(at, "people")).at(table.source))
    if problems:
        raise InputError(problems)
    exact = np.where(complete, levels.headcount / np.where(complete, total, 1), 1.0)
    return ListedPopulation(levels, level, seniority, people * exact[level]), tuple(table.notes)


def starting_population(levels: Levels, initial: PopulationSource | None) -> tuple[Population, tuple[Issue, ...]]:
    """Read `initial`, or else make the steady staff of an organisation that has never promoted anyone."""
    if initial is None:
        return SteadyPopulation(Flows(levels, permanent_plan(levels, np.zeros(len(levels.moves))))), ()
    return given_population(levels, initial)


def has_today(org: Organization) -> bool:
    return any("today" in row for row in org._rows)


def _read_groups(table: Table, levels: Levels) -> tuple[Array, dict[str, Array]]:
    """Read a table of staff, and give each row's position among the levels, and each column's values.

    Without a `people` column, each row is one person.
    """
    settle_names(table, levels)
    if "years_in_level" not in table.columns:
        raise table.refusal("missing_column", "there is no 'years_in_level' column.", "Add one.", "years_in_level")
    level, values = read_keyed(table, read_rows(table, _LAYOUT), _COLUMNS | _CARRIED, levels)
    if table.problems:
        raise InputError(table.problems)
    seniority = values["years_in_level"]
    people = values["people"] if "people" in table.columns else np.ones(len(table))
    for index in np.flatnonzero(np.isnan(seniority + people)):
        place = table.place(index, "years_in_level" if np.isnan(seniority[index]) else "people")
        table.problems.append(Issue("missing_value", "years_in_level or people is missing.", "Fill it in.", place))
    if table.problems:
        raise InputError(table.problems)
    return level, values | {"people": people}


class SteadyPopulation:
    """Spreads the permanent staff of a steady plan over the years of seniority. A simulation can start from it."""

    def __init__(self, flows: Flows) -> None:
        self._flows = flows
        levels, plan = flows.levels, flows.plan
        self._promotion_rate = np.nan_to_num(ratio(plan.promotions, plan.ready))
        hazard = levels.attrition + self._promotion_rate
        self.years_waited = plan.ready / hazard
        self.junior_payroll = junior_payroll_per_arrival(levels) * flows.arrivals
        self.ready_payroll = wage_when_ready(levels) * plan.ready * hazard / (hazard - levels.wages.growth)

    def density(self, level: Array, seniority: Array) -> Array:
        """Give the people per year of seniority: ρ(s) = I exp(−μs − P (s − τ)₊)."""
        levels = self._flows.levels
        waited = np.maximum(seniority - levels.min_years[level], 0)
        decay = levels.attrition[level] * seniority + self._promotion_rate[level] * waited
        return self._flows.arrivals[level] * np.exp(-decay)

    def beyond(self, level: Array, seniority: Array) -> Array:
        """Count the people with at least this seniority."""
        mu, tau = self._flows.levels.attrition[level], self._flows.levels.min_years[level]
        seniority = np.maximum(seniority, 0)
        juniors = self.density(level, seniority) * accumulated(mu, np.maximum(tau - seniority, 0))
        return juniors + self.density(level, np.maximum(seniority, tau)) / (mu + self._promotion_rate[level])
