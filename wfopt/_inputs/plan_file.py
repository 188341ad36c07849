"""Reads a plan from a table, a DataFrame, or a result that wfopt wrote."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Place
from wfopt._inputs.headings import NAME_COLUMNS, NAME_HEADINGS, UNMATCHED, read_keyed, settle_unit_alias
from wfopt._inputs.totals import without_named_totals
from wfopt._model.column import Column
from wfopt._model.columns import ENDS, MOST_LEVELS, MOST_PATHS, NAMES, PATH_COLUMNS
from wfopt._model.levels import Levels
from wfopt._model.path_rows import EndNames, written_end
from wfopt._model.rows import INVALID, read_values
from wfopt._tables.cells import read_rows
from wfopt._tables.layout import Layout
from wfopt._tables.reading import read_table, sheet_names
from wfopt._tables.text import as_path, read_json

_PEOPLE_OF = {"permanent_share": "permanent", "floater_share": "floaters", "temporary_share": "temporary"}
_COLUMNS = (
    dict.fromkeys(_PEOPLE_OF, Column("share", "share of the posts"))
    | dict.fromkeys(_PEOPLE_OF.values(), Column("number", "people"))
    | {"hiring_ratio": Column("number", "α", positive=True), "promotions": Column("number", "people a year")}
)
_LAYOUT = Layout(
    columns={key: key for key in NAME_COLUMNS | _COLUMNS},
    needed=[("level",), (*_PEOPLE_OF, *_PEOPLE_OF.values())],
    most_rows=MOST_LEVELS,
    names=NAMES,
    aliases=NAME_HEADINGS,
    aliases_are_newer=True,
    rates=list(_PEOPLE_OF),
    passed_over=(
        "headcount",
        "external_hires",
        "floater_hires",
        "ready",
        "promotion_rate",
        "mean_wait",
        "p_min",
        "cost",
    ),
)
_ROUNDING = 1e-9  # A share of the posts that is left over counts as none below this.
# A plan's shares may be rounded to two places and its people to whole ones. If they differ by more, one is stale.
_SHARE_ROUNDING = 0.0051
_PEOPLE_ROUNDING = 0.5
# Solvers miss a bound by up to this much of a share, or of the largest level's posts.
_SOLVER_ROUNDING = 1e-6
_BOUNDS = dict.fromkeys(_PEOPLE_OF, (0.0, 1.0)) | {"hiring_ratio": (1.0, np.inf)}  # The other figures are people.
_NOBODY = 1e-4  # of the smallest level's posts


class Choices(NamedTuple):
    """Holds a plan's choices by level. `hiring_ratio` and `promotions` are NaN where it does not give them."""

    permanent_share: Array
    floater_share: Array
    temporary_share: Array
    hiring_ratio: Array
    promotions: Array
    source: Place
    notes: list[str]


def read_plan(given: Any, levels: Levels, sheet: str | None) -> Choices:
    """Read a plan that has exactly one row for each of the model's levels."""
    source = None
    if not isinstance(given, pd.DataFrame) and as_path(given).suffix.lower() == ".json":
        source = str(given)
        given = _rows_of_result(given)
    table = read_table(given, _LAYOUT, sheet)
    table.source = Place(source) if source else table.source
    without_named_totals(table, levels)
    settle_unit_alias(table, levels)
    problems = table.problems
    rows = [without_rounding(row, levels) for row in read_rows(table, _LAYOUT)]
    positions, values = read_keyed(rows, _COLUMNS, levels, table.place, problems)

    counts = np.bincount(positions[positions != UNMATCHED], minlength=len(levels))
    problems += [
        f"{table.source}: {levels.label(at)} has {counts[at] or 'no'} rows. Give each level exactly one."
        for at in np.flatnonzero(counts != 1)
    ]
    if problems:
        raise InputError(problems)
    order = np.argsort(positions)
    by_level = {key: column[order] for key, column in values.items()}
    is_trace = by_level["promotions"] < _SOLVER_ROUNDING * levels.headcount
    by_level["promotions"][is_trace & ~levels.moves.has_way_out] = 0.0
    permanent, floater, temporary = _shares(by_level, levels, lambda at: table.place(order[at]))
    return Choices(
        permanent_share=permanent,
        floater_share=floater,
        temporary_share=temporary,
        hiring_ratio=by_level["hiring_ratio"],
        promotions=by_level["promotions"],
        source=table.source,
        notes=table.notes,
    )


def without_rounding(row: dict[str, Any], levels: Levels) -> dict[str, Any]:
    """Put the figures that a solver left just past a bound, such as 1.00000001 and -1e-8, on that bound."""
    rounded = {}
    for key, value in row.items():
        least, most = _BOUNDS.get(key, (0.0, np.inf))
        if isinstance(value, float) and not least <= value <= most:
            nearest, size = min(max(value, least), most), 1.0 if key in _BOUNDS else levels.headcount.max()
            if abs(value - nearest) <= _SOLVER_ROUNDING * size:
                rounded[key] = nearest
    return row | rounded


