"""Lists a model's inputs for a page."""

from __future__ import annotations

from typing import Any

import pandas as pd

from wfopt._organization.column import Column
from wfopt._organization.columns import COLUMNS, COLUMNS_AND_LIMITS, NAMES, PATH_COLUMNS, SETTINGS
from wfopt._organization.organization import Organization
from wfopt._presentation import wording
from wfopt._presentation.blocks import by_level, people
from wfopt._presentation.moves import path_grid

_MOST_LEVELS_LISTED = 3000


def inputs_of(org: Organization) -> dict[str, Any]:
    """Sort the inputs into those that all levels share, which are said once, and a table of the others."""

    def text(key: str, value: Any) -> str:
        return input_text(COLUMNS_AND_LIMITS[key], value)

    keys = [key for key in COLUMNS if key not in (*NAMES, "guessed")]
    columns = {key: [row.get(key) for row in org._rows] for key in keys}
    values = {key: column for key, column in columns.items() if any(value is not None for value in column)}
    shared = {key: text(key, column[0]) for key, column in values.items() if len(set(column)) == 1}
    varying = {key: column for key, column in values.items() if key not in shared}
    shared |= {key: text(key, value) for key, value in org.limits.items()}
    if "pay_award" in org._settings:
        shared["pay_award"] = input_text(SETTINGS["pay_award"], org._settings["pay_award"])
    if "max_promotion_rate" not in values:
        shared["max_promotion_rate"] = f"{COLUMNS['max_promotion_rate'].default:g} (the default)"
    names = pd.DataFrame({"unit": org._levels.units, "level": org._levels.names})
    grid = by_level(
        names,
        [key.replace("_", " ") for key in varying],
        lambda row: [text(key, column[row.Index]) for key, column in varying.items()],
        _MOST_LEVELS_LISTED,
    )
    paths = path_grid(org, lambda key, value: input_text(PATH_COLUMNS[key], value))
    return {"shared_inputs": shared, "inputs": grid if varying else None, "paths": paths}


def input_text(column: Column, value: Any) -> str:
    """Write one input briefly. A list is summed up rather than spelled out."""
    if value is None:
        return "-"
    if column.kind == "counts":
        return f"{people(sum(value))} people"
    if column.kind == "scale":
        return f"{wording.amount(value[0])} to {wording.amount(value[-1])} over {len(value)} steps"
    return f"{100 * value:.4g}%" if column.takes_percent else f"{value:,.8g}"
