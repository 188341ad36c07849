"""Draws the charts of a roadmap, and those that have a line for each scenario or case."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wfopt._model.moves import PROMOTION, REDEPLOYMENT
from wfopt._report.charts import (
    COLOURS,
    GREY,
    LINE_COLOURS,
    few_ticks,
    legend,
    money_axis,
    panels,
    percent_axis,
    short_number,
    side_by_side,
)
from wfopt._report.flow_diagram import FLOW_COLOURS
from wfopt._report.tree import printable
from wfopt._report.wording import counted_in
from wfopt._roadmap.advice import recommended_plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from wfopt._roadmap.hedge_result import Hedge
    from wfopt._roadmap.result import Roadmap
    from wfopt._roadmap.side_by_side import SideBySide
    from wfopt._roadmap.tradeoff import Tradeoff

_OVER = "#b4436c"  # the colour of a budget, and of a year that costs more
_FEWEST_DRAWN = 0.05  # A series that never reaches this many people is left out.
_MOST_LINES = len(LINE_COLOURS)
_CROWDED_YEARS = 40  # From this many years on, lines have no markers.
_LEAST_SAVING_AXIS = 0.005  # The axis of savings spans at least this share on each side of zero.


def roadmap_figure(roadmap: Roadmap) -> Figure:
    """Draw the staff, flows and cost of the recommended plan, and what the plan found saves, as four panels."""
    shown = recommended_plan(roadmap)
    with panels(2, 2) as grid:
        for axes, draw in zip(grid.flat, (draw_staff, draw_moves, draw_cost), strict=False):
            draw(axes, shown)
        draw_saving(grid[1, 1], roadmap)
        titles = [printable(f"Scenario '{roadmap.scenario}'")] if roadmap.scenario else []
        if shown is not roadmap:
            titles.append("Business as usual, which is recommended")
            grid[1, 1].set_title("What the plan found would save instead")
        if titles:
            axes.figure.suptitle(": ".join(titles), weight="bold")
    return axes.figure


def draw_staff(axes: Axes, roadmap: Roadmap) -> None:
    """Stack the kinds of staff under a line for the posts."""
    years = roadmap.years
    colours = COLOURS | {"vacant": "#d9dee5"}
    kinds = [kind for kind in colours if years[kind].max() >= _FEWEST_DRAWN]
    areas = axes.stackplot(
        years.year, *(years[kind] for kind in kinds or ["permanent"]), colors=[colours[kind] for kind in kinds] or None
    )
    posts = axes.plot(years.year, years.headcount, color="#111827", linewidth=1.2)
    legend(axes, [*areas[: len(kinds)], *posts], [*(kind.title() for kind in kinds), "Posts"])
    _frame(axes, roadmap, "Staff at the year's end", since=0)


def draw_moves(axes: Axes, roadmap: Roadmap) -> None:
    """Draw the yearly flows, with the ranges of hires and leavers if there are runs."""
    years = roadmap.years[1:]
    moves = {
        "Hired": (years.external_hires, "hires"),
        "Promoted": (years.promotions, PROMOTION),
        "Leave": (years.leavers, "leavers"),
    }
    if_any = {
        "Floaters hired": (years.floater_hires, "floater_hires"),
        "Laid off": (years.layoffs, "layoffs"),
        "Redeployed": (years.redeployed, REDEPLOYMENT),
    }
    moves |= {label: (people, kind) for label, (people, kind) in if_any.items() if people.max() >= _FEWEST_DRAWN}
    marker = "." if len(years) < _CROWDED_YEARS else ""
    lines = [
        axes.plot(years.year, people, marker=marker, color=FLOW_COLOURS[kind])[0] for people, kind in moves.values()
    ]
    for line, name in zip(lines[::2], ("external_hires", "leavers"), strict=False):
        _draw_band(axes, roadmap, name, line.get_color(), since=1)
    legend(axes, lines, list(moves), 4)
    axes.set_ylim(bottom=0)
    _frame(
        axes, roadmap, f"{counted_in(roadmap.organization)} a year{', with 80% of runs' * bool(roadmap.risk)}", since=1
    )


def spending(roadmap: Roadmap) -> tuple[pd.Series, pd.Series]:
    """Give each year's cash, and that of business as usual. An old stored roadmap has only their costs."""
    name = "cash" if "cash" in roadmap.years else "cost"
    return roadmap.years[name], roadmap.years[f"baseline_{name}"]


