"""Every output of a roadmap, and every error in planning one, names its scenario."""

import io
import json

import openpyxl
import pandas as pd
import pytest
from helpers import firm

import wfopt
from wfopt._roadmap import hedge as together
from wfopt._simulation.yearly_check import YearlyCheck

ORG = firm(headcount=[100, 20], wage=[100, 200], attrition=0.1)
QUICK = {"years": 2, "lookahead": 0, "starts": 1}
FUTURES = [{"scenario": "Calm", "year": 1, "growth": 0}, {"scenario": "Deeper cut", "year": 1, "growth": -0.02}]


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.slow
def test_every_output_names_the_scenario_as_the_forecast_spells_it(tmp_path, is_stored):
    plan = wfopt.roadmap(ORG, FUTURES, scenario="deeper CUT", runs=5, **QUICK)
    if is_stored:
        plan.save(tmp_path / "plan.json")
        plan = wfopt.load_result(tmp_path / "plan.json")
    assert plan.scenario == json.loads(plan._render(".json"))["scenario"] == "Deeper cut"
    assert repr(plan).startswith("Business as usual under 'Deeper cut' takes")
    assert "Deeper cut" in plan._repr_html_()
    assert "Deeper cut" in plan._render(".html").decode().partition("<h1>")[2].partition("</h1>")[0]
    assert "Deeper cut" in plan._render(".svg").decode()
    assert ("scenario", "Deeper cut") in openpyxl.load_workbook(io.BytesIO(plan._render(".xlsx")))["About"].values
    table = pd.read_csv(io.BytesIO(plan._render(".csv")))
    assert (list(table), set(table.scenario)) == ([*plan.levels, "scenario"], {"Deeper cut"})


def test_an_only_scenario_is_named_unasked_and_no_other_is_made_up():
    assert wfopt.roadmap(ORG, FUTURES[1:], **QUICK).scenario == "Deeper cut"
    plain = wfopt.roadmap(ORG, **QUICK)
    assert plain.to_dict()["scenario"] is None
    assert "scenario" not in repr(plain) + plain._render(".csv").decode()


@pytest.mark.parametrize("limit", [{"limits.max_external_hires": 0}, {"limits.budget": 10}])
@pytest.mark.slow
def test_an_infeasible_scenario_is_named(limit):
    with pytest.raises(wfopt.InfeasibleError, match=r"^Scenario 'Calm': "):
        wfopt.roadmap(ORG, [FUTURES[0] | limit, FUTURES[1]], scenario="Calm", **QUICK)
    model = wfopt.build_roadmap(ORG, [FUTURES[0] | limit], years=2, lookahead=0)
    with pytest.raises(wfopt.InfeasibleError, match=r"^Scenario 'Calm': "):
        wfopt.roadmap(model, starts=1)


def fail_where_posts_fall(monkeypatch):
    start = YearlyCheck.__init__

    def spoilt(self, forecast, *arguments):
        start(self, forecast, *arguments)
        if forecast.posts[-1].sum() < 120:
            self.wrong_staff = lambda: ["the staff differ"]

    monkeypatch.setattr(YearlyCheck, "__init__", spoilt)


@pytest.mark.slow
def test_a_failed_check_names_its_scenario(monkeypatch):
    fail_where_posts_fall(monkeypatch)
    with pytest.raises(wfopt.SolverError, match=r"^Scenario 'Deeper cut': The simulator"):
        wfopt.roadmap(ORG, FUTURES, scenario="Deeper cut", **QUICK)
    with pytest.raises(wfopt.SolverError, match=r"^Scenario 'Deeper cut', planned alone: The simulator"):
        wfopt.hedge(ORG, FUTURES, jobs=1, **QUICK)


@pytest.mark.slow
def test_a_failed_check_of_the_hedge_itself_names_its_scenario(monkeypatch):
    find = together._together

    def spoilt(*arguments):
        fail_where_posts_fall(monkeypatch)
        return find(*arguments)

    monkeypatch.setattr(together, "_together", spoilt)
    with pytest.raises(wfopt.SolverError, match=r"^Scenario 'Deeper cut': The simulator"):
        wfopt.hedge(ORG, FUTURES, jobs=1, **QUICK)
