"""Tells the solver what it needs to know about the steady program: its rows, its starts and its residue."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import Place, refusal
from wfopt._model.blocks import GONE, STEADY_RECORD, records_in
from wfopt._model.levels import BY_LEVEL, COMPANY_WIDE, Levels, Plan
from wfopt._model.limit_names import LimitState, destination, staffing_limit, unit_in_block
from wfopt._model.limits import PATH_LIMITS
from wfopt._model.organization import Organization
from wfopt._solver.chain import Pivots
from wfopt._solver.problem import Limit, Problem, Structure, latin_hypercube
from wfopt._steady.cost import level_costs
from wfopt._steady.flows import (
    TOLERANCE,
    Flows,
    all_permanent_plan,
    arrivals_needed,
    breaches,
    complete_plan,
    limit_families,
    moves_for,
    promotion_capacity,
    survival,
)
from wfopt._steady.program import Record, exact_cost, plan_from, upper_bounds, vector_of

_LEAST_KEPT = 0.05  # A start keeps this share of its distance from the all-permanent plan, so that starts differ.

# A value below this share of its natural size counts as residue. They are tried in turn, the most thorough first.
_THRESHOLDS = np.array([1e-5, 1e-6, 1e-7, 1e-8, 1e-10, 1e-12])
_TINY = 1e-300

_LEVELS_PER_GROUP = 3  # This many neighbouring levels form one group of columns in `Structure`.


class Part(NamedTuple):
    """A part is one staffing block. Its `levels` have only the limits that the user left standing."""

    name: str
    organization: Organization
    levels: Levels
    columns: slice
    rows: dict[str, Array]  # by key, and level or path; GONE where absent, switched off or rewritten

    def plan(self, x: Array) -> Plan:
        return plan_from(self.levels, x[self.columns])


class Staffing(Problem):
    """This problem is a Pyomo model with one or more blocks from `build_model`."""

    def __init__(self, model: Any) -> None:
        records: dict[str, Record] = records_in(model, STEADY_RECORD)
        if not records:
            raise refusal(
                "wrong_type",
                "solve takes an Organization (see wfopt.load), or a Pyomo model from wfopt.build_model.",
                "A model from wfopt.build_roadmap goes to wfopt.roadmap.",
                Place(column="problem"),
            )
        with exact_cost(records.values()):
            super().__init__(
                model,
                [variable for record in records.values() for variable in vector_of(record.levels, record.variables)],
                np.concatenate([vector_of(record.levels, natural_sizes(record.levels)) for record in records.values()]),
                [term for record in records.values() for term in record.convex_terms],
            )
        self._costs = [record.cost for record in records.values()]
        self.parts = locate(records, self.constraints)
        for part in self.parts:
            for family in part.rows.values():
                self.is_own_row[family[family != GONE]] = True

    def plans(self, x: Array) -> list[Plan]:
        return [part.plan(x) for part in self.parts]

    def starts(self, count: int, seed: int) -> list[Array]:
        """Draw starting points that are steady states."""
        points = [
            self._with_plans([_starting_plan(part.levels, part.plan(draw)) for part in self.parts], self.spread(draw))
            for draw in latin_hypercube(count, self.program.size, seed)
        ]
        return list(map(self._within_company_limits, points)) if self.program.is_convex else points

    def likely_feasible(self) -> Array:
        return self._all_permanent(np.zeros(self.program.size))

    def without_residue(self, x: Array, is_harmless: Callable[[Array], bool]) -> Array:
        """Turn residue, such as 1e-11 of a person, into exact zeros, as thoroughly as is harmless.

        Size alone does not make residue: where cleaning breaks a constraint, that unit is cleaned more gently.
        """
        program = self.program
        unit_of = _unit_of_columns(self.parts, len(x))
        gentleness = np.zeros(unit_of.max() + 1, dtype=int)
        while gentleness.min() < len(_THRESHOLDS):
            thresholds = _THRESHOLDS.take(gentleness, mode="clip")[unit_of]
            cleaned = [
                _cleaned(part.levels, part.plan(x), part.plan(self.sizes), part.plan(thresholds).ready)
                for part in self.parts
            ]
            given_up = (gentleness >= len(_THRESHOLDS))[unit_of]
            candidate = np.where(given_up, x, np.clip(self._with_plans(cleaned, x), program.lower, program.upper))
            harmed = self._harmed_columns(candidate) & ~given_up
            if not harmed.any() and is_harmless(candidate):
                return candidate
            if harmed.any():
                gentleness[unit_of[harmed]] += 1
            else:
                gentleness += 1
        return x

    def cost(self, x: Array) -> float:
        return sum(float(level_costs(Flows(part.levels, part.plan(x))).sum()) for part in self.parts)

    def describe_nearest(self, x: Array) -> list[str]:
        return [f"The plan that comes nearest costs {self.cost(x):,.9g}."]

    def added_limit(self, row: int, name: str) -> Limit:
        return Limit(row, name, {"constraint": name, "unit": None, "level": None})

    def limits(self, x: Array, wanted: Array) -> Iterator[Limit]:
        """Describe the limits in the `wanted` rows as they stand at `x`, and then the user's own constraints."""
        for part in self.parts:
            block = part.name if len(self.parts) > 1 else None
            for family in limit_families(Flows(part.levels, part.plan(x))):
                rows, actual, positions = part.rows[family.key][family.level], family.actual, family.at(part.levels)
                for at in np.flatnonzero(wanted[rows]):
                    position = positions[at]
                    if position == COMPANY_WIDE:
                        unit, level, posts = None, None, part.levels.headcount.sum()
                    else:
                        unit, level = part.levels.keys[position]
                        posts = part.levels.headcount[position]
                    state = LimitState(
                        limit=float(family.limit[at]),
                        actual=float(actual[at]),
                        base=float(family.base[at]),
                        posts=float(posts),
                    )
                    to = destination(block, part.levels, family.key, family.level[at])
                    yield staffing_limit(int(rows[at]), family.key, unit_in_block(block, unit), level, state, to)
        yield from super().limits(x, wanted)

    def bounds_as_built(self) -> tuple[Array, Array]:
        upper = np.concatenate([vector_of(part.levels, upper_bounds(part.levels)) for part in self.parts])
        return np.zeros(len(upper)), upper

    def minimises_cost(self) -> bool:
        """Say whether the objective is the staffing cost and nothing else."""
        objective = self.objective
        return len(self.parts) == 1 and objective.is_minimizing() and objective.expr is self._costs[0]

    def implied_rows(self) -> Array:
        """Mark the rows of p_min that IPOPT can do without: while ready_pool holds, they only repeat A ≥ 0."""
        implied = np.zeros(self.program.row_count, dtype=bool)
        for part, least in zip(self.parts, self.plans(self.program.lower), strict=True):
            rows = part.rows["p_min"]
            implied[rows[(rows != GONE) & (part.rows["ready_pool"] != GONE) & (least.ready >= 0)]] = True
        return implied

    def structure(self) -> Structure:
        """Pair rows with the variables that they bound, and group the columns of neighbouring levels.

        The row ready_pool bounds the permanent share, and the cap on the promotion rate bounds the ready pool.
        """
        program = self.program
        rows, columns, group = [], [], np.arange(program.size)
        for part, low, high in zip(self.parts, self.plans(program.lower), self.plans(program.upper), strict=True):
            column = part.plan(np.arange(program.size))
            for name in BY_LEVEL:
                group[getattr(column, name)] = part.columns.start + np.arange(len(part.levels)) // _LEVELS_PER_GROUP
            as_built = np.all([getattr(low, name) == 0 for name in BY_LEVEL], axis=0)
            as_built &= (high.permanent_share == 1) & np.isinf(high.ready)
            as_built &= part.rows["posts_filled"] != GONE
            for key, variable in (
                ("ready_pool", column.permanent_share),
                ("max_promotion_rate", column.ready),
            ):
                if key in part.rows:
                    usable = as_built & (part.rows[key] != GONE)
                    rows.append(part.rows[key][usable])
                    columns.append(variable[usable])
        # Groups suit a chain. Where paths join distant levels, they only add to the factors' fill.
        is_a_chain = not any(part.levels.paths.are_given for part in self.parts)
        return Structure(Pivots(np.concatenate(rows), np.concatenate(columns)), group if is_a_chain else None)

    def _with_plans(self, plans: Sequence[Plan], others: Array) -> Array:
        """Make the point that has these plans, and the user's own variables as in `others`."""
        own = np.concatenate([vector_of(part.levels, plan) for part, plan in zip(self.parts, plans, strict=True)])
        return np.concatenate([own, others[len(own) :]])

    def _all_permanent(self, others: Array) -> Array:
        return self._with_plans([all_permanent_plan(part.levels) for part in self.parts], others)

    def _within_company_limits(self, x: Array) -> Array:
        """Draw a point toward the all-permanent plan where that helps, because a broken dense row costs iterations."""
        rows = [part.rows[key][COMPANY_WIDE] for part in self.parts for key in part.levels.company_limits]
        if not rows:
            return x
        program, anchor = self.program, self._all_permanent(x)
        at_anchor = program.rows(anchor)[rows]
        room, needed = program.row_upper[rows] - at_anchor, program.rows(x)[rows] - at_anchor
        helps = (room > 0) & (needed > room)
        if not helps.any():
            return x
        kept = max(np.min(room[helps] / needed[helps], initial=1.0), _LEAST_KEPT)
        return anchor + kept * (x - anchor)

    def _harmed_columns(self, x: Array) -> Array:
        """Mark the columns that take part in a constraint or limit that `x` breaks."""
        program, broken = self.program, self.audit.broken_rows(x)
        harmed = np.zeros(program.size, dtype=bool)
        harmed[program.jacobian_column[broken[program.jacobian_row]]] = True
        for part in self.parts:
            for family, breach in breaches(Flows(part.levels, part.plan(x))):
                at = family.at(part.levels)[breach > TOLERANCE / 2]
                harmed[part.columns][slice(None) if COMPANY_WIDE in at else at] = True
        return harmed


