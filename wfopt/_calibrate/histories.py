"""Reads careers from snapshots, each of which lists all the staff at one date."""

from __future__ import annotations

from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.careers import (
    CLOCKS,
    HIRED,
    ROUNDING,
    Arrivals,
    Careers,
    Employees,
    Listings,
    Reading,
    Spells,
    merge_part_posts,
    origins_of,
    over_person_years,
    read_left,
    split_shared_keys,
    without_placeholders,
)
from wfopt._calibrate.roster.ids import WITHHELD
from wfopt._calibrate.roster.leaving import DAYS_A_YEAR, Times, day_of, moment, numbers_in, read_times
from wfopt._calibrate.roster.roles import Cells, candidates
from wfopt._calibrate.roster.rows import Roster
from wfopt._calibrate.roster.suspicions import status_column
from wfopt._core.arrays import Array
from wfopt._core.issues import InputError
from wfopt._tables.dates import is_date
from wfopt._tables.table import Table

# Finds people whose id changes from one snapshot to the next, who would otherwise count as a leaver and a hire.

_FEWEST_LEAVERS = 10  # With fewer, a lack of promotions is no sign of anything.


def link_changed_ids(roster: Roster, time: Array, snapshots: Array, gone: Array) -> None:
    """Give one id to a leaver and a newcomer of the next snapshot who have the same dates of hiring and birth.

    That is safe if nobody else in either snapshot has those dates, and they are not mere chance: the newcomer was
    hired before the earlier snapshot, or else both the day of birth and the level's rise agree. Others get a warning.
    """
    table, dates = roster.table, _fixed_dates(roster.table)
    if not dates:
        return
    person = roster.person
    usable = roster.row_filter.kept & (person >= 0) & ~gone & np.isin(time, snapshots)
    rows = pd.DataFrame({"person": person, "snapshot": np.searchsorted(snapshots, time), "rank": roster.rank})
    rows = rows.assign(**{clock: times.years for clock, times in dates.items()})[usable].dropna()
    own, keys = rows.groupby("person").snapshot, ["snapshot", *dates]
    leavers = rows[(rows.snapshot == own.transform("max")) & ~np.isin(rows.person, person[gone])]
    newcomers = rows[rows.snapshot == own.transform("min")].assign(snapshot=lambda new: new.snapshot - 1)
    if "hired" in dates:
        newcomers = newcomers[(newcomers.snapshot >= 0) & (newcomers.hired <= snapshots[newcomers.snapshot])]
    pairs = newcomers.drop_duplicates(["person", *keys]).merge(
        leavers.drop_duplicates(keys), on=keys, suffixes=("", "_before")
    )
    if "hired" not in dates:
        pairs = pairs[(pairs["rank"] > pairs.rank_before) & (not dates["born"].in_whole_years)]
    if pairs.empty:
        return

    alike = rows.merge(pairs[list(dates)].drop_duplicates()).groupby(keys).person.nunique()
    before = alike.reindex(pd.MultiIndex.from_frame(pairs[keys])).to_numpy()
    after = alike.reindex(pd.MultiIndex.from_frame(pairs[keys].assign(snapshot=pairs.snapshot + 1))).to_numpy()
    # Years alone are shared by chance too often, however few share them here.
    is_safe = (before == 1) & (after == 1) & (not all(times.in_whole_years for times in dates.values()))
    what = " and ".join("the date of hiring" if clock == "hired" else "the date of birth" for clock in dates)
    if is_safe.any():
        same = np.arange(person.max() + 1)
        for new, old in pairs[is_safe].sort_values("snapshot")[["person", "person_before"]].to_numpy().tolist():
            same[new] = same[old]
        roster.person = np.where(person < 0, person, same[np.maximum(person, 0)])
        roster.warnings.append(
            f"{is_safe.sum():,} people come back under a new '{table.headings['id']}' in the next snapshot, as {what} "
            "shows. They are counted as staying, and not as leavers."
        )
    if not is_safe.all():
        roster.warnings.append(
            f"{(~is_safe).sum():,} newcomers share {what} with someone who has just left, and with others too. If ids "
            "change on promotion, attrition is too high: name columns that stay the same, with --id for each."
        )


