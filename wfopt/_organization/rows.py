"""A model's rows are validated here. Every fault is collected, so that the user sees them all at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from wfopt._errors import suggest
from wfopt._organization.column import BadValue, Column
from wfopt._organization.columns import ALTERNATIVES, COLUMNS, DEFAULT_UNIT
from wfopt._organization.order import order_fault
from wfopt._organization.trend import TREND, TREND_COLUMNS, meeting_point

Row = dict[str, Any]
_REQUIRED = [key for key, column in COLUMNS.items() if column.is_required]

# Stands for a value already reported as wrong, so that it causes no second message.
INVALID: Any = object()

# Past this, attrition × min_years leaves fewer than two in a billion to become ready.
_LONGEST_TRAINING = 20.0
_LONGEST_NUMBER = 15  # A name with more characters is not taken as a level's number.


def read_values(raw: Mapping[Any, Any], columns: Mapping[str, Column], faults: list[str]) -> Row:
    """Read one row or section into canonical values, and append its faults to `faults`."""
    values = _read_each(raw, columns, faults)
    faults += _clashes(values)
    return values


def read_level(raw: Mapping[Any, Any], faults: list[str], doubts: list[str]) -> Row:
    """Read a level's own row, in which a pay scale may have its trend beside it."""
    row = _read_each(raw, COLUMNS, faults)
    scale = row.get("pay_scale")
    stated = {key: row[key] for key in TREND_COLUMNS if row.get(key) is not None}
    if isinstance(scale, tuple) and stated and INVALID not in stated.values():
        meets_at = meeting_point(scale, stated)
        # With both figures, this may be a calibrated row whose scale was edited on purpose, so it is not refused.
        if meets_at is not None or len(stated) == len(TREND_COLUMNS):
            row = {key: value for key, value in row.items() if key not in stated}
            if meets_at is None:
                doubts.append(
                    f"wage ({stated['wage']:g}) and wage_growth ({stated['wage_growth']:.4%}) disagree with pay_scale, "
                    "and are ignored. Remove them, or remove pay_scale if they are meant."
                )
            else:
                row[TREND] = meets_at
    faults += _clashes(row)
    return row


def dotted(raw: Mapping[Any, Any], faults: list[str]) -> Mapping[Any, Any]:
    """Give the table that TOML makes of `limits.budget = 1` the keys that it has in quotes, as "limits.budget"."""
    if not isinstance(raw.get("limits"), Mapping):
        return raw
    limits = {f"limits.{key}": value for key, value in raw["limits"].items()}
    faults += [f"{key} is given twice, with and without quotes. Keep one." for key in limits if key in raw]
    return {key: value for key, value in raw.items() if key != "limits"} | limits


def _read_each(raw: Mapping[Any, Any], columns: Mapping[str, Column], faults: list[str]) -> Row:
    """Read each value by its column. A wrong one is reported and becomes INVALID."""
    values: Row = {}
    for key, value in dotted(raw, faults).items():
        column = columns.get(key)
        if column is None:
            faults.append(f"unknown key '{key}'. {suggest(key, columns)}")
            continue
        try:
            values[key] = column.read(value)
        except BadValue as fault:
            faults.append(f"{key} {fault}")
            values[key] = INVALID
    return values


def _clashes(values: Row) -> Iterator[str]:
    """Report each pair of keys that say the same thing in two ways."""
    for key in values.keys() & ALTERNATIVES.keys():
        for other in ALTERNATIVES[key]:
            if key < other and values[key] is not None and values.get(other) is not None:
                yield f"{key} and {other} are alternatives. Keep one of them."


def overlay(base: Row, top: Row) -> Row:
    """Lay `top` over `base`, and drop the values of `base` to which `top` gives an alternative."""
    if not base or not top:
        return {**base, **top}
    merged = dict(base)
    for key in top.keys() & ALTERNATIVES.keys():
        if top[key] is not None:
            for other in ALTERNATIVES[key]:
                merged.pop(other, None)
    scale = base.get("pay_scale")
    if isinstance(scale, tuple) and "pay_scale" not in merged and "pay_scale" not in top:
        merged["wage"] = scale[0]  # another shape of wage curve keeps the entry wage
    if "guessed" in merged and "guessed" not in top and isinstance(merged["guessed"], tuple):
        merged["guessed"] = tuple(guess for guess in merged["guessed"] if guess[0] not in top)
    return merged | top


def settled(row: Row) -> Row:
    """Drop a row's removed values, and the guesses that other values have replaced."""
    row = {key: value for key, value in row.items() if value is not None}
    if TREND in row and "pay_scale" not in row:
        del row[TREND]
        if "top_wage" not in row:
            row.setdefault("wage_growth", 0.0)  # a wage that replaces a scale is flat, and the column stays
    guesses = row.pop("guessed", None)
    if isinstance(guesses, tuple):
        standing = tuple((key, guess) for key, guess in guesses if row.get(key) == guess)
        if standing:
            row["guessed"] = standing
    return row


