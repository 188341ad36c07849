import sys

import pytest
from helpers import codes

import wfopt
from wfopt._core import workers
from wfopt._solver import multistart

needs_forks = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(scope="module")
def large():
    rows = [
        {"unit": f"U{unit}", "level": level, "headcount": 900 / level + unit, "wage": 30 * 1.3**level}
        for unit in range(100)
        for level in range(1, 6)
    ]
    defaults = {"attrition": 0.08, "min_years": 3, "wage_growth": 0.04, "temp_premium": 0.2}
    return wfopt.Organization.from_dict({"defaults": defaults, "levels": rows})


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(workers, "_usable_cores", lambda: 2)


@pytest.mark.slow
def test_a_large_model_stops_at_its_first_proof_and_says_so(large):
    unasked, asked = wfopt.solve(large), wfopt.solve(large, starts=4)
    assert (unasked.status, len(unasked.starts), len(asked.starts)) == ("optimal", 1, 4)
    assert unasked.cost == pytest.approx(asked.cost, rel=1e-9)
    assert (codes(unasked), codes(asked)) == (["stopped_early"], [])


@pytest.mark.slow
def test_the_command_does_so_unless_starts_are_given(large, cli):
    large.to_frame().to_csv("large.csv", index=False)
    assert len(cli("solve", "large.csv", "--json")["starts"]) == 1
    assert len(cli("solve", "large.csv", "--json", "--starts", 4)["starts"]) == 4


@pytest.mark.slow
def test_small_and_nonconvex_models_keep_four(large, paper):
    model = wfopt.build_model(large)
    model.total_cost.expr = model.cost - model.permanent_share["U0", "1"] ** 2
    assert len(wfopt.solve(model).starts) == len(wfopt.solve(paper).starts) == 4


@needs_forks
def test_starts_side_by_side_give_the_same_result(company, monkeypatch, two_cores):
    in_turn, told = wfopt.solve(company).to_dict(), []
    monkeypatch.setattr(multistart, "_CONVEX_SIDE_BY_SIDE_FROM", 0)
    assert wfopt.solve(company, progress=lambda *report: told.append(report[2])).to_dict() == in_turn
    assert "starts side by side" in told and not any("iteration" in text for text in told)
