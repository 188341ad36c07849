import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from helpers import codes, column, council, firm, issues_of, moved, path, slow_but, two_units
from ordinary import ordinary

import wfopt
from wfopt._roadmap import study

KEPT = (1 - math.exp(-0.1)) / 0.1
ONE = firm(headcount=[1000], attrition=0.1, wage=50_000, vacancy_cost=80_000, layoff_cost=20_000)
TWO = firm(headcount=[100, 50], attrition=0.1, wage=[30_000, 40_000], min_years=[2, None], vacancy_cost=90_000)
SHORT = {"years": 3, "lookahead": 2}


def followed(org, *rows, **options):
    return wfopt.evaluate(org, pd.DataFrame(rows), **SHORT | {"optimum": False} | options)


def broken(result):
    return [(each.constraint, each.year) for each in result.violations]


def test_a_freeze_leaves_posts_empty_and_the_years_after_it_do_as_usual(monkeypatch):
    monkeypatch.setattr(study, "solve_by_division", None)  # Nothing may be solved.
    result = followed(ONE, {"year": 1, "level": 1, "hires": 0})
    empty = 1000 * (1 - math.exp(-0.1))
    assert column(result, "vacant", 0) == pytest.approx([empty, 0, 0])
    assert column(result, "external_hires", 0) == pytest.approx([0, (1000 - 1000 * math.exp(-0.2)) / KEPT, 100])
    assert result.years.cash[1] == pytest.approx(50_000 * 1000 * KEPT)
    assert result.years.cost[1] - result.years.cash[1] == pytest.approx(80_000 * empty / 2)
    assert (result.feasible, result.optimum, result.excess, result.differences) == (True, None, None, None)


def test_people_over_the_posts_are_surplus():
    result = followed(ONE, {"year": 1, "level": 1, "hires": 150})
    assert column(result, "surplus", 0) == pytest.approx([50 * KEPT, 0, 0])


def test_a_broken_limit_has_its_year_and_amount_and_the_plan_no_excess():
    org = ONE.override({"limits.max_external_hires": 110, "limits.budget": 51e6})
    result = followed(org, {"year": 2, "level": 1, "hires": 150}, optimum=True)
    hires, budget = result.violations[:2]
    assert (hires.constraint, hires.year, hires.limit, hires.actual, hires.amount) == (
        "max_external_hires",
        2,
        110,
        150,
        40,
    )
    assert (budget.constraint, budget.year) == ("budget", 2)
    assert budget.amount == pytest.approx(result.years.cash[2] - 51e6)
    assert (result.feasible, result.excess) == (False, None)
    assert result.optimum == pytest.approx(result.baseline_discounted_cost)
    assert "not ranked" in repr(result)


def test_a_miss_of_under_one_person_is_no_violation():
    org = firm(headcount=[1005], attrition=0.1, wage=50_000)
    assert followed(org, {"year": 1, "level": 1, "hires": 100}).feasible
    assert broken(followed(org, {"year": 1, "level": 1, "hires": 99})) == [("vacancy_cost", 1)]


@pytest.mark.parametrize(
    ("decision", "key"), [("layoffs", "layoff_cost"), ("temporary", "temp_wage"), ("floater_hires", "floater_wage")]
)
def test_a_choice_without_a_price_is_a_violation(decision, key):
    result = followed(TWO, {"year": 1, "level": 1, decision: 5})
    assert [(each.constraint, each.amount) for each in result.violations] == [(key, 5)]


def test_promotions_beyond_the_pool_are_cut_to_it():
    result = followed(TWO, {"year": 1, "level": 1, "promotions": 500})
    [cut] = [each for each in result.violations if each.constraint == "ready_pool"]
    assert cut.actual == 500
    assert cut.limit == pytest.approx(column(result, "promotions", 0)[0])
    assert 50 < cut.limit < 100
    assert column(result, "ready", 0)[0] == pytest.approx(0, abs=1e-6)


def test_nobody_is_laid_off_who_is_not_there():
    result = followed(ONE, {"year": 1, "level": 1, "hires": 0, "layoffs": 5000})
    assert broken(result) == [("staff", 1)]
    assert column(result, "layoffs", 0)[0] == pytest.approx(1000 * math.exp(-0.1) / KEPT)


def test_breaking_a_rule_on_layoffs_is_only_a_warning():
    result = followed(ONE, {"year": 1, "level": 1, "layoffs": 30})
    assert result.feasible
    assert [issue.place.year for issue in result.issues if issue.code == "rule_broken"] == [1]
    assert column(result, "external_hires", 0)[0] == pytest.approx(130)


def test_undecided_hires_keep_to_what_is_left_of_the_cap():
    org = TWO.override({"limits.max_external_hires": 12})
    result = followed(org, {"year": 1, "level": 2, "hires": 4})
    assert column(result, "external_hires")[0] == pytest.approx([8, 4])
    assert column(result, "promotions", 0)[0] == pytest.approx(1)


