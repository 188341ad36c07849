"""Planning again from an earlier plan."""

import pytest
from helpers import codes, firm, issues_of

import wfopt

SHORT = {"years": 5, "lookahead": 3}
CUT = [{"year": 1, "growth": -0.25}, {"year": 2, "growth": 0}]


def company(**columns):
    pay = {"wage": [30, 45, 70], "wage_growth": 0.03, "layoff_cost": 15, "temp_premium": 0.2}
    return firm(headcount=[500, 150, 40], attrition=0.08, min_years=2, **pay | columns)


def work(plan):
    return sum(start.iterations for start in plan.starts)


@pytest.fixture(scope="module")
def earlier():
    return wfopt.roadmap(company(), CUT, **SHORT)


@pytest.fixture(scope="module")
def cold():
    return wfopt.roadmap(company(layoff_cost=16), CUT, **SHORT)


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_small_change_is_planned_from_the_earlier_roadmap(earlier, cold, is_stored, tmp_path):
    if is_stored:
        earlier.save(tmp_path / "earlier.json")
        earlier = wfopt.load_result(tmp_path / "earlier.json")
    warm = wfopt.roadmap(company(layoff_cost=16), CUT, start=earlier, **SHORT)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-6)
    assert len(warm.starts) == (3 if is_stored else 1)
    assert is_stored or work(warm) < work(cold) / 3


def test_a_model_that_holds_a_solution_begins_from_it():
    model = wfopt.build_roadmap(company(), CUT, **SHORT)
    first, again = wfopt.roadmap(model), wfopt.roadmap(model)
    assert again.objective == pytest.approx(first.objective, rel=1e-8)
    assert (len(first.starts), len(again.starts)) == (3, 1) and work(again) < work(first) / 3


def test_a_start_need_not_have_the_same_levels_or_years(earlier):
    other = firm(headcount=[400, 100], attrition=0.1, wage=[30, 45], wage_growth=0.02, temp_premium=0.1)
    warm, cold = (wfopt.roadmap(other, years=3, lookahead=9, start=start) for start in (earlier, None))
    assert warm.objective == pytest.approx(cold.objective, rel=1e-6)


def test_the_starts_that_are_asked_for_are_all_made(earlier):
    assert len(wfopt.roadmap(company(), CUT, start=earlier, starts=2, **SHORT).starts) == 2


def test_a_start_is_a_roadmap():
    assert codes(issues_of(wfopt.roadmap, company(), start="earlier.json")) == ["bad_option"]
