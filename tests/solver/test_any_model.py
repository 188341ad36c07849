"""The solver on a model with no staff in it: two plants share out an order, at a cost that rises with the square."""

import pyomo.environ as pyo
import pytest

import wfopt
from wfopt._solver.multistart import Search
from wfopt._solver.prices import shadow_prices
from wfopt._solver.problem import Limit, Problem
from wfopt._solver.verdict import optimise

CAPACITY = {"east": 50, "west": 90}


class Plants(Problem):
    def __init__(self, order):
        model = pyo.ConcreteModel()
        model.made = pyo.Var(list(CAPACITY), domain=pyo.NonNegativeReals)
        model.capacity = pyo.Constraint(list(CAPACITY), rule=lambda m, plant: m.made[plant] <= CAPACITY[plant])
        model.delivered = pyo.Constraint(expr=model.made["east"] + model.made["west"] == order)
        squares = [made**2 for made in model.made.values()]
        model.cost = pyo.Objective(expr=squares[0] + 2 * squares[1])
        super().__init__(model, list(model.made.values()), list(CAPACITY.values()), squares)
        self.is_own_row[:] = True

    def limits(self, x, wanted):
        for row, (plant, capacity) in enumerate(CAPACITY.items()):
            if wanted[row]:
                yield Limit(row, f"the capacity of {plant}", {"plant": plant}, capacity, round(x[row]))


def test_it_is_solved_certified_and_priced():
    plants = Plants(order=120)
    optimum = optimise(plants, Search(starts=2, seed=0, options={}))
    assert optimum.status == "optimal"
    assert list(optimum.x) == pytest.approx([50, 70])
    assert 12_300 * (1 - 1e-6) <= optimum.bound.value <= 12_300
    [price] = shadow_prices(plants, optimum, {})
    assert (price.limit.keys, price.price) == ({"plant": "east"}, pytest.approx(2 * 50 - 4 * 70))


def test_it_is_diagnosed_in_its_own_words():
    with pytest.raises(wfopt.InfeasibleError, match="set the capacity of west to 100") as caught:
        optimise(Plants(order=150), Search(starts=1, seed=0, options={}))
    assert caught.value.conflict == [{"plant": "east", "limit": 50}, {"plant": "west", "limit": 90}]


def test_a_model_needs_no_help():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(domain=pyo.NonNegativeReals)
    model.mix = pyo.Constraint(expr=model.x + 2 * model.y <= 14)
    model.profit = pyo.Objective(expr=3 * model.x + 4 * model.y, sense=pyo.maximize)
    problem = Problem(model)
    optimum = optimise(problem, Search(starts=1, seed=0, options={}))
    problem.load(optimum.x, optimum.multipliers)
    assert (optimum.status, model.profit(), model.dual[model.mix]) == ("optimal", pytest.approx(38), pytest.approx(2))
