"""Reads a Pyomo model into a Program, in the model's own units."""

from __future__ import annotations

import math
from array import array
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from wfopt._core.arrays import Array, sums
from wfopt._core.issues import InputError, refusal
from wfopt._solver.derivatives import NonlinearTerms, TermGroup
from wfopt._solver.expressions import ExpressionReader, Shape, Terms, Unsupported, fixed_value
from wfopt._solver.program import OBJECTIVE, Program

# These kinds of component add no condition to a model. Those of the second list are known by name alone.
_PASSIVE = (pyo.Block, pyo.Var, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.Suffix)
_HARMLESS_NAMES = ("BuildAction", "BuildCheck", "ExternalFunction", "Port", "BooleanVar")
# These suffixes put variables into ordered sets. `ref` and `sosref` only give the order within a set.
_ORDERED_SET_SUFFIXES = ("sosno", "sos")


class Reading(NamedTuple):
    """Holds a program, and the Pyomo components behind its columns, rows and objective.

    `sense` is −1 if the objective is maximised, and otherwise 1. `integers` are the columns that must be whole.
    """

    program: Program
    variables: list[Any]
    constraints: list[Any]
    objective: Any
    sense: int
    integers: Array


def read_model(
    model: Any,
    variables: Sequence[Any],
    convex_terms: Sequence[Any],
    left_out: Collection[int] = (),
    *,
    fixed_as_columns: bool = False,
) -> Reading:
    """Read a model, or raise InputError if IPOPT cannot take it. `variables` come first among the columns."""
    reader = ExpressionReader(variables, convex_terms, fixed_as_columns)
    _refuse_other_components(model)
    constraints = [
        each for each in model.component_data_objects(pyo.Constraint, active=True) if id(each) not in left_out
    ]
    _refuse_hidden_conditions(model, constraints)
    objective = _only_objective(model)
    row_bounds, row_constants, offset = _read_rows(reader, constraints, objective)
    _refuse_foreign_variables(model, reader.variables[len(variables) :])
    bounds = _bounds(reader.variables)
    size, sense = len(bounds), 1 if objective.is_minimizing() else -1

    row, column, coefficient = _merged(reader, size)
    groups = reader.terms.values()
    term_row = np.array([row for terms in groups for row in terms.rows], dtype=int)
    term_weight = np.array([weight for terms in groups for weight in terms.weights], dtype=float)
    broken = np.concatenate([row[~np.isfinite(coefficient)], term_row[~np.isfinite(term_weight)]])
    if len(broken):
        name = [*constraints, objective][broken[0]].name
        raise refusal("bad_pyomo_value", f"'{name}' has a coefficient that is NaN or infinite.", "Check its data.")

    in_rows = row != OBJECTIVE
    program = Program(
        lower=bounds[:, 0].copy(),
        upper=bounds[:, 1].copy(),
        row_lower=row_bounds[:, 0].copy(),
        row_upper=row_bounds[:, 1].copy(),
        row_constants=row_constants,
        row=row[in_rows],
        column=column[in_rows],
        coefficient=coefficient[in_rows],
        linear_cost=sense * sums(column[~in_rows], coefficient[~in_rows], size),
        offset=sense * offset,
        terms=NonlinearTerms([_group(shape, terms) for shape, terms in reader.terms.items()], np.ones(size)),
        term_row=term_row,
        term_weight=np.where(term_row == OBJECTIVE, sense, 1) * term_weight,
        term_is_convex=np.array([known for terms in groups for known in terms.known_convex], dtype=bool),
    )
    return Reading(program, reader.variables, constraints, objective, sense, _integers(reader.variables))


def _read_rows(reader: ExpressionReader, constraints: list[Any], objective: Any) -> tuple[Array, Array, float]:
    """Read every row. Return the bounds less the constants, the constants' size, and the objective's constant."""
    rows = array("d")  # four figures for each
    component = objective
    try:
        offset = math.fsum(reader.read(objective.expr, OBJECTIVE))
        for row, component in enumerate(constraints):
            lower, body, upper = component.to_bounded_expression(evaluate_bounds=True)
            constants = reader.read(body, row)
            bounds = (-np.inf if lower is None else lower, np.inf if upper is None else upper)
            rows.extend((*bounds, math.fsum(constants), sum(map(abs, constants))))
    except Unsupported as reason:
        what, remedy = reason.args
        raise refusal("unsupported_pyomo", f"'{component.name}' {what}", remedy) from None
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError) as reason:
        raise refusal("bad_pyomo_value", f"'{component.name}' cannot be read: {reason}") from None
    table = np.append(rows, (0, 0, offset, 0)).reshape(-1, 4)
    row_bounds, constant, constant_size = table[:, :2], table[:, 2], table[:, 3]
    broken = np.flatnonzero(np.isnan(table).any(axis=1) | np.isinf(constant))
    if len(broken):
        name = [*constraints, objective][broken[0]].name
        raise refusal(
            "bad_pyomo_value", f"'{name}' has a bound or a constant that is NaN or infinite.", "Check its data."
        )
    return row_bounds[:OBJECTIVE] - constant[:OBJECTIVE, None], constant_size[:OBJECTIVE].copy(), offset


