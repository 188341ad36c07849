"""Reads and checks a model's rows: each value, each row in itself, and the order of the levels.

Every fault is collected, so that the user sees them all at once.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Any, NamedTuple

from wfopt._core.issues import InputError, Issue, Place, note, suggest, warning
from wfopt._core.words import some
from wfopt._model.column import BadValue, Column, fault_in
from wfopt._model.columns import ALTERNATIVES, COLUMNS, COMPANY_LIMITS, DEFAULT_UNIT

Row = dict[str, Any]
_REQUIRED = [key for key, column in COLUMNS.items() if column.is_required]

# Stands for a value already reported as wrong, so that it causes no second message.
INVALID: Any = object()

# Past this, attrition × min_years leaves fewer than two in a billion to become ready.
_LONGEST_TRAINING = 20.0
_LONGEST_NUMBER = 15  # A name with more characters is not taken as a level's number.


# The trend of a pay scale is a `wage` and a `wage_growth` that stand beside the scale and only describe it.
# Calibrated models have one, for programs that read those two columns. A row does not store the two figures. It stores,
# under TREND, how far into its first year the trend meets the scale, so the figures follow every change to the scale.
TREND = "trend_meets_scale"
# Where seniority is counted in whole years, a step is the pay at a year's start. Otherwise it is the pay at its middle.
YEAR_START, MID_YEAR = 0.0, 0.5
TREND_COLUMNS = ("wage", "wage_growth")
_ROUNDING = 1e-5  # A figure written to six digits may be off by this share.

# Each is a ratio of the wage before a promotion to the wage after it.
_CLEAR_CUT = 1.05
_DEEP_CUT = 1.15
# Three titles are in alphabetical order by chance one time in six, and four one time in 24, so they need a deeper cut.
_DEEP_CUT_AMONG_FEW = {3: 1.4, 4: 1.3}

# In most currencies a month's wage can be as high as this. In these, and in a model that names none, it is a year's.
_LEAST_YEARLY_WAGE = 12_000
_DEAR_CURRENCIES = ("", "£", "€", "$", "GBP", "EUR", "USD", "CHF", "CAD", "AUD", "NZD", "SGD")

_MOST_LEVELS = 200  # A longer ladder is not checked, because every pair of levels is compared.
_GRADE_SUFFIX = re.compile(r"(\d+[a-z]?|\b[IVX]+|\b[A-Z])$")


class RawRows(NamedTuple):
    """Holds a model's levels, paths or forecast before they are checked, with what their reader found.

    `place` gives a row's place from its position. The rows are `doubtful` if their sheet may hold something else.
    """

    rows: Any
    source: Place
    place: Callable[[int], Place]
    problems: Sequence[Issue] = ()
    notes: Sequence[Issue] = ()
    doubtful: bool = False

    def is_a_list(self) -> bool:
        return isinstance(self.rows, list | tuple) and all(isinstance(row, Mapping) for row in self.rows)


def rows_of(model: Mapping[str, Any], key: str, source: Place, lines: Sequence[int] = ()) -> RawRows:
    """Take a model's levels, paths or forecast. `lines` are those where their sections begin in a TOML file."""
    rows, section = model.get(key, ()), None if key == "levels" else f"[[{key}]]"

    def place(index: int) -> Place:
        return source.at(section=section, row=index + 1, line=lines[index] if index < len(lines) else None)

    return rows if isinstance(rows, RawRows) else RawRows(rows, source, place)


@dataclass
class Draft:
    """Holds a model's values while they are read or overridden, with the `problems` and `notes` found so far.

    `place` gives a row's place from its position.
    """

    rows: list[Row]
    settings: Row
    limits: Row
    place: Callable[[int], Place]
    problems: list[Issue]
    notes: list[Issue]


def checked(draft: Draft, *, trusted: bool) -> Draft:
    """Check a draft as a whole and put its rows in order, or raise one InputError with all its problems.

    The order of a `trusted` draft's levels is not questioned.
    """
    rows = [_settled(row) for row in draft.rows]
    problems, notes = list(draft.problems), list(draft.notes)
    for index, row in enumerate(rows):
        problems += [fault.at(draft.place(index)) for fault in _row_faults(row)]
    ordered = _order_rows(rows, draft.place, problems, notes, trusted=trusted)
    if problems:
        raise InputError(problems)
    settings = _without_none(draft.settings)
    notes += _silent_defaults(rows, settings)
    return replace(
        draft, rows=ordered, settings=settings, limits=_without_none(draft.limits), notes=list(dict.fromkeys(notes))
    )


def read_values(raw: Mapping[Any, Any], columns: Mapping[str, Column], faults: list[Issue]) -> Row:
    """Read one row or section into canonical values, and append its faults to `faults`."""
    values = _read_each(raw, columns, faults)
    faults += _clashes(values)
    return values


