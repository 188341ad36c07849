"""Settles rows with the same id and date: they are one person's part posts, or several people who share a key."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from wfopt._arrays import Array, sums
from wfopt._inputs.roster.ids import is_a_description
from wfopt._inputs.roster.pay import LARGEST_FTE
from wfopt._inputs.roster.rows import Roster

_MOST_SHARING = 1000  # More people than this under one key are too many to pair off.
_MOST_COPIED_SHARE = 0.9  # If a larger share of the repeats have one level and one pay, they are copies of rows.
_NEARLY_ALL = 0.8  # If this share of the repeats are part posts by their pay, the rest are those of well paid people.
# In pairing people off, a step up or down the ladder is as unlikely as this change in the logarithm of pay.
_STEP_UP, _STEP_DOWN = 0.05, 0.5


def part_posts(roster: Roster, person: Array, occasion: Array) -> pd.DataFrame:
    """List the rows that a person has several of on one occasion, and tell whether each `is_part` of one job.

    Parts add up to about one post. A part-timer's two rows would do so by chance, so most repeats must.
    """
    rows = _repeats(roster, person, occasion)
    has_shares = "fte" in roster.table.columns
    if has_shares:
        rows["share"] = roster.fte[rows.index]
    else:
        # Pay stands in for the share of a post, against that of the people who have one row.
        single = roster.row_filter.kept.copy()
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
    rows = rows[roster.row_filter.kept & (person >= 0) & ~np.isnan(occasion)]
    rows = rows[rows.duplicated(["person", "occasion"], keep=False)]
    return rows.assign(group=rows.groupby(["person", "occasion"]).ngroup())


def merge_part_posts(roster: Roster, occasion: Array) -> None:
    """Add each person's part posts into the row of the highest level. A row whose `occasion` is NaN stays apart."""
    posts = part_posts(roster, roster.person, occasion).query("is_part").sort_values(["rank", "share"])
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
    roster.row_filter.drop(
        np.isin(np.arange(len(roster.table)), np.setdiff1d(row, main)),
        "a person's part posts are added up",
        faulty=False,
        remedy="Their FTE and pay are kept, in the highest of their levels. To keep the posts apart, name a column "
        "that tells them apart with a further --id",
    )


def split_shared_keys(roster: Roster, occasion: Array) -> None:
    """Tell apart the people in snapshots who share a key, such as a name or a date of birth, by their level and pay.

    A key is shared if its repeats recur in the next snapshot, and are neither copies nor as many for most people.
    """
    rows = _repeats(roster, roster.person, occasion)
    if rows.empty or not is_a_description(roster.table):
        return
    listed = roster.row_filter.kept & (roster.person >= 0) & ~np.isnan(occasion)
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
    roster.warnings.append(
        f"Several people share one --id in {len(rows):,} rows. Each is counted, and is followed from one snapshot to "
        "the next by level and pay, so attrition and promotions are less sure than staff and payroll. Name a column "
        "that tells them apart with a further --id."
    )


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
