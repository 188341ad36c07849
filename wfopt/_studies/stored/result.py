"""Results that were read from a file. They say what the file says, whichever release wrote it."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from wfopt._presentation.output import Output
from wfopt._studies.hedge.result import Hedge
from wfopt._studies.roadmap.result import Roadmap
from wfopt._studies.solve.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Stored(Output):
    """A result with the warnings, notes and keys of the document that it was read from."""

    _document: dict[str, Any] = field(kw_only=True)

    def __post_init__(self) -> None:
        """Leave the notes as they were stored. Reading the model again may find others, which the result never had."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """List the warnings that the result had when it was saved."""
        return tuple(self._document.get("warnings", ()))

    def to_dict(self) -> dict[str, Any]:
        return _laid_out_like(self._document, super().to_dict())


@dataclass(frozen=True, eq=False, repr=False)
class StoredResult(Stored, Result):
    __doc__ = Result.__doc__


@dataclass(frozen=True, eq=False, repr=False)
class StoredRoadmap(Stored, Roadmap):
    __doc__ = Roadmap.__doc__

    def _with_risk(self) -> Roadmap:
        """Keep the stored ranges, if any, since a file lacks what it takes to simulate new ones."""
        return self


@dataclass(frozen=True, eq=False, repr=False)
class StoredHedge(Stored, Hedge):
    __doc__ = Hedge.__doc__


def _laid_out_like(stored: Any, current: Any) -> Any:
    """Give the `current` values under the `stored` keys: no newer key is added, and no unknown one is lost."""
    if isinstance(stored, dict) and isinstance(current, dict):
        return {
            key: _laid_out_like(value, current[key]) if key in current else deepcopy(value)
            for key, value in stored.items()
        }
    if isinstance(stored, list) and isinstance(current, list) and len(stored) == len(current):
        return list(map(_laid_out_like, stored, current))
    return current
