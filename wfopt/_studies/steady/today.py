"""The staff from which a simulation starts."""

from __future__ import annotations

from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._inputs.population_file import read_population
from wfopt._organization.levels import Levels
from wfopt._simulation.population import ListedPopulation, Population
from wfopt._steady_state.flows import Flows, permanent_plan
from wfopt._steady_state.population import SteadyPopulation

PopulationSource: TypeAlias = str | PathLike[str] | pd.DataFrame


def starting_population(levels: Levels, initial: PopulationSource | None) -> tuple[Population, tuple[str, ...]]:
    if initial is None:
        return SteadyPopulation(Flows(levels, permanent_plan(levels, np.zeros(len(levels))))), ()
    return given_population(levels, initial)


def given_population(
    levels: Levels, initial: PopulationSource, may_fall_short: Array | bool = False
) -> tuple[Population, tuple[str, ...]]:
    level, seniority, people, notes = read_population(initial, levels, may_fall_short)
    return ListedPopulation(levels, level, seniority, people), tuple(notes)
