"""Business as usual: what it costs, which limits it breaks, and when it is the advice."""

import pytest
from helpers import case

import wfopt

SHORT = {"years": 5, "lookahead": 3, "starts": 1}


@pytest.mark.slow
def test_without_temporary_staff_it_stays_at_business_as_usual(paper):
    plan = wfopt.roadmap(paper.override({"temp_premium": None}))
    assert list(plan.years.cost) == pytest.approx([1_150_323.84] * 11, rel=1e-5)
    assert list(plan.years.external_hires[1:]) == pytest.approx([1404] * 10, rel=1e-3)
    assert repr(plan).startswith("Business as usual spends 2.39 billion USD a year in year 10, as today")
    assert (plan.status, len(plan.starts)) == ("local", 3)
    assert plan.start_spread < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("name", ["extended-043", "extended-055", "extended-083"])
def test_a_steady_today_costs_the_steady_baseline(name):
    org = case(name).override({"vacancy_cost": 1e9, "hiring_cost": None})
    assert wfopt.roadmap(org, **SHORT).years.cost[0] == pytest.approx(wfopt.solve(org).baseline_cost)


@pytest.mark.slow
def test_a_baseline_that_breaks_a_limit_says_so(paper):
    plan = wfopt.roadmap(paper.override({"max_wait": 1.5}), **SHORT)
    assert any("max_wait at level '3' in years 1-8" in name for name in plan.baseline_breaks)
    assert "and business as usual would break one" in " ".join(repr(plan).split())
    assert not plan.is_baseline


def test_business_as_usual_is_the_roadmap_where_it_is_cheaper(paper):
    """So much steadiness buys smooth hiring dearly."""
    org, jump = paper.override({"temp_premium": 0.9}), [{"year": 3, "growth": 0.2}, {"year": 4, "growth": 0}]
    plan = wfopt.roadmap(org, jump, steadiness=1000, **SHORT)
    assert plan.is_baseline
    assert plan.starts[0].cost > plan.discounted_cost_with_lookahead == plan.baseline_discounted_cost_with_lookahead
