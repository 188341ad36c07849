"""Finds the first years that are best on average over several futures, and what other first years would cost."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import pandas as pd
from pyomo.common.gc_manager import PauseGC

from wfopt._errors import InputError, require_whole
from wfopt._organization.organization import Organization
from wfopt._programs.hedge.problem import HedgeProblem
from wfopt._progress import Progress, silent
from wfopt._solver.ipopt import VERSION
from wfopt._solver.search import read_search
from wfopt._studies.hedge.alone import Regret, own_plan, regrets_in
from wfopt._studies.hedge.request import Futures, read_futures
from wfopt._studies.hedge.result import Hedge
from wfopt._studies.hedge.together import Hedged, Settings, hedged
from wfopt._studies.roadmap.request import DEFAULT_DISCOUNT_RATE, DEFAULT_LOOKAHEAD, ForecastSource, Options
from wfopt._studies.roadmap.risk import MOST_RUNS
from wfopt._studies.roadmap.study import DEFAULT_STARTS, refuse_options
from wfopt._studies.tasks import Task, Workers
from wfopt._studies.today import PopulationSource


def hedge(
    problem: Organization | Any,
    forecast: ForecastSource | None = None,
    *,
    commit_years: int = 1,
    growth: float | str | None = None,
    budget: float | str | None = None,
    years: int | None = None,
    lookahead: int = DEFAULT_LOOKAHEAD,
    initial: PopulationSource | None = None,
    discount_rate: float | str = DEFAULT_DISCOUNT_RATE,
    first_year: int | None = None,
    steadiness: float = 1.0,
    runs: int = 0,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    verify: bool = True,
    ipopt_options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Hedge:
    """Plan next year for all of a forecast's scenarios at once, for an Organization or a `build_hedge` model.

    The forecast's rows have a `scenario` and perhaps a `probability`. The hires, moves and layoffs of the first
    `commit_years` are the same in all scenarios, and the expected cost is the least. The other keywords are those of
    `roadmap`. The separate solves share the machine's cores, or run in so many `jobs` or on an `executor`.

    Raises InfeasibleError if no first year suits every scenario, and SolverError if IPOPT or the check fails.
    """
    search, workers, tell = read_search(starts, seed, ipopt_options), Workers(jobs, executor), progress or silent
    require_whole("runs", runs, 0, MOST_RUNS)
    options = Options(
        forecast=forecast,
        growth=growth,
        budget=budget,
        years=years,
        lookahead=lookahead,
        initial=initial,
        discount_rate=discount_rate,
        first_year=first_year,
        steadiness=steadiness,
    )
    with PauseGC():
        if isinstance(problem, Organization):
            given, futures = None, read_futures(problem, options, commit_years)
        else:
            refuse_options(options, "build_hedge")
            if commit_years != 1:
                raise InputError("commit_years is built into a Pyomo model. Give it to build_hedge instead.")
            given = HedgeProblem(problem)
            futures = Futures(list(given.record.futures), given.record.commit_years, given.record.request)
        together, regrets = _solved(futures, given, Settings(search, verify, int(runs)), workers, tell)

    request, horizon = futures.request, futures.each[0].horizon
    return Hedge(
        **together._asdict(),
        regrets=pd.DataFrame(regrets),
        commit_years=futures.commit_years,
        discount_rate=horizon.discount_rate,
        lookahead=len(horizon.forecast) - horizon.forecast.shown,
        money_basis="each year" if any(each.horizon.forecast.pay_award.any() for each in futures.each) else "today",
        starts_from=request.starts_from,
        embedded=given is not None,
        solver=VERSION,
        settings=request.settings | {"starts": search.starts, "seed": search.seed, "ipopt_options": search.options},
        organization=request.organization,
    )


def _solved(
    futures: Futures, given: HedgeProblem | None, settings: Settings, workers: Workers, tell: Progress
) -> tuple[Hedged, list[Regret]]:
    """Plan each scenario alone, and then the hedge and the regrets. The regrets are ordered by what is followed."""
    search, verify, count = settings.search, settings.verify, len(futures.each)
    total = 2 * count + 1
    own = workers.run(
        [partial(own_plan, future, search, verify=verify) for future in futures.each],
        lambda done: tell(done, total, "planning each scenario alone"),
    )
    tasks: list[Task] = [partial(regrets_in, at, futures, own, search, verify=verify) for at in range(count)]

    def report(done: int) -> None:
        tell(count + done, total, "planning the hedge and the regrets")

    if given:
        # The user's own model must get the solution, so it stays in this process.
        report(0)
        together = hedged(futures, own, settings, given)
        by_happening = workers.run(tasks, lambda done: report(done + 1))
    else:
        together, *by_happening = workers.run([partial(hedged, futures, own, settings), *tasks], report)
    return together, [regret for followed in zip(*by_happening, strict=True) for regret in followed]
