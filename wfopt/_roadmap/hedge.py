"""Finds the first years that are best on average over several futures, and what other first years would cost."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pyomo.common.gc_manager import PauseGC

from wfopt._core.arrays import accumulated
from wfopt._core.issues import InfeasibleError, InputError, SolverError, require_whole
from wfopt._core.progress import SILENT, Listener, Progress
from wfopt._core.values import Caution
from wfopt._core.words import some
from wfopt._core.workers import Task, Workers
from wfopt._inputs.forecast_file import load_forecast
from wfopt._model.forecast_rows import written
from wfopt._model.organization import Organization, require_organization, with_sources
from wfopt._model.scenarios import naming_scenario, probabilities
from wfopt._report.output import Start
from wfopt._roadmap.budgets import overrun_rows
from wfopt._roadmap.figures import RuleGivenWay
from wfopt._roadmap.finding import Found, find, find_in_fine_steps, find_roadmap
from wfopt._roadmap.hedge_program import FollowingProblem, Future, HedgeProblem, decisions_of, hedge_model, sharing
from wfopt._roadmap.hedge_result import Hedge, ScenarioPlan
from wfopt._roadmap.over_budget import over_budget_error
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.ranges import MOST_RUNS, RiskInputs, assess
from wfopt._roadmap.request import (
    DEFAULT_DISCOUNT_RATE,
    DEFAULT_LOOKAHEAD,
    MOST_STEPS,
    ForecastSource,
    Options,
    Request,
    fine_without_a_check,
    model_of,
    read_request,
    refuse_vast,
    with_budget,
)
from wfopt._roadmap.solution import giving_way_cautions, rules_given_way, solving_notes, starts_of
from wfopt._roadmap.study import (
    DEFAULT_STARTS,
    cheap_temporary_staff,
    guessed_premium,
    refuse_options,
    risk_inputs,
    tables_of,
)
from wfopt._solver.conflict import linear_conflict
from wfopt._solver.ipopt import VERSION
from wfopt._solver.multistart import Search, read_search
from wfopt._solver.problem import Limit
from wfopt._steady.today import PopulationSource

if TYPE_CHECKING:
    pass


# Reads a caller's arguments into the futures of a hedge, and builds the Pyomo model of them.

ONLY_FUTURE = "forecast"  # the name of the one scenario of a forecast that names none
_NO_SCENARIOS = (
    "The forecast has no scenarios, so there is nothing to hedge, and this is its roadmap. Give it the columns "
    "'scenario' and 'probability', or give a workbook with a sheet for each scenario and none named Forecast."
)


class Futures(NamedTuple):
    """Holds `each` scenario, the number of years that they share, and the `request` for them all."""

    each: list[Future]
    commit_years: int
    request: Request


def build_hedge(
    org: Organization,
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
    steps_a_year: int | None = None,
) -> Any:
    """Build the hedge's program as a plain Pyomo model. Hand it to `hedge`.

    `model.scenario[name]` is a block like the model of `build_roadmap`, and `model.probability[name]` its weight.
    The objective `total_cost` is `expected_discounted_cost + expected_unsteadiness`. The keywords are those of `hedge`,
    and `steps_a_year` that of `build_roadmap`.
    """
    import pyomo.environ  # noqa: F401  (Pyomo's writers and solvers, which our own solve does without)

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
    futures, commit_years, request = read_futures(org, options, commit_years)
    if steps_a_year is None:
        steps_a_year = max(fine_without_a_check(sharing(each, futures, commit_years, 1)).steps for each in futures)
    require_whole("steps_a_year", steps_a_year, 1, MOST_STEPS)
    return hedge_model(futures, commit_years, int(steps_a_year), request)


def read_futures(org: Organization, options: Options, commit_years: int) -> Futures:
    """Check the options, and read each scenario as `roadmap` would read it alone."""
    require_organization(org)
    loaded = load_forecast(options.forecast, org._levels, needs_scenarios=True)
    notes: list[str] = []
    chances = probabilities([org._forecast, loaded.rows], notes)
    futures = [
        Future(name, probability, *read_request(org, options._replace(scenario=name), loaded))
        for name, probability in chances.items()
    ]
    if not futures:
        futures.append(Future(ONLY_FUTURE, 1.0, *read_request(org, options, loaded)))
        notes.append(Caution(_NO_SCENARIOS))
    first = futures[0]
    require_whole("commit_years", commit_years, 1, first.horizon.forecast.shown)
    refuse_vast(org._levels, len(first.horizon.forecast), len(futures))
    request = first.request._replace(
        organization=with_sources(with_budget(org, options), options.forecast, options.initial),
        settings={key: value for key, value in first.request.settings.items() if key != "scenario"}
        | {"forecast": written(loaded.rows)},
        notes=(*notes, *dict.fromkeys(note for future in futures for note in future.request.notes)),
    )
    return Futures(futures, int(commit_years), request)


# Plans one scenario alone: as if it were sure, and after the first years were decided for another.

_MOST_LIMITS_NAMED = 3


class OwnPlan(NamedTuple):
    """Holds a scenario's roadmap, the steps a year that it needed, and its cost without and with the look-ahead."""

    plan: YearlyPlan
    steps: int
    costs: tuple[float, float]


