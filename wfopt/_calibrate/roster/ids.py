"""Decides which rows are one person's.

An id may be a placeholder. Rows with one id may be a person's part posts, several people who share a key, or a history
that is being read as a list. And a person's id may change from one snapshot to the next.
"""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from wfopt._calibrate.roster.cells import LARGEST_FTE, Cells, Times, holds_times, rough_times
from wfopt._calibrate.roster.roles import candidates, is_plainly_headed
from wfopt._calibrate.roster.table import Roster, StaffTable
from wfopt._core.arrays import Array, sums
from wfopt._core.issues import Place, warning

WITHHELD = -2  # in place of the person, where a placeholder stands for the id
_CELLS_TRIED = 200  # This many distinct ids show what ids look like, and this many of the commonest are examined.
_NEAR = 20  # Numbered ids that differ by at most this belong to one run.
_FEWEST_WITHHELD = 5  # An id that looks like any other is a placeholder only if this many rows have it at once.

# These thresholds say when a column identifies people or periods.
_FEWEST_PEOPLE = 5  # Unless its heading says so, a column of people has at least this many values...
_MOST_ROWS_A_PERSON = 200  # ...and at most this many rows for each of them.
_FEWEST_ROWS_A_PERIOD = 3  # A column of periods has at least this many rows for each value.
_RARE = 20  # Something is rare if it happens about once in this many times, or less.
_FEWEST_CHANCE_PAIRS = 8  # A lack of repeats within periods is evidence only if chance would give this many.
_FEWEST_RECURRING_WAGES = 20  # It takes this many wages that recur in every period to suggest a history.
_FEWEST_RAISES = 15  # It takes this many raises within people's rows to suggest a log.
_IF_IT_IS_A_LIST = "If each row is another person, remove that column."

_MOST_SHARING = 1000  # More people than this under one key are too many to pair off.
_MOST_COPIED_SHARE = 0.9  # If a larger share of the repeats have one level and one pay, they are copies of rows.
_NEARLY_ALL = 0.8  # If this share of the repeats are part posts by their pay, the rest are those of well paid people.
# In pairing people off, a step up or down the ladder is as unlikely as this change in the logarithm of pay.
_STEP_UP, _STEP_DOWN = 0.05, 0.5


def people_in(table: StaffTable) -> Array:
    """Number the people by the column of ids, as `person_codes` does. Without one, each row is a person."""
    if "id" not in table.columns:
        return np.arange(len(table))
    if "as_of" in table.columns:
        return _without_placeholders(table.columns["id"], pd.factorize(table.columns["as_of"])[0])
    return _without_placeholders(table.columns["id"], may_be_a_log="entered" in table.columns)


def person_codes(cells: Array) -> Array:
    """Number the distinct cells from 0, and give a blank −1."""
    codes, distinct = pd.factorize(cells)
    blank = np.flatnonzero(distinct == "") if distinct.dtype == object else np.zeros(0)
    if not len(blank):
        return codes
    without_gap = np.where(codes > blank[0], codes - 1, codes)
    return np.where(codes == blank[0], -1, without_gap)


def _without_placeholders(cells: Array, period: Array | int = 0, *, may_be_a_log: bool = False) -> Array:
    """Number the ids, and give WITHHELD for one that stands for many, such as "Redacted" or 999999.

    It repeats within a period, and either is unlike the other ids or repeats often where hardly any of them does.
    """
    person = person_codes(cells)
    known = np.flatnonzero(person >= 0)
    people = person.max() + 1
    is_repeat = pd.Series((person + people * period)[known]).duplicated().to_numpy()
    if people < _FEWEST_PEOPLE or not is_repeat.any():
        return person
    repeats, rows = (np.bincount(person[each], minlength=people) for each in (known[is_repeat], known))
    ids = np.empty(people, dtype=cells.dtype)
    ids[person[known]] = cells[known]
    are_numbered = _share_with_digits(ids) > 0.5
    repeats_are_rare = (repeats > 0).mean() <= 2 / _RARE and not may_be_a_log

    def is_placeholder(code: int) -> bool:
        text = str(ids[code]).strip().removesuffix(".0")
        if repeats_are_rare and rows[code] >= _FEWEST_WITHHELD * (rows[code] - repeats[code]):
            return True
        if re.fullmatch(r"0+|-1|9{4,}", text):  # Such a number is an id if the ids run up to it.
            return not pd.to_numeric(pd.Series(ids), errors="coerce").sub(float(text)).abs().between(1, _NEAR).any()
        return are_numbered and not any(map(str.isdigit, text))

    commonest = np.argsort(-repeats)[: min(_CELLS_TRIED, np.count_nonzero(repeats))]
    return np.where(np.isin(person, list(filter(is_placeholder, commonest))), WITHHELD, person)