def read_level(raw: Mapping[Any, Any], faults: list[Issue], doubts: list[Issue]) -> Row:
    """Read a level's own row, in which a pay scale may have its trend beside it."""
    row = _read_each(raw, COLUMNS, faults)
    scale = row.get("pay_scale")
    stated = {key: row[key] for key in TREND_COLUMNS if row.get(key) is not None}
    if isinstance(scale, tuple) and stated and INVALID not in stated.values():
        meets_at = _meeting_point(scale, stated)
        # With both figures, this may be a calibrated row whose scale was edited on purpose, so it is not refused.
        if meets_at is not None or len(stated) == len(TREND_COLUMNS):
            row = {key: value for key, value in row.items() if key not in stated}
            if meets_at is None:
                figures = f"wage ({stated['wage']:g}) and wage_growth ({stated['wage_growth']:.4%})"
                message = f"{figures} disagree with pay_scale, and are ignored."
                remedy = "Remove them, or remove pay_scale if they are meant."
                doubts.append(warning("stale_trend", message, remedy, Place(column="wage")))
            else:
                row[TREND] = meets_at
    faults += _clashes(row)
    return row


def missing(key: str, remedy: str = "Fill it in.") -> Issue:
    return fault_in(key, "missing_value", f"{key} is missing.", remedy)


def dotted(raw: Mapping[Any, Any], faults: list[Issue]) -> Mapping[Any, Any]:
    """Give the table that TOML makes of `limits.budget = 1` the keys that it has in quotes, as "limits.budget"."""
    if not isinstance(raw.get("limits"), Mapping):
        return raw
    limits = {f"limits.{key}": value for key, value in raw["limits"].items()}
    faults += [
        fault_in(key, "given_twice", f"{key} is given twice, with and without quotes.", "Keep one.")
        for key in limits
        if key in raw
    ]
    return {key: value for key, value in raw.items() if key != "limits"} | limits


def _read_each(raw: Mapping[Any, Any], columns: Mapping[str, Column], faults: list[Issue]) -> Row:
    """Read each value by its column. A wrong one is reported and becomes INVALID."""
    values: Row = {}
    for key, value in dotted(raw, faults).items():
        if key in columns:
            try:
                values[key] = columns[key].read(value)
            except BadValue as bad:
                faults.append(bad.issue(key))
                values[key] = INVALID
        elif key in COMPANY_LIMITS and f"limits.{key}" in columns:
            faults.append(fault_in(key, "company_wide", f"{key} is company-wide.", f"Write limits.{key}."))
        else:
            faults.append(fault_in(str(key), "unknown_key", f"unknown key '{key}'.", suggest(key, columns)))
    return values


def _clashes(values: Row) -> Iterator[Issue]:
    """Report each pair of keys that say the same thing in two ways."""
    for key in values.keys() & ALTERNATIVES.keys():
        for other in ALTERNATIVES[key]:
            if key < other and values[key] is not None and values.get(other) is not None:
                yield fault_in(other, "alternatives", f"{key} and {other} are alternatives.", "Keep one of them.")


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


def _settled(row: Row) -> Row:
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


def _row_faults(row: Row) -> Iterator[Issue]:
    """Find what is missing from a complete row, or inconsistent within it."""
    for key in _REQUIRED:
        if key not in row:
            yield missing(key, f"Add it: {COLUMNS[key].meaning}")
    if "wage" not in row and "pay_scale" not in row:
        yield missing("wage", "Add the entry wage, or a pay_scale.")
    if ("top_wage" in row) != ("years_to_top" in row):
        lacking = "years_to_top" if "top_wage" in row else "top_wage"
        yield fault_in(lacking, "missing_value", "top_wage and years_to_top go together.", "Give both or neither.")

    known = {key: value for key, value in row.items() if value is not INVALID}
    if known.get("top_wage", float("inf")) < known.get("wage", 0):
        message = f"top_wage ({row['top_wage']:g}) is below wage ({row['wage']:g})."
        yield fault_in("top_wage", "falling_scale", message, "Give at least the entry wage.")
    if known.get("min_hiring_ratio", 1) > known.get("max_hiring_ratio", float("inf")):
        remedy = "Swap them, or make them equal to fix the ratio."
        yield fault_in("min_hiring_ratio", "floor_above_cap", "min_hiring_ratio is above max_hiring_ratio.", remedy)
    yield from hiring_faults(known)
    if "attrition" in known:
        yield from _attrition_faults(known)


def hiring_faults(row: Row) -> Iterator[Issue]:
    """Report a floor on hires that lies above their cap, in a level's row or a forecast's."""
    fewest, most = row.get("min_hires"), row.get("max_hires")
    if isinstance(fewest, float) and isinstance(most, float) and fewest > most:
        message = f"min_hires ({fewest:g}) is above max_hires ({most:g})."
        yield fault_in("min_hires", "floor_above_cap", message, "Swap them, or make them equal to fix the hires.")


