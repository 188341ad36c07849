"""Paths are read from every kind of source, survive every round trip, and stop with their row if they are wrong."""

import pandas as pd
import pytest
from helpers import DATA, MODELS, firm, path, refusal, two_units

import wfopt

BANK = wfopt.load(MODELS / "two_tracks.toml")
ACROSS = path("A/1", "B/2", cost=4000, max_share="5%")


def test_every_source_gives_the_same_model(tmp_path, cli):
    org = two_units(ACROSS, path("A/2", "B/1", kind="Redeployment", max_people=10))
    table = pd.DataFrame(org.to_dict()["paths"])
    org.to_frame().to_csv(tmp_path / "levels.csv", index=False)
    table.to_csv(tmp_path / "paths.csv", index=False)
    with pd.ExcelWriter(tmp_path / "model.xlsx") as book:
        org.to_frame().to_excel(book, sheet_name="Levels", index=False)
        table.rename(columns=str.title).to_excel(book, sheet_name="paths", index=False)
    (tmp_path / "model.toml").write_text('table = "levels.csv"\npaths = "paths.csv"')
    assert wfopt.Organization.from_dict(org.to_dict()) == org != two_units()
    assert wfopt.Organization.from_dict(org.to_dict() | {"paths": table}) == org
    assert wfopt.Organization.from_frame(org.to_frame(), paths=table) == org
    assert wfopt.load(tmp_path / "levels.csv", paths=tmp_path / "paths.csv") == org
    assert wfopt.load(tmp_path / "model.xlsx") == wfopt.load(tmp_path / "model.toml") == org
    assert cli("solve", "levels.csv", "--paths", "paths.csv", "--json")["organization"] == org.to_dict()
    assert "input" in cli("solve", "levels.csv", "--paths", "paths.csv", "--out", "paths.csv", status=2).stderr


def test_paths_survive_overrides_and_saved_results(tmp_path):
    result = wfopt.solve(BANK.override({"attrition": "x1.1"}), starts=1)
    for suffix in ("json", "xlsx"):
        result.save(tmp_path / f"plan.{suffix}")
    stored = wfopt.load_result(tmp_path / "plan.json")
    assert stored.organization._paths == wfopt.load(tmp_path / "plan.xlsx")._paths == BANK._paths
    assert stored.to_dict() == result.to_dict()


def test_a_name_may_hold_a_slash_or_stand_alone():
    def model(*levels, **given):
        rows = [{"unit": unit, "level": level} for unit, level in levels]
        defaults = {"headcount": 10, "attrition": 0.1, "wage": 100}
        return wfopt.Organization.from_dict({"defaults": defaults, "levels": rows, "paths": [path(**given)]})

    slashes = model(("R/D", "Lab"), ("Ops", "Nurse/Midwife"), source="r/d / lab", target="Nurse/Midwife")
    assert slashes.to_dict()["paths"] == [path("R/D/Lab", "Ops/Nurse/Midwife")]
    assert "Rename one of them" in refusal(model, ("A/B", "C"), ("A", "B/C"), ("X", "Y"), source="A/B/C", target="Y")
    assert "Write it like 'A/1'" in refusal(two_units, path(1, "B/2"))
    ladder = firm(headcount=[30, 20, 10], attrition=0.1, wage=100).to_dict() | {"paths": [path(1, 3)]}
    assert wfopt.Organization.from_dict(ladder).to_dict()["paths"] == [path("1", "3")]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (path("A/1", "B/3"), "to is 'B/3', but the model has no such level. Did you mean 'B/"),
        (path("A/2", "A/2"), "from 'A/2' to itself"),
        (path("A/1", "B/2", kind="redeployment"), "given twice, first at model, [[paths]] 1"),
        (path("B/2", "A/1"), "promotions go round in a circle: "),
        (path("A/2", "A/1"), "circle: A/"),
        (path("B/1", "B/2", usual_share="50%"), "into 'B/2' adds up to 110%"),
        (path("A/2", "B/1", kind="transfer"), "kind is 'transfer'. Use one of: promotion, redeployment"),
        (path("A/1", "A/2", kind="redeployment"), "a step of the unit's ladder"),
        (path("A/2", "B/1", kind="redeployment", usual_share=0.1), "redeploys nobody"),
        (path("A/2", "B/2", cost=-1), "cost is -1"),
        (path("A/2", "B/2", max_peple=1), "Did you mean 'max_people'"),
        ({"from": "A/2"}, "to is missing"),
    ],
)
def test_a_wrong_path_stops_with_its_row(second, message):
    text = refusal(two_units, path("A/1", "B/2", usual_share="60%"), second)
    assert text.startswith("model, [[paths]] 2: ") and message in text


def test_there_is_a_limit_on_the_number_of_paths():
    assert "100,001 paths is past the limit of 100,000" in refusal(two_units, *[ACROSS] * 100_001)


def test_odd_pay_on_a_path_is_warned_of():
    circle = two_units(path("A/1", "B/1", kind="redeployment"), path("B/1", "A/1", kind="redeployment"))
    assert not circle.warnings
    assert "pay cut: on the path from 'A/2' to 'B/1'" in two_units(path("A/2", "B/1")).warnings[0]
    assert "skips min_years" in two_units(path("A/1", "B/2", kind="redeployment")).warnings[0]


@pytest.mark.parametrize("sheet", [{"From": ["London"], "To": ["Leeds"]}, {"Folder": ["C:/HR"]}])
def test_an_older_workbooks_sheet_of_other_paths_is_ignored_with_a_warning(tmp_path, sheet):
    with pd.ExcelWriter(tmp_path / "model.xlsx") as book:
        two_units().to_frame().to_excel(book, sheet_name="Levels", index=False)
        pd.DataFrame(sheet).to_excel(book, sheet_name="Paths", index=False)
    org = wfopt.load(tmp_path / "model.xlsx")
    assert org == two_units() and "ignored sheet 'Paths'" in org.warnings[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (path("A/2", "B/1", cost=1), "the model has no path from 'A/2' to 'B/1'"),
        (path("A/1", "B/2", attrition=0.2), "Give attrition in a row of its own"),
        ({"max_people": 3}, "from is missing"),
    ],
)
def test_a_wrong_row_of_a_forecast_stops(row, message):
    assert message in refusal(two_units, ACROSS, forecast=[{"year": 1} | row])


def test_an_older_forecasts_from_to_and_cost_are_ignored_with_a_warning():
    older = pd.DataFrame({"year": [1], "growth": ["2%"], "From": ["2027-01-01"], "To": ["2027-12-31"], "Cost": [9]})
    plan = wfopt.roadmap(two_units(), older, years=1, lookahead=0, starts=1)
    assert plan.years.headcount[1] == pytest.approx(1900 * 1.02)
    assert sum("ignored column" in warning for warning in plan.warnings) == 3


def test_a_column_that_resembles_a_newer_one_is_still_read_past(tmp_path):
    (tmp_path / "paths.csv").write_text("from,to,max_arrivals\n1,3,7\n")
    org = wfopt.load(DATA / "accepted" / "levels.csv", paths=tmp_path / "paths.csv")
    assert org.to_dict()["paths"] == [{"from": "1", "to": "3"}]
    assert "max_arrivals" in org.warnings[0]
