"""How a forecast's years and names are read, and what is said of them."""

import tomllib
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, cells, codes, firm, issues_of, read_roadmap

import wfopt
from wfopt._core.issues import texts, warnings_among
from wfopt._inputs.forecast_file import load_forecast

CASES = DATA / "cases"
ORG = wfopt.load(CASES / "three_levels.csv").override({"paid_periods_per_year": 1})


@pytest.fixture(autouse=True)
def in_2026(monkeypatch):
    class Clock(date):
        @classmethod
        def today(cls):
            return date(2026, 6, 1)

    monkeypatch.setattr("wfopt._roadmap.inputs.date", Clock)


def read(forecast, org=ORG, **options):
    """The company's posts by year, the warnings and all the notes."""
    horizon, asked = read_roadmap(org, forecast, **{"years": 3, "lookahead": 0} | options)
    posts = dict(zip(horizon.forecast.years.tolist()[1:], horizon.forecast.posts.sum(axis=1)[1:], strict=True))
    return posts, " ".join(texts(warnings_among(asked.issues))), " ".join(texts(asked.issues))


def ignored(forecast):
    """The warnings of ignored columns, by their headings."""
    issues = warnings_among(load_forecast(forecast, ORG._levels).notes)
    return {issue.place.column: issue for issue in issues if issue.code == "ignored_column"}


def full_width(text):
    return "".join("\u3000" if letter == " " else chr(ord(letter) + 0xFEE0) for letter in text)


def wide(*headings):
    return pd.DataFrame([["Clerk", *range(110, 110 + 10 * len(headings), 10)]], columns=["level", *headings])


@pytest.mark.parametrize(
    ("name", "posts"),
    [
        ("fy27_headings", {2027: 192, 2028: 224, 2029: 224}),
        ("growing", {2027: 192, 2028: 224, 2029: 224}),
        ("2027_28_headings", {2028: 192, 2029: 224, 2030: 224}),
        ("plan_in_headings", {2027: 160, 2028: 192, 2029: 224}),
    ],
)
def test_years_as_finance_heads_them(name, posts):
    assert read(CASES / f"forecast_{name}.csv")[:2] == (posts, "")


SPELLINGS = {
    2027: [
        *("FY27", "fy 27", "FY'27", "FY-27", "FY 2027", full_width("FY27"), "CY27", "Fiscal year 2027", "Year 2027"),
        *("2026/27", "2026-27", "2026–2027", "FY26/27", "26/27", "FY 2026-27", "2026/27 (budget)", "2027年度"),
        *("Dec-27", "Dec '27", "December 2027", "2027-12", "12/2027", "Q4 2027", "31/12/2027", "12/31/27", "31-Dec-27"),
        *("2027 (plan)", "Budget 2027", "2027 - Forecast", "FY27E", "2027F", "Headcount 2027", "End of 2027", "2027*"),
        *("2027-12-31T00:00:00", date(2027, 12, 31), datetime(2027, 3, 31), pd.Timestamp("2027-12-31")),
        *(pd.Period("2027"), np.datetime64("2027-12-31"), 2027.0),
    ],
    2045: ["FY45", "Dec-45", "31/12/45"],
    1: ["1", "Y1", "Year 1", "FY1", "Yr 1", "Year 1 (plan)", 1.0],
}


@pytest.mark.parametrize(("year", "cell"), [(year, cell) for year, cells in SPELLINGS.items() for cell in cells])
def test_a_year_is_read_alike_in_headings_and_cells(year, cell):
    rows = [{"year": cell, "level": "Clerk", "headcount": 110}]
    own = wfopt.Organization.from_dict(ORG.to_dict() | {"forecast": rows})
    for given, org in ((wide(cell), ORG), (pd.DataFrame(rows), ORG), (rows, ORG), (None, own)):
        assert read(given, org, years=1)[0] == {year: 170}


@pytest.mark.parametrize("years", [("FY27", "FY28"), ("2026-27", "2027-28"), (date(2027, 12, 31), date(2028, 12, 31))])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_years_in_files(tmp_path, years, kind):
    for frame in (wide(*years), pd.DataFrame({"year": years, "level": "Clerk", "headcount": [110, 120]})):
        (frame.to_csv if kind == "csv" else frame.to_excel)(path := tmp_path / f"posts.{kind}", index=False)
        posts, warnings, notes = read(path, years=2)
        assert (posts, warnings) == ({2027: 170, 2028: 180}, "")
        assert f"read '{years[0]}' as 2027" in notes


def test_a_date_in_a_model_file_is_its_year():
    own = tomllib.loads('[[forecast]]\nyear = 2027-12-31\ngrowth = "5%"')
    assert wfopt.Organization.from_dict(ORG.to_dict() | own).to_dict()["forecast"] == [{"year": 2027, "growth": 0.05}]


def test_fiscal_years_that_are_counted_stay_so():
    posts, warnings, _ = read(wide(*(f"FY{year}" for year in range(1, 29))), years=28)
    assert (posts, warnings) == ({year: 160 + 10 * year for year in range(1, 29)}, "")
    assert read(wide("FY10", "FY15"), years=15)[0][15] == 180


