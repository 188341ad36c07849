"""Matches a table's headings to the columns that wfopt knows."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from itertools import zip_longest
from typing import Any

from wfopt._core.issues import Issue, Place, note, warning
from wfopt._core.words import plural
from wfopt._tables.numbers import CURRENCY, is_blank, looks_numeric

_BRACKETS = re.compile(r"\(([^)]*)\)|\[([^]]*)\]")
_HARMLESS_UNITS = rf"{CURRENCY}|%|per|an?|in|years?|yrs?|yearly|annual|annum|p\.?a\.?|fte|people|posts|notes?|\b\d\b"
_PERIODS = r"h|hr|hour|hourly|day|daily|week|weekly|month|monthly"
_YEAR = re.compile(r"(19|20)\d\d")
_LEAST_LIKENESS = 0.78  # A heading this similar to a known one, from 0 to 1, is taken for a misspelling.
_NOT_MISSPELLINGS = ("age", "page", "stage", "range")  # These real words are close to "wage".


@dataclass(frozen=True)
class Layout:
    """Describes the columns of one kind of table.

    The header is the first row that has every one of `needed` or, failing that, the most known headings. Of each tuple
    in `needed`, one column will do.
    """

    columns: Mapping[str, str]  # key by heading
    needed: Sequence[tuple[str, ...]]
    most_rows: int
    names: Sequence[str] = ()  # columns of names rather than figures
    anchors: Sequence[str] = ()  # the first that a table has is filled in every entry; by default the last of `names`
    key_by_rule: Callable[[Any], str | None] = lambda heading: None  # for headings that cannot be listed
    sheet: str | None = None  # the one to take if several fit
    lists: Mapping[str, str] = field(default_factory=dict)  # columns with several figures in a cell, and of what
    aliases: Mapping[str, str] = field(default_factory=dict)  # keys by other headings, for want of the proper one
    per_period: Collection[str] = ()  # columns whose heading may say per hour, day, week or month
    rates: Collection[str] = ()  # columns that may hold percentages
    passed_over: Collection[str] = ()  # known to be of no use, so not worth a note
    texts: Collection[str] = ()  # columns that are kept as they are
    bulk_numbers: Collection[str] = ()  # columns of plain numbers, worth reading fast in a long file
    named_by_user: bool = False  # a subclass then matches the headings, and the other columns are kept aside
    newer: Collection[str] = ()  # columns that an older table may use otherwise, so that their cells must decide
    keeps_others: bool = False  # whether the caller judges the unknown columns by their cells, and notes them
    aliases_are_newer: bool = False  # an alias that cannot be used is then ignored, as it once was, and not refused

    def anchor(self, present: Collection[str]) -> str:
        """Choose the column that every entry must fill."""
        anchors = self.anchors or self.names[-1:]
        found = [key for key in anchors if key in present]
        return found[0] if found else anchors[0]

    @cached_property
    def _keys(self) -> dict[str, str]:
        return {squeezed(heading): key for heading, key in self.columns.items()}

    def key(self, heading: Any) -> str | None:
        """Find the column that a heading properly names, with or without its part in brackets."""
        listed = self._keys.get(squeezed(heading)) or self._keys.get(squeezed(without_brackets(heading)))
        return listed or self.key_by_rule(heading)

    def alias(self, heading: Any) -> str | None:
        """Find the column for which a heading is another name, as "Grade" is for level."""
        return self._aliases.get(squeezed(without_brackets(heading)))

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return {squeezed(heading): key for heading, key in self.aliases.items()}

    def score(self, row: Sequence[Any]) -> tuple[bool, int]:
        """Rate a row as a header: whether it has all the needed columns, and how many known ones it has."""
        keys = {
            (self.key(cell) or self.alias(cell)) if isinstance(cell, str) else self.key_by_rule(cell) for cell in row
        } - {None}
        return all(keys.intersection(choice) for choice in self.needed), len(keys.intersection(self.columns.values()))

    def header(self, head: Sequence[list[Any]], at: int, where: Place, notes: list[Issue]) -> list[Any]:
        """Give the headings, which are row `at` of a file's first rows. A subclass may read the rows beside too."""
        return head[at]

    def match(self, header: Sequence[Any], where: Place, problems: list[Issue], notes: list[Issue]) -> dict[str, int]:
        """Find the position of each known column. Unknown ones are noted, and likely misspellings refused."""
        positions: dict[str, int] = {}
        ignored = []
        proper = set(map(self.key, header))
        keys = [self.key(heading) or self._needed_alias(heading, proper) for heading in header]
        for position, (heading, key) in enumerate(zip(header, keys, strict=True)):
            if key is None:
                if self._is_worth_a_word(heading):
                    meant = self.near_miss(heading)
                    if meant and meant not in self.newer:
                        problems.append(misspelt(heading, meant, where))
                    elif not self.keeps_others:
                        ignored.append(f"'{heading}'")
                continue
            rivals = [f"'{name}'" for name, other in zip(header, keys, strict=True) if other == key]
            fault = self._fault(heading, key, rivals, where.at(column=key), is_alias=key not in proper)
            may_be_ignored = key in self.newer or (self.aliases_are_newer and key not in proper and key != "level")
            if fault and may_be_ignored:
                notes.append(ignored_column(heading, f": {fault.message}", fault.remedy, where))
                continue
            if fault and fault not in problems:
                problems.append(fault)
            positions.setdefault(key, position)
        if ignored:
            notes.append(
                note("unused_columns", f"ignored {plural('column', ignored)} {', '.join(ignored)}.", place=where)
            )
        return positions

    def _needed_alias(self, heading: Any, proper: Collection[str | None]) -> str | None:
        """Find the key for which a heading is an alias, unless the table has that column under its proper name."""
        key = self.alias(heading)
        return None if key in proper else key

    def _is_worth_a_word(self, heading: Any) -> bool:
        """Tell whether an unknown heading should be mentioned."""
        word = squeezed(heading)
        return bool(word) and word not in map(squeezed, self.passed_over)

    def _fault(self, heading: Any, key: str, rivals: list[str], place: Place, *, is_alias: bool) -> Issue | None:
        """Say why a known heading cannot be used. `rivals` are all the headings that stand for its key."""
        if len(rivals) > 1:
            remedy = f"Name the one that is meant '{key}'." if is_alias else "Remove one."
            return Issue("duplicate_column", f"{' and '.join(rivals)} are the same column.", remedy, place)
        if units := self._doubtful_units(str(heading), key):
            message = f"column '{heading}' is in units ('{units}') that wfopt does not convert."
            return Issue("other_units", message, f"Give plain figures, with time in years, and name it '{key}'.", place)
        return None

    def near_miss(self, heading: Any) -> str | None:
        """Find the column of which an unknown heading is probably a misspelling."""
        if self.alias(heading):
            return None
        word = squeezed(without_brackets(heading))
        if word in _NOT_MISSPELLINGS:
            return None
        close = get_close_matches(word, self._keys, n=1, cutoff=_LEAST_LIKENESS)
        close += [known for known in self._keys if sorted(known) == sorted(word)]
        return self._keys[close[0]] if close else None

    def _doubtful_units(self, heading: str, key: str) -> str | None:
        """Find units in brackets that change what the figures mean, as (£k) does and (GBP) does not."""
        if key in self.names:
            return None
        harmless = f"{_HARMLESS_UNITS}|{_PERIODS}" if key in self.per_period else _HARMLESS_UNITS
        for match in _BRACKETS.finditer(heading):
            units = match[1] or match[2] or ""
            if not all(re.fullmatch(harmless, word, re.IGNORECASE) for word in re.split(r"[\s/,]+", units) if word):
                return units
        return None


