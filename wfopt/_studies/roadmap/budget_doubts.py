"""Warns of a budget that seems to be in other units, or that is given for years in which it does not hold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from wfopt._errors import some
from wfopt._organization.columns import BUDGET
from wfopt._organization.forecast import years_after
from wfopt._organization.forecast_rows import ForecastRows
from wfopt._organization.naming import year_name
from wfopt._presentation.wording import amount
from wfopt._values import Caution
from wfopt._yearly.baseline import baseline_plan
from wfopt._yearly.cost import Costs
from wfopt._yearly.horizon import Horizon
from wfopt._yearly.limits import Limits

_FAR_OFF = 10  # A budget is suspect from this many times more, or less, than business as usual spends.


def budget_doubts(horizon: Horizon, forecasts: Sequence[ForecastRows]) -> Iterator[Caution]:
    forecast = horizon.forecast
    with_budgets = [tuple(row for row in rows if row.get(f"limits.{BUDGET}") is not None) for rows in forecasts]
    if late := years_after(with_budgets, int(forecast.years[1]), forecast.shown):
        yield Caution(
            f"The budget for {some([year_name(year) for year in late], 10)} has no effect, because a budget holds "
            "only in the years shown. Give more --years."
        )
    if not np.isnan(forecast.budget).all():
        yield from _other_units(horizon)


def _other_units(horizon: Horizon) -> Iterator[Caution]:
    """Warn of the first year whose budget is far from the cash of business as usual."""
    forecast, costs, periods = horizon.forecast, Costs(horizon), horizon.levels.paid_periods_per_year
    usual = costs.in_numbers(baseline_plan(horizon, Limits(horizon))).cash(periods).sum(axis=1)
    # A budget that stays as it is while the company winds down is in the right units.
    most = np.maximum(usual, costs.today().cash(periods).sum())
    for year in np.flatnonzero((forecast.budget < usual / _FAR_OFF) | (forecast.budget > most * _FAR_OFF))[:1]:
        yield Caution(
            f"The budget of {amount(forecast.budget[year])} in {forecast.year_name(year)} is far from the "
            f"{amount(usual[year])} that business as usual spends. Check its units: it is the whole company's money "
            "for a whole year, and not in thousands or millions. If wages are not yearly, check paid_periods_per_year."
        )
