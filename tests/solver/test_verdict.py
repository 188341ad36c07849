"""Models as analysts edit them: no status, bound or error may be false."""

from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from helpers import MODELS, codes, issues_of
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction

import wfopt

SECOND = ("all", "2")
OPTIMUM, SECOND_ALL_PERMANENT, SECOND_HALF_PERMANENT = 1_115_844.788, 1_138_057.726, 1_117_601.657


@pytest.fixture
def model(paper):
    return wfopt.build_model(paper)


def proved(problem):
    result = wfopt.solve(problem)
    assert result.status == "optimal"
    if result.objective:
        assert 0 <= (result.objective - result.lower_bound) / abs(result.objective) <= 1e-6
        assert result.gap == pytest.approx((result.objective - result.lower_bound) / abs(result.objective), abs=1e-12)
    return result


def infeasibility(problem):
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.solve(problem)
    return caught.value


def temporary_staff(model, org):
    return sum(n * model.temporary_share[key] for n, key in zip(org.to_frame().headcount, model.levels, strict=True))


def with_agency_spend(domain):
    service = wfopt.load(MODELS / "uk_civil_service.toml")
    model, rows = wfopt.build_model(service), service.to_frame()
    model.spend = pyo.Var(domain=domain)
    shares = model.temporary_share.values()
    model.spend_is = pyo.Constraint(expr=model.spend == sum(1.15 * rows.headcount * rows.wage * list(shares)))
    return model


@pytest.mark.parametrize(("gain", "penalty"), [(1, 0), (1e-9, 1e15)])
def test_an_unbounded_objective_names_its_variable(model, gain, penalty):
    model.grant, model.short = pyo.Var(), pyo.Var(bounds=(0, None))
    model.total_cost.expr = model.cost - gain * model.grant + penalty * model.short
    with pytest.raises(wfopt.SolverError, match=r"unbounded.*'grant' rises"):
        wfopt.solve(model)


def test_a_ray_through_a_row_of_unlike_sizes(model):
    model.grant, model.sales = pyo.Var(), pyo.Var()
    model.earned = pyo.Constraint(expr=model.grant <= 1e-9 * model.sales)
    model.total_cost.expr = model.cost - model.grant
    with pytest.raises(wfopt.SolverError, match=r"unbounded.*'grant'"):
        wfopt.solve(model)
    model.sales.setub(1e14)
    assert proved(model).objective == pytest.approx(OPTIMUM - 1e5)


@pytest.mark.slow
def test_a_ray_without_a_feasible_point_is_not_unbounded(model):
    model.grant = pyo.Var()
    model.total_cost.expr = model.cost - model.grant
    model.never = pyo.Constraint(expr=model.permanent_share[SECOND] ** 2 >= 2)
    with pytest.raises(wfopt.SolverError, match="every start"):
        wfopt.solve(model, starts=1)


def test_a_bound_holds_however_loosely_ipopt_converged():
    result = wfopt.solve(with_agency_spend(pyo.Reals), starts=1, ipopt_options={"tol": 1e-3, "compl_inf_tol": 1e-3})
    assert result.lower_bound <= 17_015_448_181 * (1 + 1e-9)


