"""Reads back a saved result. It says what its file says, whichever release wrote that."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import MISSING, dataclass, field, fields, is_dataclass, replace
from itertools import product
from os import PathLike
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError, create_model

from wfopt._core.issues import InputError, Issue, Place, note, refusal, warning, warnings_among
from wfopt._model.columns import ENDS, NAMES
from wfopt._model.levels import Levels
from wfopt._model.organization import Organization, require_format, validate
from wfopt._report.output import RESULT_FORMAT, Output
from wfopt._report.tables import move_table
from wfopt._roadmap.evaluate import YearlyEvaluation
from wfopt._roadmap.hedge_result import Hedge
from wfopt._roadmap.ranges import PERCENTILES
from wfopt._roadmap.result import Roadmap
from wfopt._roadmap.side_by_side import SideBySide
from wfopt._roadmap.tradeoff import Tradeoff
from wfopt._roadmap.whatif import WhatIf
from wfopt._steady.solve import Result
from wfopt._tables.text import as_path, read_json

_ROUNDING = 1e-9  # of the cost

# These are the columns of the first release that stored each table. They are spelled out because they must not grow
# with the studies' own lists.
_PLAN = (
    *(*NAMES, "headcount", "permanent_share", "floater_share", "temporary_share"),
    *("permanent", "floaters", "temporary", "promotions", "external_hires", "floater_hires"),
    *("hiring_ratio", "ready", "promotion_rate", "mean_wait", "p_min", "cost"),
)
_PEOPLE = (
    *("headcount", "permanent", "floaters", "temporary", "vacant", "surplus"),
    *("external_hires", "floater_hires", "promotions", "layoffs", "leavers"),
)
_MOVES = (*ENDS, "kind", "people")
_RANGES = [
    f"{name}_{figure}"
    for name in ("cost", "external_hires", "leavers", "temporary", "unfilled", "surplus")
    for figure in ("mean", *(f"p{at}" for at in PERCENTILES))
]
_RISK = {
    "risk.years": ("year", *_RANGES),
    "risk.levels": (*NAMES, "chance_short"),
    "risk.baseline_years": ("year", *_RANGES),
    "risk.baseline_levels": (*NAMES, "chance_short"),
}
_YEARS = ("year", "cost", "baseline_cost", *_PEOPLE)
_LEVELS = ("year", *NAMES, *_PEOPLE, "ready", "cost")
_YEARLY_MOVES = ("year", *_MOVES, "baseline_people")
_ADDED = dict.fromkeys(
    ("redeployed", "voluntary_exits", "short_time", "cut", "lost", "trainees", "floaters_in", "floaters_out"), 0.0
)
_REGRETS = ("follow", "happens", "discounted_cost", "discounted_cost_with_lookahead", "outcome", "reason")

_TEXTS = (*NAMES, *ENDS, "kind", "follow", "happens", "outcome", "reason")
_CELL_TYPES: dict[str, Any] = dict.fromkeys(_TEXTS, str) | {"year": int}  # Any other column holds numbers.


@dataclass(frozen=True, eq=False, repr=False)
class Stored(Output):
    """A result with the warnings, notes and keys of the document that it was read from."""

    _document: dict[str, Any] = field(kw_only=True)
    notes = ()

    def __post_init__(self) -> None:
        """Leave the notes as they were stored. Reading the model again may find others, which the result never had."""
        object.__setattr__(self, "notes", tuple(self._document.get("notes", ())))  # The result is frozen.

    @property
    def issues(self) -> tuple[Issue, ...]:
        """List the notes and the warnings that the result had when it was saved."""
        return self._issues

    def to_dict(self) -> dict[str, Any]:
        return _laid_out_like(self._document, super().to_dict())


@dataclass(frozen=True, eq=False, repr=False)
class StoredResult(Stored, Result):
    __doc__ = Result.__doc__


@dataclass(frozen=True, eq=False, repr=False)
class StoredRoadmap(Stored, Roadmap):
    __doc__ = Roadmap.__doc__

    def _with_risk(self) -> Roadmap:
        """Keep the stored ranges, if any, since a file lacks what it takes to simulate new ones."""
        return self


@dataclass(frozen=True, eq=False, repr=False)
class StoredHedge(Stored, Hedge):
    __doc__ = Hedge.__doc__


@dataclass(frozen=True, eq=False, repr=False)
class StoredEvaluation(Stored, YearlyEvaluation):
    __doc__ = YearlyEvaluation.__doc__


@dataclass(frozen=True, eq=False, repr=False)
class StoredWhatIf(Stored, WhatIf):
    __doc__ = WhatIf.__doc__


@dataclass(frozen=True, eq=False, repr=False)
class StoredTradeoff(Stored, Tradeoff):
    __doc__ = Tradeoff.__doc__


class Table(NamedTuple):
    """Describes a stored table.

    Every document has the `columns`. Those `added` since then take the value given here where they are missing.
    """

    columns: Sequence[str]
    added: Mapping[str, Any] = {}


class _Kind(NamedTuple):
    """Describes a kind of stored result.

    `tables` are by their dotted place in the document. `faults` lists where a result's parts do not fit together.
    """

    result: Callable[..., Any]
    tables: Mapping[str, Table]
    faults: Callable[[Any], Iterator[str]]


def load_result(path: str | PathLike[str]) -> Any:
    """Read back the JSON of a solve or of any yearly study, with the model that it was made from.

    The result is of the kind that its study gave. It is not solved or checked again, and it has the
    warnings and notes that it was saved with.
    """
    document = read_json(as_path(path))
    if not isinstance(document, dict) or str(document.get("kind")) not in KINDS:
        message = "this is not the result of a solve, or of a study that plans year by year."
        raise refusal("not_a_result", message, "Give a JSON file that one of them wrote.", Place(str(path)))
    require_format(document.get("format"), RESULT_FORMAT, str(path))

    kind = KINDS[document["kind"]]
    reader = _Reader(str(path), kind.tables)
    values = reader.arguments(kind.result, document)
    issues, notes = _issues_in(document, reader), document.get("notes", ())
    # What was doubted while the input was read cannot be told from the rows, and holds for any later use of them.
    doubts = [issue for issue in warnings_among(issues) if str(issue) in notes]
    org = replace(values["organization"], _issues=(*doubts, *values["organization"]._issues))

    values.update(_issues=issues, organization=org, _document=document)
    values.pop("notes", None)
    result = kind.result(**values)
    if faults := [reader.fault(reason) for reason in kind.faults(result)]:
        raise InputError(faults)
    return result


def _issues_in(document: dict[str, Any], reader: _Reader) -> tuple[Issue, ...]:
    """Give a document's warnings and notes as records. Older releases stored only their text."""
    warnings, notes = (reader.checked(list[str], document.get(key, ()), (key,)) for key in ("warnings", "notes"))
    records = {str(issue): issue for issue in reader.checked(list[Issue], document.get("issues", ()), ("issues",))}
    return tuple(
        records.get(text) or (warning if text in warnings else note)("other", text)
        for text in dict.fromkeys((*warnings, *notes))
    )


