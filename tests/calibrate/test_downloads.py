"""Likenesses of public staff files, which must give the right model without being edited."""

import shlex

import openpyxl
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


GIVEN = {"wage": 40000, "attrition": "8%"}
FIGURES = "1,150,150,300,70,140,210,220,290,510\n2,75,75,150,56,114,170,131,189,320\n3,30,30,60,13,27,40,43,57,100\n"
SEXES = ",Men,Women,Total" * 3 + "\n"


def test_two_rows_of_headings():
    fit = wfopt.calibrate(DATA / "downloads" / "two_rows_of_headings.csv", count="Total", overrides=GIVEN)
    assert fit.estimates.headcount.tolist() == [510, 320, 100]


@pytest.mark.parametrize(
    "headings",
    [
        f",Head office,,,Branches,,,Company,,\nGrade{SEXES}",
        f"Staff in post\n\n{',Head office' * 3}{',Branches' * 3}{',All' * 3}\nGrade{SEXES}",
        f"Grade,Head office,,,Branches,,,Total,,\n{SEXES}",
        f"Grade,Head office,,,Branches,,,Company,,\n{SEXES}",
        f"Grade{',Head office' * 3}{',Branches' * 3}{',Total' * 3}\n{SEXES}",
    ],
)
@pytest.mark.parametrize(("count", "staff"), [("Total", 930), ("Total (Branches)", 420), ("Branches (Women)", 281)])
def test_a_column_is_named_by_both_its_headings(tmp_path, headings, count, staff):
    (tmp_path / "staff.csv").write_text(headings + FIGURES)
    fit = wfopt.calibrate(tmp_path / "staff.csv", count=count, overrides=GIVEN)
    assert fit.estimates.headcount.sum() == staff
    assert not fit.left_out


def test_merged_headings_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Grade", "Headcount", None, None, "Salary"], [None, "Men", "Women", "All", "Basic", "Allowance"]):
        book.active.append(row)
    for row in ([1, 50, 40, 90, 30000, 900], [2, 10, 20, 30, 50000, 700]):
        book.active.append(row)
    for merged in ("A1:A2", "B1:D1", "E1:F1"):
        book.active.merge_cells(merged)
    book.save(tmp_path / "staff.xlsx")
    fit = wfopt.calibrate(tmp_path / "staff.xlsx", overrides={"attrition": "8%"})
    assert (fit.estimates.headcount.tolist(), fit.estimates.wage.tolist()) == ([90, 30], [30000, 50000])
    assert any("'Salary (Basic)', 'Salary (Allowance)'" in warning for warning in fit.warnings)


def test_years_below_a_heading_are_headings_too(tmp_path):
    (tmp_path / "staff.csv").write_text("Grade,Headcount,\n,2023,2024\n1,80,90\n2,20,30\n")
    assert any("Headcount (2024)" in text for text in wfopt.calibrate(tmp_path / "staff.csv", overrides=GIVEN).warnings)
    fit = wfopt.calibrate(tmp_path / "staff.csv", count="Headcount (2024)", overrides=GIVEN)
    assert fit.estimates.headcount.tolist() == [90, 30]


def test_columns_of_one_heading_that_have_no_total_are_listed(tmp_path):
    (tmp_path / "staff.csv").write_text(",2023,2024\nGrade,Total,Total\n1,80,90\n2,20,30\n")
    with pytest.raises(wfopt.InputError, match=r"'Total \(2023\)' and 'Total \(2024\)'.*Name one in full"):
        wfopt.calibrate(tmp_path / "staff.csv", count="Total", overrides=GIVEN)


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
    assert any("all other titles takes" in note and "'Cook'" in note for note in fit.notes)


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
    with pytest.raises(wfopt.InputError, match="row 2: all other titles already belong"):
        wfopt.calibrate(JOBS, levels=levels, overrides=GIVEN)


def test_a_misspelt_title_does_not_vanish_among_all_the_others():
    levels = pd.DataFrame({"level": ["Staff", "Senior", "none"], "titles": ["Clerk; Cook", "Manger", "*"]})
    fit = wfopt.calibrate(JOBS, levels=levels, overrides=GIVEN)
    assert any("'Manager' is like 'manger'" in warning for warning in fit.warnings)
