"""One roadmap block of a Pyomo model, and where it lies among the columns and rows of the model's program."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.columns import BUDGET
from wfopt._organization.forecast import Forecast
from wfopt._programs.blocks import GONE
from wfopt._programs.roadmap.model import Record
from wfopt._yearly.baseline import baseline_plan
from wfopt._yearly.limits import NO_VACANCIES, RATE_CAP
from wfopt._yearly.plan import YearlyPlan


class Part:
    """A block from `build_roadmap`. `name` tells it from the model's other blocks, and is None if there are none.

    `rows` has, for each family of constraints, their rows in the program; GONE if switched off or rewritten.
    """

    def __init__(self, name: str | None, record: Record, columns: slice, row_of: Mapping[int, int]) -> None:
        self.name, self.record, self.horizon, self.columns = name, record, record.horizon, columns
        self.rows = {key: built.rows(row_of) for key, built in record.built.items()}
        self.baseline = baseline_plan(self.horizon, record.limits)

    def plan(self, x: Array) -> YearlyPlan:
        """Take this block's decisions and staff from a point of the program."""
        return self.record.layout.plan_from(x[self.columns])

    @cached_property
    def columns_of(self) -> YearlyPlan:
        """Each of the plan's variables, as its column in the program."""
        return self.record.layout.plan_from(np.arange(self.columns.start, self.columns.stop))

    @cached_property
    def budget_rows(self) -> dict[int, int]:
        """The row of each year's budget that still stands, by the year's index."""
        years = np.flatnonzero(~np.isnan(self.horizon.forecast.budget)).tolist()
        return {year: int(row) for year, row in zip(years, self.rows.get(BUDGET, ()), strict=True) if row != GONE}

    @property
    def has_edited_cost(self) -> bool:
        """Whether the user has changed what a year costs."""
        edited = {name.rpartition(".")[2] for name in self.record.expressions.edited()}
        return not edited.isdisjoint(("level_cost", "cost", "cash"))

    def discounted_cost(self, plan: YearlyPlan) -> float:
        """Add up the cost of all years, the look-ahead included."""
        return float(self.horizon.weights @ self.record.costs.in_numbers(plan).total.sum(axis=1))

    def enforced_forecast(self) -> Forecast:
        """Give the forecast without the limits that the user switched off or rewrote."""
        forecast = self.horizon.forecast
        limits = {key: limit.copy() for key, limit in {**forecast.limits, **forecast.path_limits}.items()}
        company_limits = {key: limit.copy() for key, limit in forecast.company_limits.items()}
        promotion_rate, vacancy_cost = forecast.promotion_rate.copy(), forecast.costs[NO_VACANCIES].copy()
        for family in self.record.limits.of(self.baseline):
            gone = self.rows[family.key] == GONE
            at = family.year[gone], family.level[gone]
            if family.key == RATE_CAP:
                promotion_rate[at] = np.inf
            elif family.key == NO_VACANCIES:
                vacancy_cost[at] = 0.0
            elif family.key in limits:
                limits[family.key][at] = np.nan
            else:
                company_limits[family.key][at[0]] = np.nan
        # A budget on an edited cost is not one on the cash that the simulator finds.
        has_budget = np.isin(np.arange(len(forecast)), list(self.budget_rows))
        has_budget &= not self.has_edited_cost
        return replace(
            forecast,
            limits={key: limits[key] for key in forecast.limits},
            path_limits={key: limits[key] for key in forecast.path_limits},
            company_limits=company_limits,
            promotion_rate=promotion_rate,
            costs={**forecast.costs, NO_VACANCIES: vacancy_cost},
            budget=np.where(has_budget, forecast.budget, np.nan),
        )
