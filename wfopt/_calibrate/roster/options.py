"""What the user says about a staff file, and the command line that says the same."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import pandas as pd

from wfopt._calibrate.roster.ladder import as_a_list, quoted

# This has each role of a column, with the option that names it.
FLAGS = {
    "level": "--level",
    "unit": "--unit",
    "id": "--id",
    "as_of": "--as-of",
    "count": "--count",
    "wage": "--wage",
    "left": "--left",
    "leavers": "--leavers",
    "attrition": "--attrition",
    "years": "--years-in-level",
    "entered": "--entered",
    "fte": "--fte",
    "hired": "--hired",
    "born": "--born",
}


@dataclass(frozen=True)
class RosterOptions:
    """Holds the files, the names of the `columns` by role, and all that says how to read them.

    Only `id` and `as_of` may have several names. `where` has the values that are wanted of a column, by its name.
    """

    files: Sequence[Any]
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    where: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    left_words: Sequence[str] | None = None
    window_years: float | None = None
    window_start: Any = None
    window_end: Any = None
    order: Sequence[Any] | None = None
    levels: Any = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    observed_limits: bool = True

    @property
    def is_history(self) -> bool:
        return "id" in self.columns and (len(self.files) > 1 or not {"as_of", "entered"}.isdisjoint(self.columns))

    def command(self) -> str:
        """Write the command line that gives these options."""
        words = ["wfopt", "calibrate", *(quoted(_file_name(file)) for file in self.files)]
        given = [
            *((flag, name) for role, flag in FLAGS.items() for name in self.columns.get(role, ())),
            *(("--where", f"{name}={value}") for name, values in self.where.items() for value in values),
            ("--left-words", self.left_words and as_a_list(self.left_words)),
            ("--window-years", self.window_years),
            ("--from", self.window_start),
            ("--to", self.window_end),
            ("--order", self.order and as_a_list(self.order)),
            ("--levels", None if self.levels is None else _file_name(self.levels)),
            *(("--set", f"{key}={value}") for key, value in self.overrides.items()),
            ("--sheet", self.sheet),
            ("--decimal", self.decimal),
            ("--date-order", self.date_order),
            ("--encoding", self.encoding),
        ]
        words += [f"{flag} {quoted(str(value))}" for flag, value in given if value is not None]
        return " ".join(words + ["--no-observed-limits"] * (not self.observed_limits))


def _file_name(file: str | PathLike[str] | pd.DataFrame) -> str:
    return "TABLE" if isinstance(file, pd.DataFrame) else str(file)
