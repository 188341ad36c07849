"""Makes one table of a roster's files: it finds the named columns in each, chooses rows, and dates and joins them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._errors import InputError, some, suggest
from wfopt._inputs.roster.download import EITHER, column_named, no_such_column, with_roles
from wfopt._inputs.roster.ladder import quoted
from wfopt._inputs.roster.options import FLAGS, RosterOptions
from wfopt._inputs.roster.roles import SIGNS, Cells, candidates
from wfopt._inputs.roster.rows import without_totals
from wfopt._tables.cells import name_in
from wfopt._tables.layout import squeezed
from wfopt._tables.table import Table
from wfopt._values import likeness

# A file's name may hold a day, a month, a quarter, a fiscal year or a year. The first that every name has is taken.
_IN_A_NAME = [
    (re.compile(rf"(?<![0-9]){pattern}(?![0-9])", re.IGNORECASE), spelling)
    for pattern, spelling in (
        (r"((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?(0[1-9]|[12]\d|3[01])", r"\1-\2-\3"),
        (r"((?:19|20)\d\d)[-_ ]?(q[1-4])", r"\1\2"),
        (r"(q[1-4])[-_ ]?((?:19|20)\d\d)", r"\2\1"),
        (r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-_ ]?((?:19|20)\d\d)", r"\1 \2"),
        (r"((?:19|20)\d\d)[-_.]((?:19|20)?\d\d)", r"\1-\2"),
        (r"((?:19|20)\d\d)(0[1-9]|1[0-2])", r"\1-\2"),
        (r"((?:19|20)\d\d)", r"\1"),
        (r"fy[-_ ]?(\d\d)", r"FY\1"),
    )
]
_VALUES_TO_SUGGEST = 200


@dataclass
class _Joined(Table):
    """Holds the rows of several files, each of which is named with its own file."""

    file_of_row: Array = field(default_factory=lambda: np.zeros(0, dtype=object))

    def file_of(self, index: Any) -> str:
        return str(self.file_of_row[index])

    def keep(self, rows: Array | slice) -> None:
        super().keep(rows)
        self.file_of_row = self.file_of_row[rows]


def choose_rows(download: Table, options: RosterOptions) -> None:
    """Keep the rows that have one of the wanted values in each column of `where`."""
    for name, values in options.where.items():
        key = column_named(download, name)
        if key is None:
            raise InputError(no_such_column(download.source, name, list(download.headings.values())))
        codes, distinct = pd.factorize(download.columns[key])
        spellings = [_spellings(cell) for cell in distinct]
        wanted = [{at for at, own in enumerate(spellings) if _spellings(value)[0] in own} for value in values]
        for value in (value for value, found in zip(values, wanted, strict=True) if not found):
            known = [_spellings(cell, str)[0] for cell in distinct[:_VALUES_TO_SUGGEST]]
            raise InputError(f"{download.source}: no row that is left has {name}={value}. {suggest(value, known)}")
        download.keep(np.isin(codes, list(set().union(*wanted))))


def _spellings(cell: Any, fold: Any = likeness) -> list[str]:
    """List how a user might write a cell. A workbook's date also answers to its month and to its year."""
    if isinstance(cell, date):
        day = cell.isoformat()[:10]
        return [day, day[:7], day[:4]]
    name = name_in(cell)
    return ["" if name is None else fold(str(name))]


def one_table(downloads: Sequence[Table], options: RosterOptions) -> Table:
    """Key each file's columns by their roles, and join the files. Several names for `id` become one column."""
    dates = _dates(downloads, options)
    names = {
        role if not number else f"{role} {number}": name
        for role, own in options.columns.items()
        for number, name in enumerate(own)
        if role != "as_of" or dates is None
    }
    tables = []
    for download in downloads:
        table = with_roles(download, {role: _column(download, downloads, role, name) for role, name in names.items()})
        tables.append(table if "count" in names else without_totals(table, options.decimal))
    for table, day in zip(tables, dates or (), strict=False):
        table.columns["as_of"], table.headings["as_of"] = np.full(len(table), day, dtype=object), "the files' dates"
    table = tables[0] if len(tables) == 1 else _joined(tables)
    parts = [role for role in names if role.split()[0] == "id"]
    if len(parts) > 1 or (parts and len(tables) > 1):
        table.columns["id"] = _person([table.columns.pop(role) for role in parts])
    if dates:
        readings = [f"{Path(str(file)).name} as {day}" for file, day in zip(options.files, dates, strict=True)]
        table.notes.append(f"The files are snapshots, dated {some(readings, 12)}.")
    return table


