"""The model that is written solves, and says what is estimated, given or guessed."""

import pandas as pd
from rosters import DOWNLOADS, FLAGS, flag_roster

import wfopt


def test_the_written_model_solves_and_marks_its_assumptions(cli, tmp_path):
    flag_roster(size=600).to_csv("roster.csv", index=False, sep=";", decimal=",")
    command = (
        "calibrate",
        "roster.csv",
        "--level",
        "Grade",
        "--wage",
        "pay",
        "--years-in-level",
        "years",
        "--left",
        "left",
    )
    assert "cover 1 year" in " ".join(cli(*command, "--out", "model.toml", "--set", "min_years=3").stdout.split())
    written = (tmp_path / "model.toml").read_text()
    assert 'temp_premium = "25%"  # ASSUMPTION' in written
    assert "min_years = 3  # as given" in written
    assert cli("solve", "model.toml", "--json")["status"] == "optimal"
    assert "is an input" in cli(*command, "--out", "roster.csv", status=2).stderr


def test_a_guess_stays_one_until_it_is_set(cli, tmp_path):
    roster = pd.DataFrame({"grade": [1, 2] * 20, "pay": [100, 150] * 20, "years": 3, "left": ["yes"] * 4 + ["no"] * 36})
    wfopt.calibrate(roster, **FLAGS).save("model.toml")

    def guessed(*arguments):
        return [each["place"]["column"] for each in cli("solve", *arguments, "--json")["issues"]]

    assert guessed("model.toml", "--out", "plan.xlsx") == guessed("plan.xlsx") == ["min_years", "temp_premium"]
    assert guessed("model.toml", "--set", "min_years=2") == ["temp_premium"]
    assert guessed("model.toml", "--set", "temp_wage=200") == ["min_years"]
    (tmp_path / "model.toml").write_text(
        (tmp_path / "model.toml").read_text().replace("\nmin_years = 2", "\nmin_years = 3")
    )
    assert guessed("model.toml") == ["temp_premium"]


def test_a_warning_is_in_the_summary_the_json_and_the_model_file(cli, tmp_path):
    command = ["calibrate", DOWNLOADS / "leaving_dates_under_foreign_heading.csv", "--set", "attrition=10%"]
    command += ["--level", "Nível", "--wage", "Remuneração"]
    said = " ".join(cli(*command, "--out", "model.toml").output.split())
    assert "--left Desligamento" in said.partition("Estimates")[0]
    assert "--left Desligamento" in " ".join((tmp_path / "model.toml").read_text("utf-8").replace("#", "").split())
    assert "--left Desligamento" in " ".join(cli(*command, "--out", "other.toml", "--json")["warnings"])
