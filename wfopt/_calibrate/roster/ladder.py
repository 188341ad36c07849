"""Decides which level each of a roster's grades or job titles belongs to, and how the levels are ordered."""

from __future__ import annotations

import csv
import io
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError
from wfopt._core.values import Caution, Unreadable, folded, likeness
from wfopt._core.words import some
from wfopt._inputs.headings import NAME_HEADINGS, PAY_HEADINGS, settle_newer_columns
from wfopt._inputs.level_table import LEVEL_LAYOUT
from wfopt._model.columns import COLUMNS
from wfopt._model.rows import is_numbered, read_values
from wfopt._tables.cells import defused, read_rows
from wfopt._tables.reading import read_table

_LEFT_OUT = "none"  # Titles that a table puts in this level are left out of the model.
_ALL_OTHERS = ("*", "all other titles")  # Either stands for every title that the table does not list.
_MOST_IN_AN_OPTION = 12  # A message suggests an --order of at most this many levels.
_MISSPELT = 0.8  # Titles that are this alike, from 0 to 1, may be spellings of one.
_CLEAR_STEP = 1.05  # Pay orders the levels only if each is paid at least this many times the one before.
_FEW_EXCEPTIONS = 0.05  # This share of the people may have titles outside a numbered series.
_IN_A_SERIES = re.compile(r"(?P<word>[^\W\d_][^\d]*?)[ _.-]*(?P<number>\d{1,3}) ?(?P<letter>[a-z]?)")
_MODEL_COLUMNS = {key: column for key, column in COLUMNS.items() if key not in ("today", "guessed")}
_LAYOUT = replace(
    LEVEL_LAYOUT,
    columns={key: key for key in _MODEL_COLUMNS}
    | dict.fromkeys(("titles", "title", "job_title", "job_titles"), "titles"),
    needed=[("level",)],
    aliases=NAME_HEADINGS | PAY_HEADINGS,
    texts=("titles",),
    newer=[key for key in LEVEL_LAYOUT.newer if key in _MODEL_COLUMNS],
    passed_over=("rows", "mean_pay"),
)


class LadderLevel(NamedTuple):
    """Names a level of one `unit`, or of all units if that is None, and holds the model columns given for it."""

    unit: str | None
    name: str
    columns: dict[str, Any]

    @property
    def has_given_pay(self) -> bool:
        return "wage" in self.columns or "pay_scale" in self.columns


class Ladder(NamedTuple):
    """Lists the `levels`, lowest first, and says which titles belong to each.

    `index_of` maps a unit (None for any) and a folded title to an index of `levels`, or to None if the title is left
    out. `source` is what messages call the ladder. A title may itself hold a semicolon or a bar, so a piece of a cell
    that stands in two levels is a fault only if the roster has it. `disputed` has the messages for those.
    """

    levels: list[LadderLevel]
    index_of: Mapping[tuple[str | None, str], int | None]
    source: str
    disputed: Mapping[tuple[str | None, str], str] = {}


class _WithOthers(Mapping[tuple[str | None, str], int | None]):
    """Looks titles up in a table, and gives one that is not listed the level of its unit's row for all others."""

    def __init__(self, listed: dict[tuple[str | None, str], int | None]) -> None:
        self._listed, self._titles = listed, {title for _, title in listed}

    def __getitem__(self, key: tuple[str | None, str]) -> int | None:
        unit, title = key
        is_listed = key in self._listed or (None, title) in self._listed or (unit is None and title in self._titles)
        return self._listed[key if is_listed else (unit, _ALL_OTHERS[0])]

    def __iter__(self) -> Iterator[tuple[str | None, str]]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)


class UnorderedLevels(InputError):
    """Reports that the order of the levels is unknown. `draft` is a CSV table of levels for the user to edit.

    `by_pay` is the order that their pay clearly gives, if it gives one.
    """

    def __init__(self, problems: str | Sequence[str], draft: str = "", by_pay: list[str] | None = None) -> None:
        super().__init__(problems)
        self.draft, self.by_pay = draft, by_pay


