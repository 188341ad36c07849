"""Defines what every kind of result can do: become text, JSON, a file or a plot."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from itertools import takewhile
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from wfopt._core.issues import InputError, Issue, as_issues, texts, warnings_among
from wfopt._core.words import counted, shortened
from wfopt._model.organization import Organization
from wfopt._report.files import PICTURE_FILES, TABLE_FILES, as_json, require_writable, write_whole
from wfopt._report.tree import MOST_LINES, PROOF, Block, Heading, Remark, flattened
from wfopt._tables.text import as_path
from wfopt._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


RESULT_FORMAT = 1
_MOST_WARNINGS_FIRST = 5
_MOST_UNDER_A_PICTURE = 5  # warnings, and as many notes


class Output:
    """Base of the result dataclasses. Their fields are their JSON keys.

    A study gives `_summary`, and `plot` if it has one; a further kind of file goes in `_suffixes` and `_render`.
    """

    _kind: ClassVar[str]
    _main_table: ClassVar[str]
    _suffixes: ClassVar[tuple[str, ...]] = TABLE_FILES + PICTURE_FILES
    organization: Organization
    _issues: tuple[Issue, ...]  # what the study itself noted

    @property
    def issues(self) -> tuple[Issue, ...]:
        """List the notes and the warnings as records. Those on the model are among them, so no output loses one."""
        return as_issues((*self._issues, *self.organization.issues))

    @property
    def notes(self) -> tuple[str, ...]:
        """List what was noted while the input was read and the study was made."""
        return texts(as_issues((*self._issues, *self.organization._issues)))

    @property
    def warnings(self) -> tuple[str, ...]:
        """List what may make this result wrong: likely mistakes in the inputs, and values that are only guesses."""
        return texts(warnings_among(self.issues))

    def to_dict(self) -> dict[str, Any]:
        """Give the result as a JSON document, in which an undefined figure is None."""
        about = {"format": RESULT_FORMAT, "kind": self._kind, "wfopt_version": __version__}
        remarks = {"warnings": self.warnings, "notes": self.notes, "issues": self.issues}
        return about | plain(remarks) | plain(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file, whole or not at all, of the kind that its extension names."""
        save(self, path)

    def plot(self) -> Figure:
        """Draw the result as a Matplotlib figure."""
        raise InputError(f"A {self._kind} has no plot. Use its tables.")

    def __repr__(self) -> str:
        from wfopt._report.terminal import as_text

        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        from wfopt._report.page import notebook_view

        return notebook_view(self._blocks())

    def _print(self, said: Sequence[str] = ()) -> None:
        """Print the report on the terminal, without the lines that were `said` already."""
        from rich.console import Console

        from wfopt._report.terminal import show

        show([block for block in self._blocks() if block not in said], Console())

    def _workbook(self, properties: Mapping[str, str] | None = None) -> bytes:
        """Make the content of the workbook. The `properties` become the file's own."""
        from wfopt._report.workbook import as_xlsx

        sheets = self._sheets() | {"_properties": properties}
        return as_xlsx(sheets, self._main_table, self._blocks(None), self.organization)

    def _summary(self) -> list[Block]:
        raise NotImplementedError

    def _remarks(self, most: int | None = None) -> list[str]:
        """List the warnings and then the other notes, at `most` so many of each."""
        warnings = dict.fromkeys(self.warnings)
        groups = (
            [f"Warning: {warning}" for warning in warnings],
            [f"Note: {note}" for note in self.notes if note not in warnings],
        )
        return [line for lines in groups for line in shortened(lines, most or len(lines))]

    def _blocks(self, most: int | None = MOST_LINES) -> list[Block]:
        """Give the summary with the warnings and notes that it does not hold already.

        The first warnings follow the opening sentences, which they qualify. The rest come before the proof.
        """
        summary = flattened(self._summary())
        remarks = [remark for remark in self._remarks(most) if remark not in summary]
        opening = len(list(takewhile(lambda block: isinstance(block, str | Remark), summary)))
        first = [remark for remark in remarks if opening and remark.startswith("Warning: ")][:_MOST_WARNINGS_FIRST]
        rest: list[Block] = [*remarks[len(first) :]]
        if rest:
            rest.insert(0, Heading("Notes"))
        proof = summary.index(PROOF) if PROOF in summary else len(summary)
        return [*summary[:opening], *first, *summary[opening:proof], *rest, *summary[proof:]]

    def _sheets(self) -> dict[str, Any]:
        """Give the values for a workbook. Each table gets a sheet, and the single figures share one."""
        return vars(self)

    def _copies(self, paths: Iterable[Path]) -> dict[Path, Path]:
        """Name a copy for each file at these paths that must be kept before it is replaced."""
        return {}

    def _render(self, suffix: str) -> bytes:
        """Make the content of a file of the kind that `suffix` names."""
        if suffix == ".json":
            return as_json(self.to_dict()).encode()
        if suffix in PICTURE_FILES:
            from wfopt._report.charts import image, with_footnotes

            return image(with_footnotes(self.plot(), self._remarks(_MOST_UNDER_A_PICTURE)), suffix[1:])
        from wfopt._report.workbook import as_csv

        if suffix == ".csv":
            return as_csv(getattr(self, self._main_table))
        return self._workbook()


def save(output: Output, *destinations: Any) -> None:
    """Write a result to several files, after checking that each may be written."""
    paths = [as_path(destination) for destination in destinations]
    for path in paths:
        require_writable(path, output._suffixes, output.organization._sources)
    write_whole({path: output._render(path.suffix.lower()) for path in paths}, output._copies(paths))


def plain(value: Any) -> Any:
    """Convert a value to the types that JSON has, leaving out private fields."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, pd.DataFrame):
        columns = [_plain_column(value[name]) for name in value]
        names = list(value.columns)
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, Organization):
        return value.to_dict()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in fields(value) if not f.name.startswith("_")}
    return value


def _plain_column(column: pd.Series) -> list[Any]:
    cells = column.tolist()
    if column.dtype == float:
        return [cell if math.isfinite(cell) else None for cell in cells]
    return [plain(cell) for cell in cells]


# Describes the starts of a solve and its status.


@dataclass(frozen=True)
class Start:
    """One run of IPOPT. `cost` and `objective` are None if it failed."""

    status: str
    cost: float | None
    objective: float | None
    iterations: int


def converged(starts: Sequence[Start]) -> str:
    return f"{sum(start.cost is not None for start in starts)} of {counted(len(starts), 'start')} converged"


def proof_sentence(status: str, gap: float | None, starts: str) -> str:
    """Say whether the solution of a convex program was proved optimal."""
    if status == "optimal":
        return f"Status: optimal, proved to a gap of {gap:.0e}; {starts}."
    shortfall = "no lower bound was found" if gap is None else f"the gap to the lower bound is {gap:.1e}"
    return f"Status: feasible, but not proved optimal: {shortfall}; {starts}."
