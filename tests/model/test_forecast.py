"""A forecast's rows are checked, and laid over the model year by year."""

import numpy as np
import pandas as pd
import pytest
from helpers import cells, firm, issues_of, read_roadmap

import wfopt

ORG = firm(level=["Clerk", "Engineer"], headcount=[100, 50], attrition=0.1, wage=[10, 20], temp_wage=25)


def ahead(forecast, org=ORG, **options):
    return read_roadmap(org, forecast, **{"lookahead": 2} | options)[0].forecast


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "forecast.csv").write_text(text)
        return tmp_path / "forecast.csv"

    return write


def test_values_hold_and_the_more_specific_row_wins(table):
    rows = "2027,,0%,0\n2029,,5%,none\n2029,Engineer,12%,\n2031,,0%,\n2032,Engineer,0%,\n"
    forecast = ahead(table("year,level,growth,limits.max_external_hires\n" + rows), years=6)
    assert list(forecast.years) == list(range(2026, 2035))
    assert forecast.posts[:, 0] == pytest.approx(100 * 1.05 ** np.array([0, 0, 0, 1, 2, 2, 2, 2, 2]))
    assert forecast.posts[:, 1] == pytest.approx(50 * 1.12 ** np.array([0, 0, 0, 1, 2, 3, 3, 3, 3]))
    assert forecast.company_limits["max_external_hires"][:3] == pytest.approx([0, 0, np.nan], nan_ok=True)


def test_the_lookahead_holds_the_last_years_figures():
    assert ahead(None, growth="10%", years=2).posts[:, 0] == pytest.approx([100, 110, 121, 121, 121])
    assert ahead([{"year": 12, "growth": 0.1}]).shown == 12


def test_alternatives_replace_each_other_and_none_lifts():
    rows = [
        {"year": 2, "temp_premium": 0.5, "attrition": 0.3},
        {"year": 3, "temp_premium": "none", "attrition": "none"},
    ]
    forecast = ahead(rows, years=1)
    assert forecast.temp_wage.tolist() == [[25, 25], [15, 30], [0, 0]]
    assert forecast.attrition[:, 0].tolist() == [0.1, 0.3, 0.1]
    assert [(issue.code, issue.place.column, issue.place.year) for issue in forecast.notes] == [
        ("lifted", "temp_wage", 3)
    ]


def test_a_table_wins_over_the_models_own_rows():
    own = [{"year": 1, "level": "Clerk", "attrition": 0.2, "hiring_cost": 7}]
    org = wfopt.Organization.from_dict(ORG.to_dict() | {"forecast": own})
    assert wfopt.Organization.from_dict(org.override({"wage": 30}).to_dict()).to_dict()["forecast"] == own
    forecast = ahead([{"year": 2031, "attrition": 0.4}], org, first_year=2030, years=1)
    assert (forecast.attrition[:, 0].tolist(), forecast.costs["hiring_cost"][-1, 0]) == ([0.2, 0.4, 0.4], 7)


@pytest.mark.parametrize("years", [(2027, 2028), ("FY2027", "FY 2028")])
@pytest.mark.parametrize("kind", ["csv", "xlsx", "frame"])
def test_years_across_the_top_are_headcounts(tmp_path, years, kind):
    given = frame = pd.DataFrame([["Clerk", 110, 120], ["Engineer", None, 0]], columns=["Level", *years])
    if kind != "frame":
        (frame.to_csv if kind == "csv" else frame.to_excel)(given := tmp_path / f"posts.{kind}", index=False)
    forecast = ahead(given, years=1)
    assert (forecast.years[1], forecast.posts.tolist()) == (2027, [[100, 50], [110, 50], [120, 0], [120, 0]])


def test_all_errors_come_at_once(table, paper):
    bad = table("year,level,headcount,attrition\n1,9,5,\n2,1,5,\n2,1,6,\n3,2,-4,8\n,1,5,\n0,,7,\n")
    issues = issues_of(ahead, bad, paper)
    assert cells(issues) == [
        ("unknown_level", 2, "level"),
        ("given_twice", 4, "year"),
        ("too_low", 5, "headcount"),
        ("bare_percent", 5, "attrition"),
        ("missing_value", 6, "year"),
        ("not_a_year", 7, "year"),
        ("headcount_of_several", 7, "level"),
    ]
    assert issues[2].place == wfopt.Place(str(bad), row=5, column="headcount", level="2", year=3)


def test_each_unknown_name_is_reported_with_its_own_remedy():
    rows = [{"year": year, "level": name, "growth": 0.1} for name in ("Clark", "Enginer") for year in range(1, 5)]
    with pytest.raises(wfopt.InputError) as caught:
        ahead(rows)
    assert caught.value.problems == [
        "forecast, row 1: the model has no level 'Clark'. Did you mean 'Clerk'? Likewise in rows 2, 3, 4.",
        "forecast, row 5: the model has no level 'Enginer'. Did you mean 'Engineer'? Likewise in rows 6, 7, 8.",
    ]


def test_a_fault_under_a_year_names_its_heading(table):
    [issue] = issues_of(ahead, path := table("level,FY27,FY28\nClerk,5,-1\n"))
    assert issue.place == wfopt.Place(str(path), row=2, column="headcount", level="Clerk", year=2028, heading="FY28")
    assert str(issue) == f"{path}, row 2, column 'FY28': headcount is -1.0. Give 0 or more."


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("year,growth\n1,5%\n2028,0%\n", ("mixed_years", None, "year")),
        ("year,level,headcount,growth\n1,Clerk,5,5%\n", ("alternatives", 2, "headcount")),
        ("year,level,limits.max_external_hires\n1,Clerk,5\n", ("company_wide", 2, "limits.max_external_hires")),
        ("year,max_external_hires\n1,5\n", ("company_wide", 2, "max_external_hires")),
        ("year,atrition\n1,5%\n", ("misspelt_column", None, "atrition")),
        ("year,wage\n1,5\n", ("not_a_forecast", None, None)),
        ("level,growth\nClerk,5%\n", ("not_a_forecast", None, None)),
        ("level,2027,2027\nClerk,5,6\n", ("duplicate_column", None, "2027")),
        ("year,growth\n1.5,5%\n", ("not_whole", 2, "year")),
    ],
)
def test_bad_forecasts(table, text, cell):
    assert cells(issues_of(ahead, table(text)))[0] == cell


def test_a_models_own_forecast_is_checked_with_the_rest():
    model = ORG.to_dict() | {"forecast": [{"year": 1, "level": "Enginer", "growth": "5%"}]}
    [issue] = issues_of(wfopt.Organization.from_dict, model)
    assert (issue.place.section, issue.place.row) == ("[[forecast]]", 1)
    assert str(issue) == "model, [[forecast]] 1: the model has no level 'Enginer'. Did you mean 'Engineer'?"