def _share_with_digits(cells: Array) -> float:
    return float(np.mean([any(map(str.isdigit, str(cell))) for cell in cells[:_CELLS_TRIED]]))


def settle_a_list(roster: Roster, entered: Array | None) -> None:
    """Refuse a list in which people have several rows, unless those are their part posts or only a few."""
    table = roster.table
    if "id" not in table.columns:
        _refuse_a_history(roster, entered)
    elif np.bincount(roster.person[roster.person >= 0]).max(initial=0) > 1 and not _are_posts(roster, roster.person):
        remedy = (
            "Name the column that dates its snapshots with --as-of, or its job actions with --entered. "
            "If each row is another person, leave out --id."
        )
        raise table.refusal(
            "is_a_history", "people have several rows, so it is a history.", remedy, table.headings["id"]
        )
    repeats = _part_posts(roster, roster.person, np.zeros(len(table)))
    if len(others := repeats.index[~repeats.is_part]):
        roster.person[others], first = -1, int(table.row_numbers[others[0]])
        message = (
            f"{len(others):,} rows, starting with row {first}, share an id but add up to more than one post, "
            "so each counts as a person."
        )
        table.notes.append(warning("repeated_id", message, "Remove any that are copies.", Place(row=first)))


def settle_snapshots(roster: Roster, time: Array, snapshots: Array, gone: Array) -> Array:
    """Give each person one id, and one row in each of the `snapshots`, as far as that can be done.

    Each of today's rows whose id is a placeholder becomes a person whose past is unknown. Those rows are returned.
    """
    listed_at = np.where(gone | ~np.isin(time, snapshots), np.nan, time)
    merge_part_posts(roster, listed_at)
    _split_shared_keys(roster, listed_at)
    unnamed = (listed_at == snapshots[-1]) & roster.kept & (roster.person == WITHHELD)
    if unnamed.any():
        roster.person[unnamed] = roster.person.max() + 1 + np.arange(unnamed.sum())
        message = (
            f"In {unnamed.sum():,} rows of the last snapshot, '{roster.table.headings['id']}' is a placeholder. They "
            "count as staff, but cannot be followed, so any of them who had an id before also count as leavers."
        )
        remedy = "If they are empty posts, remove them; if not, name another column with --id."
        warn_of_ids(roster, "withheld_ids", message, remedy)
    _link_changed_ids(roster, time, snapshots, gone)
    return unnamed


def warn_of_ids(roster: Roster, code: str, message: str, remedy: str = "") -> None:
    roster.table.notes.append(warning(code, message, remedy, Place(column=roster.table.headings["id"])))


def _refuse_a_history(roster: Roster, entered: Array | None) -> None:
    """Refuse a history that is being read as a list of people, which would count each of them many times over.

    A column of ids that repeats only for part posts gives the roster its people instead.
    """
    table, wage = roster.table, roster.wage
    coded = {heading: person_codes(cells) for heading, cells in table.others.items()}
    periods = {
        heading: codes
        for heading, codes in coded.items()
        if 1 < codes.max() + 1 <= len(table) / _FEWEST_ROWS_A_PERIOD and holds_times(table.others[heading])
    }
    named_periods = [heading for heading in periods if is_plainly_headed(heading, "as_of")]
    rows = len(table)
    for heading, codes in coded.items():
        is_named = is_plainly_headed(heading, "id")
        person = _without_placeholders(table.others[heading]) if is_named else codes
        people = np.count_nonzero(np.bincount(person[person >= 0]))
        repeats = np.count_nonzero(person >= 0) - people
        fewest_people = 2 if is_named else max(_FEWEST_PEOPLE, rows / _MOST_ROWS_A_PERSON)
        if not repeats or people < fewest_people:
            continue
        snapshots = [period for period in periods if period != heading and once_in_each(person, periods[period])]
        if is_named and not snapshots and _are_posts(roster, person):
            roster.person = person
        elif is_named and repeats < rows / _RARE:
            message = f"{repeats:,} rows repeat an earlier row's '{heading}', and are counted as further people."
            table.notes.append(warning("repeated_id", message, place=Place(column=heading)))
        elif is_named or snapshots or (entered is not None and _pay_rises_within(person, entered, wage)):
            message = f"it looks like a history, with {rows:,} rows for {people:,} values of '{heading}'."
            dated = [*snapshots, *named_periods, "COLUMN"][0]
            remedy = (
                f'For snapshots, add --id "{heading}" --as-of "{dated}". '
                f'For a log of job actions, add --id "{heading}" and name the actions\' dates with --entered.'
            )
            raise table.refusal("is_a_history", message, f"{remedy} {_IF_IT_IS_A_LIST}", heading)
    _refuse_snapshots_without_ids(table, wage, periods, named_periods)