def _group(shape: Shape, terms: Terms) -> TermGroup:
    count = len(terms.rows)
    constants = np.array(terms.constants, dtype=float).reshape(count, len(terms.constants) // count)
    return TermGroup(shape, np.array(terms.columns, dtype=int).reshape(count, -1), constants)


def _merged(reader: ExpressionReader, width: int) -> tuple[Array, Array, Array]:
    """Return the rows, columns and coefficients in row order, with each place once and without zeros."""
    places = np.array(reader.rows, dtype=np.int64) * width + np.array(reader.columns, dtype=np.int64)
    places, slot = np.unique(places, return_inverse=True)
    coefficient = np.bincount(slot, reader.coefficients, len(places)).astype(float)
    kept = coefficient != 0
    return *np.divmod(places[kept], width), coefficient[kept]


def not_continuous(variable: Any, *, is_nonlinear: bool = False) -> InputError:
    """Make the error for an integer variable that cannot be taken."""
    why = "wfopt takes those only in a linear model" if is_nonlinear else "IPOPT solves continuous models only"
    return refusal(
        "unsupported_pyomo",
        f"Variable '{variable.name}' is integer or binary, and {why}.",
        "Fix or relax it, or hand the model to a mixed-integer solver such as SCIP.",
    )


def _integers(variables: Sequence[Any]) -> Array:
    """Find the variables that must be whole. Refuse one that is discrete in another way, such as 1, 3 or 7."""
    continuous = (id(pyo.NonNegativeReals), id(pyo.UnitInterval), id(pyo.Reals))  # Asking each variable is slow.
    columns = [
        column
        for column, variable in enumerate(variables)
        if id(variable.domain) not in continuous and not variable.fixed and not variable.is_continuous()
    ]
    for column in columns:
        if not variables[column].is_integer() or variables[column].domain.get_interval()[2] != 1:
            raise not_continuous(variables[column])
    return np.array(columns, dtype=int)


def _bounds(variables: Sequence[Any]) -> Array:
    """Read each variable's lower and upper bound."""
    try:
        pairs = np.array(
            [(fixed_value(variable),) * 2 if variable.fixed else variable.bounds for variable in variables], dtype=float
        )
    except InputError:
        raise
    except ValueError as reason:
        raise refusal("bad_pyomo_value", f"A variable's bounds cannot be read: {reason}") from None
    return np.where(np.isnan(pairs.reshape(-1, 2)), [-np.inf, np.inf], pairs.reshape(-1, 2))


def _only_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise refusal(
            "bad_objective", "The model has no active objective.", "Add one, such as pyo.Objective(expr=block.cost)."
        )
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives)
        raise refusal("bad_objective", f"The model has several active objectives ({names}).", "Deactivate all but one.")
    return objectives[0]


def _refuse_other_components(model: Any) -> None:
    """Refuse a disjunction, an SOS or a derivative, since solving without it would answer another question."""
    for kind in sorted(model.collect_ctypes(active=True), key=lambda kind: kind.__name__):
        if kind in (*_PASSIVE, pyo.Constraint, pyo.Objective) or kind.__name__ in _HARMLESS_NAMES:
            continue
        if any(map(_awaits_transformation, model.component_objects(kind, active=True))):
            raise refusal(
                "unsupported_pyomo",
                f"The model has an active {kind.__name__}, which IPOPT cannot take.",
                "Transform it into smooth constraints, or use another solver.",
            )


def _refuse_hidden_conditions(model: Any, constraints: list[Any]) -> None:
    """Refuse the conditions that Pyomo's NL writer passes on, although no component states them."""
    for suffix in model.component_objects(pyo.Suffix, active=True):
        if suffix.local_name in _ORDERED_SET_SUFFIXES and suffix.export_enabled() and any(suffix.values()):
            raise refusal(
                "unsupported_pyomo",
                f"The Suffix '{suffix.name}' declares ordered sets (SOS constraints), which IPOPT cannot take.",
                "Remove it, or hand the model to a mixed-integer solver such as SCIP.",
            )
    for constraint in constraints:
        if hasattr(constraint, "_complementarity"):  # The transformation mpec.nl leaves this mark.
            raise refusal(
                "unsupported_pyomo",
                f"'{constraint.name}' is a complementarity condition, which IPOPT cannot take.",
                "Transform it with mpec.simple_nonlinear instead of mpec.nl, or use another solver.",
            )


def _awaits_transformation(component: Any) -> bool:
    """Tell whether a component still has to be transformed into constraints.

    Transformations leave empty and deactivated components behind, and sets that they have discretised.
    """
    if hasattr(component, "get_discretization_info"):
        return not component.get_discretization_info()
    members = component.values() if component.is_indexed() else [component]
    return any(getattr(member, "active", True) for member in members)


def _refuse_foreign_variables(model: Any, variables: Sequence[Any]) -> None:
    """Refuse a variable of another model. It is free of that model's constraints, so the answer means nothing."""
    home = model.model()
    for variable in variables:
        if variable.model() is not home:
            raise refusal(
                "foreign_variable",
                f"Variable '{variable.name}' belongs to another model, or to none.",
                "Use this model's own variable; after clone(), that is the clone's.",
            )
