"""A roadmap's model means the same to every solver."""

import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from helpers import EXITS, firm, roadmap_case, slow_but
from outside import SOLVED, solve_with_stock_ipopt

import wfopt
from wfopt._model.blocks import ROADMAP_RECORD
from wfopt._simulation.replay import YearlyDecisions
from wfopt._simulation.yearly_check import Claims, Leeway, YearlyCheck

PLAIN = [name for name in EXITS if name.startswith("plain")]


def cut(seed):
    """A firm that loses a fifth to two thirds of its posts. Its dear seniors tempt a plan to replace them."""
    rng = np.random.default_rng(seed)
    depth = rng.integers(2, 4)
    wages = 30_000 * 1.4 ** np.arange(depth)
    pay = [{"pay_scale": [tuple(wage * (1 + 0.05 * np.arange(6))) for wage in wages]}, {"wage": list(wages)}][seed % 2]
    org = firm(
        headcount=list(np.round(rng.uniform(300, 1500) * 0.35 ** np.arange(depth))),
        attrition=list(rng.uniform(0.04, 0.12, depth)),
        min_years=list(rng.choice([0, 1, 2], depth)),
        layoff_cost=list(wages * rng.uniform(0.1, 0.6)),
        hiring_cost=3000,
        **pay | ({"wage_growth": 0.03} if seed % 2 else {}) | ({"temp_premium": 0.1} if seed % 3 == 0 else {}),
    )
    year = int(rng.integers(1, 3))
    return org, [{"year": year, "growth": -rng.uniform(0.2, 0.65)}, {"year": year + 1, "growth": 0}]


def failures(model):
    """What the simulator finds wrong with the values that a model holds."""
    record = getattr(model, ROADMAP_RECORD)
    values = np.vectorize(pyo.value, otypes=[float])
    figures = record.variables.plan.apply(values)._asdict()
    horizon = record.horizon
    figures["cost"] = values(np.array([model.level_cost[key] for key in horizon.keys.flat])).reshape(horizon.shape)
    decisions, claims = (kind(*map(figures.get, kind._fields)) for kind in (YearlyDecisions, Claims))
    check = YearlyCheck(horizon.forecast, horizon.today, decisions, claims)
    return [*check.wrong_costs(), *check.wrong_staff(), *check.broken_limits(Leeway())]


@pytest.mark.parametrize("seed", slow_but(range(20), 1))
def test_stock_ipopts_plan_passes_the_check(seed):
    model = wfopt.build_roadmap(*cut(seed), years=3, lookahead=0)
    assert solve_with_stock_ipopt(model) == SOLVED
    assert sum(each.value for each in model.layoffs.values()) > 1
    assert failures(model) == []


def test_without_the_either_or_it_would_not():
    model = wfopt.build_roadmap(*cut(1), years=3, lookahead=0)
    model.no_intake_beside_surplus.deactivate()
    assert solve_with_stock_ipopt(model) == SOLVED
    assert any("takes nobody in" in failure for failure in failures(model))


@pytest.mark.parametrize("name", PLAIN)
def test_a_linear_cut_is_proved(name):
    org, options = roadmap_case(name)
    plan = wfopt.roadmap(org, years=6, steadiness=0, **options)
    assert plan.discounted_cost == pytest.approx(EXITS[name]["discounted_cost"], rel=1e-6)
    assert plan.years.layoffs.sum() == pytest.approx(EXITS[name]["layoffs"], abs=0.01)
    assert (plan.status, plan.gap <= 1e-6) == ("optimal", True)
    assert plan.lower_bound == pytest.approx(plan.discounted_cost, rel=1e-6)


@pytest.mark.parametrize("suffix", ["lp", "mps", "nl"])
@pytest.mark.parametrize("name", slow_but(PLAIN, PLAIN[0]))
def test_a_file_with_binaries_gives_another_solver_the_same_cost(name, suffix, tmp_path):
    org, options = roadmap_case(name)
    model = wfopt.build_roadmap(org, years=6, steadiness=0, either_or="binary", **options)
    model.write(str(path := tmp_path / f"model.{suffix}"))
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(EXITS[name]["discounted_cost"], rel=1e-6)


@pytest.mark.parametrize("name", PLAIN)
def test_highs_alone_finds_the_same_cost_and_a_plan_that_passes(name):
    org, options = roadmap_case(name)
    model = wfopt.build_roadmap(org, years=6, steadiness=0, either_or="binary", **options)
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 1e-8})
    assert pyo.value(model.discounted_cost) == pytest.approx(EXITS[name]["discounted_cost"], rel=1e-6)
    assert failures(model) == []


