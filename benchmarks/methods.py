"""One run of one method on one model, as a process of its own: methods.py METHOD MODEL prints the cost.

The heuristics and SLSQP use wfopt's private, vectorised cost, so that no peer is slowed by its objective.
"""

import sys
from collections.abc import Callable
from functools import lru_cache

import numpy as np

import wfopt
from wfopt._core.arrays import Array
from wfopt._paper.heuristics import PaperFitness
from wfopt._steady.cost import level_costs
from wfopt._steady.flows import TOLERANCE, limit_families

STEP = 1e-7


def genalg(genes: PaperFitness) -> float:
    from wfopt._paper.heuristics import genetic_algorithm

    return genetic_algorithm(genes, 0).history[-1]


def differential_evolution(genes: PaperFitness) -> float:
    from wfopt._paper.heuristics import evolve

    return evolve(genes, 0).history[-1]


def slsqp(org: wfopt.Organization, starts: int = 4) -> float:
    """In (p, α), from random starts, with all finite differences of a point taken in one batch.

    Its constraints are the two that the benchmark's models have; the rate cap implies p_min.
    """
    from scipy.optimize import minimize

    levels, genes = org._levels, PaperFitness(org)
    unit = float(levels.headcount @ levels.wages.entry) / len(levels)

    weight = {"max_promotion_rate": 1 / levels.headcount[levels.moves.has_way_out], "max_temporary_share": len(levels)}

    @lru_cache(maxsize=1)
    def at(key: bytes) -> tuple[float, Array, Array, Array]:
        x = np.frombuffer(key)
        flows = genes._flows(np.vstack([x, x + STEP * np.eye(len(x))]))
        cost = level_costs(flows).sum(axis=1) / unit
        room = np.hstack(
            [(family.limit * family.base - family.amount) * weight[family.key] for family in limit_families(flows)]
        )
        return cost[0], (cost[1:] - cost[0]) / STEP, room[0], (room[1:] - room[0]).T / STEP

    def part(index: int) -> Callable[[Array], Array]:
        return lambda x: np.array(at(x.tobytes())[index])

    costs = []
    for start in np.random.default_rng(0).uniform(*genes.bounds.T, (starts, len(genes.bounds))):
        found = minimize(
            part(0),
            start,
            jac=part(1),
            method="SLSQP",
            bounds=genes.bounds,
            constraints={"type": "ineq", "fun": part(2), "jac": part(3)},
            options={"maxiter": 300, "ftol": 1e-9},
        )
        if part(2)(found.x).min() >= -TOLERANCE:
            costs.append(found.fun * unit)
    return min(costs, default=np.nan)


if __name__ == "__main__":
    model = wfopt.load(sys.argv[2])
    searches = {"genalg": genalg, "differential_evolution": differential_evolution}
    print(slsqp(model) if sys.argv[1] == "slsqp" else searches[sys.argv[1]](PaperFitness(model)))
