"""An override may multiply, as in `attrition = "x2"`, or name a unit or level, as in `attrition@Sales/Senior`."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InputError, suggest
from wfopt._organization.column import Column
from wfopt._organization.columns import COLUMNS, OVERRIDABLE
from wfopt._organization.forecast_rows import TOPICS, ForecastRows, covered, is_about_a_path
from wfopt._organization.levels import Levels
from wfopt._organization.limits import LIMITS
from wfopt._organization.rows import Row, entry_wage

FACTOR = Column("number", most=1e9)
WHY_ATTRITION_SAVES = (
    "More attrition can lower the cost, because newcomers are paid less than those they replace: the model counts "
    "wages and hiring, not lost experience."
)
_TIMES = re.compile(r"\s*(?:[x×*]\s*(.+?)|(.+?)\s*[x×])\s*")


class WhatIf(NamedTuple):
    """This is one parsed override. Its `value` is a factor if it `multiplies`, and `scope` is what followed the @."""

    key: str
    scope: str | None
    multiplies: bool
    value: Any

    @property
    def is_plain(self) -> bool:
        return self.scope is None and not self.multiplies

    @property
    def target(self) -> str:
        return self.key if self.scope is None else f"{self.key}@{self.scope}"


def what_if(given: Any, value: Any) -> WhatIf:
    """Parse one override. A key that ends in * multiplies too, which is how `attrition*=2` arrives from a shell."""
    key, at, scope = str(given).removesuffix("*").partition("@")
    key = key.strip()
    multiplies = str(given).endswith("*")
    if isinstance(value, str) and key in OVERRIDABLE and OVERRIDABLE[key].kind != "name":
        times = _TIMES.fullmatch(value)
        if times:
            multiplies, value = True, times[1] or times[2]
    return WhatIf(key=key, scope=scope.strip() if at else None, multiplies=multiplies, value=value)


def in_scope(change: WhatIf, levels: Levels) -> Array:
    """Mark the levels that UNIT, LEVEL or UNIT/LEVEL names. UNIT/ and /LEVEL settle a name that is both."""
    scope = change.scope
    if scope is None:
        return np.ones(len(levels), dtype=bool)
    if change.key not in COLUMNS:
        raise InputError(f"override: {change.key} is not a level's column, so it takes no @{scope}. Leave that out.")
    of_unit = np.array([scope in (unit, f"{unit}/") for unit in levels.units])
    of_level = np.array([scope in (name, f"/{name}", f"{unit}/{name}") for unit, name in levels.keys])
    if of_unit.any() and of_level.any():
        raise InputError(f"override: '{scope}' is both a unit and a level. Write @{scope}/ or @/{scope}.")
    if not (of_unit | of_level).any():
        if "/" in scope:
            names = [f"{unit}/{name}" for unit, name in levels.keys]
        else:
            names = levels.names + levels.units if levels.has_units else levels.names
        raise InputError(f"override: the model has no unit or level '{scope}'. {suggest(scope, dict.fromkeys(names))}")
    return of_unit | of_level


def multiplied(row: Row, key: str, factor: float) -> Row:
    """Multiply a row's value, in whichever way the row states it. The result is empty if it has no such value."""
    entry = entry_wage(row)
    if key in ("wage", "pay_scale"):
        return {name: _times(row[name], factor) for name in ("wage", "top_wage", "pay_scale") if name in row}
    if key == "wage_growth" and "pay_scale" in row:
        return {"pay_scale": tuple(entry + factor * (step - entry) for step in row["pay_scale"])}
    if key == "wage_growth" and "top_wage" in row:
        return {"top_wage": entry + factor * (row["top_wage"] - entry)}
    with_on_costs = entry * (1 + row.get("on_costs", 0))
    if key == "temp_wage" and "temp_premium" in row:
        return {"temp_wage": factor * with_on_costs * (1 + row["temp_premium"])}
    if key == "temp_premium" and "temp_wage" in row:
        return {"temp_wage": with_on_costs + factor * (row["temp_wage"] - with_on_costs)}
    # A default of zero, or one at which a limit is idle, leaves nothing to multiply.
    default = COLUMNS[key].default
    is_idle = key in LIMITS and default == LIMITS[key].idle_at
    value = row.get(key, default if default > 0 and not is_idle else None)
    return {} if value is None else {key: _times(value, factor)}


def forecast_after(
    forecast: ForecastRows, change: WhatIf, factor: float | None, levels: Levels, chosen: Array
) -> ForecastRows:
    """Carry an override into the model's forecast, whose values are multiplied too or give way to the new one."""
    topic = TOPICS.get(change.key)
    if topic is None or (topic == "headcount" and factor is None):
        return forecast
    rows = []
    for row in forecast:
        keys = [key for key in row if TOPICS.get(key) == topic and key != "growth"]
        about = covered(levels, row.get("unit"), row.get("level")) if keys else np.zeros(len(levels), dtype=bool)
        if (about & chosen).any():
            if (about & ~chosen).any() or (factor is not None and keys != [change.key]):
                raise InputError(
                    f"override: the model's forecast also gives {keys[0]}, "
                    "for other levels too or in another way. Change it there."
                )
            products = {key: row[key] and factor * row[key] for key in keys if factor is not None}  # None stays None.
            row = {key: value for key, value in row.items() if key not in keys} | products
        if row.keys() & TOPICS.keys() or is_about_a_path(row) or "scenario" in row:
            rows.append(row)
    return tuple(rows)


def _times(value: Any, factor: float) -> Any:
    return tuple(factor * item for item in value) if isinstance(value, tuple) else factor * value
