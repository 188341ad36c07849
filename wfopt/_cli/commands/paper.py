"""Defines the command `wfopt paper`."""

from pathlib import Path
from typing import Annotated

import wfopt
from wfopt._cli.options import Json, out_option
from wfopt._cli.quick_imports import import_solver
from wfopt._cli.running import run


def paper(
    out: Annotated[list[Path] | None, out_option(".xlsx or .json, or in .csv for Table 4")] = None,
    as_json: Json = False,
) -> None:
    """Recompute the paper's Tables 1, 2 and 4."""
    import_solver()
    from wfopt._studies.paper.result import Paper

    run(Paper, lambda _: wfopt.paper(), out, as_json)