def draw_cost(axes: Axes, roadmap: Roadmap) -> None:
    """Draw the yearly cash beside that of business as usual."""
    years, (own, usual) = roadmap.years.year, spending(roadmap)
    lines, names = axes.plot(years, own), [_baseline_label(roadmap)]
    if not roadmap.is_baseline:
        lines += axes.plot(years, usual, color=GREY, linestyle="--")
        names.insert(0, "Roadmap")
    bands = _draw_band(axes, roadmap, str(own.name), lines[0].get_color(), since=0)
    legend(axes, [*lines, *bands], [*names, *("80% of runs" for _ in bands)])
    _frame(axes, roadmap, "", since=0)
    money_axis(
        axes, roadmap.organization, "Cash a year" if own.name == "cash" else "Cost", per_wage_period=own.name != "cash"
    )


def draw_cash(axes: Axes, roadmap: Roadmap) -> None:
    """Draw the yearly cash against the budget, beside that of business as usual."""
    years = roadmap.years[1:]
    lines, names = axes.plot(years.year, years.cash, marker="."), ["As usual" if roadmap.is_baseline else "Roadmap"]
    if not roadmap.is_baseline:
        lines += axes.plot(years.year, years.baseline_cash, color=GREY, linestyle="--", marker=".")
        names.append("As usual")
    budget = axes.hlines(years.budget, years.year - 0.5, years.year + 0.5, color=_OVER, linewidth=1.5)
    bands = _draw_band(axes, roadmap, "cash", lines[0].get_color(), since=1)
    legend(axes, [*lines, budget, *bands], [*names, "Budget", *("80% of runs" for _ in bands)], 4)
    _frame(axes, roadmap, "", since=1, margin=0.6)
    money_axis(axes, roadmap.organization, "Cash a year", per_wage_period=False)


def draw_saving(axes: Axes, roadmap: Roadmap) -> None:
    """Draw each year's saving as a share of the cash of business as usual."""
    years, (own, usual) = roadmap.years[1:], spending(roadmap)
    part = (1 - own / usual.where(usual > 0)).fillna(0)[1:]
    axes.bar(years.year, part, color=np.where(part >= 0, COLOURS["floaters"], _OVER))
    axes.axhline(0, color=GREY, linewidth=0.8)
    if roadmap.is_baseline:
        axes.text(0.5, 0.6, "None: it is the roadmap", color=GREY, ha="center", transform=axes.transAxes)
    # A saving that is lost in the noise must look small.
    axes.set_ylim(min(1.1 * part.min(), -_LEAST_SAVING_AXIS), max(1.1 * part.max(), _LEAST_SAVING_AXIS))
    title = (
        "Cash below as usual, which breaks a limit" if roadmap.baseline_breaks else "Saving against business as usual"
    )
    _frame(axes, roadmap, title, since=1, margin=0.6)
    percent_axis(axes)


def draw_range(name: str, title: str, axes: Axes, roadmap: Roadmap) -> None:
    """Draw the middle run and the range of one of the risk's counts of people."""
    bands = _draw_band(axes, roadmap, name, LINE_COLOURS[0], since=1)
    lines = axes.plot(roadmap.years.year[1:], roadmap.risk.years[f"{name}_p50"][1:], marker=".") if roadmap.risk else []
    legend(axes, [*lines, *bands], ["Middle run", "80% of runs"])
    axes.set_ylim(0, max(axes.get_ylim()[1], 5))
    _frame(axes, roadmap, title, since=1)


def _draw_band(axes: Axes, roadmap: Roadmap, name: str, colour: Any, since: int) -> list[Any]:
    """Shade the middle 80% of the runs, if there are any, and return what was drawn."""
    if roadmap.risk is None:
        return []
    years = roadmap.risk.years[since:]
    return [
        axes.fill_between(years.year, years[f"{name}_p10"], years[f"{name}_p90"], color=colour, alpha=0.18, linewidth=0)
    ]


