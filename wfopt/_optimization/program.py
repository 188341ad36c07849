"""A Pyomo model as scaled arrays: minimise f(x) with bounds on x and on the rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from wfopt._errors import InputError
from wfopt._optimization.derivatives import NonlinearTerms
from wfopt._optimization.expressions import ExpressionReader, Unsupported
from wfopt._organization.levels import Array

_PASSIVE = (pyo.Block, pyo.Var, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.Suffix)
_HARMLESS_NAMES = ("BuildAction", "BuildCheck", "ExternalFunction", "Port")


class Program:
    """`variables` come first among the columns, in units of `scale`; the model's other variables follow.

    Linear coefficients are constant triplets (`row`, `column`, `coefficient`) and are never differentiated.
    A multiplier is positive where a row's upper bound holds the solution back, negative for its lower bound.
    """

    def __init__(self, model: Any, variables: Sequence[Any], scale: Array, convex_terms: Sequence[Any]) -> None:
        reader = ExpressionReader(variables, convex_terms)
        with PauseGC():
            _refuse_other_components(model)
            self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
            self.pyomo_objective = _only_objective(model)
            row_bounds, offset = self._read(reader)
            self.variables = reader.variables
            bounds = _bounds(self.variables)
        self.size, self.row_count = len(self.variables), len(self.constraints)

        scale = np.concatenate([scale, _natural_size(self.variables[len(scale) :], bounds[len(scale) :])])
        self.scale = np.exp2(np.round(np.log2(scale)))  # powers of two scale without rounding
        self.lower, self.upper = bounds.T / self.scale
        self.terms = NonlinearTerms(reader.terms, self.scale)
        self._in_objective = self.terms.row == self.row_count
        self.is_linear = np.bincount(self.terms.row, minlength=self.row_count + 1)[:-1] == 0

        row, column, coefficient = _merged(reader, self.size)
        coefficient *= self.scale[column]
        in_rows = row < self.row_count
        self.row, self.column = row[in_rows], column[in_rows]
        self.linear_cost = np.bincount(column[~in_rows], coefficient[~in_rows], self.size).astype(float)
        self._offset = offset

        sizes = self._row_sizes(row, column, coefficient)
        sizes[-1] *= 1 if self.pyomo_objective.is_minimizing() else -1
        self.row_scale, self.objective_scale = sizes[:-1], float(sizes[-1])
        self.coefficient = coefficient[in_rows] / self.row_scale[self.row]
        self.row_lower, self.row_upper = row_bounds.T / self.row_scale
        self.linear_cost /= self.objective_scale
        self._offset /= self.objective_scale
        self._weight = self.terms.weight / sizes[self.terms.row]
        self._cost_weight = self._weight * self._in_objective
        self.use_terms(self.terms)

    def use_terms(self, terms: NonlinearTerms) -> None:
        """Lay out the gradient and Jacobian for these terms and the linear triplets."""
        self.terms = terms
        self._gradient_weight = self._cost_weight[terms.gradient_term]
        self._curved_entries = np.flatnonzero(~self._in_objective[self.terms.gradient_term])
        curved_terms = self.terms.gradient_term[self._curved_entries]
        self.jacobian_row = np.concatenate([self.row, self.terms.row[curved_terms]])
        self.jacobian_column = np.concatenate([self.column, self.terms.gradient_column[self._curved_entries]])

    @property
    def is_convex(self) -> bool:
        """Whether all that is nonlinear is our own wage bill, minimised, over its own domain."""
        minimised = self.terms.known_convex & (self._cost_weight > 0)
        return bool(minimised.all() and (self.lower[self.terms.gradient_column] >= 0).all())

    def objective(self, x: Array) -> float:
        return float(self._offset + (self.linear_cost * x).sum() + (self._cost_weight * self.terms.at(x)[0]).sum())

    def gradient(self, x: Array) -> Array:
        entries = self._gradient_weight * self.terms.at(x)[1]
        return self.linear_cost + np.bincount(self.terms.gradient_column, entries, self.size)

    def rows(self, x: Array) -> Array:
        values = np.bincount(self.row, self.coefficient * x[self.column], self.row_count)
        if not len(self._curved_entries):
            return values
        return values + np.bincount(self.terms.row, self._weight * self.terms.at(x)[0], self.row_count + 1)[:-1]

    def jacobian(self, x: Array) -> Array:
        if not len(self._curved_entries):
            return self.coefficient
        entries = self._weight[self.terms.gradient_term] * self.terms.at(x)[1]
        return np.concatenate([self.coefficient, entries[self._curved_entries]])

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        """Entries of the Lagrangian's lower Hessian; those in the same place add up."""
        factors = self._weight * np.append(multipliers, objective_factor)[self.terms.row]
        return factors[self.terms.hessian_term] * self.terms.at(x)[2]

    def reduced_cost(self, x: Array, multipliers: Array) -> Array:
        pull = self.jacobian(x) * multipliers[self.jacobian_row]
        return self.gradient(x) + np.bincount(self.jacobian_column, pull, self.size)

    def breaches(self, x: Array) -> tuple[Array, Array]:
        """How far each scaled row, and each variable, lies outside its bounds; negative inside them."""
        rows = self.rows(x)
        return np.maximum(self.row_lower - rows, rows - self.row_upper), np.maximum(self.lower - x, x - self.upper)

    def violation(self, x: Array) -> float:
        """The worst breach; NaN where the model cannot be evaluated."""
        return float(np.concatenate(self.breaches(x)).max())

    def current_point(self) -> Array:
        """The values that the model's variables hold, within bounds."""
        values = np.array([variable.value for variable in self.variables], dtype=float) / self.scale
        return np.clip(np.nan_to_num(values), self.lower, self.upper)

    def _read(self, reader: ExpressionReader) -> tuple[Array, float]:
        bounds, constants = [], []
        component = self.pyomo_objective
        try:
            offset = reader.read(component.expr, len(self.constraints))
            for row, component in enumerate(self.constraints):
                lower, body, upper = component.to_bounded_expression(evaluate_bounds=True)
                bounds.append((-np.inf if lower is None else lower, np.inf if upper is None else upper))
                constants.append(reader.read(body, row))
        except Unsupported as reason:
            raise InputError(f"'{component.name}' {reason}.") from None
        except (ValueError, ZeroDivisionError) as reason:
            raise InputError(f"'{component.name}' cannot be read: {reason}") from None
        return np.array(bounds, dtype=float).reshape(-1, 2) - np.array(constants)[:, None], offset

    def _row_sizes(self, row: Array, column: Array, coefficient: Array) -> Array:
        """Divisors that bring each row's largest coefficient, and the objective's typical one, to 1."""
        terms = self.terms
        inside = np.clip(np.full(self.size, 0.4), self.lower, self.upper)
        slopes = np.nan_to_num(terms.weight[terms.gradient_term] * terms.at(inside)[1], posinf=0, neginf=0)
        broken = np.concatenate([row[~np.isfinite(coefficient)], terms.row[~np.isfinite(terms.weight)]])
        if len(broken):
            name = [*self.constraints, self.pyomo_objective][broken[0]].name
            raise InputError(f"'{name}' has a coefficient that is NaN or infinite. Check its data.")
        row = np.concatenate([row, terms.row[terms.gradient_term]])
        column = np.concatenate([column, terms.gradient_column])
        magnitude = np.abs(np.concatenate([coefficient, slopes])) * (self.upper > self.lower)[column]
        sizes = np.zeros(self.row_count + 1)
        np.maximum.at(sizes, row, magnitude)
        costs = magnitude[row == self.row_count]
        sizes[-1] = costs.sum() / max(np.count_nonzero(costs), 1)
        return np.where(sizes > 0, sizes, 1.0)


