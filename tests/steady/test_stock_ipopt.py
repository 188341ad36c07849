"""An IPOPT with default options, given the model's .nl file, must reach the optimum that wfopt proves."""

import pyomo.environ as pyo
import pytest
from helpers import CASES, MODELS, PATH_OPTIMA, firm, slow_but
from outside import SOLVED, solve_with_stock_ipopt

import wfopt

FILES = sorted(file.relative_to(MODELS).as_posix() for file in MODELS.rglob("*.toml"))
REFERENCES = {name: case for name, case in (CASES | PATH_OPTIMA).items() if case["cost"] is not None}
# Its `max_permanent = 0` leaves no interior, and IPOPT reaches the optimum without meeting its own test for stopping.
NO_INTERIOR = "paths-063"


@pytest.mark.parametrize("premium", slow_but([0, 0.02, 0.05, 0.1, 0.2, 0.4], 0.05))
@pytest.mark.parametrize("file", FILES)
def test_the_example_models(file, premium):
    org = wfopt.load(MODELS / file).override({"temp_premium": premium})
    model, proved = wfopt.build_model(org), wfopt.solve(org, starts=1)
    assert solve_with_stock_ipopt(model) == SOLVED
    assert proved.status == "optimal"
    assert pyo.value(model.cost) == pytest.approx(proved.cost, rel=1e-6)


@pytest.mark.parametrize("name", slow_but(REFERENCES, "basic-074", "extended-055", "extended-069"))
def test_the_reference_cases(name):
    model = wfopt.build_model(wfopt.Organization.from_dict(REFERENCES[name]["model"]))
    status = solve_with_stock_ipopt(model)
    assert status == SOLVED or name == NO_INTERIOR
    assert pyo.value(model.cost) == pytest.approx(REFERENCES[name]["cost"], rel=1e-6)


def test_a_block_of_a_larger_model():
    org = wfopt.load(MODELS / "shrinking.toml").override({"temp_premium": 0.02})
    outer = pyo.ConcreteModel()
    outer.staff = pyo.Block()
    outer.total = pyo.Objective(expr=wfopt.build_model(org, outer.staff).cost)
    assert solve_with_stock_ipopt(outer) == SOLVED
    assert pyo.value(outer.total) == pytest.approx(wfopt.solve(org).cost, rel=1e-6)


def test_a_clone_of_a_model_that_wfopt_has_solved():
    model = wfopt.build_model(wfopt.load(MODELS / "uk_civil_service.toml").override({"temp_premium": 0.05}))
    proved, twin = wfopt.solve(model), model.clone()
    assert solve_with_stock_ipopt(twin) == SOLVED
    assert pyo.value(twin.cost) == pytest.approx(proved.cost, rel=1e-6)


def test_our_own_solve_leaves_out_the_margin_for_other_solvers():
    """Among so few people, the margin would show in the sixth digit."""
    org = firm(headcount=[0.1, 0.04], attrition=0.1, wage=[3, 5], wage_growth=0.04, min_years=3, temp_premium=0.35)
    direct, built = wfopt.solve(org), wfopt.solve(wfopt.build_model(org).clone())
    assert (built.cost, built.lower_bound) == (direct.cost, direct.lower_bound)
