"""Finding the named columns in each file, choosing rows, and dating and joining the files."""

import openpyxl
import pandas as pd
import pytest
from helpers import DATA
from rosters import FLAGS, GIVEN, GRADES, PARTS, STAFF, WHOLE, YEARLY_TABLES, figures, issue, refused

import wfopt


def test_a_misspelt_column_gets_a_suggestion():
    fault = refused(STAFF, "missing_column", **FLAGS | {"level": "grde"})
    assert (str(fault), fault.place.column) == ("DataFrame: there is no column 'grde'. Did you mean 'grade'?", "grde")


@pytest.mark.parametrize(
    "pattern", ["staff_{}", "{}-12-31 staff", "extract 7 Dec {}", "{}Q4"], ids=["year", "day", "month", "quarter"]
)
def test_files_are_dated_by_their_names_in_any_order(saved, yearly_figures, pattern):
    files = saved({pattern.format(year): YEARLY_TABLES[year] for year in (2024, 2022, 2023)})
    assert figures(wfopt.calibrate(files)) == yearly_figures


def test_files_are_dated_in_turn(saved, yearly_figures):
    files = saved(dict(zip("abc", YEARLY_TABLES.values(), strict=True)))
    assert "--as-of DATE once for each file" in refused(files, "undated_files").remedy
    assert figures(wfopt.calibrate(files, as_of=list(YEARLY_TABLES))) == yearly_figures


def test_headings_match_across_files(saved, yearly_figures):
    first = YEARLY_TABLES[2022].rename(columns={"id": " ID", "grade": "GRADE_", "pay": "Annual Salary"})
    fit = wfopt.calibrate(saved(YEARLY_TABLES | {2022: first}))
    assert figures(fit) == yearly_figures
    assert (issue(fit, "read_as").place.file[-8:], issue(fit, "read_as").place.column) == ("2022.csv", "Annual Salary")


def test_a_renamed_column_that_is_not_plain_is_named_with_both_headings(saved, yearly_figures):
    files = saved(YEARLY_TABLES | {2022: YEARLY_TABLES[2022].rename(columns={"pay": "A"}).assign(B=5)})
    assert '--wage "pay|OTHER HEADING"' in refused(files, "missing_column").remedy
    assert figures(wfopt.calibrate(files, wage="pay|A")) == yearly_figures


def test_a_key_of_several_columns(yearly_figures):
    roster = pd.concat(table.assign(year=year) for year, table in YEARLY_TABLES.items())
    number = pd.factorize(roster.id)[0]
    split = roster.drop(columns="id").assign(family=number // 10, given=number % 10)
    assert figures(wfopt.calibrate(split, id=["family", "given"])) == yearly_figures


def test_where_chooses_rows():
    three = pd.concat([PARTS, GRADES.assign(Region="East", Headcount=[75, 8])])
    assert figures(wfopt.calibrate(three, where={"region": ["north", "South"]})) == figures(wfopt.calibrate(WHOLE))
    assert "North" in refused(three, "no_such_value", where={"Region": "Nort"}).remedy


COUNTS = "1,150,150,300,70,140,210,220,290,510\n2,75,75,150,56,114,170,131,189,320\n3,30,30,60,13,27,40,43,57,100\n"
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
    (tmp_path / "staff.csv").write_text(headings + COUNTS)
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
    assert "'Salary (Basic)', 'Salary (Allowance)'" in issue(fit, "several_columns").remedy


def test_years_below_a_heading_are_headings_too(tmp_path):
    (tmp_path / "staff.csv").write_text("Grade,Headcount,\n,2023,2024\n1,80,90\n2,20,30\n")
    doubt = issue(wfopt.calibrate(tmp_path / "staff.csv", overrides=GIVEN), "several_columns")
    assert "Headcount (2024)" in doubt.remedy
    fit = wfopt.calibrate(tmp_path / "staff.csv", count="Headcount (2024)", overrides=GIVEN)
    assert fit.estimates.headcount.tolist() == [90, 30]


def test_columns_of_one_heading_that_have_no_total_are_listed(tmp_path):
    (tmp_path / "staff.csv").write_text(",2023,2024\nGrade,Total,Total\n1,80,90\n2,20,30\n")
    fault = refused(tmp_path / "staff.csv", "several_columns", count="Total", overrides=GIVEN)
    assert "'Total (2023)' and 'Total (2024)'" in fault.message and fault.remedy == "Name one in full."


@pytest.mark.parametrize("headings", ["Staff in post (thousands)\n\nGrade,Staff\n", "Grade,Staff\n,thousands\n"])
def test_thousands_in_a_title_or_a_row_of_units_are_warned_of(tmp_path, headings):
    (tmp_path / "staff.csv").write_text(f"{headings}1,41\n2,28\n3,6\n")
    fit = wfopt.calibrate(tmp_path / "staff.csv", count="Staff", overrides=GIVEN)
    assert "--set headcount=x1000" in issue(fit, "may_be_thousands").remedy
