"""Defines the command `wfopt transition`."""

from typing import Annotated

from typer import Option

import wfopt
from wfopt._cli.options import DiscountRate, Encoding, Initial, Json, Model, Out, Paths, Set, Sheet
from wfopt._cli.quick_imports import import_solver
from wfopt._cli.running import load_model, run


def transition(
    model: Model,
    years: Annotated[int, Option(metavar="Y", help="How many years to follow.")] = 60,
    initial: Initial = None,
    discount_rate: DiscountRate = "5%",
    out: Out = None,
    paths: Paths = None,
    settings: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Show whether moving to the long-run mix pays back.

    Example: wfopt transition model.toml --discount-rate 3%
    """
    import_solver()
    from wfopt._studies.transition.result import Transition

    run(
        Transition,
        lambda _: wfopt.transition(
            load_model(model, sheet, settings, paths), years=years, initial=initial, discount_rate=discount_rate
        ),
        out,
        as_json,
        encoding,
    )