def locate(records: Mapping[str, Record], constraints: Sequence[Any]) -> list[Part]:
    """Find each block's columns and rows. The blocks' variables are the program's first columns, block after block."""
    row_of = {id(constraint): row for row, constraint in enumerate(constraints)}
    parts, first = [], 0
    for name, record in records.items():
        rows = {
            key: rows_by_level(record.levels, key, at, built.rows(row_of)) for key, (at, built) in record.built.items()
        }
        columns = slice(first, first + len(vector_of(record.levels, record.variables)))
        first = columns.stop
        levels = _standing_limits(record.levels, rows)
        parts.append(Part(name=name, organization=record.organization, levels=levels, columns=columns, rows=rows))
    return parts


def natural_sizes(levels: Levels) -> Plan:
    """Give the most that each variable can be, so that IPOPT works with numbers near 1."""
    ones = np.ones(len(levels))
    capacity = promotion_capacity(levels, 1.0, levels.limits["max_promotion_rate"])
    # Each move may take all its target's arrivals, or all that its source can give.
    promotions = levels.moves.out_of(moves_for(levels, ones, ones, capacity=capacity))
    moves = np.minimum(promotions[levels.moves.source], arrivals_needed(levels, ones, promotions)[levels.moves.target])
    return Plan(
        permanent_share=ones,
        floater_share=ones,
        temporary_share=ones,
        promotions=np.where(levels.moves.has_way_out, promotions, 1.0),
        ready=levels.headcount * survival(levels),
        moves=moves,
    )


