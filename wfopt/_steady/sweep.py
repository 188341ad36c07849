"""Solves a model again at each point of a grid of values."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wfopt._core.issues import InfeasibleError, InputError, Issue, Place, SolverError, refusal, suggest, warning
from wfopt._core.progress import Listener, Progress
from wfopt._core.words import as_percent, counted
from wfopt._core.workers import Workers
from wfopt._model.column import Column, read_argument
from wfopt._model.columns import COMPANY_LIMITS, OVERRIDABLE, SETTINGS
from wfopt._model.limits import YEARLY_LIMITS
from wfopt._model.organization import Organization, for_a_steady_state, merged, require_organization
from wfopt._model.overrides import FACTOR, WHY_ATTRITION_SAVES, Override, in_scope, parse_override
from wfopt._report import wording
from wfopt._report.output import Output
from wfopt._report.tree import KINDS, Block, Grid, Section, money, share
from wfopt._solver.audit import OPTIMAL_GAP
from wfopt._steady.charts import draw_sweep_cost, draw_sweep_mix
from wfopt._steady.optimum import bare_solve

Point = dict[str, Any]

_FIGURES = ("cost", "gap", "permanent_share", "floater_share", "temporary_share", "promotions", "external_hires")
_LEVELS_A_BATCH = 150
_MOST_POINTS_A_BATCH = 25
_HIGHEST_PREMIUM = 10.0  # where the search for the break-even premium gives up
_PREMIUM_WITHIN = 1e-4  # how closely the break-even premium is found
_NO_TEMPORARY_STAFF = 1e-7  # the share of a level's posts below which temporary staff count as none

MOST_POINTS = 100_000
_ONLY_IN_A_ROADMAP = ("pay_award", "budget", "limits.budget")
_NO_PART_IN_A_STEADY_STATE = (  # These are swept, with a warning.
    *("layoff_cost", "vacancy_cost", "attrition_spread", "voluntary_exit_cost", "short_time_pay"),
    *(f"limits.{key}" if key in COMPANY_LIMITS else key for key in YEARLY_LIMITS),
)
_ONLY_A_ROADMAP_HAS_IT = "a sweep solves steady states, and it counts only in a roadmap."
_USE_A_ROADMAP = "Use wfopt whatif, which plans a roadmap for each value."
_VARY = Place(column="vary")
_VARIABLE = {key: column for key, column in OVERRIDABLE.items() if key not in SETTINGS and column.is_number}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Output):
    """Holds the optimum at each point of a grid of values.

    `points` has a row per finished point: the `varied` keys, then status, cost and mix. Those `multiplied` hold
    factors.

    `interrupted` is true if Ctrl-C ended the sweep early. `break_even_premium`, for a sweep of temp_premium alone, is
    the premium above which the optimum has no temporary staff.
    """

    _kind = "sweep"
    _charts = (draw_sweep_cost, draw_sweep_mix)
    _main_table = "points"

    varied: tuple[str, ...]
    interrupted: bool
    break_even_premium: float | None
    points: pd.DataFrame
    organization: Organization
    multiplied: tuple[str, ...] = ()
    _issues: tuple[Issue, ...] = ()

    def _as_text(self, key: str, value: float) -> str:
        if key in self.multiplied:
            return f"×{value:.4g}"
        return f"{100 * value:.4g}%" if OVERRIDABLE[parse_override(key, None).key].takes_percent else f"{value:,.6g}"

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        document["points"] = [
            {"values": {key: row.pop(key) for key in self.varied}, **row} for row in document["points"]
        ]
        return document

    def _summary(self) -> list[Block]:
        points = self.points
        shown = points.iloc[np.unique(np.linspace(0, len(points) - 1, min(len(points), 41)).round().astype(int))]
        rows = [
            [
                *(self._as_text(key, row[key]) for key in self.varied),
                row["status"],
                money(row["cost"]),
                *(share(row[f"{kind}_share"]) for kind in ("permanent", "floater", "temporary")),
            ]
            for row in shown.to_dict("records")
        ]
        headers = [key.removeprefix("limits.") for key in self.varied] + ["Status", "Cost", "Perm.", "Float.", "Temp."]
        blocks: list[Block] = [
            Section(
                f"Sweep ({wording.costs_in(self.organization)})",
                Grid(headers, rows, 0),
            ),
        ]
        if len(shown) < len(points):
            counts = ", ".join(f"{count:,} {status}" for status, count in points.status.value_counts().items())
            blocks.append(f"{len(shown)} of {len(points):,} points are shown ({counts}). A saved table has them all.")
        faults = points[points.status.isin(["invalid", "failed"])].drop_duplicates("status")
        blocks += [f"First {row.status} point: {row.message}" for row in faults.itertuples()]
        if self.break_even_premium is not None:
            blocks.insert(0, break_even_sentence(self.break_even_premium))
        if any(_lowers_the_cost(self, key) for key in self.varied if parse_override(key, None).key == "attrition"):
            blocks.append(WHY_ATTRITION_SAVES)
        if self.interrupted:
            blocks.append(f"Interrupted after {counted(len(points), 'finished point')}.")
        return blocks


def sweep(
    org: Organization,
    vary: Mapping[str, Iterable[float | str]],
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Listener | None = None,
) -> Sweep:
    """Solve, certify and verify at every combination of the values in `vary`, keyed by column or `limits.KEY`.

    As in `Organization.override`, a key can name a unit or level, and values such as "x2" multiply.

    `jobs` starts that many processes; `executor` runs the points on any concurrent.futures.Executor instead.
    """
    require_organization(org)
    workers = Workers(jobs, executor)
    grid, multiplied = _grid(org, vary)
    with_break_even = list(vary) == ["temp_premium"] and not multiplied
    return run_sweep(org, grid, workers, Progress(progress, len(grid)), multiplied, with_break_even=with_break_even)


def run_sweep(
    org: Organization,
    grid: list[dict[str, float]],
    workers: Workers | None,
    progress: Progress,
    multiplied: tuple[str, ...] = (),
    *,
    with_break_even: bool,
) -> Sweep:
    """Solve the points of a grid in batches, here or on the `workers`. After Ctrl-C, give those that have finished."""
    # The size follows from the model alone, so that workers cannot change a result.
    size = int(np.clip(_LEVELS_A_BATCH // len(org._levels), 1, _MOST_POINTS_A_BATCH))
    tasks = [partial(_solve_points, org, grid[at : at + size], multiplied) for at in range(0, len(grid), size)]
    batches, interrupted = (workers or Workers(jobs=1)).run_until_interrupted(
        tasks, lambda done: progress("solving", min(done * size / len(grid), 1))
    )
    rows = [point for batch in batches.values() for point in batch]
    if not interrupted and all(row["status"] == "invalid" for row in rows):
        raise refusal("no_valid_point", f"No point of the sweep is a valid model. {rows[0]['message']}", place=_VARY)

    break_even = None
    if with_break_even and not interrupted:
        try:
            progress("looking for the break-even premium", 1)
            break_even = _break_even_premium(org, rows)
        except KeyboardInterrupt:
            interrupted = True
        except SolverError:
            pass  # The finished points are worth more than this one figure.

    varied = tuple(grid[0])
    table = pd.DataFrame(rows, columns=[*varied, "status", *_FIGURES, "message"]).astype(dict.fromkeys(_FIGURES, float))
    return Sweep(
        varied=varied,
        interrupted=interrupted,
        break_even_premium=break_even,
        points=table,
        organization=org,
        multiplied=multiplied,
        _issues=tuple(_keys_without_effect(table, varied)),
    )


def varied_column(change: Override) -> Column:
    """Find the declaration by which a varied key's values are read, or refuse the key."""
    if change.key in _ONLY_IN_A_ROADMAP:
        message = f"Cannot vary '{change.key}': {_ONLY_A_ROADMAP_HAS_IT}"
        raise refusal("only_in_a_roadmap", message, _USE_A_ROADMAP, Place(column=change.key))
    if change.key not in _VARIABLE:
        remedy = f"Write limits.{change.key}." if change.key in COMPANY_LIMITS else suggest(change.key, _VARIABLE)
        raise refusal("unknown_key", f"Cannot vary '{change.key}'.", remedy, Place(column=change.key))
    return FACTOR if change.multiplies else _VARIABLE[change.key]


