"""A heading that a later release came to know does not make an older table fail."""

import pandas as pd
import pytest
from helpers import DATA, refusal

import wfopt

COST = 300 * 40000 + 90 * 55000


@pytest.fixture
def load(tmp_path):
    def with_columns(headings, first, second):
        rows = [f"level,headcount,attrition,wage,{headings}", f"A,300,10%,40000,{first}", f"B,90,8%,55000,{second}"]
        (tmp_path / "levels.csv").write_text("\n".join(rows))
        return wfopt.load(tmp_path / "levels.csv")

    return with_columns


@pytest.mark.parametrize(
    ("headings", "cells"),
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
def test_a_column_that_holds_something_else_is_ignored_with_a_warning(load, headings, cells):
    org = load(headings, cells, cells)
    assert list(org.to_frame()) == ["level", "headcount", "attrition", "wage"]
    result = wfopt.solve(org, starts=1)
    assert result.cost == pytest.approx(COST)
    assert f"ignored column '{headings.split(',')[0]}'" in result.warnings[0]


def test_counts_under_the_name_of_a_rate_are_ignored_although_some_could_be_rates(load):
    org = load("Early leavers", 3, 0)
    assert "early_leavers" not in org.to_frame()
    assert "ignored column 'Early leavers': it holds whole numbers" in org.warnings[0]


@pytest.mark.parametrize(
    ("heading", "first", "second", "message"),
    [
        ("early_leavers", "10%", "100%", "row 3"),
        ("layoff_cost", 5000, "see HR", "row 3"),
        ("today", "100;200", "2026-03-31", "row 3"),
        ("layof_cost", 5000, 6000, "Did you mean 'layoff_cost'"),
        ("min_years", "some", "some", "not a number"),
        ("min_yaers", "some", "some", "Did you mean 'min_years'"),
    ],
)
def test_a_bad_cell_among_good_ones_or_in_an_old_column_still_stops(load, heading, first, second, message):
    assert message in refusal(load, heading, first, second)


def test_staff_that_look_like_a_date_are_staff(load):
    assert load("today", "2;3;2020", "12/28/50").to_frame().today.tolist() == [[2, 3, 2020], [12, 28, 50]]


def test_a_date_in_a_workbook_is_no_staff(tmp_path):
    frame = pd.read_csv(DATA / "cases" / "column_named_today.csv", parse_dates=["today"])
    frame.to_excel(tmp_path / "levels.xlsx", index=False)
    org = wfopt.load(tmp_path / "levels.xlsx")
    assert wfopt.solve(org).cost == pytest.approx(16_950_000)
    assert "which is a date" in org.warnings[0]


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
    assert ["whole company" in warning for warning in org.warnings] == [True] * is_doubtful