def rows_by_level(levels: Levels, key: str, at: Array, rows: Array) -> Array:
    """Lay a family's rows out by level, or by path if it limits paths, with GONE wherever it is not `at`."""
    laid_out = np.full(len(levels.paths if key in PATH_LIMITS else levels), GONE)
    laid_out[at] = rows
    return laid_out


def _standing_limits(levels: Levels, rows: dict[str, Array]) -> Levels:
    """Drop the limits whose constraints the user has switched off or rewritten."""

    def standing(limits: Mapping[str, Array]) -> dict[str, Array]:
        return {key: np.where(rows.get(key, GONE) != GONE, limit, np.nan) for key, limit in limits.items()}

    company = {key: limit for key, limit in levels.company_limits.items() if rows[key][COMPANY_WIDE] != GONE}
    paths = replace(levels.paths, limits=standing(levels.paths.limits))
    return replace(levels, limits=standing(levels.limits), company_limits=company, paths=paths)


def _starting_plan(levels: Levels, fractions: Plan) -> Plan:
    """Make a steady plan from three fractions per level, and one per move. It may break the user's limits."""
    floating, from_within = fractions.floater_share, fractions.temporary_share
    permanent = np.where(levels.has_temporary | levels.has_floaters, fractions.permanent_share, 1.0)
    floater = (1 - permanent) * np.where(levels.has_temporary, floating, 1.0) * levels.has_floaters
    capacity = from_within * promotion_capacity(levels, permanent, levels.limits["max_promotion_rate"])
    mix = levels.moves.shares_of_target(fractions.moves)
    moves = moves_for(levels, permanent, 1 / from_within, mix=mix, capacity=capacity)
    return complete_plan(levels, permanent, floater, 1 - permanent - floater, moves)


def _unit_of_columns(parts: Sequence[Part], size: int) -> Array:
    """Number each column's unit across all blocks. A move has its source's, and the user's variables one more."""
    units, first = [], 0
    for part in parts:
        number = first + part.levels.unit_number
        by_level = dict.fromkeys(BY_LEVEL, number)
        units.append(vector_of(part.levels, Plan(**by_level, moves=number[part.levels.moves.source])))
        first = number.max() + 1
    return np.concatenate([*units, np.full(size - parts[-1].columns.stop, first)])


def _cleaned(levels: Levels, plan: Plan, size: Plan, threshold: Array) -> Plan:
    """Set to zero the shares, moves and hires that are below `threshold` times their natural size."""
    shares = np.array([plan.permanent_share, plan.floater_share, plan.temporary_share])
    shares[shares < threshold] = 0
    largest = shares.argmax(axis=0), np.arange(len(levels))
    shares[largest] = 0
    shares[largest] = 1 - shares.sum(axis=0)
    permanent, floater, temporary = shares
    permanent = np.where(levels.is_trainee, plan.permanent_share * (plan.permanent_share >= threshold), permanent)

    # Where next to nobody is hired, promotions rise to fill every vacancy.
    flows = Flows(levels, plan)
    source, target = levels.moves.source, levels.moves.target
    cap = levels.paths.most_promoted(levels.paths.limits, levels.headcount * permanent)
    most = np.minimum(np.where((flows.external_hires < threshold * flows.arrivals)[target], np.inf, plan.moves), cap)
    most[(plan.moves < threshold[source] * size.moves) | (permanent[source] == 0)] = 0
    mix = levels.moves.shares_of_target(np.where(most > 0, np.maximum(plan.moves, _TINY), 0.0))
    moves = moves_for(levels, permanent, np.ones(len(levels)), mix=mix, most=most)
    return complete_plan(levels, permanent, floater, temporary, moves)
