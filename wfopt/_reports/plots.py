"""Matplotlib figures, made without pyplot so that they touch no global state."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from wfopt._errors import InputError
from wfopt._organization.organization import OVERRIDABLE
from wfopt._reports.blocks import printable
from wfopt._reports.grades import grades
from wfopt._reports.result_summary import KINDS, totals
from wfopt._steady_state.flows import Flows
from wfopt._steady_state.population import SteadyPopulation
from wfopt._studies import wording
from wfopt._studies.output import Output
from wfopt._studies.plan_table import plan_of

if TYPE_CHECKING:
    from wfopt._studies.compare import Comparison
    from wfopt._studies.evaluate import Evaluation
    from wfopt._studies.result import Result
    from wfopt._studies.simulate import Simulation
    from wfopt._studies.sweep import Sweep
    from wfopt._studies.transition import Transition

COLOURS = {"permanent": "#1f5a94", "floaters": "#3fa796", "temporary": "#f0a742"}
_LINES = (
    "#1f5a94",
    "#e08a1e",
    "#2a9482",
    "#b4436c",
    "#6b5ca5",
    "#7a8b2e",
    "#56a6d8",
    "#8c5a3c",
    "#d4b62a",
    "#444444",
)
_GREY = "#6b7280"
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a dollar
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=_LINES),
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "wfopt",
}


class Picture(Figure):
    """Shows itself in a notebook even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return image(self, "png")


@contextmanager
def panels(rows: int, columns: int, height: float = 3.2) -> Iterator[Any]:
    with mpl.rc_context(_STYLE):
        yield Picture(figsize=(4.6 * columns, height * rows), layout="constrained").subplots(rows, columns)


def image(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    unstamped = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=kind, dpi=120, metadata={"Software": None} if kind == "png" else unstamped)
    return content.getvalue()


def plot(output: Output) -> Figure:
    if output._kind not in _PLOTS:
        raise InputError(f"A {output._kind} has no plot. Use its tables.")
    return _PLOTS[output._kind](output)


def _label(name: Any) -> str:
    text = printable(str(name))
    return text if len(text) <= 24 else text[:23] + "…"


def _short(value: float, position: Any = None) -> str:
    size, suffix = next(((s, x) for s, x in ((1e9, "bn"), (1e6, "M"), (1e4, "k")) if abs(value) >= s), (1, ""))
    return f"{value / (1e3 if suffix == 'k' else size):,.5g}{suffix}"


def _legend(axes: Axes, handles: Sequence[Any], names: Sequence[Any], columns: int = 3) -> None:
    """Below the axes, where it hides nothing. The space keeps a name that starts with _ from being dropped."""
    labels = [f" {_label(name)}" for name in names]
    columns = 2 if max(map(len, labels), default=0) > 16 else columns
    axes.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.17),
        ncols=columns,
        handlelength=1.3,
        handletextpad=0.2,
        columnspacing=1,
    )


def _stacked_bars(axes: Axes, names: Sequence[Any], parts: dict[str, Any], colours: Sequence[str]) -> None:
    left, bars = np.zeros(len(names)), []
    for widths, colour in zip(parts.values(), colours, strict=True):
        bars.append(axes.barh(range(len(names)), widths, left=left, color=colour))
        left = left + np.asarray(widths)
    axes.set_yticks(range(len(names)), [_label(name) for name in names])
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(FuncFormatter(_short))
    _legend(axes, bars, list(parts))


def draw_mix(axes: Axes, plan: pd.DataFrame) -> None:
    table = totals(plan, grades(plan)).sort_index()
    _stacked_bars(axes, list(table.index), {kind.title(): table[kind] for kind in KINDS}, list(COLOURS.values()))
    axes.set_title("Posts by level")


def draw_flows(axes: Axes, result: Result | Evaluation) -> None:
    plan = result.plan
    arrivals = {
        "Promoted in": result.organization._levels.from_below(plan.promotions.to_numpy()),
        "Hired": plan.external_hires,
        "Floaters hired": plan.floater_hires,
    }
    table = pd.DataFrame(arrivals).groupby(grades(plan), observed=True).sum()
    _stacked_bars(axes, list(table.index), dict(table.items()), [COLOURS["permanent"], "#9cc3e6", COLOURS["floaters"]])
    axes.set_title("Arrivals a year")
    axes.set_xlim(left=min(0, table.to_numpy().min()), right=None if table.to_numpy().any() else 1)


def draw_profiles(axes: Axes, result: Result) -> None:
    levels = result.organization._levels
    population, everywhere = SteadyPopulation(Flows(levels, plan_of(result.plan))), np.arange(len(levels))
    years = np.linspace(0, levels.min_years.max() + 16, 161)
    density = pd.DataFrame({year: population.density(everywhere, np.full(len(levels), year)) for year in years})
    table = density.groupby(grades(result.plan), observed=True).sum()
    _legend(axes, axes.plot(years, table.to_numpy().T), list(table.index), 5)
    axes.set(
        title="Permanent staff by seniority",
        xlabel="Years in the level",
        ylabel="People per year of seniority",
    )
    axes.set(xlim=(0, years[-1]), ylim=(0, None))
    axes.yaxis.set_major_formatter(FuncFormatter(_short))


def _money_axis(axes: Axes, output: Output, title: str) -> None:
    axes.set(title=title, ylabel=printable(wording.money_unit(output.organization)))
    low, high = axes.get_ylim()
    if high - low < 2e-3 * abs(high):  # a flat line must not look like a slope
        axes.set_ylim(0.99 * low, 1.01 * high)
    axes.yaxis.set_major_locator(MaxNLocator(6))  # ticks that follow the axes' size would upset the layout
    axes.yaxis.set_major_formatter(FuncFormatter(_short))


