"""Declares the figures of the paper's tables."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from wfopt._organization.organization import Organization
from wfopt._presentation.files import TABLE_FILES
from wfopt._presentation.output import Output


@dataclass(frozen=True, eq=False, repr=False)
class PaperFigures(Output):
    """Tables 1 and 2 give printed, exact and upwind values; Table 4 gives costs under both readings."""

    _kind = "paper"
    _main_table = "table_4"
    _suffixes = TABLE_FILES

    table_1: pd.DataFrame
    table_2: pd.DataFrame
    table_4: pd.DataFrame
    organization: Organization
    notes: tuple[str, ...] = ()
