"""Reads a roster's files as they were downloaded, and makes one table of them, with its columns keyed by role."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wfopt._calibrate.options import flag
from wfopt._calibrate.request import Request, quoted
from wfopt._calibrate.roster.cells import Cells, numbers_in
from wfopt._calibrate.roster.roles import SIGNS, THOUSANDS, candidates, has_a_role, has_sign
from wfopt._calibrate.roster.table import StaffTable
from wfopt._calibrate.roster.totals import skip_totals
from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Issue, Place, note, refusal, suggest, warning
from wfopt._core.words import likeness, some
from wfopt._tables.cells import name_in
from wfopt._tables.layout import Layout, in_brackets, squeezed, with_second_row, without_brackets
from wfopt._tables.numbers import is_blank, looks_numeric
from wfopt._tables.reading import read_table

_MOST_ROWS = 5_000_000
_NOT_CHOSEN = "not chosen by --where"
_EITHER = "|"  # joins the headings that one column has in different files
_MOST_COLUMNS = 400
_MOST_TITLES = 8  # This many rows above the headings are searched for their units.
_ROUNDING = 0.01  # A total may differ from the sum of its parts by about twice this share.
_ANCHOR = "anchor"  # the key of the column that every entry fills; the others are keyed by their position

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


def read_download(file: Any, request: Request, *, takes_all: bool) -> StaffTable:
    """Read the columns that are named, or all of them. A column that is there twice over is kept once."""
    is_one = len(request.files) == 1  # Of several files, `as_of` may give the dates themselves.
    names = [name for role, own in request.columns.items() for name in own if role != "as_of" or is_one]
    names += request.where
    layout = _DownloadLayout(
        columns={name: name for name in names},
        needed=(),
        most_rows=_MOST_ROWS,
        bulk_numbers={str(position) for position in range(_MOST_COLUMNS)},
        named_by_user=True,
        level=next(iter(request.columns.get("level", ())), None),
        takes_all=takes_all,
    )
    table = StaffTable(**vars(read_table(file, layout, request.sheet)), request=request)
    if layout.spanned:
        _settle_spans(table, layout.spanned, names)
    first_of: dict[str, str] = {}
    for key in list(table.columns):
        first = first_of.setdefault(squeezed(table.headings[key]), key)
        if first != key and np.array_equal(table.columns[first].astype(str), table.columns[key].astype(str)):
            del table.columns[key], table.headings[key]
    return table


def choose_rows(download: StaffTable) -> None:
    """Keep the rows that have one of the wanted values in each column of `where`."""
    rows_read = len(download)
    for name, values in download.request.where.items():
        key = column_named(download, name)
        if key is None:
            raise InputError(_no_such_column(download.source, name, list(download.headings.values())))
        codes, distinct = pd.factorize(download.columns[key])
        spellings = [_spellings(cell) for cell in distinct]
        wanted = [{at for at, own in enumerate(spellings) if _spellings(value)[0] in own} for value in values]
        for value in (value for value, found in zip(values, wanted, strict=True) if not found):
            known = [_spellings(cell, str)[0] for cell in distinct[:_VALUES_TO_SUGGEST]]
            message = f"no row that is left has {name}={value}."
            raise download.refusal("no_such_value", message, suggest(value, known), download.headings[key])
        download.keep(np.isin(codes, list(set().union(*wanted))))
    download.skipped[_NOT_CHOSEN] = rows_read - len(download)


def one_table(downloads: Sequence[StaffTable], request: Request) -> StaffTable:
    """Key each file's columns by their roles, and join the files. Several names for `id` become one column."""
    dates = _dates(downloads, request)
    names = {
        role if not number else f"{role} {number}": name
        for role, own in request.columns.items()
        for number, name in enumerate(own)
        if role != "as_of" or dates is None
    }
    tables = []
    for download in downloads:
        table = with_roles(download, {role: _column(download, downloads, role, name) for role, name in names.items()})
        if "count" not in names:
            skip_totals(table)
        tables.append(table)
    for table, day in zip(tables, dates or (), strict=False):
        table.columns["as_of"], table.headings["as_of"] = np.full(len(table), day, dtype=object), "the files' dates"
    table = replace(tables[0] if len(tables) == 1 else _joined(tables), request=request)
    table.skipped = {
        _NOT_CHOSEN: sum(download.skipped[_NOT_CHOSEN] for download in downloads),
        "totals": sum(map(len, downloads)) - len(table),
    }
    parts = [role for role in names if role.split()[0] == "id"]
    if len(parts) > 1 or (parts and len(tables) > 1):
        table.columns["id"] = _person([table.columns.pop(role) for role in parts])
    if dates:
        readings = [f"{Path(str(file)).name} as {day}" for file, day in zip(request.files, dates, strict=True)]
        table.notes.append(note("files_dated", f"The files are snapshots, dated {some(readings, 12)}."))
    return table


