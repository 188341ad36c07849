import io

import pandas as pd
import pytest
import xlsxwriter
import xlwt
from helpers import refusal
from odf import opendocument, table, text

import wfopt
from wfopt._tables import text as text_input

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
    ("content", "message"),
    [
        ('level,headcount,attrition,wage\n1,"1,234",8%,35\n', "ambiguous: 1234 or 1.234"),
        ("level;headcount;attrition;wage\n1;1.234;8%;35\n", "ambiguous"),
        ("level,headcount,attrition,wage\nHead,5,0.1,90\nJunior,50,0.1,30\n", "top first"),
        (CLEAN.replace("1200", "[c]"), "row 3 (level 'Senior'): headcount is '[c]', the mark of a suppressed"),
        (CLEAN.replace("attrition", "atrition"), "Did you mean 'attrition'"),
        (CLEAN.replace("wage\n", "wage,min_permanant\n"), "Did you mean 'min_permanent'"),
        (CLEAN.replace("wage\n", "wage,Wage\n"), "same column"),
        (CLEAN.replace("wage\n", "wage,max_temporary_share\n"), "whole company"),
        (CLEAN.replace("wage", "wage (£k)"), "does not convert"),
        (CLEAN.replace("attrition", "attrition (per month)"), "does not convert"),
        (CLEAN.replace("attrition", "attrition %"), "0.08% or 8%"),
        (CLEAN.replace("5500", "5,500"), "more cells than the header"),
        (CLEAN.replace("35", "£35").replace("1049.5", "€1049.5"), "one currency"),
        (CLEAN.replace("Senior", '"Senior'), "unmatched quote"),
        (CLEAN + "Director\n", "headcount is missing"),
        ("level,headcount,attrition,pay_scale\n1,5,0.1,100 200\n", "one wage or several"),
        ("tier,headcount\n1,2\n", "no 'level' column"),
        ("level,headcount,attrition,wage\n", "no rows"),
        ("", "empty"),
        ("\0\1\2 binary", "not a text file"),
        ("PK\3\4 damaged", "cannot be opened as a workbook"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(load, content, message):
    assert message in refusal(load, content)


def test_what_is_passed_over_is_reported(load):
    notes = " ".join(load(CLEAN.replace("wage\n", "wage,Owner\n") + "Total,6700\n").notes)
    assert "ignored column 'Owner'" in notes
    assert "row 4: skipped as a total" in notes


@pytest.mark.parametrize("scale", ["30 000; 31 500,5", "[30000, 31500.5]", "30000 31500.5", "£30,000|£31,500.50"])
def test_pay_scales(load, scale):
    org = load(f'level,headcount,attrition,pay_scale\n1,5,10%,"{scale}"\n')
    assert org.to_frame().pay_scale[0] == [30000, 31500.5]


def test_company_wide_columns(load):
    content = "level,headcount,attrition,wage,limits.max_floater_share\n1,5,0.1,3,20%\n2,5,0.1,4,{}\n"
    assert load(content.format("")).limits == load(content.format(0.2)).limits == {"max_floater_share": 0.2}
    assert "more than once" in refusal(load, content.format(0.3))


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
    assert "row 2 (level '1'): min_years" in refusal(wfopt.load, path)


def test_choice_of_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "years.xlsx") as book:
        pd.DataFrame({"About": ["Two years"]}).to_excel(book, sheet_name="Cover")
        FRAME.assign(headcount=1).to_excel(book, sheet_name="2025")
        FRAME.to_excel(book, sheet_name="2026")
    assert "2025, 2026" in refusal(wfopt.load, path)
    assert "no sheet" in refusal(wfopt.load, path, sheet="2030")
    (tmp_path / "model.toml").write_text('table = "years.xlsx"\nsheet = "2026"')
    assert wfopt.load(path, sheet="2026") == wfopt.load(tmp_path / "model.toml") == EXPECTED


def test_a_frame_is_left_alone():
    frame = FRAME.rename(columns=str.title).assign(min_years=pd.array([None, None], dtype="Int64")).set_index("Level")
    before = frame.copy()
    assert wfopt.Organization.from_frame(frame) == EXPECTED
    pd.testing.assert_frame_equal(frame, before)


def test_limits_on_size(load, tmp_path):
    assert "limit of 250,000 rows" in refusal(load, CLEAN + "x,1,0.1,1\n" * 260_000)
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
