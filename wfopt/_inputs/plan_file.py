"""Reads a steady plan, and the people whom it moves along each path, from a table or a result that wfopt wrote."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, Issue, Place, refusal
from wfopt._inputs.headings import NAME_HEADINGS
from wfopt._inputs.totals import NAME_COLUMNS, UNMATCHED, read_keyed, settle_names
from wfopt._model.column import Column, fault_in
from wfopt._model.columns import ENDS, MOST_LEVELS, MOST_PATHS, NAMES, PATH_COLUMNS
from wfopt._model.levels import Levels
from wfopt._model.path_rows import EndNames, given_twice, written_end
from wfopt._model.rows import INVALID, missing, read_values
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


_SHEET = "Moves"
MOVES_IN_ATTRS = "wfopt_moves"  # the key, in a plan's `attrs`, of the columns of its table of moves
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
    notes: list[Issue]


def read_plan(given: Any, levels: Levels, sheet: str | None) -> Choices:
    """Read a plan that has exactly one row for each of the model's levels."""
    if is_json(given):
        rows = part_of_result(given, "plan", may_be_bare=True)
        if rows is None or any(isinstance(cell, list | dict) for row in rows for cell in row.values()):
            remedy = "Give a file that wfopt solve --out wrote."
            raise refusal("wrong_type", "it holds no list of plan rows.", remedy, Place(str(given)))
        table = replace(read_table(pd.DataFrame(rows), _LAYOUT), source=Place(str(given)))
    else:
        table = read_table(given, _LAYOUT, sheet)
    settle_names(table, levels)
    rows = [without_rounding(row, levels) for row in read_rows(table, _LAYOUT)]
    positions, values = read_keyed(table, rows, _COLUMNS, levels)

    counts = np.bincount(positions[positions != UNMATCHED], minlength=len(levels))
    for at in np.flatnonzero(counts != 1):
        code = "duplicate_level" if counts[at] else "missing_level"
        message = f"{levels.label(at)} has {counts[at] or 'no'} rows."
        table.problems.append(Issue(code, message, "Give each level exactly one.", levels.place(at)).at(table.source))
    if table.problems:
        raise InputError(table.problems)
    order = np.argsort(positions)
    by_level = {key: column[order] for key, column in values.items()}
    is_trace = by_level["promotions"] < _SOLVER_ROUNDING * levels.headcount
    by_level["promotions"][is_trace & ~levels.moves.has_way_out] = 0.0
    # Trainees have no posts to take a share of. Without their number, there are as many as the plan needs.
    trainees = by_level["permanent"] / levels.headcount
    for key, people in _PEOPLE_OF.items():
        by_level[key][levels.is_trainee], by_level[people][levels.is_trainee] = float(people == "permanent"), np.nan
    permanent, floater, temporary = _shares(by_level, levels, lambda at: table.place(order[at]))
    permanent = np.where(levels.is_trainee, trainees, permanent)
    return Choices(
        permanent_share=permanent,
        floater_share=floater,
        temporary_share=temporary,
        hiring_ratio=by_level["hiring_ratio"],
        promotions=by_level["promotions"],
        source=table.source,
        notes=table.notes,
    )


def moves_beside(plan: Any) -> Any:
    """Find the table of moves that comes with a plan, if it is a result, a workbook or a frame that has one."""
    if isinstance(plan, pd.DataFrame) and MOVES_IN_ATTRS in plan.attrs:
        return pd.DataFrame(plan.attrs[MOVES_IN_ATTRS])
    if is_json(plan):
        rows = part_of_result(plan, "moves", may_be_bare=False)
        return None if rows is None else pd.DataFrame(rows)
    return plan if _SHEET in sheet_names(plan) else None


