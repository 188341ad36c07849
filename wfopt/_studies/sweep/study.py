"""Solves a model again at each point of a grid of values."""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial

import numpy as np
import pandas as pd

from wfopt._errors import InputError, SolverError, suggest
from wfopt._organization.column import Column, read_argument
from wfopt._organization.columns import COMPANY_LIMITS, OVERRIDABLE, SETTINGS
from wfopt._organization.organization import Organization, require_organization
from wfopt._organization.what_if import FACTOR, WhatIf, in_scope, what_if
from wfopt._progress import Progress, silent
from wfopt._solver.audit import OPTIMAL_GAP
from wfopt._studies.sweep.points import FIGURES, Point, batch_size, break_even_premium, solve_points
from wfopt._studies.sweep.result import Sweep
from wfopt._values import Caution
from wfopt._workers import as_finished, processes, require_workers

MOST_POINTS = 100_000
_ONLY_IN_A_ROADMAP = ("pay_award", "budget", "limits.budget")
_NO_PART_IN_A_STEADY_STATE = ("layoff_cost", "vacancy_cost", "attrition_spread")  # These are swept, with a warning.
_USE_A_ROADMAP = (
    "a sweep solves steady states, and it counts only in a roadmap. Run wfopt roadmap with --set for each value."
)
_VARIABLE = {key: column for key, column in OVERRIDABLE.items() if key not in SETTINGS and column.is_number}

Batches = list[list[dict[str, float]]]
Workers = AbstractContextManager[Executor]


def sweep(
    org: Organization,
    vary: Mapping[str, Iterable[float | str]],
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve, certify and verify at every combination of the values in `vary`, keyed by column or `limits.KEY`.

    As in `Organization.override`, a key can name a unit or level, and values such as "x2" multiply.

    `jobs` starts that many processes; `executor` runs the points on any concurrent.futures.Executor instead.
    """
    require_organization(org)
    require_workers(jobs, executor)
    grid, multiplied = _grid(org, vary)
    workers: Workers | None = None
    if executor is not None:
        workers = nullcontext(executor)
    elif jobs > 1:
        workers = processes(jobs)
    return run_sweep(
        org,
        grid,
        workers,
        progress or silent,
        multiplied,
        with_break_even=list(vary) == ["temp_premium"] and not multiplied,
    )


def run_sweep(
    org: Organization,
    grid: list[dict[str, float]],
    workers: Workers | None,
    tell: Progress,
    multiplied: tuple[str, ...] = (),
    *,
    with_break_even: bool,
) -> Sweep:
    """Solve the points of a grid in batches. After Ctrl-C, give those that have finished."""
    varied, size = tuple(grid[0]), batch_size(org)
    batches = [grid[first : first + size] for first in range(0, len(grid), size)]

    finished: dict[int, list[Point]] = {}
    interrupted, break_even = False, None
    try:
        tell(0, len(grid), "solving")
        with closing(_solved(org, batches, multiplied, workers)) as solved:
            for number, points in solved:
                finished[number] = [values | point for values, point in zip(batches[number], points, strict=True)]
                tell(min(len(finished) * size, len(grid)), len(grid), "solving")
        if with_break_even:
            tell(len(grid), len(grid), "looking for the break-even premium")
            break_even = _break_even(org, [point for points in finished.values() for point in points])
    except KeyboardInterrupt:
        if not finished:
            raise
        interrupted = True

    rows = [point for number in sorted(finished) for point in finished[number]]
    if rows and not interrupted and all(row["status"] == "invalid" for row in rows):
        raise InputError(f"No point of the sweep is a valid model. {rows[0]['message']}")
    table = pd.DataFrame(rows, columns=[*varied, "status", *FIGURES, "message"]).astype(dict.fromkeys(FIGURES, float))
    return Sweep(
        varied=varied,
        interrupted=interrupted,
        break_even_premium=break_even,
        points=table,
        organization=org,
        multiplied=multiplied,
        notes=tuple(_keys_without_effect(table, varied)),
    )


def _keys_without_effect(points: pd.DataFrame, varied: tuple[str, ...]) -> Iterator[Caution]:
    """Warn of each key that leaves the cost as it is while the other keys are held still."""
    solved = points[points.status.isin(["optimal", "infeasible"])]
    for key in varied:
        if what_if(key, None).key in _NO_PART_IN_A_STEADY_STATE:
            yield Caution(f"Varying {key} changes nothing: {_USE_A_ROADMAP}")
            continue
        others = [solved[other] for other in varied if other != key] or [np.zeros(len(solved))]
        lines = solved.groupby(others)
        least, most = lines.cost.min(), lines.cost.max()
        changes = (most - least > 2 * OPTIMAL_GAP * most) | (lines.status.nunique() > 1)
        if ((lines[key].nunique() > 1) & least.notna()).any() and not changes.any():
            yield Caution(
                f"Varying {key} over these values does not change the cost of the steady state. "
                "It may still matter on the way there: run wfopt roadmap with --set for each value."
            )


def _break_even(org: Organization, points: list[Point]) -> float | None:
    known = {point["temp_premium"]: point["temporary_share"] for point in points if point["status"] == "optimal"}
    try:
        return break_even_premium(org, known) if known else None
    except SolverError:
        return None  # the finished points are worth more than this one figure


def varied_column(change: WhatIf) -> Column:
    """Find the declaration by which a varied key's values are read, or refuse the key."""
    if change.key in _ONLY_IN_A_ROADMAP:
        raise InputError(f"Cannot vary '{change.key}': {_USE_A_ROADMAP}")
    if change.key not in _VARIABLE:
        remedy = f"Write limits.{change.key}." if change.key in COMPANY_LIMITS else suggest(change.key, _VARIABLE)
        raise InputError(f"Cannot vary '{change.key}'. {remedy}")
    return FACTOR if change.multiplies else _VARIABLE[change.key]


def _grid(
    org: Organization, vary: Mapping[str, Iterable[float | str]]
) -> tuple[list[dict[str, float]], tuple[str, ...]]:
    """List every combination of the values, and the keys whose values are factors."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('Nothing to vary. Give a mapping such as {"temp_premium": [0.1, 0.2, 0.3]}.')
    axes, multiplied = [], []
    for key, values in vary.items():
        varied_column(what_if(key, None))
        in_scope(what_if(key, None), org._levels)
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"The values of {key} must be a list, such as [0.1, 0.2].")
        changes = [what_if(key, value) for value in itertools.islice(values, MOST_POINTS + 1)]
        if len({change.multiplies for change in changes}) > 1:
            raise InputError(f"The values of {key} are partly factors. Give all as factors, like x0.5, or none.")
        if any(change.multiplies for change in changes):
            multiplied.append(key)
        axes.append([read_argument(key, change.value, varied_column(change)) for change in changes])
    count = math.prod(map(len, axes))
    if not 0 < count <= MOST_POINTS:
        raise InputError(f"The sweep has {count:,} points. Give from 1 to {MOST_POINTS:,}.")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)], tuple(multiplied)


def _solved(
    org: Organization, batches: Batches, multiplied: tuple[str, ...], workers: Workers | None
) -> Generator[tuple[int, list[Point]], None, None]:
    """Solve the batches, and yield each with its number as it finishes."""
    solve = partial(solve_points, org, multiplied=multiplied)
    yield from enumerate(map(solve, batches)) if workers is None else as_finished(workers, solve, batches)