def _grid(
    org: Organization, vary: Mapping[str, Iterable[float | str]]
) -> tuple[list[dict[str, float]], tuple[str, ...]]:
    """List every combination of the values, and the keys whose values are factors."""
    if not isinstance(vary, Mapping) or not vary:
        raise refusal(
            "bad_option", "Nothing to vary.", 'Give a mapping such as {"temp_premium": [0.1, 0.2, 0.3]}.', _VARY
        )
    axes, multiplied = [], []
    for key, values in vary.items():
        varied_column(parse_override(key, None))
        in_scope(parse_override(key, None), org._levels)
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise refusal(
                "bad_option", f"The values of {key} must be a list, such as [0.1, 0.2].", place=Place(column=key)
            )
        changes = [parse_override(key, value) for value in itertools.islice(values, MOST_POINTS + 1)]
        if len({change.multiplies for change in changes}) > 1:
            raise refusal(
                "bad_option",
                f"The values of {key} are partly factors.",
                "Give all as factors, like x0.5, or none.",
                Place(column=key),
            )
        if any(change.multiplies for change in changes):
            multiplied.append(key)
        axes.append([read_argument(key, change.value, varied_column(change)) for change in changes])
    count = math.prod(map(len, axes))
    if not 0 < count <= MOST_POINTS:
        raise refusal("bad_option", f"The sweep has {count:,} points.", f"Give from 1 to {MOST_POINTS:,}.", _VARY)
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)], tuple(multiplied)