def _refuse_snapshots_without_ids(
    table: StaffTable, wage: Array, periods: dict[str, Array], named_periods: list[str]
) -> None:
    """Refuse a roster that seems to list all the staff for several periods, although no column identifies them."""
    for heading in dict.fromkeys([*named_periods, *periods]):
        period = periods[heading]
        sizes = np.sort(np.bincount(period[period >= 0]))
        is_large = sizes > sizes[-1] / 2
        has_two_large_periods = is_large[-2]
        if (heading in named_periods and has_two_large_periods) or (is_large.all() and _wages_come_back(wage, period)):
            message = f"it looks like a history, with staff listed for {len(sizes):,} values of '{heading}'."
            remedy = f'Add --as-of "{heading}" and name the column of people with --id. {_IF_IT_IS_A_LIST}'
            raise table.refusal("is_a_history", message, remedy, heading)


def once_in_each(person: Array, period: Array) -> bool:
    """Tell whether a person turns up twice in one period far more rarely than chance would have it."""
    seen, by_chance = _pairs_in_a_period(person, period)
    return by_chance >= _FEWEST_CHANCE_PAIRS and seen <= by_chance / _RARE


def _wages_come_back(wage: Array, period: Array) -> bool:
    """Tell whether the same wages recur once in each period, as they would if they were the same people's.

    Different people can share a wage, so this takes more evidence than a column of people does.
    """
    earner = person_codes(wage)
    rows_of_each = np.bincount(earner[earner >= 0])
    once_a_period = np.count_nonzero(rows_of_each == period.max() + 1)
    if once_a_period < max(_FEWEST_RECURRING_WAGES, len(rows_of_each) / 2):
        return False
    seen, by_chance = _pairs_in_a_period(earner, period)
    return seen <= by_chance / 2


def _pairs_in_a_period(person: Array, period: Array) -> tuple[float, float]:
    """Count the pairs of rows with the same person and period, and how many such pairs chance would give."""
    known = (person >= 0) & (period >= 0)
    person, period = person[known], period[known]

    def pairs(codes: Array) -> float:
        counts = np.bincount(pd.factorize(codes)[0]).astype(float)
        return float((counts * (counts - 1)).sum() / 2)

    by_chance = pairs(person) * pairs(period) / max(len(person) * (len(person) - 1) / 2, 1)
    return pairs(person * (period.max(initial=0) + 1) + period), by_chance


def _pay_rises_within(person: Array, entered: Array, wage: Array) -> bool:
    """Tell whether pay nearly always rises with the date of entry among the rows of one `person`.

    That is so in a log. Among different people, a later entry means less pay, if anything.
    """
    order = np.lexsort((entered, person))
    later = (np.diff(person[order]) == 0) & (person[order][1:] >= 0) & (np.diff(entered[order]) > 0)
    changes = np.diff(wage[order])[later]
    raises, cuts = (changes > 0).sum(), (changes < 0).sum()
    return bool(raises >= _FEWEST_RAISES and cuts <= raises / _RARE)


def _are_posts(roster: Roster, person: Array) -> bool:
    """Tell whether most of a list's repeats of a `person` are part posts."""
    return bool(_part_posts(roster, person, np.zeros(len(person))).is_part.mean() > 0.5)


