"""Each format of workbook is read as a spreadsheet shows it, from the sheet that is meant."""

import re
import zipfile
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from helpers import DATA, cells, issues_of
from odf import opendocument, style, table, text

import wfopt
from wfopt._tables.workbook_formats import is_percent_format

HEADER = ["level", "headcount", "attrition", "wage"]
LEVELS = [HEADER, ["Clerk", 100, 0.1, 30000], ["Manager", 20, 0.1, 50000]]
OLD_LEVELS = [HEADER, ["Clerk", 7, 0.1, 30000], ["Manager", 2, 0.1, 50000]]


def write_xlsx(path, sheets, hidden=(), day_zero=None, edit=lambda book, sheet: None):
    options = {"date_1904": day_zero == date(1904, 1, 1), "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(path, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            sheet.very_hidden() if name in hidden else sheet.activate()
        edit(book, book.worksheets()[0])
    return path


def write_xls(path, sheets, hidden=(), day_zero=None, edit=lambda book, sheet: None):
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    book.dates_1904 = day_zero == date(1904, 1, 1)
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = 2 * (name in hidden)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell, *[as_date] * isinstance(cell, date))
    edit(book, book.get_sheet(0))
    book.save(path)
    return path


def ods_cell(value, **attributes):
    if isinstance(value, date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, str):
        (cell := table.TableCell(valuetype="string", **attributes)).addElement(text.P(text=value))
        return cell
    return table.TableCell(**({} if value is None else {"valuetype": "float", "value": value}) | attributes)


def ods_row(cells, **attributes):
    row = table.TableRow(**attributes)
    for cell in cells:
        row.addElement(cell if hasattr(cell, "qname") else ods_cell(cell))
    return row


def write_ods(path, sheets, hidden=(), day_zero=None, edit=lambda book, sheet: None):
    book = opendocument.OpenDocumentSpreadsheet()
    book.automaticstyles.addElement(unseen := style.Style(name="unseen", family="table"))
    unseen.addElement(style.TableProperties(display="false"))
    if day_zero:
        book.spreadsheet.addElement(settings := table.CalculationSettings())
        settings.addElement(null_date := table.NullDate())
        null_date.setAttrNS(null_date.qname[0], "date-value", day_zero.isoformat())
    for name, rows in sheets.items():
        book.spreadsheet.addElement(
            sheet := table.Table(name=name, **({"stylename": unseen} if name in hidden else {}))
        )
        for row in rows:
            sheet.addElement(ods_row(row))
    edit(book, sheet)
    book.save(str(path))
    return path


WRITERS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}


def rewrite(path, pattern, replacement):
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    assert any(re.search(pattern, part) for part in parts.values())
    with zipfile.ZipFile(path, "w") as book:
        for name, part in parts.items():
            book.writestr(name, re.sub(pattern, replacement, part))


def column(path, name="headcount", **options):
    return list(wfopt.load(path, **options).to_frame()[name])


def test_a_cell_merged_in_ods_reaches_both_rows():
    assert column(DATA / "cases" / "merged_cell.ods", "temp_premium") == [0.2, 0.2]


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_merged_percentage_reaches_its_rows_and_no_others(tmp_path, suffix):
    rows = [["Our staff"], [*HEADER, "temp_premium"], *([level, 10, 0.1, 100 * level] for level in (1, 2, 3))]
    rows[4].append(0.3)
    edits = {
        "xlsx": lambda book, sheet: sheet.merge_range("E3:E4", 1.2, book.add_format({"num_format": "0%"})),
        "xls": lambda book, sheet: sheet.write_merge(2, 3, 4, 4, 1.2, xlwt.easyxf(num_format_str="0%")),
        "ods": lambda book, sheet: None,
    }
    if suffix == "ods":
        rows[2].append(ods_cell(1.2, valuetype="percentage", numberrowsspanned=2, numbercolumnsspanned=1))
        rows[3].append(table.CoveredTableCell())
    path = WRITERS[suffix](tmp_path / f"levels.{suffix}", {"Levels": rows}, edit=edits[suffix])
    assert column(path, "temp_premium") == ["120%", "120%", 0.3]


ROSTER = {"level": "grade", "wage": "pay", "entered": "since", "left": "exit"}
IN_2024 = {"window_start": "2024-01-01", "window_end": "2024-12-31"}


def test_serial_dates_of_a_1904_workbook():
    [level] = wfopt.calibrate(DATA / "cases" / "roster_1904_serials.xlsx", **ROSTER, **IN_2024).estimates.itertuples()
    assert (level.leavers, level.attrition) == (6, pytest.approx(0.229, abs=5e-4))


def people():
    return [
        {
            "id": person,
            "grade": 1,
            "pay": 30000 + 100 * person,
            "since": date(2021, 6, 1) - timedelta(40 * person),
            "hired": date(2018, 6, 1) - timedelta(90 * person),
            "born": date(1990, 6, 1) - timedelta(300 * person),
            "exit": date(2024, 2, 1) + timedelta(9 * person) if person % 4 == 0 else None,
        }
        for person in range(30)
    ]


