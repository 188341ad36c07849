"""SciPy's differential evolution searches the same genes as the genetic algorithm."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from wfopt._heuristics.genes import Genes, Search

_INDIVIDUALS_PER_GENE = 15
_MOST_INDIVIDUALS = 300
_MOST_GENERATIONS = 1000
_CONVERGED = 1e-8  # The search ends when the spread of fitness is this share of its mean.


def evolve(genes: Genes, seed: int, good_enough: Callable[[float], bool] = lambda cost: False) -> Search:
    """Search until the population converges, the best cost is `good_enough` or the generations run out."""
    rng = np.random.default_rng(seed)
    size = len(genes.low)
    if not size:
        return Search(genes.low, [genes.cost(float(genes.fitness(genes.low)))])
    history: list[float] = []

    def record(intermediate_result: Any) -> bool:
        history.append(genes.cost(intermediate_result.fun))
        return good_enough(history[-1])

    found = differential_evolution(
        lambda population: genes.fitness(population.T),
        np.column_stack([genes.low, genes.high]),
        init=rng.uniform(genes.low, genes.high, (min(_INDIVIDUALS_PER_GENE * size, _MOST_INDIVIDUALS), size)),
        maxiter=_MOST_GENERATIONS,
        tol=_CONVERGED,
        polish=False,
        vectorized=True,
        updating="deferred",
        callback=record,
        rng=rng,
    )
    return Search(found.x, history)
