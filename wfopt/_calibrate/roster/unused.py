"""Finds, by their cells, the columns of a roster that are not in use but could change the answer.

They are dates of leaving or hiring, a count, a status and a kind of contract. Each warning names the column and the
option that would use it.
"""

from __future__ import annotations

import math
import re
from functools import cached_property

import numpy as np
import pandas as pd

from wfopt._calibrate.request import as_a_list, quoted
from wfopt._calibrate.roster.cells import (
    Cells,
    day_of,
    holds_times,
    in_years,
    moment,
    moments_in,
    names_of,
    read_statuses,
    temporary_kinds,
    tomorrow,
)
from wfopt._calibrate.roster.roles import has_sign, letters, mentions_pay
from wfopt._calibrate.roster.table import StaffTable
from wfopt._core.arrays import Array
from wfopt._core.issues import Place, warning
from wfopt._core.words import some
from wfopt._tables.dates import is_date

# A heading never makes a column suspect, but it may clear one.
_OTHER_EVENT = re.compile("birth|promot|review|apprais|train|probation|increment|raise|updated|modified")
_OTHER_FIGURE = re.compile("bonus|cost|allowance|percent|hours|rate|vacan|year|rating|score")

_MOST_KINDS = 8  # A column of statuses or of contracts has at most this many values.
_NEARLY_ALL, _MOST, _FEW = 0.95, 0.8, 0.02  # These are shares of rows.
_MOST_LEAVERS = 0.9  # A column with a past date in a larger share of the rows is not one of leaving.
_YOUNGEST = 16  # Dates that span more years than this, and are all older, are of birth.
_UNLIKELY = 1e-4  # A pattern is evidence if chance would give it less often than this.
_CHANCE_REPEATS = 3  # Rows are groups if none repeats another, where chance would give this many repeats.
_LEAST_DATED = 0.2  # A status of unknown meaning may be a leaver's if this share of its rows have a leaving date.
# People may be on short contracts if this share of them leave in a year, at this multiple of their colleagues' rate.
_SHORT_STAY, _TIMES_AS_FAST, _FEWEST_LEAVERS = 0.5, 4, 10
# Dates that contradict a leaving flag may span this multiple of its window, plus this many years.
_SPAN_FACTOR, _SPAN_MARGIN = 1.1, 0.05


