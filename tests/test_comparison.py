import numpy as np
import pandas as pd
import pytest
from helpers import DATA, case, firm, refusal
from scipy.stats import mannwhitneyu

import wfopt
from wfopt._heuristics.genes import Genes
from wfopt._heuristics.genetic import genetic_algorithm
from wfopt._studies.plan_table import level_table, plan_columns

RUNS = pd.read_csv(DATA / "genalg_runs.csv")


def plan(shares, ratios):
    return pd.DataFrame({"level": range(1, 6), "permanent_share": shares, "hiring_ratio": [None, *ratios]})


def test_evaluate_gives_the_cost_of_every_genalg_run(paper):
    for run in RUNS.to_numpy():
        found = wfopt.evaluate(paper.override({"temp_premium": run[0]}), plan(run[4:9], run[9:]))
        assert found.cost == pytest.approx(run[2], rel=1e-6)
        assert found.feasible
        assert 0 < found.excess < 0.012


@pytest.mark.parametrize("premium", [0.2, 0.1, 0.05])
def test_our_ga_is_not_distinguishable_from_genalg(paper, premium):
    org = paper.override({"temp_premium": premium})
    ours = [genetic_algorithm(Genes(org._levels), seed).history[-1] for seed in range(20)]
    assert mannwhitneyu(ours, RUNS.cost[RUNS.premium == premium]).pvalue > 0.05
    assert min(ours) >= wfopt.solve(org).lower_bound


@pytest.mark.parametrize("name", ["basic-002", "basic-072", "extended-101", "extended-119", "company"])
def test_heuristics_obey_the_same_constraints(name, company):
    org = company if name == "company" else case(name)
    genes = Genes(org._levels)
    found = genetic_algorithm(genes, 0)
    judged = wfopt.evaluate(org, level_table(org._levels, plan_columns(org._levels, genes.plan(found.genes))))
    assert judged.feasible
    assert judged.cost == pytest.approx(found.history[-1])
    assert judged.cost >= wfopt.solve(org).lower_bound


def test_compare(paper):
    race = wfopt.compare(paper, runs=2)
    genalg, evolution = race.methods
    assert race.lower_bound <= min(evolution.costs) < min(genalg.costs) < 1.01 * race.optimum
    assert len(genalg.histories[0]) == 250
    assert (np.diff(genalg.histories[0]) <= 0).all()
    assert wfopt.compare(paper, runs=1, seed=1).methods[0].costs == genalg.costs[1:]


def test_a_run_without_a_feasible_plan_says_so(paper):
    race = wfopt.compare(paper.override({"limits.max_external_hires": 0}), runs=1)
    assert race.methods[0].costs == (None,)
    assert "genalg found no feasible plan" in repr(race)
    assert race.plot().axes


def test_compare_with_nothing_to_choose():
    race = wfopt.compare(firm(headcount=[10], attrition=0.1, wage=5), runs=1)
    assert [method.costs[0] for method in race.methods] == pytest.approx([50, 50])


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


def test_the_papers_tables(paper):
    tables = wfopt.paper()
    assert tables.organization.to_frame().equals(paper.to_frame())
    np.testing.assert_allclose(tables.table_1.upwind[:4], [4.53, 0.487, 0.274, 0.534], atol=6e-4)
    np.testing.assert_allclose(tables.table_2.exact_as_stated[:4], [3.717, 5, 0.9303, 5], atol=1e-4)
    flat = tables.table_4[tables.table_4.reading == "top wage flat"]
    np.testing.assert_allclose(flat.optimum, [1_133_573.84, 1_099_094.79, 1_034_453.75, 993_415.00], atol=0.01)
    np.testing.assert_allclose(
        flat.printed_plan_cost, [1_133_573.84, 1_103_504.77, 1_036_112.53, 995_454.25], atol=0.01
    )
