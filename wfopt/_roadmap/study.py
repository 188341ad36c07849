"""Plans the cheapest way forward from today, and compares it with business as usual."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyomo.common.gc_manager import PauseGC

from wfopt._core.issues import InfeasibleError, InputError, require_whole
from wfopt._core.progress import Listener, Progress
from wfopt._core.words import amount, counted, some
from wfopt._model.forecast import Forecast
from wfopt._model.levels import column_of
from wfopt._model.limit_names import unit_in_block
from wfopt._model.naming import level_name, year_name
from wfopt._model.organization import Organization
from wfopt._model.population import payroll_of
from wfopt._model.scenarios import naming_scenario
from wfopt._report.wording import money, total_money
from wfopt._roadmap.cost import CostParts
from wfopt._roadmap.divisions import plan_organization
from wfopt._roadmap.figures import (
    FEWEST_USED,
    SHOWN_AS_ZERO,
    figures_by_year,
    year_table,
    yearly_level_table,
    yearly_move_table,
)
from wfopt._roadmap.finding import Costed, find
from wfopt._roadmap.problem import RoadmapProblem
from wfopt._roadmap.ranges import MOST_RUNS, BlockInputs, Money, RiskInputs, assess, total_budget
from wfopt._roadmap.request import (
    DEFAULT_DISCOUNT_RATE,
    DEFAULT_LOOKAHEAD,
    ForecastSource,
    Options,
    joined_request,
    read_request,
)
from wfopt._roadmap.result import Roadmap
from wfopt._roadmap.solution import Planned, giving_way_cautions, planned_from
from wfopt._solver.ipopt import VERSION
from wfopt._solver.multistart import Search, read_search
from wfopt._steady.optimum import check_steady_blocks
from wfopt._steady.today import PopulationSource

# Explains a conflict that lies in years which the user never asked to see.


@contextmanager
def explaining_late_conflicts(forecast: Forecast) -> Iterator[None]:
    """Add to an InfeasibleError why it names years of the look-ahead, if it does."""
    try:
        yield
    except InfeasibleError as error:
        last_shown = int(forecast.years[forecast.shown])
        if all((entry.get("year") or 0) <= last_shown for entry in error.conflict):
            raise
        remark = (
            f"The years after {year_name(last_shown)} are the look-ahead, in which that year's posts and limits go on. "
            "If a limit will not last, write 'none' for it in the forecast, in the year when it ends."
        )
        raise InfeasibleError(f"{error}\n{remark}", error.conflict, error.remedy, error.proved) from None


# Words what must be read beside a roadmap's advice on temporary staff.

_MOST_LEVELS = 10


def guessed_premium(blocks: Sequence[Costed], org: Organization, saving: float | None, cost: float) -> Iterator[str]:
    """Say what temporary staff would save on the `cost` if their guessed premium were true, and how to replace it."""
    if not any(block.horizon.forecast.premium_is_guessed.any() for block in blocks):
        return
    horizon = counted(blocks[0].horizon.forecast.shown, "year")
    if saving is None:
        outcome = "What they would save if it were true was not worked out."
    elif saving <= SHOWN_AS_ZERO * cost:
        outcome = f"If it were true, using them freely would save nothing over {horizon}."
    else:
        outcome = f"If it were true, using them freely would save {total_money(org, saving)} over {horizon}."
    is_forced = any(
        (block.baseline.temporary * block.horizon.forecast.premium_is_guessed > FEWEST_USED).any() for block in blocks
    )
    use = "are used only where a limit forces it" if is_forced else "are not chosen on it"
    yield (
        f"temp_premium is a guess, so temporary staff {use}. {outcome} Give the real figure with --set temp_premium=…"
    )


def cheap_temporary_staff(blocks: Sequence[Costed], org: Organization) -> Iterator[str]:
    """Name the levels where the plan uses temporary staff whose given wage is below the mean pay there today."""
    places: dict[str, None] = {}  # Each is named once, although several scenarios may have it.
    for block in blocks:
        horizon, forecast = block.horizon, block.horizon.forecast
        staff = horizon.permanent_today
        mean_pay = payroll_of(horizon.today, horizon.levels) / np.where(staff > 0, staff, np.inf)
        is_used = (block.plan.temporary > FEWEST_USED) & ~forecast.premium_is_guessed
        is_cheap = (is_used & (forecast.temp_wage < mean_pay))[: forecast.shown]
        for at in np.flatnonzero(is_cheap.any(axis=0)):
            unit, level = horizon.levels.keys[at]
            wage = forecast.temp_wage[is_cheap[:, at].argmax(), at]
            place = level_name(str(unit_in_block(block.name, unit)), level)
            places[f"{place} ({money(org, wage)} against {amount(mean_pay[at])})"] = None
    if places:
        yield (
            "The plan found uses temporary staff who cost less than the level's mean pay today, at "
            f"{some(list(places), _MOST_LEVELS)}. Check that they can be had at that price, and do the work as well."
        )


# Assembles the result that users get from a plan that was found and checked.

_MOST_BREAKS = 100  # how many of the limits that business as usual breaks are listed


def assemble(planned: Planned, search: Search, *, embedded: bool) -> Roadmap:
    """Join the blocks' figures into one Roadmap."""
    blocks, request, organization = planned.blocks, planned.request, planned.request.organization
    horizon = blocks[0].horizon  # all blocks have the same years and weights
    forecast, shown = horizon.forecast, slice(horizon.forecast.shown)
    # These two are by part of the cost and by year.
    parts = horizon.weights * np.sum([np.sum(block.cost, axis=-1) for block in blocks], axis=0)
    baseline_parts = horizon.weights * np.sum([np.sum(block.baseline_cost, axis=-1) for block in blocks], axis=0)
    cost, baseline_cost = parts.sum(axis=0), baseline_parts.sum(axis=0)
    block_inputs = tuple(risk_inputs(block, is_baseline=planned.is_baseline) for block in blocks)
    caveats = (
        *guessed_premium(blocks, organization, planned.saving_if_guesses_hold, float(cost[shown].sum())),
        *cheap_temporary_staff(blocks, organization),
    )
    search_settings = {"starts": search.starts, "seed": search.seed, "ipopt_options": search.options}
    return Roadmap(
        status=planned.status,
        discounted_cost=float(cost[shown].sum()),
        baseline_discounted_cost=float(baseline_cost[shown].sum()),
        discounted_cost_with_lookahead=float(cost.sum()),
        baseline_discounted_cost_with_lookahead=float(baseline_cost.sum()),
        is_baseline=planned.is_baseline,
        baseline_breaks=tuple(planned.baseline_breaks[:_MOST_BREAKS]),
        discount_rate=horizon.discount_rate,
        money_basis="each year" if any(block.horizon.forecast.pay_award.any() for block in blocks) else "today",
        lookahead=len(forecast) - forecast.shown,
        starts_from=request.starts_from,
        objective=planned.objective,
        lower_bound=planned.lower_bound,
        gap=planned.gap,
        starts=planned.starts,
        verification=planned.verification,
        shadow_prices=planned.prices,
        duals=planned.duals,
        embedded=embedded,
        minimises_cost=planned.minimises_cost,
        solver=VERSION,
        settings=request.settings | {"steps_a_year": horizon.steps} | search_settings,
        caveats=caveats,
        _issues=(*caveats, *request.notes, *planned.notes, *giving_way_cautions(planned.given_way)),
        risk=None,
        **tables_of(blocks, block_inputs, organization)._asdict(),
        saving_parts=dict(zip(CostParts._fields, (baseline_parts - parts)[:, shown].sum(axis=1).tolist(), strict=True)),
        saving_if_guesses_hold=planned.saving_if_guesses_hold,
        rules_given_way=planned.given_way,
        organization=organization,
        _risk_inputs=RiskInputs(block_inputs, organization._levels),
    )


