"""Solves a roadmap's or a hedge's program, perhaps from an earlier plan, has it checked, and gives the Solution."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, SolverError, note, warning
from wfopt._core.progress import SILENT, Progress
from wfopt._core.words import some
from wfopt._model.levels import Levels, path_keys
from wfopt._model.limit_names import unit_in_block
from wfopt._model.naming import level_name, under, year_name
from wfopt._model.scenarios import naming_scenario
from wfopt._report.output import Start
from wfopt._roadmap.budgets import over_budget_error, solve_within_budget, trusting_guesses
from wfopt._roadmap.checking import COARSE, Check, can_be_finer, fine_enough, fine_without_a_check
from wfopt._roadmap.fixed import ONE_PERSON, described
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.objectives import solve_for_any_objective
from wfopt._roadmap.plan import BY_LEVEL, IF_OFFERED, YearlyPlan
from wfopt._roadmap.pool import FINEST_STEPS
from wfopt._roadmap.prices import yearly_prices
from wfopt._roadmap.problem import Part, RoadmapProblem
from wfopt._roadmap.program import build
from wfopt._roadmap.request import MOST_STEPS, Request
from wfopt._roadmap.rules import WHAT_BREAKING_MEANS, people_against_rules
from wfopt._roadmap.search import leeway_in
from wfopt._roadmap.solution import CostedPlan, RuleGivenWay, Solution
from wfopt._simulation.yearly_check import COST_TOLERANCE
from wfopt._solver.multistart import Run
from wfopt._solver.problem import FirstStart

_AS_CHEAP = 1e-8  # Business as usual is preferred unless it is dearer than the optimum by more than this share.
_TIGHT = 0.01  # A budget may have shaped the plan if no more than this share of it is left.
_NOBODY = 1e-5  # of a level's size
_NOTABLE_MISS = 1e-3  # people
_MOST_NAMED = 3
_UNCHECKED = warning(
    "unchecked", "This roadmap is unchecked: it was made with verify=False, so the simulator has not confirmed it."
)


def solve_horizon(
    horizon: Horizon,
    request: Request,
    progress: Progress = SILENT,
    problem_for: Callable[[Horizon], RoadmapProblem] | None = None,
) -> Attempt:
    """Build and solve a program, doubling its steps a year while its costs are far from the simulator's.

    It is the roadmap of one future, unless `problem_for` builds another from the horizon.
    """

    def attempt(horizon: Horizon, coarser: Attempt | None = None) -> Attempt:
        problem = problem_for(horizon) if problem_for else RoadmapProblem(build(horizon, request))
        if coarser:
            plans = [part.plan(coarser.solved.optimum.x) for part in coarser.problem.parts]
            problem.first_start = FirstStart(problem.point(plans, np.zeros(0)), is_warm=True, may_suffice=True)
        elif request.start is not None:
            start_from(problem, request.start)
        found = Attempt(problem, request, progress)
        if coarser and len(found.starts) < len(coarser.starts):
            found.starts = coarser.starts  # They tell how far the starts agree, which one warm start cannot.
        return found

    if problem_for is None:
        horizon = fine_enough(horizon, by_year=False) if request.verify else fine_without_a_check(horizon)
    found = attempt(horizon)
    while found.is_coarse and can_be_finer(horizon):
        horizon = replace(horizon, steps=2 * horizon.steps)
        progress("building the program again, in finer steps")
        try:
            found = attempt(horizon, found)
        except SolverError:
            break  # The coarser plan may be close enough, and its check will say so if it is not.
    return found


class Attempt:
    """Solves one program, chooses between its optimum and business as usual, and replays both in the simulator.

    `x` is the point that was chosen. Nothing is vouched for until `solution` is called.
    """

    def __init__(self, problem: RoadmapProblem, request: Request, progress: Progress = SILENT) -> None:
        self.problem, self._progress = problem, progress
        self.request = replace(request, objective=problem.minimised, start=None)
        self.solved = solve_for_any_objective(problem, request.search, progress.part(0.05, 0.8))
        self.starts = tuple(map(self._start, self.solved.optimum.runs))
        self._baseline = problem.baseline_point(self.solved.optimum.x)
        progress("checking the roadmap", 0.8)
        self._choose(self.solved.optimum.x)
        self._is_baseline = self._is_as_cheap_as_usual()
        if self._is_baseline:
            self._choose(self._baseline)

    @property
    def is_coarse(self) -> bool:
        """Tell whether the program's own costs are far enough from the simulator's to have misled it."""
        if not self.checks:
            return False
        if self._has_tight_budget:
            return max(check.program_error(by_year=True) for check in self.checks) > COARSE
        errors = [check.program_error(by_year=False) for check in self.checks]
        return bool(np.average(errors, weights=self.problem.weights) > COST_TOLERANCE)

    def _choose(self, x: Array) -> None:
        """Cost a point and replay it."""
        self.x = x
        self.checks: list[Check] = []
        self.blocks: list[CostedPlan] = []
        for part in self.problem.parts:
            if self.request.verify:
                self.checks.append(Check(_costed(part, x), part.enforced_forecast(), embedded=self.request.embedded))
                self.blocks.append(self.checks[-1].figures)
            else:
                self.blocks.append(_costed(part, x, FINEST_STEPS if part.horizon.steps >= MOST_STEPS else None))

    @property
    def _has_tight_budget(self) -> bool:
        program = self.problem.program
        scale = np.abs(program.rows(self.x)) + program.row_constants
        return bool((self.problem.is_budget & (program.breaches(self.x)[0] > -_TIGHT * scale)).any())

    def solution(self, *, priced: bool = False) -> Solution:
        """Give the Solution, or raise an error if the plan overruns its budget or the simulator does not confirm it."""
        problem, optimum, request = self.problem, self.solved.optimum, self.request
        self.require_budget()
        given_way, duals = tuple(self._rules_given_way()), problem.duals(optimum.multipliers)
        solution = Solution(
            request=request,
            steps_a_year=problem.parts[0].horizon.steps,
            blocks=list(self._verified()) if self.checks else self.blocks,
            status=optimum.status,
            objective=problem.sense * problem.program.objective(self.x),
            usual_objective=self.solved.usual_objective or problem.sense * problem.program.objective(self.x),
            lower_bound=optimum.bound.value if optimum.bound and problem.sense > 0 else None,
            gap=optimum.gap,
            starts=self.starts,
            is_baseline=self._is_baseline,
            baseline_breaks=tuple(limit.name for limit in problem.broken_at(self._baseline)),
            rules_given_way=given_way,
            issues=(*self._doubts(), *giving_way_warnings(given_way), *self._misses()),
            multipliers={problem.shape: optimum.multipliers},
            duals={problem.constraints[row].name: float(duals[row]) for row in np.flatnonzero(~problem.is_own_row)},
        )
        # A missed decision's charge would pass into the prices.
        if not priced or (self.x[problem.is_miss] > _NOTABLE_MISS).any():
            return solution
        prices = yearly_prices(self.solved.problem, optimum, request, is_baseline=self._is_baseline)
        return replace(solution, shadow_prices=prices, saving_if_guesses_hold=self._saving_if_guesses_hold())

    def require_budget(self) -> None:
        """Raise InfeasibleError, with the budgets that would do, if no plan was found within those that were given."""
        if self.solved.is_over_budget:
            raise over_budget_error(self.problem, self.x, self.request, self._progress)

    def load(self) -> None:
        """Put the plan and its duals into the Pyomo model."""
        self.problem.load(self.x, self.solved.optimum.multipliers)

    def _is_as_cheap_as_usual(self) -> bool:
        """Tell whether business as usual can stand in for the optimum, which also pays for steadiness."""
        if not (self.problem.minimises_cost and self.problem.admits(self._baseline)):
            return False
        costs = [
            [block.horizon.weights @ each.total.sum(axis=1) for each in (block.cost, block.baseline_cost)]
            for block in self.blocks
        ]
        found, usual = np.dot(self.problem.weights, costs)
        return bool(usual <= found * (1 + _AS_CHEAP))

    def _verified(self) -> Iterator[CostedPlan]:
        for part, block, check in zip(self.problem.parts, self.blocks, self.checks, strict=True):
            with naming_scenario(block.horizon.forecast.scenario if len(self.blocks) > 1 else None):
                verification = check.verdict(leeway_in(part, self.solved.upper), by_year=self._has_tight_budget)
            yield block._replace(verification=verification)

    def _start(self, run: Run) -> Start:
        """Report how one start of the solver ended."""
        if run.objective is None:
            return Start(run.status, None, None, run.stop.iterations)
        problem = self.problem
        return Start(run.status, problem.discounted_cost(run.x), problem.sense * run.objective, run.stop.iterations)

    def _doubts(self) -> Iterator[Issue]:
        """Note any edit in Pyomo that the costs leave out, and any doubt about the optimum."""
        if edited := [
            name
            for name in self.problem.edited_expressions
            if name.rpartition(".")[2] not in ("total_cost", "fewest_layoffs")
        ]:
            yield warning(
                "edited_in_pyomo",
                f"The Pyomo model has an edit to {', '.join(edited)}. The plan and its objective follow that edit, but "
                "the costs and the saving that are shown are the staffing costs without it.",
            )
        if not self.checks:
            yield _UNCHECKED
        if self.solved.optimum.doubt:
            yield note("not_proved", self.solved.optimum.doubt)

    def _rules_given_way(self) -> Iterator[RuleGivenWay]:
        """List each year and level in which a rule gave way, the look-ahead included."""
        forced_by = {limit.name: limit for limit in self.solved.forced_by if not limit.is_last_resort}
        ordered = sorted(self.problem.abridged(list(forced_by.values())), key=lambda limit: limit.value is None)
        limits = tuple(limit.name for limit in ordered or self.solved.forced_by)
        cause = "of the fixed decisions" if self.problem.is_miss.any() else "of the bounds set in Pyomo"
        if limits:
            cause = f"no other plan meets these limits: {some(limits, _MOST_NAMED)}"
        for part in self.problem.parts:
            horizon = part.horizon
            # Fixed decisions are rounded figures, so a fraction of a person beside them is not worth a word.
            few = ONE_PERSON if horizon.decided else _NOBODY * horizon.level_size
            for rule, broken_by in people_against_rules(horizon, part.plan(self.x)).items():
                for year, at in np.argwhere(broken_by > few).tolist():
                    own_unit, level = horizon.levels.keys[at]
                    unit, label = str(unit_in_block(part.name, own_unit)), int(horizon.forecast.years[year + 1])
                    people, place = float(broken_by[year, at]), level_name(unit, level)
                    what = WHAT_BREAKING_MEANS[rule].format(
                        people=f"{people:,.1f}", place=place, counts=horizon.levels.counts
                    )
                    sentence = f"In {year_name(label)}{under(horizon.forecast.scenario)}, {what}, because {cause}."
                    yield RuleGivenWay(rule, unit, level, label, people, limits, sentence)

    def _misses(self) -> Iterator[Issue]:
        """Note the fixed decisions that could be kept only to within a person."""
        for part in self.problem.parts:
            over, under = part.tables(self.x)["missed"].T
            for at in np.flatnonzero(over + under > _NOTABLE_MISS).tolist():
                decision = part.horizon.decided[at]
                name, people = described(decision, part.horizon.levels)[0], decision.people + over[at] - under[at]
                message = f"The limits leave {people:,.2f} for the {name}, where {decision.people:,.6g} is fixed."
                yield note("fixed_within_rounding", message, place=Place(year=decision.year))

    def _saving_if_guesses_hold(self) -> float | None:
        """Find what temporary staff would save over the years shown if their guessed premium were true.

        It is None if no premium is a guess, or if that solve fails.
        """
        problem = self.problem
        if not problem.minimises_cost or not problem.parts[0].horizon.forecast.premium_is_guessed.any():
            return None
        self._progress("trying the guessed premium", 0.9)
        try:
            solved = solve_within_budget(trusting_guesses(problem), self.request.search._replace(starts=1), SILENT)
        except SolverError:
            return None
        if solved.is_over_budget:
            return None
        trusting = _costed(problem.parts[0], solved.optimum.x, self.blocks[0].horizon.steps)
        return self.blocks[0].discounted_costs[0] - trusting.discounted_costs[0]


def _costed(part: Part, x: Array, steps: int | None = None) -> CostedPlan:
    """Cost a point in the program's own steps, or in so many a year."""
    plan, org = part.plan(x), part.record.request.organization
    # IPOPT leaves any number of vacancies against as many surplus staff, where vacancies are free.
    both = np.minimum(plan.vacant, plan.surplus)
    plan = plan._replace(vacant=plan.vacant - both, surplus=plan.surplus - both)
    costed = CostedPlan.of(part.horizon, org, plan, part.baseline, part.record.costs)
    return costed._replace(name=part.name, budget=part.enforced_forecast().budget).in_steps(steps or part.horizon.steps)