def row_faults(row: Row) -> Iterator[str]:
    """Find what is missing from a complete row, or inconsistent within it."""
    for key in _REQUIRED:
        if key not in row:
            yield f"{key} is missing. Add it: {COLUMNS[key].meaning}"
    if "wage" not in row and "pay_scale" not in row:
        yield "wage is missing. Add the entry wage, or a pay_scale."
    if ("top_wage" in row) != ("years_to_top" in row):
        yield "top_wage and years_to_top go together. Give both or neither."

    known = {key: value for key, value in row.items() if value is not INVALID}
    if known.get("top_wage", float("inf")) < known.get("wage", 0):
        yield f"top_wage ({row['top_wage']:g}) is below wage ({row['wage']:g}). Give at least the entry wage."
    if known.get("min_hiring_ratio", 1) > known.get("max_hiring_ratio", float("inf")):
        yield "min_hiring_ratio is above max_hiring_ratio. Swap them, or make them equal to fix the ratio."
    yield from hiring_faults(known)
    if "attrition" in known:
        yield from _attrition_faults(known)


def hiring_faults(row: Row) -> Iterator[str]:
    """Report a floor on hires that lies above their cap, in a level's row or a forecast's."""
    fewest, most = row.get("min_hires"), row.get("max_hires")
    if isinstance(fewest, float) and isinstance(most, float) and fewest > most:
        yield f"min_hires ({fewest:g}) is above max_hires ({most:g}). Swap them, or make them equal to fix the hires."


def _attrition_faults(row: Row) -> Iterator[str]:
    """Find the values that have no steady state at the row's attrition."""
    attrition = row["attrition"]
    if row.get("wage_growth", 0) >= attrition:
        yield (
            f"wage_growth ({row['wage_growth']:.2%}) is not below attrition ({attrition:.2%}), so the mean "
            "wage would be infinite. Lower it, or give a pay_scale, or top_wage and years_to_top."
        )
    if "floater_wage" in row and row.get("floater_wage_growth", 0) >= attrition:
        yield (
            f"floater_wage_growth ({row['floater_wage_growth']:.2%}) is not below attrition "
            f"({attrition:.2%}), so the mean wage would be infinite. Lower it."
        )
    if attrition * row.get("min_years", 0) > _LONGEST_TRAINING:
        yield (
            f"with attrition of {attrition:.0%} nobody stays for min_years ({row['min_years']:g}). "
            "Check that both are in years."
        )


def is_numbered(names: Sequence[str]) -> bool:
    return all(name.isascii() and name.removeprefix("-").isdigit() and len(name) <= _LONGEST_NUMBER for name in names)


def order_rows(
    rows: Sequence[Row], place: Callable[[int], str], problems: list[str], notes: list[str], *, trusted: bool
) -> list[Row]:
    """Order the rows unit by unit, lowest level first. A plainly wrong order is refused unless it is `trusted`."""
    units: dict[str, list[int]] = {}
    some_have_units = any("unit" in row for row in rows)
    for index, row in enumerate(rows):
        if some_have_units and "unit" not in row:
            problems.append(f"{place(index)}: unit is missing, though other rows have one. Fill it in.")
        elif row.get("level", INVALID) is not INVALID and row.get("unit") is not INVALID:
            units.setdefault(row.get("unit", DEFAULT_UNIT), []).append(index)

    ordered: list[Row] = []
    for members in units.values():
        numbered = is_numbered([rows[index]["level"] for index in members])
        first_seen: dict[Any, int] = {}
        for index in members:
            identity = int(rows[index]["level"]) if numbered else rows[index]["level"]
            if first_seen.setdefault(identity, index) != index:
                problems.append(
                    f"{place(index)}: duplicate level, already given at {place(first_seen[identity])}. "
                    "Rename or remove one, or put them in different units."
                )
        if numbered:
            members = [first_seen[number] for number in sorted(first_seen)]
            notes.extend(f"{place(first_seen[high])}: {text}" for high, text in _gaps(sorted(first_seen)))
        elif not trusted:
            names = [rows[index]["level"] for index in members]
            fault = order_fault(names, [entry_wage(rows[index]) for index in members])
            if fault:
                problems.append(f"{place(members[0])}: {fault}")
        ordered.extend(rows[index] for index in members)
    return ordered


def _gaps(numbers: list[int]) -> Iterator[tuple[int, str]]:
    """Find holes in otherwise consecutive numbering. They are real in some grade systems, and a lost row in others."""
    if any(high - low == 1 for low, high in pairwise(numbers)):
        for low, high in pairwise(numbers):
            if high - low > 1:
                yield (
                    high,
                    f"there is no level between {low} and {high}, so {low} promotes straight to {high}.",
                )


def entry_wage(row: Row) -> Any:
    """Give the first step of a row's pay scale or else its wage, or INVALID if it has neither."""
    scale = row.get("pay_scale")
    return scale[0] if isinstance(scale, tuple) else row.get("wage", INVALID)
