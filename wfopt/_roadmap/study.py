"""The four functions that users call: `roadmap` and `hedge`, and the builders of their Pyomo models.

Their signatures are written out for readers and editors. `request.py` declares each option, and has its default.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pyomo.common.gc_manager import PauseGC

from wfopt._core.issues import InfeasibleError, SolverError, texts
from wfopt._core.progress import Listener, Progress
from wfopt._core.workers import Workers
from wfopt._model.blocks import ROADMAP_RECORD, records_in, require_empty_block
from wfopt._model.forecast import Forecast
from wfopt._model.naming import year_name
from wfopt._model.organization import Organization
from wfopt._model.scenarios import naming_scenario
from wfopt._roadmap.baseline import baseline_plan
from wfopt._roadmap.checking import fine_without_a_check
from wfopt._roadmap.cost import CostParts
from wfopt._roadmap.divisions import solve_by_division
from wfopt._roadmap.figures import about_the_fixed, caveats_of, doubts_about, tables_of
from wfopt._roadmap.hedge import solve_hedge
from wfopt._roadmap.hedge_program import HedgeProblem, hedge_model, sharing
from wfopt._roadmap.hedge_result import Hedge
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.inputs import read, read_futures, undecided
from wfopt._roadmap.problem import RoadmapProblem
from wfopt._roadmap.program import build
from wfopt._roadmap.ranges import assess
from wfopt._roadmap.request import ForecastSource, PlanSource, Request
from wfopt._roadmap.result import Roadmap
from wfopt._roadmap.solution import Solution
from wfopt._roadmap.solving import Attempt, start_from
from wfopt._solver.ipopt import VERSION
from wfopt._steady.optimum import check_steady_blocks
from wfopt._steady.today import PopulationSource

_MOST_BREAKS = 100  # how many of the limits that business as usual breaks are listed


def roadmap(
    problem: Organization | Any,
    forecast: ForecastSource | None = None,
    *,
    growth: float | str | None = None,
    budget: float | str | None = None,
    scenario: str | None = None,
    years: int | None = None,
    lookahead: int = Request.lookahead,
    initial: PopulationSource | None = None,
    discount_rate: float | str = Request.discount_rate,
    first_year: int | None = None,
    steadiness: float = Request.steadiness,
    max_layoffs: float | None = None,
    minimise: Literal["cost", "layoffs"] = Request.minimise,
    fix: PlanSource | None = None,
    moves: PlanSource | None = None,
    runs: int = Request.runs,
    starts: int = Request.starts,
    seed: int = Request.seed,
    verify: bool = Request.verify,
    ipopt_options: Mapping[str, Any] | None = None,
    start: Roadmap | None = None,
    progress: Listener | None = None,
) -> Roadmap:
    """Plan whom to hire, promote, contract and lay off in each year, for an Organization or a `build_roadmap` model.

    `forecast` is a table or a list of rows, and `growth` a yearly change in every level's posts. `years` are shown:
    10 by default, or the forecast's length. The `lookahead` follows them, so that they are not gamed. Today's staff
    are `initial`, a table of level, years_in_level and people; else the model's `today`; else its all-permanent
    steady state. `steadiness` weighs against hiring in waves. `runs` plays the roadmap that many times, with
    whole people and uncertain attrition, for `risk`. `budget` is the most cash in each year shown, as `limits.budget`.
    `scenario` names the one to plan, if the forecast has several. The solve begins from `start`, an earlier roadmap,
    or from the solution that a Pyomo model holds. After a small change that is the only start.
    `fix` is a yearly plan, with `moves` for its paths. What it decides is kept, and the rest is planned.
    `max_layoffs` caps those of all the years planned, and minimise="layoffs" finds the fewest, and then the least cost.

    With `verify=False` the simulator does not check the roadmap, and the result says so.
    Raises InfeasibleError if no roadmap exists or none is found within the budget, and SolverError if IPOPT or the
    simulator's check fails.
    """
    arguments, whole = locals().copy(), Progress(progress)
    with PauseGC():
        whole("building the program")
        if isinstance(problem, Organization):
            return plan_roadmap(*read(Request.of(problem, arguments)), whole)
        return _roadmap_of(_solve_model(RoadmapProblem(problem), arguments, whole.part(0, 0.9)), whole)


def plan_roadmap(horizon: Horizon, request: Request, progress: Progress, *, priced: bool = True) -> Roadmap:
    """Plan a horizon that has been read. If it is `priced`, find what its limits and its fixed decisions cost."""
    is_compared, free = priced and bool(horizon.decided), None
    with _explaining_late_conflicts(horizon.forecast), naming_scenario(request.scenario):
        solution = solve_by_division(horizon, request, progress.part(0, 0.5 if is_compared else 0.9), priced=priced)
    if is_compared:
        with suppress(InfeasibleError, SolverError):
            without = solve_by_division(undecided(horizon), request, progress.part(0.5, 0.9), priced=False)
            free = without.blocks[0].discounted_costs
    return replace(
        _roadmap_of(solution, progress), **about_the_fixed(horizon, solution.blocks[0].discounted_costs, free)
    )


def build_roadmap(
    org: Organization,
    forecast: ForecastSource | None = None,
    *,
    growth: float | str | None = None,
    budget: float | str | None = None,
    scenario: str | None = None,
    years: int | None = None,
    lookahead: int = Request.lookahead,
    initial: PopulationSource | None = None,
    discount_rate: float | str = Request.discount_rate,
    first_year: int | None = None,
    steadiness: float = Request.steadiness,
    max_layoffs: float | None = None,
    minimise: Literal["cost", "layoffs"] = Request.minimise,
    steps_a_year: int | None = None,
    block: Any = None,
    either_or: Literal["binary", "product"] | None = None,
    rules: bool = Request.rules,
) -> Any:
    """Build the roadmap's program as a plain Pyomo model, indexed by (unit, level, year). Hand it to `roadmap`.

    The keywords are those of `roadmap`. `steps_a_year` is how finely the ready pool's pay is followed; by default,
    as finely as business as usual needs. With `block`, an empty Block of a larger model, the components go there
    and no objective is added: use `block.discounted_cost + block.unsteadiness` in your own.

    Two rules on layoffs are either-ors. For another solver, `either_or` writes them with a "binary" variable or as a
    "product". By default a nonlinear model has the products, and a linear one stays linear and only declares them.
    `rules=False` leaves out the rules on layoffs and their check, for a textbook's model.
    """
    request = replace(Request.of(org, locals()), embedded=True)
    import pyomo.environ  # noqa: F401  (Pyomo's writers and solvers, which our own solve does without)

    if block is not None:
        require_empty_block(block)
    horizon, request = read(request)
    horizon = replace(horizon, steps=request.steps_a_year or fine_without_a_check(horizon).steps)
    return _with_starting_values(build(horizon, _for_another_solver(request, [horizon]), block))


def hedge(
    problem: Organization | Any,
    forecast: ForecastSource | None = None,
    *,
    commit_years: int = Request.commit_years,
    growth: float | str | None = None,
    budget: float | str | None = None,
    years: int | None = None,
    lookahead: int = Request.lookahead,
    initial: PopulationSource | None = None,
    discount_rate: float | str = Request.discount_rate,
    first_year: int | None = None,
    steadiness: float = Request.steadiness,
    max_layoffs: float | None = None,
    minimise: Literal["cost", "layoffs"] = Request.minimise,
    fix: PlanSource | None = None,
    moves: PlanSource | None = None,
    runs: int = Request.runs,
    starts: int = Request.starts,
    seed: int = Request.seed,
    verify: bool = Request.verify,
    ipopt_options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Listener | None = None,
) -> Hedge:
    """Plan next year for all of a forecast's scenarios at once, for an Organization or a `build_hedge` model.

    The forecast's rows have a `scenario` and perhaps a `probability`. The hires, moves and layoffs of the first
    `commit_years` are the same in all scenarios, and the expected cost is the least. The other keywords are those of
    `roadmap`. The separate solves share the machine's cores, or run in so many `jobs` or on an `executor`.

    Raises InfeasibleError if no first year suits every scenario, and SolverError if IPOPT or the check fails.
    """
    arguments, workers = locals().copy(), Workers(jobs, executor)
    with PauseGC():
        if isinstance(problem, Organization):
            return solve_hedge(*read_futures(Request.of(problem, arguments)), workers, Progress(progress))
        given = HedgeProblem(problem)
        request = given.record.request.for_built_model(arguments, "build_hedge")
        return solve_hedge(given.record.futures, request, workers, Progress(progress), given)


def build_hedge(
    org: Organization,
    forecast: ForecastSource | None = None,
    *,
    commit_years: int = Request.commit_years,
    growth: float | str | None = None,
    budget: float | str | None = None,
    years: int | None = None,
    lookahead: int = Request.lookahead,
    initial: PopulationSource | None = None,
    discount_rate: float | str = Request.discount_rate,
    first_year: int | None = None,
    steadiness: float = Request.steadiness,
    max_layoffs: float | None = None,
    minimise: Literal["cost", "layoffs"] = Request.minimise,
    steps_a_year: int | None = None,
    block: Any = None,
    either_or: Literal["binary", "product"] | None = None,
) -> Any:
    """Build the hedge's program as a plain Pyomo model. Hand it to `hedge`.

    `model.scenario[name]` is a block like the model of `build_roadmap`, and `model.probability[name]` its weight.
    The objective `total_cost` is `expected_discounted_cost + expected_unsteadiness`. The keywords are those of `hedge`,
    and `steps_a_year`, `block` and `either_or` those of `build_roadmap`.
    """
    futures, request = read_futures(replace(Request.of(org, locals()), embedded=True))
    import pyomo.environ  # noqa: F401  (Pyomo's writers and solvers, which our own solve does without)

    if block is not None:
        require_empty_block(block)
    horizons = [sharing(each, futures, request.commit_years, 1) for each in futures]
    steps = request.steps_a_year or max(fine_without_a_check(horizon).steps for horizon in horizons)
    return _with_starting_values(hedge_model(futures, steps, _for_another_solver(request, horizons), block))


def _for_another_solver(request: Request, horizons: list[Horizon]) -> Request:
    """Settle how the either-ors are written in a model that users get."""
    is_linear = all(horizon.is_linear for horizon in horizons)
    return replace(request, either_or=request.either_or or (None if is_linear else "product"))


def _with_starting_values(model: Any) -> Any:
    """Give the variables the values of business as usual, from which another solver can start."""
    for record in records_in(model, ROADMAP_RECORD).values():
        point = record.layout.point_of(baseline_plan(record.horizon, record.limits))
        for variable, value in zip(record.layout.vector_of(record.variables), point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        record.choose_binaries()
    return model


def _solve_model(problem: RoadmapProblem, arguments: Mapping[str, Any], progress: Progress) -> Solution:
    """Solve a user's Pyomo model, and load the plan into it."""
    request = problem.request.for_built_model(arguments, "build_roadmap")
    with naming_scenario(request.scenario):
        start_from(problem, request.start)
        found = Attempt(problem, request, progress)
        solution = found.solution(priced=True)
    if request.verify:
        solution = replace(solution, issues=(*solution.issues, *check_steady_blocks(problem, found.x)))
    found.load()
    return solution


