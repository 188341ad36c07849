"""Builds the roadmap's program in a Pyomo block: its constraints, its costs and its objective.

Each function in FAMILIES is one family of constraints, and gives its name to the Pyomo component. In the equations, k
is the year and μ its attrition. The other symbols are in docs/glossary.md.
"""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from wfopt._core.arrays import Array, accumulated
from wfopt._inputs.yearly_plan import ON_PATHS
from wfopt._model.blocks import ROADMAP_RECORD, Built, BuiltExpressions
from wfopt._model.columns import BUDGET
from wfopt._model.levels import COMPANY_WIDE
from wfopt._model.limit_names import component_name
from wfopt._model.limits import PATH_LIMITS
from wfopt._roadmap import cuts
from wfopt._roadmap.cost import Costs
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import RATE_CAP, Limits, YearlyLimit
from wfopt._roadmap.plan import Functions, at_start, rounded_positive
from wfopt._roadmap.request import Request
from wfopt._roadmap.rules import EitherOr, Sides, binary_name, both_sides, either_ors, written_out
from wfopt._roadmap.stocks import ready_at_year_ends, times, year_later
from wfopt._roadmap.variables import Index, Relations, State, Terms, VariableLayout, level_keys, yearly_path_keys
from wfopt._steady.flows import Flows, all_permanent_plan

FIXED = "fixed_decisions"
IN_PYOMO = Functions(np.frompyfunc(pyo.exp, 1, 1), rounded_positive)
_MISS_IN_YEARS_OF_PAY = 50  # the charge for a person by whom a fixed decision is missed
_MISS_IN_LAYOFFS = 10
_MOVE_IN_WAGES = 1e-4
_log = np.frompyfunc(pyo.log, 1, 1)


@dataclass(eq=False)
class Record:
    """What `roadmap` needs to know about a block that was filled here. It stays with the block when that is copied."""

    block: Any
    horizon: Horizon
    request: Request
    costs: Costs
    limits: Limits
    layout: VariableLayout
    variables: State
    built: dict[str, Built]  # the constraints, by family or by the limit's key
    expressions: BuiltExpressions
    objective: Any  # None in a block of a larger model
    pairs: tuple[EitherOr, ...]

    def written_out(self) -> list[Any]:
        """List the constraints that stand for the either-ors, as far as they are as they were built."""
        return [each for pair in self.pairs if pair.name in self.built for each in self.built[pair.name].standing()]

    def switched_off(self, pair: EitherOr) -> Array:
        """Mark the cells in which the user has switched off or rewritten a constraint that stands for a pair."""
        marked = np.zeros(self.horizon.shape, dtype=bool)
        if pair.name in self.built:
            standing = Counter(each.index()[:3] for each in self.built[pair.name].standing())
            written = 2 if self.request.either_or == "binary" else 1
            marked[pair.cells] = [standing[key] < written for key in Index(self.horizon, pair.cells).keys]
        return marked

    def binaries(self) -> list[Any]:
        components = (self.block.component(binary_name(pair)) for pair in self.pairs)
        return [each for component in components if component is not None for each in component.values()]

    def choose_binaries(self) -> None:
        """Give the binaries, if there are any, the values that go with those of the other variables."""
        for pair in self.pairs:
            for key, binary in (self.block.component(binary_name(pair)) or {}).items():
                first, second = (self.block.component(name)[key].value for name in pair.variables)
                binary.set_value(int(first > second))


