"""Turns an earlier plan into the point from which a roadmap's solve begins."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from wfopt._core.arrays import Array
from wfopt._model.levels import Levels, path_keys
from wfopt._roadmap.plan import BY_LEVEL, IF_OFFERED, YearlyPlan
from wfopt._roadmap.problem import Part, RoadmapProblem
from wfopt._solver.problem import FirstStart


def start_from(problem: RoadmapProblem, earlier: Any) -> None:
    """Begin from the roadmap `earlier` or, without one, from any solution that the Pyomo model holds."""
    others = problem.values()
    if earlier is not None:
        plans = [_laid_over(part, earlier, number) for number, part in enumerate(problem.parts)]
        multipliers = earlier._solution and earlier._solution.multipliers.get(problem.shape)
        # Another program may have other either-ors, for which the earlier choices can be a percent dearer.
        may_suffice = multipliers is not None or not problem.has_choices
        problem.first_start = FirstStart(problem.point(plans, others), True, multipliers, may_suffice)
        return
    held = np.array([variable.value for variable in problem.variables[: len(problem.declared_sizes)]], dtype=float)
    as_built = problem.baseline_point(others)[: len(held)]
    is_free = (problem.program.lower < problem.program.upper)[: len(held)]
    if np.isfinite(held).all() and not np.allclose(held[is_free], as_built[is_free]):
        duals: Any = getattr(problem.model, "dual", None)
        has_duals = isinstance(duals, pyo.Suffix) and len(duals) > 0
        multipliers = (
            problem.duals(np.array([duals.get(row, 0.0) for row in problem.constraints])) if has_duals else None
        )
        problem.first_start = FirstStart(np.concatenate([held, others[len(held) :]]), True, multipliers, True)


def _laid_over(part: Part, earlier: Any, number: int) -> YearlyPlan:
    """Lay an earlier roadmap over business as usual, wherever it has the same level or path.

    A year that it lacks takes the figures of the nearest that it has.
    """
    levels, years, theirs = _plan_of(earlier, number)
    rows = np.clip(part.horizon.forecast.years[1:] - years[0], 0, len(years) - 1)

    def laid(usual: Array, table: Array, own_keys: Sequence[Any], their_keys: Sequence[Any]) -> Array:
        position = {key: at for at, key in enumerate(their_keys)}
        columns = np.array([position.get(key, -1) for key in own_keys], dtype=int)
        return np.where(columns >= 0, table[rows][:, columns], usual) if (columns >= 0).any() else usual

    own, usual = part.horizon.levels, part.baseline
    by_level = {
        name: laid(getattr(usual, name), theirs[name], own.keys, levels.keys)
        for name in (*BY_LEVEL, *IF_OFFERED, "lost")
    }
    on_paths = laid(usual.on_paths, theirs["on_paths"], path_keys(own), path_keys(levels))
    moves, redeployments = np.split(on_paths, [own.paths.promotion_count], axis=1)
    return usual._replace(
        **by_level, moves=moves, redeployments=redeployments, redeployed=own.paths.redeployments.out_of(redeployments)
    )


def _plan_of(roadmap: Any, number: int) -> tuple[Levels, Array, dict[str, Array]]:
    """Give a roadmap's levels, years and tables. One that was read from a file has only the years shown."""
    if roadmap._solution is not None:
        block = roadmap._solution.blocks[min(number, len(roadmap._solution.blocks) - 1)]
        tables = block.plan._asdict() | {"on_paths": block.plan.on_paths}
        return block.horizon.levels, block.horizon.forecast.years[1:], tables
    levels, on_paths = roadmap.organization._levels, roadmap._on_paths()[1:]
    by_year = roadmap.levels[len(levels) :]
    tables = {
        name: by_year[name].to_numpy(float).reshape(-1, len(levels))
        for name in (*BY_LEVEL, *IF_OFFERED, "lost")
        if name != "arrivals"
    }
    arrivals = tables["external_hires"] * levels.hires_who_stay + levels.paths.into(levels.paths.arriving(on_paths))
    return levels, roadmap.years.year.to_numpy()[1:], tables | {"arrivals": arrivals, "on_paths": on_paths}
