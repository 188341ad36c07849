"""Defines what every kind of result can do: become text, JSON, a file or a plot."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from wfopt._core.issues import Issue, Place, refusal, texts, warnings_among
from wfopt._model.organization import Organization
from wfopt._report.charts import image, side_by_side, with_footnotes
from wfopt._report.files import (
    PICTURE_FILES,
    TABLE_FILES,
    as_json,
    file_names,
    make_folder,
    require_writable,
    write_whole,
)
from wfopt._report.tree import Block, Report
from wfopt._report.workbook import Sheets, as_csv, as_xlsx
from wfopt._tables.text import as_path
from wfopt._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


RESULT_FORMAT = 1
EACH_UNIT = "{unit}"
_MOST_UNDER_A_PICTURE = 5  # warnings, and as many notes


class Output:
    """Base of the result dataclasses. Their fields are their JSON keys.

    A study gives `_summary`, from which its text, its page and its workbook's summary are all made, and the `_charts`
    that its plot has side by side, or a `plot` of its own. A further kind of file goes in `_suffixes` and `_render`.
    """

    _kind: ClassVar[str]
    _main_table: ClassVar[str]
    _suffixes: ClassVar[tuple[str, ...]] = TABLE_FILES + PICTURE_FILES
    _pack_suffixes: ClassVar[tuple[str, ...]] = ()  # the kinds of file that it writes for each unit
    _charts: ClassVar[Sequence[Callable[[Any, Any], None]]] = ()
    organization: Organization
    _issues: tuple[Issue, ...]  # what the study itself noted

    @property
    def issues(self) -> tuple[Issue, ...]:
        """List the notes and the warnings as records. Those on the model are among them, so no output loses one."""
        return tuple(dict.fromkeys((*self._issues, *self.organization.issues)))

    @property
    def notes(self) -> tuple[str, ...]:
        """List what was noted while the input was read and the study was made."""
        return texts((*self._issues, *self.organization._issues))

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
        """Write a file, whole or not at all, of the kind that its extension names.

        For a plan year by year, a name with {unit} in it writes a page or a workbook for each unit.
        """
        save(self, path)

    def plot(self) -> Figure:
        """Draw the result as a Matplotlib figure."""
        if not self._charts:
            raise refusal("no_plot", f"A {self._kind} has no plot.", "Use its tables.")
        return side_by_side(self, *self._charts)

    def __repr__(self) -> str:
        from wfopt._report.terminal import as_text

        return as_text(self._report().in_brief())

    def _repr_html_(self) -> str:
        from wfopt._report.page import notebook_view

        return notebook_view(self._report())

    def _print(self, said: Sequence[str] = ()) -> None:
        """Print the report on the terminal, without the lines that were `said` already."""
        from rich.console import Console

        from wfopt._report.terminal import show

        show([block for block in self._report().in_brief() if block not in said], Console())

    def _report(self, *, for_a_page: bool = False) -> Report:
        return Report(self._page_summary() if for_a_page else self._summary(), self.issues)

    def _summary(self) -> list[Block]:
        """List the blocks of the report. It places the warnings and notes itself."""
        raise NotImplementedError

    def _page_summary(self) -> list[Block]:
        """List the same blocks, after working out whatever a page shows beyond the result."""
        return self._summary()

    def _sheets(self) -> Sheets:
        return Sheets.of(self._main_table, vars(self), self.organization._forecast)

    def _workbook(self, properties: Mapping[str, str] | None = None) -> bytes:
        """Make the content of the workbook. The `properties` become the file's own."""
        return as_xlsx(self._sheets(), self._report(), self.organization, properties)

    def _packs(self, suffix: str) -> dict[str, bytes]:
        """Make the content of each unit's file, by the unit's name."""
        raise NotImplementedError

    def _copies(self, paths: Iterable[Path]) -> dict[Path, Path]:
        """Name a copy for each file at these paths that must be kept before it is replaced."""
        return {}

    def _render(self, suffix: str) -> bytes:
        """Make the content of a file of the kind that `suffix` names."""
        if suffix == ".json":
            return as_json(self.to_dict()).encode()
        if suffix == ".csv":
            return as_csv(getattr(self, self._main_table))
        if suffix == ".xlsx":
            return self._workbook()
        if suffix == ".html":
            from wfopt._report.page import as_page

            return as_page(self._report(for_a_page=True)).encode()
        warnings, notes = Report((), self.issues).remarks(_MOST_UNDER_A_PICTURE)
        return image(with_footnotes(self.plot(), warnings + notes), suffix[1:])


def require_destination(kind: type[Output] | Output, path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a name that a kind of result cannot be written to."""
    if not (kind._pack_suffixes and EACH_UNIT in str(path)):
        require_writable(path, kind._suffixes, inputs)
    elif path.suffix.lower() not in kind._pack_suffixes:
        remedy = f"End the name in {' or '.join(kind._pack_suffixes)}."
        raise refusal("unknown_output_kind", "cannot write this kind of file for each unit.", remedy, Place(str(path)))


def save(output: Output, *destinations: Any) -> list[Path]:
    """Write a result to several files, after checking that each may be written, and list them."""
    paths, inputs, contents = [as_path(each) for each in destinations], output.organization._sources, {}
    for path in paths:
        require_destination(output, path, inputs)
    for path in paths:
        if output._pack_suffixes and EACH_UNIT in str(path):
            packs = output._packs(path.suffix.lower())
            for name, content in zip(file_names(packs), packs.values(), strict=True):
                contents[own := Path(str(path).replace(EACH_UNIT, name))] = content
                make_folder(own.parent)
                require_writable(own, output._pack_suffixes, inputs)
        else:
            contents[path] = output._render(path.suffix.lower())
    write_whole(contents, output._copies(paths))
    return list(contents)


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


@dataclass(frozen=True)
class Start:
    """One run of IPOPT. `cost` and `objective` are None if it failed."""

    status: str
    cost: float | None
    objective: float | None
    iterations: int
