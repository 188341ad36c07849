"""The commands that plan year by year. Their flags are made from the options that the Request declares."""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import wfopt
from wfopt._cli.options import Ipopt, declared_flag, file_argument
from wfopt._cli.running import INTERRUPTED, Call, ipopt_options, on_a_model
from wfopt._roadmap.request import OPTIONS, default_as_typed

Jobs = Annotated[int | None, Option(metavar="N", help="How many processes to use. The default is one for each core.")]


def _flags(study: str) -> Iterator[inspect.Parameter]:
    """Declare a flag for each option of the study that has help."""
    for name, option in OPTIONS.items():
        if option.help and study in option.studies:
            yield declared_flag(name, option, default=default_as_typed(name))


def _given(call: Call, options: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    call.warn_of_replaced_settings("--budget", ["limits.budget"] if "budget" in given else [])
    return given


def _plan(function: Callable[..., Any], call: Call, ipopt: list[str] | None, options: dict[str, Any]) -> Any:
    """Call a study with the options that were given."""
    given = _given(call, options)
    return function(call.load(), **given, ipopt_options=ipopt_options(ipopt), progress=call.progress)


def _jobs(given: int | None) -> int | None:
    return os.cpu_count() if given is None and sys.platform != "linux" else given  # Only Linux forks.


@on_a_model("Roadmap", has_page=True, more=_flags("roadmap"))
def roadmap(call: Call, ipopt: Ipopt = None, **options: Any) -> Any:
    """Plan each coming year, starting from today's staff.

    The plan says whom to hire, promote, contract, redeploy and lay off, and what that saves against business as usual.

    Example: wfopt roadmap model.toml --growth 3% --out plan.html
    """
    plan = _plan(wfopt.roadmap, call, ipopt, options)
    has_page = any(path.suffix.lower() == ".html" for path in call.out)
    return plan._with_risk() if has_page and options["runs"] is None else plan


@on_a_model("Hedge", has_page=True, more=_flags("hedge"))
def hedge(call: Call, jobs: Jobs = None, ipopt: Ipopt = None, **options: Any) -> Any:
    """Plan next year for several possible futures at once.

    The forecast names the futures in its column scenario, and gives their chances in its column probability.

    Example: wfopt hedge model.toml --forecast futures.csv --out hedge.html
    """
    return _plan(wfopt.hedge, call, ipopt, options | {"jobs": _jobs(jobs)})


@on_a_model("YearlyEvaluation", has_page=True, more=_flags("evaluate"))
def evaluate(
    call: Call,
    plan: Annotated[
        Path,
        file_argument(
            "PLAN",
            "A table with the columns year, level and any of hires, promotions and layoffs. For the long run, one with "
            "level, permanent_share and hiring_ratio. Or a file that roadmap or solve wrote.",
        ),
    ],
    plan_sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet that holds the plan.")] = None,
    moves: Annotated[
        Path | None,
        Option(metavar="TABLE", help="A table of the people a year on each path: from, to, people and perhaps year."),
    ] = None,
    **options: Any,
) -> Any:
    """Cost your own plan, and set it beside the best one.

    The result lists the limits that the plan breaks. Wherever a yearly plan says nothing, it does as usual.

    Example: wfopt evaluate model.toml plan.csv --forecast cuts.csv --out plan.html
    """
    return wfopt.evaluate(
        call.load(), plan, sheet=plan_sheet, moves=moves, **_given(call, options), progress=call.progress
    )


def _fail_if_unfinished(result: Any, _: Call) -> None:
    if result.interrupted or any(case.status == "failed" for case in result.cases):
        raise typer.Exit(INTERRUPTED if result.interrupted else 4)
    if all(case.reason for case in result.cases):
        raise typer.Exit(3)


@on_a_model("WhatIf", has_page=True, more=_flags("whatif"), then=_fail_if_unfinished)
def whatif(
    call: Call,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,C",
            help="Plan with each of these values, or with those of LOW:HIGH:COUNT. The keys are those of --set, and "
            "growth, budget, discount_rate, steadiness and max_layoffs. Repeat this for every combination.",
        ),
    ] = None,
    jobs: Jobs = None,
    ipopt: Ipopt = None,
    **options: Any,
) -> Any:
    """Plan each scenario or each value, and compare the plans.

    Example: wfopt whatif model.toml --vary growth=-5%,0%,5% --out cases.html
    """
    from wfopt._roadmap.whatif import varied_column

    return _plan(wfopt.whatif, call, ipopt, options | {"vary": call.varied(vary, varied_column), "jobs": _jobs(jobs)})


@on_a_model("Tradeoff", has_page=True, more=_flags("tradeoff"))
def tradeoff(
    call: Call,
    plans: Annotated[int, Option(metavar="N", help="How many plans to show at most.")] = 6,
    jobs: Jobs = None,
    ipopt: Ipopt = None,
    **options: Any,
) -> Any:
    """Show what it costs to lay off fewer people.

    The plans run from the fewest layoffs to the cheapest.

    Example: wfopt tradeoff model.toml --set max_cut=20% --budget 90% --out tradeoff.html
    """
    return _plan(wfopt.tradeoff, call, ipopt, options | {"plans": plans, "jobs": _jobs(jobs)})
