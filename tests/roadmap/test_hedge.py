"""Hedging: its right values, its rules, and the bounds that any hedge must keep."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import codes, firm, issues_of, path, two_units
from hypothesis import given, settings
from hypothesis import strategies as st

import wfopt
from wfopt._roadmap import hedge_program as hedge_model
from wfopt._roadmap import horizon

SIX_YEARS = {"years": 6, "lookahead": 0}
IN_ONE_PROCESS = {"starts": 1, "jobs": 1}
FLAT = {"headcount": [1000], "attrition": 0.1, "wage": 50_000}
LADDER = {"headcount": [600, 200], "wage": [30_000, 50_000], "attrition": 0.1, "wage_growth": 0.02, "min_years": 2}


def futures(boom, bust, chance=0.8):
    return [
        {"scenario": "Boom", "probability": chance, "year": 1, **boom},
        {"scenario": "Bust", "probability": 1 - chance, "year": 1, **bust},
    ]


POSTS = futures({"headcount": 1200}, {"headcount": 800})


def following(hedge, name):
    costs = hedge.regrets[hedge.regrets.follow == name].discounted_cost.to_numpy()
    return costs @ [scenario.probability for scenario in hedge.scenarios]


@pytest.fixture(scope="module")
def example():
    return wfopt.hedge(firm(**FLAT, temp_premium=0.8), POSTS, **SIX_YEARS)


def test_right_values(example):
    boom, bust = example.scenarios
    assert example.status == "optimal"
    assert [each.years.external_hires[1] for each in (boom, bust)] == pytest.approx([183.95] * 2, abs=0.005)
    assert [each.own_next_year["hires"] for each in (boom, bust)] == pytest.approx([310.17, 0], abs=0.005)
    costs = [example.expected_discounted_cost, following(example, "Boom"), following(example, "Bust")]
    assert costs == pytest.approx([289_882_744, 289_969_058, 291_347_008], rel=1e-7)
    assert [boom.own_discounted_cost, bust.own_discounted_cost] == pytest.approx([299_858_971, 213_415_190], rel=1e-7)
    assert example.decisions.external_hires.tolist() == [184]
    assert "In year 1, whichever future comes, hire 184." in str(example)
    assert "Hedging is worth next to nothing" in str(example)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("growth", [0.08, -0.25])
def test_equal_scenarios_give_the_roadmap(count, growth):
    org, rows = (
        firm(**LADDER, temp_premium=0.1, layoff_cost=9000),
        [{"year": 1, "growth": growth}, {"year": 2, "growth": 0}],
    )
    short = {"years": 3, "lookahead": 2, "starts": 1}
    hedge = wfopt.hedge(org, [row | {"scenario": name} for name in "ABC"[:count] for row in rows], **short, jobs=1)
    alone = wfopt.roadmap(org, rows, **short)
    assert hedge.expected_discounted_cost == pytest.approx(alone.discounted_cost, rel=1e-6)
    assert hedge.regrets.discounted_cost.tolist() == pytest.approx([alone.discounted_cost] * count**2, rel=1e-6)
    assert [list(getattr(hedge.scenarios[0], name)) for name in ("years", "levels", "moves")] == [
        list(table) for table in (alone.years, alone.levels, alone.moves)
    ]


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10_000), st.integers(1, 2))
def test_a_linear_hedge_lies_between_knowing_and_the_best_guess(seed, commit_years):
    rng = np.random.default_rng(seed)
    org = firm(
        headcount=[800, 300, 60],
        wage=[30_000, 45_000, 70_000],
        attrition=rng.uniform(0.05, 0.2, 3).tolist(),
        temp_premium=rng.uniform(0.2, 1, 3).tolist(),
        hiring_cost=rng.uniform(0, 20_000),
        min_years=2,
    )
    rows = [
        {"scenario": name, "probability": chance, "year": 1, "growth": rng.uniform(-0.2, 0.2), "attrition": rate}
        for name, chance, rate in zip("ABC", rng.dirichlet([2] * 3), rng.uniform(0.05, 0.2, 3), strict=True)
    ]
    hedge = wfopt.hedge(org, rows, years=4, lookahead=0, commit_years=commit_years, **IN_ONE_PROCESS)
    known = sum(each.probability * each.own_discounted_cost for each in hedge.scenarios)
    best_guess = np.nanmin([following(hedge, name) for name in "ABC"])
    assert known * (1 - 1e-6) <= hedge.expected_discounted_cost <= best_guess * (1 + 1e-6)
    shared = [
        each.levels.query(f"year <= {commit_years}")[["external_hires", "promotions"]] for each in hedge.scenarios
    ]
    assert np.ptp(shared, axis=0).max() < 1e-4


@pytest.mark.slow
def test_only_people_who_are_left_over_in_every_future_are_laid_off_at_first():
    rows = futures({"headcount": 850}, {"headcount": 500}, chance=0.1)
    hedge = wfopt.hedge(firm(**FLAT, temp_premium=0.1, layoff_cost=1000), rows, **SIX_YEARS, **IN_ONE_PROCESS)
    mild, deep = (each.years for each in hedge.scenarios)
    assert deep.layoffs[1] == pytest.approx((1000 * math.exp(-0.1) - 850) * 0.1 / (1 - math.exp(-0.1)))
    assert (mild.permanent[1], deep.permanent[2]) == pytest.approx((850, 500))
    assert following(hedge, "Bust") < hedge.expected_discounted_cost
    assert "lays off or redeploys staff at once" in " ".join(str(hedge).split())


@pytest.mark.slow
def test_people_hired_for_a_boom_that_never_came_may_be_laid_off():
    hedge = wfopt.hedge(
        firm(**FLAT, layoff_cost=5000), futures({"headcount": 1400}, {"headcount": 1000}), **SIX_YEARS, **IN_ONE_PROCESS
    )
    flat = hedge.scenarios[1].years
    assert (flat.surplus[1], flat.layoffs[1], flat.permanent[2]) == pytest.approx((400, 0, 1000), abs=1e-3)
    assert flat.layoffs[2] > 250
    assert not hedge.rules_given_way


@pytest.mark.slow
def test_redeployments_are_shared_too():
    org = two_units(path("A/1", "B/1", kind="redeployment"), temp_premium=0.5, layoff_cost=60_000, hiring_cost=9000)
    rows = [{"year": 1, "unit": "B", "growth": 0.3}, {"year": 2, "unit": "B", "growth": 0}]
    rows += futures(*({"unit": "A", "level": 1, "headcount": posts} for posts in (800, 600)), chance=0.5)
    hedge = wfopt.hedge(org, rows, years=3, lookahead=0, **IN_ONE_PROCESS)
    mild, deep = (each.years.redeployed[1] for each in hedge.scenarios)
    assert mild == pytest.approx(deep)
    assert mild > 20


@pytest.mark.slow
def test_a_first_year_that_breaks_a_limit_has_no_cost():
    hedge = wfopt.hedge(firm(**FLAT, temp_premium=0.8, max_temporary=0.1), POSTS, **SIX_YEARS, **IN_ONE_PROCESS)
    assert [row["discounted_cost"] is None for row in hedge.to_dict()["regrets"]] == [False, False, True, False]
    assert "max_temporary" in hedge.regrets.reason[2]
    assert hedge.regrets.outcome[2] == "breaks a limit"


@pytest.mark.slow
def test_a_layoff_that_another_future_does_not_allow_breaks_its_rule():
    rows = futures({"headcount": 700}, {"headcount": 600, "layoff_cost": 100})
    hedge = wfopt.hedge(firm(**FLAT, temp_premium=0.8), rows, **SIX_YEARS, **IN_ONE_PROCESS)
    assert "without a layoff_cost" in hedge.regrets.reason[2]
    assert hedge.scenarios[1].years.layoffs[1] == pytest.approx(0, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("boom", "bust", "limits"),
    [
        ({"min_hires": 200}, {"max_hires": 50}, {"min_hires", "max_hires"}),
        ({"headcount": 1300, "max_temporary": 0}, {"limits.budget": 52e6}, {"max_temporary", "budget"}),
    ],
)
def test_no_first_year_suits_every_scenario(boom, bust, limits):
    with pytest.raises(wfopt.InfeasibleError, match=r"no first year suits them all.* in '.*' and '") as caught:
        wfopt.hedge(firm(**FLAT, temp_premium=0.8), futures(boom, bust), years=1, lookahead=0, **IN_ONE_PROCESS)
    assert limits <= {entry["constraint"] for entry in caught.value.conflict}
    assert {entry["scenario"] for entry in caught.value.conflict} == {"Boom", "Bust"}


def test_a_scenario_without_a_plan_of_its_own_is_named():
    with pytest.raises(wfopt.InfeasibleError, match="scenario 'Bust', even if it is planned alone"):
        wfopt.hedge(firm(**FLAT), futures({"growth": 0}, {"max_hires": 5}), **SIX_YEARS, **IN_ONE_PROCESS)


def test_the_check_knows_the_rules_of_shared_years(monkeypatch):
    def each_on_its_own(self):
        return np.maximum(horizon._kept_full(self.forecast, self.permanent_today) - self.forecast.posts[1:], 0) + 400

    monkeypatch.setattr(
        hedge_model, "Horizon", type("Lax", (horizon.Horizon,), {"without_post": property(each_on_its_own)})
    )
    monkeypatch.setattr(hedge_model.Horizon, "has_people_to_spare", np.zeros((6, 1), dtype=bool))
    rows = futures({"headcount": 850}, {"headcount": 500}, chance=0.1)
    with pytest.raises(wfopt.SolverError, match="for posts that are gone"):
        wfopt.hedge(firm(**FLAT, temp_premium=0.1, layoff_cost=1000), rows, **SIX_YEARS, jobs=1)


def test_shared_years_that_differ_are_withheld():
    model = wfopt.build_hedge(firm(**FLAT, temp_premium=0.8), POSTS, **SIX_YEARS)
    model.same_external_hires.deactivate()
    with pytest.raises(wfopt.SolverError, match="differ by up to 310 people"):
        wfopt.hedge(model)


@pytest.mark.slow
def test_a_measure_of_risk_in_pyomo(example):
    model = wfopt.build_hedge(firm(**FLAT, temp_premium=0.8), POSTS, **SIX_YEARS)
    assert wfopt.hedge(model).expected_discounted_cost == pytest.approx(example.expected_discounted_cost)
    model.worst = pyo.Var()
    model.is_worst = pyo.Constraint(model.scenarios, rule=lambda m, name: m.scenario[name].discounted_cost <= m.worst)
    model.total_cost.expr += model.worst
    cautious = wfopt.hedge(model)
    assert model.scenario["Bust"].external_hires["all", "1", 1].value == pytest.approx(310.17, abs=0.005)
    assert "objective that was set in Pyomo" in " ".join(str(cautious).split())
    assert codes(issues_of(wfopt.roadmap, model)) == ["wrong_kind_of_model"]
    [issue] = issues_of(wfopt.hedge, model, years=3)
    assert (issue.code, issue.place.column, issue.remedy) == ("built_in", "years", "Give it to build_hedge instead.")


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers(example):
    told = []
    with ThreadPoolExecutor(2) as pool:
        ways = [{"jobs": 1}, {"jobs": 2}, {"executor": pool, "progress": lambda *news: told.append(news)}]
        results = [wfopt.hedge(example.organization, POSTS, **SIX_YEARS, **way) for way in ways]
    assert [pickle.loads(pickle.dumps(result)).to_dict() for result in results] == [example.to_dict()] * 3
    assert [done for done, _, _ in told] == [0, 20, 40, 40, 60, 80, 100]


def test_the_verdict_follows_the_figures(example):
    dearer = example.regrets.assign(
        **{name: 1.01 * example.regrets[name] for name in example.regrets if "cost" in name}
    )
    assert "Hedging pays: on average, planning for 'Boom' alone" in " ".join(
        str(replace(example, regrets=dearer)).split()
    )
