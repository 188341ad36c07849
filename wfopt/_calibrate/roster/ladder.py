"""Decides which level each of a roster's grades or job titles belongs to, and how the levels are ordered."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wfopt._calibrate.request import as_a_list, quoted
from wfopt._calibrate.roster.cells import names_of
from wfopt._calibrate.roster.table import Roster, StaffTable
from wfopt._core.arrays import Array, sums
from wfopt._core.issues import InputError, Issue, Place, note, refusal, suggest, warning
from wfopt._core.words import Unreadable, folded, likeness, some
from wfopt._inputs.headings import NAME_HEADINGS, PAY_HEADINGS, settle_newer_columns
from wfopt._inputs.level_table import LEVEL_LAYOUT
from wfopt._model.columns import COLUMNS
from wfopt._model.naming import level_name, names_no_level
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
TITLES_LAYOUT = replace(
    LEVEL_LAYOUT,
    columns={key: key for key in _MODEL_COLUMNS}
    | dict.fromkeys(("titles", "title", "job_title", "job_titles"), "titles"),
    needed=[("level",)],
    aliases=NAME_HEADINGS | PAY_HEADINGS,
    texts=("titles",),
    newer=[key for key in LEVEL_LAYOUT.newer if key in _MODEL_COLUMNS],
    passed_over=("rows", "mean_pay"),
)

_Title: TypeAlias = tuple[str | None, str]  # a unit, or None for any, and a title


class LadderLevel(NamedTuple):
    """Names a level of one `unit`, or of all units if that is None, and holds the model columns given for it."""

    unit: str | None
    name: str
    columns: dict[str, Any]

    @property
    def has_given_pay(self) -> bool:
        return "wage" in self.columns or "pay_scale" in self.columns


class _Match(NamedTuple):
    """Says which unit a title belongs to, and which of the ladder's levels."""

    unit: str | None
    rank: int


class Ladder(NamedTuple):
    """Lists the `levels`, lowest first, and says which titles belong to each.

    `index_of` maps a unit and a folded title to an index of `levels`, or to None if the title is left out. A ladder
    from a table has that as its `source`, and the `notes` on it. A title may itself hold a semicolon or a bar, so a
    piece of a cell that stands in two levels is a fault only if the roster has it. Such a piece is `disputed`.
    """

    levels: list[LadderLevel]
    index_of: Mapping[_Title, int | None]
    source: Place | None = None
    notes: Sequence[Issue] = ()
    disputed: Mapping[_Title, Issue] = {}

    @property
    def name(self) -> str:
        return str(self.source or "the order")

    @property
    def titles(self) -> set[str]:
        return {title for _, title in self.index_of}

    def find(self, pairs: Sequence[_Title | None], table: StaffTable) -> list[_Match | None]:
        """Look up each pair of unit and title, giving None for one that is left out. Refuse a title that is unknown.

        In a roster without units, a title takes its unit from the ladder, if it has only one there.
        """
        only_unit: dict[str, str | None] = {}
        for unit, title in self.index_of:
            if only_unit.setdefault(title, unit) != unit:
                only_unit[title] = None
        matches: dict[_Title | None, _Match] = {}
        unknown = []
        for pair in filter(None, pairs):
            title = folded(pair[1])
            unit = pair[0] or only_unit.get(title)
            keys = [(unit, title), (None, title)]
            # A title that is not listed falls under its unit's row for all others, or else under that of all units.
            if self.source and (unit or title not in only_unit):
                keys += [(unit, _ALL_OTHERS[0]), (unit if title in only_unit else None, _ALL_OTHERS[0])]
            key = next((key for key in keys if key in self.index_of), None)
            if key is None:
                unknown.append(pair[1])
            elif key in self.disputed:
                raise InputError(self.disputed[key])
            elif (rank := self.index_of[key]) is not None:
                matches[pair] = _Match(unit, rank)
        if unknown:
            first, *others = dict.fromkeys(unknown)
            nor = f" Nor are {some([repr(name) for name in others], 50)}." if others else ""
            known = suggest(first, [title for _, title in self.index_of])
            remedy = f"Add it, or give --levels a row with the title * for all others. {known}{nor}"
            place = table.source.at(column=table.headings["level"], level=first)
            raise refusal("unknown_level", f"{level_name(None, first)} is not in {self.name}.", remedy, place)
        return [matches.get(pair) for pair in pairs]


