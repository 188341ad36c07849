"""HTML from templates, with every user's text escaped."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2

from wfopt._presentation.blocks import Block, Grid, Heading, money, people, share


def render(package: str, template: str, **values: Any) -> str:
    """A template that lies in `package`. It can use those of the templates folder here."""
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
    """The narrowest screen on which a table fits. On a narrower one its rows wrap, so that no figure is cut off."""
    width = 0
    for at, header in enumerate(grid.headers):
        cells = [row[at] for row in grid.rows if len(row) > 1]
        longest = max(map(len, [*header.split(), *cells]), default=0)
        width += 1 + (min(longest, 14) if at < grid.names else longest)
    return (
        "fits-phone" if width <= 38 else "fits-tablet" if width <= 62 else "fits-desk" if width <= 100 else "fits-none"
    )
