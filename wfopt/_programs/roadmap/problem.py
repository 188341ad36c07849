"""What the solver needs to know about the roadmap."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._programs.blocks import GONE, ROADMAP_RECORD, records_in
from wfopt._programs.roadmap.bounds import upper_bounds
from wfopt._programs.roadmap.budget_rows import budget_rows
from wfopt._programs.roadmap.model import Record
from wfopt._programs.roadmap.naming import bound_limit, budget_limit, over_runs_of_years, yearly_limit
from wfopt._programs.roadmap.parts import Part
from wfopt._solver.audit import FEASIBLE
from wfopt._solver.bounds import edited_bound
from wfopt._solver.problem import Limit, Problem, latin_hypercube
from wfopt._yearly.baseline import refilling
from wfopt._yearly.plan import YearlyPlan

_TIE_SOLVES_TIMES_VARIABLES = 12_000  # the work that may go into the prices of limits that bind together
_TRACES = (1e-7, 1e-8, 1e-9, 1e-10)  # shares of a variable's natural size that may be nothing but residue
_LEAST_SHARE = 0.2  # of permanent staff, and of arrivals from within, in a start


class RoadmapProblem(Problem):
    """A Pyomo model with one or more blocks from `build_roadmap`."""

    # A roadmap has many more rows than a steady model and seldom a certificate, so it makes do with fewer solves.
    prices_last_resorts = False
    seeks_smallest_conflict = False
    names_added_variables = True
    takes_shortcuts = True
    first_start: Array | None = None  # in place of business as usual

    def __init__(self, model: Any) -> None:
        records: dict[str, Record] = records_in(model, ROADMAP_RECORD)
        self._require_own_kind(records)
        _require_same_years(records)
        sizes = [record.layout.natural_sizes() for record in records.values()]
        variables = [variable for record in records.values() for variable in record.layout.vector_of(record.variables)]
        super().__init__(model, variables, np.concatenate(sizes))
        row_of = {id(constraint): row for row, constraint in enumerate(self.constraints)}
        edges = np.cumsum([0, *map(len, sizes)]).tolist()
        self.parts = [
            Part(name if len(records) > 1 and not record.horizon.shared else None, record, slice(start, stop), row_of)
            for (name, record), (start, stop) in zip(records.items(), pairwise(edges), strict=True)
        ]
        for part in self.parts:
            for rows in part.rows.values():
                self.is_own_row[rows[rows != GONE]] = True
        self.is_budget = budget_rows(self, self.parts)
        lower, upper = np.hstack([part.record.layout.bounds() for part in self.parts])
        self._edited_bounds = (self.program.lower[: len(lower)] != lower) | (self.program.upper[: len(upper)] != upper)
        # These are the upper bounds as wide as the rules can give way. A bound that the user set never does.
        self.widest_upper = self.program.upper.copy()
        self.widest_upper[: len(upper)][~self._edited_bounds] = self.bounds_as_built()[1][~self._edited_bounds]

    def _require_own_kind(self, records: Mapping[str, Record]) -> None:
        if not records or any(record.horizon.shared for record in records.values()):
            raise InputError(
                "roadmap takes an Organization (see wfopt.load), or a Pyomo model from wfopt.build_roadmap. "
                "A model from wfopt.build_model goes to wfopt.solve, and one from wfopt.build_hedge to wfopt.hedge."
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
        return sum(part.discounted_cost(part.plan(x)) for part in self.parts)

    @cached_property
    def edited_expressions(self) -> list[str]:
        """The names of the blocks' expressions and objectives that the user has changed."""
        return [name for part in self.parts for name in part.record.expressions.edited()]

    @property
    def minimises_cost(self) -> bool:
        """Whether the objective is still the one that was built: the cost and the steadiness term."""
        [part, *others] = self.parts
        return self.sense > 0 and self.objective is part.record.objective and not (others or self.edited_expressions)

    def starts(self, count: int, seed: int) -> list[Array]:
        """Start from business as usual, then from plans that aim for other mixes and promote fewer from within."""
        edges = np.cumsum([2 * len(part.horizon.levels) for part in self.parts])
        points = []
        for number, draw in enumerate(latin_hypercube(count, self.program.size + edges[-1], seed)):
            *targets, others = np.split(draw, edges)
            plans = [part.baseline for part in self.parts]
            if number:
                shares = [_LEAST_SHARE + (1 - _LEAST_SHARE) * own.reshape(2, -1) for own in targets]
                plans = [
                    refilling(part.horizon, part.record.limits, permanent_share, from_within)
                    for part, (permanent_share, from_within) in zip(self.parts, shares, strict=True)
                ]
            points.append(self.point(plans, self.spread(others)))
        return points if self.first_start is None else [self.first_start, *points[1:]]

    def admits(self, x: Array) -> bool:
        """Whether a point that was worked out, not solved for, meets every bound and constraint."""
        within = np.clip(x, self.program.lower, self.program.upper)
        return not self._outside_bounds(x).any() and self.audit.is_feasible(within)

    def broken_at(self, x: Array) -> list[Limit]:
        """List the limits that a point breaks, with the values that the user fixed and the bounds that they set."""
        limits = {limit.name: limit for limit in self.limits(x, self.audit.broken_rows(x))}
        edits = np.flatnonzero(self._outside_bounds(x)[: len(self.declared_sizes)] & self._edited_bounds)
        return [*self.abridged(list(limits.values())), *(edited_bound(self, self.variables[at]) for at in edits)]

    def _outside_bounds(self, x: Array) -> Array:
        return self.program.breaches(x)[1] > FEASIBLE * self.sizes

    def rows_that_force(self) -> Array:
        """Mark the rows for whose sake a rule may give way. None gives way to save money."""
        return ~self.is_budget

    def likely_feasible(self) -> Array:
        return self.baseline_point(np.zeros(self.program.size))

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
                    yield yearly_limit(part.horizon.forecast, part.name, family, at, int(rows[at]))
            for year, row in part.budget_rows.items():
                if wanted[row]:
                    yield budget_limit(part.horizon.forecast, part.name, year, row)
        yield from super().limits(x, wanted)

    def bounds_as_built(self) -> tuple[Array, Array]:
        lower, upper = np.hstack([part.record.layout.bounds(given_way=True) for part in self.parts])
        return lower, upper

    def rules_in_bounds(self) -> dict[int, Limit]:
        """Name a missing price only to someone who edits the Pyomo model, and so may have asked for that choice."""
        is_edited = self._edited_bounds.any() or not self.is_own_row.all()
        rules = {}
        for part in self.parts:
            columns = part.columns_of._asdict()
            for rule in upper_bounds(part.horizon):
                if is_edited or not rule.lacks_a_price:
                    for year, level in np.argwhere(np.isfinite(rule.widest)).tolist():
                        limit = bound_limit(part.horizon.forecast, part.name, rule, year, level)
                        rules[int(columns[rule.variable][year, level])] = limit
        return rules

    def abridged(self, limits: list[Limit]) -> list[Limit]:
        return over_runs_of_years(limits)

    def priced_rows(self) -> Array:
        """Mark the limits of the years shown. Those of the look-ahead get no price."""
        priced = self.is_budget & self.is_own_row
        for part in self.parts:
            for family in part.record.limits.of(part.baseline):
                rows = part.rows[family.key]
                priced[rows[(rows != GONE) & (family.year < part.horizon.forecast.shown)]] = True
        return priced

    def solves_for_ties(self, status: str) -> int:
        """Allow a few solves even for a local optimum: a hiring freeze is always tied, and its price is much wanted."""
        return int(np.clip(_TIE_SOLVES_TIMES_VARIABLES // self.program.size, 2, 6))

    def added_limit(self, row: int, name: str) -> Limit:
        return Limit(row, name, {"constraint": name, "unit": None, "level": None, "year": None})


def _require_same_years(records: Mapping[str, Record]) -> None:
    """Refuse blocks whose figures cannot be added up in one result."""
    horizons = {
        (*record.horizon.forecast.years, record.horizon.forecast.shown, record.horizon.discount_rate)
        for record in records.values()
    }
    if len(horizons) > 1:
        raise InputError(
            f"The blocks {', '.join(records)} differ in first_year, years, lookahead or discount_rate, so their "
            "roadmaps cannot be added up. Build them with the same."
        )
