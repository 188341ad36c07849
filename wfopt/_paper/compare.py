"""Compares IPOPT with the heuristics, and with the user's own methods."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wfopt._core.issues import Issue, Place, require_whole, warning
from wfopt._core.progress import Listener, Progress
from wfopt._core.words import counted
from wfopt._model.organization import Organization, on_ladders
from wfopt._paper.heuristics import (
    BUDGET,
    OwnMethod,
    PaperFitness,
    Search,
    checked_methods,
    evolve,
    genetic_algorithm,
    run_own,
)
from wfopt._report import wording
from wfopt._report.charts import LINE_COLOURS, few_ticks, legend, panels
from wfopt._report.output import Output
from wfopt._report.tree import Block, Grid, Section, excess
from wfopt._steady.plan import trainees_as_posts
from wfopt._steady.solve import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_CERTIFIED = "ipopt"
_HEURISTICS = {"genalg": genetic_algorithm, "differential_evolution": evolve}


@dataclass(frozen=True)
class Method:
    """Holds a method's results, one entry for each run. A cost is None until the run finds a feasible plan."""

    name: str
    costs: tuple[float | None, ...]
    seconds: tuple[float, ...]
    histories: tuple[tuple[float | None, ...], ...]
    evaluations: tuple[int, ...] = ()
    _spent: tuple[tuple[int, ...], ...] = ()  # the evaluations by each entry of the histories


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

    @property
    def _has_own_methods(self) -> bool:
        return any(method.name not in _HEURISTICS for method in self.methods)

    def _summary(self) -> list[Block]:
        headers = ["Method", "Feasible", "Best", "Median", "Worst", "Seconds"]
        rows = [
            [
                row.method,
                f"{row.feasible_runs} of {row.runs}",
                *map(excess, (row.best_excess, row.median_excess, row.worst_excess)),
                f"{row.median_seconds:.2f}",
            ]
            for row in self.summary.itertuples()
        ]
        remarks = [
            f"{method.name} found no feasible plan in {counted(method.costs.count(None), 'run')}."
            for method in self.methods
            if None in method.costs
        ]
        if self._has_own_methods:
            spent = {method.name: f"{np.median(method.evaluations):,.0f}" for method in self.methods}
            headers, rows = [*headers, "Evaluations"], [[*row, spent.get(row[0], "")] for row in rows]
            remarks.append(
                f"Your methods may make {BUDGET:,} evaluations a run, as genalg does. "
                "differential_evolution stops by its own rule."
            )
            if (self.summary.best_excess < 0).any():
                remarks.append("A negative excess is no saving: a plan may miss a limit by a millionth of its size.")
        return [
            Section(
                f"Excess over the certified optimum, {wording.money(self.organization, self.optimum)}",
                Grid(headers, rows),
                *remarks,
            ),
        ]


def compare(
    org: Organization,
    *,
    runs: int = 5,
    seed: int = 0,
    methods: Mapping[str, OwnMethod] | None = None,
    progress: Listener | None = None,
) -> Comparison:
    """Run the paper's genetic algorithm and differential evolution `runs` times, from `seed` upward.

    `methods` names searches of your own, each called as `function(fitness, seed, evaluations)`. One is stopped after
    as many evaluations as the paper's algorithm makes, and is judged by the best feasible plan that it evaluated.
    """
    org = trainees_as_posts(on_ladders(org, "compare"), "compare")
    require_whole("runs", runs, 1, 10_000)
    own = checked_methods(methods, taken=[_CERTIFIED, *_HEURISTICS])
    # The user's methods go first, so that a fault in one shows at once.
    searches = {name: partial(run_own, name, method, org) for name, method in own.items()}
    searches |= {name: partial(search, PaperFitness(org)) for name, search in _HEURISTICS.items()}
    report = Progress(progress, steps=runs * len(searches))
    report("IPOPT")
    began = perf_counter()
    result = solve(org, seed=seed)
    certified = Method(name=_CERTIFIED, costs=(result.cost,), seconds=(perf_counter() - began,), histories=())

    by_name = {}
    for number, (name, search) in enumerate(searches.items()):
        part = report.part(number / len(searches), (number + 1) / len(searches))
        by_name[name] = _run(name, search, range(seed, seed + runs), part)
    found = tuple(by_name[name] for name in (*_HEURISTICS, *own))
    return Comparison(
        optimum=result.cost,
        lower_bound=result.lower_bound,
        summary=pd.DataFrame([_summed_up(method, result.cost) for method in (certified, *found)]),
        methods=found,
        organization=org,
        _issues=tuple(_nothing_evaluated(method) for method in found if 0 in method.evaluations),
    )


def _run(name: str, search: Callable[[int], Search], seeds: range, progress: Progress) -> Method:
    """Run and time a search from each seed."""
    seconds, histories, spent = [], [], []
    for run, seed in enumerate(seeds):
        progress(f"{name}, run {run + 1}", run / len(seeds))
        began = perf_counter()
        found = search(seed)
        seconds.append(perf_counter() - began)
        histories.append(tuple(None if math.isnan(cost) else cost for cost in found.history))
        spent.append(tuple(found.spent))
    return Method(
        name=name,
        costs=tuple(history[-1] for history in histories),
        seconds=tuple(seconds),
        histories=tuple(histories),
        evaluations=tuple(counts[-1] for counts in spent),
        _spent=tuple(spent),
    )


def _nothing_evaluated(method: Method) -> Issue:
    message = f"The method '{method.name}' evaluated no plan in {counted(method.evaluations.count(0), 'run')}."
    remedy = "Call cost or violation of the fitness that it is given. What it returns does not count."
    return warning("nothing_evaluated", message, remedy, Place(column="methods"))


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
    """Draw each run's excess over the optimum, by generation or, beside the user's methods, by evaluations."""
    with panels(1, 1, 3.6) as axes:
        lines = []
        for method, colour in zip(race.methods, cycle(LINE_COLOURS)):
            for history, spent in zip(method.histories, method._spent, strict=True):
                gap = np.maximum(np.array(history, dtype=float) / race.optimum - 1, 1e-10)
                steps = spent if race._has_own_methods else np.arange(1, len(gap) + 1)
                marker = "." if np.isfinite(gap).sum() == 1 else None  # One point makes no line.
                (line,) = axes.plot(steps, gap, color=colour, alpha=0.6, linewidth=1, marker=marker)
            lines.append(line)
        if not np.isfinite(axes.dataLim.ymin):  # no run found a feasible plan
            axes.set_ylim(1e-3, 1)
        across = "Evaluations" if race._has_own_methods else "Generation"
        axes.set(yscale="log", title="Excess over the certified optimum", xlabel=across)
        if race._has_own_methods:
            few_ticks(axes.xaxis, 5)
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.0e}")
        legend(axes, lines, [method.name for method in race.methods])
    return axes.figure
