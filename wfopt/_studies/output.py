"""What every kind of result can do: become JSON, a file or a plot."""

from __future__ import annotations

import math
from dataclasses import fields, is_dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from wfopt._organization.organization import Organization
from wfopt._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FORMAT = 1


class Output:
    """Base of the result dataclasses. Their fields are their JSON keys."""

    _kind: ClassVar[str]
    _main_table: ClassVar[str]
    organization: Organization

    def to_dict(self) -> dict[str, Any]:
        """The JSON document; what is undefined is None."""
        return {"format": RESULT_FORMAT, "kind": self._kind, "wfopt_version": __version__, **_plain(self)}

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file, whole or not at all, of the kind that its extension names."""
        from wfopt._reports.files import save

        save(self, path)

    def plot(self) -> Figure:
        """A Matplotlib figure."""
        from wfopt._reports.plots import plot

        return plot(self)

    def __repr__(self) -> str:
        from wfopt._reports.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from wfopt._reports.html import notebook_view

        return notebook_view(self)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, pd.DataFrame):
        columns = [[_plain(cell) for cell in value[name].tolist()] for name in value]
        return [dict(zip(value.columns, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, Organization):
        return value.to_dict()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {f.name: _plain(getattr(value, f.name)) for f in fields(value)}
    return value
