import math

import numpy as np
import pandas as pd
import pytest
from helpers import codes, column, council, firm, issues_of, moved, path, two_units
from rules import broken_rules

import wfopt

KEPT = (1 - math.exp(-0.1)) / 0.1
ONE = firm(headcount=[1000], attrition=0.1, wage=50_000, layoff_cost=10_000)
CUT = [{"year": 1, "growth": -0.3}, {"year": 2, "growth": 0}]
SHORT = {"years": 3, "lookahead": 2}


def test_no_layoffs_next_year_and_what_that_costs():
    free = wfopt.roadmap(ONE, CUT, **SHORT)
    plan = wfopt.roadmap(ONE, CUT, fix=[{"year": 1, "level": 1, "layoffs": 0}], **SHORT)
    assert column(plan, "layoffs", 0)[:2] == pytest.approx([0, (1000 * math.exp(-0.2) - 700) / KEPT], abs=1e-4)
    assert plan.cost_of_fix == pytest.approx(plan.discounted_cost - free.discounted_cost)
    assert plan.cost_of_fix > 1e6
    assert (plan.status, plan.rules_given_way) == ("optimal", ())
    assert plan.fixed[["year", "decision", "people"]].to_numpy().tolist() == [[1, "layoffs", 0]]
    assert "With the fixed decisions, the plan's discounted cost" in repr(plan)


def test_fixed_hires_are_taken_in_beside_layoffs_but_allow_no_more_layoffs():
    plan = wfopt.roadmap(ONE, CUT, fix=[{"year": 1, "level": 1, "hires": 40}], **SHORT)
    assert column(plan, "external_hires", 0)[0] == pytest.approx(40)
    assert column(plan, "layoffs", 0)[0] == pytest.approx((1000 * math.exp(-0.1) - 700) / KEPT)
    assert [(each.rule, round(each.people)) for each in plan.rules_given_way] == [("no_intake_beside_surplus", 40)]


def test_the_rules_give_way_by_the_fixed_layoffs_and_no_more():
    org = ONE.override({"wage_growth": 0.05, "layoff_cost": 0})  # Replacing seniors would pay.
    plan = wfopt.roadmap(org, fix=[{"year": 2, "level": 1, "layoffs": 25}], **SHORT)
    assert column(plan, "layoffs", 0) == pytest.approx([0, 25, 0], abs=1e-4)
    assert codes(plan).count("rule_gave_way") == 1


def test_a_conflict_names_the_row(tmp_path):
    (table := tmp_path / "decided.csv").write_text("year,level,hires\n1,1,100\n2,1,50\n")
    with pytest.raises(wfopt.InfeasibleError, match=r"decided.csv, row 3") as caught:
        wfopt.roadmap(ONE, fix=table, **SHORT)
    assert ("fix", 3, 2) in [(each["constraint"], each.get("row"), each["year"]) for each in caught.value.conflict]


def test_a_layoff_without_a_price_is_a_conflict():
    with pytest.raises(wfopt.InfeasibleError, match="layoff_cost"):
        wfopt.roadmap(ONE.override({"layoff_cost": None}), fix=[{"year": 1, "level": 1, "layoffs": 5}], **SHORT)


def test_a_miss_of_under_one_person_is_no_conflict():
    plan = wfopt.roadmap(ONE.override({"headcount": 1005}), fix=[{"year": 1, "level": 1, "hires": 100}], **SHORT)
    assert column(plan, "external_hires", 0)[0] == pytest.approx(100.5)
    assert "fixed_within_rounding" in codes(plan)


def test_a_total_is_shared_out_among_paths_and_a_move_is_kept():
    org = two_units(path("A/1", "B/2"))
    fix = [{"year": 1, "unit": "A", "level": 1, "promotions": 12}]
    plan = wfopt.roadmap(org, fix=fix, moves=[{"year": 2, "from": "A/1", "to": "B/2", "people": 7}], **SHORT)
    assert column(plan, "promotions", 0)[0] == pytest.approx(12)
    assert moved(plan, "A/1", "B/2")[1] == pytest.approx(7)


