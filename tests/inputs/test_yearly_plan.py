import openpyxl
import pandas as pd
import pytest
from helpers import cells, council, issues_of

import wfopt
from wfopt._inputs.yearly_plan import is_yearly, read_yearly_plan

ORG = council()
EXPECTED = {("external_hires", 2027, 0): 70, ("external_hires", 2028, 0): 60, ("layoffs", 2028, 3): 10}
LAYOUTS = {
    "long": "Year,Unit,Level,New hires,Redundancies\n2027,Care,Officer,70,\n2028,care,OFFICER,60,\n"
    "2028,Corporate,Officer,,10\n",
    "years across": "unit,level,decision,2027,2028\nCare,Officer,Hires,70,60\nCorporate,Officer,Layoffs,,10\n",
    "fiscal years": "unit;level;action;FY27;FY28\nCare;Officer;hires;70;60\nCorporate;Officer;layoffs;;10,0\n",
    "joined headings": "unit,level,Hires 2027,Hires 2028,2028 layoffs\nCare,Officer,70,60,\nCorporate,Officer,,,10\n",
    "two rows": "unit,level,Hires,,Layoffs\n,,2027,2028,2028\nCare,Officer,70,60,\nCorporate,Officer,,,10\n",
    "totals and notes": "unit,level,decision,2027,2028,Total,Notes\nCare,Officer,hires,70,60,130,agreed\n\n"
    "Corporate,Officer,layoffs,,10,10,\n,,Total hires,70,60,130,\nTotal,,,70,70,140,\n",
    "a total in two rows": "unit,level,Hires,,,Layoffs\n,,2027,2028,Total,2028\nCare,Officer,70,60,130,\n"
    "Corporate,Officer,,,,10\n",
    "with a title": "Our plan,,,,\n\nyear,unit,level,hires,layoffs\n2027,Care,Officer,70,\n2028,Care,Officer,60,\n"
    "2028,Corporate,Officer,,10\n",
}


def decided(path):
    return {each[:3]: each.people for each in read_yearly_plan(path, None, ORG._levels).decisions}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_plans_are_read_as_people_keep_them(layout, tmp_path):
    (table := tmp_path / "plan.csv").write_text(LAYOUTS[layout])
    assert decided(table) == EXPECTED
    assert is_yearly(table, None, ORG._levels)
    assert not [issue for issue in read_yearly_plan(table, None, ORG._levels).notes if issue.severity == "warning"]


def test_a_workbook_may_have_a_sheet_for_each_decision(tmp_path):
    with pd.ExcelWriter(tmp_path / "plan.xlsx") as book:
        pd.DataFrame([{"unit": "Care", "level": "Officer", 2027: 70, 2028: 60}]).to_excel(
            book, sheet_name="Hires", index=False
        )
        pd.DataFrame([{"unit": "Corporate", "level": "Officer", 2028: 10}]).to_excel(
            book, sheet_name="Layoffs", index=False
        )
    assert decided(tmp_path / "plan.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("row", "code", "column"),
    [
        ("2028,Care,Oficer,5,", "unknown_level", "level"),
        ("2028,Care,Officer,-5,", "too_low", "external_hires"),
        ("2060,Care,Officer,5,", "year_outside_plan", "year"),
        ("2020,Care,Officer,5,", "year_outside_plan", "year"),
        ("2027,Care,Officer,5,", "given_twice", "year"),
        ("2028,Care,,5,", "missing_value", "level"),
        ("2028,Care,Manager,,2", "no_way_out", "promotions"),
        ("soon,Care,Officer,5,", "not_a_year", "year"),
    ],
)
def test_a_bad_row_stops_with_its_place_and_a_remedy(row, code, column, tmp_path):
    (table := tmp_path / "plan.csv").write_text(f"year,unit,level,hires,promotions\n2027,Care,Officer,70,\n{row}\n")
    issues = issues_of(wfopt.evaluate, ORG, table, council("cuts"))
    assert cells(issues) == [(code, 3, column)]
    assert issues[0].remedy


