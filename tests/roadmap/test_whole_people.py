"""A roadmap in whole people adds up, and breaks no rule."""

import numpy as np
import pytest
from helpers import firm

import wfopt
from wfopt._roadmap.figures import FLOWS, STOCKS
from wfopt._roadmap.whole_people import in_whole_people


@pytest.mark.parametrize("size", [1, 0.02])
@pytest.mark.slow
def test_whole_people_add_up(company, size):
    org = wfopt.Organization.from_frame(company.to_frame().eval("headcount = headcount * @size")).override(
        {"layoff_cost": 100, "vacancy_cost": 2e5}
    )
    forecast = [
        {"year": 1, "growth": 0.07},
        {"year": 3, "growth": -0.3, "limits.max_external_hires": 0},
        {"year": 4, "growth": 0},
    ]
    plan = wfopt.roadmap(org, forecast, years=5, lookahead=0, starts=1)
    whole = in_whole_people(plan.levels, plan._on_paths(), org._levels).levels
    people = {name: whole[name].to_numpy().reshape(6, -1) for name in whole.select_dtypes("int")}
    assert min(map(np.min, people.values())) >= 0
    employees = people["permanent"] + people["floaters"]
    assert (employees + people["temporary"] + people["vacant"] - people["surplus"] == people["headcount"]).all()
    moves = org._levels.moves
    joined = people["external_hires"] + people["floater_hires"] + moves.into(people["promotions"][:, moves.source])
    gone = people["promotions"] + people["layoffs"] + people["leavers"]
    assert (np.diff(employees, axis=0) == (joined - gone)[1:]).all()
    assert not people["external_hires"][3:].any()
    assert (whole.permanent - plan.levels.permanent).abs().max() < 3


def test_a_small_flow_is_not_rounded_away():
    plan = wfopt.roadmap(firm(headcount=[4], attrition=0.1, wage=5), lookahead=0)
    assert in_whole_people(plan.levels, plan._on_paths(), plan.organization._levels).levels.external_hires.sum() == 4


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
def test_rounding_breaks_no_rule(seed):
    posts = np.random.default_rng(seed).integers(3, 30, 3).tolist()
    org = firm(headcount=posts, attrition=0.07, wage=[30, 40, 50], layoff_cost=10, min_years=1)
    forecast = [{"year": 1, "growth": -0.15}, {"year": 3, "growth": 0}, {"year": 2, "level": "3", "headcount": 0}]
    plan = wfopt.roadmap(org, forecast, years=6, lookahead=0, starts=1)
    for table, as_usual in ((plan.levels, False), (plan.baseline_levels, True)):
        whole = in_whole_people(table, plan._on_paths(as_usual=as_usual), org._levels).levels
        people = {name: whole[name].to_numpy().reshape(7, 3) for name in ("headcount", *STOCKS, *FLOWS)}
        joined = people["external_hires"] + org._levels.moves.into(people["promotions"][:, :2])
        assert not (joined * (people["layoffs"] + people["surplus"])).any()
        assert not whole.permanent[(table.headcount == 0) & (table.permanent < 0.5)].any()
        gone = people["promotions"] + people["layoffs"] + people["leavers"]
        assert (np.diff(people["permanent"], axis=0) == (joined - gone)[1:]).all()