def _laid_out_like(stored: Any, current: Any) -> Any:
    """Give the `current` values under the `stored` keys: no newer key is added, and no unknown one is lost."""
    if isinstance(stored, dict) and isinstance(current, dict):
        return {
            key: _laid_out_like(value, current[key]) if key in current else deepcopy(value)
            for key, value in stored.items()
        }
    if isinstance(stored, list) and isinstance(current, list) and len(stored) == len(current):
        return list(map(_laid_out_like, stored, current))
    return current


@dataclass(frozen=True)
class _Reader:
    """Reads the document in `source` into the dataclass that it was written from, by the annotations of its fields.

    A `place` is the keys that lead to a part of the document.
    """

    source: str
    tables: Mapping[str, Table]

    def arguments(self, dataclass_type: Any, stored: Any, place: tuple[str, ...] = ()) -> dict[str, Any]:
        """Read a dataclass's fields. One with a default may be missing, and private ones, never stored, are None."""
        stored, types = self.checked(dict[str, Any], stored, place), get_type_hints(dataclass_type)
        values = {}
        for each in fields(dataclass_type):
            name, is_required = each.name, each.default is MISSING and each.default_factory is MISSING
            if name in stored and not name.startswith("_"):
                values[name] = self._part(types[name], stored[name], (*place, name))
            elif is_required and name.startswith("_"):
                values[name] = None
            elif is_required:
                raise InputError(self.fault("this is missing", (*place, name)))
        return values

    def checked(self, expected: Any, stored: Any, place: tuple[str, ...]) -> Any:
        """Convert a part to the `expected` type, or refuse it."""
        try:
            return TypeAdapter(expected).validate_python(stored)
        except ValidationError as faults:
            raise InputError([self.fault(each["msg"], (*place, *each["loc"])) for each in faults.errors()]) from None

    def fault(self, reason: str, place: tuple[str | int, ...] = ()) -> Issue:
        where = Place(self.source, section=".".join(map(str, place)) or None)
        return Issue("damaged_file", f"{reason}.", "The file is damaged; make the result again.", where)

    def _part(self, expected: Any, stored: Any, place: tuple[str, ...]) -> Any:
        """Read one part as a model, a table, a nested dataclass or a plain value, whichever is `expected`."""
        choices = get_args(expected) if isinstance(expected, UnionType) else (expected,)
        if stored is None and NoneType in choices:
            return None
        if Organization in choices:
            model = self.checked(dict[str, Any], stored, place)
            return validate(model, f"{self.source}, {'.'.join(place)}", trusted=True)
        if pd.DataFrame in choices:
            return self._table(stored, place)
        if get_origin(expected) is tuple and _has_tables(record := get_args(expected)[0]):
            records = enumerate(self.checked(list[Any], stored, place))
            return tuple(self._part(record, each, (*place, str(at))) for at, each in records)
        for choice in choices:
            if isinstance(choice, type) and is_dataclass(choice):
                return choice(**self.arguments(choice, stored, place))
        return self.checked(expected, stored, place)

    def _table(self, stored: Any, place: tuple[str, ...]) -> pd.DataFrame:
        """Read a table, and keep any column that this release does not know."""
        table = self.tables.get(".".join(key for key in place if not key.isdigit()), Table(()))
        cells: dict[str, Any] = {name: (_CELL_TYPES.get(name, float | None), ...) for name in table.columns}
        rows = self.checked(list[dict[str, Any]], stored, place)
        known = self.checked(list[create_model("Row", **cells)], rows, place)  # type: ignore[misc]
        frame = pd.DataFrame(
            [row | dict(read) for row, read in zip(rows, known, strict=True)],
            columns=None if rows else list(table.columns),
        )
        frame = frame.astype({name: float for name in table.columns if name not in _CELL_TYPES})
        return frame.assign(**{name: value for name, value in table.added.items() if name not in frame})