def _fixed_dates(table: Table) -> dict[str, Times]:
    """Read the dates of hiring and of birth, from the columns that were named or that are plainly headed so."""
    dates = {}
    for clock in CLOCKS:
        found = candidates(clock, {name: name for name in table.others}, lambda name: Cells(table.others[name]))
        cells = table.columns.get(clock, table.others[found[0]] if len(found) == 1 else None)
        # Years of service or of age change from one snapshot to the next.
        if cells is not None and (column := Cells(cells)).are_times() and not column.lie_within(0, 69):
            alone = Table(table.source, columns={clock: cells}, day_zero=table.day_zero)
            try:
                dates[clock] = read_times(alone, [clock], None, may_be_years=[clock])[clock]
            except InputError:  # Day and month are ambiguous, which does not matter to whether two dates are the same.
                dates[clock] = read_times(alone, [clock], "dmy", may_be_years=())[clock]
    return dates


def warn_of_a_lack_of_promotions(roster: Roster, spells: Spells) -> None:
    """Warn if many leave the lower levels and nobody is ever promoted, as happens where ids change on promotion."""
    rank = roster.rank[spells.row]
    if not spells.promoted.any() and (spells.left & (rank < rank.max(initial=0))).sum() >= _FEWEST_LEAVERS:
        roster.warnings.append(
            f"Nobody is ever promoted under the same '{roster.table.headings['id']}'. If it changes on promotion, "
            "attrition is too high: name columns that stay the same, with --id for each."
        )


# Puts a history's rows in the order of each person's career, for both snapshots and logs.

_CELLS_TRIED = 20  # This many distinct cells are searched for a date, to tell a column of dates from one of statuses.


class OrderedRows(NamedTuple):
    """Lists the kept rows, person by person and in order of time."""

    row: Array
    time: Array
    is_first: Array
    is_last: Array
    level_changes: Array  # The level differs from that of the person's previous row.
    rises: Array  # The person's next row is in a higher level.


def read_leaving(roster: Roster, reading: Reading, started: Array) -> tuple[Array, Array]:
    """Find which rows say that the person has left, and each row's moment of leaving if the column has dates."""
    table, nobody = roster.table, np.zeros(len(roster.table), dtype=bool)
    heading = None if "left" in table.columns else status_column(table)
    if heading:
        table.columns["left"], table.headings["left"] = table.others.pop(heading), heading
        table.notes.append(f"{table.source}: '{heading}' is taken to say who has left.")
    if "left" not in table.columns:
        return nobody, np.full(len(table), np.nan)
    if reading.left_words is None and any(map(is_date, pd.unique(table.columns["left"])[:_CELLS_TRIED])):
        dates = read_times(table, ["left"], reading.date_order, may_be_years=())["left"]
        roster.row_filter.drop_unknown_leaving(
            dates.unreadable, ~np.isnan(dates.years), "a date", "Use dates throughout."
        )
        return nobody, without_placeholders(roster, dates.years, started) + moment(1)
    # Here, only leaving need be recognised: being listed says the rest.
    return read_left(roster, reading).left, np.full(len(table), np.nan)