def snapshots():
    days = [date(year, 12, 31) for year in (2022, 2023, 2024)]
    return [row | {"day": day} for day in days for row in people() if (row["exit"] or date.max) > day]


@pytest.mark.parametrize(
    ("suffix", "day_zero"),
    [*((suffix, date(1904, 1, 1)) for suffix in WRITERS), ("ods", date(1900, 1, 1)), ("xlsx", date(1899, 12, 30))],
)
@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (people(), ROSTER | IN_2024 | {"hired": "hired", "born": "born"}),
        (snapshots(), {"level": "grade", "wage": "pay", "entered": "since", "id": "id", "as_of": "day"}),
    ],
)
@pytest.mark.slow
def test_every_column_of_dates_counts_from_the_workbooks_own_day(tmp_path, rows, options, suffix, day_zero):
    def stored(cell, as_serial):
        return (cell - day_zero).days if as_serial and isinstance(cell, date) else cell

    # Every third row has date cells, and the rest have serial dates.
    grid = [list(rows[0]), *([stored(cell, at % 3) for cell in row.values()] for at, row in enumerate(rows))]
    path = WRITERS[suffix](tmp_path / f"roster.{suffix}", {"Staff": grid}, day_zero=day_zero)
    if suffix == "xlsx":  # Excel adds a second element of the name that holds the date system
        extension = '<extLst><ext uri="x" xmlns:x15="urn:x15"><x15:workbookPr chartTrackingRefBase="1"/></ext></extLst>'
        rewrite(path, "</workbook>", extension + "</workbook>")
    found, right = (wfopt.calibrate(roster, **options) for roster in (path, pd.DataFrame(rows)))
    assert found.organization == right.organization
    pd.testing.assert_frame_equal(found.estimates, right.estimates)


def test_the_first_day_of_1904_stands_for_no_date():
    roster = pd.DataFrame(people())
    filled = roster.assign(exit=[day or date(1904, 1, 1) for day in roster.exit])
    assert wfopt.calibrate(filled, **ROSTER, **IN_2024).estimates.headcount[0] == 22


def make_strict(path):
    rewrite(path, "schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006", r"purl.oclc.org/ooxml/\1")
    rewrite(path, "<workbook ", '<workbook conformance="strict" ')
    return path


def test_a_strict_workbook_with_formulas(tmp_path):
    def with_formula(result):
        def edit(book, sheet):
            sheet.write_formula("B2", "=50*3", None, result)
            sheet.write("C3", 1.2, book.add_format({"num_format": "0%"}))
            (chart := book.add_chart({"type": "bar"})).add_series({"values": "=Levels!$B$2:$B$3"})
            book.add_chartsheet().set_chart(chart)

        return make_strict(write_xlsx(tmp_path / "strict.xlsx", {"Levels": LEVELS}, edit=edit))

    assert column(with_formula(150)) == [150, 20]
    assert column(with_formula(150), "attrition") == [0.1, "120%"]
    assert cells(issues_of(wfopt.load, with_formula("#REF!"))) == [("failed_formula", 2, "headcount")]


def far_in_ods(cell):
    def edit(book, sheet):
        sheet.addElement(ods_row([ods_cell(None, numbercolumnsrepeated=16_000)], numberrowsrepeated=1_000_000))
        sheet.addElement(ods_row([ods_cell(None, numbercolumnsrepeated=16_000), cell]))

    return edit


def far_blank_in_xlsx(book, sheet):
    sheet.write_formula("B2", "=50*2", None, 100)
    sheet.write_blank("XFD1048576", None, book.add_format({"bold": True}))


@pytest.mark.parametrize(
    ("suffix", "edit"),
    [
        ("xlsx", far_blank_in_xlsx),
        ("xls", lambda book, sheet: sheet.write(65_535, 255, None, xlwt.easyxf("font: bold on"))),
        ("ods", far_in_ods(table.TableCell(stylename="bold"))),
    ],
)
@pytest.mark.slow
def test_a_far_formatted_blank_is_no_part_of_the_table(tmp_path, suffix, edit):
    assert column(WRITERS[suffix](tmp_path / f"levels.{suffix}", {"Levels": LEVELS}, edit=edit)) == [100, 20]


@pytest.mark.slow
def test_a_vast_sheet_is_refused_before_it_is_loaded(tmp_path):
    sheets = {"Levels": LEVELS}
    xlsx = write_xlsx(tmp_path / "vast.xlsx", sheets, edit=lambda book, sheet: sheet.write("XFD1048576", 1))
    rewrite(xlsx, '<dimension ref="[^"]*"', '<dimension ref="A1:D3"')
    for path in (xlsx, write_ods(tmp_path / "vast.ods", sheets, edit=far_in_ods(ods_cell("stray")))):
        [issue] = issues_of(wfopt.load, path)
        assert (issue.code, issue.message) == ("too_large", "sheet 'Levels' is past the limit of 60,000,000 cells.")


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_visible_sheet_comes_before_a_hidden_one(tmp_path, suffix):
    path = WRITERS[suffix](tmp_path / f"levels.{suffix}", {"Old": OLD_LEVELS, "Now": LEVELS}, hidden=["Old"])
    assert column(path) == [100, 20]
    [issue] = wfopt.load(path).issues
    assert issue.code == "ignored_sheet" and "'Old'" in issue.message
    assert column(path, sheet="Old") == [7, 2]


