"""Lists the kinds of result that can be read back, with what their dataclasses do not say about them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._organization.columns import ENDS, NAMES
from wfopt._organization.levels import Levels
from wfopt._studies.level_tables import move_table
from wfopt._studies.roadmap.risk import PERCENTILES
from wfopt._studies.stored.result import Stored, StoredHedge, StoredResult, StoredRoadmap

_ROUNDING = 1e-9  # of the cost


class Table(NamedTuple):
    """Describes a stored table.

    Every document has the `columns`. Those `added` since then take the value given here where they are missing.
    """

    columns: Sequence[str]
    added: Mapping[str, Any] = {}


class Kind(NamedTuple):
    """Describes a kind of stored result.

    `tables` are by their dotted place in the document. `faults` lists where a result's parts do not fit together.
    """

    result: type[Stored]
    tables: Mapping[str, Table]
    faults: Callable[[Any], Iterator[str]]


def _solve_faults(result: StoredResult) -> Iterator[str]:
    if list(zip(result.plan.unit, result.plan.level, strict=True)) != result.organization._levels.keys:
        yield "the plan's levels are not the model's"
    levels = result.organization._levels
    if not _has_the_paths(result.moves, levels, len(levels.moves), 1):
        yield "its moves are not along the model's paths"


def _has_the_paths(moves: pd.DataFrame | None, levels: Levels, count: int, years: int) -> bool:
    """Tell whether a table has the first `count` paths in order, once a year. Only ladders may go without one."""
    if moves is None:
        return not levels.paths.are_given
    expected = move_table(levels, {"people": np.zeros(count)})
    return all(list(moves[end]) == list(expected[end]) * years for end in ENDS)


def _roadmap_faults(plan: StoredRoadmap) -> Iterator[str]:
    years = list(plan.years.year)
    places = _places(years, plan.organization._levels)
    if len(years) < 2:
        yield "it has no year after today"
    if list(zip(plan.levels.year, plan.levels.unit, plan.levels.level, strict=True)) != places:
        yield "its levels are not the model's, year by year"
    usual = plan.baseline_levels
    if usual is not None and list(zip(usual.year, usual.unit, usual.level, strict=True)) != places:
        yield "the levels of its business as usual are not the model's, year by year"
    levels = plan.organization._levels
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
        years, table = list(hedge.scenarios[0].years.year), scenario.levels
        if list(scenario.years.year) != years or not 0 < hedge.commit_years < len(years):
            yield f"the years of '{scenario.name}' are not those of the hedge"
        if list(zip(table.year, table.unit, table.level, strict=True)) != _places(years, levels):
            yield f"the levels of '{scenario.name}' are not the model's, year by year"
        if not _has_the_paths(scenario.moves, levels, len(levels.paths), len(years) - 1):
            yield f"the moves of '{scenario.name}' are not along the model's paths, year by year"
    if not {"growth", "forecast"} <= hedge.settings.keys():
        yield "its settings lack the forecast"


def _places(years: Sequence[int], levels: Levels) -> list[tuple[Any, ...]]:
    return [(year, *key) for year in years for key in levels.keys]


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

KINDS = {
    "result": Kind(StoredResult, {"plan": Table(_PLAN), "moves": Table(_MOVES)}, _solve_faults),
    "roadmap": Kind(
        StoredRoadmap,
        {
            "years": Table(("year", "cost", "baseline_cost", *_PEOPLE), added={"redeployed": 0.0}),
            "levels": Table(("year", *NAMES, *_PEOPLE, "ready", "cost"), added={"redeployed": 0.0}),
            "baseline_levels": Table(("year", *NAMES, *_PEOPLE, "ready", "cost")),
            "moves": Table(("year", *_MOVES, "baseline_people")),
            "risk.baseline_years": Table(("year", *_RANGES)),
            "risk.baseline_levels": Table((*NAMES, "chance_short")),
            "risk.years": Table(("year", *_RANGES)),
            "risk.levels": Table((*NAMES, "chance_short")),
        },
        _roadmap_faults,
    ),
    "hedge": Kind(
        StoredHedge,
        {
            "regrets": Table(
                ("follow", "happens", "discounted_cost", "discounted_cost_with_lookahead", "outcome", "reason")
            ),
            "scenarios.years": Table(("year", "cost", "baseline_cost", *_PEOPLE, "redeployed")),
            "scenarios.levels": Table(("year", *NAMES, *_PEOPLE, "redeployed", "ready", "cost")),
            "scenarios.moves": Table(("year", *_MOVES, "baseline_people")),
            "scenarios.risk.years": Table(("year", *_RANGES)),
            "scenarios.risk.levels": Table((*NAMES, "chance_short")),
            "scenarios.risk.baseline_years": Table(("year", *_RANGES)),
            "scenarios.risk.baseline_levels": Table((*NAMES, "chance_short")),
        },
        _hedge_faults,
    ),
}
