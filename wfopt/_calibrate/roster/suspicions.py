"""Checks the columns that the user did not name for signs that a roster is being read in the wrong way."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from wfopt._calibrate.roster.leaving import in_years, moments_in, read_statuses, tomorrow
from wfopt._core.arrays import Array
from wfopt._core.issues import InputError
from wfopt._tables.dates import is_date, read_periods
from wfopt._tables.numbers import is_blank
from wfopt._tables.table import Table

# These say when a column holds the dates of leaving.
_LEAST_DATED_SHARE = 0.8  # At least this share of the leavers have a date in it.
_SPAN_FACTOR, _SPAN_MARGIN = 1.1, 0.05  # The dates may span this multiple of the window, plus this many years.

# These say how a column's kind is told from a sample.
_ROWS_SAMPLED, _CELLS_SAMPLED = 20_000, 30  # This many first rows give this many distinct cells to try as times.
_LEAST_TIME_SHARE = 0.8  # In a column of times, at least this share of the sample are times.
_MOST_STATUSES = 20  # A column of statuses has at most this many distinct cells.
_STATUS_ROWS_SAMPLED = 5000  # Most other columns show too many within this many rows, and need no full scan.


def refuse_a_contradicted_flag(table: Table, left: Array, window_years: float, warnings: list[str]) -> None:
    """Refuse a leaving flag if another column shows that people left over more years than the flag is taken to cover.

    A column that has dates for the leavers, and for few others, is taken to hold the dates of leaving.
    """
    if left.sum() < 2:
        return
    for heading, cells in table.others.items():
        if not holds_times(cells[left]):
            continue
        exits = moments_in(cells, table.day_zero, None)
        dated = exits <= tomorrow()
        dated_stayers = int((dated & ~left).sum())
        if dated[left].mean() < _LEAST_DATED_SHARE or dated_stayers > min((~left).sum() / 2, dated[left].sum()):
            continue
        span = float(np.ptp(exits[dated & left]))
        if span > _SPAN_FACTOR * window_years + _SPAN_MARGIN:
            raise InputError(
                f"{table.source}: '{table.headings['left']}' is taken to cover {in_years(window_years)}, "
                f"but the leavers' dates in '{heading}' span {span:.1f} years, so attrition would be far too high. "
                f'Give --window-years {math.ceil(span)}; or better, --left "{heading}" with --from and --to.'
            )
        if dated_stayers:
            warnings.append(
                f"{dated_stayers:,} people count as still employed, though '{heading}' has a past date for them."
            )


def status_column(table: Table) -> str | None:
    """Find a column that the user did not name, and that says in words who is employed and who has left."""
    for heading, cells in table.others.items():
        if cells.dtype != object or len(set(cells[:_STATUS_ROWS_SAMPLED])) > _MOST_STATUSES:
            continue
        if len(pd.unique(cells)) <= _MOST_STATUSES:
            found = read_statuses(cells)
            if found.leaving_phrases and found.staying_phrases and not found.unknown.any():
                return heading
    return None


def holds_times(cells: Array) -> bool:
    """Tell whether a column holds dates, calendar years or other periods."""
    sample = [cell for cell in pd.unique(cells[:_ROWS_SAMPLED])[:_CELLS_SAMPLED].tolist() if not is_blank(cell)]

    def is_time(cell: Any) -> bool:
        text = str(cell).strip()
        if re.fullmatch(r"[0-9]+(\.0)?", text) and len(text) < len("yyyymmdd"):
            # A short whole number is a time only if it is a likely year, of four digits or of two.
            return 1950 <= float(text) <= 2100 or 70 <= float(text) <= 99
        # A figure such as 41250.50 could be a spreadsheet's serial date, but is more likely pay.
        return is_date(cell) and not re.fullmatch(r"[0-9]{5}\.[0-9]*", text)

    are_periods = bool(read_periods(sample, [1] * len(sample)))
    return are_periods or (bool(sample) and sum(map(is_time, sample)) >= _LEAST_TIME_SHARE * len(sample))