def in_order(roster: Roster, time: Array, leaves: Array, *, keep_last_of_a_time: bool) -> OrderedRows:
    """Sort the kept rows by person and time.

    Of a person's rows at one time, one that says that they left comes last. With `keep_last_of_a_time`, only one is
    kept: that of the highest level, then one that says that they left, and then that of the largest share of a post.
    """
    table, row_filter, person = roster.table, roster.row_filter, roster.person
    remedy = "Fill those cells, or name another column with --id"
    row_filter.drop(person == WITHHELD, f"'{table.headings['id']}' is a placeholder", faulty=False, remedy=remedy)
    row_filter.drop(person < 0, f"'{table.headings['id']}' is empty", remedy=remedy)
    row = np.flatnonzero(row_filter.kept)
    if not len(row):
        raise InputError(f"{table.source}: no row lies within the window. Check --from and --to.")
    tie_breakers = (roster.fte[row], leaves[row], roster.rank[row]) if keep_last_of_a_time else (leaves[row],)
    row = row[np.lexsort((*tie_breakers, time[row], person[row]))]
    if keep_last_of_a_time:
        repeated = np.append((np.diff(person[row]) == 0) & (np.diff(time[row]) == 0), False)
        twice = np.zeros(len(table), dtype=bool)
        twice[row[repeated]] = True
        remedy = (
            "If those are other people, name a column that tells them apart with a further --id. If they are part "
            "posts, name their shares with --fte"
        )
        row_filter.drop(twice, "the person has another row in the same snapshot", remedy=remedy)
        row = row[~repeated]
    new_person = np.diff(person[row]) != 0
    rank_change = np.where(new_person, 0, np.diff(roster.rank[row]))
    return OrderedRows(
        row=row,
        time=time[row],
        is_first=np.append(True, new_person),
        is_last=np.append(new_person, True),
        level_changes=np.append(False, rank_change != 0),
        rises=np.append(rank_change > 0, False),
    )


def arrivals_in(roster: Roster, rows: OrderedRows, is_hired: Array, counts: Array) -> Arrivals:
    """List the hires and the changes of level, among the rows for which an arrival `counts`."""
    level = roster.level_index[rows.row]
    source = np.where(is_hired, HIRED, np.roll(level, 1))
    arrives = counts & (source != level)
    return Arrivals(rows.time[arrives], level[arrives], source[arrives])


def seniority_at_promotion(rows: OrderedRows, since: Array, is_known: Array) -> Array:
    """Find how long the person had been in the level, for each row that a promotion follows. Other rows get NaN."""
    return np.where(rows.rises & is_known, in_next_row(since, rows.is_last) - since, np.nan)


def latest_where(condition: Array) -> Array:
    """Find, for each row, the latest row up to it for which the condition holds."""
    return np.maximum.accumulate(np.where(condition, np.arange(len(condition)), 0))


def in_previous_row(values: Array, is_first: Array) -> Array:
    return np.where(is_first, np.nan, np.roll(values, 1))


def in_next_row(values: Array, is_last: Array, otherwise: Any = np.nan) -> Array:
    return np.where(is_last, otherwise, np.roll(values, -1))


_LEAST_SNAPSHOT_SHARE = 0.25  # A date with less than this share of a usual snapshot's rows is not a snapshot...
_YEARS_APART = 0.9  # ...unless it lies more than this many years from every other date.
_LONG_AGO = 2  # A leaving date more than this many years before the first snapshot may be a placeholder.


