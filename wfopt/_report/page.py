"""Shows a report as HTML, with every user's text escaped: in full as a page, and in brief in a notebook."""

from __future__ import annotations

from functools import cache

import jinja2

from wfopt._report.charts import inline_chart
from wfopt._report.tree import Grid, Report, labelled, share

_SCREEN_WIDTHS = {"fits-phone": 38, "fits-tablet": 62, "fits-desk": 100}  # characters, by the style sheet's class
_FOLDED_NAME_WIDTH = 14  # characters


def as_page(report: Report) -> str:
    """Write a page that needs no other file."""
    return _environment().get_template("page.html").render(title=report.title, blocks=report.in_full())


def notebook_view(report: Report) -> str:
    return _environment().get_template("notebook.html").render(blocks=report.in_brief())


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "drawn": lambda chart: inline_chart(chart.draw, chart.subject),
        "labelled": labelled,
        "share": share,
        "size_class": _size_class,
    }
    return environment


def _size_class(grid: Grid) -> str:
    """Name the narrowest screen that a table fits. On a narrower one its rows wrap, so that no figure is cut off."""
    width = 0
    for at, header in enumerate(grid.headers):
        cells = [row[at] for row in grid.rows if len(row) > 1]
        longest = max(map(len, [*header.split(), *cells]), default=0)
        width += 1 + (min(longest, _FOLDED_NAME_WIDTH) if at < grid.names else longest)
    for name, room in _SCREEN_WIDTHS.items():
        if width <= room:
            return name
    return "fits-none"
