"""Titles are put into levels, and the levels in order."""

import careers
import numpy as np
import pandas as pd
import pytest
from rosters import DOWNLOADS, FLAGS, GIVEN, column, flag_roster, issue, refused

import wfopt


def test_named_levels_need_an_order():
    roster = flag_roster(size=300).replace({"grade": {1: "Junior", 2: "Mid", 3: "Lead"}})
    assert '--order "Junior,Mid,Lead"' in refused(roster, "unordered_levels", **FLAGS).remedy
    assert refused(roster, "unknown_level", order=["Junior", "Mid"], **FLAGS).place.level == "Lead"
    assert list(wfopt.calibrate(roster, order=["junior", "mid", "lead"], **FLAGS).estimates.level) == [
        "Junior",
        "Mid",
        "Lead",
    ]


def test_a_stray_cell_among_numbered_levels_is_named():
    roster = flag_roster(size=300).astype({"grade": str})
    roster.loc[7, "grade"] = "#DIV/0!"
    assert "whole numbers, except '#DIV/0!'" in refused(roster, "unordered_levels", **FLAGS).message


def test_full_width_numbers_order_themselves():
    roster, wide = flag_roster(size=300), {grade: chr(0xFF10 + grade) for grade in (1, 2, 3)}
    found = wfopt.calibrate(roster.assign(grade=roster.grade.map(wide)), **FLAGS).estimates
    assert list(found.level) == list(wide.values())
    assert list(found.headcount) == list(wfopt.calibrate(roster, **FLAGS).estimates.headcount)


def test_numbers_that_count_down_keep_their_order():
    roster = flag_roster(size=300)
    org = wfopt.calibrate(roster.assign(grade=4 - roster.grade), order=[3, 2, 1], **FLAGS).organization
    assert list(org.to_frame().level) == ["Level 3", "Level 2", "Level 1"]


def test_titles_and_pay_from_a_table_of_levels():
    roster = careers.simulate(0, 8, lambda level, service, time: 0.1, posts=(450, 150))[0].assign(
        title=lambda d: np.where(d.grade == 2, "Chef, Head", np.where(d.id % 2, "Cook", "Waiter"))
    )
    levels = pd.DataFrame(
        {
            "level": ["Crew", "Crew", "Lead"],
            "titles": ["cook; Porter", "Waiter", "Chef, Head"],
            "wage": [20, None, 30],
            "temp_wage": 35,
        }
    )
    options = {"level": "title", "id": "id", "as_of": "year"}
    org = wfopt.calibrate(roster, levels=levels, **options).organization
    assert org.to_frame()[["level", "headcount", "wage"]].to_numpy().tolist() == [["Crew", 450, 20], ["Lead", 150, 30]]
    assert not org.warnings
    assert refused(roster, "unknown_level", levels=levels.drop(index=1), **options).place.level == "Waiter"
    unpaid, levels = roster.drop(columns="pay"), levels.drop(columns="wage")
    assert "level 'Crew'" in refused(unpaid, "no_pay", levels=levels, **options).message


def test_the_draft_of_levels_is_read_back(calibrated):
    calibrated("bar_in_title", status=2)
    fit = calibrated("bar_in_title", "--levels model_levels.csv")
    assert column(fit, "headcount") == [44, 46, 18, 22, 12]
    assert sum(column(fit, "payroll")) == 7_563_100


def test_not_stated_is_no_level():
    org = wfopt.load(DOWNLOADS / "not_stated_grade.csv")
    table = org.to_frame()
    assert (table.headcount.sum(), (table.headcount * table.wage).sum()) == (775, 23_640_000)
    assert "35" in issue(org, "unstated_level").message


JOBS = pd.DataFrame({"Title": ["Clerk"] * 4 + ["Cook"] * 3 + ["Manager"] * 2 + ["Chair"], "Site": ["A", "B"] * 5})


@pytest.mark.parametrize(
    ("rows", "staff"),
    [
        ("Staff,*\nManager,\nnone,Chair", [7, 2]),
        ("Staff,Clerk; All other titles\nManager,Chair", [7, 3]),
        ("Staff,Clerk\nManager,\nnone,*", [4, 2]),
    ],
)
def test_a_row_for_all_other_titles(tmp_path, rows, staff):
    (tmp_path / "levels.csv").write_text(f"level,titles\n{rows}\n")
    fit = wfopt.calibrate(JOBS, levels=tmp_path / "levels.csv", overrides=GIVEN)
    assert fit.estimates.headcount.tolist() == staff
    assert "'Cook'" in issue(fit, "other_titles").message


def test_a_listed_title_wins_over_a_units_row_for_all_others():
    levels = pd.DataFrame({"unit": ["A", "B", ""], "level": ["Staff", "none", "Manager"], "titles": ["*", "*", ""]})
    fit = wfopt.calibrate(JOBS, unit="Site", levels=levels, overrides=GIVEN)
    assert fit.estimates[["unit", "level", "headcount"]].to_numpy().tolist() == [
        ["A", "Staff", 4],
        ["A", "Manager", 1],
        ["B", "Manager", 1],
    ]


def test_all_other_titles_have_one_level():
    levels = pd.DataFrame({"level": ["Staff", "Manager"], "titles": ["*", "all other titles"]})
    place = refused(JOBS, "title_in_two_levels", levels=levels, overrides=GIVEN).place
    assert (place.row, place.column) == (2, "titles")


def test_a_misspelt_title_does_not_vanish_among_all_the_others():
    levels = pd.DataFrame({"level": ["Staff", "Senior", "none"], "titles": ["Clerk; Cook", "Manger", "*"]})
    fit = wfopt.calibrate(JOBS, levels=levels, overrides=GIVEN)
    assert "'Manager' is like 'manger'" in issue(fit, "misspelt_title").message
