"""Reads a staff file as it was downloaded, before it is known what each of its columns is for."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wfopt._errors import InputError, suggest
from wfopt._inputs.roster.roles import has_a_role, may_be_the_level
from wfopt._tables.layout import Layout, squeezed, without_brackets
from wfopt._tables.numbers import is_blank, looks_numeric
from wfopt._tables.reading import read_table
from wfopt._tables.table import Table

MOST_ROWS = 5_000_000
EITHER = "|"  # joins the headings that one column has in different files
_MOST_COLUMNS = 400
_ANCHOR = "anchor"  # the key of the column that every entry fills; the others are keyed by their position


def headed(name: str, headings: Sequence[Any]) -> list[int]:
    """Find the positions of the headings that a name means, whatever their case, spaces or part in brackets."""
    for wanted in (name, *name.split(EITHER)):
        for spelled in (str, without_brackets):
            found = [at for at, heading in enumerate(headings) if squeezed(spelled(heading)) == squeezed(wanted) != ""]
            if found:
                return found
    return []


@dataclass(frozen=True)
class _DownloadLayout(Layout):
    """Takes the columns that were named, which are the keys of `columns`, and if `takes_all` every other one too."""

    level: str | None = None
    takes_all: bool = False

    def anchor(self, present: Collection[str]) -> str:
        return _ANCHOR if _ANCHOR in present or not present else next(iter(present))

    def score(self, row: Sequence[Any]) -> tuple[bool, int]:
        """Rate a row as the header: by the named columns, then by familiar headings, then by its number of texts."""
        texts = [cell for cell in row if isinstance(cell, str) and not is_blank(cell) and not looks_numeric(cell)]
        named = sum(bool(headed(name, row)) for name in self.columns)
        if not self.takes_all:
            return named == len(self.columns), named
        is_header = (
            named == len(self.columns) and len(texts) > 1 and bool(self.level or any(map(may_be_the_level, texts)))
        )
        return is_header, (named * _MOST_COLUMNS + sum(map(has_a_role, texts))) * _MOST_COLUMNS + len(texts)

    def match(self, header: Sequence[Any], where: str, problems: list[str], notes: list[str]) -> dict[str, int]:
        filled = [at for at, heading in enumerate(header) if squeezed(heading or "")]
        chosen = {at for name in self.columns for at in headed(name, header)}
        if self.takes_all:
            chosen.update(filled[:_MOST_COLUMNS])
        else:
            present = [str(header[at]) for at in filled]
            problems += [no_such_column(where, name, present) for name in self.columns if not headed(name, header)]
        if not chosen and not problems:
            problems.append(f"{where}: it has no row of headings. Add one above the entries.")
        levels = headed(self.level, header) if self.level else [at for at in filled if may_be_the_level(header[at])]
        return {_ANCHOR if [at] == levels[:1] else str(at): at for at in sorted(chosen)}


def no_such_column(source: str, name: str, headings: Sequence[str]) -> str:
    return f"{source}: there is no column '{name}'. {suggest(name, headings)}"


def read_download(given: Any, names: Sequence[str], level: str | None, sheet: str | None, *, takes_all: bool) -> Table:
    """Read the columns with these `names`, or all of them. A column that is there twice over is kept once."""
    layout = _DownloadLayout(
        columns={name: name for name in names},
        needed=(),
        most_rows=MOST_ROWS,
        bulk_numbers={str(position) for position in range(_MOST_COLUMNS)},
        named_by_user=True,
        level=level,
        takes_all=takes_all,
    )
    table = read_table(given, layout, sheet)
    first_of: dict[str, str] = {}
    for key in list(table.columns):
        first = first_of.setdefault(squeezed(table.headings[key]), key)
        if first != key and np.array_equal(table.columns[first].astype(str), table.columns[key].astype(str)):
            del table.columns[key], table.headings[key]
    return table


def column_named(download: Table, name: str) -> str | None:
    """Find the key of the column that a name means. Refuse a name that fits two columns that differ."""
    keys = list(download.columns)
    found = [keys[at] for at in headed(name, [download.headings[key] for key in keys])]
    exact = [key for key in found if download.headings[key] == name]
    if len(found) > 1 and len(exact) != 1:
        both = " and ".join(f"'{download.headings[key]}'" for key in found)
        raise InputError(f"{download.source}: {both} could each be '{name}', and they differ. Rename or remove one.")
    return next(iter(exact or found), None)


def with_roles(download: Table, key_of: Mapping[str, str]) -> Table:
    """Key the columns by what they are for. One may serve several roles, and the rest become the table's `others`."""
    unused = {download.headings[key]: cells for key, cells in download.columns.items() if key not in key_of.values()}
    return replace(
        download,
        columns={role: download.columns[key] for role, key in key_of.items()},
        headings={role: download.headings[key] for role, key in key_of.items()},
        others=unused | download.others,
        aliased={},
    )