def _varied_axis(axes: Axes, key: str) -> None:
    axes.set_xlabel(key)
    if OVERRIDABLE[key].takes_percent:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.4g}%"))


def _series(grid: Sweep) -> list[tuple[str, pd.DataFrame]]:
    """The first key runs along the axis; every combination of the others is a line."""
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
        lines.append(axes.axvline(premium, color=_GREY, linestyle=":"))
        names.append(f"Break-even, {premium:.1%}")
    if len(lines) <= 12:
        _legend(axes, lines, names)
    _money_axis(axes, grid, "Cost" + (f", by {', '.join(grid.varied[1:])}" if grid.varied[1:] else ""))
    _varied_axis(axes, key)


def _draw_areas(axes: Axes, along: Any, amounts: Sequence[Any]) -> None:
    _legend(axes, axes.stackplot(along, *amounts, colors=list(COLOURS.values())), [kind.title() for kind in KINDS])
    axes.margins(0)


def draw_sweep_mix(axes: Axes, grid: Sweep) -> None:
    key, series = grid.varied[0], _series(grid)
    if len(series) == 1:
        points = series[0][1]
        _draw_areas(axes, points[key], [points.permanent_share, points.floater_share, points.temporary_share])
    else:
        for _, part in series:
            axes.plot(part[key], part.permanent_share, marker=".")
    axes.set(title="Share of posts" if len(series) == 1 else "Permanent share of posts", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _varied_axis(axes, key)


def draw_transition_cost(axes: Axes, path: Transition) -> None:
    years = path.years
    lines = [
        axes.plot(years.year, years.cost)[0],
        axes.plot(years.year, years.baseline_cost, color=_GREY, linestyle="--")[0],
        axes.axhline(path.optimum, color=COLOURS["floaters"], linestyle=":"),
    ]
    _legend(axes, lines, ["This path", "No change", "Optimum"])
    axes.set(xlabel="Year", xlim=(0, years.year.max()))
    _money_axis(axes, path, "Cost on the way")


def draw_transition_mix(axes: Axes, path: Transition) -> None:
    _draw_areas(axes, path.years.year, [path.years[kind] for kind in KINDS])
    axes.set(title="Staff on the way", xlabel="Year")
    axes.yaxis.set_major_formatter(FuncFormatter(_short))


def _side_by_side(left: Callable[[Axes, Any], None], right: Callable[[Axes, Any], None]) -> Callable[[Any], Figure]:
    def both(output: Any) -> Figure:
        with panels(1, 2) as axes:
            left(axes[0], output)
            right(axes[1], output)
        return axes[0].figure

    return both


def _simulation(run: Simulation) -> Figure:
    grade = grades(run.final)

    def summed(table: pd.DataFrame, along: str, column: str) -> pd.DataFrame:
        repeated = grade[np.arange(len(table)) % len(grade)]
        return table.groupby([table[along].to_numpy(), repeated], observed=True)[column].sum(min_count=1).unstack()

    ready, posts = summed(run.series, "time", "ready"), summed(run.series, "time", "headcount")
    last = run.profiles[run.profiles.time == run.profiles.time.max()]
    tables = {
        "Ready for promotion, share of the level": ready / posts,
        "Promotions a year per ready person": summed(run.series, "time", "promotions") / ready,
        "External hires a year per post": summed(run.series, "time", "external_hires") / posts,
        f"People per year of seniority, year {run.years:g}": summed(last, "seniority", "density"),
    }
    # The run is long enough to settle to four digits, and what can be seen happens early on.
    moving = pd.concat(list(tables.values())[:3], axis=1).fillna(0)
    unsettled = moving.index[((moving - moving.iloc[-1]).abs() > 0.01 * moving.abs().max() + 1e-9).any(axis=1)]
    horizon = min(run.years, max(1.5 * max(unsettled, default=0), 10))
    with panels(2, 2, 2.9) as grid:
        for axes, (title, table) in zip(grid.flat, tables.items(), strict=True):
            lines = axes.plot(table.index, table.to_numpy())
            axes.set(title=title, xlabel="Year", xlim=(0, horizon))
        axes.set(xlabel="Years in the level", xlim=(0, table.index.max()))
        axes.figure.legend(
            lines,
            [f" {_label(name)}" for name in table.columns],
            loc="outside lower center",
            ncols=5,
            title="Level",
        )
    return axes.figure


def _comparison(race: Comparison) -> Figure:
    with panels(1, 1, 3.6) as axes:
        lines = []
        for method, colour in zip(race.methods, _LINES, strict=False):
            for history in method.histories:
                gap = np.maximum(np.array(history, dtype=float) / race.optimum - 1, 1e-10)
                (line,) = axes.plot(np.arange(1, len(gap) + 1), gap, color=colour, alpha=0.6, linewidth=1)
            lines.append(line)
        if not np.isfinite(axes.dataLim.ymin):  # no run found a feasible plan
            axes.set_ylim(1e-3, 1)
        axes.set(yscale="log", title="Excess over the certified optimum", xlabel="Generation")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0e}"))
        _legend(axes, lines, [method.name for method in race.methods])
    return axes.figure


_plan = _side_by_side(lambda axes, output: draw_mix(axes, output.plan), draw_flows)
_PLOTS: dict[str, Callable[[Any], Figure]] = {
    "result": _plan,
    "evaluation": _plan,
    "simulation": _simulation,
    "transition": _side_by_side(draw_transition_cost, draw_transition_mix),
    "comparison": _comparison,
    "sweep": _side_by_side(draw_sweep_cost, draw_sweep_mix),
}
