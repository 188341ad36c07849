"""How long steady solves take in one warm process, as JSON."""

import json
from itertools import count
from pathlib import Path

import conic
import numpy as np
from measure import median_calls

import wfopt
from wfopt._paper.heuristics import PaperFitness, evolve


def timings() -> dict[str, float]:
    table = Path(__file__).with_name("table_3.csv")
    org, rows, premiums = wfopt.load(table), conic.read_levels(str(table)), np.linspace(0, 0.5, 200)
    genes, close_enough, seeds = PaperFitness(org), wfopt.solve(org).cost * (1 + 1e-6), count()
    fitness = wfopt.fitness(org)
    populations = np.random.default_rng(0).uniform(*fitness.bounds.T, (500, 200, len(fitness.bounds)))
    plan = fitness.plan(populations[0, 0])
    solves = median_calls(
        31,
        solve=lambda: wfopt.solve(org),
        conic=lambda: conic.optimal_cost(rows),
        evolution=lambda: evolve(genes, next(seeds), lambda cost: cost <= close_enough),
    )
    solves |= median_calls(
        5,
        fitness=lambda: [(fitness.cost(population), fitness.violation(population)) for population in populations],
        evaluate=lambda: wfopt.evaluate(org, plan),
    )
    return solves | median_calls(
        3,
        sweep=lambda: wfopt.sweep(org, {"temp_premium": premiums}),
        conic_sweep=lambda: [conic.optimal_cost(rows, premium=premium) for premium in premiums],
    )


if __name__ == "__main__":
    print(json.dumps(timings()))
