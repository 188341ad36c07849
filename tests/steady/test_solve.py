import numpy as np
import pytest
from helpers import CASES, FEASIBLE, MODELS, case, firm, issues_of, slow_but

import wfopt
from wfopt._steady.problem import Staffing


@pytest.mark.parametrize(
    ("premium", "cost"), [(None, 1_150_323.84), (0.2, 1_115_844.79), (0.1, 1_044_230.00), (0.05, 996_765.00)]
)
def test_table_4(paper, premium, cost):
    result = wfopt.solve(paper.override({"temp_premium": premium}))
    assert result.cost == pytest.approx(cost, rel=1e-8)
    assert result.status == "optimal"
    assert result.baseline_cost == pytest.approx(1_150_323.84, rel=1e-8)


def test_plan_of_the_paper(paper):
    plan = wfopt.solve(paper).plan
    assert list(plan.permanent_share) == pytest.approx([0.4356, 0.3420, 0.3319, 0.4765, 1], abs=1e-4)
    assert list(plan.hiring_ratio[1:]) == [1, 1, 1, 1]
    assert (plan.permanent_share[:-1] > plan.p_min[:-1]).all()


@pytest.mark.parametrize("name", slow_but(FEASIBLE, *FEASIBLE[::20]))
def test_reference_optima(name):
    org = case(name)
    result = wfopt.solve(org)
    assert result.cost == pytest.approx(CASES[name]["cost"], rel=1e-6)
    assert result.status == "optimal"
    assert result.lower_bound <= result.cost <= result.lower_bound * (1 + 1e-6)
    assert result.verification.passed
    assert result.verification.cost == pytest.approx(result.cost, rel=1e-8)
    assert [start.cost for start in result.starts] == pytest.approx([result.cost] * 4, rel=1e-6)
    people = result.plan[["permanent", "floaters", "temporary", "promotions", "external_hires"]].to_numpy()
    assert ((people == 0) | (people > 1e-6)).all()
    again = wfopt.evaluate(org, result)
    assert again.feasible
    assert again.cost == pytest.approx(result.cost, rel=1e-9)


def test_dust_is_zero_and_has_no_ratio(paper):
    plan = wfopt.solve(paper.override({"temp_premium": 0.1})).plan
    assert (plan[["permanent", "floaters", "promotions", "external_hires", "ready"]] == 0).all(axis=None)
    assert plan[["hiring_ratio", "promotion_rate", "mean_wait"]].isna().all(axis=None)


def test_a_small_flow_is_not_dust():
    org = firm(headcount=[1e7, 1], attrition=0.1, min_years=2, wage=[1, 50], max_hiring_ratio=1)
    assert wfopt.solve(org).plan.promotions[0] == pytest.approx(0.1)


def test_one_level_with_no_choice():
    result = wfopt.solve(firm(headcount=[10], attrition=0.1, wage=100, wage_growth=0.05))
    assert (result.status, result.cost) == ("optimal", pytest.approx(2000))


def test_fixed_hiring_ratio(paper):
    plan = wfopt.solve(paper.override({"min_hiring_ratio": 1.5, "max_hiring_ratio": 1.5})).plan
    assert list(plan.hiring_ratio[1:]) == pytest.approx([1.5] * 4)


def test_pay_scale_may_grow_faster_than_attrition():
    steps = firm(headcount=[900, 200], attrition=0.04, min_years=2, wage=[30, 50], top_wage=[45, 65], years_to_top=3)
    scale = firm(headcount=[900, 200], attrition=0.04, min_years=2, pay_scale=[(30, 35, 40, 45), (50, 55, 60, 65)])
    assert wfopt.solve(steps).cost == pytest.approx(wfopt.solve(scale).cost, rel=1e-10)


def test_shipped_models(company):
    assert (wfopt.solve(company).plan[["permanent", "floaters", "temporary"]].sum() > 100).all()
    service = wfopt.solve(wfopt.load(MODELS / "uk_civil_service.toml"))
    assert (service.status, service.plan.headcount.sum()) == ("optimal", 486_630)


def test_starts_are_seeded_and_spread(paper):
    staffing = Staffing(wfopt.build_model(paper))
    shares = np.array([staffing.plans(x)[0].permanent_share for x in staffing.starts(4, 7)])
    assert (np.sort((4 * shares).astype(int), axis=0).T == [0, 1, 2, 3]).all()
    assert wfopt.solve(paper, seed=7).starts == wfopt.solve(paper, seed=7).starts
    assert not np.array_equal(staffing.starts(4, 7), staffing.starts(4, 8))


def test_one_failed_start_does_not_sink_the_solve(paper, monkeypatch):
    starts = Staffing.starts

    def first_is_broken(*arguments):
        first, *others = starts(*arguments)
        return [first * np.nan, *others]

    monkeypatch.setattr(Staffing, "starts", first_is_broken)
    result = wfopt.solve(paper)
    assert [start.cost is None for start in result.starts] == [True, False, False, False]
    assert result.status == "optimal"


def test_ipopt_options(paper):
    with pytest.raises(wfopt.SolverError, match="iteration limit"):
        wfopt.solve(paper, ipopt_options={"max_iter": 1})
    [issue] = issues_of(wfopt.solve, paper, ipopt_options={"no_such": 1})
    assert (issue.code, issue.place.column) == ("bad_option", "ipopt_options") and "no_such" in str(issue)


def test_a_loose_solve_is_not_called_optimal(paper):
    result = wfopt.solve(paper, ipopt_options={"tol": 0.1, "compl_inf_tol": 0.1})
    assert result.status == "feasible"
    assert result.gap > 1e-6
    assert result.lower_bound <= 1_115_844.79 < result.cost


@pytest.mark.parametrize("arguments", [{"starts": 0}, {"starts": 2.5}, {"seed": -1}])
def test_bad_arguments(paper, arguments):
    [issue] = issues_of(wfopt.solve, paper, **arguments)
    assert (issue.code, issue.place.column) == ("bad_option", *arguments)


def test_the_library_prints_nothing_and_changes_nothing(paper, capfd):
    before = paper.to_dict()
    wfopt.solve(paper)
    assert capfd.readouterr() == ("", "")
    assert paper.to_dict() == before
    with pytest.raises(AttributeError):
        paper.name = "other"


def test_progress_never_falls_though_each_start_counts_its_own_iterations(paper):
    heard = []
    wfopt.solve(paper, progress=lambda done, total, text: heard.append((done / total, text)))
    fractions = [fraction for fraction, _ in heard]
    assert fractions == sorted(fractions)
    assert [fraction for fraction, text in heard if text.endswith("iteration 0")] == [0.1, 0.3, 0.5, 0.7]
    assert (heard[0], heard[-1]) == ((0, "building the program"), (0.9, "checking the plan"))