class Unused:
    """Judges the `others` of a table whose columns are keyed by their roles."""

    def __init__(self, table: StaffTable) -> None:
        self._table, self._request = table, table.request
        self._end = self._request.end or tomorrow()
        self._cells = {heading: Cells(cells) for heading, cells in table.others.items()}
        self._level = pd.factorize(table.columns["level"])[0]

    def warn(self) -> None:
        """Add a warning to the table's notes for each suspect column, and date the leavers who lack a date."""
        if not len(self._table):
            return
        self._warn_of_statuses()
        if "count" not in self._table.columns:
            self._warn_of_dates()
        self._warn_of_contracts()
        if found := self.counts():
            choices = " or ".join(f"--count {quoted(heading)}" for heading in found[:_MOST_KINDS])
            parts = " If they are parts of a count, add a column with their sum, and name that." * (len(found) > 1)
            message = "each row counts as one person, though the rows look like groups."
            remedy = "If a column says how many people a row stands for, staff and payroll are far too low: add"
            self._table.warn("unused_count", message, f"{remedy} {choices}.{parts}", found[0])

    def _moments(self, role: str) -> Array:
        cells = self._table.columns.get(role)
        holds_dates = role in ("as_of", "entered") or (role == "left" and self._request.window_start is not None)
        if cells is None or not (holds_dates or Cells(cells).are_dates() or Cells(cells).are_serial_dates()):
            return np.full(len(self._table), np.nan)
        return moments_in(cells, self._table.day_zero, self._request.date_order)

    @cached_property
    def _exits(self) -> Array:
        return self._moments("left")

    @cached_property
    def _snapshot(self) -> Array:
        """Each row's snapshot, or 0 in a roster without snapshots. It is NaN after the window."""
        if "as_of" not in self._table.columns:
            return np.zeros(len(self._table))
        times = self._moments("as_of")
        return np.where(times <= self._end, times, np.nan)

    @cached_property
    def _left(self) -> Array:
        """Whether each row says that the person has left, in the column that is used for that."""
        table = self._table
        if not np.isnan(self._exits).all():
            return self._exits < np.where(self._snapshot > 0, self._snapshot, self._end)
        cells = table.columns.get("left")
        return np.zeros(len(table), bool) if cells is None else read_statuses(cells, self._request.left_words).left

    @cached_property
    def _is_staff(self) -> Array:
        """Whether each row counts towards today's staff. In a log, that is each person's last row in the file."""
        if self._request.is_history and "as_of" not in self._table.columns:
            return ~self._left & ~pd.Series(self._table.columns["id"]).duplicated(keep="last").to_numpy()
        return ~self._left & (self._snapshot == np.nanmax(self._snapshot, initial=0))

    @cached_property
    def _dates(self) -> dict[str, Array]:
        """The moments in each column of dates, unless its heading says that they are of some other event."""
        left = self._table.columns.get("left")
        has_serials = left is not None and Cells(left).are_serial_dates()

        def are_serials(heading: str, cells: Cells) -> bool:
            """Tell days from pay, which everyone has and which seldom stays below today's number."""
            is_likely = cells.are_serial_dates() and not mentions_pay(heading) and not (cells.numbers % 1).any()
            is_past = is_likely and moment(cells.numbers.max() + self._table.day_zero.toordinal()) < tomorrow() + 1
            return is_past and (has_serials or (cells.all == "").mean() > 1 - _MOST_LEAVERS)

        dates = {
            heading: moments_in(cells.all, self._table.day_zero, self._request.date_order)
            for heading, cells in self._cells.items()
            if not _OTHER_EVENT.search(letters(heading))
            and not has_sign(heading, "born")
            and (cells.are_dates() or are_serials(heading, cells))
        }
        return {heading: moments for heading, moments in dates.items() if not np.isnan(moments).all()}

    @cached_property
    def _kinds(self) -> dict[str, tuple[Array, list[str]]]:
        """Each row's kind, and the kinds' names, in the columns that have a few. A blank is the last kind."""
        kinds = {}
        for heading, cells in self._cells.items():
            if cells.are_few(2 * _MOST_KINDS) and not cells.are_dates():
                kind, names = names_of(cells.all)
                if len(names) <= _MOST_KINDS:
                    kinds[heading] = (kind % (len(names) + 1), names + [""] * bool((kind < 0).any()))
        return kinds

    def hiring_dates(self) -> dict[str, bool]:
        """Find the dates that may show who came during the window, and say of each column whether it plainly does.

        Nearly everyone has such a date, and it is before they left. Unlike the date of a yearly review, it plainly
        differs by years among those who stay.
        """
        has_a_start = not self._table.columns.keys().isdisjoint({"hired", "entered", "years"})
        if has_a_start or self._request.is_history or not self._left.any() or np.isnan(self._exits).all():
            return {}
        start, found = self._request.start or np.nanmin(self._exits) - 1, {}
        for heading, dates in self._dates.items():
            is_known, too_late = ~np.isnan(dates), (dates > self._exits + 1)[self._left].mean()
            if is_known.mean() >= _MOST and too_late <= 1 - _NEARLY_ALL and (dates > start).mean() > _FEW:
                staying = np.sort(dates[is_known & ~self._left])
                middle_half = staying[len(staying) // 4 : len(staying) * 3 // 4]
                is_spread = len(middle_half) > 1 and np.ptp(middle_half) > 1
                found[heading] = bool(is_spread and not (dates > self._exits).any() and not (dates > tomorrow()).any())
        return found

    def _warn_of_dates(self) -> None:
        for heading in self.hiring_dates():
            message = f"'{heading}' is not used, so everyone counts as employed from the window's start."
            remedy = f"If it has the dates of hiring, attrition is too low: add --hired {quoted(heading)}."
            self._table.warn("unused_hiring_dates", message, remedy, heading)
        if self._left.any():
            return
        today = np.where(self._snapshot > 0, self._snapshot, tomorrow())
        starts = [self._moments("hired"), *(dates for dates in self._dates.values() if np.isfinite(dates).all())]
        for heading, dates in self._dates.items():
            is_past = dates < today
            # A leaving date is one that many lack, and that does not come before the dates that everyone has.
            comes_last = len(starts) == 1 and np.isnan(starts[0]).all()
            comes_last |= any((dates >= start - 1)[is_past].sum() >= _MOST * is_past.sum() for start in starts)
            are_births = np.nanmax(dates) < tomorrow() - _YOUNGEST and np.nanmax(dates) - np.nanmin(dates) > _YOUNGEST
            is_sparse = is_past.mean() <= _MOST_LEAVERS and not has_sign(heading, "hired", "entered")
            if comes_last and is_sparse and not are_births and (staff := (is_past & self._is_staff).sum()):
                are_days = any(map(is_date, self._table.others[heading][is_past][:_MOST_KINDS]))
                option = f"--left {quoted(heading)}" if are_days else f"--where {quoted(f'{heading}=')}"
                message = f"{staff:,} of those who count as staff have a past date in '{heading}', which is not used."
                remedy = f"If it is when they left, staff and payroll are too high: add {option}."
                self._table.warn("unused_leaving_dates", message, remedy, heading)

    def _warn_of_statuses(self) -> None:
        """Warn of staff whose status is a leaver's, by its words or by going with the dates of leaving."""
        is_dated, is_list = self._left & ~np.isnan(self._exits), not self._request.is_history
        for heading, (kind, names) in list(self._kinds.items()):
            statuses, is_headed_so = read_statuses(np.array(names, dtype=object)), has_sign(heading, "left")
            leaving = np.array([name in statuses.leaving_phrases for name in names])
            # Among many other words, "Separated" or "Retirement" means something else.
            in_words = leaving.any() and (is_headed_so or statuses.unknown[kind].mean() <= 1 - _MOST)
            if not in_words:
                leaving = self._kinds_of_leavers(kind, names, is_dated)
            undated = leaving[kind] & self._is_staff & ~(self._exits < tomorrow() + 1)  # Others are serving notice.
            words = [name for name, leaves in zip(names, leaving, strict=True) if leaves]
            said = f"'{heading}' is {some([repr(word) for word in words], _MOST_KINDS)}"
            named = f"--left {quoted(heading)} --left-words {quoted(as_a_list(words))}"
            if is_list and is_dated.any():
                named += ", with --window-years in place of any --from"
            if undated.any():
                del self._kinds[heading]  # It is no kind of contract.
            agrees = is_dated.any() and leaving[kind][is_dated].mean() >= _MOST
            if is_list and agrees and (in_words or is_headed_so):
                if back := (is_dated & np.isin(names, statuses.staying_phrases)[kind]).sum():
                    message = (
                        f"{back:,} count as leavers by their '{self._table.headings['left']}', though '{heading}' "
                        "says that they are employed."
                    )
                    remedy = f"If they came back, clear their dates, or give {named}."
                    self._table.warn("employed_leavers", message, remedy, heading)
                if undated.any():
                    self._date_leavers(undated, is_dated, heading, said)
            elif undated.any():
                option = _where(heading, names, ~leaving) if "count" in self._table.columns else named
                message = f"{undated.sum():,} rows count as staff, though their {said}."
                remedy = f"If that means that they have left, staff and payroll are too high: give {option}."
                self._table.warn("unused_status", message, remedy, heading)

    @staticmethod
    def _kinds_of_leavers(kind: Array, names: list[str], is_dated: Array) -> Array:
        """Tell which kinds hold nearly all the dated leavers between them, and too few others for that to be chance."""
        leaving = np.bincount(kind, is_dated, len(names)) >= _LEAST_DATED * np.bincount(kind, minlength=len(names))
        leaving &= ~temporary_kinds(names)
        within = leaving[kind]
        has_them_all = (within & is_dated).sum() >= _NEARLY_ALL * is_dated.sum()
        is_no_chance = within.mean() ** is_dated.sum() < _UNLIKELY and within[~is_dated].mean() < 1 - _MOST
        return leaving & has_them_all & is_no_chance

    def _date_leavers(self, rows: Array, is_dated: Array, heading: str, said: str) -> None:
        """Give these rows leaving dates, spread over those of others who left after they came, and warn of that."""
        known, came = np.sort(self._exits[is_dated]), np.fmax(self._moments("hired"), self._moments("entered"))[rows]
        first = np.searchsorted(known, np.nan_to_num(came))
        place = first + (len(known) - first) * (np.arange(len(came)) + 0.5) / len(came)
        exits = np.fmax(known[np.minimum(place.astype(int), len(known) - 1)], came)
        cells = self._table.columns["left"] = self._table.columns["left"].astype(object)
        cells[rows] = [day_of(time + moment(1)) for time in exits]
        self._exits[rows], self._left[rows], self._is_staff[rows] = exits, True, False
        message = (
            f"{rows.sum():,} people whose {said} have no '{self._table.headings['left']}'. They count as leavers, at "
            "dates spread like the others'."
        )
        remedy = "If they left before the window, attrition is too high: fill in their dates."
        self._table.warn("undated_leavers", message, remedy, heading)

    def _warn_of_contracts(self) -> None:
        """Warn of people who seem not to be permanent staff, by the words for them or by how soon they leave."""
        chosen = set(map(letters, self._request.where))
        for heading, (kind, names) in self._kinds.items():
            temporary, sign = temporary_kinds(names), ""
            if not temporary.any():
                temporary = np.array([self._leave_soon(kind == at) for at in range(len(names))])
                sign = f", and leave at least {_TIMES_AS_FAST} times as fast as others in their levels"
            if temporary[kind].mean() >= _FEW and not temporary.all() and letters(heading) not in chosen:
                words = some([repr(name) for name, is_so in zip(names, temporary, strict=True) if is_so], _MOST_KINDS)
                message = f"the people whose '{heading}' is {words} count as permanent staff{sign}."
                option = _where(heading, names, ~temporary)
                remedy = f"If they are not permanent, staff and attrition are too high: add {option}."
                self._table.warn("unused_contract", message, remedy, heading)

    @cached_property
    def _outcomes(self) -> tuple[Array, Array, float]:
        """Say which rows were at risk of leaving, which of them left, and how many years each was at risk."""
        dates = np.unique(self._snapshot[self._snapshot > 0])
        if len(dates) < 2 or "id" not in self._table.columns:
            return np.full(len(self._table), not self._request.is_history), self._left, 1.0
        listed = pd.Series(np.where(self._left, np.nan, self._snapshot))
        last = listed.groupby(pd.factorize(self._table.columns["id"])[0]).transform("max")
        return (listed < dates[-1]).to_numpy(), (listed == last).to_numpy(), float(np.diff(dates).mean())

    def _leave_soon(self, group: Array) -> bool:
        """Tell whether a group, some of whom are staff today, leave far sooner than the others in their levels."""
        at_risk, left, years = self._outcomes
        own, others = group & at_risk, ~group & at_risk
        if left[own].sum() < _FEWEST_LEAVERS or not (group & self._is_staff).any():
            return False
        # One more leaver in each level keeps a small level, or one with nobody else in it, from counting as evidence.
        levels = self._level.max() + 1
        leavers, people = (np.bincount(self._level[rows], minlength=levels) + 1 for rows in (others & left, others))
        expected = (leavers / people)[self._level[own]].sum()
        return bool(left[own].mean() >= _SHORT_STAY * min(years, 1) and left[own].sum() >= _TIMES_AS_FAST * expected)

    def counts(self) -> list[str]:
        """List the columns that may say how many people a row stands for, the largest first."""
        table = self._table
        if not table.columns.keys().isdisjoint({"id", "count", "entered", "hired", "born"}):
            return []
        # Published counts are often withheld in some rows, by a mark such as "[c]".
        numeric = {heading: cells.without_marks() for heading, cells in self._cells.items()}
        figures = {heading: cells for heading, cells in numeric.items() if cells.are_counts() and not cells.are_dates()}
        groups = [cells.codes for heading, cells in self._cells.items() if heading not in figures]
        if any(cells.are_serial_numbers() for cells in figures.values()):
            figures = {heading: cells for heading, cells in figures.items() if has_sign(heading, "count")}
        groups += [pd.factorize(table.columns[role])[0] for role in table.columns.keys() & {"unit", "years", "left"}]
        are_groups = _each_comes_once([self._level, *(codes for codes in groups if codes.max() < len(table) / 2)])
        return [
            heading
            for heading, cells in sorted(figures.items(), key=lambda figure: -figure[1].numbers.sum())
            if (are_groups or ((cells.are_mostly_ones() or has_sign(heading, "count")) and "left" not in table.columns))
            and heading not in self._dates
            and not (mentions_pay(heading) or _OTHER_FIGURE.search(letters(heading)))
            and not has_sign(heading, "id", "years", "hired", "born", "leavers", "attrition")
        ]


def refuse_a_contradicted_flag(table: StaffTable, left: Array) -> None:
    """Refuse a leaving flag if another column shows that people left over more years than the flag is taken to cover.

    A column that has dates for the leavers, and for few others, is taken to hold the dates of leaving.
    """
    if left.sum() < 2:
        return
    for heading, cells in table.others.items():
        if not holds_times(cells[left]):
            continue
        exits = moments_in(cells, table.day_zero, None)
        dated = exits <= tomorrow()
        dated_stayers = int((dated & ~left).sum())
        if dated[left].mean() < _MOST or dated_stayers > min((~left).sum() / 2, dated[left].sum()):
            continue
        span, years = float(np.ptp(exits[dated & left])), table.request.years
        if span > _SPAN_FACTOR * years + _SPAN_MARGIN:
            message = (
                f"'{table.headings['left']}' is taken to cover {in_years(years)}, "
                f"but the leavers' dates in '{heading}' span {span:.1f} years, so attrition would be far too high."
            )
            remedy = f'Give --window-years {math.ceil(span)}; or better, --left "{heading}" with --from and --to.'
            raise table.refusal("window_too_short", message, remedy, heading)
        if dated_stayers:
            message = f"{dated_stayers:,} people count as still employed, though '{heading}' has a past date for them."
            table.notes.append(warning("unused_leaving_dates", message, place=Place(column=heading)))


def _each_comes_once(columns: list[Array]) -> bool:
    """Tell whether no two rows agree in all these columns of codes, as some would if the rows were people."""
    rows = len(columns[0])
    by_chance = rows * (rows - 1) / 2 * np.prod([((np.bincount(codes + 1) / rows) ** 2).sum() for codes in columns])
    has_repeats = pd.DataFrame(np.array(columns).T).duplicated().any()
    return bool(by_chance >= min(_CHANCE_REPEATS, (rows - 1) / 3) and not has_repeats)


def _where(heading: str, names: list[str], kept: Array) -> str:
    return " ".join(f"--where {quoted(f'{heading}={name}')}" for name, keep in zip(names, kept, strict=True) if keep)