@pytest.mark.slow
def test_a_whole_roadmap_in_whole_people_can_be_fixed():
    free = wfopt.roadmap(council(), council("cuts"), **SHORT)
    plan = wfopt.roadmap(council(), council("cuts"), fix=free.levels.round(), **SHORT)
    assert plan.discounted_cost == pytest.approx(free.discounted_cost, rel=2e-3)
    assert np.abs(column(plan, "layoffs") - column(free, "layoffs").round()).max() < 1


@pytest.mark.slow
def test_a_zero_holds_for_a_whole_unit():
    plan = wfopt.roadmap(council(), council("cuts"), fix=[{"year": 2027, "unit": "Corporate", "layoffs": 0}], **SHORT)
    assert column(plan, "layoffs")[0] == pytest.approx(0, abs=1e-4)
    assert column(plan, "layoffs")[1].sum() > 40
    assert not broken_rules(plan)


@pytest.mark.slow
def test_units_that_are_planned_apart_keep_their_own_decisions():
    rows = [{"unit": f"U{unit}", "level": level, "headcount": 100} for unit in range(6) for level in (1, 2, 3)]
    org = wfopt.Organization.from_dict(
        {"defaults": {"attrition": 0.1, "wage": 1000, "vacancy_cost": 5000}, "levels": rows}
    )
    plan = wfopt.roadmap(org, fix=[{"year": 1, "unit": "U4", "level": 1, "hires": 3, "promotions": 2}], **SHORT)
    assert (column(plan, "external_hires", 12)[0], column(plan, "promotions", 12)[0]) == pytest.approx((3, 2))


@pytest.mark.slow
def test_a_hedge_keeps_what_is_fixed():
    org = ONE.override({"temp_premium": 0.3})
    futures = [{"scenario": name, "year": 1, "growth": growth} for name, growth in (("Up", 0.1), ("Down", -0.05))]
    free = wfopt.hedge(org, futures, **SHORT)
    hedge = wfopt.hedge(org, futures, fix=pd.DataFrame([{"year": 1, "level": 1, "hires": 180}]), **SHORT)
    assert [column(each, "external_hires", 0)[0] for each in hedge.scenarios] == pytest.approx([180, 180])
    assert hedge.cost_of_fix == pytest.approx(hedge.expected_discounted_cost - free.expected_discounted_cost)
    assert hedge.cost_of_fix > 0


def test_a_pyomo_model_is_fixed_in_pyomo():
    [issue] = issues_of(wfopt.roadmap, wfopt.build_roadmap(ONE, **SHORT), fix=[{"year": 1, "level": 1, "hires": 4}])
    assert (issue.code, issue.remedy) == ("built_in", "Fix the model's variables.")


@pytest.mark.parametrize(
    "changes", [{}, pytest.param({"floater_wage": 29_000, "max_floater": 0.2}, marks=pytest.mark.slow)]
)
def test_planning_again_continues_the_plan(changes):
    org = firm(headcount=[300, 80], attrition=0.1, wage=[30_000, 45_000], min_years=[2.5, None], wage_growth=0.02)
    org = org.override({"layoff_cost": 15_000, "pay_award": 0.03} | changes)
    forecast = [{"year": 2027, "growth": -0.15}, {"year": 2030, "growth": 0}]
    first = wfopt.roadmap(org, forecast, years=5, lookahead=3, steadiness=0, starts=1)
    again = wfopt.roadmap(org, forecast, initial=first.staff(2028), years=3, lookahead=3, steadiness=0, starts=1)
    assert list(again.years.year) == [2028, 2029, 2030, 2031]
    assert again.years.cash[1:].tolist() == pytest.approx(first.years.cash[3:].tolist(), rel=2e-3)
    for name in ("headcount", "permanent", "floaters"):
        assert again.years[name].tolist() == pytest.approx(first.years[name][2:].tolist(), abs=1)
    assert codes(issues_of(first.staff, 2040)) == ["bad_option"]