def giving_way_warnings(entries: tuple[RuleGivenWay, ...]) -> Iterator[Issue]:
    """Warn once of each rule and level, by its first year."""
    by_place: dict[tuple[str, str, str], list[RuleGivenWay]] = {}
    for entry in entries:
        by_place.setdefault((entry.rule, entry.unit, entry.level), []).append(entry)
    for first, *later in by_place.values():
        likewise = f" Likewise in {some([year_name(entry.year) for entry in later], _MOST_NAMED)}." if later else ""
        place = Place(unit=first.unit, level=first.level, year=first.year)
        yield warning("rule_gave_way", first.sentence + likewise, place=place)


def start_from(problem: RoadmapProblem, earlier: Any) -> None:
    """Begin from the roadmap `earlier` or, without one, from any solution that the Pyomo model holds."""
    others = problem.values()
    if earlier is not None:
        plans = [_laid_over(part, earlier, number) for number, part in enumerate(problem.parts)]
        multipliers = earlier._solution and earlier._solution.multipliers.get(problem.shape)
        # Another program may have other either-ors, for which the earlier choices can be a percent dearer.
        may_suffice = multipliers is not None or not problem.has_choices
        problem.first_start = FirstStart(problem.point(plans, others), True, multipliers, may_suffice)
        return
    held = np.array([variable.value for variable in problem.variables[: len(problem.declared_sizes)]], dtype=float)
    as_built = problem.baseline_point(others)[: len(held)]
    is_free = (problem.program.lower < problem.program.upper)[: len(held)]
    if np.isfinite(held).all() and not np.allclose(held[is_free], as_built[is_free]):
        duals: Any = getattr(problem.model, "dual", None)
        has_duals = isinstance(duals, pyo.Suffix) and len(duals) > 0
        multipliers = (
            problem.duals(np.array([duals.get(row, 0.0) for row in problem.constraints])) if has_duals else None
        )
        problem.first_start = FirstStart(np.concatenate([held, others[len(held) :]]), True, multipliers, True)