def test_promotions_that_could_take_several_paths_need_their_moves():
    org, row = two_units(path("A/1", "B/2")), {"year": 1, "unit": "A", "level": 1, "promotions": 25}
    assert codes(issues_of(followed, org, row)) == ["moves_needed"]
    result = followed(org, row, moves=pd.DataFrame([{"year": 1, "from": "A/1", "to": "B/2", "people": 5}]))
    assert (moved(result, "A/1", "A/2")[0], moved(result, "A/1", "B/2")[0]) == (20, 5)
    too_many = pd.DataFrame([{"year": 1, "from": "A/1", "to": "B/2", "people": 50}])
    assert codes(issues_of(followed, org, row, moves=too_many)) == ["promotions_disagree"]


@pytest.mark.slow
def test_the_councils_own_plan(cli, tmp_path):
    files = [f"--out=own.{kind}" for kind in ("json", "html", "xlsx", "csv", "svg")]
    model = council("levels")
    shown = cli("evaluate", model, council("own_plan"), "--forecast", council("cuts"), *files).output
    result = wfopt.load_result(tmp_path / "own.json")
    assert result.optimum == pytest.approx(wfopt.roadmap(council(), council("cuts")).discounted_cost)
    assert result.excess == pytest.approx(0.0101, abs=2e-4)
    assert result.differences.cost.sum() == pytest.approx(result.discounted_cost - result.optimum)
    assert [case.name for case in result.cases] == ["Your plan", "Best roadmap", "Business as usual"]
    assert result.years.layoffs.sum() == 36
    assert repr(result).splitlines()[0] in shown


@pytest.fixture(scope="module")
def with_paths():
    paths = path("A/1", "B/2"), path("A/1", "B/1", kind="redeployment", cost=2000)
    org = two_units(*paths, wage_growth=0.02, min_years=2, layoff_cost=15_000, temp_premium=0.3, hiring_cost=3000)
    forecast = [{"year": 2027, "unit": "A", "growth": -0.2}]
    return org, forecast, wfopt.roadmap(org, forecast, starts=1, **SHORT)


@pytest.mark.parametrize("kind", slow_but(["json", "xlsx", "csv", "object"], "json"))
def test_a_roadmaps_own_files_come_back_at_their_cost(with_paths, kind, tmp_path):
    org, forecast, best = with_paths
    if kind == "object":
        result = wfopt.evaluate(org, best, optimum=False)
        assert result.discounted_cost_with_lookahead == pytest.approx(best.discounted_cost_with_lookahead, rel=1e-3)
    else:
        best.save(tmp_path / f"plan.{kind}")
        moves = best.moves if kind == "csv" else None
        result = wfopt.evaluate(org, tmp_path / f"plan.{kind}", forecast, moves=moves, optimum=False, **SHORT)
    assert result.discounted_cost == pytest.approx(best.discounted_cost, rel=1e-3)
    assert best.years.redeployed.sum() > 1
    assert result.feasible
    assert not result.warnings


def test_a_plan_that_was_made_for_other_posts_says_so(with_paths):
    org, _, best = with_paths
    assert "other_posts" in codes(wfopt.evaluate(org, best.levels, moves=best.moves, optimum=False, **SHORT))


def test_a_model_that_another_solver_solved():
    org = TWO.override({"layoff_cost": 10_000, "temp_premium": 0.2})
    model = wfopt.build_roadmap(org, growth=-0.2, either_or="binary", **SHORT)
    pyo.SolverFactory("appsi_highs").solve(model)
    result = wfopt.evaluate(org, model)
    assert result.discounted_cost_with_lookahead == pytest.approx(pyo.value(model.discounted_cost), rel=1e-6)
    assert result.excess_with_lookahead == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", slow_but(range(1, 13), 1, 2))
def test_any_plan_is_followed_and_confirmed(seed):
    study, org, forecast = ordinary(seed)
    rng, size = np.random.default_rng(seed), org.to_frame().headcount.to_numpy() + 5
    rows = [
        {"year": year, "level": level}
        | {
            key: round(rng.exponential(0.25) * size[at])
            for key in ("hires", "layoffs", "promotions")
            if rng.random() < 0.5
        }
        | ({"promotions": 0} if at == len(size) - 1 else {})
        for year in (1, 2, 3)
        for at, level in enumerate("ABC"[: len(size)])
    ]
    result = followed(org, *rows, forecast=forecast, scenario="One" if study == "hedge" else None)
    assert result.discounted_cost == pytest.approx(result.verification.cost, rel=1e-3)
    assert (result.levels.permanent > -1e-6).all()


def test_a_steady_plan_takes_no_yearly_option_and_may_do_without_its_optimum(paper):
    plan = wfopt.solve(paper).plan
    assert codes(issues_of(wfopt.evaluate, paper, plan, growth=0.1)) == ["bad_option"]
    result = wfopt.evaluate(paper, plan, optimum=False)
    assert (result.feasible, result.optimum) == (True, None)
    assert "no feasible plan" not in repr(result)
