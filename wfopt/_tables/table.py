"""A table as it was found in a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import some
from wfopt._tables.dates import DAY_ZERO


@dataclass
class Table:
    """The known columns' cells as they were typed. `problems` are for the caller to raise with its own."""

    source: str
    headings: dict[str, str] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)
    others: dict[str, Array] = field(default_factory=dict)  # by heading, where the user named the known ones
    aliased: dict[str, str] = field(default_factory=dict)  # headings that stand in for a key's own
    row_numbers: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None  # the mark of columns that are numbers already, if it was a comma
    problems: list[str] = field(default_factory=list)
    day_zero: date = DAY_ZERO  # from which the file counts its serial dates

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, index: Any) -> str:
        return f"{self.source}, row {self.row_numbers[index]}"

    def keep(self, rows: Array | slice) -> None:
        self.columns = {key: cells[rows] for key, cells in self.columns.items()}
        self.others = {heading: cells[rows] for heading, cells in self.others.items()}
        self.row_numbers = self.row_numbers[rows]

    def note_aliases(self) -> None:
        if self.aliased:
            readings = ", ".join(f"'{heading}' as {key}" for key, heading in self.aliased.items())
            self.notes.append(f"{self.source}: read {readings}.")

    def skip_totals(self, rows: Sequence[int] | Array, names: Sequence[str]) -> None:
        """Drop these rows, and say so."""
        if len(rows):
            numbers, many = some(self.row_numbers[rows].tolist(), 10), len(rows) > 1
            named = some([f"'{name}'" for name in dict.fromkeys(names)], 10)
            self.notes.append(
                f"{self.source}, row{'s' * many} {numbers}: skipped as {'totals' if many else 'a total'} ({named})."
            )
            self.keep(~np.isin(np.arange(len(self)), rows))
