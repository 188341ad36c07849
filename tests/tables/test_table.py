"""A row of errors or of uncalculated formulas stops every reader, wherever it stands and however it was saved."""

import csv
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from helpers import DATA, codes, firm, issues_of, refusal
from odf import opendocument, table, text

import wfopt
from wfopt._inputs.forecast_file import load_forecast
from wfopt._inputs.plan_file import read_moves
from wfopt._steady.today import any_population

CASES = DATA / "cases"
BAD = object()  # stands for a cell whose formula has no value


def xlsx(path, rows, result="#REF!", sheets=()):
    with xlsxwriter.Workbook(path := path.with_suffix(".xlsx")) as book:
        for name, own in (*sheets, ("Paths" if sheets else "Data", rows)):
            sheet = book.add_worksheet(name)
            for r, row in enumerate(own):
                for c, cell in enumerate(row):
                    sheet.write_formula(r, c, "=Z9", None, result) if cell is BAD else sheet.write(r, c, cell)
    return path


def xlsx_with_zeros(path, rows):
    return xlsx(path, rows, result=0)


def xlsx_uncalculated(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(["=Z9" if cell is BAD else cell for cell in row])
    book.save(path := path.with_suffix(".xlsx"))
    return path


def as_formulas_of_text(path, value):
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, part in parts.items():
            book.writestr(name, part.replace('t="e"><f>Z9</f><v>#REF!</v>', f't="str"><f>Z9</f>{value}'))
    return path


def xlsx_with_valueless_text(path, rows):
    return as_formulas_of_text(xlsx(path, rows), "")


def xls(path, rows, is_calculated=True):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if cell is BAD and is_calculated:
                sheet.row(r).set_cell_error(c, "#REF!")
            else:
                sheet.write(r, c, xlwt.Formula("Z9") if cell is BAD else cell)
    book.save(path := path.with_suffix(".xls"))
    return path


def xls_uncalculated(path, rows):
    return xls(path, rows, is_calculated=False)


def ods(path, rows, is_calculated=True):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for cell in row:
            if cell is BAD and is_calculated:  # as LibreOffice writes it
                line.addElement(own := table.TableCell(formula="of:=[.Z9]", valuetype="string", stringvalue=""))
                own.setAttrNS(
                    "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0", "value-type", "error"
                )
                own.addElement(text.P(text="#REF!"))
            elif cell is BAD:
                line.addElement(table.TableCell(formula="of:=[.Z9]"))
            elif isinstance(cell, str):
                line.addElement(own := table.TableCell(valuetype="string"))
                own.addElement(text.P(text=cell))
            else:
                line.addElement(table.TableCell(valuetype="float", value=cell))
    book.spreadsheet.addElement(sheet)
    book.save(str(path := path.with_suffix(".ods")))
    return path


def ods_uncalculated(path, rows):
    return ods(path, rows, is_calculated=False)


def spelled(rows, error):
    return [[error if cell is BAD else cell for cell in row] for row in rows]


def exported(path, rows, error="#REF!"):
    with (path := path.with_suffix(".csv")).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(spelled(rows, error))
    return path


WORKBOOKS = [xlsx, xlsx_with_zeros, xlsx_uncalculated, xlsx_with_valueless_text]
WORKBOOKS += [xls, xls_uncalculated, ods, ods_uncalculated]

ORG = firm(headcount=[30, 20, 10], wage=[100, 200, 300], attrition=0.1)
LEVELS = [["level", "headcount", "attrition", "wage"], ["Clerk", 30, 0.1, 100], ["Head", 7, 0.1, 200]]
ROSTER = [
    ["grade", "pay", "years", "left"],
    *([1 + n % 2, 100 + 90 * (n % 2) + n, n % 7, int(n < 6)] for n in range(40)),
]
NAMED = {"level": "grade", "wage": "pay", "years_in_level": "years", "left": "left"}
PATHS = [["from", "to", "cost"], [1, 3, 5], [1, 2, 5]]
TABLES = {
    "levels": (LEVELS, wfopt.load),
    "forecast": ([["year", "growth"], [1, 0.05], [3, 0.01]], lambda file: load_forecast(file, ORG._levels)),
    "wide forecast": ([["level", 2027, 2028], [1, 30, 31], [2, 20, 21]], lambda file: load_forecast(file, ORG._levels)),
    "paths": (PATHS, lambda file: wfopt.Organization.from_dict(ORG.to_dict() | {"paths": file})),
    "moves": ([["from", "to", "people"], [1, 2, 1], [2, 3, 1]], lambda file: read_moves(file, ORG._levels, [])),
    "plan": ([["level", "permanent_share"], [1, 1], [2, 1], [3, 1]], lambda file: wfopt.evaluate(ORG, file)),
    "population": (
        [["level", "years_in_level", "people"], [1, 0, 30], [2, 1, 20]],
        lambda file: any_population(ORG, file),
    ),
    "roster": (ROSTER, lambda file: wfopt.calibrate(file, **NAMED)),
    "roster with picked columns": (ROSTER, wfopt.calibrate),
    "--levels": (
        [["level", "titles"], ["Low", "1"], ["High", "2"]],
        lambda file: wfopt.calibrate(pd.DataFrame(ROSTER[1:], columns=ROSTER[0]), levels=file, **NAMED),
    ),
}


def failed_rows(read, *arguments):
    return [issue.place.row for issue in issues_of(read, *arguments) if issue.code == "failed_row"]


def every_kind_and_format(writers):
    """Each format as a table of levels, and each kind of table as a workbook and as text. They share the reader."""
    pairs = [
        *(("levels", write) for write in writers),
        *((kind, write) for kind in TABLES for write in (xlsx, exported)),
    ]
    return pytest.mark.parametrize(
        ("kind", "write"),
        [
            pytest.param(kind, write, marks=pytest.mark.slow if write is xlsx and kind != "levels" else ())
            for kind, write in dict.fromkeys(pairs)
        ],
    )


@every_kind_and_format(WORKBOOKS)
def test_a_failed_row_is_named_wherever_it_stands(tmp_path, kind, write):
    rows, read = TABLES[kind]
    for at in (1, 2, len(rows)):
        assert failed_rows(read, write(tmp_path / "table", [*rows[:at], [BAD] * len(rows[0]), *rows[at:]])) == [at + 1]


@every_kind_and_format([xls, ods_uncalculated])
def test_a_row_of_which_one_cell_is_sound_or_one_has_failed(tmp_path, kind, write):
    rows, read = TABLES[kind]
    *others, last = rows
    assert f"row {len(rows)}" in refusal(read, write(tmp_path / "table", [*others, [last[0], *[BAD] * len(last[1:])]]))
    if "roster" not in kind:  # A calibration counts and lists the rows that lack a level.
        assert f"row {len(rows)}" in refusal(read, write(tmp_path / "table", [*others, [BAD, *last[1:]]]))


@pytest.mark.parametrize("write", [xlsx, xls, ods, exported])
@pytest.mark.parametrize("name", ["Head of all the clerks", "2. Heads"])
def test_a_level_whose_figures_have_failed_is_no_footnote(tmp_path, write, name):
    assert failed_rows(wfopt.load, write(tmp_path / "table", [*LEVELS, [name, BAD, BAD, BAD]])) == [4]


@pytest.mark.parametrize(
    "error", ["#N/A", "#DIV/0!", "#NAME?", "#BEZUG!", "#¡REF!", "#NV", "#ССЫЛКА!", "Err:502", "=Src!A1"]
)
def test_errors_as_text_in_any_language(tmp_path, error):
    rows = spelled([*ROSTER, [BAD] * 4], error)
    assert failed_rows(wfopt.calibrate, exported(tmp_path / "table", rows)) == [42]
    assert failed_rows(wfopt.calibrate, pd.DataFrame(rows[1:], columns=rows[0])) == [41]


@pytest.mark.parametrize("write", [each for each in (*WORKBOOKS, exported) if each is not xlsx_with_zeros])
def test_errors_that_lose_no_entry_do_no_harm(tmp_path, write):
    header, *levels = LEVELS
    rows = [
        ["unit", *header, "ratio"],
        *(["A", *row, BAD] for row in levels),
        [*[""] * 5, BAD],
        ["Total", "", *[BAD] * 4],
    ]
    assert wfopt.load(write(tmp_path / "table", rows)).to_frame().headcount.tolist() == [30, 7]


def test_formulas_that_give_empty_text_are_a_blank_row(tmp_path):
    path = as_formulas_of_text(xlsx(tmp_path / "table", [*LEVELS, [BAD] * 4]), "<v></v>")
    assert wfopt.load(path).to_frame().headcount.tolist() == [30, 7]


def test_a_failed_row_of_a_workbooks_own_paths_does_not_lose_the_sheet(tmp_path):
    path = xlsx(tmp_path / "table", [["from", "to"], ["Clerk", "Head"], [BAD, BAD]], sheets=[("Model", LEVELS)])
    [issue] = issues_of(wfopt.load, path)
    assert (issue.code, issue.place) == ("failed_row", wfopt.Place(str(path), "Paths", row=3))
    assert "open the workbook in a spreadsheet program and save it" in issue.remedy


def test_failed_headings(tmp_path):
    assert "failed_formula" in codes(issues_of(wfopt.load, xlsx_uncalculated(tmp_path / "table", [[BAD] * 4] * 3)))
    rows = [[*row, 2 if number else BAD] for number, row in enumerate(LEVELS)]
    [issue] = wfopt.load(xlsx(tmp_path / "table", rows)).issues
    assert (issue.code, issue.severity) == ("ignored_column", "warning") and "column 5" in issue.message


def test_the_stored_cases():
    assert failed_rows(wfopt.load, CASES / "broken_row_model.xlsx") == [3]
    assert failed_rows(wfopt.roadmap, ORG, CASES / "broken_row_forecast.xlsx") == [3]
    assert failed_rows(wfopt.load, CASES / "uncalculated_last_row.xlsx") == [4]


def test_a_padded_number_is_read_as_a_bare_one(tmp_path):
    rows = list(openpyxl.load_workbook(CASES / "padded_format.xlsx").active.values)
    for file in (xlsx(tmp_path / "table", rows), CASES / "padded_format.xlsx"):
        issue = issues_of(wfopt.load, file)[0]
        assert (issue.code, issue.message) == ("bare_percent", "temp_premium is 25; did you mean 25%?")
