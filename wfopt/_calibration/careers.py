"""What any kind of roster comes down to: the staff of today, and spells of time at risk of leaving."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._errors import InputError, some, suggest
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.status import Statuses, read_statuses
from wfopt._inputs.roster.times import day_of, moment, numbers_in, read_times
from wfopt._tables.layout import squeezed
from wfopt._tables.numbers import is_blank

CLOCKS = {"hired": "length of service", "born": "age"}


class Window(NamedTuple):
    """Moments in years, from the start of the first day to the end of the last; `years` is what a flag covers."""

    start: float | None
    end: float | None
    years: float


class Reading(NamedTuple):
    """How a roster's dates and statuses are to be read."""

    window: Window
    date_order: str | None
    left_words: Sequence[str] | None


class Employees(NamedTuple):
    """Those still there: each one's `row` in the roster, and time in the level, which is NaN where unknown."""

    row: Array
    seniority: Array


class Spells(NamedTuple):
    """Time in the level of a roster's `row`. `waited` is the time in the level at a promotion, where that is known."""

    row: Array
    start: Array
    stop: Array
    left: Array
    promoted: Array
    waited: Array

    def select(self, chosen: Array) -> Spells:
        return Spells(*(part[chosen] for part in self))

    def between(self, start: float, end: float) -> Spells:
        """The parts of these that lie within a time."""
        inside = self.select(
            (self.stop > start) & (self.start < end) | (self.left & (self.stop > start) & (self.stop <= end))
        )
        ends = inside.stop <= end
        return inside._replace(
            start=np.maximum(inside.start, start),
            stop=np.minimum(inside.stop, end),
            left=inside.left & ends,
            promoted=inside.promoted & ends,
        )


class Careers(NamedTuple):
    """`origins` holds, for each row and each of CLOCKS that was given, the moment from which it counts.

    With a `flag_years`, only who left is known, not when. `snapshots` are those of a history that has them.
    `last_seniority` is each row's time in the level, a leaver's too, where the roster has one row for each person.
    """

    staff: Employees
    spells: Spells
    now: float
    origins: dict[str, Array]
    method: str
    flag_years: float | None = None
    is_history: bool = False
    snapshots: Array | None = None
    last_seniority: Array | None = None


def origins_of(roster: Roster, time: Array | float, reading: Reading, *, short_years: bool = False) -> dict[str, Array]:
    """From dates, calendar years, or years of service or of age at `time`."""
    table, origins = roster.table, {}
    for key in (key for key in CLOCKS if key in table.columns):
        figures = numbers_in(table.columns[key])
        if (
            figures is not None
            and np.nanmax(figures, initial=0) < 100
            and not (short_years and np.nanmedian(figures) > 50)
        ):
            # Whole years are completed ones.
            origins[key] = time - figures - 0.5 * (not (figures % 1 > 0).any())
        elif np.ndim(time) or reading.window.end is not None:
            found = read_times(table, [key], reading.date_order, may_be_years=[key])[key]
            origins[key] = found.years - 0.5 * found.in_whole_years
        else:
            raise InputError(f"The dates in '{table.headings[key]}' need the roster's own date. Give it with --to.")
        # A two-digit year of birth may have been taken for one of this century.
        origins[key] = np.where((key == "born") & (origins[key] > time - 10), origins[key] - 100, origins[key])
        roster.row_filter.report(
            np.isnan(origins[key]), f"'{table.headings[key]}' is unknown (counted, but not by {CLOCKS[key]})"
        )
    return origins


def read_left(roster: Roster, reading: Reading) -> Statuses:
    """With a note of how phrases were understood."""
    table, heading = roster.table, roster.table.headings["left"]
    statuses = read_statuses(table.columns["left"], reading.left_words)
    if reading.left_words is not None and not statuses.left.any():
        present = [str(cell) for cell in pd.unique(table.columns["left"])[:40] if not is_blank(cell)]
        raise InputError(
            f"{table.source}: no '{heading}' is one of --left-words. {suggest(reading.left_words[0], present)}"
        )
    if (
        reading.left_words is None
        and not any(statuses.phrases)
        and squeezed(heading).removeprefix("is") in ("active", "employed", "current")
    ):
        raise InputError(
            f"{table.source}: in '{heading}', a yes seems to mean staying. If so, add --left-words no,0,false."
        )
    if statuses.phrases[0]:
        left, stayed = (some([f"'{phrase}'" for phrase in phrases], 8) for phrases in statuses.phrases)
        staying = f", and {stayed} as still employed" if stayed else ""
        table.notes.append(f"{table.source}: read {left} as having left{staying}. To change that, give --left-words.")
    return statuses


def without_placeholders(roster: Roster, exits: Array, started: Array) -> Array:
    """One date that many rows share, and that lies before they began, stands for none."""
    values, counts = np.unique(exits[exits < started], return_counts=True)
    shared = values[counts >= max(3, len(exits) / 10)]
    for value in shared:
        roster.table.notes.append(
            f"{roster.table.source}: {day_of(value + moment(1))} in "
            f"'{roster.table.headings['left']}' is read as no date."
        )
    return np.where(np.isin(exits, shared), np.nan, exits)


def over_person_years(start: float, end: float) -> str:
    return f"Attrition is leavers over person-years from {day_of(start + moment(1))} to {day_of(end)}."
