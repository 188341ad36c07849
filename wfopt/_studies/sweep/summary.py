"""A sweep in words and tables."""

from __future__ import annotations

import numpy as np

from wfopt._organization.organization import OVERRIDABLE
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
            *(
                f"{100 * row[key]:.4g}%" if OVERRIDABLE[key].takes_percent else f"{row[key]:,.6g}"
                for key in grid.varied
            ),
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
        Heading(f"Sweep (costs are {wording.money_unit(grid.organization)})"),
        Grid(headers, rows, 0),
    ]
    if len(shown) < len(points):
        counts = ", ".join(f"{count:,} {status}" for status, count in points.status.value_counts().items())
        blocks.append(f"{len(shown)} of {len(points):,} points are shown ({counts}). A saved table has them all.")
    faults = points[points.status.isin(["invalid", "failed"])].drop_duplicates("status")
    blocks += [f"First {row.status} point: {row.message}" for row in faults.itertuples()]
    if grid.break_even_premium is not None:
        blocks.append(break_even_sentence(grid.break_even_premium))
    if grid.interrupted:
        blocks.append(f"Interrupted after {counted(len(points), 'finished point')}.")
    return blocks