def from_snapshots(roster: Roster, reading: Reading) -> Careers:
    """Follow each person from one snapshot to the next."""
    table = roster.table
    date_columns = [key for key in ("as_of", "entered") if key in table.columns]
    times = read_times(table, date_columns, reading.date_order, may_be_years=date_columns)
    time = _row_times(roster, times["as_of"], reading)
    long_ago = np.nanmin(time[roster.row_filter.kept], initial=np.inf) - _LONG_AGO
    flagged, exits = read_leaving(roster, reading, np.full(len(time), long_ago))
    flagged |= exits < time
    snapshots = _snapshots(roster, time, flagged)
    start, now = max(reading.window.start or 0.0, snapshots[0]), snapshots[-1]
    roster.row_filter.drop(
        time > now,
        "the row is dated after the last whole snapshot",
        faulty=False,
        remedy=f"Complete the later snapshot, or end the window with --to {day_of(now)}",
    )

    listed_at = np.where(flagged | ~np.isin(time, snapshots), np.nan, time)
    merge_part_posts(roster, listed_at)
    split_shared_keys(roster, listed_at)
    unnamed = _number_the_withheld(roster, listed_at == now)
    link_changed_ids(roster, time, snapshots, flagged)
    rows = in_order(roster, time, flagged, keep_last_of_a_time=True)
    gone = flagged[rows.row]
    # A row that says that the person has gone, or that stands on a date of its own, only ends the one before.
    is_present = ~gone & np.isin(rows.time, snapshots)
    stop, left = _spell_ends(rows, snapshots, exits[rows.row], gone=gone, is_present=is_present)
    origins = origins_of(roster, time, reading, short_years=times["as_of"].in_whole_years and _has_short_years(table))
    is_unnamed = unnamed[rows.row]
    since, is_known = _entries(roster, rows, times, origins, snapshots, is_unnamed)
    # Someone who is promoted and leaves before the next snapshot is seen as leaving the old level. So the whole
    # time between two snapshots counts there too.
    waited = seniority_at_promotion(rows, since, is_known)
    spells = Spells(row=rows.row, start=rows.time, stop=stop, left=left, promoted=rows.rises & ~left, waited=waited)
    at_risk = ~gone & ~(rows.is_last & ~is_present) & (rows.time < now)

    current = rows.is_last & is_present & (rows.time == now)
    warn_of_a_lack_of_promotions(roster, spells.select(at_risk))
    listings = Listings(
        row=rows.row, person=np.cumsum(rows.is_first), time=rows.time, seniority=rows.time - since, is_known=is_known
    )
    method = f"{over_person_years(start, now)} A leaver is someone who is in none of the later snapshots."
    _note_absences(roster, rows, snapshots, is_present)
    return Careers(
        staff=Employees(row=rows.row[current], seniority=now - since[current], is_bound=~is_known[current]),
        spells=spells.select(at_risk).between(start, now),
        now=now,
        is_today=~flagged & ~(time < now),  # A row without a date may be of today.
        origins=origins,
        method=method,
        is_history=True,
        snapshots=snapshots[snapshots >= start],
        listings=listings.select(is_present & ~is_unnamed),
        arrivals=arrivals_in(
            roster, rows, rows.is_first | np.roll(gone, 1), is_present & ~is_unnamed & (rows.time > start)
        ),
    )


def _number_the_withheld(roster: Roster, is_today: Array) -> Array:
    """Make a person of each of today's rows whose id is a placeholder, and mark those rows. Their past is unknown."""
    unnamed = is_today & roster.row_filter.kept & (roster.person == WITHHELD)
    if unnamed.any():
        roster.person[unnamed] = roster.person.max() + 1 + np.arange(unnamed.sum())
        roster.warnings.append(
            f"In {unnamed.sum():,} rows of the last snapshot, '{roster.table.headings['id']}' is a placeholder. They "
            "count as staff, but cannot be followed, so any of them who had an id before also count as leavers. If "
            "they are empty posts, remove them; if not, name another column with --id."
        )
    return unnamed


def _note_absences(roster: Roster, rows: OrderedRows, snapshots: Array, is_present: Array) -> None:
    """Say how often someone misses a snapshot and comes back, which is read as leave and not as leaving."""
    skips = np.diff(np.searchsorted(snapshots, rows.time)) > 1
    absences = (skips & is_present[:-1] & is_present[1:] & ~rows.is_first[1:]).sum()
    if absences > 1:
        roster.table.notes.append(
            f"People who miss snapshots and then come back count as staying, which happens {absences:,} times. "
            "If they left and were hired again, attrition is higher than is shown."
        )


def _row_times(roster: Roster, as_of: Times, reading: Reading) -> Array:
    """Date each row at the end of its day or year, and drop the rows that have no date or lie after the window."""
    time = as_of.years if as_of.in_whole_years else as_of.years + moment(1)
    end = reading.window.end or np.inf
    roster.row_filter.drop(np.isnan(time), f"'{roster.table.headings['as_of']}' is not a date or a year")
    roster.row_filter.set_aside(time > end + ROUNDING, "the snapshot is after the window")
    return time


