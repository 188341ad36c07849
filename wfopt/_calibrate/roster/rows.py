"""Reads a roster's rows, and finds the level, pay and share of a post in each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wfopt._calibrate.roster.cells import LARGEST_FTE, names_of
from wfopt._calibrate.roster.ids import people_in
from wfopt._calibrate.roster.ladder import Ladder, from_titles
from wfopt._calibrate.roster.table import Roster, StaffTable
from wfopt._calibrate.roster.totals import warn_of_possible_totals
from wfopt._core.arrays import Array, sums
from wfopt._core.issues import Place, refusal, warning
from wfopt._core.words import folded
from wfopt._model.columns import MOST_LEVELS
from wfopt._model.naming import names_no_level
from wfopt._model.rows import is_numbered

_HIGHEST_PAY = 1e15  # A figure this large is not pay.

_HOURS_AGAINST_YEARS = 200  # Pay this many times above or below the roster's median is for another period.
_MONTHS_AGAINST_YEARS = 8  # Pay this many times above or below its level's median may be for another period.
# A roster is refused for mixing periods only if more than this many rows, and more than this share of them, do so.
_MOST_OUTLIERS, _MOST_OUTLIER_SHARE = 2, 0.05
_LEAST_PERCENT = 2  # A column of shares that are mostly above this, and that reach 100, is in percent.
_FULL_TIME = 0.95  # Someone with at least this share of a post works full time.


def read_people(table: StaffTable, ladder: Ladder | None) -> Roster:
    """Read a table in which each row is about one person."""
    roster, numbers = Roster(table), table.numbers()
    warn_of_possible_totals(table, numbers)
    if "wage" in numbers:
        pay = numbers["wage"]
        roster.wage = np.where((pay.values > 0) & (pay.values < _HIGHEST_PAY) & ~pay.in_percent, pay.values, np.nan)
    if "years" in numbers:
        roster.years = numbers["years"].values
    roster.person = people_in(table)
    assign_levels(roster, ladder)
    if "fte" in numbers:
        roster.fte = _shares_of_a_post(roster, numbers["fte"].values)
        roster.wage = _for_a_full_post(roster)
    _refuse_mixed_periods(roster)
    roster.pay = np.nan_to_num(roster.wage * roster.fte)
    return roster


def assign_levels(roster: Roster, ladder: Ladder | None) -> None:
    """Find the levels that occur, each row's index among them, and each row's rank in the ladder."""
    table = roster.table
    title, titles = _titles(roster, ladder)
    unit, units = names_of(table.columns["unit"]) if "unit" in table.columns else (np.zeros(len(table), dtype=int), [])
    remedy = "Fill those cells, or name a fuller column with --level."
    roster.drop(title < 0, f"'{table.headings['level']}' is empty or not stated", remedy)
    roster.drop(unit < 0, f"'{table.headings.get('unit')}' is empty", "Fill those cells, or leave out --unit.")
    ladder = ladder or from_titles(roster, title, titles)

    # Each distinct pair of unit and title is looked up once, however many rows have it.
    pair_of_row, pair_codes = pd.factorize(np.where(roster.kept, unit * len(titles) + title, -1))
    unit_names: Sequence[str | None] = units or [None]
    pairs = [None if code < 0 else (unit_names[code // len(titles)], titles[code % len(titles)]) for code in pair_codes]
    matches = ladder.find(pairs, table)
    unit_order = list(dict.fromkeys([*units, *(level.unit for level in ladder.levels)]))
    position = {name: at for at, name in enumerate(unit_order)}
    occurring = sorted({match for match in matches if match}, key=lambda match: (position[match.unit], match.rank))
    if len(occurring) > MOST_LEVELS:
        message = f"it has more than {MOST_LEVELS:,} levels."
        raise table.refusal("too_large", message, "Check the level and unit columns.", table.headings["level"])
    index = {match: at for at, match in enumerate(occurring)}
    roster.level_index = np.array([index[match] if match else -1 for match in matches])[pair_of_row]
    roster.rank = np.array([match.rank if match else -1 for match in matches])[pair_of_row]
    remedy = "To keep them, give their titles a level with --levels."
    roster.drop(roster.level_index < 0, f"{ladder.name} leaves the title out", remedy, faulty=False)

    names = _level_names(ladder, titles)
    roster.levels = [ladder.levels[rank]._replace(unit=own_unit, name=names[rank]) for own_unit, rank in occurring]
    roster.has_one_ladder = not any(level.unit for level in ladder.levels)


def _titles(roster: Roster, ladder: Ladder | None) -> tuple[Array, list[str]]:
    """Number the titles as `names_of` does. In a history, a row without one takes that of the person's other rows."""
    listed, columns = ladder.titles if ladder else set(), roster.table.columns
    title, titles = names_of(columns["level"], lambda name: names_no_level(name) and folded(name) not in listed)
    if "id" in columns and (title < 0).any():
        # Dropping a row of a history would make a leaver of the person.
        own_rows = pd.Series(title).where(title >= 0).groupby(roster.person)
        filled = own_rows.ffill().fillna(own_rows.bfill()).fillna(-1).to_numpy(dtype=int)
        title = np.where(roster.person < 0, title, filled)
    return title, titles


