"""Compares IPOPT with the heuristics."""

from __future__ import annotations

import math
from time import perf_counter

import numpy as np
import pandas as pd

from wfopt._errors import require_whole
from wfopt._heuristics.evolution import evolve
from wfopt._heuristics.genes import Genes
from wfopt._heuristics.genetic import genetic_algorithm
from wfopt._organization.absent import on_ladders
from wfopt._organization.organization import Organization
from wfopt._progress import Progress, silent
from wfopt._studies.compare.figures import Method
from wfopt._studies.compare.result import Comparison
from wfopt._studies.solve.study import solve

_HEURISTICS = {"genalg": genetic_algorithm, "differential_evolution": evolve}


def compare(org: Organization, *, runs: int = 5, seed: int = 0, progress: Progress | None = None) -> Comparison:
    """Run the paper's genetic algorithm and differential evolution `runs` times, from `seed` upward."""
    org = on_ladders(org, "compare")
    require_whole("runs", runs, 1, 10_000)
    tell, total = progress or silent, runs * len(_HEURISTICS)
    tell(0, total, "IPOPT")
    began = perf_counter()
    result = solve(org, seed=seed)
    certified = Method(name="ipopt", costs=(result.cost,), seconds=(perf_counter() - began,), histories=())

    genes, methods = Genes(org._levels), []
    for number, (name, search) in enumerate(_HEURISTICS.items()):
        seconds, histories = [], []
        for run in range(runs):
            tell(number * runs + run, total, f"{name}, run {run + 1}")
            began = perf_counter()
            history = search(genes, seed + run).history
            seconds.append(perf_counter() - began)
            histories.append(tuple(None if math.isnan(cost) else cost for cost in history))
        costs = tuple(history[-1] for history in histories)
        methods.append(Method(name=name, costs=costs, seconds=tuple(seconds), histories=tuple(histories)))
    summary = pd.DataFrame([_summary(method, result.cost) for method in (certified, *methods)])
    return Comparison(
        optimum=result.cost, lower_bound=result.lower_bound, summary=summary, methods=tuple(methods), organization=org
    )


def _summary(method: Method, optimum: float) -> dict[str, object]:
    """Sum up a method's runs as one row, with their excess over the optimum."""
    excess = [cost / optimum - 1 for cost in method.costs if cost is not None]
    best, median, worst = np.quantile(excess, [0, 0.5, 1]) if excess else [np.nan] * 3
    return {
        "method": method.name,
        "runs": len(method.costs),
        "feasible_runs": len(excess),
        "best_excess": best,
        "median_excess": median,
        "worst_excess": worst,
        "median_seconds": np.median(method.seconds),
    }
