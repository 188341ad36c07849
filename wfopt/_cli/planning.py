"""The commands that plan year by year. Their flags are made from the options that the Request declares."""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from typing import Annotated, Any

from typer import Option

import wfopt
from wfopt._cli.options import Ipopt
from wfopt._cli.running import Call, ipopt_options, on_a_model
from wfopt._core.values import as_percent
from wfopt._roadmap.request import OPTIONS, Request


def _flags(study: str) -> Iterator[inspect.Parameter]:
    """Declare a flag for each option of the study that has help. One that is not given is None."""
    for name, option in OPTIONS.items():
        if option.help and study in option.studies:
            default = getattr(Request, name)
            shown = as_percent(default) if option.metavar == "RATE" and default else default
            text = f"{option.help}  [default: {shown}]" if default is not None else option.help
            flag = Annotated[option.typed_as | None, Option(metavar=option.metavar, help=text)]  # type: ignore[name-defined]
            yield inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)


def _plan(function: Callable[..., Any], call: Call, ipopt: list[str] | None, options: dict[str, Any]) -> Any:
    """Call `roadmap` or `hedge` with the options that were given."""
    given = {name: value for name, value in options.items() if value is not None}
    call.warn_of_replaced_settings("--budget", ["limits.budget"] if "budget" in given else [])
    return function(call.load(), **given, ipopt_options=ipopt_options(ipopt), progress=call.progress)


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
def hedge(
    call: Call,
    jobs: Annotated[
        int | None, Option(metavar="N", help="How many processes to use. The default is one for each core.")
    ] = None,
    ipopt: Ipopt = None,
    **options: Any,
) -> Any:
    """Plan next year for several possible futures at once.

    The forecast names the futures in its column scenario, and gives their chances in its column probability.

    Example: wfopt hedge model.toml --forecast futures.csv --out hedge.html
    """
    if jobs is None and sys.platform != "linux":  # Only Linux forks.
        jobs = os.cpu_count()
    return _plan(wfopt.hedge, call, ipopt, options | {"jobs": jobs})
