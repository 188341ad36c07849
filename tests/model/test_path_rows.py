"""Paths survive every round trip, and stop with their row if they are wrong."""

import pandas as pd
import pytest
from helpers import MODELS, cells, codes, firm, issues_of, path, refusal, two_units

import wfopt

BANK = wfopt.load(MODELS / "two_tracks.toml")
ACROSS = path("A/1", "B/2", cost=4000, max_share="5%")


@pytest.mark.slow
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
    assert "Rename" in refusal(model, ("A/B", "C"), ("A", "B/C"), ("X", "Y"), source="A/B/C", target="Y")
    assert "Write it like 'A/1'" in refusal(two_units, path(1, "B/2"))
    ladder = firm(headcount=[30, 20, 10], attrition=0.1, wage=100).to_dict() | {"paths": [path(1, 3)]}
    assert wfopt.Organization.from_dict(ladder).to_dict()["paths"] == [path("1", "3")]


@pytest.mark.parametrize(
    ("second", "code", "column", "said"),
    [
        (path("A/1", "B/3"), "unknown_level", "to", "Did you mean 'B/"),
        (path("A/2", "A/2"), "path_to_itself", "to", "'A/2'"),
        (path("A/1", "B/2", kind="redeployment"), "given_twice", "from", "first at model, [[paths]] 1"),
        (path("B/2", "A/1"), "circle", "to", "B/2 → A/1"),
        (path("A/2", "A/1"), "circle", "to", "A/2 → A/1"),
        (path("B/1", "B/2", usual_share="50%"), "bad_sum", "usual_share", "110%"),
        (path("A/2", "B/1", kind="transfer"), "unknown_kind", "kind", "promotion, redeployment"),
        (path("A/1", "A/2", kind="redeployment"), "step_as_redeployment", "kind", ""),
        (path("A/2", "B/1", kind="redeployment", usual_share=0.1), "misplaced_key", "usual_share", ""),
        (path("A/2", "B/2", cost=-1), "too_low", "cost", "-1"),
        (path("A/2", "B/2", max_peple=1), "unknown_key", "max_peple", "'max_people'"),
        ({"from": "A/2"}, "missing_value", "to", ""),
    ],
)
def test_a_wrong_path_stops_with_its_row(second, code, column, said):
    [issue] = issues_of(two_units, path("A/1", "B/2", usual_share="60%"), second)
    assert cells([issue]) == [(code, 2, column)]
    assert str(issue).startswith("model, [[paths]] 2: ") and said in str(issue)


def test_there_is_a_limit_on_the_number_of_paths():
    assert "100,001 paths is past the limit of 100,000" in refusal(two_units, *[ACROSS] * 100_001)


def test_odd_pay_on_a_path_is_warned_of():
    circle = two_units(path("A/1", "B/1", kind="redeployment"), path("B/1", "A/1", kind="redeployment"))
    assert not circle.warnings
    [cut] = two_units(path("A/2", "B/1")).issues
    assert (cut.code, cut.place.unit, cut.place.level) == ("pay_cut", "A", "2") and "to 'B/1'" in cut.message
    assert codes(two_units(path("A/1", "B/2", kind="redeployment"))) == ["upward_redeployment"]


@pytest.mark.parametrize(
    ("row", "cell"),
    [
        (path("A/2", "B/1", cost=1), ("unknown_path", 1, "to")),
        (path("A/1", "B/2", attrition=0.2), ("misplaced_key", 1, "attrition")),
        ({"max_people": 3}, ("missing_value", 1, "from")),
    ],
)
def test_a_wrong_row_of_a_forecast_stops(row, cell):
    assert cells(issues_of(two_units, ACROSS, forecast=[{"year": 1} | row]))[0] == cell


def test_an_older_forecasts_from_to_and_cost_are_ignored_with_a_warning():
    older = pd.DataFrame({"year": [1], "growth": ["2%"], "From": ["2027-01-01"], "To": ["2027-12-31"], "Cost": [9]})
    plan = wfopt.roadmap(two_units(), older, years=1, lookahead=0, starts=1)
    assert plan.years.headcount[1] == pytest.approx(1900 * 1.02)
    assert [issue.place.column for issue in plan.issues if issue.code == "ignored_column"] == ["From", "To", "Cost"]
