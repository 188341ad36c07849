"""What a year costs: wages, on-costs and pay awards, with the parts of the cost and the cash."""

import cohorts
import numpy as np
import pandas as pd
import pytest
from helpers import firm, refusal
from rules import by_level

import wfopt

CLERKS = firm(headcount=[1000], attrition=0.1, wage=50_000)
PARTS = ["cost_pay", "cost_temporary", "cost_hiring", "cost_layoffs", "cost_vacancies"]
# This has every part of the cost: it cuts the first level, and may not hire enough for the other two.
BUSY = firm(
    headcount=[500, 200, 100],
    attrition=0.1,
    wage=[3000, 4000, 5000],
    wage_growth=0.03,
    min_years=2,
    hiring_cost=5000,
    layoff_cost=[4000, None, None],
    temp_premium=[None, 0.6, None],
    vacancy_cost=[None, None, 9000],
    max_promotion_rate=0.02,
    max_hires=[None, 5, 2],
).override({"paid_periods_per_year": 12})
CUT = [{"year": 1, "level": 1, "headcount": 300}]


def ladder(**columns):
    given = {"headcount": [600, 200], "attrition": 0.1, "wage": [40_000, 60_000], "wage_growth": 0.03, "min_years": 2}
    return firm(**given | columns)


def planned(org, forecast=None, **options):
    return wfopt.roadmap(org, forecast, **{"years": 3, "lookahead": 3, "starts": 1} | options)


def test_an_award_compounds_from_the_start_of_its_year():
    plan = planned(CLERKS.override({"on_costs": "20%"}), [{"year": 1, "pay_award": "3%"}], runs=50)
    assert plan.years.cost[:3].tolist() == pytest.approx([60e6, 61_800_000, 63_654_000])
    assert plan.risk.years.cash_p50[:3].tolist() == pytest.approx([60e6, 61_800_000, 63_654_000])
    assert plan.money_basis == "each year"
    assert "Sums are at each year's prices" in str(plan)


def test_without_an_award_money_is_said_to_be_todays():
    plan = planned(CLERKS)
    assert plan.to_dict()["money_basis"] == "today"
    assert "Sums are at today's prices" in str(plan)


def test_a_forecast_changes_the_models_own_award():
    plan = planned(CLERKS.override({"pay_award": "2%"}).override({"pay_award": "x2"}), [{"year": 2, "pay_award": 0}])
    assert plan.years.cost[1:].tolist() == pytest.approx([52e6, 52e6, 52e6])


@pytest.mark.slow
def test_an_award_with_a_nominal_rate_is_the_same_plan_as_none_with_the_real_rate():
    real = planned(BUSY, CUT, discount_rate=0.02)
    nominal = planned(BUSY.override({"pay_award": "4%"}), CUT, discount_rate=1.02 * 1.04 - 1)
    assert nominal.objective == pytest.approx(real.objective, rel=1e-7)
    index = 1.04 ** np.arange(4)[:, None]
    assert nominal.years[PARTS].to_numpy() == pytest.approx(real.years[PARTS].to_numpy() * index, rel=1e-4, abs=1)


@pytest.mark.slow
def test_the_parts_add_up_to_the_cost_and_the_cash_leaves_out_vacancies():
    years = planned(BUSY, CUT).years
    assert (years[PARTS].max() > 1000).all()
    assert years[PARTS].sum(axis=1).to_numpy() == pytest.approx(years.cost.to_numpy(), rel=1e-12)
    assert years.cash.to_numpy() == pytest.approx(12 * (years.cost - years.cost_vacancies).to_numpy(), rel=1e-12)
    assert years.cost_hiring.to_numpy() == pytest.approx(years.external_hires.to_numpy() * 5000 / 12)


@pytest.mark.parametrize("forecast", [None, [{"year": 2, "pay_award": "5%"}]])
def test_a_workbook_plans_again_with_its_award(tmp_path, forecast):
    plan = planned(CLERKS.override({"pay_award": "3%"}), forecast, growth="1%")
    plan.save(tmp_path / "plan.xlsx")
    assert planned(wfopt.load(tmp_path / "plan.xlsx")).discounted_cost == pytest.approx(plan.discounted_cost)


def test_a_steady_state_says_that_it_leaves_the_award_and_the_budget_out():
    org = CLERKS.override({"pay_award": "3%", "limits.budget": 1e6})
    result = wfopt.solve(org)
    assert result.cost == pytest.approx(50e6)
    assert str(result).count("today's money") == 1
    assert any("limits.budget" in warning for warning in result.warnings)
    assert "only in a roadmap" in refusal(wfopt.sweep, org, {"pay_award": [0, 0.1]})
    assert "only in a roadmap" in refusal(wfopt.sweep, org, {"limits.budget": [1, 2]})


def test_an_award_for_one_level_stops_unless_an_older_table_could_have_had_it():
    row = {"year": 1, "level": 1, "pay_award": "3%"}
    assert "row 1: pay_award is for the whole company" in refusal(planned, CLERKS, [row])
    mixed = pd.DataFrame([row, {"year": 2, "pay_award": "2%"}])
    assert "pay_award is for the whole company" in refusal(planned, CLERKS, mixed)
    older = planned(CLERKS, pd.DataFrame([row | {"headcount": 1000}]))
    assert older.money_basis == "today"
    assert "ignored column 'pay_award': pay_award is for the whole company" in older.warnings[0]


