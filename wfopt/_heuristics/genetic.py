"""The paper's genetic algorithm is R's genalg::rbga. It is written here from a description of its behaviour."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._heuristics.genes import Genes, Search

POPULATION = 200
GENERATIONS = 250
MUTATION_CHANCE = 0.1


def genetic_algorithm(genes: Genes, seed: int) -> Search:
    """Keep the best fifth of each generation, and replace the rest by crossing and mutating parents."""
    rng = np.random.default_rng(seed)
    low, high = genes.low, genes.high
    elite = POPULATION // 5
    # The chance of being a parent falls with rank, along half a bell curve.
    weights = np.exp(-(np.arange(1, POPULATION + 1) ** 2) / (2 * (POPULATION / 3) ** 2))

    population = rng.uniform(low, high, (POPULATION, len(low)))
    fitness = genes.fitness(population)
    history = [genes.cost(fitness.min())]
    for generation in range(1, GENERATIONS):
        order = np.argsort(fitness, kind="stable")
        population, fitness = population[order], fitness[order]
        first, second = _parents(rng, weights / weights.sum(), POPULATION - elite)
        cut = rng.integers(0, len(low) + 1, (len(first), 1))
        children = np.where(np.arange(len(low)) < cut, population[first], population[second])

        # The odd bracket, 0.67 · low rather than 0.67 · (high − low), is genalg's.
        leap = (high - 0.67 * low) * (GENERATIONS - generation) / GENERATIONS
        mutated = children + leap * rng.choice([-1, 1], children.shape)
        mutated = np.where((mutated < low) | (mutated > high), rng.uniform(low, high, children.shape), mutated)
        population[elite:] = np.where(rng.random(children.shape) < MUTATION_CHANCE, mutated, children)
        fitness[elite:] = genes.fitness(population[elite:])
        history.append(genes.cost(fitness.min()))
    return Search(population[fitness.argmin()], history)


def _parents(rng: np.random.Generator, chances: Array, count: int) -> tuple[Array, Array]:
    """Draw `count` pairs of different parents, each by the chance of its rank."""
    first, second = rng.choice(len(chances), (2, count), p=chances)
    same = first == second
    while same.any():
        second[same] = rng.choice(len(chances), same.sum(), p=chances)
        same = first == second
    return first, second
