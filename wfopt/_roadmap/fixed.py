"""Holds the decisions that were made before the planning began, as tables by year.

`roadmap` and `hedge` keep them and choose the rest. `evaluate` follows them, and does as usual in the rest.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Issue
from wfopt._inputs.yearly_plan import DECISIONS, ON_PATHS, Decision
from wfopt._model.forecast import Forecast
from wfopt._model.levels import Levels
from wfopt._model.naming import where, year_name

# Whole people are rounded figures, so a plan may miss a decision or a limit by less than this.
ONE_PERSON = 0.999
_TOTALS = ("promotions", "redeployed")  # of the people who leave a level along the paths of one kind


def tabulate(decisions: Sequence[Decision], forecast: Forecast) -> dict[str, Array]:
    """Make a table for each kind of decision, by year and level or path, with NaN where nothing is decided.

    A level's total decides the people on its way out, if that is the only one that is still open.
    """
    levels, paths = forecast.levels, forecast.levels.paths
    tables = {key: np.full((len(forecast), len(levels)), np.nan) for key in DECISIONS}
    on_paths = tables[ON_PATHS] = np.full((len(forecast), len(paths)), np.nan)
    for each in decisions:
        tables[each.key][each.year - forecast.years[1], each.at] = each.people
    for each in (each for each in decisions if each.key in _TOTALS):
        year, ways = each.year - forecast.years[1], _ways_out(each, levels)
        still_open = ways[np.isnan(on_paths[year, ways])]
        if len(still_open) == 1 or not each.people:
            on_paths[year, still_open] = max(each.people - np.nansum(on_paths[year, ways]), 0)
    return tables


def _ways_out(total: Decision, levels: Levels) -> Array:
    is_promotion = np.arange(len(levels.paths)) < levels.paths.promotion_count
    return np.flatnonzero((levels.paths.source == total.at) & (is_promotion == (total.key == "promotions")))


def require_agreement(decisions: Sequence[Decision], forecast: Forecast, *, needs_paths: bool) -> None:
    """Refuse a level's total that its moves contradict or, if the plan `needs_paths`, that they leave open."""
    on_paths, faults = tabulate(decisions, forecast)[ON_PATHS], []
    for each in (each for each in decisions if each.key in _TOTALS):
        people = on_paths[each.year - forecast.years[1], _ways_out(each, forecast.levels)]
        left, is_open = each.people - np.nansum(people), np.isnan(people).any()
        about = f"its {each.key}{where(*forecast.levels.keys[each.at])} in {year_name(each.year)}"
        if left < -ONE_PERSON or (left > ONE_PERSON and not is_open):
            message = f"{about} are {each.people:,.6g}, but the moves add up to {np.nansum(people):,.6g}."
            faults.append(Issue("promotions_disagree", message, "Correct one, or leave the total out.", each.place))
        elif needs_paths and is_open and left > ONE_PERSON:
            remedy = "Give its moves too, as a table of year, from, to and people (--moves)."
            faults.append(Issue("moves_needed", f"{about} could take several paths.", remedy, each.place))
    if faults:
        raise InputError(faults)


def described(decision: Decision, levels: Levels) -> tuple[str, dict[str, Any]]:
    """Word a decision with its row, and give the keys by which a program knows it."""
    key, year, at, _, place = decision
    unit, level, to = levels.ends(at) if key == ON_PATHS else (*levels.keys[at], None)
    name = {ON_PATHS: "people", "external_hires": "hires"}.get(key, key)
    keys = {"constraint": "fix", "unit": unit, "level": level, "year": year, "decision": name, "row": place.row}
    return f"{name}{where(unit, level, to)} in {year_name(year)} ({place})", keys | ({"to": to} if to else {})


def fixed_table(decisions: Sequence[Decision], levels: Levels) -> pd.DataFrame:
    rows = [described(each, levels)[1] | {"people": each.people} for each in decisions]
    columns = ["year", "unit", "level", "to", "decision", "people"]
    return pd.DataFrame([{key: row.get(key, "") for key in columns} for row in rows], columns=columns)


def at_levels(decisions: Sequence[Decision], levels: Array, paths: Array) -> Iterator[Decision]:
    """Take the decisions at the `levels` and on the `paths` with these positions, and number those from 0."""
    positions = [{at: number for number, at in enumerate(kept.tolist())} for kept in (levels, paths)]
    for each in decisions:
        if (at := positions[each.key == ON_PATHS].get(each.at)) is not None:
            yield each._replace(at=at)
