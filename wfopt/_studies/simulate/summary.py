"""Puts a simulation into words and tables."""

from __future__ import annotations

from typing import Any

from wfopt._presentation.blocks import Block, Heading, by_level, figure, people
from wfopt._studies.simulate.figures import SETTLED_WITHIN, SimulationFigures


def summarise(run: SimulationFigures) -> list[Block]:
    headers = [
        "Promotions\nper ready",
        "Hires\nper post",
        "Mean wait\nin years",
        "Ready\nshare",
        "Promoted\na year",
        "Hired\na year",
    ]

    def cells(row: Any) -> list[str]:
        rates = (row.promotion_rate, row.hiring_rate, row.mean_wait, row.ready_share)
        return [*map(figure, rates), people(row.promotions), people(row.external_hires)]

    state = "It has settled." if run.settled else _what_still_moves(run)
    return [
        Heading(f"After {run.years:g} years, all posts permanent"),
        by_level(run.final, headers, cells),
        f"Method: {run.method}, in steps of {run.step:.3g} years. {state}",
    ]


def _what_still_moves(run: SimulationFigures) -> str:
    """Say what has not settled by the end of the run."""
    late = run.series[run.series.time >= run.years / 2].groupby(["unit", "level"]).ready_share
    if (late.max() - late.min()).max() < SETTLED_WITHIN:
        return "The flows are steady, but the mean wait has not settled yet; run more years for its steady value."
    return "It has not settled yet; run more years for the steady state."
