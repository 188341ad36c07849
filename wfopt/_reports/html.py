"""HTML from templates, with every user's text escaped."""

from __future__ import annotations

from typing import Any

import jinja2

from wfopt._reports import blocks
from wfopt._reports.summaries import summarise
from wfopt._studies.output import Output

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("wfopt._reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.tests |= {"heading": lambda block: isinstance(block, blocks.Heading)}
_TEMPLATES.filters |= {"people": blocks.people, "share": blocks.share, "money": blocks.money}


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)


def notebook_view(output: Output) -> str:
    return render("notebook.html", blocks=summarise(output))
