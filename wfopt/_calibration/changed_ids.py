"""Finds people whose id changes from one snapshot to the next, who would otherwise count as a leaver and a hire."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._calibration.careers import CLOCKS, Spells
from wfopt._errors import InputError
from wfopt._inputs.roster.roles import Cells, candidates
from wfopt._inputs.roster.rows import Roster
from wfopt._inputs.roster.times import Times, read_times
from wfopt._tables.table import Table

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
