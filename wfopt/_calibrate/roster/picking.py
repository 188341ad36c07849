"""Picks the columns that the user did not name. A wrong pick is worse than a question, so a doubt stops it."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from wfopt._calibrate.options import flag
from wfopt._calibrate.request import Request, quoted
from wfopt._calibrate.roster.cells import Cells, day_of, read_statuses, status_column, tomorrow
from wfopt._calibrate.roster.files import choose_rows, column_named, read_download, total_among, with_roles
from wfopt._calibrate.roster.ids import once_in_each, person_codes
from wfopt._calibrate.roster.roles import candidates, letters
from wfopt._calibrate.roster.table import StaffTable
from wfopt._calibrate.roster.unused import Unused
from wfopt._core.issues import InputError, Issue
from wfopt._core.words import some

_MEANINGS = {
    "level": "the level",
    "wage": "the wage",
    "id": "the person",
    "as_of": "the date of each snapshot",
    "left": "who has left",
    "years": "the years in the level",
    "entered": "the date of entering the level",
    "count": "the number of people",
    "leavers": "the number of leavers",
    "attrition": "the attrition",
}
_PERIODS_A_YEAR = {"month": 12, "biweek": 26, "fortnight": 26, "week": 52}
_RARELY = 0.05  # Of a list's rows, no more than this share may repeat a person.
_ALIKE = 0.98  # Two columns say the same if they do so in this share of the rows.
_NEAR_THE_END = 31  # days; a file whose last date is this near to a year's end is taken to reach it


def read_files(request: Request, *, has_pay: bool) -> tuple[list[StaffTable], Request]:
    """Read the files and choose their rows. Give them with a new request if anything was picked, or else the same.

    `has_pay` says that pay is given in some other way than by a column.
    """
    is_enough = _names_enough(request, has_pay=has_pay)
    takes_all = not is_enough or len(request.files) > 1
    tables = [read_download(file, request, takes_all=takes_all) for file in request.files]
    for table in tables:
        choose_rows(table)
    if len(tables) > 1 and "as_of" not in request.columns:
        request = _dated_by_a_column(tables, request)
    if not is_enough:
        # The last file is usually the latest, whose headings are today's.
        request = _Picker(replace(tables[-1], request=request)).completed(has_pay=has_pay)
    return tables, request


def command_for(path: Any, sheet: str | None) -> str | None:
    """Write the calibrate command for a file that is no model, or give None if it is no staff file either."""
    try:
        request = read_files(Request([path], sheet=sheet), has_pay=False)[1]
    except InputError:
        return None
    return f"{request.command()} --out model.toml" if len(request.columns) > 1 else None


def _names_enough(request: Request, *, has_pay: bool) -> bool:
    """Tell whether the named columns show levels, pay, seniority and leavers. Nothing is picked if they do."""
    named = request.columns.keys()
    has_seniority = len(request.files) > 1 or not named.isdisjoint({"years", "entered", "as_of"})
    shows_leavers = "left" in named or request.is_history
    return (
        "level" in named and "count" not in named and (has_pay or "wage" in named) and has_seniority and shows_leavers
    )


def _dated_by_a_column(tables: list[StaffTable], request: Request) -> Request:
    """Name the column that dates the rows, if the files have one in common that tells them apart."""
    last = tables[-1]
    for key in candidates("as_of", last.columns, last.headings):
        keys = [column_named(table, last.headings[key]) for table in tables]
        if all(keys):
            dates = [set(table.columns[str(own)].tolist()) for table, own in zip(tables, keys, strict=True)]
            if len(set().union(*dates)) >= len(tables):
                return replace(request, columns={**request.columns, "as_of": [last.headings[key]]})
    return request


class _Picker:
    """Picks columns of one file. `_keys` has each role that is settled so far, named or picked, and its column."""

    def __init__(self, download: StaffTable) -> None:
        self._download, self._request = download, download.request
        self._cells = cache(lambda key: Cells(download.columns[key]))
        self._picked: dict[str, list[str]] = {}
        self._doubts: list[Issue] = []
        named = {role: column_named(download, names[0]) for role, names in self._request.columns.items()}
        self._keys = {role: key for role, key in named.items() if key}

    def completed(self, *, has_pay: bool) -> Request:
        """Give the request with every column that can be picked, or raise InputError with the questions to settle."""
        if not self._pick("level") and not self._doubts:
            headings = some([f"'{heading}'" for heading in self._download.headings.values()], 40)
            self._ask(
                "missing_column",
                "level",
                "no heading plainly means the level.",
                f"Name its column with --level: {headings}.",
            )
        if not has_pay:
            self._pick("wage")
        request = self._request
        if self._has("count") or (not self._is_about_people() and self._pick_count(has_pay=has_pay)):
            if not (self._has("leavers") or self._pick("attrition")):
                self._pick("leavers")
            self._pick_snapshots()
        else:
            request = self._about_people()
        if self._doubts:
            raise InputError(self._doubts)
        if not self._picked and request is self._request:
            return request
        return replace(request, columns={**request.columns, **self._picked}, overrides=self._with_wage_period())

    def _ask(self, code: str, role: str, message: str, remedy: str) -> None:
        self._doubts.append(Issue(code, message, remedy, self._download.source.at(column=role)))

    def _has(self, role: str) -> bool:
        return role in self._request.columns or role in self._picked

    def _found(self, sign: str) -> list[str]:
        """List the columns, not yet in use, that may have a role. Of those that say the same, the first stands."""
        free = {key: heading for key, heading in self._download.headings.items() if key not in self._keys.values()}
        distinct: list[str] = []
        for key in candidates(sign, self._download.columns, free):
            if not any(self._say_the_same(sign, key, other) for other in distinct):
                distinct.append(key)
        return distinct

    def _say_the_same(self, sign: str, key: str, other: str) -> bool:
        one, two = self._cells(key), self._cells(other)
        if sign == "left":
            return bool((read_statuses(one.all).left == read_statuses(two.all).left).mean() >= _ALIKE)
        if sign in ("level", "id"):  # as a code and its name do
            return bool(np.array_equal(one.codes, two.codes))
        return bool(np.array_equal(one.all, two.all))

    def _pick(self, role: str, found: list[str] | None = None) -> bool:
        """Settle a role if one column is found for it, and record a doubt if several are."""
        if self._has(role):
            return True
        found = self._found(role) if found is None else found
        if len(found) == 1:
            self._keys[role], self._picked[role] = found[0], [self._download.headings[found[0]]]
        elif found and role in _MEANINGS:
            choices = " or ".join(f"{flag(role)} {quoted(self._download.headings[key])}" for key in found)
            self._ask(
                "several_columns", role, f"{len(found)} columns could be {_MEANINGS[role]}.", f"Say which: {choices}."
            )
        return len(found) == 1

    def _pick_by_cells(self, role: str, heading: str, meaning: str) -> bool:
        """Settle a role on a column whose heading does not say what it is, and warn of that."""
        message = f"by its cells alone, '{heading}' is taken for {meaning}."
        remedy = f"If that is right, add {flag(role)} {quoted(heading)}. If not, remove that column."
        self._download.warn("picked_by_cells", message, remedy, heading)
        return self._pick(role, [key for key, own in self._download.headings.items() if own == heading])

    def _pick_count(self, *, has_pay: bool) -> bool:
        """Pick the count: by its heading, or as the only column that is left where each level has one row."""
        found = self._found("count")
        if found or "level" not in self._keys or not (has_pay or self._has("wage")):
            return self._pick("count", total_among(self._download, found) or found)
        table = with_roles(self._download, self._keys)
        is_by_level = self._cells(self._keys["level"]).distinct == len(table)
        counts = Unused(table).counts() if len(table.others) == 1 and is_by_level else []
        return bool(counts) and self._pick_by_cells("count", counts[0], _MEANINGS["count"])

    def _is_about_people(self) -> bool:
        """Tell whether a row is a person, so that a column such as "Employees" cannot be what the row counts."""
        personal = ("id", "left", "entered", "hired", "born")
        return any(map(self._has, personal)) or any(self._found(sign) for sign in ("left", "left on", "entered"))

    def _pick_snapshots(self) -> bool:
        """Pick the column that dates the rows, if it has several dates. Of a date and its year, the date is taken."""
        found = sorted(self._found("as_of"), key=lambda key: -self._cells(key).distinct)
        found = [key for key in found if self._cells(key).distinct > 1]
        if len(found) > 1 and all(self._follows_from(found[0], key) for key in found[1:]):
            found = found[:1]
        return self._pick("as_of", found)

    def _follows_from(self, finer: str, coarser: str) -> bool:
        pairs = pd.DataFrame({"finer": self._cells(finer).codes, "coarser": self._cells(coarser).codes})
        return bool(pairs.value_counts().groupby("finer").max().sum() >= _ALIKE * len(pairs))

    def _about_people(self) -> Request:
        """Pick the columns of a list, of snapshots or of a log."""
        if len(self._request.files) > 1:
            self._pick("id")
        elif self._pick_snapshots():
            self._pick_person_of_snapshots()
        elif not self._has("entered") and (acted_on := self._found("acted on")) and self._pick("id", self._repeating()):
            self._pick("entered", acted_on)
            self._pick("left", self._found("left on") or self._found("action"))
        is_history = self._has("id") and (len(self._request.files) > 1 or self._has("as_of") or self._has("entered"))
        if not (self._has("years") or self._has("entered") or self._pick("years")):
            self._pick("entered")
        for role in ("fte", "hired", "born"):
            self._pick(role)
        if is_history:
            self._pick("left", self._found("left")[:1] or self._found("left on"))
            return self._request
        # Dates of leaving also show how long the list covers, which a status does not.
        has_dates = (
            self._request.window_years is None and not self._has("left") and self._pick("left", self._found("left on"))
        )
        if not self._pick("left") and (heading := status_column(with_roles(self._download, self._keys).others)):
            self._pick_by_cells("left", heading, _MEANINGS["left"])
        if "level" in self._keys and "left" in self._keys:
            hirings = Unused(with_roles(self._download, self._keys)).hiring_dates()
            if list(hirings.values()) == [True]:
                self._pick_by_cells("hired", next(iter(hirings)), "the dates of hiring")
        return self._with_window(has_leaving_dates=has_dates or self._holds_dates("left"))

    def _repeating(self) -> list[str]:
        """List the columns of people in which people have several rows."""
        return [key for key in self._found("id") if self._repeats(key)]

    def _repeats(self, key: str) -> bool:
        person = person_codes(self._download.columns[key])
        return bool((person >= 0).sum() - person.max() - 1 > _RARELY * len(person))

    def _pick_person_of_snapshots(self) -> None:
        """Pick the column of people: by its heading, or as the one whose values come once in each snapshot."""
        if self._has("id") or "as_of" not in self._keys:
            return
        found, headings = self._repeating(), self._download.headings
        names = [key for part in ("lastname", "firstname") for key in headings if letters(headings[key]) == part]
        if not found and len(names) > 1:
            self._picked["id"] = [headings[key] for key in names]
            return
        if not found:
            dates = self._cells(self._keys["as_of"]).codes
            free = [key for key in headings if key not in self._keys.values() and not self._cells(key).are_times()]
            found = [key for key in free if self._repeats(key) and once_in_each(self._cells(key).codes, dates)]
        if not self._pick("id", found) and not found and "as_of" in self._picked:
            # The reading of a list will say so if this is a history after all.
            del self._picked["as_of"], self._keys["as_of"]

    def _holds_dates(self, role: str) -> bool:
        is_in_words = role == "left" and self._request.left_words is not None
        cells = self._cells(self._keys[role]) if role in self._keys else None
        return cells is not None and (cells.are_dates() or (cells.are_serial_dates() and not is_in_words))

    def _with_window(self, *, has_leaving_dates: bool) -> Request:
        """Take a list's window from its own dates: up to the last of them, and from the year of the first leaving."""
        request = self._request
        dated = [role for role in ("left", "entered", "hired", "born") if self._holds_dates(role)]
        if not dated or self._doubts:
            return request
        times = with_roles(self._download, self._keys).times(dated, may_be_years=("hired", "born"))
        past = {role: found.ends[found.years <= tomorrow()] for role, found in times.items()}
        events = np.concatenate([np.zeros(0), *(moments for role, moments in past.items() if role != "born")])
        if not len(events):
            self._picked.pop("born", None)  # Nothing dates the list, so its dates of birth give no ages.
            return request
        last = day_of(events.max())
        year_end = date(last.year, 12, 31)
        if (year_end - last).days <= _NEAR_THE_END and year_end <= date.today():
            last = year_end
        start = request.window_start
        if start is None and has_leaving_dates:
            start = date(day_of(past["left"].min(initial=events.max())).year, 1, 1).isoformat()
        return replace(request, window_start=start, window_end=request.window_end or last.isoformat())

    def _with_wage_period(self) -> dict[str, object]:
        """Add the wage periods in a year to the overrides, if the heading of a picked wage names a month or a week."""
        heading = " ".join(self._picked.get("wage", ())).casefold()
        periods = [count for word, count in _PERIODS_A_YEAR.items() if word in heading.replace("-", "")]
        return ({"paid_periods_per_year": periods[0]} if periods else {}) | dict(self._request.overrides)
