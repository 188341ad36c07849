"""HR's headings are read, and one that a later release came to know does not make an older table fail."""

import pandas as pd
import pytest
from helpers import DATA, cells, codes, issues_of, refusal

import wfopt

COST = 300 * 40000 + 90 * 55000


@pytest.fixture
def load(tmp_path):
    def with_columns(headings, first, second):
        rows = [f"level,headcount,attrition,wage,{headings}", f"A,300,10%,40000,{first}", f"B,90,8%,55000,{second}"]
        (tmp_path / "levels.csv").write_text("\n".join(rows))
        return wfopt.load(tmp_path / "levels.csv")

    return with_columns


def test_hr_headings(tmp_path):
    def read(text):
        (tmp_path / "levels.csv").write_text(text)
        return wfopt.load(tmp_path / "levels.csv")

    rows = "Ops,Junior,100,10%,30\nOps,Senior,55,10%,50\nSales,Junior,40,10%,35\nSales,Senior,12,10%,60\n"
    org = read("Department,Grade,FTE,Turnover,Salary (GBP)\n" + rows)
    assert org == read("unit,level,headcount,attrition,wage\n" + rows)
    assert codes(org) == ["read_as"] and "'Turnover' as attrition" in org.notes[0]
    assert "meant 'headcount'" in refusal(read, "Grade,FTE,Staff,Turnover,Salary\n1,5,6,10%,3\n")
    one_ladder = read("level,Department,headcount,attrition,wage,Salary\nClerk,Ops,9,10%,3,4\nHead,Board,2,10%,5,6\n")
    assert one_ladder == read("level,headcount,attrition,wage\nClerk,9,10%,3\nHead,2,10%,5\n")


@pytest.mark.parametrize(
    ("headings", "filled"),
    [
        ("today", "2026-03-31"),
        ("Today", "31/03/2026"),
        ("today", "3/31/26"),
        ("today", "46112"),
        ("today", "2026"),
        ("Toady", "yes"),
        ("guessed", "yes"),
        ("Guess", "no"),
        ("Layoff cost", "see HR"),
        ("Layoff costs", "high"),
        ("Layoff cost (£k)", "20"),
        ("vacancy_cost,Vacancy cost", "1,2"),
        ("attrition_spread", "low"),
        ("On-costs", "12000"),
        ("On cost", "28%"),
        ("Max hire", "4"),
        ("Min hires", "ask HR"),
        ("Department,Division", "Sales,North"),
    ],
)
def test_a_column_that_holds_something_else_is_ignored_with_a_warning(load, headings, filled):
    org = load(headings, filled, filled)
    assert list(org.to_frame()) == ["level", "headcount", "attrition", "wage"]
    issue = org.issues[0]
    assert (issue.code, issue.severity, issue.place.column) == ("ignored_column", "warning", headings.split(",")[0])
    assert org == load("Owner", "", "")


def test_counts_under_the_name_of_a_rate_are_ignored_although_some_could_be_rates(load):
    org = load("Early leavers", 3, 0)
    assert "early_leavers" not in org.to_frame()
    assert cells(org) == [("ignored_column", None, "Early leavers")]


@pytest.mark.parametrize(
    ("heading", "first", "second", "cell"),
    [
        ("early_leavers", "10%", "100%", ("too_high", 3, "early_leavers")),
        ("layoff_cost", 5000, "see HR", ("not_a_number", 3, "layoff_cost")),
        ("today", "100;200", "2026-03-31", ("not_a_number", 3, "today")),
        ("layof_cost", 5000, 6000, ("misspelt_column", None, "layof_cost")),
        ("min_years", "some", "some", ("not_a_number", 2, "min_years")),
        ("min_yaers", "some", "some", ("misspelt_column", None, "min_yaers")),
    ],
)
def test_a_bad_cell_among_good_ones_or_in_an_old_column_still_stops(load, heading, first, second, cell):
    assert cells(issues_of(load, heading, first, second))[0] == cell


def test_staff_that_look_like_a_date_are_staff(load):
    assert load("today", "2;3;2020", "12/28/50").to_frame().today.tolist() == [[2, 3, 2020], [12, 28, 50]]


def test_a_date_in_a_workbook_is_no_staff(tmp_path):
    frame = pd.read_csv(DATA / "cases" / "column_named_today.csv", parse_dates=["today"])
    frame.to_excel(tmp_path / "levels.xlsx", index=False)
    org = wfopt.load(tmp_path / "levels.xlsx")
    assert wfopt.solve(org, starts=1).cost == pytest.approx(16_950_000)
    assert cells(org) == [("ignored_column", None, "today")]


def test_ignored_figures_are_a_warning_and_ignored_text_a_note(load):
    org = load("Bonus,Owner", "500,Ann", "900,Bo")
    assert ["'Bonus'" in note for note in org.notes] == [True, False]
    assert org.warnings == org.notes[:1]


def test_a_plan_may_name_departments_that_the_model_does_not(load):
    plan = pd.DataFrame({"level": ["A", "B"], "Department": ["Sales", "Sales"], "permanent_share": [1, 1]})
    assert wfopt.evaluate(load("min_years", 1, 1), plan).cost == pytest.approx(COST)


@pytest.mark.parametrize(("first", "is_doubtful"), [("", True), (20, False)])
def test_a_company_wide_limit_on_one_row_holds_for_all_with_a_warning(load, first, is_doubtful):
    org = load("limits.max_external_hires", first, 20)
    assert org.limits == {"max_external_hires": 20}
    assert cells(org) == [("company_wide", None, "limits.max_external_hires")] * is_doubtful
