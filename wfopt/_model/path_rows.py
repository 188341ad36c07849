"""A model's paths are validated here. Every fault is collected, so that the user sees them all at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

from wfopt._core.issues import suggest
from wfopt._core.values import likeness
from wfopt._model.columns import DEFAULT_UNIT, ENDS, MOST_PATHS, PATH_COLUMNS
from wfopt._model.moves import PROMOTION, REDEPLOYMENT
from wfopt._model.naming import end_name, short_end
from wfopt._model.rows import INVALID, Row, read_values
from wfopt._tables.cells import name_in

Key = tuple[str, str]  # a unit and a level
_ROUNDING = 1e-9  # Shares may add up to this much more than 1.


class RawPaths(NamedTuple):
    """Holds paths before they are checked, with a function that names a row's place, given its position.

    `problems` and `notes` are the reader's. If the rows are from a sheet that may hold something else, `doubtful_sheet`
    begins the warning that it is ignored.
    """

    rows: Any
    place: Callable[[int], str]
    problems: Sequence[str] = ()
    notes: Sequence[str] = ()
    doubtful_sheet: str | None = None


class EndNames:
    """Finds the level that a path's end names. A name may hold a slash, so it is matched whole and never split."""

    def __init__(self, keys: Sequence[Key]) -> None:
        self._keys = keys
        # These are tried in turn: UNIT/LEVEL and then LEVEL, first exactly and then in any case or spacing.
        self._tables: list[dict[str, list[Key]]] = [{}, {}, {}, {}]
        for key in keys:
            for table, name in zip(self._tables, self._spellings(end_name(*key), key[1]), strict=True):
                table.setdefault(name, []).append(key)

    @staticmethod
    def _spellings(full: str, bare: str) -> tuple[str, ...]:
        return full, bare, *("/".join(map(likeness, name.split("/"))) for name in (full, bare))

    def candidates(self, name: str) -> list[Key]:
        found = (table.get(spelling) for table, spelling in zip(self._tables, self._spellings(name, name), strict=True))
        return next(filter(None, found), [])

    def knows_any(self, cells: Iterable[Any]) -> bool:
        """Tell whether any of a table's cells names a level."""
        return any(self.candidates(str(name_in(cell))) for cell in cells)

    def resolved(self, row: Row, faults: list[str]) -> Row:
        """Give a row with the levels' keys as its ends. One that names no level, or several, is a fault."""
        ends = dict.fromkeys(ENDS, INVALID)
        for end in ENDS:
            name = row.get(end)
            if name is None:
                faults.append(f"{end} is missing. A path needs both from and to, each as UNIT/LEVEL or LEVEL.")
            elif name is not INVALID:
                found = self.candidates(name)
                if len(found) == 1:
                    ends[end] = found[0]
                else:
                    faults.append(f"{end} is '{name}', {self._why_not(name, found)}")
        return row | ends

    def _why_not(self, name: str, found: list[Key]) -> str:
        if not found:
            return (
                f"but the model has no such level. {suggest(name, (short_end(end_name(*key)) for key in self._keys))}"
            )
        choices = " or ".join(f"level '{level}' of unit '{unit}'" for unit, level in found[:2])
        can_be_told = end_name(*found[0]) != end_name(*found[1])
        return f"which could be {choices}. " + (
            f"Write it like '{end_name(*found[0])}'." if can_be_told else "Rename one of them."
        )


