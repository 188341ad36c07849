"""Finds the staff from which a simulation starts. Each population comes with the notes on reading it."""

from __future__ import annotations

from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._inputs.population_file import filling_the_posts, read_population
from wfopt._organization.levels import Levels
from wfopt._organization.organization import Organization
from wfopt._organization.population import BandedPopulation, ListedPopulation, Population
from wfopt._steady_state.flows import Flows, all_permanent_plan, permanent_plan
from wfopt._steady_state.population import SteadyPopulation

PopulationSource: TypeAlias = str | PathLike[str] | pd.DataFrame


def starting_population(levels: Levels, initial: PopulationSource | None) -> tuple[Population, tuple[str, ...]]:
    """Read `initial`, or else make the steady staff of an organisation that has never promoted anyone."""
    if initial is None:
        return SteadyPopulation(Flows(levels, permanent_plan(levels, np.zeros(len(levels.moves))))), ()
    return given_population(levels, initial)


def given_population(
    levels: Levels, initial: PopulationSource, may_fall_short: Array | bool = False
) -> tuple[Population, tuple[str, ...]]:
    """Read a table of staff, who must fill the posts except at the levels that `may_fall_short`."""
    groups = filling_the_posts(read_population(initial, levels), levels, may_fall_short)
    return ListedPopulation(levels, *groups[:3]), tuple(groups.notes)


def has_today(org: Organization) -> bool:
    return any("today" in row for row in org._rows)


def model_population(org: Organization) -> tuple[Population, tuple[str, ...]]:
    """Take the model's `today` and, at levels without one, the all-permanent steady state."""
    levels, counts = org._levels, [row.get("today") for row in org._rows]
    steady = SteadyPopulation(Flows(levels, all_permanent_plan(levels)))
    if not has_today(org):
        return steady, ()
    notes: tuple[str, ...] = ()
    lacking = [at for at, bands in enumerate(counts) if bands is None]
    if lacking:
        notes = (
            f"There is no 'today' at {levels.some_of(lacking)}, so a steady, all-permanent staff stands in there.",
        )
    return BandedPopulation(levels, counts, steady), notes


def any_population(org: Organization, initial: PopulationSource | None) -> tuple[Population, tuple[str, ...]]:
    """Read `initial`, which may have more or fewer people than posts, or else take the model's staff."""
    if initial is None:
        return model_population(org)
    levels = org._levels
    groups = read_population(initial, levels)
    empty = np.flatnonzero(np.bincount(groups.level, minlength=len(levels)) == 0)
    if len(empty):
        groups.notes.append(f"{groups.source} has no row for {levels.some_of(empty)}, so nobody works there today.")
    return ListedPopulation(levels, *groups[:3]), tuple(groups.notes)