def read_moves(given: Any, levels: Levels, notes: list[Issue]) -> Array:
    """Read a table of from, to and people. A promotion without a row moves nobody."""
    people = np.zeros(len(levels.moves))
    if isinstance(given, pd.DataFrame) and given.empty:
        return people
    table, names = read_table(given, _MOVES_LAYOUT, entries="paths"), EndNames(levels.keys)
    first_given: dict[int, int] = {}
    for index, raw in enumerate(read_rows(table, _MOVES_LAYOUT)):
        faults: list[Issue] = []
        row = names.resolved(read_values(without_rounding(raw, levels), _MOVE_COLUMNS, faults), faults)
        if row.get("people") is None:
            faults.append(missing("people", "Give the people a year, or 0."))
        elif INVALID not in row.values():
            path = levels.path_between(row["from"], row["to"])
            if path is None or path >= len(people):
                ends = f"from '{written_end(row['from'])}' to '{written_end(row['to'])}'"
                if row["people"]:
                    remedy = "Add that path, or make people 0."
                    faults.append(fault_in("to", "unknown_path", f"the model has no promotion {ends}.", remedy))
            elif first_given.setdefault(path, index) != index:
                faults.append(given_twice(table.place(first_given[path])))
            else:
                people[path] = row["people"]
        table.problems += [fault.at(table.place(index)) for fault in faults]
    if table.problems:
        raise InputError(table.problems)
    notes += table.notes
    return people


def without_traces(permanent: Array, levels: Levels) -> Array:
    """Count a solver's trace of a permanent share as nobody. As staff, it would have to fill the level above."""
    is_trace = (permanent < _SOLVER_ROUNDING / 10) & (permanent * levels.headcount < _NOBODY * levels.headcount.min())
    return np.where(is_trace, 0.0, permanent)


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


def is_json(given: Any) -> bool:
    return not isinstance(given, pd.DataFrame) and as_path(given).suffix.lower() == ".json"


def part_of_result(path: Any, key: str, *, may_be_bare: bool) -> list[dict[str, Any]] | None:
    """Read one table's rows from a JSON file, if it has them. They are `bare` if the file holds nothing else."""
    document = read_json(as_path(path))
    rows = document if may_be_bare else None
    rows = document.get(key) if isinstance(document, dict) else rows
    return rows if isinstance(rows, list) and all(isinstance(row, dict) for row in rows) else None


def _shares(given: dict[str, Array], levels: Levels, place: Callable[[Any], Place]) -> tuple[Array, Array, Array]:
    """Find the shares of permanent staff, floaters and temporary staff from the shares or people that a plan gives."""
    problems, shares = [], []
    for key, people in _PEOPLE_OF.items():
        counted = given[people] / levels.headcount
        for at in np.flatnonzero(np.abs(given[key] - counted) > _SHARE_ROUNDING + _PEOPLE_ROUNDING / levels.headcount):
            message = f"{key} is {given[key][at]:.1%}, but {people} is {counted[at]:.1%} of the model's posts."
            remedy = "Make them agree, or delete one of the two columns."
            problems.append(Issue("share_and_people_differ", message, remedy, levels.place(at, key)).at(place(at)))
        shares.append(np.where(np.isnan(given[key]), counted, given[key]))
    permanent, floater, temporary = shares
    problems += [
        missing("permanent_share").at(levels.place(at)).at(place(at))
        for at in np.flatnonzero(np.isnan(permanent) & np.isnan(floater) & np.isnan(temporary))
    ]
    if problems:
        raise InputError(problems)

    def rest(*taken: Array) -> Array:
        left = 1 - np.nansum(taken, axis=0)
        return np.where(left > _ROUNDING, left, 0.0)

    # Posts left unspoken for go to temporary staff, or to floaters where the level has only those.
    permanent = without_traces(np.where(np.isnan(permanent), rest(floater, temporary), permanent), levels)
    only_floaters = levels.has_floaters & (~levels.has_temporary | ~np.isnan(temporary))
    floater = np.where(np.isnan(floater), np.where(only_floaters, rest(permanent, temporary), 0.0), floater)
    temporary = np.where(np.isnan(temporary), rest(permanent, floater), temporary)
    return permanent, floater, temporary