def with_roles(download: StaffTable, key_of: Mapping[str, str]) -> StaffTable:
    """Key the columns by what they are for. One may serve several roles, and the rest become the table's `others`."""
    unused = {download.headings[key]: cells for key, cells in download.columns.items() if key not in key_of.values()}
    return replace(
        download,
        columns={role: download.columns[key] for role, key in key_of.items()},
        headings={role: download.headings[key] for role, key in key_of.items()},
        others=unused | download.others,
        aliased={},
    )


def column_named(download: StaffTable, name: str) -> str | None:
    """Find the key of the column that a name means. Of several that differ, it means their total, if one is."""
    keys = list(download.columns)
    found = [keys[at] for at in _headed(name, [download.headings[key] for key in keys])]
    exact = [key for key in found if download.headings[key] == name]
    differ = any(not np.array_equal(download.columns[key], download.columns[found[0]]) for key in found[1:])
    if differ and len(exact) != 1 and not (exact := total_among(download, found)):
        both = " and ".join(f"'{download.headings[key]}'" for key in found)
        is_told_apart = len({download.headings[key] for key in found}) == len(found)
        remedy = "Name one in full." if is_told_apart else "Rename or remove one."
        raise download.refusal("several_columns", f"{both} could each be '{name}', and they differ.", remedy, name)
    return next(iter(exact or found), None)


def total_among(download: StaffTable, keys: Sequence[str]) -> list[str]:
    """List the one of these columns that is the sum of the others in every row, if there is one."""
    columns = [numbers_in(download.columns[key], ".") for key in keys] if len(keys) > 2 else [None]
    if any(column is None for column in columns):
        return []
    figures = np.nan_to_num(np.array(columns))
    is_total = np.isclose(2 * figures, figures.sum(axis=0), rtol=_ROUNDING).all(axis=1)
    return [keys[is_total.argmax()]] if is_total.any() else []


def _headed(name: str, headings: Sequence[Any]) -> list[int]:
    """Find the positions of the headings that a name means, in the first way that any is spelled so."""
    for wanted in filter(None, map(squeezed, (name, *name.split(_EITHER)))):
        for spelled in zip(*(_ways_to_name(str(heading)) for heading in headings), strict=True):
            if wanted in spelled:
                return [at for at, own in enumerate(spelled) if own == wanted]
    return []


@lru_cache(maxsize=4096)  # The search for a file's headings asks this of every cell in its first rows, several times.
def _ways_to_name(heading: str) -> tuple[str, ...]:
    """Spell a heading whole, by its part out of or in brackets, and with the part in brackets first."""
    outer, inner = without_brackets(heading), in_brackets(heading)
    return tuple(map(squeezed, (heading, outer, inner, inner + outer)))