def test_an_award_without_end_is_refused_once_prices_lose_their_meaning():
    assert "end it with 0%" in refusal(wfopt.roadmap, CLERKS.override({"pay_award": "100%"}))


def test_a_table_of_levels_reads_on_costs_and_says_where_the_rest_belongs(tmp_path):
    rows = ["level,headcount,attrition,wage,Budget,Pay award,On-costs", "Clerk,100,10%,30000,3000000,4%,28%"]
    (tmp_path / "levels.csv").write_text("\n".join(rows))
    plan = planned(wfopt.load(tmp_path / "levels.csv"))
    assert plan.years.cost[1] == pytest.approx(100 * 30_000 * 1.28)
    assert "'Budget': a budget is for the whole company. Give it with --budget" in plan.warnings[0]
    assert "'Pay award': an award is for the whole company" in plan.warnings[1]


def test_on_costs_are_paid_on_wages_and_under_the_premium_but_not_on_a_temp_wage():
    assert wfopt.solve(CLERKS.override({"on_costs": "20%"})).cost == pytest.approx(60e6)
    half = CLERKS.override({"on_costs": "20%", "max_permanent": 0.5})
    assert wfopt.solve(half.override({"temp_premium": "10%"})).cost == pytest.approx(30e6 + 500 * 66_000)
    assert wfopt.solve(half.override({"temp_wage": 70_000})).cost == pytest.approx(30e6 + 500 * 70_000)
    assert wfopt.solve(half.override({"floater_wage": 55_000})).cost == pytest.approx(30e6 + 500 * 66_000)


@pytest.mark.parametrize("curve", [{"wage_growth": 0.03}, {"wage_growth": None, "top_wage": 70_000, "years_to_top": 5}])
def test_on_costs_are_the_same_as_higher_wages(curve):
    org = ladder(temp_premium="40%", hiring_cost=5000, **curve)
    with_on_costs, dearer = org.override({"on_costs": "25%"}), org.override({"wage": "x1.25"})
    assert wfopt.solve(with_on_costs).cost == pytest.approx(wfopt.solve(dearer).cost, rel=1e-9)
    assert planned(with_on_costs).discounted_cost == pytest.approx(planned(dearer).discounted_cost, rel=1e-7)


def test_a_multiplied_temporary_wage_counts_the_on_costs():
    by_premium = CLERKS.override({"on_costs": "20%", "temp_premium": "10%"}).override({"temp_wage": "x2"})
    by_wage = CLERKS.override({"on_costs": "20%", "temp_wage": 66_000}).override({"temp_premium": "x2"})
    assert by_premium.to_frame().temp_wage[0] == pytest.approx(132_000)
    assert by_wage.to_frame().temp_wage[0] == pytest.approx(72_000)


def test_on_costs_that_differ_by_level_are_no_pay_cut():
    assert not ladder(wage=[40_000, 41_000], on_costs=[0.3, 0.1]).warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "pay", [{"wage": [30, 50], "wage_growth": 0.05}, {"pay_scale": [(30, 33, 37, 40, 48), (50, 60)]}]
)
@pytest.mark.parametrize("min_years", [0, 1.7])
def test_costs_match_a_replay_of_cohorts(pay, min_years):
    """Today's people sit at a few exact seniorities, attrition dips below wage growth, and posts are halved."""
    org = firm(headcount=[200, 80], attrition=0.1, min_years=min_years, layoff_cost=2, vacancy_cost=90, **pay)
    today = pd.DataFrame({"level": [1, 1, 1, 2], "years_in_level": [0.3, 1, 9.5, 0.6], "people": [90, 80, 50, 60]})
    forecast = [{"year": 2, "attrition": 0.02}, {"year": 3, "growth": -0.5}, {"year": 4, "growth": 0, "attrition": 0.4}]
    plan = planned(org, forecast, initial=today, years=5, lookahead=0)
    assert plan.years.layoffs.sum() > 50
    flows = {name: by_level(plan, name)[1:].T for name in plan.levels.columns[3:]}
    vacant, cost = by_level(plan, "vacant").sum(axis=1), 2 * flows["layoffs"].sum(axis=0)
    for at, row in enumerate(org.to_dict()["levels"]):
        arrivals = flows["external_hires"][at] + at * flows["promotions"][0]
        years = zip([0.1, 0.02, 0.02, 0.4, 0.4], arrivals, flows["promotions"][at] + flows["layoffs"][at], strict=True)
        own = today[today.level == at + 1]
        payroll, staff = cohorts.payrolls(row, own.years_in_level, own.people, years)
        assert staff == pytest.approx(flows["permanent"][at], rel=1e-4)
        cost = cost + payroll
    assert list(plan.years.cost[1:]) == pytest.approx(cost + 45 * (vacant[1:] + vacant[:-1]), rel=1e-3)
