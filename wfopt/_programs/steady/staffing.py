"""Staffing tells the solver what it needs to know about the steady-state program."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._organization.levels import COMPANY_WIDE, Levels
from wfopt._organization.plan import BY_LEVEL, Plan
from wfopt._programs.blocks import GONE, STEADY_RECORD, records_in
from wfopt._programs.limits import LimitState, destination, staffing_limit, unit_in_block
from wfopt._programs.steady.model import Record, upper_bounds
from wfopt._programs.steady.parts import locate
from wfopt._programs.steady.residue import without_residue
from wfopt._programs.steady.starts import all_permanent_point, starting_point
from wfopt._programs.steady.vectors import vector_of
from wfopt._solver.pivots import Pivots
from wfopt._solver.problem import Limit, Problem, Structure, latin_hypercube
from wfopt._steady_state.cost import level_costs
from wfopt._steady_state.flows import Flows, arrivals_needed, moves_for, promotion_capacity, survival
from wfopt._steady_state.limits import limit_families

_LEVELS_PER_GROUP = 3  # This many neighbouring levels form one group of columns in `Structure`.


class Staffing(Problem):
    """This problem is a Pyomo model with one or more blocks from `build_model`."""

    def __init__(self, model: Any) -> None:
        records: dict[str, Record] = records_in(model, STEADY_RECORD)
        if not records:
            raise InputError(
                "solve takes an Organization (see wfopt.load), or a Pyomo model from wfopt.build_model. "
                "A model from wfopt.build_roadmap goes to wfopt.roadmap."
            )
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
        draws = latin_hypercube(count, self.program.size, seed)
        return [starting_point(self.program, self.parts, draw, self.spread(draw)) for draw in draws]

    def likely_feasible(self) -> Array:
        return all_permanent_point(self.parts, np.zeros(self.program.size))

    def without_residue(self, x: Array, is_harmless: Callable[[Array], bool]) -> Array:
        return without_residue(self, self.parts, x, is_harmless)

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