def _rows_of_result(path: Any) -> pd.DataFrame:
    """Read the plan from a JSON file, which holds a whole result or just the plan's rows."""
    document = read_json(as_path(path))
    rows = document.get("plan") if isinstance(document, dict) else document
    if not isinstance(rows, list) or not all(map(_is_flat_row, rows)):
        raise InputError(f"{path}: it holds no list of plan rows. Give a file that wfopt solve --out wrote.")
    return pd.DataFrame(rows)


def _is_flat_row(row: Any) -> bool:
    return isinstance(row, dict) and not any(isinstance(cell, list | dict) for cell in row.values())


def _shares(given: dict[str, Array], levels: Levels, place: Callable[[Any], str]) -> tuple[Array, Array, Array]:
    """Find the shares of permanent staff, floaters and temporary staff from the shares or people that a plan gives."""
    problems, shares = [], []
    for key, people in _PEOPLE_OF.items():
        counted = given[people] / levels.headcount
        for at in np.flatnonzero(np.abs(given[key] - counted) > _SHARE_ROUNDING + _PEOPLE_ROUNDING / levels.headcount):
            problems.append(
                f"{place(at)}: {key} is {given[key][at]:.1%}, but {people} is {counted[at]:.1%} of the "
                "model's posts. Make them agree, or delete one of the two columns."
            )
        shares.append(np.where(np.isnan(given[key]), counted, given[key]))
    permanent, floater, temporary = shares
    problems += [
        f"{place(at)}: permanent_share is missing. Fill it in."
        for at in np.flatnonzero(np.isnan(permanent) & np.isnan(floater) & np.isnan(temporary))
    ]
    if problems:
        raise InputError(problems)

    def rest(*taken: Array) -> Array:
        left = 1 - np.nansum(taken, axis=0)
        return np.where(left > _ROUNDING, left, 0.0)

    # Posts left unspoken for go to temporary staff, or to floaters where the level has only those.
    permanent = np.where(np.isnan(permanent), rest(floater, temporary), permanent)
    # A trace that a solver left is nobody. As staff, it would be expected to fill the level above.
    is_trace = (permanent < _SOLVER_ROUNDING / 10) & (permanent * levels.headcount < _NOBODY * levels.headcount.min())
    permanent = np.where(is_trace, 0.0, permanent)
    only_floaters = levels.has_floaters & (~levels.has_temporary | ~np.isnan(temporary))
    floater = np.where(np.isnan(floater), np.where(only_floaters, rest(permanent, temporary), 0.0), floater)
    temporary = np.where(np.isnan(temporary), rest(permanent, floater), temporary)
    return permanent, floater, temporary


# Reads the people a year whom a steady plan moves along each path.

_SHEET = "Moves"
_MOVE_COLUMNS = {end: PATH_COLUMNS[end] for end in ENDS} | {"people": Column("number", "people a year")}
_MOVES_LAYOUT = Layout(
    columns={key: key for key in _MOVE_COLUMNS},
    needed=[("from",), ("to",), ("people",)],
    most_rows=MOST_LEVELS + MOST_PATHS,
    names=ENDS,
    anchors=ENDS,
    sheet=_SHEET,
    passed_over=("kind",),
)


def moves_beside(plan: Any) -> Any:
    """Find the table of moves in the file that holds a plan, if it is a result or a workbook that has one."""
    if isinstance(plan, pd.DataFrame):
        return None
    if as_path(plan).suffix.lower() == ".json":
        document = read_json(as_path(plan))
        rows = document.get("moves") if isinstance(document, dict) else None
        return pd.DataFrame(rows) if isinstance(rows, list) and all(isinstance(row, dict) for row in rows) else None
    return plan if _SHEET in sheet_names(plan) else None


def read_moves(given: Any, levels: Levels, notes: list[str]) -> Array:
    """Read a table of from, to and people. A promotion without a row moves nobody."""
    people = np.zeros(len(levels.moves))
    if isinstance(given, pd.DataFrame) and given.empty:
        return people
    table, names = read_table(given, _MOVES_LAYOUT, entries="paths"), EndNames(levels.keys)
    first_given: dict[int, int] = {}
    for index, raw in enumerate(read_rows(table, _MOVES_LAYOUT)):
        faults: list[str] = []
        row = names.resolved(read_values(without_rounding(raw, levels), _MOVE_COLUMNS, faults), faults)
        if row.get("people") is None:
            faults.append("people is missing. Give the people a year, or 0.")
        elif INVALID not in row.values():
            path = levels.path_between(row["from"], row["to"])
            if path is None or path >= len(people):
                ends = f"from '{written_end(row['from'])}' to '{written_end(row['to'])}'"
                faults += [f"the model has no promotion {ends}. Add that path, or make people 0."] * bool(row["people"])
            elif first_given.setdefault(path, index) != index:
                faults.append(f"this path is given twice, first at {table.place(first_given[path])}. Keep one.")
            else:
                people[path] = row["people"]
        table.problems += [f"{table.place(index)}: {fault}" for fault in faults]
    if table.problems:
        raise InputError(table.problems)
    notes += table.notes
    return people
