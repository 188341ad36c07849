import re

import cohorts
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from helpers import MODELS, ROADMAPS, case, firm, refusal, roadmap_case
from rules import broken_rules

import wfopt

SHORT = {"years": 5, "lookahead": 3, "starts": 1}
FREEZE = [{"year": 1, "limits.max_external_hires": 0}, {"year": 3, "limits.max_external_hires": "none"}]


def words(result):
    return " ".join(repr(result).split())


def by_year(plan, column):
    return plan.levels.pivot(index="year", columns="level", values=column)


@pytest.mark.parametrize("name", ROADMAPS)
def test_reference_roadmaps(name):
    org, options = roadmap_case(name)
    plan = wfopt.roadmap(org, starts=1, **options)
    # The reference is a good plan, not an optimum, so one that keeps the rules may be cheaper.
    assert plan.discounted_cost / ROADMAPS[name]["discounted_cost"] < 1.003
    assert broken_rules(plan) == []
    assert plan.verification.passed
    assert plan.verification.cost == pytest.approx(plan.discounted_cost, rel=1e-3)
    assert plan.levels.headcount.to_numpy() == pytest.approx(np.transpose(ROADMAPS[name]["posts"]).ravel())


def test_a_long_undiscounted_roadmap_passes_through_the_steady_optimum(paper):
    plan = wfopt.roadmap(paper, years=150, lookahead=0, discount_rate=0, starts=1)
    assert plan.years.cost[60:91].mean() == pytest.approx(wfopt.solve(paper).cost, rel=5e-4)


def test_without_temporary_staff_it_stays_at_business_as_usual(paper):
    plan = wfopt.roadmap(paper.override({"temp_premium": None}))
    assert list(plan.years.cost) == pytest.approx([1_150_323.84] * 11, rel=1e-5)
    assert list(plan.years.external_hires[1:]) == pytest.approx([1404] * 10, rel=1e-3)
    assert repr(plan).startswith("Business as usual is as good")
    assert (plan.status, len(plan.starts)) == ("local", 3)
    assert plan.start_spread < 1e-6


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


@pytest.mark.parametrize(
    "pay", [{"wage": [30, 50], "wage_growth": 0.05}, {"pay_scale": [(30, 33, 37, 40, 48), (50, 60)]}]
)
@pytest.mark.parametrize("min_years", [0, 1.7])
def test_costs_match_a_replay_of_cohorts(pay, min_years):
    """Today's people sit at a few exact seniorities, attrition dips below wage growth, and posts are halved."""
    org = firm(headcount=[200, 80], attrition=0.1, min_years=min_years, layoff_cost=2, vacancy_cost=90, **pay)
    today = pd.DataFrame({"level": [1, 1, 1, 2], "years_in_level": [0.3, 1, 9.5, 0.6], "people": [90, 80, 50, 60]})
    forecast = [{"year": 2, "attrition": 0.02}, {"year": 3, "growth": -0.5}, {"year": 4, "growth": 0, "attrition": 0.4}]
    plan = wfopt.roadmap(org, forecast, initial=today, **SHORT)
    assert plan.years.layoffs.sum() > 50
    flows = {name: by_year(plan, name).to_numpy()[1:].T for name in plan.levels.columns[3:]}
    vacant, cost = by_year(plan, "vacant").sum(axis=1).to_numpy(), 2 * flows["layoffs"].sum(axis=0)
    for at, row in enumerate(org.to_dict()["levels"]):
        arrivals = flows["external_hires"][at] + at * flows["promotions"][0]
        years = zip([0.1, 0.02, 0.02, 0.4, 0.4], arrivals, flows["promotions"][at] + flows["layoffs"][at], strict=True)
        own = today[today.level == at + 1]
        payroll, staff = cohorts.payrolls(row, own.years_in_level, own.people, years)
        assert staff == pytest.approx(flows["permanent"][at], rel=1e-4)
        cost = cost + payroll
    assert list(plan.years.cost[1:]) == pytest.approx(cost + 45 * (vacant[1:] + vacant[:-1]), rel=1e-3)


@pytest.mark.parametrize("name", ["extended-043", "extended-055", "extended-083"])
def test_a_steady_today_costs_the_steady_baseline(name):
    org = case(name).override({"vacancy_cost": 1e9, "hiring_cost": None})
    assert wfopt.roadmap(org, **SHORT).years.cost[0] == pytest.approx(wfopt.solve(org).baseline_cost)


def test_every_kind_of_staff_and_limit_in_several_units(company):
    plan = wfopt.roadmap(company.override({"floater_wage": 30_000}, level="Associate"), growth="5%", **SHORT)
    years, levels = plan.years, plan.levels
    assert (years.floaters / years.headcount).max() == pytest.approx(0.1)
    assert (levels.permanent / levels.headcount).min() >= 0.5 - 1e-9
    filled = levels.permanent + levels.floaters + levels.temporary + levels.vacant - levels.surplus
    assert list(filled) == pytest.approx(list(levels.headcount))
    assert "max_floater_share" in {price.constraint for price in plan.shadow_prices}


def test_layoffs_need_a_cost_and_lost_posts():
    org = firm(headcount=[1000, 100], attrition=0.02, wage=[30, 50], top_wage=[90, 60], years_to_top=10)
    cut = [{"year": 2, "level": 1, "headcount": 800}]
    assert wfopt.roadmap(org, cut, **SHORT).years.surplus[2] > 100
    plan = wfopt.roadmap(org.override({"layoff_cost": 1}), cut, steadiness=0, **SHORT)
    # Nobody is hired in year 1 to stand in for a senior who could then be laid off too.
    without_post = (1000 * np.exp(-0.02) - 800) * 0.02 / -np.expm1(-0.02)
    assert (plan.years.layoffs[1], plan.years.surplus[1]) == (0, 0)
    assert plan.years.layoffs.sum() + plan.years.promotions[2] == pytest.approx(without_post, abs=0.01)
    assert repr(plan).startswith("This roadmap saves")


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


