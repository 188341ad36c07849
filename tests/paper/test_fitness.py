import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import CASES, MODELS, PAPER, PATH_OPTIMA, codes, firm, issues_of, path, slow_but, two_units

import wfopt
from wfopt._model.naming import end_name, short_end

REFERENCE = CASES | PATH_OPTIMA
SOLVABLE = [name for name, case in REFERENCE.items() if case["cost"] is not None]
WITH_PATHS = [name for name in SOLVABLE if name in PATH_OPTIMA]


def reference(name):
    return wfopt.Organization.from_dict(REFERENCE[name]["model"])


def genes_of(result, fitness):
    """Write a result's plan as genes, by what the manual says that their names mean."""
    levels, values = result.organization._levels, {}
    promoted_in = result.moves.groupby("to").people.sum()
    most_temporary, most_floaters = (np.nan_to_num(levels.limits[k], nan=1) for k in ("max_temporary", "max_floater"))
    for at, row in enumerate(result.plan.itertuples()):
        name, flexible = end_name(row.unit, row.level), 1 - row.permanent_share
        arrivals = levels.attrition[at] * row.permanent + row.promotions
        fewest, most = max(flexible - most_temporary[at], 0), min(flexible, most_floaters[at])
        values[f"permanent_share[{short_end(name)}]"] = row.permanent_share
        values[f"promoted_share[{short_end(name)}]"] = promoted_in.get(name, 0) / arrivals if arrivals else 0
        values[f"floater_part[{short_end(name)}]"] = (row.floater_share - fewest) / (most - fewest or 1)
    for source, target, people in result.moves[["from", "to", "people"]].to_numpy():
        values[f"path_weight[{short_end(source)} -> {short_end(target)}]"] = people / (promoted_in[target] or 1)
    return np.clip([values[name] for name in fitness.names], *fitness.bounds.T)


def population(fitness, size):
    """Draw plans of which a quarter of the genes lie on a bound, and some a hair above the lower one."""
    rng, (low, high) = np.random.default_rng(0), fitness.bounds.T
    share = np.clip(rng.uniform(-0.15, 1.15, (size, len(low))), 0, 1)
    share = np.where(rng.random(share.shape) < 0.1, rng.choice([1e-320, 1e-12, 1e-8, 1e-6], share.shape), share)
    return low + share * (high - low)


def assert_evaluate_agrees(org, fitness, genes):
    judged = wfopt.evaluate(org, fitness.plan(genes))
    assert judged.feasible == (fitness.violation(genes) == 0)
    assert not {"moves_assumed", "promotions_disagree"} & set(codes(judged))
    if judged.cost is None:
        assert not judged.feasible and (judged.plan.ready < 0).any()
    else:
        assert judged.cost == pytest.approx(fitness.cost(genes), rel=1e-12)


@pytest.mark.parametrize("name", slow_but(SOLVABLE, "basic-002", "extended-101", WITH_PATHS[0]))
def test_the_genes_reach_the_optimum_and_nothing_feasible_beats_it(name):
    org, optimum = reference(name), REFERENCE[name]["cost"]
    fitness = wfopt.fitness(org)
    best = genes_of(wfopt.solve(org, starts=1, verify=False), fitness)
    assert fitness.violation(best) == 0
    assert fitness.cost(best) == pytest.approx(optimum, rel=1e-6)

    anywhere = population(fitness, 2000)
    nearby = best + (anywhere - best) * np.logspace(-8, 0, len(anywhere))[:, None]
    plans = np.vstack([anywhere, nearby])
    cost, violation = fitness.cost(plans), fitness.violation(plans)
    assert np.isfinite(cost).all() and np.isfinite(violation).all()
    assert cost[violation == 0].min() >= optimum * (1 - 1e-6)


@pytest.mark.parametrize("name", [name for name in REFERENCE if name not in SOLVABLE])
def test_no_genes_are_feasible_in_an_infeasible_model(name):
    fitness = wfopt.fitness(reference(name))
    assert (fitness.violation(population(fitness, 500)) > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVABLE[::16])
def test_evaluate_gives_the_same_cost_and_verdict(name):
    org = reference(name)
    fitness = wfopt.fitness(org)
    plans = population(fitness, 500)
    for at in np.argsort(fitness.violation(plans))[[0, 50, -1]]:
        assert_evaluate_agrees(org, fitness, plans[at])


