"""A roadmap gives the reference plans and the closed forms, and explains a request that has no plan."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import MODELS, ROADMAPS, firm, roadmap_case, slow_but
from rules import broken_rules

import wfopt
from wfopt._roadmap import solving

SHORT = {"years": 5, "lookahead": 3, "starts": 1}
FREEZE = [{"year": 1, "limits.max_external_hires": 0}, {"year": 3, "limits.max_external_hires": "none"}]


def words(result):
    return " ".join(repr(result).split())


def by_year(plan, column):
    return plan.levels.pivot(index="year", columns="level", values=column)


@pytest.mark.parametrize("name", slow_but(ROADMAPS, "flat-06", "freeze-07", "growth-24"))
def test_reference_roadmaps(name):
    org, options = roadmap_case(name)
    plan = wfopt.roadmap(org, starts=1, **options)
    # The reference is a good plan, not an optimum, so one that keeps the rules may be cheaper.
    assert plan.discounted_cost / ROADMAPS[name]["discounted_cost"] < 1.003
    assert broken_rules(plan) == []
    assert plan.verification.passed
    assert plan.verification.cost == pytest.approx(plan.discounted_cost, rel=1e-3)
    assert plan.levels.headcount.to_numpy() == pytest.approx(np.transpose(ROADMAPS[name]["posts"]).ravel())


@pytest.mark.slow
def test_a_long_undiscounted_roadmap_passes_through_the_steady_optimum(paper):
    plan = wfopt.roadmap(paper, years=150, lookahead=0, discount_rate=0, starts=1)
    assert plan.years.cost[60:91].mean() == pytest.approx(wfopt.solve(paper).cost, rel=5e-4)


@pytest.mark.slow
def test_the_lookahead_is_long_enough(paper):
    usual, doubled = (wfopt.roadmap(paper, lookahead=years, starts=1).years.cost[1:6].sum() for years in (20, 40))
    assert usual == pytest.approx(doubled, rel=3e-3)


def test_flat_wages_are_certified_and_match_a_closed_form():
    org = firm(headcount=[100], attrition=0.1, wage=10, hiring_cost=3, temp_wage=50)
    plan = wfopt.roadmap(org, growth="10%", years=2, lookahead=0, discount_rate=0)
    hires = [(posts - earlier * np.exp(-0.1)) * 0.1 / -np.expm1(-0.1) for earlier, posts in ((100, 110), (110, 121))]
    mean_staff = [(hired - 10 * 1.1**year) / 0.1 for year, hired in enumerate(hires)]
    assert (plan.status, plan.is_baseline) == ("optimal", True)
    assert list(plan.years.external_hires[1:]) == pytest.approx(hires)
    assert plan.discounted_cost == pytest.approx(10 * sum(mean_staff) + 3 * sum(hires))
    assert plan.lower_bound <= plan.discounted_cost <= plan.lower_bound * (1 + 1e-6)


@pytest.mark.slow
def test_every_kind_of_staff_and_limit_in_several_units(company):
    plan = wfopt.roadmap(company.override({"floater_wage": 30_000}, level="Associate"), growth="5%", **SHORT)
    years, levels = plan.years, plan.levels
    assert (years.floaters / years.headcount).max() == pytest.approx(0.1)
    assert (levels.permanent / levels.headcount).min() >= 0.5 - 1e-9
    filled = levels.permanent + levels.floaters + levels.temporary + levels.vacant - levels.surplus
    assert list(filled) == pytest.approx(list(levels.headcount))
    assert "max_floater_share" in {price.constraint for price in plan.shadow_prices}


def test_a_cap_that_today_breaks_is_met_as_fast_as_attrition_allows():
    org = firm(headcount=[100], attrition=0.2, wage=10, temp_premium=0.5, max_permanent=0.5)
    plan = wfopt.roadmap(org, **SHORT)
    assert list(plan.years.permanent) == pytest.approx(np.maximum(100 * np.exp(-0.2 * np.arange(6)), 50), rel=1e-5)
    assert not plan.baseline_breaks


def test_a_new_level_has_nobody_to_promote_at_first(paper):
    today = pd.DataFrame({"level": [1, 3, 4, 5], "years_in_level": 6, "people": [5500, 3800, 1800, 500]})
    plan = wfopt.roadmap(paper, initial=today, **SHORT)
    assert not by_year(plan, "promotions")["2"].any()
    assert plan.years.temporary[0] == 5200
    assert "no row for level '2'" in words(plan)


def test_a_freeze_without_a_way_to_fill_posts_is_explained(paper):
    org = paper.override({"temp_premium": None})
    with pytest.raises(wfopt.InfeasibleError, match="give a vacancy_cost") as caught:
        wfopt.roadmap(org, FREEZE, first_year=2027, **SHORT)
    assert {(entry["constraint"], entry["year"] <= 2028) for entry in caught.value.conflict} == {
        ("max_external_hires", True),
        ("vacancy_cost", True),
    }
    assert re.search(r"level '\d' in 202[78]", str(caught.value))
    for change in caught.value.remedy:
        org = org.override({change["constraint"]: 200}, level=change["level"])
    assert wfopt.roadmap(org, FREEZE, **SHORT).years.vacant[2] > 2000


@pytest.mark.parametrize("function", ["roadmap", "hedge"])
def test_progress_is_one_fraction_that_never_falls(function):
    org, told = firm(headcount=[200, 50], attrition=0.1, wage=[30, 50], wage_growth=0.02, layoff_cost=5), []
    getattr(wfopt, function)(org, growth="-20%", years=2, lookahead=0, runs=5, progress=lambda *news: told.append(news))
    done, totals, stages = zip(*told, strict=True)
    assert (list(done), set(totals)) == (sorted(done), {100})
    assert done[0] == 0 < done[-1] <= 100
    assert len(set(stages)) > 1


@pytest.mark.slow
def test_today_in_the_model_is_where_the_transition_starts():
    org = wfopt.load(MODELS / "shrinking.toml")
    payroll = sum(
        people * row["pay_scale"][min(year, 5)]
        for row in org.to_dict()["levels"]
        for year, people in enumerate(row["today"])
    )
    assert wfopt.roadmap(org, **SHORT).years.cost[0] == pytest.approx(payroll)
    path = wfopt.transition(org.override({"headcount": 100}, level="Manager"))
    assert path.years.permanent[0] == 2170
    assert path.years.baseline_cost.iloc[-1] == pytest.approx(wfopt.solve(path.organization).baseline_cost, rel=1e-3)
    assert wfopt.solve(org).cost == pytest.approx(wfopt.solve(org.override({"today": None, "layoff_cost": None})).cost)


def test_solve_calls_its_saving_long_run_and_says_when_it_pays_back(paper):
    shown = words(wfopt.solve(paper))
    assert all(phrase in shown for phrase in ("Saving: a long-run", "pays back in year 55", "wfopt roadmap"))


@pytest.mark.parametrize("rate", [5, 50])
@pytest.mark.parametrize("min_years", [3, 2.4])
def test_the_rate_cap_holds_through_a_year_after_attrition_falls(rate, min_years):
    """The pool then sags between the year's ends, where the simulator looks too."""
    org = firm(headcount=[100, 900], attrition=0.35, wage=[30, 40], min_years=min_years, max_promotion_rate=rate)
    plan = wfopt.roadmap(org, [{"year": 2, "attrition": 0.08}], **SHORT)
    assert plan.verification.passed
    juniors = plan.levels.query("level == '1' and year > 1")
    assert (juniors.promotions > rate * juniors.ready / 3).any()


def test_a_plan_that_passes_the_check_is_kept_if_finer_steps_cannot_be_solved(monkeypatch):
    solve = solving.solve_within_budget

    def only_in_whole_years(problem, *arguments):
        if problem.parts[0].horizon.steps > 1:
            raise wfopt.SolverError("IPOPT failed")
        return solve(problem, *arguments)

    monkeypatch.setattr(solving, "solve_within_budget", only_in_whole_years)
    monkeypatch.setattr(solving, "COARSE", -1)
    plan = wfopt.roadmap(firm(headcount=[100], attrition=0.1, wage=100), years=2, lookahead=0)
    assert plan.verification.passed and plan.settings["steps_a_year"] == 1