class Tables(NamedTuple):
    years: pd.DataFrame
    levels: pd.DataFrame
    baseline_levels: pd.DataFrame
    moves: pd.DataFrame


def tables_of(blocks: Sequence[Costed], inputs: Sequence[BlockInputs], organization: Organization) -> Tables:
    """Make the tables of a roadmap that has these blocks."""
    own, usual = [], []
    for block in blocks:
        own.append(figures_by_year(block.horizon, block.plan, block.cost, block.cost_today))
        usual.append(figures_by_year(block.horizon, block.baseline, block.baseline_cost, block.cost_today))
    levels, baseline = (yearly_level_table(organization._levels, figures) for figures in (own, usual))
    years, budget, forecast = year_table(levels, baseline), total_budget(inputs), blocks[0].horizon.forecast
    plans, usual_plans = [block.plan for block in blocks], [block.baseline for block in blocks]
    return Tables(
        years=years if np.isnan(budget).all() else years.assign(budget=budget),
        levels=levels.assign(baseline_external_hires=baseline.external_hires, baseline_promotions=baseline.promotions),
        baseline_levels=baseline,
        moves=yearly_move_table(organization._levels, forecast.years[1 : forecast.shown + 1], plans, usual_plans),
    )


def risk_inputs(block: Costed, *, is_baseline: bool) -> BlockInputs:
    """Collect what the runs with chance need of one block."""
    shown, today = slice(block.horizon.forecast.shown), block.cost_today
    periods = block.horizon.levels.paid_periods_per_year

    def money(cost: CostParts) -> Money:
        return Money(
            cost=np.append(today.total.sum(), cost.total[shown].sum(axis=1)),
            cash=np.append(today.cash(periods).sum(), cost.cash(periods)[shown].sum(axis=1)),
        )

    return BlockInputs(
        horizon=block.horizon,
        spread=column_of(block.organization._rows, "attrition_spread"),
        plan=None if is_baseline else block.plan,
        money=money(block.cost),
        baseline_money=money(block.baseline_cost),
        budget=np.append(np.nan, block.budget[shown]),
    )


