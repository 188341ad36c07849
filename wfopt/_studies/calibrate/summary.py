"""A calibration in words and tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from wfopt._presentation.blocks import MOST_LINES, Block, Heading, by_level, counted, money, people, percent, shortened
from wfopt._studies.calibrate.figures import CalibrationFigures


def summarise(fit: CalibrationFigures) -> list[Block]:
    def cells(row: Any) -> list[str]:
        interval = f"{100 * row.attrition_low:.1f}-{100 * row.attrition_high:.1f}"
        growth = "scale" if row.curve == "pay scale" else percent(row.wage_growth)
        growth_interval = (
            "-"
            if np.isnan(row.wage_growth_low)
            else f"{100 * row.wage_growth_low:.1f} to {100 * row.wage_growth_high:.1f}"
        )
        return [
            people(row.headcount),
            percent(row.attrition),
            interval,
            money(row.wage),
            growth,
            growth_interval,
        ]

    headers = ["Staff", "Attrition", "95%\ninterval", "Entry\nwage", "Wage\ngrowth", "95%\ninterval"]
    blocks: list[Block] = [Heading("Estimates"), by_level(fit.estimates, headers, cells), fit.method]
    if fit.assumptions:
        assumed = " and ".join(f"{key} = {value}" for key, value in fit.assumptions.items())
        blocks.append(f"Assumed, because a roster cannot tell: {assumed}. Replace these with your own.")
    blocks += shortened([f"Warning: {warning}" for warning in fit.warnings], MOST_LINES)
    for group in fit.left_out:
        rows = ", ".join(map(str, group.rows)) + ", ..." * (group.count > len(group.rows))
        blocks.append(f"Left out: {counted(group.count, 'row')} ({rows}) where {group.reason}.")
    return blocks
