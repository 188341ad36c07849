"""A model's paths are validated here. Every fault is collected, so that the user sees them all at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from wfopt._core.issues import InputError, Issue, Place, refusal, suggest
from wfopt._core.words import likeness
from wfopt._model.column import fault_in
from wfopt._model.columns import DEFAULT_UNIT, ENDS, MOST_PATHS, PATH_COLUMNS
from wfopt._model.moves import PROMOTION, REDEPLOYMENT, circle_among
from wfopt._model.naming import end_name, short_end
from wfopt._model.rows import INVALID, RawRows, Row, missing, read_values
from wfopt._tables.cells import name_in

Key = tuple[str, str]  # a unit and a level
_ROUNDING = 1e-9  # Shares may add up to this much more than 1.


def read_paths(raw: RawRows, keys: Sequence[Key]) -> tuple[Row, ...]:
    """Read the paths between the levels with these `keys`, which are in order."""
    problems = list(raw.problems)
    if not raw.is_a_list():
        raise refusal("wrong_type", "paths are a list of rows.", "Write a [[paths]] section for each.", raw.source)
    if len(raw.rows) > MOST_PATHS:
        message = f"{len(raw.rows):,} paths is past the limit of {MOST_PATHS:,}."
        raise InputError([*problems, Issue("too_large", message, "Split the model.", raw.source)])
    if not raw.rows:
        return ()
    names, steps = EndNames(keys), {(low, high) for low, high in pairwise(keys) if low[0] == high[0]}
    rows: dict[int, Row] = {}
    first_given: dict[tuple[Key, Key], int] = {}
    for index, given in enumerate(raw.rows):
        faults: list[Issue] = []
        read = read_values(given, PATH_COLUMNS, faults)
        row = names.resolved({key: value for key, value in read.items() if value is not None}, faults)
        if isinstance(row.get("kind"), str):
            row["kind"] = row["kind"].lower()
        ends = row["from"], row["to"]
        faults += _faults(row, is_step=ends in steps)
        if INVALID not in ends and first_given.setdefault(ends, index) != index:
            faults.append(given_twice(raw.place(first_given[ends])))
        problems += [fault.at(raw.place(index)) for fault in faults]
        if not faults:
            rows[index] = row
    problems += [fault.at(raw.place(index)) for index, fault in (*_circle(rows, steps), *_excess_shares(rows))]
    if problems:
        raise InputError(problems)
    return tuple(rows.values())


def given_twice(first: Place) -> Issue:
    return fault_in("from", "given_twice", f"this path is given twice, first at {first}.", "Keep one.")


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

    def resolved(self, row: Row, faults: list[Issue]) -> Row:
        """Give a row with the levels' keys as its ends. One that names no level, or several, is a fault."""
        ends = dict.fromkeys(ENDS, INVALID)
        for end in ENDS:
            name = row.get(end)
            if name is None:
                faults.append(missing(end, "A path needs both from and to, each as UNIT/LEVEL or LEVEL."))
            elif name is not INVALID:
                found = self.candidates(name)
                if len(found) == 1:
                    ends[end] = found[0]
                else:
                    faults.append(self._fault(end, name, found))
        return row | ends

    def _fault(self, end: str, name: str, found: list[Key]) -> Issue:
        place = Place(column=end, level=name)
        if not found:
            remedy = suggest(name, (short_end(end_name(*key)) for key in self._keys))
            return Issue("unknown_level", f"{end} is '{name}', but the model has no such level.", remedy, place)
        choices = " or ".join(f"level '{level}' of unit '{unit}'" for unit, level in found[:2])
        can_be_told = end_name(*found[0]) != end_name(*found[1])
        remedy = f"Write it like '{end_name(*found[0])}'." if can_be_told else "Rename one of them."
        return Issue("ambiguous_level", f"{end} is '{name}', which could be {choices}.", remedy, place)


def written_path(row: Row) -> dict[str, Any]:
    """Give a path as a model file holds it."""
    return {key: written_end(value) if key in ENDS else PATH_COLUMNS[key].write(value) for key, value in row.items()}


def written_end(key: Key) -> str:
    """Name a level as a model file does: alone, if the model has no units and the name cannot be taken for two."""
    unit, level = key
    return level if unit == DEFAULT_UNIT and "/" not in level else end_name(unit, level)


def _faults(row: Row, *, is_step: bool) -> Iterator[Issue]:
    """Find what is wrong with one path in itself."""
    kind = row.get("kind", PROMOTION)
    if kind not in (PROMOTION, REDEPLOYMENT, INVALID):
        yield fault_in("kind", "unknown_kind", f"kind is '{kind}'.", suggest(kind, (PROMOTION, REDEPLOYMENT)))
    if row["from"] is not INVALID and row["from"] == row["to"]:
        message = f"this path leads from '{written_end(row['from'])}' to itself."
        yield fault_in("to", "path_to_itself", message, "Change one end, or remove it.")
    if kind == REDEPLOYMENT and is_step:
        message = "this is a step of the unit's ladder, which is a promotion."
        yield fault_in("kind", "step_as_redeployment", message, "Remove its kind, or the path.")
    if kind == REDEPLOYMENT and row.get("usual_share", 0) not in (0, INVALID):
        message = "business as usual redeploys nobody, so a redeployment has no usual_share."
        yield fault_in("usual_share", "misplaced_key", message, "Remove it.")


def _circle(rows: Mapping[int, Row], steps: set[tuple[Key, Key]]) -> Iterator[tuple[int, Issue]]:
    """Report one circle of promotions, at the last of its rows, if there is any."""
    given = {(row["from"], row["to"]): index for index, row in rows.items() if row.get("kind") != REDEPLOYMENT}
    if circle := circle_among((*given, *sorted(steps))):
        last = max(given[ends] for ends in pairwise(circle) if ends in given and ends not in steps)
        message = f"promotions go round in a circle: {' → '.join(map(written_end, circle))}."
        yield last, fault_in("to", "circle", message, 'Remove a path, or give it kind = "redeployment".')


def _excess_shares(rows: Mapping[int, Row]) -> Iterator[tuple[int, Issue]]:
    """Report each level whose ways in have usual shares of more than 100%, at the last of their rows."""
    ways_in: dict[Key, list[int]] = {}
    for index, row in rows.items():
        if "usual_share" in row:
            ways_in.setdefault(row["to"], []).append(index)
    for level, indices in ways_in.items():
        total = sum(rows[index]["usual_share"] for index in indices)
        if total > 1 + _ROUNDING:
            ways = f"{len(indices)} paths into '{written_end(level)}'"
            message = f"the usual_share of the {ways} adds up to {100 * total:g}%."
            yield indices[-1], fault_in("usual_share", "bad_sum", message, "Make it 100% at most; the rest are hired.")
