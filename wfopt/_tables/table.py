"""Holds a table as it was found in a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import plural, some
from wfopt._tables.dates import DAY_ZERO

_MOST_LISTED = 10  # A note lists this many skipped rows.


@dataclass
class Table:
    """Holds the known columns' cells as they were typed. The caller raises `problems` together with its own."""

    source: str
    entries: str = "rows"  # what a message calls them
    headings: dict[str, str] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)
    others: dict[str, Array] = field(default_factory=dict)  # the unknown columns that are kept, by heading
    aliased: dict[str, str] = field(default_factory=dict)  # headings that stand in for a key's own
    row_numbers: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None  # the mark of columns that are numbers already, if it was a comma
    problems: list[str] = field(default_factory=list)
    day_zero: date = DAY_ZERO  # from which the file counts its serial dates

    def __len__(self) -> int:
        return len(self.row_numbers)

    def file_of(self, index: Any) -> str:
        return self.source

    def place(self, index: Any) -> str:
        return f"{self.file_of(index)}, row {self.row_numbers[index]}"

    def keep(self, rows: Array | slice) -> None:
        """Drop all rows but these."""
        self.columns = {key: cells[rows] for key, cells in self.columns.items()}
        self.others = {heading: cells[rows] for heading, cells in self.others.items()}
        self.row_numbers = self.row_numbers[rows]

    def note_aliases(self) -> None:
        """Say which headings were taken for columns of another name."""
        if self.aliased:
            readings = ", ".join(f"'{heading}' as {key}" for key, heading in self.aliased.items())
            self.notes.append(f"{self.source}: read {readings}.")

    def skip_totals(self, rows: Sequence[int] | Array, names: Sequence[str]) -> None:
        """Drop these rows, and say so."""
        if len(rows):
            numbers = some(self.row_numbers[rows].tolist(), _MOST_LISTED)
            named = some([f"'{name}'" for name in dict.fromkeys(names)], _MOST_LISTED)
            kind = "totals" if len(rows) > 1 else "a total"
            self.notes.append(f"{self.source}, {plural('row', rows)} {numbers}: skipped as {kind} ({named}).")
            self.keep(~np.isin(np.arange(len(self)), rows))