def _baseline_label(roadmap: Roadmap) -> str:
    return "As usual, breaks a limit" if roadmap.baseline_breaks else "Business as usual"


def _frame(axes: Axes, roadmap: Roadmap, title: str, since: int, margin: float = 0.0) -> None:
    """Set the title and axes. The chart starts today if `since` is 0, and in the coming year if it is 1."""
    _frame_years(axes, title, roadmap.years.year[since], roadmap.years.year.max(), margin or 0.3 * since)


def _frame_years(axes: Axes, title: str, first: int, last: int, margin: float) -> None:
    axes.set(title=title, xlim=(first - margin, last + margin))
    few_ticks(axes.xaxis, 6, integer=True, min_n_ticks=1)
    axes.xaxis.set_major_formatter(lambda year, _: f"{year:.0f}" if last > 1000 else f"Year {year:.0f}")
    axes.yaxis.set_major_formatter(short_number)


def hedge_figure(hedge: Hedge) -> Figure:
    return side_by_side(hedge, draw_staff_by_scenario, draw_hires_by_scenario, draw_cost_by_scenario)


def draw_staff_by_scenario(axes: Axes, hedge: Hedge) -> None:
    """Draw each scenario's employees, and its posts as a dotted line."""
    lines = _draw_scenarios(
        axes, hedge, "Employees, and posts (dotted)", 0, lambda years: years.permanent + years.floaters
    )
    for line, scenario in zip(lines, hedge.scenarios, strict=True):
        axes.plot(scenario.years.year, scenario.years.headcount, color=line.get_color(), linestyle=":")


def draw_hires_by_scenario(axes: Axes, hedge: Hedge) -> None:
    _draw_scenarios(axes, hedge, "Hires a year", 1, lambda years: years.external_hires + years.floater_hires)
    axes.set_ylim(bottom=0)


def draw_cost_by_scenario(axes: Axes, hedge: Hedge) -> None:
    _draw_scenarios(axes, hedge, "", 0, lambda years: years.cash)
    money_axis(axes, hedge.organization, "Cash a year", per_wage_period=False)


def _draw_scenarios(
    axes: Axes, hedge: Hedge, title: str, since: int, figure: Callable[[pd.DataFrame], Any]
) -> list[Any]:
    """Draw one figure of every scenario, from today if `since` is 0 and from the coming year if it is 1."""
    tables = [scenario.years[since:] for scenario in hedge.scenarios]
    lines = [axes.plot(years.year, figure(years), marker=".")[0] for years in tables]
    legend(axes, lines, [scenario.name for scenario in hedge.scenarios])
    _frame_years(axes, title, tables[0].year.min(), tables[0].year.max(), 0.3)
    return lines


def draw_cases(figure: str, axes: Axes, result: SideBySide) -> None:
    """Draw the cash or the staff of each of several plans, from today on."""
    shown = result._shown[:_MOST_LINES]
    lines = [
        axes.plot(each.years.year, each.years.cash if figure == "cash" else each.totals[figure], marker=".")[0]
        for each in shown
    ]
    if shown:
        legend(axes, lines, [each.name for each in shown], 2)
        _frame_years(axes, "Staff at the year's end", shown[0].years.year.min(), shown[0].years.year.max(), 0.3)
    if figure == "cash":
        money_axis(axes, result.organization, "Cash a year", per_wage_period=False)


def draw_tradeoff(figure: str, axes: Axes, result: Tradeoff) -> None:
    """Draw each plan's cash, or the posts that it loses, against its layoffs."""
    values = [each.cash for each in result._shown] if figure == "cash" else [case.posts_lost for case in result.cases]
    axes.plot(np.array([case.layoffs for case in result.cases]), values, marker="o")
    axes.set(title="Posts lost", xlabel=f"{counted_in(result.organization)} laid off")
    few_ticks(axes.xaxis, 6, integer=True, min_n_ticks=1)
    if figure == "cash":
        money_axis(axes, result.organization, "Cash in all the years shown", per_wage_period=False)
