"""Measures how far chance, and a lasting error in attrition, can move a roadmap."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.progress import SILENT, Progress
from wfopt._model.columns import COLUMNS
from wfopt._model.levels import Levels, column_of
from wfopt._report.tables import level_table
from wfopt._roadmap.baseline import baseline_plan
from wfopt._roadmap.cost import CostParts
from wfopt._roadmap.cuts import on_remaining_posts
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.solution import CostedPlan, Solution, budget_of
from wfopt._simulation.chance import Played, Targets, play
from wfopt._simulation.cohorts import Dice, Means, band_count, lasting_factors

_NOBODY = 1e-6  # Arrivals below this share of a level's size count as none.
_WITHIN_BUDGET = 1e-6  # Cash this little above the budget, as a share, is only rounding.
PERCENTILES = (10, 50, 90)
_TOTALS = [name for name in Played._fields if name != "short"]
_PAGE_RUNS = 1000  # A page plays at most this many runs unasked.
ENOUGH_RUNS = 100  # With fewer runs, the ranges are too narrow.
_CELLS_AT_ONCE = 1_000_000  # A batch has about this many cells × runs, which bounds the memory.
_CELLS_FOR_A_PAGE = 20_000_000  # A page aims at this many cells × years × runs, which bounds the time.


@dataclass(frozen=True, eq=False)
class Risk:
    """Sums up the runs of a roadmap with whole people and uncertain attrition.

    `years` has the mean and percentiles of the runs from today on, as `cost_p10` and so on. `unfilled` posts are
    empty. With a budget, it also has each year's `chance_over_budget`.

    `levels` has, for each level that promotes, the `chance_short` that in some year its ready pool gives over 5%
    fewer promotions than are wanted. `chance_of_saving` is that of costing less than business as usual with the same
    luck, discounted over the years shown; None if the two are one. `spread_is_assumed` if a level has no
    attrition_spread. `baseline_years` and `baseline_levels` are the same tables for business as usual.
    """

    runs: int
    seed: int
    spread_is_assumed: bool
    chance_of_saving: float | None
    saving_p10: float
    saving_p50: float
    saving_p90: float
    years: pd.DataFrame
    levels: pd.DataFrame
    baseline_years: pd.DataFrame | None = None
    baseline_levels: pd.DataFrame | None = None

    def of_baseline(self) -> Risk | None:
        """Give the ranges of business as usual, or None if they were not stored."""
        if self.baseline_years is None or self.baseline_levels is None:
            return None
        return replace(self, years=self.baseline_years, levels=self.baseline_levels, chance_of_saving=None)


def for_a_page(solution: Solution) -> Risk:
    """Play as many runs as a page has time for, which is fewer for a large model."""
    cells = sum(_cells(block.horizon) * block.horizon.forecast.shown for block in solution.blocks)
    return assess(solution, int(np.clip(_CELLS_FOR_A_PAGE // cells, ENOUGH_RUNS, _PAGE_RUNS)))


def assess(solution: Solution, runs: int, progress: Progress = SILENT) -> Risk:
    """Play the roadmap and business as usual `runs` times with the same luck, and sum up the runs."""
    horizon, seed, levels = solution.horizon, solution.request.search.seed, solution.request.organization._levels
    # Attrition turns out high or low in all blocks together, but who leaves is drawn for each on its own.
    luck = np.random.default_rng([seed, 0]).standard_normal((runs, 1))
    games = [
        _played(block, luck, [seed, number], progress, is_baseline=solution.is_baseline)
        for number, block in enumerate(solution.blocks, 1)
    ]
    own, baseline = (_together(blocks) for blocks in zip(*games, strict=True))
    saving = horizon.weights[: horizon.forecast.shown] @ (baseline.cost - own.cost)
    low, middle, high = np.percentile(saving, PERCENTILES).tolist()
    return Risk(
        runs=runs,
        seed=seed,
        spread_is_assumed=any(np.isnan(_spread(block)).any() for block in solution.blocks),
        chance_of_saving=None if solution.is_baseline else float((saving > 0).mean()),
        saving_p10=low,
        saving_p50=middle,
        saving_p90=high,
        years=_by_year(solution, own),
        levels=_by_level(levels, own),
        baseline_years=_by_year(solution, baseline),
        baseline_levels=_by_level(levels, baseline),
    )


def _played(
    block: CostedPlan, luck: Array, seed: list[int], progress: Progress, *, is_baseline: bool
) -> tuple[Played, Played]:
    """Play one block's roadmap, and its business as usual."""
    horizon = block.horizon
    factors = lasting_factors(luck, np.nan_to_num(_spread(block), nan=COLUMNS["attrition_spread"].default))
    batches = np.array_split(factors, min(math.ceil(len(luck) * _cells(horizon) / _CELLS_AT_ONCE), len(luck)))

    def played(targets: Targets, planned: CostParts, progress: Progress, horizon: Horizon = horizon) -> Played:
        parts = []
        for number, batch in enumerate(batches):
            progress("playing the roadmap", number / len(batches))
            parts.append(play(horizon.forecast, horizon.today, targets, batch, Dice([*seed, number])))
        whole = Played(*(np.concatenate(figures, axis=1) for figures in zip(*parts, strict=True)))
        # Steps of a year misprice the payroll a little. The same game without chance shows by how much.
        certain = without_chance(horizon, targets)
        shown, periods = slice(horizon.forecast.shown), horizon.levels.paid_periods_per_year
        cost, cash = (each[shown].sum(axis=1, keepdims=True) for each in (planned.total, planned.cash(periods)))
        return whole._replace(cost=whole.cost + cost - certain.cost, cash=whole.cash + cash - certain.cash)

    baseline = played(baseline_targets(horizon), block.baseline_cost, progress.part(0, 0.5))
    if is_baseline:
        return baseline, baseline
    return played(
        targets_of(horizon, block.plan), block.cost, progress.part(0.5, 1), on_remaining_posts(horizon, block.plan.cut)
    ), baseline


