"""Each row's pay and share of a post, and the rows that are left out."""

import pandas as pd
import pytest
from helpers import codes
from rosters import FLAGS, YEARLY_TABLES, about, flag_roster, refused

import wfopt


def test_rows_left_out_are_reported():
    roster = flag_roster(size=300).astype(object)
    roster.loc[0, "grade"], roster.loc[1, "left"], roster.loc[[2, 3], "pay"] = None, "maybe", ["n/a", -5]
    fit = wfopt.calibrate(roster, **FLAGS)
    assert [(group.count, group.rows) for group in fit.left_out] == [(1, (1,)), (1, (2,)), (2, (3, 4))]
    assert fit.estimates.headcount.sum() + fit.estimates.leavers.sum() == 298


def test_pay_for_different_periods_is_not_averaged():
    roster = flag_roster(size=300)
    is_odd = roster.index % 4 == 0
    hourly, monthly = (roster.assign(pay=roster.pay.mask(is_odd, roster.pay / periods)) for periods in (2080, 12))
    mixed = refused(hourly, "mixed_periods", **FLAGS)
    assert (mixed.place.row, mixed.place.column, "in 75 rows" in mixed.message) == (1, "pay", True)
    assert codes(about(wfopt.calibrate(monthly, **FLAGS), "pay")) == ["mixed_periods"]
    assert not about(wfopt.calibrate(roster, **FLAGS), "pay")


@pytest.mark.parametrize("pay", [[100, 50], [100, 100]], ids=["as earned", "full-time rate"])
def test_part_timers(pay):
    roster = pd.DataFrame({"grade": 1, "pay": pay * 20, "share": [1, 0.5] * 20, "years": 2, "left": "no"})
    [row] = wfopt.calibrate(roster, **FLAGS, fte="share").estimates.itertuples()
    assert (row.headcount, row.first_year_wage, row.payroll) == (30, 100, 3000)


def test_rows_that_are_left_out_are_named_with_their_file(saved):
    files = saved(YEARLY_TABLES | {2023: pd.concat([YEARLY_TABLES[2023], YEARLY_TABLES[2023].tail(1)])})
    [repeated] = wfopt.calibrate(files).left_out
    assert repeated.reason.endswith("2023.csv)")


def test_a_column_that_is_faulty_in_most_rows_is_probably_the_wrong_one():
    assert refused(flag_roster(size=300), "wrong_column", **FLAGS, fte="pay")