def _laid_over(part: Part, earlier: Any, number: int) -> YearlyPlan:
    """Lay an earlier roadmap over business as usual, wherever it has the same level or path.

    A year that it lacks takes the figures of the nearest that it has.
    """
    levels, years, theirs = _plan_of(earlier, number)
    rows = np.clip(part.horizon.forecast.years[1:] - years[0], 0, len(years) - 1)

    def laid(usual: Array, table: Array, own_keys: Sequence[Any], their_keys: Sequence[Any]) -> Array:
        position = {key: at for at, key in enumerate(their_keys)}
        columns = np.array([position.get(key, -1) for key in own_keys], dtype=int)
        return np.where(columns >= 0, table[rows][:, columns], usual) if (columns >= 0).any() else usual

    own, usual = part.horizon.levels, part.baseline
    by_level = {
        name: laid(getattr(usual, name), theirs[name], own.keys, levels.keys)
        for name in (*BY_LEVEL, *IF_OFFERED, "lost")
    }
    on_paths = laid(usual.on_paths, theirs["on_paths"], path_keys(own), path_keys(levels))
    moves, redeployments = np.split(on_paths, [own.paths.promotion_count], axis=1)
    return usual._replace(
        **by_level, moves=moves, redeployments=redeployments, redeployed=own.paths.redeployments.out_of(redeployments)
    )


def _plan_of(roadmap: Any, number: int) -> tuple[Levels, Array, dict[str, Array]]:
    """Give a roadmap's levels, years and tables. One that was read from a file has only the years shown."""
    if roadmap._solution is not None:
        block = roadmap._solution.blocks[min(number, len(roadmap._solution.blocks) - 1)]
        tables = block.plan._asdict() | {"on_paths": block.plan.on_paths}
        return block.horizon.levels, block.horizon.forecast.years[1:], tables
    levels, on_paths = roadmap.organization._levels, roadmap._on_paths()[1:]
    by_year = roadmap.levels[len(levels) :]
    tables = {
        name: by_year[name].to_numpy(float).reshape(-1, len(levels))
        for name in (*BY_LEVEL, *IF_OFFERED, "lost")
        if name != "arrivals"
    }
    arrivals = tables["external_hires"] * levels.hires_who_stay + levels.paths.into(levels.paths.arriving(on_paths))
    return levels, roadmap.years.year.to_numpy()[1:], tables | {"arrivals": arrivals, "on_paths": on_paths}