def from_order(order: Sequence[Any] | str) -> Ladder:
    """Make a ladder from the levels' names, lowest first."""
    listed = [str(name).strip() for name in (split_list(order) if isinstance(order, str) else order)]
    if len(set(map(folded, listed))) < len(listed):
        raise InputError("The order names a level twice. List each level once, lowest first.")
    return Ladder(
        levels=[LadderLevel(unit=None, name=name, columns={}) for name in listed],
        index_of={(None, folded(name)): at for at, name in enumerate(listed)},
        source="the order",
    )


def split_list(text: str) -> list[str]:
    """Split a text at its commas, except at those between quotes."""
    return next(csv.reader([text], skipinitialspace=True), [])


def from_table(given: Any, notes: list[str]) -> Ladder:
    """Make a ladder from a table. A level may take several rows, and a row several titles between semicolons."""
    table = read_table(given, _LAYOUT)
    settle_newer_columns(table, _LAYOUT, COLUMNS)
    table.note_aliases()
    levels: list[LadderLevel] = []
    position: dict[tuple[Any, Any], int] = {}
    index_of: dict[tuple[str | None, str], int | None] = {}
    parts, disputed = dict(index_of), {}
    for index, raw in enumerate(read_rows(table, _LAYOUT)):
        titles = raw.pop("titles", "")
        cell, faults = (
            str(titles),
            [f"titles {titles.message} {titles.remedy}"] if isinstance(titles, Unreadable) else [],
        )
        row = read_values(raw, _MODEL_COLUMNS, faults)
        unit, level = row.pop("unit", None), row.pop("level", None)
        if level is None:
            faults.append("level is missing. Fill it in, or write none to leave these titles out.")
        if not faults:
            at = None
            if folded(level) != _LEFT_OUT:
                if (unit, level) not in position:
                    position[unit, level] = len(levels)
                    levels.append(LadderLevel(unit=unit, name=level, columns={}))
                at = position[unit, level]
            columns = {} if at is None else levels[at].columns
            for key in row:
                if columns.setdefault(key, raw[key]) != raw[key]:
                    faults.append(f"{key} differs from an earlier row of this level. Give a level one value.")
            if not set(_parts(cell)).isdisjoint(_ALL_OTHERS) and index_of.setdefault((unit, _ALL_OTHERS[0]), at) != at:
                faults.append("all other titles already belong to another level. Keep one row for them.")
            elif cell and index_of.setdefault((unit, folded(cell)), at) != at:
                faults.append(f"title '{folded(cell)}' belongs to two levels. Keep it in one.")
            for title in _parts(cell):
                if parts.setdefault((unit, title), at) != at:
                    disputed[unit, title] = (
                        f"{table.place(index)}: title '{title}' belongs to two levels. Keep it in one."
                    )
        table.problems += [f"{table.place(index)}: {fault}" for fault in faults]
    if table.problems:
        raise InputError(table.problems)
    notes += table.notes
    own_names = {(level.unit, folded(level.name)): at for at, level in enumerate(levels)}
    return Ladder(levels, _WithOthers(own_names | parts | index_of), table.source, disputed)


def about_other_titles(ladder: Ladder, titles: Sequence[str]) -> list[str]:
    """Say which titles the row for all others takes, and warn of any that is like a listed title which nobody has."""
    listed = {title for _, title in ladder.index_of}
    others = [title for title in titles if folded(title) not in listed]
    if _ALL_OTHERS[0] not in listed or not others:
        return []
    notes = [f"{ladder.source}: the row for all other titles takes {some([repr(title) for title in others], 20)}."]
    unmatched = sorted(listed - set(map(folded, titles)))
    if alike := [
        f"'{title}' is like '{meant}'"
        for title in others
        for meant in get_close_matches(folded(title), unmatched, n=1, cutoff=_MISSPELT)
    ]:
        notes.append(
            Caution(
                f"{ladder.source}: {some(alike, 5)}, which nobody has, but falls under all other titles. "
                "If they are one title, spell it as the roster does."
            )
        )
    return notes