def _level_names(ladder: Ladder, titles: list[str]) -> list[str]:
    """Name the ladder's levels for the model. A level that comes from an order is spelled as in the roster."""
    spelled = {folded(name): name for name in titles} if ladder.source is None else {}
    names = [spelled.get(folded(level.name), level.name) for level in ladder.levels]
    if len({level.unit for level in ladder.levels}) == 1 and is_numbered(names) and names != sorted(names, key=int):
        return [f"Level {name}" for name in names]  # A model orders whole numbers by value, which was not asked for.
    return names


def _shares_of_a_post(roster: Roster, fte: Array) -> Array:
    """Read each row's share of a post, which may be in percent. An impossible share is reported, and counts as 1."""
    heading = roster.table.headings["fte"]
    if (fte > _LEAST_PERCENT).sum() > len(fte) / 2 and np.nanmax(fte) == 100:
        fte = fte / 100
    usable = (fte >= 0) & (fte <= LARGEST_FTE)
    roster.report(~usable, f"'{heading}' is not a share of a post from 0 to {LARGEST_FTE} (counted as 1)")
    return np.where(usable, fte, 1.0)


def _for_a_full_post(roster: Roster) -> Array:
    """Convert part-timers' pay to a full-time rate, unless it is one already.

    A file may hold what part-timers earn, or their full-time rate. Their full-time colleagues' pay tells which.
    """
    table, wage, fte, level_index = roster.table, roster.wage, roster.fte, roster.level_index
    known = ~np.isnan(wage) & (level_index >= 0) & (fte > 0)
    full_time = known & (fte >= _FULL_TIME)
    level_count = level_index.max() + 1
    with np.errstate(all="ignore"):
        usual = sums(level_index[full_time], np.log(wage[full_time]), level_count) / np.bincount(
            level_index[full_time], minlength=level_count
        )
        part_time = known & ~full_time & ~np.isnan(usual[level_index])
        shortfall = np.log(wage[part_time]) - usual[level_index[part_time]]
        is_actual_pay = np.abs(shortfall - np.log(fte[part_time])).sum() < np.abs(shortfall).sum()
        if (known & ~full_time).any():
            reading = "what they earn, not a full-time rate" if is_actual_pay else "a full-time rate"
            heading = table.headings["wage"]
            table.note("read_as", f"for part-timers, '{heading}' is read as {reading}.", heading=heading)
        return np.where(fte > 0, wage / fte, np.nan) if is_actual_pay else wage


def _refuse_mixed_periods(roster: Roster) -> None:
    """Refuse pay that clearly mixes periods, and warn of pay that may.

    Hourly rates among yearly salaries would average to a payroll that is neither.
    """
    table, wage, level_index = roster.table, roster.wage, roster.level_index
    rows = np.flatnonzero(~np.isnan(wage) & (level_index >= 0))
    if not len(rows):
        return
    pay, heading = wage[rows], table.headings["wage"]

    def far_from(usual: Array, factor: float) -> Array:
        return np.flatnonzero((pay > factor * usual) | (pay < usual / factor))

    usual = np.quantile(pay, 0.5, method="lower")
    odd = far_from(usual, _HOURS_AGAINST_YEARS)
    if len(odd) > max(_MOST_OUTLIERS, _MOST_OUTLIER_SHARE * len(rows)):
        message = (
            f"'{heading}' is {pay[odd[0]]:,.10g} where the usual pay is {usual:,.10g}, and as far from it in "
            f"{len(odd):,} rows. It seems to mix periods, such as hours and years, or currencies."
        )
        remedy = "Give all pay for the same period, or empty those cells."
        raise refusal("mixed_periods", message, remedy, table.place(rows[odd[0]], heading))
    in_level = pd.Series(pay).groupby(level_index[rows]).transform("median").to_numpy()
    odd = far_from(in_level, _MONTHS_AGAINST_YEARS)
    if len(odd):
        first = int(table.row_numbers[rows[odd[0]]])
        message = (
            f"In {len(odd):,} of {len(rows):,} rows, starting with row {first}, '{heading}' "
            f"is over {_MONTHS_AGAINST_YEARS} times above or below the level's usual pay."
        )
        remedy = (
            "If that is pay for another period, or for part of one, the payroll is wrong: correct or empty those cells."
        )
        table.notes.append(warning("mixed_periods", message, remedy, Place(row=first, column=heading)))
