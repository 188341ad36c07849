"""Defines the command `wfopt roadmap`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import wfopt
from wfopt._cli.options import (
    DiscountRate,
    Encoding,
    Initial,
    Ipopt,
    Json,
    Model,
    OutWithPage,
    Paths,
    Seed,
    Set,
    Sheet,
    Starts,
)
from wfopt._cli.quick_imports import import_solver
from wfopt._cli.running import ipopt_options, load_model, run


def roadmap(
    model: Model,
    forecast: Annotated[
        Path | None, Option(metavar="TABLE", help="Posts, attrition, costs and limits by year.")
    ] = None,
    growth: Annotated[
        str | None, Option(metavar="RATE", help="Yearly change in every level's posts, such as 10%.")
    ] = None,
    budget: Annotated[
        str | None, Option(metavar="AMOUNT", help="Most cash to spend in each year shown, such as 49000000.")
    ] = None,
    years: Annotated[int | None, Option(metavar="Y", help="Years to show: 10, or the forecast's length.")] = None,
    lookahead: Annotated[int, Option(metavar="Y", help="Years planned beyond those.")] = 20,
    initial: Initial = None,
    discount_rate: DiscountRate = "5%",
    first_year: Annotated[int | None, Option(metavar="YEAR", help="The coming year, such as 2027.")] = None,
    steadiness: Annotated[float, Option(metavar="W", help="Weight against hiring in waves.")] = 1.0,
    runs: Annotated[
        int | None, Option(metavar="N", help="Play it N times, for ranges. A page does by default.")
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
    """Plan hires, promotions and contracts year by year, from today's staff."""
    import_solver()
    from wfopt._studies.roadmap.result import Roadmap

    def work(progress: Any) -> Any:
        plan = wfopt.roadmap(
            load_model(model, sheet, settings, paths),
            forecast,
            growth=growth,
            budget=budget,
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