def _attrition_faults(row: Row) -> Iterator[Issue]:
    """Find the values that have no steady state at the row's attrition."""
    attrition = row["attrition"]
    remedies = {"wage_growth": "Lower it, or give a pay_scale, or top_wage and years_to_top."}
    remedies |= {"floater_wage_growth": "Lower it."} if "floater_wage" in row else {}
    for key, remedy in remedies.items():
        if row.get(key, 0) >= attrition:
            message = f"{key} ({row[key]:.2%}) is not below attrition ({attrition:.2%})"
            yield fault_in(key, "infinite_wage", f"{message}, so the mean wage would be infinite.", remedy)
    if attrition * row.get("min_years", 0) > _LONGEST_TRAINING:
        message = f"with attrition of {attrition:.0%} nobody stays for min_years ({row['min_years']:g})."
        yield fault_in("min_years", "nobody_ready", message, "Check that both are in years.")


def is_numbered(names: Sequence[str]) -> bool:
    return all(name.isascii() and name.removeprefix("-").isdigit() and len(name) <= _LONGEST_NUMBER for name in names)


def _order_rows(
    rows: Sequence[Row], place: Callable[[int], Place], problems: list[Issue], notes: list[Issue], *, trusted: bool
) -> list[Row]:
    """Order the rows unit by unit, lowest level first. A plainly wrong order is refused unless it is `trusted`."""
    units: dict[str, list[int]] = {}
    some_have_units = any("unit" in row for row in rows)
    for index, row in enumerate(rows):
        if some_have_units and "unit" not in row:
            message = "unit is missing, though other rows have one."
            problems.append(Issue("missing_value", message, "Fill it in.", place(index).at(column="unit")))
        elif row.get("level", INVALID) is not INVALID and row.get("unit") is not INVALID:
            units.setdefault(row.get("unit", DEFAULT_UNIT), []).append(index)

    ordered: list[Row] = []
    for members in units.values():
        numbered = is_numbered([rows[index]["level"] for index in members])
        first_seen: dict[Any, int] = {}
        for index in members:
            identity = int(rows[index]["level"]) if numbered else rows[index]["level"]
            if first_seen.setdefault(identity, index) != index:
                message = f"duplicate level, already given at {place(first_seen[identity])}."
                remedy = "Rename or remove one, or put them in different units."
                problems.append(Issue("duplicate_level", message, remedy, place(index).at(column="level")))
        if numbered:
            members = [first_seen[number] for number in sorted(first_seen)]
            notes += _gaps(first_seen, place)
        elif not trusted:
            names = [rows[index]["level"] for index in members]
            wages = [entry_wage(rows[index]) for index in members]
            problems += [fault.at(place(members[0])) for fault in _order_faults(names, wages)]
        ordered.extend(rows[index] for index in members)
    return ordered


def _gaps(row_of: Mapping[int, int], place: Callable[[int], Place]) -> Iterator[Issue]:
    """Find holes in otherwise consecutive numbering. They are real in some grade systems, and a lost row in others."""
    steps = list(pairwise(sorted(row_of)))
    if any(high - low == 1 for low, high in steps):
        for low, high in steps:
            if high - low > 1:
                message = f"there is no level between {low} and {high}, so {low} promotes straight to {high}."
                yield note("gap_in_levels", message, place=place(row_of[high]).at(column="level"))


def _order_faults(names: Sequence[str], wages: Sequence[Any]) -> Iterator[Issue]:
    """Refuse a unit's named levels if their entry wages show them to be upside down or sorted by name.

    Any other pay cut may be real, as between two career tracks, so `doubts` only warns of it.
    """
    if not all(isinstance(wage, float) for wage in wages) or not 1 < len(names) <= _MOST_LEVELS:
        return
    if _is_sorted_by_name(names, wages):
        code, cause = "sorted_by_name", "seem to be out of order, sorted by name"
    elif _is_upside_down(names, wages):
        code, cause = "upside_down", "seem to be listed top first"
    else:
        return
    remedy = (
        f"List the lowest level first: the wages suggest {order_by_wage(names, wages)}. If this order is meant, "
        "number the levels; if these are two career tracks, give each a unit."
    )
    yield fault_in("level", code, f"going by their wages, the levels {cause}.", remedy)


def order_by_wage(names: Sequence[str], wages: Sequence[float]) -> str:
    """List the names as text, lowest wage first."""
    return some([name for _, name in sorted(zip(wages, names, strict=True), key=lambda pair: pair[0])], 40)


