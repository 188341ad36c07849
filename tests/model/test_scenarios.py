"""Reading the scenarios of a forecast."""

import pandas as pd
import pytest
from helpers import cells, firm, issues_of, refusal

import wfopt

ORG = firm(headcount=[100], attrition=0.1, wage=50_000, temp_premium=0.8)
BRIEF = {"years": 2, "lookahead": 0, "starts": 1}
TABLE = pd.DataFrame({"Scenario": ["Up", "Down"], "Probability": ["70%", "30%"], "year": 2027, "headcount": [120, 80]})


def read(result):
    return [(each.name, each.probability, each.years.headcount[1]) for each in result.scenarios]


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.drop(columns="Probability").assign(**{"Probability (%)": [70, 30]}),
        TABLE.drop(columns="year").rename(columns={"headcount": "2027"}).assign(level=1),
    ],
    ids=["by row", "percent heading", "years across"],
)
@pytest.mark.slow
def test_layouts(table):
    assert read(wfopt.hedge(ORG, table, **BRIEF)) == [("Up", 0.7, 120), ("Down", 0.3, 80)]


@pytest.mark.slow
def test_a_sheet_for_each_scenario(tmp_path):
    with pd.ExcelWriter(tmp_path / "futures.xlsx") as book:
        pd.DataFrame({"Read me": ["Two futures"]}).to_excel(book, sheet_name="Notes", index=False)
        for name, rows in TABLE.groupby("Scenario", sort=False):
            rows.drop(columns="Scenario").to_excel(book, sheet_name=name, index=False)
    assert read(wfopt.hedge(ORG, tmp_path / "futures.xlsx", **BRIEF)) == [("Up", 0.7, 120), ("Down", 0.3, 80)]
    assert wfopt.roadmap(ORG, tmp_path / "futures.xlsx", scenario="Down", **BRIEF).years.headcount[1] == 80


def test_a_row_without_a_scenario_holds_in_all_unless_one_replaces_it():
    rows = [{"year": 1, "scenario": "A", "headcount": 90}, {"year": 1, "headcount": 110, "scenario": "all"}]
    model = ORG.to_dict() | {"forecast": [*rows, {"year": 1, "scenario": "B", "attrition": 0.2}]}
    hedge = wfopt.hedge(wfopt.Organization.from_dict(model), **BRIEF)
    assert read(hedge) == [("A", 0.5, 90), ("B", 0.5, 110)]
    assert ("assumed", None, "probability") in cells(hedge)


@pytest.mark.parametrize(
    ("table", "code", "said"),
    [
        (TABLE.assign(Probability=[0.7, 0.2]), "bad_sum", "90% (Up 70%, Down 20%)"),
        (TABLE.assign(Probability=[70, 30]), "bare_percent", "70%?"),
        (TABLE.assign(Probability=[0.7, None]), "missing_value", "'Down'"),
        (TABLE.assign(Probability=[1, 0]), "too_low", "'Down'"),
        (pd.concat([TABLE, TABLE.assign(year=2028, Probability="50%")]), "given_twice", "50% and 70%"),
        (pd.DataFrame({"scenario": range(13), "year": 1, "growth": 0.1}), "too_large", "at most 12"),
    ],
)
def test_bad_scenarios(table, code, said):
    issue = issues_of(wfopt.hedge, ORG, table)[0]
    assert issue.code == code and said in issue.message


def test_a_roadmap_of_several_scenarios_names_both_ways():
    both_ways = "roadmap --scenario NAME, or plan for all of them with hedge"
    assert both_ways in refusal(wfopt.roadmap, ORG, TABLE)
    mixed = wfopt.roadmap(ORG, TABLE.assign(year=[2027, 2028], Probability=["likely", "less so"]), **BRIEF)
    assert mixed.years.headcount.tolist() == [100, 120, 80]
    assert [both_ways in issue.remedy for issue in mixed.issues if issue.code == "mixed_scenarios"] == [True]
    assert "Did you mean 'Down'?" in refusal(wfopt.roadmap, ORG, TABLE, scenario="Dwon")


@pytest.mark.slow
def test_a_forecast_without_scenarios_has_nothing_to_hedge():
    assert any("nothing to hedge" in warning for warning in wfopt.hedge(ORG, growth=0.1, **BRIEF).warnings)
