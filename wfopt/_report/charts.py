"""Draws Matplotlib figures without pyplot, so that they touch no global state.

Matplotlib is slow to import, and most reports are never drawn. So only these functions import it, when they are called.
"""

from __future__ import annotations

import base64
import io
import logging
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wfopt._model.organization import Organization
from wfopt._report import wording
from wfopt._report.tree import KINDS, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = {"permanent": "#1f5a94", "floaters": "#3fa796", "temporary": "#f0a742"}
LINE_COLOURS = (
    *("#1f5a94", "#e08a1e", "#2a9482", "#b4436c", "#6b5ca5"),
    *("#7a8b2e", "#56a6d8", "#8c5a3c", "#d4b62a", "#444444"),
)
GREY = "#6b7280"

_MOST_GROUPS = 12  # of levels, so that a chart of many units stays readable
_PANEL_WIDTH = 4.6  # inches
_FOOTNOTE_LINE = 0.12  # inches
_LETTERS_AN_INCH = 17  # of a footnote
_LONGEST_NAME = 24  # characters
_END_OF_A_NAME = 5  # characters
_FLAT_WITHIN = 2e-3  # the range of an axis, relative to its top, below which a line counts as flat
_NO_FONT = "No font is installed for some names. An SVG shows them."
# Matplotlib's own font lacks East Asian scripts. These are the usual ones of Linux, macOS and Windows.
_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Hiragino Sans", "PingFang SC", "Arial Unicode MS", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
)

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a dollar
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "wfopt",
}


@contextmanager
def panels(rows: int, columns: int, height: float = 3.2) -> Iterator[Any]:
    """Open a figure in wfopt's style, and give its axes. `height` is that of one row, in inches."""
    from matplotlib.figure import Figure

    with _styled():
        figure: Any = Figure(figsize=(_PANEL_WIDTH * columns, height * rows), layout="constrained")
        figure._repr_png_ = partial(image, figure, "png")  # A notebook then shows it even without pyplot.
        yield figure.subplots(rows, columns)


def _styled() -> AbstractContextManager[None]:
    from matplotlib import font_manager, rc_context, rcsetup

    # Matplotlib would log that a fallback font has no bold face.
    logging.getLogger(font_manager.__name__).setLevel(logging.ERROR)
    installed = font_manager.fontManager.get_font_names()
    fonts = ["sans-serif", *(name for name in _FALLBACKS if name in installed)]
    return rc_context(_STYLE | {"font.family": fonts, "axes.prop_cycle": rcsetup.cycler(color=LINE_COLOURS)})


def image(figure: Figure, kind: str) -> bytes:
    """Render a figure as png, svg or pdf.

    If this machine has no font for a name, the picture says so. An SVG need not, as whatever shows it sets its text.
    """
    content, lacks_glyphs = _saved(figure, kind)
    if lacks_glyphs and kind != "svg":
        note = figure.text(0.995, 0.005, _NO_FONT, ha="right", size=7, color=GREY)
        content, _ = _saved(figure, kind)
        note.remove()
    return content


def with_footnotes(figure: Figure, remarks: Sequence[str]) -> Figure:
    """Write the remarks under the charts, on room that is added for them."""
    width, height = figure.get_size_inches()
    lines = [line for remark in remarks for line in textwrap.wrap(printable(remark), int(_LETTERS_AN_INCH * width))]
    if lines:
        room = _FOOTNOTE_LINE * (len(lines) + 1)
        figure.set_size_inches(width, height + room)
        bottom = room / (height + room)
        figure.set_layout_engine("constrained", rect=(0, bottom, 1, 1 - bottom))
        with _styled():
            figure.text(0.01, bottom, "\n".join(lines), va="top", size=7, color=GREY)
    return figure


def _saved(figure: Figure, kind: str) -> tuple[bytes, bool]:
    """Render a figure, and tell whether the fonts lacked any of its characters."""
    content = io.BytesIO()
    # Without a date or a version in it, the same chart gives the same file.
    unstamped: dict[str, Any] = {"svg": dict.fromkeys(("Creator", "Date", "Format", "Type")), "png": {"Software": None}}
    with _styled(), warnings.catch_warnings(record=True, action="always") as caught:
        figure.savefig(content, format=kind, dpi=120, metadata=unstamped.get(kind))
    return content.getvalue(), any("Glyph" in str(warning.message) for warning in caught)


def inline_chart(draw: Callable[[Any, Any], None], subject: Any) -> str:
    """Draw a chart as the address of an SVG image, so that nothing inside it can act on the page."""
    with panels(1, 1) as axes:
        draw(axes, subject)
    return "data:image/svg+xml;base64," + base64.b64encode(image(axes.figure, "svg")).decode()


def side_by_side(subject: Any, *draws: Callable[[Axes, Any], None]) -> Figure:
    with panels(1, len(draws)) as row:
        for axes, draw in zip(row, draws, strict=True):
            draw(axes, subject)
    return row[0].figure


