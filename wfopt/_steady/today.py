"""Finds the staff from which a simulation starts. Each population comes with the notes on reading it."""

from __future__ import annotations

from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array, accumulated
from wfopt._core.issues import Issue, note
from wfopt._inputs.population_file import filling_the_posts, read_population
from wfopt._model.levels import Levels
from wfopt._model.organization import Organization
from wfopt._model.population import BandedPopulation, ListedPopulation, Population
from wfopt._steady.cost import junior_payroll_per_arrival, wage_when_ready
from wfopt._steady.flows import Flows, all_permanent_plan, permanent_plan, ratio

PopulationSource: TypeAlias = str | PathLike[str] | pd.DataFrame


def model_population(org: Organization) -> tuple[Population, tuple[Issue, ...]]:
    """Take the model's `today` and, at levels without one, the all-permanent steady state."""
    levels, counts = org._levels, [row.get("today") for row in org._rows]
    steady = SteadyPopulation(Flows(levels, all_permanent_plan(levels)))
    if not has_today(org):
        return steady, ()
    notes = []
    if lacking := [at for at, bands in enumerate(counts) if bands is None]:
        message = f"There is no 'today' at {levels.some_of(lacking)}, so a steady, all-permanent staff stands in there."
        notes.append(note("no_today", message, place=levels.place(lacking[0], "today")))
    return BandedPopulation(levels, counts, steady), tuple(notes)


def any_population(org: Organization, initial: PopulationSource | None) -> tuple[Population, tuple[Issue, ...]]:
    """Read `initial`, which may have more or fewer people than posts, or else take the model's staff."""
    if initial is None:
        return model_population(org)
    levels = org._levels
    groups = read_population(initial, levels)
    empty = np.flatnonzero(np.bincount(groups.level, minlength=len(levels)) == 0)
    if len(empty):
        message = f"{groups.source} has no row for {levels.some_of(empty)}, so nobody works there today."
        groups.notes.append(note("nobody_today", message, place=levels.place(empty[0])))
    return ListedPopulation(levels, *groups[:3]), tuple(groups.notes)


def given_population(
    levels: Levels, initial: PopulationSource, may_fall_short: Array | bool = False
) -> tuple[Population, tuple[Issue, ...]]:
    """Read a table of staff, who must fill the posts except at the levels that `may_fall_short`."""
    groups = filling_the_posts(read_population(initial, levels), levels, may_fall_short)
    return ListedPopulation(levels, *groups[:3]), tuple(groups.notes)


def starting_population(levels: Levels, initial: PopulationSource | None) -> tuple[Population, tuple[Issue, ...]]:
    """Read `initial`, or else make the steady staff of an organisation that has never promoted anyone."""
    if initial is None:
        return SteadyPopulation(Flows(levels, permanent_plan(levels, np.zeros(len(levels.moves))))), ()
    return given_population(levels, initial)


def has_today(org: Organization) -> bool:
    return any("today" in row for row in org._rows)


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
