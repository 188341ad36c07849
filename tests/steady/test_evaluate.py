import pandas as pd
import pytest
from helpers import GENALG_RUNS, issues_of

import wfopt


def first_fault(*call, **keywords):
    issue = issues_of(*call, **keywords)[0]
    return issue.code, issue.place.level, issue.place.column


def plan(shares, ratios):
    return pd.DataFrame({"level": range(1, 6), "permanent_share": shares, "hiring_ratio": [None, *ratios]})


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_our_own_files_evaluate_to_the_optimum(company, tmp_path, suffix):
    wfopt.solve(company).save(tmp_path / f"plan.{suffix}")
    found = wfopt.evaluate(company, tmp_path / f"plan.{suffix}")
    assert (found.feasible, found.notes) == (True, ())
    assert found.excess == pytest.approx(0, abs=1e-9)


def test_bad_plans(paper):
    good = plan([1] * 5, [1] * 4)
    assert first_fault(wfopt.evaluate, paper, good[:4]) == ("missing_level", "5", None)
    assert first_fault(wfopt.evaluate, paper, good.assign(permanent_share=80)) == (
        "bare_percent",
        "1",
        "permanent_share",
    )
    assert "80%" in str(issues_of(wfopt.evaluate, paper, good.assign(permanent_share=80))[0])
    [issue] = issues_of(wfopt.evaluate, paper, plan([1] * 5, [1, None, 1, 1]))
    assert (issue.code, issue.place.level, issue.place.column) == ("missing_value", "3", "hiring_ratio")
    assert first_fault(wfopt.evaluate, paper, wfopt.solve(paper).plan.assign(permanent_share=0.5)) == (
        "share_and_people_differ",
        "1",
        "permanent_share",
    )


TWO_LEVELS = [
    {"level": "Clerk", "headcount": 100, "attrition": 0.1, "wage": 30000, "hiring_cost": 3000, "temp_premium": 0.2},
    {"level": "Manager", "headcount": 20, "attrition": 0.1, "wage": 60000, "hiring_cost": 9000},
]


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    ("columns", "cost"),
    [
        ({"permanent_share": [1.00000001, 1], "hiring_ratio": [1, 1 - 1e-8]}, 4_236_000),
        ({"permanent_share": [1, 1], "temporary_share": [-1e-8, 1e-8], "floater_share": [1e-9, -1e-9]}, 4_236_000),
        ({"permanent": [100.000001, 20], "temporary": [-1e-6, 0], "promotions": [2, 1e-8]}, 4_236_000),
        ({"permanent_share": [1, 1], "promotions": [-1e-8, -1e-8]}, 4_248_000),
        ({"permanent_share": [-1e-8, 1], "temporary_share": [1.00000001, 0]}, 4_818_000),
        ({"permanent_share": [1e-8, 1], "temporary_share": [1 - 1e-8, 0]}, 4_818_000),
    ],
)
def test_another_solvers_rounding_is_taken_for_the_bound(tmp_path, columns, cost, as_file):
    table = pd.DataFrame({"level": ["Clerk", "Manager"], **columns})
    table.to_csv(tmp_path / "plan.csv", index=False)
    org = wfopt.Organization.from_dict({"levels": TWO_LEVELS})
    found = wfopt.evaluate(org, tmp_path / "plan.csv" if as_file else table)
    assert found.feasible and found.cost == pytest.approx(cost, rel=1e-7)


def test_rounding_is_forgiven_in_moves_but_a_real_excess_is_not():
    org = wfopt.Organization.from_dict({"levels": TWO_LEVELS})
    table = pd.DataFrame({"level": ["Clerk", "Manager"], "permanent_share": 1.0})
    moves = pd.DataFrame({"from": ["Clerk"], "to": ["Manager"], "people": [-1e-8]})
    assert wfopt.evaluate(org, table, moves=moves).cost == pytest.approx(4_248_000)
    assert first_fault(wfopt.evaluate, org, table.assign(permanent_share=1.001)) == (
        "bare_percent",
        "Clerk",
        "permanent_share",
    )
    assert first_fault(wfopt.evaluate, org, table.assign(promotions=-0.01)) == ("too_low", "Clerk", "promotions")
