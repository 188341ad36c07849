"""Compares IPOPT with the heuristics."""

from __future__ import annotations

import math
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wfopt._core.issues import Issue, require_whole
from wfopt._core.progress import Listener, Progress
from wfopt._core.words import counted
from wfopt._model.organization import Organization, on_ladders
from wfopt._paper.heuristics import Genes, evolve, genetic_algorithm
from wfopt._report import wording
from wfopt._report.charts import LINE_COLOURS, legend, panels
from wfopt._report.output import Output
from wfopt._report.tree import Block, Grid, Section, excess
from wfopt._steady.solve import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_HEURISTICS = {"genalg": genetic_algorithm, "differential_evolution": evolve}


@dataclass(frozen=True)
class Method:
    """Holds a method's results, one entry for each run. A cost is None until the run finds a feasible plan."""

    name: str
    costs: tuple[float | None, ...]
    seconds: tuple[float, ...]
    histories: tuple[tuple[float | None, ...], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Output):
    """Holds how close the heuristics came to the certified optimum.

    `summary` has each method's excess, cost / optimum − 1, over its feasible runs.
    """

    _kind = "comparison"
    _main_table = "summary"

    optimum: float
    lower_bound: float | None
    summary: pd.DataFrame
    methods: tuple[Method, ...]
    organization: Organization
    _issues: tuple[Issue, ...] = ()

    def plot(self) -> Figure:
        return _figure(self)

    def _summary(self) -> list[Block]:
        rows = [
            [
                row.method,
                f"{row.feasible_runs} of {row.runs}",
                *map(excess, (row.best_excess, row.median_excess, row.worst_excess)),
                f"{row.median_seconds:.2f}",
            ]
            for row in self.summary.itertuples()
        ]
        failures = [
            f"{method.name} found no feasible plan in {counted(method.costs.count(None), 'run')}."
            for method in self.methods
            if None in method.costs
        ]
        return [
            Section(
                f"Excess over the certified optimum, {wording.money(self.organization, self.optimum)}",
                Grid(["Method", "Feasible", "Best", "Median", "Worst", "Seconds"], rows),
                *failures,
            ),
        ]


def compare(org: Organization, *, runs: int = 5, seed: int = 0, progress: Listener | None = None) -> Comparison:
    """Run the paper's genetic algorithm and differential evolution `runs` times, from `seed` upward."""
    org = on_ladders(org, "compare")
    require_whole("runs", runs, 1, 10_000)
    total = runs * len(_HEURISTICS)
    report = Progress(progress, steps=total)
    report("IPOPT")
    began = perf_counter()
    result = solve(org, seed=seed)
    certified = Method(name="ipopt", costs=(result.cost,), seconds=(perf_counter() - began,), histories=())

    genes, methods = Genes(org._levels), []
    for number, (name, search) in enumerate(_HEURISTICS.items()):
        seconds, histories = [], []
        for run in range(runs):
            report(f"{name}, run {run + 1}", (number * runs + run) / total)
            began = perf_counter()
            history = search(genes, seed + run).history
            seconds.append(perf_counter() - began)
            histories.append(tuple(None if math.isnan(cost) else cost for cost in history))
        costs = tuple(history[-1] for history in histories)
        methods.append(Method(name=name, costs=costs, seconds=tuple(seconds), histories=tuple(histories)))
    summary = pd.DataFrame([_summed_up(method, result.cost) for method in (certified, *methods)])
    return Comparison(
        optimum=result.cost, lower_bound=result.lower_bound, summary=summary, methods=tuple(methods), organization=org
    )


def _summed_up(method: Method, optimum: float) -> dict[str, object]:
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


def _figure(race: Comparison) -> Figure:
    """Draw each run's excess over the optimum, generation by generation."""
    with panels(1, 1, 3.6) as axes:
        lines = []
        for method, colour in zip(race.methods, LINE_COLOURS, strict=False):
            for history in method.histories:
                gap = np.maximum(np.array(history, dtype=float) / race.optimum - 1, 1e-10)
                (line,) = axes.plot(np.arange(1, len(gap) + 1), gap, color=colour, alpha=0.6, linewidth=1)
            lines.append(line)
        if not np.isfinite(axes.dataLim.ymin):  # no run found a feasible plan
            axes.set_ylim(1e-3, 1)
        axes.set(yscale="log", title="Excess over the certified optimum", xlabel="Generation")
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.0e}")
        legend(axes, lines, [method.name for method in race.methods])
    return axes.figure
