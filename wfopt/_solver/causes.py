"""Names the row or variable that stands in the way of a verdict."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._solver.audit import Bound
from wfopt._solver.problem import Problem

_ADVICE = "If those are far from the model's other figures, choose nearer ones, or other units."
# A variable that reaches this multiple of its size has run off.
_RUNAWAY = 1e6


def cause_of_gap(problem: Problem, x: Array, bound: Bound) -> str:
    """Say which row or variable accounts for the largest part of the gap.

    The gap is a sum over rows of multiplier × slack, and over variables of slope × distance to an end of the range.
    """
    program, (lower, upper) = problem.program, problem.audit.ranges
    with np.errstate(all="ignore"):
        slope, error = problem.audit.slopes(x, bound.multipliers)
        distance = np.where(slope > 0, x - lower, upper - x)
        by_column = np.nan_to_num(np.abs(slope) * distance * (np.abs(slope) > error) + error * problem.sizes)
        by_row = np.nan_to_num(np.abs(bound.multipliers * program.breaches(x)[0]))
    if by_row.max(initial=0) > by_column.max():
        return f"The largest part of the gap is due to {_describe_row(problem, int(by_row.argmax()))}. {_ADVICE}"
    return f"The largest part of the gap is due to {_describe_variable(problem, int(by_column.argmax()))}. {_ADVICE}"


def cause_of_failure(problem: Problem, x: Array) -> str:
    """Say which row or variable most likely made IPOPT fail at x."""
    with np.errstate(all="ignore"):
        growth = np.nan_to_num(np.abs(x) / problem.sizes)
        breach = problem.program.breaches(x)[0] / problem.scaled.units.rows
        broken = problem.audit.broken_rows(x)
    if broken.any() and growth.max() < _RUNAWAY:
        worst = int(np.where(broken, np.nan_to_num(breach, nan=np.inf), -np.inf).argmax())
        return f"It was furthest from meeting {_describe_row(problem, worst)}. {_ADVICE}"
    if growth.max() >= _RUNAWAY:
        return f"It ran off along {_describe_variable(problem, int(growth.argmax()))}. Give that variable bounds."
    dearest = int(np.abs(problem.program.linear_cost * problem.sizes).argmax())
    return f"The objective's largest term is that of {_describe_variable(problem, dearest)}. {_ADVICE}"


def _describe_row(problem: Problem, row: int) -> str:
    coefficients = problem.program.coefficient[problem.program.row == row]
    return f"constraint '{problem.constraints[row].name}'{_coefficient_range(coefficients)}"


def _describe_variable(problem: Problem, column: int) -> str:
    program = problem.program
    coefficients = np.append(program.coefficient[program.column == column], program.linear_cost[column])
    return f"variable '{problem.variables[column].name}'{_coefficient_range(coefficients)}"


def _coefficient_range(coefficients: Array) -> str:
    sizes = np.abs(coefficients[coefficients != 0])
    return f", whose coefficients run from {sizes.min():.2g} to {sizes.max():.2g}" if len(sizes) > 1 else ""