def build(horizon: Horizon, request: Request, block: Any = None) -> Any:
    """Build the program in an empty `block`, or else in a new model with an objective."""
    with_objective = block is None
    if with_objective:
        block = pyo.ConcreteModel(name="wfopt roadmap")
    forecast, costs, limits = horizon.forecast, Costs(horizon), Limits(horizon)
    layout = VariableLayout(horizon, costs, limits)
    with PauseGC():
        block.levels = pyo.Set(initialize=horizon.levels.keys, dimen=2)
        block.years = pyo.Set(initialize=forecast.years[1:].tolist())
        block.years_shown = pyo.Set(initialize=forecast.years[1 : forecast.shown + 1].tolist())
        terms = Terms(horizon, costs, layout.add_to(block))

        add_cost(block, terms)
        add_unsteadiness(block, terms, request.steadiness)
        # A fixed decision is not missed to spare a layoff.
        misses = (_MISS_IN_LAYOFFS * miss for miss in terms.variables.missed.flat)
        block.total_layoffs = pyo.Expression(expr=pyo.quicksum([*terms.variables.plan.layoffs.flat, *misses]))

        families = {family.__name__: family(terms) for family in FAMILIES}
        families |= {limit.key: _limit_relations(terms, limit) for limit in limits.of(terms.variables.plan)}
        pairs = either_ors(horizon)
        for pair in pairs:
            if keys := Index(horizon, pair.cells).keys:
                written = written_out(block, pair, keys, terms.variables.tables, horizon.level_size, request.either_or)
                families[pair.name] = dict(written)
        families[BUDGET] = within_budget(block, horizon)
        built = {}
        for key, relations in families.items():
            if relations:
                constraint = pyo.Constraint(list(relations), rule=relations)
                block.add_component(component_name(key), constraint)
                built[key] = Built(constraint)
                relations.clear()  # Pyomo would keep this copy for as long as the model.

        if with_objective:
            block.total_cost = pyo.Objective(expr=block.discounted_cost + block.unsteadiness)
            if request.minimise == "layoffs":
                block.total_cost.deactivate()
                block.fewest_layoffs = pyo.Objective(expr=block.total_layoffs)
        record = Record(
            block=block,
            horizon=horizon,
            request=request,
            costs=costs,
            limits=limits,
            layout=layout,
            variables=terms.variables,
            built=built,
            expressions=BuiltExpressions(block),
            pairs=pairs,
            objective=block.total_cost if with_objective else None,
        )
    setattr(block, ROADMAP_RECORD, record)
    return block


def arriving(terms: Terms) -> Relations:
    """Arrivals are the external hires who stay, and those who move in: I = (1 − early_leavers) H + Σ moves in."""
    horizon, plan = terms.horizon, terms.variables.plan
    hires_who_stay = plan.external_hires * horizon.levels.hires_who_stay
    paths = horizon.levels.paths
    return Index(horizon).equal(plan.arrivals, hires_who_stay + paths.into(paths.arriving(plan.on_paths)))


def promoting(terms: Terms) -> Relations:
    """A level's promotions are its moves out: C = Σ promotions out. On plain ladders they are one variable."""
    levels, plan = terms.horizon.levels, terms.variables.plan
    index = Index(terms.horizon, levels.moves.has_way_out & levels.paths.are_given)
    return index.equal(plan.promotions, levels.moves.out_of(plan.moves))


def permanent_balance(terms: Terms) -> Relations:
    """The permanent staff follow from the flows: nₖ = e^−μ nₖ₋₁ + (I − C − L − R) (1 − e^−μ) / μ."""
    horizon, plan = terms.horizon, terms.variables.plan
    start = at_start(plan.permanent, horizon.permanent_today)
    return Index(horizon).equal(
        plan.permanent, year_later(start, plan.arrivals - plan.exits, horizon.forecast.attrition)
    )


def ready_pool(terms: Terms) -> Relations:
    """The ready pool is the permanent staff less the juniors: A = n − survivors of the last τ years' arrivals."""
    horizon, plan = terms.horizon, terms.variables.plan
    return Index(horizon).equal(plan.ready, ready_at_year_ends(horizon).of(plan, horizon.permanent_today))


def floater_balance(terms: Terms) -> Relations:
    """The floaters follow from their hires and moves: fₖ = e^−μ fₖ₋₁ + (F + in − out) (1 − e^−μ) / μ."""
    horizon, plan = terms.horizon, terms.variables.plan
    index = Index(horizon, horizon.levels.has_floaters)
    start, hires = at_start(plan.floaters, horizon.forecast.floaters_today)[index.at], plan.floaters_placed[index.at]
    return index.equal(plan.floaters, year_later(start, hires, horizon.forecast.attrition[index.at]))


def floaters_shared(terms: Terms) -> Relations:
    """Floaters move only within their pool: Σ in = Σ out. A row is keyed by the pool's first level."""
    horizon, plan = terms.horizon, terms.variables.plan
    return {
        horizon.keys[year, pool[0]]: pyo.quicksum(plan.floaters_in[year, pool] - plan.floaters_out[year, pool]) == 0
        for pool in horizon.levels.pools
        for year in range(len(horizon.forecast))
    }


def posts_filled(terms: Terms) -> Relations:
    """Every post is held, vacant or cut, and idle staff hold none: n + f + t + v + cut − surplus − short time = N."""
    horizon, plan = terms.horizon, terms.variables.plan
    filled = plan.permanent + plan.floaters + plan.temporary + plan.vacant + plan.cut - plan.surplus - plan.short_time
    return Index(horizon, ~horizon.levels.is_trainee).equal(filled, horizon.forecast.posts[1:])