def _short_name(name: Any) -> str:
    from rich.cells import cell_len, set_cell_size

    text = printable(str(name))
    if cell_len(text) <= _LONGEST_NAME:
        return text
    end = text[-_END_OF_A_NAME:]  # Names that begin alike differ there.
    return set_cell_size(text, _LONGEST_NAME - 1 - cell_len(end)).rstrip() + "…" + end


def short_number(value: float, position: Any = None) -> str:
    """Write a tick label such as "25k". Matplotlib passes the tick's `position`, which is not needed."""
    for least, size, suffix in ((1e9, 1e9, "bn"), (1e6, 1e6, "M"), (1e4, 1e3, "k")):
        if abs(value) >= least:
            return f"{value / size:,.5g}{suffix}"
    return f"{value:,.5g}"


def legend(axes: Axes, handles: Sequence[Any], names: Sequence[Any], columns: int = 3) -> None:
    """Put a legend below the axes, where it hides nothing."""
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17)}
    _fitted_legend(axes, handles, names, columns, 0.8 * _PANEL_WIDTH, place)


def figure_legend(figure: Figure, handles: Sequence[Any], names: Sequence[Any], title: str) -> None:
    _fitted_legend(
        figure, handles, names, 5, 0.95 * figure.get_figwidth(), {"loc": "outside lower center", "title": title}
    )


def _fitted_legend(
    owner: Any, handles: Sequence[Any], names: Sequence[Any], most_columns: int, inches: float, place: dict[str, Any]
) -> None:
    """Draw a legend with as many columns as fit into a width of `inches`."""
    labels = [f" {_short_name(name)}" for name in names]  # the space keeps a name that starts with _ from being dropped
    for columns in range(most_columns, 0, -1):
        drawn = owner.legend(
            handles, labels, ncols=columns, handlelength=1.3, handletextpad=0.2, columnspacing=1, **place
        )
        with warnings.catch_warnings(action="ignore"):  # of missing glyphs, which `image` deals with
            if columns == 1 or drawn.get_window_extent().width <= inches * drawn.figure.dpi:
                return
        drawn.remove()


def stacked_bars(axes: Axes, names: Sequence[Any], parts: dict[str, Any], colours: Sequence[str]) -> None:
    """Draw a horizontal bar for each name, made up of the `parts`."""
    left, bars = np.zeros(len(names)), []
    for widths, colour in zip(parts.values(), colours, strict=True):
        bars.append(axes.barh(range(len(names)), widths, left=left, color=colour))
        left = left + np.asarray(widths)
    axes.set_yticks(range(len(names)), [_short_name(name) for name in names])
    few_ticks(axes.xaxis, 5)
    axes.xaxis.set_major_formatter(short_number)
    # Long names push the axes to the right, so the legend keeps to that edge.
    _fitted_legend(axes, bars, list(parts), 3, 0.9 * _PANEL_WIDTH, {"loc": "upper right", "bbox_to_anchor": (1, -0.12)})


def draw_areas(axes: Axes, along: Any, amounts: Sequence[Any]) -> None:
    """Stack the amounts of permanent staff, floaters and temporary staff as areas."""
    legend(axes, axes.stackplot(along, *amounts, colors=list(COLOURS.values())), [kind.title() for kind in KINDS])
    axes.margins(0)


def money_axis(axes: Axes, org: Organization, title: str, *, per_wage_period: bool = True) -> None:
    """Title a chart, and label its vertical axis in the model's money."""
    axes.set(title=title, ylabel=printable(wording.money_unit(org) if per_wage_period else org.currency))
    low, high = axes.get_ylim()
    if high - low < _FLAT_WITHIN * abs(high):  # a flat line must not look like a slope
        axes.set_ylim(0.99 * low, 1.01 * high)
    few_ticks(axes.yaxis, 6)  # ticks that follow the axes' size would upset the layout
    axes.yaxis.set_major_formatter(short_number)


def few_ticks(axis: Any, most: int, **options: Any) -> None:
    """Give an axis at `most` so many steps between its ticks, whatever its size."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most, **options))


def percent_axis(axes: Axes) -> None:
    from matplotlib.ticker import PercentFormatter

    axes.yaxis.set_major_formatter(PercentFormatter(1))


def grades(table: pd.DataFrame) -> pd.Categorical:
    """Group the rows by level name if names are few, and otherwise by rank in the unit. The lowest comes first."""
    rank = table.groupby("unit", sort=False).cumcount()
    by_name = rank.groupby(table.level.to_numpy(), sort=False).mean().sort_values(kind="stable")
    if len(by_name) <= _MOST_GROUPS:
        return pd.Categorical(table.level, categories=by_name.index, ordered=True)
    depth = int(rank.max()) + 1
    span = math.ceil(depth / _MOST_GROUPS)
    names = [f"Rank {low + 1}" + (f" to {min(low + span, depth)}" if span > 1 else "") for low in range(0, depth, span)]
    return pd.Categorical.from_codes(rank // span, categories=names, ordered=True)