@dataclass(frozen=True)
class _DownloadLayout(Layout):
    """Takes the columns that were named, which are the keys of `columns`, and if `takes_all` every other one too."""

    level: str | None = None
    takes_all: bool = False
    spanned: dict[str, list[str]] = field(default_factory=dict)  # the full headings of the columns below one heading

    def anchor(self, present: Collection[str]) -> str:
        return _ANCHOR if _ANCHOR in present or not present else next(iter(present))

    def score(self, row: Sequence[Any]) -> tuple[bool, int]:
        """Rate a row as the header: by the named columns, then by familiar headings, then by its number of texts."""
        texts = [cell for cell in row if isinstance(cell, str) and not is_blank(cell) and not looks_numeric(cell)]
        named = sum(bool(_headed(name, row)) for name in self.columns)
        if not self.takes_all:
            return named == len(self.columns), named
        has_level = bool(self.level) or any(has_sign(text, "level") for text in texts)
        is_header = named == len(self.columns) and len(texts) > 1 and has_level
        return is_header, (named * _MOST_COLUMNS + sum(map(has_a_role, texts))) * _MOST_COLUMNS + len(texts)

    def header(self, head: Sequence[list[Any]], at: int, where: Place, notes: list[Issue]) -> list[Any]:
        """Join a second row of headings. Warn if a title or a row of units speaks of thousands, but not of what."""
        above, below = head[max(at - _MOST_TITLES, 0) : at], head[at + 1 : at + 2]
        headings, spanned = with_second_row(head[at], above[-1] if above else [], below[0] if below else [])
        self.spanned.update(spanned)
        units = [row for row in below if not any(map(looks_numeric, row))]
        if said := [cell for row in (*above, *units) for cell in row if THOUSANDS.search(str(cell))]:
            message = f"'{said[0]}' stands by the headings, but the figures are read as they are."
            remedy = "If the counts are in thousands, add --set headcount=x1000; if pay is, add --set wage=x1000."
            notes.append(warning("may_be_thousands", message, remedy, where))
        return headings

    def match(self, header: Sequence[Any], where: Place, problems: list[Issue], notes: list[Issue]) -> dict[str, int]:
        filled = [at for at, heading in enumerate(header) if squeezed(heading or "")]
        chosen = {at for name in self.columns for at in _headed(name, header)}
        if self.takes_all:
            chosen.update(filled[:_MOST_COLUMNS])
        else:
            present = [str(header[at]) for at in filled]
            problems += [_no_such_column(where, name, present) for name in self.columns if not _headed(name, header)]
        if not chosen and not problems:
            problems.append(Issue("no_headings", "it has no row of headings.", "Add one above the entries.", where))
        levels = _headed(self.level, header) if self.level else [at for at in filled if has_sign(header[at], "level")]
        return {_ANCHOR if [at] == levels[:1] else str(at): at for at in sorted(chosen)}


def _no_such_column(source: Place, name: str, headings: Sequence[str]) -> Issue:
    return Issue("missing_column", f"there is no column '{name}'.", suggest(name, headings), source.at(column=name))


def _settle_spans(table: StaffTable, spanned: Mapping[str, list[str]], names: Sequence[str]) -> None:
    """Drop the lower row of headings. A heading above several columns means their total, or else the first of them."""
    first_row = {table.headings[key]: cells[0] for key, cells in table.columns.items()}
    if any(squeezed(cell) == squeezed(in_brackets(heading)) != "" for heading, cell in first_row.items()):
        table.keep(slice(1, None))
    for upper, headings in spanned.items():
        keys = [key for key, heading in table.headings.items() if heading in headings]
        is_named = any(_headed(name, [upper]) for name in names)
        is_named_in_full = not is_named and any(_headed(name, headings) for name in names)
        if len(keys) < 2 or is_named_in_full or total_among(table, keys):
            continue
        if is_named or has_a_role(upper):
            message = f"'{upper}' is above {len(keys)} columns, and is taken to mean the first."
            remedy = f"To choose, name one in full: {some([repr(table.headings[key]) for key in keys], 8)}."
            table.warn("several_columns", message, remedy, upper)
            for key in keys[1:]:
                del table.columns[key], table.headings[key]