class Regret(NamedTuple):
    """Holds the cost of following one scenario's first years if another happens, or the `reason` why there is none."""

    follow: str
    happens: str
    discounted_cost: float = np.nan
    discounted_cost_with_lookahead: float = np.nan
    outcome: Literal["planned", "breaks a limit", "not found"] = "planned"
    reason: str = ""


def costs_of(found: Found, part: int = 0) -> tuple[float, float]:
    """Give one block's discounted cost over the years shown, and with the look-ahead."""
    horizon = found.problem.parts[part].horizon
    by_year = horizon.weights * found.costed[part].cost.total.sum(axis=1)
    return float(by_year[: horizon.forecast.shown].sum()), float(by_year.sum())


def own_plan(future: Future, search: Search, *, verify: bool) -> OwnPlan:
    """Plan a scenario as `roadmap` does."""
    horizon = replace(future.horizon, forecast=replace(future.horizon.forecast, scenario=future.name))
    try:
        found = find_roadmap(horizon, future.request, search, SILENT, verify=verify)
        if found.solved.is_over_budget:
            raise over_budget_error(found, search, SILENT, embedded=False)
        for check in found.checks:
            check.verdict(embedded=False)
    except SolverError as error:
        raise SolverError(f"Scenario '{future.name}', planned alone: {error}") from None
    except InfeasibleError as error:
        lead = f"The trouble is in scenario '{future.name}', even if it is planned alone."
        raise led_by(f"{lead} The remedy below is for that scenario, and the hedge may need more.", error) from None
    return OwnPlan(found.costed[0].plan, found.problem.parts[0].horizon.steps, costs_of(found))


def led_by(sentence: str, error: InfeasibleError) -> InfeasibleError:
    return InfeasibleError(f"{sentence}\n{error}", error.conflict, error.remedy, error.proved)


def regrets_in(at: int, futures: Futures, own: Sequence[OwnPlan], search: Search, *, verify: bool) -> list[Regret]:
    """Cost each scenario's own first years, given that the one at position `at` happens.

    The solves differ only in bounds, so they share one program. Each starts once, from that scenario's own plan.
    """
    happens, years, search = futures.each[at], futures.commit_years, search._replace(starts=1)
    shed = np.max([each.plan.shed[:years] for each in own], axis=0)
    horizon = sharing(happens, futures.each, years, own[at].steps, shed)

    @cache
    def problem_in(steps: int) -> FollowingProblem:
        problem = FollowingProblem(model_of(replace(horizon, steps=steps), happens.request))
        problem.first_start = problem.point([own[at].plan], np.zeros(0))
        return problem

    def regret(follow: Future, theirs: OwnPlan) -> Regret:
        unknown, plan = Regret(follow.name, happens.name), theirs.plan
        if follow.name == happens.name:
            return Regret(follow.name, happens.name, *theirs.costs)
        problem = problem_in(horizon.steps)
        if rules := problem.ruled_out(plan):
            return unknown._replace(outcome="breaks a limit", reason=_named(problem, rules))
        try:
            found = find_in_fine_steps(
                horizon, lambda steps: problem_in(steps).following(plan), search, SILENT, verify=verify
            )
            if found.solved.is_over_budget:
                budgets = _named(problem, list(found.problem.limits(found.x, overrun_rows(found.problem, found.x))))
                return unknown._replace(outcome="not found", reason=f"every plan that was tried overruns {budgets}")
            for check in found.checks:
                check.verdict(embedded=False)
        except InfeasibleError:
            return unknown._replace(outcome="breaks a limit", reason=_conflict(problem.following(plan)))
        except SolverError as error:
            return unknown._replace(outcome="not found", reason=str(error).splitlines()[0].rstrip(":."))
        return Regret(follow.name, happens.name, *costs_of(found))

    return list(map(regret, futures.each, own))


