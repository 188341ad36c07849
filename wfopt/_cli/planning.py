"""Defines the command `wfopt roadmap`."""

from __future__ import annotations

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
from wfopt._cli.running import import_solver, ipopt_options, load_model, run, warn_of_replaced_settings


def roadmap(
    model: Model,
    forecast: Forecast = None,
    scenario: Annotated[
        str | None, Option(metavar="NAME", help="The scenario to plan, if the forecast has several.")
    ] = None,
    growth: Growth = None,
    budget: Budget = None,
    years: YearsShown = None,
    lookahead: Lookahead = 20,
    initial: Initial = None,
    discount_rate: DiscountRate = "5%",
    first_year: FirstYear = None,
    steadiness: Steadiness = 1.0,
    runs: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Simulate the plan N times with chance leavers, to get ranges. A report does so by default.",
        ),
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
    """Plan each coming year, starting from today's staff.

    The plan says whom to hire, promote, contract, redeploy and lay off, and what that saves against business as usual.

    Example: wfopt roadmap model.toml --growth 3% --out plan.html
    """
    import_solver()
    from wfopt._roadmap.result import Roadmap

    def work(progress: Any) -> Any:
        warn_of_replaced_settings(settings, "--budget", ["limits.budget"] if budget else [])
        plan = wfopt.roadmap(
            load_model(model, sheet, settings, paths),
            forecast,
            growth=growth,
            budget=budget,
            scenario=scenario,
            years=years,
            lookahead=lookahead,
            initial=initial,
            discount_rate=discount_rate,
            first_year=first_year,
            steadiness=steadiness,
            runs=runs or 0,
            starts=starts,
            seed=seed,
            ipopt_options=ipopt_options(ipopt),
            progress=progress,
        )
        return plan._with_risk() if runs is None and any(path.suffix.lower() == ".html" for path in out or ()) else plan

    run(Roadmap, work, out, as_json, encoding)


# Defines the command `wfopt hedge`.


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
    from wfopt._roadmap.hedge_result import Hedge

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