def _merged(reader: ExpressionReader, width: int) -> tuple[Array, Array, Array]:
    """Triplets in row order, one per place, without zeros."""
    places = np.array(reader.rows, dtype=np.int64) * width + np.array(reader.columns, dtype=np.int64)
    places, slot = np.unique(places, return_inverse=True)
    coefficient = np.bincount(slot, reader.coefficients, len(places)).astype(float)
    kept = coefficient != 0
    return *np.divmod(places[kept], width), coefficient[kept]


def _bounds(variables: Sequence[Any]) -> Array:
    continuous = (id(pyo.NonNegativeReals), id(pyo.UnitInterval))  # asking each variable is slow
    if discrete := [
        variable.name
        for variable in variables
        if id(variable.domain) not in continuous and not variable.fixed and not variable.is_continuous()
    ]:
        raise InputError(
            f"Variable '{discrete[0]}' is integer or binary, and IPOPT solves continuous models only. "
            "Fix or relax it, or hand the model to a mixed-integer solver such as SCIP."
        )
    pairs = np.array([(v.value, v.value) if v.fixed else v.bounds for v in variables], dtype=float)
    return np.where(np.isnan(pairs), [-np.inf, np.inf], pairs)


def _natural_size(variables: Sequence[Any], bounds: Array) -> Array:
    """Units for a user's variables: their bounds unless those only say "large", else their given value."""
    reach = np.abs(bounds).max(axis=1, initial=0)
    given = np.abs(np.array([variable.value or 1.0 for variable in variables], dtype=float))
    return np.where((reach > 0) & (reach <= 1e4), reach, np.maximum(given, 1.0))


def _only_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise InputError("The model has no active objective. Add one, such as pyo.Objective(expr=block.cost).")
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives)
        raise InputError(f"The model has several active objectives ({names}). Deactivate all but one.")
    return objectives[0]


def _refuse_other_components(model: Any) -> None:
    """Solving without a disjunction or an SOS would answer another question than the user's."""
    for kind in model.collect_ctypes(active=True):
        if kind not in (*_PASSIVE, pyo.Constraint, pyo.Objective) and kind.__name__ not in _HARMLESS_NAMES:
            raise InputError(
                f"The model has an active {kind.__name__}, which IPOPT cannot take. "
                "Transform it into smooth constraints, or use another solver."
            )
