"""Programs and files from a released version keep working."""

import json

import interface
import pandas as pd
import pytest
from helpers import DATA

import wfopt

RELEASED = json.loads((DATA / "interface.json").read_text())
STORED = DATA / "format_1"
RESULT = json.loads((STORED / "result.json").read_text())
# A model has the columns that it uses. Calibrated pay stops rising where the data ends, which takes a pay_scale.
DEPEND_ON_THE_DATA = {"calibrate.organization.levels.wage", "calibrate.organization.levels.wage_growth"}


@pytest.mark.parametrize("kind", interface.LISTS)
def test_nothing_released_is_gone(kind):
    assert set(RELEASED[kind]) - DEPEND_ON_THE_DATA - set(interface.LISTS[kind]()) == set()


def test_no_flag_has_become_required():
    commands = {flag.split()[0] for flag in RELEASED["flags"]}
    required = {flag for flag in interface.required_flags() if flag.split()[0] in commands}
    assert required <= set(RELEASED["required_flags"])


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_released_calls_still_fit(name):
    before, now = RELEASED["signatures"][name], interface.signatures()[name]
    positional = [[p["name"] for p in side if p["kind"] == "POSITIONAL_OR_KEYWORD"] for side in (before, now)]
    assert positional[1][: len(positional[0])] == positional[0]
    old, new = ({p["name"]: p["default"] for p in side} for side in (before, now))
    assert old.keys() <= new.keys()
    optional = {key: default for key, default in old.items() if default != "required"}
    assert optional.items() <= new.items()
    assert all(old.get(key) == "required" for key, default in new.items() if default == "required")


def test_a_stored_workbook_holds_the_model_and_the_plan():
    org = wfopt.load(STORED / "result.xlsx")
    pd.testing.assert_frame_equal(org.to_frame(), wfopt.load(STORED / "model.toml").to_frame())
    assert wfopt.solve(org).cost == pytest.approx(RESULT["cost"], rel=1e-8)


@pytest.mark.parametrize("name", ["plan.csv", "result.xlsx", "result.json"])
def test_a_stored_plan_is_evaluated(name):
    found = wfopt.evaluate(wfopt.load(STORED / "model.toml"), STORED / name)
    assert found.feasible
    assert found.cost == pytest.approx(RESULT["cost"], rel=1e-8)


@pytest.mark.parametrize("name", ["starter.xlsx", "starter.csv"])
def test_a_stored_starter_solves(name):
    assert wfopt.solve(wfopt.load(STORED / name)).cost == pytest.approx(41_492_868)


@pytest.mark.parametrize(("name", "sheet"), [("calibrated.toml", None), ("calibrated.xlsx", "Model")])
def test_a_stored_calibration_solves(name, sheet):
    org = wfopt.load(STORED / name, sheet=sheet)
    assert list(org.to_frame().headcount) == [82, 55]
    assert wfopt.solve(org).cost == pytest.approx(5_798_350)


@pytest.mark.parametrize("name", ["yearly_result.json", "yearly_result.xlsx", "yearly_roadmap.xlsx"])
def test_stored_files_keep_todays_staff_and_the_forecast(name):
    model = wfopt.load(STORED / "yearly.toml")
    org = wfopt.load_result(STORED / name).organization if name.endswith(".json") else wfopt.load(STORED / name)
    assert org == model
    assert "only a guess" in org.warnings[0]
    years = wfopt.roadmap(org, years=5, lookahead=2, starts=1).years
    assert list(years.year) == list(range(2026, 2032))
    assert (years.permanent[0], years.headcount[5]) == pytest.approx((153, 150 * 0.9**2))