def merge_part_posts(roster: Roster, occasion: Array) -> None:
    """Add each person's part posts into the row of the highest level. A row whose `occasion` is NaN stays apart."""
    posts = _part_posts(roster, roster.person, occasion)
    posts = posts[posts.is_part].sort_values(["rank", "share"])
    if posts.empty:
        return
    row, group = posts.index.to_numpy(), pd.factorize(posts.group)[0]
    main = pd.Series(row).groupby(group).last().to_numpy()

    def total(values: Array) -> Array:
        return sums(group, values[row], len(main))

    pay, has_shares = total(roster.pay), "fte" in roster.table.columns
    paid_share = total(roster.fte * (roster.pay > 0)) if has_shares else 1
    with np.errstate(invalid="ignore"):
        roster.wage[main] = pay / paid_share
    roster.pay[row] = 0
    roster.pay[main] = pay
    if has_shares:
        fte = total(roster.fte)
        roster.fte[row] = 0
        roster.fte[main] = fte
    is_added = np.isin(np.arange(len(roster.table)), np.setdiff1d(row, main))
    remedy = (
        "Their FTE and pay are kept, in the highest of their levels. To keep the posts apart, name a column that tells "
        "them apart with a further --id."
    )
    roster.drop(is_added, "a person's part posts are added up", remedy, faulty=False)


def _part_posts(roster: Roster, person: Array, occasion: Array) -> pd.DataFrame:
    """List the rows that a person has several of on one occasion, and tell whether each `is_part` of one job.

    Parts add up to about one post. A part-timer's two rows would do so by chance, so most repeats must.
    """
    rows = _repeats(roster, person, occasion)
    if rows.empty:
        return rows.assign(share=0.0, is_part=False)
    has_shares = "fte" in roster.table.columns
    if has_shares:
        rows["share"] = roster.fte[rows.index]
    else:
        # Pay stands in for the share of a post, against that of the people who have one row.
        single = roster.kept.copy()
        single[rows.index] = False
        usual = pd.Series(roster.wage[single]).groupby(roster.level_index[single]).median()
        rows["share"] = roster.wage[rows.index] / usual.reindex(roster.level_index[rows.index]).to_numpy()
    own = rows.assign(share=rows.share.fillna(np.inf)).groupby("group")
    fits = own.share.transform("sum") <= LARGEST_FTE
    # Repeats across levels are judged apart, because a promotion within the period causes them too.
    fitting = fits.groupby(own["rank"].transform("nunique") > 1).transform("mean")
    are_well_paid = (fitting > _NEARLY_ALL) & (own.share.transform("max") < np.inf) & (not has_shares)
    return rows.assign(is_part=(fits & (fitting > 0.5)) | are_well_paid)


def _repeats(roster: Roster, person: Array, occasion: Array) -> pd.DataFrame:
    """List the kept rows that share their person and occasion with another, by their position and with a `group`."""
    rows = pd.DataFrame({"person": person, "occasion": occasion, "rank": roster.rank, "wage": roster.wage})
    rows = rows[roster.kept & (person >= 0) & ~np.isnan(occasion)]
    rows = rows[rows.duplicated(["person", "occasion"], keep=False)]
    return rows.assign(group=rows.groupby(["person", "occasion"]).ngroup())


