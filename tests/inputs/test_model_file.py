from dataclasses import replace
from pathlib import Path

import pytest
from helpers import PAPER, firm, refusal

import wfopt
from wfopt._core.issues import note, warning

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
    ("text", "message"),
    [
        (ROW.replace("0.1", "8%"), "line 4"),
        ("format = 2\nfuture = 1\n" + ROW, "Upgrade wfopt"),
        ("", "no levels"),
        ("levels = 3", "no levels"),
        ("defaults = 3\n" + ROW, "must be a table"),
        ('table = "gone.csv"', "no such file"),
        ('table = "a.csv"\n' + ROW, "not both"),
        ("min_years = 3\n" + ROW, "under [defaults]"),
        (ROW + "min_years = true", "not a number"),
        (ROW + "min_years = [1]", "not a number"),
        (ROW + "min_years = 2024-01-01", "not a number"),
        (ROW + "hiring_cost = 1" + "0" * 400, "finite"),
        (ROW + 'hiring_cost = "5%"', "plain number"),
        (ROW + "temp_wage = 6\ntemp_premium = 0.2", "alternatives"),
        (ROW + "top_wage = 6", "go together"),
        (ROW + "top_wage = 4\nyears_to_top = 2", "below wage"),
        (ROW + "top_wage = 6\nyears_to_top = 2.5", "whole number"),
        (ROW.replace("wage = 5", "pay_scale = [5, 4]"), "falls from 5 to 4"),
        (ROW.replace("wage = 5", "pay_scale = []"), "yearly wages"),
        (ROW + "floater_wage = 5\nfloater_wage_growth = 0.2", "not below attrition"),
        (ROW + 'max_temporary = "120%"', "at most 100%"),
        (ROW + "max_hiring_ratio = 0.5", "1 or more"),
        (ROW + "min_hiring_ratio = 3\nmax_hiring_ratio = 2", "Swap them"),
        (ROW + 'unit = "X"\n' + ROW, "unit is missing"),
        (ROW + ROW.replace('"A"', '"B"').replace("5", "4"), "top first"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "model.toml").write_text(text)
    assert message in refusal(wfopt.load, tmp_path / "model.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_toml_saved_on_windows(paper, tmp_path, encoding):
    (tmp_path / "model.toml").write_text(PAPER.read_text(), encoding=encoding, newline="\r\n")
    assert wfopt.load(tmp_path / "model.toml") == paper


def test_a_row_overrides_a_default_of_the_other_alternative():
    org = firm(headcount=[9, 9], attrition=0.1, wage=5, wage_growth=0.02, temp_premium=0.2)
    model = {
        "defaults": {"wage": 5, "wage_growth": 0.02, "temp_premium": 0.2, "headcount": 9, "attrition": 0.1},
        "levels": [{"level": 2, "pay_scale": [7, 8], "temp_wage": 9}, {"level": 1}],
    }
    low, high = wfopt.Organization.from_dict(model).to_dict()["levels"]
    assert low == org.to_dict()["levels"][0]
    assert high == {"level": "2", "headcount": 9, "attrition": 0.1, "pay_scale": [7, 8], "temp_wage": 9}


def test_rates_above_one_are_written_as_percentages():
    org = firm(headcount=[9], attrition="120%", wage=5)
    assert org._levels.attrition == 1.2
    assert wfopt.Organization.from_dict(org.to_dict()) == org


def test_overrides_come_before_the_checks(tmp_path):
    (tmp_path / "model.toml").write_text(ROW + "wage_growth = 0.5")
    assert wfopt.load(tmp_path / "model.toml", overrides={"wage_growth": "1%"}).to_frame().wage_growth[0] == 0.01


def test_a_gap_in_the_numbers_is_noted():
    rows = [{"level": level, "headcount": 9, "attrition": 0.1, "wage": 5} for level in (1, 2, 4)]
    assert "no level between 2 and 4" in wfopt.Organization.from_dict({"levels": rows}).notes[0]


def test_a_readers_caution_is_a_note_and_a_warning_and_survives_an_override(paper):
    issues = (note("plain", "A plain note."), warning("doubt", "A doubt."))
    org = replace(paper, _issues=issues).override({"min_years": 3})
    assert (org.notes, org.warnings) == (("A plain note.", "A doubt."), ("A doubt.",))
