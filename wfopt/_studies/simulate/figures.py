"""Declares the figures of a simulation."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from wfopt._organization.organization import Organization
from wfopt._presentation.output import Output

SETTLED_WITHIN = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class SimulationFigures(Output):
    """Holds a simulation of an all-permanent organisation.

    `series` has each level over time, `final` its last moment, and `profiles` its staff by seniority.

    `settled` says whether ready shares and mean waits have stayed within 1e-3 for the last tenth of the run, and for
    longer than min_years.
    """

    _kind = "simulation"
    _main_table = "series"

    method: str
    years: float
    step: float
    settled: bool
    notes: tuple[str, ...]
    final: pd.DataFrame
    series: pd.DataFrame
    profiles: pd.DataFrame
    organization: Organization
