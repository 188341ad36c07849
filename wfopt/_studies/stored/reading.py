"""Reads a JSON document into the dataclass that it was written from, by the annotations of its fields."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import pandas as pd
from pydantic import TypeAdapter, ValidationError, create_model

from wfopt._errors import InputError
from wfopt._organization.columns import ENDS, NAMES
from wfopt._organization.organization import Organization, validate
from wfopt._studies.stored.kinds import Table

DAMAGED = "The file is damaged; make the result again."
_TEXTS = (*NAMES, *ENDS, "kind", "follow", "happens", "outcome", "reason")
_CELL_TYPES: dict[str, Any] = dict.fromkeys(_TEXTS, str) | {"year": int}  # Any other column holds numbers.


@dataclass(frozen=True)
class Reader:
    """Reads the parts of the document in `source`. A `place` is the keys that lead to a part."""

    source: str
    tables: Mapping[str, Table]

    def arguments(self, dataclass_type: Any, stored: Any, place: tuple[str, ...] = ()) -> dict[str, Any]:
        """Read a dataclass's fields. One with a default may be missing, and private ones, never stored, are None."""
        stored, types = self.checked(dict[str, Any], stored, place), get_type_hints(dataclass_type)
        values = {}
        for field in fields(dataclass_type):
            name, is_required = field.name, field.default is MISSING and field.default_factory is MISSING
            if name in stored and not name.startswith("_"):
                values[name] = self._part(types[name], stored[name], (*place, name))
            elif is_required and name.startswith("_"):
                values[name] = None
            elif is_required:
                raise InputError(self._fault((*place, name), "this is missing"))
        return values

    def checked(self, expected: Any, stored: Any, place: tuple[str, ...]) -> Any:
        """Convert a part to the `expected` type, or refuse it."""
        try:
            return TypeAdapter(expected).validate_python(stored)
        except ValidationError as faults:
            raise InputError([self._fault((*place, *each["loc"]), each["msg"]) for each in faults.errors()]) from None

    def _part(self, expected: Any, stored: Any, place: tuple[str, ...]) -> Any:
        """Read one part as a model, a table, a nested dataclass or a plain value, whichever is `expected`."""
        choices = get_args(expected) if isinstance(expected, UnionType) else (expected,)
        if stored is None and NoneType in choices:
            return None
        if Organization in choices:
            model = self.checked(dict[str, Any], stored, place)
            return validate(model, f"{self.source}, {'.'.join(place)}", trusted=True)
        if pd.DataFrame in choices:
            return self._table(stored, place)
        if get_origin(expected) is tuple and _has_tables(record := get_args(expected)[0]):
            records = enumerate(self.checked(list[Any], stored, place))
            return tuple(self._part(record, each, (*place, str(at))) for at, each in records)
        for choice in choices:
            if isinstance(choice, type) and is_dataclass(choice):
                return choice(**self.arguments(choice, stored, place))
        return self.checked(expected, stored, place)

    def _table(self, stored: Any, place: tuple[str, ...]) -> pd.DataFrame:
        """Read a table, and keep any column that this release does not know."""
        table = self.tables.get(".".join(key for key in place if not key.isdigit()), Table(()))
        cells: dict[str, Any] = {name: (_CELL_TYPES.get(name, float | None), ...) for name in table.columns}
        rows = self.checked(list[dict[str, Any]], stored, place)
        known = self.checked(list[create_model("Row", **cells)], rows, place)  # type: ignore[misc]
        frame = pd.DataFrame(
            [row | dict(read) for row, read in zip(rows, known, strict=True)],
            columns=None if rows else list(table.columns),
        )
        frame = frame.astype({name: float for name in table.columns if name not in _CELL_TYPES})
        return frame.assign(**{name: value for name, value in table.added.items() if name not in frame})

    def _fault(self, place: tuple[str | int, ...], reason: str) -> str:
        return f"{self.source}, {'.'.join(map(str, place))}: {reason}. {DAMAGED}"


def _has_tables(record: Any) -> bool:
    return is_dataclass(record) and pd.DataFrame in get_type_hints(record).values()
