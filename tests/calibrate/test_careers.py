"""A list of people shows who has left by a flag or by a date."""

import pandas as pd
import pytest
from rosters import DATES, FLAGS, dated_roster, flag_roster, refused, totals

import wfopt


def test_headcount_and_attrition_from_a_flag():
    roster = pd.DataFrame({"grade": 1, "pay": 100, "years": 1, "left": [True] * 143 + [False] * 400})
    row = wfopt.calibrate(roster, **FLAGS).estimates.iloc[0]
    assert (row.headcount, row.attrition) == (400, pytest.approx(0.3056, abs=1e-4))


def test_words_that_stand_for_no_leaving_date():
    roster = dated_roster(size=300)
    worded = roster.assign(left=roster.left.dt.strftime("%Y-%m-%d").fillna("Present"))
    assert wfopt.calibrate(worded, **DATES).organization == wfopt.calibrate(roster, **DATES).organization


def test_lists_that_cannot_be_read_as_they_were_named():
    roster = flag_roster(size=300)
    dated = refused(roster.replace({"Yes": "2022-01-01", "No": ""}), "unreadable_leaving", **FLAGS)
    assert (dated.place.row, dated.place.column) == (roster.left.eq("Yes").argmax() + 1, "left")
    assert "--from" in dated.remedy
    assert refused(roster.assign(left="yes"), "no_staff", **FLAGS)


def test_a_column_that_says_who_stays_is_not_read_backwards():
    roster = pd.DataFrame({"grade": 1, "pay": 100, "years": 3, "Active": ["no"] * 4 + ["yes"] * 36})
    assert "--left-words no" in refused(roster, "yes_means_staying", **FLAGS | {"left": "Active"}).remedy
    assert wfopt.calibrate(roster, **FLAGS | {"left": "Active"}, left_words=["no"]).estimates.headcount[0] == 36


@pytest.mark.parametrize("hired", [["2019-03-01", "2023-12-31", "2024-02-01"], [2019, 2023, 2024]])
def test_people_hired_after_the_window_are_not_staff(hired):
    roster = pd.DataFrame({"Grade": 1, "Pay": 30000, "Hired": hired * 10, "Left": ["2023-06-30", *[""] * 29]})
    fit = wfopt.calibrate(
        roster,
        level="Grade",
        wage="Pay",
        hired="Hired",
        left="Left",
        window_start="2023-01-01",
        window_end="2023-12-31",
    )
    assert totals(fit) == (19, 570_000)