@contextmanager
def _explaining_late_conflicts(forecast: Forecast) -> Iterator[None]:
    """Add to an InfeasibleError why it names years of the look-ahead, if it does."""
    try:
        yield
    except InfeasibleError as error:
        last_shown = int(forecast.years[forecast.shown])
        if all((entry.get("year") or 0) <= last_shown for entry in error.conflict):
            raise
        remark = (
            f"The years after {year_name(last_shown)} are the look-ahead, in which each limit holds until the forecast "
            "changes it. If a limit will not last, write 'none' for it in the forecast, in the year when it ends."
        )
        raise InfeasibleError(f"{error}\n{remark}", error.conflict, error.remedy, error.proved) from None


def _roadmap_of(solution: Solution, progress: Progress) -> Roadmap:
    """Make the result that users get, with its ranges if runs were asked for."""
    request, horizon, caveats = solution.request, solution.horizon, caveats_of(solution)
    shown = slice(horizon.forecast.shown)
    # These two are by part of the cost and by year.
    parts = horizon.weights * np.sum([np.sum(block.cost, axis=-1) for block in solution.blocks], axis=0)
    usual = horizon.weights * np.sum([np.sum(block.baseline_cost, axis=-1) for block in solution.blocks], axis=0)
    return Roadmap(
        status=solution.status,
        discounted_cost=float(parts[:, shown].sum()),
        baseline_discounted_cost=float(usual[:, shown].sum()),
        discounted_cost_with_lookahead=float(parts.sum()),
        baseline_discounted_cost_with_lookahead=float(usual.sum()),
        saving_parts=dict(zip(CostParts._fields, (usual - parts)[:, shown].sum(axis=1).tolist(), strict=True)),
        is_baseline=solution.is_baseline,
        baseline_breaks=solution.baseline_breaks[:_MOST_BREAKS],
        discount_rate=request.discount_rate,
        money_basis=solution.money_basis,
        lookahead=request.lookahead,
        starts_from=request.starts_from,
        objective=solution.objective,
        lower_bound=solution.lower_bound,
        gap=solution.gap,
        starts=solution.starts,
        verification=solution.verification,
        shadow_prices=solution.shadow_prices,
        duals=solution.duals,
        embedded=request.embedded,
        minimises_cost=request.objective == "cost",
        solver=VERSION,
        settings=request.settings("roadmap") | {"steps_a_year": solution.steps_a_year},
        caveats=texts(caveats),
        saving_if_guesses_hold=solution.saving_if_guesses_hold,
        rules_given_way=solution.rules_given_way,
        risk=assess(solution, request.runs, progress.part(0.9, 1)) if request.runs else None,
        organization=request.organization,
        _issues=(*caveats, *request.issues, *solution.issues, *doubts_about(solution.blocks)),
        _solution=solution,
        command="" if request.embedded else request.command("roadmap", {}),
        **tables_of(solution.blocks, request.organization),
    )
