from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import PAPER, firm, read_roadmap, refusal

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
    assert "lifts the model's own temp_wage" in str(forecast.notes[0])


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


def test_all_errors_come_at_once(cli):
    Path("bad.csv").write_text("year,level,headcount,attrition\n1,9,5,\n2,1,5,\n2,1,6,\n3,2,-4,8\n,1,5,\n0,,7,\n")
    problems = cli("roadmap", PAPER, "--forecast", "bad.csv", "--json", status=2)["problems"]
    expected = [
        "row 2: the model has no level '9'",
        "row 4: year 2 is given twice",
        "row 5: headcount is -4",
        "did you mean 8%",
        "row 6: year is missing",
        "row 7: year is 0",
        "each of 5 levels",
    ]
    assert [phrase for phrase in expected if phrase not in " ".join(problems)] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,growth\n1,5%\n2028,0%\n", "or calendar years"),
        ("year,level,headcount,growth\n1,Clerk,5,5%\n", "alternatives"),
        ("year,level,limits.max_external_hires\n1,Clerk,5\n", "whole company"),
        ("year,max_external_hires\n1,5\n", "Write limits.max_external_hires"),
        ("year,atrition\n1,5%\n", "Did you mean 'attrition'"),
        ("year,wage\n1,5\n", "not laid out as a forecast"),
        ("level,growth\nClerk,5%\n", "not laid out as a forecast"),
        ("level,2027,2027\nClerk,5,6\n", "same column"),
        ("year,growth\n1.5,5%\n", "whole number"),
    ],
)
def test_bad_forecasts(table, text, message):
    assert message in refusal(ahead, table(text))


def test_a_models_own_forecast_is_checked_with_the_rest():
    model = ORG.to_dict() | {"forecast": [{"year": 1, "level": "Enginer", "growth": "5%"}]}
    assert "[[forecast]] 1: the model has no level 'Enginer'. Did you mean" in refusal(
        wfopt.Organization.from_dict, model
    )
