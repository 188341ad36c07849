"""Defines the command `wfopt hedge`."""

import os
import sys
from typing import Annotated, Any

from typer import Option

import wfopt
from wfopt._cli.options import (
    Budget,
    DiscountRate,
    Encoding,
    FirstYear,
    Forecast,
    Growth,
    Initial,
    Ipopt,
    Json,
    Lookahead,
    Model,
    OutWithPage,
    Paths,
    Seed,
    Set,
    Sheet,
    Starts,
    Steadiness,
    YearsShown,
)
from wfopt._cli.quick_imports import import_solver
from wfopt._cli.running import ipopt_options, load_model, run, warn_of_replaced_settings


def hedge(
    model: Model,
    forecast: Forecast = None,
    commit_years: Annotated[
        int, Option(metavar="Y", help="How many years must be decided before the future is known.")
    ] = 1,
    growth: Growth = None,
    budget: Budget = None,
    years: YearsShown = None,
    lookahead: Lookahead = 20,
    initial: Initial = None,
    discount_rate: DiscountRate = "5%",
    first_year: FirstYear = None,
    steadiness: Steadiness = 1.0,
    runs: Annotated[
        int, Option(metavar="N", help="Simulate each scenario N times with chance leavers, to get ranges.")
    ] = 0,
    jobs: Annotated[
        int | None, Option(metavar="N", help="How many processes to use. The default is one for each core.")
    ] = None,
    starts: Starts = 3,
    seed: Seed = 0,
    ipopt: Ipopt = None,
    out: OutWithPage = None,
    paths: Paths = None,
    settings: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Plan next year for several possible futures at once.

    The forecast names the futures in its column scenario, and gives their chances in its column probability.

    Example: wfopt hedge model.toml --forecast futures.csv --out hedge.html
    """
    import_solver()
    from wfopt._studies.hedge.result import Hedge

    def work(progress: Any) -> Any:
        warn_of_replaced_settings(settings, "--budget", ["limits.budget"] if budget else [])
        return wfopt.hedge(
            load_model(model, sheet, settings, paths),
            forecast,
            growth=growth,
            budget=budget,
            commit_years=commit_years,
            years=years,
            lookahead=lookahead,
            initial=initial,
            discount_rate=discount_rate,
            first_year=first_year,
            steadiness=steadiness,
            runs=runs,
            starts=starts,
            seed=seed,
            ipopt_options=ipopt_options(ipopt),
            jobs=jobs if jobs is not None or sys.platform == "linux" else os.cpu_count(),  # Only Linux forks.
            progress=progress,
        )

    run(Hedge, work, out, as_json, encoding)
