import numpy as np
import pytest
from helpers import codes, column, issues_of, read_roadmap

import wfopt
from wfopt._simulation.replay import YearlyDecisions
from wfopt._simulation.yearly_check import Claims, Leeway, YearlyCheck

APART = wfopt.Organization.from_dict(
    {
        "defaults": {"level": 1, "headcount": 100, "attrition": 0.05, "wage": 40_000, "floater_wage": 41_000},
        "levels": [{"unit": "A"}, {"unit": "B"}],
    }
)
POOLED = APART.override({"floater_pool": "bank"})
SWINGS = [
    {"year": year, "unit": unit, "headcount": posts}
    for unit, each in (("A", (130, 100, 130)), ("B", (100, 130, 100)))
    for year, posts in enumerate(each, 1)
]
SHORT = {"years": 3, "lookahead": 0}


@pytest.mark.parametrize("growth", [0, 0.03])
def test_a_pool_works_where_it_is_needed(growth, tmp_path):
    org = POOLED.override({"floater_wage_growth": growth})
    plan = wfopt.roadmap(org, SWINGS, runs=100, **SHORT)
    assert wfopt.roadmap(APART, SWINGS, **SHORT).years.surplus.max() > 20
    assert (plan.status, plan.years.surplus.max()) == ("optimal", pytest.approx(0, abs=1e-4))
    assert column(plan, "floaters_in")[1, 1] == pytest.approx(column(plan, "floaters_out")[1, 0])
    assert column(plan, "floaters")[1, 1] > 20
    assert plan.risk.years.surplus_mean.max() < 4
    assert "Where the floaters work" in repr(plan)
    plan.save(tmp_path / "plan.csv")
    result = wfopt.evaluate(org, tmp_path / "plan.csv", SWINGS, optimum=False, **SHORT)
    assert (result.discounted_cost, result.feasible) == (pytest.approx(plan.discounted_cost), True)
    assert plan.staff(2).groupby("unit").floaters.sum().tolist() == pytest.approx(column(plan, "floaters")[1], abs=1e-3)


def test_a_pool_changes_nothing_in_a_steady_state():
    cheap = {"floater_wage": 39_000, "max_floater": 0.2}
    assert wfopt.solve(POOLED.override(cheap)).cost == wfopt.solve(APART.override(cheap)).cost


def test_a_hedge_sends_the_pool_where_the_demand_turns_out_to_be():
    futures = [{"scenario": unit, "year": 1, "unit": unit, "headcount": 130} for unit in "AB"]
    hedge = wfopt.hedge(POOLED.override({"temp_premium": 0.5}), futures, **SHORT)
    in_a, in_b = (column(each, "floaters")[0] for each in hedge.scenarios)
    assert (in_a, in_b) == (pytest.approx([30, 0], abs=1e-3), pytest.approx([0, 30], abs=1e-3))


def test_floaters_never_replace_people_who_are_shed():
    org = POOLED.override({"layoff_cost": 0, "wage_growth": 0.04, "floater_wage_growth": 0})
    plan = wfopt.roadmap(org, [{"year": 2, "unit": "A", "headcount": 60}], **SHORT)
    assert column(plan, "layoffs")[1, 0] > 10
    assert np.minimum(column(plan, "layoffs"), column(plan, "floaters_in") + column(plan, "floater_hires")).max() < 1e-4


def test_no_detour_through_the_pool_saves_a_hiring_cost():
    org = POOLED.override({"hiring_cost@A": 20_000})
    plan = wfopt.roadmap(org, SWINGS, **SHORT)
    hired = column(plan, "external_hires", 0) + column(plan, "floater_hires").sum(axis=1)
    assert plan.years.cost_hiring[1:].tolist() == pytest.approx(20_000 * hired)


def test_a_move_can_be_fixed():
    plan = wfopt.roadmap(POOLED, SWINGS, fix=[{"year": 2, "unit": "A", "floaters_out": 10}], **SHORT)
    assert column(plan, "floaters_in")[1] == pytest.approx([0, 10], abs=1e-4)


@pytest.mark.parametrize(
    ("org", "moves", "breach"),
    [
        (POOLED, (6, 5), "within their pool"),
        (APART, (5, 5), "within their pool"),
        (POOLED, (9, 9), "no staff are negative"),
    ],
)
def test_the_simulator_catches_floaters_from_nowhere(org, moves, breach):
    def broken(model, coming, going):
        horizon, _ = read_roadmap(model, years=1, lookahead=0)
        tables = {
            name: np.zeros((1, 0 if name in ("moves", "redeployments") else 2)) for name in YearlyDecisions._fields
        }
        tables["floater_hires"][0, 0], tables["floaters_in"][0, 1], tables["floaters_out"][0, 0] = 8, coming, going
        check = YearlyCheck(horizon.forecast, horizon.today, YearlyDecisions(**tables), Claims(*np.zeros((5, 1, 2))))
        return " ".join(check.broken_limits(Leeway()))

    assert not broken(POOLED, 5, 5)
    assert breach in broken(org, *moves)


@pytest.mark.parametrize(
    "change", [{"floater_wage@B": 1}, {"attrition@B": 0.2}, {"on_costs@B": 0.2}, {"floater_wage@B": None}]
)
def test_the_levels_of_a_pool_must_agree(change):
    [issue] = issues_of(POOLED.override, change)
    assert (issue.code, issue.place.unit) == ("contradiction", "B")


def test_a_misspelt_pool_is_warned_of():
    issues = POOLED.override({"floater_pool@B": "Bank"}).issues
    assert [(each.code, each.place.unit) for each in issues] == [("no_effect", "A"), ("no_effect", "B")]
    assert not POOLED.issues


def test_they_must_agree_in_the_forecast_too():
    assert codes(issues_of(wfopt.roadmap, POOLED, [{"year": 2, "unit": "B", "attrition": 0.2}])) == ["contradiction"]


def test_a_start_whose_choices_leave_no_plan_is_rescued():
    pool = {"level": 1, "floater_wage": 38_000, "floater_wage_growth": 0, "floater_pool": "bank", "max_floater": 0.2}
    pool |= {"attrition": 0.05, "layoff_cost": 30_000}
    growing = {"wage": 40_000, "wage_growth": 0.012548439891731234, "temp_premium": 0.5, "vacancy_cost": 110_000}
    scale = {"pay_scale": [40_000, 42_000, 46_000], "min_years": 3, "hiring_cost": 2000}
    levels = [
        {"unit": "A", "headcount": 200, **pool, **growing},
        {"unit": "A", "level": 2, "headcount": 20, "attrition": 0.07, "wage": 60_000},
        {"unit": "B", "headcount": 50, **pool, **scale},
    ]
    org = wfopt.Organization.from_dict({"levels": levels})
    plan = wfopt.roadmap(org, [{"year": 1, "growth": -0.06}], years=4, lookahead=4, starts=1)
    assert plan.discounted_cost_with_lookahead == pytest.approx(76_679_492, rel=1e-4)