def layoffs_for_lost_posts(terms: Terms) -> Relations:
    """Only people without a post are laid off or redeployed: (L + R) (1 − e^−μ) / μ ≤ sₖ − Nₖ.

    The right side is `Horizon.without_post`. So layoffs end when attrition would have absorbed a cut, and a post that
    was lost long ago cannot be spent on replacing a senior with a junior. Fixed layoffs and cuts add to it.
    """
    horizon, forecast, variables = terms.horizon, terms.horizon.forecast, terms.variables
    has_a_way = ~np.isnan(forecast.costs["layoff_cost"]) | horizon.levels.paths.redeployments.has_way_out
    index = Index(horizon, (has_a_way | horizon.may_pay_to_leave) & forecast.has_rules)
    gone_by_the_end = variables.plan.shed[index.at] * accumulated(forecast.attrition[index.at], 1.0)
    return index.at_most(gone_by_the_end - variables.sides.shed_for_cuts[index.at], horizon.shed_allowed)


def lost_are_laid_off(terms: Terms) -> Relations:
    """Those who are lost on a path count as layoffs: Σ loss · redeployments ≤ L."""
    horizon, plan = terms.horizon, terms.variables.plan
    loses = horizon.levels.paths.out_of(horizon.forecast.counted_loss) > 0
    return Index(horizon, loses & (horizon.most_shed > 0)).at_most(plan.lost, plan.layoffs)


def short_time_for_lost_posts(terms: Terms) -> Relations:
    """Short time is a kind of surplus, and `idle` has the same bound: short time + surplus ≤ idle."""
    plan, sides = terms.variables.plan, terms.variables.sides
    index = Index(terms.horizon, Sides.needed(terms.horizon).idle)
    return index.at_most(plan.short_time + plan.surplus, sides.idle + sides.shed_for_cuts) if index.keys else {}


def surplus_is_permanent(terms: Terms) -> Relations:
    """Surplus staff are permanent staff, so the others have posts: f + t + v ≤ N. Today's floaters may stay on."""
    forecast, plan = terms.horizon.forecast, terms.variables.plan
    has_others = (forecast.temp_wage > 0) | forecast.levels.has_floaters | ~np.isnan(forecast.costs["vacancy_cost"])
    most = np.maximum(forecast.posts[1:], forecast.floaters_today * np.exp(-forecast.attrition.cumsum(axis=0)))
    return Index(terms.horizon, has_others).at_most(plan.floaters + plan.temporary + plan.vacant + plan.cut, most)


def shedding_counted(terms: Terms) -> Relations:
    """One side of the rule that a level with people to spare takes nobody in: shedding = L + V + R + idle staff."""
    horizon, sides = terms.horizon, terms.variables.sides
    index = Index(horizon, horizon.has_people_to_spare)
    return (
        index.equal(sides.shedding + sides.forced_shedding, both_sides(horizon, terms.variables.plan)[0])
        if index.keys
        else {}
    )


def intake_counted(terms: Terms) -> Relations:
    """Its other side: intake = H + F + Σ moves in + t + v."""
    horizon, sides = terms.horizon, terms.variables.sides
    index = Index(horizon, Sides.needed(horizon).intake)
    return (
        index.equal(sides.intake + sides.forced_intake, both_sides(horizon, terms.variables.plan)[1])
        if index.keys
        else {}
    )


def floater_pay_balance(terms: Terms) -> Relations:
    """The floaters' payroll follows like their number, with μ − r in place of μ."""
    horizon, (plan, pay, *_) = terms.horizon, terms.variables
    index = Index(horizon, horizon.levels.has_floaters)
    start, hires = at_start(pay, horizon.forecast.floater_pay_today)[index.at], plan.floaters_placed[index.at]
    return index.equal(pay, year_later(start, hires, terms.costs.floater_decay[index.at]))


def mean_ready_pool(terms: Terms) -> Relations:
    """Ā is the mean of the ready pool over a step."""
    pool, (plan, _, state, *_) = terms.costs.pool, terms.variables
    index = Index(terms.horizon, pool.needed.mean_ready, by_step=True)
    return index.equal(state.mean_ready, pool.mean_ready(plan, IN_PYOMO))


