"""Searches for a cheap plan with the paper's genetic algorithm, or with SciPy's differential evolution.

Both see a plan as the same vector of bounded genes, and rank it by its fitness. The paper's algorithm is R's
genalg::rbga. It is written here from a description of its behaviour.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

from wfopt._core.arrays import Array
from wfopt._model.levels import Levels, Plan
from wfopt._steady.cost import level_costs
from wfopt._steady.flows import Flows, all_permanent_plan, breaches, complete_plan, least_ratio, moves_for, ratio

_HIGHEST_RATIO = 4.0  # An uncapped hiring ratio is searched at least this far.
_RATIO_FOR_REQUIRED_HIRES = 25.0
_ROUNDING = 1e-12  # A breach of this share of a limit is only rounding.
_INFEASIBLE = 1e6  # This is the least fitness of an infeasible plan. The baseline's cost counts as 1.

# These are the settings of the paper's genetic algorithm.
_POPULATION = 200
_GENERATIONS = 250
_MUTATION_CHANCE = 0.1

# These are for differential evolution.
_INDIVIDUALS_PER_GENE = 15
_MOST_INDIVIDUALS = 300
_MOST_GENERATIONS = 1000
_CONVERGED = 1e-8  # The search ends when the spread of fitness is this share of its mean.


class Search(NamedTuple):
    """A search ends with its best genes, and the best cost by generation, which is NaN until a plan is feasible."""

    genes: Array
    history: list[float]


class Genes:
    """The genes are the permanent shares, the hiring ratios and the floaters' part of the flexible posts, unless fixed.

    A ratio without a max_hiring_ratio ranges up to 4, or twice what an all-permanent organisation needs. With
    min_hires it ranges up to 50 at least.
    """

    def __init__(self, levels: Levels) -> None:
        self._levels, limits = levels, levels.limits
        self._most_temporary = np.nan_to_num(limits["max_temporary"], nan=1.0) * levels.has_temporary
        self._most_floaters = np.nan_to_num(limits["max_floater"], nan=1.0) * levels.has_floaters
        least_share = np.fmax(limits["min_permanent"], np.maximum(1 - self._most_temporary - self._most_floaters, 0))
        most_share = np.maximum(np.nan_to_num(limits["max_permanent"], nan=1.0), least_share)

        baseline = Flows(levels, all_permanent_plan(levels))
        self._baseline_cost = float(level_costs(baseline).sum())
        needed = np.nan_to_num(ratio(baseline.arrivals, baseline.promoted_in), nan=1.0)
        # Where hires are required, they may be nearly all of the arrivals.
        needed = np.where(limits["min_hires"] > 0, np.maximum(needed, _RATIO_FOR_REQUIRED_HIRES), needed)
        uncapped = np.isnan(limits["max_hiring_ratio"])
        most_ratio = np.where(uncapped, np.maximum(_HIGHEST_RATIO, 2 * needed), limits["max_hiring_ratio"])
        all_external = uncapped & (levels.moves.into(most_share[levels.moves.source]) == 0)
        lowest_ratio, highest_ratio = np.where(all_external, np.inf, [least_ratio(levels), most_ratio])

        both = (self._most_temporary > 0) & (self._most_floaters > 0)
        self._fixed = np.concatenate([least_share, lowest_ratio, np.zeros(len(levels))])
        highest = np.concatenate([most_share, highest_ratio, both])
        self._free = np.flatnonzero(highest > self._fixed)
        self.low, self.high = self._fixed[self._free], highest[self._free]

    def plan(self, genes: Array) -> Plan:
        """Make the plan of one vector of genes, or the plans of a population with one vector in each row."""
        values = np.tile(self._fixed, (*genes.shape[:-1], 1))
        values[..., self._free] = genes
        permanent, hiring_ratio, split = np.split(values, 3, axis=-1)
        flexible = 1 - permanent
        fewest = np.minimum(np.maximum(flexible - self._most_temporary, 0), self._most_floaters)
        floater = fewest + split * (np.minimum(flexible, self._most_floaters) - fewest)
        moves = moves_for(self._levels, permanent, hiring_ratio)
        return complete_plan(self._levels, permanent, floater, flexible - floater, moves)

    def fitness(self, genes: Array) -> Array:
        """Rank feasible plans by their cost, and after them the others by their violation. Lower is better."""
        flows = Flows(self._levels, self.plan(genes))
        violation = sum(np.maximum(breach - _ROUNDING, 0).sum(axis=-1) for _, breach in breaches(flows))
        with np.errstate(all="ignore"):
            cost = level_costs(flows).sum(axis=-1) / self._baseline_cost
        return np.where((violation == 0) & np.isfinite(cost), cost, _INFEASIBLE * (1 + violation))

    def cost(self, fitness: float) -> float:
        """Turn a fitness back into a cost, or into NaN if the plan is infeasible."""
        return float(fitness * self._baseline_cost) if fitness < _INFEASIBLE else np.nan


def genetic_algorithm(genes: Genes, seed: int) -> Search:
    """Keep the best fifth of each generation, and replace the rest by crossing and mutating parents."""
    rng = np.random.default_rng(seed)
    low, high = genes.low, genes.high
    elite = _POPULATION // 5
    # The chance of being a parent falls with rank, along half a bell curve.
    weights = np.exp(-(np.arange(1, _POPULATION + 1) ** 2) / (2 * (_POPULATION / 3) ** 2))

    population = rng.uniform(low, high, (_POPULATION, len(low)))
    fitness = genes.fitness(population)
    history = [genes.cost(fitness.min())]
    for generation in range(1, _GENERATIONS):
        order = np.argsort(fitness, kind="stable")
        population, fitness = population[order], fitness[order]
        first, second = _parents(rng, weights / weights.sum(), _POPULATION - elite)
        cut = rng.integers(0, len(low) + 1, (len(first), 1))
        children = np.where(np.arange(len(low)) < cut, population[first], population[second])

        # The odd bracket, 0.67 · low rather than 0.67 · (high − low), is genalg's.
        leap = (high - 0.67 * low) * (_GENERATIONS - generation) / _GENERATIONS
        mutated = children + leap * rng.choice([-1, 1], children.shape)
        mutated = np.where((mutated < low) | (mutated > high), rng.uniform(low, high, children.shape), mutated)
        population[elite:] = np.where(rng.random(children.shape) < _MUTATION_CHANCE, mutated, children)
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
