"""Defines the command `wfopt compare`."""

from typing import Annotated

from typer import Option

import wfopt
from wfopt._cli.options import Encoding, Json, Model, Out, Paths, Seed, Set, Sheet
from wfopt._cli.quick_imports import import_solver
from wfopt._cli.running import load_model, run, say


def compare(
    model: Model,
    runs: Annotated[int, Option(metavar="N", help="How many times to run each heuristic.")] = 5,
    seed: Seed = 0,
    out: Out = None,
    paths: Paths = None,
    settings: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Compare the proved optimum with two heuristics.

    They are the paper's genetic algorithm and differential evolution.

    Example: wfopt compare model.toml --out convergence.png
    """
    import_solver()
    from wfopt._studies.compare.result import Comparison

    run(
        Comparison,
        lambda progress: wfopt.compare(
            load_model(model, sheet, settings, paths), runs=runs, seed=seed, progress=progress
        ),
        out,
        as_json,
        encoding,
    )
    if not out and not as_json:
        say("For the convergence plot, add --out convergence.png")
