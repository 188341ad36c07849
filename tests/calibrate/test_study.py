"""Likenesses of public staff files, which must give the right model without being edited."""

import pandas as pd
import pytest
from rosters import DOWNLOADS, GIVEN, column, refused

import wfopt

AS_SNAPSHOTS = "--id id --as-of year --level grade --wage pay"
LIST = "--level grade --wage pay --years-in-level years"
YEARLY = ["one_file_a_year_2022", "one_file_a_year_2023", "one_file_a_year_2024"]


@pytest.mark.parametrize("is_named", [pytest.param(True, marks=pytest.mark.slow), False], ids=["named", "picked"])
@pytest.mark.parametrize(
    ("names", "named", "always", "staff", "payroll", "attrition"),
    [
        ("id_changes_on_promotion", f"{AS_SNAPSHOTS} --hired hired --born born", "", None, None, [4.1, 8.1, 10.5]),
        ("current_staff_only", LIST, "--set attrition=8%", [90, 40, 12], 7_750_200, None),
        ("same_column_twice", f"{AS_SNAPSHOTS} --years-in-level years", "", [90, 40, 12], 7_548_800, [9.7, 8.7, 11.8]),
        ("years_and_months_in_words", f"{LIST} --left left", "", [90, 40, 12], 7_628_800, [8.5, 4.9, 8.0]),
        (
            "hire_date_is_entry_date",
            "--level grade --wage pay --entered hired --hired hired --left exit",
            "--from 2023-01-01 --to 2024-12-31",
            [90, 40, 12],
            7_864_600,
            [9.0, 8.6, 17.8],
        ),
        (YEARLY, "--id id --level grade --wage pay --entered since", "", [90, 40, 12], 7_700_500, [11.1, 5.1, 8.7]),
        ("no_seniority_column", "--level grade --wage pay --left left", "", [90, 40, 12], 7_761_900, [14.5, 2.5]),
        (
            "several_rows_per_grade",
            "--level grade --count headcount --wage wage --attrition attrition",
            "",
            [381, 174, 41],
            21_338_100,
            [12.4, 9.0, 6.1],
        ),
        (
            "statistics_many_years_and_bodies",
            '--level "Pay band" --count "Staff in post" --wage "Mean basic pay" --attrition "Leaver rate"',
            '--where "Org name=Eastmere" --where Period=2024',
            [382, 228, 90, 19],
            22_957_420,
            None,
        ),
    ],
)
def test_right_values(calibrated, is_named, names, named, always, staff, payroll, attrition):
    fit = calibrated(names, f"{named if is_named else ''} {always}")
    if staff:
        assert column(fit, "headcount") == staff
        assert sum(column(fit, "modelled_payroll")) == pytest.approx(payroll, abs=50)
    if attrition:
        assert [round(100 * rate, 1) for rate in column(fit, "attrition")][: len(attrition)] == attrition
    assert (fit["command"] is None) == is_named


def test_current_staff_need_an_attrition(calibrated):
    assert "--set attrition=" in refused(DOWNLOADS / "current_staff_only.csv", "no_attrition").remedy
    assert column(calibrated("current_staff_only", "--set attrition=8%"), "given_attrition") == [0.08] * 3


def test_given_attrition_is_shown_as_given(cli):
    said = cli(
        "calibrate", DOWNLOADS / "attrition_set_by_hand.csv", "--set", "attrition=12%", "--out", "model.toml"
    ).output
    assert said.count("12.0%") == 3
    assert "half a leaver" not in said
    assert wfopt.load("model.toml").to_frame().attrition_spread.max() < 0.5


def test_the_summary_counts_the_staff_of_the_model_as_it_was_set():
    table = pd.DataFrame({"Grade": [1, 2], "value": [41, 28]})
    assert "a staff of 69,000" in repr(wfopt.calibrate(table, count="value", overrides=GIVEN | {"headcount": "x1000"}))