def _spell_ends(
    rows: OrderedRows, snapshots: Array, exits: Array, *, gone: Array, is_present: Array
) -> tuple[Array, Array]:
    """Find when each row's spell stops, and whether the person left then.

    Someone who has no later row left half way to the next snapshot, unless the rows say when.
    """
    now = snapshots[-1]
    preceding = _preceding_snapshot(snapshots, rows.time)
    following = np.append(snapshots, np.inf)[np.searchsorted(snapshots, rows.time, side="right")]

    # In the first case, the person's next row reports that they have left.
    reported_exit = np.where(gone & np.isin(rows.time, snapshots), (rows.time + preceding) / 2, rows.time)
    reported_exit = np.where(exits <= rows.time, np.maximum(exits, preceding), reported_exit)
    next_row_reports_exit = in_next_row(~is_present & (gone | rows.is_last), rows.is_last, False)
    # In the second case, the person has no further row.
    unreported_exit = np.where(exits <= following, exits, (rows.time + following) / 2)

    stop = np.select(
        [next_row_reports_exit, rows.is_last],
        [in_next_row(reported_exit, rows.is_last), np.minimum(unreported_exit, now)],
        default=in_next_row(rows.time, rows.is_last),
    )
    return stop, next_row_reports_exit | (rows.is_last & (rows.time < now))


def _preceding_snapshot(snapshots: Array, time: Array) -> Array:
    """Find the snapshot before each time. One is assumed before the first, as far from it as the second is."""
    return np.append(2 * snapshots[0] - snapshots[1], snapshots)[np.searchsorted(snapshots, time)]


def _snapshots(roster: Roster, time: Array, gone: Array) -> Array:
    """Find the dates at which all the staff are listed."""
    table = roster.table
    dates, sizes = np.unique(time[roster.row_filter.kept & ~gone], return_counts=True)
    # The usual size is that of the snapshot in which the median row lies.
    usual = np.sort(sizes)[np.searchsorted(np.cumsum(np.sort(sizes)), sizes.sum() / 2)] if len(sizes) else 0
    # A small snapshot of a firm that has grown since is told from a one-off date by its distance from the others.
    is_apart = np.minimum(np.diff(dates, prepend=-np.inf), np.diff(dates, append=-np.inf)) > _YEARS_APART
    whole = (sizes >= _LEAST_SNAPSHOT_SHARE * usual) | is_apart
    dates = dates[whole]
    if len(dates) < 2:
        raise InputError(
            f"{table.source}: '{table.headings['as_of']}' shows fewer than two snapshots. Leave out --as-of and --id."
        )
    return dates


def _entries(
    roster: Roster,
    rows: OrderedRows,
    times: dict[str, Times],
    origins: dict[str, Array],
    snapshots: Array,
    is_unnamed: Array,
) -> tuple[Array, Array]:
    """Find when each row's level was entered, and whether that is known.

    Where the roster does not say, it is half way between the first row in the level and the snapshot before.
    """
    earlier = np.where(
        rows.is_first, _preceding_snapshot(snapshots, rows.time), in_previous_row(rows.time, rows.is_first)
    )
    entry_row = latest_where(rows.is_first | rows.level_changes)
    since = ((rows.time + earlier) / 2)[entry_row]
    since[is_unnamed] = np.nan
    is_known = (rows.time > snapshots[0])[entry_row]
    if "hired" in origins:
        # Someone first seen in the lowest level, or soon after being hired, entered the level on being hired.
        hired = origins["hired"][rows.row]
        in_lowest_level = roster.rank[rows.row] == roster.rank[rows.row].min()
        from_hiring = (rows.is_first & (hired <= rows.time) & ((hired > earlier) | in_lowest_level))[entry_row]
        since = np.where(from_hiring, hired[entry_row], since)
        is_known = is_known | from_hiring
    stated = np.full(len(since), np.nan)
    if "entered" in times:
        stated = times["entered"].midpoints[rows.row]
    elif roster.years is not None:
        stated = rows.time - roster.years[rows.row]
    return np.where(np.isnan(stated), since, stated), is_known | ~np.isnan(stated)


