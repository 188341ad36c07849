"""Defines the command `wfopt simulate`."""

from typing import Annotated, Any

from typer import Option

import wfopt
from wfopt._cli.options import Encoding, Initial, Json, Model, Out, Paths, Set, Sheet
from wfopt._cli.running import load_model, run


def simulate(
    model: Model,
    years: Annotated[
        float | None, Option(metavar="Y", help="How many years to run. By default, it runs until it settles.")
    ] = None,
    initial: Initial = None,
    external_share: Annotated[
        str | None,
        Option(metavar="SHARE", help="Hire at least this share of each level's arrivals from outside."),
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="The numerical method: characteristics, or the paper's upwind scheme.")
    ] = "characteristics",
    step: Annotated[float | None, Option(metavar="DT", help="The time step in years. The default is 0.05.")] = None,
    seniority_step: Annotated[
        float | None, Option(metavar="DS", help="The step of seniority for upwind. It must be at least the time step.")
    ] = None,
    out: Out = None,
    paths: Paths = None,
    settings: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Follow an all-permanent organisation until it settles.

    Example: wfopt simulate model.toml --years 30 --out dynamics.png
    """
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
