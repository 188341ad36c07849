"""A roadmap keeps within its budget, and says what a budget that it cannot keep would have to be."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from helpers import MODELS, codes, firm, opened, refusal

import wfopt
from wfopt._roadmap.baseline import refilling
from wfopt._roadmap.cost import least_payroll
from wfopt._roadmap.problem import Part, RoadmapProblem

CLERKS = firm(headcount=[1000], attrition=0.1, wage=50_000)
MAY_STAY_EMPTY = CLERKS.override({"vacancy_cost": 150_000})
LADDER = firm(headcount=[600, 200], attrition=0.1, wage=[40_000, 60_000], wage_growth=0.03, min_years=2)
SHORT = {"years": 3, "lookahead": 3}


def planned(org, forecast=None, **options):
    return wfopt.roadmap(org, forecast, **SHORT | {"starts": 1} | options)


def budgets(*amounts):
    return [{"year": year, "limits.budget": amount} for year, amount in enumerate(amounts, 1)]


def error_of(call, *arguments, **options):
    with pytest.raises(wfopt.InfeasibleError) as caught:
        call(*arguments, **options)
    return caught.value


def test_a_budget_leaves_posts_empty_and_business_as_usual_overruns_it():
    plan = planned(MAY_STAY_EMPTY, budgets(49e6, "none"))
    year = plan.years.iloc[1]
    assert (year.external_hires, year.vacant) == pytest.approx((58.7, 39.3), abs=0.05)
    assert (year.cash, year.budget, year.baseline_cash) == pytest.approx((49e6, 49e6, 50e6))
    assert plan.years.budget.isna().tolist() == [True, False, True, True]
    assert (plan.status, plan.recommended) == ("optimal", "roadmap")
    assert plan.baseline_breaks == ("limits.budget in year 1",)
    assert "would overrun the budget by 1 million in year 1" in " ".join(str(plan).split())


def test_the_option_is_the_limit_in_every_year_shown_and_in_none_after():
    by_option, by_limit = (
        planned(MAY_STAY_EMPTY, budget=49e6, steadiness=0),
        planned(MAY_STAY_EMPTY.override({"limits.budget": 49e6}), steadiness=0),
    )
    assert by_option.objective == by_limit.objective
    assert by_option.years.cash[1:].to_numpy() == pytest.approx(49e6)
    assert list(wfopt.build_roadmap(MAY_STAY_EMPTY, budget=49e6, **SHORT).within_budget) == [1, 2, 3]


def test_a_budget_is_a_whole_years_cash_in_that_years_money():
    monthly = MAY_STAY_EMPTY.override({"paid_periods_per_year": 12, "pay_award": "3%", "hiring_cost": 9000})
    plan = planned(monthly, budgets(610e6, 620e6, 630e6), steadiness=0)
    assert plan.years.cash[1:].tolist() == pytest.approx([610e6, 620e6, 630e6])


def test_a_budget_that_does_not_bind_changes_nothing():
    free, loose = planned(LADDER), planned(LADDER, budget=60e6)
    assert (loose.objective, loose.status) == (pytest.approx(free.objective, rel=1e-9), free.status)
    assert not loose.baseline_breaks and not loose.warnings
    assert planned(CLERKS, budget=50e6).recommended == "baseline"


def test_the_simulator_confirms_the_budget(monkeypatch):
    right = Part.enforced_forecast

    def lower(part):
        forecast = right(part)
        forecast.budget[1] *= 0.995
        return forecast

    monkeypatch.setattr(Part, "enforced_forecast", lower)
    with pytest.raises(wfopt.SolverError, match="year 2: the simulated staff break budget"):
        planned(MAY_STAY_EMPTY, budget=49e6, steadiness=0)


def test_runs_give_each_years_chance_of_an_overrun():
    org = CLERKS.override({"hiring_cost": 20_000})
    chance = planned(org, budgets(52e6 + 1, 52.6e6, 60e6, "none"), years=4, runs=1000).risk.years.chance_over_budget
    assert chance[1] == pytest.approx(0.45, abs=0.07)  # the cash is 52 million, with 100 hires
    assert chance[2] == pytest.approx(0.1, abs=0.04)  # 130 hires are about 1.3 standard deviations more
    assert chance[3] == 0
    assert chance[[0, 4]].isna().all()


def test_a_budget_that_cannot_be_met_gives_the_least_that_can_and_what_else_would_do():
    error = error_of(planned, CLERKS, budgets(49e6, 51e6, 40e6))
    assert error.proved and "No plan meets the budget" in str(error)
    assert [(entry["year"], entry["limit"]) for entry in error.remedy] == [(1, 50e6), (3, 50e6)]
    assert "and the others as they are" in str(error) and "year 2: 51,000,000" not in str(error)
    assert "Give a vacancy_cost, so that posts may stay empty. A plan within the budget was then found." in str(error)
    assert "budget" in {entry["constraint"] for entry in error.conflict}
    assert "limits.budget in year 1 would still have to be 47,582,000" in str(error_of(planned, CLERKS, budget=40e6))


@pytest.mark.slow
def test_layoffs_are_offered_where_posts_are_lost():
    cut = [{"year": 1, "headcount": 700}]
    lines = str(error_of(planned, CLERKS, cut, budget=45e6)).splitlines()
    assert lines[-4].startswith("  - Give a layoff_cost") and lines[-4].endswith("was then found.")
    assert lines[-3].startswith("  - Give a vacancy_cost") and "not enough" in lines[-3]
    assert planned(CLERKS.override({"layoff_cost": 5000}), cut, budget=45e6).years.layoffs[1] > 100


@pytest.mark.slow
@pytest.mark.parametrize("org", [LADDER, wfopt.load(MODELS / "shrinking.toml")], ids=["ladder", "shrinking"])
def test_the_least_budgets_do_and_lower_ones_are_called_impossible_only_with_a_proof(org):
    first_year = int(planned(org).years.year[1])
    least = [entry["limit"] for entry in error_of(planned, org, budget=1e6).remedy]

    def within(share):
        rows = [{"year": first_year + at, "limits.budget": share * amount} for at, amount in enumerate(least)]
        return planned(org, rows)

    assert (within(1).years.cash[1:] <= np.array(least) * (1 + 1e-6)).all()
    nearly = error_of(within, 0.9995)
    assert not nearly.proved and "no plan was found" in str(nearly) and "No plan meets" not in str(nearly)
    assert error_of(within, 0.9).proved


@pytest.mark.slow
@pytest.mark.parametrize("curve", [{}, {"top_wage": 75_000, "years_to_top": 8}], ids=["growth", "scale"])
def test_the_linear_bound_is_never_above_the_payroll(curve):
    org = LADDER.override(curve | {"temp_premium": 0.3})
    [part] = RoadmapProblem(wfopt.build_roadmap(org, growth="5%", years=12, lookahead=0, steps_a_year=8)).parts
    for share, from_within in np.random.default_rng(1).uniform(0.2, 1, (8, 2, 2)):
        plan = refilling(part.horizon, part.record.limits, share, from_within)
        ratio = least_payroll(part.horizon, plan, plan) / part.record.costs.in_numbers(plan).pay
        assert ratio.min() > 0.85 and ratio.max() < 1


@pytest.mark.slow
def test_no_rule_gives_way_to_a_budget():
    guessed = LADDER.override({"temp_premium": "5%"}).to_dict()
    for row in guessed["levels"]:
        row["guessed"] = "temp_premium = 5%"
    in_year_8 = [{"year": 8, "limits.budget": 0.97 * planned(LADDER).years.cash[1]}]
    error = error_of(planned, wfopt.Organization.from_dict(guessed), in_year_8, years=8)
    assert "Give the real temp_premium (tried at its guess). A plan within the budget was then found." in str(error)


def test_a_budget_from_pyomo_is_explained_and_the_model_left_as_it_was():
    model = wfopt.build_roadmap(LADDER, **SHORT)
    model.cap = pyo.Constraint(model.years_shown, rule=lambda m, year: 1 - m.cost[year] / 1e6 >= 0)
    components = list(model.component_map())
    error = error_of(wfopt.roadmap, model)
    assert error.proved and any(entry["constraint"].startswith("cap[") for entry in error.conflict)
    assert [entry["constraint"] for entry in error.remedy] == ["cap[1]", "cap[2]", "cap[3]"]
    assert list(model.component_map()) == components

    model.cap.deactivate()
    least = [entry["limit"] for entry in error.remedy]
    model.enough = pyo.Constraint(model.years_shown, rule=lambda m, year: 1 - m.cost[year] / 1e6 >= least[year - 1])
    assert wfopt.roadmap(model).minimises_cost


def test_a_budget_bounds_an_objective_from_pyomo_and_can_be_switched_off():
    model = wfopt.build_roadmap(CLERKS, budget=51e6, years=1, lookahead=0)
    model.total_cost.deactivate()
    model.most_staff = pyo.Objective(expr=model.permanent["all", "1", 1], sense=pyo.maximize)
    assert wfopt.roadmap(model).years.cash[1] == pytest.approx(51e6)

    model = wfopt.build_roadmap(CLERKS, budget=1e6, **SHORT)
    model.within_budget.deactivate()
    assert "budget" not in wfopt.roadmap(model).years


def test_a_budget_in_other_units_gets_a_word():
    assert "budget_in_other_units" in codes(planned(CLERKS, budget=5e9))
    assert "Check its units" in str(error_of(planned, CLERKS, budget=5e5))


def test_a_budget_that_has_no_effect_or_no_place_is_pointed_out():
    late = planned(CLERKS, budgets(60e6, 60e6, 60e6, 1)).issues
    assert ("budget_out_of_reach", 4) in [(issue.code, issue.place.year) for issue in late]
    older = planned(CLERKS, pd.DataFrame({"year": [1], "growth": ["1%"], "Budget": [1000]}))
    assert "budget" not in older.years and "name it limits.budget" in older.warnings[0]
    assert refusal(planned, CLERKS, budget=-1) == "budget is -1. Give 0 or more."
    assert "row 1: limits.budget is -1. Give 0 or more." in refusal(planned, CLERKS, budgets(-1))


@pytest.mark.slow
def test_the_command_exits_3_and_says_whether_that_is_proved(cli, tmp_path):
    CLERKS.to_frame().to_csv(tmp_path / "clerks.csv", index=False)
    failure = cli("roadmap", tmp_path / "clerks.csv", "--years", 2, "--budget", 49e6, "--json", status=3)
    assert (failure["status"], failure["proved"], failure["remedy"][0]["limit"]) == ("infeasible", True, 50e6)


@pytest.mark.slow
def test_a_budget_is_kept_in_every_file_and_drawn_on_the_page(tmp_path):
    plan = planned(MAY_STAY_EMPTY, budgets(49e6, "none"), runs=100)
    for suffix in ("json", "xlsx", "html"):
        plan.save(tmp_path / f"plan.{suffix}")
    assert str(wfopt.load_result(tmp_path / "plan.json")) == str(plan)
    assert planned(wfopt.load(tmp_path / "plan.xlsx")).objective == pytest.approx(plan.objective)
    for page, _ in opened(tmp_path / "plan.html"):
        assert page.get_by_alt_text("Cash against the budget").is_visible()
        assert page.get_by_text("One more unit of budget in year 1 would gain").is_visible()