def _conflict(problem: FollowingProblem) -> str:
    """Name the limits that cannot hold after the decisions that are followed, however far the rules give way."""
    widest = problem.with_program(replace(problem.program, upper=problem.widest_upper))
    with np.errstate(all="ignore"):
        limits = linear_conflict(widest) or []
    return _named(problem, [limit for limit in limits if not limit.is_last_resort] or limits)


def _named(problem: FollowingProblem, limits: list[Limit]) -> str:
    return some([limit.name for limit in problem.abridged(limits)], _MOST_LIMITS_NAMED) or "the model's rules"


# Solves the scenarios together, and has the simulator check each.

_SAME = 1e-6  # Decisions are the same if they differ by less than this share of the largest level.
_NOBODY = 1e-5  # of a level's size


class Settings(NamedTuple):
    """Holds how a hedge is to be solved, checked and played."""

    search: Search
    verify: bool
    runs: int


class Hedged(NamedTuple):
    """Holds the part of a result that comes from the joint solve. Its fields are those of the result."""

    status: str
    gap: float | None
    starts: tuple[Start, ...]
    minimises_cost: bool
    scenarios: tuple[ScenarioPlan, ...]
    rules_given_way: tuple[RuleGivenWay, ...]
    caveats: tuple[str, ...]
    issues: tuple[Any, ...]


def hedged(futures: Futures, own: Sequence[OwnPlan], settings: Settings, given: HedgeProblem | None = None) -> Hedged:
    """Find the hedge, in a program that is built here unless it is `given`. A given one gets the solution."""
    try:
        found = _found(futures, own, settings, given)
        if found.solved.is_over_budget:
            raise over_budget_error(found, settings.search, SILENT, embedded=given is not None)
    except InfeasibleError as error:
        raise led_by(_no_first_year(futures, error, is_edited=given is not None), error) from None
    except SolverError as error:
        names = ", ".join(f"'{future.name}'" for future in futures.each)
        raise SolverError(f"The hedge of {names}: {error}") from None
    _require_same_decisions(found, futures.commit_years)
    org, given_way = futures.request.organization, rules_given_way(found)
    caveats = (*guessed_premium(found.costed, org, None, 0.0), *cheap_temporary_staff(found.costed, org))
    result = Hedged(
        status=found.solved.optimum.status,
        gap=found.solved.optimum.gap,
        starts=starts_of(found),
        minimises_cost=found.problem.minimises_cost,
        scenarios=tuple(_scenarios(found, futures, own, settings, embedded=given is not None)),
        rules_given_way=given_way,
        caveats=caveats,
        issues=(*caveats, *futures.request.notes, *solving_notes(found), *giving_way_cautions(given_way)),
    )
    if given:
        given.load(found.x, found.solved.optimum.multipliers)
    return result


def _found(futures: Futures, own: Sequence[OwnPlan], settings: Settings, given: HedgeProblem | None) -> Found:
    if given:
        return find(given, settings.search, SILENT, verify=settings.verify)

    def problem_in(steps: int) -> HedgeProblem:
        problem = HedgeProblem(hedge_model(futures.each, futures.commit_years, steps, futures.request))
        problem.first_start = problem.point([each.plan for each in own], np.zeros(0))
        return problem

    first = sharing(futures.each[0], futures.each, futures.commit_years, max(each.steps for each in own))
    return find_in_fine_steps(first, problem_in, settings.search, SILENT, verify=settings.verify)


