"""Likenesses of public staff files, which must give the right model without being edited."""

import shlex

import pandas as pd
import pytest
from helpers import DATA

import wfopt

DOWNLOADS = DATA / "downloads"
OUT = "--out model.toml"
SNAPSHOTS = "--id id --as-of year --level grade --wage pay"
LIST = "--level grade --wage pay --years-in-level years"
YEARLY = ["one_file_a_year_2022", "one_file_a_year_2023", "one_file_a_year_2024"]


@pytest.fixture
def calibrated(cli):
    def run(names, options="", status=0):
        files = [DOWNLOADS / f"{name}.csv" for name in ([names] if isinstance(names, str) else names)]
        return cli("calibrate", *files, *shlex.split(f"{options} {OUT}"), *["--json"] * (not status), status=status)

    return run


def column(fit, name):
    return [row[name] for row in fit["estimates"]]


@pytest.mark.parametrize("is_named", [True, False], ids=["named", "picked"])
@pytest.mark.parametrize(
    ("names", "named", "always", "staff", "payroll", "attrition"),
    [
        ("id_changes_on_promotion", f"{SNAPSHOTS} --hired hired --born born", "", None, None, [4.1, 8.1, 10.5]),
        ("current_staff_only", LIST, "--set attrition=8%", [90, 40, 12], 7_750_200, None),
        ("same_column_twice", f"{SNAPSHOTS} --years-in-level years", "", [90, 40, 12], 7_548_800, [9.7, 8.7, 11.8]),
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


def test_the_printed_command_gives_the_same_model(cli, calibrated):
    picked = calibrated("hire_date_is_entry_date")
    again = cli(*shlex.split(picked["command"])[1:], "--json")
    assert again["organization"] == picked["organization"]


def test_ids_that_change_on_promotion_are_linked(calibrated):
    fit = calibrated("id_changes_on_promotion", SNAPSHOTS)
    assert (sum(column(fit, "leavers")), column(fit, "promotions")) == (36, [20, 6, 0])
    assert any(warning.startswith("26 people come back under a new 'id'") for warning in fit["warnings"])


def test_ids_that_change_without_dates_to_link_them_get_a_warning():
    roster = pd.read_csv(DOWNLOADS / "id_changes_on_promotion.csv").drop(columns=["hired", "born"])
    assert any("Nobody is ever promoted under the same 'id'" in said for said in wfopt.calibrate(roster).warnings)


def test_lower_bounds_do_not_squeeze_the_pay_scale(calibrated):
    fit = calibrated("short_history_with_hire_date", f"{SNAPSHOTS} --hired hired")
    scale = fit["organization"]["levels"][1]["pay_scale"]
    assert [scale[3], scale[-1]] == pytest.approx([77_000, 98_000], rel=0.01)
    assert column(fit, "modelled_payroll")[1] == pytest.approx(9_883_000, abs=100)


def test_current_staff_need_an_attrition(calibrated):
    assert "--set attrition=" in calibrated("current_staff_only", LIST, status=2).output
    assert column(calibrated("current_staff_only", "--set attrition=8%"), "given_attrition") == [0.08] * 3


def test_the_draft_of_levels_is_read_back(calibrated):
    calibrated("bar_in_title", status=2)
    fit = calibrated("bar_in_title", "--levels model_levels.csv")
    assert column(fit, "headcount") == [44, 46, 18, 22, 12]
    assert sum(column(fit, "payroll")) == 7_563_100


def test_years_and_months_in_words(calibrated):
    fit = calibrated("years_and_months_in_words")
    assert [level["today"][0] for level in fit["organization"]["levels"]] == [11, 3, 1]


def test_without_seniority_wages_are_flat(calibrated):
    fit = calibrated("no_seniority_column")
    assert [round(level["wage"]) for level in fit["organization"]["levels"]] == [44_667, 65_068, 94_933]
    assert any("seniority is unknown" in warning for warning in fit["warnings"])


@pytest.mark.parametrize("name", ["several_rows_per_grade", "statistics_many_years_and_bodies"])
def test_solve_prints_a_command_that_reads_statistics(cli, name):
    command = cli("solve", DOWNLOADS / f"{name}.csv", status=2).output.splitlines()[-1]
    cli(*shlex.split(command)[1:])
    assert cli("solve", "model.toml", "--json")["status"] == "optimal"


def test_not_stated_is_no_level():
    org = wfopt.load(DOWNLOADS / "not_stated_grade.csv")
    table = org.to_frame()
    assert (table.headcount.sum(), (table.headcount * table.wage).sum()) == (775, 23_640_000)
    assert any("Not stated" in warning and "35" in warning for warning in org.warnings)


def test_given_attrition_is_shown_as_given(cli):
    said = cli("calibrate", DOWNLOADS / "attrition_set_by_hand.csv", "--set", "attrition=12%", *OUT.split()).output
    assert said.count("12.0%") == 3
    assert "half a leaver" not in said
    assert wfopt.load("model.toml").to_frame().attrition_spread.max() < 0.5


def test_no_band_of_attrition_rests_on_a_handful():
    fit = wfopt.calibrate(DOWNLOADS / "roster_flat_attrition.csv", hired="service")
    [level] = fit.organization.to_dict()["levels"]
    rates = [row["attrition"] for row in fit.organization.to_dict().get("forecast", ())]
    assert [level["attrition"], *rates] == pytest.approx([0.134] * (1 + len(rates)), abs=0.005)
