"""Joins a Pyomo model with what its author knows about it, and builds the problems that the solver derives from it."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError
from wfopt._solver.audit import FEASIBLE, Audit
from wfopt._solver.chain import Pivots
from wfopt._solver.program import Program
from wfopt._solver.reading import not_continuous, read_model
from wfopt._solver.scaling import Scaled, estimate_sizes, first_units

# Tied limits get as many further solves as keep solves × variables within the last figure, but between the first two.
_FEWEST_EXTRA_SOLVES = 2
_MOST_EXTRA_SOLVES = 40
_EXTRA_SOLVES_TIMES_VARIABLES = 200_000
# Starts spread across a variable's bounds only if those are at most this many times its reach apart.
_WIDEST_BOX = 100


class Limit(NamedTuple):
    """A limit is a row that the user may loosen, as it stands at some point.

    `keys` identify it to a program, and `name` to a person. `value` is the limit as the user gave it, and
    `value_that_fits` the nearest one that the point meets; either is None if there is no such number. The
    row's bound rises by `base` for each unit of the value.
    """

    row: int
    name: str
    keys: dict[str, Any]
    value: float | None = None
    value_that_fits: float | None = None
    base: float = 1.0
    show: Callable[[float], str] = "{:.10g}".format
    kind: str = ""  # Limits of one kind are loosened together before kinds are mixed.
    instead: str | None = None  # This says what to do if no value fits, where "remove it" would be unclear.
    is_overall: bool = True  # Such limits are listed, and priced, before those of a part.
    is_last_resort: bool = False  # Such a limit is loosened only if no other mends a conflict.


class Structure(NamedTuple):
    """Describes what makes a large program cheaper to factorise: see `Pivoted` and `padded`."""

    pivots: Pivots | None
    groups: Array | None


class Pairs(NamedTuple):
    """Lists pairs of `columns` of which one must be zero. Neither is negative, or ever more than `most`."""

    columns: Array = np.zeros((0, 2), dtype=int)
    most: Array = np.zeros((0, 2))


class FirstStart(NamedTuple):
    """Holds a point to start from. If it `is_warm`, it is close to a solution, whose `multipliers` may be known.

    If it `may_suffice`, no other start is made once it has converged, unless their number was chosen.
    """

    x: Array
    is_warm: bool = False
    multipliers: Array | None = None
    may_suffice: bool = False


class Problem:
    """Presents any Pyomo model to the solver. A program overrides the methods about which it knows more.

    `variables` are the program's own and come first among the columns; `sizes` says how large they get.
    `convex_terms` are subexpressions that are convex where their variables are not negative. Points, here and in
    all that the solver returns, are in the model's own units.
    """

    prices_last_resorts = True  # If true, tied limits of last resort are worth further solves.
    seeks_smallest_conflict = True  # If false, any conflict with no needless limit will do, which is much quicker.
    names_added_variables = False  # If true, a conflict also lists fixed variables that the user added.
    takes_shortcuts = False  # If true, IPOPT's shortcuts are used even where no certificate checks them.
    takes_integers = False  # If true, a linear program may have integer variables.
    trusts_two_starts = False  # If true, a large program that is not convex may do with two starts that agree.
    pairs = Pairs()
    integers: Array = np.zeros(0, dtype=int)  # their columns
    first_start: FirstStart | None = None  # It takes the place of the first of the `starts`.

    def __init__(
        self,
        model: Any,
        variables: Sequence[Any] = (),
        sizes: ArrayLike = (),
        convex_terms: Sequence[Any] = (),
        left_out: Collection[int] = (),
    ) -> None:
        """Read the model. `left_out` has the ids of constraints for which the solver has a better way."""
        self.model, self.declared_sizes = model, np.asarray(sizes, dtype=float)
        self.convex_terms, self.left_out = convex_terms, left_out
        self.program, self.variables, self.constraints, self.objective, self.sense, self.integers = read_model(
            model, variables, convex_terms, left_out
        )
        if len(self.integers) and not (self.takes_integers and self.program.is_wholly_linear):
            raise not_continuous(self.variables[self.integers[0]], is_nonlinear=self.takes_integers)
        # These are the rows that the program wrote. A conflict names only those of them that are `limits`.
        self.is_own_row = np.zeros(self.program.row_count, dtype=bool)

    @cached_property
    def sizes(self) -> Array:
        return estimate_sizes(self.program, self.declared_sizes, self.values())

    @cached_property
    def scaled(self) -> Scaled:
        return Scaled(self.program, first_units(self.program, self.sizes))

    @cached_property
    def audit(self) -> Audit:
        return Audit(self.program, self.sizes, len(self.declared_sizes))

    def with_program(self, program: Program) -> Self:
        """Make a copy of this problem whose program has other bounds, without reading the Pyomo model again."""
        changed = copy.copy(self)
        changed.program, changed.sizes = program, self.sizes
        for cached in ("scaled", "audit"):
            vars(changed).pop(cached, None)
        return changed

    @property
    def open_pairs(self) -> Pairs:
        """Give the pairs in which neither side is closed by its bounds."""
        is_open = (self.program.upper[self.pairs.columns] > 0).all(axis=1)
        return Pairs(self.pairs.columns[is_open], self.pairs.most[is_open])

    @property
    def has_choices(self) -> bool:
        return bool(len(self.integers) or len(self.open_pairs.columns))

    def makes_choices(self, x: Array, tolerance: float = FEASIBLE) -> bool:
        """Tell whether the integers are whole at x, and one side of each pair is within this share of zero."""
        lesser = (x[self.pairs.columns] / self.sizes[self.pairs.columns]).min(axis=1)
        return bool((lesser <= tolerance).all() and (x[self.integers] == x[self.integers].round()).all())

    def why_choices_conflict(self) -> str:
        """Say what stands in the way, if the constraints can hold only without the choices."""
        return "There would be one if the integer variables could take fractions. Loosen a constraint on them."

    def starts(self, count: int, seed: int) -> list[Array]:
        """Draw `count` starting points, which are the same for the same seed."""
        return [self.spread(fractions) for fractions in latin_hypercube(count, self.program.size, seed)]

    def spread(self, fractions: Array) -> Array:
        """Place each variable that far across its bounds or, if they are far apart, across a range near its value."""
        program = self.program
        given = np.clip(self.values(), program.lower, program.upper)
        reach = 2 * np.maximum(np.abs(given), self.sizes)
        boxed = program.upper - program.lower <= _WIDEST_BOX * reach
        low = np.where(boxed, program.lower, np.maximum(program.lower, given - reach))
        high = np.where(boxed, program.upper, np.minimum(program.upper, given + reach))
        return low + fractions * (high - low)

    def likely_feasible(self) -> Array | None:
        """Suggest a point that may meet the constraints. If it does, that saves an LP."""
        return None

    def implied_rows(self) -> Array:
        """Mark the rows that follow from the others, so that IPOPT need not carry them. They are still checked."""
        return np.zeros(self.program.row_count, dtype=bool)

    def structure(self) -> Structure:
        return Structure(None, None)

    def without_residue(self, x: Array, is_harmless: Callable[[Array], bool]) -> Array:
        """Set to zero the residue that IPOPT leaves in the program's own variables, where that is harmless."""
        return x

    def describe_nearest(self, x: Array) -> list[str]:
        """Write lines about the point that comes nearest to meeting nonlinear constraints."""
        return []

    def limits(self, x: Array, wanted: Array) -> Iterator[Limit]:
        """Yield the limits among the `wanted` rows. Every constraint that is not the program's own is one."""
        for row in np.flatnonzero(wanted & ~self.is_own_row).tolist():
            yield self.added_limit(row, self.constraints[row].name)

    def bounds_as_built(self) -> tuple[Array, Array]:
        """Give the bounds that the program put on its own variables, so that a user's changes can be named."""
        own = slice(len(self.declared_sizes))
        return self.program.lower[own], self.program.upper[own]

    def rules_in_bounds(self) -> dict[int, Limit]:
        """Name, by column, the upper bounds that the program set as a rule. The limits' rows are not used."""
        return {}

    def abridged(self, limits: list[Limit]) -> list[Limit]:
        """Shorten a list of limits for a message, where a series of like limits may be named as one."""
        return limits

    def added_limit(self, row: int, name: str) -> Limit:
        """Describe a constraint that the user added."""
        return Limit(row, name, {"constraint": name})

    def priced_rows(self) -> Array:
        """Mark the rows whose limits get a shadow price."""
        return self.is_own_row

    def solves_for_ties(self, status: str) -> int:
        """Say how many further solves may go into the prices of limits that bind together."""
        affordable = max(_FEWEST_EXTRA_SOLVES, _EXTRA_SOLVES_TIMES_VARIABLES // self.program.size)
        return min(_MOST_EXTRA_SOLVES, affordable) if status == "optimal" else 0

    def duals(self, multipliers: Array) -> Array:
        """Turn multipliers into the change in the model's objective for each unit that a constraint's bound rises."""
        return -self.sense * multipliers

    def load(self, x: Array, multipliers: Array) -> None:
        """Put a solution into the model's variables, and the duals into its `dual` Suffix."""
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        if not hasattr(self.model, "dual"):
            self.model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        if isinstance(self.model.dual, pyo.Suffix):
            self.model.dual.clear()
            self.model.dual.update(zip(self.constraints, self.duals(multipliers).tolist(), strict=True))

    def values(self) -> Array:
        """Return the present values of the variables that the program did not size, and zero for the others."""
        if self.program.size == len(self.declared_sizes):
            return np.zeros(self.program.size)  # A large model makes its variables only if they are asked for.
        given = np.array([variable.value for variable in self.variables[len(self.declared_sizes) :]], dtype=float)
        return np.concatenate([np.zeros(len(self.declared_sizes)), np.nan_to_num(given)])


def latin_hypercube(count: int, size: int, seed: int) -> Array:
    """Draw points in the unit cube so that, in every coordinate, each of `count` equal slices holds exactly one.

    Each point lies in the middle half of its slice, which keeps starts off the bounds. `scipy.stats.qmc` has no such
    option and draws other numbers from a seed, so it would change every start. Importing it would also add most of a
    second to each command.
    """
    rng = np.random.default_rng(seed)
    slices = rng.permuted(np.tile(np.arange(count)[:, None], size), axis=0)
    return (slices + rng.uniform(0.25, 0.75, slices.shape)) / count


class Variant(Problem):
    """Poses another program on a problem's variables, and perhaps on further ones of `added_sizes`."""

    def __init__(self, original: Problem, program: Program, added_sizes: ArrayLike = ()) -> None:
        self._original, self.program = original, program
        self.sizes = np.concatenate([original.sizes, added_sizes])
        self.takes_shortcuts = original.takes_shortcuts
        self.declared_sizes, self.is_own_row = original.declared_sizes, original.is_own_row

    def starts(self, count: int, seed: int) -> list[Array]:
        added = self.sizes[self._original.program.size :]
        return [np.concatenate([start, added]) for start in self._original.starts(count, seed)]

    def implied_rows(self) -> Array:
        return self._original.implied_rows()

    def structure(self) -> Structure:
        pivots, groups = self._original.structure()
        if groups is not None:
            groups = np.concatenate([groups, np.arange(len(groups), self.program.size)])
        return Structure(pivots, groups)


def elastic(problem: Problem, rows: Array) -> Variant:
    """Build the problem that minimises how far the convex sides of `rows` are broken, each as a share of its bound.

    Sides that are not convex are left out. One is added to the objective, to keep it away from zero.
    """
    program = problem.program.without_objective()
    convex_below, convex_above = program.convex_row_sides
    row_lower = np.where(convex_below, program.row_lower, -np.inf)
    row_upper = np.where(convex_above, program.row_upper, np.inf)
    above, below = np.flatnonzero(rows & np.isfinite(row_upper)), np.flatnonzero(rows & np.isfinite(row_lower))
    sides, bounds = np.concatenate([above, below]), np.abs(np.concatenate([row_upper[above], row_lower[below]]))
    units, signs = problem.scaled.units.rows[sides], np.repeat([-1.0, 1.0], [len(above), len(below)])
    convex = replace(program, row_lower=row_lower, row_upper=row_upper, offset=1.0)
    stretchable = convex.with_slacks(sides, signs, 1 / np.where(bounds > 0, bounds, units))
    return Variant(problem, stretchable, units)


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
        program = read_model(
            problem.model, variables, problem.convex_terms, problem.left_out, fixed_as_columns=True
        ).program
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
