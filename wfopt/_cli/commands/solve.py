"""wfopt solve"""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import wfopt
from wfopt._cli.options import Json, Model, Seed, Set, Sheet, out_option
from wfopt._cli.running import assignments, load_model, run


def solve(
    model: Model,
    starts: Annotated[int, Option(metavar="N", help="Runs of IPOPT, from different starts.")] = 4,
    seed: Seed = 0,
    ipopt: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="An IPOPT option. Repeatable.")] = None,
    verify: Annotated[bool, Option(help="Check the plan with the simulator.")] = True,
    out: Annotated[list[Path] | None, out_option("html, xlsx, csv, json, or a plot as png, svg, pdf")] = None,
    settings: Set = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Find the cheapest plan, prove it and check it."""
    from wfopt._studies.solve.result import Result

    def work(progress: Any) -> Any:
        options = {key: _ipopt_value(text) for key, text in assignments("--ipopt", ipopt).items()}
        org = load_model(model, sheet, settings)
        return wfopt.solve(org, starts=starts, seed=seed, verify=verify, ipopt_options=options, progress=progress)

    run(Result, work, out, as_json)


def _ipopt_value(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
