"""One roadmap block of a Pyomo model, and where it lies among the columns and rows of the model's program."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.outlook import Outlook
from wfopt._programs.blocks import GONE
from wfopt._programs.roadmap.model import Record
from wfopt._yearly.limits import NO_VACANCIES
from wfopt._yearly.pool import PoolState
from wfopt._yearly.scenario import Course
from wfopt._yearly.usual import business_as_usual


class Part:
    """A block from `build_roadmap`. `name` tells it from the model's other blocks, and is None if there are none.

    `rows` has, for each family of constraints, their rows in the program; GONE if switched off or rewritten.
    """

    def __init__(self, name: str | None, record: Record, columns: slice, row_of: Mapping[int, int]) -> None:
        self.name, self.record, self.scenario, self.columns = name, record, record.scenario, columns
        self.rows = {key: built.rows(row_of) for key, built in record.built.items()}
        self.usual = business_as_usual(self.scenario, record.limits)

    def course(self, x: Array) -> Course:
        """Take this block's decisions and staff from a point of the program. They are views of `x`."""
        shape = (len(Course._fields), *self.usual.permanent.shape)
        return Course(*x[self.columns][: math.prod(shape)].reshape(shape))

    def discounted_cost(self, course: Course) -> float:
        """Add up the cost of all years, the look-ahead included."""
        return float(self.scenario.weights @ self.record.costs.in_numbers(course).sum(axis=1))

    def standing(self) -> Outlook:
        """Give the outlook without the limits that the user switched off or rewrote."""
        outlook = self.scenario.outlook
        limits = {key: limit.copy() for key, limit in outlook.limits.items()}
        company_limits = {key: limit.copy() for key, limit in outlook.company_limits.items()}
        exit_rate, vacancy_cost = outlook.exit_rate.copy(), outlook.vacancy_cost.copy()
        for family in self.record.limits.of(self.usual):
            gone = self.rows[family.key] == GONE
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


def natural_sizes(record: Record) -> Array:
    """Say how large each of a block's variables gets, so that IPOPT can work with numbers near 1."""
    outlook, pool = record.scenario.outlook, record.costs.pool
    people = record.scenario.people + np.zeros(outlook.attrition.shape)
    flow, each_step = people * np.minimum(outlook.attrition + 0.15, 1), pool.each_step(people)
    course = Course(*[flow] * 5, *[people] * 6)
    ones = np.ones(each_step.shape)
    return record.flat(course, people, PoolState(each_step, ones, 4 * ones, each_step / 4))
