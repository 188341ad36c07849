"""Makes HTML from templates, with every user's text escaped."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2

from wfopt._report.tree import Block, Grid, Heading, money, people, share

_SCREEN_WIDTHS = {"fits-phone": 38, "fits-tablet": 62, "fits-desk": 100}  # characters, by the style sheet's class
_FOLDED_NAME_WIDTH = 14  # characters


def render(package: str, template: str, **values: Any) -> str:
    """Fill in a template that lies in `package`. It can use those of the templates folder here."""
    return _environment(package).get_template(template).render(values)


def notebook_view(shown: Sequence[Block]) -> str:
    return render(__package__, "notebook.html", blocks=shown)


@cache
def _environment(package: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package, "."), jinja2.PackageLoader(__package__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests |= {"heading": lambda block: isinstance(block, Heading)}
    environment.filters |= {"people": people, "share": share, "money": money, "size_class": _size_class}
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
