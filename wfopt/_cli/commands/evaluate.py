"""Defines the command `wfopt evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import wfopt
from wfopt._cli.options import Encoding, Json, Model, Out, Paths, Set, Sheet, file_argument
from wfopt._cli.quick_imports import import_solver
from wfopt._cli.running import load_model, run


def evaluate(
    model: Model,
    plan: Annotated[
        Path,
        file_argument(
            "PLAN", "A table with the columns level, permanent_share and hiring_ratio, or a file that solve wrote."
        ),
    ],
    plan_sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet that holds the plan.")] = None,
    moves: Annotated[
        Path | None,
        Option(
            metavar="TABLE", help="A table of the people a year on each path, with the columns from, to and people."
        ),
    ] = None,
    out: Out = None,
    paths: Paths = None,
    settings: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Cost a steady plan, and list the limits that it breaks.

    Example: wfopt evaluate model.toml plan.csv
    """
    import_solver()
    from wfopt._studies.evaluate.result import Evaluation

    run(
        Evaluation,
        lambda _: wfopt.evaluate(load_model(model, sheet, settings, paths), plan, sheet=plan_sheet, moves=moves),
        out,
        as_json,
        encoding,
    )