class UnorderedLevels(InputError):
    """Reports that the order of the levels is unknown. `draft` is a CSV table of levels for the user to edit.

    `by_pay` is the order that their pay clearly gives, if it gives one.
    """

    def __init__(self, problems: Issue | Sequence[Issue], draft: str = "", by_pay: list[str] | None = None) -> None:
        super().__init__(problems)
        self.draft, self.by_pay = draft, by_pay


def from_order(order: Sequence[Any]) -> Ladder:
    """Make a ladder from the levels' names, lowest first."""
    listed = [str(name).strip() for name in order]
    if len(set(map(folded, listed))) < len(listed):
        remedy = "List each level once, lowest first."
        raise refusal("bad_option", "The order names a level twice.", remedy, Place(column="order"))
    levels = [LadderLevel(unit=None, name=name, columns={}) for name in listed]
    return Ladder(levels, {(None, folded(name)): at for at, name in enumerate(listed)})


def from_table(given: Any) -> Ladder:
    """Make a ladder from a table. A level may take several rows, and a row several titles between semicolons."""
    table = read_table(given, TITLES_LAYOUT)
    settle_newer_columns(table, TITLES_LAYOUT, COLUMNS)
    table.note_aliases()
    levels: list[LadderLevel] = []
    position: dict[tuple[Any, Any], int] = {}
    index_of: dict[_Title, int | None] = {}
    parts, disputed = dict(index_of), {}
    for index, raw in enumerate(read_rows(table, TITLES_LAYOUT)):
        titles, in_titles = raw.pop("titles", ""), table.place(index, "titles")
        cell, faults = str(titles), []
        if isinstance(titles, Unreadable):
            faults.append(Issue(titles.code, f"titles {titles.message}", titles.remedy, in_titles))
        row = read_values(raw, _MODEL_COLUMNS, faults)
        unit, level = row.pop("unit", None), row.pop("level", None)
        if level is None:
            remedy = "Fill it in, or write none to leave these titles out."
            faults.append(Issue("missing_value", "level is missing.", remedy, Place(column="level")))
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
                    message = f"{key} differs from an earlier row of this level."
                    faults.append(Issue("given_twice", message, "Give a level one value.", Place(column=key)))
            if not set(_parts(cell)).isdisjoint(_ALL_OTHERS) and index_of.setdefault((unit, _ALL_OTHERS[0]), at) != at:
                message = "all other titles already belong to another level."
                faults.append(Issue("title_in_two_levels", message, "Keep one row for them.", in_titles))
            elif cell and index_of.setdefault((unit, folded(cell)), at) != at:
                faults.append(_in_two_levels(folded(cell), in_titles))
            for title in _parts(cell):
                if parts.setdefault((unit, title), at) != at:
                    disputed[unit, title] = _in_two_levels(title, in_titles)
        table.problems += [fault.at(table.place(index)) for fault in faults]
    if table.problems:
        raise InputError(table.problems)
    own_names = {(level.unit, folded(level.name)): at for at, level in enumerate(levels)}
    return Ladder(levels, own_names | parts | index_of, table.source, table.notes, disputed)


def _in_two_levels(title: str, place: Place) -> Issue:
    return Issue("title_in_two_levels", f"title '{title}' belongs to two levels.", "Keep it in one.", place)


def _parts(cell: str) -> list[str]:
    """Split a cell into the titles that it may list: between semicolons or lines, and then between bars too."""
    return [title for marks in (r"[;\n]", r"[;|\n]") for title in map(folded, re.split(marks, cell)) if title]


