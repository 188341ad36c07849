import pyomo.environ as pyo
import pyscipopt
import pytest
from helpers import firm, issues_of

import wfopt

FIRST, SECOND = ("all", "1"), ("all", "2")
OPTIMUM = 1_115_844.788


@pytest.fixture
def model(paper):
    return wfopt.build_model(paper)


def test_values_are_loaded_back(model):
    result = wfopt.solve(model)
    assert pyo.value(model.cost) == pytest.approx(OPTIMUM)
    for name in ("permanent_share", "floater_share", "temporary_share", "promotions", "ready", "external_hires"):
        assert [pyo.value(v) for v in model.component(name).values()] == pytest.approx(list(result.plan[name]))
    assert min(model.p_min[FIRST].slack(), model.ready_pool_positive[FIRST].slack()) > 0


def test_the_cost_can_be_read_when_everyone_is_temporary(paper):
    model = wfopt.build_model(paper.override({"temp_premium": 0.05}))
    wfopt.solve(model)
    assert pyo.value(model.cost) == pytest.approx(996_765)


def test_a_linear_constraint_keeps_the_certificate_and_gets_a_dual(model, paper):
    model.least = pyo.Param(initialize=0.5, mutable=True)
    model.core = pyo.Constraint(expr=model.permanent_share[SECOND] >= model.least)
    result = wfopt.solve(model)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(wfopt.solve(paper.override({"min_permanent": 0.5}, level=2)).cost)
    assert model.dual[model.core] == result.duals["core"]
    model.least = 0.50001
    assert result.duals["core"] == pytest.approx((wfopt.solve(model).cost - result.cost) / 1e-5, rel=1e-3)


def test_own_variables_and_objective(model):
    model.overtime = pyo.Var(domain=pyo.NonNegativeReals)
    model.cover = pyo.Constraint(expr=model.overtime >= 5500 * model.temporary_share[FIRST] - 1000)
    model.total_cost.expr = model.cost + 2 * model.overtime
    result = wfopt.solve(model)
    assert result.status == "optimal"
    assert model.overtime.value == pytest.approx(result.plan.temporary[0] - 1000, abs=1e-3)
    assert result.objective == pytest.approx(result.cost + 2 * model.overtime.value)
    assert result.duals["cover"] == pytest.approx(-2)  # Pyomo holds it as 5500 t - 1000 - overtime <= 0


def test_maximising(model):
    model.total_cost.deactivate()
    model.careers = pyo.Objective(expr=sum(model.promotions.values()), sense=pyo.maximize)
    result = wfopt.solve(model)
    assert (result.status, result.lower_bound) == ("optimal", None)
    assert result.objective == pytest.approx(1856)


def test_the_dearest_plan_is_not_certified(model):
    model.total_cost.sense = pyo.maximize
    assert wfopt.solve(model).status == "local"


def test_a_non_convex_addition_needs_several_starts(model, paper):
    model.either = pyo.Constraint(expr=(model.permanent_share[SECOND] - 0.45) ** 2 >= 0.2**2)
    sides = [paper.override(bound, level=2) for bound in ({"max_permanent": 0.25}, {"min_permanent": 0.65})]
    best, other = sorted(wfopt.solve(org).cost for org in sides)
    assert any(wfopt.solve(model, starts=1, seed=seed).cost == pytest.approx(other) for seed in range(5))
    result = wfopt.solve(model, starts=8)
    assert (result.status, result.lower_bound, result.gap) == ("local", None, None)
    assert result.local_optima == pytest.approx((best, other))
    assert sum(start.cost == pytest.approx(best) for start in result.starts) > 1
    assert result.cost == pytest.approx(best)
    assert result.verification.passed


def test_as_a_block(paper):
    outer = pyo.ConcreteModel()
    outer.staff = pyo.Block()
    wfopt.build_model(paper, outer.staff)
    [issue] = issues_of(wfopt.solve, outer)
    assert issue.code == "bad_objective"
    outer.desks = pyo.Var(bounds=(0, 1e9))
    outer.seated = pyo.Constraint(expr=outer.desks == 5500 * outer.staff.permanent_share[FIRST])
    outer.total = pyo.Objective(expr=outer.staff.cost + outer.desks)
    result = wfopt.solve(outer)
    assert result.status == "optimal"
    assert outer.desks.value == pytest.approx(result.plan.permanent[0])
    assert result.cost > OPTIMUM


