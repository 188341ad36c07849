"""Puts the paper's tables into words and tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from wfopt._presentation.blocks import Block, Grid, Heading, figure, share
from wfopt._studies.paper.figures import PaperFigures


def summarise(tables: PaperFigures) -> list[Block]:
    def dynamics(table: Any, headers: list[str]) -> Grid:
        rows = [
            [quantity, level, f"{printed:g}", *map(figure, computed)]
            for quantity, level, printed, *computed in table.dropna(subset="printed").itertuples(index=False)
        ]
        return Grid(["Quantity", "Level", "Printed", "Exact", "Upwind", *headers], rows)

    costs = [
        [
            "none" if np.isnan(row.premium) else share(row.premium),
            row.reading,
            f"{row.printed / 1e6:.2f} M",
            f"{row.optimum:,.2f}",
            f"{row.printed_plan_cost:,.2f}{' ' if row.printed_plan_feasible else '*'}",
        ]
        for row in tables.table_4.itertuples()
    ]
    return [
        Heading("Table 1: low turnover"),
        dynamics(tables.table_1, []),
        "Upwind is scheme (33) with both steps 0.05. The paper does not state its grid.",
        Heading("Table 2: high turnover, with 1,200 posts at level 4 (inferred; 1,000 is printed)"),
        dynamics(tables.table_2, ["Exact, 1,000"]),
        Heading("Table 4: cost in USD an hour"),
        Grid(["Premium", "Reading", "Printed", "Optimum", "Printed plan"], costs, 2),
        "* As rounded, the printed plan has a negative ready pool, so it is infeasible.",
        "The printed costs fit a top level with no wage growth (inferred).",
    ]
