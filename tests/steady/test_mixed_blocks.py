"""Every staffing block of a Pyomo model is answered for, whichever study solves it."""

import pyomo.environ as pyo
import pytest

import wfopt

CLERKS = {"level": "Clerk", "headcount": 100, "attrition": 0.1, "wage": 30000, "hiring_cost": 3000}
MANAGERS = {"level": "Manager", "headcount": 20, "attrition": 0.1, "wage": 60000, "hiring_cost": 9000}
ORG = wfopt.Organization.from_dict({"defaults": {"temp_premium": 0.2}, "levels": [CLERKS, MANAGERS]})
SHORT = {"years": 3, "lookahead": 0, "steadiness": 0}
FUTURES = [
    {"scenario": "up", "year": 2, "level": "Clerk", "headcount": 110},
    {"scenario": "flat", "year": 2, "level": "Clerk", "headcount": 100},
]


@pytest.fixture
def mixed():
    model = pyo.ConcreteModel()
    model.coming, model.long_run = pyo.Block(), pyo.Block()
    wfopt.build_roadmap(ORG, block=model.coming, **SHORT)
    wfopt.build_model(ORG, block=model.long_run)
    model.both = pyo.Objective(expr=model.coming.discounted_cost + model.long_run.cost)
    return model


def test_a_steady_block_beside_a_roadmap_is_checked(mixed):
    result = wfopt.roadmap(mixed, starts=1)
    assert any(issue.code == "checked_block" and "'long_run'" in issue.message for issue in result.issues)
    assert pyo.value(mixed.long_run.cost) == pytest.approx(wfopt.solve(ORG).cost)
    for posts in mixed.long_run.posts_filled.values():
        posts.deactivate()
        with pytest.raises(wfopt.SolverError, match="does not confirm"):
            wfopt.roadmap(mixed, starts=1)


def test_solve_names_the_roadmaps_and_hedges_that_it_has_not_checked(mixed):
    mixed.hedged = wfopt.build_hedge(ORG, FUTURES, **SHORT)
    mixed.both.expr += mixed.hedged.total_cost.expr
    mixed.hedged.total_cost.deactivate()
    [warning] = [issue for issue in wfopt.solve(mixed, starts=1).issues if issue.severity == "warning"]
    assert warning.code == "unchecked_block"
    assert "'coming', 'hedged.scenario[up]', 'hedged.scenario[flat]'" in warning.message


@pytest.mark.slow
def test_a_hedge_names_the_steady_block_that_it_has_not_checked():
    model = wfopt.build_hedge(ORG, FUTURES, **SHORT)
    model.long_run = pyo.Block()
    model.total_cost.expr += wfopt.build_model(ORG, model.long_run).cost
    [issue] = [issue for issue in wfopt.hedge(model, starts=1).issues if issue.code == "unchecked_block"]
    assert issue.severity == "warning" and "'long_run'" in issue.message