def test_by_default_a_linear_model_stays_linear_and_has_duals():
    org, options = roadmap_case(PLAIN[0])
    model = wfopt.build_roadmap(org, years=6, **options)
    assert all(each.is_continuous() for each in model.component_data_objects(pyo.Var))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert model.dual[model.posts_filled["A", "1", 6]] > 0


def sites(rent):
    """A model in which a second site, which has a rent, is needed for over 30 layoffs a year."""
    org, options = roadmap_case(PLAIN[0])
    model = wfopt.build_roadmap(org, years=6, steadiness=0, **options)
    model.open = pyo.Var(domain=pyo.Binary)
    model.room = pyo.Constraint(expr=sum(model.layoffs.values()) <= 30 + 1000 * model.open)
    model.total_cost.expr += rent * model.open
    return model


@pytest.mark.parametrize(("rent", "is_open"), [(1e5, 1), (1e8, 0)])
def test_the_users_own_integer_variables_are_chosen(rent, is_open):
    plan = wfopt.roadmap(model := sites(rent))
    assert (plan.status, model.open.value) == ("optimal", is_open)
    assert plan.years.layoffs.sum() == pytest.approx(EXITS[PLAIN[0]]["layoffs"] if is_open else 30, abs=0.01)


def test_integer_variables_are_refused_in_a_nonlinear_model():
    model = wfopt.build_roadmap(*cut(1), years=2, lookahead=0)
    model.open = pyo.Var(domain=pyo.Binary)
    model.total_cost.expr += model.open
    with pytest.raises(wfopt.InputError, match="open"):
        wfopt.roadmap(model)


def test_a_proof_that_is_stopped_leaves_the_plan_and_its_gap(monkeypatch):
    import scipy.optimize

    def stopped(*arguments, solve=scipy.optimize.milp, **keywords):
        found = solve(*arguments, **keywords)
        found.status, found.mip_dual_bound = 1, found.mip_dual_bound - 0.01 * abs(found.mip_dual_bound)
        return found

    monkeypatch.setattr(scipy.optimize, "milp", stopped)
    org, options = roadmap_case(PLAIN[0])
    plan = wfopt.roadmap(org, years=6, steadiness=0, **options)
    assert plan.status == "feasible" and 1e-4 < plan.gap < 0.02
    assert plan.lower_bound == pytest.approx(plan.objective * (1 - plan.gap))
    assert "60 seconds" in next(issue.message for issue in plan.issues if issue.code == "not_proved")


def test_a_smooth_constraint_on_a_linear_cut_goes_to_ipopt():
    org, options = roadmap_case(PLAIN[0])
    model = wfopt.build_roadmap(org, years=6, steadiness=0, **options)
    model.gentle = pyo.Constraint(expr=sum(each**2 for each in model.layoffs.values()) <= 100**2)
    plan = wfopt.roadmap(model)
    assert (plan.status, np.linalg.norm(plan.levels.layoffs)) == ("local", pytest.approx(100))


def test_a_linear_hedge_is_proved_and_fits_in_a_block():
    org = firm(headcount=[100, 30], attrition=0.05, wage=[30, 45], layoff_cost=10, temp_premium=0.3)
    futures = [{"scenario": name, "year": 1, "growth": rate} for name, rate in (("Bad", -0.2), ("Worse", -0.3))]
    alone = wfopt.hedge(org, futures, years=2, lookahead=0)
    outer = pyo.ConcreteModel()
    outer.staff = pyo.Block()
    wfopt.build_hedge(org, futures, years=2, lookahead=0, block=outer.staff)
    outer.total = pyo.Objective(expr=outer.staff.expected_discounted_cost)
    inside = wfopt.hedge(outer)
    assert (alone.status, inside.status) == ("optimal", "optimal") and alone.gap <= 1e-6
    assert pyo.value(outer.total) == pytest.approx(alone.expected_discounted_cost)


def test_cash_exists_without_a_budget():
    model = wfopt.build_roadmap(*cut(1), years=2, lookahead=0)
    plan = wfopt.roadmap(model)
    assert [pyo.value(each) for each in model.cash.values()] == pytest.approx(list(plan.years.cash[1:]), rel=1e-3)
