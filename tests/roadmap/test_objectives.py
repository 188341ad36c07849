"""A roadmap for an objective of the user's own."""

import pyomo.environ as pyo
import pytest
from helpers import firm

import wfopt

SHORT = {"years": 3, "lookahead": 0, "steadiness": 0}
FEWER_MANAGERS = [{"year": 1, "level": "Manager", "headcount": 10}]


def office(**columns):
    levels = {"level": ["Clerk", "Manager"], "headcount": [100, 20], "wage": [30000, 60000]}
    return firm(attrition=0.1, hiring_cost=[3000, 9000], **levels | columns)


def test_surplus_staff_cannot_make_room_for_more_temporary_staff_than_posts():
    model = wfopt.build_roadmap(firm(headcount=[100], attrition=0.1, wage=30000, temp_premium=0.2), **SHORT)
    model.many = pyo.Constraint(expr=model.temporary["all", "1", 1] >= 150)
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.roadmap(model)
    assert caught.value.proved and "many" in {entry["constraint"] for entry in caught.value.conflict}


@pytest.mark.parametrize("growth", [0, 0.02])
def test_of_the_plans_with_the_fewest_layoffs_the_cheapest_is_given(growth):
    model = wfopt.build_roadmap(office(layoff_cost=5000, wage_growth=growth), FEWER_MANAGERS, **SHORT)
    model.total_cost.deactivate()
    model.fewest = pyo.Objective(expr=sum(model.layoffs.values()))
    plan = wfopt.roadmap(model)
    assert plan.objective == pytest.approx(0, abs=1e-6)
    assert list(plan.years.external_hires[1:]) == pytest.approx([10, 10, 10], abs=1e-3)
    assert model.fewest.active and not model.total_cost.active


def test_an_objective_that_rewards_hires_is_bounded():
    model = wfopt.build_roadmap(office(), **SHORT)
    model.total_cost.deactivate()
    model.most = pyo.Objective(expr=sum(model.external_hires.values()), sense=pyo.maximize)
    plan = wfopt.roadmap(model)
    assert plan.status == "optimal" and plan.years.surplus.max() == pytest.approx(2 * 120)


@pytest.mark.parametrize("most", [0, 3, 7.5])
def test_a_cap_on_layoffs_is_never_called_infeasible(most):
    """IPOPT has called such a program infeasible, when it was given the either-or as a constraint."""
    model = wfopt.build_roadmap(office(layoff_cost=5000, wage_growth=0.02), FEWER_MANAGERS, **SHORT)
    model.cap = pyo.Constraint(expr=sum(model.layoffs.values()) <= most)
    assert wfopt.roadmap(model).years.layoffs.sum() == pytest.approx(most, abs=1e-5)
