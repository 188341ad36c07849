"""Solves a roadmap under the three rules that a smooth program cannot hold.

1. A level with people to spare takes nobody in. That is an either-or, in each year in which some people have no post.
   The program is solved without it. Where the solution has both sides, one is closed and it is solved again.
2. Layoffs that use up the ready pool go on with the juniors, and nobody is promoted meanwhile. The program keeps the
   pool from being overdrawn, and that is lifted in the years in which it holds the layoffs back.
3. The first rule, and some of the variables' bounds, give way where the limits leave no plan within them.

All three change bounds alone, so the Pyomo model is read only once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import SolverError
from wfopt._core.progress import Progress
from wfopt._model.blocks import GONE
from wfopt._roadmap.limits import RATE_CAP
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.problem import Part, RoadmapProblem
from wfopt._roadmap.variables import upper_bounds
from wfopt._solver.audit import OPTIMAL_GAP
from wfopt._solver.conflict import Widening, least_widening
from wfopt._solver.multistart import Optimum, Search, Solver, multistart
from wfopt._solver.problem import Limit
from wfopt._solver.program import Program
from wfopt._solver.verdict import optimise

# The rule that a level with people to spare takes nobody in, as a choice in each year in which some have no post.
#
# Without it, the optimum promotes people into the level where a layoff is cheapest, and lays off there.

_NOBODY = 1e-7  # of a level's size


@dataclass(frozen=True, eq=False)
class Choice:
    """One level in one year, which either sheds or keeps people without a post, or else takes people in.

    Each side is a list of the program's columns. `level` tells the level from all others, in other blocks too.
    """

    level: tuple[int, int]
    shedding_columns: list[int]
    intake_columns: list[int]
    nobody: float
    has_posts: bool

    def shedding(self, x: Array) -> float:
        return float(x[self.shedding_columns].sum())

    def intake(self, x: Array) -> float:
        return float(x[self.intake_columns].sum())

    def sheds(self, x: Array) -> bool:
        return self.shedding(x) > self.nobody

    def has_both(self, x: Array) -> bool:
        return self.sheds(x) and self.intake(x) > self.nobody

    def closed(self, program: Program, upper: Array, *, intake: bool) -> Array:
        """Give the `upper` bounds with one side at zero, or as near to that as the user's own bounds allow."""
        columns, upper = self.intake_columns if intake else self.shedding_columns, upper.copy()
        upper[columns] = program.lower[columns]
        return upper

    def turned(self, program: Program, unclosed: Array, *, intake: bool) -> Array:
        """Give the program's upper bounds with one side closed, and the other back at the `unclosed` ones."""
        upper, other = program.upper.copy(), self.shedding_columns if intake else self.intake_columns
        upper[other] = np.maximum(upper[other], unclosed[other])
        return self.closed(program, upper, intake=intake)


def choices_in(problem: RoadmapProblem) -> list[Choice]:
    """List the choices of every block, each level's in the order of its years."""
    choices = []
    for number, part in enumerate(problem.parts):
        columns, horizon = part.columns_of, part.horizon
        paths, on_paths = horizon.levels.paths, columns.on_paths
        for year, level in np.argwhere(horizon.has_people_to_spare).tolist():
            intake = (columns.external_hires, columns.floater_hires, columns.temporary, columns.vacant)
            moves_in = on_paths[year, paths.target == level].tolist()
            redeployed = columns.redeployments[year, paths.redeployments.source == level].tolist()
            choice = Choice(
                level=(number, level),
                shedding_columns=[columns.layoffs[year, level], columns.surplus[year, level], *redeployed],
                intake_columns=[*(table[year, level] for table in intake), *moves_in],
                nobody=_NOBODY * horizon.level_size[level],
                has_posts=bool(horizon.forecast.posts[year + 1, level] > 0),
            )
            choices.append(choice)
    return choices


# Where the rules of a solved roadmap gave way to its limits, or to the user's own bounds.

TAKES_NOBODY_IN = "no_intake_beside_surplus"


class GaveWay(NamedTuple):
    """One rule, with the people by whom it was `allowed` to give way and by whom it `did`, by year and level."""

    rule: str
    allowed: Array
    did: Array


