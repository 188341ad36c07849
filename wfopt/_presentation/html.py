"""HTML from templates, with every user's text escaped."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2

from wfopt._presentation.blocks import Block, Heading, money, people, share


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
    environment.filters |= {"people": people, "share": share, "money": money}
    return environment