def test_naming_a_sum_of_money_changes_nothing():
    model = with_agency_spend(pyo.NonNegativeReals)
    model.floor = pyo.Constraint(expr=model.temporary_share[model.levels.first()] >= 0.1)
    assert proved(model).cost == pytest.approx(17_035_726_689, rel=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("wage", [1e7, 1e12, 1e15])
def test_a_prohibitive_wage_is_the_same_as_none(paper, wage):
    org = paper.override({"temp_wage": wage}, level=2)
    assert proved(org).cost == pytest.approx(SECOND_ALL_PERMANENT)
    model = wfopt.build_model(org)
    model.total = pyo.Var()
    model.total_is = pyo.Constraint(expr=model.total == model.cost)
    model.total_cost.expr = model.total
    assert proved(model).objective == pytest.approx(SECOND_ALL_PERMANENT)
    model.budget = pyo.Constraint(expr=model.cost <= 1_140_000)
    model.total_cost.expr = temporary_staff(model, org)
    assert proved(model).objective == pytest.approx(1245.8307)


@pytest.mark.parametrize("penalty", [1e6, 1e15, 1e20])
def test_a_huge_penalty_keeps_the_optimum(model, penalty):
    model.short = pyo.Var(bounds=(0, 5200))
    model.goal = pyo.Constraint(expr=5200 * model.permanent_share[SECOND] + model.short >= 2600)
    model.total_cost.expr = model.cost + penalty * model.short
    assert proved(model).objective == pytest.approx(SECOND_HALF_PERMANENT)


def test_a_penalty_beyond_floating_point_is_blamed(model):
    model.total_cost.expr = model.cost + 1e20 * (1 - model.permanent_share[SECOND])
    result = wfopt.solve(model, starts=1)
    assert result.status == "feasible"
    assert result.lower_bound <= SECOND_ALL_PERMANENT
    assert codes(result) == ["not_proved"] and "permanent_share[all,'2']" in result.issues[0].message
    assert "1e+20" in repr(result)


@pytest.mark.slow
def test_each_point_of_a_sweep_has_its_own_gap(paper):
    org, wages = paper.override({"temp_wage": 100}), [40, 60, 100, 1e12]
    points = wfopt.sweep(org, {"temp_wage": wages}).points
    alone = [proved(org.override({"temp_wage": wage})).cost for wage in wages]
    assert alone[0] == pytest.approx(672_000)
    assert set(points.status) == {"optimal"}
    assert list(points.cost) == pytest.approx(alone, rel=1e-6)
    assert (points.cost * (1 - points.gap) <= alone).all()


def test_a_budget_is_convex_and_certified(model, paper):
    model.budget = pyo.Constraint(expr=model.cost <= 1_128_602.08)
    model.total_cost.expr = temporary_staff(model, paper)
    assert proved(model).objective == pytest.approx(3360, abs=0.1)


@pytest.mark.slow
def test_a_cost_frontier_is_certified_down_to_no_temporary_staff(model, paper):
    model.cap = pyo.Param(mutable=True, initialize=0)
    model.budget = pyo.Constraint(expr=model.cost <= model.cap)
    model.total_cost.expr = temporary_staff(model, paper)
    fewest = []
    for model.cap in (OPTIMUM * 1.000001, 1.12e6, 1.14e6, 1.2e6):
        fewest.append(proved(model).objective)
    assert fewest == sorted(set(fewest), reverse=True)
    assert fewest[-1] == 0


def test_a_cap_on_one_levels_cost(model):
    model.budget = pyo.Constraint(expr=model.level_cost["all", "4"] <= 202_500)
    assert proved(model).plan.cost[3] == pytest.approx(202_500)


@pytest.mark.parametrize("named", [False, True])
def test_an_impossible_budget_is_infeasible_and_gives_the_least_cost(model, paper, named):
    spend = model.cost
    if named:
        model.spend = spend = pyo.Var()
        model.spend_is = pyo.Constraint(expr=model.spend == model.cost)
    model.budget = pyo.Constraint(expr=spend <= 1_100_000)
    model.total_cost.expr = temporary_staff(model, paper)
    error = infeasibility(model)
    assert "1,115,844.79" in str(error)
    assert "budget" in [entry["constraint"] for entry in error.conflict]


def test_an_impossible_budget_on_flat_wages(paper):
    model = wfopt.build_model(paper.override({"wage_growth": 0}))
    model.budget = pyo.Constraint(expr=model.cost <= 1e5)
    assert "949,300" in str(infeasibility(model))


def test_a_floor_on_the_cost_is_not_convex(model):
    model.floor = pyo.Constraint(expr=model.cost >= 1.14e6)
    assert wfopt.solve(model).status == "local"


def test_an_objective_that_is_zero_at_the_optimum(model):
    model.total_cost.expr = model.cost - wfopt.solve(model).cost
    result = wfopt.solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-3))
    model.miss = pyo.Var()
    model.over = pyo.Constraint(expr=model.miss >= model.permanent_share[SECOND] - 0.5)
    model.under = pyo.Constraint(expr=model.miss >= 0.5 - model.permanent_share[SECOND])
    model.total_cost.expr = model.miss
    assert proved(model).objective == 0


def test_a_conflict_hidden_behind_a_big_m(model):
    model.desks = pyo.Var(bounds=(15, None))
    model.few = pyo.Constraint(expr=model.desks <= 10 + 1e10 * (1 - model.permanent_share[SECOND]))
    model.core = pyo.Constraint(expr=model.permanent_share[SECOND] >= 1)
    assert {entry["constraint"] for entry in infeasibility(model).conflict} == {"few", "core"}


def test_highs_is_not_believed(paper, monkeypatch):
    """Its status 2 also stands for a model that it refused."""
    monkeypatch.setattr("scipy.optimize.linprog", lambda *_, **__: SimpleNamespace(status=2))
    assert proved(paper.override({"max_permanent": 0.9})).cost > OPTIMUM