@pytest.mark.parametrize(("premium", "as_usual"), [(0.2, True), (0.15, False)])
def test_the_price_of_a_freeze_is_its_slope(paper, premium, as_usual):
    paper = paper.override({"temp_premium": premium})
    plan, thawed = (
        wfopt.roadmap(wfopt.build_roadmap(paper, forecast, years=5, lookahead=3, steps_a_year=2), starts=1)
        for forecast in (FREEZE, [*FREEZE, {"year": 2, "limits.max_external_hires": 1}])
    )
    assert not plan.years.external_hires[:3].any()
    assert plan.is_baseline == as_usual
    price = plan.shadow_prices[1]
    assert (price.constraint, price.year, price.tied) == ("max_external_hires", 2, True)
    priced = "discounted_cost_with_lookahead" if as_usual else "objective"
    assert price.price == pytest.approx(getattr(thawed, priced) - getattr(plan, priced), rel=0.02)
    assert "one outside hire more in year 2" in price.sentence


def test_a_baseline_that_breaks_a_limit_says_so(paper):
    plan = wfopt.roadmap(paper.override({"max_wait": 1.5}), **SHORT)
    assert any("max_wait at level '3' in years 1-8" in name for name in plan.baseline_breaks)
    assert repr(plan).startswith("Business as usual would break a limit")
    assert not plan.is_baseline


def test_business_as_usual_is_the_roadmap_where_it_is_cheaper(paper):
    """So much steadiness buys smooth hiring dearly."""
    org, jump = paper.override({"temp_premium": 0.9}), [{"year": 3, "growth": 0.2}, {"year": 4, "growth": 0}]
    plan = wfopt.roadmap(org, jump, steadiness=1000, **SHORT)
    assert plan.is_baseline
    assert plan.starts[0].cost > plan.discounted_cost_with_lookahead == plan.baseline_discounted_cost_with_lookahead


def test_a_yearly_budget_added_in_pyomo():
    org = wfopt.load(MODELS / "paper.toml").override({"temp_premium": 0.05})
    options = {"years": 6, "lookahead": 10, "first_year": 2027}
    free = wfopt.roadmap(org, starts=1, **options)
    model = wfopt.build_roadmap(org, **options)
    assert wfopt.roadmap(model.clone(), starts=1).discounted_cost == pytest.approx(free.discounted_cost)
    most = (free.years.cost.max() + free.years.cost[0]) / 2
    model.budget = pyo.Constraint(model.years_shown, rule=lambda m, year: m.cost[year] <= most)
    plan = wfopt.roadmap(model, starts=1)
    assert plan.years.cost.max() == pytest.approx(most, rel=1e-7)
    assert min(plan.duals.values()) < 0
    assert pyo.value(model.temporary["all", "1", 2029]) == pytest.approx(by_year(plan, "temporary")["1"][2029])
    assert "build_roadmap" in refusal(wfopt.roadmap, model, years=3)
    assert "wfopt.roadmap" in refusal(wfopt.solve, model)


def test_as_a_block_with_a_limit_switched_off(paper):
    outer = pyo.ConcreteModel()
    outer.staff = pyo.Block()
    wfopt.build_roadmap(paper, FREEZE, years=3, lookahead=0, block=outer.staff)
    outer.staff.max_external_hires[1].deactivate()
    outer.total = pyo.Objective(expr=outer.staff.discounted_cost + outer.staff.unsteadiness)
    hires = wfopt.roadmap(outer, starts=1).years.external_hires
    assert (hires[1] > 1000, hires[2]) == (True, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 0}, "whole number"),
        ({"years": 290}, "past a roadmap's limits"),
        ({"lookahead": -1}, "whole number"),
        ({"growth": 10}, "did you mean 10%"),
        ({"growth": "-150%"}, "-100% or more"),
        ({"discount_rate": float("nan")}, "finite"),
        ({"first_year": 27}, "from 1900"),
        ({"steadiness": -1}, "0 or more"),
    ],
)
def test_bad_requests(paper, options, message):
    assert message in refusal(wfopt.roadmap, paper, **options)


def test_too_many_levels_are_refused():
    assert "fewer units" in refusal(wfopt.roadmap, firm(headcount=[10] * 2600, attrition=0.1, wage=5))


def test_progress_is_told(paper):
    told = []
    wfopt.roadmap(paper, years=2, lookahead=0, progress=lambda *step: told.append(step))
    assert {done for done, _, _ in told} == {0, 1, 2, 3}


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


def test_nobody_is_promoted_to_a_post_that_never_exists(company):
    plan = wfopt.roadmap(company, starts=1, lookahead=10)
    assert plan.years.surplus.max() == 0
    assert "no post for them" not in " ".join(repr(plan).split())
    capped = wfopt.roadmap(company.override({"limits.max_external_hires": 1000}), starts=1, lookahead=10)
    assert not capped.years.surplus.any()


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
    from wfopt._roadmap import finding
    from wfopt._roadmap import finding as checking

    solve = finding.solve_within_budget

    def only_in_whole_years(problem, *arguments):
        if problem.parts[0].horizon.steps > 1:
            raise wfopt.SolverError("IPOPT failed")
        return solve(problem, *arguments)

    monkeypatch.setattr(finding, "solve_within_budget", only_in_whole_years)
    monkeypatch.setattr(checking, "_COARSE", -1)
    plan = wfopt.roadmap(firm(headcount=[100], attrition=0.1, wage=100), years=2, lookahead=0)
    assert plan.verification.passed and plan.settings["steps_a_year"] == 1
