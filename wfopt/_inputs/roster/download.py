"""Reads a staff file as it was downloaded, before it is known what each of its columns is for."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wfopt._errors import InputError, some, suggest
from wfopt._inputs.roster.roles import THOUSANDS, has_a_role, may_be_the_level
from wfopt._inputs.roster.times import numbers_in
from wfopt._tables.layout import Layout, in_brackets, squeezed, with_second_row, without_brackets
from wfopt._tables.numbers import is_blank, looks_numeric
from wfopt._tables.reading import read_table
from wfopt._tables.table import Table
from wfopt._values import Caution

MOST_ROWS = 5_000_000
EITHER = "|"  # joins the headings that one column has in different files
_MOST_COLUMNS = 400
_MOST_TITLES = 8  # This many rows above the headings are searched for their units.
_ROUNDING = 0.01  # A total may differ from the sum of its parts by about twice this share.
_ANCHOR = "anchor"  # the key of the column that every entry fills; the others are keyed by their position


def headed(name: str, headings: Sequence[Any]) -> list[int]:
    """Find the positions of the headings that a name means: whole, by the part in or out of brackets, or by both."""
    for wanted in (name, *name.split(EITHER)):
        for spelled in (str, without_brackets, in_brackets, _brackets_first):
            found = [at for at, heading in enumerate(headings) if squeezed(spelled(heading)) == squeezed(wanted) != ""]
            if found:
                return found
    return []


def _brackets_first(heading: Any) -> str:
    return in_brackets(heading) + without_brackets(heading)


@dataclass(frozen=True)
class _DownloadLayout(Layout):
    """Takes the columns that were named, which are the keys of `columns`, and if `takes_all` every other one too."""

    level: str | None = None
    takes_all: bool = False
    rated: list[Sequence[Any]] = field(default_factory=list)  # the rows that were scored, to find those by the header
    spanned: dict[str, list[str]] = field(default_factory=dict)  # the full headings of the columns below one heading

    def anchor(self, present: Collection[str]) -> str:
        return _ANCHOR if _ANCHOR in present or not present else next(iter(present))

    def score(self, row: Sequence[Any]) -> tuple[bool, int]:
        """Rate a row as the header: by the named columns, then by familiar headings, then by its number of texts."""
        self.rated.append(row)
        texts = [cell for cell in row if isinstance(cell, str) and not is_blank(cell) and not looks_numeric(cell)]
        named = sum(bool(headed(name, row)) for name in self.columns)
        if not self.takes_all:
            return named == len(self.columns), named
        is_header = (
            named == len(self.columns) and len(texts) > 1 and bool(self.level or any(map(may_be_the_level, texts)))
        )
        return is_header, (named * _MOST_COLUMNS + sum(map(has_a_role, texts))) * _MOST_COLUMNS + len(texts)

    def match(self, header: Sequence[Any], where: str, problems: list[str], notes: list[str]) -> dict[str, int]:
        place = next((at for at, row in enumerate(self.rated) if row is header), None)
        if place is not None and isinstance(header, list):
            # The reader takes its headings from this list, so it is completed in place.
            above, below = self.rated[max(place - _MOST_TITLES, 0) : place], self.rated[place + 1 : place + 2]
            header[:], spanned = with_second_row(header, above[-1] if above else [], below[0] if below else [])
            self.spanned.update(spanned)
            units = [row for row in below if not any(map(looks_numeric, row))]
            notes += _about_thousands(where, [*above, *units])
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


def _about_thousands(source: str, titles: Sequence[Sequence[Any]]) -> list[Caution]:
    """Warn if a title or a row of units speaks of thousands, since it does not say which columns are in them."""
    return [
        Caution(
            f"{source}: '{cell}' stands by the headings, but the figures are read as they are. If the counts are in "
            "thousands, add --set headcount=x1000; if pay is, add --set wage=x1000."
        )
        for row in titles
        for cell in row
        if THOUSANDS.search(str(cell))
    ][:1]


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
    if layout.spanned:
        _settle_spans(table, layout.spanned, names)
    first_of: dict[str, str] = {}
    for key in list(table.columns):
        first = first_of.setdefault(squeezed(table.headings[key]), key)
        if first != key and np.array_equal(table.columns[first].astype(str), table.columns[key].astype(str)):
            del table.columns[key], table.headings[key]
    return table


def _settle_spans(table: Table, spanned: Mapping[str, list[str]], names: Sequence[str]) -> None:
    """Drop the lower row of headings. A heading above several columns means their total, or else the first of them."""
    first_row = {table.headings[key]: cells[0] for key, cells in table.columns.items()}
    if any(squeezed(cell) == squeezed(in_brackets(heading)) != "" for heading, cell in first_row.items()):
        table.keep(slice(1, None))
    for upper, headings in spanned.items():
        keys = [key for key, heading in table.headings.items() if heading in headings]
        is_named = any(headed(name, [upper]) for name in names)
        is_named_in_full = not is_named and any(headed(name, headings) for name in names)
        if len(keys) < 2 or is_named_in_full or total_among(table, keys):
            continue
        if is_named or has_a_role(upper):
            table.notes.append(
                Caution(
                    f"{table.source}: '{upper}' is above {len(keys)} columns, and is taken to mean the first. "
                    f"To choose, name one in full: {some([repr(table.headings[key]) for key in keys], 8)}."
                )
            )
            for key in keys[1:]:
                del table.columns[key], table.headings[key]


def total_among(download: Table, keys: Sequence[str]) -> list[str]:
    """List the one of these columns that is the sum of the others in every row, if there is one."""
    columns = [numbers_in(download.columns[key], ".") for key in keys] if len(keys) > 2 else [None]
    if any(column is None for column in columns):
        return []
    figures = np.nan_to_num(np.array(columns))
    is_total = np.isclose(2 * figures, figures.sum(axis=0), rtol=_ROUNDING).all(axis=1)
    return [keys[is_total.argmax()]] if is_total.any() else []


def column_named(download: Table, name: str) -> str | None:
    """Find the key of the column that a name means. Of several that differ, it means their total, if one is."""
    keys = list(download.columns)
    found = [keys[at] for at in headed(name, [download.headings[key] for key in keys])]
    exact = [key for key in found if download.headings[key] == name]
    differ = any(not np.array_equal(download.columns[key], download.columns[found[0]]) for key in found[1:])
    if differ and len(exact) != 1 and not (exact := total_among(download, found)):
        both = " and ".join(f"'{download.headings[key]}'" for key in found)
        is_told_apart = len({download.headings[key] for key in found}) == len(found)
        remedy = "Name one in full." if is_told_apart else "Rename or remove one."
        raise InputError(f"{download.source}: {both} could each be '{name}', and they differ. {remedy}")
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
