"""A model file is read, or refused with every fault at its section, row and key."""

from pathlib import Path

import pytest
from helpers import DATA, PAPER, cells, codes, issues_of

import wfopt

ROW = '[[levels]]\nlevel = "A"\nheadcount = 10\nattrition = 0.1\nwage = 5\n'


def test_all_errors_come_at_once_with_file_row_and_remedy(cli):
    Path("bad.toml").write_text(
        'curency = "EUR"\n'
        + ROW.replace("attrition", "atrition")
        + ROW.replace("0.1", "8")
        + "[[levels]]\nheadcount = -3\nattrition = nan\nwage = 0\n"
        + ROW.replace('"A"', '"D"')
        + "wage_growth = 0.1\n[limits]\nmax_temporary_share = 30\n"
    )
    errors = cli("solve", "bad.toml", status=2).stderr
    for expected in (
        "bad.toml: unknown key 'curency'. Did you mean 'currency'?",
        "bad.toml, [limits]: max_temporary_share is 30; did you mean 30%?",
        "bad.toml, row 1 at line 2 (level 'A'): unknown key 'atrition'. Did you mean 'attrition'?",
        "row 2 at line 7 (level 'A'): attrition is 8; did you mean 8%?",
        "row 2 at line 7 (level 'A'): duplicate level",
        "row 3 at line 12: level is missing. Add it",
        "row 3 at line 12: headcount is -3. Give a number above zero",
        "row 3 at line 12: attrition is nan. Give a finite number",
        "row 3 at line 12: wage is 0. Give a number above zero",
        "row 4 at line 16 (level 'D'): wage_growth (10.00%) is not below attrition (10.00%)",
    ):
        assert expected in errors


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("format = 2\nfuture = 1\n" + ROW, ("newer_format", None, "format")),
        ("", ("no_levels", None, None)),
        ("levels = 3", ("no_levels", None, None)),
        ("defaults = 3\n" + ROW, ("wrong_type", None, None)),
        ('table = "gone.csv"', ("missing_file", None, None)),
        ('table = "a.csv"\n' + ROW, ("alternatives", None, "table")),
        ("min_years = 3\n" + ROW, ("unknown_key", None, "min_years")),
        (ROW + "min_years = true", ("not_a_number", 1, "min_years")),
        (ROW + "min_years = [1]", ("not_a_number", 1, "min_years")),
        (ROW + "min_years = 2024-01-01", ("not_a_number", 1, "min_years")),
        (ROW + "hiring_cost = 1" + "0" * 400, ("not_finite", 1, "hiring_cost")),
        (ROW + 'hiring_cost = "5%"', ("not_a_rate", 1, "hiring_cost")),
        (ROW + "temp_wage = 6\ntemp_premium = 0.2", ("alternatives", 1, "temp_wage")),
        (ROW + "top_wage = 6", ("missing_value", 1, "years_to_top")),
        (ROW + "top_wage = 4\nyears_to_top = 2", ("falling_scale", 1, "top_wage")),
        (ROW + "top_wage = 6\nyears_to_top = 2.5", ("not_whole", 1, "years_to_top")),
        (ROW.replace("wage = 5", "pay_scale = [5, 4]"), ("falling_scale", 1, "pay_scale")),
        (ROW.replace("wage = 5", "pay_scale = []"), ("bad_list", 1, "pay_scale")),
        (ROW + "floater_wage = 5\nfloater_wage_growth = 0.2", ("infinite_wage", 1, "floater_wage_growth")),
        (ROW + 'max_temporary = "120%"', ("too_high", 1, "max_temporary")),
        (ROW + "max_hiring_ratio = 0.5", ("too_low", 1, "max_hiring_ratio")),
        (ROW + "min_hiring_ratio = 3\nmax_hiring_ratio = 2", ("floor_above_cap", 1, "min_hiring_ratio")),
        (ROW + 'unit = "X"\n' + ROW, ("missing_value", 2, "unit")),
        (ROW + ROW.replace('"A"', '"B"').replace("5", "4"), ("upside_down", 1, "level")),
    ],
)
def test_bad_files(tmp_path, text, cell):
    (tmp_path / "model.toml").write_text(text)
    assert cells(issues_of(wfopt.load, tmp_path / "model.toml")) == [cell]


@pytest.mark.parametrize(
    ("text", "place", "remedy"),
    [
        (ROW.replace("0.1", "8%"), {"line": 4}, "straight quotes"),
        ("min_years = 3\n" + ROW, {"column": "min_years"}, "under [defaults]"),
        ("[defaults]\nmin_years = -1\n" + ROW, {"section": "[defaults]", "column": "min_years"}, "0 or more"),
        (
            "\n" + ROW + 'unit = "X"\nmax_temporary = "120%"',
            {"row": 1, "line": 2, "column": "max_temporary", "unit": "X", "level": "A", "label": "level 'A'"},
            "at most 100%",
        ),
    ],
)
def test_an_issue_has_its_whole_place(tmp_path, text, place, remedy):
    (path := tmp_path / "model.toml").write_text(text)
    [issue] = issues_of(wfopt.load, path)
    assert issue.place == wfopt.Place(str(path), **place)
    assert remedy in issue.remedy


def test_a_list_of_staff_is_pointed_to_calibrate():
    *faults, advice = issues_of(wfopt.load, DATA / "cases" / "roster_level_of_one.csv")
    assert "missing_column" in codes(faults)
    assert advice.code == "staff_file" and "wfopt calibrate" in advice.message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_toml_saved_on_windows(paper, tmp_path, encoding):
    (tmp_path / "model.toml").write_text(PAPER.read_text(), encoding=encoding, newline="\r\n")
    assert wfopt.load(tmp_path / "model.toml") == paper


def test_overrides_come_before_the_checks(tmp_path):
    (tmp_path / "model.toml").write_text(ROW + "wage_growth = 0.5")
    assert wfopt.load(tmp_path / "model.toml", overrides={"wage_growth": "1%"}).to_frame().wage_growth[0] == 0.01
