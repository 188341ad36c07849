"""What the solver needs to know about a roadmap's Pyomo model: its blocks, its starts, and the names of its limits."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables

from wfopt._core.arrays import Array
from wfopt._core.issues import refusal
from wfopt._inputs.forecast_file import load_forecast
from wfopt._inputs.yearly_plan import Decision
from wfopt._model.blocks import GONE, ROADMAP_RECORD, STEADY_RECORD, records_in
from wfopt._model.columns import BUDGET
from wfopt._model.forecast import Forecast, by_level, forecasts_of
from wfopt._model.levels import COMPANY_WIDE
from wfopt._model.limit_names import LimitState, destination, staffing_limit, unit_in_block
from wfopt._model.limits import ALL_LAYOFFS, YEARLY_LIMITS
from wfopt._model.naming import under, where
from wfopt._model.organization import in_part, merged
from wfopt._model.rows import Row
from wfopt._roadmap.baseline import baseline_plan, refilling
from wfopt._roadmap.fixed import described
from wfopt._roadmap.limits import NO_VACANCIES, RATE_CAP, YearlyLimit
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.program import FIXED, Record
from wfopt._roadmap.request import Request
from wfopt._roadmap.rules import UpperBound, upper_bounds
from wfopt._solver.audit import FEASIBLE
from wfopt._solver.problem import Limit, Pairs, Problem, edited_bound, latin_hypercube
from wfopt._steady.program import exact_cost

_MONEY = ("level_cost", "cost", "cash", "discounted_cost")  # a block's named expressions
_CAPS_ON_A_CUT = ("max_layoffs", "max_surplus", ALL_LAYOFFS.key)
_TIE_SOLVES_TIMES_VARIABLES = 12_000  # the work that may go into the prices of limits that bind together
_TRACES = (1e-7, 1e-8, 1e-9, 1e-10)  # shares of a variable's natural size that may be nothing but residue
_LEAST_KNOWN_FIRST = ("steady state", "today", "initial")
_LEAST_SHARE = 0.2  # of permanent staff, and of arrivals from within, in a start


class RoadmapProblem(Problem):
    """A Pyomo model with one or more blocks from `build_roadmap`."""

    # A roadmap has many more rows than a steady model and seldom a certificate, so it makes do with fewer solves.
    prices_last_resorts = False
    seeks_smallest_conflict = False
    names_added_variables = True
    takes_shortcuts = True
    takes_integers = True
    trusts_two_starts = True

    def __init__(self, model: Any) -> None:
        records: dict[str, Record] = records_in(model, ROADMAP_RECORD)
        self._require_own_kind(records)
        _require_same_years(records)
        sizes = [record.layout.natural_sizes() for record in records.values()]
        variables = [variable for record in records.values() for variable in record.layout.vector_of(record.variables)]
        # The solver has better ways to keep an either-or than the constraints that stand for it. They are needed only
        # if the user has put their binaries to use.
        binaries = [each for record in records.values() for each in record.binaries()]
        left_out = {id(each) for record in records.values() for each in record.written_out()}
        if any(each.fixed for each in binaries) or (binaries and _are_used(model, binaries, left_out)):
            left_out = set()
        with exact_cost(records_in(model, STEADY_RECORD).values()):
            super().__init__(model, variables, np.concatenate(sizes), left_out=left_out)
        row_of = {id(constraint): row for row, constraint in enumerate(self.constraints)}
        edges = np.cumsum([0, *map(len, sizes)]).tolist()
        self.parts = [
            Part(name if len(records) > 1 and not record.horizon.shared else None, record, slice(start, stop), row_of)
            for (name, record), (start, stop) in zip(records.items(), pairwise(edges), strict=True)
        ]
        for part in self.parts:
            for rows in part.rows.values():
                self.is_own_row[rows[rows != GONE]] = True
        self.is_budget = _budget_rows(self, self.parts)
        self.is_miss = np.zeros(self.program.size, dtype=bool)
        self.is_miss[np.concatenate([part.column_tables["missed"].ravel() for part in self.parts])] = True
        self.pairs = Pairs(
            *map(np.concatenate, zip(*(each for part in self.parts for each in part.pairs()), strict=True))
        )
        lower, upper, _ = np.hstack([part.record.layout.bounds for part in self.parts])
        self._edited_bounds = (self.program.lower[: len(lower)] != lower) | (self.program.upper[: len(upper)] != upper)
        # These are the upper bounds as wide as the rules can give way. A bound that the user set never does.
        self.widest_upper = self.program.upper.copy()
        self.widest_upper[: len(upper)][~self._edited_bounds] = self.bounds_as_built()[1][~self._edited_bounds]

    def _require_own_kind(self, records: Mapping[str, Record]) -> None:
        if not records or any(record.horizon.shared for record in records.values()):
            raise refusal(
                "wrong_kind_of_model",
                "roadmap takes an Organization (see wfopt.load), or a Pyomo model from wfopt.build_roadmap.",
                "A model from wfopt.build_model goes to wfopt.solve, and one from wfopt.build_hedge to wfopt.hedge.",
            )

    @property
    def request(self) -> Request:
        """Join the blocks' requests, with units named "block/unit". Each one's forecast becomes the model's own."""
        requests = [part.record.request for part in self.parts]
        if len(requests) == 1:
            return requests[0]
        organization = merged({str(part.name): part.record.request.organization for part in self.parts})
        rows = tuple(row for part in self.parts for row in part.forecast_rows())
        names = {part.name: part.record.request.scenario for part in self.parts}
        by_block = "; ".join(f"{name} in {block}" for block, name in names.items() if name)
        return replace(
            requests[0],
            organization=replace(organization, _forecast=rows),
            growth=None,
            forecast=[],
            scenario=requests[0].scenario if len(set(names.values())) == 1 else by_block,
            starts_from=min((request.starts_from for request in requests), key=_LEAST_KNOWN_FIRST.index),
            issues=tuple(issue for request in requests for issue in request.issues),
        )

    def read_again(self) -> RoadmapProblem:
        """Read the Pyomo model as it is now."""
        return type(self)(self.model)

    def point(self, plans: Sequence[YearlyPlan], others: Array) -> Array:
        """Make the point at which each block has its plan, and the user's own variables are as in `others`."""
        own = np.concatenate([part.record.layout.point_of(plan) for part, plan in zip(self.parts, plans, strict=True)])
        return np.concatenate([own, others[len(own) :]])

    def baseline_point(self, others: Array) -> Array:
        return self.point([part.baseline for part in self.parts], others)

    def discounted_cost(self, x: Array) -> float:
        """Add up the staffing cost of every block and year at a point."""
        parts = zip(self.weights, self.parts, strict=True)
        return sum(weight * part.discounted_cost(part.plan(x)) for weight, part in parts)

    @property
    def weights(self) -> list[float]:
        """Say how much each block counts."""
        return [1.0] * len(self.parts)

    @property
    def shape(self) -> tuple[Any, ...]:
        """Describe the program's rows. Two programs of one shape can start from each other's multipliers."""
        families = tuple((key, len(rows)) for part in self.parts for key, rows in part.rows.items())
        return tuple(self.parts[0].horizon.levels.keys), self.program.row_count, families

    def usual_objective(self) -> Any:
        """Write the objective that the model would have if it had not been edited, as a Pyomo expression."""
        blocks = zip(self.weights, (part.record.block for part in self.parts), strict=True)
        return sum(weight * (block.discounted_cost + block.unsteadiness) for weight, block in blocks)

    @property
    def weighs_all_costs(self) -> bool:
        """Tell whether the objective holds the cost of every level in every year, and so leaves no money to waste."""
        costs = {id(cost) for part in self.parts for cost in part.record.block.level_cost.values()}
        return self.minimises_cost or costs == set(_named_in(self.objective.expr, costs))

    @cached_property
    def edited_expressions(self) -> list[str]:
        """The names of the blocks' expressions and objectives that the user has changed."""
        return [name for part in self.parts for name in part.record.expressions.edited()]

    @property
    def minimises_cost(self) -> bool:
        """Whether the objective is still the one that was built: the cost and the steadiness term."""
        [part, *others] = self.parts
        return self.sense > 0 and self.objective is part.record.objective and not (others or self.edited_expressions)

    @property
    def minimised(self) -> Literal["cost", "layoffs", "own"]:
        """Name the objective. It is "own" if the user has replaced or edited it."""
        if self.minimises_cost:
            return "cost"
        is_as_built = (
            self.sense > 0 and not self.edited_expressions and self.parts[0].record.request.minimise == "layoffs"
        )
        return "layoffs" if is_as_built and self.objective is self.model.component("fewest_layoffs") else "own"

    def starts(self, count: int, seed: int) -> list[Array]:
        """Start from business as usual, then from plans that aim for other mixes and promote fewer from within."""
        edges = np.cumsum([2 * len(part.horizon.levels) for part in self.parts])
        points = []
        for number, draw in enumerate(latin_hypercube(count, self.program.size + edges[-1], seed)):
            *targets, others = np.split(draw, edges)
            plans = [part.as_decided for part in self.parts]
            if number:
                shares = [_LEAST_SHARE + (1 - _LEAST_SHARE) * own.reshape(2, -1) for own in targets]
                plans = [
                    refilling(part.horizon, part.record.limits, permanent_share, from_within)
                    for part, (permanent_share, from_within) in zip(self.parts, shares, strict=True)
                ]
            points.append(self.point(plans, self.spread(others)))
        return points

    def admits(self, x: Array) -> bool:
        """Whether a point that was worked out, not solved for, meets every bound and constraint."""
        within = np.clip(x, self.program.lower, self.program.upper)
        return not self._outside_bounds(x).any() and self.audit.is_feasible(within) and self.makes_choices(within)

    def broken_at(self, x: Array) -> list[Limit]:
        """List the limits that a point breaks, with the values that the user fixed and the bounds that they set."""
        limits = {limit.name: limit for limit in self.limits(x, self.audit.broken_rows(x))}
        edits = np.flatnonzero(self._outside_bounds(x)[: len(self.declared_sizes)] & self._edited_bounds)
        return [*self.abridged(list(limits.values())), *(edited_bound(self, self.variables[at]) for at in edits)]

    def _outside_bounds(self, x: Array) -> Array:
        return self.program.breaches(x)[1] > FEASIBLE * self.sizes

    def rows_that_force(self) -> Array:
        """Mark the rows for whose sake a rule may give way. None gives way to save money, or to spare layoffs."""
        forcing = ~self.is_budget
        for rows in (part.rows[key] for part in self.parts for key in _CAPS_ON_A_CUT if key in part.rows):
            forcing[rows[rows != GONE]] = False
        return forcing

    def with_bounds(self, variable: str, bounds: Sequence[Array], *, may_give_way: bool) -> RoadmapProblem:
        """Make a copy in which a variable has these upper bounds in each block, unless the user has set others."""
        upper, widest = self.program.upper.copy(), self.widest_upper.copy()
        for part, most in zip(self.parts, bounds, strict=True):
            columns = part.column_tables[variable]
            at = (columns != GONE) & ~self._edited_bounds[columns]
            upper[columns[at]] = np.minimum(most[at], widest[columns[at]])
        changed = self.with_program(replace(self.program, upper=upper))
        if not may_give_way:
            changed.widest_upper = np.where(upper != self.program.upper, upper, widest)
        return changed

    def likely_feasible(self) -> Array:
        return self.point([part.as_decided for part in self.parts], np.zeros(self.program.size))

    def without_residue(self, x: Array, is_harmless: Callable[[Array], bool]) -> Array:
        """Set to zero the people that IPOPT leaves as traces, taking the largest traces that do no harm."""
        may_be_zero = np.zeros(len(x), dtype=bool)
        for part in self.parts:
            may_be_zero[part.columns][: part.record.layout.plan_size] = True
        candidates = (np.where(may_be_zero & (np.abs(x) < trace * self.sizes), 0.0, x) for trace in _TRACES)
        return next(filter(is_harmless, candidates), x)

    def limits(self, x: Array, wanted: Array) -> Iterator[Limit]:
        for part in self.parts:
            for family in part.record.limits.of(part.plan(x)):
                rows = part.rows[family.key]
                for at in np.flatnonzero(wanted[rows] & (rows != GONE)).tolist():
                    yield _yearly_limit(part.horizon.forecast, part.name, family, at, int(rows[at]))
            for year, row in part.budget_rows.items():
                if wanted[row]:
                    yield _budget_limit(part.horizon.forecast, part.name, year, row)
            for decision, row in zip(part.horizon.decided, part.rows.get(FIXED, ()), strict=True):
                if wanted[row]:
                    yield _fixed_limit(part.horizon.forecast, decision, int(row))
        yield from super().limits(x, wanted)

    def bounds_as_built(self) -> tuple[Array, Array]:
        lower, _, widest = np.hstack([part.record.layout.bounds for part in self.parts])
        return lower, widest

    def rules_in_bounds(self) -> dict[int, Limit]:
        """Name a missing price only to someone who edits the Pyomo model, and so may have asked for that choice."""
        is_edited = self._edited_bounds.any() or not self.is_own_row.all() or self.is_miss.any()
        rules = {}
        for part in self.parts:
            columns = part.column_tables
            for rule in upper_bounds(part.horizon):
                if is_edited or not rule.lacks_a_price:
                    for year, level in np.argwhere(
                        np.isfinite(rule.widest) & (columns[rule.variable] != GONE)
                    ).tolist():
                        limit = bound_limit(part.horizon.forecast, part.name, rule, year, level)
                        rules[int(columns[rule.variable][year, level])] = limit
        return rules

    def why_choices_conflict(self) -> str:
        if len(self.integers):
            return super().why_choices_conflict()
        return (
            "They could be met only by promoting from a ready pool that layoffs have used up. "
            "Loosen the limits of the years in which posts are cut, and of those just after."
        )

    def load(self, x: Array, multipliers: Array) -> None:
        super().load(x, multipliers)
        if self.left_out:
            for part in self.parts:
                part.record.choose_binaries()

    def abridged(self, limits: list[Limit]) -> list[Limit]:
        return _over_runs_of_years(limits)

    def priced_rows(self) -> Array:
        """Mark the limits of the years shown. Those of the look-ahead get no price."""
        priced = self.is_budget & self.is_own_row
        for part in self.parts:
            for family in part.record.limits.of(part.baseline):
                rows = part.rows[family.key]
                priced[
                    rows[
                        (rows != GONE) & ((family.year < part.horizon.forecast.shown) | (family.key == ALL_LAYOFFS.key))
                    ]
                ] = True
        return priced

    def solves_for_ties(self, status: str) -> int:
        """Allow a few solves even for a local optimum: a hiring freeze is always tied, and its price is much wanted."""
        return int(np.clip(_TIE_SOLVES_TIMES_VARIABLES // self.program.size, 2, 6))

    def added_limit(self, row: int, name: str) -> Limit:
        return Limit(row, name, {"constraint": name, "unit": None, "level": None, "year": None})


def _are_used(model: Any, variables: Sequence[Any], but_in: Collection[int]) -> bool:
    """Tell whether any of the variables is in the objective, or in a constraint whose id is not among `but_in`."""
    wanted, parts = set(map(id, variables)), model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    return any(id(each) in wanted for part in parts if id(part) not in but_in for each in identify_variables(part.expr))


def _require_same_years(records: Mapping[str, Record]) -> None:
    """Refuse blocks whose figures cannot be added up in one result."""
    horizons = {
        (*record.horizon.forecast.years, record.horizon.forecast.shown, record.horizon.discount_rate)
        for record in records.values()
    }
    if len(horizons) > 1:
        raise refusal(
            "blocks_differ",
            f"The blocks {', '.join(records)} differ in first_year, years, lookahead or discount_rate, so their "
            "roadmaps cannot be added up.",
            "Build them with the same.",
        )


class Part:
    """A block from `build_roadmap`. `name` tells it from the model's other blocks, and is None if there are none.

    `rows` has, for each family of constraints, their rows in the program; GONE if switched off or rewritten.
    """

    def __init__(self, name: str | None, record: Record, columns: slice, row_of: Mapping[int, int]) -> None:
        self.name, self.record, self.horizon, self.columns = name, record, record.horizon, columns
        self.rows = {key: built.rows(row_of) for key, built in record.built.items()}
        self.baseline = baseline_plan(self.horizon, record.limits)

    @cached_property
    def as_decided(self) -> YearlyPlan:
        """The plan that follows the fixed decisions, and otherwise business as usual."""
        return refilling(self.horizon, self.record.limits) if self.horizon.decided else self.baseline

    def plan(self, x: Array) -> YearlyPlan:
        """Take this block's decisions and staff from a point of the program."""
        return self.record.layout.state_from(x[self.columns]).plan

    def tables(self, x: Array) -> dict[str, Array]:
        """Take all this block's variables from a point, by name."""
        return self.record.layout.state_from(x[self.columns]).tables

    @cached_property
    def columns_of(self) -> YearlyPlan:
        """Each of the plan's variables, as its column in the program, or GONE."""
        return self.record.layout.state_from(np.arange(self.columns.start, self.columns.stop), GONE).plan

    @cached_property
    def column_tables(self) -> dict[str, Array]:
        """Each variable's columns by its name, with GONE where it does not exist."""
        return self.record.layout.state_from(np.arange(self.columns.start, self.columns.stop), GONE).tables

    def pairs(self) -> Iterator[Pairs]:
        """List the either-ors for the solver, without those that the user switched off."""
        for pair in self.record.pairs:
            cells = pair.cells & ~self.record.switched_off(pair)
            columns = (self.column_tables[name][cells] for name in pair.variables)
            yield Pairs(np.column_stack([*columns]), np.column_stack([most[cells] for most in pair.most]))

    @property
    def waived(self) -> Array:
        """Mark where the user switched off the rule that a level with people to spare takes nobody in."""
        return self.record.switched_off(self.record.pairs[0])

    @cached_property
    def budget_rows(self) -> dict[int, int]:
        """The row of each year's budget that still stands, by the year's index."""
        years = np.flatnonzero(~np.isnan(self.horizon.forecast.budget)).tolist()
        return {year: int(row) for year, row in zip(years, self.rows.get(BUDGET, ()), strict=True) if row != GONE}

    @property
    def has_edited_cost(self) -> bool:
        """Whether the user has changed what a year costs."""
        edited = {name.rpartition(".")[2] for name in self.record.expressions.edited()}
        return not edited.isdisjoint(("level_cost", "cost", "cash"))

    def discounted_cost(self, plan: YearlyPlan) -> float:
        """Add up the cost of all years, the look-ahead included."""
        return float(self.horizon.weights @ self.record.costs.in_numbers(plan).total.sum(axis=1))

    def forecast_rows(self) -> Iterator[Row]:
        """Write the forecast for a company of several blocks, to which this one's company-wide limits do not apply."""
        forecast, request, org = self.horizon.forecast, self.record.request, self.record.request.organization
        forecasts = forecasts_of(org, request.growth, load_forecast(request.forecast, org._levels).rows)
        for row in by_level(org, forecasts, int(forecast.years[1]), forecast.shown, request.lookahead):
            if "level" in row:
                yield row | {"unit": f"{self.name}/{row.get('unit', org._levels.units[0])}"}
            elif "from" in row:
                yield in_part(row, str(self.name))

    def enforced_forecast(self) -> Forecast:
        """Give the forecast without the limits that the user switched off or rewrote."""
        forecast = self.horizon.forecast
        limits = {key: limit.copy() for key, limit in {**forecast.limits, **forecast.path_limits}.items()}
        company_limits = {key: limit.copy() for key, limit in forecast.company_limits.items()}
        promotion_rate, vacancy_cost = forecast.promotion_rate.copy(), forecast.costs[NO_VACANCIES].copy()
        for family in self.record.limits.of(self.baseline):
            gone = self.rows[family.key] == GONE
            at = family.year[gone], family.level[gone]
            if family.key == RATE_CAP:
                promotion_rate[at] = np.inf
            elif family.key == NO_VACANCIES:
                vacancy_cost[at] = 0.0
            elif family.key in YEARLY_LIMITS and family.key in limits:
                limits[family.key][at] = 1.0  # Without its share, that way to cut would not be open at all.
            elif family.key in limits:
                limits[family.key][at] = np.nan
            else:
                company_limits[family.key][at[0]] = np.nan
        # A budget on an edited cost is not one on the cash that the simulator finds.
        has_budget = np.isin(np.arange(len(forecast)), list(self.budget_rows))
        has_budget &= not self.has_edited_cost
        return replace(
            forecast,
            limits={key: limits[key] for key in forecast.limits},
            path_limits={key: limits[key] for key in forecast.path_limits},
            company_limits=company_limits,
            promotion_rate=promotion_rate,
            costs={**forecast.costs, NO_VACANCIES: vacancy_cost},
            budget=np.where(has_budget, forecast.budget, np.nan),
        )


def _budget_rows(problem: Problem, parts: Sequence[Part]) -> Array:
    """Mark the budgets. A user's constraint is one if it names a cost, and has one bound, which more staff strain."""
    program = problem.program
    is_budget = np.zeros(program.row_count, dtype=bool)
    is_budget[[row for part in parts for row in part.budget_rows.values()]] = True

    staff = np.zeros(program.size)
    for part in parts:
        staff[part.columns_of.permanent] = staff[part.columns_of.arrivals] = 1
    side = np.isfinite(program.row_upper) * 1.0 - np.isfinite(program.row_lower)
    named = [part.record.block.component(name) for part in parts for name in _MONEY]
    money = {id(each) for component in named for each in component.values()}
    for row in np.flatnonzero(~problem.is_own_row & (side * (program.matrix @ staff) > 0)):
        is_budget[row] = any(_named_in(problem.constraints[row].expr, money))
    return is_budget


def _named_in(expression: Any, wanted: Collection[int]) -> Iterator[int]:
    """Yield the ids of the `wanted` named expressions that an expression holds, without looking into them."""
    waiting, seen = [expression], set()
    while waiting:
        node = waiting.pop()
        if id(node) in wanted:
            yield id(node)
        elif id(node) not in seen and hasattr(node, "is_expression_type") and node.is_expression_type():
            seen.add(id(node))
            waiting.extend(node.args)


def _yearly_limit(forecast: Forecast, block: str | None, family: YearlyLimit, at: int, row: int) -> Limit:
    """Describe entry `at` of a family, which is that `row` of the program, with its place and its year."""
    year, position = family.year[at], family.level[at]
    if to := destination(block, forecast.levels, family.key, position):
        position = forecast.levels.paths.source[position]
    unit, level = (None, None) if position == COMPANY_WIDE else forecast.levels.keys[position]
    unit = unit_in_block(block, unit)
    posts = forecast.posts.max(axis=0).sum() if level is None else forecast.posts[:, position].max()
    amount, base = float(family.amount[at]), float(family.base[at])
    state = LimitState(float(family.limit[at]), amount / base if base > 0 else math.nan, base, float(posts))
    limit, when = staffing_limit(row, family.key, unit, level, state, to), _when(forecast, year)
    limit = limit._replace(name=limit.name + when, keys=limit.keys | _time_keys(forecast, year), kind=family.key)
    if family.key == ALL_LAYOFFS.key:
        name = f"max_layoffs{where(block, None)}{under(forecast.scenario)} in all the years planned"
        return limit._replace(name=name, keys=limit.keys | {"constraint": "max_layoffs", "year": None})
    if family.key == NO_VACANCIES:
        return limit._replace(
            name=f"without a vacancy_cost, no post may be empty{where(unit, level)}{when}",
            value=None,
            value_that_fits=None,
            base=0.0,
            instead=f"give a vacancy_cost, so that posts may stay empty{where(unit, level)}{when}",
        )
    # While only attrition can meet it, a change to the limit changes nothing. A base of 0 says so.
    return limit._replace(base=0.0) if np.broadcast_to(family.allowance, family.year.shape)[at] else limit


def _budget_limit(forecast: Forecast, block: str | None, year: int, row: int) -> Limit:
    """Describe the budget of one year, which is that `row` of the program."""
    name = f"limits.{BUDGET}{where(block, None)}{_when(forecast, year)}"
    return Limit(
        row,
        name,
        keys={"constraint": BUDGET, "unit": block, "level": None} | _time_keys(forecast, year),
        value=float(forecast.budget[year]),
        show="{:,.10g}".format,
        kind=BUDGET,
        instead=f"raise {name}",
    )


def _fixed_limit(forecast: Forecast, decision: Decision, row: int) -> Limit:
    """Describe a fixed decision, which is that `row` of the program, by its row in the user's table."""
    name, keys = described(decision, forecast.levels)
    keys |= _time_keys(forecast, decision.year - forecast.years[1])
    return Limit(row, f"fixed {name}", keys, decision.people, kind=FIXED, instead=f"change or clear the {name}")


def bound_limit(forecast: Forecast, block: str | None, rule: UpperBound, year: int, position: int) -> Limit:
    """Name a rule that bounds a variable. Unless it only lacks a price, it is the last thing to be loosened."""
    own_unit, level = forecast.levels.keys[position]
    unit = unit_in_block(block, own_unit)
    place = where(unit, level) + _when(forecast, year)
    return Limit(
        row=0,  # a bound has no row until a conflict is looked for
        name=rule.reason + place,
        keys={"constraint": rule.key, "unit": unit, "level": level} | _time_keys(forecast, year),
        instead=rule.remedy + place,
        is_overall=False,
        is_last_resort=not rule.lacks_a_price,
    )


def _when(forecast: Forecast, year: int) -> str:
    return f"{under(forecast.scenario)} in {forecast.year_name(year)}"


def _time_keys(forecast: Forecast, year: int) -> dict[str, Any]:
    return {"year": int(forecast.years[year + 1])} | ({"scenario": forecast.scenario} if forecast.scenario else {})


def _over_runs_of_years(limits: list[Limit]) -> list[Limit]:
    """Join a limit's successive years into one, as in "… in 2027-2030", with the loosest value that any needs."""
    runs: dict[tuple[Any, ...], list[list[Limit]]] = {}
    for limit in sorted(limits, key=lambda limit: limit.keys["year"] or 0):
        year, place = limit.keys["year"], [value for key, value in limit.keys.items() if key != "year"]
        own = runs.setdefault((*place, limit.value, limit.value_that_fits is None), [])
        if own and year and limit.kind != FIXED and own[-1][-1].keys["year"] == year - 1:
            own[-1].append(limit)
        else:
            own.append([limit])
    return [run[0] if len(run) == 1 else _as_one(run) for own in runs.values() for run in own]


def _as_one(run: list[Limit]) -> Limit:
    first, until = run[0], f"-{run[-1].keys['year']}"
    loosest = max(run, key=lambda limit: abs((limit.value_that_fits or 0) - (limit.value or 0)))

    def spanning(text: str) -> str:
        return re.sub(r"\byear (?=\d+$)", "years ", text) + until

    return first._replace(
        name=spanning(first.name),
        instead=first.instead and spanning(first.instead),
        value_that_fits=loosest.value_that_fits,
    )