@pytest.mark.parametrize(("name", "visible"), [("Data", [["Our staff"]]), ("Model", OLD_LEVELS)])
def test_a_hidden_sheet_that_is_the_only_table_or_the_model_is_read_with_a_warning(tmp_path, name, visible):
    path = write_xlsx(tmp_path / "levels.xlsx", {"Front": visible, name: LEVELS}, hidden=[name])
    assert column(path) == [100, 20]
    [issue] = wfopt.load(path).issues
    assert (issue.code, issue.severity) == ("hidden_sheet", "warning") and f"'{name}'" in issue.message


def test_two_hidden_tables_are_ambiguous(tmp_path):
    path = write_xlsx(tmp_path / "levels.xlsx", {"Front": [["Staff"]], "A": LEVELS, "B": LEVELS}, hidden=["A", "B"])
    [issue] = issues_of(wfopt.load, path)
    assert issue.code == "ambiguous_sheet" and "(A, B)" in issue.message


@pytest.mark.slow
def test_a_vast_hidden_sheet_is_passed_over(tmp_path):
    sheets = {"Scratch": [[1]], "Levels": LEVELS}
    path = write_xlsx(tmp_path / "a.xlsx", sheets, ["Scratch"], edit=lambda book, sheet: sheet.write("XFD4000", 1))
    assert column(path) == [100, 20]


def test_a_very_hidden_module_of_macros_is_passed_over(tmp_path):
    def edit(book, sheet):  # With a formula, the workbook is opened by both libraries.
        sheet.write_formula("B2", "=50*2", None, 100)

    path = write_xlsx(tmp_path / "levels.xlsx", {"Levels": LEVELS}, edit=edit)
    rewrite(path, "</sheets>", '<sheet name="Module1" sheetId="9" state="veryHidden" r:id=""/></sheets>')
    assert column(path) == [100, 20]


@pytest.mark.parametrize("number", [-1, -700_000, 0, 3e6, 1e8])
@pytest.mark.parametrize("shown_as", ["yyyy-mm-dd", "[h]:mm"])
def test_a_number_that_is_no_date_may_be_formatted_as_one(tmp_path, number, shown_as):
    def edit(book, sheet):
        sheet.write("E1", "Reference")
        sheet.write("E2", number, book.add_format({"num_format": shown_as}))

    assert column(write_xlsx(tmp_path / "levels.xlsx", {"Levels": LEVELS}, edit=edit)) == [100, 20]


def test_names_are_read_as_excel_shows_them(tmp_path):
    names = ["R&D <1>", "Clerk_x0041_", "Élève"]
    rows = [HEADER, *([name, 10, 0.1, 100 + at] for at, name in enumerate(names))]
    assert column(write_xlsx(tmp_path / "levels.xlsx", {"R&D": rows}), "level") == names


def test_a_panic_is_refused_and_an_interrupt_is_not(tmp_path, monkeypatch):
    class Interrupted:
        @classmethod
        def from_filelike(cls, file):
            raise KeyboardInterrupt

    def edit(book, sheet):  # calamine panics at a date so far back
        sheet.write("D2", -1e20, book.add_format({"num_format": "yyyy-mm-dd"}))

    path = write_xlsx(tmp_path / "levels.xlsx", {"Levels": LEVELS}, edit=edit)
    assert issues_of(wfopt.load, path)[0].place.file == str(path)
    monkeypatch.setattr("wfopt._tables.workbooks.CalamineWorkbook", Interrupted)
    with pytest.raises(KeyboardInterrupt):
        wfopt.load(path)


@pytest.mark.parametrize("name", ["never_calculated", "prefixed_xml", "wrong_dimension"])
@pytest.mark.slow
def test_formulas_without_a_value(tmp_path, name):
    path = DATA / "cases" / f"formula_{name}.xlsx"
    assert [(issue.code, issue.place.row) for issue in issues_of(wfopt.load, path)] == [("failed_formula", 2)]
    book = openpyxl.load_workbook(path)
    book.active["H2"] = 0.8
    book.save(tmp_path / "mended.xlsx")
    assert wfopt.solve(wfopt.load(tmp_path / "mended.xlsx"), starts=1).cost == pytest.approx(691_378, abs=1)


@pytest.mark.parametrize(
    "shown_as", ["0.0_%", '0"%"', r"0\%", "0*%", "[$%-409]0", "0;-0%", "[<1]0%;0", "#,##0_%_);(0%)"]
)
def test_formats_that_show_no_percentage(shown_as):
    assert not is_percent_format(shown_as, 25)


@pytest.mark.parametrize(
    "shown_as", ["0%", "0.0%_)", "0__%", r"0\\%", '"a;b"0%', "[Red]0%;0", "[<1]0;0%", "[>=25]0%;0"]
)
def test_formats_that_show_a_percentage(shown_as):
    assert is_percent_format(shown_as, 25)