def rules_in(part: Part, upper: Array, x: Array) -> Iterator[GaveWay]:
    """Compare the bounds `upper` under which `x` was found with what the rules ask of one block."""
    most, plan, horizon = part.plan(upper), part.plan(x), part.horizon
    for rule in upper_bounds(horizon):
        if rule.gives_way_to is not None:
            bounded = np.isfinite(rule.most)
            allowed, did = (
                np.where(bounded, np.maximum(getattr(each, rule.variable) - np.where(bounded, rule.most, 0), 0), 0)
                for each in (most, plan)
            )
            yield GaveWay(rule.key, allowed, did)

    def both(people: YearlyPlan) -> Array:
        intake = people.external_hires + people.floater_hires + people.temporary + people.vacant
        lesser = np.minimum(people.shed + people.surplus, intake + horizon.levels.paths.into(people.on_paths))
        return np.where(horizon.has_people_to_spare, lesser, 0)

    # A choice that was left open, with no bound on either side, allows nothing.
    yield GaveWay(TAKES_NOBODY_IN, np.nan_to_num(both(most), posinf=0), both(plan))


_EMPTY_POOL = 1e-6  # of a level's size
_AS_LITTLE = 1e-7  # two widenings that differ by less, in natural sizes, are taken as equal
_GAIN = 1e-7  # a lower objective counts as better from this share on
_MOST_TURNS = 10

# Says whether to close the intake first, or else the shedding, given a choice and the point at which it has both.
Strategy = Callable[[Choice, Array], bool]


class Solved(NamedTuple):
    """The best plan found, and the `problem` with the bounds under which it is optimal.

    `forced_by` lists the limits for which a rule gave way. If it `is_over_budget`, no plan was found within the budget,
    and this one overruns it least.
    """

    problem: RoadmapProblem
    optimum: Optimum
    forced_by: list[Limit]
    is_over_budget: bool = False


class _Branch(NamedTuple):
    """A problem with some choices `made`, and its solution `x`. Its bounds gave way by `widened` for `forced_by`.

    A choice is true if it closed the intake, and false if it closed the shedding.
    """

    problem: RoadmapProblem
    x: Array
    made: Mapping[Choice, bool] = {}
    widened: float = 0.0
    forced_by: tuple[Limit, ...] = ()

    def with_bounds(self, widening: Widening) -> _Branch:
        problem = self.problem.with_program(replace(self.problem.program, upper=widening.upper))
        return self._replace(
            problem=problem, widened=self.widened + widening.total, forced_by=(*self.forced_by, *widening.force)
        )


def solve_within_rules(problem: RoadmapProblem, search: Search, progress: Progress) -> Solved:
    """Find the best roadmap that keeps the rules. It is "optimal" only if a bound that ignores them proves it."""
    root, choices = _feasible_root(problem), choices_in(problem)
    # A level without posts has nothing to choose, so closing its intake at once rules nothing out.
    if closed_down := [choice for choice in choices if not choice.has_posts]:
        root = _with_choices_made(root, closed_down, lambda *_: True) or root
    relaxed = optimise(root.problem, search, progress)
    root = root._replace(x=relaxed.x)
    if not any(choice.has_both(root.x) for choice in choices) and not _used_up_pools(root.problem, root.x):
        is_proof = not root.widened and not _layoffs_meet_an_empty_pool(root.problem, root.x)
        return Solved(root.problem, relaxed if is_proof else unproved(relaxed), list(root.forced_by))

    best = _Closing(choices, search, progress).best_from(root)
    # With one side of every choice closed, any solution keeps the rules. So all the starts can be tried again.
    final = best.problem
    final.first_start = best.x
    optimum = multistart(final, search, progress)

    is_proof = not best.widened and not any(_layoffs_meet_an_empty_pool(each.problem, each.x) for each in (root, best))
    if is_proof and relaxed.bound and (gap := abs(final.audit.gap(optimum.x, relaxed.bound))) <= OPTIMAL_GAP:
        optimum = optimum._replace(status="optimal", bound=relaxed.bound, gap=gap, doubt=None)
    else:
        optimum = unproved(optimum)
    return Solved(final, optimum, list(best.forced_by))


def _feasible_root(problem: RoadmapProblem) -> _Branch:
    """Let the bounds give way if they must. If that is not enough, widen them fully, so that they get no blame."""
    root = _Branch(problem, problem.likely_feasible())
    if problem.admits(root.x):
        return root
    widening = _least_widening(problem)
    return root.with_bounds(widening or Widening(problem.widest_upper, 0.0, []))


