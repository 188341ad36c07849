"""Searches for a cheap plan with the paper's genetic algorithm, SciPy's differential evolution, or a user's own method.

Both see a plan as the same vector of bounded genes, and rank it by its fitness. The paper's algorithm is R's
genalg::rbga. It is written here from a description of its behaviour.
"""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from threading import Lock
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import differential_evolution

from wfopt._core.arrays import Array
from wfopt._core.issues import Place, refusal
from wfopt._model.organization import Organization
from wfopt._paper.fitness import Fitness, float_or_array
from wfopt._steady.cost import level_costs
from wfopt._steady.flows import Flows, all_permanent_plan, least_ratio, moves_for, ratio
from wfopt._steady.plan import baseline_cost

_HIGHEST_RATIO = 4.0  # An uncapped hiring ratio is searched at least this far.
_RATIO_FOR_REQUIRED_HIRES = 25.0
_ROUNDING = 1e-12  # A breach of this share of a limit is only rounding.
_INFEASIBLE = 1e6  # This is the least fitness of an infeasible plan. The baseline's cost counts as 1.

# These are the settings of the paper's genetic algorithm.
_POPULATION = 200
_GENERATIONS = 250
_MUTATION_CHANCE = 0.1
_ELITE = _POPULATION // 5
SPENT_BY_GENERATION = [_POPULATION + generation * (_POPULATION - _ELITE) for generation in range(_GENERATIONS)]

# These are for differential evolution.
_INDIVIDUALS_PER_GENE = 15
_MOST_INDIVIDUALS = 300
_MOST_GENERATIONS = 1000
_CONVERGED = 1e-8  # The search ends when the spread of fitness is this share of its mean.

# It gets the fitness, a seed and the budget of evaluations. What it returns is not used.
OwnMethod = Callable[[Fitness, int, int], object]

BUDGET = SPENT_BY_GENERATION[-1]
_METHODS = Place(column="methods")
_SIGNATURE = "function(fitness, seed, evaluations)"


class Search(NamedTuple):
    """A search ends with its best genes, and the best cost by generation, which is NaN until a plan is feasible.

    `spent` has the evaluations that were made by the end of each generation.
    """

    genes: Array
    history: list[float]
    spent: list[int]


class PaperFitness(Fitness):
    """Sees a model of ladders as the paper does: the gene for a level's promotions is its hiring ratio.

    A ratio without a max_hiring_ratio ranges up to 4, or twice what an all-permanent organisation needs. With
    min_hires it ranges up to 50 at least.
    """

    def __init__(self, org: Organization) -> None:
        super().__init__(org)
        self._baseline_cost = baseline_cost(self._levels)

    def rank(self, genes: Array) -> Array:
        """Rank feasible plans by their cost, and after them the others by their violation. Lower is better."""
        flows = self._flows(genes)
        violation = self._violation(flows, _ROUNDING)
        with np.errstate(all="ignore"):
            cost = level_costs(flows).sum(axis=-1) / self._baseline_cost
        return np.where((violation == 0) & np.isfinite(cost), cost, _INFEASIBLE * (1 + violation))

    def cost_of_rank(self, rank: float) -> float:
        """Turn a rank back into a cost, or into NaN if the plan is infeasible."""
        return float(rank * self._baseline_cost) if rank < _INFEASIBLE else np.nan

    def _promotion_bounds(self, has_way_in: Array) -> Array:
        levels, limits = self._levels, self._levels.limits
        baseline = Flows(levels, all_permanent_plan(levels))
        needed = np.nan_to_num(ratio(baseline.arrivals, baseline.promoted_in), nan=1.0)
        # Where hires are required, they may be nearly all of the arrivals.
        needed = np.where(limits["min_hires"] > 0, np.maximum(needed, _RATIO_FOR_REQUIRED_HIRES), needed)
        uncapped = np.isnan(limits["max_hiring_ratio"])
        most_ratio = np.where(uncapped, np.maximum(_HIGHEST_RATIO, 2 * needed), limits["max_hiring_ratio"])
        return np.where(uncapped & ~has_way_in, np.inf, [least_ratio(levels), most_ratio])

    def _permanent_staff(self, share: Array, promoted: Array, weight: Array) -> tuple[Array, Array]:
        return share, moves_for(self._levels, share, hiring_ratio=promoted)


def genetic_algorithm(genes: PaperFitness, seed: int) -> Search:
    """Keep the best fifth of each generation, and replace the rest by crossing and mutating parents."""
    rng = np.random.default_rng(seed)
    low, high = genes.bounds.T
    # The chance of being a parent falls with rank, along half a bell curve.
    weights = np.exp(-(np.arange(1, _POPULATION + 1) ** 2) / (2 * (_POPULATION / 3) ** 2))

    population = rng.uniform(low, high, (_POPULATION, len(low)))
    fitness = genes.rank(population)
    history = [genes.cost_of_rank(fitness.min())]
    for generation in range(1, _GENERATIONS):
        order = np.argsort(fitness, kind="stable")
        population, fitness = population[order], fitness[order]
        first, second = _parents(rng, weights / weights.sum(), _POPULATION - _ELITE)
        cut = rng.integers(0, len(low) + 1, (len(first), 1))
        children = np.where(np.arange(len(low)) < cut, population[first], population[second])

        # The odd bracket, 0.67 · low rather than 0.67 · (high − low), is genalg's.
        leap = (high - 0.67 * low) * (_GENERATIONS - generation) / _GENERATIONS
        mutated = children + leap * rng.choice([-1, 1], children.shape)
        mutated = np.where((mutated < low) | (mutated > high), rng.uniform(low, high, children.shape), mutated)
        population[_ELITE:] = np.where(rng.random(children.shape) < _MUTATION_CHANCE, mutated, children)
        fitness[_ELITE:] = genes.rank(population[_ELITE:])
        history.append(genes.cost_of_rank(fitness.min()))
    return Search(population[fitness.argmin()], history, SPENT_BY_GENERATION)


def _parents(rng: np.random.Generator, chances: Array, count: int) -> tuple[Array, Array]:
    """Draw `count` pairs of different parents, each by the chance of its rank."""
    first, second = rng.choice(len(chances), (2, count), p=chances)
    same = first == second
    while same.any():
        second[same] = rng.choice(len(chances), same.sum(), p=chances)
        same = first == second
    return first, second


def evolve(genes: PaperFitness, seed: int, good_enough: Callable[[float], bool] = lambda cost: False) -> Search:
    """Search until the population converges, the best cost is `good_enough` or the generations run out."""
    rng = np.random.default_rng(seed)
    low, high = genes.bounds.T
    if not len(low):
        return Search(low, [genes.cost_of_rank(float(genes.rank(low)))], [1])
    individuals = min(_INDIVIDUALS_PER_GENE * len(low), _MOST_INDIVIDUALS)
    history: list[float] = []

    def record(intermediate_result: Any) -> bool:
        history.append(genes.cost_of_rank(intermediate_result.fun))
        return good_enough(history[-1])

    found = differential_evolution(
        lambda population: genes.rank(population.T),
        genes.bounds,
        init=rng.uniform(low, high, (individuals, len(low))),
        maxiter=_MOST_GENERATIONS,
        tol=_CONVERGED,
        polish=False,
        vectorized=True,
        updating="deferred",
        callback=record,
        rng=rng,
    )
    # The first population is evaluated before the first generation.
    return Search(found.x, history, [individuals * (generation + 2) for generation in range(len(history))])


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
