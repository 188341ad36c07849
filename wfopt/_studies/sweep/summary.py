"""Puts a sweep into words and tables."""

from __future__ import annotations

import numpy as np

from wfopt._organization.what_if import WHY_ATTRITION_SAVES, what_if
from wfopt._presentation import wording
from wfopt._presentation.blocks import Block, Grid, Heading, counted, money, share
from wfopt._studies.sweep.figures import SweepFigures


def break_even_sentence(premium: float) -> str:
    return f"Temporary staff stop paying above a premium of {premium:.1%}."


def summarise(grid: SweepFigures) -> list[Block]:
    points = grid.points
    shown = points.iloc[np.unique(np.linspace(0, len(points) - 1, min(len(points), 41)).round().astype(int))]
    rows = [
        [
            *(grid._as_text(key, row[key]) for key in grid.varied),
            row["status"],
            money(row["cost"]),
            *(share(row[f"{kind}_share"]) for kind in ("permanent", "floater", "temporary")),
        ]
        for row in shown.to_dict("records")
    ]
    headers = [key.removeprefix("limits.") for key in grid.varied] + [
        "Status",
        "Cost",
        "Perm.",
        "Float.",
        "Temp.",
    ]
    blocks: list[Block] = [
        Heading(f"Sweep ({wording.costs_in(grid.organization)})"),
        Grid(headers, rows, 0),
    ]
    if len(shown) < len(points):
        counts = ", ".join(f"{count:,} {status}" for status, count in points.status.value_counts().items())
        blocks.append(f"{len(shown)} of {len(points):,} points are shown ({counts}). A saved table has them all.")
    faults = points[points.status.isin(["invalid", "failed"])].drop_duplicates("status")
    blocks += [f"First {row.status} point: {row.message}" for row in faults.itertuples()]
    if grid.break_even_premium is not None:
        blocks.insert(0, break_even_sentence(grid.break_even_premium))
    if any(_lowers_the_cost(grid, key) for key in grid.varied if what_if(key, None).key == "attrition"):
        blocks.append(WHY_ATTRITION_SAVES)
    if grid.interrupted:
        blocks.append(f"Interrupted after {counted(len(points), 'finished point')}.")
    return blocks


def _lowers_the_cost(grid: SweepFigures, key: str) -> bool:
    """Tell whether raising `key` lowers the cost anywhere, with the other keys held still."""
    points = grid.points.sort_values(key)
    others = [points[other] for other in grid.varied if other != key] or [np.zeros(len(points))]
    return bool((points.cost.groupby(others).diff() < -1e-6 * points.cost).any())
