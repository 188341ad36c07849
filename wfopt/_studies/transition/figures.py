"""Declares the figures of a transition."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from wfopt._organization.organization import Organization
from wfopt._presentation.output import Output


@dataclass(frozen=True, eq=False, repr=False)
class TransitionFigures(Output):
    """Holds one path from today's staff to the optimum.

    `years` has the company year by year, and `levels` each level. Year 0 is today.

    Staff are counted at the end of a year, and costs per wage period are means over it. `cumulative_saving` and
    `discounted_saving` are sums of money. `payback_year` is the first from which the cumulative saving stays positive,
    or None.
    """

    _kind = "transition"
    _main_table = "years"

    optimum: float
    payback_year: int | None
    discount_rate: float
    discounted_saving: float
    notes: tuple[str, ...]
    years: pd.DataFrame
    levels: pd.DataFrame
    organization: Organization
