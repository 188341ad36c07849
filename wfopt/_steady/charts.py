"""Draws the charts of a steady plan, a sweep and a transition."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wfopt._core.words import capitalised, marked_as
from wfopt._report.charts import (
    COLOURS,
    GREY,
    draw_areas,
    grades,
    legend,
    money_axis,
    percent_axis,
    short_number,
    stacked_bars,
)
from wfopt._report.tree import KINDS, printable
from wfopt._steady.flows import Flows
from wfopt._steady.plan import SteadyPlan, totals
from wfopt._steady.today import SteadyPopulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from wfopt._steady.sweep import Sweep
    from wfopt._steady.transition import Transition


def draw_mix(axes: Axes, result: SteadyPlan) -> None:
    table = totals(result.plan, grades(result.plan)).sort_index()
    stacked_bars(axes, list(table.index), {kind.title(): table[kind] for kind in KINDS}, list(COLOURS.values()))
    axes.set_title(marked_as("Posts by level", result.organization.counts))


def draw_flows(axes: Axes, result: SteadyPlan) -> None:
    plan, levels = result.plan, result.organization._levels
    arrivals = {
        "Promoted in": Flows(levels, result._steady).promoted_in,
        "Hired": plan.external_hires,
        "Floaters hired": plan.floater_hires,
    }
    table = pd.DataFrame(arrivals).groupby(grades(plan), observed=True).sum()
    stacked_bars(axes, list(table.index), dict(table.items()), [COLOURS["permanent"], "#9cc3e6", COLOURS["floaters"]])
    axes.set_title(marked_as("Arrivals a year", levels.counts))
    axes.set_xlim(left=min(0, table.to_numpy().min()), right=None if table.to_numpy().any() else 1)


def draw_profiles(axes: Axes, result: SteadyPlan) -> None:
    levels = result.organization._levels
    population, everywhere = SteadyPopulation(Flows(levels, result._steady)), np.arange(len(levels))
    years = np.linspace(0, levels.min_years.max() + 16, 161)
    density = pd.DataFrame({year: population.density(everywhere, np.full(len(levels), year)) for year in years})
    table = density.groupby(grades(result.plan), observed=True).sum()
    legend(axes, axes.plot(years, table.to_numpy().T), list(table.index), 5)
    axes.set(
        title="Permanent staff by seniority",
        xlabel="Years in the level",
        ylabel=f"{capitalised(levels.counts)} per year of seniority",
    )
    axes.set(xlim=(0, years[-1]), ylim=(0, None))
    axes.yaxis.set_major_formatter(short_number)


def _varied_axis(axes: Axes, grid: Sweep) -> None:
    key = grid.varied[0]
    axes.set_xlabel("Premium for temporary staff" if key == "temp_premium" else printable(key))
    axes.xaxis.set_major_formatter(lambda value, _: grid._as_text(key, value))


def _series(grid: Sweep) -> list[tuple[str, pd.DataFrame]]:
    """Split the points into lines, one for each combination of the keys after the first."""
    first, *others = grid.varied
    points = grid.points.sort_values(first)
    if not others:
        return [("", points)]
    return [(", ".join(f"{value:g}" for value in np.ravel(values)), part) for values, part in points.groupby(others)]


def draw_sweep_cost(axes: Axes, grid: Sweep) -> None:
    key, series = grid.varied[0], _series(grid)
    lines = [axes.plot(part[key], part.cost, marker="." if len(part) < 50 else "")[0] for _, part in series]
    names = [name or "Optimal cost" for name, _ in series]
    if len(unsolved := grid.points[grid.points.cost.isna()]):
        lines += axes.plot(
            unsolved[key],
            np.full(len(unsolved), 0.03),
            "x",
            color="#b91c1c",
            transform=axes.get_xaxis_transform(),
        )
        names.append("No plan")
    premium = grid.break_even_premium
    if premium is not None and grid.points[key].min() <= premium <= grid.points[key].max():
        lines.append(axes.axvline(premium, color=GREY, linestyle=":"))
        names.append(f"Break-even, {premium:.1%}")
    if len(lines) <= 12:
        legend(axes, lines, names)
    money_axis(axes, grid.organization, "Cost" + (f", by {', '.join(grid.varied[1:])}" if grid.varied[1:] else ""))
    _varied_axis(axes, grid)


def draw_sweep_mix(axes: Axes, grid: Sweep) -> None:
    key, series = grid.varied[0], _series(grid)
    if len(series) == 1:
        points = series[0][1]
        draw_areas(axes, points[key], [points.permanent_share, points.floater_share, points.temporary_share])
    else:
        for _, part in series:
            axes.plot(part[key], part.permanent_share, marker=".")
    axes.set(title="Share of posts" if len(series) == 1 else "Permanent share of posts", ylim=(0, 1.02))
    percent_axis(axes)
    _varied_axis(axes, grid)


def draw_transition_cost(axes: Axes, path: Transition) -> None:
    years = path.years
    lines = [
        axes.plot(years.year, years.cost)[0],
        axes.plot(years.year, years.baseline_cost, color=GREY, linestyle="--")[0],
        axes.axhline(path.optimum, color=COLOURS["floaters"], linestyle=":"),
    ]
    legend(axes, lines, ["This path", "No change", "Optimum"])
    axes.set(xlabel="Year", xlim=(0, years.year.max()))
    money_axis(axes, path.organization, "Cost on the way")


def draw_transition_mix(axes: Axes, path: Transition) -> None:
    draw_areas(axes, path.years.year, [path.years[kind] for kind in KINDS])
    axes.set(title=marked_as("Staff on the way", path.organization.counts), xlabel="Year")
    axes.yaxis.set_major_formatter(short_number)
