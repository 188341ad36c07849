"""Overrides replace or multiply a model's values. The new values are checked like any others.

One may multiply, as in `attrition = "x2"`, or name a unit or level, as in `attrition@Sales/Senior`.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, note, refusal, suggest, warning
from wfopt._model.column import Column, read_argument
from wfopt._model.columns import COLUMNS, OVERRIDABLE, SETTINGS
from wfopt._model.forecast_rows import TOPICS, ForecastRows, covered, is_about_a_path
from wfopt._model.levels import Levels
from wfopt._model.limits import LIMITS
from wfopt._model.rows import Draft, Row, dotted, entry_wage, overlay, read_values

FACTOR = Column("number", most=1e9)
WHY_ATTRITION_SAVES = (
    "More attrition can lower the cost, because newcomers are paid less than those they replace: the model counts "
    "wages and hiring, not lost experience."
)
_OVERRIDE = Place("override")
_TIMES = re.compile(r"\s*(?:[x×*]\s*(.+?)|(.+?)\s*[x×])\s*")


class Override(NamedTuple):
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


def parse_override(given: Any, value: Any) -> Override:
    """Parse one override. A key that ends in * multiplies too, which is how `attrition*=2` arrives from a shell."""
    key, at, scope = str(given).removesuffix("*").partition("@")
    key = key.strip()
    multiplies = str(given).endswith("*")
    if isinstance(value, str) and key in OVERRIDABLE and OVERRIDABLE[key].kind != "name":
        times = _TIMES.fullmatch(value)
        if times:
            multiplies, value = True, times[1] or times[2]
    return Override(key=key, scope=scope.strip() if at else None, multiplies=multiplies, value=value)


def as_flags(values: Mapping[str, Any]) -> list[str]:
    """Write overrides as a command takes them."""
    return [f"--set={key}={'none' if value is None else value}" for key, value in dotted(values, []).items()]


def apply_overrides(
    draft: Draft, forecast: ForecastRows, values: Mapping[str, Any], levels: Levels, chosen: Array
) -> ForecastRows:
    """Change the draft's `chosen` levels in place, and return the forecast as it is after the changes.

    Plain overrides come first, so that a factor multiplies the new value.
    """
    changes = [parse_override(key, value) for key, value in dotted(values, draft.problems).items()]
    plain = {change.key: change.value for change in changes if change.is_plain}
    columns, limits, settings = read_overrides(plain, draft.problems)
    for at in np.flatnonzero(chosen).tolist():
        draft.rows[at] = overlay(draft.rows[at], columns)
    draft.limits |= limits
    draft.settings |= settings

    earlier: list[tuple[Override, Array]] = []
    for change in sorted(changes, key=lambda change: not change.is_plain):
        affected = chosen & in_scope(change, levels)
        place = Place(column=change.key)
        for other, own in earlier:
            if other.key == change.key and not change.multiplies and affected[own].all():
                why = f"a later one of {change.target} replaces it"
                message = f"The override of {other.target} has no effect, because {why}."
                draft.notes.append(warning("no_effect", message, place=place))
        earlier.append((change, affected))
        factor = None
        if change.multiplies:
            factor = read_argument(f"override: the factor of {change.key}", change.value, FACTOR)
            if change.key == "attrition":
                draft.notes.append(note("attrition_saves", WHY_ATTRITION_SAVES, place=place))
        if not change.is_plain:
            _apply(draft, change, factor, np.flatnonzero(affected).tolist())
        forecast = _forecast_after(forecast, change, factor, levels, affected)
    return forecast


def read_overrides(values: Mapping[str, Any], problems: list[Issue]) -> tuple[Row, Row, Row]:
    """Read plain overrides, and split them into columns, company-wide limits and settings."""
    faults: list[Issue] = []
    read = read_values(values, OVERRIDABLE, faults)
    problems += [fault.at(_OVERRIDE) for fault in faults]
    return (
        {key: value for key, value in read.items() if key in COLUMNS},
        {key.removeprefix("limits."): value for key, value in read.items() if key.startswith("limits.")},
        {key: value for key, value in read.items() if key in SETTINGS},
    )


def in_scope(change: Override, levels: Levels) -> Array:
    """Mark the levels that UNIT, LEVEL or UNIT/LEVEL names. UNIT/ and /LEVEL settle a name that is both."""
    scope = change.scope
    if scope is None:
        return np.ones(len(levels), dtype=bool)
    place = _OVERRIDE.at(column=change.key)
    if change.key not in COLUMNS:
        message = f"{change.key} is not a level's column, so it takes no @{scope}."
        raise refusal("misplaced_key", message, "Leave that out.", place)
    of_unit = np.array([scope in (unit, f"{unit}/") for unit in levels.units])
    of_level = np.array([scope in (name, f"/{name}", f"{unit}/{name}") for unit, name in levels.keys])
    if of_unit.any() and of_level.any():
        raise refusal(
            "ambiguous_level", f"'{scope}' is both a unit and a level.", f"Write @{scope}/ or @/{scope}.", place
        )
    if not (of_unit | of_level).any():
        if "/" in scope:
            names = [f"{unit}/{name}" for unit, name in levels.keys]
        else:
            names = levels.names + levels.units if levels.has_units else levels.names
        message = f"the model has no unit or level '{scope}'."
        raise refusal("unknown_level", message, suggest(scope, dict.fromkeys(names)), place)
    return of_unit | of_level


def _apply(draft: Draft, change: Override, factor: float | None, positions: list[int]) -> None:
    """Apply one override that multiplies, or that names its own unit or level."""
    faults: list[Issue] = []
    if factor is None or change.key not in OVERRIDABLE:
        columns, _, _ = read_overrides({change.key: change.value}, faults)
        for at in positions:
            draft.rows[at] = overlay(draft.rows[at], columns)
    else:
        _multiply(draft, change.key, factor, positions, faults)
    draft.problems += dict.fromkeys(faults)


def _multiply(draft: Draft, key: str, factor: float, positions: list[int], faults: list[Issue]) -> None:
    """Multiply a company-wide limit, the pay award, or a column in the rows at `positions`."""
    products = {at: multiplied(draft.rows[at], key, factor) for at in positions if key in COLUMNS}
    value = draft.settings.get(key) if OVERRIDABLE[key].in_forecast else None
    value = draft.limits.get(key.removeprefix("limits."), value)
    if value is not None:
        _, limits, settings = read_overrides({key: OVERRIDABLE[key].write(value * factor)}, faults)
        draft.limits |= limits
        draft.settings |= settings
    elif not any(products.values()):
        message = f"the model has no {key} there to multiply."
        faults.append(Issue("missing_value", message, "Give a value instead.", _OVERRIDE.at(column=key)))
    for at, values in products.items():
        row = draft.rows[at]
        columns, _, _ = read_overrides({name: COLUMNS[name].write(value) for name, value in values.items()}, faults)
        if "guessed" in row:  # A multiple of a guess is still a guess.
            columns["guessed"] = tuple((name, columns.get(name, guess)) for name, guess in row["guessed"])
        draft.rows[at] = overlay(row, columns)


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


def _forecast_after(
    forecast: ForecastRows, change: Override, factor: float | None, levels: Levels, chosen: Array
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
                message = f"the model's forecast also gives {keys[0]}, for other levels too or in another way."
                raise refusal("in_the_forecast", message, "Change it there.", _OVERRIDE.at(column=change.key))
            products = {key: row[key] and factor * row[key] for key in keys if factor is not None}  # None stays None.
            row = {key: value for key, value in row.items() if key not in keys} | products
        if row.keys() & TOPICS.keys() or is_about_a_path(row) or "scenario" in row:
            rows.append(row)
    return tuple(rows)


def _times(value: Any, factor: float) -> Any:
    return tuple(factor * item for item in value) if isinstance(value, tuple) else factor * value
