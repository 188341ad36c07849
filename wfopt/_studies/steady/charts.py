"""Draws the charts of a steady plan."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from wfopt._presentation.blocks import KINDS
from wfopt._presentation.charts import COLOURS, legend, short_number, side_by_side, stacked_bars
from wfopt._presentation.grades import grades
from wfopt._steady_state.flows import Flows
from wfopt._steady_state.population import SteadyPopulation
from wfopt._studies.steady.plan import SteadyPlan
from wfopt._studies.steady.tables import totals


def draw_mix(axes: Axes, result: SteadyPlan) -> None:
    table = totals(result.plan, grades(result.plan)).sort_index()
    stacked_bars(axes, list(table.index), {kind.title(): table[kind] for kind in KINDS}, list(COLOURS.values()))
    axes.set_title("Posts by level")


def draw_flows(axes: Axes, result: SteadyPlan) -> None:
    plan, levels = result.plan, result.organization._levels
    arrivals = {
        "Promoted in": Flows(levels, result._steady).promoted_in,
        "Hired": plan.external_hires,
        "Floaters hired": plan.floater_hires,
    }
    table = pd.DataFrame(arrivals).groupby(grades(plan), observed=True).sum()
    stacked_bars(axes, list(table.index), dict(table.items()), [COLOURS["permanent"], "#9cc3e6", COLOURS["floaters"]])
    axes.set_title("Arrivals a year")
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
        ylabel="People per year of seniority",
    )
    axes.set(xlim=(0, years[-1]), ylim=(0, None))
    axes.yaxis.set_major_formatter(FuncFormatter(short_number))


def plan_figure(result: SteadyPlan) -> Figure:
    return side_by_side(result, draw_mix, draw_flows)
