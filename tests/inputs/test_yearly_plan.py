import pandas as pd
import pytest
from helpers import cells, council, issues_of

import wfopt
from wfopt._inputs.yearly_plan import read_yearly_plan

ORG = council()
EXPECTED = {("external_hires", 2027, 0): 70, ("external_hires", 2028, 0): 60, ("layoffs", 2028, 3): 10}
LAYOUTS = {
    "long": "Year,Unit,Level,New hires,Redundancies\n2027,Care,Officer,70,\n2028,care,OFFICER,60,\n"
    "2028,Corporate,Officer,,10\n",
    "years across": "unit,level,decision,2027,2028\nCare,Officer,Hires,70,60\nCorporate,Officer,Layoffs,,10\n",
    "fiscal years": "unit;level;action;FY27;FY28\nCare;Officer;hires;70;60\nCorporate;Officer;layoffs;;10,0\n",
    "joined headings": "unit,level,Hires 2027,Hires 2028,2028 layoffs\nCare,Officer,70,60,\nCorporate,Officer,,,10\n",
    "two rows": "unit,level,Hires,,Layoffs\n,,2027,2028,2028\nCare,Officer,70,60,\nCorporate,Officer,,,10\n",
    "with a title": "Our plan,,,,\n\nyear,unit,level,hires,layoffs\n2027,Care,Officer,70,\n2028,Care,Officer,60,\n"
    "2028,Corporate,Officer,,10\n",
}


def decided(path):
    return {each[:3]: each.people for each in read_yearly_plan(path, None, ORG._levels).decisions}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_plans_are_read_as_people_keep_them(layout, tmp_path):
    (table := tmp_path / "plan.csv").write_text(LAYOUTS[layout])
    assert decided(table) == EXPECTED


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