def test_a_year_above_the_table_is_not_its_header(tmp_path):
    (path := tmp_path / "posts.csv").write_text("Financial year,2026/27\nlevel,2027\nClerk,110\n")
    assert read(path, years=1)[0] == {2027: 170}


@pytest.mark.parametrize("cell", ["soon", "2027/29", "2027 (actual)", "-1", "(1)", "20277", "2027.5", True, pd.NaT])
def test_what_is_no_year_stops(cell):
    issues = issues_of(read, [{"year": cell, "growth": 0.1}])
    assert [(issue.place.row, issue.place.column) for issue in issues] == [(1, "year")]


@pytest.mark.parametrize("years", [("Q1 2027", "Q4 2027"), ("2027 budget", "2027 plan"), ("Jun-27", "Dec-27")])
def test_two_figures_for_one_year_stop(years):
    assert cells(issues_of(read, wide(*years))) == [("duplicate_column", None, years[1])]
    assert cells(issues_of(read, pd.DataFrame({"year": years, "growth": 0.1}))) == [("given_twice", 2, "year")]


def test_the_year_itself_wins_over_its_parts_with_a_warning():
    table = wide("2027 (budget)", "2027")
    assert (read(table, years=1)[0], list(ignored(table))) == ({2027: 180}, ["2027 (budget)"])


@pytest.mark.parametrize("heading", ["2026 (actual)", "Salary 2028", "2028 (£k)", "2028-2030", "Next", ""])
def test_an_ignored_column_that_may_hold_posts_is_a_warning(heading):
    posts, warnings, _ = read(wide("2027", heading), years=2)
    assert posts == {2027: 170, 2028: 170}
    assert list(ignored(wide("2027", heading))) == [heading or None]
    assert (heading or "column 3") in warnings


@pytest.mark.parametrize("heading", ["Dec-26", "FTE 2026"])
def test_todays_staff_before_the_years_are_not_the_coming_year(heading):
    assert read(wide(heading, "2027"), years=1)[0] == {2027: 180}
    assert "name it 2026" in ignored(wide(heading, "2027"))[heading].remedy
    assert read(wide("2027 (budget)", "2028"), years=2)[:2] == ({2027: 170, 2028: 180}, "")


def test_ignored_columns_beside_a_column_of_years():
    rows = {"year": [2027, None], "growth": [0.5, None], "Why": ["New site", "Agreed in May"]}
    assert read(pd.DataFrame(rows), years=1)[:2] == ({2027: 240}, "")
    table = pd.DataFrame(rows | {"Budget 2028": None, "Needed": [7, None]})
    assert (read(table, years=1)[0], list(ignored(table))) == ({2027: 240}, ["Budget 2028", "Needed"])


def test_a_late_first_row_is_a_warning_unless_the_first_year_is_given():
    posts, warnings, _ = read(CASES / "forecast_only_2031.csv")
    assert posts[2031] == 210
    assert "starts in 2031" in warnings
    assert "--first-year 2027" in warnings
    assert "--first-year" in read(wide("2028"))[1]
    posts, warnings, _ = read(CASES / "forecast_only_2031.csv", first_year=2027, years=5)
    assert (posts[2030], posts[2031], warnings) == (160, 210, "")


def test_two_digits_alone_are_counted_with_a_warning():
    posts, warnings, _ = read(wide("27", "28"), years=28)
    assert (posts[26], posts[27]) == (160, 170)
    assert "If 2027 is meant" in warnings


def test_rows_after_the_last_year_planned_are_a_warning():
    beyond = CASES / "forecast_beyond_years.csv"
    assert "rows for 2033 have no effect: the last year planned, look-ahead included, is 2029" in read(beyond)[1]
    assert "rows for 2033" in read(beyond, lookahead=3)[1]
    assert read(beyond, lookahead=4)[1] == ""
    own = wfopt.Organization.from_dict(ORG.to_dict() | {"forecast": [{"year": y, "growth": 0.1} for y in (3, 4, 6)]})
    assert "rows for year 4, year 6 have no effect" in read(None, own)[1]


@pytest.mark.parametrize("name", ["all rounder", "ALL ROUNDER", full_width("All rounder")])
def test_names_match_whatever_their_case_or_width(name):
    org = firm(unit=["North", "South"], level=["All rounder"] * 2, headcount=10, attrition=0.1, wage=10)
    rows = [{"year": 1, "unit": full_width("south"), "level": name, "headcount": 15}]
    assert read(rows, org, years=1)[0] == read(pd.DataFrame(rows), org, years=1)[0] == {1: 25}
    own = wfopt.Organization.from_dict(org.to_dict() | {"forecast": rows}).to_dict()["forecast"]
    assert own == [{"year": 1, "unit": "South", "level": "All rounder", "headcount": 15}]
    assert codes(issues_of(read, rows + own, org)) == ["given_twice"]


def test_an_exact_name_wins_and_an_ambiguous_one_stops():
    org = firm(level=["Lead", "LEAD"], headcount=[100, 10], attrition=0.1, wage=[10, 20])
    assert read([{"year": 1, "level": "LEAD", "growth": 0.5}], org, years=1)[0] == {1: 115}
    [issue] = issues_of(read, [{"year": 1, "level": "lead", "growth": 0.5}], org)
    assert issue.code == "ambiguous_level" and "'Lead' or 'LEAD'" in issue.message