def _least_widening(problem: RoadmapProblem) -> Widening | None:
    return least_widening(problem, problem.widest_upper, problem.rows_that_force())


def unproved(optimum: Optimum) -> Optimum:
    """Withdraw an optimum's proof, which was of a narrower problem than the one that was asked."""
    return optimum if optimum.status == "feasible" else optimum._replace(status="local", bound=None, gap=None)


class _Closing:
    """Closes one side after another until a solution keeps the rules, in several ways, and keeps the best."""

    def __init__(self, choices: list[Choice], search: Search, progress: Progress) -> None:
        self._choices, self._search, self._progress = choices, search, progress
        self._solutions: dict[bytes, Array | None] = {}  # by bounds, since the strategies often agree

    def best_from(self, root: _Branch) -> _Branch:
        """Close the intake, or the smaller side. If that fails or bends a rule, try two more ways."""
        baseline = root.problem.baseline_point(root.x)
        found = self._ends(root, lambda *_: True, lambda choice, x: choice.intake(x) < choice.shedding(x))
        if not found or min(branch.widened for branch in found) > root.widened + _AS_LITTLE:
            found += self._ends(root, lambda *_: False, lambda choice, _: choice.sheds(baseline))
        if not found:
            raise SolverError(
                "No plan was found in which a level with people to spare takes nobody in, although there is one "
                "without that rule. Loosen the limits of the years in which posts are cut, or try more starts."
            )
        least = min(branch.widened for branch in found)
        fair = [branch for branch in found if branch.widened <= least + _AS_LITTLE]
        return min(fair, key=lambda branch: branch.problem.program.objective(branch.x))

    def _ends(self, root: _Branch, *strategies: Strategy) -> list[_Branch]:
        ends = [branch for strategy in strategies if (branch := self._follow(root, strategy))]
        return [self._improved(self._with_all_made(end), root.problem.program.upper) for end in ends]

    def _with_all_made(self, branch: _Branch) -> _Branch:
        """Close, in each choice that is still open, the side that the solution does not use."""
        program, rest = branch.problem.program, {c: c.sheds(branch.x) for c in self._choices if c not in branch.made}
        upper = program.upper
        for choice, intake in rest.items():
            upper = choice.closed(program, upper, intake=intake)
        return branch._replace(
            problem=branch.problem.with_program(replace(program, upper=upper)), made={**branch.made, **rest}
        )

    def _improved(self, branch: _Branch, unclosed: Array) -> _Branch:
        """Turn the choices whose open side has gone unused, for as long as that pays.

        The solution stays feasible when they are turned, so it can only get better.
        """
        for _ in range(_MOST_TURNS):
            program, x = branch.problem.program, branch.x
            idle = [c for c in self._choices if c.has_posts and max(c.shedding(x), c.intake(x)) <= c.nobody]
            if not idle:
                break
            for choice in idle:
                program = replace(program, upper=choice.turned(program, unclosed, intake=not branch.made[choice]))
            made = {**branch.made, **{choice: not branch.made[choice] for choice in idle}}
            turned = self._solved(branch._replace(problem=branch.problem.with_program(program), made=made))
            if turned is None or program.objective(turned.x) >= program.objective(x) - _GAIN * abs(
                program.objective(x)
            ):
                break
            branch = turned
        return branch

    def _follow(self, start: _Branch, strategy: Strategy) -> _Branch | None:
        """Solve again and again, each time with the first open choice of each level made. None if a solve fails."""
        branch: _Branch | None = start
        while branch:
            open_now = [choice for choice in self._choices if choice not in branch.made and choice.has_both(branch.x)]
            if firsts := list({choice.level: choice for choice in reversed(open_now)}.values()):
                branch = self._solved(_with_choices_made(branch, firsts, strategy))
            elif used_up := _used_up_pools(branch.problem, branch.x):
                further = self._solved(branch._replace(problem=_overdrawing(branch.problem, used_up)))
                if further is None:
                    return branch
                branch = further
            else:
                return branch
        return None

    def _solved(self, branch: _Branch | None) -> _Branch | None:
        if branch is None:
            return None
        program = branch.problem.program
        key = program.upper.tobytes() + program.row_upper.tobytes()
        if key not in self._solutions:
            self._progress(f"looking for a plan that keeps the rules on layoffs, try {len(self._solutions) + 1}")
            solver = Solver(branch.problem, self._search.options)
            run = solver.run(branch.x)
            self._solutions[key] = None if run.objective is None else solver.tidied(run)
        x = self._solutions[key]
        return None if x is None else branch._replace(x=x)


