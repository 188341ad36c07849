import contextlib
import copy
import pickle

import numpy as np
import pytest
from helpers import codes, firm, issues_of

import wfopt
from wfopt._paper.heuristics import BUDGET, PaperFitness, evolve, genetic_algorithm, run_own

# Its one gene is the permanent share. The cost falls with it from 1,000 to 800, but it may not go below a half.
FIRM = firm({"max_temporary_share": 0.5}, headcount=[100], attrition=0.1, wage=10, temp_wage=8)


def test_a_method_is_judged_by_the_feasible_plans_that_it_evaluated():
    heard = []

    def boastful(fitness, seed, evaluations):
        heard.append((isinstance(fitness, wfopt.Fitness), seed, evaluations))
        fitness.cost([[0.0], [0.75], [1.0]])
        return [0.5]

    race = wfopt.compare(FIRM, runs=2, seed=7, methods={"mine": boastful, "idle": lambda *_: 1.0})
    genalg, _, mine, idle = race.methods
    assert heard == [(True, 7, genalg.evaluations[0]), (True, 8, genalg.evaluations[1])]
    assert (mine.costs, mine.evaluations, idle.costs) == (pytest.approx((950, 950)), (3, 3), (None, None))
    assert race.summary.set_index("method").best_excess["mine"] == pytest.approx(950 / 900 - 1)
    assert codes(race).count("nothing_evaluated") == 1
    assert "mine" in repr(race) and "40,040" in repr(race)
    axes = race.plot().axes[0]
    assert [line.get_xdata()[-1] for line in axes.lines] == [n for method in race.methods for n in method.evaluations]
    assert pickle.loads(pickle.dumps(race)).to_dict() == race.to_dict()


@pytest.mark.parametrize("search", [genetic_algorithm, evolve])
def test_the_heuristics_report_the_evaluations_that_they_make(search):
    genes, sizes = PaperFitness(FIRM), []
    rank = genes.rank
    genes.rank = lambda population: sizes.append(len(population)) or rank(population)
    assert search(genes, 0).spent[-1] == sum(sizes)


def test_cost_and_violation_of_a_plan_are_one_evaluation_and_a_repeat_is_another():
    def method(fitness, seed, evaluations):
        fitness.violation([[0.6], [0.7]])
        fitness.cost([0.7])
        copy.deepcopy(fitness).cost([[0.6], [0.6]])
        copy.copy(fitness).violation([0.9])

    assert run_own("mine", method, FIRM, 0).spent == [4]


def test_a_method_is_stopped_at_the_budget_even_within_a_population():
    def endless(fitness, seed, evaluations):
        fitness.cost(np.ones((evaluations - 1, 1)))
        for _ in range(3):
            with contextlib.suppress(Exception):
                fitness.cost([[0.75], [0.5]])
        pytest.fail("It ran on.")

    found = run_own("mine", endless, FIRM, 0)
    assert (found.spent[-1], len(found.history)) == (BUDGET, 250)
    assert found.history[-2:] == pytest.approx([1000, 950])


def test_a_model_without_genes_has_its_one_plan():
    found = run_own("mine", lambda *_: 1 / 0, firm(headcount=[10], attrition=0.1, wage=5), 0)
    assert found.history == pytest.approx([50])


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (lambda *_: 1 / 0, ZeroDivisionError),
        (lambda fitness, *_: fitness.cost([1, 2]), wfopt.InputError),
        (lambda fitness, *_: pickle.dumps(fitness.cost), wfopt.InputError),
    ],
)
def test_a_failure_names_the_method_and_keeps_its_cause(method, cause):
    with pytest.raises(wfopt.InputError, match="'mine' failed with seed 3") as caught:
        wfopt.compare(FIRM, seed=3, methods={"mine": method})
    assert codes(caught.value) == ["method_failed"] and isinstance(caught.value.__cause__, cause)


@pytest.mark.parametrize(
    "methods", [print, [print], {"genalg": print}, {"": print}, {1: print}, {"mine": 1}, {"mine": lambda fitness: 0}]
)
def test_bad_methods_are_refused(methods):
    [issue] = issues_of(wfopt.compare, FIRM, methods=methods)
    assert (issue.code, issue.place.column) == ("bad_option", "methods")
