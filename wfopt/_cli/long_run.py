"""The commands about the long-run mix, and those that follow the paper."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import wfopt
from wfopt._cli.options import (
    DiscountRate,
    Initial,
    Ipopt,
    Json,
    Seed,
    out_option,
)
from wfopt._cli.running import (
    INTERRUPTED,
    Call,
    import_solver,
    ipopt_options,
    on_a_model,
    run,
    say,
)


@on_a_model("Result", has_page=True)
def solve(
    call: Call,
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
) -> Any:
    """Find the cheapest mix of staff in the long run.

    The answer is a steady state, which may take decades to reach. For what to do next year, use roadmap.

    Example: wfopt solve model.toml --out report.html
    """
    given = {} if starts is None else {"starts": starts}
    options = ipopt_options(ipopt)
    return wfopt.solve(call.load(), **given, seed=seed, verify=verify, ipopt_options=options, progress=call.progress)


def _fail_if_unfinished(grid: Any, _: Call) -> None:
    if grid.interrupted or (grid.points.status == "failed").any():
        raise typer.Exit(INTERRUPTED if grid.interrupted else 4)


@on_a_model("Sweep", then=_fail_if_unfinished)
def sweep(
    call: Call,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=LOW:HIGH:COUNT",
            help="Try COUNT values from LOW to HIGH, or list them as KEY=A,B,C. "
            "The keys are those of --set. Repeat this for a grid.",
        ),
    ],
    jobs: Annotated[int, Option(metavar="N", help="How many processes to use.")] = 1,
) -> Any:
    """Find the long-run mix for a range of values.

    Example: wfopt sweep model.toml --vary temp_premium=5%:50%:10
    """
    from wfopt._steady.sweep import varied_column

    values = call.varied(vary, varied_column)
    return wfopt.sweep(call.load(), values, jobs=jobs, progress=call.progress)


@on_a_model("Transition")
def transition(
    call: Call,
    years: Annotated[int, Option(metavar="Y", help="How many years to follow.")] = 60,
    initial: Initial = None,
    discount_rate: DiscountRate = "5%",
) -> Any:
    """Show whether moving to the long-run mix pays back.

    Example: wfopt transition model.toml --discount-rate 3%
    """
    return wfopt.transition(call.load(), years=years, initial=initial, discount_rate=discount_rate)


@on_a_model("Simulation", solves=False)
def simulate(
    call: Call,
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
) -> Any:
    """Follow an all-permanent organisation until it settles.

    Example: wfopt simulate model.toml --years 30 --out dynamics.png
    """
    choices: dict[str, Any] = {"external_share": external_share, "method": method, "seniority_step": seniority_step}
    return wfopt.simulate(call.load(), years=years, initial=initial, step=step, **choices)


def _offer_the_plot(_: Any, call: Call) -> None:
    if not call.out and not call.as_json:
        say("For the convergence plot, add --out convergence.png")


@on_a_model("Comparison", then=_offer_the_plot)
def compare(
    call: Call,
    runs: Annotated[int, Option(metavar="N", help="How many times to run each heuristic.")] = 5,
    seed: Seed = 0,
) -> Any:
    """Compare the proved optimum with two heuristics.

    They are the paper's genetic algorithm and differential evolution.

    Example: wfopt compare model.toml --out convergence.png
    """
    return wfopt.compare(call.load(), runs=runs, seed=seed, progress=call.progress)


def paper(
    out: Annotated[list[Path] | None, out_option(".xlsx or .json, or in .csv for Table 4")] = None,
    as_json: Json = False,
) -> None:
    """Recompute the paper's Tables 1, 2 and 4."""
    import_solver()
    from wfopt._paper.tables import Paper

    run(Paper, lambda _: wfopt.paper(), out, as_json)