def _has_tables(record: Any) -> bool:
    return is_dataclass(record) and not {pd.DataFrame, pd.DataFrame | None}.isdisjoint(get_type_hints(record).values())


def _solve_faults(result: StoredResult) -> Iterator[str]:
    if list(zip(result.plan.unit, result.plan.level, strict=True)) != result.organization._levels.keys:
        yield "the plan's levels are not the model's"
    levels = result.organization._levels
    if not _has_the_paths(result.moves, levels, len(levels.moves), 1):
        yield "its moves are not along the model's paths"


def _roadmap_faults(plan: StoredRoadmap) -> Iterator[str]:
    years, levels = list(plan.years.year), plan.organization._levels
    if len(years) < 2:
        yield "it has no year after today"
    if not _has_the_levels(plan.levels, levels, years):
        yield "its levels are not the model's, year by year"
    if plan.baseline_levels is not None and not _has_the_levels(plan.baseline_levels, levels, years):
        yield "the levels of its business as usual are not the model's, year by year"
    if not _has_the_paths(plan.moves, levels, len(levels.paths), len(years) - 1):
        yield "its moves are not along the model's paths, year by year"
    ranges = (plan.risk.years, plan.risk.baseline_years) if plan.risk else ()
    if any(table is not None and list(table.year) != years for table in ranges):
        yield "the years of its ranges are not its own"
    if plan.saving_parts and not math.isclose(
        sum(plan.saving_parts.values()), plan.saving, abs_tol=_ROUNDING * abs(plan.baseline_discounted_cost)
    ):
        yield "the parts of its saving do not add up"
    if all(start.objective is None for start in plan.starts):
        yield "none of its starts converged"
    if not {"growth", "forecast"} <= plan.settings.keys():
        yield "its settings lack the forecast"