def _parts(cell: str) -> list[str]:
    """Split a cell into the titles that it may list: between semicolons or lines, and then between bars too."""
    return [title for marks in (r"[;\n]", r"[;|\n]") for title in map(folded, re.split(marks, cell)) if title]


def from_numbers(source: str, titles: list[str], rows: Array, mean_pay: Array) -> Ladder:
    """Make a ladder from titles that are numbered. Other titles have no order, so the error offers a draft.

    `rows` and `mean_pay` hold each title's number of people and its mean pay.
    """
    if len(titles) < 2:
        return from_order(titles)
    numbered = np.array([is_numbered([likeness(title)]) for title in titles])
    if numbered.all():
        return from_order(sorted(titles, key=lambda title: int(likeness(title))))
    if series := _series(titles, rows, mean_pay):
        ladder = from_order(series)
        return ladder._replace(index_of={(None, folded(title)): None for title in titles} | dict(ladder.index_of))
    has_pay = not np.isnan(mean_pay).all()
    order = np.argsort(mean_pay if has_pay else -rows, kind="stable")
    names = [titles[at] for at in order]
    draft = pd.DataFrame({"level": names, "titles": names, "rows": rows[order]})
    # Pay to two digits is enough to order by, and shows nobody's.
    draft["mean_pay" if has_pay else "wage"] = [float(f"{pay:.2g}") for pay in mean_pay[order]]
    cause = "the levels are names, so their order is unknown. Give it"
    if rows[numbered].sum() > rows[~numbered].sum():
        exceptions = some([repr(title) for title in compress(titles, ~numbered)], 5)
        cause = f"the levels are whole numbers, except {exceptions}. Correct those cells, or give the order"
    message = (
        f"{source}: {cause}, lowest first, with --order; or with --levels, a table that can also put several titles "
        "into one level."
    )
    if len(names) <= _MOST_IN_AN_OPTION and has_pay:
        message += f" By mean wage it would be: --order {quoted(as_a_list(names))}"
    text = draft.map(defused).to_csv(index=False, float_format="%.10g")
    raise UnorderedLevels(message, text, None if numbered.any() else order_by_pay(titles, mean_pay))


def _series(titles: list[str], rows: Array, mean_pay: Array) -> list[str]:
    """Order titles such as "Band 7", "Band 8a" and "Band 10", lowest first, or give none if they are no such series.

    A few people may have other titles. The highest number is the top level, unless pay says the opposite.
    """
    found = {at: match for at, title in enumerate(titles) if (match := _IN_A_SERIES.fullmatch(likeness(title)))}
    if len({match["word"] for match in found.values()}) != 1 or len(found) < 2:
        return []
    order = sorted(found, key=lambda at: (int(found[at]["number"]), found[at]["letter"]))
    if rows[order].sum() < (1 - _FEW_EXCEPTIONS) * rows.sum():
        return []
    steps = np.diff(mean_pay[order])
    return [titles[at] for at in (order[::-1] if (steps < 0).sum() > (steps > 0).sum() else order)]


def order_by_pay(titles: list[str], mean_pay: Array) -> list[str] | None:
    """Order a few titles by their mean pay, or give None if some are too alike in it to be steps of one ladder."""
    order = np.argsort(mean_pay)
    is_clear = len(titles) <= _MOST_IN_AN_OPTION and (mean_pay[order][1:] >= _CLEAR_STEP * mean_pay[order][:-1]).all()
    return [titles[at] for at in order] if is_clear else None


def as_a_list(names: Sequence[Any]) -> str:
    """Join the names with commas, so that `split_list` gives them back."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()


def quoted(text: str) -> str:
    """Make a text one word for a shell. Double quotes are preferred, because they work on Windows too."""
    if re.fullmatch(r"[\w./:=%@+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
