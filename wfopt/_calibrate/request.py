"""Holds what the user asks of a calibration, checks it, and writes the command line that asks the same."""

from __future__ import annotations

import csv
import io
import math
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Real
from typing import Any

import pandas as pd

from wfopt._calibrate.options import flag
from wfopt._calibrate.roster.cells import ROUNDING, moment
from wfopt._core.issues import InputError, Place, refusal, require_positive
from wfopt._model.overrides import parse_override
from wfopt._tables.dates import ORDERS, read_day

# These are what a column may be for. Each is named by the keyword of that name, and "years" by years_in_level.
_ROLES = (
    *("level", "unit", "id", "as_of", "count", "wage", "left"),
    *("leavers", "attrition", "years", "entered", "fte", "hired", "born"),
)
_LONGEST_WINDOW = 100  # A leaving flag covers at most this many years.
_RETIREMENT_AGES = (30, 99)


@dataclass(frozen=True)
class Request:
    """Holds the `files`, the names of the `columns` by role, and then the other keywords of `calibrate`.

    Only `id` and `as_of` may have several names. `where` has the values that are wanted of a column, by its name.
    """

    files: Sequence[Any]
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    where: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    left_words: Sequence[str] | None = None
    window_years: float | None = None
    window_start: Any = None
    window_end: Any = None
    retirement_age: float | None = None
    order: Sequence[Any] | None = None
    levels: Any = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    observed_limits: bool = True

    @classmethod
    def of(cls, roster: Any, where: Any, left_words: Any, order: Any, overrides: Any, **others: Any) -> Request:
        """Take the keywords of `calibrate`, and refuse those that cannot go together, whatever the files hold."""
        if not isinstance(where, Mapping | None):
            raise _bad_option("where", 'where is a mapping of columns to values, such as {"Region": "North"}.')
        others["years"] = others.pop("years_in_level")
        request = cls(
            files=_listed(roster),
            columns={role: list(map(str, names)) for role in _ROLES if (names := _listed(others.pop(role)))},
            where={str(name): _listed(values) for name, values in (where or {}).items()},
            left_words=_split(left_words) or None,
            order=_split(order),
            overrides=dict(overrides or {}),
            **others,
        )
        request._refuse_clashes()
        if request.retirement_age is None:
            return request
        return replace(request, retirement_age=_as_an_age(request.retirement_age))

    @property
    def is_history(self) -> bool:
        return "id" in self.columns and (len(self.files) > 1 or not {"as_of", "entered"}.isdisjoint(self.columns))

    @property
    def start(self) -> float | None:
        """The moment at which the window's first day starts. Leavers are counted within the window."""
        return None if self.window_start is None else moment(read_day("The window's start", self.window_start))

    @property
    def end(self) -> float | None:
        """The moment at which the window's last day ends."""
        return None if self.window_end is None else moment(read_day("The window's end", self.window_end) + 1)

    @property
    def years(self) -> float:
        """The years that a leaving flag, or a count of leavers, covers."""
        return self.window_years or 1.0

    @cached_property
    def given(self) -> set[str]:
        """The keys that the overrides set in every level."""
        return {key for key, value in self.overrides.items() if parse_override(key, value).is_plain}

    def command(self) -> str:
        """Write the command line that makes this request."""
        flagged = [option.name for option in fields(self) if option.name not in ("files", "columns", "observed_limits")]
        texts: dict[str, Sequence[Any]] = {name: [getattr(self, name)] for name in flagged}
        texts |= {
            "where": [f"{name}={value}" for name, values in self.where.items() for value in values],
            "left_words": [as_a_list(self.left_words) if self.left_words else None],
            "order": [as_a_list(self.order) if self.order else None],
            "overrides": [f"{key}={value}" for key, value in self.overrides.items()],
        }
        given = {role: self.columns.get(role, ()) for role in _ROLES} | texts
        words = ["wfopt", "calibrate", *map(_as_word, self.files)]
        words += [f"{flag(name)} {_as_word(text)}" for name, own in given.items() for text in own if text is not None]
        return " ".join(words + ["--no-observed-limits"] * (not self.observed_limits))

    def require_one_kind(self) -> None:
        """Refuse columns, named or picked, and a window that together describe no one kind of roster."""
        named = self.columns.keys()
        if "count" in named:
            if not named.isdisjoint({"id", "left", "entered", "hired", "born", "fte"}):
                message = (
                    "With --count, a row is a group of people, so it has no --id, --left, --entered, --hired, --born "
                    "or --fte."
                )
                raise _bad_option("count", message, "Name its leavers with --leavers, or their rate with --attrition.")
        elif not named.isdisjoint({"leavers", "attrition"}):
            message = "--leavers and --attrition go with --count, the column that says how many people a row is for."
            raise _bad_option("count", message)
        elif ("as_of" in named or len(self.files) > 1) and "id" not in named:
            raise _bad_option("id", "Snapshots need the column that tells people apart.", "Name it with --id.")
        if self.window_end is None and ("entered" in named or self.window_start is not None) and not self.is_history:
            message = "Dates need the last day of the observation window."
            raise _bad_option("window_end", message, "Give it with --to.")
        end, start, years = self.end or math.inf, self.start, self.window_years
        if start is not None and (start + moment(1) >= end - ROUNDING or years is not None):
            message = "Give --from before --to for leaving dates, or --window-years for a leaving flag, not both."
            raise _bad_option("window_start", message)
        require_positive("window_years", 1 if years is None else years, _LONGEST_WINDOW)

    def _refuse_clashes(self) -> None:
        if not self.files:
            raise _bad_option("roster", "No roster was given.", "Give a file, a DataFrame, or a list of them.")
        if self.decimal not in (None, ".", ",") or self.date_order not in (None, *ORDERS):
            name = "decimal" if self.date_order in (None, *ORDERS) else "date_order"
            raise _bad_option(name, "The decimal mark is '.' or ',', and the date order is dmy or mdy.")
        if self.order is not None and self.levels is not None:
            raise _bad_option("order", "Give the order of the levels with --order or with --levels, not both.")
        if {"years", "entered"} <= self.columns.keys():
            message = "Name either the column of years in the level (--years-in-level) or of entry dates (--entered)."
            raise _bad_option("entered", message)
        if {"leavers", "attrition"} <= self.columns.keys():
            message = "Name either the column of leavers (--leavers) or that of their rate (--attrition)."
            raise _bad_option("leavers", message)


def quoted(text: str) -> str:
    """Make a text one word for a shell. Double quotes are preferred, because they work on Windows too."""
    if re.fullmatch(r"[\w./:=%@+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def as_a_list(names: Sequence[Any]) -> str:
    """Join the names with commas, as an option takes them."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()


def _as_an_age(age: Any) -> float:
    """Check a retirement age. A whole one is given without a fraction, as it is to be written."""
    least, most = _RETIREMENT_AGES
    if not isinstance(age, Real) or not least <= float(age) <= most:
        raise _bad_option("retirement_age", f"retirement_age is {age!r}.", f"Give an age from {least} to {most}.")
    years = float(age)
    return int(years) if years.is_integer() else years


def _split(names: Any) -> Any:
    """Split a text at its commas, except at those between quotes. A list stays as it is."""
    return next(csv.reader([names], skipinitialspace=True), []) if isinstance(names, str) else names


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple | set) else [given]


def _as_word(value: Any) -> str:
    return "TABLE" if isinstance(value, pd.DataFrame) else quoted(str(value))


def _bad_option(name: str, message: str, remedy: str = "") -> InputError:
    return refusal("bad_option", message, remedy, Place(column=name))
