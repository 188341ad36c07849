"""A table is found in its file and read as people type it. What could be misread is refused at its cell."""

import io

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from helpers import cells, codes, issues_of, refusal
from odf import opendocument, table, text

import wfopt
from wfopt._tables import text as text_input
from wfopt._tables.numbers import read_columns

CLEAN = "level,headcount,attrition,wage\nÉlève,5500,0.08,35\nSenior,1200,1.2e-1,1049.5\n"
FRAME = pd.read_csv(io.StringIO(CLEAN))
EXPECTED = wfopt.Organization.from_dict({"levels": FRAME.to_dict("records")})


@pytest.fixture(params=["row by row", "in bulk"])
def load(tmp_path, request, monkeypatch):
    if request.param == "in bulk":
        monkeypatch.setattr("wfopt._tables.reading._BULK_FROM", 0)

    def read(content, name="levels.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(content.encode(encoding))
        return wfopt.load(tmp_path / name)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(load, encoding, newline):
    assert load(CLEAN.replace("\n", newline), encoding=encoding) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", "\t"),
        "sep=;\nlevel;headcount;attrition;wage\nÉlève;5.500;0,08;35,00 €\nSenior;1 200;12 %;1.049,50 €\n",
        'Level, Head Count ,ATTRITION,Wage (£ per hour)\nÉlève,"5,500",8%,£35.00\nSenior,1\xa0200,12%,"£1,049.50"\n',
        "level,headcount,Attrition (%),wage\nÉlève,5500,8,35\nSenior,1200,12,1049.5\n",
        "Staff by level\nAs at March, 2024\n\n" + CLEAN.replace("35\n", "35\n,,,\n") + "Total,6700,0.09,80\n",
        CLEAN + ",Total 6700\n\n* provisional\nSource: HR, payroll\nFigures are rounded to the nearest ten\n",
        CLEAN.replace("35\n", "35,\n").replace(".5\n", ".5,\n"),
    ],
)
def test_files_as_people_save_them(load, content):
    assert load(content.replace(",Total 6700", ",Total")) == EXPECTED


def test_numbered_levels_in_any_order(load):
    org = load("level,headcount,attrition,wage\n10,1,0.1,3\n8,1,0.1,1\n9.0,1,0.1,2\n")
    assert list(org.to_frame().level) == ["8", "9", "10"]


