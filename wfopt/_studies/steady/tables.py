"""Lays out a steady plan in tables for people."""

from __future__ import annotations

from typing import Any

import pandas as pd

from wfopt._presentation.blocks import KINDS, MOST_ROWS, Block, Grid, by_level, people, share
from wfopt._presentation.moves import move_grid
from wfopt._studies.steady.plan import SteadyPlan

_SUMS = ["headcount", *KINDS, "promotions", "external_hires", "floater_hires"]

_MIX_HEADERS = ["Posts", "Permanent", "Floaters", "Temporary", "Promoted\na year", "Hired\na year"]


def totals(plan: pd.DataFrame, by: Any) -> pd.DataFrame:
    return plan.groupby(by, sort=False)[_SUMS].sum()


def mix_cells(row: Any) -> list[str]:
    staff = [f"{people(getattr(row, kind))} {share(getattr(row, kind) / row.headcount):>4}" for kind in KINDS]
    return [
        people(row.headcount),
        *staff,
        people(row.promotions),
        people(row.external_hires + row.floater_hires),
    ]


def steady_move_grid(result: SteadyPlan, most: int = MOST_ROWS) -> list[Block]:
    return move_grid(result.organization._levels, {"People\na year": result._steady.moves}, people, most)


def plan_grids(plan: pd.DataFrame) -> list[Block]:
    """Tabulate a plan by level or, if it has too many levels, by unit."""
    total = ["Total", *mix_cells(plan[_SUMS].sum())]
    if len(plan) <= MOST_ROWS:
        grid = by_level(plan, _MIX_HEADERS, mix_cells)
        return [grid._replace(rows=[*grid.rows, total])]
    units = totals(plan, "unit")
    largest = units.nlargest(20, "headcount") if len(units) > 20 else units
    rows = [[str(row.Index), *mix_cells(row)] for row in largest.itertuples()]
    shown = f"The {len(largest)} largest of {len(units):,} units" if len(largest) < len(units) else "Totals by unit"
    return [
        Grid(["Unit", *_MIX_HEADERS], [*rows, total]),
        f"{shown}. A saved result has all {len(plan):,} levels.",
    ]
