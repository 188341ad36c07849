"""The steady state spreads each level's permanent staff over the years of seniority."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._steady_state.cost import junior_payroll_per_arrival, wage_when_ready
from wfopt._steady_state.flows import Flows, ratio


class SteadyPopulation:
    """This population holds the permanent staff of a plan. A simulation can start from it."""

    def __init__(self, flows: Flows) -> None:
        self._flows = flows
        levels, plan = flows.levels, flows.plan
        self._promotion_rate = np.nan_to_num(ratio(plan.promotions, plan.ready))
        hazard = levels.attrition + self._promotion_rate
        self.years_waited = plan.ready / hazard
        self.junior_payroll = junior_payroll_per_arrival(levels) * flows.arrivals
        self.ready_payroll = wage_when_ready(levels) * plan.ready * hazard / (hazard - levels.wages.growth)

    def density(self, level: Array, seniority: Array) -> Array:
        """Give the people per year of seniority: ρ(s) = I exp(−μs − P (s − τ)₊)."""
        levels = self._flows.levels
        waited = np.maximum(seniority - levels.min_years[level], 0)
        decay = levels.attrition[level] * seniority + self._promotion_rate[level] * waited
        return self._flows.arrivals[level] * np.exp(-decay)

    def beyond(self, level: Array, seniority: Array) -> Array:
        """Count the people with at least this seniority."""
        mu, tau = self._flows.levels.attrition[level], self._flows.levels.min_years[level]
        seniority = np.maximum(seniority, 0)
        juniors = self.density(level, seniority) * accumulated(mu, np.maximum(tau - seniority, 0))
        return juniors + self.density(level, np.maximum(seniority, tau)) / (mu + self._promotion_rate[level])