DEFAULT_STARTS = 3


def roadmap(
    problem: Organization | Any,
    forecast: ForecastSource | None = None,
    *,
    growth: float | str | None = None,
    budget: float | str | None = None,
    scenario: str | None = None,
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
    progress: Listener | None = None,
) -> Roadmap:
    """Plan whom to hire, promote, contract and lay off in each year, for an Organization or a `build_roadmap` model.

    `forecast` is a table or a list of rows, and `growth` a yearly change in every level's posts. `years` are shown:
    10 by default, or the forecast's length. The `lookahead` follows them, so that they are not gamed. Today's staff
    are `initial`, a table of level, years_in_level and people; else the model's `today`; else its all-permanent
    steady state. `steadiness` weighs against hiring in waves. `runs` plays the roadmap that many times, with
    whole people and uncertain attrition, for `risk`. `budget` is the most cash in each year shown, as `limits.budget`.
    `scenario` names the one to plan, if the forecast has several.

    With `verify=False` the simulator does not check the roadmap, and the result says so.
    Raises InfeasibleError if no roadmap exists or none is found within the budget, and SolverError if IPOPT or the
    simulator's check fails.
    """
    search = read_search(starts, seed, ipopt_options)
    tell = Progress(progress)
    options = Options(
        forecast=forecast,
        growth=growth,
        budget=budget,
        scenario=scenario,
        years=years,
        lookahead=lookahead,
        initial=initial,
        discount_rate=discount_rate,
        first_year=first_year,
        steadiness=steadiness,
    )
    require_whole("runs", runs, 0, MOST_RUNS)
    embedded = not isinstance(problem, Organization)
    if embedded:
        refuse_options(options, "build_roadmap")
    with PauseGC():
        tell("building the program")
        if embedded:
            given = RoadmapProblem(problem)
            with naming_scenario(joined_request(given.parts).settings["scenario"]):
                found = find(given, search, tell, verify=verify)
                planned = planned_from(found, search, tell, embedded=True)
            if verify:
                planned.notes.extend(check_steady_blocks(found.problem, found.x))
            found.problem.load(found.x, found.solved.optimum.multipliers)
        else:
            horizon, request = read_request(problem, options)
            with explaining_late_conflicts(horizon.forecast):
                planned = plan_organization(horizon, request, search, tell, verify=verify)
        result = assemble(planned, search, embedded=embedded)
    return replace(result, risk=assess(result._risk_inputs, int(runs), search.seed, tell)) if runs else result


def refuse_options(options: Options, builder: str) -> None:
    """Refuse any option that is not at its default, because a Pyomo model has them built in."""
    for name, given, default in zip(Options._fields, options, Options(), strict=True):
        if given is not default and not (isinstance(given, int | float) and given == default):
            raise InputError(f"{name} is built into a Pyomo model. Give it to {builder} instead.")
