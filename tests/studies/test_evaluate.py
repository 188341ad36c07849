import pandas as pd
import pytest
from helpers import GENALG_RUNS, refusal

import wfopt


def plan(shares, ratios):
    return pd.DataFrame({"level": range(1, 6), "permanent_share": shares, "hiring_ratio": [None, *ratios]})


def test_evaluate_gives_the_cost_of_every_genalg_run(paper):
    for run in GENALG_RUNS.to_numpy():
        found = wfopt.evaluate(paper.override({"temp_premium": run[0]}), plan(run[4:9], run[9:]))
        assert found.cost == pytest.approx(run[2], rel=1e-6)
        assert found.feasible
        assert 0 < found.excess < 0.012


def test_the_printed_plan_at_10_percent_has_negative_pools(paper):
    printed = plan([0.02, 0.075, 0.07, 0.20, 0.99], [3.89, 1.02, 1.851, 1.29])
    found = wfopt.evaluate(paper.override({"temp_premium": 0.1}), printed)
    assert not found.feasible
    assert sum(violation.constraint == "p_min" for violation in found.violations) == 3


def test_staff_without_a_wage_leave_the_cost_undefined(paper):
    found = wfopt.evaluate(paper.override({"temp_premium": None}), plan([0.9] * 5, [1] * 4))
    assert (found.cost, found.excess, found.violations[0].constraint) == (None, None, "temp_wage")


def test_a_plan_in_people_and_promotions(company):
    best = wfopt.solve(company)
    budget = best.plan[["unit", "level", "permanent", "floaters", "promotions"]].iloc[::-1]
    assert wfopt.evaluate(company, budget).cost == pytest.approx(best.cost)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_our_own_files_evaluate_to_the_optimum(company, tmp_path, suffix):
    wfopt.solve(company).save(tmp_path / f"plan.{suffix}")
    found = wfopt.evaluate(company, tmp_path / f"plan.{suffix}")
    assert (found.feasible, found.notes) == (True, ())
    assert found.excess == pytest.approx(0, abs=1e-9)


def test_bad_plans(paper):
    good = plan([1] * 5, [1] * 4)
    assert "level '5' has no rows" in refusal(wfopt.evaluate, paper, good[:4])
    assert "did you mean 80%" in refusal(wfopt.evaluate, paper, good.assign(permanent_share=80))
    assert "has no hiring_ratio" in refusal(wfopt.evaluate, paper, plan([1] * 5, [1, None, 1, 1]))
    assert "Make them agree" in refusal(wfopt.evaluate, paper, wfopt.solve(paper).plan.assign(permanent_share=0.5))
