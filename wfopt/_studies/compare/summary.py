"""Puts a comparison into words and tables."""

from __future__ import annotations

from wfopt._presentation import wording
from wfopt._presentation.blocks import Block, Grid, Heading, counted, excess
from wfopt._studies.compare.figures import ComparisonFigures


def summarise(race: ComparisonFigures) -> list[Block]:
    rows = [
        [
            row.method,
            f"{row.feasible_runs} of {row.runs}",
            *map(excess, (row.best_excess, row.median_excess, row.worst_excess)),
            f"{row.median_seconds:.2f}",
        ]
        for row in race.summary.itertuples()
    ]
    failures = [
        f"{method.name} found no feasible plan in {counted(method.costs.count(None), 'run')}."
        for method in race.methods
        if None in method.costs
    ]
    return [
        Heading(f"Excess over the certified optimum, {wording.money(race.organization, race.optimum)}"),
        Grid(["Method", "Feasible", "Best", "Median", "Worst", "Seconds"], rows),
        *failures,
    ]
