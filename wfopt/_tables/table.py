"""A table as it was found in a file."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wfopt._arrays import Array


@dataclass
class Table:
    """The known columns' cells as they were typed. `problems` are for the caller to raise with its own."""

    source: str
    headings: dict[str, str] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)
    row_numbers: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, index: Any) -> str:
        return f"{self.source}, row {self.row_numbers[index]}"

    def keep(self, rows: Array | slice) -> None:
        self.columns = {key: cells[rows] for key, cells in self.columns.items()}
        self.row_numbers = self.row_numbers[rows]