def read_paths(raw: RawPaths, keys: Sequence[Key], source: str, problems: list[str]) -> tuple[Row, ...]:
    """Read the paths between the levels with these `keys`, which are in order. Faults are added to `problems`."""
    if not isinstance(raw.rows, list | tuple) or not all(isinstance(row, Mapping) for row in raw.rows):
        problems.append(f"{source}: paths are a list of rows. Write a [[paths]] section for each.")
        return ()
    if len(raw.rows) > MOST_PATHS:
        problems.append(f"{source}: {len(raw.rows):,} paths is past the limit of {MOST_PATHS:,}. Split the model.")
        return ()
    if not raw.rows:
        return ()
    names, steps = EndNames(keys), {(low, high) for low, high in pairwise(keys) if low[0] == high[0]}
    rows: dict[int, Row] = {}
    first_given: dict[tuple[Key, Key], int] = {}
    for index, given in enumerate(raw.rows):
        faults: list[str] = []
        read = read_values(given, PATH_COLUMNS, faults)
        row = names.resolved({key: value for key, value in read.items() if value is not None}, faults)
        if isinstance(row.get("kind"), str):
            row["kind"] = row["kind"].lower()
        ends = row["from"], row["to"]
        faults += _faults(row, is_step=ends in steps)
        if INVALID not in ends and first_given.setdefault(ends, index) != index:
            faults.append(f"this path is given twice, first at {raw.place(first_given[ends])}. Keep one.")
        problems += [f"{raw.place(index)}: {fault}" for fault in faults]
        if not faults:
            rows[index] = row
    problems += [f"{raw.place(index)}: {fault}" for index, fault in (*_circle(rows, steps), *_excess_shares(rows))]
    return tuple(rows.values())


def written_path(row: Row) -> dict[str, Any]:
    """Give a path as a model file holds it."""
    return {key: written_end(value) if key in ENDS else PATH_COLUMNS[key].write(value) for key, value in row.items()}


def written_end(key: Key) -> str:
    """Name a level as a model file does: alone, if the model has no units and the name cannot be taken for two."""
    unit, level = key
    return level if unit == DEFAULT_UNIT and "/" not in level else end_name(unit, level)


def _faults(row: Row, *, is_step: bool) -> Iterator[str]:
    """Find what is wrong with one path in itself."""
    kind = row.get("kind", PROMOTION)
    if kind not in (PROMOTION, REDEPLOYMENT, INVALID):
        yield f"kind is '{kind}'. {suggest(kind, (PROMOTION, REDEPLOYMENT))}"
    if row["from"] is not INVALID and row["from"] == row["to"]:
        yield f"this path leads from '{written_end(row['from'])}' to itself. Change one end, or remove it."
    if kind == REDEPLOYMENT and is_step:
        yield "this is a step of the unit's ladder, which is a promotion. Remove its kind, or the path."
    if kind == REDEPLOYMENT and row.get("usual_share", 0) not in (0, INVALID):
        yield "business as usual redeploys nobody, so a redeployment has no usual_share. Remove it."


def _circle(rows: Mapping[int, Row], steps: set[tuple[Key, Key]]) -> Iterator[tuple[int, str]]:
    """Report one circle of promotions, at the last of its rows, if there is any."""
    given = {(row["from"], row["to"]): index for index, row in rows.items() if row.get("kind") != REDEPLOYMENT}
    graph: TopologicalSorter[Key] = TopologicalSorter()
    for source, target in (*given, *sorted(steps)):
        graph.add(target, source)
    try:
        graph.prepare()
    except CycleError as error:
        circle = error.args[1]
        yield (
            max(given[ends] for ends in pairwise(circle) if ends in given and ends not in steps),
            f"promotions go round in a circle: {' → '.join(map(written_end, circle))}. "
            'Remove a path, or give it kind = "redeployment".',
        )


def _excess_shares(rows: Mapping[int, Row]) -> Iterator[tuple[int, str]]:
    """Report each level whose ways in have usual shares of more than 100%, at the last of their rows."""
    ways_in: dict[Key, list[int]] = {}
    for index, row in rows.items():
        if "usual_share" in row:
            ways_in.setdefault(row["to"], []).append(index)
    for level, indices in ways_in.items():
        total = sum(rows[index]["usual_share"] for index in indices)
        if total > 1 + _ROUNDING:
            yield (
                indices[-1],
                f"the usual_share of the {len(indices)} paths into '{written_end(level)}' adds up to "
                f"{100 * total:g}%. Make it 100% at most; the rest are hired.",
            )
