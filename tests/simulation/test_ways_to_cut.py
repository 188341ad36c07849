"""The simulator catches a breach of each flow and limit of a cut, with no help from the program."""

import numpy as np
import pytest
from helpers import path, read_roadmap, two_units

from wfopt._simulation.replay import YearlyDecisions, replay
from wfopt._simulation.yearly_check import Claims, Leeway, YearlyCheck

TERMS = {"layoff_cost": 1, "voluntary_exit_cost": 700, "max_voluntary_exits": 0.02, "max_short_time": 0.05}
ORG = two_units(path("A/1", "B/1", kind="redeployment", loss=0.5), **TERMS, short_time_pay=0.6, max_cut=0.3)
DOWN = [{"year": 1, "unit": "A", "level": 1, "headcount": 700}]


def decisions(**at_the_first_level):
    tables = {name: np.zeros((2, {"moves": 2, "redeployments": 1}.get(name, 4))) for name in YearlyDecisions._fields}
    for name, people in at_the_first_level.items():
        tables[name][:, 0] = people
    return YearlyDecisions(**tables)


def broken(plan, org=ORG, forecast=DOWN, **options):
    horizon, _ = read_roadmap(org, forecast, years=2, lookahead=0, **options)
    return " ".join(
        YearlyCheck(horizon.forecast, horizon.today, plan, Claims(*[np.zeros((2, 4))] * 5)).broken_limits(Leeway())
    )


@pytest.mark.parametrize(
    ("name", "within", "beyond", "given"),
    [
        ("max_voluntary_exits", {"voluntary_exits": [20, 0]}, {"voluntary_exits": [21, 0]}, {}),
        ("max_short_time", {"short_time": [45, 0]}, {"short_time": [46, 0]}, {}),
        ("max_cut", {"cut": [210, 210]}, {"cut": [211, 211]}, {}),
        ("never returns", {"cut": [20, 20]}, {"cut": [20, 19]}, {}),
        (
            "lost on a path",
            {"redeployments": [8, 0], "layoffs": [4, 0]},
            {"redeployments": [8, 0], "layoffs": [3, 0]},
            {},
        ),
        ("posts that are gone", {"layoffs": [200, 0]}, {"layoffs": [200, 0], "voluntary_exits": [20, 0]}, {}),
        ("max_layoffs_in_all", {"layoffs": [5, 5]}, {"layoffs": [5, 6]}, {"max_layoffs": 10}),
        ("max_layoffs", {"layoffs": [5, 5]}, {"layoffs": [0, 6]}, {"org": ORG.override({"limits.max_layoffs": 5})}),
        (
            "max_surplus",
            {"short_time": [5, 0]},
            {"short_time": [4, 0]},
            {"org": ORG.override({"limits.max_surplus": 200})},
        ),
        (
            "takes nobody in",
            {"short_time": [5, 0]},
            {"short_time": [5, 0], "layoffs": [215, 0], "temporary": [5, 0]},
            {},
        ),
        (
            "attrition comes first",
            {"cut": [95, 250], "layoffs": [0, 70]},
            {"cut": [95, 250], "layoffs": [0, 70], "external_hires": [1, 0]},
            {"forecast": None},
        ),
    ],
)
def test_a_breach_is_caught(name, within, beyond, given):
    assert name not in broken(decisions(**within), **given)
    assert name in broken(decisions(**beyond), **given)


@pytest.mark.parametrize(
    ("decision", "price"), [("voluntary_exits", "voluntary_exit_cost"), ("short_time", "short_time_pay")]
)
def test_a_way_without_a_price_is_caught(decision, price):
    assert price in broken(decisions(**{decision: [1, 0]}), two_units(path("A/1", "B/1", kind="redeployment")))


def test_short_time_saves_its_unpaid_hours_and_the_lost_do_not_arrive():
    horizon, _ = read_roadmap(ORG, DOWN, years=2, lookahead=0)
    idle, short, moving = (
        replay(horizon.forecast, horizon.today, decisions(**given))
        for given in ({}, {"short_time": [40, 0]}, {"redeployments": [10, 0], "layoffs": [5, 0]})
    )
    assert (idle.cash - short.cash)[:, 0] == pytest.approx([0.4 * 30_000 * 20] * 2)
    assert (moving.permanent - idle.permanent)[0] == pytest.approx(np.array([-10, 0, 5, 0]) * -np.expm1(-0.1) / 0.1)