def equal_hazard(terms: Terms) -> Relations:
    """Everyone in the pool has the same hazard of leaving it by the employer's decision: P Ā = C + L + R."""
    pool, (plan, _, state, *_) = terms.costs.pool, terms.variables
    index = Index(terms.horizon, pool.needed.hazard, by_step=True)
    exits, waiting = pool.exits_and_pool(plan, state.mean_ready, index.at, IN_PYOMO)
    return index.equal(state.hazard[index.at] * waiting, exits)


def hazard_balance(terms: Terms) -> Relations:
    """The hazard so far is ∫ P dt, from today to the middle of a step."""
    pool, state = terms.costs.pool, terms.variables.pool
    index = Index(terms.horizon, pool.needed.hazard_so_far, by_step=True)
    earlier, added = at_start(state.hazard_so_far, 0.0)[index.at], pool.hazard_added(state.hazard)[index.at]
    return index.equal(state.hazard_so_far, earlier + added)


def seniority_pay_balance(terms: Terms) -> Relations:
    """The pool's pay above the wage at min_years follows dD/dt = r A − (μ + P − r) D."""
    pool, (plan, _, state, *_) = terms.costs.pool, terms.variables
    index = Index(terms.horizon, pool.needed.seniority_pay, by_step=True)
    before, after = at_start(state.seniority_pay, pool.seniority_pay_today)[index.at], state.seniority_pay[index.at]
    return index.equal(pool.seniority_step(plan, state, IN_PYOMO).imbalance(before, after), np.zeros(len(before)))


def staff_on_step_counted(terms: Terms) -> Relations:
    """In a linear program, a step of pay goes to no fewer than have reached it. Its cost keeps the two equal."""
    if not len(on_step := terms.variables.staff_on_step):
        return {}
    counts = terms.costs.counts_that_may_run_out(terms.variables.plan)
    return {
        key: count <= paid
        for key, count, paid in zip(terms.costs.keys_that_may_run_out(), counts, on_step, strict=True)
    }


def fixed_decisions(terms: Terms) -> Relations:
    """A decision that is fixed is kept, to within the person that rounding explains: x − over + under = people."""
    plan, first_year = terms.variables.plan, int(terms.horizon.forecast.years[1])
    tables = plan._asdict() | {ON_PATHS: plan.on_paths}
    return {
        number: tables[each.key][each.year - first_year, each.at] - over + under == each.people
        for number, (each, (over, under)) in enumerate(zip(terms.horizon.decided, terms.variables.missed, strict=True))
    }


FAMILIES: tuple[Callable[[Terms], Relations], ...] = (
    arriving,
    promoting,
    permanent_balance,
    ready_pool,
    floater_balance,
    floaters_shared,
    posts_filled,
    layoffs_for_lost_posts,
    lost_are_laid_off,
    short_time_for_lost_posts,
    surplus_is_permanent,
    shedding_counted,
    intake_counted,
    floater_pay_balance,
    mean_ready_pool,
    equal_hazard,
    hazard_balance,
    seniority_pay_balance,
    staff_on_step_counted,
    fixed_decisions,
    cuts.cuts_last,
    cuts.later_shedding_counted,
    cuts.cut_charged,
    cuts.vacancy_change_charged,
)


def _limit_relations(terms: Terms, family: YearlyLimit) -> Relations:
    """Write one of the model's limits: amount ≤ limit · base + allowance, or ≥.

    A company-wide limit is indexed by the year alone. The cap on promotions adds a number for the moment in the year.
    """
    horizon, base = terms.horizon, family.base
    keys: list[Any] = horizon.forecast.years[1:][family.year].tolist()
    if family.key in PATH_LIMITS:
        keys = yearly_path_keys(horizon, family.year, family.level)
    elif family.level[0] != COMPANY_WIDE:
        keys = level_keys(horizon, family.year, family.level)
    if family.key == RATE_CAP:
        moments: defaultdict[Any, Iterator[int]] = defaultdict(lambda: itertools.count(1))
        keys = [(*key, next(moments[key])) for key in keys]
        base = base + terms.variables.sides.juniors_shed[family.year, family.level]
    excess = family.amount + times(-family.limit, base) - family.allowance
    return {key: amount >= 0 if family.is_floor else amount <= 0 for key, amount in zip(keys, excess, strict=True)}


