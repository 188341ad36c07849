"""Chooses units in which IPOPT and HiGHS see numbers near 1. All are powers of two, which scale without rounding."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array, sums
from wfopt._solver.presolve import implied_ranges
from wfopt._solver.program import OBJECTIVE, Program

# Sizes pass from variable to variable through their rows at most this many times.
_MOST_PASSES = 100
# A variable keeps its size as its unit until that is this many times what could matter.
_TOLERATED = 1e3
# Units differ if one of them is this many times larger or smaller.
_NOTABLE_CHANGE = 50
# A range up to this wide gives a variable's size. A wider one may only mean "large".
_WIDEST_TELLING_RANGE = 1e4
# Before there is a solution, slopes are taken with each variable at this share of its size.
_TYPICAL_SHARE = 0.4


class Units(NamedTuple):
    """Units say what counts as 1 for each variable, each row and the objective."""

    columns: Array
    rows: Array
    objective: float

    def differ_from(self, other: Units) -> bool:
        ratios = np.hstack(self) / np.hstack(other)
        return bool(np.maximum(ratios, 1 / ratios).max() > _NOTABLE_CHANGE)


class Scaled:
    """Holds a program in `units`, and converts points and multipliers to and from them."""

    def __init__(self, original: Program, units: Units) -> None:
        self.units = units
        self.program = replace(
            original,
            lower=original.lower / units.columns,
            upper=original.upper / units.columns,
            row_lower=original.row_lower / units.rows,
            row_upper=original.row_upper / units.rows,
            row_constants=original.row_constants / units.rows,
            coefficient=original.coefficient * units.columns[original.column] / units.rows[original.row],
            linear_cost=original.linear_cost * units.columns / units.objective,
            offset=original.offset / units.objective,
            terms=original.terms.in_units_of(units.columns),
            term_weight=original.term_weight / np.append(units.rows, units.objective)[original.term_row],
        )

    def forward(self, x: Array) -> Array:
        return x / self.units.columns

    def solution(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """Convert a point and its multipliers into these units. This is the inverse of `back`."""
        return self.forward(x), multipliers * self.units.rows / self.units.objective

    def back(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        return x * self.units.columns, multipliers * self.units.objective / self.units.rows


def estimate_sizes(program: Program, declared: Array, values: Array) -> Array:
    """Return the `declared` sizes of the first variables, followed by an estimate for each of the others.

    A variable is as large as it must be to balance the sized terms of its rows. One that shares no row with a
    sized variable goes by its range, its value, its rows' bounds or its cost, and passes that size on.
    """
    sizes = np.concatenate([declared, np.full(program.size - len(declared), np.nan)])
    if len(declared) == program.size:
        return sizes
    lower, upper = implied_ranges(program)
    least, most = np.abs(np.clip(0.0, lower, upper)), np.maximum(np.abs(lower), np.abs(upper))

    def adopt(estimates: Array) -> bool:
        new = np.isnan(sizes) & (estimates > 0) & np.isfinite(estimates)
        sizes[new] = np.where(most > 0, np.clip(estimates, least, most), estimates)[new]
        return bool(new.any())

    own_hint = np.where(most <= _WIDEST_TELLING_RANGE, most, np.maximum(np.abs(values), least))
    for _ in range(_MOST_PASSES):
        unsized = np.isnan(sizes)
        if not unsized.any():
            return sizes
        with np.errstate(divide="ignore", invalid="ignore"):
            best_first = (
                _to_balance(program, _largest_terms(program, sizes)[:OBJECTIVE]),
                own_hint,
                _to_balance(program, _bound_sizes(program)),
                _typical_cost(program, sizes) / np.abs(program.linear_cost),
                np.arange(program.size) == unsized.argmax(),
            )
        for estimates in best_first:
            if adopt(estimates):
                break
    adopt(own_hint)
    adopt(np.ones(program.size))
    return sizes


def first_units(program: Program, sizes: Array) -> Units:
    """Choose units before any solve, in which each row's largest term and the objective's mean term are 1."""
    columns = _power_of_two(sizes)
    return _units_for(program, columns, _TYPICAL_SHARE * columns, _typical_cost(program, columns))


def units_at(program: Program, sizes: Array, x: Array, multipliers: Array, loose_rows: Array) -> Units:
    """Choose units that suit a first solution.

    The objective is measured by the terms that it really has. A variable that is priced out, or that would swamp
    one of the `loose_rows`, is measured by how much of it could matter.
    """
    terms = np.concatenate([program.linear_cost * x, program.cost_weight * program.terms.at(x)[0]])
    count = np.count_nonzero(program.linear_cost) + np.count_nonzero(program.cost_weight)
    objective = np.abs(terms).sum() / max(count, 1) or _typical_cost(program, sizes) or 1.0

    slopes = np.abs(program.jacobian(x))
    row, column = program.jacobian_row, program.jacobian_column
    row_terms = sums(row, slopes * np.abs(x[column]), program.row_count)
    price = np.maximum(np.abs(program.gradient(x)), np.abs(program.reduced_cost(x, multipliers)))
    with np.errstate(divide="ignore", invalid="ignore"):
        matters = objective / price
        swamping = loose_rows[row] & (row_terms[row] > 0)
        np.fmin.at(matters, column[swamping], ((row_terms + _bound_sizes(program))[row] / slopes)[swamping])
    columns = np.where(_TOLERATED * matters < sizes, matters, sizes)
    return _units_for(program, _power_of_two(np.maximum(columns, np.abs(x))), x, objective)


def _units_for(program: Program, columns: Array, at: Array, objective: float) -> Units:
    """Complete the variables' units with one for each row, taken from its largest term or else its constants."""
    largest = _largest_terms(program, columns, at)[:OBJECTIVE]
    rows = np.where(largest > 0, largest, np.maximum(program.row_constants, _bound_sizes(program)))
    return Units(columns, _power_of_two(rows), float(_power_of_two(np.array(objective))))


