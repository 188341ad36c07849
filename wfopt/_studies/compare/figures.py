"""Declares the figures of a comparison."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from wfopt._organization.organization import Organization
from wfopt._presentation.output import Output


@dataclass(frozen=True)
class Method:
    """Holds a method's results, one entry for each run. A cost is None until the run finds a feasible plan."""

    name: str
    costs: tuple[float | None, ...]
    seconds: tuple[float, ...]
    histories: tuple[tuple[float | None, ...], ...]


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonFigures(Output):
    """Holds how close the heuristics came to the certified optimum.

    `summary` has each method's excess, cost / optimum − 1, over its feasible runs.
    """

    _kind = "comparison"
    _main_table = "summary"

    optimum: float
    lower_bound: float | None
    summary: pd.DataFrame
    methods: tuple[Method, ...]
    organization: Organization
    notes: tuple[str, ...] = ()
