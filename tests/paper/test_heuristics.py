import pytest
from helpers import GENALG_RUNS, case, slow_but
from scipy.stats import mannwhitneyu

import wfopt
from wfopt._paper.heuristics import PaperFitness, genetic_algorithm


@pytest.mark.slow
@pytest.mark.parametrize("premium", [0.2, 0.1, 0.05])
def test_our_ga_is_not_distinguishable_from_genalg(paper, premium):
    org = paper.override({"temp_premium": premium})
    ours = [genetic_algorithm(PaperFitness(org), seed).history[-1] for seed in range(20)]
    assert mannwhitneyu(ours, GENALG_RUNS.cost[GENALG_RUNS.premium == premium]).pvalue > 0.05
    assert min(ours) >= wfopt.solve(org).lower_bound


@pytest.mark.parametrize(
    "name", slow_but(["basic-002", "basic-072", "extended-101", "extended-119", "company"], "basic-002")
)
def test_heuristics_obey_the_same_constraints(name, company):
    org = company if name == "company" else case(name)
    genes = PaperFitness(org)
    found = genetic_algorithm(genes, 0)
    judged = wfopt.evaluate(org, genes.plan(found.genes))
    assert judged.feasible
    assert judged.cost == pytest.approx(found.history[-1])
    assert judged.cost >= wfopt.solve(org).lower_bound
