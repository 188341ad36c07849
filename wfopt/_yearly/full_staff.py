"""Follows a level that is always kept full, and that only attrition thins. Its staff beyond the posts have none."""

from __future__ import annotations

import numpy as np

from wfopt._arrays import Array, accumulated
from wfopt._organization.forecast import Forecast
from wfopt._organization.scenarios import SharedYears


def kept_full(forecast: Forecast, staff: Array, since: int = 0) -> Array:
    """Follow `staff` through the years from the one with index `since`: sₖ = max(sₖ₋₁ e^−μ, Nₖ)."""
    years = []
    for attrition, posts in zip(forecast.attrition[since:], forecast.posts[since + 1 :], strict=True):
        staff = np.maximum(staff * np.exp(-attrition), posts)
        years.append(staff)
    return np.reshape(years, (-1, len(staff)))


def kept_full_for_any(forecast: Forecast, staff: Array, shared: SharedYears) -> Array:
    """Follow the most staff that `forecast` could leave if, in the shared years, levels are filled for any future.

    After those years, the staff are kept full from there, so that people who were hired for a boom may be shed.
    """
    most = np.max([_filled_for(other, forecast, staff, shared.years) for other in shared.forecasts], axis=0)
    return np.vstack([most, kept_full(forecast, most[-1], shared.years)])


def _filled_for(expected: Forecast, actual: Forecast, staff: Array, years: int) -> Array:
    """Follow the staff if the arrivals are those that the `expected` future needs, and attrition is the `actual`."""
    full = np.vstack([staff, kept_full(expected, staff)[:years]])
    arrivals = (full[1:] - full[:-1] * np.exp(-expected.attrition[:years])) / accumulated(expected.attrition[:years], 1)
    followed = []
    for attrition, arriving in zip(actual.attrition, arrivals, strict=False):
        staff = staff * np.exp(-attrition) + arriving * accumulated(attrition, 1.0)
        followed.append(staff)
    return np.array(followed)
