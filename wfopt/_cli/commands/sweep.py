"""Defines the command `wfopt sweep`."""

from typing import Annotated, Any

import typer
from typer import Option

import wfopt
from wfopt._cli.options import Encoding, Json, Model, Out, Paths, Set, Sheet
from wfopt._cli.quick_imports import import_solver
from wfopt._cli.running import INTERRUPTED, assignments, load_model, run, warn_of_replaced_settings
from wfopt._errors import InputError


def sweep(
    model: Model,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=LOW:HIGH:COUNT",
            help="Try COUNT values from LOW to HIGH, or list them as KEY=A,B,C. "
            "The keys are those of --set. Repeat this for a grid.",
        ),
    ],
    jobs: Annotated[int, Option(metavar="N", help="How many processes to use.")] = 1,
    out: Out = None,
    paths: Paths = None,
    settings: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Find the long-run mix for a range of values.

    Example: wfopt sweep model.toml --vary temp_premium=5%:50%:10
    """
    import_solver()
    from wfopt._organization.what_if import what_if
    from wfopt._studies.sweep.result import Sweep

    def work(progress: Any) -> Any:
        values = {key: _values(key, text) for key, text in assignments("--vary", vary).items()}
        replaced = [key for key, own in values.items() if not any(what_if(key, value).multiplies for value in own)]
        warn_of_replaced_settings(settings, "--vary", replaced)
        return wfopt.sweep(load_model(model, sheet, settings, paths), values, jobs=jobs, progress=progress)

    grid = run(Sweep, work, out, as_json, encoding)
    if grid.interrupted or (grid.points.status == "failed").any():
        raise typer.Exit(INTERRUPTED if grid.interrupted else 4)


def _values(key: str, text: str) -> list[Any]:
    """Read the values of `--vary`, written as LOW:HIGH:COUNT or as a list A,B,C."""
    from wfopt._organization.column import read_argument
    from wfopt._organization.what_if import what_if
    from wfopt._studies.sweep.study import MOST_POINTS, varied_column

    if ":" not in text:
        return list(text.split(","))
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.strip().isdecimal() or not 1 <= int(count[:12]) <= MOST_POINTS:
        raise InputError(
            f"--vary {key}={text}: write LOW:HIGH:COUNT with a COUNT of 1 to {MOST_POINTS:,}, like 5%:40%:8."
        )
    changes = [what_if(key, end) for end in ends]
    if changes[0].multiplies != changes[1].multiplies:
        raise InputError(f"--vary {key}={text}: write both ends as factors, like x0.5:x2:4, or neither.")
    column, times = varied_column(changes[0]), changes[0].multiplies
    low, high = (read_argument(f"--vary {key}", change.value, column) for change in changes)
    values = (low + (high - low) * step / max(int(count) - 1, 1) for step in range(int(count)))
    return [f"x{value:.12g}" if times else column.write(float(f"{value:.12g}")) for value in values]