def _spellings(cell: Any, fold: Any = likeness) -> list[str]:
    """List how a user might write a cell. A workbook's date also answers to its month and to its year."""
    if isinstance(cell, date):
        day = cell.isoformat()[:10]
        return [day, day[:7], day[:4]]
    name = name_in(cell)
    return ["" if name is None else fold(str(name))]


def _column(download: StaffTable, downloads: Sequence[StaffTable], role: str, name: str) -> str:
    """Find a named column in one file. If it has another heading there, take the one that plainly corresponds."""
    if key := column_named(download, name):
        return key
    role, headings = role.split()[0], download.headings
    others = [other for other in downloads if column_named(other, name)]
    if not others:
        raise InputError(_no_such_column(download.source, name, list(headings.values())))
    theirs = {squeezed(heading) for heading in others[0].headings.values()}
    new = {key: heading for key, heading in headings.items() if squeezed(heading) not in theirs}
    signs = [sign for sign in (role, f"{role} on") if sign in SIGNS]
    found = [key for sign in signs for key in candidates(sign, download.columns, new)]
    if not found and len(new) == 1 == len(theirs - set(map(squeezed, headings.values()))):
        old = Cells(others[0].columns[str(column_named(others[0], name))])
        found = [key for key in new if Cells(download.columns[key]).are_like(old)]
    if len(found) != 1:
        example = quoted(f"{name}{_EITHER}{headings[found[0]] if found else 'OTHER HEADING'}")
        message = f"there is no column '{name}', as there is in {others[0].source}."
        remedy = (
            f"If it was renamed, name both, as in {flag(role)} {example}. "
            f"The headings that only it has are: {some(list(new.values()) or ['none'], 20)}."
        )
        raise download.refusal("missing_column", message, remedy, name)
    heading = headings[found[0]]
    download.note("read_as", f"'{heading}' is taken for the other files' '{name}'.", heading=heading)
    return found[0]


def _dates(downloads: Sequence[StaffTable], request: Request) -> Sequence[str] | None:
    """Give each file's date, from `as_of` or else from its name. It is None if a column dates the rows."""
    given = request.columns.get("as_of", ())
    if len(given) == 1 and (len(downloads) == 1 or any(column_named(each, given[0]) for each in downloads)):
        return None
    if given and len(given) != len(downloads):
        message = "--as-of is the column that dates the rows, or else a date, given once for each file in turn."
        raise refusal("bad_option", message, place=Place(column="as_of"))
    if given or len(downloads) == 1:
        return given or None
    stems = [Path(str(file)).name if not isinstance(file, pd.DataFrame) else "" for file in request.files]
    for pattern, spelling in _IN_A_NAME:
        found = [list(pattern.finditer(stem)) for stem in stems]
        for place in range(min(map(len, found))):
            dates = [matches[place].expand(spelling) for matches in found]
            if len(set(dates)) == len(dates):
                return dates
    remedy = "Name the column that dates the rows with --as-of, or give --as-of DATE once for each file in turn."
    raise refusal(
        "undated_files", "The files' names do not give each a date of its own.", remedy, Place(column="as_of")
    )


def _joined(tables: Sequence[StaffTable]) -> StaffTable:
    """Put the files' rows one below another. Of their other columns, those that they all have are kept."""

    def stacked(columns: Sequence[Array]) -> Array:
        return np.concatenate(columns, dtype=object if len({cells.dtype for cells in columns}) > 1 else None)

    first = tables[0]
    others = [{squeezed(heading): cells for heading, cells in table.others.items()} for table in tables]
    return StaffTable(
        request=first.request,
        source=Place(f"{first.source} and {len(tables) - 1} more"),
        headings=first.headings,
        columns={role: stacked([table.columns[role] for table in tables]) for role in first.columns},
        others={
            heading: stacked([own[squeezed(heading)] for own in others])
            for heading in first.others
            if all(squeezed(heading) in own for own in others)
        },
        row_numbers=np.concatenate([table.row_numbers for table in tables]),
        notes=[issue for table in tables for issue in table.notes],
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
