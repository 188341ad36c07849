"""Defines the command `wfopt solve`."""

from typing import Annotated, Any

from typer import Option

import wfopt
from wfopt._cli.options import Encoding, Ipopt, Json, Model, OutWithPage, Paths, Seed, Set, Sheet
from wfopt._cli.quick_imports import import_solver
from wfopt._cli.running import ipopt_options, load_model, run


def solve(
    model: Model,
    starts: Annotated[
        int | None,
        Option(
            metavar="N",
            help="How many starting plans to try. The default is 4, but a large model stops at its first proof.",
        ),
    ] = None,
    seed: Seed = 0,
    ipopt: Ipopt = None,
    verify: Annotated[bool, Option(help="Check the plan with the simulator.")] = True,
    out: OutWithPage = None,
    paths: Paths = None,
    settings: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Find the cheapest mix of staff in the long run.

    The answer is a steady state, which may take decades to reach. For what to do next year, use roadmap.

    Example: wfopt solve model.toml --out report.html
    """
    import_solver()
    from wfopt._studies.solve.result import Result

    def work(progress: Any) -> Any:
        options = ipopt_options(ipopt)
        org = load_model(model, sheet, settings, paths)
        given = {} if starts is None else {"starts": starts}
        return wfopt.solve(org, **given, seed=seed, verify=verify, ipopt_options=options, progress=progress)

    run(Result, work, out, as_json, encoding)