def _is_upside_down(names: Sequence[str], wages: Sequence[float]) -> bool:
    """Say whether pay falls all the way, or would but for an odd row such as "Not stated"."""
    if wages[-1] < wages[0] and all(after <= before for before, after in pairwise(wages)):
        return True
    if _have_rising_numbers(names):
        return False
    steps = [before > _CLEAR_CUT * after for before, after in pairwise(wages)]
    pairs = [before > _CLEAR_CUT * after for before, after in combinations(wages, 2)]
    return 2 * sum(steps) > len(steps) and 2 * sum(pairs) > len(pairs)


def _is_sorted_by_name(names: Sequence[str], wages: Sequence[float]) -> bool:
    """Say whether the names are in alphabetical order, and pay falls too much for that to be chance."""
    if list(names) != sorted(names, key=str.casefold) or _have_rising_numbers(names):
        return False
    cuts = [before / after for before, after in pairwise(wages) if before > _DEEP_CUT * after > 0]
    if not cuts:
        return False
    # Engineer 1 and Engineer 2 are one title, for they are in alphabetical order whenever they are in the right one.
    titles = {_GRADE_SUFFIX.sub("", name).strip() for name in names}
    if len(titles) == 1:
        return any(after < before for before, after in pairwise(_numbers(names)))  # as in Band 10, Band 5
    return len(titles) > 2 and (len(cuts) > 1 or cuts[0] > _DEEP_CUT_AMONG_FEW.get(len(titles), _DEEP_CUT))


def _numbers(names: Sequence[str]) -> list[int]:
    """List the first number in each name. The list is empty unless every name has one."""
    numbers = [int(digits[0]) for name in names if (digits := re.search(r"\d{1,9}", name))]
    return numbers if len(numbers) == len(names) else []


def _have_rising_numbers(names: Sequence[str]) -> bool:
    """Say whether the names give the order themselves, as Band 5 and Band 6 do."""
    numbers = _numbers(names)
    return bool(numbers) and all(before < after for before, after in pairwise(numbers))


def entry_wage(row: Row) -> Any:
    """Give the first step of a row's pay scale or else its wage, or INVALID if it has neither."""
    scale = row.get("pay_scale")
    return scale[0] if isinstance(scale, tuple) else row.get("wage", INVALID)


def trend_of(scale: Sequence[float], meets_at: float) -> dict[str, float]:
    """Give the wage and wage_growth of a pay scale, to six digits."""
    # The last step is passed over where it can be, because the seniorities seen may end partway through its year.
    years = len(scale) - 2 if len(scale) > 2 else len(scale) - 1
    growth = math.log(scale[years] / scale[0]) / years if years else 0.0
    wage = scale[0] * math.exp(-growth * meets_at)
    return {"wage": float(f"{wage:.6g}"), "wage_growth": float(f"{growth:.6g}")}


def _meeting_point(scale: Sequence[float], stated: Mapping[str, float]) -> float | None:
    """Find where the trend with the `stated` figures meets the scale. It is None if they are not the scale's trend."""
    for meets_at in (YEAR_START, MID_YEAR):
        trend = trend_of(scale, meets_at)
        if all(math.isclose(value, trend[key], rel_tol=_ROUNDING) for key, value in stated.items()):
            return meets_at
    return None


def with_trend(row: Mapping[str, Any]) -> dict[str, Any]:
    """Give a row's columns as users see them, with the figures of its trend before its pay scale."""
    columns: dict[str, Any] = {}
    for key, value in row.items():
        if key == "pay_scale" and TREND in row:
            columns |= trend_of(value, row[TREND])
        if key != TREND:
            columns[key] = value
    return columns


def has_known_period(rows: Sequence[Row], settings: Row) -> bool:
    """Tell whether a model states its wage period, or has wages that are too high to be anything but a year's."""
    if "paid_periods_per_year" in settings:
        return True
    is_dear = settings.get("currency", "").upper() in _DEAR_CURRENCIES
    return is_dear and all(entry_wage(row) >= _LEAST_YEARLY_WAGE for row in rows)


def _silent_defaults(rows: list[Row], settings: Row) -> Iterator[Issue]:
    """Point out the defaults that change the answer and are easy to fall into."""
    if not has_known_period(rows, settings) and any(row.get("hiring_cost") for row in rows):
        message, place = "hiring_cost is weighed as if wages were yearly.", Place(column="paid_periods_per_year")
        yield note("assumed", message, "If they are not, set paid_periods_per_year.", place)
    if any(
        "floater_wage" in row and "floater_wage_growth" not in row and ("pay_scale" in row or "top_wage" in row)
        for row in rows
    ):
        message = "On levels with a pay scale, floaters' wages stay flat unless floater_wage_growth is set."
        yield note("assumed", message, place=Place(column="floater_wage_growth"))


def _without_none(values: Row) -> Row:
    return {key: value for key, value in values.items() if value is not None}