def _terms_at_size(program: Program, sizes: Array, at: Array | None = None) -> tuple[Array, Array]:
    """Return each term's row and magnitude, by its slope `at` some point. Unsized variables count as nothing."""
    sizes = np.nan_to_num(sizes) * (program.upper > program.lower)
    terms, costed = program.terms, np.flatnonzero(program.linear_cost)
    inside = np.clip(_TYPICAL_SHARE * sizes if at is None else at, program.lower, program.upper)
    with np.errstate(all="ignore"):
        slopes = np.nan_to_num(program.term_weight[terms.gradient_term] * terms.at(inside)[1], posinf=0, neginf=0)
    row = np.concatenate([program.row, np.full(len(costed), OBJECTIVE), program.term_row[terms.gradient_term]])
    column = np.concatenate([program.column, costed, terms.gradient_column])
    return row, np.abs(np.concatenate([program.coefficient, program.linear_cost[costed], slopes])) * sizes[column]


def _largest_terms(program: Program, sizes: Array, at: Array | None = None) -> Array:
    largest = np.zeros(program.row_count + 1)
    np.maximum.at(largest, *_terms_at_size(program, sizes, at))
    return largest


def _typical_cost(program: Program, sizes: Array) -> float:
    """Compute the mean magnitude of the objective's terms, with each variable at its size."""
    row, magnitude = _terms_at_size(program, sizes)
    costs = magnitude[row == OBJECTIVE]
    return float(costs.sum() / max(np.count_nonzero(costs), 1))


def _bound_sizes(program: Program) -> Array:
    """Return the size of each row's bound that is nearest to zero."""
    nearest = np.minimum(np.abs(program.row_lower), np.abs(program.row_upper))
    return np.where(np.isfinite(nearest), nearest, 0.0)


def _to_balance(program: Program, row_sizes: Array) -> Array:
    """Estimate each variable's size as the geometric mean of the values that would match its rows.

    A variable that is in an equality goes by its equalities alone.
    """
    row, column = program.row, program.column
    usable, is_equality = row_sizes[row] > 0, (program.row_lower == program.row_upper)[row]
    usable &= is_equality | (sums(column, usable & is_equality, program.size) == 0)[column]
    logs = np.log(row_sizes[row[usable]] / np.abs(program.coefficient[usable]))
    with np.errstate(invalid="ignore"):
        return np.exp(sums(column[usable], logs, program.size) / np.bincount(column[usable], minlength=program.size))


def _power_of_two(sizes: Array) -> Array:
    return np.exp2(np.round(np.log2(np.where((sizes > 0) & np.isfinite(sizes), sizes, 1.0))))