def _with_choices_made(branch: _Branch, choices: list[Choice], strategy: Strategy) -> _Branch | None:
    """Close the side that the strategy prefers, or the other one where that bends the rules less."""

    def closing(branch: _Branch, sides: dict[Choice, bool]) -> _Branch | None:
        program = branch.problem.program
        upper = program.upper
        for choice, intake in sides.items():
            upper = choice.closed(program, upper, intake=intake)
        widening = _least_widening(branch.problem.with_program(replace(program, upper=upper)))
        return widening and branch._replace(made={**branch.made, **sides}).with_bounds(widening)

    preferred = {choice: strategy(choice, branch.x) for choice in choices}
    together = closing(branch, preferred)
    if together and together.widened == branch.widened:
        return together
    for choice, intake in preferred.items():
        either = [side for side in (closing(branch, {choice: intake}), closing(branch, {choice: not intake})) if side]
        if not either:
            return None
        branch = min(either, key=lambda side: side.widened)
    return branch


class _Pool(NamedTuple):
    """One level's ready pool in one year: the `rows` that cap its promotions, and the `column` of those."""

    rows: Array
    column: int
    may_be_overdrawn: bool
    is_empty: bool


def _pools_with_layoffs(problem: RoadmapProblem, x: Array) -> Iterator[_Pool]:
    """List the pools that layoffs may draw on and that the cap on promotions holds back, at some moment of the year."""
    is_tight = problem.program.breaches(x)[0] > -_EMPTY_POOL * problem.scaled.units.rows
    for part in problem.parts:
        horizon, plan = part.horizon, part.plan(x)
        may_be_overdrawn = np.broadcast_to(horizon.may_use_up_pool, horizon.shape)
        if not horizon.may_shed.any():
            continue
        [cap] = [family for family in part.record.limits.of(plan) if family.key == RATE_CAP]
        rows = part.rows[RATE_CAP]
        in_question = (horizon.may_shed | may_be_overdrawn)[cap.year, cap.level] & (rows != GONE)
        for year, level in np.unique(np.column_stack([cap.year, cap.level])[in_question & is_tight[rows]], axis=0):
            own = (cap.year == year) & (cap.level == level) & (rows != GONE)
            is_empty = cap.base[own].min() < _EMPTY_POOL * horizon.level_size[level]
            yield _Pool(rows[own], part.columns_of.promotions[year, level], may_be_overdrawn[year, level], is_empty)


def _layoffs_meet_an_empty_pool(problem: RoadmapProblem, x: Array) -> bool:
    """Tell whether laying off juniors might be cheaper, so that a bound on this problem proves nothing."""
    was_lifted = np.isinf(problem.program.row_upper) & np.isinf(problem.program.row_lower) & problem.is_own_row
    return bool(was_lifted[~problem.is_budget].any()) or any(True for _ in _pools_with_layoffs(problem, x))


def _used_up_pools(problem: RoadmapProblem, x: Array) -> list[_Pool]:
    """Find the pools that layoffs have emptied. Nobody is promoted from them, so lifting their cap loses nothing."""
    return [
        pool
        for pool in _pools_with_layoffs(problem, x)
        if pool.may_be_overdrawn and pool.is_empty and problem.program.lower[pool.column] <= 0
    ]


def _overdrawing(problem: RoadmapProblem, pools: list[_Pool]) -> RoadmapProblem:
    """Let layoffs go on beyond these pools, and close them to promotion for good."""
    upper, widest, row_upper = (
        problem.program.upper.copy(),
        problem.widest_upper.copy(),
        problem.program.row_upper.copy(),
    )
    for pool in pools:
        upper[pool.column] = widest[pool.column] = 0
        row_upper[pool.rows] = np.inf
    overdrawing = problem.with_program(replace(problem.program, upper=upper, row_upper=row_upper))
    overdrawing.widest_upper = widest
    return overdrawing