def add_cost(block: Any, terms: Terms) -> None:
    """Add `level_cost` and its sum `cost`, both per wage period, and `discounted_cost`, which is money.

    `cash` is the money that is spent in each year.
    """
    horizon, (plan, floater_pay, pool, _, on_step, *_) = terms.horizon, terms.variables
    parts = terms.costs.of(plan, floater_pay, pool, IN_PYOMO, on_step if horizon.is_linear else None)
    by_level = dict(zip(Index(horizon).keys, parts.total.flat, strict=True))
    block.level_cost = pyo.Expression(block.levels, block.years, rule=by_level)
    by_year = {year: pyo.quicksum(block.level_cost[key, year] for key in block.levels) for year in block.years}
    block.cost = pyo.Expression(block.years, rule=by_year)
    weighted = zip(horizon.weights.tolist(), block.cost.values(), strict=True)
    block.discounted_cost = pyo.Expression(expr=pyo.quicksum(weight * cost for weight, cost in weighted))
    # It is taken from `cost`, so that it follows a user's edit of `level_cost`.
    paid = zip(block.years, np.array([*block.cost.values()], object) - parts.vacancies.sum(axis=1), strict=True)
    periods = horizon.levels.paid_periods_per_year
    block.cash = pyo.Expression(block.years, rule={year: periods * amount for year, amount in paid})


def within_budget(block: Any, horizon: Horizon) -> Relations:
    """No more is spent in a year than its budget: cash ≤ budget."""
    budgets = zip(block.years, horizon.forecast.budget.tolist(), strict=True)
    return {year: block.cash[year] <= budget for year, budget in budgets if not np.isnan(budget)}


def add_unsteadiness(block: Any, terms: Terms, steadiness: float) -> None:
    """Add `unsteadiness`, which asks that successive years have a like chance of promotion and a like intake.

    For each level that promotes and each pair of years, discounted, with g the growth of pay in the pool:

        steadiness · posts · entry wage · g · [2 (Δ ln(μ + P))² + ½ (ΔI)² / (posts · usual arrivals)]

    Left alone, the optimum hires in waves that nobody would follow, to save a few tenths of a percent.

    The hazard P also counts layoffs and redeployments, which rightly come in a wave. So the first term leaves out a
    pair of years if people may be shed in either. With it, a site that closes would keep people on for years.

    It also holds the objective's other terms that are no costs: those of cuts.py, and the two below.
    """
    horizon, levels, pool = terms.horizon, terms.horizon.levels, terms.costs.pool
    at = np.flatnonzero(steadiness * pool.pay_growth * levels.moves.has_way_out)
    # A level that has no posts today is weighed by the most that it will have.
    posts = np.where(levels.posts > 0, levels.posts, horizon.level_size)
    in_money = (horizon.weights * horizon.forecast.price_index)[1:, None]
    weight = steadiness * in_money * (posts * levels.wages.entry * pool.pay_growth)[at]

    log_hazard = _log(pool.each_year(terms.variables.pool.hazard[:, at]) + horizon.forecast.attrition[:, at])
    only_promotes = ~horizon.may_shed[:, at]
    chances = (2 * weight * np.diff(log_hazard, axis=0) ** 2)[only_promotes[:-1] & only_promotes[1:]]
    full = replace(levels, headcount=posts)
    usual_arrivals = Flows(full, all_permanent_plan(full)).arrivals
    change_in_arrivals = np.diff(terms.variables.plan.arrivals[:, at], axis=0)
    intakes = weight / (2 * posts * usual_arrivals)[at] * change_in_arrivals**2
    block.unsteadiness = pyo.Expression(
        expr=pyo.quicksum(
            [
                *chances.flat,
                *intakes.flat,
                *cuts.charges(terms, steadiness),
                *_charges_for_moves(terms),
                *_charges_for_misses(terms),
            ]
        )
    )


def _charges_for_moves(terms: Terms) -> Iterator[Any]:
    """Charge a trifle for moving a floater, so that each is hired where they first work, and none moves for nothing."""
    horizon = terms.horizon
    charge = _MOVE_IN_WAGES * horizon.weights[:, None] * horizon.levels.floater_wages.entry
    for pool in horizon.levels.pools:
        yield from (charge[:, pool] * terms.variables.plan.floaters_in[:, pool]).flat


def _charges_for_misses(terms: Terms) -> Iterator[Any]:
    """Charge so much for missing a fixed decision that a plan does so only where it must."""
    horizon, forecast = terms.horizon, terms.horizon.forecast
    yearly = np.fmax(np.maximum(horizon.levels.wages.entry, forecast.temp_wage), forecast.costs["vacancy_cost"])
    dearest = max(
        yearly.max() * horizon.levels.paid_periods_per_year, *map(np.max, map(np.nan_to_num, forecast.costs.values()))
    )
    return (_MISS_IN_YEARS_OF_PAY * dearest * miss for miss in terms.variables.missed.flat)