@pytest.mark.parametrize("power", [False, True])
def test_a_fixed_variable_is_a_constant(model, power):
    model.permanent_share[SECOND].fix(0.5)
    second, third = model.permanent_share[SECOND], model.permanent_share["all", "3"]
    model.tie = pyo.Constraint(expr=(third ** (2 * second) / 2 if power else second * third) >= 0.25)
    assert proved(model).plan.permanent_share[2] == pytest.approx(0.5)


def test_constant_constraints(model):
    model.desks = pyo.Var()
    model.desks.fix(0.1)
    model.rounded = pyo.Constraint(expr=3 * model.desks <= 0.3)
    assert proved(model).cost == pytest.approx(OPTIMUM)
    model.enough = pyo.Constraint(expr=model.desks >= 2)
    assert [entry["constraint"] for entry in infeasibility(model).conflict] == ["enough"]


def test_crossed_bounds(model):
    model.permanent_share[SECOND].setlb(0.6)
    model.permanent_share[SECOND].setub(0.4)
    assert "permanent_share[all,'2']" in str(infeasibility(model))


@pytest.mark.parametrize("value", [float("nan"), None, 5])
@pytest.mark.parametrize("own", [True, False])
def test_fixing_at_no_number_or_outside_the_bounds_is_refused(model, value, own):
    model.y = pyo.Var(bounds=(0, 1))
    model.total_cost.expr = model.cost - 1000 * model.y
    variable = model.permanent_share[SECOND] if own else model.y
    variable.fix(value, skip_validation=True)
    [issue] = issues_of(wfopt.solve, model)
    assert issue.code == "bad_pyomo_value" and f"'{variable.name}' is fixed at {value}" in str(issue)


def test_a_variable_of_another_model_is_refused(model):
    twin = model.clone()
    twin.floor = pyo.Constraint(expr=model.permanent_share[SECOND] >= 0.99)
    [issue] = issues_of(wfopt.solve, twin)
    assert issue.code == "foreign_variable"


@pytest.mark.slow
def test_deep_expressions_are_read(model):
    model.paid_in, fund = pyo.Var(range(3000), bounds=(0, 1)), 0
    for amount in model.paid_in.values():
        fund = 0.99 * (fund + amount)
    model.funded = pyo.Constraint(expr=fund >= 1)
    doubled = model.permanent_share[SECOND]
    for _ in range(100):  # as a tree, this has 2¹⁰⁰ leaves
        doubled = (doubled + doubled) / 2
    model.core = pyo.Constraint(expr=doubled >= 0.5)
    assert proved(model).cost == pytest.approx(SECOND_HALF_PERMANENT)


def test_a_deep_nonlinear_expression_is_read(model):
    share = model.permanent_share[SECOND]
    for _ in range(1500):
        share = pyo.log(pyo.exp(share))
    model.core = pyo.Constraint(expr=share >= 0.5)
    assert wfopt.solve(model, starts=1).cost == pytest.approx(SECOND_HALF_PERMANENT)


@pytest.mark.parametrize("transformation", ["gdp.fix_disjuncts", "gdp.bigm", "gdp.hull"])
def test_a_transformed_disjunction_is_solved(model, transformation):
    model.either = Disjunction(expr=[[model.permanent_share[SECOND] >= 0.9], [model.permanent_share[SECOND] <= 0.1]])
    [issue] = issues_of(wfopt.solve, model)
    assert issue.code == "unsupported_pyomo" and "Disjunct" in str(issue)
    for disjunct, chosen in zip(model.either.disjuncts, (True, False), strict=True):
        disjunct.indicator_var.fix(chosen)
    pyo.TransformationFactory(transformation).apply_to(model)
    assert proved(model).cost == pytest.approx(1_132_707, rel=2e-6)


def test_a_discretised_differential_equation_is_solved(model):
    model.time = ContinuousSet(bounds=(0, 1))
    model.owed = pyo.Var(model.time)
    model.accrual = DerivativeVar(model.owed)
    model.accrues = pyo.Constraint(model.time, rule=lambda m, t: m.accrual[t] == 1e6 * m.temporary_share[SECOND])
    model.owed[0].fix(0)
    model.owed[1].setub(5e5)
    [issue] = issues_of(wfopt.solve, model)
    assert issue.code == "unsupported_pyomo"
    pyo.TransformationFactory("dae.finite_difference").apply_to(model, nfe=20)
    assert proved(model).cost == pytest.approx(SECOND_HALF_PERMANENT)
