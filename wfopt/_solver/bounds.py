"""Turns variables' bounds and fixed values into limits, so that a conflict can name them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._solver.problem import Limit, Problem
from wfopt._solver.program import Program
from wfopt._solver.reading import read_model


def edited_bound(problem: Problem, variable: Any) -> Limit:
    """Describe a variable that the user has fixed, or given a narrower bound."""
    limit = problem.added_limit(0, variable.name)
    if variable.fixed:
        return limit._replace(name=f"fixed {variable.name}", value=variable.value, instead=f"unfix {variable.name}")
    name = f"the bounds of {variable.name}"
    return limit._replace(name=f"{name}, ({variable.lb}, {variable.ub})", instead=f"widen {name}")


class BoundsAsLimits(Problem):
    """Restates a problem with a row in place of each bound that is worth naming.

    Those are the values of fixed variables, the bounds that the user narrowed, and the program's own rules.
    """

    def __init__(self, original: Problem) -> None:
        self._original, self.seeks_smallest_conflict = original, original.seeks_smallest_conflict
        program, self.variables = _with_fixed_variables(original)
        added_values = program.lower[original.program.size :]
        self.sizes = np.concatenate([original.sizes, np.maximum(np.abs(added_values), 1)])
        self.declared_sizes = original.declared_sizes

        lower, upper = _before_edits(original, program, self.variables)
        edited = np.flatnonzero((program.lower > lower) | (program.upper < upper)).tolist()
        rules = {
            column: rule
            for column, rule in original.rules_in_bounds().items()
            if program.upper[column] <= upper[column]
        }
        by_column = rules | {column: edited_bound(original, self.variables[column]) for column in edited}
        upper[list(rules)] = np.inf
        columns = np.array(list(by_column), dtype=int)
        self.named = [limit._replace(row=row) for row, limit in enumerate(by_column.values(), program.row_count)]
        self.program = with_rows_for_bounds(program, columns, lower, upper)
        self.constraints = [*original.constraints, *(self.variables[column] for column in by_column)]
        self.is_own_row = np.append(original.is_own_row, np.ones(len(columns), dtype=bool))

    def extended(self, x: Array) -> Array:
        """Add the values of the user's fixed variables to a point of the original problem."""
        return np.append(x, [variable.value for variable in self.variables[len(x) :]])

    def limits(self, x: Array, wanted: Array) -> Iterator[Limit]:
        program = self._original.program
        yield from self._original.limits(x[: program.size], wanted[: program.row_count])
        yield from (limit for limit in self.named if wanted[limit.row])

    def abridged(self, limits: list[Limit]) -> list[Limit]:
        return self._original.abridged(limits)

    def describe_nearest(self, x: Array) -> list[str]:
        return self._original.describe_nearest(x[: self._original.program.size])


def _with_fixed_variables(problem: Problem) -> tuple[Program, list[Any]]:
    """Read the model again with a column for each fixed variable, where the first reading had only its value."""
    candidates = problem.model.component_data_objects(pyo.Var) if problem.names_added_variables else problem.variables
    fixed = [variable for variable in candidates if variable.fixed and variable.value is not None]
    if not fixed:
        return problem.program, problem.variables
    known = set(map(id, problem.variables))
    variables = [*problem.variables, *(variable for variable in fixed if id(variable) not in known)]
    try:
        program = read_model(problem.model, variables, problem.convex_terms, fixed_as_columns=True).program
    except InputError:  # a fixed variable may stand inside abs(), where only a number can
        return problem.program, problem.variables
    # The problem's own bounds may have been widened since the model was read, and some of its rows lifted.
    program = program.only(np.isfinite(problem.program.row_lower) | np.isfinite(problem.program.row_upper))
    return replace(program, upper=np.append(problem.program.upper, program.upper[problem.program.size :])), variables


def _before_edits(problem: Problem, program: Program, variables: list[Any]) -> tuple[Array, Array]:
    """Give each variable's bounds as they would be if the user had fixed and narrowed nothing."""
    lower, upper = program.lower.copy(), program.upper.copy()
    own = len(problem.declared_sizes)
    lower[:own], upper[:own] = problem.bounds_as_built()
    for column, variable in enumerate(variables[own:], own):
        if variable.fixed:
            lower[column] = -np.inf if variable.lb is None else variable.lb
            upper[column] = np.inf if variable.ub is None else variable.ub
    return lower, upper


def with_rows_for_bounds(program: Program, columns: Array, lower: Array, upper: Array) -> Program:
    """Widen the bounds to `lower` and `upper`, and keep the narrower ones of `columns` as further rows."""
    return replace(
        program,
        lower=np.minimum(lower, program.lower),
        upper=np.maximum(upper, program.upper),
        row_lower=np.append(program.row_lower, np.where(program.lower > lower, program.lower, -np.inf)[columns]),
        row_upper=np.append(program.row_upper, np.where(program.upper < upper, program.upper, np.inf)[columns]),
        row_constants=np.append(program.row_constants, np.zeros(len(columns))),
        row=np.append(program.row, program.row_count + np.arange(len(columns))),
        column=np.append(program.column, columns),
        coefficient=np.append(program.coefficient, np.ones(len(columns))),
    )
