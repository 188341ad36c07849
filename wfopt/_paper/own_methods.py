"""Runs a user's own search on the budget of the paper's genetic algorithm, and keeps its score for it."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from threading import Lock
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from wfopt._core.arrays import Array
from wfopt._core.issues import Place, refusal
from wfopt._model.organization import Organization
from wfopt._paper.fitness import Fitness, float_or_array
from wfopt._paper.heuristics import SPENT_BY_GENERATION, Search

# It gets the fitness, a seed and the budget of evaluations. What it returns is not used.
OwnMethod = Callable[[Fitness, int, int], object]

BUDGET = SPENT_BY_GENERATION[-1]
_METHODS = Place(column="methods")
_SIGNATURE = "function(fitness, seed, evaluations)"


class _BudgetSpent(BaseException):
    """Ends a search. It is no Exception, so that a search which catches its own errors does not run on."""


class _Metered(Fitness):
    """Counts the plans that it is asked about, remembers the best feasible one, and stops the search at the budget.

    A plan's cost and its violation are one evaluation together. Asking for either again is another.
    """

    def __init__(self, org: Organization) -> None:
        super().__init__(org)
        self._costs: list[float] = []  # of each evaluation, with NaN for an infeasible plan
        self._best_cost, self._best_genes = np.inf, self._low
        self._unpaired: Counter[int] = Counter()  # by plan, the calls of `cost` less those of `violation`
        self._was_stopped = False
        self._lock = Lock()

    def cost(self, genes: ArrayLike) -> Any:
        return float_or_array(self._counted(genes, side=+1)[0])

    def violation(self, genes: ArrayLike) -> Any:
        return float_or_array(self._counted(genes, side=-1)[1])

    def _counted(self, genes: ArrayLike, side: int) -> tuple[Array, Array]:
        """Work out the plans' costs and violations, and count the evaluations."""
        checked = self._checked(genes)
        flows = self._flows(checked)
        cost, violation = self._cost(flows), self._violation(flows)
        feasible_costs = np.atleast_1d(np.where(violation == 0, cost, np.nan)).tolist()
        with self._lock:
            for plan, feasible_cost in zip(np.atleast_2d(checked), feasible_costs, strict=True):
                key = hash(plan.tobytes())
                if self._unpaired[key] * side >= 0:  # Otherwise this is the second half of an evaluation.
                    self._record(plan, feasible_cost)
                self._unpaired[key] += side
        return cost, violation

    def _record(self, plan: Array, cost: float) -> None:
        if len(self._costs) == BUDGET:
            self._was_stopped = True
            raise _BudgetSpent
        self._costs.append(cost)
        if cost < self._best_cost:
            self._best_cost, self._best_genes = cost, plan

    def _search(self) -> Search:
        """Give the best cost after as many evaluations as each generation of the paper's algorithm, and at the end."""
        best = [np.nan, *np.fmin.accumulate(np.array(self._costs)).tolist()]
        spent = [*(count for count in SPENT_BY_GENERATION if count < len(self._costs)), len(self._costs)]
        return Search(self._best_genes, [best[count] for count in spent], spent)

    # A copy would keep a count of its own, so libraries that copy their problem get this one again.
    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> NoReturn:
        message = "compare cannot count evaluations in another process, so its fitness cannot be pickled."
        raise refusal("not_countable", message, "Give it the whole population in one call.", _METHODS)


def checked_methods(methods: object, taken: Collection[str]) -> dict[str, OwnMethod]:
    """Refuse anything but functions that can be called as a search, under names that are not `taken`."""
    if methods is None:
        return {}
    if not isinstance(methods, Mapping):
        message = f"methods is a {type(methods).__name__}."
        raise refusal("bad_option", message, 'Give each function a name, as in {"mine": function}.', _METHODS)
    for name, method in methods.items():
        if not isinstance(name, str) or not name.strip() or name in taken:
            remedy = f"Give it a text other than {', '.join(taken)}."
            raise refusal("bad_option", f"A method cannot have the name {name!r}.", remedy, _METHODS)
        try:
            inspect.signature(method).bind("fitness", "seed", "evaluations")
        except TypeError:
            message = f"The method '{name}' is not a function of three arguments."
            raise refusal("bad_option", message, f"Write it as {_SIGNATURE}.", _METHODS) from None
        except ValueError:  # A compiled function may not tell its signature.
            continue
    return dict(methods)


def run_own(name: str, method: OwnMethod, org: Organization, seed: int) -> Search:
    """Run a method until it returns or has spent the budget."""
    fitness = _Metered(org)
    if not len(fitness.bounds):  # The model has only one plan, and libraries refuse a search without genes.
        fitness.cost([])
        return fitness._search()
    try:
        method(fitness, seed, BUDGET)
    except _BudgetSpent:
        pass
    except Exception as error:
        if not fitness._was_stopped:  # A library may have wrapped the stop in an error of its own.
            message = f"The method '{name}' failed with seed {seed}: {type(error).__name__}: {error}"
            remedy = f"To try it alone, call it with (wfopt.fitness(org), {seed}, {BUDGET})."
            raise refusal("method_failed", message.rstrip(".: ") + ".", remedy, _METHODS) from error
    return fitness._search()
