"""Defines the command `wfopt simulate`."""

from typing import Annotated, Any

from typer import Option

import wfopt
from wfopt._cli.options import Encoding, Initial, Json, Model, Out, Paths, Set, Sheet
from wfopt._cli.running import load_model, run


def simulate(
    model: Model,
    years: Annotated[float | None, Option(metavar="Y", help="How long to run. By default, until it settles.")] = None,
    initial: Initial = None,
    external_share: Annotated[
        str | None,
        Option(metavar="SHARE", help="Hire at least this share of each level's arrivals from outside."),
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help="characteristics, or the paper's upwind.")] = "characteristics",
    step: Annotated[float | None, Option(metavar="DT", help="Time step in years; 0.05 by default.")] = None,
    seniority_step: Annotated[float | None, Option(metavar="DS", help="Of upwind; at least the time step.")] = None,
    out: Out = None,
    paths: Paths = None,
    settings: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Run an all-permanent organisation forward in time."""
    from wfopt._studies.simulate.result import Simulation

    choices: dict[str, Any] = {
        "external_share": external_share,
        "method": method,
        "seniority_step": seniority_step,
    }
    run(
        Simulation,
        lambda _: wfopt.simulate(
            load_model(model, sheet, settings, paths), years=years, initial=initial, step=step, **choices
        ),
        out,
        as_json,
        encoding,
    )
