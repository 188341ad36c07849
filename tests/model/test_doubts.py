"""Which orders of levels are refused and which are warned of, and the warning about a few people's pay."""

import json
from pathlib import Path

import openpyxl
import pytest
from helpers import DATA, cells, codes, firm, issues_of

import wfopt

CASES = DATA / "cases"


def ladder(wages):
    levels = [{"level": name, "wage": wage} for name, wage in wages.items()]
    return wfopt.Organization.from_dict({"defaults": {"headcount": 50, "attrition": 0.1}, "levels": levels})


def test_pay_that_falls_once():
    result = wfopt.solve(wfopt.load(CASES / "pay_falls_once.csv"), starts=1)
    assert result.cost == pytest.approx(30_350_000)
    [warning] = result.warnings
    assert "pay_cut" in codes(result)
    assert "Team lead, Researcher, Manager, Director" in warning


@pytest.mark.parametrize(
    "wages",
    [
        {"Researcher": 70, "Lead": 55, "Manager": 60},
        {"Analyst": 70, "Lead": 55, "Manager": 80},
        {"Junior": 40, "Expert": 90, "Manager": 35, "Director": 120},
        {"Researcher": 70, "Lead": 55, "Fellow": 120, "Manager": 100},
        {"Resident": 60, "Doctor": 80, "Consultant": 100, "Aide": 30, "Nurse": 40, "Matron": 50},
        {"Engineer 1": 50, "Engineer 2": 80, "Engineer 3": 120, "Manager 1": 70, "Manager 2": 130},
        {"Band 5": 50, "Band 6": 30, "Band 7": 60},
    ],
)
def test_a_pay_cut_that_may_be_real_is_a_warning(wages):
    org = ladder(wages)
    assert list(org.to_frame().level) == list(wages)
    assert f"the wages suggest {', '.join(sorted(wages, key=wages.get))}." in org.warnings[0]


@pytest.mark.parametrize(
    ("wages", "code"),
    [
        ({"Head": 90, "Clerk": 30}, "upside_down"),
        ({"Head": 90, "Officer": 50, "Clerk": 30, "Aide": 30}, "upside_down"),
        ({"Head": 90, "Officer": 50, "Clerk": 30, "Not stated": 40}, "upside_down"),
        ({"Analyst": 40, "Director": 120, "Manager": 80}, "sorted_by_name"),
        ({"Analyst": 40, "Associate": 50, "Director": 100, "Manager": 80, "Partner": 150}, "sorted_by_name"),
        ({"Grade 1": 20, "Grade 10": 90, "Grade 2": 25, "Grade 3": 30}, "sorted_by_name"),
    ],
)
def test_a_ladder_upside_down_or_sorted_by_name_is_refused(wages, code):
    assert codes(issues_of(ladder, wages)) == [code]


@pytest.mark.parametrize(
    ("headcount", "today", "named"),
    [
        ([50, 5], None, None),
        ([50, 4], None, "at level '2',"),
        ([3, 1], None, "at each of level '1', level '2',"),
        ([50, 9], [1, 2], "at level '2',"),
        ([50, 2], [3, 3], None),
        ([50, 2], [0], None),
    ],
)
def test_a_level_of_under_five_people_shows_their_pay(headcount, today, named):
    org = firm(headcount=headcount, today=[None, today], wage=[30, 50], attrition=0.1)
    assert [(issue.code, named in issue.message) for issue in org.issues] == [("pay_of_a_few", True)] * bool(named)


@pytest.mark.slow
def test_a_page_warns_that_it_shows_one_persons_pay(cli):
    columns = ("--level", "grade", "--wage", "pay", "--years-in-level", "years", "--left", "left")
    cli("calibrate", CASES / "roster_level_of_one.csv", *columns, "--out", "model.toml")
    cli("roadmap", "model.toml", "--years=1", "--lookahead=0", "--out", "plan.html")
    assert "so this result shows their pay" in Path("plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "code", "order"),
    [
        ("alphabetical", "sorted_by_name", "Trainee, Clerk, Officer, Head"),
        ("band_10_first", "sorted_by_name", "Band 5, Band 6, Band 7, Band 10"),
        ("top_first_with_unknown", "upside_down", "Trainee, Clerk, Officer, Head"),
    ],
)
def test_levels_out_of_order(name, code, order):
    [issue] = issues_of(wfopt.load, CASES / f"{name}.csv")
    assert cells([issue]) == [(code, 2, "level")]
    assert order in issue.remedy


def test_two_career_tracks_are_warned_of():
    [issue] = ladder({"Junior": 40, "Senior": 60, "Principal": 110, "Manager": 90, "Director": 130}).issues
    assert (issue.code, issue.place.level, issue.place.column) == ("pay_cut", "Manager", "wage")
    assert "give each a unit" in issue.remedy


@pytest.mark.parametrize("twin", ["sales", "Sales.", "\uff33ales"])
def test_units_that_are_nearly_the_same(twin):
    [issue] = firm(unit=["Sales", twin], headcount=40, attrition=0.1, wage=35).issues
    assert (issue.code, issue.place.unit) == ("like_units", twin)


def test_a_guess_is_a_warning_in_its_column_until_it_is_replaced():
    org = firm(headcount=[50, 9], attrition=0.1, wage=[30, 50], temp_premium=0.25, guessed="temp_premium = 25%")
    assert cells(org) == [("guessed", None, "temp_premium")]
    assert [issue.place.level for issue in org.override({"temp_premium": 0.3}, level=1).issues] == ["2"]
    assert not org.override({"temp_premium": 0.3}).issues


def test_a_day_rate_beside_a_salary_is_warned_of():
    assert ("other_period", None, "temp_wage") in cells(wfopt.load(CASES / "day_rate.csv"))


@pytest.mark.slow
def test_warnings_stand_in_every_output(cli):
    model, warning = CASES / "grade_1_is_top.csv", "Every promotion is a pay cut"
    shown = cli("solve", model, "--out=a.json", "--out=a.xlsx", "--out=a.html").stdout
    shown_by_year = cli("roadmap", model, "--years=1", "--lookahead=0", "--out=b.html").stdout
    about = " ".join(str(cell.value) for row in openpyxl.load_workbook("a.xlsx")["About"] for cell in row)
    texts = [shown, shown_by_year, about, *(Path(page).read_text(encoding="utf-8") for page in ("a.html", "b.html"))]
    texts += [json.loads(Path("a.json").read_text())["warnings"][0], wfopt.load_result("a.json").warnings[0]]
    assert all(warning in " ".join(text.split()) for text in texts)