@pytest.mark.parametrize(
    ("content", "cell", "said"),
    [
        ('level,headcount,attrition,wage\n1,"1,234",8%,35\n', ("ambiguous_number", 2, "headcount"), "1234 or 1.234"),
        ("level;headcount;attrition;wage\n1;1.234;8%;35\n", ("ambiguous_number", 2, "headcount"), ""),
        ("level,headcount,attrition,wage\nHead,5,0.1,90\nJunior,50,0.1,30\n", ("upside_down", 2, "level"), ""),
        (CLEAN.replace("1200", "[c]"), ("suppressed_figure", 3, "headcount"), "row 3 (level 'Senior')"),
        (CLEAN.replace("attrition", "atrition"), ("misspelt_column", None, "atrition"), "'attrition'"),
        (CLEAN.replace("wage\n", "wage,min_permanant\n"), ("misspelt_column", None, "min_permanant"), "permanent"),
        (CLEAN.replace("wage\n", "wage,Wage\n"), ("duplicate_column", None, "wage"), ""),
        (CLEAN.replace("wage\n", "wage,max_temporary_share\n"), ("company_wide", None, "max_temporary_share"), ""),
        (CLEAN.replace("wage", "wage (£k)"), ("other_units", None, "wage"), "£k"),
        (CLEAN.replace("attrition", "attrition (per month)"), ("other_units", None, "attrition"), ""),
        (CLEAN.replace("attrition", "attrition %"), ("ambiguous_percent", 2, "attrition"), "0.08% or 8%"),
        (CLEAN.replace("5500", "5,500"), ("long_row", 2, None), ""),
        (CLEAN.replace("35", "£35").replace("1049.5", "€1049.5"), ("mixed_currencies", 3, "wage"), ""),
        (CLEAN.replace("Senior", '"Senior'), ("damaged_file", None, None), "unmatched quote"),
        (CLEAN + "Director\n", ("missing_value", 4, "headcount"), ""),
        ("level,headcount,attrition,pay_scale\n1,5,0.1,100 200\n", ("ambiguous_list", 2, "pay_scale"), ""),
        ("tier,headcount\n1,2\n", ("missing_column", None, "level"), ""),
        ("level,headcount,attrition,wage\n", ("empty_table", None, None), ""),
        ("", ("empty_table", None, None), ""),
        ("\0\1\2 binary", ("not_text", None, None), ""),
        ("PK\3\4 damaged", ("damaged_file", None, None), "workbook"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(load, tmp_path, content, cell, said):
    issue = issues_of(load, content)[0]
    assert (cells([issue]), issue.place.file) == ([cell], str(tmp_path / "levels.csv"))
    assert said in str(issue)


def test_one_cause_gives_one_message_and_an_issue_for_each_cell(load):
    with pytest.raises(wfopt.InputError) as caught:
        load("unit,level,headcount,attrition,wage\n" + "".join(f"A,{level},10,{level + 5},30\n" for level in range(12)))
    assert cells(caught.value) == [("bare_percent", row, "attrition") for row in range(2, 14)]
    [problem] = caught.value.problems
    assert all(phrase in problem for phrase in ("row 2", "did you mean 5%", "Likewise in rows 3, 4", "13."))


def test_what_is_passed_over_is_reported(load):
    org = load(CLEAN.replace("wage\n", "wage,Owner\n") + "Total,6700\n")
    assert cells(org) == [("unused_columns", None, None), ("skipped_total", 4, None)]
    assert "'Owner'" in org.notes[0]


@pytest.mark.parametrize("scale", ["30 000; 31 500,5", "[30000, 31500.5]", "30000 31500.5", "£30,000|£31,500.50"])
def test_pay_scales(load, scale):
    org = load(f'level,headcount,attrition,pay_scale\n1,5,10%,"{scale}"\n')
    assert org.to_frame().pay_scale[0] == [30000, 31500.5]


def test_company_wide_columns(load):
    content = "level,headcount,attrition,wage,limits.max_floater_share\n1,5,0.1,3,20%\n2,5,0.1,4,{}\n"
    assert load(content.format("")).limits == load(content.format(0.2)).limits == {"max_floater_share": 0.2}
    assert cells(issues_of(load, content.format(0.3))) == [("given_twice", None, "limits.max_floater_share")]
    assert ("bare_percent", 3, "limits.max_floater_share") in cells(issues_of(load, content.format(20)))


def write_xlsx(path, rows):
    with xlsxwriter.Workbook(path) as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0%"})
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if cell == "error":
                    sheet.write_formula(r, c, "=1/0", None, "#DIV/0!")
                else:
                    sheet.write(r, c, cell, percent if c == 2 else None)


def write_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Levels")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if cell == "error":
                sheet.row(r).set_cell_error(c, "#DIV/0!")
            else:
                sheet.write(r, c, cell, xlwt.easyxf(num_format_str="0%" if c == 2 else "General"))
    book.save(path)


def write_ods(path, rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Levels")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for c, cell in enumerate(row):
            if isinstance(cell, str):
                line.addElement(element := table.TableCell(valuetype="string"))
                element.addElement(text.P(text="#DIV/0!" if cell == "error" else cell))
            else:
                line.addElement(table.TableCell(valuetype="percentage" if c == 2 else "float", value=cell))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


WRITERS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}


@pytest.mark.parametrize("suffix", WRITERS)
def test_workbooks(tmp_path, suffix):
    path, header = tmp_path / f"levels.{suffix}", ["Level", "Headcount", "Attrition", "Wage", "Min years"]
    WRITERS[suffix](path, [["Our staff"], [""], header, ["Élève", 5500, 0.08, 35], ["Senior", "1 200", 1.2, 1049.5]])
    assert wfopt.load(path) == EXPECTED.override({"attrition": "120%"}, level="Senior")
    WRITERS[suffix](path, [header, [1, 10, 0.08, 35, "error"]])
    [issue] = issues_of(wfopt.load, path)
    assert (issue.place.row, issue.place.column, issue.place.level) == (2, "min_years", "1")
    assert issue.place.sheet in ("Sheet1", "Levels")


def test_choice_of_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "years.xlsx") as book:
        pd.DataFrame({"About": ["Two years"]}).to_excel(book, sheet_name="Cover")
        FRAME.assign(headcount=1).to_excel(book, sheet_name="2025")
        FRAME.to_excel(book, sheet_name="2026")
    assert "2025, 2026" in refusal(wfopt.load, path)
    assert codes(issues_of(wfopt.load, path, sheet="2030")) == ["unknown_sheet"]
    (tmp_path / "model.toml").write_text('table = "years.xlsx"\nsheet = "2026"')
    assert wfopt.load(path, sheet="2026") == wfopt.load(tmp_path / "model.toml") == EXPECTED


def test_a_frame_is_left_alone():
    frame = FRAME.rename(columns=str.title).assign(min_years=pd.array([None, None], dtype="Int64")).set_index("Level")
    before = frame.copy()
    assert wfopt.Organization.from_frame(frame) == EXPECTED
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.slow
def test_limits_on_size(tmp_path):
    (tmp_path / "long.csv").write_text(CLEAN + "x,1,0.1,1\n" * 260_000, encoding="utf-8")
    assert "limit of 250,000 rows" in refusal(wfopt.load, tmp_path / "long.csv")
    with (tmp_path / "vast.csv").open("wb") as file:
        file.truncate(text_input.MOST_BYTES + 1)
    assert "limit of 500 MB" in refusal(wfopt.load, tmp_path / "vast.csv")
    with xlsxwriter.Workbook(tmp_path / "vast.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "level")
        sheet.write(1_000_000, 16_000, "stray")
    assert "stray cells" in refusal(wfopt.load, tmp_path / "vast.xlsx")


@pytest.mark.parametrize("name", ["1. Administrative officers", "(a) Junior clerical staff", "Source to pay clerks"])
def test_a_level_named_like_a_footnote_is_kept(load, name):
    header = "level,headcount,attrition,wage,min_years,wage_growth,temp_premium,max_wait\n"
    org = load(f"{header}{name},500,0.1,30,,,,\nManagers,50,0.1,50,,,,\nSource: HR, 2024\n* as at March, 2024\n")
    assert list(org.to_frame().level) == [name, "Managers"]


@pytest.mark.parametrize(
    ("money", "elsewhere", "expected"),
    [
        (["£30,000", "£31,250"], "1 234,5", [30_000, 31_250]),
        (["30.000 €", "31.500 €"], "0.08", [30_000, 31_500]),
        (["15,125 €", "16,375 €"], "0,08", [15.125, 16.375]),
        (["15,500 €", "16,25 €"], "0,08", [15.5, 16.25]),
        (["$15.125", "$16.500"], "0.08", [15.125, 16.5]),
    ],
)
def test_another_columns_decimal_mark_does_not_turn_thousands_of_money_into_units(money, elsewhere, expected):
    columns = {"wage": np.array(money, dtype=object), "other": np.array([elsewhere] * 2, dtype=object)}
    assert read_columns(columns)["wage"].values.tolist() == expected


def test_round_thousands_that_the_decimal_mark_makes_small_get_a_warning(tmp_path):
    (path := tmp_path / "levels.csv").write_text(
        "level,headcount,attrition,wage,hiring_cost\nA,100,0.1,30000,4000\nB,10,0.1,40000,15.000\n"
    )
    [issue] = [issue for issue in wfopt.load(path).issues if issue.code == "may_be_thousands"]
    assert (issue.severity, issue.place.row, issue.place.column) == ("warning", 3, "hiring_cost")