def test_the_moves_travel_with_the_plan():
    org = two_units(path("A/1", "B/2", cost=9000), path("B/1", "A/2", cost=7000))
    fitness = wfopt.fitness(org)
    assert fitness.names[:3] == ("promoted_share[A/2]", "promoted_share[B/2]", "path_weight[A/1 -> A/2]")
    genes = np.full(6, 0.5)
    assert_evaluate_agrees(org, fitness, genes)
    assert pd.DataFrame(fitness.plan(genes).attrs["wfopt_moves"]).people.tolist() == pytest.approx([5, 7.5, 5, 7.5])


def test_a_closed_path_has_no_gene():
    assert wfopt.fitness(two_units(path("A/1", "B/2", max_people=0))).names == wfopt.fitness(two_units()).names


@pytest.mark.parametrize("genes", [[0, 1, 1e-9], [5e-8, 1, 1e-7], [0.5, 1, 1e-320]])
def test_traces_of_people_are_feasible_and_have_evaluates_cost(genes):
    org = firm(headcount=[100, 50], attrition=0.1, min_years=1, wage=10, top_wage=15, years_to_top=5, temp_premium=0.1)
    fitness = wfopt.fitness(org)
    assert fitness.violation(genes) == 0
    assert_evaluate_agrees(org, fitness, genes)


@pytest.mark.parametrize(("beyond", "is_feasible"), [(0.9e-6, True), (1.1e-6, False)])
def test_the_verdict_turns_where_evaluates_does(beyond, is_feasible):
    org = firm({"max_temporary_share": 0.2}, headcount=[100], attrition=0.1, wage=10, temp_premium=0.1)
    fitness = wfopt.fitness(org)
    assert (fitness.violation([0.8 - beyond]) == 0) == is_feasible
    assert_evaluate_agrees(org, fitness, [0.8 - beyond])


def test_one_plan_gives_a_float_and_a_population_an_array():
    fitness = wfopt.fitness(wfopt.load(MODELS / "two_tracks.toml"))
    plans, copy = population(fitness, 5), pickle.loads(pickle.dumps(fitness))
    assert isinstance(copy, wfopt.Fitness) and fitness.bounds.shape == (len(fitness.names), 2)
    for figure, copied in ((fitness.cost, copy.cost), (fitness.violation, copy.violation)):
        singly = [figure(genes) for genes in plans.tolist()]
        assert {type(value) for value in singly} == {float}
        assert copied(plans) == pytest.approx(singly, rel=1e-12)
        assert figure(plans[:0]).shape == (0,)


def test_a_gene_beyond_its_bound_counts_as_the_bound(paper):
    fitness = wfopt.fitness(paper)
    low, high = fitness.bounds.T
    assert fitness.cost([low - 1, high + 1]).tolist() == fitness.cost([low, high]).tolist()
    assert fitness.plan(high + 1).equals(fitness.plan(high))


@pytest.mark.parametrize(
    ("genes", "code"),
    [
        (0.5, "wrong_shape"),
        ([0.5] * 3, "wrong_shape"),
        (np.ones((9, 4)), "wrong_shape"),
        (np.ones((2, 2, 9)), "wrong_shape"),
        ([[1] * 9, [1]], "wrong_type"),
        ("genes", "wrong_type"),
        ([1] * 8 + [np.nan], "not_finite"),
        ([[1] * 9, [np.inf] * 9], "not_finite"),
    ],
)
def test_bad_genes_are_refused(paper, genes, code):
    fitness = wfopt.fitness(paper)
    for call in (fitness.cost, fitness.violation, fitness.plan):
        assert codes(issues_of(call, genes)) == [code]


def test_a_plan_is_of_one_vector_and_a_fitness_of_a_model(paper):
    assert codes(issues_of(wfopt.fitness(paper).plan, np.ones((2, 9)))) == ["wrong_shape"]
    assert codes(issues_of(wfopt.fitness, PAPER)) == ["wrong_type"]


@pytest.mark.slow
def test_no_solver_is_loaded():
    code = (
        "import sys, wfopt; fitness = wfopt.fitness(wfopt.load(sys.argv[1])); genes = fitness.bounds[:, 1];"
        "fitness.cost(genes), fitness.violation(genes), fitness.plan(genes); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code, PAPER], capture_output=True, text=True, check=True).stdout
    assert not {"pyomo", "casadi", "cyipopt", "scipy.optimize", "wfopt._solver"} & set(loaded.split())