def _has_short_years(table: Table) -> bool:
    """Tell whether the snapshots are dated by years of two digits."""
    years = numbers_in(table.columns["as_of"])
    return years is not None and bool(np.nanmax(years) < 100)


# Reads careers from a log of job actions, such as hires, promotions and exits.

_SHORT_GAP = 31 / DAYS_A_YEAR  # Someone whose next row starts within this many years of an exit has not left.


def from_log(roster: Roster, reading: Reading) -> Careers:
    """Follow each person through a log. A row holds from its date until the person's next row, or their leaving."""
    time, exits = _action_times(roster, reading)
    kept = roster.row_filter.kept
    seen = np.concatenate([time[kept] + moment(1), exits[kept]])
    end_of_today = moment(date.today().toordinal() + 1)
    now = reading.window.end or float(np.nanmax(seen[seen <= end_of_today], initial=0))
    roster.row_filter.set_aside(time >= now, "the action is after the window")
    is_open = (time < now) & ~(exits <= now + ROUNDING)
    merge_part_posts(roster, np.where(is_open, time, np.nan))

    rows = in_order(roster, time, ~np.isnan(exits), keep_last_of_a_time=False)
    own_exit = np.maximum(exits[rows.row], rows.time)
    next_action = in_next_row(rows.time, rows.is_last, np.inf)
    left = (own_exit <= now + ROUNDING) & (own_exit < next_action - _SHORT_GAP)
    stop = np.minimum(np.where(left, own_exit, next_action), now)
    enters_level = rows.is_first | rows.level_changes | np.roll(left, 1)
    since = rows.time[latest_where(enters_level)]
    spells = Spells(
        row=rows.row,
        start=rows.time,
        stop=stop,
        left=left,
        promoted=rows.rises & ~left,
        waited=seniority_at_promotion(rows, since, is_known=np.ones(len(left), dtype=bool)),
    )
    # A log may reach back further for today's staff than for leavers, so it counts from the first leaver's year.
    first_day = day_of(stop[left].min()) if left.any() else day_of(rows.time.min() + moment(1))
    start = reading.window.start or moment(date(first_day.year, 1, 1).toordinal())
    current = rows.is_last & ~left
    # A row that was dropped would have been one of today's if it is its person's last.
    latest = pd.Series(np.where(time < now, time, np.nan)).groupby(roster.person).transform("max").to_numpy()
    is_today = ~roster.row_filter.kept & is_open & ((time == latest) | (roster.person < 0))
    is_today |= np.isnan(time)
    is_today[rows.row[current]] = True
    return Careers(
        staff=Employees(row=rows.row[current], seniority=now - since[current]),
        spells=spells.between(start, now),
        now=now,
        is_today=is_today,
        origins=origins_of(roster, time, reading),
        method=over_person_years(start, now),
        is_history=True,
        arrivals=arrivals_in(
            roster, rows, rows.is_first | np.roll(left, 1), (rows.time >= start) & (stop > rows.time + moment(1) * left)
        ),
    )


def _action_times(roster: Roster, reading: Reading) -> tuple[Array, Array]:
    """Read when each row's action took effect, and when the person left, which is NaN if the row does not say."""
    table = roster.table
    time = read_times(table, ["entered"], reading.date_order, may_be_years=())["entered"].years
    flagged, exits = read_leaving(roster, reading, time)
    exits = np.where(flagged, time + moment(1), exits)
    roster.row_filter.drop(np.isnan(time) & np.isnan(exits), f"'{table.headings['entered']}' is not a date")
    if "left" not in table.columns:
        raise InputError(
            f"{table.source}: a log does not show who has left. Name the column of leaving dates, "
            "or of actions, with --left."
        )
    # A leaver whose action has no date counts from the start of the window, or else for their last day only.
    assumed_time = np.minimum(exits, reading.window.start or np.inf) - moment(1)
    return np.where(np.isnan(time), assumed_time, time), exits