def test_two_models_as_blocks(paper):
    outer = pyo.ConcreteModel()
    outer.a, outer.b = wfopt.build_model(paper), wfopt.build_model(paper.override({"temp_premium": 0.1}))
    [issue] = issues_of(wfopt.solve, outer)
    assert issue.code == "bad_objective" and "a.total_cost, b.total_cost" in str(issue)
    outer.b.total_cost.deactivate()
    outer.a.total_cost.expr += outer.b.cost
    result = wfopt.solve(outer)
    assert result.cost == pytest.approx(OPTIMUM + 1_044_230)
    assert set(result.plan.unit) == {"a/all", "b/all"}


def test_a_clone_is_solved_and_the_original_left_alone(model):
    twin = model.clone()
    assert wfopt.solve(twin).status == "optimal"
    assert (twin.permanent_share[FIRST].value, model.permanent_share[FIRST].value) == (
        pytest.approx(0.4356, abs=1e-4),
        1,
    )


def test_fixed_variables(model):
    for share in model.permanent_share.values():
        share.fix(1)
    assert wfopt.solve(model).cost == pytest.approx(1_150_323.84)


def test_a_limit_that_is_switched_off_is_not_checked(paper):
    model = wfopt.build_model(paper.override({"max_temporary": 0.1, "limits.max_temporary_share": 0.05}))
    model.max_temporary.deactivate()
    model.max_temporary_share.deactivate()
    assert wfopt.solve(model).cost == pytest.approx(OPTIMUM)


def test_without_the_dynamics_the_check_fails(model):
    model.ready_pool.deactivate()
    with pytest.raises(wfopt.SolverError, match="simulator"):
        wfopt.solve(model)


def test_more_equalities_than_variables():
    model = wfopt.build_model(firm(headcount=[100], attrition=0.1, wage=10, temp_wage=11, floater_wage=12))
    p, g, t = (model.component(f"{kind}_share")[FIRST] for kind in ("permanent", "floater", "temporary"))
    model.same = pyo.ConstraintList()
    for relation in (p + g == 0.8, p + t == 0.7, g + t == 0.5, p - g == 0.2):
        model.same.add(relation)
    assert wfopt.solve(model).cost == pytest.approx(500 + 360 + 220)


def test_a_conflict_names_the_users_constraint(paper):
    model = wfopt.build_model(paper.override({"max_temporary": 0.5}))
    model.lean = pyo.Constraint(expr=model.permanent_share[FIRST] <= 0.2)
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.solve(model)
    assert {entry["constraint"] for entry in caught.value.conflict} == {"max_temporary", "lean"}


def test_an_impossible_nonlinear_constraint_is_not_called_infeasible(model):
    model.never = pyo.Constraint(expr=model.permanent_share[FIRST] ** 2 >= 2)
    with pytest.raises(wfopt.SolverError, match="every start"):
        wfopt.solve(model, starts=1)


def test_integer_variables_are_refused_unless_fixed(model):
    model.open = pyo.Var(domain=pyo.Binary)
    model.only_if = pyo.Constraint(expr=model.open * model.temporary_share[FIRST] <= 0.1)
    [issue] = issues_of(wfopt.solve, model)
    assert issue.code == "unsupported_pyomo" and "'open'" in str(issue)
    model.open.fix(1)
    assert wfopt.solve(model).status == "optimal"


@pytest.mark.parametrize("function", [abs, pyo.floor, lambda x: pyo.Expr_if(x >= 0.5, x, 0)])
def test_unsupported_functions_are_refused(model, function):
    model.rough = pyo.Constraint(expr=function(model.permanent_share[FIRST]) <= 0.9)
    [issue] = issues_of(wfopt.solve, model)
    assert issue.code == "unsupported_pyomo" and "'rough'" in str(issue)


def test_other_components_are_refused(model):
    model.one_kind = pyo.SOSConstraint(var=model.temporary_share, sos=1)
    [issue] = issues_of(wfopt.solve, model)
    assert issue.code == "unsupported_pyomo" and "SOSConstraint" in str(issue)
    model.chosen = pyo.BooleanVar()
    model.must_choose = pyo.LogicalConstraint(expr=model.chosen)
    [issue] = issues_of(wfopt.solve, model)  # Of several kinds, the first by name is reported.
    assert issue.code == "unsupported_pyomo" and "LogicalConstraint" in str(issue)
    [issue] = issues_of(wfopt.solve, pyo.ConcreteModel())
    assert (issue.code, issue.place.column) == ("wrong_type", "problem") and "build_model" in str(issue)


def test_scip_solves_the_nl_file(tmp_path):
    org = firm(headcount=[100, 40], attrition=0.1, wage=[3, 5], wage_growth=0.04, min_years=3, temp_premium=0.35)
    wfopt.build_model(org).write(str(tmp_path / "model.nl"))
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "model.nl"))
    scip.setParams({"limits/gap": 1e-6, "limits/time": 120})
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(wfopt.solve(org).cost, rel=1e-5)