def _no_first_year(futures: Futures, error: InfeasibleError, *, is_edited: bool) -> str:
    names = dict.fromkeys(f"'{entry['scenario']}'" for entry in error.conflict if entry.get("scenario"))
    first = "first year" if futures.commit_years == 1 else f"plan for the first {futures.commit_years} years"
    suits = "suits" if error.proved else "was found that suits"
    edits = " with the constraints that were added in Pyomo" if is_edited else ""
    clash = f" The limits that clash are in {' and '.join(names)}." if names else ""
    return f"Each scenario has a plan of its own, but no {first} {suits} them all{edits}.{clash}"


def _require_same_decisions(found: Found, years: int) -> None:
    """Withhold a hedge whose scenarios decide differently in the years that they share."""
    decisions = [decisions_of(block.plan, years) for block in found.costed]
    difference = np.ptp(decisions, axis=0).max()
    if not difference <= _SAME * found.problem.parts[0].horizon.level_size.max():
        raise SolverError(
            f"The scenarios' decisions in the shared years differ by up to {difference:,.3g} people, so this is no "
            "hedge, and it is withheld. Look for a constraint same_… that was removed in Pyomo."
        )


def _scenarios(
    found: Found, futures: Futures, own: Sequence[OwnPlan], settings: Settings, *, embedded: bool
) -> Iterator[ScenarioPlan]:
    """Report each scenario's plan. Raise SolverError unless the simulator confirms it."""
    org, years = futures.request.organization, slice(futures.commit_years)
    for at, (future, part, block) in enumerate(zip(futures.each, found.problem.parts, found.costed, strict=True)):
        with naming_scenario(future.name):
            verification = found.checks[at].verdict(embedded=embedded) if found.checks else None
        inputs = risk_inputs(block, is_baseline=found.is_baseline)
        tables, alone = tables_of([block], [inputs], org), own[at].plan
        gone = alone.shed * accumulated(part.horizon.forecast.attrition, 1.0)
        cost, with_lookahead = costs_of(found, at)
        risk = RiskInputs((inputs,), org._levels)
        yield ScenarioPlan(
            name=future.name,
            probability=future.probability,
            discounted_cost=cost,
            own_discounted_cost=own[at].costs[0],
            discounted_cost_with_lookahead=with_lookahead,
            own_discounted_cost_with_lookahead=own[at].costs[1],
            own_next_year={
                "hires": float((alone.external_hires + alone.floater_hires)[0].sum()),
                "promotions": float(alone.promotions[0].sum()),
                "redeployed": float(alone.redeployed[0].sum()),
                "layoffs": float(alone.layoffs[0].sum()),
            },
            sheds_more_alone=bool((gone - part.horizon.without_post > _NOBODY * part.horizon.level_size)[years].any()),
            verification=verification,
            years=tables.years,
            levels=tables.levels,
            moves=tables.moves,
            risk=assess(risk, settings.runs, settings.search.seed) if settings.runs else None,
        )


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
    progress: Listener | None = None,
) -> Hedge:
    """Plan next year for all of a forecast's scenarios at once, for an Organization or a `build_hedge` model.

    The forecast's rows have a `scenario` and perhaps a `probability`. The hires, moves and layoffs of the first
    `commit_years` are the same in all scenarios, and the expected cost is the least. The other keywords are those of
    `roadmap`. The separate solves share the machine's cores, or run in so many `jobs` or on an `executor`.

    Raises InfeasibleError if no first year suits every scenario, and SolverError if IPOPT or the check fails.
    """
    search, workers, tell = read_search(starts, seed, ipopt_options), Workers(jobs, executor), Progress(progress)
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
        **{"_issues" if key == "issues" else key: value for key, value in together._asdict().items()},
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
        lambda done: tell("planning each scenario alone", done / total),
    )
    tasks: list[Task] = [partial(regrets_in, at, futures, own, search, verify=verify) for at in range(count)]

    def report(done: int) -> None:
        tell("planning the hedge and the regrets", (count + done) / total)

    if given:
        # The user's own model must get the solution, so it stays in this process.
        report(0)
        together = hedged(futures, own, settings, given)
        by_happening = workers.run(tasks, lambda done: report(done + 1))
    else:
        together, *by_happening = workers.run([partial(hedged, futures, own, settings), *tasks], report)
    return together, [regret for followed in zip(*by_happening, strict=True) for regret in followed]