def _solve_points(org: Organization, values: Sequence[dict[str, float]], multiplied: Collection[str]) -> list[Point]:
    """Solve a batch of points, and give each one's values and figures.

    A small solve is mostly overhead, so points without company-wide limits are solved as the units of one program.
    Each has its own lower bound, and one that is not proved optimal that way is solved again alone.
    """
    variants: list[Organization | Point] = []
    for point in values:
        try:
            changes = {
                key: f"x{value!r}" if key in multiplied else OVERRIDABLE[parse_override(key, None).key].write(value)
                for key, value in point.items()
            }
            variants.append(for_a_steady_state(org.override(changes)))
        except InputError as fault:
            variants.append({"status": "invalid", "message": fault.problems[0]})
    valid = [variant for variant in variants if isinstance(variant, Organization)]
    are_alike = len({len(variant._levels) for variant in valid}) == 1 and not valid[0].limits
    solved = _together(valid) if len(valid) > 1 and are_alike else []
    if len(solved) < len(valid):
        solved = [{}] * len(valid)
    remaining = (
        point if point.get("status") == "optimal" else _together([variant])[0]
        for variant, point in zip(valid, solved, strict=True)
    )
    return [
        point | (next(remaining) if isinstance(variant, Organization) else variant)
        for point, variant in zip(values, variants, strict=True)
    ]


def _together(variants: list[Organization]) -> list[Point]:
    """Solve the variants as one program, and give each one's figures. A failure gives a single point."""
    try:
        result = bare_solve(merged({str(number): variant for number, variant in enumerate(variants)}))
    except InfeasibleError:
        return [
            {"status": "infeasible", "message": "No plan meets the limits. Solve this point to see which conflict."}
        ]
    except SolverError as fault:
        return [{"status": "failed", "message": str(fault)}]

    def total(column: str) -> Any:
        return result.columns[column].reshape(len(variants), -1).sum(axis=1)

    cost, posts = total("cost"), total("headcount")
    gap = np.abs(cost - result.bound_by_level.reshape(len(variants), -1).sum(axis=1)) / cost
    in_posts = {kind: result.columns[kind] * (result.columns["headcount"] > 0) for kind in KINDS}  # Trainees have none.
    shares = [people.reshape(len(variants), -1).sum(axis=1) / posts for people in in_posts.values()]
    figures = np.array([cost, gap, *shares, total("promotions"), total("external_hires") + total("floater_hires")])
    return [
        {"status": "optimal" if row[1] <= OPTIMAL_GAP else "feasible", **dict(zip(_FIGURES, row, strict=True))}
        for row in figures.T.tolist()
    ]


def _break_even_premium(org: Organization, points: list[Point]) -> float | None:
    """Find the premium above which no temporary staff are used, by bisection from the points that were solved.

    Give None if they are used at no premium, or still at 1,000%.
    """
    known = {point["temp_premium"]: point["temporary_share"] for point in points if point["status"] == "optimal"}
    if not known:
        return None

    def uses_temporary(premium: float) -> bool:
        if premium not in known:
            found = bare_solve(org.override({"temp_premium": as_percent(premium)}))
            known[premium] = found.columns["temporary_share"].max()
        return known[premium] > _NO_TEMPORARY_STAFF

    low = max(filter(uses_temporary, known), default=0.0)
    high = min((premium for premium in known if premium > low), default=max(low, _HIGHEST_PREMIUM))
    if not uses_temporary(low) or uses_temporary(high):
        return None
    while high - low > _PREMIUM_WITHIN:
        middle = (low + high) / 2
        low, high = (middle, high) if uses_temporary(middle) else (low, middle)
    return (low + high) / 2


def break_even_sentence(premium: float) -> str:
    return f"Temporary staff stop paying above a premium of {premium:.1%}."


def _lowers_the_cost(grid: Sweep, key: str) -> bool:
    """Tell whether raising `key` lowers the cost anywhere, with the other keys held still."""
    points = grid.points.sort_values(key)
    others = [points[other] for other in grid.varied if other != key] or [np.zeros(len(points))]
    return bool((points.cost.groupby(others).diff() < -1e-6 * points.cost).any())


def _keys_without_effect(points: pd.DataFrame, varied: tuple[str, ...]) -> Iterator[Issue]:
    """Warn of each key that leaves the cost as it is while the other keys are held still."""
    solved = points[points.status.isin(["optimal", "infeasible"])]
    for key in varied:
        if parse_override(key, None).key in _NO_PART_IN_A_STEADY_STATE:
            message = f"Varying {key} changes nothing: {_ONLY_A_ROADMAP_HAS_IT}"
            yield warning("only_in_a_roadmap", message, _USE_A_ROADMAP, Place(column=key))
            continue
        others = [solved[other] for other in varied if other != key] or [np.zeros(len(solved))]
        lines = solved.groupby(others)
        least, most = lines.cost.min(), lines.cost.max()
        changes = (most - least > 2 * OPTIMAL_GAP * most) | (lines.status.nunique() > 1)
        if ((lines[key].nunique() > 1) & least.notna()).any() and not changes.any():
            yield warning(
                "no_effect",
                f"Varying {key} over these values does not change the cost of the steady state.",
                "It may still matter on the way there: wfopt whatif plans a roadmap for each value.",
                Place(column=key),
            )