def about_other_titles(ladder: Ladder, table: StaffTable) -> Iterator[Issue]:
    """Say which titles the row for all others takes, and warn of any that is like a listed title which nobody has."""
    listed = ladder.titles
    if ladder.source is None or _ALL_OTHERS[0] not in listed:
        return
    titles, place = names_of(table.columns["level"], names_no_level)[1], ladder.source.at(column="titles")
    if others := [title for title in titles if folded(title) not in listed]:
        yield note(
            "other_titles", f"the row for all other titles takes {some(list(map(repr, others)), 20)}.", "", place
        )
    unmatched = sorted(listed - set(map(folded, titles)))
    if alike := [
        f"'{title}' is like '{meant}'"
        for title in others
        for meant in get_close_matches(folded(title), unmatched, n=1, cutoff=_MISSPELT)
    ]:
        message = f"{some(alike, 5)}, which nobody has, but falls under all other titles."
        yield warning("misspelt_title", message, "If they are one title, spell it as the roster does.", place)


def from_titles(roster: Roster, title: Array, titles: list[str]) -> Ladder:
    """Make a ladder from `titles` that are numbered. Other titles have no order, so the error offers a draft.

    `title` is each row's position among them, or −1.
    """
    if len(titles) < 2:
        return from_order(titles)

    def by_title(values: Array) -> Array:
        return sums(title[title >= 0], values[title >= 0], len(titles))

    heading, rows, is_paid = roster.table.headings["level"], by_title(roster.people), ~np.isnan(roster.wage)
    with np.errstate(invalid="ignore"):
        mean_pay = by_title(np.where(is_paid, roster.wage, 0) * roster.people) / by_title(is_paid * roster.people)
    numbered = np.array([is_numbered([likeness(title)]) for title in titles])
    if numbered.all():
        return from_order(sorted(titles, key=lambda title: int(likeness(title))))
    if series := _series(titles, rows, mean_pay):
        if odd := [f"'{name}'" for name in titles if name not in series]:
            message = f"the few people in {some(odd, 5)} are left out, because that is none of the numbered levels."
            roster.table.warn("unnumbered_level", message, "To keep them, give --order or --levels.", heading)
        ladder = from_order(series)
        return ladder._replace(index_of={(None, folded(title)): None for title in titles} | dict(ladder.index_of))
    has_pay = not np.isnan(mean_pay).all()
    order = np.argsort(mean_pay if has_pay else -rows, kind="stable")
    names = [titles[at] for at in order]
    draft = pd.DataFrame({"level": names, "titles": names, "rows": rows[order]})
    # Pay to two digits is enough to order by, and shows nobody's.
    draft["mean_pay" if has_pay else "wage"] = [float(f"{pay:.2g}") for pay in mean_pay[order]]
    message, remedy = "the levels are names, so their order is unknown.", "Give it"
    if rows[numbered].sum() > rows[~numbered].sum():
        exceptions = some([repr(name) for name in compress(titles, ~numbered)], 5)
        message, remedy = (
            f"the levels are whole numbers, except {exceptions}.",
            "Correct those cells, or give the order",
        )
    remedy += ", lowest first, with --order; or with --levels, a table that can also put several titles into one level."
    is_short = len(names) <= _MOST_IN_AN_OPTION and has_pay
    if is_short:
        remedy += f" By mean wage it would be: --order {quoted(as_a_list(names))}"
    # Titles that are much alike in pay are hardly steps of one ladder.
    is_clear = is_short and not numbered.any() and (mean_pay[order][1:] >= _CLEAR_STEP * mean_pay[order][:-1]).all()
    issue = Issue("unordered_levels", message, remedy, roster.table.source.at(column=heading))
    raise UnorderedLevels(
        issue, draft.map(defused).to_csv(index=False, float_format="%.10g"), names if is_clear else None
    )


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