def misspelt(heading: Any, meant: str, where: Place) -> Issue:
    remedy = f"Did you mean '{meant}'? Correct it, or give it a clearly different name to have it ignored."
    return Issue("misspelt_column", f"unknown column '{heading}'.", remedy, where.at(column=str(heading)))


def ignored_column(heading: Any, why: str, remedy: str, where: Place) -> Issue:
    """Warn that a column is not read. `why` follows its heading directly, so it begins with a punctuation mark."""
    return warning("ignored_column", f"ignored column '{heading}'{why}", remedy, where.at(column=str(heading)))


def squeezed(heading: Any) -> str:
    """Strip a heading of case, spaces and punctuation, so that its spellings compare equal."""
    return re.sub(r"[\W_¹²³]", "", str(heading).casefold())


def without_brackets(heading: Any) -> str:
    """Strip a heading of its parts in brackets, which usually give a unit."""
    return _BRACKETS.sub("", str(heading))


def in_brackets(heading: Any) -> str:
    """Give a heading's last part in brackets, or nothing if it has none."""
    return "".join(parts[-1]) if (parts := _BRACKETS.findall(str(heading))) else ""


def with_second_row(
    header: Sequence[Any], above: Sequence[Any], below: Sequence[Any]
) -> tuple[list[Any], dict[str, list[str]]]:
    """Join a header to a second row of headings, which goes in brackets, as in "Total (Branches)".

    The row above counts if it tells repeated headings apart. The row below counts if it has no figures but years, and
    divides a heading among several columns. The second result then has the full headings below each heading.
    """
    own, upper, lower = zip(*(map(_as_text, cells) for cells in zip_longest(header, above, below)), strict=True)
    width, spans = len(header), _spread(own)
    shares_a_heading = [at for at in range(1, width) if spans[at] and spans[at] == spans[at - 1]]
    divides = [lower[at] and lower[at - 1] and lower[at] != lower[at - 1] for at in shares_a_heading]
    starts_blank = lower[0] in ("", own[0])
    if any(divides) and starts_blank and not any(looks_numeric(cell) and not _YEAR.fullmatch(cell) for cell in lower):
        is_divided = [lower[at] and (lower[at] != own[at] or spans.count(spans[at]) > 1) for at in range(width)]
        joined = [f"{spans[at]} ({lower[at]})" if is_divided[at] else own[at] for at in range(width)]
        return joined, {span: [joined[at] for at in range(width) if spans[at] == span] for span in spans if span}
    groups, joined = _spread(upper), list(header)
    if upper[0] and not own[0] and any(upper[1:]):  # The first headings are merged over both rows.
        joined = [heading if own[at] else upper[at] for at, heading in enumerate(header)]
    for heading in filter(None, set(own)):
        alike = [at for at in range(width) if own[at] == heading]
        if len({groups[at] for at in alike}) == len(alike) > 1:
            for at in alike:
                joined[at] = f"{heading} ({groups[at]})" if groups[at] else heading
    return joined, {}


def _as_text(cell: Any) -> str:
    return "" if is_blank(cell) else str(cell).strip().removesuffix(".0")


def _spread(headings: Sequence[str]) -> list[str]:
    """Carry each heading over the blank cells to its right, as those of a merged cell are."""
    spread = list(headings)
    for at in range(1, len(spread)):
        spread[at] = spread[at] or spread[at - 1]
    return spread