def _spread(block: CostedPlan) -> Array:
    """Give each level's attrition_spread, which is NaN where the model has none."""
    return column_of(block.organization._rows, "attrition_spread")


def _together(blocks: Sequence[Played]) -> Played:
    """Add up the blocks' totals, and put their levels side by side."""
    totals = {name: np.sum([getattr(block, name) for block in blocks], axis=0) for name in _TOTALS}
    return Played(**totals, short=np.concatenate([block.short for block in blocks], axis=-1))


def without_chance(horizon: Horizon, targets: Targets) -> Played:
    return play(horizon.forecast, horizon.today, targets, np.ones((1, len(horizon.levels))), Means(0))


def targets_of(horizon: Horizon, plan: YearlyPlan) -> Targets:
    """Turn a plan into what an employer would aim at when chance moves the staff away from it."""
    shown, moves = plan.apply(lambda values: values[: horizon.forecast.shown]), horizon.levels.moves
    few = _NOBODY * horizon.level_size
    recruits = shown.arrivals > few
    planned_share = np.minimum(shown.moves / np.maximum(shown.arrivals, few)[:, moves.target], 1)
    return Targets(
        # Surplus staff who are merely waiting for attrition are no target.
        permanent=np.maximum(shown.permanent - (shown.surplus + shown.short_time) * ~recruits, 0),
        floaters=shown.floaters,
        move_share=np.where(recruits[:, moves.target], planned_share, baseline_targets(horizon).move_share),
        layoffs=np.maximum(shown.layoffs - shown.lost, 0),
        voluntary_exits=shown.voluntary_exits,
        short_time=shown.short_time,
        redeployments=shown.redeployments,
        pool_fills=horizon.pool_fills,
        vacant_share=shown.vacant / np.maximum(shown.vacant + shown.temporary, few),
    )


def baseline_targets(horizon: Horizon) -> Targets:
    """Give what business as usual aims at: permanent staff in every post, promoted from within."""
    forecast, shown = horizon.forecast, slice(horizon.forecast.shown)
    floaters = (forecast.floaters_today * np.exp(-forecast.attrition.cumsum(axis=0)))[shown]
    posts = forecast.posts[1:][shown]
    permanent = np.fmin(forecast.limits["max_permanent"][shown] * posts, np.maximum(posts - floaters, 0))
    if horizon.levels.is_trainee.any():
        permanent = np.where(
            horizon.levels.is_trainee, baseline_plan(horizon, Limits(horizon)).permanent[shown], permanent
        )
    paths, least_ratio = horizon.levels.paths, np.nan_to_num(forecast.limits["min_hiring_ratio"][shown], nan=1.0)
    nobody = np.zeros(permanent.shape)
    return Targets(
        permanent=permanent,
        floaters=floaters,
        move_share=paths.usual_shares(least_ratio, {key: limit[shown] for key, limit in forecast.path_limits.items()}),
        layoffs=nobody,
        voluntary_exits=nobody,
        short_time=nobody,
        redeployments=np.zeros((len(permanent), len(paths.redeployments))),
        pool_fills=horizon.pool_fills,
        vacant_share=nobody,
    )


def _cells(horizon: Horizon) -> int:
    """Count the cells of one run: a band of seniority for the permanent staff or the floaters of a level."""
    levels = horizon.levels
    return int(len(levels) + levels.has_floaters.sum()) * band_count(levels)


def _by_level(levels: Levels, played: Played) -> pd.DataFrame:
    """Tabulate the chance that the ready pool runs short, for each level that promotes."""
    table = level_table(levels, {"chance_short": played.short.any(axis=0).mean(axis=0)})
    return table[levels.moves.has_way_out].reset_index(drop=True)


def _by_year(solution: Solution, played: Played) -> pd.DataFrame:
    """Tabulate the mean and percentiles of each total, from today on."""
    temporary, vacant, surplus = np.hstack([block.horizon.mismatch_today for block in solution.blocks]).sum(axis=1)
    periods = solution.horizon.levels.paid_periods_per_year
    cost = sum(block.cost_today.total.sum() for block in solution.blocks)
    cash = sum(block.cost_today.cash(periods).sum() for block in solution.blocks)
    today = {"cost": cost, "cash": cash, "temporary": temporary, "unfilled": vacant, "surplus": surplus}
    forecast = solution.horizon.forecast
    table = {"year": forecast.years[: forecast.shown + 1]}
    for name in _TOTALS:
        runs = getattr(played, name)
        figures = {"mean": runs.mean(axis=1)} | {
            f"p{at}": np.percentile(runs, at, axis=1, method="inverted_cdf") for at in PERCENTILES
        }
        table |= {f"{name}_{figure}": np.append(today.get(name, 0.0), values) for figure, values in figures.items()}
    budget = budget_of(solution.blocks)
    if not np.isnan(budget).all():
        overruns = played.cash > budget[1:, None] * (1 + _WITHIN_BUDGET)
        table["chance_over_budget"] = np.where(np.isnan(budget), np.nan, np.append(0, overruns.mean(axis=1)))
    return pd.DataFrame(table)
