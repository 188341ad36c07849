"""What the solver needs to know about the roadmap."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InputError
from wfopt._organization.outlook import Outlook
from wfopt._programs.blocks import GONE, records_in
from wfopt._programs.roadmap.model import RECORD, Record
from wfopt._programs.roadmap.naming import over_runs_of_years, yearly_limit
from wfopt._solver.audit import FEASIBLE
from wfopt._solver.problem import Limit, Problem, latin_hypercube
from wfopt._yearly.limits import NO_VACANCIES
from wfopt._yearly.pool import PoolState
from wfopt._yearly.scenario import Course, Scenario
from wfopt._yearly.usual import business_as_usual, refilling

_TIE_SOLVES_TIMES_VARIABLES = 12_000
_TRACES = (1e-7, 1e-8, 1e-9, 1e-10)


class RoadmapProblem(Problem):
    """A Pyomo model with one block from `build_roadmap`."""

    prices_last_resorts = False
    seeks_smallest_conflict = False
    takes_shortcuts = True

    def __init__(self, model: Any) -> None:
        records = records_in(model, RECORD)
        if len(records) != 1:
            raise InputError(
                "roadmap takes an Organization (see wfopt.load), or a Pyomo model with one block from "
                "wfopt.build_roadmap. Several organisations can be the units of one."
            )
        [record] = records.values()
        self.record: Record = record
        self.scenario: Scenario = record.scenario
        super().__init__(
            model, record.flat(record.course, record.floater_pay, record.pool).tolist(), _natural_sizes(record)
        )
        row_of = {id(constraint): row for row, constraint in enumerate(self.constraints)}
        self._rows = {key: built.rows(row_of) for key, built in record.built.items()}
        for rows in self._rows.values():
            self.is_own_row[rows[rows != GONE]] = True
        self.usual = business_as_usual(self.scenario, record.limits)

    def course(self, x: Array) -> Course:
        shape = (len(Course._fields), *self.usual.permanent.shape)
        return Course(*x[: math.prod(shape)].reshape(shape))

    def point(self, course: Course, others: Array) -> Array:
        """The point of this course, with the user's own variables as in `others`."""
        own = self.record.point_of(course)
        return np.concatenate([own, others[len(own) :]])

    def discounted_cost(self, course: Course) -> float:
        """Over all years, the look-ahead included."""
        return float(self.scenario.weights @ self.record.costs.in_numbers(course).sum(axis=1))

    @property
    def minimises_cost(self) -> bool:
        return self.sense > 0 and self.objective.expr is self.record.objective

    def standing(self) -> Outlook:
        """The outlook without the limits that the user switched off or rewrote."""
        outlook = self.scenario.outlook
        limits = {key: limit.copy() for key, limit in outlook.limits.items()}
        company_limits = {key: limit.copy() for key, limit in outlook.company_limits.items()}
        exit_rate, vacancy_cost = outlook.exit_rate.copy(), outlook.vacancy_cost.copy()
        for family in self.record.limits.of(self.usual):
            gone = self._rows[family.key] == GONE
            at = family.year[gone], family.level[gone]
            if family.key == "max_promotion_rate":
                exit_rate[at] = np.inf
            elif family.key == NO_VACANCIES:
                vacancy_cost[at] = 0.0
            elif family.key in limits:
                limits[family.key][at] = np.nan
            else:
                company_limits[family.key][at[0]] = np.nan
        return replace(
            outlook, limits=limits, company_limits=company_limits, exit_rate=exit_rate, vacancy_cost=vacancy_cost
        )

    def starts(self, count: int, seed: int) -> list[Array]:
        """Business as usual, then courses that aim for other mixes and promote fewer from within."""
        levels, points = len(self.scenario.levels), []
        for number, draw in enumerate(latin_hypercube(count, self.program.size + 2 * levels, seed)):
            aims, others = draw[: 2 * levels].reshape(2, -1), self.spread(draw[2 * levels :])
            course = refilling(self.scenario, self.record.limits, *(0.2 + 0.8 * aims)) if number else self.usual
            points.append(self.point(course, others))
        return points

    def admits(self, x: Array) -> bool:
        """Whether a point that was worked out, not solved for, meets every bound and constraint."""
        within = np.clip(x, self.program.lower, self.program.upper)
        return bool((np.abs(x - within) <= FEASIBLE * self.sizes).all()) and self.audit.is_feasible(within)

    def likely_feasible(self) -> Array:
        return self.point(self.usual, np.zeros(self.program.size))

    def without_dust(self, x: Array, is_harmless: Callable[[Array], bool]) -> Array:
        may_be_zero = np.arange(len(x)) < self.usual.permanent.size * len(Course._fields)
        candidates = (np.where(may_be_zero & (np.abs(x) < trace * self.sizes), 0.0, x) for trace in _TRACES)
        return next(filter(is_harmless, candidates), x)

    def limits(self, x: Array, wanted: Array) -> Iterator[Limit]:
        outlook = self.scenario.outlook
        for family in self.record.limits.of(self.course(x)):
            rows = self._rows[family.key]
            for at in np.flatnonzero(wanted[rows] & (rows != GONE)).tolist():
                yield yearly_limit(outlook, family, at, int(rows[at]))
        yield from super().limits(x, wanted)

    def abridged(self, limits: list[Limit]) -> list[Limit]:
        return over_runs_of_years(limits)

    def priced_rows(self) -> Array:
        """The limits of the years shown."""
        priced = np.zeros(self.program.row_count, dtype=bool)
        for family in self.record.limits.of(self.usual):
            rows = self._rows[family.key]
            priced[rows[(rows != GONE) & (family.year < self.scenario.outlook.shown)]] = True
        return priced

    def solves_for_ties(self, status: str) -> int:
        """A hiring freeze is always tied, and its price is the one most asked for. Each solve starts at the plan."""
        return int(np.clip(_TIE_SOLVES_TIMES_VARIABLES // self.program.size, 2, 6))

    def added_limit(self, row: int, name: str) -> Limit:
        return Limit(row, name, {"constraint": name, "unit": None, "level": None, "year": None})


def _natural_sizes(record: Record) -> Array:
    outlook, pool = record.scenario.outlook, record.costs.pool
    people = record.scenario.people + np.zeros(outlook.attrition.shape)
    flow, each_step = people * np.minimum(outlook.attrition + 0.15, 1), pool.each_step(people)
    course = Course(*[flow] * 5, *[people] * 6)
    ones = np.ones(each_step.shape)
    return record.flat(course, people, PoolState(each_step, ones, 4 * ones, each_step / 4))