def _hedge_faults(hedge: StoredHedge) -> Iterator[str]:
    names, levels = [scenario.name for scenario in hedge.scenarios], hedge.organization._levels
    if not math.isclose(sum(scenario.probability for scenario in hedge.scenarios), 1):
        yield "its probabilities do not add up"
    if list(zip(hedge.regrets.follow, hedge.regrets.happens, strict=True)) != list(product(names, names)):
        yield "its regrets are not those of its scenarios"
    for scenario in hedge.scenarios:
        years = list(hedge.scenarios[0].years.year)
        if list(scenario.years.year) != years or not 0 < hedge.commit_years < len(years):
            yield f"the years of '{scenario.name}' are not those of the hedge"
        if not _has_the_levels(scenario.levels, levels, years):
            yield f"the levels of '{scenario.name}' are not the model's, year by year"
        if not _has_the_paths(scenario.moves, levels, len(levels.paths), len(years) - 1):
            yield f"the moves of '{scenario.name}' are not along the model's paths, year by year"
    if not {"growth", "forecast"} <= hedge.settings.keys():
        yield "its settings lack the forecast"


def _case_faults(result: SideBySide) -> Iterator[str]:
    levels = result.organization._levels
    for case in (case for case in result.cases if not case.reason):
        years = [] if case.years is None else list(case.years.year)
        if case.levels is None or len(years) < 2 or not _has_the_levels(case.levels, levels, years):
            yield f"the levels of '{case.name}' are not the model's, year by year"
        if case.moves is None or not _has_the_paths(case.moves, levels, len(levels.paths), len(years) - 1):
            yield f"the moves of '{case.name}' are not along the model's paths, year by year"
    if not {"growth", "forecast"} <= result.settings.keys():
        yield "its settings lack the forecast"


def _has_the_paths(moves: pd.DataFrame | None, levels: Levels, count: int, years: int) -> bool:
    """Tell whether a table has the first `count` paths in order, once a year. Only ladders may go without one."""
    if moves is None:
        return not levels.paths.are_given
    expected = move_table(levels, {"people": np.zeros(count)})
    return all(list(moves[end]) == list(expected[end]) * years for end in ENDS)


def _has_the_levels(table: pd.DataFrame, levels: Levels, years: Sequence[int]) -> bool:
    """Tell whether a table has the levels in order, in each of the years."""
    expected = [(year, *key) for year in years for key in levels.keys]
    return list(zip(table.year, table.unit, table.level, strict=True)) == expected


_CASE = {"years": Table((*_YEARS, "cash")), "levels": Table(_LEVELS), "moves": Table(_YEARLY_MOVES)}
_CASES = {f"cases.{name}": table for name, table in _CASE.items()}
# These are the kinds of result that can be read back. They come last because they name the checks above.
KINDS = {
    "result": _Kind(StoredResult, {"plan": Table(_PLAN), "moves": Table(_MOVES)}, _solve_faults),
    "roadmap": _Kind(
        StoredRoadmap,
        {
            "years": Table(_YEARS, added=_ADDED),
            "levels": Table(_LEVELS, added=_ADDED),
            "baseline_levels": Table(_LEVELS, _ADDED),
            "moves": Table(_YEARLY_MOVES),
            **{place: Table(columns) for place, columns in _RISK.items()},
        },
        _roadmap_faults,
    ),
    "hedge": _Kind(
        StoredHedge,
        {
            "regrets": Table(_REGRETS),
            "scenarios.years": Table((*_YEARS, "redeployed"), _ADDED),
            "scenarios.levels": Table((*_LEVELS, "redeployed"), _ADDED),
            "scenarios.moves": Table(_YEARLY_MOVES),
            **{f"scenarios.{place}": Table(columns) for place, columns in _RISK.items()},
        },
        _hedge_faults,
    ),
    "yearly_evaluation": _Kind(StoredEvaluation, _CASE | _CASES, _case_faults),
    "tradeoff": _Kind(StoredTradeoff, _CASES, _case_faults),
    "whatif": _Kind(StoredWhatIf, _CASES, _case_faults),
}
