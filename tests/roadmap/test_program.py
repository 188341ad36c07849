"""Roadmaps that are built, edited and joined in Pyomo."""

import pickle

import pyomo.environ as pyo
import pytest
from helpers import MODELS, codes, firm, issues_of, refusal

import wfopt

CLERKS = ("all", "Clerk", 1)
FREEZE = [{"year": 1, "limits.max_external_hires": 0}, {"year": 3, "limits.max_external_hires": "none"}]


def office(**columns):
    defaults = {"min_years": 2, "attrition": 0.1, "temp_premium": 0.2}
    return firm(level=["Clerk", "Manager"], headcount=[100, 20], wage=[30000, 50000], **defaults | columns)


def build(org=None, **more):
    return wfopt.build_roadmap(org or office(), **{"years": 3, "lookahead": 0} | more)


def group_of(north, south, **south_options):
    group = pyo.ConcreteModel()
    group.north, group.south = pyo.Block(), pyo.Block()
    build(north, block=group.north)
    build(south, block=group.south, **south_options)
    group.total = pyo.Objective(expr=group.north.discounted_cost + group.south.discounted_cost)
    return group


def infeasibility(model):
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.roadmap(model)
    return caught.value


@pytest.mark.parametrize("edited", ["level_cost", "cost", "discounted_cost", "unsteadiness", "total_cost"])
def test_an_edit_to_any_expression_is_followed(edited):
    model = build()
    for key in model.permanent:
        year = key[-1]
        extra = 15000 * model.permanent[key]
        if edited == "level_cost":
            model.level_cost[key].expr += extra
        elif edited == "cost":
            model.cost[year].expr += extra
        else:
            model.component(edited).expr += extra / 1.05**year
    plan = wfopt.roadmap(model)
    assert plan.objective == pytest.approx(15_185_532, rel=1e-6)
    assert not plan.is_baseline and plan.years.temporary[1] > 10
    assert any(edited in warning for warning in plan.warnings) == (edited != "total_cost")


@pytest.mark.parametrize("columns", [{}, {"wage_growth": 0.03, "floater_wage": 40000, "max_temporary": 0.1}])
def test_a_model_can_be_pickled(columns):
    model = build(office(**columns))
    copy, original = wfopt.roadmap(pickle.loads(pickle.dumps(model))), wfopt.roadmap(model)
    assert (copy.objective, copy.is_baseline) == (pytest.approx(original.objective), original.is_baseline)
    assert not copy.warnings
    assert columns or copy.objective == pytest.approx(10_892_992, rel=1e-6)


def test_two_blocks_cost_what_each_does_alone():
    assert wfopt.roadmap(group_of(office(), office())).objective == pytest.approx(21_785_984, rel=1e-6)


@pytest.mark.slow
def test_blocks_that_share_a_cap_are_planned_together(tmp_path):
    group = group_of(office(), office(temp_premium=0.5, wage_growth=0.01))
    hires = [
        block.external_hires[unit, level, 1] for block in (group.north, group.south) for unit, level in block.levels
    ]
    group.cap = pyo.Constraint(expr=sum(hires) <= 12)
    plan = wfopt.roadmap(group, runs=20)
    first_year = plan.levels[plan.levels.year == 1].groupby("unit").sum()
    assert first_year.external_hires.to_dict() == pytest.approx({"north/all": 0, "south/all": 12}, abs=1e-5)
    assert plan.discounted_cost == pytest.approx(pyo.value(group.total))
    assert plan.verification.cost == pytest.approx(plan.discounted_cost, rel=1e-4)
    assert plan.baseline_breaks == ("cap",)
    assert plan.risk.years.cost_p50[1] == pytest.approx(plan.years.cost[1], rel=0.01)
    for kind in ("html", "xlsx", "json"):
        plan.save(tmp_path / f"plan.{kind}")
    assert "south/all" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_blocks_of_different_years_are_refused():
    assert codes(issues_of(wfopt.roadmap, group_of(office(), office(), years=4))) == ["blocks_differ"]


@pytest.mark.parametrize(
    ("edit", "remedy"), [(lambda hires: hires.fix(0), "fixed external_hires"), (lambda hires: hires.setub(1), "bounds")]
)
def test_a_conflict_names_a_fixed_or_narrowed_variable(edit, remedy):
    model = build(office(temp_premium="none"))
    edit(model.external_hires[CLERKS])
    error = infeasibility(model)
    named = {entry["constraint"] for entry in error.conflict}
    assert named == {"external_hires[all,Clerk,1]", "vacancy_cost", "temp_wage", "floater_wage"}
    assert remedy in str(error)


def test_a_conflict_names_the_users_own_fixed_variable():
    model = build()
    model.quota = pyo.Var()
    model.quota.fix(5)
    model.within_quota = pyo.Constraint(expr=model.external_hires[CLERKS] <= model.quota)
    model.intake = pyo.Constraint(expr=model.external_hires[CLERKS] >= 8)
    assert {entry["constraint"] for entry in infeasibility(model).conflict} == {"quota", "within_quota", "intake"}


@pytest.mark.parametrize(
    ("variable", "level", "reason"),
    [
        ("surplus", "Manager", "nobody is moved to a post that does not exist"),
        ("promotions", "Manager", "no level to be promoted to"),
        ("layoffs", "Clerk", "without a layoff_cost"),
        ("floaters", "Clerk", "without a floater_wage"),
    ],
)
def test_a_conflict_names_our_own_bounds(variable, level, reason):
    model = build()
    model.wish = pyo.Constraint(expr=model.component(variable)["all", level, 1] >= 3)
    error = infeasibility(model)
    assert reason in str(error)
    assert [(entry["level"], entry["year"]) for entry in error.conflict] == [(None, None), (level, 1)]


def test_business_as_usual_is_said_to_break_a_fixed_value():
    model = build()
    model.external_hires[CLERKS].fix(0)
    assert wfopt.roadmap(model).baseline_breaks == ("fixed external_hires[all,Clerk,1]",)


def test_the_workbook_of_several_blocks_keeps_each_ones_forecast(tmp_path):
    group = group_of(office(), office(), forecast=[{"year": 2, "level": "Clerk", "headcount": 130}])
    wfopt.roadmap(group).save(tmp_path / "plan.xlsx")
    again = wfopt.roadmap(wfopt.load(tmp_path / "plan.xlsx"), years=3, lookahead=0)
    assert list(again.years.headcount) == [240, 240, 270, 270]


@pytest.mark.slow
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
    assert pyo.value(model.temporary["all", "1", 2029]) == pytest.approx(
        plan.levels.query("level == '1' and year == 2029").temporary.item()
    )
    assert codes(issues_of(wfopt.roadmap, model, years=3)) == ["built_in"]
    assert "wfopt.roadmap" in refusal(wfopt.solve, model)


def test_as_a_block_with_a_limit_switched_off(paper):
    outer = pyo.ConcreteModel()
    outer.staff = pyo.Block()
    wfopt.build_roadmap(paper, FREEZE, years=3, lookahead=0, block=outer.staff)
    outer.staff.max_external_hires[1].deactivate()
    outer.total = pyo.Objective(expr=outer.staff.discounted_cost + outer.staff.unsteadiness)
    hires = wfopt.roadmap(outer, starts=1).years.external_hires
    assert (hires[1] > 1000, hires[2]) == (True, 0)
