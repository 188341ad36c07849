"""An ordinary model always gets its plan."""

import pytest
from helpers import DATA, slow_but
from ordinary import planned
from rules import by_level

import wfopt

CASES = DATA / "cases"


@pytest.mark.parametrize(("level", "at"), [("B", 1), ("A", 0)])
def test_a_level_closes(level, at):
    org = wfopt.load(CASES / "top_level_closes.csv")
    plan = wfopt.roadmap(org, [{"year": 2, "level": level, "headcount": 0}], years=4, lookahead=4)
    assert plan.verification.passed
    assert by_level(plan, "permanent")[3:, at].max() < 0.01 and by_level(plan, "cost")[4, at] < 100


@pytest.mark.slow
def test_a_level_closes_in_one_scenario_of_a_hedge():
    futures = [
        {"scenario": "Stays", "year": 1, "growth": 0},
        {"scenario": "Closes", "year": 2, "level": "B", "headcount": 0},
    ]
    hedge = wfopt.hedge(wfopt.load(CASES / "top_level_closes.csv"), futures, years=4, lookahead=4)
    assert [each.verification.passed for each in hedge.scenarios] == [True, True]


@pytest.mark.slow
def test_a_hedge_through_a_freeze_takes_few_iterations():
    hedge = wfopt.hedge(wfopt.load(CASES / "slow_hedge.csv"), CASES / "slow_hedge_forecast.csv", years=3, lookahead=5)
    assert max(start.iterations for start in hedge.starts) < 300
    assert "not found" not in set(hedge.regrets.outcome)


@pytest.mark.parametrize("seed", slow_but(range(1, 25), 1, 2, 3))
def test_a_drawn_model_gets_a_plan_or_a_proof_that_it_has_none(seed):
    try:
        result = planned(seed)
    except wfopt.InfeasibleError as error:
        assert error.proved
    else:
        assert all(each.verification.passed for each in getattr(result, "scenarios", [result]))


@pytest.mark.parametrize("seed", slow_but([93, 172, 255], 255))
def test_the_last_few_people_of_a_level_that_closes_are_costed_rightly(seed):
    """The pool empties within a moment of the simulator's, and must take all its seniority pay with it."""
    result = planned(seed)
    assert all(each.verification.passed for each in getattr(result, "scenarios", [result]))