def _split_shared_keys(roster: Roster, occasion: Array) -> None:
    """Tell apart the people in snapshots who share a key, such as a name or a date of birth, by their level and pay.

    A key is shared if its repeats recur in the next snapshot, and are neither copies nor as many for most people.
    """
    rows = _repeats(roster, roster.person, occasion)
    if rows.empty or not _is_a_description(roster.table):
        return
    listed = roster.kept & (roster.person >= 0) & ~np.isnan(occasion)
    own = rows.groupby("group")
    groups = own[["person", "occasion"]].first().assign(people=own.size())
    dates = np.unique(occasion[listed])
    groups["snapshot"] = np.searchsorted(dates, groups.occasion)
    recurring = (groups.groupby("person").snapshot.diff() == 1).sum()
    copied = ((own["rank"].nunique() == 1) & (own.wage.nunique() == 1)).mean()
    keys = listed.sum() - len(rows) + len(groups)
    if (
        recurring <= (groups.snapshot < len(dates) - 1).sum() / 2
        or copied > _MOST_COPIED_SHARE
        or groups.people.value_counts().max() > keys / 2
        or groups.people.max() > _MOST_SHARING
    ):
        return

    key, next_person = roster.person.copy(), roster.person.max() + 1
    shared = np.flatnonzero(listed & np.isin(key, groups.person))
    shared = shared[np.lexsort((occasion[shared], key[shared]))]
    starts = np.flatnonzero((np.diff(key[shared]) != 0) | (np.diff(occasion[shared]) != 0)) + 1
    roster.person[shared] = next_person + np.arange(len(shared))
    log_pay = _without_usual_rises(np.log(roster.wage), key, np.where(listed, occasion, np.nan))
    for before, after in pairwise(np.split(shared, starts)):
        if key[before[0]] == key[after[0]]:
            earlier, later = _paired(roster.rank, log_pay, before, after)
            roster.person[after[later]] = roster.person[before[earlier]]
    # A row that reports a leaving is not listed, and would otherwise belong to nobody.
    last_person = pd.Series(roster.person[shared]).groupby(key[shared]).last()
    others = ~listed & np.isin(key, last_person.index)
    roster.person[others] = last_person[key[others]].to_numpy()
    message = (
        f"Several people share one --id in {len(rows):,} rows. Each is counted, and is followed from one snapshot to "
        "the next by level and pay, so attrition and promotions are less sure than staff and payroll."
    )
    warn_of_ids(roster, "shared_id", message, "Name a column that tells them apart with a further --id.")


def _is_a_description(table: StaffTable) -> bool:
    """Tell whether the ids only describe people, as names, dates or several columns do, so that two may share one."""
    cells = table.columns["id"]
    is_date = cells.dtype == object and any(mark in str(cells[0]) for mark in "-/.") and holds_times(cells)
    return "id 1" in table.headings or is_date or _share_with_digits(cells) < 0.5


def _without_usual_rises(log_pay: Array, key: Array, occasion: Array) -> Array:
    """Take out of the logarithm of pay the median rise, from each snapshot to the next, under the same key."""
    by_key = pd.Series(log_pay).groupby([key, occasion]).mean()
    usual = by_key.groupby(level=0).diff().groupby(level=1).median().fillna(0).cumsum()
    return log_pay - usual.reindex(occasion).to_numpy()


def _paired(rank: Array, log_pay: Array, before: Array, after: Array) -> tuple[Array, Array]:
    """Pair off the rows of two snapshots so that levels and pay change least."""
    steps = rank[after] - rank[before, None]
    pay_change = np.nan_to_num(log_pay[after] - log_pay[before, None])
    change = np.select([steps > 0, steps < 0], [_STEP_UP * steps, _STEP_DOWN * steps], pay_change)
    return linear_sum_assignment(np.abs(change))


def _link_changed_ids(roster: Roster, time: Array, snapshots: Array, gone: Array) -> None:
    """Give one id to a leaver and a newcomer of the next snapshot who have the same dates of hiring and birth.

    That is safe if nobody else in either snapshot has those dates, and they are not mere chance: the newcomer was
    hired before the earlier snapshot, or else both the day of birth and the level's rise agree. Others get a warning.
    """
    table, dates = roster.table, _fixed_dates(roster.table)
    if not dates:
        return
    person = roster.person
    usable = roster.kept & (person >= 0) & ~gone & np.isin(time, snapshots)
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
        message = (
            f"{is_safe.sum():,} people come back under a new '{table.headings['id']}' in the next snapshot, as {what} "
            "shows. They are counted as staying, and not as leavers."
        )
        warn_of_ids(roster, "changed_ids", message)
    if not is_safe.all():
        message = f"{(~is_safe).sum():,} newcomers share {what} with someone who has just left, and with others too."
        remedy = (
            "If ids change on promotion, attrition is too high: name columns that stay the same, with --id for each."
        )
        warn_of_ids(roster, "ids_may_change", message, remedy)


def _fixed_dates(table: StaffTable) -> dict[str, Times]:
    """Read the dates of hiring and of birth, from the columns that were named or that are plainly headed so."""
    dates = {}
    for role in ("hired", "born"):
        found = candidates(role, table.others, {name: name for name in table.others})
        cells = table.columns.get(role, table.others[found[0]] if len(found) == 1 else None)
        # Years of service or of age change from one snapshot to the next.
        if cells is not None and (column := Cells(cells)).are_times() and not column.lie_within(0, 69):
            dates[role] = rough_times(cells, table.day_zero)
    return dates