def _column(download: Table, downloads: Sequence[Table], role: str, name: str) -> str:
    """Find a named column in one file. If it has another heading there, take the one that plainly corresponds."""
    if key := column_named(download, name):
        return key
    role, headings = role.split()[0], download.headings
    others = [other for other in downloads if column_named(other, name)]
    if not others:
        raise InputError(no_such_column(download.source, name, list(headings.values())))
    theirs = {squeezed(heading) for heading in others[0].headings.values()}
    new = {key: heading for key, heading in headings.items() if squeezed(heading) not in theirs}
    signs = [sign for sign in (role, f"{role} on") if sign in SIGNS]
    found = [key for sign in signs for key in candidates(sign, new, lambda key: Cells(download.columns[key]))]
    if not found and len(new) == 1 == len(theirs - set(map(squeezed, headings.values()))):
        old = Cells(others[0].columns[str(column_named(others[0], name))])
        found = [key for key in new if Cells(download.columns[key]).are_like(old)]
    if len(found) != 1:
        example = quoted(f"{name}{EITHER}{headings[found[0]] if found else 'OTHER HEADING'}")
        raise InputError(
            f"{download.source}: there is no column '{name}', as there is in {others[0].source}. If it was renamed, "
            f"name both, as in {FLAGS[role]} {example}. "
            f"The headings that only it has are: {some(list(new.values()) or ['none'], 20)}."
        )
    download.notes.append(f"{download.source}: '{headings[found[0]]}' is taken for the other files' '{name}'.")
    return found[0]


def _dates(downloads: Sequence[Table], options: RosterOptions) -> Sequence[str] | None:
    """Give each file's date, from `as_of` or else from its name. It is None if a column dates the rows."""
    given = options.columns.get("as_of", ())
    if len(given) == 1 and (len(downloads) == 1 or any(column_named(each, given[0]) for each in downloads)):
        return None
    if given and len(given) != len(downloads):
        raise InputError("--as-of is the column that dates the rows, or else a date, given once for each file in turn.")
    if given or len(downloads) == 1:
        return given or None
    stems = [Path(str(file)).name if not isinstance(file, pd.DataFrame) else "" for file in options.files]
    for pattern, spelling in _IN_A_NAME:
        found = [list(pattern.finditer(stem)) for stem in stems]
        for place in range(min(map(len, found))):
            dates = [matches[place].expand(spelling) for matches in found]
            if len(set(dates)) == len(dates):
                return dates
    raise InputError(
        "The files' names do not give each a date of its own. Name the column that dates the rows with --as-of, "
        "or give --as-of DATE once for each file in turn."
    )


def _joined(tables: Sequence[Table]) -> Table:
    """Put the files' rows one below another. Of their other columns, those that they all have are kept."""

    def stacked(columns: Sequence[Array]) -> Array:
        return np.concatenate(columns, dtype=object if len({cells.dtype for cells in columns}) > 1 else None)

    first = tables[0]
    others = [{squeezed(heading): cells for heading, cells in table.others.items()} for table in tables]
    return _Joined(
        source=f"{first.source} and {len(tables) - 1} more",
        headings=first.headings,
        columns={role: stacked([table.columns[role] for table in tables]) for role in first.columns},
        others={
            heading: stacked([own[squeezed(heading)] for own in others])
            for heading in first.others
            if all(squeezed(heading) in own for own in others)
        },
        row_numbers=np.concatenate([table.row_numbers for table in tables]),
        notes=[note for table in tables for note in table.notes],
        problems=[problem for table in tables for problem in table.problems],
        day_zero=first.day_zero,
        file_of_row=np.repeat(np.array([table.source for table in tables], dtype=object), list(map(len, tables))),
    )


def _person(parts: Sequence[Array]) -> Array:
    """Number the people by one or more columns, however each file spells them. A row with none of them is blank."""
    person, is_blank = np.zeros(len(parts[0]), dtype=int), np.ones(len(parts[0]), dtype=bool)
    for cells in parts:
        codes, distinct = pd.factorize(cells)
        spelled = np.array([*(_spellings(cell)[0] for cell in distinct.tolist()), ""], dtype=object)
        person = pd.factorize(person * len(spelled) + pd.factorize(spelled)[0][codes])[0]
        is_blank &= (spelled == "")[codes]
    return np.where(is_blank, "", person.astype(object)) if is_blank.any() else person
