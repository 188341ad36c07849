"""What the simulators pay to keep redeployed people from a cut in pay, added up moment by moment."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.forecast import Forecast
from wfopt._organization.population import Population

_MOMENTS_A_YEAR = 32
_NOBODY = 1e-9  # of a level's size


def top_up_by_year(forecast: Forecast, today: Population, path: int, year: int) -> Array:
    """Give each year's mean top-up, in today's money, for one person a year on a redeployment path in one `year`."""
    levels, paths = forecast.levels, forecast.levels.paths.redeployments
    source, target, wages = paths.source[path], paths.target[path], levels.wages
    protected = _mean_wage(forecast, today, source) * (1 + levels.on_costs[target]) / (1 + levels.on_costs[source])
    rises = wages.rise_level == target

    def shortfall(seniority: Array) -> Array:
        wage = wages.entry[target] * np.exp(wages.growth[target] * seniority)
        wage += (seniority[..., None] >= wages.rise_year[rises]) @ wages.rise[rises]
        return np.maximum(protected - wage, 0) * (seniority >= 0)

    attrition = np.repeat(forecast.attrition[year:, target], _MOMENTS_A_YEAR) / _MOMENTS_A_YEAR
    attrition_so_far = np.cumsum(attrition) - attrition / 2
    # Rows are the moments of payment and columns those of the move. A step of the scale may fall between two moments
    # that are a whole year apart, so the shortfall is the mean of those just before and just after.
    apart = np.arange(len(attrition))[:, None] - np.arange(_MOMENTS_A_YEAR)
    seniority = np.arange(-_MOMENTS_A_YEAR, len(attrition)) / _MOMENTS_A_YEAR
    owed = (shortfall(seniority - 1e-6) + shortfall(seniority + 1e-6))[apart + _MOMENTS_A_YEAR] / 2
    staying = np.exp(np.minimum(attrition_so_far[:_MOMENTS_A_YEAR] - attrition_so_far[:, None], 0))
    return np.append(np.zeros(year), (owed * staying).reshape(-1, _MOMENTS_A_YEAR**2).mean(axis=1))


def _mean_wage(forecast: Forecast, today: Population, level: int) -> float:
    """Give today's mean wage of a level's ready pool, or else of all its staff, or else its entry wage."""
    wages, size = forecast.levels.wages, forecast.posts[:, level].max()
    rises = wages.rise_level == level
    for least, payroll in (
        (forecast.levels.min_years[level], today.ready_payroll[level]),
        (0.0, today.ready_payroll[level] + today.junior_payroll[level]),
    ):
        seniority = np.maximum(np.append(0, wages.rise_year[rises]), least)
        staff, *reached = today.beyond(np.full(len(seniority), level), seniority)
        if staff > _NOBODY * size:
            return float((payroll + wages.rise[rises] @ np.array(reached)) / staff)
    return float(wages.entry[level])
