"""Programs, inputs and stored files from a released version keep working."""

import json
from functools import cache

import accepted
import interface
import pandas as pd
import pytest
from helpers import DATA, slow_but

import wfopt

INTERFACES = {
    release: json.loads((DATA / name).read_text())
    for release, name in (
        ("9f520dd", "interface.json"),
        ("ac0c05c", "interface_ac0c05c.json"),
        ("099e502", "interface_099e502.json"),
    )
}
VALUES = {release: json.loads((accepted.INPUTS / f"{release}.json").read_text()) for release in INTERFACES}
STORED = DATA / "format_1"
RESULT = json.loads((STORED / "result.json").read_text())
signatures = cache(interface.signatures)


@pytest.mark.parametrize("kind", slow_but(interface.LISTS, "names", "flags", "components", "roadmap_components"))
def test_nothing_released_is_gone(kind):
    released = {name for pinned in INTERFACES.values() for name in pinned.get(kind, ())}
    assert released
    assert released - set(interface.LISTS[kind]()) == set()


@pytest.mark.parametrize("release", INTERFACES)
def test_no_flag_has_become_required(release):
    commands = {flag.split()[0] for flag in INTERFACES[release]["flags"]}
    required = {flag for flag in interface.required_flags() if flag.split()[0] in commands}
    assert required <= set(INTERFACES[release]["required_flags"])


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release, pinned in INTERFACES.items() for name in pinned["signatures"]]
)
def test_released_calls_still_fit(release, name):
    before, now = INTERFACES[release]["signatures"][name], signatures()[name]
    positional = [[p["name"] for p in side if p["kind"] == "POSITIONAL_OR_KEYWORD"] for side in (before, now)]
    assert positional[1][: len(positional[0])] == positional[0]
    old, new = ({p["name"]: p["default"] for p in side} for side in (before, now))
    assert old.keys() <= new.keys()
    optional = {key: default for key, default in old.items() if default != "required"}
    assert optional.items() <= new.items()
    assert all(old.get(key) == "required" for key, default in new.items() if default == "required")


@pytest.mark.slow
@pytest.mark.parametrize("name", accepted.READINGS)
def test_an_input_that_a_release_accepted_gives_the_same_values(name):
    found, pinned = accepted.READINGS[name](), [values[name] for values in VALUES.values() if name in values]
    assert pinned
    for values in pinned:
        assert found == {key: pytest.approx(value, rel=1e-6) for key, value in values.items()}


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


@pytest.mark.slow
@pytest.mark.parametrize("name", ["yearly_result.json", "yearly_result.xlsx", "yearly_roadmap.xlsx"])
def test_stored_files_keep_todays_staff_and_the_forecast(name):
    model = wfopt.load(STORED / "yearly.toml")
    org = wfopt.load_result(STORED / name).organization if name.endswith(".json") else wfopt.load(STORED / name)
    assert org == model
    assert "only a guess" in org.warnings[0]
    years = wfopt.roadmap(org, years=5, lookahead=2, starts=1).years
    assert list(years.year) == list(range(2026, 2032))
    assert (years.permanent[0], years.headcount[5]) == pytest.approx((153, 150 * 0.9**2))


@pytest.mark.parametrize("name", ["ac0c05c/solve", "ac0c05c/roadmap", "ac0c05c/roadmap_with_runs", "099e502/solve"])
def test_a_stored_workbook_holds_the_model_of_its_json(name):
    path = STORED / name
    assert wfopt.load(path.with_suffix(".xlsx")) == wfopt.load_result(path.with_suffix(".json")).organization


@pytest.mark.slow
@pytest.mark.parametrize("name", ["roadmap", "hedge"])
def test_a_stored_workbook_is_planned_again_on_the_same_posts_and_pay(name):
    path = STORED / "099e502" / name
    stored = wfopt.load_result(path.with_suffix(".json"))
    again = getattr(wfopt, name)(wfopt.load(path.with_suffix(".xlsx")), years=3, lookahead=1, starts=1)
    for before, now in zip(*(getattr(each, "scenarios", [each]) for each in (stored, again)), strict=True):
        columns = ["year", "headcount", "baseline_cost", "budget"]
        pd.testing.assert_frame_equal(now.years[columns], before.years[columns], rtol=1e-6)


def test_a_stored_calibration_of_a_history_solves():
    org = wfopt.load(STORED / "099e502" / "calibrated.toml")
    assert org == wfopt.load(STORED / "099e502" / "calibrated.xlsx", sheet="Model")
    assert wfopt.solve(org).cost == pytest.approx(471_200.3)


def test_a_calibration_has_the_wages_of_the_first_release_and_the_cost_of_the_second():
    org = wfopt.calibrate(STORED / "roster.csv", **interface.ROSTER_COLUMNS).organization
    first = wfopt.load(STORED / "calibrated.toml").to_frame()
    for key, tolerance in (("wage", 2e-3), ("wage_growth", 1e-2)):  # the first release fitted the leavers' pay too
        assert list(org.to_frame()[key]) == pytest.approx(list(first[key]), rel=tolerance, nan_ok=True)
    assert wfopt.solve(org).cost == pytest.approx(5_727_324.977, rel=1e-8)