def test_a_column_of_figures_that_is_no_decision_gets_a_warning():
    plan = read_yearly_plan(
        [{"year": 1, "unit": "Care", "level": "Officer", "hires": 1, "sackings": 4}], None, ORG._levels
    )
    assert [(issue.code, issue.severity) for issue in plan.notes] == [("unused_columns", "warning")]


def test_merged_cells_hold_for_each_of_their_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["year", "unit", "level", "hires"], [2027, "Care", "Officer", 70], [None, None, "Senior", 0]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("B2:B3")
    book.save(tmp_path / "plan.xlsx")
    assert decided(tmp_path / "plan.xlsx") == {("external_hires", 2027, 0): 70, ("external_hires", 2027, 1): 0}


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("year,unit,level,hires\n2027,Care,Officer,70\n2027,,Senior,0\n", "blank_unit"),
        ("year,unit,level,type,hires\n2027,Care,Officer,floater,5\n", "ignored_column"),
        ("year,unit,level,layoffs,Total hires\n2027,Care,Officer,0,5\n", "unused_columns"),
    ],
)
def test_a_table_that_may_mean_something_else_gets_a_warning(text, code, tmp_path):
    (table := tmp_path / "plan.csv").write_text(text)
    notes = read_yearly_plan(table, None, ORG._levels).notes
    assert [issue.code for issue in notes if issue.severity == "warning"] == [code]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("year,unit,level,hires (%)\n2027,Care,Officer,5\n", "other_units"),
        ("scenario,year,unit,level,hires\nA,2027,Care,Officer,5\nB,2028,Care,Officer,3\n", "several_scenarios"),
        ("unit,level,hires\nCare,Officer,5\n", "missing_column"),
    ],
)
def test_a_table_that_cannot_be_one_plan_of_people_is_refused(text, code, tmp_path):
    (table := tmp_path / "plan.csv").write_text(text)
    assert [issue.code for issue in issues_of(wfopt.evaluate, ORG, table)] == [code]


@pytest.mark.parametrize(
    "text",
    [
        "level,Permanent (FTE),promotions,external_hires\n1,90,5,9\n2,40,0,1\n",
        "level,temporary,promotions,external_hires\n1,10,5,9\n2,0,0,1\n",
        "FY,level,permanent,promotions\n2025,1,90,5\n,2,40,0\n",
        "level,permanent,promotions,2025\n1,90,5,88\n2,40,0,41\n",
    ],
)
def test_a_steady_plan_may_have_hires_or_a_year_beside_it(text, tmp_path):
    (table := tmp_path / "plan.csv").write_text(text)
    assert not is_yearly(table, None, ORG._levels)


def test_a_steady_plan_may_have_a_sheet_of_hires_beside_it(tmp_path):
    with pd.ExcelWriter(tmp_path / "plan.xlsx") as book:
        pd.DataFrame([{"level": 1, "permanent": 90, "promotions": 0}]).to_excel(book, sheet_name="Ours", index=False)
        pd.DataFrame([{"level": 1, 2027: 3}]).to_excel(book, sheet_name="Hires", index=False)
    assert not is_yearly(tmp_path / "plan.xlsx", None, ORG._levels)
    assert is_yearly(tmp_path / "plan.xlsx", "Hires", ORG._levels)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.json"])
def test_the_files_of_a_roadmap_without_a_calendar_begin_with_year_0(name, tmp_path):
    roadmap = wfopt.roadmap(ORG, years=1, lookahead=0, starts=1)
    roadmap.save(tmp_path / name)
    result = wfopt.evaluate(ORG, tmp_path / name, years=1, lookahead=0, optimum=False)
    assert result.discounted_cost == pytest.approx(roadmap.discounted_cost, rel=1e-3)
